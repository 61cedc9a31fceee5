"""Intervening opportunities: the mass that lies nearer to an origin than a destination does.

A place's distance and its index share one 64-bit integer, since sorting integers is faster than
an argsort. The distance is the chord, which rises with the Haversine distance and needs no
trigonometry.
"""

from collections.abc import Iterator

import numpy as np

from regiopop.arrays import Floats, Indices
from regiopop.compiling import compiler
from regiopop.geography.distance import unit_vectors

Ranks = Indices

# The 46 bits that remain measure distance in steps of 0.2 micrometres, well above the rounding
# error of coordinates. Places no more than one step apart are tied.
_INDEX_BITS = 17
MOST_NODES = 1 << _INDEX_BITS
INDEX = MOST_NODES - 1
_STEPS_PER_RADIUS = 0.99 * 2.0 ** (62 - _INDEX_BITS)
_CELLS_IN_CACHE = 1 << 16


def rank_blocks(
    lat: Floats, lon: Floats, origins: int | None = None
) -> Iterator[tuple[slice, Ranks]]:
    """Yield a few origins at a time, with their ranks, of axes (origin, nearest first).

    The origins are all the places, or the first so many.
    """
    points = unit_vectors(lat, lon)
    places = points.shape[1]
    step = max(1, _CELLS_IN_CACHE // places)
    origins = origins or places
    for first in range(0, origins, step):
        ranks = np.empty((min(step, origins - first), places), dtype=np.int64)
        _pack(points, first, ranks)
        ranks.sort(axis=1)
        yield slice(first, first + len(ranks)), ranks


def intervening_mass(mass: Floats, ranks: Ranks) -> tuple[Floats, Floats | None]:
    """Return the mass nearer to each origin than each destination is, and the mass equally near.

    The nearer mass includes the origin's own. The equally near mass includes the destination's,
    and is None where no distances are tied. `mass` has axes (..., place). The results have
    (..., origin, place), and hold the origin's own mass on the diagonal.
    """
    flat = np.ascontiguousarray(mass).reshape(-1, mass.shape[-1])
    shape = mass.shape[:-1] + ranks.shape
    nearer = np.empty((len(flat), *ranks.shape), dtype=mass.dtype)
    if not _add_up(flat, ranks, nearer):
        return nearer.reshape(shape), None
    tied = np.repeat(flat[:, None], len(ranks), axis=1)
    _merge_ties(ranks, nearer, tied)
    return nearer.reshape(shape), tied.reshape(shape)


@compiler()
def _pack(points: Floats, first: int, ranks: Ranks) -> None:
    x, y, z = points[0], points[1], points[2]
    for row in range(len(ranks)):
        origin = first + row
        x0, y0, z0 = x[origin], y[origin], z[origin]
        for place in range(len(x)):
            chord = np.sqrt((x[place] - x0) ** 2 + (y[place] - y0) ** 2 + (z[place] - z0) ** 2)
            # Two steps more keep the origin first, should another place share its point.
            ranks[row, place] = (int(chord * _STEPS_PER_RADIUS) + 2) << _INDEX_BITS | place
        ranks[row, origin] = origin


@compiler()
def is_tied(nearer: int, farther: int) -> bool:
    """Tell whether two neighbouring ranks lie at one distance. ``rank & INDEX`` is the place."""
    return (farther >> _INDEX_BITS) - (nearer >> _INDEX_BITS) <= 1


@compiler()
def _add_up(mass: Floats, ranks: Ranks, nearer: Floats) -> int:
    """Fill `nearer` with running sums, and count the ties."""
    ties = 0
    for row in range(len(ranks)):
        for k in range(1, ranks.shape[1]):
            ties += is_tied(ranks[row, k - 1], ranks[row, k])
    for batch in range(len(mass)):
        for row in range(len(ranks)):
            origin = ranks[row, 0] & INDEX
            total = nearer[batch, row, origin] = mass[batch, origin]
            for k in range(1, ranks.shape[1]):
                place = ranks[row, k] & INDEX
                nearer[batch, row, place] = total
                total += mass[batch, place]
    return ties


@compiler()
def _merge_ties(ranks: Ranks, nearer: Floats, tied: Floats) -> None:
    """Give places at one distance the first one's nearer mass, and the sum of their masses."""
    places = ranks.shape[1]
    for row in range(len(ranks)):
        start = 1
        for end in range(2, places + 1):
            if end < places and is_tied(ranks[row, end - 1], ranks[row, end]):
                continue
            for batch in range(len(tied) if end - start > 1 else 0):
                total = 0.0
                for k in range(start, end):
                    total += tied[batch, row, ranks[row, k] & INDEX]
                for k in range(start, end):
                    place = ranks[row, k] & INDEX
                    nearer[batch, row, place] = nearer[batch, row, ranks[row, start] & INDEX]
                    tied[batch, row, place] = total
            start = end

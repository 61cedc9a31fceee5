"""Places in order of distance from each origin, and the mass that lies nearer than each.

A place's distance and its index share one 64-bit integer, so that a plain vectorised sort orders
both: several times as fast as an argsort. The distance is the chord, which rises with the
Haversine distance and needs no trigonometry.
"""

from collections.abc import Iterator

import numpy as np
from numba import njit
from numpy.typing import NDArray

from regiopop.geography.distance import unit_vectors
from regiopop.migration.arrays import Floats

Ranks = NDArray[np.int64]

# The 46 bits that remain measure distance in steps of 0.2 micrometres, well above the rounding
# error of coordinates. Places no more than one step apart are tied.
_INDEX_BITS = 17
MOST_PLACES = 1 << _INDEX_BITS
_INDEX = MOST_PLACES - 1
_STEPS_PER_RADIUS = 0.99 * 2.0 ** (62 - _INDEX_BITS)
_CELLS_IN_CACHE = 1 << 16


def rank_blocks(lat: Floats, lon: Floats) -> Iterator[tuple[slice, Ranks]]:
    """Yield a few origins at a time, with their ranks, of axes (origin, nearest first)."""
    points = unit_vectors(lat, lon)
    places = points.shape[1]
    step = max(1, _CELLS_IN_CACHE // places)
    for first in range(0, places, step):
        ranks = np.empty((min(step, places - first), places), dtype=np.int64)
        _pack(points, first, ranks)
        ranks.sort(axis=1)
        yield slice(first, first + len(ranks)), ranks


def enclosed_mass(mass: Floats, ranks: Ranks) -> tuple[Floats, Floats]:
    """Return the mass nearer to each origin than each destination is, and that of its ring.

    The nearer mass includes the origin's own. A ring is all the places at one distance, the
    destination among them. `mass` has axes (..., place); the results have (..., origin, place),
    and hold the origin's own mass where it is also the destination.
    """
    flat = np.ascontiguousarray(mass).reshape(-1, mass.shape[-1])
    nearer, ring = np.empty((2, len(flat), *ranks.shape), dtype=mass.dtype)
    _enclose(flat, ranks, nearer, ring)
    shape = mass.shape[:-1] + ranks.shape
    return nearer.reshape(shape), ring.reshape(shape)


@njit(cache=True, nogil=True)
def _pack(points: Floats, first: int, ranks: Ranks) -> None:
    x, y, z = points[0], points[1], points[2]
    for row in range(len(ranks)):
        origin = first + row
        x0, y0, z0 = x[origin], y[origin], z[origin]
        for place in range(len(x)):
            chord = np.sqrt((x[place] - x0) ** 2 + (y[place] - y0) ** 2 + (z[place] - z0) ** 2)
            # Two steps more keep the origin alone in its ring, should another place share its point.
            ranks[row, place] = (int(chord * _STEPS_PER_RADIUS) + 2) << _INDEX_BITS | place
        ranks[row, origin] = origin


@njit(cache=True, nogil=True)
def _enclose(masses: Floats, ranks: Ranks, nearer: Floats, ring: Floats) -> None:
    places = ranks.shape[1]
    for row in range(len(ranks)):
        rank = ranks[row]
        ties = 0
        for k in range(1, places):
            ties += (rank[k] >> _INDEX_BITS) - (rank[k - 1] >> _INDEX_BITS) <= 1
        for batch in range(len(masses)):
            mass, nearer_row, ring_row = masses[batch], nearer[batch, row], ring[batch, row]
            total = 0.0
            for k in range(places):
                place = rank[k] & _INDEX
                nearer_row[place] = total
                ring_row[k] = mass[k]
                total += mass[place]
            nearer_row[rank[0] & _INDEX] = mass[rank[0] & _INDEX]
            if ties:
                _merge_ties(mass, rank, nearer_row, ring_row)


@njit(cache=True, nogil=True)
def _merge_ties(mass: Floats, rank: Ranks, nearer: Floats, ring: Floats) -> None:
    start = 1
    for end in range(2, len(rank) + 1):
        if end < len(rank) and (rank[end] >> _INDEX_BITS) - (rank[end - 1] >> _INDEX_BITS) <= 1:
            continue
        if end - start > 1:
            total = 0.0
            for k in range(start, end):
                total += mass[rank[k] & _INDEX]
            for k in range(start, end):
                nearer[rank[k] & _INDEX] = nearer[rank[start] & _INDEX]
                ring[rank[k] & _INDEX] = total
        start = end

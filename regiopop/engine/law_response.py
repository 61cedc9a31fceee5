"""What the law of migration makes of each path's own populations.

The work grows with the square of the regions, so the radiation laws stand here a second time,
compiled. Read them in `regiopop.migration.radiation`; a test holds the two equal.
"""

import math

import numpy as np

from regiopop.arrays import Floats, Indices
from regiopop.compiling import Number, vectorised
from regiopop.engine.schedules import YearLaw
from regiopop.migration.laws import law_named
from regiopop.migration.opportunities import INDEX, is_tied
from regiopop.migration.radiation import Radiation

#: Added to two counts of movers before they are divided, so that none over none is 1.
HARDLY_ANY = 1e-3
#: Other laws are evaluated for a few paths at a time, which bounds their memory.
_PAIRS_AT_ONCE = 200_000
#: Up to this ``t max(1, |g|)``, so many terms of the binomial series fill single precision.
_SMALL, _TERMS = 0.25, 10


def law_response(law: YearLaw, departures: Floats, central: Floats, totals: Floats) -> Floats:
    """Say how many times its central arrivals each region would get at (region, path) `totals`."""
    both = np.vstack([central, totals.T]).astype(totals.dtype)
    arrivals = expected_arrivals(law, departures.astype(totals.dtype), both) + HARDLY_ANY
    return np.ascontiguousarray((arrivals[1:] / arrivals[0]).T)


def expected_arrivals(law: YearLaw, departures: Floats, people: Floats) -> Floats:
    """Give ``departures @ law.probabilities(people)``, where `people` is (run, region)."""
    fitted, kind = law.fitted, law_named(law.fitted.name)
    if not isinstance(kind, Radiation):
        count = min(-(-people.size * len(departures) // _PAIRS_AT_ONCE), len(people))
        parts = np.array_split(people, count)
        return np.vstack([departures @ law.probabilities(part) for part in parts])
    masses = kind.masses(fitted, np.maximum(people, 1)) * (1 if law.appeal is None else law.appeal)
    pairs = (fitted.pair_factors[law.anchored] * law.balancing_factors).astype(people.dtype)
    by_run = np.ascontiguousarray(masses.T, people.dtype)
    g = float(fitted.parameters.values.get("g", 1))
    return _radiate(by_run, fitted.nodes.ranks, g, pairs, departures).T


@vectorised
def _radiate(mass: Floats, ranks: Indices, g: float, pairs: Floats, departures: Floats) -> Floats:
    """Spread each origin's departures over (region, path)."""
    regions, paths = mass.shape
    arrivals = np.zeros(mass.shape, mass.dtype)
    for origin in range(regions):
        weights, total = _weights(mass, ranks[origin], g, pairs[origin])
        for p in range(paths):
            total[p] = departures[origin] / total[p] if total[p] > 0 else 0
        for j in range(regions):
            for p in range(paths):
                arrivals[j, p] += weights[j, p] * total[p]
    return arrivals


@vectorised
def _weights(mass: Floats, ranks: Indices, g: float, pairs: Floats) -> tuple[Floats, Floats]:
    """Go outward from one origin. Give the weight of each (region, path), and their total."""
    regions, paths = mass.shape
    weights, rows = np.zeros(mass.shape, mass.dtype), np.zeros((5, paths), mass.dtype)
    nearer, power, ring, per_mass, total = rows[0], rows[1], rows[2], rows[3], rows[4]
    for p in range(paths):
        nearer[p], power[p] = mass[ranks[0] & INDEX, p], 1
    first = 1
    for last in range(1, regions):
        j = ranks[last] & INDEX
        for p in range(paths):
            ring[p] += mass[j, p]
        if last + 1 < regions and is_tied(ranks[last], ranks[last + 1]):
            continue
        _take_in(ring, g, nearer, power, per_mass)
        for k in range(first, last + 1):
            j = ranks[k] & INDEX
            pair = pairs[j]
            for p in range(paths):
                weights[j, p] = pair * mass[j, p] * per_mass[p]
                total[p] += weights[j, p]
                ring[p] = 0
        first = last + 1
    return weights, total


@vectorised
def _take_in(ring: Floats, g: float, nearer: Floats, power: Floats, per_mass: Floats) -> None:
    """Move ``a``, which is `nearer`, and its `power` ``a^-g``, past the mass ``r`` at one distance.

    `per_mass` gets ``(a^-g - (a + r)^-g) / (g r)``, as ``a^-g s / a``. With ``t = r / a``, ``s`` is
    ``(1 - (1 + t)^-g) / (g t)``. Beyond the nearest few places ``t`` is small, and the series for
    ``s`` is many times as fast as the power.
    """
    number: Number = ring.dtype.type
    one, limit, large = number(1), number(_SMALL / max(1, abs(g))), 0
    for p in range(len(ring)):
        large += ring[p] > limit * nearer[p]
    if large:
        for p in range(len(ring)):
            log = math.log1p(ring[p] / nearer[p])
            per_mass[p] = power[p] / ring[p] * (-math.expm1(-g * log) / g if g else log)
            power[p] *= math.exp(-g * log)
            nearer[p] += ring[p]
        return
    for p in range(len(ring)):
        inverse, s = one / nearer[p], one
        t = ring[p] * inverse
        for n in range(_TERMS, 0, -1):
            s = one - number((g + n) / (n + 1)) * t * s
        per_mass[p] = power[p] * s * inverse
        power[p] *= one - number(g) * t * s
        nearer[p] += ring[p]

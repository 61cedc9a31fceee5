"""`regiopop.engine.cohort_component` again, compiled, for random paths only.

Read the equations there. A test holds the two equal, so a change to one needs the same in the
other. Here arrays of people are (region, area, cell, path), where a cell is a sex and an age, women
first. Every inner loop runs over the paths, ``p``, so that the processor takes several at a time.
Constants are cast so that single precision stays single, and arrays are indexed in full because a
view in an inner loop is slow.
"""

from typing import NamedTuple

import numpy as np

from regiopop.arrays import Floats
from regiopop.compiling import Number, vectorised
from regiopop.engine.cohort_component import MOST_LEAVING
from regiopop.model.model import AGES

CELLS = 2 * AGES


class CellRates(NamedTuple):
    """What a year expects, each (region, area, cell), by age at the end of the year."""

    fertility: Floats  # zero for men
    mortality: Floats
    emigration: Floats
    leaving: Floats  # the probability of out-migration
    immigrants: Floats  # people
    added_immigrants: Floats  # people who come in every path alike
    arrivals: Floats  # people
    birth_shares: Floats  # (sex,)


class Shocks(NamedTuple):
    """What multiplies the `CellRates` in each path: the nation's by cell, and each region's own."""

    fertility: Floats  # (cell, path), like the next four
    mortality: Floats
    emigration: Floats
    immigrants: Floats
    arrivals: Floats
    regional_fertility: Floats  # (region, path), like the next four
    regional_mortality: Floats
    regional_immigrants: Floats
    regional_out_migration: Floats
    regional_arrivals: Floats


def as_cells(values: Floats) -> Floats:
    """Join the last two axes, sex and age."""
    return np.ascontiguousarray(values.reshape(*values.shape[:-2], CELLS))


def yearly_views(launch: Floats, paths: int, years: int) -> list[Floats]:
    """Give room for each year of these paths, all starting from (region, area, cell).

    The arrays are one block of memory, each seen from one cell further back than the last. What a
    year leaves at age ``x`` is thus at ``x + 1`` in the next, and ageing moves nobody.
    """
    block = np.zeros((years + launch.size, paths), launch.dtype)
    views = [block[years - year :][: launch.size] for year in range(years + 1)]
    views[0][:] = launch.reshape(-1, 1)
    return [view.reshape(*launch.shape, paths) for view in views]


@vectorised
def form_cohorts(
    people: Floats, cohorts: Floats, rates: CellRates, shocks: Shocks
) -> tuple[Floats, Floats]:
    """Complete each cohort's ``P``, where `cohorts` is the next of `yearly_views` after `people`.

    Returns the departures by (region, area, path), and by (cell, path).
    """
    number: Number = people.dtype.type
    most = number(MOST_LEAVING)
    regions, areas, _, paths = people.shape
    by_zone = np.zeros((regions, areas, paths), people.dtype)
    by_cell = np.zeros((CELLS, paths), people.dtype)
    for each in range(regions * areas):
        r, a = each // areas, each % areas
        zone = cohorts[r, a]
        births = _half_of_births(zone, rates.fertility[r, a], shocks, r)
        for oldest in (AGES - 1, CELLS - 1):
            for p in range(paths):
                zone[oldest, p] += people[r, a, oldest, p]
        for sex in range(2):
            for p in range(paths):
                zone[sex * AGES, p] = births[p] * rates.birth_shares[sex]
        for c in range(CELLS):
            leaving = rates.leaving[r, a, c]
            for p in range(paths):
                departures = min(leaving * shocks.regional_out_migration[r, p], most) * zone[c, p]
                by_zone[r, a, p] += departures
                by_cell[c, p] += departures
    return by_zone, by_cell


@vectorised
def survive(people: Floats, rates: CellRates, shocks: Shocks) -> Floats:
    """Turn each cohort's ``P`` into ``P'``, in place.

    Returns the births, deaths, emigrants and people at the end, as (region, area, 4, path).
    """
    number: Number = people.dtype.type
    zero, half, one, most = number(0), number(0.5), number(1), number(MOST_LEAVING)
    regions, areas, _, paths = people.shape
    counts = np.zeros((regions, areas, 4, paths), people.dtype)

    def exits(
        r: int, c: int, p: int, expected: tuple[Number, ...]
    ) -> tuple[Number, Number, Number]:
        """Give m / 2, e / 2 and the part that departs. Together they cannot exceed all."""
        m, e, leaving = expected
        leaving = min(leaving * shocks.regional_out_migration[r, p], most)
        m = min(m * shocks.mortality[c, p] * shocks.regional_mortality[r, p], one - leaving)
        return m, min(e * shocks.emigration[c, p], one - leaving - m), leaving

    def expected_exits(r: int, a: int, c: int) -> tuple[Number, ...]:
        m, e = rates.mortality[r, a, c], rates.emigration[r, a, c]
        return half * m, half * e, rates.leaving[r, a, c]

    for each in range(regions * areas):
        r, a = each // areas, each % areas
        zone, count = people[r, a], counts[r, a]
        for p in range(paths):
            count[0, p] = zone[0, p] + zone[AGES, p]
        for c in range(CELLS):
            expected, added = expected_exits(r, a, c), rates.added_immigrants[r, a, c]
            immigrants, arrivals = rates.immigrants[r, a, c], rates.arrivals[r, a, c]
            for p in range(paths):
                start = zone[c, p]
                m, e, leaving = exits(r, c, p, expected)
                newcomers = (
                    immigrants * shocks.immigrants[c, p] * shocks.regional_immigrants[r, p]
                    + arrivals * shocks.arrivals[c, p] * shocks.regional_arrivals[r, p]
                    + added
                )
                end = max(((one - leaving - m - e) * start + newcomers) / (one + m + e), zero)
                zone[c, p] = end
                count[1, p] += m * (start + end)
                count[2, p] += e * (start + end)
                count[3, p] += end
        births = _half_of_births(zone, rates.fertility[r, a], shocks, r)
        for sex in range(2):
            c = sex * AGES
            for p in range(paths):
                start = births[p] * rates.birth_shares[sex]
                m, e, _ = exits(r, c, p, expected_exits(r, a, c))
                end = (one - m - e) * start / (one + m + e)
                zone[c, p] += end
                count[0, p] += start
                count[1, p] += m * (start + end)
                count[2, p] += e * (start + end)
                count[3, p] += end
    return counts


@vectorised
def _half_of_births(zone: Floats, fertility: Floats, shocks: Shocks, region: int) -> Floats:
    """Give half the births that a zone's (cell, path) would have in a year."""
    births = np.zeros(zone.shape[1], zone.dtype)
    for c in range(1, AGES):
        rate = fertility[c]
        if rate > 0:
            for p in range(len(births)):
                births[p] += rate * shocks.fertility[c, p] * zone[c, p]
    for p in range(len(births)):
        births[p] *= zone.dtype.type(0.5) * shocks.regional_fertility[region, p]
    return births


@vectorised
def change_area(
    people: Floats, probabilities: Floats, response: Floats, net: Floats, profile: Floats
) -> Floats:
    """Make the `area_moves` in place, and count those who leave each (region, area, path).

    `response` has those axes too, and `net` is (region, path).
    """
    number: Number = people.dtype.type
    zero, one = number(0), number(1)
    regions, paths = net.shape
    left = np.zeros(response.shape, people.dtype)
    for r in range(regions):
        rural, urban, weight = people[r, 0], people[r, 1], np.zeros(paths, people.dtype)
        for c in range(CELLS):
            outward, inward, readiness = probabilities[r, 0, c], probabilities[r, 1, c], profile[c]
            for p in range(paths):
                going = min(outward * response[r, 0, p], one) * rural[c, p]
                coming = min(inward * response[r, 1, p], one) * urban[c, p]
                country = max(rural[c, p] - going + coming, zero)
                town = max(urban[c, p] - coming + going, zero)
                rural[c, p], urban[c, p] = country, town
                left[r, 0, p] += going
                left[r, 1, p] += coming
                weight[p] += readiness * (country if net[r, p] > 0 else town)
        lacking = _move_net(rural, urban, net[r], profile, weight)
        for p in range(paths):
            left[r, 0 if net[r, p] > 0 else 1, p] += abs(net[r, p]) - lacking[p]
    return left


@vectorised
def _move_net(rural: Floats, urban: Floats, net: Floats, profile: Floats, weight: Floats) -> Floats:
    """Move a region's `net` to town, or back, and give the part of it that finds nobody to move.

    `weight` is the sum of ``profile * people`` in the area that they leave, and is spoilt.
    """
    number: Number = net.dtype.type
    zero, one, paths = number(0), number(1), len(net)
    lacking, rate = np.abs(net), np.zeros(paths, net.dtype)
    while True:
        moving = 0
        for p in range(paths):
            rate[p] = lacking[p] / weight[p] if weight[p] > 1e-20 else zero
            weight[p] = zero
            if rate[p] > 0:
                moving, lacking[p] = moving + 1, zero
        if not moving:
            return lacking
        for c in range(CELLS):
            readiness = profile[c]
            for p in range(paths):
                country, town = rural[c, p], urban[c, p]
                here = country if net[p] > 0 else town
                going = min(rate[p] * readiness, one) * here
                lacking[p] += max(rate[p] * readiness - one, zero) * here
                weight[p] += readiness * max(here - going, zero)
                to_town = going if net[p] > 0 else -going
                rural[c, p], urban[c, p] = max(country - to_town, zero), max(town + to_town, zero)

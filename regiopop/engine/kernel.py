"""`regiopop.engine.cohort_component` again, compiled, for random paths only.

Read the equations there. A test holds the two equal, so a change to one needs the same in the
other. Here arrays of people are (path, region, area, cell), where a cell is a sex and an age,
women first. Constants are cast so that single precision stays single, and arrays are indexed in
full because a view in an inner loop is slow.
"""

# ruff: noqa: B023 (the function inside the loop is used only there, and numba inlines it)

from typing import Any, NamedTuple

import numpy as np

from regiopop.arrays import Floats, Indices
from regiopop.compiling import compiler
from regiopop.engine.cohort_component import MOST_LEAVING
from regiopop.indicators.places import Places
from regiopop.model.model import AGES

#: A number of the arrays' own precision, or that type.
Number = Any

CELLS = 2 * AGES
#: An age over that of any mother, in whole vector registers.
_MOTHERS_UNDER = 64

compiled = compiler(error_model="numpy", fastmath={"reassoc", "contract", "nsz", "nnan"})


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

    fertility: Floats  # (path, cell), like the next four
    mortality: Floats
    emigration: Floats
    immigrants: Floats
    arrivals: Floats
    regional_fertility: Floats  # (path, region), like the next four
    regional_mortality: Floats
    regional_immigrants: Floats
    regional_out_migration: Floats
    regional_arrivals: Floats


def as_cells(values: Floats) -> Floats:
    """Join the last two axes, sex and age."""
    return np.ascontiguousarray(values.reshape(*values.shape[:-2], CELLS))


def yearly_views(people: Floats, paths: int, years: int) -> list[Floats]:
    """Give room for each year of these paths, all starting from (region, area, cell).

    The arrays are one block of memory, each seen from one cell further back than the last. What a
    year leaves at age ``x`` is thus at ``x + 1`` in the next, and ageing moves nobody.
    """
    size = paths * people.size
    block = np.zeros(years + size, people.dtype)
    views = [
        block[years - year :][:size].reshape(paths, *people.shape) for year in range(years + 1)
    ]
    views[0][:] = people
    return views


@compiled
def form_cohorts(
    people: Floats, cohorts: Floats, rates: CellRates, shocks: Shocks
) -> tuple[Floats, Floats]:
    """Complete each cohort's ``P``, where `cohorts` is the next of `yearly_views` after `people`.

    Returns the departures by (path, region), and by (path, cell).
    """
    number: Number = people.dtype.type
    zero, half, most = number(0), number(0.5), number(MOST_LEAVING)
    paths, regions, areas, _ = people.shape
    by_origin = np.zeros((paths, regions), people.dtype)
    by_cell = np.zeros((paths, CELLS), people.dtype)
    for path, region, area in np.ndindex(paths, regions, areas):
        births = zero
        for c in range(_MOTHERS_UNDER):
            fertility = rates.fertility[region, area, c] * shocks.fertility[path, c]
            births += fertility * cohorts[path, region, area, c]
        births *= half * shocks.regional_fertility[path, region]
        for oldest in (AGES - 1, CELLS - 1):
            cohorts[path, region, area, oldest] += people[path, region, area, oldest]
        for sex in range(2):
            cohorts[path, region, area, sex * AGES] = births * rates.birth_shares[sex]
        out_migration_shock = shocks.regional_out_migration[path, region]
        departed = zero
        for c in range(CELLS):
            leaving = min(rates.leaving[region, area, c] * out_migration_shock, most)
            departures = leaving * cohorts[path, region, area, c]
            by_cell[path, c] += departures
            departed += departures
        by_origin[path, region] += departed
    return by_origin, by_cell


@compiled
def survive(people: Floats, rates: CellRates, shocks: Shocks) -> Floats:
    """Turn each cohort's ``P`` into ``P'``, in place, and count the `EVENTS` up to ``end``."""
    number: Number = people.dtype.type
    zero, half, one, most = number(0), number(0.5), number(1), number(MOST_LEAVING)
    paths, regions, areas, _ = people.shape
    events = np.empty((paths, regions, areas, 7), people.dtype)
    for path, region, area in np.ndindex(paths, regions, areas):
        mortality_shock = shocks.regional_mortality[path, region]
        immigration_shock = shocks.regional_immigrants[path, region]
        out_migration_shock = shocks.regional_out_migration[path, region]
        in_migration_shock = shocks.regional_arrivals[path, region]

        def exits(c: int) -> tuple[Number, Number, Number]:
            """Give m / 2, e / 2 and the part that departs. Together they cannot exceed all."""
            leaving = min(rates.leaving[region, area, c] * out_migration_shock, most)
            m = (
                half
                * rates.mortality[region, area, c]
                * shocks.mortality[path, c]
                * mortality_shock
            )
            e = half * rates.emigration[region, area, c] * shocks.emigration[path, c]
            m = min(m, one - leaving)
            return m, min(e, one - leaving - m), leaving

        first_births = people[path, region, area, 0] + people[path, region, area, AGES]
        births = deaths = immigrated = emigrated = arrived = departed = total = zero
        for c in range(CELLS):
            start = people[path, region, area, c]
            m, e, leaving = exits(c)
            immigrants = (
                rates.immigrants[region, area, c] * shocks.immigrants[path, c] * immigration_shock
                + rates.added_immigrants[region, area, c]
            )
            arrivals = (
                rates.arrivals[region, area, c] * shocks.arrivals[path, c] * in_migration_shock
            )
            h, departures = m + e, leaving * start
            end = max(((one - h) * start + immigrants + arrivals - departures) / (one + h), zero)
            people[path, region, area, c] = end
            births += rates.fertility[region, area, c] * shocks.fertility[path, c] * end
            deaths += m * (start + end)
            emigrated += e * (start + end)
            immigrated += immigrants
            arrived += arrivals
            departed += departures
            total += end
        births *= half * shocks.regional_fertility[path, region]
        for sex in range(2):
            m, e, _ = exits(sex * AGES)
            start = births * rates.birth_shares[sex]
            end = (one - m - e) * start / (one + m + e)
            people[path, region, area, sex * AGES] += end
            deaths += m * (start + end)
            emigrated += e * (start + end)
            total += end
        counts = (first_births + births, deaths, immigrated, emigrated, arrived, departed, total)
        for index, count in enumerate(counts):
            events[path, region, area, index] = count
    return events


@compiled
def change_area(
    people: Floats, probabilities: Floats, response: Floats, net: Floats, profile: Floats
) -> Floats:
    """Make the `area_moves` in place, and count them. `response` is (path, region, area)."""
    number: Number = people.dtype.type
    zero, one = number(0), number(1)
    left = np.empty_like(response)
    for path, region in np.ndindex(net.shape):
        source = 0 if net[path, region] > 0 else 1
        target = 1 - source
        outward, inward = response[path, region, source], response[path, region, target]
        gone = come = weight = zero
        for c in range(CELLS):
            here, there = people[path, region, source, c], people[path, region, target, c]
            going = min(probabilities[region, source, c] * outward, one) * here
            coming = min(probabilities[region, target, c] * inward, one) * there
            here = max(here - going + coming, zero)
            people[path, region, source, c] = here
            people[path, region, target, c] = max(there - coming + going, zero)
            gone += going
            come += coming
            weight += profile[c] * here
        lacking = number(abs(net[path, region]))
        while lacking > 0 and weight > 1e-20:
            rate, lacking, weight = lacking / weight, zero, zero
            for c in range(CELLS):
                here = people[path, region, source, c]
                going = min(rate * profile[c], one) * here
                lacking += max(rate * profile[c] - one, zero) * here
                here = max(here - going, zero)
                people[path, region, source, c] = here
                people[path, region, target, c] += going
                gone += going
                weight += profile[c] * here
        left[path, region, source], left[path, region, target] = gone, come
    return left


def median_ages(by_zone: Floats, places: Places) -> Floats:
    """Do as `regiopop.indicators.measuring.median_ages` does, several times as fast."""
    medians: Floats = _median_ages(by_zone, places.unit_of_zone, places.sums, places.units)
    return medians


@compiled
def _median_ages(by_zone: Floats, unit_of_zone: Indices, sums: Indices, units: int) -> Floats:
    medians = np.full((units, len(by_zone)), np.nan, by_zone.dtype)
    for path in range(len(by_zone)):
        ages = np.zeros((units, AGES), by_zone.dtype)
        for zone, unit in enumerate(unit_of_zone):
            for age in range(AGES):
                ages[unit, age] = by_zone[path, zone, age] + by_zone[path, zone, AGES + age]
        for pair in range(len(sums)):
            whole, part = ages[sums[pair, 0]], ages[sums[pair, 1]]
            for age in range(AGES):
                whole[age] += part[age]
        for unit in range(units):
            lacking, age = by_zone.dtype.type(0), 0
            for each in range(AGES):
                lacking += ages[unit, each] / by_zone.dtype.type(2)
            while lacking > ages[unit, age] and age < AGES - 1:
                lacking -= ages[unit, age]
                age += 1
            if lacking > 1e-20:
                medians[unit, path] = age + lacking / ages[unit, age]
    return medians

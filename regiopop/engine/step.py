"""One year of INE's cohort-component equations (Díaz 2022, chapter 3), compiled.

For a cohort of ``P`` people with death rate ``m``, emigration rate ``e`` and ``h = (m + e) / 2``::

    P' = ((1 - h) P + immigrants + arrivals - departures) / (1 + h)
    deaths = m (P + P') / 2,   emigrants = e (P + P') / 2
    births = sum of fertility (P + P') / 2 over women

Departures for other regions are fixed first, as a part of ``P``, so that every mover arrives
somewhere in the same year. The newborn are a cohort of their own, and join in two halves: those
that the women's start gives, and those that their end gives.

Arrays of people are (path, region, area, cell). A cell is a sex and an age, women first. The same
code serves the central run in double precision and random paths in single precision, which is why
constants are cast. Arrays are indexed in full because a view in an inner loop is slow.
"""

# ruff: noqa: B023 (the function inside the loop is used only there, and numba inlines it)

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from regiopop.arrays import Floats
from regiopop.model.model import AGES

#: A number of the arrays' own precision, or that type.
Number = Any

CELLS = 2 * AGES
#: The part of a cohort that can leave for other regions in one year.
MOST_DEPARTING = 0.5
#: An age over that of any mother, in whole vector registers.
_MOTHERS_UNDER = 64
#: What `survive` counts for each zone, in order.
EVENTS = ("births", "deaths", "immigrants", "emigrants", "arrivals", "departures", "end")

compiled = njit(
    cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz", "nnan"}
)


class Rates(NamedTuple):
    """What a year expects, each (region, area, cell), by age at the end of the year."""

    fertility: Floats  # zero for men
    dying: Floats
    emigrating: Floats
    immigrants: Floats  # people
    departing: Floats  # the part of P
    arrivals: Floats  # people
    birth_shares: Floats  # (sex,)


class Shocks(NamedTuple):
    """What multiplies the `Rates` in each path: the nation's by cell, and each region's own."""

    fertility: Floats  # (path, cell), like the next four
    dying: Floats
    emigrating: Floats
    immigrants: Floats
    arrivals: Floats
    regional_fertility: Floats  # (path, region), like the next four
    regional_dying: Floats
    regional_immigrants: Floats
    regional_departing: Floats
    regional_arrivals: Floats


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
    people: Floats, cohorts: Floats, rates: Rates, shocks: Shocks
) -> tuple[Floats, Floats]:
    """Complete each cohort's ``P``, where `cohorts` is the next of `yearly_views` after `people`.

    Returns the departures by (path, region), and by (path, cell).
    """
    number: Number = people.dtype.type
    zero, half, most = number(0), number(0.5), number(MOST_DEPARTING)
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
        restless = shocks.regional_departing[path, region]
        departed = zero
        for c in range(CELLS):
            departing = min(rates.departing[region, area, c] * restless, most)
            departures = departing * cohorts[path, region, area, c]
            by_cell[path, c] += departures
            departed += departures
        by_origin[path, region] += departed
    return by_origin, by_cell


@compiled
def survive(people: Floats, rates: Rates, shocks: Shocks) -> Floats:
    """Turn each cohort's ``P`` into ``P'``, in place, and give (path, region, area, `EVENTS`)."""
    number: Number = people.dtype.type
    zero, half, one, most = number(0), number(0.5), number(1), number(MOST_DEPARTING)
    paths, regions, areas, _ = people.shape
    events = np.empty((paths, regions, areas, len(EVENTS)), people.dtype)
    for path, region, area in np.ndindex(paths, regions, areas):
        frail = shocks.regional_dying[path, region]
        sought = shocks.regional_immigrants[path, region]
        restless = shocks.regional_departing[path, region]
        reached = shocks.regional_arrivals[path, region]

        def leaving(c: int) -> tuple[Number, Number, Number]:
            """Give m / 2, e / 2 and the part that departs. Together they cannot exceed all."""
            departing = min(rates.departing[region, area, c] * restless, most)
            m = half * rates.dying[region, area, c] * shocks.dying[path, c] * frail
            e = half * rates.emigrating[region, area, c] * shocks.emigrating[path, c]
            m = min(m, one - departing)
            return m, min(e, one - departing - m), departing

        first_births = people[path, region, area, 0] + people[path, region, area, AGES]
        births = deaths = immigrated = emigrated = arrived = departed = total = zero
        for c in range(CELLS):
            start = people[path, region, area, c]
            m, e, departing = leaving(c)
            immigrants = rates.immigrants[region, area, c] * shocks.immigrants[path, c] * sought
            arrivals = rates.arrivals[region, area, c] * shocks.arrivals[path, c] * reached
            h, departures = m + e, departing * start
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
            m, e, _ = leaving(sex * AGES)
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
    people: Floats, rates: Floats, response: Floats, net: Floats, profile: Floats
) -> Floats:
    """Move people between each region's rural and urban zone, in place.

    First each cell sends ``rates * response`` of itself to the other area. Then `net` more people
    go from rural to urban (or back, if negative) in proportion to ``profile * people``. What a
    cell cannot give falls on the others.

    Parameters
    ----------
    rates
        (region, area, cell)
    response
        (path, region, area)
    net
        (path, region)
    profile
        (cell,)

    Returns
    -------
    The people who left each zone, (path, region, area).
    """
    number: Number = people.dtype.type
    zero, one = number(0), number(1)
    left = np.empty_like(response)
    for path, region in np.ndindex(net.shape):
        source = 0 if net[path, region] > 0 else 1
        target = 1 - source
        push, pull = response[path, region, source], response[path, region, target]
        gone = come = weight = zero
        for c in range(CELLS):
            here, there = people[path, region, source, c], people[path, region, target, c]
            going = min(rates[region, source, c] * push, one) * here
            coming = min(rates[region, target, c] * pull, one) * there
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

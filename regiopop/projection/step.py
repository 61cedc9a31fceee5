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

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from regiopop.migration.arrays import Floats
from regiopop.model.model import AGES

Number = np.floating[Any]

CELLS = 2 * AGES
#: The part of a cohort that can leave for other regions in one year.
MOST_DEPARTING = 0.5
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


@compiled
def form_cohorts(people: Floats, rates: Rates, shocks: Shocks) -> tuple[Floats, Floats]:
    """Turn ages on 1 January into each cohort's ``P``, in place.

    Returns the departures by (path, region), and by (path, cell).
    """
    zero, half = people.dtype.type(0), people.dtype.type(0.5)
    most = people.dtype.type(MOST_DEPARTING)
    paths, regions, areas, _ = people.shape
    by_origin = np.zeros((paths, regions), people.dtype)
    by_cell = np.zeros((paths, CELLS), people.dtype)
    start = np.empty(CELLS, people.dtype)
    for path, region, area in np.ndindex(paths, regions, areas):
        births = zero
        for c in range(1, CELLS):
            start[c] = people[path, region, area, c - 1]
            births += rates.fertility[region, area, c] * shocks.fertility[path, c] * start[c]
        births *= half * shocks.regional_fertility[path, region]
        for sex in range(2):
            oldest = sex * AGES + AGES - 1
            start[sex * AGES] = births * rates.birth_shares[sex]
            start[oldest] += people[path, region, area, oldest]
        restless = shocks.regional_departing[path, region]
        departed = zero
        for c in range(CELLS):
            people[path, region, area, c] = start[c]
            departures = min(rates.departing[region, area, c] * restless, most) * start[c]
            by_cell[path, c] += departures
            departed += departures
        by_origin[path, region] += departed
    return by_origin, by_cell


@compiled
def survive(people: Floats, rates: Rates, shocks: Shocks) -> Floats:
    """Turn each cohort's ``P`` into ``P'``, in place, and give (path, region, area, `EVENTS`)."""
    zero, half, one = people.dtype.type(0), people.dtype.type(0.5), people.dtype.type(1)
    most = people.dtype.type(MOST_DEPARTING)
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
    zero, one = people.dtype.type(0), people.dtype.type(1)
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
        lacking = abs(net[path, region])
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

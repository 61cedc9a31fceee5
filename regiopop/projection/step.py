"""One year of INE's cohort-component equations (Díaz 2022, chapter 3), compiled.

For a cohort of ``P`` people with death rate ``m``, emigration rate ``e`` and ``h = (m + e) / 2``::

    P' = ((1 - h) P + immigrants + arrivals - departures) / (1 + h)
    deaths = m (P + P') / 2,   emigrants = e (P + P') / 2

Departures for other regions are fixed first, from the mid-year population that the cohort would
have without them, so that every mover arrives somewhere in the same year.

Arrays of people are (path, region, area, cell). A cell is a sex and an age, women first. The same
code serves the central run in double precision and random paths in single precision, which is why
constants are cast to the arrays' type.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from regiopop.migration.arrays import Floats
from regiopop.model.model import AGES

CELLS = 2 * AGES
#: What `survive` counts for each zone, in order.
EVENTS = ("births", "deaths", "immigrants", "emigrants", "arrivals", "departures")

compiled = njit(
    cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz", "nnan"}
)


class Rates(NamedTuple):
    """A year's expected rates, each (region, area, cell), by age at the end of the year."""

    fertility: Floats  # zero for men
    dying: Floats
    emigrating: Floats
    immigrants: Floats  # people, not a rate
    departing: Floats
    arrival_shares: Floats  # of the region's arrivals
    birth_shares: Floats  # (sex,)


class Shocks(NamedTuple):
    """What multiplies the rates in each path: (path, cell) for the nation, (path, region) for each."""

    fertility: Floats
    dying: Floats
    emigrating: Floats
    immigrants: Floats
    regional_fertility: Floats
    regional_dying: Floats
    regional_immigrants: Floats
    regional_departing: Floats


@compiled
def _form_cohorts(people: Floats, start: Floats) -> None:
    """Name each cell by its age at the end of the year. The newborn are not yet there."""
    for cell in range(CELLS - 1):
        start[cell + 1] = people[cell]
    for newborn in (0, AGES):
        start[newborn] = 0
        start[newborn + AGES - 1] += people[newborn + AGES - 1]


@compiled
def _apply_shocks(
    rates: Rates, shocks: Shocks, path: int, region: int, area: int, out: Floats
) -> None:
    """Fill `out` with one zone's fertility, m, e and immigrants in one path."""
    two = out.dtype.type(2)
    fertile = shocks.regional_fertility[path, region]
    frail = shocks.regional_dying[path, region]
    sought = shocks.regional_immigrants[path, region]
    for cell in range(AGES):
        out[0, cell] = rates.fertility[region, area, cell] * shocks.fertility[path, cell] * fertile
    # At m + e = 2 the whole cohort is gone; more would make it negative.
    for cell in range(CELLS):
        out[1, cell] = min(rates.dying[region, area, cell] * shocks.dying[path, cell] * frail, two)
    for cell in range(CELLS):
        emigrating = rates.emigrating[region, area, cell] * shocks.emigrating[path, cell]
        out[2, cell] = min(emigrating, two - out[1, cell])
    for cell in range(CELLS):
        out[3, cell] = rates.immigrants[region, area, cell] * shocks.immigrants[path, cell] * sought


@compiled
def depart(people: Floats, rates: Rates, shocks: Shocks) -> tuple[Floats, Floats]:
    """Count departures for other regions, ``rate (P + immigrants / 2) / (1 + h)``, by cohort.

    At most half of those who would stay can leave in a year, which keeps every cohort positive.
    Returns them by zone, and summed by region.
    """
    zero, half, one = people.dtype.type(0), people.dtype.type(0.5), people.dtype.type(1)
    departures = np.empty_like(people)
    by_region = np.zeros((people.shape[0], people.shape[1], CELLS), people.dtype)
    start = np.empty(CELLS, people.dtype)
    zone = np.empty((4, CELLS), people.dtype)
    fertility, m, e, immigrants = zone[0], zone[1], zone[2], zone[3]
    for path, region, area in np.ndindex(people.shape[0], people.shape[1], people.shape[2]):
        _form_cohorts(people[path, region, area], start)
        _apply_shocks(rates, shocks, path, region, area, zone)
        births = zero
        for c in range(AGES):
            births += (
                fertility[c] * (start[c] + half * immigrants[c]) / (one + half * (m[c] + e[c]))
            )
        start[0], start[AGES] = births * rates.birth_shares[0], births * rates.birth_shares[1]
        restless = shocks.regional_departing[path, region]
        for c in range(CELLS):
            h = half * (m[c] + e[c])
            mid_year = (start[c] + half * immigrants[c]) / (one + h)
            departures[path, region, area, c] = min(
                rates.departing[region, area, c] * restless * mid_year,
                half * max((one - h) * start[c] + immigrants[c], zero),
            )
        for c in range(CELLS):
            by_region[path, region, c] += departures[path, region, area, c]
    return departures, by_region


@compiled
def survive(
    people: Floats, departures: Floats, arrivals: Floats, rates: Rates, shocks: Shocks
) -> Floats:
    """Bring `people` to the end of the year, in place, and give (path, region, area, `EVENTS`).

    `departures` are by zone and `arrivals` by region. Births are the fertility rates times the
    mean of the women's start and end; the newborn are then a cohort like any other.
    """
    zero, half, one = people.dtype.type(0), people.dtype.type(0.5), people.dtype.type(1)
    events = np.empty((people.shape[0], people.shape[1], people.shape[2], 6), people.dtype)
    start = np.empty(CELLS, people.dtype)
    gain = np.empty(CELLS, people.dtype)
    zone = np.empty((4, CELLS), people.dtype)
    fertility, m, e, immigrants = zone[0], zone[1], zone[2], zone[3]
    for path, region, area in np.ndindex(people.shape[0], people.shape[1], people.shape[2]):
        end = people[path, region, area]
        _form_cohorts(end, start)
        _apply_shocks(rates, shocks, path, region, area, zone)
        births = deaths = immigrated = emigrated = arrived = departed = zero
        for c in range(CELLS):
            coming = rates.arrival_shares[region, area, c] * arrivals[path, region, c]
            going = departures[path, region, area, c]
            gain[c] = immigrants[c] + coming - going
            immigrated += immigrants[c]
            arrived += coming
            departed += going
        for c in range(CELLS):
            end[c] = _cohort_end(start[c], half * (m[c] + e[c]), gain[c], zero, one)
        for c in range(AGES):
            births += fertility[c] * half * (start[c] + end[c])
        for sex in range(2):
            c = sex * AGES
            start[c] = births * rates.birth_shares[sex]
            end[c] = _cohort_end(start[c], half * (m[c] + e[c]), gain[c], zero, one)
        for c in range(CELLS):
            exposure = half * (start[c] + end[c])
            deaths += m[c] * exposure
            emigrated += e[c] * exposure
        for index, count in enumerate((births, deaths, immigrated, emigrated, arrived, departed)):
            events[path, region, area, index] = count
    return events


@compiled
def _cohort_end(start: float, h: float, gain: float, zero: float, one: float) -> float:
    """INE's equation. Only rounding can take it below zero."""
    return max(((one - h) * start + gain) / (one + h), zero)


@compiled
def change_area(
    people: Floats, rates: Floats, response: Floats, net: Floats, profile: Floats
) -> Floats:
    """Move people between each region's rural and urban zone, in place.

    First each cell sends ``rates * response`` of itself to the other area. Then `net` more people
    go from rural to urban (or back, if negative) in proportion to ``profile * people``, and never
    more than a cell holds.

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
    for path, region in np.ndindex(people.shape[0], people.shape[1]):
        rural, urban = people[path, region, 0], people[path, region, 1]
        push, pull = response[path, region, 0], response[path, region, 1]
        to_town = to_country = zero
        for c in range(CELLS):
            going = min(rates[region, 0, c] * push, one) * rural[c]
            coming = min(rates[region, 1, c] * pull, one) * urban[c]
            rural[c] = max(rural[c] - going + coming, zero)
            urban[c] = max(urban[c] - coming + going, zero)
            to_town += going
            to_country += coming
        if net[path, region] > 0:
            to_town += _transfer(rural, urban, net[path, region], profile)
        elif net[path, region] < 0:
            to_country += _transfer(urban, rural, -net[path, region], profile)
        left[path, region, 0], left[path, region, 1] = to_town, to_country
    return left


@compiled
def _transfer(source: Floats, target: Floats, wanted: float, profile: Floats) -> float:
    """Move `wanted` people, or all who can move. What an emptied cell lacks falls on the rest."""
    zero, one = source.dtype.type(0), source.dtype.type(1)
    moved = zero
    for _ in range(CELLS):
        weight = zero
        for c in range(CELLS):
            weight += profile[c] * source[c]
        if weight <= 1e-20:
            break
        rate = (wanted - moved) / weight
        lacking = zero
        for c in range(CELLS):
            going = min(rate * profile[c], one) * source[c]
            lacking += max(rate * profile[c] - one, zero) * source[c]
            source[c] = max(source[c] - going, zero)
            target[c] += going
            moved += going
        if lacking <= 0 or moved >= wanted:
            break
    return moved  # type: ignore[no-any-return]

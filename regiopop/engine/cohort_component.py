"""One year of the cohort-component method, by INE's equations (Díaz 2022, chapter 3).

For a cohort of ``P`` people with death rate ``m``, emigration rate ``e`` and ``h = (m + e) / 2``::

    P' = ((1 - h) P + immigrants + arrivals - departures) / (1 + h)
    deaths = m (P + P') / 2,   emigrants = e (P + P') / 2
    births = sum of fertility (P + P') / 2 over women

Arrays are (region, area, sex, cohort) unless they say otherwise, with women first. A cohort is
named by its age at the end of the year. The central run uses this code, and
`regiopop.engine.kernel` repeats it for random paths.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import aged, cohort_sizes, mid_year_size, survivors
from regiopop.migration import destinations

#: The part of a cohort that can leave for other regions in one year.
MOST_LEAVING = 0.5


class Moves(NamedTuple):
    """People who move between regions, counted in three ways."""

    departures: Floats
    arrivals: Floats
    flows: Floats  # (origin, destination)


@dataclass(frozen=True, eq=False)
class Rates:
    """What one year is projected with."""

    fertility: Floats  # births per person-year; zero for men
    mortality: Floats  # deaths per person-year
    emigration: Floats  # moves abroad per person-year
    out_migration: Floats  # moves to other regions per person-year
    immigrants: Floats  # people
    destinations: Floats  # (origin, destination): the migration law's probabilities
    attractiveness: Floats  # (region, sex, cohort): multiplies the probability of going there
    arrival_shares: Floats  # each area's share of its region's arrivals
    birth_shares: Floats  # (sex,)
    added_moves: Moves | None = None  # a scenario's, beyond those of the rates


@dataclass(frozen=True, eq=False)
class Accounts:
    """One year of every cohort, in people. Cohort 0 starts with the year's births."""

    start: Floats
    deaths: Floats
    immigrants: Floats
    emigrants: Floats
    arrivals: Floats
    departures: Floats
    end: Floats
    flows: Floats  # (origin, destination)


def project_year(population: Floats, rates: Rates) -> Accounts:
    """Carry the people of 1 January, by age, to the end of the year.

    Births depend on the mothers' end as well as on their start, so the newborn join in two halves.
    Departures are fixed first, so that every mover arrives somewhere within the year.
    """
    start = starting_cohorts(population, rates)

    leaving = out_migration_probabilities(population, rates)
    departures = leaving * start
    movers = _by_cell(departures.sum(axis=1)), rates.destinations, _by_cell(rates.attractiveness)
    arrivals = destinations.arrivals(*movers).reshape(start[:, :1].shape) * rates.arrival_shares
    flows = destinations.flows(*movers)
    if added := rates.added_moves:
        departures = np.maximum(departures + added.departures, 0)
        arrivals = np.maximum(arrivals + added.arrivals, 0)
        flows = np.maximum(flows + added.flows, 0)
        leaving = leaving + ratio(added.departures, start)

    # No more can die or emigrate than have not left already.
    mortality = np.minimum(rates.mortality, 2 * (1 - leaving))
    emigration = np.minimum(rates.emigration, 2 * (1 - leaving) - mortality)
    end = survivors(start, mortality + emigration, rates.immigrants + arrivals - departures)

    later_births = births(end, rates) / 2
    start[..., 0] += later_births
    end[..., 0] += survivors(later_births, (mortality + emigration)[..., 0])

    person_years = (start + end) / 2
    return Accounts(
        start=start,
        deaths=mortality * person_years,
        immigrants=rates.immigrants,
        emigrants=emigration * person_years,
        arrivals=arrivals,
        departures=departures,
        end=end,
        flows=flows,
    )


def starting_cohorts(population: Floats, rates: Rates) -> Floats:
    """Give each cohort's ``P``, with the first half of the newborn."""
    start = aged(population)
    start[..., 0] = births(start, rates) / 2
    return start


def births(cohorts: Floats, rates: Rates) -> Floats:
    """Give the girls and boys, (region, area, sex), that these people would have in a year."""
    born: Floats = (rates.fertility * cohorts).sum(axis=(2, 3))
    return born[..., None] * rates.birth_shares


def out_migration_probabilities(population: Floats, rates: Rates) -> Floats:
    """Give the part of each cohort's start that leaves: its rate times its mid-year size a head."""
    immigrants_a_head = rates.immigrants / np.maximum(cohort_sizes(population), 1)
    exit_rate = rates.mortality + rates.emigration
    leaving = rates.out_migration * mid_year_size(np.ones(()), exit_rate, immigrants_a_head)
    leaving[..., 0] *= 2  # the first half of the newborn sends the movers of both
    return np.minimum(leaving, MOST_LEAVING)


def area_moves(people: Floats, probabilities: Floats, net: Floats, profile: Floats) -> Floats:
    """Give those who leave each zone for its region's other area, at the end of the year.

    First each cohort sends its `probabilities`. Then `net` more people, by region, go from rural
    to urban (or back, if negative) in proportion to ``profile * people``. What a cohort cannot
    give falls on the others.
    """
    movers = np.minimum(probabilities, 1) * people
    present = np.maximum(people - movers + movers[:, ::-1], 0)
    lacking = np.maximum(np.stack([net, -net], axis=1), 0)[..., None, None]
    while (rate := ratio(lacking, (profile * present).sum(axis=(2, 3), keepdims=True))).any():
        going = np.minimum(rate * profile, 1) * present
        lacking = (np.maximum(rate * profile - 1, 0) * present).sum(axis=(2, 3), keepdims=True)
        movers, present = movers + going, present - going
    return movers


def _by_cell(by_sex: Floats) -> Floats:
    return by_sex.reshape(len(by_sex), -1)

"""The cohort-component equations, for the engine and for calibration alike.

Age is the last axis, 0 to 100 and over. A cohort is named by its age at the end of the year, so
cohort 0 is born in the year and cohort 100 began it aged 99 or over. Rates are events per
person-year, and a cohort lives the mean of its start and its end (Díaz 2022, chapter 3).
"""

import numpy as np

from regiopop.arrays import Floats


def aged(people: Floats, newborn: Floats | float = 0.0) -> Floats:
    """Name the people of 1 January by their age at the end of the year; `newborn` are cohort 0.

    >>> aged(np.array([10.0, 20.0, 30.0]), newborn=5)
    array([ 5., 10., 50.])
    """
    cohorts = np.roll(people, 1, axis=-1)
    cohorts[..., -1] += people[..., -1]
    cohorts[..., 0] = newborn
    return cohorts


def cohort_sizes(population: Floats) -> Floats:
    """Give each cohort's people on 1 January, with last year's newborn for this year's."""
    return aged(population, newborn=population[..., 0])


def survivors(start: Floats, exit_rate: Floats, net_migrants: Floats | float = 0.0) -> Floats:
    """Give a cohort's end, ``P' = ((1 - r/2) P + N) / (1 + r/2)``, and never under zero.

    The exit rate ``r`` is that of death, plus that of emigration if ``N`` does not count it.
    """
    return np.maximum(((1 - exit_rate / 2) * start + net_migrants) / (1 + exit_rate / 2), 0)


def mid_year_size(start: Floats, exit_rate: Floats, net_migrants: Floats | float = 0.0) -> Floats:
    """Give the mean of a cohort's start and its `survivors`, ``(P + N/2) / (1 + r/2)``."""
    return (start + net_migrants / 2) / (1 + exit_rate / 2)


def rates_by_cohort(by_age: Floats) -> Floats:
    """Average each age's rate with the one before: a cohort spends half of the year at each."""
    before: Floats = np.concatenate([by_age[..., :1], by_age[..., :-1]], axis=-1)
    return (by_age + before) / 2


def events_by_cohort(by_age: Floats) -> Floats:
    """Give half of the events at each age to each of the two cohorts that pass through it."""
    return (by_age + aged(by_age)) / 2

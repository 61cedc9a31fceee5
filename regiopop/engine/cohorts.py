"""Between ages and cohorts. A cohort is named by its age at the end of the year."""

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.ages import aged


def by_cohort(by_age: Floats) -> Floats:
    """Average each age's rate with the one before: a cohort spends half of the year at each."""
    before: Floats = np.concatenate([by_age[..., :1], by_age[..., :-1]], axis=-1)
    return (by_age + before) / 2


def cohort_sizes(population: Floats) -> Floats:
    """Give each cohort's people on 1 January, with last year's newborn for this year's."""
    return aged(population, newborn=population[..., 0])


def expectancy(death_rates: Floats) -> Floats:
    """Give life expectancy at birth from death rates by (..., cohort).

    The inverse of `regiopop.demography.life_table.cohort_rates`: with survival ratios
    ``S = (1 - m/2) / (1 + m/2)``, ``L_x = S_0 ... S_x``, and the open group lives
    ``L_99 S / (1 - S)`` years.
    """
    rates = np.clip(death_rates, 1e-9, 2)
    survival = (2 - rates) / (2 + rates)
    lived = np.cumprod(survival[..., :-1], axis=-1)
    last = survival[..., -1]
    return np.asarray(lived.sum(axis=-1) + lived[..., -1] * last / (1 - last))

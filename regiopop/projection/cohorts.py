"""Between ages and cohorts. A cohort is named by its age at the end of the year."""

import numpy as np

from regiopop.model.model import Array


def by_cohort(by_age: Array) -> Array:
    """Average each age's rate with the one before: a cohort spends half of the year at each."""
    return (by_age + np.concatenate([by_age[..., :1], by_age[..., :-1]], axis=-1)) / 2


def cohort_sizes(population: Array) -> Array:
    """Give each cohort's people on 1 January, with last year's newborn for this year's."""
    sizes = np.concatenate([population[..., :1], population[..., :-1]], axis=-1)
    sizes[..., -1] += population[..., -1]
    return sizes


def expectancy(death_rates: Array) -> Array:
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

"""Period life tables on single ages, the last of them open.

Death rates are deaths per person-year, with age on the last axis. Within each year of age the
force of mortality is constant, but for infants, who die early in their first year. See Preston,
Heuveline and Guillot (2001), chapters 3 and 6.
"""

import numpy as np

from regiopop.arrays import Floats

#: The part of a year lived by infants who die, where mortality is low.
_INFANT_YEARS = 0.14
#: Keeps the years lived in the open group finite.
_LEAST_RATE = 1e-12


def _survival(death_rates: Floats) -> tuple[Floats, Floats]:
    """Give each age's chance of reaching the next, ``p``, and its years lived a head, ``L / l``."""
    rates = np.maximum(np.asarray(death_rates, dtype=float), _LEAST_RATE)
    dying = -np.expm1(-rates)
    infants = rates[..., 0]
    dying[..., 0] = np.minimum(infants / (1 + (1 - _INFANT_YEARS) * infants), 1)
    dying[..., -1] = 1
    return 1 - dying, dying / rates


def person_years(death_rates: Floats) -> Floats:
    """Give ``L``, the years that one newborn will live at each age, as (..., age)."""
    surviving, lived = _survival(death_rates)
    lived[..., 1:] *= np.cumprod(surviving[..., :-1], axis=-1)
    return lived


def life_expectancy(death_rates: Floats) -> Floats:
    """Give life expectancy at birth in years, ``sum(L)``, as (...).

    >>> round(float(life_expectancy(np.full(101, 0.02))), 1)
    50.0
    """
    return np.asarray(person_years(death_rates).sum(axis=-1))


def cohort_rates(death_rates: Floats) -> Floats:
    """Turn rates by age into rates by cohort, named by its age at the end of the year.

    The result is ``m = 2 (1 - S) / (1 + S)``, so that ``(1 - m/2) / (1 + m/2)`` is the survival
    ratio ``S``: ``L_0 / l_0`` for the newborn, ``L_x / L_(x-1)`` for others, and
    ``T_x / T_(x-1)`` for the open group.
    """
    surviving, lived = _survival(death_rates)
    ratio = lived.copy()
    ratio[..., 1:] *= surviving[..., :-1] / lived[..., :-1]
    ratio[..., -1] /= 1 + ratio[..., -1]
    ratio = np.minimum(ratio, 1)
    return 2 * (1 - ratio) / (1 + ratio)


def expectancy_by_cohort(death_rates: Floats) -> Floats:
    """Give life expectancy at birth from death rates by (..., cohort).

    The inverse of `cohort_rates`: with survival ratios
    ``S = (1 - m/2) / (1 + m/2)``, ``L_x = S_0 ... S_x``, and the open group lives
    ``L_99 S / (1 - S)`` years.
    """
    rates = np.clip(death_rates, 1e-9, 2)
    survival = (2 - rates) / (2 + rates)
    lived = np.cumprod(survival[..., :-1], axis=-1)
    last = survival[..., -1]
    return np.asarray(lived.sum(axis=-1) + lived[..., -1] * last / (1 - last))

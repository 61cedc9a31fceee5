"""Model schedules for ages 0 to 100: shapes to smooth against, and to assume where data lack.

They are round figures for a country of low mortality, and no country's observations.
"""

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.ages import AGE

_MID_AGE = AGE + 0.5


def death_rates() -> Floats:
    """Give (sex, age): Siler's childhood and background terms, and Kannisto's logistic old age.

    >>> from regiopop.demography.life_table import life_expectancy
    >>> life_expectancy(death_rates()).round()
    array([85., 78.])
    """
    odds = np.array([[2.2e-6], [1.5e-5]]) * np.exp(np.array([[0.122], [0.105]]) * _MID_AGE)
    background = 7e-5 + np.array([[1e-4], [3e-4]]) / (1 + np.exp((18 - _MID_AGE) / 1.5))
    rates: Floats = 0.003 * np.exp(-2.8 * AGE) + background + odds / (1 + odds)
    return rates


def improvement() -> Floats:
    """Give the yearly fall in the log death rate: 2.5% up to age 40, 1.7% at 80, 0.3% at 100."""
    return np.asarray(np.interp(AGE, (40, 80, 100), (0.025, 0.017, 0.003)))


def migration_rates() -> Floats:
    """Give relative rates of moving, at most 1: the model schedule of Rogers and Castro (1981)."""
    working = 0.06 * np.exp(-0.1 * (AGE - 22) - np.exp(-0.3 * (AGE - 22)))
    rates: Floats = 0.02 * np.exp(-0.1 * AGE) + working + 0.003
    return rates / float(rates.max())


def headship_rates() -> Floats:
    """Give households per person: few under 20, a half from 35, and more as partners die."""
    ages = (16, 19, 22, 27, 32, 40, 50, 60, 70, 80, 90)
    return np.interp(AGE, ages, (0, 0.05, 0.16, 0.36, 0.46, 0.52, 0.56, 0.59, 0.63, 0.72, 0.78))


def living_alone() -> Floats:
    """Give the part of people who live alone: an eighth in middle age, and two fifths at 85."""
    return np.interp(AGE, (17, 28, 45, 60, 70, 85), (0, 0.12, 0.12, 0.17, 0.23, 0.4))

"""Fertility by the mother's age, as a Beta curve on [15, 50) (INE's method: Díaz 2022, ch. 3)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc

from regiopop.arrays import Floats

FIRST_AGE = 15
END_AGE = 50
FERTILE = slice(FIRST_AGE, END_AGE)
_SPAN = END_AGE - FIRST_AGE


def beta_curve(tfr: ArrayLike, mean_age: ArrayLike, variance: ArrayLike) -> Floats:
    """Give births per woman-year at ages 15 to 49, as (..., 35). The arguments broadcast.

    With ``u = (mean_age - 15) / 35`` and ``n = u (1 - u) 35^2 / variance - 1``, each age has
    `tfr` times its part of a Beta(``u n``, ``(1 - u) n``) distribution. A variance too wide for
    the mean is narrowed to what a curve with one peak allows.

    >>> round(float(beta_curve(1.2, 32.5, 33).sum()), 6)
    1.2
    """
    mean = np.clip((np.asarray(mean_age, dtype=float) - FIRST_AGE) / _SPAN, 0.01, 0.99)
    size = mean * (1 - mean) * _SPAN**2 / np.asarray(variance, dtype=float) - 1
    size = np.maximum(size, 1 / np.minimum(mean, 1 - mean))
    edges = np.linspace(0, 1, _SPAN + 1)
    born = betainc((mean * size)[..., None], ((1 - mean) * size)[..., None], edges)
    rates: Floats = np.asarray(tfr, dtype=float)[..., None] * np.diff(born, axis=-1)
    return rates


def moments(rates: Floats) -> tuple[Floats, Floats, Floats]:
    """Give the TFR, mean age and variance of rates at ages 15 to 49 (last axis).

    The inverse of `beta_curve`: the variance has Sheppard's correction for one-year groups.
    """
    ages = np.arange(FIRST_AGE, END_AGE) + 0.5
    tfr = rates.sum(axis=-1)
    mean_age = rates @ ages / tfr
    return tfr, mean_age, rates @ ages**2 / tfr - mean_age**2 - 1 / 12

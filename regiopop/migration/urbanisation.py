"""The United Nations' method of projecting the urban share, as given by Losada (2025).

With ``u`` the urban share, ``d`` is the yearly change in ``logit(u)``: the urban growth rate less
the rural one. It converges on a norm that falls as ``u`` rises. All arguments broadcast.
"""

import numpy as np

from regiopop.arrays import Floats

#: The paper's coefficients, for countries of over 2 million people.
INTERCEPT = 0.032561
SLOPE = -0.0153693
CONVERGENCE_YEARS = 25


def growth_difference(earlier: Floats, later: Floats, years: float = 1) -> Floats:
    """Return ``d``, a year, between two urban shares; 0 where either is 0 or 1."""
    urban, rural = later * (1 - earlier), earlier * (1 - later)
    is_mixed = (urban > 0) & (rural > 0)
    difference: Floats = np.log(np.where(is_mixed, urban, 1) / np.where(is_mixed, rural, 1)) / years
    return difference


def un_step(
    share: Floats,
    difference: Floats,
    elapsed: int,
    intercept: float = INTERCEPT,
    slope: float = SLOPE,
    convergence_years: int = CONVERGENCE_YEARS,
) -> tuple[Floats, Floats]:
    """Return the urban share and ``d`` a year later, `elapsed` whole years after launch.

    ``h = intercept + slope u``; ``d += (h - d) / (25 - t)``, or ``d = h`` from year 25 on;
    ``logit(u) += d``. A share of 0 or 1 stays there.
    """
    norm = intercept + slope * share
    difference = difference + (norm - difference) / max(convergence_years - elapsed, 1)
    urban = share * np.exp(difference)
    return urban / (urban + (1 - share)), difference


def un_shares(
    share: Floats,
    difference: Floats,
    years: int,
    intercept: float = INTERCEPT,
    slope: float = SLOPE,
    convergence_years: int = CONVERGENCE_YEARS,
) -> Floats:
    """Return the urban share at launch and after each of `years` years, along a new first axis.

    >>> share = np.array(0.841)
    >>> un_shares(share, growth_difference(np.array(0.83965), share), 10)[[1, 10]].round(6)
    array([0.842392, 0.856583])
    """
    shares = [share]
    for elapsed in range(years):
        share, difference = un_step(share, difference, elapsed, intercept, slope, convergence_years)
        shares.append(share)
    return np.stack(shares)

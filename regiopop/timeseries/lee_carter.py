"""The Lee-Carter (1992) model of death rates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from regiopop.arrays import Floats
from regiopop.demography.ages import bell_weights
from regiopop.errors import InputError
from regiopop.timeseries.process import bridged


@dataclass(frozen=True, eq=False)
class LeeCarter:
    """``ln m[year, age] = a[age] + b[age] k[year]``.

    `b` sums to 1 and `k` to 0.
    """

    a: Floats
    b: Floats
    k: Floats

    def rates(self, k: ArrayLike) -> Floats:
        """Give the death rates at any levels `k`; the axes of `k` come first."""
        return np.asarray(np.exp(self.a + np.multiply.outer(k, self.b)))


def fit_lee_carter(rates: ArrayLike, smoothing: float = 3.0) -> LeeCarter:
    """Fit by the first singular vectors of the centred log rates.

    Parameters
    ----------
    rates
        Deaths per person-year, (year, age), or (year, sex, age) for one `k` common to the sexes.
        A zero or missing rate is taken from the same age in the nearest years.
    smoothing
        The standard deviation, in age groups, of the bell that smooths `b`. A rough `b` makes
        neighbouring ages drift apart over fifty years, and a negative one makes an age's mortality
        rise for ever; so `b` is also floored at zero, and `k` is then fitted to it again.
    """
    observed = np.asarray(rates, dtype=np.float64)
    if len(observed) < 2:
        raise InputError(f"Lee-Carter needs death rates of at least 2 years; got {len(observed)}.")
    known = np.isfinite(observed) & (observed > 0)
    if not known.any(axis=0).all():
        raise InputError(
            "Lee-Carter found an age with no death in any year. Pool it with its neighbours."
        )
    logs = bridged(np.log(np.where(known, observed, np.nan))).reshape(len(observed), -1)
    a = logs.mean(axis=0)
    b = np.linalg.svd(logs - a, full_matrices=False)[2][0].reshape(observed.shape[1:])
    b = b if b.sum() > 0 else -b
    if smoothing > 0:
        b = b @ bell_weights(smoothing, b.shape[-1])
    b = np.maximum(b, 0)
    b /= b.sum()
    k = (logs - a) @ b.ravel() / np.sum(b**2)
    return LeeCarter(a.reshape(b.shape), b, k)

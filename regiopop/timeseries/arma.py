"""The exact likelihood of an ARMA process of up to two terms of each kind, and its maximum.

The series are short, so the covariance of all their years is factorised as it stands. That gives
what a Kalman filter would, and tests hold it equal to that of statsmodels.
"""

from typing import NamedTuple

import numpy as np

from regiopop.arrays import Floats

MOST_TERMS = 2
MOST_ROOT = 0.99
# What an optimiser is told where the process is so near a unit root that rounding takes over.
_HOPELESS = 1e10


class Arma(NamedTuple):
    """``z[t] = sum(ar[i] z[t-1-i]) + e[t] + sum(ma[i] e[t-1-i])``."""

    ar: Floats
    ma: Floats

    @property
    def terms(self) -> int:
        """How many weights it has."""
        return len(self.ar) + len(self.ma)

    @property
    def is_stable(self) -> bool:
        """Whether it is stationary and invertible, with every root under `MOST_ROOT`."""
        pairs = _padded(self.ar), _padded(-self.ma)
        return all(
            abs(second) < MOST_ROOT**2 and abs(first) < MOST_ROOT - second / MOST_ROOT
            for first, second in pairs
        )

    def covariances(self, lags: int) -> Floats:
        """Give the autocovariances from lag 0, where `e` has variance 1.

        The first three solve ``g[k] - ar1 g[k-1] - ar2 g[k-2] = cov(MA part at t, z[t-k])``.
        """
        (ar1, ar2), (ma1, ma2) = _padded(self.ar), _padded(self.ma)
        felt1 = ma1 + ar1
        felt2 = ma2 + ar1 * felt1 + ar2
        found = np.linalg.solve(
            [[1, -ar1, -ar2], [-ar1, 1 - ar2, 0], [-ar2, -ar1, 1]],
            [1 + ma1 * felt1 + ma2 * felt2, ma1 + ma2 * felt1, ma2],
        ).tolist()
        while len(found) < lags:
            found.append(ar1 * found[-1] + ar2 * found[-2])
        return np.array(found[:lags])

    def likelihood(self, values: Floats) -> tuple[float, float]:
        """Give -2 log likelihood but for a constant, and the variance of `e` that it takes."""
        count = len(values)
        root = np.linalg.cholesky(self._matrix(count))
        variance = float(np.sum(np.linalg.solve(root, values) ** 2)) / count
        return float(count * np.log(variance) + 2 * np.log(root.diagonal()).sum()), variance

    def forecast(self, values: Floats, steps: int) -> Floats:
        """Give the expected next values."""
        count = len(values)
        matrix = self._matrix(count + steps)
        return np.asarray(matrix[count:, :count] @ np.linalg.solve(matrix[:count, :count], values))

    def _matrix(self, years: int) -> Floats:
        time = np.arange(years)
        return np.asarray(self.covariances(years)[np.abs(time - time[:, None])])


def quick_estimate(centred: Floats, p: int, q: int) -> Arma:
    """Regress on past values and on a long autoregression's errors (Hannan and Rissanen 1982)."""
    errors = centred
    if q:
        past = _lagged(centred, max(int(np.sqrt(len(centred))), p + q))
        errors = centred - past @ np.linalg.lstsq(past, centred)[0]
    design = np.hstack([_lagged(centred, p), _lagged(errors, q)])
    weights = np.linalg.lstsq(design, centred)[0].astype(np.float64)
    return Arma(weights[:p], weights[p:])


def most_likely(centred: Floats, start: Arma) -> tuple[Arma, float]:
    """Climb the likelihood from `start`. Give the slope that is left too: 0 if it converged."""
    from scipy.optimize import minimize

    def process(free: Floats) -> Arma:
        return Arma(_stationary(free[: len(start.ar)]), -_stationary(free[len(start.ar) :]))

    def misfit(free: Floats) -> float:
        try:
            return process(free).likelihood(centred)[0] / (2 * len(centred))
        except np.linalg.LinAlgError:
            return _HOPELESS

    found = minimize(misfit, np.append(_free(start.ar), _free(-start.ma)), method="L-BFGS-B")
    return process(found.x), 0.0 if found.success else float(np.abs(found.jac).max())


def _stationary(free: Floats) -> Floats:
    """Turn any numbers into stationary weights, by way of partial correlations (Monahan 1984)."""
    weights = free / np.sqrt(1 + free**2)
    weights[:-1] *= 1 - weights[1:]
    return weights


def _free(weights: Floats) -> Floats:
    """Undo `_stationary`."""
    partial = weights.copy()
    partial[:-1] /= 1 - weights[1:]
    return partial / np.sqrt(1 - partial**2)


def _padded(weights: Floats) -> list[float]:
    return [*weights.tolist(), 0.0, 0.0][:MOST_TERMS]


def _lagged(values: Floats, lags: int) -> Floats:
    table = np.zeros((len(values), lags))
    for lag in range(1, lags + 1):
        table[lag:, lag - 1] = values[:-lag]
    return table

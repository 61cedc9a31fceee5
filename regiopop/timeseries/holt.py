"""Holt's exponential smoothing with a linear trend."""

import warnings
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from regiopop.arrays import Floats
from regiopop.timeseries.process import bridged, horizons, responses
from regiopop.timeseries.walks import RandomWalk, fit_random_walk

FEWEST_YEARS = 8


@dataclass(frozen=True)
class Holt:
    """``x = level + trend + e``, then ``level += trend + alpha e`` and ``trend += beta e``.

    This is the ETS(A,A,N) model; `e` has standard deviation `sd`. Each path draws its own
    starting trend, with `trend_sd`.
    """

    name: ClassVar[str] = "holt"
    last: float
    level: float
    trend: float
    alpha: float
    beta: float
    sd: float
    trend_sd: float = 0.0

    def expected(self, steps: int) -> Floats:
        """Give the central course, shape (steps,)."""
        return self.level + self.trend * horizons(steps)

    def sample(self, steps: int, paths: int, rng: np.random.Generator) -> Floats:
        """Draw random courses, shape (paths, steps)."""
        ahead = horizons(steps)
        weights = np.where(ahead == 1, 1.0, self.alpha + self.beta * (ahead - 1))
        trend_error = rng.normal(0, self.trend_sd, (paths, 1)) * ahead
        shocks = rng.normal(0, self.sd, (paths, steps))
        return self.expected(steps) + trend_error + responses(shocks, weights)


def fit_holt(series: Floats) -> Holt | RandomWalk:
    """Fit by least squares of the one-year errors (statsmodels), bridging gaps.

    A series of under eight years, or an exact line, gets the random walk with drift.
    """
    walk = fit_random_walk(series)
    if np.count_nonzero(~np.isnan(series)) < FEWEST_YEARS or walk.sd <= 1e-9 * abs(walk.last):
        return walk
    from statsmodels.tsa.holtwinters import Holt as Smoother

    # The optimiser stops early on numbers far from 1.
    scaled = (bridged(series) - walk.last) / walk.sd
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It warns whenever a weight rests on its bound.
        fit = Smoother(scaled, initialization_method="estimated").fit(use_brute=False)
    alpha = float(fit.params["smoothing_level"])
    beta = alpha * float(fit.params["smoothing_trend"])
    sd = walk.sd * float(np.sqrt(fit.sse / (len(scaled) - 4)))
    return Holt(
        last=walk.last,
        level=walk.last + walk.sd * float(fit.level[-1]),
        trend=walk.sd * float(fit.trend[-1]),
        alpha=alpha,
        beta=beta,
        sd=sd,
        trend_sd=sd * _trend_error(alpha, beta, len(scaled)),
    )


def _trend_error(alpha: float, beta: float, years: int) -> float:
    """Give the last trend's standard error, over `sd`, that comes from estimating the first state.

    The one-year errors are linear in the first level and trend, so this is a regression's error.
    """
    forgetting = np.array([[1 - alpha, 1 - alpha], [-beta, 1 - beta]])
    memory = np.eye(2)
    design = np.empty((years, 2))
    for year in range(years):
        design[year] = memory.sum(axis=0)
        memory = forgetting @ memory
    return float(np.linalg.norm(memory[1] @ np.linalg.pinv(design)))

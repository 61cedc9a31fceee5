"""ARIMA with its order chosen automatically, and Holt's smoothing, which is an ARIMA(0, 2, 2)."""

from dataclasses import dataclass
from itertools import product
from typing import ClassVar

import numpy as np

from regiopop.arrays import Floats
from regiopop.errors import check_converged
from regiopop.timeseries.arma import MOST_TERMS, Arma, most_likely, quick_estimate
from regiopop.timeseries.process import RandomWalk, bridged, fit_random_walk, horizons, responses

FEWEST_YEARS = 8
KPSS_LIMIT = 0.463  # The 5% point of the test of a steady level (Kwiatkowski and others 1992).
# An optimiser that reports failure where the slope is this slight is at the optimum anyway.
MOST_GRADIENT = 1e-3
# Holt's search starts from the line through so many years, or else through two.
_FIRST_YEARS = 10


@dataclass(frozen=True)
class Arima:
    """The series, or its yearly change if `differenced`, is `mean` plus an ARMA process.

    Attributes
    ----------
    ar, ma, sd
        ``z[t] = sum(ar[i] z[t-1-i]) + e[t] + sum(ma[i] e[t-1-i])``, and the spread of `e`.
    ahead
        The first forecasts of `z`, which hold all that the past has to say.
    mean_sd
        The standard error of `mean`; each path draws its own.
    """

    name: ClassVar[str] = "arima"
    last: float
    differenced: bool
    mean: float
    mean_sd: float
    ar: tuple[float, ...]
    ma: tuple[float, ...]
    sd: float
    ahead: tuple[float, ...]

    @property
    def order(self) -> tuple[int, int, int]:
        """The usual (p, d, q)."""
        return len(self.ar), int(self.differenced), len(self.ma)

    def expected(self, steps: int) -> Floats:
        """Give the central trajectory, shape (steps,)."""
        trajectory = list(self.ahead)
        while len(trajectory) < steps:
            trajectory.append(
                sum(weight * trajectory[-1 - lag] for lag, weight in enumerate(self.ar))
            )
        values = self.mean + np.array(trajectory[:steps], dtype=np.float64)
        return self.last + np.cumsum(values) if self.differenced else values

    def sample(self, steps: int, paths: int, rng: np.random.Generator) -> Floats:
        """Draw random trajectories, shape (paths, steps)."""
        weights = np.array([1.0, *self.ma, *[0.0] * steps])[:steps]
        for step, (lag, weight) in product(range(steps), enumerate(self.ar, 1)):
            if lag <= step:
                weights[step] += weight * weights[step - lag]
        # The first years hang on the last observations more than on the mean.
        reach = 1 - max(sum(self.ar), 0) ** horizons(steps)
        noise = rng.normal(0, self.mean_sd, (paths, 1)) * reach
        noise += responses(rng.normal(0, self.sd, (paths, steps)), weights)
        return self.expected(steps) + (np.cumsum(noise, axis=1) if self.differenced else noise)


def fit_arima(series: Floats) -> Arima | RandomWalk:
    """Choose an order up to (2, 1, 2) and fit it by exact maximum likelihood.

    As in Hyndman and Khandakar (2008), the KPSS test decides on differencing and AICc on the
    terms and the drift. Differencing twice is never tried, since it runs away over fifty years.
    Gaps are bridged. A series of under eight years, or an exact line, gets the random walk.
    """
    walk = fit_random_walk(series)
    if np.count_nonzero(~np.isnan(series)) < FEWEST_YEARS or walk.sd <= 1e-9 * abs(walk.last):
        return walk
    values = bridged(series) / walk.sd
    differenced = _kpss(values) > KPSS_LIMIT
    values = np.diff(values) if differenced else values
    has_mean, arma = _best_candidate(values, differenced=differenced)
    mean = float(values.mean()) if has_mean else 0.0
    centred, count = values - mean, len(values)
    if arma.terms:
        fitted, slope = most_likely(centred, arma)
        if fitted.is_stable:
            check_converged("an ARIMA model", slope, MOST_GRADIENT)
            arma = fitted
    variance = arma.likelihood(centred)[1]
    sd = walk.sd * float(np.sqrt(variance * count / (count - arma.terms - has_mean)))
    ahead, covariances = arma.forecast(centred, max(map(len, arma))), arma.covariances(count)
    sum_sd = sd * np.sqrt(2 * covariances @ (count - np.arange(count)) - count * covariances[0])
    return Arima(
        last=walk.last,
        differenced=differenced,
        mean=mean * walk.sd,
        mean_sd=float(sum_sd / count) if has_mean else 0.0,
        ar=tuple(arma.ar.tolist()),
        ma=tuple(arma.ma.tolist()),
        sd=sd,
        ahead=tuple((ahead * walk.sd).tolist()),
    )


def _kpss(values: Floats) -> float:
    """Give the KPSS statistic of a steady level, with Bartlett's weights on the first lags."""
    errors, count = values - values.mean(), len(values)
    lags = int(3 * np.sqrt(count) / 13)
    lagged = ((1 - k / (lags + 1)) * (errors[k:] @ errors[:-k]) for k in range(1, lags + 1))
    return float(np.sum(errors.cumsum() ** 2) / count / (errors @ errors + 2 * sum(lagged)))


def _best_candidate(values: Floats, *, differenced: bool) -> tuple[bool, Arma]:
    """Rank every order by its exact AICc at quick estimates, in place of eighteen full fits."""
    count = len(values)
    terms = range(MOST_TERMS + 1)
    candidates = []
    for has_mean, p, q in product((True, False) if differenced else (True,), terms, terms):
        centred = values - values.mean() * has_mean
        parameters = p + q + has_mean + 1
        if 5 * (p + q) <= count and (arma := quick_estimate(centred, p, q)).is_stable:
            aicc = arma.likelihood(centred)[0] + 2 * parameters * count / (count - parameters - 1)
            candidates.append((aicc, (has_mean, arma)))
    return min(candidates, key=lambda candidate: candidate[0])[1]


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
        """Give the central trajectory, shape (steps,)."""
        return self.level + self.trend * horizons(steps)

    def sample(self, steps: int, paths: int, rng: np.random.Generator) -> Floats:
        """Draw random trajectories, shape (paths, steps)."""
        ahead = horizons(steps)
        weights = np.where(ahead == 1, 1.0, self.alpha + self.beta * (ahead - 1))
        trend_error = rng.normal(0, self.trend_sd, (paths, 1)) * ahead
        shocks = rng.normal(0, self.sd, (paths, steps))
        return self.expected(steps) + trend_error + responses(shocks, weights)


def fit_holt(series: Floats) -> Holt | RandomWalk:
    """Fit by least squares of the one-year errors, bridging gaps.

    As in statsmodels, `beta` is at most ``alpha^2``, and the least is a local one.
    A series of under eight years, or an exact line, gets the random walk with drift.
    """
    walk = fit_random_walk(series)
    if np.count_nonzero(~np.isnan(series)) < FEWEST_YEARS or walk.sd <= 1e-9 * abs(walk.last):
        return walk
    from scipy.optimize import minimize

    # The optimiser stops early on numbers far from 1.
    scaled = ((bridged(series) - walk.last) / walk.sd).tolist()
    trend, level = scaled[1] - scaled[0], scaled[0]
    if len(scaled) >= _FIRST_YEARS:
        trend, level = np.polyfit(horizons(_FIRST_YEARS), scaled[:_FIRST_YEARS], 1)
    bounds = [(0, 1), (0, 1), (None, None), (None, None)]
    start = 0.5, 0.1, level, trend
    fit = minimize(
        _squared_errors,
        start,
        (scaled,),
        "L-BFGS-B",
        jac=True,
        bounds=bounds,
        options={"ftol": 1e-13},
    )
    if not fit.success:
        check_converged("Holt's smoothing", abs(fit.jac).max() / fit.fun, MOST_GRADIENT)
    alpha, part, level, trend = fit.x.tolist()
    beta = part * alpha**2
    _, level, trend = _smoothed(scaled, alpha, beta, level, trend)
    sd = walk.sd * float(np.sqrt(fit.fun / (len(scaled) - 4)))
    return Holt(
        last=walk.last,
        level=walk.last + walk.sd * level,
        trend=walk.sd * trend,
        alpha=alpha,
        beta=beta,
        sd=sd,
        trend_sd=sd * _trend_error(alpha, beta, len(scaled)),
    )


def _smoothed(
    values: list[float], alpha: float, beta: float, level: float, trend: float
) -> tuple[list[float], float, float]:
    """Give the one-year errors, and the last level and trend."""
    errors = []
    for value in values:
        errors.append(error := value - level - trend)
        level, trend = level + trend + alpha * error, trend + beta * error
    return errors, level, trend


def _squared_errors(parameters: Floats, values: list[float]) -> tuple[float, list[float]]:
    """Give their sum and its slopes by `alpha`, ``beta / alpha^2``, the first level and trend."""
    alpha, part, level, trend = parameters.tolist()
    beta = part * alpha**2
    errors = _smoothed(values, alpha, beta, level, trend)[0]
    # The chain rule, from the last year back.
    by_alpha = by_beta = by_level = by_trend = 0.0
    for error in reversed(errors):
        by_alpha += by_level * error
        by_beta += by_trend * error
        by_error = 2 * error + alpha * by_level + beta * by_trend
        by_level, by_trend = by_level - by_error, by_level + by_trend - by_error
    slopes = [by_alpha + 2 * alpha * part * by_beta, alpha**2 * by_beta, by_level, by_trend]
    return sum(error**2 for error in errors), slopes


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

"""ARIMA with its order chosen automatically, and Holt's smoothing, which is an ARIMA(0, 2, 2)."""

import warnings
from dataclasses import dataclass
from itertools import product
from typing import ClassVar

import numpy as np

from regiopop.arrays import Floats
from regiopop.errors import check_converged
from regiopop.timeseries.process import RandomWalk, bridged, fit_random_walk, horizons, responses

FEWEST_YEARS = 8
MOST_TERMS = 2
KPSS_LIMIT = 0.463  # The 5% point of the test of a steady level (Kwiatkowski and others 1992).
MOST_ROOT = 0.99
# An optimiser that reports failure where the slope is this slight is at the optimum anyway.
MOST_GRADIENT = 1e-3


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
    """Choose an order up to (2, 1, 2) and fit it by maximum likelihood (statsmodels).

    As in Hyndman and Khandakar (2008), the KPSS test decides on differencing and AICc on the
    terms and the drift. Differencing twice is never tried, since it runs away over fifty years.
    Gaps are bridged. A series of under eight years, or an exact line, gets the random walk.
    """
    walk = fit_random_walk(series)
    if np.count_nonzero(~np.isnan(series)) < FEWEST_YEARS or walk.sd <= 1e-9 * abs(walk.last):
        return walk
    from statsmodels.tsa.arima.model import ARIMA
    from statsmodels.tsa.arima_process import arma_acovf
    from statsmodels.tsa.stattools import kpss

    values = bridged(series) / walk.sd
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Most candidates fit badly, and say so.
        lags = int(3 * np.sqrt(len(values)) / 13)
        differenced = bool(kpss(values, nlags=lags)[0] > KPSS_LIMIT)
        values = np.diff(values) if differenced else values
        has_mean, ar, ma = _best_candidate(values, differenced=differenced)
        mean = float(values.mean()) if has_mean else 0.0
        errors, ahead, misfit = values - mean, np.empty(0), 0.0
        if len(ar) + len(ma):
            model = ARIMA(errors, order=(len(ar), 0, len(ma)), trend="n", concentrate_scale=True)
            fit = model.fit(start_params=np.r_[ar, ma], cov_type="none")
            if _is_stable(fit.arparams, fit.maparams):
                ar, ma = fit.arparams, fit.maparams
                misfit = 0 if fit.mle_retvals["converged"] else abs(fit.mle_retvals["gopt"]).max()
            else:
                fit = model.filter(np.r_[ar, ma], cov_type="none")
            ahead = fit.forecast(max(len(ar), len(ma)))
            variance = float(fit.scale)
        else:
            variance = float(np.mean(errors**2))
    check_converged("an ARIMA model", misfit, MOST_GRADIENT)
    count = len(values)
    sd = walk.sd * float(np.sqrt(variance * count / (count - len(ar) - len(ma) - has_mean)))
    covariances = arma_acovf(np.r_[1, -ar], np.r_[1, ma], count)
    sum_sd = sd * np.sqrt(2 * covariances @ (count - np.arange(count)) - count * covariances[0])
    return Arima(
        last=walk.last,
        differenced=differenced,
        mean=mean * walk.sd,
        mean_sd=float(sum_sd / count) if has_mean else 0.0,
        ar=tuple(ar.tolist()),
        ma=tuple(ma.tolist()),
        sd=sd,
        ahead=tuple((ahead * walk.sd).tolist()),
    )


def _best_candidate(values: Floats, *, differenced: bool) -> tuple[bool, Floats, Floats]:
    """Rank every order by its exact AICc at quick estimates, in place of eighteen full fits."""
    from statsmodels.tsa.innovations.arma_innovations import arma_innovations

    count = len(values)
    terms = range(MOST_TERMS + 1)
    candidates = []
    for has_mean, p, q in product((True, False) if differenced else (True,), terms, terms):
        centred = values - values.mean() * has_mean
        parameters = p + q + has_mean + 1
        if 5 * (p + q) > count or not (estimate := _quick_estimate(centred, p, q)):
            continue
        errors, scales = arma_innovations(centred, *estimate) if p + q else (centred, np.ones(1))
        deviance = count * np.log(np.mean(errors**2 / scales)) + np.log(scales).sum()
        aicc = deviance + 2 * parameters * count / (count - parameters - 1)
        candidates.append((aicc, (has_mean, *estimate)))
    return min(candidates, key=lambda candidate: candidate[0])[1]


def _quick_estimate(centred: Floats, p: int, q: int) -> tuple[Floats, Floats] | None:
    """Regress on past values and on a long autoregression's errors (Hannan and Rissanen 1982)."""
    errors = centred
    if q:
        past = _lagged(centred, max(int(np.sqrt(len(centred))), p + q))
        errors = centred - past @ np.linalg.lstsq(past, centred)[0]
    design = np.hstack([_lagged(centred, p), _lagged(errors, q)])
    weights = np.linalg.lstsq(design, centred)[0].astype(np.float64)
    ar, ma = weights[:p], weights[p:]
    return (ar, ma) if _is_stable(ar, ma) else None


def _lagged(values: Floats, lags: int) -> Floats:
    table = np.zeros((len(values), lags))
    for lag in range(1, lags + 1):
        table[lag:, lag - 1] = values[:-lag]
    return table


def _is_stable(ar: Floats, ma: Floats) -> bool:
    roots = np.r_[np.roots(np.r_[1, -ar]), np.roots(np.r_[1, ma])]
    return bool(np.all(np.abs(roots) < MOST_ROOT))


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
    if not fit.mle_retvals.success:
        check_converged("Holt's smoothing", abs(fit.mle_retvals.jac).max() / fit.sse, MOST_GRADIENT)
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

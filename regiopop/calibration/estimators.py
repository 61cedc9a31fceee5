"""Estimators that the components share: time-series models, shrinkage and mean reversion."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from regiopop.arrays import Floats
from regiopop.calibration.missing import is_known, known_mean, paired_sums
from regiopop.demography.balancing import ratio
from regiopop.i18n.notes import Phrase
from regiopop.model.model import Noise
from regiopop.timeseries.process import Process
from regiopop.timeseries.regional import fit_regional_noise
from regiopop.timeseries.registry import fit_process

#: Those that take any series as it comes.
GENERAL = ("random-walk", "holt", "arima", "bounded-steps", "constant")
#: Those offered for five-year groups, as in Losada (2025).
BY_AGE = ("random-walk", "holt", "arima")

#: Noise on a flow's logarithm is never wider than this, however small the flow.
_MOST_SD = 0.8
#: With fewer yearly values than this, mean reversion and its noise are assumed.
_FEWEST_YEARS = 10
_AHEAD = np.arange(1, 11)
_SMOOTHING = (1.0, 0.7, 0.5, 0.3)
_PERSISTENCE = (0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9)
_SHRINKAGE = (0.0, 0.2, 0.4, 0.5, 0.6, 0.8, 1.0)
#: The smoothing weight, persistence and shrinkage factor of a short panel.
_ASSUMED = (0.5, 0.8, 0.5)


def fit_each(
    names: tuple[str, ...],
    series: Floats,
    options: Mapping[str, Mapping[str, object]] | None = None,
) -> dict[str, tuple[Process, ...]]:
    """Fit each named process to each column of (year, series)."""
    return {
        name: tuple(fit_process(name, one, **(options or {}).get(name, {})) for one in series.T)
        for name in names
    }


def ratio_noise(observed: Floats, expected: Floats, neighbours: Floats, assumed_sd: float) -> Noise:
    """Estimate how regions' rates wander, from (year, region) events and those at national rates.

    Chance in the events themselves is no lasting change, so three-year sums are used where the
    series is long enough. With under three years, the spread is `assumed_sd`.
    """
    regions = observed.shape[1]
    known = is_known(observed)
    if known.sum() < 3 or regions < 2:
        return Noise(np.full(regions, assumed_sd if regions > 1 else 0.0), 0.9, 0.5)
    panel = np.log((observed + 0.5) / (expected + 0.5))
    smoothed = (panel[2:] + panel[1:-1] + panel[:-2]) / 3
    if known.sum() >= 10 and is_known(smoothed).sum() >= 3:
        panel = smoothed
    noise = fit_regional_noise(panel, neighbours)
    return Noise(np.full(regions, noise.sd), noise.persistence, noise.neighbour_correlation)


def relative_noise(noise: Noise, flow: Floats) -> Noise:
    """Turn noise in people a year into noise on the log of a (level, region, sex, cohort) flow."""
    sd = ratio(noise.sd, flow.sum(axis=(2, 3)).mean(axis=0))
    return replace(noise, sd=np.minimum(sd, _MOST_SD))


def shrunk_ratio(observed: Floats, expected: Floats) -> Floats:
    """Give each region's (first axis) observed over expected events, shrunk toward 1 where few.

    It is the empirical Bayes estimate ``(O + k) / (E + k)``, with ``1 / k`` the variance between
    regions that Poisson chance does not explain (Marshall 1991).
    """
    unexplained = np.sum((observed - expected) ** 2 / np.maximum(expected, 1e-9) - (expected > 0))
    weight = 1 / max(float(unexplained / max(expected.sum(), 1e-9)), 1e-4)
    return (observed + weight) / (expected + weight)


@dataclass(frozen=True, eq=False)
class MeanReversion:
    """The forecast of a panel of regions, from a recent level to a long-run one.

    The value ``h`` years ahead is ``long_run + (recent - long_run) persistence^h``. The recent
    level is exponentially smoothed. The long-run one is the region's own mean, shrunk toward the
    mean of all regions: ``all + shrinkage_factor steadiness (own - all)``. With ``d`` the region's
    yearly gap to all regions, its steadiness is ``(mean d / mean |d|)^2``: 1 if the gap has always
    had one sign, and near 0 if gains and losses have taken turns.

    Attributes
    ----------
    levels
        (level, region): the recent level and the long-run one.
    errors
        (year, years ahead, region): by how much the rule would have missed, from each past year.
        None where the panel is too short.
    """

    levels: Floats
    persistence: float
    shrinkage_factor: float
    errors: Floats | None

    @property
    def remark(self) -> Phrase:
        """Its parameters, for a note."""
        name = "remark.steady_assumed" if self.errors is None else "remark.steady_fitted"
        return Phrase(
            name, {"persistence": self.persistence, "shrinkage_factor": self.shrinkage_factor}
        )


def fit_mean_reversion(
    panel: Floats, sizes: Floats, counts: int, least_factor: float = 0.0
) -> MeanReversion:
    """Forecast a (year, region) panel of rates, which rests on `counts` population counts.

    The smoothing weight, the persistence and the shrinkage factor are those that would have
    forecast the panel's own past best, up to ten years ahead.
    """
    known = np.isfinite(panel)
    own = ratio(np.nancumsum(panel, axis=0), known.cumsum(axis=0), np.nan)
    common = ratio(np.nansum(own * sizes, axis=1), (np.isfinite(own) * sizes).sum(axis=1))[:, None]
    own = np.where(np.isnan(own), common, own)
    gaps = panel - ratio(*paired_sums(panel * sizes, sizes, axis=1))[:, None]
    steadiness = ratio(np.nancumsum(gaps, axis=0), np.nancumsum(np.abs(gaps), axis=0)) ** 2
    lasting = steadiness * (own - common)
    recent = {smoothing: _exponentially_smoothed(panel, smoothing, own) for smoothing in _SMOOTHING}
    padded = np.vstack([panel, np.full((len(_AHEAD), panel.shape[1]), np.nan)])
    future = padded[np.arange(len(panel))[:, None] + _AHEAD]
    future[np.broadcast_to((known.cumsum(axis=0) < 3)[:, None], future.shape)] = np.nan

    def errors(smoothing: float, persistence: float, shrinkage: float) -> Floats:
        long_run = (common + shrinkage * lasting)[:, None]
        forecast = (
            long_run + (recent[smoothing][:, None] - long_run) * persistence ** _AHEAD[:, None]
        )
        return np.asarray(future - forecast)

    is_long = min(is_known(panel).sum(), counts) >= _FEWEST_YEARS and bool(
        np.isfinite(future).any()
    )
    best = _ASSUMED
    if is_long:
        best = min(
            product(_SMOOTHING, _PERSISTENCE, [k for k in _SHRINKAGE if k >= least_factor]),
            key=lambda trial: float(np.nansum(np.abs(_accumulated(errors(*trial))))),
        )
    smoothing, persistence, shrinkage = best
    levels = np.stack([recent[smoothing][-1], (common + shrinkage * lasting)[-1]])
    return MeanReversion(levels, persistence, shrinkage, errors(*best) if is_long else None)


def error_noise(errors: Floats | None, neighbours: Floats, assumed_sd: float) -> Noise:
    """Find the AR(1) noise whose sums spread as a forecast's errors did, at every horizon.

    Each region's variance is halfway between its own and that of all regions.
    """
    if errors is None:
        return Noise(np.full(len(neighbours), assumed_sd), 0.8, 0.5)
    squares = _accumulated(errors) ** 2
    by_horizon = known_mean(squares.swapaxes(1, 2).reshape(-1, len(_AHEAD)), 0)
    seen = by_horizon > 0
    if not seen.any():
        return Noise(np.zeros(len(neighbours)), 0.0, 0.0)
    relative = (squares[:, seen] / by_horizon[seen, None]).reshape(-1, len(neighbours))
    trials = np.linspace(0, 0.95, 20)
    misfits = np.log(by_horizon[seen] / np.stack([_sum_variances(t)[seen] for t in trials]))
    best = misfits.var(axis=1).argmin()
    sd = np.sqrt(np.exp(misfits[best].mean()) * (known_mean(relative, 1) + 1) / 2)
    correlation = 0.0
    if is_known(errors[:, 0]).sum() >= 3:
        correlation = fit_regional_noise(errors[:, 0], neighbours).neighbour_correlation
    return Noise(sd, float(trials[best]), correlation)


def _accumulated(errors: Floats) -> Floats:
    is_unknown = np.isnan(errors)
    return np.where(is_unknown, np.nan, np.where(is_unknown, 0, errors).cumsum(axis=1))


def _sum_variances(persistence: float) -> Floats:
    """Give the variance of the first 1, 2, ... values' sum, of a unit AR(1) that starts at zero."""
    felt = np.cumsum(persistence ** (_AHEAD - 1))
    return np.asarray((1 - persistence**2) * np.cumsum(felt**2))


def _exponentially_smoothed(panel: Floats, smoothing: float, otherwise: Floats) -> Floats:
    means = np.empty_like(panel)
    level = np.full(panel.shape[1], np.nan)
    for year, values in enumerate(panel):
        moved = np.where(np.isnan(level), values, level + smoothing * (values - level))
        means[year] = level = np.where(np.isnan(values), level, moved)
    return np.where(np.isnan(means), otherwise, means)

"""Where regions' yearly balances are heading: from a recent level to a long-run one.

The forecast ``h`` years ahead is ``long_run + (recent - long_run) persistence^h``. The recent level
is an exponentially weighted mean. The long-run one keeps a part of the region's own mean, and takes
the rest from the mean of all regions. Those three numbers are the ones that would have forecast the
panel's own past best, up to ten years ahead, so nothing after the launch bears on them.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from regiopop.arrays import Floats
from regiopop.calibration.evidence import is_known, known_mean
from regiopop.demography.balancing import ratio
from regiopop.model.model import Noise
from regiopop.timeseries.regional import fit_regional_noise

#: With fewer yearly values than this, the three numbers and the noise are assumed.
FEWEST_YEARS = 10
_AHEAD = np.arange(1, 11)
_FRESHNESS = (1.0, 0.7, 0.5, 0.3)
_PERSISTENCE = (0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9)
_KEPT = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
_ASSUMED = (0.5, 0.8, 0.5)


@dataclass(frozen=True, eq=False)
class Outlook:
    """One panel's forecast.

    Attributes
    ----------
    phases
        (phase, region): the recent level and the long-run one.
    kept
        The part of a region's own mean that the long run keeps.
    errors
        (year, years ahead, region): by how much the rule would have missed, from each past year.
        None where the panel is too short.
    """

    phases: Floats
    persistence: float
    kept: float
    errors: Floats | None

    def __str__(self) -> str:
        how = "assumed, as the history is short" if self.errors is None else "fitted to the past"
        return (
            f"Each year {self.persistence:.0%} is left of the gap to a long run that keeps "
            f"{self.kept:.0%} of a region's own mean ({how})."
        )


def fit_outlook(panel: Floats, sizes: Floats, counts: int) -> Outlook:
    """Forecast a (year, region) panel of rates, which rests on `counts` population counts."""
    known = np.isfinite(panel)
    own = ratio(np.nancumsum(panel, axis=0), known.cumsum(axis=0), np.nan)
    common = ratio(np.nansum(own * sizes, axis=1), (np.isfinite(own) * sizes).sum(axis=1))[:, None]
    own = np.where(np.isnan(own), common, own)
    recent = {freshness: _weighted_means(panel, freshness, own) for freshness in _FRESHNESS}
    padded = np.vstack([panel, np.full((len(_AHEAD), panel.shape[1]), np.nan)])
    future = padded[np.arange(len(panel))[:, None] + _AHEAD]
    future[np.broadcast_to((known.cumsum(axis=0) < 3)[:, None], future.shape)] = np.nan

    def errors(freshness: float, fading: float, kept: float) -> Floats:
        long_run = (common + kept * (own - common))[:, None]
        forecast = long_run + (recent[freshness][:, None] - long_run) * fading ** _AHEAD[:, None]
        return np.asarray(future - forecast)

    is_long = min(is_known(panel).sum(), counts) >= FEWEST_YEARS and bool(np.isfinite(future).any())
    best = _ASSUMED
    if is_long:
        best = min(
            product(_FRESHNESS, _PERSISTENCE, _KEPT),
            key=lambda trial: float(np.nansum(np.abs(_accumulated(errors(*trial))))),
        )
    freshness, fading, kept = best
    phases = np.stack([recent[freshness][-1], (common + kept * (own - common))[-1]])
    return Outlook(phases, fading, kept, errors(*best) if is_long else None)


def error_noise(errors: Floats | None, neighbours: Floats, assumed_sd: float) -> Noise:
    """Find the AR(1) noise whose sums spread as an outlook's errors did, at every horizon.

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
    return np.where(np.isnan(errors), np.nan, np.nancumsum(errors, axis=1))


def _sum_variances(persistence: float) -> Floats:
    """Give the variance of the first 1, 2, ... values' sum, of a unit AR(1) that starts at zero."""
    felt = np.cumsum(persistence ** (_AHEAD - 1))
    return np.asarray((1 - persistence**2) * np.cumsum(felt**2))


def _weighted_means(panel: Floats, freshness: float, otherwise: Floats) -> Floats:
    means = np.empty_like(panel)
    level = np.full(panel.shape[1], np.nan)
    for year, values in enumerate(panel):
        moved = np.where(np.isnan(level), values, level + freshness * (values - level))
        means[year] = level = np.where(np.isnan(values), level, moved)
    return np.where(np.isnan(means), otherwise, means)

"""What a time-series process is, and the simplest ones, which carry on from the last value.

These are a constant, a random walk, a return to a long-run level, and a line through targets.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike

from regiopop.arrays import Floats
from regiopop.errors import InputError, listed

# An estimate nearer to 1 cannot be told from a random walk in a few decades of data.
MOST_PERSISTENCE = 0.95


class Process(Protocol):
    """A fitted yearly series: a frozen dataclass of plain numbers.

    Step 1 is the year after the last observation. All values are in the series' own units.
    """

    name: ClassVar[str]

    @property
    def last(self) -> float:
        """The last observed value."""

    def expected(self, steps: int) -> Floats:
        """Give the central trajectory, shape (steps,)."""

    def sample(self, steps: int, paths: int, rng: np.random.Generator) -> Floats:
        """Draw random trajectories around the central one, shape (paths, steps)."""


def observed_span(series: ArrayLike) -> Floats:
    """Cut a yearly series to its first and last observation; NaN between them is a gap."""
    values = np.asarray(series, dtype=np.float64)
    if values.ndim != 1:
        raise InputError(f"A series has one value a year; this one has shape {values.shape}.")
    if np.isinf(values).any():
        raise InputError("The series holds an infinite value. Mend it, or leave that year out.")
    seen = np.flatnonzero(~np.isnan(values))
    if not seen.size:
        raise InputError("The series has no observation. Give at least one year.")
    return values[seen[0] : seen[-1] + 1]


def bridged(values: Floats) -> Floats:
    """Fill gaps along the first axis with straight lines, and the ends with the nearest value."""
    columns = values.reshape(len(values), -1)
    is_seen, time = np.isfinite(columns), np.arange(len(values))[:, None]
    before = np.maximum.accumulate(np.where(is_seen, time, -1))
    after = np.minimum.accumulate(np.where(is_seen, time, len(values))[::-1])[::-1]
    year, at = np.nonzero(~is_seen & is_seen.any(axis=0))
    before, after = before[year, at], after[year, at]
    start, end = np.where(before < 0, after, before), np.where(after == len(values), before, after)
    slope = (columns[end, at] - columns[start, at]) / np.maximum(end - start, 1)
    filled = columns.copy()
    filled[year, at] = slope * (year - start) + columns[start, at]
    return filled.reshape(values.shape)


def horizons(steps: int) -> Floats:
    """Count the years ahead: 1, 2, ..., steps."""
    return np.arange(1.0, steps + 1)


def responses(shocks: Floats, weights: Floats) -> Floats:
    """Add up shocks (paths, steps), each felt with `weights[k]` after `k` years."""
    lag = np.arange(len(weights)) - np.arange(len(weights))[:, None]
    return shocks @ np.where(lag >= 0, weights[lag], 0.0)


@dataclass(frozen=True)
class Constant:
    """The last value, for ever and with no uncertainty."""

    name: ClassVar[str] = "constant"
    last: float

    def expected(self, steps: int) -> Floats:
        """Give the central trajectory, shape (steps,)."""
        return np.full(steps, self.last, dtype=np.float64)

    def sample(self, steps: int, paths: int, rng: np.random.Generator) -> Floats:  # noqa: ARG002
        """Repeat the central trajectory, shape (paths, steps)."""
        return np.full((paths, steps), self.last, dtype=np.float64)


def fit_constant(series: Floats) -> Constant:
    """Hold the last value."""
    return Constant(float(series[-1]))


@dataclass(frozen=True)
class RandomWalk:
    """``x[t] = x[t-1] + drift + sd e[t]``; each path draws its own drift, with `drift_sd`."""

    name: ClassVar[str] = "random-walk"
    last: float
    drift: float
    sd: float
    drift_sd: float = 0.0

    def expected(self, steps: int) -> Floats:
        """Give the central trajectory, shape (steps,)."""
        return self.last + self.drift * horizons(steps)

    def sample(self, steps: int, paths: int, rng: np.random.Generator) -> Floats:
        """Draw random trajectories, shape (paths, steps)."""
        drift_error = rng.normal(0, self.drift_sd, (paths, 1))
        shocks = rng.normal(0, self.sd, (paths, steps))
        return self.expected(steps) + np.cumsum(drift_error + shocks, axis=1)


def fit_random_walk(series: Floats, *, drift: float | None = None) -> RandomWalk:
    """Estimate the mean yearly change (unless `drift` is given) and the spread around it.

    A change over a gap of `g` years has `g` times the drift and `g` times the variance. Two
    points cannot tell drift from noise, so their one change is taken as noise.
    """
    seen = np.flatnonzero(~np.isnan(series))
    changes, gaps = np.diff(series[seen]), np.diff(seen)
    is_estimated = drift is None and len(changes) > 1
    slope = float(changes.sum() / gaps.sum()) if is_estimated else float(drift or 0)
    freedom = max(len(changes) - is_estimated, 1)
    sd = float(np.sqrt(np.sum((changes - slope * gaps) ** 2 / gaps) / freedom))
    drift_sd = sd / float(np.sqrt(gaps.sum())) if is_estimated else 0.0
    return RandomWalk(float(series[-1]), slope, sd, drift_sd)


@dataclass(frozen=True)
class MeanReverting:
    """``x[t] = level + persistence (x[t-1] - level) + sd e[t]``.

    Each path draws its own long-run level, with `level_sd`.
    """

    name: ClassVar[str] = "mean-reverting"
    last: float
    level: float
    persistence: float
    sd: float
    level_sd: float = 0.0

    def expected(self, steps: int) -> Floats:
        """Give the central trajectory, shape (steps,)."""
        return self.level + (self.last - self.level) * self.persistence ** horizons(steps)

    def sample(self, steps: int, paths: int, rng: np.random.Generator) -> Floats:
        """Draw random trajectories, shape (paths, steps)."""
        ahead = horizons(steps)
        level_error = rng.normal(0, self.level_sd, (paths, 1)) * (1 - self.persistence**ahead)
        shocks = rng.normal(0, self.sd, (paths, steps))
        noise = responses(shocks, self.persistence ** (ahead - 1))
        return self.expected(steps) + level_error + noise


def fit_mean_reverting(
    series: Floats, *, level: float | None = None, persistence: float | None = None
) -> MeanReverting:
    """Estimate whichever of the long-run level and the persistence is not given.

    The level is the series' mean. The persistence is the least-squares slope of one year's
    deviation on the one before, plus its small-sample bias ``(1 + 3 slope) / n`` (Kendall 1954),
    kept within 0 and 0.95. With fewer than three pairs of years it is taken as 0.5.
    """
    if persistence is not None and not 0 <= persistence <= 1:
        raise InputError(f"A persistence lies between 0 and 1; got {persistence}.")
    centre = float(np.nanmean(series)) if level is None else float(level)
    before, after = series[:-1] - centre, series[1:] - centre
    paired = ~np.isnan(before + after)
    before, after = before[paired], after[paired]
    freedom = len(before) - (level is None) - (persistence is None)
    if persistence is None:
        persistence = 0.5
        if len(before) >= 3 and before.any():
            slope = before @ after / (before @ before)
            bias = (1 + 3 * slope if level is None else 2 * slope) / len(before)
            persistence = float(np.clip(slope + bias, 0, MOST_PERSISTENCE))
    sd = float(np.sqrt(np.sum((after - persistence * before) ** 2) / max(freedom, 1)))
    level_sd = 0.0
    if level is None and persistence < 1:
        spread = sd / np.sqrt(1 - persistence**2)
        level_sd = float(spread * np.sqrt(variance_of_mean(persistence, len(series))))
    return MeanReverting(float(series[-1]), centre, float(persistence), sd, level_sd)


def variance_of_mean(persistence: float, years: int) -> float:
    """Give the variance of the mean of `years` values of an AR(1) series of variance 1."""
    lag = np.arange(1, years)
    return float(1 + 2 * np.sum((1 - lag / years) * persistence**lag)) / years


def through_targets(
    last_year: int, last: float, targets: Mapping[int, float], years: ArrayLike
) -> Floats:
    """Join the last observation and the targets by straight lines, and hold the last target.

    >>> through_targets(2024, 1.0, {2026: 2.0}, [2025, 2026, 2027])
    array([1.5, 2. , 2. ])
    """
    past = sorted(year for year in targets if year <= last_year)
    if past:
        raise InputError(
            f"A target is set for {listed(past)}, but the observations run to {last_year}. "
            f"Set targets for {last_year + 1} or later."
        )
    knots, values = zip(*sorted({last_year: last, **targets}.items()), strict=True)
    return np.asarray(np.interp(np.asarray(years, dtype=np.float64), knots, values))

"""Processes that keep within bounds.

The uniform steps are those of Casas, Gutiérrez and Núñez. The logistic curve toward a ceiling is
INE's trajectory of life expectancy (Díaz 2022, section 3.4).
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from regiopop.arrays import Floats
from regiopop.errors import InputError, unknown
from regiopop.timeseries.process import RandomWalk, bridged, fit_random_walk, horizons

# Least width, most width and share downward, for five years; and the level of fresh draws.
PRESETS: dict[str, tuple[float, float, float, float | None]] = {
    "tfr": (0.0, 0.5, 0.25, None),
    "e0": (1.0, 2.5, 0.25, None),
    "net-migration": (20_000.0, 20_000.0, 0.5, 160_000.0),
}

FEWEST_YEARS = 4
HIGHEST_CEILING = 150.0


@dataclass(frozen=True)
class BoundedSteps:
    """Every `period` years, draw a width ``x`` and a step from ``(-alpha x, (1 - alpha) x)``.

    Both are uniform, the width between `least_width` and `most_width`. The step is spread evenly
    over the years of its period. With a `level`, steps do not add up: each period stands at the
    level plus its own step, which is how the paper treats migration.
    """

    name: ClassVar[str] = "bounded-steps"
    last: float
    least_width: float
    most_width: float
    alpha: float
    level: float | None = None
    period: int = 5

    def expected(self, steps: int) -> Floats:
        """Give the central trajectory, shape (steps,)."""
        step = (self.least_width + self.most_width) / 2 * (0.5 - self.alpha)
        if self.level is not None:
            return np.full(steps, self.level + step)
        return self.last + step / self.period * horizons(steps)

    def sample(self, steps: int, paths: int, rng: np.random.Generator) -> Floats:
        """Draw random trajectories, shape (paths, steps)."""
        shape = (paths, -(-steps // self.period))
        width = rng.uniform(self.least_width, self.most_width, shape)
        step = np.repeat(width * (rng.random(shape) - self.alpha), self.period, axis=1)[:, :steps]
        if self.level is not None:
            return self.level + step
        return self.last + np.cumsum(step, axis=1) / self.period


def fit_bounded_steps(
    series: Floats,
    *,
    preset: str | None = None,
    widths: tuple[float, float] | None = None,
    alpha: float | None = None,
    level: float | None = None,
    period: int = 5,
) -> BoundedSteps:
    """Start from the last value, with the constants given, else the preset's, else estimates.

    The presets (``tfr``, ``e0``, ``net-migration``) are the paper's, for Spain in 1996, in
    children, years and people. Estimates make the step span the series' own changes over a period,
    from the least to the most and always including zero.
    """
    if preset is None:
        values = bridged(series)
        lag = min(period, len(values) - 1)
        changes = (values[lag:] - values[: len(values) - lag]) * period / max(lag, 1)
        down, up = -min(changes.min(), 0.0), max(changes.max(), 0.0)
        least = most = float(down + up)
        share, centre = float(down / most) if most else 0.5, None
    elif preset in PRESETS:
        least, most, share, centre = PRESETS[preset]
    else:
        raise unknown("preset of bounded steps", preset, PRESETS)
    least, most = (least, most) if widths is None else widths
    share = share if alpha is None else alpha
    if not (0 <= least <= most and 0 <= share <= 1 and period >= 1):
        raise InputError(
            "Bounded steps need widths with 0 <= least <= most, alpha between 0 and 1 and a period "
            f"of at least 1; got {least}, {most}, {share} and {period}."
        )
    centre = centre if level is None else level
    return BoundedSteps(float(series[-1]), least, most, share, centre, period)


@dataclass(frozen=True)
class Logistic:
    """``x = floor + (ceiling - floor) / (1 + exp(logit + slope h))``, `h` years ahead.

    What the curve misses the last observation by fades out evenly in `fade` years. Random paths
    add a random walk (`sd`, `slope_sd`) to the logit, so the central trajectory is their median.
    """

    name: ClassVar[str] = "logistic"
    last: float
    floor: float
    ceiling: float
    logit: float
    slope: float
    sd: float
    slope_sd: float
    fade: int = 20

    def expected(self, steps: int) -> Floats:
        """Give the central trajectory, shape (steps,)."""
        return self._values(self.logit + self.slope * horizons(steps))

    def sample(self, steps: int, paths: int, rng: np.random.Generator) -> Floats:
        """Draw random trajectories, shape (paths, steps)."""
        walk = RandomWalk(self.logit, self.slope, self.sd, self.slope_sd)
        return self._values(walk.sample(steps, paths, rng))

    def _values(self, logits: Floats) -> Floats:
        span = self.ceiling - self.floor
        miss = self.last - self.floor - span / (1 + np.exp(self.logit))
        left = np.maximum(1 - horizons(logits.shape[-1]) / self.fade, 0)
        return np.asarray(self.floor + span * (1 - np.tanh(logits / 2)) / 2 + miss * left)


def fit_logistic(
    series: Floats,
    *,
    ceiling: float = 100.0,
    target: tuple[int, float] | None = None,
    fade: int = 20,
) -> Logistic | RandomWalk:
    """Regress ``ln((ceiling - x) / (x - floor))`` on time, with the floor that fits best.

    With a `target` of (years ahead, value) the ceiling is instead the one that leads there, which
    is how INE uses its survey of experts. INE fades the last miss in 20 years for women and 40
    for men. A series of under four years, or a flat one, gets the random walk with drift.
    """
    if np.count_nonzero(~np.isnan(series)) < FEWEST_YEARS or np.nanstd(series) < 1e-9:
        return fit_random_walk(series)
    highest = float(np.nanmax(series))
    if target is None:
        if ceiling <= highest:
            raise InputError(
                f"The ceiling of {ceiling:g} is not above the series, which reaches {highest:g}. "
                "Raise it, or choose another process."
            )
        return _fit_under(series, ceiling, fade)
    from scipy.optimize import brentq

    def miss(trial: float) -> float:
        return float(_fit_under(series, trial, fade).expected(target[0])[-1]) - target[1]

    low, high = highest + 0.01, max(HIGHEST_CEILING, 2 * highest)
    if miss(low) * miss(high) > 0:
        raise InputError(
            f"No logistic curve through the series reaches {target[1]:g} in {target[0]} years. "
            f"Choose a target between {miss(low) + target[1]:.1f} and {miss(high) + target[1]:.1f}."
        )
    return _fit_under(series, brentq(miss, low, high), fade)


def _fit_under(series: Floats, ceiling: float, fade: int) -> Logistic:
    seen = np.flatnonzero(~np.isnan(series))
    values, time = series[seen, None], seen - seen[-1]
    room = values.min() if values.min() > 0 else np.ptp(values)
    floors = values.min() - room * np.geomspace(0.002, 1, 400)
    logits = np.log((ceiling - values) / (values - floors))
    slopes, intercepts = np.polyfit(time, logits, 1)
    fitted = floors + (ceiling - floors) / (1 + np.exp(intercepts + slopes * time[:, None]))
    best = np.argmin(np.sum((fitted - values) ** 2, axis=0))
    # A year's change in the logit is largest near the floor: take the spread where we stand now.
    last = float(series[-1])
    stretch = (ceiling - floors[best]) / ((ceiling - last) * (last - floors[best]))
    sd = float(fit_random_walk(series).sd * stretch)
    return Logistic(
        last=last,
        floor=float(floors[best]),
        ceiling=float(ceiling),
        logit=float(intercepts[best]),
        slope=float(slopes[best]),
        sd=sd,
        slope_sd=sd / float(np.sqrt(len(series) - 1)),
        fade=fade,
    )

"""INE's course of life expectancy: a logistic curve toward a ceiling (Díaz 2022, section 3.4)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from regiopop.arrays import Floats
from regiopop.errors import InputError
from regiopop.timeseries.process import horizons
from regiopop.timeseries.walks import RandomWalk, fit_random_walk

FEWEST_YEARS = 4
HIGHEST_CEILING = 150.0


@dataclass(frozen=True)
class Logistic:
    """``x = floor + (ceiling - floor) / (1 + exp(logit + slope h))``, `h` years ahead.

    What the curve misses the last observation by fades out evenly in `fade` years. Random paths
    add a random walk (`sd`, `slope_sd`) to the logit, so the central course is their median.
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
        """Give the central course, shape (steps,)."""
        return self._values(self.logit + self.slope * horizons(steps))

    def sample(self, steps: int, paths: int, rng: np.random.Generator) -> Floats:
        """Draw random courses, shape (paths, steps)."""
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

"""Bounded uniform steps (Casas, Gutiérrez and Núñez)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from regiopop.arrays import Floats
from regiopop.errors import InputError, unknown
from regiopop.timeseries.process import bridged, horizons

# Least width, most width and share downward, for five years; and the level of fresh draws.
PRESETS: dict[str, tuple[float, float, float, float | None]] = {
    "tfr": (0.0, 0.5, 0.25, None),
    "e0": (1.0, 2.5, 0.25, None),
    "net-migration": (20_000.0, 20_000.0, 0.5, 160_000.0),
}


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
        """Give the central course, shape (steps,)."""
        step = (self.least_width + self.most_width) / 2 * (0.5 - self.alpha)
        if self.level is not None:
            return np.full(steps, self.level + step)
        return self.last + step / self.period * horizons(steps)

    def sample(self, steps: int, paths: int, rng: np.random.Generator) -> Floats:
        """Draw random courses, shape (paths, steps)."""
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

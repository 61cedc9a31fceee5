"""What every time-series process offers, and the checks that their fits share."""

from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike

from regiopop.arrays import Floats
from regiopop.errors import InputError


class Process(Protocol):
    """A fitted yearly series: a frozen dataclass of plain numbers.

    Step 1 is the year after the last observation. All values are in the series' own units.
    """

    name: ClassVar[str]

    @property
    def last(self) -> float:
        """The last observed value."""

    def expected(self, steps: int) -> Floats:
        """Give the central course, shape (steps,)."""

    def sample(self, steps: int, paths: int, rng: np.random.Generator) -> Floats:
        """Draw random courses around the central one, shape (paths, steps)."""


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
    columns = values.reshape(len(values), -1).copy()
    time = np.arange(len(values))
    for column in columns.T:
        seen = np.isfinite(column)
        if seen.any():
            column[:] = np.interp(time, time[seen], column[seen])
    return columns.reshape(values.shape)


def horizons(steps: int) -> Floats:
    """Count the years ahead: 1, 2, ..., steps."""
    return np.arange(1.0, steps + 1)


def responses(shocks: Floats, weights: Floats) -> Floats:
    """Add up shocks (paths, steps), each felt with `weights[k]` after `k` years."""
    lag = np.arange(len(weights)) - np.arange(len(weights))[:, None]
    return shocks @ np.where(lag >= 0, weights[lag], 0.0)

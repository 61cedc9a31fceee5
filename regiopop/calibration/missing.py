"""Arrays in which NaN is what was not observed: finding, linking and summing what was."""

from collections.abc import Iterable

import numpy as np

from regiopop.arrays import Floats, Mask
from regiopop.demography.ages import Groups
from regiopop.timeseries.process import bridged


def is_known(values: Floats) -> Mask:
    """Mark the years (first axis) in which anything was observed."""
    return np.asarray(np.isfinite(values).reshape(len(values), -1).any(axis=1))


def is_complete(values: Floats) -> Mask:
    """Mark each (..., sex, age) schedule that has no gap."""
    return np.asarray(np.isfinite(values).all(axis=(-2, -1)))


def between_known(known: Mask) -> Mask:
    """Mark the years (first axis) from each series' first known one to its last."""
    return np.asarray((known.cumsum(axis=0) > 0) & (known[::-1].cumsum(axis=0)[::-1] > 0))


def first_known(arrays: Iterable[Floats], shape: tuple[int, ...]) -> Floats:
    """Take each value from the first array that has it."""
    values = np.full(shape, np.nan)
    for array in arrays:
        values = np.where(np.isnan(values), array, values)
    return values


def linked(series: Iterable[Floats]) -> Floats:
    """Extend the first series by the changes of the others, each shifted to meet it.

    Series of different definitions keep their trend but not their level: a missing year takes
    the shift of the nearest year that both have. Pass logarithms to link by ratios.
    """
    values, *others = series
    for other in others:
        values = np.where(np.isnan(values), other + np.nan_to_num(bridged(values - other)), values)
    return values


def known_mean(values: Floats, otherwise: float = np.nan) -> Floats:
    """Average what is known along the first axis."""
    count = np.isfinite(values).sum(axis=0)
    return np.where(count > 0, np.nansum(values, axis=0) / np.maximum(count, 1), otherwise)


def only_in(years: Mask, values: Floats) -> Floats:
    """Blank all but the marked `years`, which are by (year,) or by (year, region)."""
    return np.where(np.expand_dims(years, tuple(range(years.ndim, values.ndim))), values, np.nan)


def paired_sums(observed: Floats, expected: Floats, axis: int = 0) -> tuple[Floats, Floats]:
    """Sum observed events, and what they are set against, over the cells that were observed."""
    return np.nansum(observed, axis=axis), np.where(np.isnan(observed), 0, expected).sum(axis=axis)


def single_ages(groups: Groups, template: Floats) -> Floats:
    """Split along `template` whatever (..., sex, age) is complete, and leave the rest NaN."""
    values = np.full(groups.values.shape, np.nan)
    known = is_complete(groups.values)
    if known.any():
        values[known] = groups[known].split(np.broadcast_to(template, values.shape)[known])
    return values

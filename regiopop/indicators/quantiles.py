"""Quantiles over random paths."""

from functools import cache

import numpy as np

from regiopop.arrays import Floats, Indices
from regiopop.outcome import QUANTILES

_LEVELS = np.array(list(QUANTILES.values()))


def quantiles(values: Floats, *, unbiased: bool = False) -> Floats:
    """Give `QUANTILES` over the last axis, which is sorted in place. NaN counts as highest.

    They are NumPy's default ones or, if `unbiased`, its ``normal_unbiased`` ones, which can be
    averaged over batches of paths without narrowing the range. A sort is several times as fast as
    `numpy.quantile` on many short rows.
    """
    values.sort(axis=-1)
    below, above, past = _positions(values.shape[-1], unbiased=unbiased)
    low, high = values.take(below, axis=-1), values.take(above, axis=-1)
    found: Floats = low + (high - low) * past
    return found


@cache
def _positions(count: int, *, unbiased: bool) -> tuple[Indices, Indices, Floats]:
    position = _LEVELS * (count + 0.25) - 0.625 if unbiased else _LEVELS * (count - 1)
    position = np.clip(position, 0, count - 1)
    return np.floor(position).astype(int), np.ceil(position).astype(int), position % 1

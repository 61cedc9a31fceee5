"""Quantiles over random paths."""

import numpy as np

from regiopop.migration.arrays import Floats
from regiopop.projection.outcome import QUANTILES

_LEVELS = np.array(list(QUANTILES.values()))


def quantiles(values: Floats, *, unbiased: bool = False) -> Floats:
    """Give `QUANTILES` over the last axis, which is sorted in place. NaN counts as highest.

    They are NumPy's default ones or, if `unbiased`, its ``normal_unbiased`` ones, which can be
    averaged over batches of paths without narrowing the range. A sort is several times as fast as
    `numpy.quantile` on many short rows.
    """
    values.sort(axis=-1)
    count = values.shape[-1]
    position = _LEVELS * (count + 0.25) - 0.625 if unbiased else _LEVELS * (count - 1)
    position = np.clip(position, 0, count - 1)
    low, high = (
        values[..., np.floor(position).astype(int)],
        values[..., np.ceil(position).astype(int)],
    )
    found: Floats = low + (high - low) * (position % 1)
    return found

"""Two rescalings that the migration laws share."""

import numpy as np

from regiopop.arrays import Floats


def row_shares(weights: Floats) -> Floats:
    """Divide each row by its sum; a row of zeros stays zero."""
    total = weights.sum(axis=-1, keepdims=True)
    shares: Floats = weights / np.where(total > 0, total, 1)
    return shares


def z_scores(values: Floats) -> Floats:
    """Return the z-scores of ``ln(1 + x)`` along the last axis; zeros where all are alike.

    Negative values, which Barral (2022) does not meet, go through ``-ln(1 - x)``.
    """
    logs = np.copysign(np.log1p(np.abs(values)), values)
    logs = logs - logs[..., :1]  # so that equal values leave no rounding error to magnify
    logs -= logs.sum(axis=-1, keepdims=True) / logs.shape[-1]
    spread = np.sqrt(np.vecdot(logs, logs)[..., None] / logs.shape[-1])
    scores: Floats = logs / np.where(spread > 0, spread, 1)
    return scores

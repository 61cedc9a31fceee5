"""The course through a user's targets."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from regiopop.arrays import Floats
from regiopop.errors import InputError, listed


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

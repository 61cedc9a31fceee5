"""Growth curves of a total."""

import numpy as np
from numpy.typing import ArrayLike

from regiopop.processes.process import Floats


def straight_line(earlier: ArrayLike, later: ArrayLike, gap: float, ahead: float) -> Floats:
    """Carry on the change between two counts `gap` years apart for `ahead` more years.

    >>> straight_line([100], [120], gap=10, ahead=5)
    array([130.])
    """
    last = np.asarray(later, dtype=np.float64)
    return np.asarray(last + (last - np.asarray(earlier)) * ahead / gap)

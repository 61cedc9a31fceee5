"""The types of the package's arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

#: In double precision, but for random paths, which run in single.
Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
#: By name, as an ``.npz`` file holds them.
Arrays = dict[str, np.ndarray[Any, Any]]

"""One whole number for each row's labels, so that long tables are sorted and grouped quickly.

pandas would hash every label of every column each time, which takes seconds for millions of rows.
"""

import numpy as np
import pandas as pd

from regiopop.arrays import Indices

_LARGEST_KEY = 2**62


def row_keys(labels: pd.DataFrame) -> Indices:
    """Give rows numbers that are equal, and in order, as their labels are. Some go unused.

    >>> labels = pd.DataFrame({"year": [2021, 2020, 2021], "sex": ["male", "male", "female"]})
    >>> row_keys(labels).argsort()
    array([1, 2, 0])
    """
    keys, size = np.zeros(len(labels), dtype=np.int64), 1
    for _, column in labels.items() if len(labels) else ():
        codes = _codes(column)
        # One more, for the -1 of a missing label.
        count = int(codes.max()) + 2
        if size * count > _LARGEST_KEY:
            keys, size = pd.factorize(keys, sort=True)[0], len(keys)
        keys *= count
        keys += codes
        keys += 1
        size *= count
    return keys


def has_repeats(keys: Indices) -> bool:
    """Tell whether any key stands twice."""
    in_order = keys if (keys[1:] > keys[:-1]).all() else np.sort(keys)
    return bool((in_order[1:] == in_order[:-1]).any())


def distinct_rows(labels: pd.DataFrame) -> tuple[pd.DataFrame, Indices]:
    """Return the distinct rows in order, and each row's position among them.

    >>> rows, positions = distinct_rows(pd.DataFrame({"year": [2021, 2020, 2021]}))
    >>> rows["year"].tolist(), positions
    ([2020, 2021], array([1, 0, 1]))
    """
    positions, found = _factorized(row_keys(labels))
    example = np.empty(found, dtype=int)
    example[positions] = np.arange(len(labels))
    return labels.iloc[example].reset_index(drop=True), positions


def _codes(column: pd.Series) -> np.ndarray:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return np.asarray(column.array.codes)
    values = np.asarray(column)
    if values.dtype.kind in "iu" and np.ptp(values) < len(values):
        return np.asarray(values - values.min())
    return _factorized(values)[0]


def _factorized(values: np.ndarray) -> tuple[Indices, int]:
    """Give each value's rank, and count the ranks. A run of equal values is looked up once."""
    starts = np.flatnonzero(np.append(len(values) > 0, values[1:] != values[:-1]))
    has_runs = 2 * len(starts) < len(values)
    codes, found = pd.factorize(values[starts] if has_runs else values, sort=True)
    return np.repeat(codes, np.diff(starts, append=len(values))) if has_runs else codes, len(found)

"""CSV files of half a million rows, written faster than by pandas (benchmarks/long_csv.py).

Each column becomes a matrix of bytes, a row a cell, padded with zeros. Side by side and without
the padding, these matrices are the file.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regiopop.arrays import Floats, Indices
from regiopop.io.writing import as_text, write_csv

Bytes = NDArray[np.uint8]

_ROWS_AT_ONCE = 20_000
_LARGEST = 1e18  # whole parts are held as 64-bit integers


def write_long_csv(frame: pd.DataFrame, file: Path, decimals: int) -> None:
    """Write as `write_csv` does, with floats rounded to `decimals` and no trailing zeros."""
    if (frame.select_dtypes(float).abs() >= _LARGEST).any(axis=None):
        write_csv(frame.round(decimals), file)
        return
    columns: list[tuple[NDArray[Any], Bytes | None]] = [
        (column.to_numpy(), None) if column.dtype.kind == "f" else _coded(column)
        for _, column in frame.items()
    ]
    with file.open("wb") as stream:
        stream.write((",".join(frame.columns) + "\n").encode())
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            parts = []
            for values, labels in columns:
                some = values[start : start + _ROWS_AT_ONCE]
                cells = _numbers(some, decimals) if labels is None else labels[some]
                parts += [cells, np.full((len(cells), 1), ord(","), dtype=np.uint8)]
            lines = np.hstack(parts)
            lines[:, -1] = ord("\n")
            stream.write(lines[lines != 0].tobytes())


def _coded(column: pd.Series) -> tuple[NDArray[np.intp], Bytes]:
    """Give each cell's position among the column's distinct labels, and those labels."""
    positions, distinct = column.factorize(use_na_sentinel=False)
    texts = as_text(pd.DataFrame({"label": distinct}))["label"].fillna("").map(str)
    quoted = (
        '"' + text.replace('"', '""') + '"' if re.search('[",\r\n]', text) else text
        for text in texts
    )
    labels = np.array([text.encode() for text in quoted], dtype=bytes)
    return positions, labels.view(np.uint8).reshape(len(labels), labels.itemsize)


def _numbers(values: Floats, decimals: int) -> Bytes:
    """Spell numbers; NaN is an empty cell."""
    sizes = np.abs(np.nan_to_num(values.astype(np.float64)))
    whole = sizes.astype(np.int64)
    carry, fraction = np.divmod(
        np.rint((sizes - whole) * 10**decimals).astype(np.int64), 10**decimals
    )
    whole += carry
    point = len(str(whole.max())) + 1
    cells = np.zeros((point + 1 + decimals, len(values)), dtype=np.uint8)
    cells[0] = ord("-") * ((values < 0) & (whole + fraction > 0))
    cells[point] = ord(".") * (fraction > 0)
    is_shown = np.zeros(len(values), dtype=bool)
    for position in range(point + decimals, point, -1):
        fraction, digit = _last_digit(fraction)
        is_shown |= digit > 0
        cells[position] = (digit + ord("0")) * is_shown
    for position in range(point - 1, 0, -1):
        is_shown = (whole > 0) | (position == point - 1)
        whole, digit = _last_digit(whole)
        cells[position] = (digit + ord("0")) * is_shown
    cells[:, np.isnan(values)] = 0
    return cells.T


def _last_digit(numbers: Indices) -> tuple[Indices, Bytes]:
    # NumPy divides by a constant far faster than it takes a remainder.
    rest = numbers // 10
    return rest, (numbers - 10 * rest).astype(np.uint8)

"""CSV files of half a million rows, written faster than by pandas (benchmarks/long_csv.py).

A line is made of pieces, such as a label or four digits, each looked up in a short table of texts.
NumPy pads texts to one width with zero bytes. Side by side and without those, they are the file.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regiopop.arrays import Floats
from regiopop.io.writing import guarded, write_csv

Texts = NDArray[np.bytes_]

_ROWS_AT_ONCE = 20_000
_LARGEST = 1e18  # whole parts are held as 64-bit integers
_DIGITS, _BASE = 4, 10_000
_GROUPS = [b"%04d" % number for number in range(_BASE)]
# At a number, its digits without the zeros at one end. `_BASE` further on, all four.
_FIRST_DIGITS = np.array([group.lstrip(b"0") for group in _GROUPS] + _GROUPS)
_LAST_DIGITS = np.array([group.rstrip(b"0") for group in _GROUPS] + _GROUPS)
_POINTS = np.array([b"", b".", b"0", b"0."])


def write_long_csv(frame: pd.DataFrame, file: Path, decimals: int) -> None:
    """Write as `write_csv` does, with floats rounded to `decimals` and no trailing zeros.

    Labels are written fastest from categorical columns.
    """
    if (frame.select_dtypes(float).abs() >= _LARGEST).any(axis=None):
        write_csv(frame.round(decimals), file)
        return
    # Each cell begins with what parts it from the one before.
    starts = [b"\n"] + [b","] * (frame.shape[1] - 1)
    columns: list[tuple[NDArray[Any], Texts | None]] = [
        (column.to_numpy(np.float64), None) if column.dtype.kind == "f" else _coded(column, start)
        for start, (_, column) in zip(starts, frame.items(), strict=True)
    ]
    with file.open("wb") as stream:
        stream.write(",".join(frame.columns).encode())
        for row in range(0, len(frame), _ROWS_AT_ONCE):
            pieces: list[Texts] = []
            for start, (values, labels) in zip(starts, columns, strict=True):
                some = values[row : row + _ROWS_AT_ONCE]
                pieces += _spelt(some, decimals, start) if labels is None else [labels.take(some)]
            stream.write(np.rec.fromarrays(pieces).tobytes().translate(None, delete=b"\0"))
        stream.write(b"\n")


def _coded(column: pd.Series, start: bytes) -> tuple[NDArray[Any], Texts]:
    """Give each cell's position among the column's distinct labels, and those labels."""
    coded = pd.Categorical(column)
    # A missing label has the position -1.
    texts = [*(str(guarded(label)) for label in coded.categories), ""]
    quoted = (
        '"' + text.replace('"', '""') + '"' if re.search('[",\r\n]', text) else text
        for text in texts
    )
    return coded.codes, np.array([start + text.encode() for text in quoted], dtype=bytes)


def _spelt(values: Floats, decimals: int, start: bytes) -> Iterator[Texts]:
    """Give the pieces of numbers, from left to right. NaN is an empty cell."""
    sizes = np.fmax(np.abs(values), 0)
    whole = sizes.astype(np.int64)
    fraction = np.rint((sizes - whole) * 10**decimals).astype(np.int64)
    rounds_up = fraction == 10**decimals
    whole[rounds_up] += 1
    fraction[rounds_up] = 0

    is_negative = (values < 0) & (whole + fraction > 0)
    yield np.array([start, start + b"-"]).take(is_negative)
    above = np.zeros_like(whole)
    for group in reversed(range(math.ceil(len(str(whole.max())) / _DIGITS))):
        so_far = whole // _BASE**group
        yield _FIRST_DIGITS.take(so_far - _BASE * above + _BASE * (above > 0))
        above = so_far
    needs_zero = (whole == 0) & ~np.isnan(values)
    yield _POINTS.take(2 * needs_zero + (fraction > 0))
    rest = fraction * 10 ** (-decimals % _DIGITS)
    for group in reversed(range(math.ceil(decimals / _DIGITS))):
        digits = rest // _BASE**group
        rest -= digits * _BASE**group
        yield _LAST_DIGITS.take(digits + _BASE * (rest > 0))

"""Spreadsheets from Eurostat's Data Browser: a sheet for each slice, a flag beside each figure."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from regiopop.errors import InputError
from regiopop.io.columns import Columns
from regiopop.io.labels import cell_text

_AXIS = re.compile(r"(\w+) \((Codes|Labels)\)")
_CODED = re.compile(r".* \[([^\]]+)\]")
_TOP = 40


def find_slices(sheets: Iterable[pd.DataFrame]) -> list[pd.DataFrame]:
    """Return the sheets in this layout, which has a row such as ``GEO (Labels)`` alone."""
    return [cells for cells in sheets if _stub_row(cells) is not None]


def read_slices(slices: list[pd.DataFrame], blank: Columns) -> Columns:
    """Join the sheets into one row a figure, with codes where the sheets have them."""
    frames = [_read_slice(cells) for cells in slices]
    if any(list(frame) != list(frames[0]) for frame in frames):
        raise InputError(f"{blank.file}: its sheets differ in layout. Choose one with --sheet.")
    return replace(blank, cells=pd.concat(frames), usual_decimal=".").tidy(["value"])


def _stub_row(cells: pd.DataFrame) -> int | None:
    """Find the row that names the columns of labels, right under the headings."""
    for place, first in enumerate(cells.iloc[1:_TOP, 0], 1):
        if _AXIS.fullmatch(cell_text(first)):
            texts = [cell_text(cell) for cell in cells.iloc[place]]
            if all(map(_AXIS.fullmatch, filter(None, texts))) and not texts[-1]:
                return place
    return None


def _read_slice(cells: pd.DataFrame) -> pd.DataFrame:
    stub_row = _stub_row(cells) or 0
    top = [[cell_text(cell) for cell in row] for row in cells.iloc[: stub_row + 1].to_numpy()]
    stubs = [text for text in top.pop() if text]
    headers: list[list[str]] = []
    while top and top[-1][0]:
        headers.insert(0, top.pop())
    places = [
        place
        for place in range(len(stubs), cells.shape[1])
        if any(header[place] for header in headers)
    ]
    body = cells.iloc[stub_row + 1 :].assign(beyond="")
    body = body[(body.iloc[:, 0].map(cell_text) != "").cummin()]
    size = len(body) * len(places)

    columns: dict[str, np.ndarray] = {}
    for row in top:  # such as "Sex", "", "Females"
        if row[0] and row[2:] and row[2] and not row[1]:
            columns[_code(row[0]).lower()] = np.full(size, _code(row[2]), dtype=object)
    axes = [
        (name, np.repeat(body.iloc[:, at].to_numpy(), len(places))) for at, name in enumerate(stubs)
    ]
    for header in headers:
        labels = pd.Series([header[place] or None for place in places], dtype=object).ffill()
        axes.append((header[0], np.tile(labels.to_numpy(), len(body))))
    for name, labels in axes:
        dimension = name.partition(" (")[0].lower()
        if dimension not in columns or name.endswith("(Codes)"):
            columns[dimension] = labels
    beside = [body.shape[1] - 1 if place + 1 in places else place + 1 for place in places]
    columns["flag"] = body.iloc[:, beside].to_numpy().ravel()
    columns["value"] = body.iloc[:, places].to_numpy().ravel()
    return pd.DataFrame(columns, index=np.repeat(body.index, len(places)), dtype=object)


def _code(text: str) -> str:
    """Take 'F' from 'Females [F]'."""
    found = _CODED.fullmatch(text)
    return found[1] if found else text

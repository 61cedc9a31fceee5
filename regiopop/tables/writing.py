"""CSV files in which users' text stays text when a spreadsheet opens them."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_FORMULA = re.compile(r"\s*[=+@-]|[\t\r]")
_HARMLESS = re.compile(r"[-+]?[\d.,]*")


def write_csv(frame: pd.DataFrame, file: Path, **options: Any) -> None:  # noqa: ANN401
    """Write a frame as UTF-8 without its index; `options` go to `pandas.DataFrame.to_csv`."""
    as_text(frame).to_csv(file, index=False, lineterminator="\n", **options)


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Put an apostrophe before each label or heading that a spreadsheet would run as a formula.

    >>> as_text(pd.DataFrame({"name": ["=1+1", "Soria", "-5"]}))["name"].tolist()
    ["'=1+1", 'Soria', '-5']
    """
    guarded = frame.rename(columns=_guard)
    for place, (_, column) in enumerate(frame.items()):
        if not pd.api.types.is_numeric_dtype(column) and any(map(_is_formula, column.unique())):
            guarded.isetitem(place, np.array([_guard(cell) for cell in column], dtype=object))
    return guarded


def _is_formula(cell: object) -> bool:
    return isinstance(cell, str) and bool(_FORMULA.match(cell)) and not _HARMLESS.fullmatch(cell)


def _guard(cell: object) -> object:
    return f"'{cell}" if _is_formula(cell) else cell

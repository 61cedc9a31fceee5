"""Writing tables: CSV files in which users' text stays text in a spreadsheet, and GeoPackages."""

import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from regiopop.errors import InputError, listed
from regiopop.io.files import check_writable, staged_file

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
    safe = frame.rename(columns=guarded)
    for position, (_, column) in enumerate(frame.items()):
        if not pd.api.types.is_numeric_dtype(column) and any(map(_is_formula, column.unique())):
            safe.isetitem(position, np.array([guarded(cell) for cell in column], dtype=object))
    return safe


def guarded(cell: object) -> object:
    """Do to one cell as `as_text` does."""
    return f"'{cell}" if _is_formula(cell) else cell


def write_geopackage(layers: Mapping[str, pd.DataFrame], file: Path) -> None:
    """Write GeoDataFrames as the named layers of one file."""
    from pyogrio.errors import DataLayerError, DataSourceError

    # pyogrio reads a "!" in a path as the way into an archive, so it never sees the user's folder.
    with TemporaryDirectory() as scratch:
        draft = Path(scratch, "layers.gpkg")
        try:
            for name, layer in layers.items():
                layer.to_file(draft, layer=name, driver="GPKG")
        except (DataLayerError, DataSourceError) as error:
            raise OSError(str(error)) from error  # a full disk, which `staged_folder` explains
        shutil.copyfile(draft, file)


def check_csv_name(file: Path) -> None:
    """Refuse, before any work, a name that would hide what the file is, or cannot be written."""
    if file.suffix.lower() != ".csv":
        raise InputError(f"--out writes a CSV file, so its name must end in .csv, unlike {file}.")
    check_writable(file.parent)


def save_table(table: pd.DataFrame, file: Path) -> None:
    """Write a tidy table whole or not at all, with counts as whole numbers."""
    figures = table["value"].dropna()
    if ((figures % 1 == 0) & (figures.abs() < 2**53)).all():
        table = table.astype({"value": "Int64"})
    with staged_file(file) as staged:
        write_csv(table, staged)


def describe_table(table: pd.DataFrame, file: Path) -> str:
    """Sum up a tidy table, so that a misreading shows at a glance."""
    figures = table["value"].dropna()
    lines = [f"{file}: {len(table):,} rows"]
    for name in table.columns.drop("value"):
        labels = table[name].unique()
        lines.append(f"  {name} ({len(labels):,}): {listed(map(repr, labels), most=3)}")
    span = f"from {figures.min():.12g} to {figures.max():.12g}, " if len(figures) else ""
    lines.append(f"  value: {span}{len(table) - len(figures):,} missing")
    return "\n".join(lines)


def _is_formula(cell: object) -> bool:
    return isinstance(cell, str) and bool(_FORMULA.match(cell)) and not _HARMLESS.fullmatch(cell)

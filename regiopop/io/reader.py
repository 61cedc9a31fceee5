"""The one way in for every table: tell a file's format by its content, and read it."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from regiopop.errors import InputError, listed
from regiopop.io import cubes, tempus
from regiopop.io.cells import is_workbook, read_delimited, read_sheets
from regiopop.io.columns import Columns
from regiopop.io.grids import read_cells, read_workbook
from regiopop.io.options import Labels, ReadingOptions
from regiopop.io.periods import parse_period
from regiopop.io.relabelling import missing_marks, relabel
from regiopop.io.source import damaged, encoding_notes, read_bytes, to_utf8, unzip

_MOST_COMPARED = 200_000
"""Rows of a table that is searched for repeated labels. A longer one is a database's."""


def read_table(  # noqa: PLR0913
    file: str | os.PathLike[str],
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    values: Sequence[str] | None = None,
    header_rows: int | str | None = None,
    cells: str | None = None,
    missing: str | Sequence[str] | None = None,
    labels: Labels | None = None,
    sheets_as: str | None = None,
) -> pd.DataFrame:
    r"""Read a table, as a statistical office serves it or a person saves it, into a tidy frame.

    Parameters
    ----------
    file
        CSV, TSV, a workbook, PC-Axis, JSON-stat or INE's JSON; packed or not.
    decimal
        The decimal mark, ``","`` or ``"."``, for a file whose numbers do not show it.
    encoding
        For text that is neither Unicode nor Western European.
    sheet
        For a workbook with several tables.
    values
        The columns that hold figures, where they are not told from labels as you wish.
    header_rows
        The row of headings, such as ``4``, or the first and last of them, such as ``"4-5"``.
    cells
        The table's cells with its headings, such as ``"A4:F60"``; ``"A4:F"`` has no last row.
    missing
        A mark, or a list of marks, that stands for a missing figure, beside the usual ones.
    labels
        New labels by column, as in ``{"sex": {1: "male", 2: "female"}}``. Text in place of the
        inner dict renames the column itself, as in ``{"POP2020": "2020"}``.
    sheets_as
        Read every sheet that holds a table, and put its name in a column with this heading.

    Returns
    -------
    pandas.DataFrame
        A column of text for each dimension, and ``value``: NaN where the figure is missing.
        Labels are as in the file, totals included. Flags, such as ``p`` for provisional, are in
        ``flag``. ``attrs["notes"]`` lists what was left out or taken for labels, and why.

    Raises
    ------
    InputError
        If the file cannot be read, or can be read in two ways.

    Examples
    --------
    >>> import pathlib, regiopop
    >>> _ = pathlib.Path("births.csv").write_text("province;2023;2024\nSoria;10;20\n")
    >>> regiopop.read_table("births.csv")
      province period  value
    0    Soria   2023   10.0
    1    Soria   2024   20.0
    """
    options = ReadingOptions(
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        header_rows=header_rows,
        cells=cells,
        missing=missing,
        labels=labels,
        sheets_as=sheets_as,
    )
    table = read_columns(file, options).tidy([values] if isinstance(values, str) else values)
    frame = table.to_frame()
    frame.attrs["notes"] = [*table.notes, *_remarks(table, frame)]
    return frame


def _remarks(table: Columns, frame: pd.DataFrame) -> list[str]:
    """Account for the columns of numbers that needed no note so far, and for repeated labels."""
    said = "".join(table.notes)
    numeric = [
        repr(name)
        for name, reason in table.reasons.items()
        if reason and f"{name!r} holds labels" not in said
        if name != "flag" and not parse_period(table.cells[name].iloc[0])
    ]
    remarks = (
        [f"The numbers in {listed(numeric)} are labels, by their heading or place."]
        if numeric
        else []
    )
    labels = frame.drop(columns=["value", "flag"], errors="ignore")
    if labels.shape[1] and len(frame) < _MOST_COMPARED and (is_repeat := labels.duplicated()).any():
        row = table.cells.index[is_repeat.to_numpy()][0]
        remarks.append(f"Some figures have the same labels as others, first in row {row}.")
    return remarks


def read_columns(
    file: str | os.PathLike[str], options: ReadingOptions | None = None, *, compact: bool = False
) -> Columns:
    """Read a table with its columns as they stand.

    A format with no plain row of headings comes as one column a dimension, and ``value``. If
    `compact`, a long table's columns may be categorical, which is far quicker to work on.
    """
    options = options or ReadingOptions()
    table = _read(Path(file).expanduser(), options, compact=compact)
    return relabel(table, options).with_marks_noted()


def _read(path: Path, options: ReadingOptions, *, compact: bool) -> Columns:
    blank = Columns(path, pd.DataFrame(), options.decimal, missing=missing_marks(options))
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04") and not is_workbook(data, path):
        data = unzip(data, path)
    if is_workbook(data, path):
        return read_workbook(read_sheets(data, path, options.sheet), blank, options)
    encoding = options.encoding
    if encoding is None and cubes.is_pcaxis(data):
        encoding = cubes.declared_encoding(data)
    recoded = to_utf8(data, path, encoding)
    blank = replace(blank, notes=() if encoding else encoding_notes(data, recoded))
    data = recoded
    start = data[:2000].lstrip()
    if not start:
        raise InputError(f"{path} is empty.")
    if re.match(rb"<[!?a-zA-Z]|%PDF", start):
        raise InputError(
            f"{path} is a web page, XML or PDF, not a table. Download the table as CSV, Excel, "
            "PC-Axis or JSON."
        )
    is_json = re.match(rb'\{\s*["}]|\[\s*[\[{\]]', start)
    is_grid = not (is_json or cubes.is_pcaxis(data))
    unfit = ["sheets_as"] if is_grid else ["sheets_as", "header_rows", "cells"]
    if given := [name for name in unfit if name in options.given]:
        lacking = "sheets" if is_grid else "sheets, rows or cells"
        raise InputError(f"{path} has no {lacking} to choose from. Leave out {listed(given)}.")
    if is_json:
        return _from_json(data, blank, options.sheet)
    if options.sheet is not None:
        unused = f"The file has no sheets, so {options.sheet!r} is unused."
        blank = replace(blank, notes=(*blank.notes, unused))
    if not is_grid:
        return cubes.read_pcaxis(data.decode(), blank)
    cells, separator = read_delimited(data, path, compact=compact)
    del data, recoded
    return read_cells(
        cells, replace(blank, usual_decimal="." if separator == "," else None), options
    )


def _from_json(data: bytes, blank: Columns, name: str | None) -> Columns:
    """Read INE's series, JSON-stat, or a list of records."""
    file = blank.file
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise damaged(file, f"it is not valid JSON: {error}") from error
    if (failure := tempus.failure(document)) is not None:
        raise InputError(f"{file} holds no table, but a failure: {failure[:200]!r}. Ask again.")
    try:
        if series := tempus.find_series(document):
            return tempus.read_tempus(series, file)
        if datasets := cubes.find_datasets(document):
            return cubes.read_jsonstat(datasets, blank, name)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise damaged(file, f"a part is missing or of the wrong kind: {error}") from error
    if isinstance(document, list) and document and all(map(_is_record, document)):
        cells = pd.DataFrame(document, dtype=object)
        cells = cells.where(cells.notna(), "")
        return replace(blank, cells=cells.set_axis(cells.index + 1), usual_decimal=".")
    raise InputError(
        f"{file} is JSON, but holds no table: neither JSON-stat, INE's series nor a list of "
        "records. Download the table again, or save it as CSV."
    )


def _is_record(item: object) -> bool:
    if not isinstance(item, dict) or not item:
        return False
    return not any(isinstance(cell, dict | list) for cell in item.values())

"""The one way in for every table: tell a file's format by its content, and read it."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from regiopop.errors import InputError, listed
from regiopop.io import cubes, eurostat, tempus
from regiopop.io.cells import is_workbook, read_delimited, read_sheets
from regiopop.io.columns import Columns
from regiopop.io.headings import heading_for, unused
from regiopop.io.labels import distinct, plain
from regiopop.io.layout import Layout, find_layout, is_nested, unnest
from regiopop.io.options import Labels, ReadingOptions
from regiopop.io.relabelling import missing_marks, relabel
from regiopop.io.source import damaged, read_bytes, to_utf8, unzip

# Words of INE's headings and titles, and the decimal mark of their language.
_INE_WORDS = {
    ",": {"periodo", "sexo", "edad", "provincias", "municipios", "autonoma", "autonomas"},
    ".": {"period", "provinces", "municipalities", "autonomous"},
}
_INE_UNITS = {"Unidades": ",", "Units": "."}
_FRACTION = re.compile(r"\b(indice|index|tasa|rate|p[eo]r\b|p[eo]rcent|anos|years|mil|thousand)")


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
        Labels are as in the file, totals included. Eurostat's flags are in ``flag``.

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
    table = read_columns(file, options)
    return table.tidy([values] if isinstance(values, str) else values).to_frame()


def read_columns(
    file: str | os.PathLike[str],
    options: ReadingOptions | None = None,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Columns:
    """Read a table with its columns as they stand.

    A format with no plain row of headings comes as one column a dimension, and ``value``.
    """
    options = options or ReadingOptions(decimal=decimal, encoding=encoding, sheet=sheet)
    return relabel(_read(Path(file).expanduser(), options), options)


def _read(path: Path, options: ReadingOptions) -> Columns:
    if later := {"header_rows", "cells", "sheets_as"}.intersection(options.given):
        raise InputError(f"{path} cannot be read with {listed(later)}.")
    encoding, sheet = options.encoding, options.sheet
    blank = Columns(path, pd.DataFrame(), options.decimal, missing=missing_marks(options))
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04") and not is_workbook(data, path):
        data = unzip(data, path)
    if is_workbook(data, path):
        return _from_workbook(read_sheets(data, path, sheet), blank)
    if encoding is None and cubes.is_pcaxis(data):
        encoding = cubes.declared_encoding(data)
    data = to_utf8(data, path, encoding)
    start = data[:2000].lstrip()
    if not start:
        raise InputError(f"{path} is empty.")
    if cubes.is_pcaxis(data):
        return cubes.read_pcaxis(data.decode(), path)
    if re.match(rb'\{\s*["}]|\[\s*[\[{\]]', start):
        return _from_json(data, path, sheet)
    if re.match(rb"<[!?a-zA-Z]|%PDF", start):
        raise InputError(
            f"{path} is a web page, XML or PDF, not a table. Download the table as CSV, Excel, "
            "PC-Axis or JSON."
        )
    cells, separator = read_delimited(data, path)
    del data
    return _from_cells(cells, replace(blank, usual_decimal="." if separator == "," else None))


def _from_json(data: bytes, file: Path, name: str | None) -> Columns:
    """Read INE's series, JSON-stat, or a list of records."""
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
            return cubes.read_jsonstat(datasets, file, name)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise damaged(file, f"a part is missing or of the wrong kind: {error}") from error
    if isinstance(document, list) and document and all(map(_is_record, document)):
        cells = pd.DataFrame(document, dtype=object).fillna("")
        return Columns(file, cells.set_axis(cells.index + 1), usual_decimal=".")
    raise InputError(
        f"{file} is JSON, but holds no table: neither JSON-stat, INE's series nor a list of "
        "records. Download the table again, or save it as CSV."
    )


def _is_record(item: object) -> bool:
    if not isinstance(item, dict) or not item:
        return False
    return not any(isinstance(cell, dict | list) for cell in item.values())


def _from_workbook(sheets: dict[str, pd.DataFrame], blank: Columns) -> Columns:
    """Read the only sheet that holds a table; others may hold notes."""
    if not sheets:
        raise InputError(f"{blank.file} is empty.")
    if slices := eurostat.find_slices(sheets.values()):
        return eurostat.read_slices(slices, blank)
    tables = [name for name, cells in sheets.items() if len(sheets) == 1 or _holds_table(cells)]
    if len(tables) != 1:
        raise InputError(
            f"{blank.file} has several sheets: {listed(tables or sheets)}. Choose one "
            "(--sheet, or sheet in a study), or save it alone."
        )
    return _from_cells(sheets[tables[0]], blank)


def _holds_table(cells: pd.DataFrame) -> bool:
    numbers = cells.iloc[:300].map(lambda cell: bool(re.fullmatch(r"-?[\d.,]+", str(cell))))
    return bool(cells.shape[1] > 1 and numbers.sum().max() > 1)


def _from_cells(cells: pd.DataFrame, blank: Columns) -> Columns:
    if slices := eurostat.find_slices([cells]):
        return eurostat.read_slices(slices, blank)
    layout = find_layout(cells, blank.file)
    blank = replace(blank, usual_decimal=_usual_decimal(cells, layout, blank))
    if is_nested(layout):
        return unnest(layout, blank)
    table = replace(blank, cells=layout.body.set_axis(_names(layout, blank.file), axis=1))
    if eurostat.is_tsv(table):
        return eurostat.read_tsv(table)
    if eurostat.is_sdmx(table):
        return eurostat.read_sdmx(table)
    return table


def _usual_decimal(cells: pd.DataFrame, layout: Layout, blank: Columns) -> str | None:
    """Recognise INE's own files, long or wide, whose language tells their style of numbers."""
    *dimensions, last = map(plain, layout.headers[-1])
    if blank.usual_decimal is None and last == "total":
        for mark, words in _INE_WORDS.items():
            if words.intersection(" ".join(dimensions).split()):
                return mark
    for cell in map(str, cells.iloc[:8, 0]):
        # Older wide files have decimal points even in Spanish, so only a count is beyond doubt.
        if (word := cell.partition(":")[0]) in _INE_UNITS and not _FRACTION.search(plain(cell)):
            return None if "%" in cell else _INE_UNITS[word]
    return blank.usual_decimal


def _names(layout: Layout, file: Path) -> list[str]:
    names: list[str] = []
    for position, heading in enumerate(layout.headers[0]):
        name = " ".join(heading.split())
        if name in names:
            raise InputError(f"{file} has two columns called {name!r}. Rename or remove one.")
        taken = [*names, *layout.headers[0]]
        if not name and position == 0:
            name = heading_for(distinct(layout.body.iloc[:, 0])[0], "row", taken)
        names.append(name or unused("column", taken))
    return names

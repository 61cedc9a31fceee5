"""The cells of a file: CSV or TSV with any separator, or an Excel or OpenDocument workbook."""

import csv
import datetime as dt
import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from regiopop.errors import InputError, listed
from regiopop.io.labels import plain
from regiopop.io.numbers import is_number
from regiopop.io.options import column_number
from regiopop.io.source import DAMAGE, check_cells, damaged, zip_members

_SAMPLE_BYTES = 200_000
_MANY_ROWS = 30_000
_DECLARED = re.compile(rb'"?sep=(.)"?[^\S\n]*\n', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')

MOST_SHEET_CELLS = 30_000_000
_FAR_CELL = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>]*(?<!/)>')
_CELL_ROW = re.compile(rb'<c r="[A-Z]+(\d{1,7})"[^>]*(?<!/)>')


def read_delimited(data: bytes, file: Path, *, compact: bool = False) -> tuple[pd.DataFrame, str]:
    """Split UTF-8 text into cells, indexed by row from 1, and return the separator too.

    If `compact`, the columns of a long table are categorical.
    """
    if declared := _DECLARED.match(data):
        separator, data = declared[1].decode(errors="replace"), data[declared.end() - 1 :]
    else:
        separator = _find_separator(data[:_SAMPLE_BYTES].decode(errors="ignore"))
    data = _part_glued_cells(data, separator.encode())
    head = _widths(data[:_SAMPLE_BYTES], separator, file)
    _check_ending(data, separator, head, file)
    try:
        cells = _split(data, separator, max(head, default=1), file, compact=compact)
    except pd.errors.ParserError:
        # A row far down is wider than those at the top: a long footnote, or a mistake to name.
        try:
            width = max(_widths(data, separator, file))
            cells = _split(data, separator, width, file, compact=compact)
        except pd.errors.ParserError as error:
            raise _open_quote(file, error) from error
    cells.index += 1
    if data.count(separator.encode()) < len(cells) * (cells.shape[1] - 1):  # some rows are short
        _check_short_rows(cells, data, separator, file)
    return cells, separator


def _split(data: bytes, separator: str, width: int, file: Path, *, compact: bool) -> pd.DataFrame:
    lines = data.count(b"\n") + 1
    check_cells(width * lines, file)
    compact = compact and lines > _MANY_ROWS
    cells = pd.read_csv(
        io.BytesIO(data),
        sep=separator,
        header=None,
        names=range(max(width, 1)),
        dtype="category" if compact else object,
        na_filter=False,
        skip_blank_lines=False,
        # Lets a quote open after a space; indentation matters only in the first cell.
        skipinitialspace=f'{separator} "'.encode() in data[:_SAMPLE_BYTES],
    )
    if not isinstance(cells.index, pd.RangeIndex):  # what pandas makes of a wider first row
        raise pd.errors.ParserError("starting at row 0")
    # From 3.1, pandas makes numbers of categories that all look like them, and 01 would be 1.
    if compact and any(kind.categories.inferred_type != "string" for kind in cells.dtypes):
        return _split(data, separator, width, file, compact=False)
    return cells


def _find_separator(sample: str) -> str:
    """Choose by the lines that hold each mark. Commas also stand in names and in numbers."""
    lines = [line for line in _QUOTED.sub("x", sample).splitlines()[:300] if line.strip()]
    holding = {mark: sum(mark in line for line in lines) for mark in "\t;,|"}
    commas = {line.count(",") for line in lines}
    for mark in sorted("\t;", key=holding.__getitem__, reverse=True):
        commas_alone = sum("," in line and mark not in line for line in lines)
        commas_are_regular = len(commas) == 1 and commas_alone > 0
        if holding[mark] >= max(commas_alone, 1) and not commas_are_regular:
            return mark
    return "|" if holding["|"] > holding[","] else ","


def _part_glued_cells(data: bytes, separator: bytes) -> bytes:
    """Put back the separator that INE's wide files omit after a missing figure: ``;""359010.0``."""
    marks = b"(?<=" + re.escape(separator) + rb')(?:"\.*")+'
    if (
        b'"' not in data
        or not re.search(rb'"\.*"-?\d', data)
        or not re.search(marks + rb"-?\d", data)
    ):
        return data
    return re.sub(
        marks + rb"(?=-?\d|\r?\n)", lambda run: separator * (run[0].count(b'"') // 2), data
    )


def _widths(data: bytes, separator: str, file: Path) -> list[int]:
    lines = io.StringIO(data.decode(errors="ignore"), newline="")
    try:
        return list(map(len, csv.reader(lines, delimiter=separator)))
    except csv.Error as error:
        raise _open_quote(file, error) from error


def _check_ending(data: bytes, separator: str, widths: list[int], file: Path) -> None:
    """Refuse a download that stops in the middle of a row."""
    *_, before, last = [b"", *data[-_SAMPLE_BYTES:].rsplit(b"\n", 2)]
    mark = separator.encode()
    is_short = 0 < last.count(mark) < before.count(mark) == max(widths, default=0) - 1
    if is_short and last.strip(mark) and b'"' not in before and not re.match(rb"[^\d]*:|#", last):
        raise damaged(file, "its last row has fewer cells than the others")


def _check_short_rows(cells: pd.DataFrame, data: bytes, separator: str, file: Path) -> None:
    """Refuse a row that has lost a cell, since its figures may stand in the wrong columns."""
    last = cells.iloc[:, -1].to_numpy()
    is_empty = last == ""
    lone = np.flatnonzero(is_empty[1:-1] & ~is_empty[:-2] & ~is_empty[2:]) + 1
    suspects = [row for row in lone if is_number(last[row + 1]) and cells.iloc[row, 1]]
    widths = _widths(data, separator, file) if suspects else []
    for row in suspects if len(widths) == len(cells) else ():
        if widths[row] < cells.shape[1] and is_number(cells.iloc[row, widths[row] - 1].strip()):
            raise InputError(
                f"{file}, row {row + 1}: there are {widths[row]} cells, but the rows beside it "
                f"have {cells.shape[1]}. Add the missing cell, even if it is empty."
            )


def _open_quote(file: Path, error: Exception) -> InputError:
    start = re.search(r"starting at row (\d+)", str(error))
    where = f", row {int(start[1]) + 1}" if start else ""
    return InputError(
        f'{file}{where}: a quotation mark (") is never closed, or a cell is far too long. '
        "Close or remove it."
    )


def is_workbook(data: bytes, file: Path) -> bool:
    """Tell a workbook by its content: INE has served text files named .xls."""
    if data.startswith(b"PK\x03\x04"):
        return bool({"[Content_Types].xml", "content.xml"} & set(zip_members(data, file)))
    return data.startswith(b"\xd0\xcf\x11\xe0")


def read_sheets(data: bytes, file: Path, sheet: str | None) -> dict[str, pd.DataFrame]:
    """Return the cells of the sheet named, or else of each visible sheet that has any.

    Numbers are floats and all else is text. Rows are indexed from 1, and columns from 0.
    """
    if data.startswith(b"PK"):
        _check_extent(data, file)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [
            each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible
        ]
        if sheet is not None:
            names = [_find_sheet(sheet, book.sheet_names, file)]
        sheets = {}
        for name in names:
            found = book.get_sheet_by_name(name)
            if found.start is not None:
                check_cells(found.height * found.width, file, MOST_SHEET_CELLS)
                sheets[name] = _cells(found, *found.start)
    except CalamineError as error:
        raise InputError(
            f"Cannot open {file} as a workbook ({error}). If it has a password, remove it; "
            "otherwise download or save it again."
        ) from error
    return sheets


def _find_sheet(sheet: str, names: list[str], file: Path) -> str:
    fitting = [sheet] if sheet in names else [name for name in names if plain(name) == plain(sheet)]
    if len(fitting) != 1:
        choices = listed(map(repr, fitting or names), most=40)
        raise InputError(f"{file}: Unknown sheet {sheet!r}. Choose from: {choices}.")
    return fitting[0]


def _cells(sheet: CalamineSheet, top: int, left: int) -> pd.DataFrame:
    rows = [[_cell(cell) for cell in row] for row in sheet.to_python()]
    # A label merged down several rows stands for each of them; a figure is not to be repeated.
    for (first, column), (last, last_column) in sheet.merged_cell_ranges or ():
        merged, position = rows[max(first - top, 0) : max(last - top + 1, 0)], column - left
        if column == last_column and merged and 0 <= position < sheet.width:
            label = merged[0][position]
            if isinstance(label, str) or position == 0:
                for row in merged:
                    row[position] = label
    numbers, columns = range(top + 1, top + len(rows) + 1), range(left, left + sheet.width)
    return pd.DataFrame(rows, index=numbers, columns=columns, dtype=object)


def _check_extent(data: bytes, file: Path) -> None:
    """Refuse a stray cell far down and to the right: calamine would fill all the room between."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for name in archive.namelist():
                xml = archive.read(name) if name.startswith("xl/worksheets/") else b""
                if letters := set(_FAR_CELL.findall(xml)):
                    farthest = max(letters, key=lambda column: (len(column), column))
                    width = column_number(farthest.decode())
                    height = max(int(found[1]) for found in _CELL_ROW.finditer(xml))
                    check_cells(width * height, file, MOST_SHEET_CELLS)
    except DAMAGE as error:
        raise damaged(file, error) from error


def _cell(cell: object) -> str | float:
    if isinstance(cell, str | float):
        return cell
    if isinstance(cell, int) and not isinstance(cell, bool):
        return float(cell)
    return cell.date().isoformat() if isinstance(cell, dt.datetime) else str(cell)

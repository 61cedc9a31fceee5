"""The cells of an Excel or OpenDocument workbook."""

import datetime as dt
import io
import re
import zipfile
from pathlib import Path

import pandas as pd
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from regiopop.errors import InputError, unknown
from regiopop.io.labels import plain
from regiopop.io.source import DAMAGE, check_cells, damaged, zip_members

MOST_SHEET_CELLS = 30_000_000
_FAR_CELL = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>]*(?<!/)>')
_CELL_ROW = re.compile(rb'<c r="[A-Z]+(\d{1,7})"[^>]*(?<!/)>')


def is_workbook(data: bytes, file: Path) -> bool:
    """Tell a workbook by its content: INE has served text files named .xls."""
    if data.startswith(b"PK\x03\x04"):
        return bool({"[Content_Types].xml", "content.xml"} & set(zip_members(data, file)))
    return data.startswith(b"\xd0\xcf\x11\xe0")


def read_sheets(data: bytes, file: Path, sheet: str | None) -> dict[str, pd.DataFrame]:
    """Return the cells of the sheet named, or else of each visible sheet that has any.

    Numbers are floats and all else is text. Rows are indexed from 1.
    """
    if data.startswith(b"PK"):
        _check_extent(data, file)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [
            each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible
        ]
        if sheet is not None:
            names = [name for name in book.sheet_names if plain(name) == plain(sheet)][:1]
            if not names:
                raise InputError(f"{file}: {unknown('sheet', sheet, book.sheet_names)}")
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


def _cells(sheet: CalamineSheet, top: int, left: int) -> pd.DataFrame:
    rows = [[_cell(cell) for cell in row] for row in sheet.to_python()]
    # A label merged down several rows stands for each of them; a figure is not to be repeated.
    for (first, column), (last, last_column) in sheet.merged_cell_ranges or ():
        merged, place = rows[max(first - top, 0) : max(last - top + 1, 0)], column - left
        if column == last_column and merged and 0 <= place < sheet.width:
            label = merged[0][place]
            if isinstance(label, str) or place == 0:
                for row in merged:
                    row[place] = label
    return pd.DataFrame(rows, index=range(top + 1, top + len(rows) + 1), dtype=object)


def _check_extent(data: bytes, file: Path) -> None:
    """Refuse a stray cell far down and to the right: calamine would fill all the room between."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for name in archive.namelist():
                xml = archive.read(name) if name.startswith("xl/worksheets/") else b""
                if letters := set(_FAR_CELL.findall(xml)):
                    farthest = max(letters, key=lambda column: (len(column), column))
                    width = sum((at - 64) * 26**power for power, at in enumerate(farthest[::-1]))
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

"""The cells of an Excel or OpenDocument workbook."""

import datetime as dt
import io
from pathlib import Path

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from regiopop.errors import InputError, unknown
from regiopop.tables.labels import plain
from regiopop.tables.source import check_cells, zip_members


def is_workbook(data: bytes, file: Path) -> bool:
    """Tell a workbook by its content: INE has served text files named .xls."""
    if data.startswith(b"PK\x03\x04"):
        return bool({"[Content_Types].xml", "content.xml"} & set(zip_members(data, file)))
    return data.startswith(b"\xd0\xcf\x11\xe0")


def read_sheets(data: bytes, file: Path, sheet: str | None) -> dict[str, pd.DataFrame]:
    """Return the cells of the sheet named, or else of each visible sheet that has any.

    Numbers are floats and all else is text. Rows are indexed from 1.
    """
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
                check_cells(found.height * found.width, file)
                rows = [[_cell(cell) for cell in row] for row in found.to_python()]
                sheets[name] = pd.DataFrame(rows, dtype=object)
                sheets[name].index += found.start[0] + 1
    except CalamineError as error:
        raise InputError(
            f"Cannot open {file} as a workbook ({error}). If it has a password, remove it; "
            "otherwise download or save it again."
        ) from error
    return sheets


def _cell(cell: object) -> str | float:
    if isinstance(cell, str | float):
        return cell
    if isinstance(cell, int) and not isinstance(cell, bool):
        return float(cell)
    return cell.date().isoformat() if isinstance(cell, dt.datetime) else str(cell)

"""Laying sheets out as an Excel workbook."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

_BLUE, _GREY = "#1f4e79", "#595959"
_HEADER = {
    "bold": True,
    "font_color": "white",
    "bg_color": _BLUE,
    "text_wrap": True,
    "valign": "top",
}
_HEADER_ROW = 3
_NUMBER_WIDTH, _WIDEST_LABEL, _WIDEST_PROSE = 13, 42, 70
_LINE_HEIGHT = 15


class Style(NamedTuple):
    """A number's spreadsheet format. The bound of a prediction interval is set paler."""

    format: str
    is_bound: bool = False


class Row(NamedTuple):
    """Cells of text, and then numbers, each in its style."""

    labels: Sequence[str]
    numbers: Sequence[float] = ()
    styles: tuple[Style, ...] = ()


@dataclass(frozen=True)
class Sheet:
    """A table under its name and at most two lines of remarks."""

    name: str
    remarks: list[str]
    header: list[str]
    rows: list[Row]
    frozen_columns: int  # of labels

    @property
    def is_prose(self) -> bool:
        """Whether its text wraps, as it does where no column is frozen."""
        return not self.frozen_columns


def write_workbook(sheets: Sequence[Sheet], file: Path) -> None:
    """Write the workbook. Numbers are stored as numbers, which each reader's Excel then spells."""
    content = BytesIO()
    with Workbook(content, {"in_memory": True}) as book:

        @cache
        def style(**properties: Any) -> Format:  # noqa: ANN401
            return book.add_format(properties)

        for sheet in sheets:
            _write_sheet(book.add_worksheet(sheet.name), sheet, style)
    file.write_bytes(content.getvalue())


def _widths(sheet: Sheet) -> list[int]:
    widest = _WIDEST_PROSE if sheet.is_prose else _WIDEST_LABEL
    columns = zip(*(row.labels for row in sheet.rows), strict=True)
    widths = [
        min(max(map(len, [*texts, heading])) + 3, widest)
        for texts, heading in zip(columns, sheet.header, strict=False)
    ]
    return widths + [_NUMBER_WIDTH] * (len(sheet.header) - len(widths))


def _write_sheet(page: Worksheet, sheet: Sheet, style: Callable[..., Format]) -> None:
    widths = _widths(sheet)
    _write_text(page, 0, 0, sheet.name, style(bold=True, font_size=14, font_color=_BLUE))
    for row, remark in enumerate(sheet.remarks, start=1):
        _write_text(page, row, 0, remark, style(font_color=_GREY))
    for column, (heading, width) in enumerate(zip(sheet.header, widths, strict=True)):
        page.set_column(column, column, width)
        align = "left" if column < len(sheet.rows[0].labels) else "right"
        _write_text(page, _HEADER_ROW, column, heading, style(**_HEADER, align=align))
    # A spare line, for the buttons of the filter.
    page.set_row(_HEADER_ROW, _height(sheet.header, [width - 2 for width in widths]) + _LINE_HEIGHT)
    page.freeze_panes(_HEADER_ROW + 1, sheet.frozen_columns)
    if not sheet.is_prose:
        page.autofilter(_HEADER_ROW, 0, _HEADER_ROW + len(sheet.rows), len(widths) - 1)
    page.set_landscape()
    page.set_paper(9)  # A4
    page.fit_to_pages(1, 0)
    page.repeat_rows(_HEADER_ROW)
    _write_rows(page, sheet, widths, style)
    # Codes such as 01 are text on purpose.
    page.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})


def _write_rows(
    page: Worksheet, sheet: Sheet, widths: list[int], style: Callable[..., Format]
) -> None:
    @cache
    def formats(styles: tuple[Style, ...]) -> list[Format]:
        return [
            style(num_format=shown, font_color=_GREY if is_bound else "black")
            for shown, is_bound in styles
        ]

    text = style(num_format="@", text_wrap=sheet.is_prose, valign="top")
    for row, (labels, numbers, styles) in enumerate(sheet.rows, start=_HEADER_ROW + 1):
        for column, label in enumerate(labels):
            _write_text(page, row, column, label, text)
        cells = zip(numbers, formats(styles), strict=True)
        for column, (number, shown) in enumerate(cells, start=len(labels)):
            if math.isfinite(number):
                page.write_number(row, column, round(number, 4), shown)
        if sheet.is_prose:
            page.set_row(row, _height(labels, widths))


def _height(texts: Sequence[str], widths: list[int]) -> int:
    """Guess the height of wrapped text, which not every spreadsheet works out on opening."""
    lines = (
        sum(math.ceil(1.1 * len(line) / width) for line in text.splitlines())
        for text, width in zip(texts, widths, strict=True)
    )
    return min(_LINE_HEIGHT * max(1, *lines), 400)


def _write_text(page: Worksheet, row: int, column: int, text: str, style: Format) -> None:
    """Write text that is never a formula, a link or markup."""
    # XlsxWriter would copy text between these two tags into the file as XML.
    is_markup = text.startswith("<r>") and text.endswith("</r>")
    page.write_string(row, column, text + " " * is_markup, style)

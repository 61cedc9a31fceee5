"""What a user may say about a file, so that no table needs editing by hand."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

from regiopop.errors import InputError

_ROWS = re.compile(r"([1-9]\d{0,6})(?: ?- ?([1-9]\d{0,6}))?")
_CELLS = re.compile(r"([A-Z]{1,3})([1-9]\d{0,8}):([A-Z]{1,3})([1-9]\d{0,8})?")

Labels = Mapping[str, str | Mapping[str, str]]


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """How to read a table. The names are those of the keywords in Python and of a study's keys.

    `regiopop.read_table` describes each. Anything left as None is told from the file.

    >>> options = ReadingOptions(header_rows="4-5", cells="B4:AA60")
    >>> options.header_span, options.cell_span, options.given
    ((4, 5), (4, 60, 2, 27), ['header_rows', 'cells'])
    """

    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header_rows: int | str | None = None
    cells: str | None = None
    missing: str | Sequence[str] | None = None
    labels: Labels | None = None
    sheets_as: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in {None, ",", "."}:
            raise InputError(f"The decimal mark is ',' or '.', not {self.decimal!r}.")
        if not isinstance(self.labels, Mapping | None):
            raise InputError(
                f"labels is {self.labels!r}: give a dict, such as {{'sex': {{1: 'male'}}}}."
            )
        rows, cells = self.header_span, self.cell_span
        if rows and cells and not cells[0] <= rows[0] <= rows[1] < (cells[1] or rows[1] + 1):
            raise InputError(
                f"The rows of headings, {self.header_rows}, must lie at the top of the cells "
                f"{self.cells}. Count both from the top of the file."
            )

    @property
    def given(self) -> list[str]:
        """The names of the options that are set."""
        return [
            each.name for each in fields(self) if getattr(self, each.name) not in (None, [], {})
        ]

    @property
    def header_span(self) -> tuple[int, int] | None:
        """The first and last row of headings, counted from 1."""
        if self.header_rows is None:
            return None
        found = _ROWS.fullmatch(str(self.header_rows).strip())
        if not found or int(found[1]) > int(found[2] or found[1]):
            raise InputError(
                f"Cannot read {self.header_rows!r} as the rows of headings. Give a row, such as 4, "
                "or the first and the last, such as 4-5."
            )
        return int(found[1]), int(found[2] or found[1])

    @property
    def cell_span(self) -> tuple[int, int | None, int, int] | None:
        """The first and last row, and the first and last column, counted from 1."""
        if self.cells is None:
            return None
        if found := _CELLS.fullmatch(re.sub(r"[$ ]", "", str(self.cells).upper())):
            top, bottom = int(found[2]), int(found[4]) if found[4] else None
            left, right = column_number(found[1]), column_number(found[3])
            if left <= right and (bottom is None or top < bottom):
                return top, bottom, left, right
        raise InputError(
            f"Cannot read {self.cells!r} as a range of cells. Give its corners, with the headings "
            "included, such as A4:F60; A4:F goes on to the last row."
        )


def column_number(letters: str) -> int:
    """Count a spreadsheet's columns from 1: A is 1, and AA is 27."""
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1]))


def column_letters(number: int) -> str:
    """Name a spreadsheet's column: the way back from `column_number`."""
    before, last = divmod(number - 1, 26)
    return (column_letters(before) if before else "") + chr(65 + last)

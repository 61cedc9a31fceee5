"""Finding a table among a sheet's cells: titles above, headings, the body, notes below."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from regiopop.errors import InputError, listed
from regiopop.io.heading_rows import find_heading_rows, is_units, numbers_columns
from regiopop.io.headings import names_dimension
from regiopop.io.labels import cell_text
from regiopop.io.levels import (
    LOOKAHEAD,
    Row,
    headed_columns,
    numeric_columns,
    simplified,
    tell_apart,
)
from regiopop.io.numbers import is_figure, is_missing, is_number, is_word
from regiopop.io.options import ReadingOptions, column_letters
from regiopop.io.periods import parse_period

EDGE = 300
"""Rows at each end that are searched for titles and notes."""
HEADINGS_CURE = "name the rows of headings (--header-rows, or header_rows in a study)"
_NOTE = re.compile(
    r"(not[ae]s?|fuentes?|sources?|fonte?|quelle|footnotes?|special values?|available flags"
    r"|observation flags)\s*(:.*|$)|[#*©`].*|\(?\d\)\s.*|\(\*+\).*|[¹²³⁴-⁹].*"
    r"|[(\[](continu|cont\.|sigue|suite).*",
    re.IGNORECASE | re.DOTALL,
)
_NOTE_MARK = re.compile(r"[(\[]?(\d\d?|[a-z])[)\]./]?|\.{1,3}|[-:]")
_RULE = re.compile(r"[-_=\u2013\u2014\u2500]{3,}")


class NoRowsError(InputError):
    """A table has no rows of data, or none of those asked for."""


@dataclass(frozen=True)
class Layout:
    """A table's rows of headings, the outermost first, and the cells under them.

    `row` is the file's first row of headings. `notes` account for what was left out.
    """

    titles: list[Row]
    headers: list[Row]
    body: pd.DataFrame
    row: int
    notes: tuple[str, ...] = ()
    sheet: str = ""


def filled_cells(cells: pd.DataFrame, file: Path, options: ReadingOptions) -> pd.DataFrame:
    """Cut a sheet to the cells asked for, without its empty rows and ruled lines."""
    if span := options.cell_span:
        top, bottom, left, right = span
        cells = cells.loc[top:bottom, left - 1 : right - 1]
        if not _filled_rows(cells).any():
            raise InputError(f"{file} has nothing in the cells {options.cells}.")
    cells = cells[_filled_rows(cells)]
    edges = cells if len(cells) <= 2 * EDGE else pd.concat([cells.iloc[:EDGE], cells.iloc[-EDGE:]])
    ruled = [
        number
        for number, row in zip(edges.index, edges.to_numpy().tolist(), strict=True)
        if all(_RULE.fullmatch(text) for text in map(cell_text, row) if text)
    ]
    return cells.drop(index=ruled) if ruled else cells


def find_layout(
    cells: pd.DataFrame, file: Path, options: ReadingOptions, missing: Collection[str]
) -> Layout:
    """Part `filled_cells` into titles, headings, body and notes."""
    if span := options.header_span:
        cells = _near_headings(cells, span, file)
    rows, numbers = texts_of(cells.iloc[:EDGE]), cells.index[:EDGE].tolist()
    if len(rows) < 2:
        raise NoRowsError(
            f"{file} {'has only one row' if rows else 'is empty'}. A table needs a row of headings "
            "and rows of data."
        )
    seen = texts_of(cells.iloc[:EDGE], missing) if missing else rows
    if span:
        first, last = bisect_left(numbers, span[0]), bisect_right(numbers, span[1]) - 1
    else:
        first, last = find_heading_rows(seen, numbers, has_titles=options.cells is None)
        _check_titles(seen[:first], seen[last + 1 :], numbers, file)
    columns = headed_columns(rows[first : last + 1], seen[last + 1 :])
    headers, dropped = simplified(rows[first : last + 1], columns)
    notes = [f"The row of headings that starts with {text!r} is left out." for text in dropped]
    start = last + 1
    while start + 1 < len(rows) and tell_apart(headers, columns):
        if numbers_columns(rows[start], rows[start + 1 :]):
            notes.append(f"Row {numbers[start]} numbers the columns, and is left out.")
        elif _names_labels(rows[start], rows[start + 1 :], columns):
            headers[-1] = [new or old for old, new in zip(headers[-1], rows[start], strict=True)]
        elif not is_units(rows[start]):
            break
        start += 1
    body = _without_notes(cells.iloc[start:], headers[-1], missing)
    if body.empty:
        raise NoRowsError(f"{file} has no data under its headings in row {cells.index[last]}.")
    if not span and last > first and any(is_figure(text) for row in headers for text in row):
        notes.append(f"Rows {numbers[first]} to {numbers[last]} are taken for headings.")
    notes += [] if span else _doubts(rows[: last + 1], numbers, first, columns, seen[start:])
    notes += _numbers_in(cells.iloc[:first], "titles")
    notes += _numbers_in(cells.iloc[start + len(body) :], "notes")
    return Layout(rows[:first], headers, body, numbers[first], tuple(notes))


def _near_headings(cells: pd.DataFrame, span: tuple[int, int], file: Path) -> pd.DataFrame:
    """Drop the rows that lie far above the headings that the user names."""
    if cells.loc[span[0] : span[1]].empty:
        raise InputError(f"{file} has no headings in row {span[0]}, which is empty.")
    return cells.loc[span[0] - EDGE // 2 :]


def texts_of(cells: pd.DataFrame, missing: Collection[str] = ()) -> list[Row]:
    """Write cells as text, with the usual dots for the user's own `missing` marks."""
    rows = [[cell_text(cell) for cell in row] for row in cells.to_numpy().tolist()]
    return (
        [[".." if text in missing else text for text in row] for row in rows] if missing else rows
    )


def is_note(row: Row) -> bool:
    """Tell a row that starts as a source or a footnote does."""
    return bool(_NOTE.fullmatch(next(filter(None, row))))


def cell_range(layout: Layout) -> str:
    """Write the corners of a table as a spreadsheet does."""
    left, right = (column_letters(int(layout.body.columns[at]) + 1) for at in (0, -1))
    return f"{left}{layout.row}:{right}{layout.body.index[-1]}"


def _filled_rows(cells: pd.DataFrame) -> np.ndarray:
    """Mark the rows that hold anything, looking at each column only where none before did."""
    is_empty = np.ones(len(cells), dtype=bool)
    for at in range(cells.shape[1]):
        positions, found = cells.iloc[:, at].array[is_empty].factorize(use_na_sentinel=False)
        is_blank = np.array([not cell_text(cell) for cell in found.tolist()], dtype=bool)
        is_empty[is_empty] = is_blank[positions]
        if not is_empty.any():
            break
    return ~is_empty


def _check_titles(titles: list[Row], below: list[Row], numbers: list[int], file: Path) -> None:
    """Refuse to pass over a row that holds figures where the table has its own."""
    columns = numeric_columns(below)
    for number, row in zip(numbers, titles, strict=False):
        if sum(is_figure(row[at]) for at in columns) > 1 and not is_note(row):
            raise InputError(
                f"{file}: row {number} holds figures, but the headings seem to be in row "
                f"{numbers[len(titles)]}, below it. To read one table, {HEADINGS_CURE} or its "
                "cells (--cells A4:F60)."
            )


def _doubts(
    top: list[Row], numbers: list[int], first: int, columns: Sequence[int], below: list[Row]
) -> list[str]:
    """Warn of a title that may be headings, and of headings that may be data.

    `top` are the rows down to the last of the headings, which start at `first`.
    """
    notes = []
    title, header = top[first - 1] if first else [], top[first]
    over = [title[at] for at in columns if title and title[at]]
    # One short label may head columns, unless it is centred or is the value in "Unit, persons".
    is_label = len(over) == 1 and len(over[0].split()) < 3
    if len(over) > 1 or (is_label and bool(title[0]) != bool(title[columns[0]])):
        notes.append(
            f"Row {numbers[first - 1]}, with {listed(map(repr, over), 3)}, is taken for a title. "
            f"If it heads the columns, {HEADINGS_CURE}."
        )
    years = _bare_years(header)
    steps = {abs(b - a) for a, b in pairwise(years.values())}
    labels = [text for at, text in enumerate(header) if at not in years]
    is_plain = len(top) > 1 or steps in ({1}, {5}, {10}) or len(years) > 3
    is_named = not all(labels) or any(map(names_dimension, labels))
    if years and not (is_plain or is_named) and all(_fits(*each, below) for each in years.items()):
        notes.append(
            f"Row {numbers[first]} is taken for headings, with {listed(years.values())} for years. "
            "If it holds figures, add a row that names the columns."
        )
    return notes


def _bare_years(header: Row) -> dict[int, int]:
    """Give, by position, the headings that are years but could be counts."""
    cells = enumerate(header)
    return {at: int(x) for at, x in cells if len(x) == 4 and x.isdecimal() and parse_period(x)}


def _fits(at: int, year: int, below: list[Row]) -> bool:
    """Tell whether a heading is a whole number of about the size of those under it."""
    counts = [int(row[at]) for row in below if row[at].isdecimal() and len(row[at]) < 20]
    return bool(counts) and min(counts) / 10 <= year <= max(counts) * 10


def _heads_years(header: Row, body: pd.DataFrame) -> bool:
    """Tell whether a year in the row is one of a run of years, or of one year, in its column."""
    below = texts_of(body.iloc[:LOOKAHEAD])
    for at, year in _bare_years(header).items():
        column = list(_bare_years([row[at] for row in below]).values())
        steps = {b - a for a, b in pairwise(sorted({year, *column}))}
        if len(column) == len(below) > 2 and steps <= {1}:
            return True
    return False


def _names_labels(row: Row, below: list[Row], columns: Sequence[int]) -> bool:
    """Tell a row that only names the columns of labels, as a pivot table has under its headings."""
    texts = [text for text in row if text]
    return (
        bool(columns)
        and not any(row[at] for at in columns)
        and all(map(names_dimension, texts))
        and any(below[0][at] for at in columns)
    )


def _numbers_in(cells: pd.DataFrame, what: str) -> list[str]:
    rows = zip(cells.index, texts_of(cells), strict=True)
    found = [f"{text} in row {number}" for number, row in rows for text in row if is_figure(text)]
    return [f"The {what} are left out, with their numbers: {listed(found, 3)}."] if found else []


def _without_notes(body: pd.DataFrame, header: Row, missing: Collection[str]) -> pd.DataFrame:
    start = max(len(body) - EDGE, 0)
    rows, numbers = texts_of(body.iloc[start:], missing), body.index[start:].tolist()
    top = texts_of(body.iloc[: EDGE // 5], missing)
    columns, width = numeric_columns(top), sum(map(bool, header))
    width += bool(top) and not header[0] and any(row[0] for row in top)  # a blank corner
    end, dated = len(rows), 0
    for at in reversed(range(1, len(rows))):
        texts = [text for text in rows[at] if text]
        is_opened = is_note(rows[at]) or (texts[0].endswith(":") and len(texts) == 2 < width)
        has_figures = any(is_figure(text) or is_missing(text) for text in texts[1:])
        if has_figures and (len(texts) >= width or not is_opened):
            break
        # A source may end in its year, but figures too may look like years.
        dated += not is_opened and any(
            rows[at][each] and not is_word(rows[at][each]) for each in columns
        )
        if dated > 1:
            break
        is_apart = numbers[at] > numbers[at - 1] + 1
        is_prose = len(texts[-1].split()) > 6 or ": " in texts[-1]
        if len(texts) == 1:
            is_footnote = (width > 1 or bool(columns)) and (is_apart or is_prose)
        else:
            is_footnote = _is_numbered_note(rows[at], columns, is_set_off=is_apart or is_prose)
        if is_opened or (is_footnote and not dated):
            end = at
    return body.iloc[: start + end]


def _is_numbered_note(row: Row, columns: Sequence[int], *, is_set_off: bool) -> bool:
    """Tell a footnote whose number has a cell of its own from a region without figures."""
    mark, text, *more = filter(None, row)
    if more or not _NOTE_MARK.fullmatch(mark) or not is_word(text):
        return False
    signs = (is_set_off, " " in text, len(columns) > 1 and row.index(text) in columns)
    return sum(signs) > 1 or (is_set_off and len(columns) > 1)


def without_spare_columns(layout: Layout) -> Layout:
    """Leave out empty columns, and any that repeats the rows' labels further right."""
    body, notes = layout.body, list(layout.notes)
    kept: list[int] = []
    heads = list(zip(*texts_of(body.iloc[:EDGE]), strict=True))
    names = list(zip(*layout.headers, strict=True))
    for at, (name, head) in enumerate(zip(names, heads, strict=True)):
        if not (any(name) or _filled_rows(body.iloc[:, [at]]).any()):
            continue
        twins = (each for each in kept[:4] if head == heads[each] and any(map(is_word, head)))
        twin = next((each for each in twins if not any(name) or name == names[each]), None)
        if twin is None or twin == kept[-1] or not body.iloc[:, at].equals(body.iloc[:, twin]):
            kept.append(at)
        else:
            letters = column_letters(int(body.columns[at]) + 1)
            notes.append(f"Column {letters} repeats the rows' labels, and is left out.")
    headers = [[header[at] for at in kept] for header in layout.headers]
    return replace(layout, headers=headers, body=body.iloc[:, kept], notes=tuple(notes))


def check_headings(layout: Layout, file: Path, *, are_given: bool) -> None:
    """Refuse a lone row of headings that is data, or that is narrower than the data."""
    header = layout.headers[0]
    figures = [text for text in header if is_figure(text)]
    labels = {cell_text(cell).lstrip("0") for cell in layout.body.iloc[:EDGE, 0]}
    # Ages or regions' codes may head columns; anything else is a first row of data.
    are_labels = len(figures) > 1 and all(text.isdecimal() for text in figures)
    if are_labels and not {text.lstrip("0") for text in figures[:EDGE]} <= labels:
        are_labels = all(int(a) < int(b) for a, b in pairwise(figures)) and len(figures) > 2
    lone_year = parse_period(header[0]) and is_number(header[0]) and sum(map(is_number, header)) < 2
    is_data = lone_year or is_figure(header[0]) or (figures and not are_labels)
    if not are_given and (is_data or _heads_years(header, layout.body)):
        raise InputError(
            f"{file} has no headings: row {layout.row} already holds figures. Add a row that "
            f"names the columns or, if there is one, {HEADINGS_CURE}."
        )
    named = max((at for at, text in enumerate(header) if text), default=-1) + 1
    if named < len(header) and not (are_given and _filled_rows(layout.body.iloc[:, -1:]).all()):
        stray = layout.body.index[_filled_rows(layout.body.iloc[:, named:])][0]
        within = cell_range(replace(layout, body=layout.body.iloc[:, : max(named, 1)]))
        raise InputError(
            f"{file}, row {stray}: there are more cells than headings. Name every column, and put "
            "quotation marks around a name or a number that holds the separator. If the further "
            f"cells are remarks, leave them out with --cells {within}."
        )

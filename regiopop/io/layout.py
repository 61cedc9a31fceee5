"""Finding the table among a sheet's cells: titles above, headings, the body, notes below.

A table laid out for reading also has labels nested above its columns and beside its rows.
"""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from regiopop.errors import InputError
from regiopop.io.columns import Columns
from regiopop.io.headings import heading_for, names_dimension, unused
from regiopop.io.labels import cell_text
from regiopop.io.numbers import is_missing, is_number
from regiopop.io.periods import parse_period
from regiopop.io.source import check_cells

_EDGE = 300
"""Rows at each end that are searched for titles and notes."""
_NOTE = re.compile(
    r"(not[ae]s?|fuentes?|sources?|fonte?|quelle|footnotes?|special values?|available flags"
    r"|observation flags)\s*(:.*|$)|[#*©`].*|\(?\d\)\s.*|\(\*+\).*",
    re.IGNORECASE | re.DOTALL,
)

Row = list[str]


class NoRowsError(InputError):
    """A table has no rows of data, or none of those asked for."""


@dataclass(frozen=True)
class Layout:
    """A table's rows of headings, the outermost first, and the cells under them."""

    headers: list[Row]
    body: pd.DataFrame


def find_layout(cells: pd.DataFrame, file: Path) -> Layout:
    """Leave out titles, notes, and empty rows and columns."""
    cells = cells[_filled_rows(cells)]
    rows = _texts(cells.iloc[:_EDGE])
    if len(rows) < 2:
        raise NoRowsError(
            f"{file} {'has only one row' if rows else 'is empty'}. A table needs a row of headings "
            "and rows of data."
        )
    first, last = _header_rows(rows, cells.index[:_EDGE].tolist())
    start = last + 1 + (len(rows) > last + 2 and _is_units(rows[last + 1]))
    body = _without_notes(cells.iloc[start:], rows[last])
    if body.empty:
        raise NoRowsError(f"{file} has no data under its headings in row {cells.index[last]}.")
    headers = rows[first : last + 1]
    kept = [
        at
        for at in range(cells.shape[1])
        if any(header[at] for header in headers) or _filled_rows(body.iloc[:, [at]]).any()
    ]
    layout = Layout([[header[at] for at in kept] for header in headers], body.iloc[:, kept])
    if len(headers) == 1:
        _check_headings(layout, file, cells.index[last])
    return layout


def _texts(cells: pd.DataFrame) -> list[Row]:
    return [[cell_text(cell) for cell in row] for row in cells.to_numpy().tolist()]


def _filled_rows(cells: pd.DataFrame) -> np.ndarray:
    """Mark the rows that hold anything, looking at each column only where none before did."""
    empty = np.arange(len(cells))
    for at in range(cells.shape[1]):
        column = cells.iloc[:, at].to_numpy()
        positions, found = pd.factorize(column[empty], use_na_sentinel=False)
        empty = empty[np.array([not cell_text(cell) for cell in found], dtype=bool)[positions]]
        if not empty.size:
            break
    filled = np.ones(len(cells), dtype=bool)
    filled[empty] = False
    return filled


def _is_figure(text: str) -> bool:
    return is_number(text) and not parse_period(text)


def _header_rows(rows: list[Row], numbers: list[int]) -> tuple[int, int]:
    """Return the positions of the first and last row of headings."""
    filled = np.array([[bool(text) for text in row] for row in rows])
    # Titles and notes hold one or two cells, so the fuller rows tell which columns are in use.
    counts = filled.sum(axis=1)
    full = filled[counts >= min(counts.max(), 2)]
    used = np.flatnonzero(full.sum(axis=0) >= full.sum(axis=0).max() / 2)
    stub = used[0]
    if filled[:, :stub].sum() > 1:
        stub = int(np.flatnonzero(filled.any(axis=0))[0])
    wanted = used[used > stub] if len(used) > 1 else used
    cover = filled[:-1, wanted].sum(axis=1)
    last = int(np.argmax(cover >= min(cover.max(), max(len(wanted) - 1, 0.75 * len(wanted)))))
    figures = [_is_figure(text) for text in rows[last]]
    if last and any(figures) and not filled[last - 1, stub] and filled[last - 1, figures].all():
        last -= filled[last, stub]  # a blank corner, over several columns of labels
    while last + 2 < len(rows):
        below = last + 1
        while below + 2 < len(rows) and counts[below] == 1 and filled[below, stub]:
            below += 1
        is_apart = numbers[last + 1] > numbers[last] + 1
        if not _is_title(rows[last], rows[below], rows[below + 1], is_apart=is_apart):
            break
        last = below
    first = last
    while not rows[last][stub] and last + 2 < len(rows) and _continues(rows[last + 1], stub):
        last += 1
    names = [text for text in rows[last] if text]
    repeats = len(set(names)) < len(names)
    while first and numbers[first - 1] == numbers[first] - 1 and any(rows[first - 1][stub + 1 :]):
        if not (repeats or not (rows[last][stub] or rows[first - 1][stub])):
            break
        first -= 1
    return first, last


def _is_title(row: Row, below: Row, next_below: Row, *, is_apart: bool) -> bool:
    """Tell a title that is as wide as the table, such as 'Population, 2024', from headings."""
    if any(map(_is_figure, below)) or not any(map(is_number, next_below)):
        return False
    if any(text and is_missing(text) for text in below) or sum(map(bool, below)) < 2:
        return False
    is_replaced = any(
        is_number(under) and text and (not is_number(text) or _is_figure(under))
        for text, under in zip(below, next_below, strict=True)
    )
    is_prose = any(len(text.split()) > 2 or text.endswith(":") or text[:1] == "#" for text in row)
    is_narrower = sum(map(bool, row)) < sum(map(bool, below))
    is_dated = any(map(is_number, row)) and not any(map(is_number, below))
    is_vaguer = any(map(names_dimension, below)) and not any(map(names_dimension, row))
    signs = (is_prose, is_apart, is_narrower, is_dated, is_vaguer)
    return is_replaced and bool(row[0]) and any(signs)


def _is_units(row: Row) -> bool:
    """Tell a row of units under the headings, such as '(persons)', from a row of data."""
    return len(row) > 1 and all(re.fullmatch(r"|-|%|[(\[]\D*[)\]]", text) for text in row)


def _continues(row: Row, stub: int) -> bool:
    """Tell whether a row under a blank corner is one more level of headings."""
    texts = [text for text in row if text]
    figures = [text for text in texts if _is_figure(text)]
    are_ages = all(text.isdigit() and int(text) <= 130 for text in figures)
    return not row[stub] and are_ages


def _without_notes(body: pd.DataFrame, header: Row) -> pd.DataFrame:
    start = max(len(body) - _EDGE, 0)
    rows, numbers = _texts(body.iloc[start:]), body.index[start:].tolist()
    width = sum(map(bool, header))
    end = len(rows)
    for at in reversed(range(1, len(rows))):
        texts = [text for text in rows[at] if text]
        is_note = bool(_NOTE.fullmatch(texts[0]))
        is_alone = len(texts) == 1 and width > 1
        has_figures = any(_is_figure(text) or is_missing(text) for text in texts[1:])
        if has_figures and (len(texts) >= width or not is_note):
            break
        is_apart = numbers[at] > numbers[at - 1] + 1
        is_prose = len(texts[0].split()) > 6 or ": " in texts[0]
        if is_note or (is_alone and (is_apart or is_prose)):
            end = at
    body = body.iloc[: start + end]
    # Files joined end to end repeat their headings.
    at = next(at for at, text in enumerate(header) if text)
    suspects = np.flatnonzero(body.iloc[:, at].to_numpy() == header[at])
    repeated = [row for row in suspects[:_EDGE] if _texts(body.iloc[[row]]) == [header]]
    return body.drop(index=body.index[repeated]) if repeated else body


def _check_headings(layout: Layout, file: Path, row: int) -> None:
    header = layout.headers[0]
    figures = [text for text in header if _is_figure(text)]
    labels = {cell_text(cell).lstrip("0") for cell in layout.body.iloc[:_EDGE, 0]}
    # Ages or regions' codes may head columns; anything else is a first row of data.
    are_labels = len(figures) > 1 and all(text.isdigit() for text in figures)
    if are_labels and not {text.lstrip("0") for text in figures[:_EDGE]} <= labels:
        are_labels = all(int(a) < int(b) for a, b in pairwise(figures)) and len(figures) > 2
    lone_year = is_number(header[0]) and sum(map(is_number, header)) < 2
    if lone_year or _is_figure(header[0]) or (figures and not are_labels):
        raise InputError(
            f"{file} has no headings: row {row} already holds figures. Add a row that names "
            "the columns."
        )
    named = max(at for at, text in enumerate(header) if text) + 1
    if named < len(header):
        stray = layout.body.index[_filled_rows(layout.body.iloc[:, named:])][0]
        raise InputError(
            f"{file}, row {stray}: there are more cells than headings. Name every column, and put "
            "quotation marks around a name or a number that holds the separator."
        )


def is_nested(layout: Layout) -> bool:
    """Tell whether labels nest: in rows of headings, in unnamed columns, or in sections."""
    return len(layout.headers) > 1 or not any(layout.headers[0][:2]) or _has_sections(layout)


def unnest(layout: Layout, blank: Columns) -> Columns:
    """Make one row of each figure. `blank` brings the file's name and its style of numbers."""
    stubs = _stub_width(layout)
    body, levels = layout.body, _spanned([header[stubs:] for header in layout.headers])
    corner = [next(filter(None, names), "") for names in zip(*layout.headers[::-1], strict=True)]
    sides = _spanned([[cell_text(cell) for cell in body.iloc[:, at]] for at in range(stubs)])
    if _has_sections(layout):
        is_data, outer = _sections(body)
        body = body[is_data]
        sides = [*outer, *(np.array(side, dtype=object)[is_data].tolist() for side in sides)]
        corner = [""] * len(outer) + corner
    height, width = len(body), body.shape[1] - stubs
    if len(set(zip(*levels, strict=True))) < width:
        raise InputError(
            f"{blank.file}: two columns have the same headings, so their figures cannot be told "
            "apart. Give each column its own."
        )
    check_cells(height * width * (len(sides) + len(levels) + 1), blank.file)
    columns: dict[str, np.ndarray] = {}
    for name, side in zip(corner, sides, strict=False):
        heading = unused(name, [*columns, "value"]) if name else heading_for(side, "row", columns)
        columns[heading] = np.repeat(np.array(side, dtype=object), width)
    for level in levels:
        columns[heading_for(level, "column", columns)] = np.tile(np.array(level, object), height)
    columns["value"] = body.iloc[:, stubs:].to_numpy().ravel()
    cells = pd.DataFrame(columns, index=np.repeat(body.index, width), dtype=object)
    return replace(blank, cells=cells).tidy(["value"])


def _stub_width(layout: Layout) -> int:
    """Count the columns of row labels, at the left."""
    top = layout.headers[0]
    width = next((at for at in range(1, len(top)) if top[at]), 1)
    while width < len(top) - 1:
        texts = [cell_text(cell) for cell in layout.body.iloc[:300, width]]
        words = [text for text in texts if not (is_missing(text) or is_number(text))]
        if 2 * len(words) <= len(texts):
            break
        width += 1
    return width


def _spanned(levels: list[Row]) -> list[Row]:
    """Repeat each label over the empty cells that it spans, until a label outside it starts.

    The levels go from the outermost in; the innermost spans nothing.
    """
    filled = []
    starts = [False] * len(levels[0])
    for texts in levels[:-1]:
        level: Row = []
        for at, text in enumerate(texts):
            level.append(text if text or starts[at] or not level else level[-1])
            starts[at] = starts[at] or bool(text)
        filled.append(level)
    return [*filled, levels[-1]]


def _indent(cell: object) -> int:
    return len(cell) - len(cell.lstrip()) if isinstance(cell, str) else 0


def _has_sections(layout: Layout) -> bool:
    top = layout.body.iloc[:2].to_numpy().tolist()
    if len(top) < 2 or len(top[0]) < 2 or any(map(cell_text, top[0][1:])):
        return False
    if _indent(top[1][0]) > _indent(top[0][0]):
        return True
    # Without indents, it may as well be a region whose figures are all missing.
    repeats = layout.body.iloc[:, 0].duplicated().any()
    return not layout.headers[-1][0] and bool(
        repeats or heading_for([cell_text(top[0][0])], "", [])
    )


def _sections(body: pd.DataFrame) -> tuple[np.ndarray, list[Row]]:
    """Mark the rows of data, and give each the labels of the sections that it stands in.

    A run of n rows with a label alone replaces the n innermost labels. Where labels are indented,
    one as deep as the data is a row whose figures are all missing.
    """
    rows = body.to_numpy().tolist()
    is_data = np.array([any(map(cell_text, row[1:])) for row in rows])
    indents = np.array([_indent(row[0]) for row in rows])
    depth = int(is_data.argmax())
    if indents[depth] > indents[0]:
        is_data |= indents >= indents[depth]
        depth = int(is_data.argmax())
    path: Row = []
    run: Row = []
    paths = []
    for row, holds_data in zip(rows, is_data, strict=True):
        if not holds_data:
            run.append(cell_text(row[0]))
            continue
        path, run = [*path[: max(depth - len(run), 0)], *run[-depth:]], []
        paths.append(path)
    return is_data, [list(level) for level in zip(*paths, strict=True)]

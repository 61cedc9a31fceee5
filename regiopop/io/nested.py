"""Tables laid out for reading, with labels nested above the columns and beside the rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from regiopop.errors import InputError
from regiopop.io.columns import Columns
from regiopop.io.headings import heading_for, unused
from regiopop.io.labels import cell_text
from regiopop.io.layout import Layout, Row
from regiopop.io.numbers import is_missing, is_number
from regiopop.io.source import check_cells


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
    width = next((place for place in range(1, len(top)) if top[place]), 1)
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
        for place, text in enumerate(texts):
            level.append(text if text or starts[place] or not level else level[-1])
            starts[place] = starts[place] or bool(text)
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
    # Without indents, it may as well be a place whose figures are all missing.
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

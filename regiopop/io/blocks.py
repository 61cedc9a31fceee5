"""Tables that come in blocks, one under another, each with its own titles and headings."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from regiopop.io.headings import heading_for, unused
from regiopop.io.labels import cell_text
from regiopop.io.layout import EDGE, Layout, find_layout, is_note, texts_of
from regiopop.io.levels import Row, numeric_columns
from regiopop.io.numbers import is_figure, is_mark, is_number, is_word
from regiopop.io.options import ReadingOptions
from regiopop.io.periods import parse_period

_CONTINUED = re.compile(
    r"\W*\b(continu\w*|contd?|conclu\w*|suite|fortsetzung|segue)\b\W*$", re.IGNORECASE
)


def find_blocks(
    cells: pd.DataFrame, file: Path, options: ReadingOptions, missing: Collection[str]
) -> list[Layout]:
    """Lay out each block of `filled_cells`. Most tables are one block."""
    whole = find_layout(cells, file, options, missing)
    starts = _starts(whole, missing)
    if not starts:
        return [whole]
    edges = [0, *cells.index.get_indexer(whole.body.index[starts]), len(cells)]
    parts = [cells.iloc[top:bottom] for top, bottom in pairwise(edges)]
    first = find_layout(parts[0], file, options, missing)
    return [first, *(_later_block(part, first, file, missing) for part in parts[1:])]


def _later_block(
    cells: pd.DataFrame, first: Layout, file: Path, missing: Collection[str]
) -> Layout:
    """Lay out a block, whose headings are where the first block's are repeated, if they are."""
    rows = texts_of(cells.iloc[: len(first.titles) + 1])
    is_repeat = len(first.headers) == 1 and first.headers[0] in rows
    row = int(cells.index[rows.index(first.headers[0])]) if is_repeat else None
    return find_layout(cells, file, ReadingOptions(header_rows=row), missing)


def _starts(layout: Layout, missing: Collection[str]) -> list[int]:
    """Find the positions in the body at which another block starts, with its titles."""
    body = layout.body
    columns = numeric_columns(texts_of(body.iloc[:EDGE], missing)) or [body.shape[1] - 1]
    keys = {row[0] for row in layout.titles if row[0] and any(row[1:])}

    def row_at(position: int) -> Row:
        return texts_of(body.iloc[[position]], missing)[0]

    def holds_data(row: Row) -> bool:
        cells = [row[at] for at in columns if row[at]]
        return any(not is_word(text) for text in cells) and row[0] not in keys

    starts: list[int] = []
    last = -1
    for position in _suspects(layout, columns):
        above = row_at(position - 1)
        is_apart = body.index[position] > body.index[position - 1] + 1 or not holds_data(above)
        if not _is_heading(row_at(position), layout.headers, columns, is_apart=is_apart):
            continue
        start, room = position, len(layout.titles) + len(layout.headers) - 1
        while start > max(last + 1, position - room, 1) and not holds_data(row_at(start - 1)):
            start -= 1
        # Rows that touch the data above, and not the headings below, end the block above.
        gaps = np.flatnonzero(np.diff(body.index[start - 1 : position + 1]) > 1)
        if gaps.size and all(map(is_note, map(row_at, range(start, start + gaps[0])))):
            start += int(gaps[0])
        if any(holds_data(row_at(at)) for at in reversed(range(last + 1, start))):
            starts.append(start)
        last = position
    has_data = any(holds_data(row_at(at)) for at in range(last + 1, len(body))) if starts else True
    return starts if has_data else starts[:-1]


def _suspects(layout: Layout, columns: list[int]) -> list[int]:
    """List quickly the rows that might be headings, so that only those are looked at."""
    body = layout.body
    probe, stub = (body.iloc[:, at] for at in (columns[0], 0))
    is_suspect = np.diff(body.index, prepend=body.index[0]) > 1
    is_suspect[1:] |= (probe == "").to_numpy()[:-1]
    for header in layout.headers:
        is_suspect |= ((probe == header[columns[0]]) | (stub == header[0])).to_numpy()
        if header[columns[0]].isdecimal():
            is_suspect |= (probe == float(header[columns[0]])).to_numpy()
    found = np.flatnonzero(is_suspect[1:]) + 1
    positions, cells = probe.array[found].factorize()
    numbered = any(is_figure(header[columns[0]]) for header in layout.headers)
    texts = map(cell_text, cells.tolist())
    may_head = np.array([not is_mark(x) and (numbered or not is_figure(x)) for x in texts], bool)
    return list(found[may_head[positions]].tolist())


def _is_heading(row: Row, headers: list[Row], columns: list[int], *, is_apart: bool) -> bool:
    """Tell a row of headings in the body, by its likeness to those at the top."""
    texts = [row[at] for at in columns if row[at]]
    labels = [at for at in range(len(row)) if at not in columns]
    words = {text for text in texts if is_word(text)}
    for header in headers:
        own = [header[at] for at in columns if header[at]]
        has_corner = all(row[at] == header[at] for at in labels)
        is_named = has_corner and any(row[at] for at in labels)
        # A village may have 2020 people in 2020, so a few numbers alone prove nothing.
        is_sure = has_corner or (is_apart and len(texts) > 1)
        if texts == own and (words or is_sure or len(texts) > 2):
            return True
        if (is_named or (is_sure and len(texts) > 1)) and _go_alike(texts, own, loosely=is_named):
            return True
        if is_named and words == set(texts):
            return True
    return is_apart and len(words) > 1 and not any(map(is_figure, texts))


def _go_alike(texts: Row, header: Row, *, loosely: bool) -> bool:
    """Tell whether two rows are years, or are ages, that advance by the same steps."""
    if all(map(parse_period, [*texts, *header])) and (loosely or not any(map(is_number, texts))):
        return bool(header)
    if not all(text.isdecimal() for text in [*texts, *header]) or min(len(texts), len(header)) < 2:
        return False
    mine, theirs = ([int(b) - int(a) for a, b in pairwise(row)] for row in (texts, header))
    is_same_kind = is_figure(texts[0]) == is_figure(header[0])
    return is_same_kind and all(a == b for a, b in zip(mine, theirs, strict=False))


def block_labels(blocks: list[Layout]) -> dict[str, Row]:
    """Give, as columns, the titles that differ from block to block."""
    titles: list[list[Row]] = []
    for block in blocks:
        own = [[_CONTINUED.sub("", text) for text in row if text] for row in block.titles]
        own = [row for row in own if any(row) and not is_note(row)]
        titles.append(own or (titles[-1] if titles else []))  # a new page of the same block
    columns: dict[str, Row] = {}
    for back in range(min(map(len, titles)), 0, -1):
        rows = [each[-back] for each in titles]
        rows = [row[0].split(": ", 1) if len(row) == 1 else row for row in rows]
        if all(row == rows[0] for row in rows):
            continue
        is_keyed = all(len(row) > 1 and row[0] == rows[0][0] for row in rows)
        labels = [" ".join(row[is_keyed:]) for row in rows]
        key = rows[0][0].rstrip(": ")
        columns[unused(key, columns) if is_keyed else heading_for(labels, "block", columns)] = (
            labels
        )
    return columns


def corner_labels(blocks: list[Layout]) -> Row | None:
    """Give the blocks' corners, if those label the block and do not name its first column."""
    corners = [block.headers[-1][0] for block in blocks]
    labels = texts_of(blocks[0].body.iloc[:EDGE, :1])
    is_year = parse_period(corners[0]) and all(is_word(row[0]) or not row[0] for row in labels)
    is_year = is_year and not any(parse_period(row[0]) for row in labels)
    return corners if all(corners) and (len(set(corners)) > 1 or is_year) else None


def with_corner(block: Layout, corner: str) -> Layout:
    """Head a block's first column with other text."""
    *above, last = block.headers
    headers = [
        ["" if not at and text == last[0] else text for at, text in enumerate(row)] for row in above
    ]
    return replace(block, headers=[*headers, [corner, *last[1:]]])

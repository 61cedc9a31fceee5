"""Rows of headings as levels of labels over the columns of figures."""

import re
from collections.abc import Sequence

from regiopop.io.headings import heading_for
from regiopop.io.numbers import is_number, is_word
from regiopop.io.periods import parse_period

Row = list[str]
LOOKAHEAD = 60
"""Rows under a doubtful one that show what each column holds."""


def numeric_columns(rows: Sequence[Row]) -> list[int]:
    """List the columns, but for the first in use, whose numbers are not outnumbered by words."""
    columns = list(zip(*rows[:LOOKAHEAD], strict=True))
    used = [at for at, texts in enumerate(columns) if any(texts)]
    return [
        at
        for at in used[1:]
        if sum(map(is_number, columns[at])) >= sum(map(is_word, set(columns[at])))
    ]


def headed_columns(headers: Sequence[Row], below: Sequence[Row]) -> list[int]:
    """List the `numeric_columns`, but for codes and years that stand under a blank corner."""
    numeric = numeric_columns(below)
    headed = [at for at in numeric if any(header[at] for header in headers)]
    return [at for at in numeric if at >= min(headed, default=0)]


def spanned(levels: Sequence[Row]) -> list[Row]:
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


def tell_apart(headers: Sequence[Row], columns: Sequence[int]) -> bool:
    """Tell whether these rows give each of the columns a heading of its own."""
    levels = [[header[at] for at in columns] for header in headers]
    is_named = all(map(any, zip(*levels, strict=True)))
    return is_named and len(set(zip(*spanned(levels), strict=True))) == len(columns)


def is_tags(row: Row) -> bool:
    """Tell the row of hashtags that the Humanitarian Exchange Language puts under headings."""
    return any(row) and all(re.fullmatch(r"#[a-z][\w+ ]*", text) for text in row if text)


def simplified(headers: list[Row], columns: Sequence[int]) -> tuple[list[Row], Row]:
    """Keep the rows of headings that are levels of labels; return the first cell of each other.

    Those are remarks such as '(continued)', and second names for the same columns. Headings that
    are broken over several rows are joined.
    """
    kept: list[Row] = []
    dropped: Row = []
    for position, row in enumerate(headers):
        if row in kept[-1:]:
            continue
        texts = [text for text in row if text]
        is_above = position < len(headers) - 1
        is_wrapped = bool(kept) and _is_wrapped(kept[-1], row, columns)
        if is_above:
            is_remark = _is_remark(row, columns)
        else:  # such as a unit, under the first of several years
            is_remark = len(texts) == 1 < len(columns) and bool(kept) and not is_wrapped
            is_remark = is_remark and is_word(texts[0]) and tell_apart(kept[-1:], columns)
        if is_remark or (kept and _renames(kept, row, columns)):
            dropped.append(texts[0])
        elif is_wrapped:
            pairs = zip(kept[-1], row, strict=True)
            kept[-1] = [" ".join(dict.fromkeys(filter(None, pair))) for pair in pairs]
        else:
            kept.append(row)
    return kept, dropped


def _is_remark(row: Row, columns: Sequence[int]) -> bool:
    """Tell a lone cell that stands at the right, or in brackets, from one that heads columns."""
    filled = [at for at, text in enumerate(row) if text]
    if len(filled) != 1 or len(columns) < 2 or filled[0] <= columns[0]:
        return False
    return filled[0] >= columns[-1] or bool(re.match(r"[(\[]|(?i:cont(in|d|\.))", row[filled[0]]))


def _renames(above: list[Row], row: Row, columns: Sequence[int]) -> bool:
    """Tell a row that gives every column a second name."""
    if is_tags(row):
        return True
    is_full = all(
        bool(a) == bool(b) and (a != b or not a) for a, b in zip(above[0], row, strict=True)
    )
    are_names = tell_apart(above, columns) and tell_apart([row], columns)
    is_dimension = heading_for([row[at] for at in columns], "", [])
    return len(above) == 1 and is_full and bool(row[0]) and are_names and not is_dimension


def _is_wrapped(above: Row, row: Row, columns: Sequence[int]) -> bool:
    """Tell a row that ends some of the headings above it, which need no further level."""
    is_partial = not all(row[at] and row[at] != above[at] for at in columns)
    is_dated = any(parse_period(above[at]) and row[at][:1].isalnum() for at in columns)
    return is_partial and tell_apart([above], columns) and not is_dated

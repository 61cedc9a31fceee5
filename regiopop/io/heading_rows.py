"""Telling a table's rows of headings from the titles above them and the data below."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from regiopop.io.ages import OLDEST
from regiopop.io.headings import heading_for, names_dimension
from regiopop.io.numbers import is_mark, is_missing, is_number, parse_number
from regiopop.io.periods import parse_period

Row = list[str]
_LOOKAHEAD = 60
"""Rows under a doubtful one that show what each column holds."""


def is_figure(text: str) -> bool:
    """Tell a number that cannot be a period."""
    return is_number(text) and not parse_period(text)


def is_word(text: str) -> bool:
    """Tell text that cannot stand among figures."""
    return not (is_number(text) or is_mark(text))


def numeric_columns(rows: Sequence[Row]) -> list[int]:
    """List the columns, but for the first in use, whose numbers are not outnumbered by words."""
    columns = list(zip(*rows[:_LOOKAHEAD], strict=True))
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


def find_heading_rows(rows: list[Row], numbers: list[int], *, has_titles: bool) -> tuple[int, int]:
    """Return the positions of the first and last row of headings. `numbers` shows the gaps."""
    last, stub = _widest_heading(rows, numbers, has_titles=has_titles)
    first = _top(rows, numbers, last, last, stub) if has_titles else 0
    while last + 2 < len(rows) and _continues(rows[first : last + 1], rows[last + 1 :]):
        last += 1
    return _top(rows, numbers, first, last, stub), last


def _widest_heading(rows: list[Row], numbers: list[int], *, has_titles: bool) -> tuple[int, int]:
    """Find the first row that is as wide as the table and is no title, and the first column."""
    filled = np.array([[bool(text) for text in row] for row in rows])
    # Titles and notes hold one or two cells, so the fuller rows tell which columns are in use.
    counts = filled.sum(axis=1)
    full = filled[counts >= min(counts.max(), 2)]
    used = np.flatnonzero(full.sum(axis=0) >= full.sum(axis=0).max() / 2)
    stub = int(used[0])
    if filled[:, :stub].sum() > 1:
        stub = int(np.flatnonzero(filled.any(axis=0))[0])
    if not has_titles:
        return 0, stub
    wanted = used[used > stub] if len(used) > 1 else used
    cover = filled[:-1, wanted].sum(axis=1)
    last = int(np.argmax(cover >= min(cover.max(), max(len(wanted) - 1, 0.75 * len(wanted)))))
    # A row of data is the widest if the corner is blank, or if flags have columns of their own.
    above = last - 1
    while (
        above > 0
        and counts[above] == 1
        and is_word("".join(rows[above][: used[-1]]))
        and not _heads(rows[above], rows[last])
    ):
        above -= 1
    if last and _heads(rows[above], rows[last]):
        last = above
    while last + 2 < len(rows):
        below = last + 1
        while below + 2 < len(rows) and counts[below] == 1 and filled[below, stub]:
            below += 1
        is_apart = numbers[last + 1] > numbers[last] + 1
        if not _is_title(rows[last], rows[below], rows[below + 1], is_apart=is_apart):
            break
        last = below
    return last, stub


def _heads(above: Row, row: Row) -> bool:
    """Tell whether a row holds labels, and then figures that the row `above` gives headings to."""
    label = next(at for at, text in enumerate(row) if text)
    start = next((at for at, text in enumerate(above) if text and at > label), len(row))
    if above[label] and not is_word(row[label]):
        return False
    numbers = {at: text for at, text in enumerate(row) if at >= start and is_number(text)}
    if not numbers or not all(above[at] for at in numbers):
        return False
    if any(map(is_figure, numbers.values())):
        return True
    # Figures that look like years are not evenly spaced, nor beside the name of a dimension.
    years = [period.year for text in numbers.values() if (period := parse_period(text))]
    are_even = {abs(b - a) for a, b in pairwise(years)} in ({0}, {1}, {5}, {10})
    is_whole = (
        not above[label] and above[start:][1:] and tell_apart([above], range(start, len(above)))
    )
    return bool(is_whole) and not (are_even or any(map(names_dimension, row)))


def _top(rows: list[Row], numbers: list[int], first: int, last: int, stub: int) -> int:
    """Climb over the rows whose labels span several columns."""
    names = [text for text in rows[last] if text]
    repeats = len(set(names)) < len(names)
    columns = numeric_columns(rows[last + 1 :])
    while first and any(rows[first - 1][min(columns, default=stub + 1) :]):
        is_next = numbers[first - 1] == numbers[first] - 1
        row = rows[first - 1]
        is_needed = not tell_apart(
            rows[first : last + 1], headed_columns(rows[first - 1 : last + 1], rows[last + 1 :])
        )
        is_blank = not (rows[last][stub] or row[stub])
        # The corner's heading stands in one of the rows, or in both if its cells are merged.
        shares_corner = row[stub] == rows[first][stub] or not (row[stub] and rows[first][stub])
        is_level = shares_corner and len({row[at] for at in columns} - {""}) > 1
        if not (
            (is_needed and repeats)
            or (is_next and (repeats or is_blank or is_level or (is_needed and shares_corner)))
        ):
            break
        first -= 1
    return first


def _is_title(row: Row, below: Row, next_below: Row, *, is_apart: bool) -> bool:
    """Tell a title that is as wide as the table, such as 'Population, 2024', from headings."""
    if any(map(is_figure, below)) or not any(map(is_number, next_below)) or is_tags(below):
        return False
    if any(text and is_missing(text) for text in below) or sum(map(bool, below)) < 2:
        return False
    is_replaced = any(
        is_number(under) and not is_mark(text) and (not is_number(text) or is_figure(under))
        for text, under in zip(below, next_below, strict=True)
    )
    is_prose = any(len(text.split()) > 2 or text.endswith(":") or text[:1] == "#" for text in row)
    is_narrower = sum(map(bool, row)) < sum(map(bool, below))
    is_dated = any(map(is_number, row)) and not any(map(is_number, below))
    is_vaguer = any(map(names_dimension, below)) and not any(map(names_dimension, row))
    signs = (is_prose, is_apart, is_narrower, is_dated, is_vaguer)
    # Under headings that are whole, a row of labels is one more row of them, or it is data.
    is_whole = all(text for text, under in zip(row, next_below, strict=True) if under)
    is_below_dated = all(parse_period(text) for text in below[1:] if text)
    if is_whole and len(next_below) > 2 and (is_below_dated or not below[0]) and not is_apart:
        return False
    return is_replaced and bool(row[0]) and any(signs)


def is_tags(row: Row) -> bool:
    """Tell the row of hashtags that the Humanitarian Exchange Language puts under headings."""
    return any(row) and all(re.fullmatch(r"#[a-z][\w+ ]*", text) for text in row if text)


def is_units(row: Row) -> bool:
    """Tell a row of units under the headings, such as '(persons)', from a row of data."""
    return len(row) > 1 and all(re.fullmatch(r"|-|%|[(\[]\D*[)\]]", text) for text in row)


def numbers_columns(row: Row, below: Sequence[Row]) -> bool:
    """Tell a row that numbers the columns, 1, 2, 3 or A, 1, 2, from a row of data."""
    texts = [text for text in row if text]
    counted = [found[1] for text in texts if (found := re.fullmatch(r"[(-]?(\d+)[).]?", text))]
    letters = texts[: len(texts) - len(counted)]
    if len(counted) < 2 or counted != [str(step + 1) for step in range(len(counted))]:
        return False
    if letters:
        labels = [next(filter(None, each), "") for each in below[:_LOOKAHEAD]]
        return all(len(text) == 1 for text in letters) and all(len(each) > 1 for each in labels)
    # Data has a label, where this row has a number or nothing.
    pairs = zip(row, *below[:_LOOKAHEAD], strict=True)
    return any(any(map(is_word, under)) for _, *under in pairs) or "(" in texts[0]


def _continues(headers: list[Row], rows: list[Row]) -> bool:
    """Tell whether the first of `rows` is one more row of headings."""
    row, *below = rows
    columns = headed_columns(headers, below)
    is_whole = tell_apart(headers, columns)
    if is_whole:
        columns = [at for at in columns if not names_dimension(headers[-1][at])]
    texts = [row[at] for at in columns if row[at]]
    if is_tags(row):
        return True
    if not texts or any(is_mark(text) and text != "%" for text in texts):
        return False
    labels = {at: text for at, text in enumerate(row) if text and at not in columns}
    if is_whole and (numbers_columns(row, below) or (is_units(row) and headers[-1][0])):
        return False
    is_own = all(text == headers[-1][at] or names_dimension(text) for at, text in labels.items())
    if figures := [text for text in texts if is_figure(text)]:
        are_ages = all(text.isdecimal() and int(text) <= OLDEST for text in figures)
        has_corner = bool(labels or headers[-1][0])
        is_wanted = not is_whole or not (has_corner or _is_sum(rows, columns))
        return are_ages and is_own and is_wanted
    if is_whole and len(texts) == 1 < len(columns) and not labels:  # a section, if others follow
        return not any([bool(text) for text in row] == [bool(text) for text in x] for x in below)
    if is_own:
        return not _is_sum(rows, columns)
    words = {text for text in texts if is_word(text)}
    if not is_whole:
        return bool(words) or are_in_order(texts)
    if words != set(texts) or not any(re.search(r"[^\W\d]{4}", word) for word in words):
        return False
    are_names = (names_dimension(x) or _lacks_code(x, at, below) for at, x in labels.items())
    return len(words) > 1 or any(are_names)


def _lacks_code(text: str, at: int, below: Sequence[Row]) -> bool:
    return not re.search(r"\d", text) and all(re.search(r"\d", row[at]) for row in below)


def are_in_order(texts: Sequence[str]) -> bool:
    """Tell periods that rise or fall, as headings do. They may start again under a new label."""
    periods = [period for text in dict.fromkeys(texts) if (period := parse_period(text))]
    return len(periods) == len(set(texts)) and len({a < b for a, b in pairwise(periods)}) == 1


def _is_sum(rows: Sequence[Row], columns: Sequence[int]) -> bool:
    """Tell whether the first row is the total of the others, whose label was left blank."""
    for at in columns:
        total, *parts = (parse_number(row[at], ".") for row in rows)
        if total is None or not np.isclose(total, np.nansum([each or 0 for each in parts]), 0.005):
            return False
    return True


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

"""Telling a table's rows of headings from the titles above them and the data below."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from regiopop.io.ages import OLDEST
from regiopop.io.headings import names_dimension
from regiopop.io.levels import LOOKAHEAD, Row, headed_columns, is_tags, numeric_columns, tell_apart
from regiopop.io.numbers import is_figure, is_mark, is_missing, is_number, is_word, parse_number
from regiopop.io.periods import parse_period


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
    for above in reversed(range(last)):
        if _heads(rows[above], rows[last]):
            last = above
        if last == above or counts[above] > 1:  # a lone label between them opens a section
            break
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
        row, body = rows[first - 1], rows[last + 1 :]
        headed = headed_columns(rows[first - 1 : last + 1], body)
        is_needed = not tell_apart(rows[first : last + 1], headed)
        # The corner's heading stands in one of the rows, or in both if its cells are merged.
        shares_corner = row[stub] == rows[first][stub] or not (row[stub] and rows[first][stub])
        varies = len({row[at] for at in columns} - {""}) > 1
        is_level = (shares_corner and (varies or is_needed)) or not (rows[last][stub] or row[stub])
        is_next = numbers[first - 1] == numbers[first] - 1
        if not ((repeats and is_needed) or (is_next and (repeats or is_level))):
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


def is_units(row: Row) -> bool:
    """Tell a row of units under the headings, such as '(persons)', from a row of data."""
    return len(row) > 1 and all(re.fullmatch(r"|-|%|[(\[]\D*[)\]]", text) for text in row)


def numbers_columns(row: Row, below: Sequence[Row]) -> bool:
    """Tell a row that numbers the columns, 1, 2, 3 or A, 1, 2, from a row of data."""
    texts = [text for text in row if text]
    counted = [
        found[1] for text in texts if (found := re.fullmatch(r"[(-]?(\d+)(?:[).]|\.0)?", text))
    ]
    letters = texts[: len(texts) - len(counted)]
    if len(counted) < 2 or counted != [str(step + 1) for step in range(len(counted))]:
        return False
    if letters:
        labels = [next(filter(None, each), "") for each in below[:LOOKAHEAD]]
        return all(len(text) == 1 for text in letters) and all(len(each) > 1 for each in labels)
    # Data has a label, where this row has a number or nothing.
    has_labels = any(is_word(text) for each in below[:5] for text in each)
    return "(" in texts[0] or has_labels or bool(parse_period(below[0][0]))


def _continues(headers: list[Row], rows: list[Row]) -> bool:
    """Tell whether the first of `rows` is one more row of headings."""
    row, *below = rows
    columns = headed_columns(headers, below)
    is_whole = tell_apart(headers, columns)
    if is_whole:
        columns = [at for at in columns if not names_dimension(headers[-1][at])]
    texts = [row[at] for at in columns if row[at]]
    labels = {at: text for at, text in enumerate(row) if text and at not in columns}
    if is_tags(row) or not texts or any(map(is_missing, texts)):
        return is_tags(row)
    is_own = all(text == headers[-1][at] or names_dimension(text) for at, text in labels.items())
    figures = list(filter(is_figure, texts))
    if figures and not (is_own and all(x.isdecimal() and int(x) <= OLDEST for x in figures)):
        return False
    if not is_whole:
        return is_own or any(map(is_word, texts)) or _are_in_order(texts)
    return _adds_to(headers[-1], rows, columns, labels, is_own=is_own)


def _adds_to(
    header: Row, rows: list[Row], columns: list[int], labels: dict[int, str], *, is_own: bool
) -> bool:
    """Like `_continues`, under headings that need nothing more. `is_own` labels are headings."""
    row, *below = rows
    texts = [row[at] for at in columns if row[at]]
    if numbers_columns(row, below) or is_units(row) or all(map(is_mark, texts)):
        return False
    if all(is_number(text) or is_mark(text) for text in texts):
        # Ages, codes or years; or else the figures of a total that has no label.
        is_dated = not any(map(is_figure, texts)) and not parse_period(header[columns[0]])
        return is_own and (is_dated or not (labels or header[0])) and not _is_sum(rows, columns)
    if len(texts) == 1 < len(columns) and not labels:  # a section, if others follow
        return not any(list(map(bool, row)) == list(map(bool, other)) for other in below)
    if is_own:
        return True
    if not all(map(is_word, texts)) or not any(re.search(r"[^\W\d]{4}", text) for text in texts):
        return False
    are_names = (names_dimension(x) or _lacks_code(x, at, below) for at, x in labels.items())
    return len(set(texts)) > 1 or any(are_names)


def _lacks_code(text: str, at: int, below: Sequence[Row]) -> bool:
    return not re.search(r"\d", text) and all(re.search(r"\d", row[at]) for row in below)


def _are_in_order(texts: Sequence[str]) -> bool:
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

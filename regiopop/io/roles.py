"""Which columns hold figures, and why one that looks like figures holds labels."""

import re
from collections.abc import Sequence
from itertools import pairwise

import pandas as pd

from regiopop.io import headings
from regiopop.io.ages import OLDEST, parse_age
from regiopop.io.labels import cell_text, plain
from regiopop.io.numbers import is_missing, is_number, is_withheld
from regiopop.io.periods import parse_period

BY_HEADING = "the heading says so"
COUNTER = "it counts the rows"
_CYCLE = "it repeats a few codes in turn"
_SAMPLE = 2000
_LEAST_COUNTED = 5  # fewer rows may run 1, 2, 3 by chance
_DECORATED = re.compile(r"[($€£]\s*-?[\d.,]+\)?|-?[\d.,]+\s*[-$€£*]")
_WITH_UNIT = re.compile(r"-?\d[\d., ]*[^\d]{1,12}\d?")


def label_reasons(names: Sequence[str], cells: pd.DataFrame) -> dict[int, str]:
    """Give the position of each column of labels, and the reason; all others hold figures.

    A column in which nothing looks like a figure needs no reason, and has ''.

    >>> label_reasons(["Clave", "town", "2020"], pd.DataFrame([["7", "Yelo", "x"]]))
    {0: 'the heading says so', 1: ''}
    """
    samples = [_sample(cells.iloc[:, at]) for at in range(len(names))]
    reasons: dict[int, str] = {}
    for at, (name, texts) in enumerate(zip(names, samples, strict=True)):
        reason = _by_content(name, texts, is_first=not at, follows_figures=len(reasons) < at)
        if reason is not None:
            reasons[at] = reason
    texts_at = [at for at, reason in reasons.items() if not reason and any(samples[at])]
    first_text = min(texts_at, default=0)
    by_pattern: dict[int, str] = {}
    for at, name in enumerate(names):
        if at in reasons or headings.names_figures(name) or not _are_whole(samples[at]):
            continue
        # After a lone code or counter, whole numbers may as well be figures.
        is_in_run = at < first_text > 2 and not any(map(_is_time, names[:at], samples))
        reason = _by_pattern(name, cells.iloc[:, at], samples[at])
        if reason == _CYCLE and reasons and not cells.iloc[:, list(reasons)].duplicated().any():
            reason = None  # the rows need no further label
        if reason:
            by_pattern[at] = reason
        elif not at or (is_in_run and at - 1 in {*reasons, *by_pattern}):
            by_pattern[at] = "whole numbers that open a row are its code"
        elif at + 1 in texts_at and _codes_for(cells.iloc[:_SAMPLE, at : at + 2]):
            by_pattern[at] = f"it holds the codes of {names[at + 1]!r}"
    # A pattern may be chance, so it never leaves a table without figures.
    if by_pattern and len(reasons) + len(by_pattern) == len(names):
        by_pattern.popitem()
    reasons |= by_pattern
    starts = {names[at].removesuffix("_start") for at in reasons if names[at].endswith("_start")}
    ends = (at for at, name in enumerate(names) if name in {f"{start}_end" for start in starts})
    return dict.fromkeys(ends, "it ends a class whose start is a label") | reasons


def is_counter(column: pd.Series) -> bool:
    """Tell whether a column runs 1, 2, 3 or 0, 1, 2, passing over its empty cells."""
    texts = [text.rstrip(".") for text in map(cell_text, column.iloc[:_SAMPLE]) if text]
    start = 0 if texts[:1] == ["0"] else 1
    return len(texts) > 1 and texts == [str(start + step) for step in range(len(texts))]


def _sample(column: pd.Series) -> list[str]:
    return [cell_text(cell) for cell in column.iloc[:: max(1, len(column) // _SAMPLE)].unique()]


def _is_time(name: str, texts: Sequence[str]) -> bool:
    return all(map(parse_period, texts)) or plain(name) in map(plain, headings.AGE)


def _are_whole(texts: Sequence[str]) -> bool:
    return any(texts) and all(text.rstrip(".").isdecimal() for text in texts if text)


def _by_content(
    name: str, texts: Sequence[str], *, is_first: bool, follows_figures: bool
) -> str | None:
    """Give the reason why a column holds labels, or None. A word among figures is refused later."""
    filled = [text for text in texts if not is_missing(text)]
    numbers = [text for text in filled if is_number(text) or _DECORATED.fullmatch(text)]
    numeric = set(numbers)
    others = [text for text in filled if text not in numeric]
    words = [text for text in others if not is_withheld(text)]
    if parse_period(name):
        return None
    if headings.names_dimension(name) or headings.names_label(name, numbers):
        return BY_HEADING if numbers else ""
    if not filled:
        return None if any(texts) or headings.heading_for([name], "", []) else ""
    if headings.names_figures(name) and not (is_first and words):
        return None if numbers or len(words) <= headings.names_count(name) else ""
    if not numbers:
        return _without_numbers(texts, words, follows_figures=follows_figures)
    return _by_words(numbers, others, words, is_first=is_first, follows_figures=follows_figures)


def _without_numbers(
    texts: Sequence[str], words: list[str], *, follows_figures: bool
) -> str | None:
    """Judge a column that holds only `words` and marks."""
    if not (follows_figures and words):
        return None if follows_figures and "" not in texts else ""
    has_units = all(map(_WITH_UNIT.fullmatch, words))
    is_known = parse_age(words[0]) or parse_period(words[0])
    return f"{words[0]!r} is not a plain number" if has_units and not is_known else ""


def _by_words(
    numbers: list[str],
    others: list[str],
    words: list[str],
    *,
    is_first: bool,
    follows_figures: bool,
) -> str | None:
    """Weigh a column's numbers against its `others`, which are `words` or marks."""
    if code := next((text for text in numbers if re.fullmatch(r"0\d+", text)), None):
        return f"{code} is written as a code is"
    ages = [parse_age(word) for word in words]
    are_ages = all(ages) and any(age and age.kind != "unknown" for age in ages)
    is_outnumbered = len(words) > len(numbers) and (len(words) > 3 or not follows_figures)
    if others and (is_first or are_ages or is_outnumbered or _are_steps(numbers, least=3)):
        return f"it also holds {(words or others)[0]!r}"
    return None


def _are_steps(texts: Sequence[str], least: int) -> bool:
    """Tell numbers that rise from 0 or 1 by ones or by fives, as ages and classes do."""
    if len(texts) < least or not all(text.isdecimal() and len(text) < 4 for text in texts):
        return False
    values = sorted(map(int, texts))
    return values[0] <= 1 and {b - a for a, b in pairwise(values)} in ({1}, {5}, {1, 4, 5})


def _by_pattern(name: str, column: pd.Series, texts: Sequence[str]) -> str | None:
    """Recognise whole numbers that follow a pattern which figures do not."""
    if (len(column) >= _LEAST_COUNTED or headings.names_counter(name)) and is_counter(column):
        return COUNTER
    if re.fullmatch(r"(column(_\d+)?)?", plain(name).replace(" ", "_")) and "" in texts:
        return (
            "it has no heading, and holds the numbers of notes"
            if max(map(len, texts)) < 3
            else None
        )
    if len(texts) > 2 * OLDEST:
        return None
    counts = column.value_counts()
    counts = counts[counts > 0]
    labels = [cell_text(label) for label in counts.index]
    is_cycle = counts.min() == counts.max() > 1 and len(column) > 3
    if all(label.isdecimal() and len(label) == 4 and parse_period(label) for label in labels):
        steps = {b - a for a, b in pairwise(sorted(map(int, labels)))}
        return "it holds years" if is_cycle or (len(labels) > 2 and len(steps) == 1) else None
    return _CYCLE if is_cycle and _are_steps(labels, least=2) else None


def _codes_for(pair: pd.DataFrame) -> bool:
    """Tell numbers of one length that go one to one with the names beside them."""
    codes, names = (pair.iloc[:, at].astype(object).map(cell_text) for at in (0, 1))
    is_paired = len(pair.drop_duplicates()) == codes.nunique() == names.nunique() > 2
    return bool(is_paired) and len({len(code) for code in codes if code}) == 1

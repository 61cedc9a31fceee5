"""Ages and age groups as statistical offices write them."""

import re
from collections.abc import Iterable
from math import inf, nan
from typing import NamedTuple

import pandas as pd

from regiopop.errors import InputError
from regiopop.io.labels import names_total, parse_each, plain, unaccented, without_call

OLDEST = 130
_UNKNOWN = re.compile(
    r"unk|unknown|unknown age|not stated|no consta|(edad )?desconocid[ao]|non indicat[ao]|ignot[ao]"
)
_FILLER = re.compile(
    r"\b(anos?|anys?|anni|anno|ans?|years?|yrs?|jahren?|old|aged?|ages|edad|of|de|del|from|entre"
    r"|between|da|di|d|von|than|que)\b"
)
_MORE = "mas|mes|mais|over|more|older|above|plus|piu|oltre|mehr|alter|mayores"
# Each form, and the first and last age that its numbers stand for.
_FORMS = tuple(
    (re.compile(form), bounds)
    for form, bounds in (
        (r"y?(\d+)(?:[.,]0+)?", lambda a: (a, a)),
        (r"(\d\d|10\d) ?-(?: ?(?:999|1[2-9]\d))?", lambda a: (a, inf)),
        (r"y?(\d+) ?(?:-|a|to|y|and|al|bis|t|\.\.)? ?(?<!\d)y?(\d+)", lambda a, b: (a, b)),
        (r"(\d+) bis unter (\d+)", lambda a, b: (a, b - 1)),
        (r"\[(\d+) ?[,;-] ?(\d+)\)", lambda a, b: (a, b - 1)),
        (r"(?:y ?ge|ge|>=|≥) ?(\d+)", lambda a: (a, inf)),
        (rf"y?(\d+) ?(?:(?:y|o|i|e|and|or|et|ou|und|&) ?)?(?:\+|{_MORE})", lambda a: (a, inf)),
        (r"(?:y ?gt|>|mas|more|over) ?(\d+)", lambda a: (a + 1, inf)),
        (
            r"(?:y ?lt|<|menos|menor|menores|under|less|meno|moins|unter) ?(\d+)",
            lambda a: (0, a - 1),
        ),
        (r"(?:y ?le|y ?un|<=|≤|hasta|up to|fino a) ?(\d+)", lambda a: (0, a)),
        (r"(\d+) (?:y|o|and|or) (?:menos|under|less)", lambda a: (0, a)),
    )
)


class Age(NamedTuple):
    """An age group in completed years, both ends included; an open group ends at infinity.

    `kind` is ``group``, or ``total`` or ``unknown``, whose ends are NaN.
    """

    start: float
    end: float
    kind: str = "group"


def parse_age(label: object) -> Age | None:
    """Read one age, or return None.

    >>> parse_age("De 5 a 9 años")[:2], parse_age("85 y más")[:2], parse_age("Y_LT5")[:2]
    ((5, 9), (85, inf), (0, 4))
    """
    text = unaccented(without_call(label)).partition(":")[0].replace("_", " ")
    if _UNKNOWN.fullmatch(plain(text)):
        return Age(nan, nan, "unknown")
    if plain(text) in {"y open", "open ended age class"}:
        return Age(nan, inf)
    if plain(text) and names_total(text) and not re.search(r"\d", text):
        return Age(nan, nan, "total")
    text = re.sub(r"[\u2010-\u2015\u2212]", "-", re.sub(r"\bun\b|\bone\b", "1", text))
    text = " ".join(_FILLER.sub(" ", text).split())
    for form, bounds in _FORMS:
        if found := form.fullmatch(text):
            start, end = bounds(*(int(number[:6]) for number in found.groups()))
            return Age(start, end) if start <= end and start <= OLDEST else None
    return None


def parse_ages(labels: Iterable[object], source: object = "The table") -> pd.DataFrame:
    """Read labels into the columns ``start``, ``end`` and ``kind`` (see `Age`)."""
    expected = (
        "an age. Write ages like 7, 5-9, 85+ or Total. If a spreadsheet has turned 5-9 into a "
        "date, format the column as text and type it again"
    )
    columns: dict[str, type] = {"start": float, "end": float, "kind": object}
    ages = parse_each(labels, parse_age, columns, source, expected)
    # Eurostat's Y_OPEN starts where the table's other ages end.
    is_unplaced = (ages["end"] == inf) & ages["start"].isna()
    if is_unplaced.any():
        closed = ages.loc[ages["end"] < inf, "end"]
        if closed.empty:
            raise InputError(f"{source}: the open age class has no other ages to start after.")
        ages["start"] = ages["start"].mask(is_unplaced, closed.max() + 1)
    return ages


def partition(groups: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Choose, among overlapping age groups, those that count everyone once.

    The choice covers as many ages as can be covered, and then has as many groups as it can
    (weighted interval scheduling). Pass only the groups that have values.

    >>> partition([(0, 84), (85, inf), (85, 89), (90, inf)])
    [(0, 84), (85, 89), (90, inf)]
    >>> partition([(0, 84), (85, inf), (85, 89)])
    [(0, 84), (85, inf)]
    """
    choices: list[tuple[float, list[tuple[float, float]]]] = [(0, [])]

    def merit(choice: tuple[float, list[tuple[float, float]]]) -> tuple[float, int]:
        return choice[0], len(choice[1])

    for start, end in sorted({group for group in groups if group[0] <= group[1]}):
        before = (choice for choice in choices if not choice[1] or choice[1][-1][1] < start)
        covered, chosen = max(before, key=merit)
        choices.append((covered + min(end, OLDEST + 1) - start + 1, [*chosen, (start, end)]))
    return max(choices, key=merit)[1]

"""Periods as statistical offices write them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from regiopop.io.labels import cell_text, parse_each, plain, remembered, without_call

_MONTH_NAMES = (
    "enero january gennaio janvier janeiro gener xaneiro januar ene jan gen",
    "febrero february febbraio fevrier fevereiro febrer febreiro februar feb",
    "marzo march mars marco marc marz mar",
    "abril april aprile avril abr apr",
    "mayo may maggio mai maio maig",
    "junio june giugno juin junho juny xuno juni jun",
    "julio july luglio juillet julho juliol xullo juli jul",
    "agosto august aout agost ago aug",
    "septiembre setiembre september settembre septembre setembro setembre sep sept",
    "octubre october ottobre octobre outubro oktober oct",
    "noviembre november novembre novembro nov",
    "diciembre december dicembre decembre dezembro desembre decembro dezember dic dec",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_MONTHS_IN = {"m": 1, "t": 3, "q": 3, "s": 6, "h": 6}
_YEAR = r"(?P<year>1[6-9]\d\d|2[0-2]\d\d)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er|o)?"
_CLOCK = r"(?:[t ]\d\d? \d\d[\d z]*(?:am|pm)?)?"
_FORMS = tuple(
    re.compile(form)
    for form in (
        # A trailing letter or word marks the figure as provisional or as an estimate.
        rf"(?:ann?o |year |census |censo |[xy])?{_YEAR}(?: 0+| ?[abep]| a1| provisional| avance)?",
        rf"{_YEAR} ?(?P<unit>[mtqsh]) ?(?P<count>\d\d?)",
        rf"(?P<unit>[tqs])(?P<count>\d) {_YEAR}",
        rf"(?P<count>\d)(?P<unit>[tqs]) ?{_YEAR}",
        rf"{_YEAR} (?P<month>\d\d)",
        rf"{_YEAR} (?P<month>\d\d?) (?P<day>\d\d?){_CLOCK}",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<day>\d\d?) (?P<either>\d\d?) {_YEAR}{_CLOCK}",
        rf"(?:a )?(?:{_DAY} (?:de |d |of )?)?(?P<name>[a-z]+) (?:del? )?{_YEAR}",
        rf"(?P<name>[a-z]+) {_DAY} {_YEAR}",
    )
)


class Period(NamedTuple):
    """A year, and the month in which the period starts: 0 for the whole year."""

    year: int
    month: int


def parse_period(label: object) -> Period | None:
    """Read one period, or return None.

    Dates are read day first, but counts are taken on the first of a month: 7/1/2023 is July.

    >>> parse_period("1 de julio de 2023"), parse_period("2024T4"), parse_period("2021")
    (Period(year=2023, month=7), Period(year=2024, month=10), Period(year=2021, month=0))
    """
    return _parse_period(cell_text(label))


@remembered
def _parse_period(label: str) -> Period | None:
    text = plain(without_call(label))
    parts = next((found.groupdict() for form in _FORMS if (found := form.fullmatch(text))), None)
    # 2020.25 is a number, not the 25th month; nor is 2020.05 May.
    if parts is None or re.fullmatch(r"\d+[.,]\d*[1-9]\d*", label):
        return None
    year, day = int(parts["year"]), int(parts.get("day") or 1)
    if "unit" in parts:
        month = (int(parts["count"]) - 1) * _MONTHS_IN[parts["unit"]] + 1
    elif "name" in parts:
        month = _MONTHS.get(parts["name"], 0)
    elif "either" in parts:
        month = int(parts["either"])
        if month > 12 or month == 1 < day <= 12:
            day, month = month, day
    elif "month" in parts:
        month = int(parts["month"])
    else:
        return Period(year, 0)
    return Period(year, month) if 1 <= month <= 12 and 1 <= day <= 31 else None


def parse_periods(labels: Iterable[object], source: object = "The table") -> pd.DataFrame:
    """Read labels into the columns ``year`` and ``month`` (see `Period`), keeping their index."""
    expected = "a period. Write periods like 2023, 2023-01-01, 2024T4 or 2024M09"
    return parse_each(labels, parse_period, {"year": int, "month": int}, source, expected)

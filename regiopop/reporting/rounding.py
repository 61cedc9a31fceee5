"""An indicator's figures in one place, rounded to what is known, and the way that they move."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.i18n.language import NO_NUMBER, decimals_needed, format_number, translate
from regiopop.indicators.catalogue import Indicator

_FEW = 20


def step_for(value: float, width: float = math.nan, decimals: int = 0) -> float:
    """Choose the power of ten to round to: the largest within a tenth of the 80% range's `width`.

    Two significant digits are always kept, and three where there is no range.

    >>> step_for(139_612, 31_000), step_for(139_612, 900), step_for(8_437), step_for(35.27, 4, 1)
    (1000.0, 10.0, 10.0, 0.1)
    """
    largest = min(width, abs(value) or width) / 10 if width > 0 else abs(value) / 100
    return 10.0 ** max(math.floor(math.log10(largest)) if largest > 0 else -decimals, -decimals)


def rounded(value: float, step: float) -> float:
    """Round to a multiple of `step`."""
    return float(np.round(value / step) * step)


def written(value: float, step: float, lang: str, *, signed: bool = False) -> str:
    """Round to a multiple of `step`, and write it.

    >>> written(-139_612, 1000, "es"), written(0.04, 0.1, "en", signed=True)
    ('−140.000', '0.0')
    """  # noqa: RUF002
    return format_number(rounded(value, step), decimals_needed(step), lang, signed=signed)


def percent(value: float, lang: str, *, signed: bool = True) -> str:
    """Write a whole percentage, or one decimal of a small one."""
    if not math.isfinite(value):
        return NO_NUMBER
    digits = format_number(value, int(0 < abs(value) < 0.95), lang, signed=signed)
    return translate("{value}%", lang, value=digits)


def percent_change(before: ArrayLike, after: ArrayLike) -> Floats:
    """Give a count's change in percent; NaN where there was nobody.

    >>> percent_change([10.4, 0], [6.6, 2]).round()
    array([-37.,  nan])
    """
    first, last = (np.asarray(each, dtype=float) for each in (before, after))
    return 100 * ratio(last, first, np.nan) - 100


def span(low: str, high: str, lang: str) -> str:
    """Write a range."""
    return translate("{low} to {high}", lang, low=low, high=high)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """An indicator by year and statistic. If it `is_counted`, its first figure is not rounded."""

    indicator: Indicator
    table: pd.DataFrame
    lang: str
    is_counted: bool = False

    @property
    def central(self) -> pd.Series:
        """The central projection, by year."""
        return self.table["central"]

    @property
    def has_range(self) -> bool:
        """Whether its last year has an 80% range."""
        return bool(self.table["p90"].iloc[-1] > self.table["p10"].iloc[-1])

    @property
    def direction(self) -> int:
        """1 if it ends higher than it starts, -1 if lower, and 0 if rounding hides the gap."""
        return self.compare(*self.table.index[[0, -1]])

    @property
    def moves_in_percent(self) -> bool:
        """Whether it is a count, and large enough for a percentage to mean something."""
        return self.indicator.kind == "count" and bool(self.central.iloc[0] >= _FEW)

    def change(self, year: int | None = None) -> float:
        """Give a count's `percent_change` up to a year, by default the last."""
        after = self.central.iloc[-1] if year is None else self.central[year]
        return float(percent_change(self.central.iloc[0], after))

    def compare(self, earlier: int, later: int) -> int:
        """Give the sign of the change between two years, as far as the written figures show it."""
        finer, step = sorted([self.step(earlier), self.step(later)])
        before, after = self.central[[earlier, later]]
        is_shown = rounded(after, step) != rounded(before, step) and (
            finer == step or abs(after - before) >= step / 2
        )
        return int(np.sign(after - before)) if is_shown else 0

    def step(self, year: int) -> float:
        """Give the power of ten to which a year's figures are rounded."""
        row, (first, last) = self.table.loc[year], self.table.index[[0, -1]]
        if year != first:
            return step_for(row["central"], row["p90"] - row["p10"], self.indicator.decimals)
        own = step_for(row["central"], decimals=self.indicator.decimals)
        return self._finest if self.is_counted else min(own, self.step(last))

    def text(self, year: int, statistic: str = "central", *, bare: bool = False) -> str:
        """Write one figure, with its percent sign unless it is to be `bare`."""
        value = self.table.loc[year, statistic]
        digits = written(value, self.step(year), self.lang)
        has_sign = self.indicator.unit == "%" and not bare and math.isfinite(value)
        return translate("{value}%", self.lang, value=digits) if has_sign else digits

    def change_text(self, year: int | None = None) -> str:
        """Write the change up to a year, by default the last, in percent or in its own unit."""
        ends = [self.table.index[0], year or self.table.index[-1]]
        if self.central[ends].isna().any():
            return NO_NUMBER
        if not self.compare(*ends):
            return "\N{ALMOST EQUAL TO} 0"
        if self.moves_in_percent:
            return percent(self.change(year), self.lang)
        step = max(map(self.step, ends))
        before, after = (rounded(each, step) for each in self.central[ends])
        return written(after - before, step, self.lang, signed=True)

    def range_text(self, year: int, *, bare: bool = False) -> str:
        """Write a year's 80% range."""
        low, high = (self.text(year, each, bare=bare) for each in ("p10", "p90"))
        return NO_NUMBER if low == high else span(low, high, self.lang)

    @property
    def _finest(self) -> float:
        return 10.0**-self.indicator.decimals

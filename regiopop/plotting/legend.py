"""Classes, their colours and their labels. Static maps and the atlas share them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from regiopop.errors import InputError, listed
from regiopop.i18n.language import decimals_needed, format_number, translate
from regiopop.indicators.catalogue import Indicator
from regiopop.plotting.breaks import round_breaks, scheme_breaks

NO_DATA = -1
NO_DATA_COLOUR = "#e3e3e3"  # hatched as well, but for a year that is never reached
MOST_CLASSES = 12
_NEUTRAL = "#f7f4ee"
_CHANCE_BREAKS = (10.0, 25.0, 50.0, 75.0, 90.0)
# Paul Tol's muted colours, safe for colour-blind readers.
_CATEGORIES = (
    "#88ccee", "#cc6677", "#ddcc77", "#117733", "#332288", "#44aa99", "#aa4499", "#999933",
    "#882255",
)  # fmt: skip
_AGEING = {"share_65", "median_age", "dependency", "death_rate", "population_80"}


@dataclass(frozen=True)
class Classing:
    """How a user wants values classed; the default is round breaks.

    Attributes
    ----------
    scheme
        One of `regiopop.plotting.breaks.SCHEMES`.
    breaks
        The limits between classes, rising.
    classes
        How many classes, at most.
    """

    scheme: str | None = None
    breaks: Sequence[float] | None = None
    classes: int | None = None

    def __post_init__(self) -> None:
        is_count = isinstance(self.classes, Integral) and 2 <= int(self.classes) <= MOST_CLASSES
        if self.classes is not None and not is_count:
            raise InputError(
                f"classes is {self.classes!r}: give a whole number from 2 to {MOST_CLASSES}."
            )
        if self.breaks is None:
            return
        if self.scheme is not None or self.classes is not None:
            raise InputError("Your own breaks settle the classes: leave scheme and classes out.")
        try:
            limits = np.asarray(self.breaks, dtype=float)
        except (TypeError, ValueError):
            limits = np.array(np.nan)
        if limits.ndim != 1 or not np.isfinite(limits).all():
            raise InputError(f"breaks is {self.breaks!r}: give a list of numbers.")
        if not 0 < len(limits) < MOST_CLASSES or (np.diff(limits) <= 0).any():
            raise InputError(
                f"Give from 1 to {MOST_CLASSES - 1} breaks, each greater than the one before, "
                f"not {listed(f'{limit:g}' for limit in limits) or 'none'}."
            )
        # A tuple, so that two of these can be compared even if an array was given.
        object.__setattr__(self, "breaks", tuple(limits.tolist()))


@dataclass(frozen=True)
class Legend:
    """Classes from low to high. A value on a limit belongs to the class above it.

    Attributes
    ----------
    breaks, ticks
        The limits between classes, and the same written out. The outer classes are open.
    colours, labels
        One a class.
    no_data
        The label of values that are missing.
    is_scale
        Whether the classes read as steps of one scale rather than as named categories.
    """

    breaks: tuple[float, ...]
    ticks: tuple[str, ...]
    colours: tuple[str, ...]
    labels: tuple[str, ...]
    no_data: str
    is_scale: bool = True

    def classify(self, values: ArrayLike) -> NDArray[np.int64]:
        """Give each value the number of its class, or `NO_DATA`."""
        numbers = np.asarray(values, dtype=float)
        classes = np.searchsorted(self.breaks, numbers, side="right")
        return np.where(np.isfinite(numbers), classes, NO_DATA)


def difference_of(indicator: Indicator) -> Indicator:
    """Describe the difference between two scenarios' values of `indicator`."""
    unit = {"%": "percentage points"}.get(indicator.unit, indicator.unit)
    return replace(indicator, kind="difference", unit="years" if indicator.kind == "year" else unit)


def make_legend(
    values: ArrayLike, indicator: Indicator, classing: Classing | None = None, lang: str = "en"
) -> Legend:
    """Class all the `values`, of any shape, that are to share a legend."""
    classing = classing or Classing()
    numbers = np.asarray(values, dtype=float).ravel()
    numbers = numbers[np.isfinite(numbers)]
    no_data = translate("Not reached" if indicator.kind == "year" else "No data", lang)
    if indicator.kind == "flag":
        if classing != Classing():
            raise InputError(
                f"{indicator.name} is yes or no: leave out scheme, breaks and classes."
            )
        answers = (translate("No", lang), translate("Yes", lang))
        return Legend((0.5,), ("",), ("#f6efdc", "#b5451b"), answers, no_data, is_scale=False)
    breaks = _choose_breaks(numbers, indicator, classing)
    if indicator.kind == "year":
        if breaks and classing == Classing():
            # Places that were there from the start are a class apart.
            breaks = [numbers.min() + 1, *breaks]
        years = sorted({int(np.ceil(limit)) for limit in breaks})
        breaks, ticks = [float(year) for year in years], [str(year) for year in years]
        labels = _year_labels(years, lang)
    else:
        ticks = _ticks(breaks, lang, signed=indicator.kind in {"signed", "difference"})
        labels = _range_labels(ticks, lang)
    if not breaks:
        labels = [_only_label(numbers, indicator, lang)]
    colours = _colours(breaks, numbers, indicator)
    is_scale = bool(breaks) and indicator.kind != "year"
    return Legend(tuple(breaks), tuple(ticks), tuple(colours), tuple(labels), no_data, is_scale)


def category_legend(names: Sequence[str], lang: str = "en") -> Legend:
    """Give each name a colour of its own. A value is the position of its name."""
    if len(names) > len(_CATEGORIES):
        raise InputError(
            f"There are {len(names)} categories ({listed(names, 3)}), and colours tell only "
            f"{len(_CATEGORIES)} apart. Merge some, or map a column of numbers."
        )
    breaks = tuple(position - 0.5 for position in range(1, len(names)))
    colours, no_data = _CATEGORIES[: len(names)], translate("No data", lang)
    return Legend(breaks, ("",) * len(breaks), colours, tuple(names), no_data, is_scale=False)


def _choose_breaks(
    values: NDArray[np.float64], indicator: Indicator, classing: Classing
) -> list[float]:
    is_signed = indicator.kind in {"signed", "difference"}
    if classing.breaks is not None:
        return [float(limit) for limit in classing.breaks]
    if indicator.name == "chance_of_decline" and not is_signed and classing == Classing():
        return list(_CHANCE_BREAKS)
    if not len(values) or (is_signed and np.abs(values).max() < 10.0 ** -(indicator.decimals + 6)):
        return []
    if classing.scheme is not None:
        breaks = scheme_breaks(values, classing.scheme, classing.classes)
        if is_signed and breaks and values.min() < 0 < values.max():
            # No class may hold both gains and losses.
            breaks[int(np.argmin(np.abs(breaks)))] = 0.0
        return breaks
    most = classing.classes or (9 if is_signed and values.min() < 0 < values.max() else 8)
    # Classes finer than the digits shown would paint 0.0 in two colours.
    finest = 10.0**-indicator.decimals
    if indicator.kind != "difference":
        has_room = np.ptp(values) >= 2 * finest
        return round_breaks(values, most, signed=is_signed, finest=finest * has_room)
    # A middle class about zero, so that "much the same" is not painted as a gain or a loss.
    breaks = round_breaks(values, most, signed=True, finest=finest)
    least = min((abs(limit) for limit in breaks if limit), default=finest)
    reached = {limit for limit in (-least, least) if (values / limit >= 1).any()}
    return sorted({*breaks, *(reached or (-least, least))} - {0.0}) if most > 2 else breaks


def _ticks(breaks: list[float], lang: str, *, signed: bool) -> list[str]:
    """Write equal steps with equal decimals (1.0, 1.5), and others with their own (0.5, 20)."""
    steps = np.diff(breaks)
    shared = decimals_needed(*breaks) if np.allclose(steps, steps[:1], atol=0) else 0
    return [
        format_number(
            limit, max(shared, decimals_needed(limit)) if limit else 0, lang, signed=signed
        )
        for limit in breaks
    ]


def _range_labels(ticks: list[str], lang: str) -> list[str]:
    if not ticks:
        return []
    inner = [translate("{low} to {high}", lang, low=a, high=b) for a, b in pairwise(ticks)]
    return [
        translate("Under {limit}", lang, limit=ticks[0]),
        *inner,
        translate("{limit} or more", lang, limit=ticks[-1]),
    ]


def _year_labels(years: list[int], lang: str) -> list[str]:
    if not years:
        return []
    inner = [str(a) if b == a + 1 else f"{a}\N{EN DASH}{b - 1}" for a, b in pairwise(years)]
    return [
        translate("By {year}", lang, year=years[0] - 1),
        *inner,
        translate("From {year}", lang, year=years[-1]),
    ]


def _only_label(values: NDArray[np.float64], indicator: Indicator, lang: str) -> str:
    if not len(values):
        return format_number(np.nan)
    if indicator.kind == "year":
        return f"{values[0]:.0f}"
    return format_number(values[0], indicator.decimals, lang)


def _colours(breaks: list[float], values: NDArray[np.float64], indicator: Indicator) -> list[str]:
    """Pick from ColorBrewer's colour-blind-safe palettes. Loss is always red, and gain blue."""
    if indicator.kind == "difference":
        return _diverging("PuOr", breaks, values, 0)
    if indicator.kind == "signed":
        return _diverging("RdBu", breaks, values, 0)
    if indicator.name == "chance_of_decline":
        return _diverging("RdBu_r", breaks, values, 50)
    # The pale end of these palettes changes slowly, so its steps are longer.
    steps = 0.03 + 0.88 * np.linspace(0, 1, len(breaks) + 1) ** 0.88 if breaks else np.array([0.45])
    if indicator.kind == "year":
        return _sample("YlOrBr", np.linspace(0.85, 0.2, len(steps)))
    return _sample("BuPu" if indicator.name in _AGEING else "YlGnBu", steps)


def _diverging(
    palette: str, breaks: list[float], values: NDArray[np.float64], middle: float
) -> list[str]:
    """Darken by the same step on both sides of `middle`; a class that spans it is neutral."""
    below = sum(limit <= middle for limit in breaks)
    above = sum(limit >= middle for limit in breaks)
    # An open outer class does not span the middle if no value lies beyond it.
    if len(values) and middle not in breaks:
        above += not below and values.min() > middle
        below += not above and values.max() < middle
    depths = np.linspace(0.11, 0.45, max(below, above, 3))
    return [
        *_sample(palette, 0.5 - depths[:below][::-1]),
        *[_NEUTRAL] * (len(breaks) + 1 - below - above),
        *_sample(palette, 0.5 + depths[:above]),
    ]


def _sample(palette: str, positions: NDArray[np.float64]) -> list[str]:
    ramp = _ramp(palette)
    return [ramp[int(position * len(ramp))] for position in positions]


@cache
def _ramp(palette: str) -> list[str]:
    from matplotlib import colormaps

    colours = colormaps[palette](np.arange(256), bytes=True)
    return [f"#{red:02x}{green:02x}{blue:02x}" for red, green, blue, _ in colours.tolist()]

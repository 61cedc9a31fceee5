"""Classes: their limits, colours and labels. Static maps and the atlas share them."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from regiopop.errors import InputError, listed, unknown
from regiopop.i18n.language import (
    LANGUAGES,
    check_language,
    decimals_needed,
    format_number,
    translate,
)
from regiopop.indicators.catalogue import Indicator
from regiopop.municipalities.outcome import CHANCES
from regiopop.plotting.palettes import class_colours

NO_DATA = -1
NO_DATA_COLOUR = "#e3e3e3"  # hatched as well, but for a year that is never reached
MOST_CLASSES = 12
_CHANCE_BREAKS = (10.0, 25.0, 50.0, 75.0, 90.0)
# Paul Tol's muted colours, safe for colour-blind readers.
_CATEGORIES = (
    "#88ccee", "#cc6677", "#ddcc77", "#117733", "#332288", "#44aa99", "#aa4499", "#999933",
    "#882255",
)  # fmt: skip

# Our name for each of mapclassify's classifiers; all of these give the same breaks in every run.
SCHEMES = {
    "quantiles": "Quantiles",
    "equal-interval": "EqualInterval",
    "natural-breaks": "FisherJenks",
    "maximum-breaks": "MaximumBreaks",
    "head-tail": "HeadTailBreaks",
    "std-mean": "StdMean",
    "box-plot": "BoxPlot",
}
_SYNONYMS = {"jenks": "natural-breaks", "quantile": "quantiles"}
_LADDERS = ((1, 2, 5), (1, 3), (1,))
_JENKS_MOST = 1000  # its time grows with the square of the count


@dataclass(frozen=True)
class Classing:
    """How a user wants values classed; the default is round breaks.

    Attributes
    ----------
    scheme
        One of `SCHEMES`.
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
    return _legends(values, indicator, classing or Classing(), [lang])[lang]


def _legends(
    values: ArrayLike, indicator: Indicator, classing: Classing, languages: Iterable[str]
) -> dict[str, Legend]:
    """Choose the classes and their colours once, and word them in each language."""
    numbers = _finite(values)
    if indicator.kind == "flag":
        if classing != Classing():
            raise InputError(
                f"{indicator.name} is yes or no: leave out scheme, breaks and classes."
            )
        breaks, colours = [0.5], ["#f6efdc", "#b5451b"]
    else:
        breaks = _choose_breaks(numbers, indicator, classing)
        if breaks and indicator.kind == "year":
            # Places that were there from the start are a class apart.
            first = [numbers.min() + 1] if classing == Classing() else []
            breaks = np.unique(np.ceil([*first, *breaks])).tolist()
        colours = class_colours(breaks, numbers, indicator)
    is_scale, legends = bool(breaks) and indicator.kind not in {"flag", "year"}, {}
    for lang in languages:
        ticks, labels = map(tuple, _words(breaks, numbers, indicator, lang))
        no_data = translate("Not reached" if indicator.kind == "year" else "No data", lang)
        legends[lang] = Legend(tuple(breaks), ticks, tuple(colours), labels, no_data, is_scale)
    return legends


def _finite(values: ArrayLike) -> NDArray[np.float64]:
    numbers = np.asarray(values, dtype=float).ravel()
    return np.compress(np.isfinite(numbers), numbers)


def _words(
    breaks: list[float], values: NDArray[np.float64], indicator: Indicator, lang: str
) -> tuple[list[str], list[str]]:
    """Write the limits, and the label of each class."""
    if indicator.kind == "flag":
        return [""], [translate("No", lang), translate("Yes", lang)]
    if not breaks:
        return [], [_only_label(values, indicator, lang)]
    if indicator.kind == "year":
        years = [int(year) for year in breaks]
        return [str(year) for year in years], _year_labels(years, lang)
    ticks = _ticks(breaks, lang, signed=indicator.kind in {"signed", "difference"})
    return ticks, _range_labels(ticks, lang)


def recoloured(
    legend: Legend, values: ArrayLike, indicator: Indicator, palette: str | None
) -> Legend:
    """Give the classes of a legend the colours of a palette, if one is named."""
    if palette is None:
        return legend
    colours = class_colours(list(legend.breaks), _finite(values), indicator, palette)
    return replace(legend, colours=tuple(colours))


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
    if (
        indicator.name in {"chance_of_decline", *CHANCES}
        and not is_signed
        and classing == Classing()
    ):
        return list(_CHANCE_BREAKS)
    if not len(values) or (is_signed and np.abs(values).max() < 10.0 ** -(indicator.decimals + 6)):
        return []
    if classing.scheme is not None:
        breaks = _scheme_breaks(values, classing.scheme, classing.classes)
        if is_signed and breaks and values.min() < 0 < values.max():
            # No class may hold both gains and losses.
            breaks[int(np.argmin(np.abs(breaks)))] = 0.0
        return breaks
    most = classing.classes or (9 if is_signed and values.min() < 0 < values.max() else 8)
    # Classes finer than the digits shown would paint 0.0 in two colours.
    finest = 10.0**-indicator.decimals
    if indicator.kind != "difference":
        has_room = np.ptp(values) >= 2 * finest
        return _round_breaks(values, most, signed=is_signed, finest=finest * has_room)
    # A middle class about zero, so that "much the same" is not painted as a gain or a loss.
    # A scenario may change one place alone, so the classes are fitted to all the places it changes.
    changed = values[np.abs(values) >= finest]
    breaks = (
        _round_breaks(changed, most, signed=True, finest=finest, tail=0) if len(changed) else []
    )
    least = min((abs(limit) for limit in breaks if limit), default=finest)
    reached = {limit for limit in (-least, least) if (values / limit >= 1).any()}
    return sorted({*breaks, *(reached or (-least, least))} - {0.0}) if most > 2 else breaks


def _ticks(breaks: list[float], lang: str, *, signed: bool) -> list[str]:
    """Write equal steps with equal decimals (1.0, 1.5), and others with their own (0.5, 20)."""
    steps = [high - low for low, high in pairwise(breaks)]
    is_even = all(math.isclose(step, steps[0], rel_tol=1e-5) for step in steps)
    shared = decimals_needed(*breaks) if is_even else 0
    decimals = {limit: max(shared, decimals_needed(limit)) if limit else 0 for limit in breaks}
    return [format_number(limit, decimals[limit], lang, signed=signed) for limit in breaks]


def _range_labels(ticks: list[str], lang: str) -> list[str]:
    inner = [translate("{low} to {high}", lang, low=a, high=b) for a, b in pairwise(ticks)]
    first = translate("Under {limit}", lang, limit=ticks[0])
    return [first, *inner, translate("{limit} or more", lang, limit=ticks[-1])]


def _year_labels(years: list[int], lang: str) -> list[str]:
    inner = [str(a) if b == a + 1 else f"{a}\N{EN DASH}{b - 1}" for a, b in pairwise(years)]
    first = translate("By {year}", lang, year=years[0] - 1)
    return [first, *inner, translate("From {year}", lang, year=years[-1])]


def _only_label(values: NDArray[np.float64], indicator: Indicator, lang: str) -> str:
    if not len(values):
        return format_number(np.nan)
    if indicator.kind == "year":
        return f"{values[0]:.0f}"
    return format_number(values[0], indicator.decimals, lang)


def _round_breaks(
    values: NDArray[np.float64], most: int, *, signed: bool, finest: float, tail: float = 0.02
) -> list[float]:
    """Choose round limits for at most `most` classes; zero is one of them if `signed`.

    The steps are equal (10, 20, 30) unless that crowds the values into few classes, as it does
    with populations. Then they grow (100, 200, 500, 1,000). No step is under `finest`.
    The outer classes are open, so the `tail` of the values at each end need not stretch the steps.
    """
    low, high = np.quantile(values, [tail, 1 - tail], method="nearest")
    if low == high:
        low, high = values.min(), values.max()
    if signed:
        # Where most places lose, the few that gain are no outliers, and the reverse.
        half = max(-low, high) / 2
        low, high = min(low, 0, max(values.min(), -half)), max(high, 0, min(values.max(), half))
    if math.isclose(low, high, rel_tol=1e-9):
        return []
    equal = _equal_steps(low, high, most, finest, signed=signed)
    if low < 0 and not signed:
        return equal
    least = max(np.quantile(np.abs(values[values != 0]), 0.1 if signed else 0.02), 0.99 * finest)
    ladders = [_growing_steps(low, high, least, most, rungs, signed=signed) for rungs in _LADDERS]
    growing = max(ladders, key=lambda breaks: _classes_in_use(values, breaks))
    # Equal steps are easier to read, so they win close calls, unless the values span magnitudes.
    handicap = 1 if not signed and high > 10 * low else 1.4
    is_crowded = _classes_in_use(values, growing) > handicap * _classes_in_use(values, equal)
    return growing if is_crowded else equal


def _equal_steps(low: float, high: float, most: int, finest: float, *, signed: bool) -> list[float]:
    power = math.floor(math.log10(max((high - low) / most, 1.01 * finest)))
    for step in (multiple * 10.0**power for multiple in (1, 2, 2.5, 5, 10, 20, 50, 100)):
        counts = set(range(math.floor(low / step + 1e-9) + 1, math.ceil(high / step - 1e-9)))
        counts |= {0} if signed else set()
        if len(counts) < most and not math.isclose(step, 2.5 * finest):
            break
    return [_tidy(count * step) for count in sorted(counts)]


def _growing_steps(
    low: float, high: float, least: float, most: int, rungs: tuple[int, ...], *, signed: bool
) -> list[float]:
    greatest = max(-low, high)
    powers = range(math.floor(math.log10(least)), math.floor(math.log10(greatest)) + 1)
    ladder = [_tidy(rung * 10.0**power) for power in powers for rung in rungs]
    ladder = [size for size in ladder if size > least]
    while True:
        breaks = [limit for size in ladder for limit in (-size, size) if low < limit < high]
        breaks += [0.0] if signed else []
        if len(breaks) < most:
            return sorted(breaks)
        ladder = ladder[1:]


def _classes_in_use(values: NDArray[np.float64], breaks: list[float]) -> float:
    """Count classes by how evenly they are filled: the exponential of their entropy."""
    shares = np.bincount(np.searchsorted(breaks, values, side="right")) / len(values)
    shares = shares[shares > 0]
    return float(np.exp(-np.sum(shares * np.log(shares))))


def _tidy(value: float) -> float:
    """Drop the binary noise of a product such as 3 x 0.1."""
    return float(f"{value:.14g}") + 0.0


def round_numbers(most: float, count: int) -> list[float]:
    """List the greatest of 1, 2 and 5 times a power of ten that are no more than `most`.

    >>> round_numbers(340, 4), round_numbers(0.5, 2)
    ([200.0, 100.0, 50.0, 20.0], [0.5, 0.2])
    """
    top = math.floor(math.log10(most))
    ladder = (
        _tidy(rung * 10.0**power) for power in range(top, top - count - 1, -1) for rung in (5, 2, 1)
    )
    return [number for number in ladder if number <= most][:count]


def round_thirds(values: ArrayLike) -> list[float]:
    """Find round limits that cut the values nearly in three; one is zero if there are both signs.

    >>> round_thirds(np.arange(1, 31)), round_thirds(np.arange(-3, 30))
    ([10.0, 20.0], [0.0, 20.0])
    """
    numbers = _finite(values)
    if not len(numbers):
        return []
    spans = np.quantile(numbers, np.add.outer([1 / 3, 2 / 3], [-0.07, 0.07]))
    breaks = [_roundest(low, high) if low < high else float(high) for low, high in spans]
    if numbers.min() < 0 < numbers.max():
        breaks[int(np.argmin(np.abs(breaks)))] = 0.0
    return sorted({limit for limit in breaks if limit > numbers.min()})


def scheme_name(scheme: str) -> str:
    """Return our name for a scheme, given that or mapclassify's in any case."""

    def plain(text: str) -> str:
        return "".join(filter(str.isalpha, text.lower()))

    names = {plain(other): name for name in SCHEMES for other in (name, SCHEMES[name])} | _SYNONYMS
    if plain(scheme) not in names:
        raise unknown("scheme", scheme, SCHEMES)
    return names[plain(scheme)]


def _scheme_breaks(values: NDArray[np.float64], scheme: str, count: int | None) -> list[float]:
    """Classify with mapclassify, then round each limit as far as its neighbours allow."""
    import mapclassify

    name = scheme_name(scheme)
    has_own_count = name in {"head-tail", "std-mean", "box-plot"}
    if has_own_count and count is not None:
        raise InputError(f"The scheme {name} finds its own number of classes: leave classes out.")
    values = np.sort(values)
    if name == "natural-breaks" and len(values) > _JENKS_MOST:
        values = np.quantile(values, np.linspace(0, 1, _JENKS_MOST), method="nearest")
    distinct = np.unique(values)
    if len(distinct) < 2:
        return []
    options = {} if has_own_count else {"k": min(count or 5, len(distinct))}
    with warnings.catch_warnings():
        # It warns when ties leave fewer classes than asked for, which the legend shows anyway.
        warnings.simplefilter("ignore", UserWarning)
        tops = getattr(mapclassify, SCHEMES[name])(values, **options).bins
    tops = np.unique(tops[(tops >= values[0]) & (tops < values[-1])])
    gaps = [high - low for low, high in pairwise([values[0], *tops, values[-1]])]
    breaks = set()
    for top, (before, after) in zip(tops, pairwise(gaps), strict=True):
        if name in {"equal-interval", "std-mean"}:
            slack = min(before or after, after) / 10
            breaks.add(_roundest(top - slack, top + slack))
        else:
            # Any limit in the gap between two values leaves each in the class it was given.
            above = int(np.searchsorted(distinct, top, side="right"))
            slack = min(before, after) / 50 if len(distinct) > 200 else 0
            breaks.add(_roundest(distinct[above - 1] - slack, distinct[above] + slack))
    return sorted(breaks)


def _roundest(low: float, high: float) -> float:
    """Find the number with the fewest digits above `low` and up to `high`.

    >>> _roundest(17.3, 26.1), _roundest(1.234, 1.26), _roundest(-3, 8)
    (20.0, 1.25, 0.0)
    """
    if low < 0 <= high:
        return 0.0
    top = math.floor(math.log10(max(abs(low), abs(high))))
    for power in range(top, top - 13, -1):
        for step in (5 * 10.0**power, 10.0**power):
            candidate = _tidy(round((low + high) / 2 / step) * step)
            if low < candidate <= high:
                return candidate
    return float(high)


def steady_legend(tables: Iterable[ArrayLike], indicator: Indicator, lang: str = "en") -> Legend:
    """Make the default legend in one language: see `steady_legends`."""
    return steady_legends(tables, indicator)[check_language(lang)]


def steady_legends(tables: Iterable[ArrayLike], indicator: Indicator) -> dict[str, Legend]:
    """Make, by language, the default legend for every year of all `tables`, each (year, place).

    It is fitted to each table's year with the lowest value and its year with the highest, which
    span the others. Fitting it to all years would spend the classes of a change since launch on
    the first years, when the change is still near zero.
    """
    pooled = [np.empty(0)]
    for table in tables:
        rows = np.asarray(table, dtype=float)[::-1]
        # The launch year of a change is all zeros, and would only dilute the rest.
        telling = rows[(np.abs(rows) > 0).any(axis=1)]
        if len(telling):
            years = {int(find(telling)) // rows.shape[1] for find in (np.nanargmin, np.nanargmax)}
            rows = telling[sorted(years)]
        pooled.append(rows.ravel())
    return _legends(np.concatenate(pooled), indicator, Classing(), LANGUAGES)

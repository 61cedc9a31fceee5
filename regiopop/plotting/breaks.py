"""Class limits that a person would choose: round, few, and spread over the values."""

import math
import warnings
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from regiopop.errors import InputError, unknown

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


def round_breaks(
    values: NDArray[np.float64], most: int, *, signed: bool, finest: float = 0
) -> list[float]:
    """Choose round limits for at most `most` classes; zero is one of them if `signed`.

    The steps are equal (10, 20, 30) unless that crowds the values into few classes, as it does
    with populations. Then they grow (100, 200, 500, 1,000). No step is under `finest`.
    """
    # The outer classes are open, so one outlier need not stretch all the steps.
    low, high = np.quantile(values, [0.02, 0.98], method="nearest")
    if low == high:
        low, high = values.min(), values.max()
    if signed:
        low, high = min(low, 0), max(high, 0)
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


def scheme_name(scheme: str) -> str:
    """Return our name for a scheme, given that or mapclassify's in any case."""

    def plain(text: str) -> str:
        return "".join(filter(str.isalpha, text.lower()))

    names = {plain(other): name for name in SCHEMES for other in (name, SCHEMES[name])} | _SYNONYMS
    if plain(scheme) not in names:
        raise unknown("scheme", scheme, SCHEMES)
    return names[plain(scheme)]


def scheme_breaks(values: NDArray[np.float64], scheme: str, count: int | None) -> list[float]:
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

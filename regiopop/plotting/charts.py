"""Charts of plain series: lines with their fans, age pyramids and stacked bars.

They share one look: light rules, no box, and numbers in the reader's style.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy
from numpy.typing import ArrayLike, NDArray

from regiopop.demography.ages import GROUP_WIDTH
from regiopop.i18n.language import decimals_needed, format_number, translate
from regiopop.plotting.figure import (
    FONT,
    GREY,
    INK,
    SERIES_COLOURS,
    Caption,
    Key,
    Page,
    keys_height,
    text_width,
    wrap,
)

_BAND_ALPHA = 0.17
_DASHES = ("-", "--", ":")

_SEX_COLOURS = {"male": "#7fb2d3", "female": "#eab676"}
_SIDES = {"male": -1, "female": 1}

TICK_SIZE = 8.5
RULE = "#e2e2e2"


@dataclass(frozen=True, eq=False)
class Line:
    """One trajectory over the years.

    Attributes
    ----------
    series
        Indexed by year.
    bands
        Each interval's label, with its low and high edges for the same years; widest first.
    is_observed
        Whether it is the past, which is drawn in black.
    decimals
        Those of the last value, written at the line's end. By default it is not written.
    """

    label: str
    series: pd.Series
    bands: Mapping[str, tuple[pd.Series, pd.Series]] = field(default_factory=dict)
    is_observed: bool = False
    decimals: int | None = None


def line_charts(
    panels: Mapping[str, Sequence[Line]], caption: Caption, *, lang: str = "en"
) -> Figure:
    """Draw a titled panel for each set of lines, on its own scale. Like labels share a colour."""
    every = [line for lines in panels.values() for line in lines]
    names = list(dict.fromkeys(line.label for line in every if not line.is_observed))
    order = {name: index for index, name in enumerate(names)}
    keys = _keys(every, order)
    across = math.ceil(len(panels) / math.ceil(len(panels) / 3))
    width, tall = (7.6, 3.9) if len(panels) == 1 else (11.0, 3.6 if across == 2 else 2.7)
    cell = (width - 0.3 * (across - 1)) / across
    titles = [wrap(title, cell, 10, bold=True) for title in panels]
    heading = 0.17 + 0.2 * max(len(title.splitlines()) for title in titles)
    top, pitch = keys_height(keys, width), heading + tall + 0.35
    page = Page(caption, width, top + math.ceil(len(panels) / across) * pitch)
    page.keys(keys)
    for index, (title, lines) in enumerate(zip(titles, panels.values(), strict=True)):
        left, y = index % across * (cell + 0.3), top + index // across * pitch + heading
        page.write(left, y - 0.15, title, size=10, weight="bold", va="baseline")
        _draw_panel(page, (left, y, cell, tall), lines, order, lang)
    return page.figure


def _colour(line: Line, order: Mapping[str, int]) -> str:
    return INK if line.is_observed else SERIES_COLOURS[order[line.label] % len(SERIES_COLOURS)]


def _keys(lines: Sequence[Line], order: Mapping[str, int]) -> list[Key]:
    keys = {line.label: Key(line.label, _colour(line, order), "line") for line in lines}
    shades = tuple(dict.fromkeys(_colour(line, order) for line in lines if line.bands))
    for line in lines:
        for depth, label in reversed(list(enumerate(line.bands, start=1))):
            keys[label] = Key(label, alpha=1 - (1 - _BAND_ALPHA) ** depth, stripes=shades)
    return [key for key in keys.values() if key.label]


def _draw_panel(
    page: Page,
    box: tuple[float, float, float, float],
    lines: Sequence[Line],
    order: Mapping[str, int],
    lang: str,
) -> None:
    left, top, width, height = box
    lines = [line for line in lines if np.isfinite(line.series.to_numpy(dtype=float)).any()]
    if not lines:
        page.write(left + width / 2, top + height / 2, translate("No data", lang), ha="center")
        return
    low, high = _range(lines)
    ticks, texts = _number_ticks(low, high, lang, most=8 if height > 3 else 6)
    ends = [
        (last, rounded_text(last, line.decimals, lang), _colour(line, order))
        for line in lines
        if line.decimals is not None
        for last in line.series.dropna().iloc[-1:]
    ]
    before = max(text_width(text, TICK_SIZE) for text in texts) + 0.08
    after = max((text_width(text, TICK_SIZE, bold=True) for _, text, _ in ends), default=0.1) + 0.08
    axes = _chart_axes(page, left + before, top, width - before - after, height)
    for line in lines:
        _draw_line(axes, line, order)
    years = np.concatenate([line.series.dropna().index.to_numpy(dtype=float) for line in lines])
    first, last = years.min(), years.max()
    axes.set(xlim=(first - 0.5 * (first == last), last + 0.5 * (first == last)), ylim=(low, high))
    _year_ticks(axes, first, last, most=8 if width > 4 else 5)
    rule(axes.yaxis, ticks, texts)
    if low < 0 < high:
        axes.axhline(0, color=GREY, linewidth=0.7, zorder=1)
    _write_ends(page, axes, ends, gap=0.15 * (high - low) / height)


def _range(lines: Sequence[Line]) -> tuple[float, float]:
    """Span all lines and bands with a little room, but never below zero for what cannot be."""
    edges = [edge for line in lines for band in line.bands.values() for edge in band]
    values = np.concatenate([np.asarray(v, float) for v in [*edges, *(x.series for x in lines)]])
    low, high = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
    room = 0.07 * (high - low) if not math.isclose(low, high) else 0.05 * abs(high) or 1
    return float(max(low - room, 0) if low >= 0 else low - room), float(high + room)


def _draw_line(axes: Axes, line: Line, order: Mapping[str, int]) -> None:
    colour, years = _colour(line, order), line.series.index.to_numpy(dtype=float)
    for band in line.bands.values():
        low, high = (np.asarray(edge, dtype=float) for edge in band)
        axes.fill_between(years, low, high, color=colour, alpha=_BAND_ALPHA, linewidth=0)
    known = line.series.dropna()
    if line.is_observed or len(known) == 1:
        (dots,) = axes.plot(known.index, known.to_numpy(), "o-", color=colour, clip_on=False)
        dots.set(markersize=2.4, linewidth=1.2, zorder=3)
    else:
        dashes = _DASHES[order[line.label] // len(SERIES_COLOURS) % len(_DASHES)]
        axes.plot(years, line.series.to_numpy(), color=colour, linewidth=1.8, linestyle=dashes)


def _write_ends(page: Page, axes: Axes, ends: list[tuple[float, str, str]], gap: float) -> None:
    """Write each last value beside its line, pushed apart where they would touch."""
    if not ends:
        return
    ends = sorted(ends)
    wanted = np.array([value for value, _, _ in ends])
    steps = gap * np.arange(len(ends))
    # Halfway between pushing them up and pushing them down, so that a lone label stays put.
    packed = wanted - steps
    heights = (
        steps + (np.maximum.accumulate(packed) + np.minimum.accumulate(packed[::-1])[::-1]) / 2
    )
    beside = offset_copy(axes.get_yaxis_transform(), page.figure, x=0.06)
    for height, (_, text, colour) in zip(heights, ends, strict=True):
        page.write(1, height, text, color=colour, weight="bold", transform=beside)


@dataclass(frozen=True, eq=False)
class Pyramid:
    """People in five-year groups: frames indexed by first age, with a column for each sex.

    Attributes
    ----------
    people
        Drawn as bars.
    before
        Those of an earlier year, drawn as an outline.
    band
        The low and high ends of the 80% prediction interval of `people`.
    """

    title: str
    people: pd.DataFrame
    before: pd.DataFrame | None = None
    band: tuple[pd.DataFrame, pd.DataFrame] | None = None

    @property
    def reach(self) -> float:
        """The length of the longest mark."""
        frames = [self.people, self.before, *(self.band or ())]
        return float(max(frame.to_numpy().max() for frame in frames if frame is not None))


def pyramid_chart(
    pyramids: Sequence[Pyramid], caption: Caption, *, before_label: str = "", lang: str = "en"
) -> Figure:
    """Draw pyramids side by side, men on the left.

    Each has its own scale of people, set so that one length is one share of its total in all of
    them. A small countryside's shape can then be read against a large city's.
    """
    keys = [
        Key(translate("Men", lang), _SEX_COLOURS["male"]),
        Key(translate("Women", lang), _SEX_COLOURS["female"]),
    ]
    if pyramids[0].band is not None:
        keys.append(Key(translate("80% range", lang), GREY, "line"))
    if pyramids[0].before is not None:
        keys.append(Key(before_label, INK, "outline"))
    width, tall, indent = (7.6 if len(pyramids) == 1 else 9.6), 4.4, 0.45
    cell = (width - indent - 0.3 * (len(pyramids) - 1)) / len(pyramids)
    top = keys_height(keys, width) + 0.35
    page = Page(caption, width, top + tall + 0.35)
    page.keys(keys)
    page.write(indent - 0.05, top - 0.08, translate("Age", lang), color=GREY, ha="right")
    totals = [max(pyramid.people.to_numpy().sum(), 1) for pyramid in pyramids]
    widest = 1.04 * max(p.reach / total for p, total in zip(pyramids, totals, strict=True))
    for index, (pyramid, total) in enumerate(zip(pyramids, totals, strict=True)):
        left = indent + index * (cell + 0.3)
        page.write(left + cell / 2, top - 0.14, pyramid.title, size=10, weight="bold", ha="center")
        axes = _chart_axes(page, left, top, cell, tall)
        _draw_pyramid(axes, pyramid)
        reach = max(widest * total, 1)
        ticks, texts = _number_ticks(0, reach, lang, most=4)
        rule(axes.xaxis, [-tick for tick in ticks[:0:-1]] + ticks, texts[:0:-1] + texts)
        oldest = int(pyramid.people.index[-1])
        ages = range(0, oldest + 1, 10) if index == 0 else ()
        axes.set_yticks(ages, [f"{age}+" if age == oldest else str(age) for age in ages])
        axes.set(xlim=(-reach, reach), ylim=(0, oldest + GROUP_WIDTH + 1))
    return page.figure


def _draw_pyramid(axes: Axes, pyramid: Pyramid) -> None:
    ages = pyramid.people.index.to_numpy(dtype=float)
    for sex, side in _SIDES.items():
        bars = _boxes(0, side * pyramid.people[sex], ages + 0.25, ages + GROUP_WIDTH - 0.25)
        axes.add_collection(PolyCollection(list(bars), facecolor=_SEX_COLOURS[sex], linewidth=0))
        if pyramid.before is not None:
            edges = np.append(ages, ages[-1] + GROUP_WIDTH)
            before = side * pyramid.before[sex]
            axes.stairs(before, edges, baseline=None, orientation="horizontal", color=INK, lw=0.9)
        if pyramid.band is not None:
            low, high = (side * end[sex] for end in pyramid.band)
            axes.hlines(ages + GROUP_WIDTH / 2, low, high, color=GREY, linewidth=1.3)
    axes.axvline(0, color="white", linewidth=1)


def _boxes(
    left: ArrayLike, right: ArrayLike, bottom: ArrayLike, top: ArrayLike
) -> NDArray[np.float64]:
    """Return (box, corner, 2). One collection of these draws far quicker than `Axes.bar`."""
    x0, x1, y0, y1 = np.broadcast_arrays(left, right, bottom, top)
    return np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]], dtype=float).transpose(2, 0, 1)


def stacked_chart(
    parts: pd.DataFrame, colours: Sequence[str], caption: Caption, *, lang: str = "en"
) -> Figure:
    """Stack each year's gains above zero and its losses below, and mark their sum.

    `parts` is indexed by year, with a column for each colour, named as the key should name it.
    """
    keys = [Key(name, colour) for name, colour in zip(parts.columns, colours, strict=True)]
    keys.append(Key(translate("Total change", lang), INK, "dot"))
    width, tall = 7.6, 3.9
    top = keys_height(keys, width) + 0.12
    page = Page(caption, width, top + tall + 0.35)
    page.keys(keys)
    gains, losses = parts.clip(lower=0).cumsum(axis=1), parts.clip(upper=0).cumsum(axis=1)
    low, high = losses.to_numpy().min(initial=0), gains.to_numpy().max(initial=0)
    room = 0.06 * (high - low) or 1
    ticks, texts = _number_ticks(low - room, high + room, lang, most=9)
    indent = max(text_width(text, TICK_SIZE) for text in texts) + 0.08
    axes = _chart_axes(page, indent, top, width - indent, tall)
    years = parts.index.to_numpy(dtype=float)
    for name, colour in zip(parts.columns, colours, strict=True):
        ends = gains[name].where(parts[name] > 0, losses[name])
        bars = _boxes(years - 0.4, years + 0.4, ends - parts[name], ends)
        axes.add_collection(PolyCollection(list(bars), facecolor=colour, linewidth=0))
    axes.axhline(0, color=INK, linewidth=0.7)
    (total,) = axes.plot(years, parts.sum(axis=1), "o-", color=INK, linewidth=1)
    total.set(markeredgecolor="white", markeredgewidth=0.5, markersize=4.5)
    _year_ticks(axes, years[0], years[-1])
    rule(axes.yaxis, ticks, texts)
    axes.set(xlim=(years[0] - 0.7, years[-1] + 0.7), ylim=(low - room, high + room))
    return page.figure


def _chart_axes(page: Page, left: float, top: float, width: float, height: float) -> Axes:
    """Add axes that have only a base line."""
    axes = page.axes(left, top, width, height)
    for side, spine in axes.spines.items():
        spine.set(visible=side == "bottom", color=GREY, linewidth=0.6)
    axes.tick_params(colors=GREY, labelsize=TICK_SIZE, labelfontfamily=FONT, width=0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(visible=False)
    axes.set_axisbelow(True)
    return axes


def _number_ticks(
    low: float, high: float, lang: str, most: int = 6
) -> tuple[list[float], list[str]]:
    """Choose round ticks between two values, and write them; millions are shortened to M.

    >>> _number_ticks(47.2e6, 52.9e6, "es", most=3)[1]
    ['48 M', '50 M', '52 M']
    """
    found = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)
    step = float(found[1] - found[0])
    ticks = [round(tick / step) * float(f"{step:.3g}") for tick in found if low <= tick <= high]
    is_large = max(-low, high) >= 2e6 and step >= 1e4
    unit, suffix = (1e6, " M") if is_large else (1, "")
    decimals = decimals_needed(float(f"{step / unit:.3g}"))
    return ticks, [format_number(t / unit, decimals, lang) + suffix if t else "0" for t in ticks]


def rounded_text(value: float, decimals: int, lang: str) -> str:
    """Write a projected figure with no more digits than it can bear.

    >>> [rounded_text(value, 0, "en") for value in (55_123_456, 88_437, 412)]
    ['55.12 M', '88,400', '412']
    """
    if abs(value) >= 1e6:
        return f"{format_number(value / 1e6, 2, lang)} M"
    return format_number(round(value, -2) if abs(value) >= 1e4 else value, decimals, lang)


def rule(axis: Axis, ticks: list[float], texts: list[str]) -> None:
    """Set an axis's ticks, with a light rule at each."""
    axis.set_ticks(ticks, texts)
    axis.grid(visible=True, color=RULE, linewidth=0.6, linestyle="-")


def _year_ticks(axes: Axes, first: float, last: float, most: int = 8) -> None:
    """Mark round years along the base line."""
    found = MaxNLocator(most, steps=[1, 2, 5, 10], integer=True).tick_values(first, last)
    years = [year for year in found if first <= year <= last and year == round(year)]
    axes.set_xticks(years, [f"{year:.0f}" for year in years])

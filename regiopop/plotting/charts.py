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
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike, NDArray

from regiopop.demography.ages import GROUP_WIDTH
from regiopop.i18n.language import decimals_needed, format_number, translate
from regiopop.plotting.figure import GREY, INK, SERIES_COLOURS, Caption, Key, Page, text_height
from regiopop.plotting.fonts import FONT, text_width, wrap
from regiopop.plotting.paper import SCREEN, Paper

_BAND_ALPHA = 0.17
# Dashes tell lines apart in grey. There are fewer than colours, so the pairs do not soon repeat.
_DASHES = ("-", (0, (3, 1.2)), (0, (1, 1)), (0, (3, 1, 1, 1)))
_NARROWEST = 2.1  # inches, of a panel

_SEX_COLOURS = {"male": "#6aa3c9", "female": "#f2c88f"}
_SIDES = {"male": -1, "female": 1}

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
    panels: Mapping[str, Sequence[Line]],
    caption: Caption,
    *,
    lang: str = "en",
    paper: Paper = SCREEN,
) -> Figure:
    """Draw a titled panel for each set of lines, on its own scale. Like labels share a colour."""
    every = [line for lines in panels.values() for line in lines]
    names = list(dict.fromkeys(line.label for line in every if not line.is_observed))
    order = {name: index for index, name in enumerate(names)}
    page = Page(caption, 7.6 if len(panels) == 1 else 11.0, paper)
    rows = math.ceil(len(panels) / np.clip(page.width // _NARROWEST, 1, 3))
    across, gap, size = math.ceil(len(panels) / rows), 0.3 * page.spacing**2, page.points(10)
    cell = (page.width - gap * (across - 1)) / across
    titles = [wrap(title, cell, size, bold=True) for title in panels]
    heading = 0.19 * page.spacing**3 + max(text_height(title, size) for title in titles)
    top, around = page.keys(_keys(every, order)), heading + 0.35 * page.spacing**2
    tall = page.set_height(_plot_height(cell), top + rows * around, rows)
    for index, (title, lines) in enumerate(zip(titles, panels.values(), strict=True)):
        left, y = index % across * (cell + gap), top + index // across * (around + tall) + heading
        page.write(left, y - 0.15 * page.spacing**3, title, size=size, weight="bold", va="baseline")
        _draw_panel(page, (left, y, cell, tall), lines, order, lang)
    return page.figure


def _plot_height(width: float) -> float:
    """Make a chart half as tall as it is wide, and squarer the narrower it is."""
    return max(0.51 * width, min(0.75 * width, 1.3 + 0.34 * width))


def _dashes(line: Line, order: Mapping[str, int]) -> object:
    return "-" if line.is_observed else _DASHES[order[line.label] % len(_DASHES)]


def _colour(line: Line, order: Mapping[str, int]) -> str:
    return INK if line.is_observed else SERIES_COLOURS[order[line.label] % len(SERIES_COLOURS)]


def _keys(lines: Sequence[Line], order: Mapping[str, int]) -> list[Key]:
    keys = {
        line.label: Key(
            line.label,
            _colour(line, order),
            "dot" if line.is_observed else "line",
            dashes=_dashes(line, order),
        )
        for line in lines
    }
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
        page.axes(*box).set_axis_off()
        page.write(left + width / 2, top + height / 2, translate("No data", lang), ha="center")
        return
    low, high = _range(lines)
    ticks, texts = _number_ticks(
        low, high, lang, most=8 if height > 3 else 6 if height > 1.2 else 4
    )
    ends = [
        (last, rounded_text(last, line.decimals, lang), _colour(line, order))
        for line in lines
        if line.decimals is not None
        for last in line.series.dropna().iloc[-1:]
    ]
    size = page.points(8.5)
    before = max(text_width(text, size) for text in texts) + 0.08
    after = max((text_width(text, size, bold=True) for _, text, _ in ends), default=0.1) + 0.08
    axes = _chart_axes(page, left + before, top, width - before - after, height)
    for line in lines:
        _draw_line(axes, line, order, page.spacing)
    years = np.concatenate([line.series.dropna().index.to_numpy(dtype=float) for line in lines])
    first, last = years.min(), years.max()
    axes.set(xlim=(first - 0.5 * (first == last), last + 0.5 * (first == last)), ylim=(low, high))
    _year_ticks(axes, first, last, width - before - after)
    rule(axes.yaxis, ticks, texts)
    if low < 0 < high:
        axes.axhline(0, color=GREY, linewidth=0.7, zorder=1)
    _write_ends(page, axes, ends, gap=0.16 * page.spacing * (high - low) / height)


def _range(lines: Sequence[Line]) -> tuple[float, float]:
    """Span all lines and bands with a little room, but never below zero for what cannot be."""
    edges = [edge for line in lines for band in line.bands.values() for edge in band]
    values = np.concatenate([np.asarray(v, float) for v in [*edges, *(x.series for x in lines)]])
    low, high = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
    room = 0.07 * (high - low) if not math.isclose(low, high) else 0.05 * abs(high) or 1
    return float(max(low - room, 0) if low >= 0 else low - room), float(high + room)


def _draw_line(axes: Axes, line: Line, order: Mapping[str, int], weight: float) -> None:
    colour, years = _colour(line, order), line.series.index.to_numpy(dtype=float)
    for band in line.bands.values():
        low, high = (np.asarray(edge, dtype=float) for edge in band)
        axes.fill_between(years, low, high, color=colour, alpha=_BAND_ALPHA, linewidth=0)
    known = line.series.dropna()
    if line.is_observed or len(known) == 1:
        (dots,) = axes.plot(known.index, known.to_numpy(), "o-", color=colour, clip_on=False)
        dots.set(markersize=2.4 * weight**2, linewidth=1.2 * weight**2, zorder=3)
    else:
        (drawn,) = axes.plot(years, line.series.to_numpy(), color=colour)
        drawn.set(linewidth=1.8 * weight, linestyle=_dashes(line, order))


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
    beside = axes.get_yaxis_transform() + ScaledTranslation(0.06, 0, page.figure.dpi_scale_trans)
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
    pyramids: Sequence[Pyramid],
    caption: Caption,
    *,
    before_label: str = "",
    lang: str = "en",
    paper: Paper = SCREEN,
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
    page = Page(caption, 7.6 if len(pyramids) == 1 else 9.6, paper)
    indent, gap, size = 0.45 * page.spacing**2, 0.3 * page.spacing**4, page.points(10)
    cell = (page.width - indent - gap * (len(pyramids) - 1)) / len(pyramids)
    titles = [wrap(pyramid.title, cell, size, bold=True) for pyramid in pyramids]
    top = page.keys(keys) + 0.17 * page.spacing**3 + max(text_height(t, size) for t in titles)
    tall = page.set_height(min(4.4, 1 + 0.45 * page.width), top + 0.35 * page.spacing**2)
    page.write(indent - 0.05, top - 0.08, translate("Age", lang), color=GREY, ha="right")
    totals = [max(pyramid.people.to_numpy().sum(), 1) for pyramid in pyramids]
    widest = 1.04 * max(p.reach / total for p, total in zip(pyramids, totals, strict=True))
    for index, (pyramid, total) in enumerate(zip(pyramids, totals, strict=True)):
        left = indent + index * (cell + gap)
        style = {"size": size, "weight": "bold", "ha": "center", "va": "baseline"}
        page.write(left + cell / 2, top - 0.09 * page.spacing, titles[index], **style)
        axes = _chart_axes(page, left, top, cell, tall)
        _draw_pyramid(axes, pyramid, page.spacing**2)
        reach = max(widest * total, 1)
        ticks, texts = _ticks_that_fit(reach, cell / 2, page.points(8.5), lang)
        rule(axes.xaxis, [-tick for tick in ticks[:0:-1]] + ticks, texts[:0:-1] + texts)
        oldest = int(pyramid.people.index[-1])
        ages = range(0, oldest + 1, 10 if tall > 1.6 else 20) if index == 0 else ()
        axes.set_yticks(ages, [f"{age}+" if age == oldest else str(age) for age in ages])
        axes.set(xlim=(-reach, reach), ylim=(0, oldest + GROUP_WIDTH + 1))
    return page.figure


def _ticks_that_fit(
    reach: float, width: float, size: float, lang: str
) -> tuple[list[float], list[str]]:
    """Choose ticks from zero that neither touch nor stand out of `width` inches."""
    for most in (4, 3, 2):
        ticks, texts = _number_ticks(0, reach, lang, most)
        room = (max(text_width(text, size) for text in texts) + 0.06) * reach / width
        ticks = [tick for tick in ticks if tick + room / 2 <= reach]
        if len(ticks) > 1 and ticks[1] >= (room if len(ticks) > 2 else 0.7 * room):
            return ticks, texts[: len(ticks)]
    tick = float(f"{0.55 * reach:.1g}")
    return [0, tick], ["", rounded_text(tick, decimals_needed(tick), lang)]


def _draw_pyramid(axes: Axes, pyramid: Pyramid, weight: float) -> None:
    ages = pyramid.people.index.to_numpy(dtype=float)
    for sex, side in _SIDES.items():
        bars = _boxes(0, side * pyramid.people[sex], ages + 0.25, ages + GROUP_WIDTH - 0.25)
        axes.add_collection(PolyCollection(list(bars), facecolor=_SEX_COLOURS[sex], linewidth=0))
        if pyramid.before is not None:
            edges = np.append(ages, ages[-1] + GROUP_WIDTH)
            before = side * pyramid.before[sex]
            axes.stairs(
                before, edges, baseline=None, orientation="horizontal", color=INK, lw=0.9 * weight
            )
        if pyramid.band is not None:
            low, high = (side * end[sex] for end in pyramid.band)
            axes.hlines(ages + GROUP_WIDTH / 2, low, high, color=GREY, linewidth=1.3 * weight)
    axes.axvline(0, color="white", linewidth=1)


def _boxes(
    left: ArrayLike, right: ArrayLike, bottom: ArrayLike, top: ArrayLike
) -> NDArray[np.float64]:
    """Return (box, corner, 2). One collection of these draws far quicker than `Axes.bar`."""
    x0, x1, y0, y1 = np.broadcast_arrays(left, right, bottom, top)
    return np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]], dtype=float).transpose(2, 0, 1)


def stacked_chart(
    parts: pd.DataFrame,
    colours: Sequence[str],
    caption: Caption,
    *,
    lang: str = "en",
    paper: Paper = SCREEN,
) -> Figure:
    """Stack each year's gains above zero and its losses below, and mark their sum.

    `parts` is indexed by year, with a column for each colour, named as the key should name it.
    """
    keys = [Key(name, colour) for name, colour in zip(parts.columns, colours, strict=True)]
    keys.append(Key(translate("Total change", lang), "white", "dot"))
    page = Page(caption, 7.6, paper)
    width, top = page.width, page.keys(keys) + 0.12 * page.spacing**3
    tall = page.set_height(_plot_height(width), top + 0.35 * page.spacing**2)
    gains, losses = parts.clip(lower=0).cumsum(axis=1), parts.clip(upper=0).cumsum(axis=1)
    low, high = losses.to_numpy().min(initial=0), gains.to_numpy().max(initial=0)
    room = 0.06 * (high - low) or 1
    ticks, texts = _number_ticks(low - room, high + room, lang, most=9 if tall > 2 else 5)
    indent = max(text_width(text, page.points(8.5)) for text in texts) + 0.08
    axes = _chart_axes(page, indent, top, width - indent - 0.12 * page.is_fitted, tall)
    years = parts.index.to_numpy(dtype=float)
    for name, colour in zip(parts.columns, colours, strict=True):
        ends = gains[name].where(parts[name] > 0, losses[name])
        bars = _boxes(years - 0.4, years + 0.4, ends - parts[name], ends)
        axes.add_collection(PolyCollection(list(bars), facecolor=colour, linewidth=0))
    axes.axhline(0, color=INK, linewidth=0.7)
    (total,) = axes.plot(years, parts.sum(axis=1), "o-", color=INK, linewidth=1)
    total.set(markerfacecolor="white", markeredgewidth=0.7, markersize=4.5 * page.spacing**2)
    _year_ticks(axes, years[0], years[-1], width - indent)
    rule(axes.yaxis, ticks, texts)
    axes.set(xlim=(years[0] - 0.7, years[-1] + 0.7), ylim=(low - room, high + room))
    return page.figure


def _chart_axes(page: Page, left: float, top: float, width: float, height: float) -> Axes:
    """Add axes that have only a base line."""
    axes = page.axes(left, top, width, height)
    for side, spine in axes.spines.items():
        spine.set(visible=side == "bottom", color=GREY, linewidth=0.6)
    axes.tick_params(colors=GREY, labelsize=page.points(8.5), labelfontfamily=FONT, width=0.6)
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


def _year_ticks(axes: Axes, first: float, last: float, width: float) -> None:
    """Mark round years along a base line of `width` inches."""
    most = int(np.clip(width / 0.42, 2, 8))
    found = MaxNLocator(most, steps=[1, 2, 5, 10], integer=True).tick_values(first, last)
    years = [year for year in found if first <= year <= last and year == round(year)]
    axes.set_xticks(years, [f"{year:.0f}" for year in years])

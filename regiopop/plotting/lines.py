"""Lines and fans over the years, after the observed past."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from regiopop.i18n.language import translate
from regiopop.plotting.axes import (
    TICK_SIZE,
    chart_axes,
    number_ticks,
    rounded_text,
    rule,
    year_ticks,
)
from regiopop.plotting.figure import (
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


@dataclass(frozen=True, eq=False)
class Line:
    """One course over the years.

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
    ticks, texts = number_ticks(low, high, lang, most=8 if height > 3 else 6)
    ends = [
        (last, rounded_text(last, line.decimals, lang), _colour(line, order))
        for line in lines
        if line.decimals is not None
        for last in line.series.dropna().iloc[-1:]
    ]
    before = max(text_width(text, TICK_SIZE) for text in texts) + 0.08
    after = max((text_width(text, TICK_SIZE, bold=True) for _, text, _ in ends), default=0.1) + 0.08
    axes = chart_axes(page, left + before, top, width - before - after, height)
    for line in lines:
        _draw_line(axes, line, order)
    years = np.concatenate([line.series.dropna().index.to_numpy(dtype=float) for line in lines])
    first, last = years.min(), years.max()
    axes.set(xlim=(first - 0.5 * (first == last), last + 0.5 * (first == last)), ylim=(low, high))
    year_ticks(axes, first, last, most=8 if width > 4 else 5)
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

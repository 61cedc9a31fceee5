"""Bar charts: age pyramids, and the components of change."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from regiopop.demography.ages import GROUP_WIDTH
from regiopop.i18n.language import translate
from regiopop.plotting.axes import TICK_SIZE, chart_axes, number_ticks, rule, year_ticks
from regiopop.plotting.figure import GREY, INK, Caption, Key, Page, keys_height, text_width

_SEX_COLOURS = {"male": "#7fb2d3", "female": "#eab676"}
_SIDES = {"male": -1, "female": 1}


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
        The low and high ends of the 80% range of `people`.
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
        axes = chart_axes(page, left, top, cell, tall)
        _draw_pyramid(axes, pyramid)
        reach = max(widest * total, 1)
        ticks, texts = number_ticks(0, reach, lang, most=4)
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
    ticks, texts = number_ticks(low - room, high + room, lang, most=9)
    indent = max(text_width(text, TICK_SIZE) for text in texts) + 0.08
    axes = chart_axes(page, indent, top, width - indent, tall)
    years = parts.index.to_numpy(dtype=float)
    for name, colour in zip(parts.columns, colours, strict=True):
        ends = gains[name].where(parts[name] > 0, losses[name])
        bars = _boxes(years - 0.4, years + 0.4, ends - parts[name], ends)
        axes.add_collection(PolyCollection(list(bars), facecolor=colour, linewidth=0))
    axes.axhline(0, color=INK, linewidth=0.7)
    (total,) = axes.plot(years, parts.sum(axis=1), "o-", color=INK, linewidth=1)
    total.set(markeredgecolor="white", markeredgewidth=0.5, markersize=4.5)
    year_ticks(axes, years[0], years[-1])
    rule(axes.yaxis, ticks, texts)
    axes.set(xlim=(years[0] - 0.7, years[-1] + 0.7), ylim=(low - room, high + room))
    return page.figure

"""Two indicators on one map, each in three classes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from regiopop.errors import InputError
from regiopop.i18n.language import translate
from regiopop.indicators.catalogue import Indicator
from regiopop.plotting.choropleth import paint
from regiopop.plotting.figure import EDGE, Caption, Key, Page, text_height
from regiopop.plotting.fonts import text_width, wrap
from regiopop.plotting.legend import (
    NO_DATA,
    NO_DATA_COLOUR,
    Classing,
    Legend,
    make_legend,
    round_thirds,
)
from regiopop.plotting.map_labels import value_texts
from regiopop.plotting.map_layout import Layout
from regiopop.plotting.map_page import MapPage, blank_keys, point_keys
from regiopop.plotting.paper import SCREEN, Paper

#: A row for each class of the first indicator, which adds blue; the second adds yellow. Reading
#: order is that of falling lightness, so that all nine differ in grey.
COLOURS = (
    ("#f7f5f0", "#f3dd9f", "#edbf3f"),
    ("#8fb8e0", "#85a69a", "#7f8d3c"),
    ("#2f6fb8", "#27586b", "#203f22"),
)


@dataclass(frozen=True, eq=False)
class Variable:
    """One of the two: its name and unit as the key gives them, and its values as `choropleth`'s."""

    name: str
    indicator: Indicator
    values: pd.Series | pd.DataFrame


def bivariate_map(
    layout: Layout,
    variables: Sequence[Variable],
    caption: Caption,
    *,
    labels: str | None = None,
    lang: str = "en",
    paper: Paper = SCREEN,
) -> Figure:
    """Colour each place by its third of each of two variables. Arguments are `choropleth`'s."""
    tables = [pd.DataFrame(v.values).reindex(layout.places.index).astype(float) for v in variables]
    legends = [_thirds(table, v, lang) for table, v in zip(tables, variables, strict=True)]
    rows, columns = (legend.classify(t) for legend, t in zip(legends, tables, strict=True))
    is_missing = (rows == NO_DATA) | (columns == NO_DATA)
    colours = np.where(is_missing, NO_DATA_COLOUR, np.array(COLOURS)[rows, columns])
    page = MapPage(caption, layout, tables[0].columns, paper)
    top = _draw_square(page, [variable.name for variable in variables], legends)
    gaps = [Key(translate("No data", lang), NO_DATA_COLOUR, "hatched")] if is_missing.any() else []
    if keys := [*blank_keys(layout, lang), *point_keys(layout, lang), *gaps]:
        top = page.keys(keys, top=top)
    for index, panel in enumerate(page.panels(top, lang)):
        first, second = (
            value_texts(table.iloc[:, index], variable.indicator, lang)
            for table, variable in zip(tables, variables, strict=True)
        )
        pairs = first.astype(str).str.cat(second.astype(str), sep="\n", join="inner")
        paint(panel, colours[:, index].tolist(), pairs, labels, lang, is_first=index == 0)
    return page.figure


def _thirds(table: pd.DataFrame, variable: Variable, lang: str) -> Legend:
    if not (breaks := round_thirds(table)):
        raise InputError(
            f"{variable.name} does not vary among these places, so it has no classes. Choose "
            "another year or more places."
        )
    return make_legend(table, variable.indicator, Classing(breaks=breaks), lang)


def _draw_square(page: Page, names: list[str], legends: list[Legend]) -> float:
    """Draw the key, with the first variable upwards and the second across, and give its height."""
    size, (up, across) = page.points(8.5), (legend.ticks for legend in legends)
    tall = 0.22 * page.spacing**2
    wide = max(1.5 * tall, *(text_width(tick, size) + 0.07 for tick in across))
    left = max(text_width(tick, size) for tick in up) + 0.07
    name = wrap(f"\N{UPWARDS ARROW} {names[0]}", page.width - left, size)
    page.write(left, 0, name, va="top")
    right = left + (len(across) + 1) * wide + 0.05
    beside = wrap(f"\N{RIGHTWARDS ARROW} {names[1]}", page.width - right, size)
    bottom = text_height(name, size) + 0.02 + max((len(up) + 1) * tall, text_height(beside, size))
    page.write(right, bottom, beside, va="bottom")
    for row, column in product(range(len(up) + 1), range(len(across) + 1)):
        fill = {"facecolor": COLOURS[row][column], "edgecolor": EDGE, "linewidth": 0.4}
        page.box(left + column * wide, bottom - (row + 1) * tall, wide, tall, **fill)
    for index, tick in enumerate(up, start=1):
        page.write(left - 0.04, bottom - index * tall, tick, ha="right")
    for index, tick in enumerate(across, start=1):
        page.write(left + index * wide, bottom + 0.035, tick, ha="center", va="top")
    return bottom + 0.23 * page.spacing

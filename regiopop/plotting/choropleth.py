"""Regions coloured by class: one map, or small multiples on one legend."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from regiopop.arrays import Mask
from regiopop.i18n.language import translate
from regiopop.indicators.catalogue import Indicator
from regiopop.plotting.figure import EDGE, SMALLEST, Caption, Key, Page
from regiopop.plotting.fonts import text_width
from regiopop.plotting.legend import NO_DATA, NO_DATA_COLOUR, Legend, make_legend, recoloured
from regiopop.plotting.map_labels import Labeller, label_size, value_texts, word_labels
from regiopop.plotting.map_layout import Layout
from regiopop.plotting.map_page import MapPage, blank_keys, point_keys
from regiopop.plotting.panel import Panel
from regiopop.plotting.paper import SCREEN, Paper


def choropleth(  # noqa: PLR0913
    layout: Layout,
    values: pd.Series | pd.DataFrame,
    indicator: Indicator,
    caption: Caption,
    legend: Legend | None = None,
    *,
    labels: str | None = None,
    lang: str = "en",
    palette: str | None = None,
    uncertain: pd.DataFrame | None = None,
    paper: Paper = SCREEN,
) -> Figure:
    """Map `values`, indexed by code. A place of the `layout` that they lack has no data.

    Parameters
    ----------
    values
        A series, or a frame with one column a panel, named after it. Columns of two levels make
        a grid, with a row for each value of the first.
    legend
        By default, round breaks over the values shown.
    labels
        ``names``, ``values`` or ``both``. Places too small to see are named in any case.
    palette
        Colours in place of the legend's own.
    uncertain
        Laid out as `values`: where to hatch, because the 80% range includes no change.
    """
    table = pd.DataFrame(values).reindex(layout.places.index).astype(float)
    legend = legend or make_legend(table, indicator, lang=lang)
    legend = recoloured(legend, table, indicator, palette)
    classes = legend.classify(table)
    # A year that is never reached is an answer, and often the commonest: it is plain grey.
    hatches_gaps = indicator.kind != "year"
    keys = [*blank_keys(layout, lang), *point_keys(layout, lang)]
    if (classes == NO_DATA).any():
        keys.append(Key(legend.no_data, NO_DATA_COLOUR, "hatched" if hatches_gaps else "box"))
    if uncertain is not None:
        uncertain = uncertain.reindex(table.index, fill_value=False)
        keys.append(uncertain_key(lang))
    page = MapPage(caption, layout, table.columns, paper)
    sign = {"en": "%", "es": " %"}[lang] if indicator.unit == "%" else ""
    for index, panel in enumerate(page.panels(_draw_legend(page, legend, sign, keys), lang)):
        paint(
            replace(panel, hatches_gaps=hatches_gaps),
            np.array([*legend.colours, NO_DATA_COLOUR])[classes[:, index]].tolist(),
            value_texts(table.iloc[:, index], indicator, lang),
            labels,
            lang,
            is_first=index == 0,
            is_uncertain=None if uncertain is None else uncertain.iloc[:, index].to_numpy(),
        )
    return page.figure


def uncertain_key(lang: str) -> Key:
    """Explain the hatching."""
    return Key(translate("80% range includes no change", lang), "white", "uncertain")


def paint(
    panel: Panel,
    colours: list[str],
    values: pd.Series,
    labels: str | None,
    lang: str,
    *,
    is_first: bool = True,
    is_uncertain: Mask | None = None,
) -> None:
    """Colour, hatch and label the places of one map. `values` are already written out."""
    places = panel.layout.places
    panel.fill(colours)
    panel.mark_tiny(colours)
    panel.frame_insets(lang)
    labeller = Labeller(panel)
    texts = word_labels(places, values, labels, name_tiny=is_first)
    fills = dict(zip(places.index, colours, strict=True))
    labeller.label(texts, fills, label_size(panel, labels))
    labeller.warn_of_missing(labels, values)
    if is_uncertain is not None:
        panel.hatch(is_uncertain, colours, labeller.covered())
    if labels in {"names", "both"}:
        labeller.name_neighbours()


def _draw_legend(page: Page, legend: Legend, sign: str, keys: list[Key]) -> float:
    """Draw the classes and further `keys`, and return their height.

    A scale is one bar with each limit under its joint. Where the limits would touch, and for
    categories, each class is a box with its label.
    """
    ticks, count = [*legend.ticks[:-1], *(t + sign for t in legend.ticks[-1:])], len(legend.colours)
    widths = [0, *(text_width(tick, 1) for tick in ticks), 0]
    room, widest = page.width / count, max(a + b for a, b in pairwise(widths)) / 2
    size = min(page.points(8.5), (room - 0.06) / (widest or 1))
    if not legend.is_scale or size < SMALLEST:
        named = zip(legend.labels, legend.colours, strict=True)
        return page.keys([*(Key(label, colour, "class") for label, colour in named), *keys]) + 0.03
    step, tall = min(room, max(0.55 * page.spacing, widest * size + 0.14)), 0.14 * page.spacing
    for index, colour in enumerate(legend.colours):
        page.box(index * step, 0, step, tall, facecolor=colour, linewidth=0)
    page.box(0, 0, count * step, tall, facecolor="none", edgecolor=EDGE, linewidth=0.4)
    for index, tick in enumerate(ticks, start=1):
        page.line([index * step] * 2, [0, 1.3 * tall], color="#4a4a4a", linewidth=0.5)
        page.write(index * step, 2 * tall, tick, size=size, ha="center")
    left = count * step + 0.3 * page.spacing
    if all(left + page.key_width(key) <= page.width for key in keys):
        return max(3 * tall, page.keys(keys, left))
    return page.keys(keys, top=3 * tall) + 0.03

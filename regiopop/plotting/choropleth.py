"""Regions coloured by class: one map, or small multiples on one legend."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure

from regiopop.errors import InputError, unknown
from regiopop.geography.territory import Territory
from regiopop.i18n.language import format_number
from regiopop.indicators.catalogue import Indicator
from regiopop.plotting.figure import Caption, Key, Page, keys_height, text_width, wrap
from regiopop.plotting.legend import NO_DATA, NO_DATA_COLOUR, Legend, make_legend
from regiopop.plotting.map_layout import Layout, lay_out
from regiopop.plotting.panel import (
    SCALE_BAR_HEIGHT,
    SMALLEST,
    Panel,
    break_name,
    draw_labels,
    padded_size,
)

LABELS = ("names", "values", "both")
MOST_PANELS = 24
_MOST_LABELS = 400
_GAP = 0.15
_BAR_HEIGHT = 0.42


def choropleth(
    territory: Territory,
    values: pd.Series | pd.DataFrame,
    indicator: Indicator,
    caption: Caption,
    legend: Legend | None = None,
    *,
    level: str = "region",
    labels: str | None = None,
    lang: str = "en",
) -> Figure:
    """Map `values`, indexed by code. A place that they lack is drawn as having no data.

    Parameters
    ----------
    values
        A series, or a frame with one column a panel, named after it. Columns of two levels make
        a grid, with a row for each value of the first.
    legend
        By default, round breaks over all the values.
    labels
        One of `LABELS`. Places too small to see are named in any case, on a single map.
    """
    if labels is not None and labels not in LABELS:
        raise unknown("kind of labels", labels, LABELS)
    layout = lay_out(territory, level)
    table = pd.DataFrame(values).reindex(layout.places.index).astype(float)
    count = len(table.columns)
    if count > MOST_PANELS:
        raise InputError(f"That makes {count} maps, and a page holds {MOST_PANELS}: ask for fewer.")
    legend = legend or make_legend(table, indicator, lang=lang)
    classes = legend.classify(table)
    titles = [_panel_title(column) if count > 1 else "" for column in table.columns]
    across = _panels_across(table.columns, layout)
    width, cell, tall = _measure(layout, across)
    # A year that is never reached is an answer, and often the commonest: it is plain grey.
    hatches_gaps = indicator.kind != "year"
    named = zip(legend.labels, legend.colours, strict=True)
    keys = [] if legend.is_scale else [Key(label, colour) for label, colour in named]
    if (classes == NO_DATA).any():
        keys.append(Key(legend.no_data, NO_DATA_COLOUR, "hatched" if hatches_gaps else "box"))
    top = _BAR_HEIGHT if legend.is_scale else keys_height(keys, width)
    titles = [wrap(title, cell, 10, bold=True) for title in titles]
    heading = 0.12 + 0.18 * max(len(title.splitlines()) for title in titles) if count > 1 else 0
    bottom = top + math.ceil(count / across) * (heading + tall)
    page = Page(caption, width, bottom + SCALE_BAR_HEIGHT)
    sign = {"en": "%", "es": " %"}[lang] if indicator.unit == "%" else ""
    page.keys(keys, left=_draw_bar(page, legend, sign) + 0.3 if legend.is_scale else 0)
    for index, title in enumerate(titles):
        left, y = index % across * (cell + _GAP), top + index // across * (heading + tall) + heading
        page.write(
            left + cell / 2, y - 0.03, title, size=10, weight="bold", ha="center", va="baseline"
        )
        panel = replace(Panel.in_box(page, layout, left, y, cell, tall), hatches_gaps=hatches_gaps)
        colours = np.array([*legend.colours, NO_DATA_COLOUR])[classes[:, index]].tolist()
        panel.fill(colours)
        panel.mark_tiny(colours)
        panel.frame_insets(lang)
        texts = _texts(layout, table.iloc[:, index], indicator, labels, lang, name_tiny=index == 0)
        fills = dict(zip(table.index, colours, strict=True))
        draw_labels(panel, texts, fills, size=_label_size(panel, labels))
    panel.scale_bar(width, bottom, lang)
    return page.figure


def _panel_title(column: object) -> str:
    parts = column if isinstance(column, tuple) else (column,)
    return " · ".join(str(part) for part in parts if part != "")


def _panels_across(columns: pd.Index, layout: Layout) -> int:
    if columns.nlevels > 1:
        across = len(columns) // columns.get_level_values(0).nunique()
        if 1 < across <= 6:
            return int(across)
    wide, tall = padded_size(layout)
    most = 3 if wide > tall and len(columns) <= 9 else 4
    return math.ceil(len(columns) / math.ceil(len(columns) / most))


def _measure(layout: Layout, across: int) -> tuple[float, float, float]:
    """Choose the width of the page, and the width and height of a panel, in inches."""
    wide, tall = padded_size(layout)
    width = 7.6 if across == 1 else 11.0
    cell = (width - _GAP * (across - 1)) / across
    return width, cell, min(cell * tall / wide, 8.6 if across == 1 else 6.5)


def _draw_bar(page: Page, legend: Legend, sign: str) -> float:
    """Draw the classes as one bar with each limit under its joint, and return its length."""
    ticks = [*legend.ticks[:-1], legend.ticks[-1] + sign]
    room = (page.width - 1.3) / len(legend.colours)
    widest = max(text_width(tick, 1) for tick in ticks)
    size = min(8.5, (room - 0.08) / widest)
    step = min(room, max(0.55, widest * size + 0.14))
    for index, colour in enumerate(legend.colours):
        page.box(index * step, 0, step, 0.14, facecolor=colour, linewidth=0)
    length = step * len(legend.colours)
    page.box(0, 0, length, 0.14, facecolor="none", edgecolor="#8a8a8a", linewidth=0.4)
    for index, tick in enumerate(ticks, start=1):
        page.line([index * step] * 2, [0, 0.18], color="#4a4a4a", linewidth=0.5)
        page.write(index * step, 0.28, tick, size=size, ha="center")
    return length


def _texts(
    layout: Layout,
    values: pd.Series,
    indicator: Indicator,
    labels: str | None,
    lang: str,
    *,
    name_tiny: bool,
) -> dict[str, str]:
    """Word the labels, the smallest places first since they have the least choice of spot."""
    places = layout.places.assign(size=shapely.area(layout.places["shape"].to_numpy()))
    if labels is None:
        places = places[places["is_tiny"]]
    texts = {}
    for code, place in places.nlargest(_MOST_LABELS, "size").iloc[::-1].iterrows():
        is_named = labels in {"names", "both"} or (place["is_tiny"] and name_tiny)
        lines = [break_name(place["name"])] if is_named else []
        if labels in {"values", "both"} and np.isfinite(values[code]) and indicator.kind != "flag":
            lines.append(_value_text(values[code], indicator, lang))
        if lines:
            texts[code] = "\n".join(lines)
    return texts


def _value_text(value: float, indicator: Indicator, lang: str) -> str:
    if indicator.kind == "year":
        return f"{value:.0f}"
    is_signed = indicator.kind in {"signed", "difference"}
    return format_number(value, indicator.decimals, lang, signed=is_signed)


def _label_size(panel: Panel, labels: str | None) -> float:
    """Suit the type to the room in a middling place."""
    side = math.sqrt(np.median(shapely.area(panel.layout.places["shape"].to_numpy())))
    return float(np.clip(side * panel.scale * (13 if labels == "values" else 10.5), SMALLEST, 8))

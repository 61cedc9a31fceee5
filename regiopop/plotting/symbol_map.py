"""Counts as circles whose area is proportional to them."""

import math

import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.path import Path

from regiopop.i18n.language import decimals_needed, format_number, translate
from regiopop.indicators.catalogue import Indicator
from regiopop.plotting.figure import INK, Caption, Key, Page
from regiopop.plotting.fonts import text_width
from regiopop.plotting.legend import NO_DATA_COLOUR, round_numbers
from regiopop.plotting.map_labels import Labeller, label_size, value_texts, word_labels
from regiopop.plotting.map_layout import Layout, longer_side
from regiopop.plotting.map_page import MapPage, blank_keys
from regiopop.plotting.panel import LAND, LAND_BORDER, Panel
from regiopop.plotting.paper import SCREEN, Paper

# One light and one dark, for print in grey.
_GAIN, _LOSS = "#8fc3e3", "#b2182b"
_EDGE = "#24445c"


def symbol_map(
    layout: Layout,
    values: pd.Series | pd.DataFrame,
    indicator: Indicator,
    caption: Caption,
    *,
    labels: str | None = None,
    lang: str = "en",
    paper: Paper = SCREEN,
) -> Figure:
    """Map counts, or gains and losses, on one scale in all panels. Arguments are `choropleth`'s."""
    table = pd.DataFrame(values).reindex(layout.places.index).astype(float)
    table = table.where(np.isfinite(table))
    largest = float(table.abs().fillna(0).to_numpy().max())
    keys = blank_keys(layout, lang)
    if indicator.kind in {"signed", "difference"}:
        named = {_GAIN: translate("Gain", lang), _LOSS: translate("Loss", lang)}
        keys += [Key(label, colour, "class") for colour, label in named.items()]
    if table.isna().any(axis=None):
        keys.append(Key(translate("No data", lang), NO_DATA_COLOUR, "hatched"))
    page = MapPage(caption, layout, table.columns, paper)
    radius = _largest_radius(page, table, largest)
    top = page.keys(keys)
    if largest:
        colour = "none" if indicator.kind in {"signed", "difference"} else _GAIN
        top = _draw_sizes(page, top, largest, radius, colour, lang)
    for panel, (_, column) in zip(page.panels(top, lang), table.items(), strict=True):
        ground = np.where(column.isna(), NO_DATA_COLOUR, LAND).tolist()
        panel.fill(ground, border=LAND_BORDER if layout.neighbours.empty else INK)
        panel.frame_insets(lang)
        sizes = column.abs().fillna(0).sort_values(ascending=False, kind="stable")
        radii = radius * np.sqrt(sizes / (largest or 1)) / panel.scale
        discs = layout.places.loc[sizes.index, ["x", "y"]].assign(radius=radii)
        fills = dict(zip(column.index, np.where(column < 0, _LOSS, _GAIN).tolist(), strict=True))
        _draw_circles(panel, discs[radii > 0], fills)
        written = value_texts(column, indicator, lang)
        texts = word_labels(layout.places, written, labels)
        labeller = Labeller(panel, discs)
        # A bare figure among names could be taken for a neighbour's.
        by_size = {code: texts[code][:1] for code in sizes.index if code in texts}
        labeller.label(by_size, fills, label_size(panel, labels))
        labeller.warn_of_missing(labels, written)
        if labels in {"names", "both"}:
            labeller.name_neighbours()
    return page.figure


def _largest_radius(page: MapPage, table: pd.DataFrame, largest: float) -> float:
    """Let the circles cover a sixth of the land, unless the largest would then hide too much."""
    scale = page.likely_scale
    land = shapely.area(page.layout.outline) * scale**2
    in_largests = table.abs().sum().max() / largest if largest else 1
    side = scale * longer_side(page.layout.bounds)
    return float(min(math.sqrt(land / 6 / in_largests / math.pi), 0.075 * side))


def _draw_circles(panel: Panel, discs: pd.DataFrame, fills: dict[str, str]) -> None:
    """Draw in the order given, which puts the small over the large."""
    paths = [Path.circle((x, y), radius) for x, y, radius in discs.to_numpy()]
    colours = [fills[code] for code in discs.index]
    edges = ["#4d0012" if colour == _LOSS else _EDGE for colour in colours]
    style = {"linewidth": 0.4, "gid": "symbols", "clip_on": False}
    panel.add(paths, facecolor=colours or "none", edgecolor=edges or "none", **style)


def _draw_sizes(
    page: Page, top: float, largest: float, radius: float, colour: str, lang: str
) -> float:
    """Show what up to three circles stand for, and return how far down the page they end."""
    ladder = round_numbers(largest, 5)
    half = max(radius * math.sqrt(ladder[0] / largest), 0.06)
    x, y = 0.01, top + half
    for count in ladder[::2]:
        label, size = format_number(count, decimals_needed(count), lang), math.sqrt(count / largest)
        end = x + 2 * radius * size + 0.05 + text_width(label, page.points(8.5))
        if end > page.width:
            break
        style = {
            "facecolor": colour,
            "edgecolor": _EDGE,
            "linewidth": 0.4,
            "gid": f"size-{count:g}",
        }
        page.add(Circle((x + radius * size, y), radius * size, transform=page.inches, **style))
        page.write(x + 2 * radius * size + 0.05, y, label)
        x = end + 0.22 * page.spacing**3
    return y + half + 0.05

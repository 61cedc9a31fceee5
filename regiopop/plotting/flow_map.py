"""The largest moves between places, as curved arrows as wide as their flows."""

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray

from regiopop.geography.territory import Territory
from regiopop.i18n.language import decimals_needed, format_number, translate
from regiopop.plotting.figure import GREY, INK, Caption, Key, Page
from regiopop.plotting.fonts import text_width
from regiopop.plotting.legend import round_numbers
from regiopop.plotting.map_labels import Labeller, break_name
from regiopop.plotting.map_layout import lay_out, lay_out_points
from regiopop.plotting.map_page import MapPage
from regiopop.plotting.panel import LAND, LAND_BORDER, Panel
from regiopop.plotting.paper import SCREEN, Paper

ARROWS = 50
_ARROWS_EACH_WAY = 10
_WIDEST = 0.11  # inches
_BLUE, _ORANGE = "#00629b", "#e69f00"  # one dark and one light, for print in grey


def flow_map(
    places: Territory | pd.DataFrame,
    flows: pd.DataFrame,
    caption: Caption,
    *,
    residual: bool = False,
    focus: str | None = None,
    lang: str = "en",
    paper: Paper = SCREEN,
) -> Figure:
    """Draw the `ARROWS` largest flows, and say under the map what share of all moves they hold.

    Parameters
    ----------
    places
        A territory, or points: a frame indexed by code with ``lat``, ``lon`` and maybe ``name``.
    flows
        People, origins by destinations, labelled with codes.
    residual
        Whether `flows` are predicted less observed moves, to be coloured by their sign.
    focus
        The code of one place, to draw only its main arrivals and departures.
    """
    arrows, total = _largest(flows, focus)
    joined = {*arrows["origin"], *arrows["destination"]}
    layout = lay_out(places) if isinstance(places, Territory) else lay_out_points(places, joined)
    is_orange = arrows["people"] > 0 if residual else arrows["origin"] == focus
    arrows["colour"] = np.where(is_orange, _ORANGE, _BLUE)
    named = {}
    if residual:
        named[_ORANGE] = translate("Too many predicted", lang)
        named[_BLUE] = translate("Too few predicted", lang)
    elif focus is not None:
        named = {_BLUE: translate("Arrivals", lang), _ORANGE: translate("Departures", lang)}
    keys = [Key(label, colour) for colour, label in named.items()]
    sizes = arrows["people"].abs()
    note = _note(len(arrows), sizes.sum() / total if total else 0, lang, focus, residual=residual)
    page = MapPage(caption, layout, pd.Index([""]), paper)
    top, widest = page.keys(keys), _WIDEST * min(1, page.width / 7.6) ** 0.7
    (panel,) = page.panels(top + 0.24 * page.spacing, lang, note)
    if isinstance(places, Territory):
        panel.fill([LAND] * len(layout.places), border=LAND_BORDER)
        panel.frame_insets(lang)
    else:
        panel.axes.plot(
            layout.places["x"], layout.places["y"], "o", color=LAND_BORDER, markersize=2
        )
    if len(arrows):
        _draw_arrows(panel, arrows, widest)
        _draw_widths(page, top, sizes.max(), widest, GREY if keys else _BLUE, lang)
    return page.figure


def _largest(flows: pd.DataFrame, focus: str | None) -> tuple[pd.DataFrame, float]:
    """List the flows to draw, largest first, with the sum of the sizes of all that could be."""
    rows, total = [], 0.0
    destinations = flows.columns.to_numpy()
    # Row by row, so that thousands of places need no second matrix.
    for origin, people in zip(flows.index, flows.to_numpy(dtype=float), strict=True):
        is_shown = (destinations != origin) & (focus in {None, origin} or destinations == focus)
        sizes = np.where(is_shown, np.abs(np.nan_to_num(people)), 0)
        total += sizes.sum()
        largest = np.argsort(-sizes, kind="stable")[:ARROWS]
        rows += [(origin, destinations[at], people[at]) for at in largest if sizes[at] > 0]
    rows.sort(key=lambda row: -abs(row[2]))
    arrows = pd.DataFrame(rows, columns=["origin", "destination", "people"])
    if focus is None:
        return arrows.head(ARROWS), total
    return arrows.groupby(arrows["origin"] == focus).head(_ARROWS_EACH_WAY), total


def _note(count: int, share: float, lang: str, focus: str | None, *, residual: bool) -> str:
    if not count:
        return translate("There are no moves to draw.", lang)
    fields = {"count": count, "share": format_number(100 * share, 0, lang)}
    if residual:
        return translate("The {count} largest errors, {share}% of all the error.", lang, **fields)
    if focus is not None:
        return translate("Its {count} main flows, {share}% of its moves.", lang, **fields)
    return translate("The {count} largest flows, {share}% of all the moves.", lang, **fields)


def _draw_arrows(panel: Panel, arrows: pd.DataFrame, widest: float) -> None:
    places = panel.layout.places
    starts, ends = (
        places.loc[arrows[end], ["centre_x", "centre_y"]].to_numpy() * panel.scale
        for end in ("origin", "destination")
    )
    widths = widest * arrows["people"].abs() / arrows["people"].abs().max()
    is_visible = np.hypot(*(ends - starts).T) > 0
    visible = zip(starts[is_visible], ends[is_visible], widths[is_visible], strict=True)
    shapes = [_arrow(start, end, width) / panel.scale for start, end, width in visible]
    colours = arrows["colour"][is_visible].tolist()
    style = {"edgecolor": "white", "linewidth": 0.35, "alpha": 0.9, "gid": "arrows"}
    # The widest go on top: they matter most, and being short they hide little.
    collection = PolyCollection(shapes[::-1], facecolor=colours[::-1], clip_on=False)
    collection.set(**style)
    panel.axes.add_collection(collection, autolim=False)
    joined = places.loc[pd.unique(arrows[["origin", "destination"]].to_numpy().ravel())]
    (dots,) = panel.axes.plot(joined["centre_x"], joined["centre_y"], "o")
    dots.set(markersize=1.6 + 2 * panel.weight**2)
    dots.set(markerfacecolor="white", markeredgecolor=INK, markeredgewidth=0.7)
    discs = joined[["centre_x", "centre_y"]].set_axis(["x", "y"], axis=1)
    drawn = np.vstack([np.empty((0, 2)), *shapes])
    labeller = Labeller(panel, discs.assign(radius=panel.marker_radius), drawn)
    names = {code: [break_name(name)] for code, name in joined["name"].items()}
    labeller.label(names, {}, panel.page.points(7))


def _arrow(
    start: NDArray[np.float64], end: NDArray[np.float64], width: float, bend: float = 0.16
) -> NDArray[np.float64]:
    """Outline an arrow in inches. All bend to their right, so opposite flows never overlap."""
    width = max(width, 0.011)
    chord = end - start
    length = float(np.hypot(*chord))
    right = np.array([chord[1], -chord[0]]) / length
    # A short, wide pair needs more than the usual bend to part.
    control = (start + end) / 2 + right * (bend and max(bend * length, 1.5 * width))
    gap = min(0.07, 0.12 * length) / length if bend else 0
    head = min(0.045 + 0.8 * width, 0.4 * length) / length
    t = np.append(np.linspace(gap, 1 - gap - head, 20), 1 - gap)[:, None]
    curve = (1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end
    tangent = (1 - t) * (control - start) + t * (end - control)
    side = (tangent[:, ::-1] * [1, -1] / np.hypot(*tangent.T)[:, None])[:-1]
    shaft, barb = curve[:-1], side[-1] * (0.75 * width + 0.018)
    edges = shaft + side * width / 2, shaft - side * width / 2
    return np.vstack([edges[0], shaft[-1] + barb, curve[-1], shaft[-1] - barb, edges[1][::-1]])


def _draw_widths(
    page: Page, top: float, largest: float, widest: float, colour: str, lang: str
) -> None:
    """Show how many people three widths stand for."""
    ladder = round_numbers(largest, 4)
    x, y = 0.0, top + 0.07
    for people in (ladder[0], ladder[1], ladder[3]):
        outline = _arrow(
            np.array([x, y]), np.array([x + 0.42 * page.spacing, y]), widest * people / largest, 0
        )
        page.add(PolyCollection([outline], facecolor=colour, linewidth=0, transform=page.inches))
        label = format_number(people, decimals_needed(people), lang)
        page.write(x + 0.49 * page.spacing, y, label)
        x += 0.75 * page.spacing**2 + text_width(label, page.points(8.5))

"""Labels on a map, placed so that none covers another."""

import re
from collections.abc import Mapping

import numpy as np
import shapely
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from regiopop.maps.figure import GREY, INK, is_dark, text_width
from regiopop.maps.legend import NO_DATA_COLOUR
from regiopop.maps.panel import MARKER_POINTS, Panel

_LEADING = 1.15
_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
# Where a label may go, in inches from its place.
_SHIFTS = np.vstack(
    [[0, 0]]
    + [
        distance * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
        for distance in (0.03, 0.06, 0.1, 0.14, 0.19, 0.25, 0.32, 0.4, 0.5)
    ]
)
# The points of a label's box at which we look what lies beneath.
_PROBES = np.array([(x, y) for x in (-0.9, -0.45, 0, 0.45, 0.9) for y in (-0.7, 0.7)])


def break_name(name: str) -> str:
    r"""Break a long name in two, as near its middle as may be.

    >>> break_name("Santa Cruz de Tenerife"), break_name("Alicante/Alacant"), break_name("La Rioja")
    ('Santa Cruz\nde Tenerife', 'Alicante/\nAlacant', 'La Rioja')
    """
    gaps = [found.end() for found in re.finditer(r"[ /-](?=\w)", name)]
    if len(name) <= 10 or not gaps:
        return name
    gap = min(gaps, key=lambda position: abs(position - len(name) / 2))
    return f"{name[:gap].rstrip()}\n{name[gap:]}"


def draw_labels(
    panel: Panel,
    texts: Mapping[str, str],
    fills: Mapping[str, str],
    *,
    size: float,
    at_centres: bool = False,
    avoid: NDArray[np.float64] | None = None,
) -> None:
    """Label places, inside them where there is room, or else nearby with a line.

    Labels are placed in the order of `texts`. One that finds no free spot is left out.

    Parameters
    ----------
    texts, fills
        By code: the label, and the colour that it will stand on.
    at_centres
        Label the dots at the centres of population, not the shapes.
    avoid
        (point, 2): what else is drawn, which labels should cover as little as they can.
    """
    places = panel.layout.places.loc[list(texts)]
    anchors = places[["centre_x", "centre_y"] if at_centres else ["x", "y"]].to_numpy(dtype=float)
    is_dot = places["is_tiny"].to_numpy() | at_centres
    radius = MARKER_POINTS * panel.weight / 144 / panel.scale
    # Boxes as centre and half-size: the dots, the insets' names, then each label as it is set.
    taken = [[*anchor, radius, radius] for anchor in anchors[is_dot]] + _inset_names(panel)
    shapely.prepare(panel.layout.outline)
    for index, (code, text) in enumerate(texts.items()):
        lines = text.count("\n") + 1
        inches = np.array([text_width(text, size) + 0.03, lines * size * _LEADING / 72 + 0.015])
        half, anchor = inches / panel.scale / 2, anchors[index]
        shape = None if is_dot[index] else places["shape"].iloc[index]
        spots = anchor + _SHIFTS / panel.scale
        waiting = np.column_stack([anchors, np.full(anchors.shape, radius)])[index + 1 :]
        cost = _costs(panel, spots, half, shape) + 0.6 * _overlaps(spots, half, waiting)
        if avoid is not None:
            cost += 0.25 * np.log1p((np.abs(spots[:, None] - avoid) < half).all(axis=2).sum(axis=1))
        cost[_overlaps(spots, half, np.reshape(taken, (-1, 4)))] = np.inf
        if np.isfinite(cost).any():
            spot = spots[np.argmin(cost)]
            taken.append([*spot, *half])
            is_inside = shape is not None and shapely.contains_xy(shape, *spot)
            box = shapely.box(*(spot - 0.9 * half), *(spot + 0.9 * half))
            fill = fills[code] if is_inside else "white"
            is_clear = is_inside and fill != NO_DATA_COLOUR and shapely.contains(shape, box)
            _write(panel, spot, text, size, fill, has_halo=not is_clear)
            if not is_inside:
                _lead(panel, anchor, spot, half, radius if is_dot[index] else 0)


def _inset_names(panel: Panel) -> list[list[float]]:
    boxes = []
    for frame in panel.layout.frames:
        half = np.array([text_width(frame.name, 7.5) + 0.1, 0.18]) / panel.scale / 2
        boxes.append([frame.bounds[0] + half[0], frame.bounds[3] - half[1], *half])
    return boxes


def _costs(
    panel: Panel,
    spots: NDArray[np.float64],
    half: NDArray[np.float64],
    shape: shapely.Geometry | None,
) -> NDArray[np.float64]:
    """Price each spot: best near its place and inside it, else over the sea, worst off the map."""
    cost = 2.2 * np.hypot(*_SHIFTS.T)
    x, y = (spots[:, None] + _PROBES * half).transpose(2, 0, 1)
    on_land = shapely.contains_xy(panel.layout.outline, x, y)
    if shape is None:
        cost += 0.6 * on_land.mean(axis=1)
    else:
        shapely.prepare(shape)
        at_home = shapely.contains_xy(shape, x, y)
        # A label half on the land and half off it reads worse than one wholly at sea.
        is_afloat = ~on_land.any(axis=1)
        cost += np.where(is_afloat, 0.05, 1.9 * (~at_home).mean(axis=1))
        cost += 0.4 * ~(is_afloat | shapely.contains_xy(shape, *spots.T))
    for frame in panel.layout.frames:
        rim = shapely.box(*frame.bounds).exterior
        cost += shapely.intersects(rim, shapely.box(*(spots - half).T, *(spots + half).T))
    low, high = np.transpose([panel.axes.get_xlim(), panel.axes.get_ylim()])
    slack = 0.08 / panel.scale
    cost[((spots - half < low - slack) | (spots + half > high + slack)).any(axis=1)] = np.inf
    return np.asarray(cost)


def _overlaps(
    spots: NDArray[np.float64], half: NDArray[np.float64], boxes: NDArray[np.float64]
) -> NDArray[np.bool_]:
    is_near = np.abs(spots[:, None] - boxes[:, :2]) < half + boxes[:, 2:]
    return np.asarray(is_near.all(axis=2).any(axis=1))


def _write(
    panel: Panel, spot: NDArray[np.float64], text: str, size: float, fill: str, *, has_halo: bool
) -> None:
    """Set the text; a halo in the colour beneath hides the lines that it crosses."""
    panel.page.write(
        spot[0],
        spot[1],
        text,
        size=size,
        color="white" if is_dark(fill) else INK,
        ha="center",
        va="center",
        linespacing=_LEADING,
        transform=panel.axes.transData,
        path_effects=[withStroke(linewidth=1.5, foreground=fill)] if has_halo else [],
    )


def _lead(
    panel: Panel,
    anchor: NDArray[np.float64],
    spot: NDArray[np.float64],
    half: NDArray[np.float64],
    radius: float,
) -> None:
    """Join a label to its place, unless they all but touch."""
    edge = np.clip(anchor, spot - half, spot + half)
    length = np.hypot(*(edge - anchor))
    if (length - radius) * panel.scale > 0.05:
        start = anchor + (edge - anchor) * radius / length
        panel.axes.plot(*np.transpose([start, edge]), color=GREY, linewidth=0.45, clip_on=False)

"""One map on a page: its land, borders, insets and scale bar, and labels that never overlap."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from regiopop.arrays import Floats
from regiopop.i18n.language import decimals_needed, format_number
from regiopop.plotting.figure import GREY, HATCHED, INK, Page, is_dark, text_width
from regiopop.plotting.legend import NO_DATA_COLOUR
from regiopop.plotting.map_layout import Layout, longer_side

SCALE_BAR_HEIGHT = 0.26
MARKER_POINTS = 7.0
_PADDING = 0.025  # of the longer side, for markers and labels at the edge
_FULL_WIDTH = 7.0  # inches; lines thin down on smaller maps

SMALLEST = 5.0  # points
_LEADING = 1.15
_SHRINKING = 0.22
_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
# Where a label may go, in inches from its place.
_SHIFTS = np.vstack(
    [[0, 0]]
    + [
        distance * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
        for distance in (0.03, 0.06, 0.1, 0.14, 0.19, 0.25, 0.32, 0.4, 0.5, 0.62)
    ]
)
# The points of a label's box at which we look what lies beneath.
_PROBES = np.array([(x, y) for x in (-0.9, -0.45, 0, 0.45, 0.9) for y in (-0.8, 0, 0.8)])


def padded_size(layout: Layout) -> NDArray[np.float64]:
    """Measure the width and height of the map in metres, with its margin."""
    west, south, east, north = layout.bounds
    margin = 2 * _PADDING * longer_side(layout.bounds)
    return np.array([east - west + margin, north - south + margin])


@dataclass(frozen=True)
class Panel:
    """Axes that show a layout, `scale` inches to the metre."""

    page: Page
    axes: Axes
    layout: Layout
    scale: float
    hatches_gaps: bool = True

    @classmethod
    def in_box(
        cls, page: Page, layout: Layout, left: float, top: float, width: float, height: float
    ) -> "Panel":
        """Centre the map in a box of the page, as large as it fits."""
        scale = float(min([width, height] / padded_size(layout)))
        axes = page.axes(left, top, width, height)
        axes.set_axis_off()
        x, y = np.reshape(layout.bounds, (2, 2)).mean(axis=0)
        axes.set_xlim(x - width / scale / 2, x + width / scale / 2)
        axes.set_ylim(y - height / scale / 2, y + height / scale / 2)
        return cls(page, axes, layout, scale)

    @property
    def weight(self) -> float:
        """How thick lines are, from 1 on a full page down to 0.5."""
        return float(np.clip(self.scale * longer_side(self.layout.bounds) / _FULL_WIDTH, 0.5, 1))

    def fill(self, colours: Sequence[str], *, border: str = "#3c3c3c") -> None:
        """Paint each place, hatching those in `NO_DATA_COLOUR`, then the lines between them."""
        places = self.layout.places
        paths = [_path(shape) for shape in places["shape"]]
        crowding = min(1, 12 / math.sqrt(len(paths)))
        self._add(paths, facecolor=colours, linewidth=0, gid="places")
        empty = [path for path, c in zip(paths, colours, strict=True) if c == NO_DATA_COLOUR]
        if empty and self.hatches_gaps:
            self._add(empty, linewidth=0, **HATCHED)
        # Pale lines part dark neighbours, and dark lines pale ones.
        edges = ["#ffffff48" if is_dark(colour) else "#00000030" for colour in colours]
        self._add(paths, edgecolor=edges, linewidth=0.45 * self.weight * crowding)
        self._add([_path(self.layout.borders)], edgecolor=border, linewidth=0.75 * self.weight)
        self._add([_path(self.layout.outline)], edgecolor=border, linewidth=0.45 * self.weight)

    def mark_tiny(self, colours: Sequence[str]) -> None:
        """Stand a disc of its colour on each place that is too small to see."""
        places = self.layout.places.assign(colour=colours)
        for place in places[places["is_tiny"]].itertuples():
            disc = Path.circle((place.x, place.y), MARKER_POINTS * self.weight / 144 / self.scale)
            if place.colour == NO_DATA_COLOUR and self.hatches_gaps:
                self._add([disc], linewidth=0, **HATCHED)
            else:
                self._add([disc], facecolor=place.colour, linewidth=0)
            self._add([disc], edgecolor="#4a4a4a", linewidth=0.6 * self.weight)

    def frame_insets(self, lang: str) -> None:
        """Box and name each inset."""
        for frame in self.layout.frames:
            self._add([_path(shapely.box(*frame.bounds))], edgecolor="#8a8a8a", linewidth=0.5)
            inside = 0.05 * self.weight / self.scale
            self.page.write(
                frame.bounds[0] + inside,
                frame.bounds[3] - inside,
                frame.title(lang),
                size=4 + 3.5 * self.weight,
                color=GREY,
                style="italic",
                va="top",
                transform=self.axes.transData,
            )

    def scale_bar(self, right: float, top: float, lang: str) -> None:
        """Draw a round distance, ending at `right` on the page."""
        most_km = longer_side(self.layout.bounds) / 5000
        power = 10.0 ** math.floor(math.log10(most_km))
        km = max(rung * power for rung in (1, 2, 5) if rung * power <= most_km)
        left, y = right - km * 1000 * self.scale, top + 0.2
        style = {"color": GREY, "linewidth": 0.7}
        self.page.line([left, left, right, right], [y - 0.04, y, y, y - 0.04], **style)
        label = f"{format_number(km, decimals_needed(km), lang)} km"
        self.page.write((left + right) / 2, y - 0.1, label, size=7, color=GREY, ha="center")

    def _add(self, paths: list[Path], **style: object) -> None:
        collection = PathCollection(paths, transform=self.axes.transData)
        collection.set(**{"facecolor": "none", "edgecolor": "none", "joinstyle": "round"} | style)
        self.axes.add_collection(collection, autolim=False)


def _path(shape: shapely.Geometry) -> Path:
    """Turn polygons or lines into one path. Holes run against their shells, so they stay empty."""
    parts = shapely.get_parts(shapely.normalize(shape))
    rings = shapely.get_rings(parts)
    points, owner = shapely.get_coordinates(rings if len(rings) else parts, return_index=True)
    codes = np.where(np.diff(owner, prepend=-1), Path.MOVETO, Path.LINETO)
    return Path(points, codes)


def break_name(name: str) -> str:
    r"""Break a long name in two, as near its middle as may be.

    >>> break_name("Santa Cruz de Tenerife"), break_name("Alicante/Alacant"), break_name("La Rioja")
    ('Santa Cruz\nde Tenerife', 'Alicante/\nAlacant', 'La Rioja')
    """
    gaps = [found.end() for found in re.finditer(r"(?<=[\w.,])[ /-](?=\w)", name)]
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
    avoid: Floats | None = None,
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
    shapes = np.where(is_dot, shapely.buffer(shapely.points(anchors), radius), places["shape"])
    shapely.prepare([panel.layout.outline, *shapes])
    for index, (code, text) in enumerate(texts.items()):
        anchor, shape, others = anchors[index], shapes[index], np.reshape(taken, (-1, 4))
        waiting = np.column_stack([anchors, np.full(anchors.shape, radius)])[index + 1 :]
        choices = []
        # A tight place may have smaller type, at a price.
        for points, price in ((size, 0), (max(0.85 * size, SMALLEST), _SHRINKING)):
            half = _half_size(text, points) / panel.scale
            fits = shape.contains(_box(anchor, half))
            if fits and not _overlaps(anchor[None], half, others).any():
                choices.append((price, points, anchor, half))
                break
            spots = anchor + _SHIFTS / panel.scale
            cost = price + 0.6 * _overlaps(spots, half, waiting) + _trespass(panel, spots, half)
            if is_dot[index]:
                cost += _dot_costs(panel, half, spots, avoid)
            else:
                cost += _shape_costs(panel, half, spots, shape)
            cost[_overlaps(spots, half, others)] = np.inf
            choices.append((cost.min(), points, spots[np.argmin(cost)], half))
            if cost.min() <= _SHRINKING:
                break
        least, points, spot, half = min(choices, key=lambda choice: choice[0])
        if np.isfinite(least):
            taken.append([*spot, *half])
            _write(panel, text, points, _box(spot, half), shape, anchor, fills.get(code))


def _half_size(text: str, size: float) -> Floats:
    """Measure half a label's width and height in inches, with a little air."""
    height = (text.count("\n") + 1) * size * _LEADING / 72
    return np.array([text_width(text, size) / 2 + 0.015, height / 2 + 0.01])


def _inset_names(panel: Panel) -> list[list[float]]:
    boxes = []
    for frame in panel.layout.frames:
        half = np.array([text_width(frame.name, 7.5) + 0.1, 0.18]) / panel.scale / 2
        boxes.append([frame.bounds[0] + half[0], frame.bounds[3] - half[1], *half])
    return boxes


def _box(spots: Floats, half: Floats) -> shapely.Geometry:
    """Make the box about one spot, or an array of those about several."""
    return shapely.box(*(spots - half).T, *(spots + half).T)


def _trespass(panel: Panel, spots: Floats, half: Floats) -> Floats:
    """Price crossing an inset's frame, and forbid leaving the map."""
    cost = np.zeros(len(spots))
    for frame in panel.layout.frames:
        cost += shapely.intersects(shapely.box(*frame.bounds).exterior, _box(spots, half))
    low, high = np.transpose([panel.axes.get_xlim(), panel.axes.get_ylim()])
    slack = 0.08 / panel.scale
    cost[((spots - half < low - slack) | (spots + half > high + slack)).any(axis=1)] = np.inf
    return cost


def _dot_costs(panel: Panel, half: Floats, spots: Floats, avoid: Floats | None) -> Floats:
    """Price the spots around a dot: close to it, and clear of `avoid` or else of the land."""
    gap = np.hypot(*np.maximum(np.abs(_SHIFTS) - half * panel.scale, 0).T)
    cost: Floats = 3 * gap + 0.3 * np.hypot(*_SHIFTS.T)
    if avoid is None:
        cost += 0.5 * shapely.intersects(panel.layout.outline, _box(spots, half))
    else:
        cost += 0.2 * np.log1p((np.abs(spots[:, None] - avoid) < half).all(axis=2).sum(axis=1))
    return cost


def _shape_costs(panel: Panel, half: Floats, spots: Floats, shape: shapely.Geometry) -> Floats:
    """Price the spots of a shape: best inside it, and else wholly at sea, not half on the land."""
    x, y = (spots[:, None] + _PROBES * half).transpose(2, 0, 1)
    astray = 1 - shapely.contains_xy(shape, x, y).mean(axis=1)
    is_afloat = ~shapely.intersects(panel.layout.outline, _box(spots, half))
    wet = 1 - shapely.contains_xy(panel.layout.outline, x, y).mean(axis=1)
    on_land = 3.4 * astray + 2 * wet + 0.4 * ~shapely.contains_xy(shape, *spots.T)
    return np.asarray(2 * np.hypot(*_SHIFTS.T) + np.where(is_afloat, 0.05, on_land))


def _overlaps(spots: Floats, half: Floats, boxes: Floats) -> NDArray[np.bool_]:
    is_near = np.abs(spots[:, None] - boxes[:, :2]) < half + boxes[:, 2:]
    return np.asarray((is_near[..., 0] & is_near[..., 1]).any(axis=1))


def _write(
    panel: Panel,
    text: str,
    size: float,
    box: shapely.Polygon,
    shape: shapely.Geometry,
    anchor: Floats,
    fill: str | None,
) -> None:
    """Set a label in its box, with a line to its place if it stands apart."""
    middle = box.centroid
    beneath = fill if fill and shape.contains(middle) else "white"
    # A halo hides the lines and hatching that a label crosses.
    is_clear = beneath != NO_DATA_COLOUR and shape.contains(box)
    # Only a wide one keeps an enclave, such as Treviño, from showing between the letters.
    pieces = shapely.get_parts(shape)
    covers_enclave = any(box.intersects(hole) for piece in pieces for hole in piece.interiors)
    halo = withStroke(linewidth=3.2 if covers_enclave else 1.8, foreground=beneath)
    panel.page.write(
        middle.x,
        middle.y,
        text,
        size=size,
        color="white" if is_dark(beneath) else INK,
        ha="center",
        va="center",
        linespacing=_LEADING,
        transform=panel.axes.transData,
        path_effects=[] if is_clear else [halo],
        gid=f"label-{len(panel.page.figure.texts)}",
    )
    if not shape.contains(middle):
        piece = min(pieces, key=shapely.Point(anchor).distance)
        # Close to an island or a dot, a label can mean nothing else.
        surroundings = piece.buffer(0.02 / panel.scale, quad_segs=2).exterior
        has_neighbours = fill is not None and panel.layout.outline.intersects(surroundings)
        is_dot = piece.area * panel.scale**2 < (MARKER_POINTS / 72) ** 2
        if (has_neighbours and not is_dot) or piece.distance(box) * panel.scale > 0.06:
            leader = shapely.shortest_line(piece if is_dot else shapely.Point(anchor), box)
            panel.axes.plot(*leader.xy, color=INK, linewidth=0.4, clip_on=False)

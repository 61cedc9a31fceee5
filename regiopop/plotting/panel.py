"""One map on a page: its land, borders, neighbours, insets and scale bar."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.path import Path
from numpy.typing import ArrayLike, NDArray

from regiopop.arrays import Mask
from regiopop.i18n.language import decimals_needed, format_number
from regiopop.plotting.figure import EDGE, GREY, HATCHED, INK, SMALLEST, Page, is_dark
from regiopop.plotting.fonts import text_width
from regiopop.plotting.legend import NO_DATA_COLOUR, round_numbers
from regiopop.plotting.map_layout import Blank, Layout, longer_side

SCALE_BAR_HEIGHT = 0.26
_NEIGHBOURS = "#e9e9e9"
LAND, LAND_BORDER = "#f8f6f0", "#a8a49a"  # under arrows and symbols
BLANK = "#d6d6d6"
_MARKER_POINTS = 7.0
_HATCH_GAP = 0.07  # inches
_PADDING = 0.025  # of the longer side, for markers and labels at the edge
_FULL_WIDTH = 7.0  # inches; lines thin down on smaller maps


def padded_size(layout: Layout) -> NDArray[np.float64]:
    """Measure the width and height of the map in metres, with its margin."""
    west, south, east, north = layout.bounds
    margin = 2 * _PADDING * longer_side(layout.bounds)
    return np.array([east - west + margin, north - south + margin])


@dataclass(frozen=True)
class Panel:
    """Axes that show a layout, `scale` inches to the metre. `names` box the insets' names."""

    page: Page
    axes: Axes
    layout: Layout
    scale: float
    hatches_gaps: bool = True
    blank: Blank | None = None
    names: list[shapely.Polygon] = field(default_factory=list)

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

    @cached_property
    def view(self) -> shapely.Polygon:
        """All that the axes show."""
        return shapely.box(*np.transpose([self.axes.get_xlim(), self.axes.get_ylim()]).ravel())

    @property
    def marker_radius(self) -> float:
        """That of the disc on a tiny place, in metres."""
        crowding = np.clip(30 / math.sqrt(len(self.layout.places)), 0.45, 1)
        return float(_MARKER_POINTS * crowding * self.weight / 144 / self.scale)

    def fill(self, colours: Sequence[str], *, border: str = "#3c3c3c") -> None:
        """Paint each place, hatching those in `NO_DATA_COLOUR`, then the lines between them."""
        self._surround()
        places = self.layout.places
        paths = _paths(places["shape"])
        crowding = min(1, 12 / math.sqrt(len(paths)))
        self.add(paths, facecolor=colours, linewidth=0, gid="places")
        empty = [path for path, c in zip(paths, colours, strict=True) if c == NO_DATA_COLOUR]
        if empty and self.hatches_gaps:
            self.add(empty, linewidth=0, **HATCHED)
        if self.blank:
            self.add(_paths([self.blank.shape]), facecolor=BLANK, linewidth=0, gid="blank")
        # Pale lines part dark neighbours, and dark lines pale ones.
        edges = ["#ffffff48" if is_dark(colour) else "#00000030" for colour in colours]
        edges = ["#00000058"] if self.blank and len(self.layout.moves) >= len(paths) else edges
        self.add(paths, edgecolor=edges, linewidth=0.45 * self.weight * crowding)
        self.add(_paths([self.layout.borders]), edgecolor=border, linewidth=0.75 * self.weight)
        coast = 0.45 * self.weight if self.layout.neighbours.empty else 0.6
        self.add(_paths([self.layout.outline]), edgecolor=border, linewidth=coast)

    def _surround(self) -> None:
        """Draw the neighbours in grey within a frame, and the locator."""
        if not self.layout.neighbours.empty:
            paths = _paths([shape for shape in self.neighbours() if not shape.is_empty])
            self.add(paths, facecolor=_NEIGHBOURS, edgecolor="white", lw=0.6, gid="neighbours")
            self.add(_paths([self.view]), edgecolor=EDGE, linewidth=0.5, clip_on=False)
        if self.layout.locator:
            box, country, part = ([path] for path in _paths(self.layout.locator))
            self.add(box, facecolor="white", edgecolor=EDGE, linewidth=0.5)
            self.add(country, facecolor="#c9c9c9", linewidth=0)
            self.add(part, facecolor=INK, linewidth=0, gid="locator")

    def neighbours(self) -> pd.Series:
        """Give what shows of each neighbour."""
        boxes = [shapely.box(*frame.bounds) for frame in self.layout.frames]
        visible = self.view.difference(shapely.union_all([*boxes, *self.layout.locator[:1]]))
        return self.layout.neighbours["shape"].map(visible.intersection)

    def hatch(self, is_hatched: Mask, colours: Sequence[str], clear: shapely.Geometry) -> None:
        """Rule some places, except within `clear`. The lines slant against those of no data."""
        west, south, east, north = self.view.bounds
        starts = np.arange(west - (north - south), east, _HATCH_GAP * self.weight**0.4 / self.scale)
        rules = shapely.MultiLineString([[(x, north), (x + north - south, south)] for x in starts])
        rules = rules.difference(clear.union(self.blank.shape) if self.blank else clear)
        places = self.layout.places[is_hatched]
        shapes, is_tiny = places["shape"].to_numpy(copy=True), places["is_tiny"].to_numpy()
        centres = shapely.points(places[["x", "y"]].to_numpy()[is_tiny])
        shapes[is_tiny] = shapely.buffer(centres, self.marker_radius)
        near = [shapely.clip_by_rect(rules, *shape.bounds) for shape in shapes]
        paths = _paths(shapely.intersection(shapes, near))
        inks = [
            "white" if is_dark(colour, 0.33) else INK for colour in np.array(colours)[is_hatched]
        ]
        self.add(paths, edgecolor=inks or "none", linewidth=0.3, gid="uncertain")

    def mark_tiny(self, colours: Sequence[str]) -> None:
        """Stand a disc of its colour on each place that is too small to see."""
        places = self.layout.places.assign(colour=colours)
        for place in places[places["is_tiny"]].itertuples():
            disc = Path.circle((place.x, place.y), self.marker_radius)
            if place.colour == NO_DATA_COLOUR and self.hatches_gaps:
                self.add([disc], linewidth=0, **HATCHED)
            else:
                self.add([disc], facecolor=place.colour, linewidth=0)
            self.add([disc], edgecolor="#4a4a4a", linewidth=0.6 * self.weight)

    def frame_insets(self, lang: str) -> None:
        """Box each inset, and name it in a corner clear of the land, or else just outside."""
        size = max(SMALLEST, 4 + 3.5 * self.weight)
        for frame in self.layout.frames:
            self.add(_paths([shapely.box(*frame.bounds)]), edgecolor=EDGE, linewidth=0.5)
            title, (west, south, east, north) = frame.title(lang), frame.bounds
            wide = (text_width(title, size) + 0.08 * self.weight) / self.scale
            tall = (size / 72 + 0.08 * self.weight) / self.scale
            boxes = [
                shapely.box(x, y, x + wide, y + tall)
                for y in (north - tall, south, north, south - tall)
                for x in (west, east - wide)
                if wide < east - west or not south <= y < north
            ]
            box = min(
                boxes,
                key=lambda box: (
                    not self.view.contains(box),
                    box.buffer(-0.02 / self.scale).intersection(self.layout.outline).area,
                ),
            )
            self.names.append(box)
            style = {"size": size, "color": GREY, "style": "italic", "ha": "center", "va": "center"}
            self.page.write(
                box.centroid.x, box.centroid.y, title, transform=self.axes.transData, **style
            )

    def scale_bar(self, right: float, top: float, lang: str) -> None:
        """Draw a round distance, ending at `right` on the page."""
        (km,) = round_numbers(longer_side(self.layout.bounds) / 5000, 1)
        left, y = right - km * 1000 * self.scale, top + 0.2 * self.page.spacing
        style = {"color": GREY, "linewidth": 0.7, "gid": "scale-bar"}
        self.page.line([left, left, right, right], [y - 0.04, y, y, y - 0.04], **style)
        label = f"{format_number(km, decimals_needed(km), lang)} km"
        text = {"size": self.page.points(7), "color": GREY}
        if text_width(label, 7) < right - left - 0.1:
            self.page.write(
                (left + right) / 2, y - 0.045, label, ha="center", va="baseline", **text
            )
        else:
            self.page.write(left - 0.04, y, label, ha="right", va="baseline", **text)

    def add(self, paths: list[Path], **style: object) -> None:
        """Draw paths in the layout's metres, with no fill and no edge but as `style` says."""
        collection = PathCollection(paths, transform=self.axes.transData)
        collection.set(**{"facecolor": "none", "edgecolor": "none", "joinstyle": "round"} | style)
        self.axes.add_collection(collection, autolim=False)


def _paths(shapes: ArrayLike) -> list[Path]:
    """Turn each polygon or line into a path. Holes run against their shells, so they stay empty."""
    shapes = np.asarray(shapes, dtype=object)
    parts, owners = shapely.get_parts(shapely.normalize(shapes), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    lines, owners = (rings, owners[part]) if len(rings) else (parts, owners)
    points, line = shapely.get_coordinates(lines, return_index=True)
    codes = np.where(np.diff(line, prepend=-1), Path.MOVETO, Path.LINETO)
    starts = owners[line].searchsorted(np.arange(len(shapes) + 1))
    return [Path(points[start:end], codes[start:end]) for start, end in pairwise(starts)]

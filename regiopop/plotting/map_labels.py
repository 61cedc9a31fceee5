"""The labels of a map. They never overlap, and thin out where the map is small."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.text import Text

from regiopop.arrays import Floats, Mask
from regiopop.errors import listed, unknown
from regiopop.i18n.language import format_number
from regiopop.indicators.catalogue import Indicator
from regiopop.plotting.figure import GREY, INK, SMALLEST, is_dark
from regiopop.plotting.fonts import text_width
from regiopop.plotting.legend import NO_DATA_COLOUR
from regiopop.plotting.panel import Panel

LABELS = ("names", "values", "both")
MOST_LABELS = 400
_LEADING = 1.15
_SHRINKING = 0.22
# Past this cost, so much of a label lies on other places that it would be read as theirs.
_MISLEADING = 1.45
# Of the land, the most that towns' labels may hide where they have to lie on their neighbours.
_MOST_HIDDEN = 0.1
_NEXT_TOWNS = 15  # whose points a town's label spares
_CLOSE = 0.06  # inches: so near an island or a disc, a label needs no line
_TOWN: dict[str, Any] = {"marker": "o", "markevery": [0], "ms": 2.2, "mec": "white", "mew": 0.4}
_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
# Where a label may go, in inches from its place.
_SHIFTS = np.vstack(
    [[0, 0]]
    + [
        distance * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
        for distance in (0.03, 0.06, 0.1, 0.14, 0.19, 0.25, 0.32, 0.4, 0.5, 0.62)
    ]
)
_DISTANCES = np.hypot(*_SHIFTS.T)
# The points of a label's box at which we look what lies beneath.
_PROBES = np.array([(x, y) for x in (-0.9, -0.45, 0, 0.45, 0.9) for y in (-0.8, 0, 0.8)])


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


def value_texts(values: pd.Series, indicator: Indicator, lang: str) -> pd.Series:
    """Write the values that are known and are more than a yes or a no."""
    known = values[np.isfinite(values) & (indicator.kind != "flag")]
    if indicator.kind == "year":
        return known.map("{:.0f}".format)
    is_signed = indicator.kind in {"signed", "difference"}
    return known.map(lambda value: format_number(value, indicator.decimals, lang, signed=is_signed))


def word_labels(
    places: pd.DataFrame, values: pd.Series, labels: str | None, *, name_tiny: bool = True
) -> dict[str, list[str]]:
    """Give each place its label and then a shorter one, which is its value alone.

    The smallest places come first, since they have the least choice of spot. Where their people
    are known, as among municipalities, the most populous do, after the tiny ones that need a name.
    """
    if labels is not None and labels not in LABELS:
        raise unknown("kind of labels", labels, LABELS)
    places = places.assign(size=shapely.area(places["shape"].to_numpy()))
    # The key explains the dots of municipalities that have no boundary.
    is_explained = places.get("is_point", len(places) > MOST_LABELS)
    places["needs_name"] = places["is_tiny"] & np.logical_not(is_explained) & name_tiny
    if labels is None:
        places = places[places["needs_name"]]
    texts = {}
    if "people" in places:
        places = places.nlargest(MOST_LABELS, ["needs_name", "people"])
    else:
        places = places.nlargest(MOST_LABELS, "size").iloc[::-1]
    for code, name, needs_name in places[["name", "needs_name"]].itertuples():
        lines = [break_name(name)] if labels in {"names", "both"} or needs_name else []
        lines += [values[code]] if labels in {"values", "both"} and code in values else []
        if lines:
            texts[code] = ["\n".join(lines), *lines[1:]]
    return texts


def label_size(panel: Panel, labels: str | None) -> float:
    """Suit the type to the room in a middling place."""
    side = math.sqrt(np.median(shapely.area(panel.layout.places["shape"].to_numpy())))
    size = side * panel.scale * (13 if labels == "values" else 10.5)
    return float(np.clip(size, SMALLEST, panel.page.points(8)))


@dataclass(frozen=True)
class _Choice:
    cost: float
    text: str
    size: float
    spot: Floats
    half: Floats


class Labeller:
    """Sets labels on a panel one by one, each clear of those before it and of their lines.

    Parameters
    ----------
    discs
        By code, the ``x``, ``y`` and ``radius`` of what is drawn for a place, if that is to be
        labelled and not its shape. By default, the markers of tiny places.
    avoid
        (point, 2): what else is drawn, which labels should cover as little as they can.
    """

    def __init__(
        self, panel: Panel, discs: pd.DataFrame | None = None, avoid: Floats | None = None
    ) -> None:
        self._panel, self._avoid, layout = panel, avoid, panel.layout
        if discs is None:
            discs = layout.places.loc[layout.places["is_tiny"], ["x", "y"]]
            discs = discs.assign(radius=panel.marker_radius)
        self._discs = discs
        self._circles = shapely.buffer(shapely.points(discs[["x", "y"]]), discs["radius"])
        # Boxes as centre and half-size: the insets' names, the locator, then each label.
        self._taken: list[list[float]] = []
        for box in (*panel.names, *layout.locator[:1]):
            low, high = np.reshape(box.bounds, (2, 2))
            self._taken.append([*(low + high) / 2, *(high - low) / 2])
        self._leaders: list[shapely.Geometry] = []
        self._lines: list[shapely.Geometry] = []
        self._whole: list[str] = []  # the places that have their best wording
        self._is_ranked = "people" in layout.places
        shapely.prepare([layout.outline, *layout.places["shape"]])

    def label(
        self, texts: Mapping[str, Sequence[str]], fills: Mapping[str, str], size: float
    ) -> None:
        """Label places in order: inside them where there is room, or else nearby with a line.

        `texts` has each code's wordings, the best first, and `fills` its colour. A place where none
        of them finds a clear spot is left without. Places that are ranked by their people may have
        labels on their neighbours, until these hide so much that no more places are labelled.
        """
        places = self._panel.layout.places.loc[list(texts)]
        anchors = places[["x", "y"]].astype(float)
        anchors.update(self._discs[["x", "y"]])
        points = anchors.assign(a=self._panel.marker_radius, b=self._panel.marker_radius).to_numpy()
        shapes, is_tiny = places["shape"].to_numpy(), places["is_tiny"].to_numpy()
        room = _MOST_HIDDEN * self._panel.layout.outline.area
        for index, (code, wordings) in enumerate(texts.items()):
            anchor, is_disc = points[index, :2], code in self._discs.index
            shape = self._circles[code] if is_disc else shapes[index]
            # These are worth a long line: tiny places, the ends of arrows and the largest circles.
            is_mark = is_disc and (is_tiny[index] or self._avoid is not None or index < 3)
            waiting = points[index + 1 :][: _NEXT_TOWNS if self._is_ranked else None]
            for text in wordings:
                choice = self._choose(code, text, size, shape, anchor, waiting)
                if choice.cost < (np.inf if is_mark or self._is_ranked else _MISLEADING):
                    self._write(choice, shape, anchor, fills.get(code))
                    self._whole += [code] * (text == wordings[0])
                    room -= 4 * choice.half.prod() * (choice.cost >= _MISLEADING)
                    break
            if self._is_ranked and room < 0:
                break

    def warn_of_missing(self, labels: str | None, values: pd.Series) -> None:
        """Say, once for a page, which places lack all or part of the `labels` asked for."""
        page, places = self._panel.page, self._panel.layout.places
        if labels is None or not page.warns:
            return
        missing = places.loc[values.index if labels == "values" else places.index]
        missing = missing.drop(self._whole, errors="ignore")
        if len(missing):
            page.warns = False
            missing = missing.sort_values("people", ascending=False) if self._is_ranked else missing
            shorter = "" if labels == "values" else ", label the values alone"
            warnings.warn(
                f"The map has no room for the {'values' if labels == 'values' else 'names'} of "
                f"{listed(missing['name'])}. Give it a greater width{shorter}, or map fewer places "
                "by choosing a region or a level.",
                stacklevel=2,
            )

    def covered(self) -> shapely.Geometry:
        """Give the ground that the labels' lines of text take, and the lines to their places."""
        leaders = shapely.buffer(self._leaders, 0.02 / self._panel.scale)
        return shapely.union_all([*self._lines, *leaders])

    def name_neighbours(self) -> None:
        """Name each neighbour that has room for it."""
        from shapely.ops import polylabel

        panel = self._panel
        if panel.layout.neighbours.empty:
            return
        for name, shape in zip(panel.layout.neighbours["name"], panel.neighbours(), strict=True):
            if not name or not shape.area:
                continue
            text, piece = break_name(name), max(shapely.get_parts(shape), key=shapely.area)
            half = _half_size(text, SMALLEST) / panel.scale
            middle = polylabel(piece, tolerance=0.01 / panel.scale)
            spots = shapely.get_coordinates(middle) + _SHIFTS / panel.scale
            is_free = shapely.contains(piece, _box(spots, 0.92 * half)) & ~self._hits(spots, half)
            is_free &= shapely.contains(panel.view, _box(spots, half + 0.02 / panel.scale))
            for spot in spots[is_free][:1]:
                self._taken.append([*spot, *half])
                self._set(spot, text, "neighbour-name", size=SMALLEST, color=GREY, style="italic")

    def _choose(
        self,
        code: str,
        text: str,
        size: float,
        shape: shapely.Geometry,
        anchor: Floats,
        waiting: Floats,
    ) -> _Choice:
        panel, choices = self._panel, []
        # A tight place may have smaller type, at a price.
        for points in dict.fromkeys([size, max(0.85 * size, SMALLEST)]):
            price = _SHRINKING * (points < size)
            half = _half_size(text, points) / panel.scale
            if shape.contains(_box(anchor, half)) and not self._hits(anchor[None], half, code)[0]:
                choices.append(_Choice(price, text, points, anchor, half))
                break
            shifts = _SHIFTS / panel.scale
            if code in self._discs.index:
                radius = self._discs["radius"][code]
                shifts = shifts * (1 + radius / np.maximum(np.hypot(*shifts.T), 1e-9))[:, None]
                cost = self._disc_costs(code, half, anchor + shifts)
            else:
                cost = _shape_costs(panel, half, anchor + shifts, shape)
                if self._is_ranked:
                    beside = _costs_beside(panel, half, anchor + shifts, shape)
                    cost = np.where(cost < _MISLEADING, cost, beside)
            spots = anchor + shifts
            cost += (
                price
                + 0.6 * _overlaps(spots, half, waiting)
                + _trespass(panel, spots, half, anchor)
            )
            # The cheapest spot is nearly always clear, which spares looking at the others.
            for tried in ([cost.argmin()], np.isfinite(cost)):
                is_blocked = self._is_blocked(spots[tried], half, shape, anchor)
                cost[tried] += np.where(is_blocked, np.inf, 0)
                if not is_blocked.any():
                    break
            choices.append(_Choice(cost.min(), text, points, spots[np.argmin(cost)], half))
            if cost.min() <= _SHRINKING:
                break
        return min(choices, key=lambda choice: choice.cost)

    def _is_blocked(
        self, spots: Floats, half: Floats, shape: shapely.Geometry, anchor: Floats
    ) -> Mask:
        """Mark the spots where a label, or the line to its place, would meet something drawn."""
        is_blocked = self._hits(spots, half)
        is_apart = ~is_blocked & ~shapely.contains_xy(shape, *spots.T)
        if is_apart.any():
            leaders = shapely.shortest_line(shapely.Point(anchor), _box(spots[is_apart], half))
            is_blocked[is_apart] = self._crosses(leaders)
        return is_blocked

    def _hits(self, spots: Floats, half: Floats, own: str | None = None) -> Mask:
        """Mark the spots where a label would cover another, a line, or a disc not its `own`."""
        circles = self._circles.drop(own) if own in self._circles.index else self._circles
        drawn = [*self._leaders, *circles.to_numpy()]
        is_hit = _overlaps(spots, half, np.reshape(self._taken, (-1, 4)))
        is_hit[shapely.STRtree(drawn).query(_box(spots, half), "intersects")[0]] = True
        return is_hit

    def _crosses(self, leaders: Sequence[shapely.Geometry]) -> Mask:
        taken = np.reshape(self._taken, (-1, 4))
        drawn = shapely.STRtree([*self._leaders, *_box(taken[:, :2], taken[:, 2:])])
        return np.isin(np.arange(len(leaders)), drawn.query(leaders, "intersects")[0])

    def _disc_costs(self, code: str, half: Floats, spots: Floats) -> Floats:
        """Price the spots around a disc: close to it, and clear of `avoid` or of other places."""
        boxes, layout = _box(spots, half), self._panel.layout
        gaps = shapely.distance(self._circles.to_numpy()[:, None], boxes) * self._panel.scale
        own = gaps[self._circles.index.get_loc(code)]
        cost: Floats = 3 * own + 0.3 * _DISTANCES
        # With no line to its own disc, a label must not be as close to another.
        cost += _MISLEADING * (own <= _CLOSE) * ((gaps < own + 0.025).sum(axis=0) > 1)
        if self._avoid is not None:
            covered = (np.abs(spots[:, None] - self._avoid) < half).all(axis=2).sum(axis=1)
            cost += 0.2 * np.log1p(covered)
        elif layout.places["is_tiny"][code]:
            cost += 0.5 * shapely.intersects(layout.outline, boxes)
        else:
            on_land = _shape_costs(self._panel, half, spots, layout.places["shape"][code])
            cost += 0.5 * on_land + 0.3 * ~shapely.intersects(layout.outline, boxes)
        return cost

    def _set(self, spot: Floats, text: str, role: str, **style: object) -> Text:
        style["gid"] = f"{role}-{len(self._panel.page.figure.texts)}"
        style |= {"ha": "center", "va": "center", "transform": self._panel.axes.transData}
        return self._panel.page.write(spot[0], spot[1], text, linespacing=_LEADING, **style)

    def _write(
        self, choice: _Choice, shape: shapely.Geometry, anchor: Floats, fill: str | None
    ) -> None:
        """Set a label in its box, with a line to its place if it stands apart."""
        panel, box = self._panel, _box(choice.spot, choice.half)
        is_inside = shape.contains(box.centroid)
        is_surrounded = not panel.layout.neighbours.empty
        beneath = fill if fill and is_inside else "white"
        ink = "white" if is_dark(beneath) else INK
        text = self._set(choice.spot, choice.text, "label", size=choice.size, color=ink)
        self._taken.append([*choice.spot, *choice.half])
        lines = choice.text.splitlines()
        for row, line in enumerate(lines):
            rise = (len(lines) - 1 - 2 * row) * choice.size * _LEADING / 144 / panel.scale
            half = _half_size(line, choice.size) / panel.scale
            self._lines.append(_box(np.add(choice.spot, [0, rise]), half))
        pieces = shapely.get_parts(shape)
        # A halo hides the lines and hatching that a label crosses.
        is_broken = panel.blank is not None and panel.blank.shape.intersects(box)
        if beneath == NO_DATA_COLOUR or is_broken or not shape.contains(box):
            # Only a wide one keeps an enclave, such as Treviño, from showing between the letters.
            holes = any(box.intersects(hole) for piece in pieces for hole in piece.interiors)
            panel.page.rim(text, beneath, 3.2 if holes or is_broken else 1.8)
        if is_inside:
            return
        piece = min(pieces, key=shapely.Point(anchor).distance)
        # Close to an island or a disc, a label can mean nothing else.
        is_disc = any(shape is circle for circle in self._circles)
        ring = piece.buffer(0.02 / panel.scale, quad_segs=2).exterior
        is_island = not (is_surrounded or panel.layout.outline.intersects(ring))
        is_alone = choice.cost < _MISLEADING if is_disc else is_island and not self._is_ranked
        if not is_alone or piece.distance(box) * panel.scale > _CLOSE:
            leader = shapely.shortest_line(piece if is_disc else shapely.Point(anchor), box)
            self._leaders.append(leader)
            dot = _TOWN if self._is_ranked and not (is_disc or is_island) else {}
            self._leaders += [shapely.Point(anchor).buffer(0.025 / panel.scale)] if dot else []
            panel.axes.plot(*leader.xy, color=INK, linewidth=0.4, clip_on=False, **dot)


def _half_size(text: str, size: float) -> Floats:
    """Measure half a label's width and height in inches, with a little air."""
    height = (text.count("\n") + 1) * size * _LEADING / 72
    return np.array([text_width(text, size) / 2 + 0.015, height / 2 + 0.01])


def _box(spots: Floats, half: Floats) -> shapely.Geometry:
    """Make the box about one spot, or an array of those about several."""
    return shapely.box(*(spots - half).T, *(spots + half).T)


def _trespass(panel: Panel, spots: Floats, half: Floats, anchor: Floats) -> Floats:
    """Price touching an inset's frame, and forbid passing it or leaving the map."""
    cost = np.zeros(len(spots))
    for frame in panel.layout.frames:
        low, high = np.reshape(frame.bounds, (2, 2))
        is_touching = _is_within(spots, low - half, high + half)
        cost += is_touching & ~_is_within(spots, low + half, high - half)
        cost[_is_within(spots, low, high) != _is_within(anchor, low, high)] = np.inf
    low, high = np.reshape(panel.view.bounds, (2, 2))
    slack = min(0.07, panel.page.margin / 2) / panel.scale * panel.layout.neighbours.empty
    cost[~_is_within(spots, low + half - slack, high - half + slack)] = np.inf
    return cost


def _is_within(spots: Floats, low: Floats, high: Floats) -> Mask:
    return np.asarray(((low < spots) & (spots < high)).all(axis=-1))


def _shape_costs(panel: Panel, half: Floats, spots: Floats, shape: shapely.Geometry) -> Floats:
    """Price the spots of a shape: best inside it, and else wholly at sea, not half on the land."""
    x, y = (spots[:, None] + _PROBES * half).transpose(2, 0, 1)
    is_astray = ~shapely.contains_xy(shape, x, y)
    # Each test is of only those spots that the one before left in doubt.
    is_wet = is_astray.copy()
    is_wet[is_astray] = ~shapely.contains_xy(panel.layout.outline, x[is_astray], y[is_astray])
    is_afloat = is_wet.all(axis=1)
    is_afloat[is_afloat] = ~shapely.intersects(panel.layout.outline, _box(spots[is_afloat], half))
    is_off = is_astray[:, len(_PROBES) // 2]  # the middle one
    on_land = 3.4 * is_astray.mean(axis=1) + 2 * is_wet.mean(axis=1) + 0.4 * is_off
    return np.asarray(2 * _DISTANCES + np.where(is_afloat, 0.05, on_land))


def _costs_beside(panel: Panel, half: Floats, spots: Floats, shape: shapely.Geometry) -> Floats:
    """Price the spots on a town's neighbours: near it, but leaving its own colour in sight."""
    hides = shapely.intersects(shape, _box(spots, half))
    is_on_town = (np.abs(_SHIFTS) < half * panel.scale + 0.04).all(axis=1)
    is_on_town |= shapely.contains_xy(shape, *spots.T)
    return np.asarray(np.where(is_on_town, np.inf, _MISLEADING + 4 * _DISTANCES + 0.3 * hides))


def _overlaps(spots: Floats, half: Floats, boxes: Floats) -> Mask:
    across, up = (np.abs(spots[:, [i]] - boxes[:, i]) < half[i] + boxes[:, i + 2] for i in (0, 1))
    return np.asarray((across & up).any(axis=1))

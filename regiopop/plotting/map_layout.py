"""Where things stand on a map: an equal-area projection, with insets moved into frames."""

import math
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike, NDArray
from pyproj import Proj

from regiopop.errors import InputError, several, unknown
from regiopop.geography.places import find_place, group_name, groupings_of, place_name, regions_in
from regiopop.geography.territory import Inset, Territory
from regiopop.i18n.language import natural_name, translate

NO_GROUP = "In no group"
CORNERS = ("lower left", "lower right", "upper left", "upper right")
Bounds = tuple[float, float, float, float]  # west, south, east, north
#: Takes (point, 2) degrees of longitude and latitude to their place on a map.
Move = Callable[[NDArray[np.float64]], NDArray[np.float64]]


@dataclass(frozen=True)
class Frame:
    """The box around an inset. `scale` is under 1 where it had to be drawn smaller."""

    name: str
    bounds: Bounds
    scale: float

    def title(self, lang: str) -> str:
        """Name the inset, and say so where its scale is not the map's."""
        name, ratio = translate(self.name, lang), round(1 / self.scale)
        reduced = translate("{name} (at 1/{ratio} scale)", lang, name=name, ratio=ratio)
        return name if self.scale == 1 else reduced


@dataclass(frozen=True)
class Blank:
    """Land that a map does not colour, and what its key calls it."""

    name: str
    shape: shapely.Geometry


@dataclass(frozen=True, eq=False)
class Layout:
    """A territory ready to draw, in metres. Never measure distances on it: insets have moved.

    Attributes
    ----------
    places
        One row a region or group, indexed by code: ``name``; ``shape`` (shapely); ``x`` and ``y``
        (its town, or the point deepest inside it, for a label or marker); ``centre_x`` and
        ``centre_y`` (its centre of population, for flows); ``is_tiny`` (too small to see without a
        marker); and perhaps ``is_point`` (it has no polygon) and ``people``, by which labels then
        take turns.
    borders
        The lines between groups, drawn over regions. Empty at other levels.
    outline
        All the land, as one shape.
    bounds
        Those of the land and the frames.
    neighbours
        On a map of part of a country, the ``name`` and ``shape`` of the other places.
    locator
        A box, the whole country drawn small within it, and the part of that which the map shows.
    moves
        By region, how it came to where it stands.
    blanks
        One for all panels, or one for each.
    """

    places: pd.DataFrame
    borders: shapely.Geometry
    outline: shapely.Geometry
    frames: tuple[Frame, ...]
    bounds: Bounds
    neighbours: pd.DataFrame = field(default_factory=pd.DataFrame)
    locator: tuple[shapely.Geometry, ...] = ()
    moves: Mapping[str, Move] = field(default_factory=dict)
    blanks: tuple[Blank | None, ...] = ()


def equal_area(lon: ArrayLike, lat: ArrayLike) -> Proj:
    """Centre Lambert's azimuthal equal-area projection on some points, even across 180 degrees."""
    east, north = np.radians(lon), np.radians(lat)
    x, y = np.mean(np.cos(north) * np.cos(east)), np.mean(np.cos(north) * np.sin(east))
    middle_lat = np.degrees(np.arctan2(np.mean(np.sin(north)), np.hypot(x, y)))
    return Proj(proj="laea", lon_0=np.degrees(np.arctan2(y, x)), lat_0=middle_lat, ellps="WGS84")


def lay_out(territory: Territory, level: str = "region") -> Layout:
    """Lay out the regions, the groups or the whole country."""
    layout = _of_regions(territory) if level == "region" else _merge(territory, level)
    # Each caller gets copies, since shapely indexes a shape in place, unsafely between threads.
    places = layout.places.assign(shape=shapely.force_2d(layout.places["shape"].to_numpy()))
    return replace(layout, places=places, outline=shapely.force_2d(layout.outline))


@lru_cache(maxsize=8)
def _of_regions(territory: Territory) -> Layout:
    regions = territory.regions
    moved = {code for inset in territory.insets for code in inset.regions}
    insets = territory.insets if moved < set(regions.index) else ()
    parts = [_project(regions.drop(list(moved)) if insets else regions)]
    land = dissolved(parts[0]["shape"])
    taken, frames = [land], []
    for inset in insets:
        part, frame = _frame(_project(regions.loc[list(inset.regions)]), inset, taken)
        parts.append(part)
        frames.append(frame)
        taken.append(shapely.box(*frame.bounds))
    places = pd.concat(parts).loc[regions.index].assign(name=regions["name"])
    bounds = bounds_of(taken)
    outline = dissolved([land, *(shape for part in parts[1:] for shape in part["shape"])])
    borders = _borders(places["shape"], regions["group"].fillna(""))
    moves, places = places["move"].to_dict(), _anchor(places.drop(columns="move"), bounds)
    return Layout(places, borders, outline, tuple(frames), bounds, moves=moves)


def places_shown(territory: Territory, region: object, level: str = "region") -> pd.Index:
    """Give the codes, at `level`, of what `region` names: one or more regions or groups, or all."""
    codes = _codes(territory, level)
    is_chosen = _chosen(territory, region)
    if len(cut := set(codes[is_chosen]) & set(codes[~is_chosen]) - {""}):
        whole = place_name(territory, f"{level}:{min(cut)}")
        raise InputError(f"That is only a part of {whole}: name all of it, or use level region.")
    return pd.Index(codes[is_chosen & (codes != "")].unique())


def lay_out_part(
    territory: Territory, region: object, level: str = "region", *, locator: bool = False
) -> Layout:
    """Lay out what `region` names, with north up, among its neighbours."""
    regions, is_chosen = territory.regions, _chosen(territory, region)
    if is_chosen.all():
        if locator:
            raise InputError("A locator shows where a part of the country lies: give a region too.")
        return lay_out(territory, level)
    shown, chosen = places_shown(territory, region, level), regions[is_chosen]
    insets = tuple(
        replace(inset, regions=codes)
        for inset in territory.insets
        if (codes := tuple(code for code in inset.regions if code in chosen.index))
    )
    layout = lay_out(replace(territory, regions=chosen, insets=insets), level)
    moved = [code for inset in insets for code in inset.regions] if layout.frames else []
    others = _project(regions[~is_chosen], about=chosen.drop(moved))["shape"]
    west, south, east, north = layout.bounds
    reach = 3 * longer_side(layout.bounds)
    around = shapely.box(west - reach, south - reach, east + reach, north + reach)
    others = others[shapely.intersects(around, others)].groupby(_codes(territory, level))
    whole = lay_out(territory, level)
    neighbours = pd.DataFrame({"shape": others.agg(dissolved)})
    names = whole.places["name"].reindex(neighbours.index, fill_value="")
    layout = replace(layout, neighbours=neighbours.assign(name=names))
    return with_locator(layout, whole, shown) if locator else layout


def _codes(territory: Territory, level: str) -> pd.Series:
    """Give each region the code of the place that holds it at `level`."""
    regions = territory.regions
    codes = {
        **groupings_of(territory),
        "region": regions.index,
        "group": regions["group"].fillna(""),
    }
    return pd.Series(codes.get(level, territory.code), regions.index)


def _chosen(territory: Territory, region: object) -> NDArray[np.bool_]:
    places = [find_place(territory, each) for each in several(region, "region")]
    return np.asarray(np.any([regions_in(territory, place) for place in places], axis=0))


def with_locator(layout: Layout, whole: Layout, shown: pd.Index) -> Layout:
    """Put the whole country, small, in the corner where it enlarges the map the least."""
    side, (low, high) = longer_side(layout.bounds), np.reshape(whole.bounds, (2, 2))
    scale, margin = 0.24 * side / longer_side(whole.bounds), 0.012 * side
    size = (high - low) * scale + 2 * margin
    taken = [layout.outline, *(shapely.box(*frame.bounds) for frame in layout.frames)]
    corners = [_free_corner(size, corner, taken, margin) for corner in CORNERS]
    box = min(
        (shapely.box(*corner, *(corner + size)) for corner in corners),
        key=lambda box: round(shapely.box(*bounds_of([box, *taken])).area / side**2, 3),
    )
    lines = [
        shapely.box(*frame.bounds).exterior.buffer(margin / scale / 20) for frame in whole.frames
    ]
    country = shapely.union_all([whole.outline.simplify(margin / scale / 10), *lines])
    part = dissolved(whole.places["shape"][shown])
    if part.area < (margin / scale) ** 2:
        part = part.buffer(margin / scale / 2)
    start = np.add(box.bounds[:2], margin)
    small = shapely.transform([country, part], lambda points: (points - low) * scale + start)
    return replace(layout, locator=(box, *small), bounds=bounds_of([box, *taken]))


def lay_out_points(points: pd.DataFrame, in_view: Collection[str] = ()) -> Layout:
    """Lay out places that have no boundaries: ``lat``, ``lon`` and maybe ``name``, by code.

    The map is cropped to the codes `in_view`, if any are given.
    """
    lon, lat = points["lon"].to_numpy(dtype=float), points["lat"].to_numpy(dtype=float)
    x, y = equal_area(lon, lat)(lon, lat)
    names = points.get("name", points.index).astype(str)
    columns = {"name": names, "shape": shapely.points(x, y), "x": x, "y": y, "is_tiny": True}
    places = pd.DataFrame(columns | {"centre_x": x, "centre_y": y}, index=points.index)
    cloud = shapely.multipoints(places["shape"][list(in_view) or places.index].to_numpy())
    room = cloud.envelope.buffer(max(0.06 * longer_side(cloud.bounds), 100))
    return Layout(places, shapely.MultiLineString(), shapely.Polygon(), (), bounds_of([room]))


@lru_cache(maxsize=8)
def _merge(territory: Territory, level: str) -> Layout:
    regions, fine = territory.regions, _of_regions(territory)
    if level == "country":
        regions = regions.assign(group=territory.code, group_name=territory.name)
    elif level in (own := groupings_of(territory)):
        names = [group_name(level, code) for code in own[level]]
        regions = regions.assign(group=own[level], group_name=names)
    elif level != "group":
        raise unknown("level", level, ("region", "group", "country"))
    groups = regions["group"].fillna("")
    if not groups.astype(bool).any():
        raise InputError(f"{territory.name} has no groups of regions: use level region.")
    grouped = fine.places[groups != ""].groupby(groups)
    places = grouped[["centre_x", "centre_y"]].mean()
    places["name"] = regions.groupby(groups)["group_name"].first()
    places["shape"] = [dissolved(shapes) for _, shapes in grouped["shape"]]
    rest = shapely.union_all(fine.places["shape"][groups == ""].to_numpy())
    return replace(
        fine,
        places=_anchor(places, fine.bounds),
        borders=shapely.MultiLineString(),
        blanks=() if rest.is_empty else (Blank(NO_GROUP, rest),),
    )


def _project(regions: pd.DataFrame, about: pd.DataFrame | None = None) -> pd.DataFrame:
    """Project some regions about their own middle, or that of others, so that north is up."""
    about = regions if about is None else about
    projection = equal_area(about["lon"], about["lat"])

    def move(points: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.column_stack(projection(*points.T))

    shapes = shapely.transform(np.asarray(regions["geometry"]), move)
    for index in np.flatnonzero(~shapely.is_valid(shapes)):
        pieces = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapes[index])))
        shapes[index] = shapely.MultiPolygon([piece for piece in pieces if piece.area > 0])
    x, y = projection(regions["lon"].to_numpy(), regions["lat"].to_numpy())
    columns = {"shape": shapes, "centre_x": x, "centre_y": y, "move": [move] * len(shapes)}
    return pd.DataFrame(columns, index=regions.index)


def _frame(
    part: pd.DataFrame, inset: Inset, taken: list[shapely.Geometry]
) -> tuple[pd.DataFrame, Frame]:
    """Move an inset to its corner, at the main map's scale unless it would take half of it."""
    west, south, east, north = bounds_of(list(part["shape"]))
    size = np.array([east - west, north - south])
    whole = longer_side(bounds_of(taken[:1]))
    scale = 1 / np.ceil(size.max() / (0.5 * whole))
    margin = 0.02 * whole
    box = np.maximum(size * scale + 2 * margin, 6 * margin)
    corner = _free_corner(box, inset.corner, taken, margin)

    def move(points: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray((points - [west, south] - size / 2) * scale + corner + box / 2)

    x, y = move(part[["centre_x", "centre_y"]].to_numpy()).T
    shapes = shapely.transform(part["shape"].to_numpy(), move)
    frame = Frame(inset.name, bounds_of([shapely.box(*corner, *(corner + box))]), float(scale))
    project = part["move"].iloc[0]
    moves = [lambda points: move(project(points))] * len(part)
    return part.assign(shape=shapes, centre_x=x, centre_y=y, move=moves), frame


def _free_corner(
    box: NDArray[np.float64], corner: str, taken: list[shapely.Geometry], margin: float
) -> NDArray[np.float64]:
    """Push a box out of a corner until it is clear of all else, enlarging the map the least."""
    if corner not in CORNERS:
        raise unknown("corner of an inset", corner, CORNERS)
    low, high = np.reshape(bounds_of(taken[:1]), (2, 2))
    is_far = np.array(["right" in corner, "upper" in corner])
    reach = np.linspace(0, 1, 41)[:, None] * (box + 2 * margin + longer_side(bounds_of(taken)) / 2)
    pushes = np.stack(np.meshgrid(*reach.T), axis=-1).reshape(-1, 2)
    starts = np.where(is_far, high - box + pushes, low - pushes)
    sizes = np.maximum(high, starts + box) - np.minimum(low, starts)
    obstacles = shapely.STRtree(shapely.get_parts(taken))
    rooms = shapely.box(*(starts - margin).T, *(starts + box + margin).T)
    cost = sizes.prod(axis=1) * (1 + 0.1 * pushes.sum(axis=1) / (high - low).sum())
    cost[obstacles.query(rooms, predicate="intersects")[0]] = np.inf
    return np.asarray(starts[np.argmin(cost)] if np.isfinite(cost).any() else starts[-1])


def dissolved(shapes: ArrayLike) -> shapely.Geometry:
    """Merge polygons. That is far quicker where neighbours have the same corners, as is usual."""
    shapes = np.asarray(shapes, dtype=object)
    with suppress(shapely.GEOSException):
        whole = shapely.coverage_union_all(shapes)
        # Where they overlap, or their borders do not match, the result is not a sound polygon.
        if whole.is_valid and math.isclose(whole.area, shapely.area(shapes).sum()):
            return whole
    return shapely.union_all(shapes)


def _borders(shapes: pd.Series, groups: pd.Series) -> shapely.Geometry:
    if groups.nunique() in {1, len(groups)}:
        return shapely.MultiLineString()
    merged = np.array([dissolved(part) for _, part in shapes.groupby(groups)])
    first, second = shapely.STRtree(merged).query(merged, predicate="intersects")
    edges = shapely.boundary(merged)
    shared = shapely.intersection(edges[first[first < second]], edges[second[first < second]])
    lines = [line for line in shapely.get_parts(shared) if line.length > 0]
    return (
        shapely.line_merge(shapely.MultiLineString(lines)) if lines else shapely.MultiLineString()
    )


def _anchor(places: pd.DataFrame, bounds: Bounds) -> pd.DataFrame:
    """Add each place's label point, and whether it is too small to see."""
    side = longer_side(bounds)
    area = shapely.area(places["shape"].to_numpy())
    # On a map of thousands of small places, being small is nothing special.
    is_tiny = (area < (side / 100) ** 2) & (area < np.median(area) / 20)
    x, y = label_points(places).T
    return places.assign(name=places["name"].map(natural_name), x=x, y=y, is_tiny=is_tiny)


def label_points(places: pd.DataFrame) -> NDArray[np.float64]:
    """Find, as (place, 2), the point deepest inside each place's main piece."""
    pieces = places["shape"].to_numpy(copy=True)
    centres = shapely.points(places[["centre_x", "centre_y"]].to_numpy())
    for index in np.flatnonzero(shapely.get_num_geometries(pieces) > 1):
        pieces[index] = _main_piece(pieces[index], centres[index])
    radii = shapely.maximum_inscribed_circle(pieces, np.sqrt(shapely.area(pieces)) / 30)
    return np.asarray(shapely.get_coordinates(shapely.get_point(radii, 0)))


def _main_piece(shape: shapely.Geometry, centre: shapely.Point) -> shapely.Geometry:
    """Choose, among a place's large pieces, the one nearest to where its people live."""
    pieces = shapely.get_parts(shape)
    areas = shapely.area(pieces)
    return min(pieces[areas >= areas.max() / 2], key=centre.distance)


def bounds_of(shapes: list[shapely.Geometry]) -> Bounds:
    """Box some shapes."""
    west, south, east, north = shapely.total_bounds(shapes).tolist()
    return west, south, east, north


def longer_side(bounds: Bounds) -> float:
    """Measure the width or the height, whichever is greater."""
    return max(bounds[2] - bounds[0], bounds[3] - bounds[1])

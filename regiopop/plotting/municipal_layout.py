"""Municipalities and their groups on the map of their regions."""

from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regiopop.arrays import Floats
from regiopop.geography.territory import Territory
from regiopop.i18n.language import natural_name
from regiopop.plotting.map_layout import (
    Blank,
    Layout,
    bounds_of,
    dissolved,
    label_points,
    lay_out,
    lay_out_part,
    with_locator,
)

#: A municipality with no polygon is a disc of this many metres under its dot.
_DOT = 300
#: Neighbours' simplified outlines leave gaps between them, of under so many square metres.
_SLIVER = 1e6


def placed(layout: Layout, table: gpd.GeoDataFrame) -> pd.Series:
    """Move municipalities' shapes to where the `layout` has their regions."""
    shapes = pd.Series(table.geometry.to_numpy(), table.index, dtype=object)
    for region, codes in table.groupby("region").groups.items():
        shapes[codes] = shapely.transform(shapes[codes].to_numpy(), layout.moves[region])
    return shapes


def lay_out_municipalities(
    territory: Territory,
    table: gpd.GeoDataFrame,
    codes: pd.Index,
    places: pd.DataFrame,
    *,
    locator: bool = False,
    blank: str = "",
) -> Layout:
    """Lay out the municipalities of `table` that have these `codes`, among their neighbours.

    `places` are those of them to colour, by code: the ``code`` and ``name`` of the place that each
    is or belongs to, and perhaps its ``people``. The land of the rest is called `blank`.
    """
    regions = table.loc[codes, "region"].unique().tolist()
    if len(codes) == len(table):
        base = lay_out_part(territory, None, locator=locator)
    else:
        base = lay_out_part(territory, [f"region:{code}" for code in regions])
    shapes = solid(placed(base, table[table["region"].isin(regions)]))
    land = _joined(shapes[codes], table["region"])
    outline = _closed(dissolved(land))
    drawn = places.groupby(places["code"].to_numpy())[["name"]].first()
    drawn["shape"] = _joined(shapes[places.index], places["code"])
    drawn[["centre_x", "centre_y"]] = shapely.get_coordinates(shapely.centroid(drawn["shape"]))
    members = table.loc[places.index]
    drawn[["x", "y"]] = _towns_or_middles(base, members, drawn)
    is_point = members.geom_type == "Point"
    # A municipality that is all of a tiny region, as Ceuta is, keeps that region's disc.
    tiny = base.places.index[base.places["is_tiny"]]
    is_speck = members["region"].isin(tiny) & ~members["region"].duplicated(keep=False)
    drawn = drawn.assign(
        name=drawn["name"].map(natural_name),
        is_point=is_point.groupby(places["code"]).all(),
        is_tiny=(is_point | is_speck).groupby(places["code"]).all(),
    )
    if "people" in places:
        drawn["people"] = places["people"].groupby(places["code"]).sum()

    others = shapes.index.difference(codes)
    near = pd.DataFrame({"shape": shapes[others], "name": table["name"][others].map(natural_name)})
    layout = replace(
        base,
        places=drawn,
        borders=shapely.multilinestrings(shapely.get_parts(shapely.boundary(land.to_numpy()))),
        outline=outline,
        bounds=base.bounds if base.frames else bounds_of([outline]),
        neighbours=pd.concat([base.neighbours, near]) if len(near) else base.neighbours,
    )
    # What has no polygon lies within another municipality, whose colour must show.
    rest = shapes[codes.difference(places.index)]
    if len(rest := rest[table.geom_type[rest.index] != "Point"]):
        layout = replace(layout, blanks=(Blank(blank, dissolved(rest)),))
    if locator and len(codes) < len(table):
        return with_locator(layout, lay_out(territory), pd.Index(regions))
    return layout


def _towns_or_middles(layout: Layout, table: gpd.GeoDataFrame, drawn: pd.DataFrame) -> Floats:
    """Find each place's town. A group has none, and a coarse outline may leave one outside."""
    towns = table.set_geometry(gpd.points_from_xy(table["lon"], table["lat"]))
    points = placed(layout, towns).reindex(drawn.index)
    is_lost = ~shapely.contains(drawn["shape"], points.where(points.notna(), None))
    points[is_lost] = shapely.points(label_points(drawn[is_lost]))
    return np.asarray(shapely.get_coordinates(points))


def with_other_areas_blank(
    layout: Layout, table: gpd.GeoDataFrame, areas: Sequence[str], names: dict[str, str]
) -> Layout:
    """Leave blank, in each panel of regions, the land that is not of its area."""
    inside = table[table["region"].isin(list(layout.moves)) & (table.geom_type != "Point")]
    shapes, blanks = solid(placed(layout, inside)), {}
    for area in set(areas) - {"all"}:
        by_region = shapes[inside["area"] == area].groupby(inside["region"])
        own = shapely.union_all([dissolved(part) for _, part in by_region])
        # The regions' outlines are not quite their municipalities', and no rim may keep a colour.
        blanks[area] = Blank(names[area], layout.outline.difference(_closed(own)))
    return replace(layout, blanks=tuple(blanks.get(area) for area in areas))


def solid(shapes: pd.Series) -> pd.Series:
    """Give every shape an area, and mend those that projecting has made cross themselves."""
    every = shapes.to_numpy()
    every = np.where(shapely.area(every) > 0, every, shapely.buffer(shapely.centroid(every), _DOT))
    is_wrong = ~shapely.is_valid(every)
    every[is_wrong] = shapely.make_valid(every[is_wrong], method="structure", keep_collapsed=False)
    return pd.Series(every, shapes.index)


def _joined(shapes: pd.Series, groups: pd.Series) -> pd.Series:
    groups = groups[shapes.index]
    if groups.is_unique:
        return shapes.set_axis(groups.to_numpy())
    return shapes.groupby(groups).agg(lambda parts: _closed(dissolved(parts)))


def _closed(shape: shapely.Geometry) -> shapely.Geometry:
    """Fill the slivers that a union leaves."""
    return shapely.MultiPolygon(
        [
            (
                part.exterior,
                [ring for ring in part.interiors if shapely.Polygon(ring).area > _SLIVER],
            )
            for part in shapely.get_parts(shape)
            if part.area
        ]
    )

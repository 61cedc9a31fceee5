"""The atlas's Leaflet maps and their shapes, built with folium."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from regiopop.atlas.data import Packed, pack
from regiopop.geography.territory import Territory
from regiopop.plotting.map_layout import Layout, lay_out, longer_side

_MOST_VERTICES = 40_000
#: The cells along the longer side of the grid that says which place lies where.
_CELLS = 400


@dataclass(frozen=True)
class Maps:
    """JavaScript that makes Leaflet maps, and the variables in which it leaves them.

    A map's variable is also the id of the element that it needs. The layers lie on the first map.
    """

    script: str
    maps: list[str]
    layers: list[str]


def laid_out(territory: Territory, places: pd.DataFrame) -> pd.DataFrame:
    """Give the layout of the regions and groups among `places`, indexed by their position."""
    parts = [
        lay_out(territory, level).places.loc[rows["code"]].set_axis(rows.index).assign(level=level)
        for level, rows in places[places["level"] != "country"].groupby("level", sort=False)
    ]
    return pd.concat(parts)


def make_maps(territory: Territory, places: pd.DataFrame, count: int) -> Maps:
    """Build `count` maps on a plane, where the layout's equal-area metres are the coordinates.

    Only folium's script is taken: its header would load libraries from the web and forbid zooming
    the page. It is given neither names nor shapes, since it passes its output through Jinja again.
    """
    import folium

    figure = folium.Figure()
    options: dict[str, Any] = {
        "zoom_snap": 0,
        "zoom_animation": False,
        "scroll_wheel_zoom": False,
        "track_resize": False,
        "attribution_control": False,
    }
    maps = [
        folium.Map(crs="Simple", tiles=None, zoom_control=False, **options).add_to(figure)
        for _ in range(count)
    ]
    layout, drawn = lay_out(territory), laid_out(territory, places)
    shapes = pd.Series(_lighten(drawn["shape"].to_numpy(), layout), index=drawn.index)
    tiny = drawn[drawn["is_tiny"]]
    dots = pd.Series(shapely.points(tiny[["x", "y"]].round().to_numpy()), index=tiny.index)
    frames = [shapely.box(*np.round(frame.bounds)) for frame in layout.frames]
    backdrop: dict[str, Any] = {"interactive": False, "fill": False}
    contents: list[tuple[list[str], dict[str, Any]]] = [
        (_features(frames), {"class_name": "frame", **backdrop}),
        (_features(shapes[drawn["level"] == "region"]), {}),
        (_features(_lighten([layout.borders], layout)), {"class_name": "border", **backdrop}),
        (_features(shapes[drawn["level"] != "region"]), {}),
        (_features(dots), {"marker": folium.CircleMarker(radius=5, fill=True, class_name="dot")}),
    ]
    empty = {"type": "FeatureCollection", "features": []}
    layers = {
        folium.GeoJson(empty, smooth_factor=0.3, **style).add_to(maps[0]): features
        for features, style in contents
        if features
    }
    figure.render()
    script = figure.script.render()
    for layer, features in layers.items():
        script += f"\n{layer.get_name()}.addData([{','.join(features)}]);"
    # folium's names are random; with fixed ones, the same run gives the same file.
    names = [f"map_{i}" for i in range(count)] + [f"layer_{i}" for i in range(len(layers))]
    for element, name in zip([*maps, *layers], names, strict=True):
        script = script.replace(element.get_name(), name)
    return Maps(script, names[:count], names[count:])


def describe_map(territory: Territory, places: pd.DataFrame) -> dict[str, Any]:
    """Say where names, arrows and the scale bar go. Points are (y, x), as Leaflet takes them.

    The extent of a place is that of the piece that bears its name.
    """
    layout, drawn = lay_out(territory), laid_out(territory, places)
    west, south, east, north = layout.bounds
    shapes = drawn["shape"].to_numpy()
    pieces = map(_piece_at, shapes, shapely.points(drawn[["x", "y"]].to_numpy()))
    extents = shapely.bounds(list(pieces))
    regions = drawn[drawn["level"] == "region"]
    place, region = shapely.STRtree(regions["shape"]).query(shapes, predicate="intersects")
    is_own = shapely.contains_xy(shapes[place], *regions[["x", "y"]].to_numpy()[region].T)

    def by_place(values: Any) -> dict[int, Any]:  # noqa: ANN401
        return dict(zip(drawn.index.tolist(), np.round(values).tolist(), strict=True))

    corners = {"bottomright": (east, south), "bottomleft": (west, south), "topleft": (west, north)}
    taken = [layout.outline, *(shapely.box(*frame.bounds) for frame in layout.frames)]
    room = {name: shapely.distance(shapely.Point(at), taken).min() for name, at in corners.items()}
    return {
        "bounds": [[south, west], [north, east]],
        "anchors": by_place(drawn[["y", "x"]].to_numpy()),
        "centres": by_place(drawn[["centre_y", "centre_x"]].to_numpy()),
        "extents": by_place(extents[:, [[1, 0], [3, 2]]]),
        "dots": drawn.index[drawn["is_tiny"]].tolist(),
        "islands": drawn.index.delete(place[~is_own]).tolist(),
        "frameCorners": [(each.bounds[3], each.bounds[0]) for each in layout.frames],
        "cell": longer_side(layout.bounds) / _CELLS,
        "scaleCorner": max(room, key=lambda name: room[name]),
    }


def pack_ground(territory: Territory, places: pd.DataFrame) -> dict[str, Packed]:
    """Grid each level's places, so that the script can tell what a name would cover.

    Rows run north and columns east. A cell holds a place's position, or 0 where there is none.
    """
    west, south, east, north = bounds = lay_out(territory).bounds
    cell = longer_side(bounds) / _CELLS
    x, y = np.arange(west + cell / 2, east, cell), np.arange(south + cell / 2, north, cell)
    grids = {}
    for level, drawn in laid_out(territory, places).groupby("level"):
        grid = np.zeros((len(y), len(x)))
        for place, shape in drawn["shape"].items():
            left, bottom, right, top = shape.bounds
            rows, columns = (
                slice(*y.searchsorted([bottom, top])),
                slice(*x.searchsorted([left, right])),
            )
            grid[rows, columns][shapely.contains_xy(shape, x[columns], y[rows, None])] = place
        grids[f"ground/{level}"] = pack(grid)
    return grids


def _piece_at(shape: shapely.Geometry, point: shapely.Point) -> shapely.Geometry:
    return min(shapely.get_parts(shape), key=point.distance)


def _lighten(shapes: Any, layout: Layout) -> Any:  # noqa: ANN401
    """Round to the metre, and drop as much unseen detail as keeps the page small."""
    for parts in (8000, 4000, 2000, 1000):
        if shapely.get_num_coordinates(shapes).sum() > _MOST_VERTICES:
            shapes = shapely.simplify(shapes, longer_side(layout.bounds) / parts)
    return shapely.transform(shapes, np.round)


def _features(shapes: Any) -> list[str]:  # noqa: ANN401
    """Write shapes as GeoJSON. Those of a Series are places, and carry their position."""
    is_place = isinstance(shapes, pd.Series)
    return [
        f'{{"type":"Feature","properties":{json.dumps({"place": key} if is_place else {})},'
        f'"geometry":{shapely.to_geojson(shape)}}}'
        for key, shape in (shapes.items() if is_place else enumerate(shapes))
        if not shape.is_empty
    ]

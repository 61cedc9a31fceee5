from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Geod

from regiopop.errors import InputError
from regiopop.geography.territory import Inset, Territory
from regiopop.model.boundaries import load_territory
from regiopop.plotting.map_layout import CORNERS, dissolved, lay_out


@pytest.fixture(scope="module")
def spain():
    return load_territory(None)


def country(shapes, insets=()):
    middles = shapely.centroid(shapes)
    regions = gpd.GeoDataFrame(
        {"name": "x", "group": "", "lat": shapely.get_y(middles), "lon": shapely.get_x(middles)},
        geometry=shapes,
        index=[str(code) for code in range(len(shapes))],
    )
    return Territory("Toyland", "XT", regions, insets)


def test_every_province_keeps_its_true_area_even_in_the_inset(spain):
    earth = Geod(ellps="WGS84")
    true = [
        abs(earth.geometry_area_perimeter(shapely.normalize(s))[0]) for s in spain.regions.geometry
    ]
    assert shapely.area(lay_out(spain).places["shape"].to_numpy()) == pytest.approx(true, rel=1e-3)


@pytest.mark.parametrize("corner", CORNERS)
def test_the_frame_holds_both_canary_provinces_and_touches_nothing_else(spain, corner):
    layout = lay_out(replace(spain, insets=(replace(spain.insets[0], corner=corner),)))
    frame, shapes = shapely.box(*layout.frames[0].bounds), layout.places["shape"]
    assert list(shapes.index[shapely.intersects(frame, shapes)]) == ["35", "38"]
    assert shapely.contains(frame, shapes[["35", "38"]]).all()
    assert not shapes["35"].intersects(shapes["38"])
    madrid = layout.places.loc["28"]
    assert (frame.centroid.x > madrid.x, frame.centroid.y > madrid.y) == (
        "right" in corner,
        "upper" in corner,
    )


def test_laying_out_leaves_the_territory_in_its_true_place(spain):
    lay_out(spain)
    assert spain.regions.geometry["38"].centroid.y == pytest.approx(28.3, abs=0.3)


@pytest.mark.parametrize(("level", "tiny"), [("region", ["51", "52"]), ("group", ["18", "19"])])
def test_ceuta_and_melilla_alone_need_markers_and_each_label_point_is_inside(spain, level, tiny):
    places = lay_out(spain, level).places
    assert list(places.index[places["is_tiny"]]) == tiny
    assert shapely.contains_xy(places["shape"], places["x"], places["y"]).all()


def test_borders_run_between_communities_and_not_within_them(spain):
    layout = lay_out(spain)
    shapes, near = layout.places["shape"], layout.borders.buffer(100)
    madrid_toledo, huesca_zaragoza = (
        shapes[a].buffer(10).intersection(shapes[b].boundary)
        for a, b in [("28", "45"), ("22", "50")]
    )
    assert madrid_toledo.intersection(near).length > 0.99 * madrid_toledo.length
    assert huesca_zaragoza.intersection(near).length < 0.02 * huesca_zaragoza.length


def test_a_country_across_the_date_line_stays_in_one_piece():
    west, _, east, _ = lay_out(country(shapely.box([179, -180], -17, [180, -179], -16))).bounds
    assert east - west == pytest.approx(213_000, rel=0.02)


def test_a_large_inset_is_drawn_smaller_and_two_frames_do_not_overlap():
    shapes = shapely.box([0, 30, 60], [0, 0, 0], [10, 39, 61], [10, 9, 1])
    big, small = lay_out(country(shapes, (Inset("Big", ("1",)), Inset("Small", ("2",))))).frames
    assert (big.scale, small.scale) == (0.5, 1)
    assert not shapely.box(*big.bounds).intersects(shapely.box(*small.bounds))


def test_a_country_of_one_region_is_laid_out_and_has_no_groups():
    lone = country(np.array([shapely.box(0, 0, 1, 1)]))
    assert not lay_out(lone).places["is_tiny"].any()
    with pytest.raises(InputError, match="no groups"):
        lay_out(lone, "group")


@pytest.mark.parametrize(
    "others",
    [[(2, 0, 4, 2)], [(2, 0.5, 4, 1)], [(1, 1, 3, 3)], [(0.5, 0.5, 1, 1)], [(0, 0, 2, 2)], []],
    ids=["neighbour", "corners apart", "overlapping", "inside", "twice", "alone"],
)
def test_dissolving_gives_the_union_whether_or_not_the_borders_match(others):
    shapes = [shapely.box(*bounds) for bounds in [(0, 0, 2, 2), *others]]
    whole = dissolved(shapes)
    assert whole.geom_type == "Polygon"
    assert whole.equals(shapely.union_all(shapes))


def test_maps_of_one_territory_share_no_shape_that_shapely_could_index_from_two_threads(spain):
    first = lay_out(spain)
    shapely.prepare([first.outline, *first.places["shape"]])
    second = lay_out(spain)
    assert not shapely.is_prepared([second.outline, *second.places["shape"]]).any()

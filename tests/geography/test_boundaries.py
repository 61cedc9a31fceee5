import gzip

import geopandas as gpd
import pytest
import shapely

from regiopop import InputError
from regiopop.geography.boundaries import read_boundaries
from regiopop.model.boundaries import load_territory

SHAPES = gpd.GeoDataFrame(
    {"CODE": ["01", "02"], "name": ["Álava", "León"]},
    geometry=[shapely.box(-3, 42, -2, 43), shapely.box(-6, 42, -5, 43)],
    crs=4326,
)


@pytest.mark.parametrize("crs", [4326, 25830, 3035])
@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.shp.zip", "a.geojson", "a.fgb"])
def test_any_format_and_system_gives_the_same_shapes(tmp_path, name, crs):
    SHAPES.to_crs(crs).to_file(tmp_path / name)
    shapes = read_boundaries(tmp_path / name).sort_values("CODE")
    assert shapes.crs.to_epsg() == 4326
    assert shapes.bounds.to_numpy() == pytest.approx(SHAPES.bounds.to_numpy())
    assert load_territory(tmp_path / name).regions.index.tolist() == ["01", "02"]
    assert shapes["name"].tolist() == ["Álava", "León"]


def test_packed_geojson_in_a_windows_encoding_is_read(tmp_path):
    file = tmp_path / "a.geojson.gz"
    file.write_bytes(gzip.compress(SHAPES.to_json(ensure_ascii=False).encode("cp1252")))
    assert read_boundaries(file)["name"].tolist() == ["Álava", "León"]


def test_metres_taken_for_degrees_are_refused_until_the_system_is_named(tmp_path):
    file = tmp_path / "a.geojson"
    file.write_text(SHAPES.to_crs(25830).set_crs(None, allow_override=True).to_json())
    with pytest.raises(InputError, match="not longitude and latitude"):
        read_boundaries(file)
    assert read_boundaries(file, crs="EPSG:25830").total_bounds == pytest.approx([-6, 42, -2, 43])


def test_degrees_taken_for_metres_are_refused(tmp_path):
    SHAPES.set_crs(25830, allow_override=True).to_file(tmp_path / "a.gpkg")
    with pytest.raises(InputError, match="look like degrees"):
        read_boundaries(tmp_path / "a.gpkg")


def test_a_polygon_that_crosses_itself_keeps_both_halves(tmp_path):
    bow = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    gpd.GeoDataFrame({"id": [7.0]}, geometry=[bow], crs=4326).to_file(tmp_path / "a.gpkg")
    shapes = read_boundaries(tmp_path / "a.gpkg")
    assert shapes.is_valid.all()
    assert shapes.geometry[0].area == 2
    assert load_territory(tmp_path / "a.gpkg").regions.index.tolist() == ["7"]


def test_several_layers_need_a_choice(tmp_path):
    SHAPES.to_file(tmp_path / "a.gpkg", layer="provinces")
    SHAPES[:1].to_file(tmp_path / "a.gpkg", layer="country")
    with pytest.raises(InputError, match="several layers"):
        read_boundaries(tmp_path / "a.gpkg")
    assert len(read_boundaries(tmp_path / "a.gpkg", layer="provinces")) == 2


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.geojson", ""),
        ("a.geojson", '{"type": "FeatureCollection", "features": []}'),
        ("a.geojson", SHAPES.to_json()[:300]),
        ("a.shp", "text"),
        ("a.csv", "code,name\n01,Álava\n"),
    ],
    ids=["empty", "no-features", "cut", "not-a-shapefile", "no-geometry"],
)
def test_a_file_without_shapes_is_refused(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=name):
        read_boundaries(tmp_path / name)

import gzip
import json
import zipfile

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from regiopop import InputError
from regiopop.geography.boundaries import read_boundaries
from regiopop.io.selection import open_table
from regiopop.model.boundaries import load_territory
from regiopop.study.study_file import BoundariesEntry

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


def boxes(*corners, **columns):
    return gpd.GeoDataFrame(columns, geometry=[shapely.box(*each) for each in corners], crs=4326)


def regions_for(shapes, labels=(), **options):
    table = open_table(pd.DataFrame({"where": list(labels), "value": 1.5}), "region")
    return load_territory(shapes, None, BoundariesEntry(file="", **options), table)


ROW = [(k, 40, k + 1, 41) for k in range(4)]


@pytest.mark.parametrize(
    ("encoding", "cpg", "names"),
    [
        ("utf-8", None, ["Álava", "León"]),
        ("utf-8", "1252", ["Łódź", "León"]),
        ("cp1252", "UTF-8", ["Álava", "León"]),
        ("cp1252", None, ["Álava", "León"]),
        ("cp1250", "1250", ["Łódź", "Kraków"]),
    ],
)
def test_a_shapefiles_names_are_right_whatever_its_cpg_says(tmp_path, encoding, cpg, names):
    SHAPES.assign(name=names).to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").unlink(missing_ok=True)
    if cpg:
        (tmp_path / "a.cpg").write_text(cpg)
    assert read_boundaries(tmp_path / "a.shp")["name"].tolist() == names


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg"])
def test_shapes_are_read_from_a_zipped_folder_and_from_a_path_with_an_exclamation(tmp_path, name):
    (tmp_path / "in").mkdir()
    SHAPES.to_file(tmp_path / "in" / name)
    folder = (tmp_path / "in").rename(tmp_path / "!maps")
    with zipfile.ZipFile(tmp_path / "a!.zip", "w") as archive:
        archive.writestr("__MACOSX/sub/._a.shp", "junk")
        for file in folder.iterdir():
            archive.write(file, f"sub/{file.name}")
    for file in (folder / name, tmp_path / "a!.zip"):
        assert read_boundaries(file)["name"].tolist() == ["Álava", "León"]


@pytest.mark.parametrize(("ids", "codes"), [([11, 12], ["11", "12"]), ([1, 2], ["León", "Álava"])])
def test_a_geojsons_own_ids_are_its_codes_unless_they_count_its_shapes(tmp_path, ids, codes):
    collection = json.loads(SHAPES.drop(columns="CODE").to_json())
    for feature, number in zip(collection["features"], ids, strict=True):
        feature["id"] = number
    (tmp_path / "a.geojson").write_text(json.dumps(collection))
    assert list(load_territory(tmp_path / "a.geojson").regions.index) == codes


@pytest.mark.parametrize(
    "shape",
    [
        shapely.box(179, -17, 180, -16) | shapely.box(-180, -17, -179, -16),
        shapely.box(179, -17, 181, -16),
        shapely.Polygon([(179, -17), (-179, -17), (-179, -16), (179, -16)]),
    ],
    ids=["cut", "past-180", "stepping"],
)
def test_a_region_on_the_date_line_has_its_true_centre_and_area(shape):
    shapes = [shape, shapely.box(170, -17, 172, -16)]
    regions = load_territory(gpd.GeoDataFrame({"code": ["X", "W"]}, geometry=shapes)).regions
    assert abs(regions.loc["X", "lon"]) == pytest.approx(180)
    assert regions.loc["X", "area_km2"] == pytest.approx(regions.loc["W", "area_km2"])


def test_shapes_made_up_of_others_are_refused_with_a_filter_that_works():
    shapes = boxes((0, 40, 2, 41), *ROW[:2], code=["N", "A", "B"], kind=["whole", "part", "part"])
    with pytest.raises(InputError, match=r'A inside N, B inside N.*where "kind=part"'):
        regions_for(shapes)
    assert list(regions_for(shapes, where={"kind": "part"}).regions.index) == ["A", "B"]
    assert list(regions_for(shapes, leave_out="N").regions.index) == ["A", "B"]


def test_a_city_on_top_of_its_surroundings_is_kept_with_a_note():
    territory = regions_for(boxes((0, 40, 4, 44), (1, 41, 2, 42), code=["Land", "City"]))
    assert len(territory.regions) == 2
    assert "City inside Land" in territory.notes[0]


def test_a_column_of_parents_joins_shapes_only_for_a_table_of_parents():
    shapes = boxes(*ROW, name=list("ABCD"), region=list("AACC"))
    assert list(regions_for(shapes, "ABCD").regions.index) == list("ABCD")
    joined = regions_for(shapes, "AC")
    assert list(joined.regions.index) == ["A", "C"]
    assert "joined its 4 shapes into 2 regions by 'region'" in joined.notes[0]


@pytest.mark.parametrize(
    ("labels", "codes"), [(["PT", "PT1", "PT2"], ["PT1", "PT2"]), (["PT"], ["PT"])]
)
def test_of_all_europe_the_tables_country_and_finest_level_are_taken(labels, codes):
    shapes = boxes(
        (0, 40, 2, 41),
        *ROW[:3],
        NUTS_ID=["PT", "PT1", "PT2", "ES1"],
        CNTR_CODE=["PT", "PT", "PT", "ES"],
        LEVL_CODE=[0, 1, 1, 1],
    )
    assert list(regions_for(shapes, labels).regions.index) == codes


def test_a_group_left_out_takes_its_regions_and_its_inset_with_it():
    territory = regions_for(None, leave_out=["Canarias", "Ceuta"])
    assert (len(territory.regions), territory.insets) == (49, ())
    with pytest.raises(InputError, match="did you mean 'Soria'"):
        regions_for(None, leave_out="Sorria")

from pathlib import Path

import geopandas as gpd
import pytest
import shapely

from regiopop import InputError, check
from regiopop.study.boundaries import MOST_REGIONS
from regiopop.study.loading import load_study
from tests.simulated import write_country

FROZEN = Path(__file__).parents[1] / "formats" / "v1" / "study"


@pytest.fixture
def study(tmp_path):
    return write_country(tmp_path, years=(2019, 2020), step=40, open_age=80)


def test_a_study_of_format_1_still_opens():
    study = load_study(FROZEN)
    assert check(FROZEN).problems == []
    assert study.totals().to_dict("list") == {"01": [2000, 2100], "02": [4000, 3900]}
    assert study.table("births", "region").frame["value"].tolist() == [20, 0]
    assert study.table("factors", "region", series="wage").frame["value"].tolist() == [25, 25]
    assert study.territory.regions["aliases"].tolist() == ["Oeste", "Este"]
    assert study.territory.insets[0].regions == ("02",)
    assert study.rural.max_population == 5000


def test_spain_without_data_says_what_it_needs(tmp_path):
    with pytest.raises(InputError, match=r"ships no observations.*--data"):
        load_study("spain")
    with pytest.raises(InputError, match=r"lacks population/ecp_province_age5\.csv"):
        load_study("spain", tmp_path)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"rural.max_densty": 5}, "max_density"),
        ({"launch_series": "census"}, "Unknown series of population 'census'"),
        ({"factors": [{"file": "x.csv"}]}, "name each table of factors"),
        ({"place_population": [{"file": "x.csv"}]}, r"Add a \[places\] section"),
        ({"boundaries.group": "comunity"}, "Unknown column 'comunity'"),
        ({"boundaries.insets": [{"name": "Isles", "regions": ["99"]}]}, "no region is called '99'"),
    ],
)
def test_a_wrong_setting_is_named(study, overrides, words):
    with pytest.raises(InputError, match=words):
        _ = load_study(study, None, overrides).territory


def test_an_empty_table_is_refused_unless_the_study_skips_those(study):
    (study.parent / "births.csv").write_text("year,region,births\n")
    births = {"births": [{"file": "births.csv"}]}
    with pytest.raises(InputError, match="only one row"):
        load_study(study, None, births).table("births", "region")
    skipping = load_study(study, None, births | {"skip_empty_tables": True})
    assert skipping.table("births", "region") is None
    assert skipping.notes == ["births.csv: has no rows of births: left out."]


def test_a_study_can_borrow_spains_provinces(study):
    territory = load_study(study, None, {"boundaries": {"file": "spain"}}).territory
    assert (territory.local_name, len(territory.regions)) == ("España", 52)
    assert territory.regions.loc["42", ["name", "group"]].tolist() == ["Soria", "07"]
    assert territory.insets[0].regions == ("35", "38")


def test_a_newer_format_asks_for_an_upgrade(study):
    study.write_text("format = 2\nnovelty = true")
    with pytest.raises(InputError, match="Upgrade regiopop"):
        load_study(study)


def test_projected_shapes_with_one_code_make_one_region_of_the_true_size(study):
    shapes = gpd.read_file(study.parent / "regions.geojson").to_crs(25831)
    shapes.to_file(study.parent / "shapes.gpkg")
    regions = load_study(
        study, None, {"boundaries": {"file": "shapes.gpkg", "code": "group", "name": "group_name"}}
    ).territory.regions
    # Between 40 and 41 degrees north, a degree is 111.04 km tall and 84.77 km wide.
    assert regions.loc["S", "area_km2"] == pytest.approx(4 * 111.04 * 84.77, rel=1e-3)
    assert regions.loc["S", ["lat", "lon"]].tolist() == pytest.approx([40.5, 2])


def test_too_many_regions_are_refused(study):
    boxes = [shapely.box(k / 100, 0, (k + 1) / 100, 1) for k in range(MOST_REGIONS + 1)]
    shapes = gpd.GeoDataFrame({"code": range(len(boxes))}, geometry=boxes, crs=4326)
    shapes.to_file(study.parent / "regions.geojson")
    with pytest.raises(InputError, match="the limit is 1,000"):
        _ = load_study(study).territory

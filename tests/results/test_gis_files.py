"""The files of a result that other programs open: regions.gpkg and paths.nc."""

from xml.etree.ElementTree import fromstring

import geopandas as gpd
import pytest
import xarray as xr
from matplotlib.colors import to_hex

from regiopop.results.geopackage import write_regions
from regiopop.results.netcdf import read_paths, write_paths
from tests import outcomes


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gis")
    outcome = outcomes.projection()._outcome  # noqa: SLF001
    write_regions(outcome, folder / "regions.gpkg", "en")
    write_paths(outcome, folder / "paths.nc")
    return folder


@pytest.mark.parametrize(("layer", "area"), [("years", "all"), ("rural_years", "rural")])
def test_a_layer_has_each_region_in_every_fifth_year(folder, layer, area):
    rows = gpd.read_file(folder / "regions.gpkg", layer=layer).set_index(["code", "year"])
    assert len(rows) == 4 * 3
    expected = outcomes.projection().table("share_65", "02", area=area, year=[2025, 2030, 2035])
    assert rows.loc["02", "share_65"].to_dict() == pytest.approx(expected["central"].to_dict())


def test_every_layer_has_a_default_style_that_gives_the_colours_of_our_own_map(folder):
    file = folder / "regions.gpkg"
    styles = gpd.read_file(file, layer="layer_styles").query("useAsDefault")
    assert sorted(styles["f_table_name"]) == sorted(gpd.list_layers(file).dropna()["name"])
    qml = styles.set_index("f_table_name").loc["regions", "styleQML"]
    renderer = fromstring(qml).find("renderer-v2")  # noqa: S314

    def colour(value):
        """Take the first class that fits, as QGIS does."""
        ranges = renderer.iter("range")
        found = next(r for r in ranges if float(r.get("lower")) <= value <= float(r.get("upper")))
        symbol = renderer.find(f".//symbol[@name='{found.get('symbol')}']")
        return symbol.find(".//Option[@name='color']").get("value")

    values = gpd.read_file(file, layer="regions")[renderer.get("attr")]
    (places,) = outcomes.projection().plot().findobj(lambda each: each.get_gid() == "places")
    assert list(map(colour, values)) == list(map(to_hex, places.get_facecolor()))
    assert colour(0) == colour(1e-9) != colour(-1e-9)


def test_paths_nc_has_the_attributes_and_the_dates_that_cf_asks_for(folder):
    stored = xr.load_dataset(folder / "paths.nc")
    assert stored.attrs["Conventions"] == "CF-1.10"
    assert all(each.attrs["long_name"] for each in stored.variables.values())
    assert not any("_FillValue" in each.encoding for each in stored.coords.values())
    people = stored["population"].sel(year=2030, region="02")
    assert str(people["time"].to_numpy())[:10] == "2030-01-01"
    assert (people["region_name"], people.attrs["units"]) == ("Region 2", "1")


def test_paths_are_read_back_without_what_was_added_for_other_programs(folder):
    paths = outcomes.projection().to_xarray("paths")["paths"].rename(None)
    xr.testing.assert_identical(read_paths(folder / "paths.nc"), paths)

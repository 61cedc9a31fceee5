import errno
import json
import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import regiopop
from regiopop import InputError
from regiopop.results import workbook
from tests import outcomes
from tests.toy import toy_model

pytestmark = pytest.mark.usefixtures("quick_maps")
PARTS = ("indicators", "population", "components", "flows", "paths", "pyramids", "history")
READ_BACK = {"outcome.npz", "paths.nc", "run.json"}
FROZEN = Path(__file__).parents[1] / "formats" / "v1" / "result"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return outcomes.projection().save(tmp_path_factory.mktemp("saved") / "¡año 1! #2")


@pytest.fixture
def copy(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "result")


def read(file):
    return pd.read_csv(file, dtype=dict.fromkeys(["region", "code", "origin", "destination"], str))


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def edit_record(folder, **changes):
    file = folder / "run.json"
    file.write_text(json.dumps(json.loads(file.read_bytes()) | changes))


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("population", "year,region,area,sex,age,population"),
        (
            "components",
            (
                "year,region,area,start,births,deaths,immigrants,emigrants,arrivals,departures,area_gain,end,"
                "area_departures"
            ),
        ),
        ("flows", "year,origin,destination,migrants"),
        ("indicators", "year,level,code,name,area,indicator,central,p05,p10,p50,p90,p95"),
    ],
)
def test_each_csv_has_the_agreed_columns_and_the_values_of_its_table(saved, name, header):
    written = read(saved / f"{name}.csv")
    assert ",".join(written) == header
    table = getattr(outcomes.projection(), name)
    pd.testing.assert_frame_equal(written, table, check_dtype=False, rtol=0, atol=1e-6)


def test_the_files_balance_to_a_millionth_of_a_person_as_written(saved):
    rows = read(saved / "components.csv").set_index(["year", "region", "area"])
    gain = rows.eval("births - deaths + immigrants - emigrants + arrivals - departures + area_gain")
    assert (rows["start"] + gain - rows["end"]).abs().max() < 1e-6
    people = read(saved / "population.csv").groupby(["year", "region", "area"])["population"].sum()
    assert (people.reindex(rows.index) - rows["start"]).abs().max() < 1e-6
    assert np.abs(people.loc[2035] - rows["end"].loc[2034]).max() < 1e-6
    leaving = read(saved / "flows.csv").groupby(["year", "origin"])["migrants"].sum()
    departures = rows["departures"].groupby(["year", "region"]).sum()
    assert np.abs(leaving.to_numpy() - departures.to_numpy()).max() < 1e-6


def test_each_age_has_its_own_people_and_not_the_total(saved):
    ages = read(saved / "population.csv").query("year == 2025 and region == '01'")["population"]
    assert ages.to_numpy() == pytest.approx(toy_model().population[0].ravel(), abs=1e-8)


def test_paths_nc_opens_in_xarray_and_gives_the_published_quantiles(saved):
    people = xr.load_dataset(saved / "paths.nc")["population"]
    assert people.sizes == {"path": 60, "year": 11, "region": 4, "area": 2}
    row = read(saved / "indicators.csv").query(
        "year == 2035 and level == 'country' and area == 'all' and indicator == 'population'"
    )
    country = people.sel(year=2035).sum(["region", "area"])
    assert float(country.quantile(0.9)) == pytest.approx(row["p90"].item(), rel=1e-6)


def test_the_geopackage_has_a_layer_an_area_with_text_codes(copy):
    assert list(gpd.list_layers(copy / "regions.gpkg")["name"][:3]) == ["regions", "rural", "urban"]
    layer = gpd.read_file(copy / "regions.gpkg", layer="rural").set_index("code")
    expected = outcomes.projection().table("population", "01", area="rural").loc[2035, "central"]
    assert layer.loc["01", "population"] == pytest.approx(expected)
    assert layer.crs == "EPSG:4326"


def test_the_scenario_in_run_json_gives_the_same_projection_again(saved):
    record = json.loads((saved / "run.json").read_bytes())
    assert (record["format"], record["version"], record["seed"]) == (2, regiopop.__version__, 0)
    assert {*record["files"], "run.json"} == set(contents(saved))
    again = regiopop.project(record["scenario"], model=toy_model())
    pd.testing.assert_frame_equal(again.indicators, outcomes.projection().indicators)


@pytest.mark.parametrize(
    "make", [outcomes.projection, outcomes.awkward_projection, outcomes.one_area_projection]
)
def test_loading_restores_everything(make, tmp_path):
    original = make()
    loaded = regiopop.load(original.save(tmp_path / "first"))
    for part in PARTS:
        xr.testing.assert_identical(loaded.to_xarray(part), original.to_xarray(part))
    assert repr(loaded) == repr(original)
    first, second = contents(tmp_path / "first"), contents(loaded.save(tmp_path / "second"))
    for name in ("atlas.html", "indicators.csv", "outcome.npz"):
        assert first[name] == second[name], name


def test_names_cannot_become_formulas_in_a_csv(tmp_path):
    written = read(outcomes.awkward_projection().save(tmp_path) / "indicators.csv")
    assert {"'=1+1", *outcomes.AWKWARD_NAMES[1:]} <= set(written["name"])


def test_a_result_of_format_one_still_opens():
    frozen = regiopop.load(FROZEN)
    assert frozen.balance().max() < 1e-6
    pd.testing.assert_frame_equal(frozen.components, read(FROZEN / "components.csv"), atol=1e-6)
    paths = xr.load_dataarray(FROZEN / "paths.nc").sel(region="01").sum("area")
    assert frozen.chance("01", decline=True) == float((paths[:, -1] < paths[:, 0]).mean())
    assert "Toyland" in frozen.explore()._repr_html_()


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_or_interrupted_save_leaves_the_earlier_result_whole(copy, monkeypatch, fault):
    def fail(*_):
        raise fault

    before = contents(copy)
    monkeypatch.setattr(workbook, "write_workbook", fail)
    with pytest.raises((InputError, KeyboardInterrupt)):
        outcomes.one_area_projection().save(copy)
    assert contents(copy) == before


def test_the_same_scenario_again_replaces_the_earlier_run_and_spares_the_users(tmp_path):
    outcomes.projection().save(tmp_path, files="maps")
    (tmp_path / "maps" / "mine.png").write_text("mine")
    regiopop.project(model=toy_model(), to=2026, paths=2).save(tmp_path, files="maps")
    assert regiopop.load(tmp_path).scenario["to"] == 2026
    assert (tmp_path / "maps" / "mine.png").read_text() == "mine"
    assert not (tmp_path / "superseded").exists()


@pytest.mark.parametrize(("scenario", "areas"), [("low", 2), ("default", 1)])
def test_another_scenario_or_model_moves_the_earlier_run_aside(tmp_path, scenario, areas):
    before = contents(outcomes.projection().save(tmp_path, files="none"))
    other = regiopop.project(scenario, model=toy_model(areas=areas), to=2026, paths=0)
    other.save(tmp_path, files="none")
    assert contents(tmp_path / "superseded" / "1") == before
    assert regiopop.load(tmp_path).scenario == other.scenario


def test_an_earlier_run_moves_aside_on_a_disk_without_links(copy, monkeypatch):
    def refuse(*_):
        raise PermissionError

    before = contents(copy)
    monkeypatch.setattr(Path, "hardlink_to", refuse)
    outcomes.awkward_projection().save(copy, files="none")
    assert contents(copy / "superseded" / "1") == before


def test_an_earlier_run_with_other_files_moves_aside_whole(copy):
    before = contents(copy)
    (copy / "notes.txt").write_text("mine")
    outcomes.one_area_projection().save(copy)
    assert contents(copy / "superseded" / "1") == before
    assert not (copy / "maps" / "chance_of_decline.png").exists()
    assert (copy / "notes.txt").read_text() == "mine"


def test_comparisons_and_results_take_turns_in_one_folder_with_nothing_stale(copy):
    outcomes.comparison().save(copy)
    assert not (copy / "population.csv").exists()
    outcomes.projection().save(copy)
    assert not {"un", "radiation", "differences.csv"} & {file.name for file in copy.iterdir()}
    assert list(regiopop.load(copy / "superseded" / "2")) == ["radiation", "un"]


def test_a_scenario_renamed_in_case_alone_is_whole_on_a_disk_that_ignores_case(toy, tmp_path):
    def save(name):
        both = regiopop.compare("default", {"name": name}, model=toy, to=2026, paths=0)
        both.save(tmp_path, files="none")

    save("High")
    if not (tmp_path / "high").exists():
        (tmp_path / "high").symlink_to("High")
    save("high")
    assert list(regiopop.load(tmp_path)) == ["default", "high"]


def test_a_users_own_file_of_the_same_name_is_never_replaced(tmp_path):
    (tmp_path / "population.csv").write_text("mine")
    with pytest.raises(InputError, match=r"overwrite population\.csv"):
        outcomes.projection().save(tmp_path)
    assert contents(tmp_path) == {"population.csv": b"mine"}


def test_a_record_that_lists_a_file_outside_its_folder_moves_nothing_there(copy):
    outside = copy.parent / "thesis.txt"
    outside.write_text("mine")
    edit_record(copy, files=["../thesis.txt", str(outside), 7])
    outcomes.projection().save(copy)
    assert outside.read_text() == "mine"


def test_a_damaged_result_can_be_written_again(copy):
    (copy / "run.json").write_text("{")
    assert regiopop.load(outcomes.projection().save(copy)).name == "default"


@pytest.mark.parametrize("name", ["run.json", "outcome.npz", "paths.nc"])
@pytest.mark.parametrize("harm", ["cut", "gone"])
def test_a_damaged_or_missing_file_is_named(copy, name, harm):
    file = copy / name
    if harm == "cut":
        file.write_bytes(file.read_bytes()[:-40])
    else:
        file.unlink()
    with pytest.raises(InputError, match=name):
        regiopop.load(copy)


def test_a_newer_format_is_refused_kindly(copy):
    edit_record(copy, format=99)
    with pytest.raises(InputError, match="Upgrade regiopop"):
        regiopop.load(copy)


def test_a_comparison_notices_that_one_of_its_results_was_run_again(tmp_path):
    outcomes.comparison().save(tmp_path)
    outcomes.projection().save(tmp_path / "un")
    with pytest.raises(InputError, match="not from the run"):
        regiopop.load(tmp_path)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ("none", set()),
        ([], set()),
        (["flows", "atlas"], {"flows.csv", "atlas.html"}),
        ("maps, components", {"components.csv", "maps/change.png"}),
    ],
)
def test_only_the_chosen_files_are_written_beside_those_that_load(tmp_path, files, expected):
    outcomes.one_area_projection().save(tmp_path, files=files)
    assert set(contents(tmp_path)) == expected | READ_BACK


def test_the_smallest_result_gives_all_the_other_files_later(saved, tmp_path):
    regiopop.load(outcomes.projection().save(tmp_path, files="none")).save(tmp_path)
    later, at_once = contents(tmp_path), contents(saved)
    assert {name for name in later if "/" not in name} == {n for n in at_once if "/" not in n}
    assert all(later[name] == at_once[name] for name in later if name.endswith((".csv", ".html")))


def test_a_comparisons_choice_holds_in_each_scenarios_folder_too(tmp_path):
    outcomes.comparison().save(tmp_path, files=["findings", "flows"])
    each = {f"{name}/{file}" for name in ("radiation", "un") for file in [*READ_BACK, "flows.csv"]}
    assert set(contents(tmp_path)) == each | {"findings.txt", "run.json"}
    assert list(regiopop.load(tmp_path)) == ["radiation", "un"]


def test_a_smaller_choice_leaves_nothing_stale_and_spares_the_users_files(copy):
    before = contents(copy)
    (copy / "maps" / "mine.png").write_text("mine")
    outcomes.projection().save(copy, files="flows")
    left = {name for name in contents(copy) if not name.startswith("superseded/")}
    assert left == READ_BACK | {"flows.csv", "maps/mine.png"}
    assert contents(copy / "superseded" / "1") == before


def test_files_added_to_one_scenario_of_a_comparison_are_not_left_stale(tmp_path):
    outcomes.comparison().save(tmp_path, files="none")
    regiopop.load(tmp_path / "un").save(tmp_path / "un", files="flows")
    outcomes.comparison().save(tmp_path, files="none")
    assert set(contents(tmp_path / "un")) == READ_BACK
    assert (tmp_path / "superseded" / "1" / "un" / "flows.csv").is_file()


def test_a_name_that_a_run_left_free_stays_the_users(tmp_path):
    (tmp_path / "flows.csv").write_text("mine")
    outcomes.projection().save(tmp_path, files="none")
    with pytest.raises(InputError, match=r"overwrite flows\.csv"):
        outcomes.projection().save(tmp_path)
    assert (tmp_path / "flows.csv").read_text() == "mine"

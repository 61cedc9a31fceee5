"""Municipalities and groups as a user gets them, on the simulated country."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import regiopop
from regiopop import InputError
from regiopop.results.chance import find_chance
from tests.simulated import write_country

CODES = {"code": str, "region": str}


def zone_gap(result):
    """Give the largest gap between a zone's sex and age group and its municipalities'."""
    cells = result.municipalities_by_age.astype({"code": str, "sex": str})
    cells = cells.merge(result.municipalities[["year", "code", "region", "area"]])
    zones = result.population.assign(age_start=lambda rows: rows["age"] // 5 * 5)
    keys = ["year", "region", "area", "sex", "age_start"]
    ours, theirs = (rows.groupby(keys)["population"].sum() for rows in (cells, zones))
    return (ours - theirs.reindex(ours.index)).abs().max(skipna=False)


@pytest.mark.parametrize("scenario", ["un", {"fertility": {"tfr": 0}}])
def test_municipalities_add_up_to_their_zones_under_any_scenario(model, scenario):
    result = regiopop.project(scenario, model=model, to=2032, paths=0, municipalities=True)
    assert zone_gap(result) < 1e-6
    assert result.balance()["municipalities = their zone"] < 1e-6
    assert result.municipalities_by_age["population"].min() >= 0
    assert result.municipalities["p10"].isna().all()


def test_asking_for_municipalities_changes_no_region(model, result):
    plain = regiopop.project(model=model, to=2030, paths=60, workers=1)
    pd.testing.assert_frame_equal(plain.summary(), result.summary())
    with pytest.raises(InputError, match="--municipalities"):
        plain.table("population", "Villa 01004")


def test_the_launch_is_the_count_of_each_municipality(study, result):
    counts = pd.read_csv(study.parent / "place_population.csv").query("year == 2020")
    launch = result.municipalities.query("year == 2020")
    assert launch["population"].to_numpy() == pytest.approx(counts["value"].to_numpy(), rel=1e-4)
    assert (launch["p10"] == launch["population"]).all()


def test_a_group_of_all_of_a_regions_municipalities_has_the_regions_figures(result):
    names = ["population", "density", "share_65", "median_age", "children_6_11", "working_age"]
    group, region = (result.table(names, place) for place in ("Second", "02"))
    np.testing.assert_allclose(group.loc["population"], region.loc["population"], rtol=1e-5)
    others = [name for name in names if name != "density"]
    np.testing.assert_allclose(group.loc[others, "central"], region.loc[others, "central"], 1e-5)
    assert result.chance("Second", decline=True) == result.chance("02", decline=True)


def test_every_range_is_in_order_and_open_after_the_launch(result):
    own = result._outcome.municipalities  # noqa: SLF001
    names = [name for name in own.catalogue if not name.startswith("chance")]
    for values in (own.indicators(own.places.index, names), own.pyramids(own.places.index)):
        steps = values.sel(statistic=["p05", "p10", "p50", "p90", "p95"]).diff("statistic")
        assert (abs(steps.sel(year=2020)) < 1e-6).all()
        assert (steps.sel(year=2030) >= 0).all()
        assert (steps.sel(year=2030).sum("statistic") > 0).all()


def test_a_chance_counts_the_paths_behind_the_range(result):
    low, high = result.table("population", "Valley", year=2028).loc[2028, ["p10", "p90"]]
    assert result.chance("Valley", above=low, below=high, year=2028) == pytest.approx(0.8)
    stored = result.table("chance_of_decline", "04005").loc[2030, "central"]
    assert 100 * result.chance("04005", decline=True) == pytest.approx(stored)
    event = find_chance(result._outcome, 4005, below=100).event  # noqa: SLF001
    assert event.startswith("Villa 04005 (Dehesa) has under 100")


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("municipality:Álamo", "01001"),
        (1003, "01003"),
        ("01003 Mieres", "01003"),
        ("Mieres (Brezo)", "02003"),
        ("mieres, brezo", "02003"),
        ("L'Hospitalet", "02001"),
        ("Hospitalet", "02001"),
        ("Gasteiz", "03001"),
    ],
)
def test_a_municipality_is_found_by_code_or_by_any_form_of_its_name(result, name, code):
    people = result.municipalities.set_index("code").loc[code, "population"]
    assert result.table("population", name)["central"].tolist() == people.tolist()


def test_a_name_of_a_region_and_its_capital_means_the_region_and_says_so(result):
    with pytest.warns(
        UserWarning, match=r"Álamo, one of the regions\. For the municipality .* 01001"
    ):
        table = result.table("population", "Álamo")
    pd.testing.assert_frame_equal(table, result.table("population", "01"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"region": "Mieres"}, r"01003 for Mieres \(Álamo\), 02003 for Mieres \(Brezo\)"),
        ({"region": "Mierez"}, "did you mean 'Mieres"),
        ({"region": "01003 Vitoria"}, "No region"),
        ({"region": "01003", "area": "rural"}, "use area 'all'"),
        ({"region": "01003", "indicator": "tfr"}, "indicator for municipalities"),
    ],
)
def test_an_unclear_question_is_refused(result, arguments, message):
    with pytest.raises(InputError, match=message):
        result.table(**arguments)


@pytest.mark.parametrize(
    ("scenario", "where"),
    [
        ({"changes": [{"what": "fertility", "multiply": 2, "regions": "Mieres"}]}, "number 1"),
        ({"rates": [{"name": "beds", "rate": 1, "regions": "Mieres"}]}, "number 1"),
        ({"update": {"population": {"Mieres": {2021: 100}}}}, "update.population"),
    ],
)
def test_a_municipality_in_a_scenario_is_said_to_be_one(model, scenario, where):
    message = f"{where}.*'Mieres' is a municipality in .* Álamo and one in .* Brezo"
    with pytest.raises(InputError, match=message):
        regiopop.project(scenario, model=model, to=2021, paths=0)


def test_a_municipality_to_compare_or_to_solve_for_is_said_to_be_one(model):
    with pytest.raises(InputError, match=r"is a municipality in .* Brezo.*--municipalities"):
        regiopop.compare("low", "high", model=model, region="Hospitalet")
    with pytest.raises(InputError, match=r"is a municipality in .* Álamo"):
        regiopop.solve(
            "default", model=model, vary="fertility.tfr", equals=1, region="municipality:Álamo"
        )
    with pytest.raises(InputError, match="No region or group"):
        regiopop.compare("low", "high", model=model, region="Atlantis")


def test_a_municipality_without_a_shape_is_a_dot_and_a_group_joins_its_members(result):
    shapes = result.to_geodataframe(level="municipality")
    assert shapes.geom_type[shapes.geom_type == "Point"].index.tolist() == ["01001"]
    island = result.to_geodataframe(level="island").loc["Norte"]
    members = shapes.loc[["08003", "08004"]]
    assert island["geometry"].equals(members.union_all())
    assert island["population"] == pytest.approx(members["population"].sum())
    assert set(result.summary(level="municipality", area="rural")["area"]) == {"rural"}


def test_a_result_writes_its_files_and_reopens_with_its_figures(result, tmp_path, cli):
    result.save(tmp_path)
    totals = pd.read_csv(tmp_path / "municipalities.csv", dtype=CODES)
    assert ",".join(totals) == "year,code,name,region,area,population,p10,p90"
    assert totals["p90"].to_numpy() == pytest.approx(result.municipalities["p90"].to_numpy())
    by_age = pd.read_csv(tmp_path / "municipalities_by_age.csv", dtype=CODES)
    assert ",".join(by_age) == "year,code,sex,age_start,population"
    assert by_age["year"].unique().tolist() == [2020, 2025, 2030]
    assert len(gpd.read_file(tmp_path / "municipalities.gpkg", layer="municipalities")) == 80
    levels = pd.read_csv(tmp_path / "indicators.csv", dtype=str)["level"].unique().tolist()
    assert levels[-4:] == ["size", "island", "whole", "comarca"]

    again, asked = regiopop.load(tmp_path), (["share_65", "population"], ["Valley", "03001"])
    pd.testing.assert_frame_equal(again.table(*asked), result.table(*asked))
    said = cli("chance", tmp_path, "--region", "Vitoria", "--decline").out
    assert said.startswith(f"{result.chance('03001', decline=True):.1%} chance that Vitoria-")
    (tmp_path / "municipalities.npz").write_bytes(b"")
    with pytest.raises(InputError, match=r"municipalities\.npz is damaged"):
        regiopop.load(tmp_path)


def test_the_workbooks_have_each_municipality_where_the_command_says(model, tmp_path, cli):
    out = tmp_path / "out"
    flags = ["--to", 2022, "--paths", 5, "--municipalities", "--files", "summary,municipalities"]
    done = cli("compare", "low", "high", "--model", model.save(tmp_path), *flags, "--out", out)
    files = ("summary.xlsx", "high/municipalities.csv", "low/municipalities.csv")
    assert f"are in {', '.join(str(out / file) for file in files)}." in done.out
    layout = {"header": 3, "dtype": {"Code": str}, "engine": "openpyxl"}
    both, own = (
        pd.read_excel(each / "summary.xlsx", "Municipalities", **layout)
        .set_index("Code")
        .loc["03001"]
        for each in (out, out / "high")
    )
    low, high = (each.table(region="03001") for each in regiopop.load(out).values())
    launch, last = high["central"][2020], high.loc[2022]
    expected = [launch, *last[["central", "p10", "p90"]], 100 * (last["central"] / launch - 1)]
    assert own["Name"] == "Vitoria-Gasteiz"
    assert own.iloc[2:7].tolist() == pytest.approx(expected, abs=0.01)
    assert both.iloc[8:13].tolist() == own.iloc[3:].tolist()
    assert both.iloc[-1] == pytest.approx(last["central"] - low["central"][2022], abs=0.01)


def test_a_chance_warns_of_a_village_under_the_limit_of_charts(result, tmp_path, cli, monkeypatch):
    result.save(tmp_path, files="none")
    people = result.table(region="03005")["central"][2020]
    for limit, is_village in ((people + 1, True), (people - 1, False)):
        monkeypatch.setattr("regiopop.results.chance.VILLAGE", limit)
        said = cli("chance", tmp_path, "--region", "03005", "--decline").out
        assert ("so small a place" in said) == is_village


def test_a_models_municipalities_are_checked_when_they_are_asked_for(model, tmp_path):
    model.save(tmp_path)
    options = {"model": tmp_path, "to": 2021, "paths": 0}
    assert len(regiopop.project(municipalities=True, **options).municipalities) == 160
    (tmp_path / "municipalities.npz").write_bytes(b"cut short")
    assert regiopop.project(**options).balance().max() < 1e-6
    with pytest.raises(InputError, match="is damaged"):
        regiopop.project(municipalities=True, **options)


def test_a_model_without_municipalities_says_how_to_get_them(toy):
    for options in ({"municipalities": True}, {"settings": {"rural.max_density": 50}}):
        with pytest.raises(InputError, match=r"has no municipalities.*\[places\]"):
            regiopop.project(model=toy, to=2026, paths=0, **options)


def test_two_counts_are_enough_and_the_notes_say_what_is_assumed(tmp_path):
    model = regiopop.calibrate(write_country(tmp_path, "places", years=[2010, 2020]))
    result = regiopop.project(model=model, to=2022, paths=0, municipalities=True)
    assert zone_gap(result) < 1e-6
    assert result.summary(level="municipality").loc["01003", "name"] == "01003"


def test_a_group_of_regions_has_the_figures_of_a_built_in_group_of_the_same(toy, tmp_path):
    file = tmp_path / "groups.csv"
    file.write_text("name,Empty land,coast\nRegion 1,x,\n02,x,North\n4,,North\n")
    result = regiopop.project(model=toy, to=2028, paths=20, workers=1, groups=file)
    rows = result.indicators.set_index(["level", "code"]).sort_index().select_dtypes("number")
    np.testing.assert_allclose(rows.loc["Empty land", "x"], rows.loc["group", "G001"], 1e-4, 1e-4)
    assert result.chance("empty land", decline=True) == result.chance("Group 1", decline=True)
    paths = result.to_xarray("paths")["paths"].sel(year=2028, region=["02", "04"])
    summed = paths.sum(["region", "area"]).quantile([0.1, 0.9])
    assert result.table("population", "North").loc[2028, ["p10", "p90"]].tolist() == (
        pytest.approx(summed.to_numpy().tolist())
    )
    assert result.to_geodataframe(level="coast").index.tolist() == ["North"]
    again = regiopop.load(result.save(tmp_path / "result"))
    pd.testing.assert_frame_equal(again.table("tfr", "North"), result.table("tfr", "North"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("code,comarca\n01003,A\n01999,A\n", "no municipality is called '01999' in row 3"),
        ("municipio,comarca\nMieres,A\nHospitalet,B\n", "row 2: 'Mieres' fits more than one"),
        ("code,comarca\n01003,A\n1003,B\n", "rows 2, 3: 01003 is listed more than once"),
        ("name,coast\nÁlamo,A\nBrezo,A\nBreso,B\n", "no region is called 'Breso'"),
        ("name,coast\nÁlamo,A\nBrezo,A\nGasteiz,B\n", "row 4: Vitoria.* is a municipality"),
        ("code,group\n01,A\n02,B\n", "built-in level"),
        ("code,coast\n01,\n02,\n", "has no group"),
    ],
)
def test_a_faulty_table_of_groups_is_refused(model, tmp_path, text, message):
    (tmp_path / "groups.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        regiopop.project(model=model, to=2021, paths=0, groups=tmp_path / "groups.csv")


def test_the_backtest_scores_municipalities_from_what_was_known(study, tmp_path):
    options = {"launches": 2015, "paths": 10, "workers": 1, "municipalities": True}
    result = regiopop.backtest(study, **options)
    rows = result.forecasts_municipalities
    assert ",".join(rows) == "method,launch,year,code,population,p10,p90"
    ours = rows.query("method == 'regiopop' and year == 2020").set_index("code")["population"]
    counts = pd.read_csv(study.parent / "place_population.csv", dtype={"place": str})
    seen = counts.query("year == 2020").set_index("place")["value"]
    shares = [
        each.to_numpy() / each.groupby(seen.index.str[:2]).transform("sum").to_numpy()
        for each in (ours, seen)
    ]
    scores = result.scores.set_index(["method", "measure", "horizon", "size"])["value"]
    error = 100 * np.abs(shares[0] / shares[1] - 1).mean()
    assert scores["regiopop", "municipal_mean_error", 5, "all"] == pytest.approx(error, abs=1e-4)
    assert "Municipalities' shares" in str(result)

    # Later counts are doubled, and the forecasts must not notice.
    counts.loc[(counts["year"] > 2015) & (counts["place"] == "01003"), "value"] *= 2
    counts.to_csv(tmp_path / "place_population.csv", index=False)
    pd.testing.assert_frame_equal(
        regiopop.backtest(study, data=tmp_path, **options).forecasts_municipalities, rows
    )

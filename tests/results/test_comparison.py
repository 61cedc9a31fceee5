import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import regiopop
from regiopop import InputError
from regiopop.i18n.language import spanish
from regiopop.results.differences import causes_of_gap
from regiopop.results.folder import folder_names, read_outcomes
from regiopop.results.sheets import FIGURES
from tests import outcomes
from tests.toy import toy_model


def compare(*scenarios, **arguments):
    return regiopop.compare(*scenarios, model=toy_model(), **{"to": 2030, "paths": 0} | arguments)


def test_scenarios_share_their_random_numbers_years_and_paths_whatever_their_files_say():
    both = compare(
        {"seed": 5, "paths": 6}, {"seed": 9, "paths": 3, "to": 2027}, to=None, paths=None
    )
    assert list(both) == ["scenario", "scenario-2"]
    first, second = (each.to_xarray("paths") for each in both.values())
    assert first.equals(second)
    assert (first.sizes["path"], first.sizes["year"], both["scenario"].scenario["seed"]) == (
        6,
        3,
        5,
    )
    assert "the same population in 2027" in both.findings()


def test_a_difference_is_the_value_less_the_first_scenarios():
    both = outcomes.comparison()
    table = both.differences
    assert ",".join(table) == "scenario,year,level,code,area,indicator,value,difference,p10,p90"
    assert (table.query("scenario == 'radiation'")["difference"] == 0).all()
    rows = table.query("level == 'region' and code == '02' and area == 'rural'")
    rows = rows.query("scenario == 'un' and indicator == 'population'")
    central = both.table("population", "02", area="rural").xs("central", axis=1, level="statistic")
    assert rows["difference"].abs().max() > 100
    assert rows["difference"].to_numpy() == pytest.approx(central["un"] - central["radiation"])


def test_the_summary_has_the_mean_yearly_move_to_town_of_the_components():
    both = outcomes.comparison()
    moves = both["un"].components.query("area == 'urban'").groupby("region")["area_gain"].mean()
    summary = both.summary()["rural_to_urban", "un"].to_numpy()
    assert summary == pytest.approx([moves.sum(), *moves])


@pytest.mark.parametrize(
    ("what", "multiply", "cause"),
    [
        ("fertility", 2, "births"),
        ("mortality", 3, "deaths"),
        ("emigration", 5, "migration from and to other countries"),
        ("departures", 4, "moves between regions"),
    ],
)
def test_the_findings_name_the_region_and_the_component_that_were_changed(what, multiply, cause):
    change = {"what": what, "multiply": multiply, "regions": ["Region 3"]}
    both = compare("default", {"name": "shock", "changes": [change]})
    line = next(line for line in both.findings().splitlines() if line.startswith("- Region 3"))
    after, before = (both[name].table(region="03")["central"] for name in ("shock", "default"))
    gap = after.round() - before.round()
    assert f" {gap.iloc[-1]:+,.0f} people" in line.replace("−", "-")
    assert f"mainly through {cause}" in line


def test_radiation_and_the_un_disagree_in_rural_zones_through_moves_to_town():
    text = outcomes.comparison().findings()
    assert "first of all through moves between rural and urban zones" in text
    assert ", rural zone: " in text
    assert "ante todo de la migración entre campo y ciudad" in outcomes.comparison().findings(
        lang="es"
    )


@pytest.mark.usefixtures("quick_maps")
def test_a_saved_comparison_loads_back_and_its_causes_add_up_to_the_gaps(tmp_path):
    both = compare({"name": "../</script>"}, "high")
    loaded = regiopop.load(both.save(tmp_path / "out"))
    assert list(loaded) == ["../</script>", "high"]
    pd.testing.assert_frame_equal(loaded.differences, both.differences)
    assert regiopop.load(tmp_path / "out" / "script").name == "../</script>"
    assert [file.name for file in tmp_path.iterdir()] == ["out"]
    first, second = read_outcomes(tmp_path / "out")
    gaps = (second.population - first.population)[-1].sum(["sex", "age"])
    assert causes_of_gap(first, second).sum(axis=1).to_numpy() == pytest.approx(np.ravel(gaps))


@given(st.lists(st.text() | st.sampled_from(["..", "CON", "maps", "run.json", "a", "A", "a-2"])))
def test_folder_names_are_distinct_and_safe_on_any_system(names):
    folders = [folder.casefold() for folder in folder_names(names)]
    assert len(set(folders)) == len(names)
    for folder in folders:
        assert folder not in {"", "con", "maps", "superseded"}
        assert not set(folder) & set('./\\:*?"<>| \0')
        assert len(folder.encode()) < 255


def test_one_scenario_is_no_comparison():
    with pytest.raises(InputError, match="takes 2 to 12 scenarios"):
        compare("un")


def test_a_comparison_with_one_area_leaves_the_rural_figures_out():
    both = regiopop.compare(["low", "high"], model=toy_model(areas=1), to=2027, paths=0)
    assert "rural" not in repr(both).lower()
    assert f"{both['high'].table().loc[2027, 'central']:,.0f}" in repr(both)


def test_the_places_said_to_differ_most_are_those_that_do_by_the_figure_shown():
    both = outcomes.comparison()
    rural = both.summary()["rural_population"].iloc[1:].droplevel("code")
    gaps = rural["un"] - rural["radiation"]
    named = re.findall(r"- (.+), rural zone", both.findings())
    assert named[:3] == list(gaps.abs().nlargest(3).index)
    assert set(named[-3:]) == set((gaps / rural["radiation"]).abs().nlargest(3).index)


def test_a_region_is_named_whole_where_its_zones_gaps_do_not_mostly_cancel():
    changes = [
        {"what": "mortality", "area": area, "multiply": multiply, "regions": ["Region 3"]}
        for area, multiply in (("rural", 0.9), ("urban", 3))
    ]
    still = {"urbanisation": {"model": "none"}}
    assert "- Region 3: " in compare(still, still | {"changes": changes}).findings()


@pytest.mark.usefixtures("quick_maps")
def test_the_workbook_sets_every_region_side_by_side_with_its_difference(tmp_path):
    both = compare("radiation", {"name": "=1+1", "urbanisation": {"model": "un"}})
    file = both.save(tmp_path) / "summary.xlsx"
    sheet = pd.read_excel(file, header=3, dtype={"Code": str}, engine="openpyxl")
    row = sheet.set_index("Code").loc["02"]
    first, second = (
        each.table(region="02", area="rural")["central"][2030] for each in both.values()
    )
    assert row["Rural population\n=1+1"] == pytest.approx(second)
    assert row[
        "Rural population\n=1+1 minus “Radiation, anchored on recent moves”"
    ] == pytest.approx(second - first, abs=1e-3)
    assert len(sheet) == 1 + len(toy_model().territory.regions)
    assert {label for label, _ in FIGURES.values()} <= set(spanish())


def test_a_change_in_one_region_names_no_other_as_differing_by_nothing_percent():
    change = {"what": "mortality", "multiply": 1.5, "regions": ["Region 3"]}
    assert "For their size" not in compare("default", {"changes": [change]}).findings()


def test_a_comparison_gives_each_scenarios_chance():
    both = outcomes.comparison()
    limit = both["un"].table(region="02", area="rural").loc[2030, "p50"]
    question = {"below": limit, "area": "rural", "year": 2030}
    expected = {"radiation": both["radiation"].chance("02", **question), "un": 0.5}
    assert both.chance("02", **question).to_dict() == expected


@pytest.mark.parametrize("region", [None, "02"])
def test_the_printed_table_is_of_the_place_in_focus(region):
    both = regiopop.compare("radiation", "un", model=toy_model(), to=2027, paths=0, region=region)
    row, said = both.summary().loc[region or "XT"].iloc[0], " ".join(repr(both).split())
    assert said.startswith("Comparison: Region 2," if region else "Comparison: Toyland,")
    for label, figure in (("Population", "population"), ("yearly mean", "rural_to_urban")):
        assert f"{label} {row[figure, 'radiation']:,.0f} {row[figure, 'un']:,.0f} " in said

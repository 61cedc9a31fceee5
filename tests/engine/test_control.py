import numpy as np
import pytest

from regiopop import InputError
from regiopop.scenario.loading import load_scenario

ROWS = [
    f"2030,{sex},{age},{people}"
    for sex in ("Mujeres", "Hombres")
    for age, people in [("De 0 a 14 años", 90000), ("15-64", 400000), ("65 y más", 160000)]
]


def control_file(folder, rows, header="year,sex,age,population"):
    file = folder / "national.csv"
    file.write_text("\n".join([header, *rows]), encoding="utf-8")
    return str(file)


def test_regions_are_scaled_alike_to_the_totals_and_then_let_go(run, toy):
    free, held = run(), run({"control.population": {2027: 1.5e6}})
    total = held.population.sum(["region", "area", "sex", "age"])
    np.testing.assert_allclose(
        total.sel(year=[2026, 2027]), [(toy.population.sum() + 1.5e6) / 2, 1.5e6]
    )
    assert total.sel(year=2028) != pytest.approx(1.5e6)
    ratio = (held.population / free.population).sel(year=2026)
    assert ratio.max() == pytest.approx(ratio.min())


def test_a_control_moves_the_centre_of_the_paths_and_keeps_their_spread(run):
    paths = (
        run({"control.population": {2035: 2e6}, "paths": 100})
        .paths.sel(year=2035)
        .sum(["region", "area"])
    )
    assert paths.median() == pytest.approx(2e6, rel=0.005)
    assert paths.std() > 4000


def test_a_file_controls_each_sex_and_age_group_and_skips_their_totals(run, tmp_path):
    file = control_file(tmp_path, [*ROWS, "2030,Total,15-64,800000", "2030,Mujeres,Total,650000"])
    people = run({"control.file": file}).population.sel(year=2030).sum(["region", "area"])
    np.testing.assert_allclose(people.sel(age=slice(0, 14)).sum("age"), 90000)
    np.testing.assert_allclose(people.sel(age=slice(65, None)).sum("age"), 160000)


def test_a_file_may_hold_totals_alone(run, tmp_path):
    file = control_file(tmp_path, ["2020,1", "2030,1400000"], "year,population")
    assert run({"control.file": file}).population.sel(year=2030).sum() == pytest.approx(1.4e6)


def test_a_scenario_finds_the_file_beside_itself(tmp_path):
    (tmp_path / "scenario.toml").write_text('control.file = "national.csv"')
    assert load_scenario(tmp_path / "scenario.toml").control.file == str(tmp_path / "national.csv")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([row for row in ROWS if "15-64" not in row], "every sex and age once"),
        ([row for row in ROWS if "65 y" not in row], "every sex and age once"),
        (ROWS[:3], "every sex and age once"),
        (ROWS[:-1], "every sex and age once"),
        ([*ROWS, ROWS[0]], "stands twice"),
        ([row.replace("2030", "2020") for row in ROWS], "no year after the launch"),
    ],
)
def test_a_file_that_does_not_count_everyone_once_is_refused(run, tmp_path, rows, message):
    with pytest.raises(InputError, match=f"national.csv.*{message}"):
        run({"control.file": control_file(tmp_path, rows)})


def test_a_file_holds_each_region_or_group_that_it_names_and_leaves_the_rest(run, tmp_path):
    rows = ["2030,Region 1,500000", "2030,Group 2,700000"]
    file = control_file(tmp_path, rows, "year,region,population")
    free, held = run(), run({"control.file": file, "paths": 100})
    people, paths = held.population.sum(["area", "sex", "age"]), held.paths.sum("area")
    assert people.sel(year=2030, region="01") == pytest.approx(5e5)
    assert people.sel(year=2030, region=["03", "04"]).sum() == pytest.approx(7e5)
    assert paths.sel(year=2030, region="01").median() == pytest.approx(5e5, rel=0.01)
    assert people.sel(year=2026, region="02") == free.population.sel(year=2026, region="02").sum()


def test_a_file_holds_regions_by_sex_and_age(run, tmp_path):
    rows = [f"{region},{row}" for region in ("01", "03") for row in ROWS]
    file = control_file(tmp_path, rows, "code,year,sex,age,population")
    people = run({"control.file": file}).population.sel(year=2030, region=["01", "03"])
    np.testing.assert_allclose(people.sel(age=slice(0, 14)).sum(["area", "age"]), 90000)

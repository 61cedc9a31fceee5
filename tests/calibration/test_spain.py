"""Spain's shipped Model, against INE's tables and against a demographer's expectations."""

import json

import numpy as np
import pandas as pd
import pytest

import regiopop
from regiopop.calibration.assembly import Calibration
from regiopop.engine.simulate import simulate
from regiopop.model.folder import load_model, shipped_folder
from regiopop.scenario.loading import load_scenario
from regiopop.study.loading import load_study

MADRID, ALICANTE, CEUTA = 27, 2, 50


@pytest.fixture(scope="module")
def model():
    return load_model()


@pytest.fixture(scope="module")
def outcome(model):
    return simulate(model, load_scenario("default", {"to": 2100, "paths": 0}))


@pytest.fixture(scope="module")
def table(shared):
    def read(name, year):
        rows = pd.read_csv(shared / "data" / "spain" / f"{name}.csv", dtype={"province_code": str})
        return rows[rows["year"] == year]

    return read


def test_the_launch_population_sums_to_both_of_ines_tables(model, table):
    people = model.population.sum(axis=1)
    groups = table("population/ecp_province_age5", 2025)
    groups = groups.pivot_table("population", ["province_code", "sex"], "age_start")
    ours = np.add.reduceat(people, groups.columns, axis=-1).reshape(groups.shape)
    assert ours == pytest.approx(groups.to_numpy(), abs=1e-6)
    ages = table("population/ecp_national_age1", 2025)
    ages = ages.pivot_table("population", "sex", ages["age"].clip(upper=100), "sum")
    assert people.sum(axis=0) == pytest.approx(ages.to_numpy(), abs=1e-3)
    assert people.sum() == pytest.approx(49_128_297, abs=1e-3)


def test_single_ages_have_no_step_where_two_groups_meet(model):
    people = model.population.sum(axis=1)
    steps = np.abs(np.diff(np.log(people / people.sum(axis=0)), axis=-1))[..., :85]
    assert steps[..., 4::5].mean() < 2 * steps.mean()
    assert np.abs(np.diff(np.log(people / people.sum(axis=0)), 2, axis=-1))[..., :85].max() < 0.06


def test_rural_zones_are_older_and_more_male_and_two_cities_have_none(model):
    rural, urban = model.population.sum(axis=0)
    assert rural.sum() == pytest.approx(7_441_742, rel=0.002)
    assert rural[:, 65:].sum() / rural.sum() > urban[:, 65:].sum() / urban.sum() + 0.04
    assert rural[1].sum() > rural[0].sum()
    assert urban[1].sum() < urban[0].sum()
    assert not model.population[CEUTA:, 0].any()


@pytest.mark.parametrize("event", ["births", "deaths"])
def test_the_first_years_births_and_deaths_follow_on_from_the_last(outcome, table, event):
    last = table(f"vital/{event}_province", 2024).groupby("province_code")[event].sum().to_numpy()
    first = outcome.components.sel(year=2025).sum("area")
    assert float(first[event].sum()) == pytest.approx(last.sum(), rel=0.04)
    is_large = first["start"].to_numpy() > 200_000
    assert first[event].to_numpy()[is_large] == pytest.approx(last[is_large], rel=0.1)


def test_the_first_years_moves_follow_on_from_the_last(outcome, table):
    last, first = table("migration/emcr_province", 2024), outcome.components.sel(year=2025)
    assert float(first["departures"].sum()) == pytest.approx(700_640, rel=0.02)
    assert float(first["emigrants"].sum()) == pytest.approx(662_294, rel=0.02)
    net = (first["arrivals"] - first["departures"]).sum("area").to_numpy()
    missed = (net - last["net_interprovincial"].to_numpy()) / first["start"].sum("area").to_numpy()
    assert np.abs(missed).max() < 0.002


def test_every_zone_grows_in_its_first_year_about_as_in_its_last(model, outcome):
    before, launch = model.past_totals[-2:]
    after = outcome.population.sel(year=2026).sum(["sex", "age"]).to_numpy()
    lived_in = launch > 0
    change = after[lived_in] / launch[lived_in] - launch[lived_in] / before[lived_in]
    assert np.abs(change).mean() < 0.004
    assert np.abs(change).max() < 0.01


def test_record_immigration_fades_and_no_province_runs_away(model, outcome):
    totals = outcome.population.sum(["area", "sex", "age"])
    assert 50e6 < totals.sel(year=2041).sum() < 57e6
    net = (outcome.components["immigrants"] - outcome.components["emigrants"]).sum(
        ["region", "area"]
    )
    assert net.sel(year=2040) < 0.5 * 625_000
    growth = np.diff(np.log(totals.to_numpy()), axis=0)
    # None shrinks faster than a province has been seen to, over five years.
    past = np.log(model.past_totals.sum(axis=-1))
    assert np.nanmin(past[5:] - past[:-5]) / 5 < growth.min()
    assert growth[10:].max() < 0.012
    assert np.abs(np.diff(growth, axis=0)).max() < 0.004


def test_the_young_go_to_madrid_and_the_retired_leave_it_for_the_coast(model):
    attractiveness = model.migration.attractiveness.mean(axis=1)
    young, retired = attractiveness[:, 22:30].mean(axis=1), attractiveness[:, 62:70].mean(axis=1)
    assert young[MADRID] > 1 > retired[MADRID]
    assert retired[ALICANTE] > 1 > young[ALICANTE]


def test_the_workforce_is_the_surveys_and_the_very_old_do_not_work(model, table):
    rates = model.planning_rates["labour_force"]
    survey = table("factors/labour_community_age", 2023).query(
        "community_code == 0 and sex != 'total'"
    )
    workers = (rates * model.population.sum(axis=1)).sum()
    # Two years on, Spain has 2% more people.
    assert workers == pytest.approx(1020 * survey["active_thousands"].sum(), rel=0.02)
    assert not rates[..., :16].any()
    assert rates[..., 78:].max() < 0.02
    assert (model.planning_rates["employment"] <= rates).all()
    assert rates[..., 25:50].min() > 0.4


def assert_close(stored, fresh, path="model"):
    """Compare the JSON of two Models. Fits by an optimiser differ a little between machines."""
    if isinstance(stored, dict):
        assert list(stored) == list(fresh), path
        for key in stored:
            if key not in {"holt", "arima"}:
                assert_close(stored[key], fresh[key], f"{path}.{key}")
    elif isinstance(stored, list):
        for old, new in zip(stored, fresh, strict=True):
            assert_close(old, new, path)
    else:
        expected = pytest.approx(stored, rel=1e-3, abs=1e-5) if type(stored) is float else stored
        assert fresh == expected, path


@pytest.mark.slow
def test_the_shipped_model_is_what_the_documented_command_gives(shared, cli, tmp_path):
    finished = cli("calibrate", "--data", shared / "data" / "spain", "--out", tmp_path)
    assert "49,128,297 people in 52 regions" in finished.out
    folders = (shipped_folder(), tmp_path)
    assert_close(*(json.loads((f / "model.json").read_bytes())["model"] for f in folders))
    assert_close(*(json.loads((f / "regions.geojson").read_bytes()) for f in folders))
    with np.load(folders[0] / "arrays.npz") as stored, np.load(tmp_path / "arrays.npz") as fresh:
        for name, array in stored.items():
            np.testing.assert_allclose(fresh[name], array, rtol=1e-3, atol=1e-7, err_msg=name)


@pytest.mark.parametrize("year", [2023, 2024])
def test_years_without_provincial_ages_are_refused(shared, year):
    with pytest.raises(regiopop.InputError, match="1998-2022, 2025"):
        Calibration(load_study("spain", shared / "data" / "spain"), year)


@pytest.mark.slow
def test_an_early_launch_starts_from_the_register_and_says_what_it_lacked(shared):
    observations = load_study("spain", shared / "data" / "spain")
    model = Calibration(observations, 2007).model(complete=False)
    assert model.population.sum() == pytest.approx(45_200_737)
    assert model.past_years[-1] == 2007
    assert {note.part for note in model.notes if note.fallback} >= {
        "Rural and urban ages",
        "Regional mortality by age",
        "Regions of immigrants",
        "Ages of emigration",
    }

"""Calibration recovers the known rates of a simulated country."""

import numpy as np
import pandas as pd
import pytest

import regiopop
from regiopop.calibration.assembly import Calibration
from regiopop.demography.life_table import life_expectancy
from regiopop.engine.simulate import simulate
from regiopop.migration.destinations import flows
from regiopop.model.folder import model_hash
from regiopop.scenario.loading import load_scenario
from regiopop.study.loading import load_study
from tests import simulated

EVERYTHING = ("vital", "national", "flows", "abroad", "factors", "rates", "places", "areas")
TRUTH = simulated.history(2040)
LAUNCH = simulated.LAST_YEAR - simulated.FIRST_YEAR


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return simulated.write_country(tmp_path_factory.mktemp("country"), *EVERYTHING, seed=3)


@pytest.fixture(scope="module")
def model(study):
    return regiopop.calibrate(study)


def central(model, **settings):
    return simulate(model, load_scenario("default", {"to": 2040, "paths": 0, **settings}))


@pytest.fixture(scope="module")
def outcome(model):
    return central(model)


def first_year(outcome, indicator):
    values = outcome.indicators.sel(indicator=indicator, year=2020, area="all", statistic="central")
    return values[values.level == "region"].to_numpy()


def test_single_ages_are_recovered_from_five_year_groups(model):
    truth = TRUTH.population[LAUNCH]
    errors = np.abs(model.population[..., :95] / truth[..., :95] - 1)
    assert errors.mean() < 0.01
    # The simulation began with a step between two cohorts, which no group shows.
    assert errors[..., :85].max() < 0.1
    groups = [
        np.add.reduceat(p, range(0, 90, 5), axis=-1) for p in (model.population, truth.round())
    ]
    assert groups[0] == pytest.approx(groups[1], abs=1e-3)


def test_each_regions_fertility_is_recovered(outcome):
    assert first_year(outcome, "tfr") == pytest.approx(simulated.TFR, rel=0.04)


def test_each_regions_life_expectancy_is_recovered(model):
    rates = np.exp(model.mortality.log_rates) * model.mortality.ratio
    assert life_expectancy(rates) == pytest.approx(simulated.life_expectancy(), abs=0.5)


def test_rates_of_leaving_a_region_are_recovered_by_age(model):
    cohorts = np.arange(10, 70)
    rates = model.migration.out_migration_rates[0].mean(axis=(1, 2))[:, cohorts]
    assert rates == pytest.approx(simulated.departure_rate(cohorts), rel=0.15)


def test_destinations_are_recovered(model):
    migration, people = model.migration, model.population.sum(axis=1)
    law = migration.laws["generalized-radiation"]
    moved = flows(
        (migration.out_migration_rates[0, :, 0] * people).reshape(8, -1),
        law.probabilities(people.sum(axis=(1, 2)), anchored=True),
        migration.attractiveness.reshape(8, -1) * migration.balancing_factors[0][:, None],
    )
    shares = moved / moved.sum(axis=1, keepdims=True)
    assert shares == pytest.approx(simulated.destination_shares(), abs=0.015)


@pytest.mark.parametrize("name", ["deaths", "immigrants", "emigrants", "arrivals", "departures"])
def test_the_first_years_events_are_the_true_ones_in_every_region(outcome, name):
    events = outcome.components[name].sel(year=2020).sum("area").to_numpy()
    assert events == pytest.approx(getattr(TRUTH, name)[LAUNCH].sum(axis=(1, 2, 3)), rel=0.07)


def test_moves_to_town_are_recovered_as_a_residual_by_age(model):
    cohorts = np.arange(5, 70)
    # What the rural zones truly lost, beyond their share of each cohort's change in the region.
    start, end = (
        TRUTH.population[LAUNCH][..., cohorts - 1],
        TRUTH.population[LAUNCH + 1][..., cohorts],
    )
    unmoved = start * (end.sum(axis=1) / start.sum(axis=1))[:, None]
    truth = (unmoved - end)[:, 0].sum(axis=(0, 1)) / unmoved[:, 0].sum(axis=(0, 1))
    leaving = (model.urbanisation.trend_rates[0][..., cohorts] * unmoved).sum(axis=(0, 2))
    net = (leaving[0] - leaving[1]) / unmoved[:, 0].sum(axis=(0, 1))
    assert truth.max() > 0.01
    assert net == pytest.approx(truth, abs=0.004)


@pytest.mark.parametrize("urbanisation", ["radiation", "trend"])
def test_twenty_years_on_the_zones_are_near_the_true_future(model, urbanisation):
    people = central(model, **{"urbanisation.model": urbanisation}).population[-1].to_numpy()
    truth = TRUTH.population[-1]
    assert people.sum(axis=(1, 2, 3)) == pytest.approx(truth.sum(axis=(1, 2, 3)), rel=0.03)
    assert people.sum(axis=(2, 3)) == pytest.approx(truth.sum(axis=(2, 3)), rel=0.06)


def test_a_full_study_falls_back_only_for_the_regions_timing_of_births(model):
    assert {note.part for note in model.notes if note.fallback} <= {
        "Regional timing of births",
        "Radiation between zones",
        "Other laws",
    }


def test_rows_dated_after_the_launch_change_nothing(study, tmp_path):
    cut = simulated.write_country(tmp_path, *EVERYTHING, seed=3)
    for file in tmp_path.glob("*.csv"):
        rows = pd.read_csv(file, dtype=str)
        if "year" in rows:
            last = 2014 if file.stem.endswith(("population", "place_ages")) else 2013  # stocks
            rows[rows["year"].astype(int) <= last].to_csv(file, index=False)
    whole, blind = (Calibration(load_study(s), 2014).model(complete=False) for s in (study, cut))
    assert model_hash(whole) == model_hash(blind)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return simulated.write_country(tmp_path_factory.mktemp("plain"), "vital", "flows", seed=3)


def quick_model(study, **settings):
    observations = load_study(study, None, {f"calibration.{k}": v for k, v in settings.items()})
    return Calibration(observations).model(complete=False)


@pytest.mark.parametrize(
    ("name", "value", "is_hindsight"),
    [
        ("history_years", 6, False),
        ("unusual_death_years", [2019], False),
        ("unusual_move_years", [2019], False),
        ("net_migration_persistence", 0.3, True),
        ("net_migration_kept", 0.5, True),
        ("net_migration_spread", 2, True),
    ],
)
def test_every_setting_counts_unless_it_is_hindsight_and_that_is_off(
    plain, unset, name, value, is_hindsight
):
    assert model_hash(quick_model(plain, **{name: value})) != unset
    if is_hindsight:
        assert model_hash(quick_model(plain, **{name: value}, hindsight=False)) == unset


@pytest.fixture(scope="module")
def unset(plain):
    return model_hash(quick_model(plain))


def test_a_pandemic_in_the_last_year_does_not_set_the_level_of_mortality(tmp_path):
    study = simulated.write_country(tmp_path, "vital")
    usual = quick_model(study).mortality
    deaths = pd.read_csv(tmp_path / "deaths.csv", dtype={"region": str, "age": str})
    deaths.loc[deaths["year"] == 2019, "value"] *= 1.3
    deaths.to_csv(tmp_path / "deaths.csv", index=False)
    told, untold = (quick_model(study, unusual_death_years=y).mortality for y in ([2019], []))
    e0 = [life_expectancy(np.exp(mortality.log_rates)) for mortality in (usual, told, untold)]
    assert e0[1] == pytest.approx(e0[0], abs=0.2)
    assert (e0[2] < e0[0] - 0.8).all()

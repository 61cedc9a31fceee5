"""Tables that stand in for better ones, and rates for planning. The country is simulated."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from regiopop.calibration.assembly import Calibration, calibrate_model
from regiopop.calibration.data import CalibrationData
from regiopop.calibration.fertility import estimate_fertility
from regiopop.calibration.population import estimate_population
from regiopop.demography.life_table import life_expectancy
from regiopop.errors import ConvergenceWarning
from regiopop.study.loading import load_study
from tests import simulated

YEARS = (2015, 2020)
LAST = simulated.LAST_YEAR - simulated.FIRST_YEAR - 1
PAST = simulated.history()


def add(study, quantity, series="main", year=2019, **columns):
    file = study.with_name(f"{quantity}-{series}-{'-'.join(columns)}.csv")
    pd.DataFrame({"year": year, **columns}).to_csv(file, index=False)
    with study.open("a", encoding="utf-8") as text:
        text.write(f'\n[[{quantity}]]\nfile = "{file.name}"\nseries = "{series}"\n')


def labels(starts):
    return [f"{a}-{b - 1}" for a, b in pairwise(starts)] + [f"{starts[-1]}+"]


def quick_model(study):
    return Calibration(load_study(study)).model(complete=False)


@pytest.fixture
def study(tmp_path):
    return simulated.write_country(tmp_path, years=YEARS)


def test_published_indicators_stand_in_for_births_and_deaths(study):
    e0 = simulated.life_expectancy()
    add(study, "tfr", region=simulated.CODES, value=simulated.TFR)
    add(study, "mean_age", region=simulated.CODES, value=simulated.MEAN_AGE)
    add(
        study, "e0", region=np.repeat(simulated.CODES, 2), sex=simulated.SEXES * 8, value=e0.ravel()
    )
    add(study, "e0", sex=simulated.SEXES, value=np.average(e0, axis=0, weights=simulated.SIZE))
    model = quick_model(study)
    fertility, mortality = model.fertility, model.mortality
    (tfr,) = fertility.time_series.summary["mean-reverting"]
    assert tfr.last * fertility.tfr_ratio[:, 0] == pytest.approx(simulated.TFR, rel=0.02)
    assert np.diff(fertility.mean_age_shift[:, 0]) == pytest.approx(np.diff(simulated.MEAN_AGE))
    rates = np.exp(mortality.log_rates) * mortality.ratio
    assert life_expectancy(rates) == pytest.approx(e0, abs=0.2)


def test_abridged_rates_give_what_single_ages_would(study):
    lived, died = (part[LAST].sum(axis=(0, 1)) for part in (PAST.exposure, PAST.deaths))
    starts = [0, 1, *range(5, 90, 5)]
    rates = np.add.reduceat(died, starts, axis=1) / np.add.reduceat(lived, starts, axis=1)
    sexes = np.repeat(simulated.SEXES, len(starts))
    add(study, "mortality", sex=sexes, age=labels(starts) * 2, value=rates.ravel())
    born, starts = PAST.births[LAST].sum(axis=0), list(range(15, 50, 5))
    fertile = np.add.reduceat(born[:50], starts) / np.add.reduceat(lived[0, :50], starts)
    add(study, "fertility", age=[f"{a}-{a + 4}" for a in starts], value=fertile)
    model = quick_model(study)
    e0 = life_expectancy(np.exp(model.mortality.log_rates))
    assert e0 == pytest.approx(life_expectancy(died / lived), abs=0.3)
    mean_age = np.average(np.arange(111) + 0.5, weights=born / lived[0])
    assert model.fertility.mean_age.last == pytest.approx(mean_age, abs=0.1)


@pytest.mark.parametrize("pace", [0.01, 0.03])
def test_death_rates_go_on_falling_at_the_pace_of_the_last_thirty_years(study, pace):
    years, ages = np.arange(1990, 2020), np.arange(101)
    rates = simulated.death_rate(ages + 0.5)[0] * np.exp(-pace * (years - 2019))[:, None, None]
    year, sex, age = (
        a.ravel() for a in np.meshgrid(years, simulated.SEXES, labels(ages), indexing="ij")
    )
    add(study, "mortality", year=year, sex=sex, age=age, value=rates.ravel())
    mortality = quick_model(study).mortality
    walks = mortality.time_series.summary["lee-carter"]
    for walk, improvement in zip(walks, mortality.improvement, strict=True):
        fall = -improvement[40:85] * (walk.expected(10)[-1] - walk.last) / 10
        # A tenth of the weight goes to the standard pace, which is about 2%.
        assert fall == pytest.approx(pace, abs=0.002)


def test_the_sex_ratio_at_birth_is_that_of_the_registered_births(study):
    regions, sexes = np.repeat(simulated.CODES, 2), ["male", "female"] * 8
    add(study, "births", region=regions, sex=sexes, value=[6000, 5000] * 8)
    observations = load_study(study)
    data = CalibrationData(observations, 2020, observations.settings, np.zeros((8, 8)))
    estimate = estimate_fertility(data, estimate_population(data))
    assert estimate.fertility.male_share == pytest.approx(6 / 11, abs=0.001)
    # These births open the cohort accounts, whose sexes are female and then male.
    assert estimate.births[-1] == pytest.approx(np.tile([5000, 6000], (8, 1)), rel=0.002)


def test_without_births_by_sex_about_105_boys_are_born_for_100_girls(study):
    boys = quick_model(study).fertility.male_share
    assert 100 * boys / (1 - boys) == pytest.approx(105, abs=1)


def test_single_ages_that_contradict_the_regions_age_groups_are_reported(study):
    people = np.add.reduceat(PAST.population[-1].sum(axis=(0, 1)), np.arange(101), axis=-1)
    people[:, 20:25] *= 1.1
    people[:, 40:45] *= 0.9
    sexes, ages = np.repeat(simulated.SEXES, 101), labels(range(101)) * 2
    add(study, "population", year=2020, sex=sexes, age=ages, value=people.ravel())
    with pytest.warns(ConvergenceWarning, match="the country's single ages did not converge"):
        Calibration(load_study(study))


def test_broad_age_shares_of_places_give_zones_ages_of_their_own(tmp_path):
    study = simulated.write_country(tmp_path, "places", years=YEARS)
    text = study.read_text(encoding="utf-8")
    study.write_text(text[: text.index("[[place_ages]]")], encoding="utf-8")
    alike = quick_model(study)
    assert "Rural and urban ages" in {note.part for note in alike.notes if note.fallback}

    places = pd.read_csv(tmp_path / "places.csv", dtype=str)
    old = np.where(places["km2"] == "50", 0.18, 0.3)
    add(
        study, "place_age_shares", year=2020, place=np.tile(places["place"], 2),
        age=np.repeat(["0-64", "65+"], len(old)), value=np.r_[1 - old, old],
    )  # fmt: skip

    def odds_ratio(model):
        young, aged = np.add.reduceat(model.population.sum(axis=2), [0, 65], axis=-1).T
        return (aged / young)[0] / (aged / young)[1]

    assert odds_ratio(alike) == pytest.approx(1)
    assert odds_ratio(quick_model(study)) == pytest.approx((0.3 / 0.7) / (0.18 / 0.82), rel=0.01)


def test_an_open_group_of_workers_falls_with_age_and_keeps_its_rate(study):
    ages = ["16-24", "25-54", "55+"]
    add(study, "rates", "labour_force", age=ages, value=[0.4, 0.85, 0.25])
    add(study, "rates", "care", age=["65-79", "80+"], value=[0.01, 0.15])
    add(study, "rates", "households", region=["01", "02"], value=[0.4, 0.44])
    model = calibrate_model(load_study(study))
    work, people = model.planning_rates["labour_force"], PAST.population[LAST].sum(axis=1)
    people = np.add.reduceat(people, np.arange(101), axis=-1)
    assert np.average(work[..., 55:], axis=-1, weights=people[..., 55:]) == pytest.approx(
        0.25, rel=0.01
    )
    assert (np.diff(work[..., 54:]) <= 0).all()
    assert work[0, 0, [15, 16, 54]].tolist() == [0, 0.4, 0.85]
    assert work[..., 80:].max() < 0.001
    assert model.planning_rates["care"][3, 1, [64, 65, 80, 100]].tolist() == [0, 0.01, 0.15, 0.15]
    households = np.average(model.planning_rates["households"], axis=(1, 2), weights=people)
    assert households[:2] == pytest.approx([0.4, 0.44], rel=0.01)

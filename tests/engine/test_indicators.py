"""Indicators against the same figures worked out plainly from the population and components."""

from dataclasses import replace

import numpy as np
import pytest

import regiopop
from regiopop.demography.life_table import cohort_rates, expectancy_by_cohort, life_expectancy
from tests.toy import LOG_RATES, toy_model

PLACES = [
    ("country:XT", "all", ["01", "02", "03", "04"], ["rural", "urban"]),
    ("group:G002", "urban", ["03", "04"], ["urban"]),
    ("region:02", "rural", ["02"], ["rural"]),
]


@pytest.fixture(scope="module")
def outcome(run):
    rates = [
        {"name": "care_places", "ages": [80, 100], "sex": "female", "rate": 0.2},
        {"name": "care_places", "ages": [80, 100], "sex": "male", "rate": 0.1},
    ]
    return run({"rates": rates})


@pytest.mark.parametrize(("place", "area", "regions", "areas"), PLACES)
def test_indicators_follow_their_definitions(outcome, toy, place, area, regions, areas):
    zones = {"region": regions, "area": areas}
    by_sex = outcome.population.sel(zones).sum(["region", "area"])
    female, male = by_sex.sel(year=2030).to_numpy()
    ages = female + male
    c = outcome.components.sel(zones).sel(year=2030).sum()
    per_thousand = 2000 / (c.start + c.end)
    land = outcome.history.isel(year=0).copy(data=toy.land_km2).sel(zones).sum()
    expected = {
        "population": ages.sum(),
        "change": 100 * (ages.sum() / by_sex.sel(year=2025).sum() - 1),
        "density": ages.sum() / land,
        "share_65": 100 * ages[65:].sum() / ages.sum(),
        "median_age": np.interp(ages.sum() / 2, ages.cumsum(), np.arange(1, 102)),
        "dependency": 100 * (ages.sum() / ages[16:65].sum() - 1),
        "children_6_11": ages[6:12].sum(),
        "population_80": ages[80:].sum(),
        "labour_force": 0.75 * ages[16:65].sum(),
        "care_places": 0.2 * female[80:].sum() + 0.1 * male[80:].sum(),
        "birth_rate": c.births * per_thousand,
        "natural_rate": (c.births - c.deaths) * per_thousand,
        "net_international_rate": (c.immigrants - c.emigrants) * per_thousand,
        "net_internal_rate": (c.arrivals - c.departures) * per_thousand,
        "area_gain_rate": c.area_gain * per_thousand,
        "rural_to_urban": outcome.components.area_gain.sel(
            year=2030, region=regions, area="urban"
        ).sum(),
    }
    found = outcome.indicators.sel(year=2030, place=place, area=area, statistic="central")
    for name, value in expected.items():
        assert found.sel(indicator=name).item() == pytest.approx(float(value), abs=1e-7), name
    pyramid = outcome.pyramids.sel(year=2030, place=place, area=area, statistic="central")
    np.testing.assert_allclose(pyramid, np.add.reduceat([female, male], range(0, 101, 5), axis=1))


def test_an_empty_zone_has_no_people_and_no_ratios(outcome):
    empty = outcome.indicators.sel(year=2030, place="region:04", area="rural", statistic="central")
    assert empty.sel(indicator="population") == 0
    ratios = ["change", "median_age", "share_65", "tfr", "e0", "birth_rate", "density", "sparse"]
    assert empty.sel(indicator=ratios).isnull().all()


@pytest.mark.parametrize(("tfr", "is_rare"), [(0, lambda age: age > 81), (9, lambda age: age < 15)])
def test_the_median_age_holds_for_the_oldest_and_youngest_populations(run, tfr, is_rare):
    extreme = run({"fertility.tfr": tfr, "to": 2110}, preset="no-migration")
    ages = extreme.population.sel(year=2110).sum(["region", "area", "sex"]).to_numpy()
    found = extreme.indicators.sel(indicator="median_age", year=2110, area="all")[0, 0].item()
    assert is_rare(found)
    assert found == pytest.approx(np.interp(ages.sum() / 2, ages.cumsum(), np.arange(1, 102)))


def test_life_expectancy_by_cohort_is_the_life_tables():
    rates = np.exp(LOG_RATES)
    np.testing.assert_allclose(expectancy_by_cohort(cohort_rates(rates)), life_expectancy(rates))


def test_the_depopulation_flag_and_year_follow_each_paths_density(run, toy):
    land = toy.land_km2.copy()
    land[0] = toy.population[0].sum() / 13.2 / 2
    leaving = {"what": "departures", "regions": ["01"], "multiply": 1.9}
    outcome = run({"changes": [leaving], "paths": 200, "to": 2050}, replace(toy, land_km2=land))
    region = outcome.indicators.sel(place="region:01", area="all")
    density, flag, since = (
        region.sel(indicator=name) for name in ("density", "sparse", "sparse_since")
    )
    is_under = density.sel(statistic="central") < 12.5
    year = int(is_under.idxmax())
    assert 2025 < year < 2045
    np.testing.assert_array_equal(flag.sel(statistic="central"), is_under)
    np.testing.assert_array_equal(since.sel(statistic="central"), np.where(is_under, year, np.nan))
    under = outcome.paths.sel(region="01").sum("area") < 12.5 * land[0].sum()
    years = np.where(under.any("year"), under.idxmax("year"), np.inf)
    expected = np.quantile(years, [0.05, 0.1, 0.5, 0.9, 0.95], method="inverted_cdf")
    assert expected[0] < expected[3]
    np.testing.assert_array_equal(since.sel(year=2050)[1:].fillna(np.inf), expected)
    expected = np.quantile(
        under.sel(year=year) * 1, [0.05, 0.1, 0.5, 0.9, 0.95], method="inverted_cdf"
    )
    np.testing.assert_array_equal(flag.sel(year=year)[1:], expected)


def test_a_rate_follows_its_table_of_years_from_the_models_own():
    row = {"name": "labour_force", "ages": [65, 66], "rate": {2029: 0.6}}
    usual = regiopop.project(to=2031, paths=0)
    later = regiopop.project(to=2031, paths=10, settings={"rates": [row]})
    people = usual.population.query("65 <= age <= 66").groupby("year")["population"].sum()
    gain = (later.table("labour_force") - usual.table("labour_force"))["central"] / people
    assert gain[2025] == pytest.approx(0, abs=1e-9)
    assert gain[2027] == pytest.approx(gain[2029] / 2, rel=0.02)
    assert 0.3 < gain[2031] == pytest.approx(gain[2029], rel=0.02)
    last = later.table("labour_force").loc[2031]
    assert last["p05"] < last["central"] < last["p95"]


def test_school_and_working_ages_are_sums_that_a_users_own_indicator_may_replace():
    own = {"name": "school_age", "ages": [6, 15], "rate": 1}
    usual, theirs = (
        regiopop.project(model=toy_model(), to=2026, paths=0, settings={"rates": rates})
        for rates in ([], [own])
    )
    people = usual.population.query("year == 2026").groupby("age")["population"].sum()
    for result, name, first, last in (
        (usual, "school_age", 3, 17), (usual, "working_age", 16, 64), (theirs, "school_age", 6, 15),
    ):  # fmt: skip
        assert result.table(name).loc[2026, "central"] == pytest.approx(
            people.loc[first:last].sum()
        )


def test_components_by_age_add_up_and_carry_each_cohort_to_the_next_year():
    result = regiopop.project(model=toy_model(), to=2027, paths=0)
    by_age, keys = result.components_by_age, ["year", "region", "area"]
    names = list(by_age.columns[5:])
    totals = result.components.set_index(keys)[names].sort_index()
    assert by_age.groupby(keys)[names].sum().to_numpy() == pytest.approx(
        totals.to_numpy(), abs=1e-6
    )
    assert not by_age.query("sex == 'male' or age_start < 15 or age_start > 50")["births"].any()
    people = result.population.groupby(["year", "age"])["population"].sum()
    events = by_age.query("year == 2025 and age_start == 70").sum(numeric_only=True)
    change = events["immigrants"] - events["emigrants"] - events["deaths"]
    assert people[2025].loc[69:73].sum() + change == pytest.approx(people[2026].loc[70:74].sum())

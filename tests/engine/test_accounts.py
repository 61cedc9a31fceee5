"""Nobody is made or lost, whatever the scenario."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from regiopop import InputError
from regiopop.model.folder import load_model
from regiopop.scenario.changes import RATES
from regiopop.scenario.loading import PRESETS
from tests.toy import toy_model


def assert_accounts_hold(outcome):
    c = outcome.components
    gain = c.births - c.deaths + c.immigrants - c.emigrants + c.arrivals - c.departures
    assert abs(c.start + gain + c.area_gain - c.end).max() < 1e-6
    assert abs((c.arrivals - c.departures).sum(["region", "area"])).max() < 1e-6
    assert abs(c.area_gain.sum("area")).max() < 1e-6
    assert (c.drop_vars("area_gain").to_dataarray() >= 0).all()
    np.testing.assert_allclose(outcome.flows.sum("origin"), c.arrivals.sum("area"), atol=1e-6)
    np.testing.assert_allclose(
        outcome.flows.sum("destination"), c.departures.sum("area"), atol=1e-6
    )
    assert (outcome.population >= 0).all()
    assert (outcome.paths >= 0).all()
    assert np.isfinite(outcome.paths).all()
    is_empty = outcome.population.isel(year=0).sum(["sex", "age"]) == 0
    assert outcome.population.where(is_empty, 0).sum() == 0
    assert outcome.paths.where(is_empty, 0).sum() == 0


def target(*values):
    return st.dictionaries(st.sampled_from([2025, 2030, 2060]), st.sampled_from(values), max_size=2)


CHANGES = st.fixed_dictionaries(
    {"what": st.sampled_from(RATES), "multiply": st.sampled_from([0, 0.01, 3, 20, 1000])},
    optional={
        "regions": st.sampled_from([["01"], ["02", "04"]]),
        "area": st.sampled_from(["rural", "urban"]),
        "ages": st.sampled_from([[0, 20], [18, 35], [45, 100]]),
        "years": st.sampled_from([[2025, 2025], [2030, 2040]]),
    },
)
EXTREMES = st.fixed_dictionaries(
    {
        "fertility.tfr": target(0, 0.5, 4),
        "mortality.e0.female": target(25, 60, 100),
        "international.net": target(-3e6, -1e4, 0, 2e5),
        "migration.law": st.sampled_from(
            ["generalized-radiation", "radiation", "observed", "none"]
        ),
        "urbanisation": st.sampled_from(
            [
                {"model": "radiation"},
                {"model": "radiation", "anchor": False},
                {"model": "trend"},
                {"model": "un", "un": {"intercept": 1, "convergence_years": 1}},
                {"model": "un", "un": {"intercept": -1}},
                {
                    "model": "todaro",
                    "todaro": {"rural_wage": 1, "urban_wage": 900, "job_chance": 1},
                },
            ]
        ),
        "changes": st.lists(CHANGES, max_size=3),
    }
)


@pytest.mark.filterwarnings("ignore::regiopop.ConvergenceWarning")  # not all can be met
@settings(max_examples=25)
@given(EXTREMES)
@pytest.mark.filterwarnings("ignore:.*(times as high|in thousands)")
@pytest.mark.slow
def test_accounts_hold_to_2100_under_extreme_scenarios(run, extremes):
    try:
        outcome = run({"to": 2100, "paths": 3, **extremes})
    except InputError:  # a change with nothing to act on, or growth past the limit
        assume(False)
    assume(outcome.components.end.max() < 1e9)  # beyond it, double precision is coarser than 1e-6
    assert_accounts_hold(outcome)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.slow
def test_spains_accounts_hold_to_2100_under_every_preset(run, preset):
    outcome = run({"to": 2100, "paths": 2}, load_model(None), preset)
    assert_accounts_hold(outcome)
    assert outcome.population.sel(region=["51", "52"], area="rural").sum() == 0


@pytest.mark.parametrize(("regions", "areas"), [(1, 1), (1, 2), (2, 1), (9, 2)])
def test_accounts_hold_for_any_number_of_regions_and_areas(run, regions, areas):
    assert_accounts_hold(run({"paths": 5}, toy_model(regions, areas)))


def test_accounts_hold_under_a_control(run):
    assert_accounts_hold(run({"control.population": {2028: 1e6, 2032: 2e6}, "paths": 3}))


def test_with_no_migration_a_cohort_only_shrinks_as_it_ages(run):
    outcome = run(preset="no-migration")
    people = outcome.population.to_numpy()
    assert (people[1:, ..., 1:100] <= people[:-1, ..., :99]).all()
    assert (people[1:, ..., 1:50] >= 0.99 * people[:-1, ..., :49]).all()
    moves = outcome.components.drop_vars(["start", "births", "deaths", "end"])
    assert abs(moves.to_dataarray()).max() == 0


def test_regions_add_up_to_groups_and_to_the_country(run):
    outcome = run()
    people = outcome.indicators.sel(indicator="population", statistic="central")
    by_zone = outcome.population.sum(["sex", "age"])
    np.testing.assert_allclose(
        people.sel(place="country:XT", area="all"), by_zone.sum(["region", "area"])
    )
    np.testing.assert_allclose(
        people.sel(place="group:G001", area="rural"),
        by_zone.sel(region=["01", "02"], area="rural").sum("region"),
    )

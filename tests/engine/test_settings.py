"""Every setting reaches the engine, and does what it says."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from pydantic import BaseModel

from regiopop.migration.urbanisation import un_shares
from regiopop.model.folder import load_model
from regiopop.model.model import TimeSeriesModels
from regiopop.scenario.changes import ELASTICITIES
from regiopop.scenario.keys import Scenario
from regiopop.timeseries.registry import fit_process

UN = {"urbanisation.model": "un"}
WAGES = {"rural_wage": 18000, "urban_wage": 36000, "job_chance": 0.8}
TODARO = {"urbanisation": {"model": "todaro", "todaro": WAGES}}
CROSS = {"urbanisation": {"model": "cross", "cross": WAGES}}
DEATHS = {"changes": [{"what": "mortality", "multiply": 2}]}
WAGE = {"changes": [{"what": "wage", "multiply": 1.2, "regions": ["01"]}]}
CARE = {"rates": [{"name": "care", "rate": 0.1}]}
WALK = "random-walk"

#: A setting, a value for it, and the rest of a scenario in which it counts.
SETTINGS = {
    "to": (2036, {}),
    "paths": (6, {}),
    "seed": (1, {}),
    **{
        f"{component}.{key}": (value, rest)
        for component, process in [
            ("fertility", WALK),
            ("mortality", "lee-carter"),
            ("international", WALK),
        ]
        for key, value, rest in [
            ("process", process, {}),
            ("by_age", True, {f"{component}.process": WALK}),
            ("percentile", 20, {}),
        ]
    },
    "fertility.tfr": ({2030: 2}, {}),
    "fertility.mean_age": ({2030: 28}, {}),
    "mortality.e0.female": ({2030: 88}, {}),
    "mortality.e0.male": ({2030: 88}, {}),
    "international.net": ({2030: 0}, {}),
    "international.immigration": ({2030: 0}, {}),
    "international.emigration": ({2030: 0}, {}),
    "migration.law": ("radiation", {}),
    "migration.anchor": (False, {}),
    "urbanisation.model": ("none", {}),
    "urbanisation.anchor": (False, {"urbanisation.model": "radiation"}),
    "urbanisation.un.intercept": (0.05, UN),
    "urbanisation.un.slope": (0, UN),
    "urbanisation.un.convergence_years": (5, UN),
    **{
        f"urbanisation.{model}.{key}": (value, rest)
        for model, rest in [("todaro", TODARO), ("cross", CROSS)]
        for key, value in [
            ("rural_wage", 2e4),
            ("urban_wage", {"default": 3e4, "02": 4e4}),
            ("job_chance", 0.5),
        ]
    },
    "urbanisation.todaro.response": (0.05, TODARO),
    "urbanisation.todaro.horizon": (3, TODARO),
    "urbanisation.todaro.discount": (0.2, TODARO),
    "urbanisation.todaro.moving_cost": (9000, TODARO),
    "urbanisation.cross.informal_wage": (9000, CROSS),
    "urbanisation.cross.learning": (0.3, CROSS),
    "changes.1.what": ("fertility", DEATHS),
    "changes.1.multiply": (3, DEATHS),
    "changes.1.add": (600, {"changes": [{"what": "immigration", "add": 100}]}),
    "changes.1.target": (2, {"changes": [{"what": "fertility", "target": 1}]}),
    "changes.1.years": ([2027, 2028], DEATHS),
    "changes.1.regions": (["Region 2"], DEATHS),
    "changes.1.area": ("rural", DEATHS),
    "changes.1.sex": ("male", DEATHS),
    "changes.1.ages": ([80, 100], DEATHS),
    "changes.1.elasticity": (2, WAGE),
    "control.population": ({2030: 1.5e6}, {}),
    "update.population": ({"Region 2": {2026: 7.8e4}}, {}),
    "rates.1.rate": (0.2, CARE),
    "rates.1.ages": ([80, 100], CARE),
    "rates.1.sex": ("female", CARE),
    "rates.1.regions": (["Group 1"], CARE),
    "rates.1.name": ("households", CARE),
}
#: These label or guard a run, or have a test of their own.
OTHERS = {"format", "name", "country", "control.file", "update.file", "update.source"}
OTHERS |= {"rural.max_population", "rural.max_density", "rural.file"}


def keys_of(section):
    for name, field in section.model_fields.items():
        kinds = [field.annotation, *get_args(field.annotation)]
        inner = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]
        if inner:
            yield from (f"{name}.{key}" for key in keys_of(inner[0]))
        else:
            yield name


def central(outcome, indicator, place="country:XT", area="all"):
    return outcome.indicators.sel(indicator=indicator, place=place, area=area, statistic="central")


def test_no_setting_is_left_untried():
    assert set(keys_of(Scenario)) == {key.replace(".1.", ".") for key in SETTINGS} | OTHERS


@pytest.mark.parametrize("key", SETTINGS)
def test_a_setting_changes_the_result(run, key):
    value, rest = SETTINGS[key]
    before, after = (run({"paths": 5, **rest, **more}).indicators for more in ({}, {key: value}))
    assert before.shape != after.shape or not np.allclose(before, after, rtol=1e-4, equal_nan=True)


@pytest.mark.parametrize(
    "what", ["fertility", "mortality", "immigration", "emigration", "departures"]
)
def test_a_change_multiplies_its_own_events_in_its_own_place_and_years(run, what):
    change = {"what": what, "multiply": 1.5, "regions": ["02"], "area": "rural", "years": 2027}
    events = {"fertility": "births", "mortality": "deaths"}.get(what, what.replace("tion", "nts"))
    before, after = (run(each).components[events] for each in ({}, {"changes": [change]}))
    ratio = (after / before).fillna(1)
    assert ratio.sel(year=2027, region="02", area="rural") == pytest.approx(1.5, abs=0.04)
    np.testing.assert_allclose(ratio.sel(year=[2025, 2026]), 1)
    np.testing.assert_allclose(ratio.sel(year=2027, area="urban"), 1, atol=1e-3)
    np.testing.assert_allclose(ratio.sel(year=2028), 1, atol=0.1)  # fewer are left to die or leave


def test_changes_for_adjoining_ages_are_one_change_for_all_of_them(run):
    whole, parts = (
        run({"changes": [{"what": "emigration", "multiply": 3, "ages": ages} for ages in spans]})
        for spans in ([[20, 39]], [[20, 29], [30, 39]])
    )
    np.testing.assert_allclose(parts.population, whole.population)


@pytest.mark.parametrize("law", ["generalized-radiation", "radiation", "gravity", "observed"])
@pytest.mark.parametrize("factor", ELASTICITIES)
def test_a_factor_draws_people_in_the_direction_of_its_elasticity(run, law, factor):
    short = {"migration.law": law, "to": 2027}
    change = {"what": factor, "multiply": 1.2, "regions": ["02"]}
    before, after = (
        central(run(each), "population", "region:02")[-1]
        for each in (short, {**short, "changes": [change]})
    )
    assert np.sign(after - before) == (-1 if factor in ("unemployment", "house_price") else 1)


@pytest.mark.parametrize("model", ["radiation", "trend"])
def test_keeping_the_young_in_the_country_makes_it_larger_and_younger(run, model):
    policy = {"what": "area_moves", "area": "rural", "ages": [18, 35], "multiply": 0.5}
    before, after = (run({"urbanisation.model": model, "changes": each}) for each in ([], [policy]))
    assert (
        central(after, "population", area="rural")[-1]
        > central(before, "population", area="rural")[-1]
    )
    assert (
        central(after, "share_65", area="rural")[-1] < central(before, "share_65", area="rural")[-1]
    )


@pytest.mark.parametrize("rest", [TODARO, CROSS])
def test_better_rural_wages_keep_people_in_the_country(run, rest):
    rise = {"changes": [{"what": "rural_wage", "multiply": 1.3}]}
    assert central(run(rest | rise), "urban_share")[-1] < central(run(rest), "urban_share")[-1]


@pytest.mark.parametrize("process", [WALK, "lee-carter"])
def test_the_nation_meets_its_targets(run, toy, process):
    outcome = run(
        {
            "fertility.tfr": {2030: 1.9},
            "mortality": {"process": process, "e0": {"female": {2030: 88}, "male": {2035: 70}}},
            "international.net": {2030: -4000},
        }
    )
    last = toy.fertility.time_series.summary["mean-reverting"][0].last
    tfr = central(outcome, "tfr").sel(year=[2027, 2030, 2035])
    np.testing.assert_allclose(tfr, [(last + 1.9) / 2, 1.9, 1.9])
    assert central(outcome, "e0_female").sel(year=2030) == pytest.approx(88, abs=1e-3)
    assert central(outcome, "e0_male").sel(year=2035) == pytest.approx(70, abs=1e-3)
    abroad = outcome.components.sum(["region", "area"]).sel(year=slice(2030, None))
    np.testing.assert_allclose(abroad.immigrants - abroad.emigrants, -4000, atol=0.01)


@pytest.mark.parametrize(
    "targets",
    [
        {"immigration": 9000, "emigration": 2000},
        {"immigration": 9000, "net": 7000},
        {"emigration": 2000, "net": 7000},
    ],
)
def test_any_two_targets_abroad_give_the_third(run, targets):
    abroad = run({"international": targets}).components.sum(["region", "area"])
    np.testing.assert_allclose(abroad.immigrants, 9000, atol=0.01)
    np.testing.assert_allclose(abroad.emigrants, 2000, atol=0.01)


def test_the_un_model_brings_each_region_to_the_un_share(run, toy):
    shares = central(run(UN), "urban_share", ["region:01", "region:02", "region:03", "region:04"])
    totals = toy.population.sum(axis=(2, 3))
    expected = un_shares(totals[:, 1] / totals.sum(axis=1), toy.urbanisation.logit_change, 10)
    np.testing.assert_allclose(shares, 100 * expected)


@pytest.mark.filterwarnings("ignore:.*30 times as high")
def test_radiation_between_areas_responds_as_zones_change(run):
    exodus = {"what": "emigration", "area": "rural", "multiply": 30, "years": 2025}
    rates = []
    for changes in ([], [exodus]):
        moves = run({"urbanisation.model": "radiation", "changes": changes}).components
        urban = moves.sel(year=2026, region="01", area="urban")
        rates.append(urban.area_departures / urban.start)
    assert rates[1] < 0.95 * rates[0]  # a smaller countryside draws fewer townspeople


@pytest.mark.parametrize("law", ["radiation", "published-radiation", "gravity", "observed"])
def test_every_anchored_law_starts_from_spains_recent_balances(run, law):
    default, other = (
        run({"to": 2026, **settings}, load_model(None)).indicators.sel(
            indicator="net_internal_rate", year=2025, area="all", statistic="central"
        )
        for settings in ({}, {"migration.law": law})
    )
    np.testing.assert_allclose(other, default, atol=0.1)  # per 1,000


def test_a_country_that_loses_people_abroad_is_not_emptied(run, toy):
    losing = TimeSeriesModels("constant", {"constant": (fit_process("constant", [-25_000]),)})
    model = replace(toy, international=replace(toy.international, time_series=losing))
    rates = central(run({"to": 2100}, model), "net_international_rate")
    assert -25 < rates.min() < rates.max() < -15


def test_low_and_high_lie_on_either_side_of_the_default(run):
    for settings in ({}, {"mortality.process": "lee-carter"}):
        low, default, high = (run(settings, preset=name) for name in ("low", "default", "high"))
        for name in ("population", "tfr", "e0", "net_international_rate"):
            assert central(low, name)[-1] < central(default, name)[-1] < central(high, name)[-1]

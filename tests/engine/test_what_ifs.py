"""Changes in people, a place's own targets, and changes that come in gradually."""

from dataclasses import replace

import numpy as np
import pytest

from regiopop import InputError
from regiopop.model.folder import load_model
from regiopop.scenario.changes import FLOWS
from tests.engine.test_accounts import assert_accounts_hold
from tests.engine.test_paths import CALM, only_noise_of
from tests.engine.test_settings import central

EVENTS = dict(zip(FLOWS, ["immigrants", "emigrants", "arrivals", "departures"], strict=True))


def change(what, regions="02", **keys):
    return {"changes": [{"what": what, "regions": regions, **keys}]}


@pytest.fixture(scope="module")
def usual(run):
    return run()


@pytest.mark.parametrize("add", [500, -100])
@pytest.mark.parametrize("what", FLOWS)
def test_add_changes_its_flow_by_so_many_people_in_each_of_its_years(run, usual, what, add):
    outcome = run(change(what, add=add, years=[2027, 2040]))
    more = (outcome.components - usual.components)[EVENTS[what]].sel(region="02").sum("area")
    np.testing.assert_allclose(more, [0, 0, *[add] * 8], atol=0.01)
    assert_accounts_hold(outcome)


def test_teruel_gains_500_immigrants_a_year_and_some_leave_again(run):
    spain = load_model(None)
    before, after = (
        run(each, spain).components for each in ({}, change("immigration", "Teruel", add=500))
    )
    more = (after - before).sum("area")
    np.testing.assert_allclose(more.immigrants.sel(region="44"), 500)
    np.testing.assert_allclose(more.immigrants.drop_sel(region="44"), 0, atol=1e-6)
    assert 125 < more.emigrants.sel(region="44", year=2034) < 200


@pytest.mark.parametrize(("what", "sign"), [("arrivals", 1), ("departures", -1)])
def test_moves_added_to_a_group_cross_its_border_and_keep_the_nation(run, usual, what, sign):
    outcome = run(change(what, "Group 1", add=500))
    gain = (outcome.components.end - usual.components.end).sel(year=2025).sum("area")
    assert gain.sel(region=["01", "02"]).sum() == pytest.approx(sign * 500, rel=0.01)
    assert abs(gain.sum()) < 2


@pytest.mark.parametrize("what", FLOWS)
def test_added_people_are_of_the_area_sex_and_ages_named(run, usual, what):
    outcome = run(change(what, add=50, area="rural", sex="female", ages=[20, 33]))
    more = (outcome.components_by_age - usual.components_by_age)[EVENTS[what]]
    named = more.sel(year=2025, region="02", area="rural", sex="female", age_start=[20, 25, 30])
    assert named.sum() == pytest.approx(50, rel=0.01)


def test_added_immigrants_have_the_ages_of_real_ones_even_where_none_come(run, usual):
    added = run(change("immigration", add=500), preset="no-migration")
    real, ours = (
        each.components_by_age.immigrants.sel(year=2025, region="02") for each in (usual, added)
    )
    np.testing.assert_allclose(ours, 500 * real / real.sum())


@pytest.mark.parametrize("add", [-1e6, 1e7])
@pytest.mark.parametrize("what", FLOWS[1:])
def test_an_addition_that_cannot_be_met_says_so_and_keeps_the_accounts(run, what, add):
    twice = {"changes": change(what, add=add)["changes"] * 2, "paths": 3, "to": 2029}
    with pytest.warns(UserWarning, match=f"cannot be met.*In 2025.*not {add:,.0f}"):
        assert_accounts_hold(run(twice))


def test_immigration_stops_at_zero(run):
    with pytest.warns(UserWarning, match="no flow falls below zero"):
        outcome = run(change("immigration", add=-1e6))
    assert outcome.components.immigrants.sel(region="02").max() < 1e-9


def test_with_no_chance_paths_follow_the_central_run_through_every_kind_of_change(run, toy):
    changes = [{"what": what, "regions": f"0{k + 1}", "add": 400} for k, what in enumerate(FLOWS)]
    changes.append({"what": "mortality", "regions": "01", "target": {2030: 70}})
    calm = run({**CALM, "paths": 2, "changes": changes}, only_noise_of(toy))
    totals = calm.population.sum(["sex", "age"])
    np.testing.assert_allclose(calm.paths, totals.expand_dims(path=2), rtol=2e-5)
    assert_accounts_hold(calm)


def test_every_random_path_gets_the_same_added_immigrants(run):
    short = {"paths": 50, "to": 2026}
    before, after = (run(short | each).paths for each in ({}, change("immigration", add=500)))
    gain = (after - before).sel(year=2026).sum(["region", "area"])
    np.testing.assert_allclose(gain, 500, rtol=0.01)


def test_added_immigrants_return_at_the_models_rate(run, toy):
    abroad = replace(toy.international, return_share=0.25, expected_immigrants=np.full(2, 15e3))
    model = replace(toy, international=abroad)
    once = change("immigration", add=400, years=2025)
    before, after = (run(each, model).components.emigrants for each in ({}, once))
    assert (after - before).sel(year=2026, region="02").sum() == pytest.approx(50, abs=8)


def test_add_and_multiply_come_in_by_a_table_of_years(run, usual):
    added = run(change("immigration", add={2030: 400}, years=[2027, 2032])).components
    more = (added - usual.components).immigrants.sum(["region", "area"])
    np.testing.assert_allclose(more, [0, 0, 100, 200, 300, 400, 400, 400, 0, 0], atol=1e-6)
    doubled = run(change("fertility", multiply={2026: 1, 2030: 2}))
    times = central(doubled, "tfr", "region:02") / central(usual, "tfr", "region:02")
    np.testing.assert_allclose(times[:7], [1, 1, 1.25, 1.5, 1.75, 2, 2], rtol=1e-4)


def test_a_group_reaches_its_tfr_in_a_straight_line_and_others_keep_theirs(run, usual):
    outcome = run(change("fertility", "Group 1", target={2031: 2}, years=[2028, 2040]))
    tfr, start = central(outcome, "tfr", "group:G001"), central(usual, "tfr", "group:G001")[2]
    np.testing.assert_allclose(tfr[2:], [*np.linspace(float(start), 2, 5), *[2] * 4])
    others = (central(each, "tfr", ["region:03", "region:04"]) for each in (outcome, usual))
    np.testing.assert_allclose(*others, rtol=1e-4)


@pytest.mark.parametrize(
    ("keys", "indicator", "area"),
    [({}, "e0", "all"), ({"sex": "male"}, "e0_male", "all"), ({"area": "rural"}, "e0", "rural")],
)
def test_each_region_named_reaches_its_life_expectancy(run, keys, indicator, area):
    outcome = run(change("mortality", ["01", "03"], target={2030: 90}, **keys))
    reached = central(outcome, indicator, ["region:01", "region:03"], area).sel(year=[2030, 2035])
    np.testing.assert_allclose(reached, 90)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (change("immigration"), "give one of multiply"),
        (change("immigration", add=1, multiply=2), "give one of multiply"),
        (change("immigration", add={}), "at least 1"),
        (change("fertility", add=100), "only these take add"),
        (change("immigration", target=100), "only fertility and mortality"),
        (change("arrivals", multiply=2), "what = 'appeal'"),
        (change("arrivals", ["Group 1", "Group 2"], add=5), "not all"),
        (change("arrivals", add=5) | {"migration.law": "none"}, "does nothing"),
        (change("immigration", "04", area="rural", add=5), "nobody lives"),
        (change("fertility", target=85), "children per woman"),
        (change("mortality", target=1.5), "life expectancy"),
        (change("mortality", target=85, ages=[0, 5]), "remove ages"),
        (change("immigration", add={2026: 5}, years=[2030, 2035]), "year before 2030"),
        (change("fertility", ["01", "Group 1"], target=2), "second target"),
    ],
)
def test_a_change_of_the_wrong_size_is_refused_with_its_cure(run, settings, message):
    with pytest.raises(InputError, match=message):
        run(settings)

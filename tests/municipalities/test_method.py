"""The method's parts, on simulated municipalities whose truth is known."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from regiopop.calibration.municipal_history import read_register
from regiopop.calibration.municipal_outlook import ASSUMED_ERRORS, Past
from regiopop.demography.cohorts import aged
from regiopop.municipalities.paths import Paths, spreads
from regiopop.municipalities.sharing import Zoning, in_groups, share_out
from regiopop.study.observations import Table

YEARS = range(2000, 2006)


def register_of(**counts):
    """Places in a row, a few km apart."""
    rows = [
        (year, place, "01", people)
        for place, series in counts.items()
        for year, people in zip(YEARS, series, strict=True)
        if people
    ]
    frame = pd.DataFrame(rows, columns=["year", "place", "region", "value"])
    places = pd.DataFrame({"lat": 40.0, "lon": 0.03 * np.arange(len(counts))}, list(counts))
    return read_register(Table("", "", ("place", "region"), frame), places)


def test_a_split_is_no_decline_of_the_parent_though_a_nearer_place_shrinks():
    register = register_of(
        parent=[5000, 5000, 5000, 4200, 4200, 4200],
        near=[3000, 2950, 2900, 2850, 2800, 2750],
        child=[0, 0, 0, 800, 800, 800],
    )
    assert register.is_redrawn.loc[2003].to_dict() == {"child": True, "near": False, "parent": True}
    assert register.is_redrawn.to_numpy().sum() == 2
    people = np.exp(register.logs(pd.Index(["parent", "child", "near"]), 2005)) - 1
    assert people[0] == pytest.approx([4200, 800, 3000], rel=0.02)


def test_a_merger_has_the_past_of_its_parts():
    register = register_of(
        one=[1200, 1100, 1000, 0, 0, 0],
        two=[600, 550, 500, 0, 0, 0],
        both=[0, 0, 0, 1500, 1500, 1500],
        other=[900] * 6,
    )
    people = np.exp(register.logs(pd.Index(["both", "other"]), 2005)) - 1
    assert people[0] == pytest.approx([1800, 900], rel=0.001)
    assert not register.is_redrawn["other"].any()


def test_a_village_that_is_absorbed_is_no_growth_of_the_town():
    register = register_of(
        town=[2000, 2000, 2400, 2400, 2400, 2400], village=[400, 400, 0, 0, 0, 0], other=[900] * 6
    )
    assert np.ptp(register.logs(pd.Index(["town", "other"]), 2005)[:, 0]) == 0


def past_of(lasting, passing, count=600, years=20):
    """Places of one size, each with a `lasting` rate of growth and `passing` yearly shocks."""
    rng = np.random.default_rng(0)
    rates = rng.normal(0, lasting, count)
    logs = np.log(2000) + np.cumsum(rates + rng.normal(0, passing, (years, count)), axis=0)
    table = pd.DataFrame({"lat": rng.uniform(40, 41, count), "lon": rng.uniform(0, 1, count)})
    zone = np.zeros(count, int)
    return Past(logs, table, zone, Zoning(zone, 1)), rates, table


def test_growth_that_has_lasted_is_carried_on_and_growth_by_chance_is_hardly():
    steady, rates, _ = past_of(lasting=0.005, passing=0.001)
    assert np.polyfit(rates, steady.outlook(), 1)[0] == pytest.approx(1 / 2 + 1 / 6, abs=0.06)
    # Ten years of these shocks give trends that spread as widely as those rates do.
    by_chance, _, _ = past_of(lasting=0, passing=0.016)
    assert by_chance.outlook().std() < steady.outlook().std() / 3


def test_past_errors_are_measured_at_their_true_width():
    errors = past_of(lasting=0, passing=0.02)[0].errors()
    assert errors.exponent == pytest.approx(0.5, abs=0.05)
    assert spreads(errors, np.array([2000.0])) == pytest.approx(1.2816 * 0.02, rel=0.1)
    assert errors.neighbour_share < 0.1


def test_a_past_of_two_counts_takes_assumed_errors():
    past = past_of(lasting=0.005, passing=0, years=2)[0]
    assert not past.is_fitted
    assert past.errors() is ASSUMED_ERRORS


def test_four_paths_in_five_lie_within_the_spread_and_all_add_up():
    table, launch = past_of(0, 0)[2], np.full(600, 200.0)
    zones = launch.sum() * np.ones((500, 6, 1))
    paths = Paths(table, Zoning(np.zeros(600, int), 1), launch, ASSUMED_ERRORS, zones, seed=0)
    people = paths.people(5, launch)
    assert np.mean(np.abs(people / 200 - 1) < 0.035 * 5**0.7) == pytest.approx(0.8, abs=0.015)
    assert people.sum(axis=0) == pytest.approx(launch.sum(), rel=1e-4)


def test_an_old_village_dwindles_and_a_booming_suburb_levels_off():
    age = np.arange(101)
    surviving = np.exp(-np.cumsum(2e-5 * np.exp(0.1 * age)))
    city = 1e4 * np.tile(surviving, (2, 1))
    people = np.stack([city, city / 100, city / 5000 * (age >= 65)])
    zones = [people.sum(axis=0)]
    for _ in range(150):
        zones.append(aged(zones[-1], 1e4) * surviving / np.r_[1, surviving[:-1]])
    places = SimpleNamespace(
        population=in_groups(people),
        outlook=np.array([0, 0.02, 0]),
        mover_profile=np.tile(0.2 + np.exp(-(((age - 28) / 12) ** 2)), (2, 1)),
    )
    shared = np.stack(
        list(share_out(places, Zoning(np.zeros(3, int), 1), np.array(zones)[:, None]))
    )
    assert shared.min() >= 0
    np.testing.assert_allclose(shared.sum(axis=1), zones, rtol=1e-9)
    _, suburb, village = (shared.sum(axis=(2, 3)) / people.sum(axis=(1, 2))).T
    assert village[25] < 0.7
    assert 1.2 < suburb[25] < suburb[150] < 2

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

from regiopop import InputError, radiation
from regiopop.methods import cross, todaro
from regiopop.migration.urbanisation import (
    RATIOS,
    crossing_shares,
    growth_difference,
    interpolate,
    un_shares,
)


def test_the_un_method_gives_losadas_shares():
    share = np.array(0.841)
    found = un_shares(share, growth_difference(np.array(0.83965), share), 50)
    expected = [0.842392, 0.856583, 0.884686, 0.924409]
    assert found[[1, 10, 25, 50]] == pytest.approx(expected, abs=5e-7)


def test_a_region_with_one_area_keeps_it():
    share = np.array([0.0, 1.0])
    assert un_shares(share, growth_difference(share, share), 60)[-1].tolist() == [0, 1]


def test_after_the_transition_the_difference_is_the_users_norm():
    *_, before, last = un_shares(
        np.array(0.5), np.array(0.3), 10, 0.04, -0.02, convergence_years=10
    )
    norm = 0.04 - 0.02 * before
    assert growth_difference(before, last) == pytest.approx(norm)
    assert growth_difference(before, last, years=3) == pytest.approx(norm / 3)


def country(count):
    """Three regions, the last with no rural place."""
    rng = np.random.default_rng(0)
    population, lat, lon = rng.lognormal(7, 1.5, count), *rng.uniform(0, 3, (2, count))
    return population, lat, lon, lon.astype(int), (population > 5000) | (lon > 2)


def test_the_sums_are_those_of_the_full_matrix():
    population, lat, lon, region, is_urban = country(600)
    found = crossing_shares(population, lat, lon, region, is_urban, 3)
    for k, ratio in enumerate(RATIOS):
        mass = np.where(is_urban, population, ratio * population)
        moves = mass[:, None] * radiation(mass, lat, lon)
        for own in (region == 0, region == 1):
            r = region[own][0]
            for area, zone in enumerate([own & ~is_urban, own & is_urban]):
                sent = moves[zone].sum(axis=0) / mass[zone].sum()
                assert found[k, r, area] == pytest.approx(sent[own & ~zone].sum(), rel=1e-4)


def test_an_empty_zone_sends_and_receives_nobody_and_empty_places_are_skipped():
    population, *rest = country(100)
    population[:5] = 0
    found = crossing_shares(population, *rest, 3)
    assert not found[:, 2].any()


def test_interpolation_is_close_to_running_the_law_again():
    places = country(600)
    grid, exact = crossing_shares(*places, 3), crossing_shares(*places, 3, ratios=(0.7, 8.0))
    ratio = np.array([[0.7] * 3, [99] * 3], dtype=np.float32)
    found = interpolate(np.array(RATIOS), grid, ratio)
    assert found.dtype == np.float32
    assert found == pytest.approx(exact, abs=0.005)


def test_the_full_matrix_is_never_held():
    crossing_shares(*country(300), 3)  # loads the kernels
    tracemalloc.start()
    crossing_shares(*country(3000), 3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3000**2 * 8 / 8


def test_todaro_agrees_with_the_closed_form_of_its_geometric_sums():
    def annuity(factor):
        return (1 - factor**12) / (1 - factor)

    keep = np.exp(-0.04)
    staying = 100 * annuity(keep)
    moving = 160 * (annuity(keep) - 0.7 * annuity(0.7 * keep)) - 50
    rate = todaro(100, 160, 0.3, response=0.1, horizon=12, discount=0.04, moving_cost=50)
    assert rate == pytest.approx(0.1 * (moving / staying - 1))


def test_over_one_year_moves_stop_where_the_expected_wages_are_equal():
    rates = todaro(100, 200, [0.4, 0.5, 0.6], horizon=1)
    assert_allclose(rates, [-0.004, 0, 0.004], atol=1e-15)


def test_cross_agrees_with_workers_who_learn_one_by_one():
    rng = np.random.default_rng(0)
    in_town, has_job = rng.random((2, 1_000_000)) < [[0.6], [0.7]]
    wage = np.where(in_town, np.where(has_job, 300, 50), 100)
    learnt = 0.5 * wage / (wage + 100)
    next_share = np.mean(np.where(in_town, 0.6 + learnt * 0.4, 0.6 * (1 - learnt)))
    rate = cross(100, 300, 0.7, 0.6, informal_wage=50, learning=0.5)
    assert 0.6 + 0.4 * rate == pytest.approx(next_share, abs=4e-4)


@pytest.mark.parametrize("model", [todaro, lambda *wages: cross(*wages, 0.8)])
def test_better_pay_and_chances_in_town_draw_more_people(model):
    rates = model(100, np.array([[110], [150]]), np.array([0.5, 0.9]))
    assert np.all(np.diff(rates, axis=0) > 0)
    assert np.all(np.diff(rates, axis=1) > 0)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: todaro(0, 1, 0.5), "above zero"),
        (lambda: todaro(1, 1, 80), "not 80"),
        (lambda: todaro(1, 1, 0.5, horizon=0), "horizon"),
        (lambda: cross(1, 1, 0.5, 84), "not in percent"),
    ],
)
def test_impossible_settings_are_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()

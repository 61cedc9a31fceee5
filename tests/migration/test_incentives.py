import numpy as np
import pytest
from numpy.testing import assert_allclose

from regiopop import InputError
from regiopop.methods import cross, todaro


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

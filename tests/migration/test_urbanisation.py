import numpy as np
import pytest

from regiopop.migration.urbanisation import growth_difference, un_shares, un_step


def test_the_un_method_gives_losadas_shares():
    share = np.array(0.841)
    found = un_shares(share, growth_difference(np.array(0.83965), share), 50)
    expected = [0.842392, 0.856583, 0.884686, 0.924409]
    assert found[[1, 10, 25, 50]] == pytest.approx(expected, abs=5e-7)


def test_a_region_with_one_area_keeps_it():
    share = np.array([0.0, 1.0])
    assert un_shares(share, growth_difference(share, share), 60)[-1].tolist() == [0, 1]


def test_after_the_transition_the_difference_is_the_users_norm():
    share, difference = un_step(np.array(0.5), np.array(0.3), 9, 0.04, -0.02, convergence_years=10)
    assert difference == pytest.approx(0.03)
    assert growth_difference(np.array(0.5), share, years=3) == pytest.approx(0.01)

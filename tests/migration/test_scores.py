import numpy as np
import pytest

from regiopop.migration import scores

OBSERVED = np.array([[0, 100, 10], [60, 0, 0], [30, 0, 0]])
MODELLED = np.array([[0, 70, 40], [60, 0, 0], [20, 10, 0]])
KM = np.array([[0, 52, 310], [52, 0, 280], [310, 280, 0]])


def test_cpc_is_a_ratio_of_sums_and_not_the_mean_of_ratios():
    assert scores.cpc(MODELLED, OBSERVED) == pytest.approx(160 / 200)
    assert scores.cpc(2 * OBSERVED, OBSERVED) == pytest.approx(2 / 3)


def test_net_migration_is_scored_by_size_and_by_sign():
    # Observed: -20, 40, -20. Modelled: -30, 20, 10.
    assert scores.net_error(MODELLED, OBSERVED, np.array([1e4, 1e4, 5e3])) == pytest.approx(3)
    assert scores.net_sign(MODELLED, OBSERVED) == pytest.approx(200 / 3)


def test_errors_by_distance_compare_each_bands_total():
    errors = scores.distance_errors(MODELLED, OBSERVED, KM, np.array([100]))
    assert errors == pytest.approx([-100 * 30 / 160, 100 * 30 / 40])


def test_bands_have_round_limits_and_none_is_empty():
    distance = np.arange(1.0, 401).reshape(20, 20)
    assert scores.distance_bands(distance, np.ones((20, 20))).tolist() == [100, 200, 300]
    assert scores.distance_bands(KM, OBSERVED).tolist() == []

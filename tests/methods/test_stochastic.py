import numpy as np
import pytest
from numpy.testing import assert_allclose

from regiopop import InputError
from regiopop.methods import miranda
from tests.reference import reference

PRINTED = reference("miranda_navarra_exceedance")
THRESHOLDS = np.arange(600_000, 900_001, 50_000)
PAPER = {"rate": 0.01068, "slope": -0.000095, "origin": 1999, "absolute": True}


def miss(growth):
    ours = growth.chance(THRESHOLDS)[:, ::5].T
    return np.abs(ours - PRINTED.filter(like="paths_above").to_numpy() / 10_000).max()


def test_twice_the_stated_volatility_gives_the_printed_table():
    growth = miranda([2000], [543_757], 2050, volatility=2 * 0.0076054, **PAPER)
    assert_allclose(growth.expected[::5], PRINTED["mean"], rtol=0.002)
    assert round(growth.expected[-1], -3) == 816_000
    assert growth.chance(700_000)[30] == pytest.approx(0.58, abs=0.015)
    assert miss(growth) < 0.02


def test_the_stated_volatility_does_not_give_the_printed_table():
    assert miss(miranda([2000], [543_757], 2050, volatility=0.0076054, **PAPER)) > 0.1


def test_estimates_for_navarra_are_those_of_the_paper():
    table = reference("miranda_navarra_population")
    parameters = miranda(table["year"], table["population"], 2050, origin=2000, paths=1).parameters
    assert parameters["rate"] == pytest.approx(0.01068, abs=5e-6)
    assert parameters["slope"] == pytest.approx((0.00885 - 0.01068) / 24, abs=5e-7)
    assert parameters["volatility"] == pytest.approx(0.0076054, abs=5e-7)


def test_a_simulated_series_with_gaps_gives_its_parameters_back():
    truth = miranda([0], [1e6], 4000, rate=0.002, slope=0, volatility=0.01, paths=1)
    kept = truth.years % 4 != 1
    fit = miranda(truth.years[kept], truth.paths[0, kept], 4001, slope=0).parameters
    assert (fit["rate"], fit["volatility"]) == pytest.approx((0.002, 0.01), abs=4e-4)


def test_paths_have_the_moments_of_the_closed_form():
    end = miranda([0], [1], 20, rate=0.01, slope=0, volatility=0.05, paths=40_000).paths[:, -1]
    assert end.mean() == pytest.approx(1.01**20, rel=0.005)
    assert np.mean(end**2) == pytest.approx((1.01**2 + 0.05**2) ** 20, rel=0.01)


def test_decline_is_allowed_unless_the_absolute_value_is_asked_for():
    series = [0, 1, 2], [1000, 900, 810]
    assert miranda(*series, 3).expected[-1] == pytest.approx(729)
    assert miranda(*series, 3, absolute=True).expected[-1] == pytest.approx(891)


def test_a_rate_that_drifts_past_all_experience_is_noted():
    assert "slope=0" in miranda([0, 1, 2], [100, 103, 104], 30).notes[0]


@pytest.mark.parametrize(
    ("counts", "options", "words"),
    [
        ([1, 2, np.nan], {}, "at least 3"),
        ([1, 0, 2], {}, "above zero"),
        ([1, 2, 3], {"to": 2}, "later year"),
        ([1, 2, 3], {"paths": 10**9}, "paths"),
    ],
)
def test_bad_input_is_refused(counts, options, words):
    with pytest.raises(InputError, match=words):
        miranda([0, 1, 2], counts, **{"to": 5, **options})

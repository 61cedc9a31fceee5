"""The forecast of regional balances, on simulated panels."""

import numpy as np
import pytest

from regiopop.calibration.estimators import error_noise, fit_mean_reversion, shrunk_ratio
from regiopop.calibration.missing import linked

YEARS, REGIONS = 40, 150


def panel(persistence, lasting_sd):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(YEARS, REGIONS))
    for year in range(1, YEARS):
        values[year] = persistence * values[year - 1] + np.sqrt(1 - persistence**2) * values[year]
    return values + rng.normal(0, lasting_sd, REGIONS)


@pytest.mark.parametrize("persistence", [0.5, 0.85])
def test_the_persistence_and_spread_of_passing_balances_are_recovered(persistence):
    reversion = fit_mean_reversion(panel(persistence, 0), np.ones((YEARS, REGIONS)), YEARS)
    assert reversion.persistence == pytest.approx(persistence, abs=0.051)
    assert reversion.shrinkage_factor == 0
    noise = error_noise(reversion.errors, np.zeros((REGIONS, REGIONS)), assumed_sd=99)
    assert noise.persistence == pytest.approx(persistence, abs=0.051)
    assert noise.sd.mean() == pytest.approx(1, rel=0.15)


def test_lasting_differences_between_regions_are_kept():
    assert fit_mean_reversion(panel(0.5, 5), np.ones((YEARS, REGIONS)), YEARS).shrinkage_factor == 1


def test_years_interpolated_between_two_counts_are_no_evidence_of_persistence():
    reversion = fit_mean_reversion(np.tile([0.01, -0.01], (20, 1)), np.ones((20, 2)), counts=2)
    assert reversion.errors is None
    assert reversion.levels[1] == pytest.approx([0.005, -0.005])


def test_shrinking_brings_small_regions_nearer_their_true_rates():
    rng = np.random.default_rng(0)
    truth, expected = rng.normal(1, 0.1, 400), np.repeat([20.0, 20_000.0], 200)
    observed = rng.poisson(truth * expected)
    raw, shrunk = (abs(r - truth) for r in (observed / expected, shrunk_ratio(observed, expected)))
    assert shrunk[:200].mean() < raw[:200].mean() * 0.6
    assert shrunk[200:].mean() == pytest.approx(raw[200:].mean(), rel=0.05)


def test_an_older_series_is_shifted_to_meet_the_newer_one():
    newer, older = np.array([np.nan, np.nan, 10, 12]), np.array([1, 2, 4, np.nan])
    assert linked([newer, older]).tolist() == [7, 8, 10, 12]

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from regiopop import InputError
from regiopop.demography.life_table import life_expectancy
from regiopop.timeseries.lee_carter import fit_lee_carter
from regiopop.timeseries.registry import fit_process

A = np.linspace(-9, -1, 40)
B = np.linspace(3, 1, 40) / 80
K = np.linspace(15, -15, 21)
RATES = np.exp(A + np.outer(K, B))


def test_known_parameters_are_recovered():
    fit = fit_lee_carter(RATES, smoothing=0)
    assert_allclose(np.r_[fit.a, fit.b, fit.k], np.r_[A, B, K], atol=1e-9)
    assert_allclose(fit.rates(K), RATES)


def test_b_is_smooth_and_never_negative():
    rough = B + np.random.default_rng(0).normal(0, 0.01, 40) - 0.04 * (np.arange(40) > 30)
    b = fit_lee_carter(np.exp(A + np.outer(K, rough))).b
    assert b.min() == 0
    assert b.sum() == pytest.approx(1)
    assert np.diff(b, 2).std() < np.diff(rough, 2).std() / 10


def test_the_sexes_can_share_one_k():
    both = np.stack([RATES, 2 * RATES], axis=1)
    fit = fit_lee_carter(both, smoothing=0)
    assert_allclose(fit.rates(fit.k), both)


def test_a_year_with_no_deaths_at_an_age_is_bridged():
    rates = RATES.copy()
    rates[5, 3] = 0
    assert_allclose(fit_lee_carter(rates, smoothing=0).b, B)


@pytest.mark.parametrize(("rates", "words"), [(RATES[:1], "2 years"), (0 * RATES, "no death")])
def test_too_little_to_fit_is_refused(rates, words):
    with pytest.raises(InputError, match=words):
        fit_lee_carter(rates)


def test_spanish_women_of_2019_are_foreseen_from_2004_within_half_a_year(shared):
    table = pd.read_csv(shared / "data/spain/vital/mortality_national_age1.csv")
    rates = table.query("sex == 'female' and age <= 100 and year <= 2004")["mx"]
    fit = fit_lee_carter(rates.to_numpy().reshape(-1, 101))
    k = fit_process("random-walk", fit.k).expected(15)[-1]
    assert life_expectancy(fit.rates(k)) == pytest.approx(86.22, abs=0.5)  # INE's figure

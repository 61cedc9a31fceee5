"""Life tables and fertility curves, against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from regiopop.demography import standards
from regiopop.demography.fertility import beta_curve, moments
from regiopop.demography.life_table import cohort_rates, life_expectancy, person_years


def test_life_expectancy_is_the_integral_of_a_gompertz_survival_curve():
    def surviving(age):
        return np.exp(-3e-5 / 0.095 * np.expm1(0.095 * age))

    lived = np.array([quad(surviving, a, a + 1 if a < 100 else 150)[0] for a in range(101)])
    dying = -np.diff(surviving(np.arange(101)), append=0)
    assert life_expectancy(dying / lived) == pytest.approx(quad(surviving, 0, 150)[0], abs=0.01)


def test_cohort_rates_keep_a_stationary_population_as_it_is():
    rates = standards.death_rates()
    people, m = person_years(rates), cohort_rates(rates)
    start = np.concatenate([np.ones((2, 1)), people[:, :-1]], axis=1)
    start[:, -1] += people[:, -1]
    assert start * (1 - m / 2) / (1 + m / 2) == pytest.approx(people, rel=1e-12)


@pytest.mark.parametrize("rate", [0.0, 1e-9, 1.0, 20.0, 1e4])
def test_any_death_rate_gives_a_survival_ratio_from_0_to_1(rate):
    m = cohort_rates(np.full(101, rate))
    assert ((m >= 0) & (m <= 2)).all()


@given(st.floats(0.5, 8), st.floats(26, 36), st.floats(20, 45))
def test_a_beta_curve_has_the_moments_that_it_was_given(tfr, mean_age, variance):
    assert moments(beta_curve(tfr, mean_age, variance)) == pytest.approx(
        (tfr, mean_age, variance), rel=2e-3
    )


def test_a_variance_too_wide_for_the_mean_age_still_gives_the_tfr():
    rates = beta_curve(2, np.array([17.0, 48.0]), 80)
    assert rates.min() >= 0
    assert rates.sum(axis=-1) == pytest.approx(2)

"""The ARMA likelihood, against the Kalman filter of statsmodels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.stattools import kpss

from regiopop.timeseries.arima import _kpss
from regiopop.timeseries.arma import MOST_ROOT, Arma, most_likely, quick_estimate

ORDERS = [(1, 0), (0, 1), (2, 0), (0, 2), (1, 1), (2, 1), (1, 2), (2, 2)]
SERIES = lfilter([1, 0.5, 0.2], [1, -0.6, 0.4], np.random.default_rng(3).normal(size=60))


def theirs(p, q):
    return ARIMA(SERIES, order=(p, 0, q), trend="n", concentrate_scale=True)


@pytest.mark.parametrize(("p", "q"), ORDERS)
def test_the_likelihood_and_the_forecast_are_those_of_a_kalman_filter(p, q):
    arma = Arma(np.array([0.5, -0.3][:p]), np.array([0.4, 0.2][:q]))
    filtered = theirs(p, q).filter(np.concatenate(arma), cov_type="none")
    deviance, variance = arma.likelihood(SERIES)
    assert deviance + len(SERIES) * np.log(2 * np.pi * np.e) == pytest.approx(-2 * filtered.llf)
    assert variance == pytest.approx(filtered.scale)
    assert_allclose(arma.forecast(SERIES, 3), filtered.forecast(3), atol=1e-7)


@pytest.mark.parametrize(("p", "q"), [(2, 0), (0, 2), (1, 1), (2, 1)])
def test_the_most_likely_weights_are_those_of_statsmodels(p, q):
    start = quick_estimate(SERIES, p, q)
    ours, slope = most_likely(SERIES, start)
    fit = theirs(p, q).fit(start_params=np.concatenate(start), cov_type="none")
    assert_allclose(np.concatenate(ours), fit.params, atol=1e-3)
    assert slope == 0


def test_a_process_is_stable_if_all_its_roots_are_small():
    for weights in np.random.default_rng(0).uniform([-2, -1], [2, 1], (300, 2)):
        is_small = np.abs(np.roots([1, *-weights])).max() < MOST_ROOT
        assert Arma(weights, np.empty(0)).is_stable == is_small
        assert Arma(np.empty(0), -weights).is_stable == is_small


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("years", "lags"), [(10, 0), (30, 1), (80, 2)])
def test_the_kpss_statistic_is_that_of_statsmodels(years, lags):
    series = np.random.default_rng(1).normal(size=years).cumsum()
    assert _kpss(series) == pytest.approx(kpss(series, nlags=lags)[0])

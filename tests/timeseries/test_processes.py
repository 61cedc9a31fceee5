import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.signal import lfilter

from regiopop import ConvergenceWarning, InputError
from regiopop.model.folder import load_model, save_model
from regiopop.model.schema import PROCESS
from regiopop.timeseries.arima import Arima, Holt
from regiopop.timeseries.process import through_targets
from regiopop.timeseries.registry import PROCESSES, fit_process
from tests.reference import reference
from tests.toy import toy_model


def rng(seed=0):
    return np.random.default_rng(seed)


RISING = 75 + 0.2 * np.arange(30) + rng().normal(0, 0.1, 30).cumsum()


@pytest.mark.parametrize("name", PROCESSES)
def test_a_process_comes_back_whole_from_json_and_pickle(name):
    process = fit_process(name, RISING)
    assert (process.name, process.last) == (name, RISING[-1])
    assert PROCESS.read(json.loads(json.dumps(PROCESS.write(process, "", {}))), {}) == process
    assert pickle.loads(pickle.dumps(process)) == process  # noqa: S301


@pytest.mark.parametrize("name", PROCESSES)
def test_paths_centre_on_the_expected_trajectory(name):
    process = fit_process(name, RISING)
    paths = process.sample(23, 8000, rng())
    assert paths.shape == (8000, 23)
    centre = np.median(paths, axis=0) if name == "logistic" else paths.mean(axis=0)
    assert np.all(np.abs(centre - process.expected(23)) <= 0.05 * paths.std(axis=0) + 1e-9)


@pytest.mark.parametrize("name", PROCESSES)
@pytest.mark.parametrize(
    "series", [[8], [8, 9], [8, np.nan, 9, np.nan], [0] * 12, [3] * 12, list(range(12))]
)
def test_short_flat_and_exact_series_give_finite_paths(name, series):
    process = fit_process(name, series)
    assert np.isfinite(process.sample(7, 3, rng())).all()
    assert process.sample(0, 3, rng()).shape == (3, 0)


@pytest.mark.parametrize("name", ["random-walk", "holt", "arima", "mean-reverting"])
def test_a_fit_does_not_hang_on_the_unit(name):
    small, large = (fit_process(name, RISING * unit) for unit in (1e-4, 1e4))
    assert_allclose(small.sample(9, 4, rng()) * 1e8, large.sample(9, 4, rng()), rtol=1e-4)


@given(st.lists(st.floats(1, 99), min_size=1, max_size=25), st.sampled_from(list(PROCESSES)))
def test_any_series_of_numbers_can_be_fitted(series, name):
    assert np.isfinite(fit_process(name, series).sample(30, 5, rng())).all()


@pytest.mark.parametrize(
    ("name", "series", "options", "words"),
    [
        ("holt", [], {}, "no observation"),
        ("holt", [np.nan], {}, "no observation"),
        ("holt", [1, np.inf], {}, "infinite"),
        ("holt", [[1, 2]], {}, "one value a year"),
        ("arma", [1], {}, "Did you mean 'arima'"),
        ("logistic", RISING, {"ceiling": 78}, "not above the series"),
        ("logistic", RISING, {"target": (10, 99)}, "Choose a target between"),
        ("bounded-steps", [1], {"alpha": 2}, "alpha between"),
        ("bounded-steps", [1], {"preset": "tf"}, "Did you mean 'tfr'"),
        ("mean-reverting", [1], {"persistence": 1.1}, "between 0 and 1"),
    ],
)
def test_what_cannot_be_fitted_is_refused(name, series, options, words):
    with pytest.raises(InputError, match=words):
        fit_process(name, series, **options)


def test_a_damaged_stored_process_is_refused(tmp_path):
    save_model(toy_model(), tmp_path)
    file = tmp_path / "model.json"
    file.write_text(file.read_text("utf-8").replace('"last"', '"lost"', 1), "utf-8")
    with pytest.raises(InputError, match="damaged"):
        load_model(tmp_path)


def test_sampling_does_not_import_an_optimiser():
    stored = [PROCESS.write(fit_process(name, RISING), "", {}) for name in PROCESSES]
    code = (
        "import sys, numpy; from regiopop.model.schema import PROCESS\n"
        f"for p in {stored}: PROCESS.read(p, {{}}).sample(3, 2, numpy.random.default_rng())\n"
        "print('scipy.optimize' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_a_random_walk_spreads_by_its_noise_and_by_its_unsure_drift():
    walk = fit_process("random-walk", RISING)
    variance = np.diff(RISING).var(ddof=1)
    assert walk.drift == pytest.approx((RISING[-1] - RISING[0]) / 29)
    spread = walk.sample(40, 20_000, rng())[:, -1].var()
    assert spread == pytest.approx(variance * (40 + 40**2 / 29), rel=0.03)


def test_a_gap_counts_as_its_years():
    series = (0.5 + rng().normal(0, 2, 6000)).cumsum()
    series[1::3] = np.nan
    walk = fit_process("random-walk", series)
    assert (walk.drift, walk.sd) == pytest.approx((0.5, 2), abs=0.06)


@pytest.mark.parametrize(
    ("name", "persistence", "is_summed"),
    [("random-walk", 0, True), ("arima", 0.4, True), ("mean-reverting", 0.6, False)],
)
def test_an_80_percent_interval_holds_about_80_percent(name, persistence, is_summed):
    noise = lfilter([1], [1, -persistence], rng().normal(size=(100, 70)))[:, 20:]
    held = []
    for series in (1 + noise).cumsum(axis=1) if is_summed else noise:
        paths = fit_process(name, series[:40]).sample(10, 300, rng())
        low, high = np.quantile(paths[:, -1], [0.1, 0.9])
        held.append(low < series[-1] < high)
    assert 0.68 < np.mean(held) < 0.9


def test_mean_reversion_is_recovered_without_bias_from_short_series():
    panel = 5 + lfilter([1], [1, -0.6], rng().normal(0, 2, (600, 60)))[:, 30:]
    fits = pd.DataFrame([vars(fit_process("mean-reverting", series)) for series in panel])
    assert fits["persistence"].mean() == pytest.approx(0.6, abs=0.03)
    assert fits["sd"].mean() == pytest.approx(2, abs=0.06)
    assert fits["level"].std() == pytest.approx(fits["level_sd"].mean(), rel=0.15)


def test_a_given_level_is_approached_at_the_given_pace():
    process = fit_process("mean-reverting", [3, 9, 10], level=2, persistence=0.5)
    assert_allclose(process.expected(3), [6, 4, 3])


def test_holt_recovers_its_weights_and_agrees_with_statsmodels():
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel

    series = Holt(0, 0, 1, alpha=0.6, beta=0.2, sd=1).sample(400, 1, rng())[0]
    ours = fit_process("holt", series)
    assert (ours.alpha, ours.beta, ours.sd) == pytest.approx((0.6, 0.2, 1), abs=0.08)
    theirs = ETSModel(pd.Series(series), trend="add").fit(disp=False).get_prediction(400, 409)
    assert_allclose(ours.expected(10), theirs.predicted_mean, atol=0.05)
    assert_allclose(ours.sample(10, 20_000, rng()).var(axis=0), theirs.var_pred_mean, rtol=0.05)


@pytest.mark.parametrize("years", [9, 30])
def test_holt_on_a_short_series_is_the_fit_of_statsmodels(years):
    from statsmodels.tsa.holtwinters import Holt as Smoother

    for series in Holt(0, 0, 1, alpha=0.6, beta=0.2, sd=1).sample(years, 5, rng()):
        ours, walk = fit_process("holt", series), fit_process("random-walk", series)
        scaled = (series - walk.last) / walk.sd
        theirs = Smoother(scaled, initialization_method="estimated")
        theirs = theirs.fit(use_brute=False, method="L-BFGS-B")
        assert_allclose(ours.expected(10), walk.last + walk.sd * theirs.forecast(10), atol=0.01)
        assert ours.sd == pytest.approx(walk.sd * np.sqrt(theirs.sse / (years - 4)), rel=1e-5)


def test_arima_recovers_its_order_and_weights():
    changes = 2 + lfilter([1, 0.5], [1, -0.6], rng().normal(0, 3, (9, 400)))
    fits = [fit_process("arima", series) for series in changes.cumsum(axis=1)]
    right = [(*fit.ar, *fit.ma, fit.sd / 3) for fit in fits if fit.order == (1, 1, 1)]
    assert len(right) >= 5  # AICc takes a term too many about one time in four
    assert_allclose(np.mean(right, axis=0), [0.6, 0.5, 1], atol=0.05)


def test_arima_paths_have_the_mean_and_spread_that_statsmodels_gives():
    from statsmodels.tsa.arima.model import ARIMA

    parameters = [0.5, -0.3, 0.4, 1.0]
    theirs = ARIMA(RISING, order=(2, 1, 1)).filter(parameters).get_forecast(12)
    ahead = ARIMA(np.diff(RISING), order=(2, 0, 1), trend="n").filter(parameters).forecast(2)
    ours = Arima(
        RISING[-1],
        differenced=True,
        mean=0,
        mean_sd=0,
        ar=(0.5, -0.3),
        ma=(0.4,),
        sd=1,
        ahead=tuple(ahead),
    )
    assert_allclose(ours.expected(12), theirs.predicted_mean, rtol=1e-6)
    assert_allclose(ours.sample(12, 20_000, rng()).std(axis=0), theirs.se_mean, rtol=0.02)


def test_arima_chooses_the_orders_of_losada_for_all_ages_but_one():
    printed = {"65-69": (2, 1, 0), "70-74": (0, 1, 1), "75-79": (0, 0, 0), "80-84": (0, 0, 0)}
    groups = reference("losada_net_migration").groupby("age_group")["net_migration"]
    differing = [
        age
        for age, series in groups
        if fit_process("arima", series).order != printed.get(age, (0, 1, 0))
    ]
    assert differing == ["65-69"]


def test_bounded_steps_have_the_limits_and_moments_of_two_uniform_draws():
    steps = fit_process("bounded-steps", [80], preset="e0").sample(5, 40_000, rng())[:, -1] - 80
    assert -0.25 * 2.5 < steps.min() < -0.6
    assert 1.8 < steps.max() < 0.75 * 2.5
    assert steps.mean() == pytest.approx(1.75 * 0.25, abs=0.01)
    assert np.mean(steps**2) == pytest.approx((1 + 2.5 + 6.25) / 3 * (1 / 12 + 1 / 16), rel=0.02)


def test_casas_migration_is_drawn_afresh_every_five_years():
    paths = fit_process("bounded-steps", [0], preset="net-migration").sample(10, 5000, rng())
    assert (paths.min(), paths.max()) == pytest.approx((150_000, 170_000), abs=50)
    assert np.array_equal(paths[:, 0], paths[:, 4])
    assert abs(np.corrcoef(paths[:, 4], paths[:, 5])[0, 1]) < 0.05


def test_estimated_bounded_steps_span_the_changes_seen():
    process = fit_process("bounded-steps", [10, 13, 12], period=1)
    assert (process.least_width, process.most_width, process.alpha) == (4, 4, 0.25)


def test_an_exact_logistic_curve_is_continued():
    curve = 60 + 35 / (1 + np.exp(0.2 - 0.04 * np.arange(80)))
    assert_allclose(
        fit_process("logistic", curve[:30], ceiling=95).expected(50), curve[30:], atol=0.02
    )


def test_a_logistic_curve_starts_from_the_last_value_and_meets_its_target():
    process = fit_process("logistic", RISING, target=(50, 86))
    assert process.expected(50)[-1] == pytest.approx(86, abs=0.02)
    assert process.expected(1)[0] == pytest.approx(RISING[-1] + 0.15, abs=0.1)
    assert process.sample(200, 500, rng())[:, 20:].max() <= process.ceiling


def test_targets_in_any_order_are_joined_and_the_last_is_held():
    trajectory = through_targets(2020, 1.0, {2040: 0.0, 2030: 2.0}, [2021, 2030, 2035, 2060])
    assert_allclose(trajectory, [1.1, 2, 1, 0])


def test_with_no_target_the_last_value_is_held():
    assert_allclose(through_targets(2020, 3.0, {}, [2021, 2050]), [3, 3])


def test_a_target_in_the_observed_past_is_refused():
    with pytest.raises(InputError, match="2021 or later"):
        through_targets(2020, 1.0, {2020: 2.0}, [2021])


@pytest.mark.parametrize("name", ["arima", "holt"])
def test_an_optimiser_that_is_cut_short_says_so(name, monkeypatch):
    def cut_short(*arguments, **options):
        return minimize(*arguments, **options | {"options": {"maxiter": 1}})

    monkeypatch.setattr("scipy.optimize.minimize", cut_short)
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        fit_process(name, lfilter([1, 0.7], [1, -0.3], rng().normal(size=60)))

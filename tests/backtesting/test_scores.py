import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regiopop.backtesting.forecasts import Forecast, Register
from regiopop.backtesting.scores import KEYS, crps, error_sums, pooled_scores


def scores_of(forecast, later, cells=None, shares=None):
    totals = pd.DataFrame([[300.0, 100.0, 200.0], later], index=[2000, 2001])
    register = Register(
        totals, cells or {}, pd.DataFrame(shares or [], index=[2001] * bool(shares))
    )
    scores = pooled_scores([error_sums([forecast], register)]).set_index(KEYS)
    return scores.xs(("mine", 1), level=["method", "horizon"])


@given(st.lists(st.floats(-100, 100), min_size=1, max_size=30), st.floats(-100, 100))
def test_crps_is_the_integral_of_the_squared_gap_between_distributions(paths, observed):
    knots = np.sort([*paths, observed])
    below = (np.array(paths)[:, None] <= knots[:-1]).mean(axis=0)
    integral = ((below - (observed <= knots[:-1])) ** 2 * np.diff(knots)).sum()
    assert crps(np.array(paths), np.array(observed)) == pytest.approx(integral, abs=1e-9)


def test_each_measure_has_the_value_worked_out_on_paper():
    totals = np.array([[330.0, 80.0, 190.0]])
    paths = totals + np.linspace(-20, 20, 11)[:, None, None]
    cells = np.array([[[[10.0, 5.0, 5.0]], [[3.0, 1.0, 1.0]], [[4.0, 4.0, 0.0]]]])
    forecast = Forecast("mine", 2000, (2001,), totals, cells, np.array([[50.0, 60, 100]]), paths)
    observed_cells = {2001: np.array([[[8.0, 10.0]], [[0.0, 4.0]], [[4.0, 4.0]]])}
    scores = scores_of(forecast, [300.0, 100.0, 200.0], observed_cells, [[51.0, 57.0, np.nan]])
    overall = scores.xs("all", level="size")["value"].drop("crps").to_dict()
    assert overall == pytest.approx(
        {
            "total_error": (10 + 20 + 5) / 3,
            "share_error": (10 + 20 + 5) / 3,
            "bias": (10 - 20 - 5) / 3,
            "coverage": 100 / 3,
            "cell_error": (25 + 0 + 50 + 0 + 0) / 5,
            "urban_share_error": (1 + 3) / 2,
        }
    )
    by_size = scores.loc["bias", "value"]
    assert by_size[["small", "medium", "large"]].tolist() == pytest.approx([-20, -5, 10])


def test_a_forecast_wrong_by_one_factor_has_the_right_shares_even_with_a_region_missing():
    forecast = Forecast("mine", 2000, (2001,), np.array([[330.0, 110.0, 999.0]]))
    scores = scores_of(forecast, [300.0, 100.0, np.nan]).xs("all", level="size")
    assert scores.loc["total_error"].tolist() == pytest.approx([10, 2])
    assert scores.loc["share_error", "value"] == 0

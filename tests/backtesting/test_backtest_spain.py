"""The backtest of Spain: its published baselines, its limits, and the scores that ship."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import regiopop
from regiopop.accuracy import headline
from regiopop.model.folder import load_model
from regiopop.scenario.resolving import DEFAULT_URBANISATION
from tests.backtesting.test_backtest import assert_same_forecasts, forget_after

pytestmark = pytest.mark.slow

ERRORS = ["total_error", "share_error", "cell_error"]


@pytest.fixture(scope="module")
def spain(shared):
    return regiopop.backtest(data=shared / "data" / "spain")


def errors(spain, method):
    """Totals, shares and cells five years ahead, then ten."""
    return spain.summary().xs(method, level="method")[ERRORS].to_numpy().ravel()


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("no-change", [2.58, 2.53, 11.1, 4.37, 4.74, 19.2]),
        ("straight-line", [4.40, 2.29, float("nan"), 9.28, 3.79, float("nan")]),
        ("hamilton-perry", [4.36, 2.41, 4.99, 8.88, 4.86, 13.3]),
    ],
)
def test_the_baselines_score_what_an_independent_calculation_found(spain, method, expected):
    assert errors(spain, method) == pytest.approx(expected, rel=0.0025, nan_ok=True)


def test_with_no_hindsight_it_beats_hamilton_perry_in_every_column(spain):
    assert (errors(spain, "regiopop-no-hindsight") < errors(spain, "hamilton-perry")).all()


def test_with_no_setting_of_its_own_it_beats_no_change_in_every_column(spain):
    assert (errors(spain, "regiopop") == errors(spain, "regiopop-no-hindsight")).all()
    assert (errors(spain, "regiopop") < errors(spain, "no-change")).all()


def test_the_default_keeps_within_its_limits_of_error(spain):
    assert (errors(spain, "regiopop") <= [2.8, 1.6, 3.3, 5.2, 2.9, 7.0]).all()


def test_the_80_percent_ranges_hold_70_to_90_percent_of_the_totals(spain):
    coverage = spain.summary().xs("regiopop", level="method")["coverage"]
    assert list(coverage.index) == [5, 10]
    assert coverage.between(70, 90).all(), coverage


def test_the_default_urbanisation_model_scores_as_well_as_any(spain):
    scores = spain.summary()["urban_share_error"].groupby("method").mean()
    rivals = scores.filter(like="urbanisation-")
    # It ties with trend, whose balance it shares, to the decimals that are published.
    assert rivals[f"urbanisation-{DEFAULT_URBANISATION}"] < rivals.min() + 0.001


def test_the_generalized_law_beats_the_bare_one_the_un_and_no_moves():
    errors = headline(load_model().scores).loc[10, "urban_share_error"]
    errors = errors.rename(lambda method: method.removeprefix("urbanisation-"))
    assert errors["generalized-radiation"] < errors["radiation-unanchored"] / 2
    assert errors["generalized-radiation"] < errors["none"] < errors["un"]


def test_the_scores_in_the_shipped_model_are_current(spain):
    stored, fresh = (
        each.query("measure != 'coverage'") for each in (load_model().scores, spain.scores)
    )
    pd.testing.assert_frame_equal(stored, fresh, rtol=0, atol=0.005)
    # On another processor, a province on the very edge of its range may fall the other way.
    pd.testing.assert_frame_equal(load_model().scores, spain.scores, rtol=0, atol=1)


def test_deleting_all_later_rows_leaves_spains_forecast_unchanged(shared, tmp_path):
    data = shutil.copytree(
        shared / "data" / "spain", tmp_path / "spain", copy_function=shutil.copyfile
    )
    whole = regiopop.backtest(data=data, launches=2013, paths=20)
    forget_after(2013, data)
    blind = regiopop.backtest(data=data, launches=2013, paths=20)
    assert blind.scores.empty
    assert_same_forecasts(blind, whole)


def test_the_manuals_tables_show_the_shipped_scores():
    page = (Path(__file__).parents[2] / "docs" / "validation.md").read_text(encoding="utf-8")
    scores = headline(load_model().scores)
    for method in ("regiopop", "hamilton-perry"):
        cells = scores.xs(method, level="method")[ERRORS].to_numpy().ravel()
        assert f"| `{method}` | {' | '.join(f'{cell:.2f}' for cell in cells)} |" in page
    for coverage, crps in scores.xs("regiopop", level="method")[["coverage", "crps"]].to_numpy():
        assert f"| {coverage:.1f} | {crps:.2f} |" in page
    for method, (five, ten) in scores["urban_share_error"].unstack("horizon").iterrows():  # noqa: PD010
        if method.startswith("urbanisation-"):
            assert re.search(rf"`{method}`.* \| {five:.2f} \| {ten:.2f} \|", page), method

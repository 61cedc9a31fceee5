"""The laws' scores on official flows."""

import numpy as np
import pandas as pd
import pytest

from regiopop.flow_analysis import scoring, shipped
from regiopop.flow_analysis.inputs import from_files, from_study
from regiopop.flow_analysis.scoring import evaluate_flows
from regiopop.io.options import ReadingOptions
from regiopop.migration.terms import Terms
from regiopop.study.study_file import BoundariesEntry


def overall(data, law=None, terms=None):
    scores = evaluate_flows(data, law, terms or Terms(), anchor=False).scores
    return scores[scores["distance_km"] == "all"].set_index(["method", "measure"])["value"]


@pytest.fixture(scope="module")
def spain(shared):
    years = list(shipped.SCORED_FIT), shipped.SCORED_TEST
    return from_study("spain", shared / "data/spain", None, *years, ReadingOptions())


@pytest.fixture(scope="module")
def all_scores(spain):
    return evaluate_flows(spain, None, Terms(), anchor=False).scores


@pytest.fixture(scope="module")
def scores(all_scores):
    return all_scores.query("distance_km == 'all'").set_index(["method", "measure"])["value"]


def test_the_stored_scores_are_current(all_scores):
    """If not, write them again as docs/flows.md says."""
    stored = pd.read_csv(shipped.scores_file())
    pd.testing.assert_frame_equal(stored, all_scores, rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize(
    ("method", "cpc", "net_error"),
    [
        ("radiation", 0.545, 4.9),
        ("published-radiation", 0.475, 15.2),
        ("gravity-plain", 0.811, 2.3),
        ("observed", 0.951, 0.95),
    ],
)
def test_spain_gives_the_independently_computed_scores(scores, method, cpc, net_error):
    assert scores[method, "cpc"] == pytest.approx(cpc, abs=0.003)
    assert scores[method, "net_error"] == pytest.approx(net_error, rel=0.03)


def test_the_fitted_form_with_four_factors_gives_the_independently_computed_score(spain):
    terms = Terms(("density", "unemployment", "wage", "quality_of_life"), pairs=())
    found = overall(spain, "generalized-radiation", terms)
    assert found["generalized-radiation", "cpc"] == pytest.approx(0.791, abs=0.003)


def test_the_default_law_predicts_spains_2019(scores):
    assert scores["generalized-radiation", "cpc"] >= 0.86
    assert scores["generalized-radiation-anchored", "cpc"] >= 0.948
    assert scores["generalized-radiation-anchored", "net_error"] <= 0.95
    assert scores["no-net-migration", "net_error"] == pytest.approx(1.88, abs=0.005)


def test_the_default_law_beats_plain_gravity_in_the_usa(shared):
    usa = shared / "data/usa"
    files = usa / "nodes.csv", usa / "flows.csv"
    found = overall(
        from_files(*files, None, None, ReadingOptions(), BoundariesEntry(file=""), None)
    )
    plain = found[:, "cpc"][["radiation", "gravity-plain", "generalized-radiation-plain"]]
    assert plain.tolist() == pytest.approx([0.495, 0.750, 0.771], abs=0.001)
    assert found["generalized-radiation", "cpc"] > 0.77


OBSERVED = np.array([[0, 100, 10], [60, 0, 0], [30, 0, 0]])
MODELLED = np.array([[0, 70, 40], [60, 0, 0], [20, 10, 0]])
KM = np.array([[0, 52, 310], [52, 0, 280], [310, 280, 0]])


def test_cpc_is_a_ratio_of_sums_and_not_the_mean_of_ratios():
    assert scoring.cpc(MODELLED, OBSERVED) == pytest.approx(160 / 200)
    assert scoring.cpc(2 * OBSERVED, OBSERVED) == pytest.approx(2 / 3)


def test_net_migration_is_scored_by_size_and_by_sign():
    # Observed: -20, 40, -20. Modelled: -30, 20, 10.
    assert scoring.net_error(MODELLED, OBSERVED, np.array([1e4, 1e4, 5e3])) == pytest.approx(3)
    assert scoring.net_sign(MODELLED, OBSERVED) == pytest.approx(200 / 3)


def test_errors_by_distance_compare_each_bands_total():
    errors = scoring.distance_errors(MODELLED, OBSERVED, KM, np.array([100]))
    assert errors == pytest.approx([-100 * 30 / 160, 100 * 30 / 40])


def test_bands_have_round_limits_and_none_is_empty():
    distance = np.arange(1.0, 401).reshape(20, 20)
    assert scoring.distance_bands(distance, np.ones((20, 20))).tolist() == [100, 200, 300]
    assert scoring.distance_bands(KM, OBSERVED).tolist() == []

"""The laws' scores on official flows."""

import pytest

from regiopop.flow_analysis.data import from_files, from_study
from regiopop.flow_analysis.scoring import evaluate_flows
from regiopop.migration.protocol import Terms


def overall(data, law=None, terms=None):
    scores = evaluate_flows(data, law, terms or Terms(), anchor=False).scores
    return scores[scores["distance_km"] == "all"].set_index(["method", "measure"])["value"]


@pytest.fixture(scope="module")
def spain(shared):
    return from_study("spain", shared / "data/spain", None, [2016, 2017, 2018], 2019, None)


@pytest.fixture(scope="module")
def scores(spain):
    return overall(spain)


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
    found = overall(from_files(usa / "nodes.csv", usa / "flows.csv", None, None, None, None, None))
    plain = found[:, "cpc"][["radiation", "gravity-plain", "generalized-radiation-plain"]]
    assert plain.tolist() == pytest.approx([0.495, 0.750, 0.771], abs=0.001)
    assert found["generalized-radiation", "cpc"] > 0.77

import numpy as np
import pytest
from numpy.testing import assert_allclose

from regiopop import InputError
from regiopop.methods import growth_curve
from tests.reference import reference

YEARS = np.arange(1990, 2020)
EXACT = {
    "linear": lambda t: 900 - 4 * t,
    "straight-line": lambda t: 900 + 4 * t,
    "exponential": lambda t: 900 * 1.02**t,
    "mean-growth": lambda t: 900 * 0.99**t,
    "gompertz": lambda t: 1000 * 0.4 ** (0.95**t),
    "logistic": lambda t: 1000 / (1 + 2 * 0.93**t),
    "bounded-logistic": lambda t: 1000 / (1 + 2 * 0.93**t),
}


@pytest.mark.parametrize("method", EXACT)
def test_each_curve_continues_its_own_formula_whatever_the_order_of_years(method):
    years = np.random.default_rng(0).permutation(YEARS)
    curve = growth_curve(method, years, EXACT[method](years - 1990))
    assert curve(2060) == pytest.approx(EXACT[method](70), rel=2e-3)
    has_limit = method.endswith(("gompertz", "logistic"))
    assert curve.asymptote == (pytest.approx(1000, rel=2e-3) if has_limit else None)
    assert not curve.notes


def test_least_squares_and_the_end_points_give_different_lines():
    years, counts = [0, 1, 2, 3], [1, 4, 4, 4]
    assert growth_curve("linear", years, counts)(4) == pytest.approx(5.5)
    assert growth_curve("straight-line", years, counts)(4) == pytest.approx(5)


@pytest.mark.parametrize(
    ("method", "in_1960", "in_2030", "b", "asymptote"),
    [("gompertz", 33.63, 56.15, 1.239340, "29.04"), ("logistic", 33.49, 56.78, 1.151309, "26.92")],
)
def test_partial_totals_give_the_figures_of_diaz(method, in_1960, in_2030, b, asymptote):
    table = reference("diaz_growth_curves")
    curve = growth_curve(method, table["year"], table["population_millions"])
    assert_allclose(curve(table["year"]), table[f"{method}_fit"], atol=0.005)
    assert_allclose(curve([1960, 2030]), [in_1960, in_2030], atol=0.005)
    assert curve.parameters["b"] ** 10 == pytest.approx(b, abs=1e-6)
    assert curve.asymptote is None
    assert f"lies in the past. It is {asymptote}." in curve.notes[0]


def test_least_squares_corrects_the_bounded_logistic_of_diaz():
    table = reference("diaz_bounded_logistic").query("kind == 'observed'")
    curve = growth_curve(
        "bounded-logistic", table["year"], table["population"], floor=40_000, ceiling=52_040_000
    )
    assert curve.parameters["a"] == pytest.approx(-1.5384, abs=5e-5)
    assert curve.parameters["b"] == pytest.approx(-0.046145, abs=5e-7)


def test_the_projection_that_diaz_prints_has_the_a_and_b_that_he_prints():
    table = reference("diaz_bounded_logistic").query("kind == 'printed_projection'")
    curve = growth_curve(
        "bounded-logistic", table["year"], table["population"], floor=40_000, ceiling=52_040_000
    )
    a, b = curve.parameters["a"], curve.parameters["b"]
    assert (a - 20 * b, b) == pytest.approx((0.8, -0.16), abs=1e-4)


@pytest.mark.parametrize(
    ("method", "counts", "words"),
    [
        ("gompertz", [100, 200, 390], "far beyond"),
        ("gompertz", [100, 200, 400], "No sensible"),
        ("logistic", [100, 200, 500], "runs off to infinity"),
        ("logistic", [100, 100, 150, 150, 140, 170], "already passed"),
        ("bounded-logistic", [100, 110, 130], "Set a ceiling"),
        ("bounded-logistic", [130, 120, 100], "Set a floor"),
    ],
)
def test_an_asymptote_that_makes_no_sense_is_reported_and_not_given(method, counts, words):
    curve = growth_curve(method, range(len(counts)), counts)
    assert curve.asymptote is None
    assert words in curve.notes[0]


def test_gompertz_on_an_exact_exponential_is_that_exponential():
    assert growth_curve("gompertz", [0, 1, 2], [100, 200, 400])(4) == pytest.approx(1600, rel=1e-4)


def test_a_logistic_curve_has_no_value_past_its_pole():
    assert np.isnan(growth_curve("logistic", [0, 1, 2], [100, 200, 500])(9))


def test_a_falling_line_stops_at_zero_unless_the_series_is_signed():
    assert growth_curve("linear", [0, 1], [10, 5])(9) == 0
    assert growth_curve("linear", [0, 1], [5, -5])(2) == pytest.approx(-15)


def test_partial_totals_use_the_last_evenly_spaced_years_and_say_so():
    counts = EXACT["gompertz"](YEARS - 1990.0)
    counts[1] = np.nan
    curve = growth_curve("gompertz", YEARS, counts)
    assert curve.asymptote == pytest.approx(1000)
    assert "Fitted from 1993" in curve.notes[0]


@pytest.mark.parametrize(
    ("method", "years", "counts", "options", "words"),
    [
        ("gomperz", [0, 1, 2], [1, 2, 3], {}, "Did you mean 'gompertz'"),
        ("linear", [0, 1], [1, np.nan], {}, "at least 2 years"),
        ("linear", [0, 0], [1, 2], {}, "two counts"),
        ("linear", [0, 1], [1], {}, "one count a year"),
        ("linear", [0, 1], [1, 2], {"ceiling": 3}, "no floor or ceiling"),
        ("exponential", [0, 1], [0, 2], {}, "above zero"),
        ("gompertz", [0, 1, 3], [1, 2, 3], {}, "evenly spaced"),
        ("logistic", [0, 1, 2], [1, 3, 2], {}, "no such curve"),
        ("bounded-logistic", [0, 1, 2], [1, 2, 3], {"ceiling": 3}, "ceiling above"),
    ],
)
def test_what_a_curve_cannot_fit_is_refused(method, years, counts, options, words):
    with pytest.raises(InputError, match=words):
        growth_curve(method, years, counts, **options)

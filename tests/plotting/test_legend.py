from itertools import pairwise

import mapclassify
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb

from regiopop.errors import InputError
from regiopop.indicators.catalogue import CATALOGUE
from regiopop.plotting.legend import (
    NO_DATA,
    NO_DATA_COLOUR,
    SCHEMES,
    Classing,
    difference_of,
    make_legend,
    steady_legend,
)

CHANGE, AGE, PEOPLE = (CATALOGUE[name] for name in ("change", "median_age", "population"))
SKEWED = np.random.default_rng(1).lognormal(13, 1, 52)
NUMBERS = st.one_of(
    st.floats(-1e9, 1e9).map(lambda value: round(value, 7)), st.sampled_from([0, np.nan, np.inf])
)
# Machado, Oliveira and Fernandes (2009), for linear RGB at full severity.
COLOUR_BLINDNESS = {
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
}


def lightness(colour):
    return np.dot(np.power(to_rgb(colour), 2.2), [0.2126, 0.7152, 0.0722])


def test_evenly_spread_values_get_equal_round_steps():
    legend = make_legend(np.linspace(41.3, 56.2, 52), AGE)
    assert legend.breaks == (42, 44, 46, 48, 50, 52, 54)
    assert (legend.labels[0], legend.labels[1]) == ("Under 42", "42 to 44")
    assert legend.labels[-1] == "54 or more"


def test_skewed_values_get_growing_steps():
    assert make_legend(SKEWED, PEOPLE).breaks[:4] == (100_000, 200_000, 500_000, 1_000_000)


def test_spanish_legends_have_spanish_words_and_numbers():
    legend = make_legend([1], CHANGE, Classing(breaks=[-2.5, 0, 1000]), "es")
    assert legend.labels == ("Menos de −2,5", "−2,5 a 0", "0 a +1.000", "+1.000 o más")


@given(
    st.lists(NUMBERS, max_size=60),
    st.sampled_from([CHANGE, AGE, PEOPLE, difference_of(CHANGE)]),
    st.one_of(st.none(), st.integers(2, 12)),
)
def test_any_values_get_a_whole_legend(values, indicator, classes):
    legend = make_legend(values, indicator, Classing(classes=classes))
    assert len(set(legend.colours)) == len(set(legend.labels)) == len(legend.breaks) + 1
    assert len(legend.colours) <= (classes or 9)
    assert NO_DATA_COLOUR not in legend.colours
    limits = [-np.inf, *legend.breaks, np.inf]
    for value, found in zip(values, legend.classify(values), strict=True):
        assert (
            limits[found] <= value < limits[found + 1] if np.isfinite(value) else found == NO_DATA
        )


@pytest.mark.parametrize("values", [[-30, 45], [-3, -1, -8], [2, 9, 70], [-0.3, 50]])
@pytest.mark.parametrize("scheme", [None, "quantiles"])
def test_loss_is_red_and_gain_blue_wherever_the_values_lie(values, scheme):
    values = np.linspace(min(values), max(values), 52)
    legend = make_legend(values, CHANGE, Classing(scheme))
    for value, found in zip(values, legend.classify(values), strict=True):
        red, _, blue = to_rgb(legend.colours[found])
        assert (red > blue) == (value < 0)


def test_equal_steps_from_zero_are_about_equally_dark():
    colours = make_legend([1], CHANGE, Classing(breaks=[-10, 0, 10, 20, 30])).colours
    assert lightness(colours[0]) == pytest.approx(lightness(colours[3]), abs=0.05)
    assert lightness(colours[1]) == pytest.approx(lightness(colours[2]), abs=0.05)


@pytest.mark.parametrize("name", ["population", "share_65"])
def test_more_is_darker_so_that_a_grey_print_keeps_the_order(name):
    colours = make_legend(SKEWED, CATALOGUE[name]).colours
    assert all(lightness(a) > lightness(b) for a, b in pairwise(colours))


@pytest.mark.parametrize("vision", COLOUR_BLINDNESS)
@pytest.mark.parametrize("indicator", [CHANGE, difference_of(CHANGE), AGE, CATALOGUE["e0"]])
def test_colour_blind_readers_tell_every_class_from_every_other(indicator, vision):
    colours = make_legend(np.linspace(-38, 38, 52), indicator).colours
    linear = np.power([to_rgb(colour) for colour in colours], 2.2)
    seen = np.clip(linear @ np.transpose(COLOUR_BLINDNESS[vision]), 0, 1) ** (1 / 2.2)
    apart = np.linalg.norm(seen[:, None] - seen, axis=2) + np.eye(len(seen))
    assert apart.min() > 0.1


def test_differences_too_small_to_show_are_all_neutral():
    legend = make_legend([-0.02, 0.0, 0.03], difference_of(CHANGE))
    assert {legend.labels[found] for found in legend.classify([-0.02, 0.03])} == {"−0.1 to +0.1"}


@pytest.mark.parametrize("sign", [1, -1])
def test_the_few_that_go_against_the_rest_have_classes_for_small_and_large(sign):
    values = sign * np.append(np.linspace(-33, -1, 230), [0.1, 3, 13])
    small, _, large = make_legend(values, CHANGE).classify(values[-3:])
    assert small != large


@pytest.mark.parametrize("count", [52, 8000])
def test_the_classes_of_a_difference_reach_the_one_place_that_differs(count):
    values = np.append(np.linspace(-0.01, 0.06, count), 2.4)
    assert make_legend(values, difference_of(CHANGE)).breaks == (0.5, 1, 1.5, 2)


def test_flags_and_years_are_named_not_numbered():
    flags = make_legend([0, 1], CATALOGUE["sparse"], lang="es")
    assert [flags.labels[found] for found in flags.classify([0, 1])] == ["No", "Sí"]
    years = make_legend([2025, 2033, 2047, np.nan], CATALOGUE["sparse_since"])
    assert [years.labels[found] for found in years.classify([2025, 2033])] == [
        "By 2025",
        "2030–2034",
    ]
    assert years.no_data == "Not reached"


def test_the_steady_legend_spans_all_years_and_suits_the_last():
    last = np.linspace(-28, 38, 52)
    years = np.linspace(0, 1, 26)[:, None] ** 2 * last
    assert steady_legend([years], CHANGE).breaks == (-20, -10, 0, 10, 20, 30)
    assert steady_legend([years, years + 40], CHANGE).breaks[-1] >= 60


def test_a_shock_in_a_middle_year_is_within_the_steady_legend():
    years = np.tile(np.linspace(8, 12, 52), (10, 1))
    years[5] *= 2
    assert steady_legend([years], CATALOGUE["death_rate"]).breaks[-1] >= 20


@pytest.mark.parametrize("scheme", ["quantiles", "natural-breaks", "maximum-breaks", "head-tail"])
def test_rounding_a_schemes_breaks_leaves_each_value_in_mapclassifys_class(scheme):
    legend = make_legend(SKEWED, PEOPLE, Classing(scheme))
    expected = getattr(mapclassify, SCHEMES[scheme])(SKEWED).yb
    assert legend.classify(SKEWED).tolist() == expected.tolist()
    assert all(limit % 1000 == 0 for limit in legend.breaks)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("values", [[5], [5, 5, 5], [1, 1, 1, 1, 9], [-1, 0, 0, 0, 2, np.nan]])
def test_every_scheme_bears_few_and_tied_values(scheme, values):
    legend = make_legend(values, AGE, Classing(scheme))
    assert len(set(legend.labels)) == len(legend.breaks) + 1


def test_mapclassifys_own_names_are_taken():
    assert make_legend(SKEWED, PEOPLE, Classing("EqualInterval", classes=4)) == make_legend(
        SKEWED, PEOPLE, Classing("equal-interval", classes=4)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"breaks": [5, 1]}, "each greater than the one before"),
        ({"breaks": []}, "not none"),
        ({"breaks": "1,2"}, "list of numbers"),
        ({"breaks": [1, np.nan]}, "list of numbers"),
        ({"breaks": [1], "scheme": "quantiles"}, "leave scheme and classes out"),
        ({"classes": 1}, "from 2 to 12"),
        ({"scheme": "quantils"}, "Did you mean 'quantiles'"),
        ({"scheme": "box-plot", "classes": 3}, "its own number of classes"),
    ],
)
def test_impossible_classes_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        make_legend(SKEWED, PEOPLE, Classing(**options))

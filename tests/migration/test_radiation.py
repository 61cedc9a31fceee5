import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regiopop import InputError, generalized_radiation, radiation
from regiopop.geography.distance import distance_matrix_km, haversine_km
from regiopop.migration.fitting import fit_law
from regiopop.migration.nodes import Nodes
from regiopop.migration.radiation import radiation_weights
from regiopop.migration.terms import Terms
from tests.flow_samples import simulated_nodes


def by_definition(mass, lat, lon, origins=None, g=1):
    """The formula as printed, one origin at a time. It assumes no ties."""
    distance = distance_matrix_km(lat, lon)
    rows = []
    for origin in origins or range(len(mass)):
        a = (distance[origin] < distance[origin, :, None]) @ mass
        a[origin] = np.inf if g > 0 else 1
        row = np.log(1 + mass / a) if g == 0 else (a**-g - (a + mass) ** -g) / g
        row[origin] = 0
        rows.append(row / row.sum())
    return np.array(rows)


@pytest.fixture
def barral(shared):
    codes = dict.fromkeys(["province", "origin", "destination"], str)
    places = pd.read_csv(shared / "reference/barral_provinces.csv", dtype=codes, index_col=0)
    pairs = pd.read_csv(shared / "reference/barral_radiation.csv", dtype=codes)
    return pairs, places.loc[pairs["origin"]], places.loc[pairs["destination"]]


def test_distances_are_barrals(barral):
    pairs, a, b = barral
    found = haversine_km(*(end[axis].to_numpy() for end in (a, b) for axis in ("lat", "lon")))
    assert found == pytest.approx(pairs["distance_km"].to_numpy(), abs=0.002)


def test_probabilities_are_barrals_given_the_printed_intervening_population(barral):
    pairs, a, b = barral
    printed = pairs["intervening_population"], pairs["probability"]
    for own, other, between, probability in zip(
        a["population_2021"], b["population_2021"], *printed, strict=True
    ):
        # A fourth place brings the total to 1e9; the paper's rows sum to 1 - own / total.
        mass = [own, between or 1e-6, other, 1e9 - own - between - other]
        found = radiation(mass, [0] * 4, [0, 1, 3, 7])[0, 2] * (1 - own / 1e9)
        assert found == pytest.approx(probability, abs=2e-6)


@pytest.mark.parametrize(("count", "spread"), [(2, 5), (40, 5), (700, 5), (700, 0.0001)])
def test_radiation_is_its_definition_whichever_sort_is_used(count, spread):
    rng = np.random.default_rng(count)
    mass, lat, lon = rng.lognormal(8, 2, count), *rng.uniform(0, spread, (2, count))
    lon[-1] = 150  # far from the tight cluster of the others
    origins = [0, count // 3]
    expected = by_definition(mass, lat, lon, origins)
    assert radiation(mass, lat, lon)[origins] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("g", [-0.8, -0.15, 0, 0.5, 1])
def test_the_fitted_form_is_its_definition(g):
    nodes = simulated_nodes()
    weights = radiation_weights(nodes.population, nodes.ranks, g) * (1 - np.eye(30))
    expected = by_definition(nodes.population, nodes.lat, nodes.lon, g=g)
    assert weights / weights.sum(axis=1, keepdims=True) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("lat", [0, 40.3])
def test_two_equally_near_towns_get_equal_shares(lat):
    found = radiation([7] * 4, [lat] * 4, [-3.7, -3.6, -3.8, -3.1])
    assert found[0] == pytest.approx([0, 4 / 9, 4 / 9, 1 / 9])


def test_places_at_one_distance_share_by_mass_as_if_they_were_one():
    split = radiation([5, 1, 3, 2], [0] * 4, [0, 1, -1, 2])[0]
    merged = radiation([5, 4, 2], [0] * 3, [0, 1, 2])[0]
    assert split == pytest.approx([0, merged[1] / 4, merged[1] * 3 / 4, merged[2]])


@given(
    st.lists(st.tuples(st.floats(1, 1e7), st.integers(-2, 2), st.integers(-2, 2)), min_size=2),
    st.randoms(use_true_random=False),
)
def test_on_a_grid_full_of_ties_row_order_does_not_matter_and_nobody_is_lost(places, random):
    places = np.array(places)
    order = random.sample(range(len(places)), len(places))
    found = radiation(*places.T)
    assert radiation(*places[order].T) == pytest.approx(found[np.ix_(order, order)], abs=1e-12)
    assert found.sum(axis=1) == pytest.approx(1)
    assert not found.diagonal().any()


def test_two_places_at_one_point_are_each_others_nearest():
    found = radiation([1, 1, 1], [40, 40, 41], [0, 0, 0])
    assert found == pytest.approx(np.array([[0, 3, 1], [3, 0, 1], [2, 2, 0]]) / 4)


@pytest.mark.parametrize("mass", [0, -5, np.nan, np.inf])
def test_a_mass_that_is_not_above_zero_is_refused_by_name(mass):
    with pytest.raises(InputError, match=r"above zero.*Soria"):
        radiation(pd.Series({"Madrid": 5, "Soria": mass}), [40, 41], [-3, -2])


def test_columns_in_different_orders_or_swapped_are_refused():
    places = pd.DataFrame({"mass": [1, 2], "lat": [40, 41], "lon": [-3, -2]}, index=["28", "42"])
    with pytest.raises(InputError, match="Join them by code"):
        radiation(places["mass"][::-1], places["lat"], places["lon"])
    with pytest.raises(InputError, match="swapped"):
        radiation(places["mass"], places["lon"], places["lat"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([1, 2], [4474000, 4624000], [440000, 544000]), "projected"),
        (([1, 2], [0], [0, 1]), "one number a place"),
        (([1], [0], [0]), "2 to 20,000"),
        ((np.ones(20_001),) * 3, "2 to 20,000"),
        ((["a", "b"], [0, 1], [0, 1]), "lists of numbers"),
    ],
)
def test_other_mistakes_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        radiation(*arguments)


@pytest.mark.parametrize("normalisation", ["logistic", "min-max"])
def test_the_published_index_takes_the_place_of_population(normalisation):
    nodes = simulated_nodes()
    raw = [nodes.population / nodes.area_km2, *nodes.factors.values()]
    logs = np.log1p(raw).T
    factors = {
        "logistic": 1 / (1 + np.exp(-(logs - logs.mean(axis=0)) / logs.std(axis=0))),
        "min-max": (logs - logs.min(axis=0)) / np.ptp(logs, axis=0),
    }[normalisation]
    law = fit_law("published-radiation", nodes, terms=Terms(normalisation=normalisation))
    expected = radiation(factors @ [25, 25, 50], nodes.lat, nodes.lon)
    assert law.probabilities(nodes.population, anchored=False) == pytest.approx(expected)


@pytest.mark.parametrize(
    "terms",
    [Terms(weights={"wage": 1}, normalisation=name) for name in ("z-score", "min-max")]
    + [Terms(weights={"wage": 1, "rent": -1})],
)
def test_an_index_that_is_not_above_zero_is_refused_by_region(terms):
    factors = {"wage": np.array([1.0, 8, 9]), "rent": np.array([9.0, 1, 1])}
    nodes = Nodes(("Soria", "b", "c"), np.ones(3), np.zeros(3), np.arange(3.0), None, factors)
    with pytest.raises(InputError, match=r"is not for Soria \([^)]*\)\."):
        fit_law("published-radiation", nodes, terms=terms)


def test_generalized_radiation_follows_its_formula_on_three_places_in_a_row():
    # U = 2, 3 and 2 x 2, so the first place's weights are as sqrt(5) - sqrt(2) to 3 - sqrt(5).
    flows = generalized_radiation(
        [4, 9, 4], [0, 0, 0], [0, 1, 3], theta=0.5, g=-0.5, appeal=[1, 1, 2], outflows=[10, 0, 7]
    )
    weights = np.array([0, 5**0.5 - 2**0.5, 3 - 5**0.5])
    assert flows[0] == pytest.approx(10 * weights / weights.sum())
    assert flows.sum(axis=1) == pytest.approx([10, 0, 7])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"appeal": [1, 0, 1]}, "appeal must be a number above zero"),
        ({"outflows": [1, np.nan, 1]}, "outflow is missing"),
        ({"outflows": [1, 2]}, "one number a place"),
        ({"g": np.nan}, "theta and g"),
    ],
)
def test_generalized_radiation_refuses_what_is_no_number_of_its_kind(options, words):
    with pytest.raises(InputError, match=words):
        generalized_radiation([4, 9, 4], [0, 0, 0], [0, 1, 3], **options)

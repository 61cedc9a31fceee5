from itertools import islice

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

from regiopop import InputError
from regiopop.timeseries.regional import fit_regional_noise, neighbour_mixing, regional_noise

# A grid of 49 regions, and last an island.
ADJACENCY = np.pad(nx.to_numpy_array(nx.grid_2d_graph(7, 7)), (0, 1))


def draw(steps, paths, skipped=20):
    """Give (path, year, region), by default once the start at zero is forgotten."""
    years = regional_noise(neighbour_mixing(ADJACENCY, 0.5), 0.7, paths, np.random.default_rng(0))
    return np.stack(list(islice(years, skipped, skipped + steps)), axis=1, dtype=float)


def test_noise_has_unit_variance_and_the_correlations_asked_for():
    noise = draw(6, 10_000)
    assert noise.shape == (10_000, 6, 50)
    assert_allclose(noise.var(axis=0), 1, atol=0.06)
    assert np.mean(noise[:, 1:] * noise[:, :-1]) == pytest.approx(0.7, abs=0.01)
    correlation = np.corrcoef(noise[:, -1].T)
    assert correlation[ADJACENCY > 0].mean() == pytest.approx(0.5, abs=0.01)
    assert abs(correlation[0, 48]) < 0.05
    assert np.abs(correlation[-1, :-1]).max() < 0.05


def test_from_zero_the_variance_grows_toward_one():
    variance = draw(6, 2000, skipped=0).var(axis=(0, 2))
    assert_allclose(variance, 1 - 0.7 ** (2 * np.arange(1, 7)), atol=0.02)


def test_the_order_of_regions_does_not_matter():
    order = np.random.default_rng(0).permutation(50)
    shuffled = neighbour_mixing(ADJACENCY[np.ix_(order, order)], 0.4)
    assert_allclose(shuffled, neighbour_mixing(ADJACENCY, 0.4)[np.ix_(order, order)], atol=1e-9)


def test_short_panels_with_holes_and_regional_means_give_the_parameters_back():
    panels = 3 * draw(12, 60) + np.arange(50)
    panels[:, 4, ::7] = np.nan
    fits = [list(vars(fit_regional_noise(panel, ADJACENCY)).values()) for panel in panels]
    assert_allclose(np.mean(fits, axis=0), [3, 0.7, 0.5], rtol=0.06)


def test_a_still_panel_has_no_noise():
    assert fit_regional_noise(np.ones((5, 50)), ADJACENCY).sd == 0


def test_two_years_and_a_perfect_correlation_are_refused():
    with pytest.raises(InputError, match="3 years"):
        fit_regional_noise(np.ones((2, 50)), ADJACENCY)
    with pytest.raises(InputError, match="under 1"):
        neighbour_mixing(ADJACENCY, 1)

import numpy as np
import pytest
from numpy.testing import assert_allclose

from regiopop import InputError
from regiopop.methods import markov, master_equation, transition_matrix
from regiopop.migration.fitting import fit_law
from regiopop.migration.nodes import Nodes

RNG = np.random.default_rng(0)
PEOPLE = RNG.uniform(1e5, 3e6, 8)
UTILITY = 0.6 * np.log(PEOPLE) + RNG.normal(0, 0.1, 8)
UTILITY -= UTILITY.mean()
MOBILITY = np.triu(RNG.uniform(0.002, 0.02, (8, 8)), 1)
MOBILITY += MOBILITY.T
FLOWS = PEOPLE[:, None] * MOBILITY * np.exp(UTILITY - UTILITY[:, None])
COUNTED = RNG.poisson(FLOWS)
NODES = Nodes(tuple("abcdefgh"), PEOPLE, RNG.uniform(37, 43, 8), RNG.uniform(-8, 2, 8))


def test_known_utilities_and_mobilities_are_recovered_from_counted_flows():
    fit = master_equation(COUNTED, PEOPLE)
    assert_allclose(fit.utility, UTILITY, atol=0.01)
    assert_allclose(fit.mobility, MOBILITY, rtol=0.06)
    assert fit.agglomeration == pytest.approx(np.polyfit(np.log(PEOPLE), UTILITY, 1)[0], abs=0.01)
    assert abs(np.corrcoef(fit.attractiveness, np.log(PEOPLE))[0, 1]) < 1e-9


def test_the_fit_keeps_each_pair_s_exchange_and_each_region_s_net_migration():
    fitted = PEOPLE[:, None] * master_equation(COUNTED, PEOPLE).rates
    assert_allclose(fitted + fitted.T, COUNTED + COUNTED.T)
    assert_allclose((fitted - fitted.T).sum(axis=0), (COUNTED - COUNTED.T).sum(axis=0), atol=0.1)


def test_the_equilibrium_is_that_of_the_markov_chain():
    chain = markov(transition_matrix(FLOWS, PEOPLE))[0]
    assert_allclose(master_equation(FLOWS, PEOPLE).equilibrium, chain, rtol=1e-5)


def test_a_region_that_is_only_left_or_never_touched_stays_finite():
    fit = master_equation([[0, 900, 0], [0, 0, 0], [0, 0, 0]], [1000, 1000, 1000])
    assert -5 < fit.attractiveness[0] < fit.attractiveness[2] < fit.attractiveness[1] < 5


def test_as_a_law_it_gives_the_flows_back_and_sends_more_to_a_region_that_grew():
    law = fit_law("master-equation", NODES, FLOWS)
    shares = FLOWS / FLOWS.sum(axis=1, keepdims=True)
    before, after = law.probabilities(
        np.array([PEOPLE, PEOPLE * np.r_[2, [1] * 7]]), anchored=False
    )
    assert_allclose(before, shares, rtol=1e-4, atol=1e-9)
    odds = (after[1, 0] / after[1, 2]) / (before[1, 0] / before[1, 2])
    assert odds == pytest.approx(2 ** law.parameters.values["population"])


def test_the_law_needs_flows():
    with pytest.raises(InputError, match="needs observed flows"):
        fit_law("master-equation", NODES)

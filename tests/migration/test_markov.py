import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

from regiopop import InputError
from regiopop.methods import markov, master_equation, mcfarland, mover_stayer, transition_matrix
from regiopop.migration.fitting import fit_law
from regiopop.migration.nodes import Nodes

SLOW = np.array([[0.9, 0.1, 0], [0.05, 0.9, 0.05], [0, 0.2, 0.8]])
FAST = np.array([[0.2, 0.4, 0.4], [0.5, 0.3, 0.2], [0.6, 0.1, 0.3]])


def test_two_regions_approach_their_equilibrium_by_the_closed_form():
    matrix = transition_matrix([[999, 20], [15, 0]], [200, 50])
    limit = np.array([[0.75, 0.25]] * 2)
    assert_allclose(markov(matrix), limit)
    assert_allclose(markov(matrix, 7), limit + 0.6**7 * (np.eye(2) - limit))


def test_a_cycle_settles_on_its_average_and_a_fair_ruin_in_proportion():
    assert_allclose(markov([[0, 1], [1, 0]]), 0.5)
    ruin = [[1, 0, 0, 0], [0.5, 0, 0.5, 0], [0, 0.5, 0, 0.5], [0, 0, 0, 1]]
    assert_allclose(markov(ruin)[:, 3], [0, 1 / 3, 2 / 3, 1])


@given(arrays(int, (5, 5), elements=st.sampled_from([0, 0, 0, 5, 20]), fill=st.nothing()))
def test_the_limit_is_where_many_steps_lead(flows):
    matrix = transition_matrix(flows, [100] * 5)
    assert_allclose(markov(matrix), markov(matrix, 100_000), atol=1e-8)


def test_mcfarland_agrees_with_people_moved_one_by_one():
    rng = np.random.default_rng(0)
    shares = np.array([[0.2, 0.5, 0.9], [0.8, 0.5, 0.1]])
    place = np.repeat(np.arange(3), 40_000).reshape(3, -1)
    group = (rng.random(place.shape) > shares[0, :, None]).astype(int)
    for _ in range(4):
        edges = np.cumsum([SLOW, FAST], axis=2)[group, place]
        place = (rng.random((*place.shape, 1)) > edges).sum(axis=2)
    simulated = [np.bincount(row) / len(row) for row in place]
    assert_allclose(mcfarland(shares, [SLOW, FAST], 4), simulated, atol=0.008)


@pytest.mark.parametrize("steps", [1, 5, None])
def test_mover_stayer_is_the_mixture_with_a_group_that_never_moves(steps):
    stayers = np.array([0.2, 0.5, 0.9])
    mixture = mcfarland([stayers, 1 - stayers], [np.eye(3), FAST], steps)
    assert_allclose(mover_stayer(stayers, FAST, steps), mixture)


def test_stayers_keep_more_people_at_home_than_one_chain_foresees():
    one_year = mover_stayer(0.6, FAST, 1)
    assert np.all(np.diag(mover_stayer(0.6, FAST, 8)) > np.diag(markov(one_year, 8)) + 0.2)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: transition_matrix([[0, 11], [0, 0]], [10, 10]), "More people leave"),
        (lambda: transition_matrix([[0, -1], [0, 0]], [10, 10]), "negative"),
        (lambda: transition_matrix([[0, 1], [0, 0]], [10, 0]), "above zero"),
        (lambda: transition_matrix([[0, 1]], [10, 10]), "one row and one column"),
        (lambda: markov([[0, 5], [3, 0]]), "transition_matrix first"),
        (lambda: markov(FAST, -1), "0 or more"),
        (lambda: mover_stayer(60, FAST), "from 0 to 1"),
        (lambda: mcfarland([[1, 1, 1]] * 2, [SLOW, FAST]), "sum to 1"),
    ],
)
def test_what_is_no_chain_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()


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

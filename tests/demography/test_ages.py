"""Splitting age groups, and balancing gross flows."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regiopop.demography.ages import AGE, Groups
from regiopop.demography.balancing import to_balance
from regiopop.demography.cohorts import aged, events_by_cohort


def grouped(counts, starts):
    group = np.searchsorted(starts, AGE, side="right") - 1
    ends = np.array([*starts[1:], 101]) - 1
    return Groups(np.array(counts, dtype=float)[group], np.array(starts)[group], ends[group])


@given(st.data(), st.sets(st.integers(1, 100), max_size=25))
def test_single_ages_sum_to_any_groups_and_are_never_negative(data, limits):
    starts = [0, *sorted(limits)]
    counts = [data.draw(st.integers(0, 10**7)) for _ in starts]
    people = grouped(counts, starts).split(np.exp(-((AGE / 85) ** 8)))
    assert people.min() >= 0
    assert np.add.reduceat(people, starts) == pytest.approx(counts, rel=1e-4)


def test_a_smooth_pyramid_comes_back_from_its_groups_with_no_steps():
    template = np.exp(-((AGE / 85) ** 8))
    truth = 1e4 * template * (1 + 0.5 * np.exp(-(((AGE - 45) / 12) ** 2)))
    starts = list(range(0, 90, 5))
    people = grouped(np.add.reduceat(truth, starts), starts).split(template)
    assert people == pytest.approx(truth, rel=0.003)


def test_nobody_is_lost_in_turning_ages_into_cohorts():
    people = np.arange(101.0) + 1
    assert aged(people, 7)[[0, 1, 100]].tolist() == [7, 1, 100 + 101]
    assert events_by_cohort(people).sum() == people.sum()


@given(st.floats(1, 1e4), st.floats(1, 1e4), st.floats(-1e4, 1e4))
def test_balanced_flows_have_the_net_and_keep_their_product(gains, losses, net):
    coming, going = to_balance(np.array(gains), np.array(losses), np.array(net))
    assert coming - going == pytest.approx(net, abs=1e-6)
    assert coming * going == pytest.approx(gains * losses, rel=1e-6)

import numpy as np
import pytest

from regiopop import ConvergenceWarning
from regiopop.demography.balancing import fit_margins


def fitted(seed, rows, columns):
    return fit_margins(
        np.array(seed, float),
        lambda table: table * np.c_[rows] / table.sum(axis=1, keepdims=True),
        lambda table: table * columns / table.sum(axis=0),
        what="the table",
    )


def test_proportional_fitting_meets_both_margins_and_keeps_the_odds_ratio():
    table = fitted([[1, 2], [3, 4]], [30, 70], [60, 40])
    np.testing.assert_allclose([table.sum(axis=1), table.sum(axis=0)], [[30, 70], [60, 40]])
    assert table[0, 0] * table[1, 1] / (table[0, 1] * table[1, 0]) == pytest.approx(4 / 6)


def test_margins_that_no_table_can_meet_are_reported():
    with pytest.warns(ConvergenceWarning, match="The fit of the table did not converge.* 60%"):
        fitted([[1, 0], [0, 1]], [30, 70], [60, 40])

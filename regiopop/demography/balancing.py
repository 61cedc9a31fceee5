"""Bringing flows to a known balance and tables to known margins; dividing by what may be nil."""

from collections.abc import Callable

import numpy as np

from regiopop.arrays import Floats
from regiopop.errors import check_converged


def to_balance(gains: Floats, losses: Floats, net: Floats) -> tuple[Floats, Floats]:
    """Scale gains by ``k`` and losses by ``1 / k``, so that they differ by `net`.

    This is the least change, in the sense of entropy, and keeps both above zero (Akers and
    Siegel's plus-minus adjustment).

    >>> to_balance(np.array(4.0), np.array(4.0), np.array(6.0))
    (np.float64(8.0), np.float64(2.0))
    """
    turnover = np.sqrt(net**2 + 4 * gains * losses)
    return (turnover + net) / 2, (turnover - net) / 2


def ratio(numerator: Floats | float, denominator: Floats, otherwise: float = 0.0) -> Floats:
    """Divide, giving `otherwise` where the denominator is nil. Single precision stays single."""
    kind = np.result_type(numerator, denominator, 1.0)
    result = np.full(np.broadcast(numerator, denominator).shape, otherwise, kind)
    np.divide(numerator, denominator, out=result, where=denominator > 1e-20)
    return result


def fit_margins(
    table: Floats,
    *scalings: Callable[[Floats], Floats],
    what: str,
    rounds: int = 200,
    tolerance: float = 1e-6,
) -> Floats:
    """Scale a table to each of its margins in turn: iterative proportional fitting.

    Each of `scalings` returns the table scaled to one margin. The last margin is met exactly. If
    the first would still move more than `tolerance` of the table after so many `rounds`, a
    `ConvergenceWarning` names `what` was being fitted.

    >>> to_rows = lambda table: table * [[1], [3]] / table.sum(axis=1, keepdims=True)
    >>> to_columns = lambda table: table * 2 / table.sum(axis=0)
    >>> fit_margins(np.ones((2, 2)), to_rows, to_columns, what="an example").tolist()
    [[0.5, 0.5], [1.5, 1.5]]
    """
    first, *others = scalings
    for done in range(rounds + 1):
        scaled = first(table)
        gaps = np.abs(scaled - table)
        if done == rounds or (done and not (gaps > 1e-13 * np.abs(table)).any()):
            break
        table = scaled
        for scale in others:
            table = scale(table)
    check_converged(what, float(ratio(gaps.sum(), np.abs(table).sum())), tolerance)
    return table

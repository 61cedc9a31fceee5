"""Bringing gross flows to a known balance, and dividing by what may be nil."""

import numpy as np

from regiopop.arrays import Floats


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

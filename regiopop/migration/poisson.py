"""Fitting flows by Poisson likelihood, with the given totals matched exactly.

A constraint is a free effect for each origin or destination. Balancing finds those effects and
centring removes them from the derivatives, so no matrix of dummies is ever built.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import fit_margins
from regiopop.migration.nodes import row_shares
from regiopop.migration.terms import Constraint

_CELLS_PER_PARAMETER = 3
_MOST_STEPS = 50
# A parameter that has grown this many times over is on its way to infinity.
_RUNAWAY = 15


@dataclass(frozen=True)
class Estimate:
    """The result of a fit. A parameter that the flows cannot tell keeps its start, and a NaN error.

    `dispersion` is Pearson's chi-square a degree of freedom: 1 if flows were truly Poisson.
    """

    values: Floats
    errors: Floats
    dispersion: float
    has_converged: bool


def balance(weights: Floats, outflows: Floats, inflows: Floats, constraint: Constraint) -> Floats:
    """Scale (R, R) weights to flows with the totals that the constraint gives.

    With both, ``T_ij = a_i b_j w_ij``, where ``a_i = O_i / sum_j(b_j w_ij)`` and
    ``b_j = D_j / sum_i(a_i w_ij)`` (Wilson 1980).
    """
    if constraint == "total":
        return weights * float(outflows.sum() / weights.sum())
    if constraint == "inflows":
        return row_shares(weights.T).T * inflows
    if constraint == "both":

        def rebalanced(columns: Floats) -> Floats:
            return _ratio(inflows, _ratio(outflows, weights @ columns) @ weights)

        what = "flows to both their outflows and their inflows"
        weights = weights * fit_margins(np.ones_like(inflows), rebalanced, what=what, rounds=2000)
    return row_shares(weights) * outflows[:, None]


def fit_poisson(
    weights: Callable[[Floats], Floats],
    slopes: Callable[[Floats], Floats],
    start: Floats,
    flows: Floats,
    constraint: Constraint,
) -> Estimate:
    """Maximise ``sum(T ln(mu) - mu)`` by Fisher scoring.

    Parameters
    ----------
    weights
        From P parameters to (R, R) weights with a zero diagonal. ``mu`` is their `balance`.
    slopes
        From P parameters to a new (P, R, R) array: the derivatives of the weights' logarithm.
    start
        The P parameters, the most needed first: few flows fit only the first few.
    flows
        Observed, (R, R), with a zero diagonal.
    constraint
        The totals to match.

    Notes
    -----
    Standard errors are the sandwich estimate, clustered on the two directions of a pair. They hold
    under any overdispersion, and when a stream and its counterstream err together.
    """
    outflows, inflows = flows.sum(axis=1), flows.sum(axis=0)

    def evaluate(values: Floats) -> tuple[Floats, float]:
        # A trial step may overflow; its deviance is then NaN, and the step is shortened.
        with np.errstate(all="ignore"):
            expected = balance(weights(values), outflows, inflows, constraint)
        return expected, _deviance(flows, expected)

    values = np.array(start, dtype=float)
    expected, deviance = evaluate(values)
    effects = {"total": 1, "both": 2 * len(flows) - 1}.get(constraint, len(flows))
    cells = int(np.count_nonzero(expected)) - effects
    centred, information = _centre(slopes(values), expected, constraint)
    free = _identified(information, expected.sum())[: max(cells, 0) // _CELLS_PER_PARAMETER]
    has_converged = not free
    for _ in range(_MOST_STEPS if free else 0):
        score = (centred @ (flows - expected).ravel())[free]
        step = np.zeros_like(values)
        step[free] = np.linalg.lstsq(information[np.ix_(free, free)], score, rcond=1e-13)[0]
        # The step's promised gain, against the scatter of one cell: a small part of an error.
        gain = float(step[free] @ score) / (deviance / cells + 1e-9 * flows.mean())
        has_converged = gain < 1e-3
        if gain < 1e-9 or (np.abs(values) > _RUNAWAY * np.maximum(1, np.abs(start))).any():
            break
        step /= max(1, np.abs(step).max())
        for _ in range(12):
            trial, trial_deviance = evaluate(values + step)
            if trial_deviance < deviance:
                break
            step /= 2
        else:
            break
        values, expected, deviance = values + step, trial, trial_deviance
        del centred
        centred, information = _centre(slopes(values), expected, constraint)

    errors = np.full_like(values, np.nan)
    freedom = max(cells - len(free), 1)
    if free:
        covariance = _sandwich(centred, information, flows - expected, free)
        errors[free] = np.sqrt(np.abs(np.diag(covariance)) * (cells + effects) / freedom)
    dispersion = float(_ratio((flows - expected) ** 2, expected).sum() / freedom)
    return Estimate(values, errors, dispersion, has_converged)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Divide, with 0 where the divisor is 0. Weights can be too small for `balancing.ratio`."""
    ratio: Floats = top / np.where(bottom > 0, bottom, np.inf)
    return ratio


def _deviance(flows: Floats, expected: Floats) -> float:
    seen = flows > 0
    ratio = np.log(flows[seen]) - np.log(np.maximum(expected[seen], 1e-300))
    return 2 * float(flows[seen] @ ratio - flows.sum() + expected.sum())


def _centre(slopes: Floats, expected: Floats, constraint: Constraint) -> tuple[Floats, Floats]:
    """Take the constraint's effects out of the slopes, in place; return (P, R²) and (P, P)."""
    rows, columns = expected.sum(axis=1), expected.sum(axis=0)
    if constraint == "total":
        slopes -= (np.tensordot(slopes, expected) / rows.sum())[:, None, None]
    elif constraint == "inflows":
        slopes -= _ratio(np.einsum("pij,ij->pj", slopes, expected), columns)[:, None, :]
    else:
        slopes -= _ratio(np.einsum("pij,ij->pi", slopes, expected), rows)[:, :, None]
    if constraint == "both":
        # The destinations' normal equations, with the origins' effects eliminated. They leave a
        # constant undecided, which the small ridge settles.
        shares = row_shares(expected)
        system = np.diag(columns * (1 + 1e-10) + (columns == 0)) - expected.T @ shares
        effect = np.linalg.solve(system, np.einsum("pij,ij->jp", slopes, expected)).T
        slopes -= effect[:, None, :]
        slopes += (effect @ shares.T)[:, :, None]
    centred = slopes.reshape(len(slopes), expected.size)
    information = np.zeros((len(slopes),) * 2)
    for row in range(0, len(expected), 32):
        part = slice(row * len(expected), (row + 32) * len(expected))
        information += (centred[:, part] * expected.ravel()[part]) @ centred[:, part].T
    return centred, information


def _identified(information: Floats, movers: float) -> list[int]:
    """Return the parameters whose slopes are neither constant nor a mix of earlier ones."""
    free: list[int] = []
    rest = information.copy()
    for k in range(len(rest)):
        if rest[k, k] > max(1e-8 * information[k, k], 1e-12 * movers):
            free.append(k)
            rest -= np.outer(rest[k], rest[k]) / rest[k, k]
    return free


def _sandwich(centred: Floats, information: Floats, residual: Floats, free: list[int]) -> Floats:
    """Return the covariance of the free parameters, overwriting `centred`."""
    for slope in centred.reshape(-1, *residual.shape):
        scores = slope * residual
        slope[:] = scores + scores.T
    meat = (centred @ centred.T / 2)[np.ix_(free, free)]
    bread = np.linalg.pinv(information[np.ix_(free, free)], hermitian=True)
    covariance: Floats = bread @ meat @ bread
    return covariance

"""Migration as a Markov process: chains, mixtures of chains, and the master equation.

A transition matrix has axes (origin, destination), and its rows sum to 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from regiopop.arrays import Floats
from regiopop.errors import InputError, check_converged, listed

# Worth a small fraction of one mover: it keeps finite a region that nobody enters or leaves.
_RIDGE = 0.01


def flows_between(
    flows: ArrayLike, population: ArrayLike, codes: Sequence[str] = ()
) -> tuple[Floats, Floats]:
    """Check (origin, destination) flows and their populations; drop moves within a region."""
    moves, people = np.array(flows, dtype=np.float64), np.asarray(population, dtype=np.float64)
    if people.ndim != 1 or moves.shape != (len(people),) * 2:
        raise InputError(
            f"Flows need one row and one column a region; got shape {moves.shape} for "
            f"populations of shape {people.shape}."
        )
    np.fill_diagonal(moves, 0)
    if len(wrong := np.argwhere(~(np.isfinite(moves) & (moves >= 0)))):
        pairs = listed(f"{codes[i]} to {codes[j]}" if codes else f"{i} to {j}" for i, j in wrong)
        raise InputError(f"Flows must be zero or more, and are missing or negative from {pairs}.")
    if not np.all(np.isfinite(people) & (people > 0)):
        raise InputError("Every region's population must be a number above zero.")
    return moves, people


def transition_matrix(flows: ArrayLike, population: ArrayLike) -> Floats:
    """Turn a year's movers into transition probabilities.

    ``P_ij = T_ij / n_i``, with ``T`` the flows and ``n`` the population. Whoever does not move
    stays, so ``P_ii`` is 1 less the rest of its row.

    Parameters
    ----------
    flows
        Movers, (origin, destination). The diagonal is ignored.
    population
        Each region's people, above zero.

    Returns
    -------
    numpy.ndarray
        Axes (origin, destination). Each row sums to 1.

    References
    ----------
    Barral Díaz (2022), *Modelado de fenómenos migratorios*.

    Examples
    --------
    >>> transition_matrix([[0, 10], [30, 0]], [100, 100])
    array([[0.9, 0.1],
           [0.3, 0.7]])
    """
    moves, people = flows_between(flows, population)
    staying = people - moves.sum(axis=1)
    if np.any(staying < 0):
        raise InputError(
            f"More people leave than live in row {listed(np.flatnonzero(staying < 0))} of the "
            "flows. Give the flows of one year, in the population's unit."
        )
    return np.asarray((moves + np.diag(staying)) / people[:, None])


def markov(transition: ArrayLike, steps: int | None = None) -> Floats:
    """Give a Markov chain's transition matrix over several years, ``P^steps``, or its limit.

    ``population @ markov(P)`` is the equilibrium. If every region can be reached from every other,
    all rows of the limit are alike and today's distribution is forgotten. A chain that cycles for
    ever gets its average over time.

    Parameters
    ----------
    transition
        ``P``, one year's probabilities, (origin, destination). Each row sums to 1.
    steps
        Years. Without it, the result is the limit.

    Returns
    -------
    numpy.ndarray
        The chance of being in each destination after `steps` years, (origin, destination).

    References
    ----------
    Barral Díaz (2022), *Modelado de fenómenos migratorios*.

    Examples
    --------
    >>> markov([[0.9, 0.1], [0.3, 0.7]])
    array([[0.75, 0.25],
           [0.75, 0.25]])
    """
    matrix = np.asarray(transition, dtype=np.float64)
    if matrix.ndim != 2 or len(matrix) != len(matrix.T):
        raise InputError(f"A transition matrix is square; this one has shape {matrix.shape}.")
    if not (np.all(matrix >= 0) and np.allclose(matrix.sum(axis=1), 1)):
        raise InputError(
            "Each row of a transition matrix holds chances that sum to 1. For counts of movers, "
            "call transition_matrix first."
        )
    if steps is None:
        return _limit(matrix)
    if steps < 0:
        raise InputError(f"The steps must be 0 or more; got {steps}.")
    return np.linalg.matrix_power(matrix, steps)


def mover_stayer(stayers: ArrayLike, transition: ArrayLike, steps: int | None = None) -> Floats:
    """Give the transition matrix of a population in which some people never move.

    It is ``S + (I - S) M^steps``, with the stayers' shares on the diagonal of ``S``.

    Parameters
    ----------
    stayers
        The share of each region's people who never move, or one share for all.
    transition
        ``M``, one year's probabilities for everyone else, (origin, destination).
    steps
        Years. Without it, the result is the limit.

    Returns
    -------
    numpy.ndarray
        The chance of being in each destination after `steps` years, (origin, destination).

    References
    ----------
    Blumen, Kogan and McCarthy (1955), as given by
    Barral Díaz (2022), *Modelado de fenómenos migratorios*.

    Examples
    --------
    >>> mover_stayer(0.5, [[0.9, 0.1], [0.3, 0.7]])[0]
    array([0.875, 0.125])
    """
    moving = markov(transition, steps)
    share = np.asarray(stayers, dtype=np.float64)
    if share.shape not in {(), (len(moving),)} or not np.all((share >= 0) & (share <= 1)):
        raise InputError("The stayers are one share from 0 to 1, or one such share a region.")
    return share * np.eye(len(moving)) + (1 - share)[..., None] * moving


def mcfarland(shares: ArrayLike, transitions: ArrayLike, steps: int | None = None) -> Floats:
    """Give the transition matrix of a population whose groups each follow their own chain.

    It is ``sum_c S_c P_c^steps``, with the shares of group ``c`` on the diagonal of ``S_c``.

    Parameters
    ----------
    shares
        Each group's part of each region's people at the start, (group, region). They sum to 1
        over groups.
    transitions
        One year's probabilities, (group, origin, destination).
    steps
        Years. Without it, the result is the limit.

    Returns
    -------
    numpy.ndarray
        The chance of being in each destination after `steps` years, (origin, destination).

    References
    ----------
    McFarland (1970), as given by Barral Díaz (2022), *Modelado de fenómenos migratorios*.

    Examples
    --------
    >>> settled, mobile = [[1, 0], [0, 1]], [[0.5, 0.5], [0.5, 0.5]]
    >>> mcfarland([[0.8, 0.8], [0.2, 0.2]], [settled, mobile], steps=1)[0]
    array([0.9, 0.1])
    """
    parts = np.asarray(shares, dtype=np.float64)
    matrices = np.asarray(transitions, dtype=np.float64)
    if matrices.ndim != 3 or parts.shape != matrices.shape[:2]:
        raise InputError(
            "McFarland's model needs shares by (group, region) and matrices by (group, origin, "
            f"destination); got shapes {parts.shape} and {matrices.shape}."
        )
    if not (np.all(parts >= 0) and np.allclose(parts.sum(axis=0), 1)):
        raise InputError("In every region the groups' shares must sum to 1.")
    return np.asarray(np.einsum("ci,cij->ij", parts, [markov(each, steps) for each in matrices]))


def _limit(matrix: Floats) -> Floats:
    """Solve each closed set of regions for its equilibrium, and the rest for where they end."""
    from scipy.sparse.csgraph import connected_components

    count, sets = connected_components(matrix > 0, connection="strong")
    limit = np.zeros_like(matrix)
    for label in range(count):
        inside = sets == label
        if not matrix[np.ix_(inside, ~inside)].any():
            # pi (I - P + 1) = 1 says both that pi P = pi and that pi sums to 1.
            system = np.eye(inside.sum()) - matrix[np.ix_(inside, inside)] + 1
            limit[np.ix_(inside, inside)] = np.linalg.solve(system.T, np.ones(inside.sum()))
    emptying = ~limit.any(axis=1)
    system = np.eye(emptying.sum()) - matrix[np.ix_(emptying, emptying)]
    limit[emptying] = np.linalg.solve(system, matrix[emptying] @ limit)
    return limit


@dataclass(frozen=True, eq=False)
class MasterEquation:
    """One person moves from `i` to `j` at the rate ``mobility[i, j] exp(u[j] - u[i])``.

    Attributes
    ----------
    utility
        ``u``, by region, with a mean of zero. Much of it is sheer size.
    mobility
        Symmetric, (region, region): how readily two regions exchange people.
    agglomeration
        The slope ``k`` of utility on ln(population). Above 0.5, moves favour large regions.
    attractiveness
        What size leaves unexplained, ``u - k ln(population)``, with a mean of zero. A region 0.05
        above another of its size receives ``exp(0.1)`` people from it for each that it sends.
    """

    utility: Floats
    mobility: Floats
    agglomeration: float
    attractiveness: Floats

    @property
    def rates(self) -> Floats:
        """Moves a person over the span of the fitted flows, (origin, destination)."""
        return self.mobility * np.exp(self.utility - self.utility[:, None])

    @property
    def equilibrium(self) -> Floats:
        """The shares at which each flow equals its counterflow, in proportion to ``exp(2 u)``."""
        weights: Floats = np.exp(2 * self.utility)
        return weights / float(weights.sum())


def master_equation(flows: ArrayLike, population: ArrayLike) -> MasterEquation:
    """Fit the master equation's utilities and mobilities to flows, by Poisson likelihood.

    A person moves from ``i`` to ``j`` at the rate ``mobility_ij exp(u_j - u_i)``, with a symmetric
    mobility. Mobility fixes how many people a pair exchanges, so the utilities ``u`` rest only on
    the direction that they take::

        logit(T_ij / (T_ij + T_ji)) = s_j - s_i,  where  s = 2 u - ln(population)

    That is a Bradley-Terry model, solved here by Newton's method.

    Parameters
    ----------
    flows
        Movers, (origin, destination). The diagonal is ignored.
    population
        Each region's people, above zero.

    Returns
    -------
    MasterEquation
        It has ``utility``, ``mobility``, ``agglomeration``, ``attractiveness``, ``rates`` and
        ``equilibrium``.

    References
    ----------
    Barral Díaz (2022), *Modelado de fenómenos migratorios*.

    Examples
    --------
    >>> master_equation([[0, 100], [300, 0]], [1000, 1000]).equilibrium.round(2)
    array([0.75, 0.25])
    """
    moves, people = flows_between(flows, population)
    exchanged = moves + moves.T
    strength = np.zeros(len(people))
    for _ in range(200):
        onward = (1 + np.tanh((strength - strength[:, None]) / 2)) / 2
        score = (moves - exchanged * onward).sum(axis=0) - _RIDGE * strength
        weight = exchanged * onward * onward.T
        step = np.linalg.solve(np.diag(weight.sum(axis=0) + _RIDGE) - weight, score)
        step -= step.mean()
        strength += step / max(1, np.abs(step).max())
        if np.abs(step).max() < 1e-10:
            break
    check_converged("the master equation's utilities", float(np.abs(step).max()), 1e-6)
    size = np.log(people) - np.log(people).mean()
    utility = (strength + size) / 2
    exposure = people[:, None] * np.exp(utility - utility[:, None])
    # Among regions of one size the slope cannot be seen; 0.5 is the one that favours none.
    slope = float(size @ utility / (size @ size)) if np.ptp(size) > 1e-9 else 0.5
    return MasterEquation(
        utility, exchanged / (exposure + exposure.T), slope, utility - slope * size
    )

"""The master equation of migration (Weidlich and Haag 1988; Barral 2022, section 2.4)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from regiopop.arrays import Floats
from regiopop.errors import InputError
from regiopop.migration.markov import flows_between
from regiopop.migration.nodes import Nodes
from regiopop.migration.protocol import Law, Parameters, Terms

# Worth a small fraction of one mover: it keeps finite a region that nobody enters or leaves.
_RIDGE = 0.01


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
    """Fit utilities and mobilities to (origin, destination) flows by Poisson likelihood.

    Mobility fixes how many people a pair exchanges, so utilities rest only on the direction that
    they take: ``logit(T_ij / (T_ij + T_ji)) = s_j - s_i`` with ``s = 2 u - ln(population)``. That
    is a Bradley-Terry model, solved here by Newton's method.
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
    size = np.log(people) - np.log(people).mean()
    utility = (strength + size) / 2
    exposure = people[:, None] * np.exp(utility - utility[:, None])
    # Among regions of one size the slope cannot be seen; 0.5 is the one that favours none.
    slope = float(size @ utility / (size @ size)) if np.ptp(size) > 1e-9 else 0.5
    return MasterEquation(
        utility, exchanged / (exposure + exposure.T), slope, utility - slope * size
    )


class MasterEquationLaw(Law):
    """``p_ij ∝ mobility_ij population_j^k exp(attractiveness_j)``: utility follows population."""

    def start(self, nodes: Nodes, flows: Floats | None, terms: Terms) -> Parameters:
        """Return the fitted parameters. Nothing is left for the shared fit to move."""
        if flows is None:
            raise InputError(
                "The law 'master-equation' needs observed flows. Give them, or choose another law."
            )
        fit = master_equation(flows, nodes.population)
        # The floor gives a destination to those who leave a region where nobody was seen to move.
        mobility = np.maximum(fit.mobility / fit.mobility.max(), 1e-9)
        arrays = {
            "utility": fit.utility,
            "attractiveness": fit.attractiveness,
            "mobility": mobility,
        }
        return Parameters({"population": fit.agglomeration}, arrays=arrays)

    def weights(
        self,
        parameters: Parameters,
        nodes: Nodes,
        population: Floats,
        terms: Terms,
    ) -> Floats:
        """Return the weights; the origin's own utility cancels out of each row."""
        arrays, precision = parameters.arrays, population.dtype
        utility = parameters.values["population"] * np.log(population)
        utility += arrays["attractiveness"].astype(precision)
        pull = np.exp(utility - utility.max(axis=-1, keepdims=True))
        weights: Floats = arrays["mobility"].astype(precision) * pull[..., None, :]
        return weights

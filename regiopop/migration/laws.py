"""The migration laws by name, and the two that take every pair's weight from observed flows."""

import numpy as np

from regiopop.arrays import Floats
from regiopop.errors import InputError, unknown
from regiopop.migration.gravity import Alonso, Gravity, Zipf
from regiopop.migration.markov import master_equation
from regiopop.migration.nodes import Nodes, row_shares
from regiopop.migration.radiation import GeneralizedRadiation, PublishedRadiation, Radiation
from regiopop.migration.terms import Law, Parameters, Terms


class Observed(Law):
    """``p_ij = T_ij / T_i`` of the fitting years, whatever the populations."""

    def start(self, nodes: Nodes, flows: Floats | None, terms: Terms) -> Parameters:
        """Return the shares. Where nobody was seen to leave, those of all movers stand in."""
        if flows is None:
            raise InputError(
                "The law 'observed' needs observed flows. Give them, or choose another law."
            )
        all_movers = flows.sum(axis=0) + row_shares(nodes.population)
        filled = np.where(flows.sum(axis=1, keepdims=True) > 0, flows, all_movers)
        np.fill_diagonal(filled, 0)
        return Parameters(arrays={"shares": row_shares(filled)})

    def weights(
        self, parameters: Parameters, nodes: Nodes, population: Floats, terms: Terms
    ) -> Floats:
        """Return the shares."""
        return parameters.arrays["shares"].astype(population.dtype)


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
        mass = np.exp(utility - utility.max(axis=-1, keepdims=True))
        weights: Floats = arrays["mobility"].astype(precision) * mass[..., None, :]
        return weights


DEFAULT_LAW = "generalized-radiation"
LAWS: dict[str, Law] = {
    DEFAULT_LAW: GeneralizedRadiation(),
    "published-radiation": PublishedRadiation(),
    "radiation": Radiation(),
    "gravity": Gravity("outflows"),
    "observed": Observed(),
    "gravity-unconstrained": Gravity("total"),
    "gravity-destination": Gravity("inflows"),
    "gravity-doubly": Gravity("both"),
    "zipf": Zipf(),
    "alonso": Alonso(),
    "master-equation": MasterEquationLaw(),
}

#: A projection knows who leaves, and asks a law only where they go.
PROJECTION_LAWS = tuple(name for name, law in LAWS.items() if law.constraint == "outflows")


def law_named(name: str) -> Law:
    """Return a law of the registry, or suggest the nearest name."""
    if name not in LAWS:
        raise unknown("law", name, LAWS)
    return LAWS[name]

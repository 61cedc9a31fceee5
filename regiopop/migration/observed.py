"""The naive law: movers keep to the shares that were observed."""

import numpy as np

from regiopop.arrays import Floats
from regiopop.errors import InputError
from regiopop.migration.nodes import Nodes
from regiopop.migration.protocol import Law, Parameters, Terms
from regiopop.migration.scaling import row_shares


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

"""The migration laws by name, and all but the radiation laws.

The gravity laws are Zipf's, Wilson's four families, and Alonso's, of which those are the corners.
All are ``T_ij ∝ V_i W_j F_ij``, where ``F``, the ease of moving, is made of pair terms. Two more
laws take every pair's weight from observed flows.
"""

from dataclasses import dataclass

import numpy as np

from regiopop.arrays import Floats
from regiopop.errors import InputError, check_converged, unknown
from regiopop.migration.markov import master_equation
from regiopop.migration.nodes import Nodes, row_shares
from regiopop.migration.radiation import GeneralizedRadiation, PublishedRadiation, Radiation
from regiopop.migration.terms import (
    FACTOR,
    PAIR,
    Constraint,
    Fit,
    Law,
    Parameters,
    Terms,
    attraction,
    pair_factor,
)

ORIGIN = "origin:"


class Zipf(Law):
    """``T_ij ∝ P_i P_j / d_ij``, with nothing to fit."""

    constraint = "total"

    def start(self, nodes: Nodes, flows: Floats | None, terms: Terms) -> Parameters:
        """Return the fixed exponent of distance."""
        return Parameters({PAIR + "distance": -1.0})

    def weights(self, fit: Fit, population: Floats) -> Floats:
        """Return the product of the populations."""
        return population[..., :, None] * population[..., None, :]


@dataclass
class Gravity(Law):
    """One of Wilson's families. A side whose totals are given has no parameters of its own."""

    constraint: Constraint = "outflows"
    takes_all_terms = True

    def start(self, nodes: Nodes, flows: Floats | None, terms: Terms) -> Parameters:
        """Return Zipf's values, or an exponential decay on the scale of the mean distance."""
        decay = -1.0 if terms.decay == "power" else -100 / float(nodes.distance_km.mean())
        values = {PAIR + "distance": decay}
        values |= {f"{side}population": 1.0 for side in self._sides}
        values |= {s + FACTOR + name: 0.0 for s in self._sides for name in terms.factors or ()}
        return Parameters(values, free=tuple(values))

    def weights(self, fit: Fit, population: Floats) -> Floats:
        """Return ``V_i W_j``."""
        weights = np.ones((1, 1), dtype=population.dtype)
        for side in self._sides:
            mass = attraction(fit, population, side)
            weights = weights * np.expand_dims(mass, -1 if side == ORIGIN else -2)
        return weights

    @property
    def _sides(self) -> tuple[str, ...]:
        sides = {"total": ("", ORIGIN), "outflows": ("",), "inflows": (ORIGIN,), "both": ()}
        return sides[self.constraint]


@dataclass
class Alonso(Gravity):
    """Alonso's theory of movements: totals respond to opportunity and to competition."""

    constraint: Constraint = "total"

    def start(self, nodes: Nodes, flows: Floats | None, terms: Terms) -> Parameters:
        """Return the unconstrained family's values, and responses halfway between the corners."""
        values = {"alpha": 0.5, "beta": 0.5, **super().start(nodes, flows, terms).values}
        return Parameters(values, free=tuple(values))

    def weights(self, fit: Fit, population: Floats) -> Floats:
        """Return ``A_i^(alpha - 1) V_i B_j^(beta - 1) W_j``."""
        return alonso_weights(
            attraction(fit, population, ORIGIN),
            attraction(fit, population),
            pair_factor(fit),
            fit.parameters.values["alpha"],
            fit.parameters.values["beta"],
        )


def alonso_weights(
    origin_mass: Floats, destination_mass: Floats, ease: Floats, alpha: float, beta: float
) -> Floats:
    """Return ``A_i^(alpha - 1) V_i B_j^(beta - 1) W_j``, up to a constant: flows over `ease`.

    ``A_i = sum_k B_k^(beta - 1) W_k F_ik`` and ``B_j = sum_k A_k^(alpha - 1) V_k F_kj``, solved in
    turn, with `origin_mass` V, `destination_mass` W and `ease` F (Alonso 1978). The exponents
    (1, 1), (0, 1), (1, 0) and (0, 0) give the unconstrained, origin-, destination- and doubly
    constrained families.
    """
    sending, receiving = origin_mass, destination_mass
    # Far outside the corners the turns need not converge, and more of them would not help.
    for _ in range(500 if abs((alpha - 1) * (beta - 1)) <= 1 else 20):
        sending = origin_mass * (receiving @ ease.T) ** (alpha - 1)
        sending = sending / sending.max(axis=-1, keepdims=True)
        before, receiving = receiving, destination_mass * (sending @ ease) ** (beta - 1)
        receiving = receiving / receiving.max(axis=-1, keepdims=True)
        if not (change := float(np.abs(receiving / before - 1).max())) > 1e-13:
            break
    check_converged("Alonso's balancing factors", change, 1e-6)
    return sending[..., :, None] * receiving[..., None, :]


class Observed(Law):
    """``p_ij = T_ij / T_i`` of the fitting years, whatever the populations."""

    def start(self, nodes: Nodes, flows: Floats | None, terms: Terms) -> Parameters:
        """Return the shares. Where nobody was seen to leave, those of all movers stand in."""
        flows = _required(flows, "observed")
        all_movers = flows.sum(axis=0) + row_shares(nodes.population)
        filled = np.where(flows.sum(axis=1, keepdims=True) > 0, flows, all_movers)
        np.fill_diagonal(filled, 0)
        return Parameters(arrays={"shares": row_shares(filled)})

    def weights(self, fit: Fit, population: Floats) -> Floats:
        """Return the shares."""
        return fit.parameters.arrays["shares"].astype(population.dtype)


class MasterEquationLaw(Law):
    """``p_ij ∝ mobility_ij population_j^k exp(attractiveness_j)``: utility follows population."""

    def start(self, nodes: Nodes, flows: Floats | None, terms: Terms) -> Parameters:
        """Return the fitted parameters. Nothing is left for the shared fit to move."""
        fit = master_equation(_required(flows, "master-equation"), nodes.population)
        # The floor gives a destination to those who leave a region where nobody was seen to move.
        mobility = np.maximum(fit.mobility / fit.mobility.max(), 1e-9)
        arrays = {
            "utility": fit.utility,
            "attractiveness": fit.attractiveness,
            "mobility": mobility,
        }
        return Parameters({"population": fit.agglomeration}, arrays=arrays)

    def weights(self, fit: Fit, population: Floats) -> Floats:
        """Return the weights; the origin's own utility cancels out of each row."""
        arrays, precision = fit.parameters.arrays, population.dtype
        utility = fit.parameters.values["population"] * np.log(population)
        utility += arrays["attractiveness"].astype(precision)
        mass = np.exp(utility - utility.max(axis=-1, keepdims=True))
        weights: Floats = arrays["mobility"].astype(precision) * mass[..., None, :]
        return weights


def _required(flows: Floats | None, law: str) -> Floats:
    if flows is None:
        raise InputError(f"The law {law!r} needs observed flows. Give them, or choose another law.")
    return flows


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

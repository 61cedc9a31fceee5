"""Pair terms: whatever makes one move likelier than another, beyond the pull of its destination.

Any law can take them. Each multiplies a pair's weight by ``exp(coefficient * term)``.
"""

from collections.abc import Mapping

import numpy as np

from regiopop.arrays import Floats
from regiopop.errors import InputError, unknown
from regiopop.migration.nodes import Nodes

DECAYS = ("power", "exponential")
_LIKENESS = "likeness:"


def pair_names(nodes: Nodes, factors: tuple[str, ...] | None = None) -> tuple[str, ...]:
    """Return the pair terms that these nodes allow, with all their factors or with `factors`."""
    factors = nodes.factor_names if factors is None else factors
    likenesses = (_LIKENESS + factor for factor in factors)
    return ("distance", *nodes.pairs, "distance_squared", *likenesses)


def pair_term(nodes: Nodes, name: str, decay: str = "power") -> Floats:
    """Return one term, (R, R).

    ``distance`` is ``ln(d / 100 km)`` for a power decay and ``d / 100 km`` for an exponential one;
    ``distance_squared`` lets the decay bend. ``likeness:NAME`` is the product of the two ends'
    z-scores of a factor: its coefficient is negative where unlike places exchange more people.
    """
    if name in nodes.pairs:
        return nodes.pairs[name]
    if name not in pair_names(nodes):
        raise unknown("pair term", name, pair_names(nodes))
    if name.startswith(_LIKENESS):
        scores = nodes.score(name.removeprefix(_LIKENESS), nodes.population)
        return np.outer(scores, scores)
    if decay not in DECAYS:
        raise unknown("decay", decay, DECAYS)
    distance = _log_distance(nodes) if decay == "power" else nodes.distance_km / 100
    return distance if name == "distance" else distance**2


def pair_factor(nodes: Nodes, coefficients: Mapping[str, float], decay: str = "power") -> Floats:
    """Return ``exp(sum(coefficient * term))``, (R, R), with a zero diagonal."""
    exponent = np.zeros((len(nodes.codes),) * 2)
    for name, coefficient in coefficients.items():
        exponent += coefficient * pair_term(nodes, name, decay)
    np.fill_diagonal(exponent, -np.inf)
    factor: Floats = np.exp(exponent - exponent.max())
    return factor


def _log_distance(nodes: Nodes) -> Floats:
    distance = nodes.distance_km / 100
    np.fill_diagonal(distance, 1)
    if distance.min() < 1e-8:
        first, second = np.unravel_index(distance.argmin(), distance.shape)
        raise InputError(
            f"{nodes.codes[first]} and {nodes.codes[second]} lie at one point, where a power of "
            "distance is infinite. Merge them, correct their coordinates, or use --decay "
            "exponential or --law radiation."
        )
    return np.log(distance)

"""What a migration law is made of: its parameters, its nodes' masses and its pair terms.

A pair term is whatever makes one move likelier than another, beyond the mass of its destination.
Any law can take them: each multiplies a pair's weight by ``exp(coefficient * term)``. Fitting,
anchoring and storage are likewise shared by all laws.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np

from regiopop.arrays import Floats
from regiopop.errors import InputError, unknown
from regiopop.migration.nodes import Nodes

Constraint = Literal["total", "outflows", "inflows", "both"]
Appeal = Floats | np.float32

FACTOR = "factor:"
PAIR = "pair:"

DECAYS = ("power", "exponential")
_LIKENESS = "likeness:"


@dataclass(frozen=True)
class Terms:
    """A user's choices within a law. None means the law's own choice.

    Attributes
    ----------
    factors, pairs
        The names of the factors and the pair terms to use.
    weights, normalisation
        Of the published index: a weight a factor, and ``logistic``, ``min-max`` or ``z-score``.
    decay
        Of the pair term ``distance``: ``power`` or ``exponential``.
    """

    factors: tuple[str, ...] | None = None
    pairs: tuple[str, ...] | None = None
    weights: Mapping[str, float] | None = None
    normalisation: str = "logistic"
    decay: str = "power"


@dataclass(frozen=True)
class Parameters:
    """A law's numbers.

    Attributes
    ----------
    values
        By name. A factor's name starts with ``factor:`` and a pair term's with ``pair:``.
    free
        The names that the Poisson fit may move.
    arrays
        Whatever else the law estimated, by region or by pair.
    """

    values: Mapping[str, float] = field(default_factory=dict)
    free: tuple[str, ...] = ()
    arrays: Mapping[str, Floats] = field(default_factory=dict)

    def named(self, prefix: str) -> dict[str, float]:
        """Return the values of one kind, without their prefix."""
        return {k.removeprefix(prefix): v for k, v in self.values.items() if k.startswith(prefix)}


@dataclass(frozen=True, eq=False)
class Fit:
    """What a law's weights depend on, apart from the populations. The factors are z-scores."""

    nodes: Nodes
    terms: Terms
    parameters: Parameters


class Law(Protocol):
    """A rule for where movers go. Subclass it to inherit the defaults."""

    #: The totals that the law is told and does not predict.
    constraint: Constraint = "outflows"
    #: Whether it takes every factor and pair term unless the user chooses.
    takes_all_terms: bool = False

    def start(self, nodes: Nodes, flows: Floats | None, terms: Terms) -> Parameters:
        """Return the parameters to use without flows, and to start the fit from with them."""

    def weights(self, fit: Fit, population: Floats) -> Floats:
        """Return weights that broadcast to (..., origin, destination), before any pair term.

        `population` has axes (..., R), and sets the precision. The diagonal is ignored, but must
        be finite.
        """

    def weights_with_appeal(self, fit: Fit, population: Floats, appeal: Appeal) -> Floats:
        """Return the weights when each region, (..., R), attracts `appeal` times as strongly."""
        weights = self.weights(fit, population)
        return np.asarray(weights * np.expand_dims(appeal, -2))


def attraction(fit: Fit, population: Floats, side: str = "") -> Floats:
    """Return ``U = population^theta exp(w . f)``, of axes (..., R), scaled to a greatest of 1."""
    index = fit.parameters.values[f"{side}population"] * np.log(population)
    weights = fit.parameters.named(side + FACTOR)
    terms = [weight * fit.nodes.score(name, population) for name, weight in weights.items()]
    index += sum(reversed(terms))  # density, the one with every axis, comes last
    index -= index.max(axis=-1, keepdims=True)
    # The floor keeps a region that has all but emptied within reach of single precision.
    mass: Floats = np.exp(np.maximum(index, -30))
    return mass


def pair_names(nodes: Nodes, factors: tuple[str, ...] | None = None) -> tuple[str, ...]:
    """Return the pair terms that these nodes allow, with all their factors or with `factors`."""
    factors = nodes.factor_names if factors is None else factors
    likenesses = (_LIKENESS + factor for factor in factors)
    return ("distance", *nodes.pairs, "distance_squared", *likenesses)


def pair_term(nodes: Nodes, name: str, decay: str = "power") -> Floats:
    """Return one term, (R, R).

    ``distance`` is ``ln(d / 100 km)`` for a power decay and ``d / 100 km`` for an exponential one;
    ``distance_squared`` lets the rate of decay change with distance. ``likeness:NAME`` is the
    product of the two ends' z-scores of a factor: its coefficient is negative where unlike places
    exchange more people.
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


def pair_factor(fit: Fit) -> Floats:
    """Return ``exp(sum(coefficient * term))``, (R, R), with a zero diagonal."""
    exponent = np.zeros((len(fit.nodes.codes),) * 2)
    for name, coefficient in fit.parameters.named(PAIR).items():
        exponent += coefficient * pair_term(fit.nodes, name, fit.terms.decay)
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

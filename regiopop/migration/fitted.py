"""A law with its parameters and its places: what a Model stores and the engine evaluates."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from regiopop.arrays import Floats
from regiopop.errors import InputError
from regiopop.migration.laws import law_named
from regiopop.migration.nodes import Nodes
from regiopop.migration.pairs import pair_factor
from regiopop.migration.poisson import balance
from regiopop.migration.protocol import PAIR, Parameters, Terms

FORMAT = 1


@dataclass(frozen=True, eq=False)
class FittedLaw:
    """One law, ready to use on one set of places.

    Attributes
    ----------
    name
        In the registry.
    nodes
        With z-scores for factors.
    terms, parameters
        What was chosen, and what was estimated.
    errors
        The standard error of each parameter that was estimated.
    dispersion
        Of the flows around the law, against Poisson's 1. None where nothing was estimated.
    anchor
        (R, R) multipliers that bring the law to the observed flows. None where there were none.
    notes
        What the user should know of the fit.
    """

    name: str
    nodes: Nodes
    terms: Terms
    parameters: Parameters
    errors: Mapping[str, float] = field(default_factory=dict)
    dispersion: float | None = None
    anchor: Floats | None = None
    notes: tuple[str, ...] = ()

    def probabilities(
        self, population: Floats, appeal: Floats | None = None, *, anchored: bool
    ) -> Floats:
        """Return where movers go, with axes (..., origin, destination) and rows that sum to 1.

        Parameters
        ----------
        population
            Axes (..., R). Single precision stays single. An emptied region counts as one person.
        appeal
            (R,) or (..., R), above zero. It multiplies a region's mass in the radiation laws,
            and every move's weight toward it in the others.
        anchored
            Whether to apply the anchor, where there is one.
        """
        population = np.maximum(population, np.float32(1))
        pairs = self._pair_factors[anchored].astype(population.dtype, copy=False)
        weights = self._own_weights(population, appeal) * pairs
        weights *= 1 / np.einsum("...j->...", weights)[..., None]
        shape = population.shape[:-1] + pairs.shape
        return weights if weights.ndim >= len(shape) else np.broadcast_to(weights, shape).copy()

    def flows(self, outflows: Floats, inflows: Floats, *, anchored: bool) -> Floats:
        """Return (R, R) flows at the nodes' populations, using the totals that the law is told."""
        weights = self._own_weights(self.nodes.population) * self._pair_factors[anchored]
        return balance(weights, outflows, inflows, law_named(self.name).constraint)

    def moved_to(self, nodes: Nodes) -> Self:
        """Return this law on the same places in another year.

        The bare law takes up the new populations and factors. The anchor takes up the difference,
        so that the anchored probabilities are there what they were here. A factor that the new
        nodes lack keeps its scores.
        """
        if nodes.codes != self.nodes.codes:
            raise InputError("A law can move only to the same places, in the same order.")
        nodes = nodes.standardised()
        factors = {name: nodes.factors.get(name, old) for name, old in self.nodes.factors.items()}
        moved = replace(self, nodes=replace(nodes, factors=factors, pairs=self.nodes.pairs))
        if self.anchor is None:
            return moved
        target = self.probabilities(self.nodes.population, anchored=True)
        bare = moved.probabilities(nodes.population, anchored=False)
        return replace(moved, anchor=np.divide(target, bare, np.ones_like(bare), where=bare > 0))

    def to_storage(self) -> tuple[dict[str, Any], dict[str, Floats]]:
        """Return what `json.dumps` can write, and plain arrays by name."""
        nodes = self.nodes
        description = {
            "format": FORMAT,
            "law": self.name,
            "codes": list(nodes.codes),
            "factors": list(nodes.factors),
            "pairs": list(nodes.pairs),
            "terms": asdict(self.terms),
            "parameters": dict(self.parameters.values),
            "errors": dict(self.errors),
            "dispersion": self.dispersion,
            "notes": list(self.notes),
        }
        arrays = {
            "population": nodes.population,
            "lat": nodes.lat,
            "lon": nodes.lon,
            "area_km2": nodes.area_km2,
            "anchor": self.anchor,
            **{f"factor_{k}": values for k, values in enumerate(nodes.factors.values())},
            **{f"pair_{k}": values for k, values in enumerate(nodes.pairs.values())},
            **{f"own_{name}": values for name, values in self.parameters.arrays.items()},
        }
        return description, {name: array for name, array in arrays.items() if array is not None}

    @classmethod
    def from_storage(cls, description: Mapping[str, Any], arrays: Mapping[str, Floats]) -> Self:
        """Rebuild a law from the two parts that `to_storage` gave."""
        if description["format"] > FORMAT:
            raise InputError(
                f"The law {description['law']!r} was stored by a newer regiopop. Upgrade regiopop."
            )
        nodes = Nodes(
            tuple(description["codes"]),
            arrays["population"],
            arrays["lat"],
            arrays["lon"],
            arrays.get("area_km2"),
            {name: arrays[f"factor_{k}"] for k, name in enumerate(description["factors"])},
            {name: arrays[f"pair_{k}"] for k, name in enumerate(description["pairs"])},
            is_standardised=True,
        )
        terms = dict(description["terms"])
        terms.update(factors=tuple(terms["factors"]), pairs=tuple(terms["pairs"]))
        own = {k.removeprefix("own_"): arrays[k] for k in arrays if k.startswith("own_")}
        return cls(
            description["law"],
            nodes,
            Terms(**terms),
            Parameters(description["parameters"], tuple(description["errors"]), own),
            description["errors"],
            description["dispersion"],
            arrays.get("anchor"),
            tuple(description["notes"]),
        )

    def _own_weights(self, population: Floats, appeal: Floats | None = None) -> Floats:
        law, arguments = law_named(self.name), (self.parameters, self.nodes, population, self.terms)
        if appeal is None:
            return law.weights(*arguments)
        return law.weights_with_appeal(*arguments, appeal.astype(population.dtype))

    @cached_property
    def _pair_factors(self) -> tuple[Floats, Floats]:
        """What no population changes: unanchored, and anchored."""
        bare = pair_factor(self.nodes, self.parameters.named(PAIR), self.terms.decay)
        return bare, bare if self.anchor is None else bare * self.anchor

"""Fitting a migration law to observed flows, and the fitted law that results."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import fit_margins, ratio
from regiopop.errors import ConvergenceWarning, InputError, listed, unknown
from regiopop.migration.destinations import arrivals
from regiopop.migration.laws import DEFAULT_LAW, Alonso, law_named
from regiopop.migration.markov import flows_between
from regiopop.migration.nodes import Nodes
from regiopop.migration.poisson import balance, fit_poisson
from regiopop.migration.terms import (
    PAIR,
    Fit,
    Terms,
    pair_factor,
    pair_names,
    pair_term,
)

ANCHOR_MOVERS = 50.0
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class FittedLaw(Fit):
    """One law, ready to use on one set of places.

    Attributes
    ----------
    name
        In the registry.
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
        pairs = self.pair_factors[anchored].astype(population.dtype, copy=False)
        weights = self._own_weights(population, appeal) * pairs
        weights *= 1 / np.einsum("...j->...", weights)[..., None]
        shape = population.shape[:-1] + pairs.shape
        return weights if weights.ndim >= len(shape) else np.broadcast_to(weights, shape).copy()

    def flows(self, outflows: Floats, inflows: Floats, *, anchored: bool) -> Floats:
        """Return (R, R) flows at the nodes' populations, using the totals that the law is told."""
        weights = self._own_weights(self.nodes.population) * self.pair_factors[anchored]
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

    def _own_weights(self, population: Floats, appeal: Floats | None = None) -> Floats:
        law = law_named(self.name)
        if appeal is None:
            return law.weights(self, population)
        return law.weights_with_appeal(self, population, appeal.astype(population.dtype))

    @cached_property
    def pair_factors(self) -> tuple[Floats, Floats]:
        """What no population changes: unanchored, and anchored."""
        bare = pair_factor(self)
        return bare, bare if self.anchor is None else bare * self.anchor


def fit_law(
    name: str, nodes: Nodes, flows: Floats | None = None, terms: Terms | None = None
) -> FittedLaw:
    """Fit a law by Poisson likelihood, and work out its anchor.

    Parameters
    ----------
    name
        In `laws.LAWS`.
    nodes
        The places, as they were in the fitting years.
    flows
        Movers, summed over the fitting years, with axes (origin, destination). The diagonal is
        ignored. Without flows the law keeps its default parameters, and has no anchor.
    terms
        The user's choices.

    Notes
    -----
    The anchor is ``(observed + k) / (modelled + k)`` with k = 50 movers, so a large flow is taken
    as it was seen, and a small one mostly from the law.
    """
    law = law_named(name)
    nodes = nodes.standardised()
    if flows is not None:
        flows, _ = flows_between(flows, nodes.population, nodes.codes)
        if not flows.any():
            raise InputError(
                "The fitting years hold no move between two places. Choose other years."
            )
    terms = _settled(terms or Terms(), nodes, takes_all=law.takes_all_terms and flows is not None)
    start = law.start(nodes, flows, terms)
    added = {PAIR + pair: 0.0 for pair in terms.pairs or () if PAIR + pair not in start.values}
    start = replace(start, values={**start.values, **added}, free=(*start.free, *added))
    fitted = FittedLaw(nodes, terms, start, name)
    if flows is None:
        fitted.probabilities(nodes.population, anchored=False)  # to refuse now, and not later
        notes = ("There are no observed flows: the parameters are defaults.",) if start.free else ()
        return replace(fitted, notes=notes)
    if start.free:
        fitted = _estimated(fitted, flows)
    modelled = fitted.flows(flows.sum(axis=1), flows.sum(axis=0), anchored=False)
    return replace(fitted, anchor=(flows + ANCHOR_MOVERS) / (modelled + ANCHOR_MOVERS))


def _settled(terms: Terms, nodes: Nodes, *, takes_all: bool) -> Terms:
    """Spell out the factors and pair terms that the user left to the law."""
    factors, pairs = terms.factors, terms.pairs
    if factors is None:
        factors = nodes.factor_names if takes_all else ()
    if pairs is None:
        pairs = pair_names(nodes, factors) if takes_all else ()
    for factor in factors:
        if factor not in nodes.factor_names:
            raise unknown("factor", factor, nodes.factor_names or ["(the nodes have none)"])
    return replace(terms, factors=factors, pairs=pairs)


def _estimated(start: FittedLaw, flows: Floats) -> FittedLaw:
    law, nodes, terms = law_named(start.name), start.nodes, start.terms
    free = start.parameters.free
    pairs = {
        PAIR + name: pair_term(nodes, name, terms.decay) for name in start.parameters.named(PAIR)
    }

    def named(vector: Floats) -> dict[str, float]:
        return {**start.parameters.values, **dict(zip(free, vector.tolist(), strict=True))}

    def own_weights(vector: Floats) -> Floats:
        parameters = replace(start.parameters, values=named(vector))
        return law.weights(Fit(nodes, terms, parameters), nodes.population)

    def weights(vector: Floats) -> Floats:
        values = named(vector)
        exponent = sum((values[name] * term for name, term in pairs.items()), np.zeros_like(flows))
        np.fill_diagonal(exponent, -np.inf)
        product: Floats = own_weights(vector) * np.exp(exponent - exponent.max())
        return product

    def slopes(vector: Floats) -> Floats:
        result = np.empty((len(free), *flows.shape))
        for slope, name, step in zip(result, free, _STEP * np.eye(len(free)), strict=True):
            slope[:] = pairs.get(name, 0)
            # Alonso's balancing factors are the only weights that depend on the pair terms.
            if name not in pairs or isinstance(law, Alonso):
                up, down = (np.maximum(own_weights(vector + s), 1e-300) for s in (step, -step))
                slope[:] += np.log(up / down) / (2 * _STEP)
        return result

    vector = np.array([start.parameters.values[name] for name in free])
    # Trial parameters need not balance. `fit_law` balances the final ones again, and that warns.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        estimate = fit_poisson(weights, slopes, vector, flows, law.constraint)
    errors = {k: float(e) for k, e in zip(free, estimate.errors, strict=True) if np.isfinite(e)}
    notes = []
    if held := [name for name in free if name not in errors]:
        notes.append(f"Not estimated (too few flows, or other terms say the same): {listed(held)}.")
    if not estimate.has_converged:
        notes.append("The fit did not settle, so do not trust its parameters. Try fewer terms.")
    return replace(
        start,
        parameters=replace(start.parameters, values=named(estimate.values), free=tuple(errors)),
        errors=errors,
        dispersion=estimate.dispersion,
        notes=tuple(notes),
    )


def law_factors(
    laws: Mapping[str, FittedLaw], population: Floats, departures: Floats, attractiveness: Floats
) -> dict[str, Floats]:
    """Find the balancing factors that give each other anchored law the default law's arrivals.

    `departures` and `attractiveness` are (region, sex, cohort); the rest is by region.
    """
    if DEFAULT_LAW not in laws:
        return {}
    movers, weights = (each.reshape(len(population), -1) for each in (departures, attractiveness))
    chances = {name: law.probabilities(population, anchored=True) for name, law in laws.items()}
    wanted = arrivals(movers, chances.pop(DEFAULT_LAW), weights).sum(axis=1)

    def balanced(name: str, own: Floats) -> Floats:
        def scaled(factors: Floats) -> Floats:
            return factors * ratio(wanted, arrivals(movers, own * factors, weights).sum(axis=1), 1)

        what = f"the law {name!r} to the regions' arrivals"
        return fit_margins(np.ones(len(wanted)), scaled, what=what, rounds=50, tolerance=1e-3)

    return {name: balanced(name, own) for name, own in chances.items()}

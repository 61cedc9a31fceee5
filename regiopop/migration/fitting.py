"""Fitting any law of the registry to places and flows, and anchoring it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import fit_margins, ratio
from regiopop.errors import InputError, listed, unknown
from regiopop.migration.destinations import arrivals
from regiopop.migration.fitted import FittedLaw
from regiopop.migration.gravity import Alonso
from regiopop.migration.laws import DEFAULT_LAW, law_named
from regiopop.migration.nodes import Nodes
from regiopop.migration.pairs import pair_names, pair_term
from regiopop.migration.poisson import fit_poisson
from regiopop.migration.protocol import PAIR, Terms

ANCHOR_MOVERS = 50.0
_STEP = 1e-5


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
    flows = None if flows is None else _checked_flows(flows, nodes)
    terms = _settled(terms or Terms(), nodes, takes_all=law.takes_all_terms and flows is not None)
    start = law.start(nodes, flows, terms)
    added = {PAIR + pair: 0.0 for pair in terms.pairs or () if PAIR + pair not in start.values}
    start = replace(start, values={**start.values, **added}, free=(*start.free, *added))
    fitted = FittedLaw(name, nodes, terms, start)
    if flows is None:
        fitted.probabilities(nodes.population, anchored=False)  # to refuse now, and not later
        notes = ("There are no observed flows: the parameters are defaults.",) if start.free else ()
        return replace(fitted, notes=notes)
    if start.free:
        fitted = _estimated(fitted, flows)
    modelled = fitted.flows(flows.sum(axis=1), flows.sum(axis=0), anchored=False)
    return replace(fitted, anchor=(flows + ANCHOR_MOVERS) / (modelled + ANCHOR_MOVERS))


def _checked_flows(flows: Floats, nodes: Nodes) -> Floats:
    flows = np.array(flows, dtype=float)
    if flows.shape != (len(nodes.codes),) * 2:
        raise InputError(f"{len(nodes.codes)} places cannot have flows of shape {flows.shape}.")
    np.fill_diagonal(flows, 0)
    if len(wrong := np.argwhere(~(np.isfinite(flows) & (flows >= 0)))):
        pairs = listed(f"{nodes.codes[i]} to {nodes.codes[j]}" for i, j in wrong)
        raise InputError(f"Flows must be numbers of zero or more, and are not from {pairs}.")
    if not flows.any():
        raise InputError("The fitting years hold no move between two places. Choose other years.")
    return flows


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
        return law.weights(parameters, nodes, nodes.population, terms)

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

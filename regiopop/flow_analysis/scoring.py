"""Fitting migration laws on some years and scoring them on another.

Flows, modelled or observed, have axes (origin, destination).
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from regiopop.arrays import Floats
from regiopop.errors import InputError
from regiopop.flow_analysis.inputs import FlowData
from regiopop.flow_analysis.observed import ObservedFlows
from regiopop.migration.fitting import FittedLaw, fit_law
from regiopop.migration.laws import DEFAULT_LAW, LAWS, law_named
from regiopop.migration.nodes import row_shares
from regiopop.migration.terms import Terms

ASSUMED_RATE = 0.01
_PLAIN = Terms(factors=(), pairs=())
_VARIANTS = {
    "generalized-radiation-plain": (DEFAULT_LAW, _PLAIN),
    "gravity-plain": ("gravity", _PLAIN),
    "gravity-exponential-plain": ("gravity", replace(_PLAIN, decay="exponential")),
}


@dataclass(frozen=True, eq=False)
class FlowResult:
    """The chosen law and its flows, and the tables of every method that was tried.

    `scores` has method, given, measure, distance_km and value, the best CPC first. `parameters`
    has method, parameter, estimate and standard_error.
    """

    data: FlowData
    method: str
    law: FittedLaw
    flows: Floats
    scores: pd.DataFrame
    parameters: pd.DataFrame
    notes: tuple[str, ...]


def evaluate_flows(data: FlowData, law: str | None, terms: Terms, *, anchor: bool) -> FlowResult:
    """Fit and score one law, or with None every law and the baselines.

    Without observed flows nothing is fitted or scored: the law runs on its default parameters.
    """
    observed, name = data.observed, law or DEFAULT_LAW
    check_choices(law, terms, anchor=anchor, has_flows=observed is not None)
    chosen = fit_law(name, data.nodes, observed.fitting if observed else None, terms)
    method = label_of(name, anchored=anchor)
    notes = [*data.notes, *chosen.notes]
    if observed is None:
        outflows = data.outflows
        if outflows is None:
            outflows = ASSUMED_RATE * data.nodes.population
            notes.append(
                f"No outflows are known, so {ASSUMED_RATE:.0%} of each place is assumed to leave. "
                "Give the nodes an outflow column, or give --observed."
            )
        flows = chosen.flows(outflows, outflows, anchored=False)
        parameters = parameter_table(method, chosen)
        return FlowResult(data, method, chosen, flows, _score_table([]), parameters, tuple(notes))

    scorer = _Scorer(data, observed)
    flows = scorer.add_law(name, chosen, anchored=anchor)
    if law is None:
        scorer.add_law(name, chosen, anchored=not anchor)
        others = {each: (each, terms) for each in LAWS if each != name} | _VARIANTS
        for label, (each, choices) in others.items():
            try:
                fitted = fit_law(each, data.nodes, observed.fitting, choices)
            except InputError as error:
                if each == "published-radiation" and _has_index_choices(terms):
                    raise
                notes.append(f"Left out {label}. {error}")
                continue
            notes += [f"{label}: {note}" for note in fitted.notes if note not in chosen.notes]
            scorer.add_law(label, fitted, anchored=anchor and each != "observed")
        scorer.add_baselines()
    tables = _score_table(scorer.scores), _parameter_table(scorer.parameters)
    return FlowResult(data, method, chosen, flows, *tables, tuple(notes))


def check_choices(law: str | None, terms: Terms, *, anchor: bool, has_flows: bool) -> None:
    """Refuse a choice that would change nothing."""
    rule = law_named(law or DEFAULT_LAW)
    if not has_flows:
        if anchor or terms.factors or terms.pairs:
            raise InputError("--anchor, --factors and --pairs need flows to fit: give --observed.")
        if rule.constraint in {"inflows", "both"}:
            raise InputError(f"{law} needs each place's inflow: give --observed.")
    is_published = law == "published-radiation" or (law is None and has_flows)
    if not is_published and _has_index_choices(terms):
        raise InputError("--weight and --normalisation belong to --law published-radiation.")
    if terms.factors and not rule.takes_all_terms:
        cure = "Use --weight NAME=NUMBER" if is_published else f"Try --law {DEFAULT_LAW}"
        raise InputError(f"{law} fits no factors. {cure}.")
    has_distance = (law or "").startswith(("gravity", "zipf", "alonso")) or (
        has_flows and rule.takes_all_terms if terms.pairs is None else "distance" in terms.pairs
    )
    if terms.decay != Terms.decay and not has_distance:
        raise InputError("--decay needs a term for distance: add --pairs distance.")


def _has_index_choices(terms: Terms) -> bool:
    return bool(terms.weights) or terms.normalisation != Terms.normalisation


class _Scorer:
    """Collects the rows of each method in turn, so that only one matrix of flows is held."""

    def __init__(self, data: FlowData, observed: ObservedFlows) -> None:
        self.nodes, self.observed = data.nodes, observed
        self.limits = distance_bands(self.nodes.distance_km, observed.test)
        self.scores: list[tuple[str, str, str, str, float]] = []
        self.parameters: list[tuple[str, str, float, float]] = []

    def add_law(self, label: str, law: FittedLaw, *, anchored: bool) -> Floats:
        test, label = self.observed.test, label_of(label, anchored=anchored)
        flows = law.flows(test.sum(axis=1), test.sum(axis=0), anchored=anchored)
        self._add(label, law_named(law.name).constraint, flows)
        self.parameters += _parameters(label, law)
        return flows

    def add_baselines(self) -> None:
        test, population = self.observed.test, self.nodes.population
        outflows = test.sum(axis=1, keepdims=True)
        by_size = row_shares(population * (1 - np.eye(len(test))))
        self._add("by-population", "outflows", by_size * outflows)
        if len(self.observed.fit_years) > 1 and self.observed.latest.any():
            last = fit_law("observed", self.nodes, self.observed.latest)
            self.add_law("last-year", last, anchored=False)
        error = net_error(np.zeros_like(test), test, population)
        self.scores.append(("no-net-migration", "nothing", "net_error", "all", error))

    def _add(self, method: str, given: str, flows: Floats) -> None:
        test, nodes = self.observed.test, self.nodes
        rows = [("cpc", "all", cpc(flows, test))]
        if given != "both":  # which is told every net migration
            rows.append(("net_error", "all", net_error(flows, test, nodes.population)))
            rows.append(("net_sign", "all", net_sign(flows, test)))
        limits = [f"{limit:g}" for limit in (0, *self.limits)]
        bands = [*(f"{low}-{high}" for low, high in pairwise(limits)), f"{limits[-1]}+"]
        errors = distance_errors(flows, test, nodes.distance_km, self.limits).tolist()
        rows += [("distance_error", *pair) for pair in zip(bands, errors, strict=True)]
        self.scores += [(method, given, *row) for row in rows]


def label_of(name: str, *, anchored: bool) -> str:
    """Name a method as the tables do."""
    return f"{name}-anchored" if anchored else name


def parameter_table(method: str, law: FittedLaw) -> pd.DataFrame:
    """List one law's parameters."""
    return _parameter_table(_parameters(method, law))


def _parameters(method: str, law: FittedLaw) -> list[tuple[str, str, float, float]]:
    values = dict(law.parameters.values)
    if law.dispersion is not None:
        values["dispersion"] = law.dispersion
    return [(method, name, value, law.errors.get(name, np.nan)) for name, value in values.items()]


def _parameter_table(rows: list[tuple[str, str, float, float]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["method", "parameter", "estimate", "standard_error"])


def _score_table(rows: list[tuple[str, str, str, str, float]]) -> pd.DataFrame:
    cpc = {method: value for method, _, measure, _, value in rows if measure == "cpc"}
    ranked = sorted(rows, key=lambda row: -cpc.get(row[0], 0))
    return pd.DataFrame(ranked, columns=["method", "given", "measure", "distance_km", "value"])


def cpc(modelled: Floats, observed: Floats) -> float:
    """Return the common part of commuters, ``2 sum(min(a, b)) / (sum(a) + sum(b))``.

    With equal totals it is the share of movers put on the right pair. Some call it the Sørensen
    index; others give that name to the mean of the ratio over pairs, which is another score.

    >>> cpc(np.array([[0, 90], [10, 0]]), np.array([[0, 70], [30, 0]]))
    0.8
    """
    return float(2 * np.minimum(modelled, observed).sum() / (modelled.sum() + observed.sum()))


def net_migration(flows: Floats) -> Floats:
    """Return each place's arrivals less its departures."""
    net: Floats = flows.sum(axis=0) - flows.sum(axis=1)
    return net


def net_error(modelled: Floats, observed: Floats, population: Floats) -> float:
    """Return the mean absolute error of the places' net migration, per 1,000 people."""
    return float(1000 * np.mean(np.abs(net_migration(modelled - observed)) / population))


def net_sign(modelled: Floats, observed: Floats) -> float:
    """Return the percentage of places rightly said to gain, or to lose."""
    signs = [np.sign(net_migration(flows).round(6)) for flows in (modelled, observed)]
    return float(100 * np.mean(signs[0] == signs[1]))


def distance_bands(distance_km: Floats, observed: Floats) -> Floats:
    """Return round limits, in km, that cut the observed moves into about four equal parts."""
    distance, movers = distance_km[observed > 0], observed[observed > 0]
    quartiles = np.quantile(distance, [0.25, 0.5, 0.75], weights=movers, method="inverted_cdf")
    limits = np.unique([float(f"{limit:.1g}") for limit in quartiles])
    # Keep a limit only if some move lies between it and the one before, and some move beyond it.
    moves = np.bincount(np.digitize(distance, limits), minlength=len(limits) + 1)
    kept: Floats = limits[(moves[:-1] > 0) & (limits <= distance.max())]
    return kept


def distance_errors(
    modelled: Floats, observed: Floats, distance_km: Floats, limits: Floats
) -> Floats:
    """Return by how many percent the modelled moves of each band exceed the observed ones."""
    band = np.digitize(distance_km, limits).ravel()
    ours, seen = (np.bincount(band, flows.ravel()) for flows in (modelled, observed))
    errors: Floats = 100 * (ours - seen) / np.where(seen > 0, seen, np.nan)
    return errors

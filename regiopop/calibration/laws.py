"""Fitting the laws that say where movers between regions go."""

from dataclasses import replace

from regiopop.calibration.evidence import Evidence
from regiopop.calibration.moves import InternalMoves
from regiopop.calibration.people import People
from regiopop.demography.cohorts import cohort_sizes
from regiopop.errors import InputError
from regiopop.migration.fitting import FittedLaw, fit_law, law_factors
from regiopop.migration.laws import DEFAULT_LAW
from regiopop.model.model import InternalMigration, Model, level_in
from regiopop.study.observations import study_nodes


def fit_laws(
    evidence: Evidence, people: People, moves: InternalMoves, names: tuple[str, ...]
) -> dict[str, FittedLaw]:
    """Fit laws to the flows, with the regions as they then were, and bring them to the launch.

    A law other than the default that this study cannot support is left out, with a note.
    """
    if len(evidence.codes) < 2:
        return {}
    observations = evidence.observations
    at_launch, gaps = study_nodes(observations, evidence.launch - 1, people.totals[-1])
    nodes, flows, years = at_launch, moves.flows, moves.flow_years
    if flows is not None:
        last = years.nonzero()[0][-1]
        nodes, gaps = study_nodes(observations, int(evidence.years[last]), people.totals[last])
    laws = {}
    for name in names:
        try:
            laws[name] = fit_law(name, nodes, flows).moved_to(at_launch)
        except InputError:
            if name == DEFAULT_LAW:
                raise
    if lacking := [name for name in names if name not in laws]:
        method = f"This study lacks the flows or the factors for: {', '.join(lacking)}."
        evidence.note("Other laws", method, fallback=True)
    if DEFAULT_LAW not in laws:
        return laws
    if flows is None:
        method = "There are no flows: the generalized radiation law has its default parameters."
        evidence.note("Destinations", method, fallback=True)
        return laws
    law = laws[DEFAULT_LAW]
    factors = ", ".join(
        name.replace("_", " ") for name in ("population", *(law.terms.factors or ()))
    )
    method = (
        f"The generalized radiation law, with {factors} and {len(law.terms.pairs or ())} terms for "
        f"pairs of regions, fitted to the flows of {evidence.span(years)} and anchored on them."
    )
    evidence.note(
        "Destinations",
        " ".join([method, *gaps, *law.notes]),
        observations.table("flows", "origin", "destination"),
        *(observations.table("factors", "region", series=f) for f in law.nodes.factors),
    )
    return laws


def with_laws(model: Model, others: dict[str, FittedLaw]) -> InternalMigration:
    """Add other laws, each balanced so that at launch it gives the default law's arrivals."""
    internal, abroad = model.migration, model.international
    laws = internal.laws | others
    rates, factors = (
        level_in(0, levels, internal.persistence)
        for levels in (internal.out_migration_rates, internal.balancing_factors)
    )
    at_risk = cohort_sizes(model.population) + abroad.immigrants * abroad.immigrant_shares[0] / 2
    totals, departures = model.population.sum(axis=(1, 2, 3)), (rates * at_risk).sum(axis=1)
    found = law_factors(laws, totals, departures, internal.attractiveness * factors[:, None, None])
    return replace(internal, laws=laws, law_factors=found)

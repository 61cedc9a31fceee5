"""What was observed of gross moves: how many, between which regions, and at what ages."""

from dataclasses import dataclass

import numpy as np

from regiopop.arrays import Floats, Mask
from regiopop.calibration.evidence import Evidence, first_known, is_known, linked
from regiopop.calibration.people import People
from regiopop.demography import standards
from regiopop.demography.ages import smooth, smooth_ratio
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import events_by_cohort
from regiopop.study.observations import Table, flow_matrix


def national_counts(evidence: Evidence, quantity: str) -> Floats:
    """Give the country's yearly count: each year from the first table that has it."""
    tables = evidence.national(quantity)
    return first_known(map(evidence.events, tables), (len(evidence.years) - 1,))


def age_rates(
    evidence: Evidence, people: People, quantity: str, otherwise: Floats | None = None
) -> Floats:
    """Give the country's relative rates of moving by (sex, cohort).

    The study's first table has the last word. Where it has age groups, later and finer tables,
    or else a model schedule, give the shape within them.
    """
    part = {"movers": "moves between regions"}.get(quantity, quantity)
    exposure = people.exposure.sum(axis=1)
    rates = np.tile(standards.migration_rates(), (2, 1))
    tables = evidence.national(quantity, "sex", "age") or evidence.national(quantity, "age")
    used: list[Table] = []
    for table in reversed(tables):
        groups = evidence.groups(table)[:-1]
        known = is_known(groups.values)
        if not np.nansum(groups.values[known]):
            continue
        years = evidence.latest(known, 3, evidence.settings.unusual_move_years)
        lived = exposure[years] if "sex" in table.by else exposure[years].sum(axis=1)
        template = lived * (rates if "sex" in table.by else rates.mean(axis=0))
        movers = groups[years].split(template).sum(axis=0)
        rates = smooth_ratio(movers, lived.sum(axis=0), 0.75) * np.ones((2, 1))
        used.insert(0, table)
    if not used:
        stand_in = "a model schedule (Rogers and Castro)" if otherwise is None else "immigrants'"
        method = f"There are no movers by age: {stand_in}, corrected by the cohort accounts."
        evidence.note(f"Ages of {part}", method, fallback=True)
        if otherwise is not None:
            return otherwise
    else:
        method = "The country's smoothed rates in the last three usual years of each table."
        evidence.note(f"Ages of {part}", method, *used)
    lived = exposure[-1] + 1e-9
    by_cohort = events_by_cohort(rates * lived) / events_by_cohort(lived)
    by_cohort[:, 0] /= 2  # The newborn are there for half the year.
    by_cohort = np.maximum(smooth(by_cohort, 0.5), 1e-4 * by_cohort.max())
    return np.asarray(by_cohort / np.average(by_cohort, weights=lived))


@dataclass(frozen=True, eq=False)
class InternalMoves:
    """Moves between regions, all brought to the level of the study's first series.

    Attributes
    ----------
    movers
        (year,)
    net
        (year, region)
    flows, flow_years
        (origin, destination) in the last three usual years of the first table of pairs, at its own
        level; and which years those are.
    scale
        By series: (year,) what brings it to the level of the first.
    """

    movers: Floats
    net: Floats
    flows: Floats | None
    flow_years: Mask
    scale: dict[str, Floats]


def internal_moves(evidence: Evidence) -> InternalMoves:
    """Link the series of movers by their ratios in the years that they share."""
    observations = evidence.observations
    years = len(evidence.years) - 1
    counts = [(table.series, evidence.events(table)) for table in evidence.national("movers")]
    nets = [(t.series, evidence.events(t)) for t in observations.tables("net_internal", "region")]
    flows, flow_years = None, np.zeros(years, bool)
    for table in observations.tables("flows", "origin", "destination"):
        leaving, coming = (_by_end(evidence, table, end) for end in ("origin", "destination"))
        known = leaving.sum(axis=1) > 0
        counts.append((table.series, np.where(known, leaving.sum(axis=1), np.nan)))
        nets.append((table.series, np.where(known[:, None], coming - leaving, np.nan)))
        if flows is None and known.any():
            flow_years = evidence.latest(known, 3, evidence.settings.unusual_move_years)
            chosen = evidence.years[:-1][flow_years].tolist()
            flows = flow_matrix(table.frame, tuple(evidence.codes), chosen).astype(float)
    logs = [np.log(np.where(count > 0, count, np.nan)) for _, count in counts]
    movers = np.exp(linked(logs)) if logs else np.full(years, np.nan)
    scale = {series: np.nan_to_num(ratio(movers, count, 1), nan=1) for series, count in counts}
    scaled = (net * scale.get(series, np.ones(years))[:, None] for series, net in nets)
    net = first_known(scaled, (years, len(evidence.codes)))
    return InternalMoves(movers, net, flows, flow_years, scale)


def _by_end(evidence: Evidence, flows: Table, end: str) -> Floats:
    """Sum flows to (year, region), by their origin or their destination."""
    sums = flows.frame.groupby(["year", end], as_index=False)["value"].sum()
    return np.nan_to_num(evidence.events(Table(flows.series, flows.source, (end,), sums)))


def internal_net_by_age(evidence: Evidence, moves: InternalMoves, lived: Floats) -> Floats | None:
    """Give net movers between regions by (year, region, sex, cohort), where a table has them."""
    table = evidence.observations.table("net_internal", "region", "sex", "age")
    if table is None or not is_known((groups := evidence.groups(table)[:-1]).values).any():
        return None
    weights = lived * standards.migration_rates() + 1e-6
    net = events_by_cohort(groups.values * weights / groups.sums(weights))
    return net * moves.scale.get(table.series, np.ones(len(net)))[:, None, None, None]

"""Internal migration: what was observed, the laws of destinations, and the launch year's flows.

The flows are adjusted to each region's expected balance, in all and at each age.
"""

from dataclasses import dataclass, replace

import numpy as np

from regiopop.arrays import Floats, Mask
from regiopop.calibration.accounts import Accounts, at_level, net_rates
from regiopop.calibration.data import TOLERANCE, CalibrationData
from regiopop.calibration.missing import first_known, is_known, linked, only_in, paired_sums
from regiopop.calibration.net_migration import NetMigration
from regiopop.calibration.population import PastPopulation
from regiopop.demography import standards
from regiopop.demography.balancing import fit_margins, ratio, to_balance
from regiopop.demography.cohorts import cohort_sizes, events_by_cohort
from regiopop.errors import InputError
from regiopop.i18n.notes import VERBATIM, Phrase
from regiopop.migration.destinations import arrivals
from regiopop.migration.fitting import FittedLaw, fit_law, law_factors
from regiopop.migration.laws import DEFAULT_LAW
from regiopop.model.model import InternalMigration, Model, level_in
from regiopop.study.observations import Table, flow_matrix, study_nodes

#: The part of the population that changes region in a year, where no moves were observed.
_ASSUMED_MOBILITY = 0.01
#: No balance may scale a flow by more than this factor; what is left counts as migration abroad.
_MOST_FACTOR = 5.0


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


def internal_moves(data: CalibrationData) -> InternalMoves:
    """Link the series of movers by their ratios in the years that they share."""
    years = len(data.years) - 1
    counts = [(table.series, data.events(table)) for table in data.national("movers")]
    nets = [(t.series, data.events(t)) for t in data.tables("net_internal", "region")]
    flows, flow_years = None, np.zeros(years, bool)
    for table in data.tables("flows", "origin", "destination"):
        leaving, coming = (_by_end(data, table, end) for end in ("origin", "destination"))
        known = leaving.sum(axis=1) > 0
        movers = only_in(known, leaving.sum(axis=1))
        counts.append((table.series, movers))
        nets.append((table.series, only_in(known, coming - leaving)))
        if flows is None and known.any():
            flow_years = data.move_years(movers, 3)
            chosen = data.years[:-1][flow_years].tolist()
            flows = flow_matrix(table.frame, tuple(data.codes), chosen).astype(float)
    logs = [np.log(np.where(count > 0, count, np.nan)) for _, count in counts]
    movers = np.exp(linked(logs)) if logs else np.full(years, np.nan)
    scale = {series: np.nan_to_num(ratio(movers, count, 1), nan=1) for series, count in counts}
    scaled = (net * scale.get(series, np.ones(years))[:, None] for series, net in nets)
    net = first_known(scaled, (years, len(data.codes)))
    return InternalMoves(movers, net, flows, flow_years, scale)


def _by_end(data: CalibrationData, flows: Table, end: str) -> Floats:
    """Sum flows to (year, region), by their origin or their destination."""
    sums = flows.frame.groupby(["year", end], as_index=False)["value"].sum()
    return np.nan_to_num(data.events(Table(flows.series, flows.source, (end,), sums)))


def _net_by_age(data: CalibrationData, moves: InternalMoves, accounts: Accounts) -> Floats:
    """Give past net movers between regions by (year, region, sex, cohort)."""
    table = data.table("net_internal", "region", "sex", "age")
    if table is None or not is_known((groups := data.groups(table)[:-1]).values).any():
        # Where a region's ages differ from the country's, take it to be moves within it.
        net = only_in(accounts.has_ages, accounts.net)
        national_rates = ratio(*paired_sums(net, accounts.exposure, axis=1))
        return net - accounts.exposure * national_rates[:, None]
    weights = accounts.exposure * standards.migration_rates() + 1e-6
    net = events_by_cohort(groups.values * weights / groups.sums(weights))
    return net * moves.scale.get(table.series, np.ones(len(net)))[:, None, None, None]


def fit_laws(
    data: CalibrationData, people: PastPopulation, moves: InternalMoves, names: tuple[str, ...]
) -> dict[str, FittedLaw]:
    """Fit laws to the flows, with the regions as they then were, and bring them to the launch.

    A law other than the default that this study cannot support is left out, with a note.
    """
    if len(data.codes) < 2:
        return {}
    observations = data.observations
    at_launch, gaps = study_nodes(observations, data.launch - 1, people.totals[-1])
    nodes, flows, years = at_launch, moves.flows, moves.flow_years
    if flows is not None:
        last = years.nonzero()[0][-1]
        nodes, gaps = study_nodes(observations, int(data.years[last]), people.totals[last])
    laws = {}
    for name in names:
        try:
            laws[name] = fit_law(name, nodes, flows).moved_to(at_launch)
        except InputError:
            if name == DEFAULT_LAW:
                raise
    if lacking := [name for name in names if name not in laws]:
        data.note("other_laws.lacking", fallback=True, laws=", ".join(lacking))
    if (law := laws.get(DEFAULT_LAW)) and flows is None:
        data.note("destinations.default", fallback=True)
    elif law:
        data.note(
            "destinations.fitted",
            data.table("flows", "origin", "destination"),
            *(observations.table("factors", "region", series=f) for f in law.nodes.factors),
            remarks=[*gaps, *(Phrase(VERBATIM, {"text": text}) for text in law.notes)],
            factors=", ".join(("population", *(law.terms.factors or ()))).replace("_", " "),
            pairs=len(law.terms.pairs or ()),
            years=data.span(years),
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


@dataclass(frozen=True, eq=False)
class InternalFlows:
    """The launch year's moves between regions.

    Attributes
    ----------
    departures, arrivals
        People, by (level, region, sex, cohort).
    balancing_factors, attractiveness
        As in `regiopop.model.model.InternalMigration`.
    """

    departures: Floats
    arrivals: Floats
    balancing_factors: Floats
    attractiveness: Floats


def balanced_flows(
    data: CalibrationData,
    accounts: Accounts,
    moves: InternalMoves,
    balances: NetMigration,
    profile: Floats,
    probabilities: Floats | None,
) -> InternalFlows:
    """Adjust departures and destinations as little as will give the balances.

    `profile` is (sex, cohort) relative rates, and `probabilities` the anchored law's at launch.
    A country of one region has none, and no flows.
    """
    lived = accounts.launch_exposure
    shape = (2, *lived.shape)
    if probabilities is None:
        return InternalFlows(np.zeros(shape), np.zeros(shape), np.ones((2, 1)), np.ones_like(lived))
    probabilities = probabilities.astype(float)
    net_by_age = _net_by_age(data, moves, accounts)
    start = _departures(data, accounts, moves, profile)
    years = data.move_years(net_by_age, 5)
    wanted: Floats = net_rates(net_by_age[years], accounts.exposure[years]) * lived
    wanted = at_level(wanted, balances.internal[0], start)
    wanted -= start * ratio(wanted.sum(axis=0), start.sum(axis=0))

    flat, wanted = start.reshape(len(lived), -1), wanted.reshape(len(lived), -1)
    recent, weights = _balanced(flat, np.ones_like(flat), probabilities, wanted)
    # Unanchored laws take the attractiveness without the balancing factors, so it must say nothing
    # of a region's total.
    attractiveness = weights / np.average(weights, axis=1, weights=flat.sum(axis=0))[:, None]
    levels = [_balanced(recent, weights, probabilities, net[:, None]) for net in balances.internal]
    remarks = [balances.internal_reversion.remark]
    if is_known(moves.net).any():
        nets = data.tables("net_internal", "region")
        flows = data.tables("flows", "origin", "destination")
        data.note("internal_balances.observed", *nets, *flows, remarks=remarks)
    else:
        data.note("internal_balances.from_residuals", remarks=remarks, fallback=True)
    return InternalFlows(
        np.stack([leaving for leaving, _ in levels]).reshape(shape),
        np.array([arrivals(d, probabilities, w) for d, w in levels], float).reshape(shape),
        np.stack([adjusted[:, 0] / attractiveness[:, 0] for _, adjusted in levels]),
        attractiveness.reshape(lived.shape),
    )


def _departures(
    data: CalibrationData, accounts: Accounts, moves: InternalMoves, profile: Floats
) -> Floats:
    """Give (region, sex, cohort): recent mobility, shared among regions as the flows have it."""
    at_risk = (accounts.exposure * profile).sum(axis=(2, 3))
    movers = accounts.launch_exposure * profile
    if moves.flows is not None:
        left = moves.flows.sum(axis=1) + 1
        movers = movers * (left / at_risk[moves.flow_years].sum(axis=0))[:, None, None]
    if is_known(moves.movers).any():
        years = data.move_years(moves.movers, 2)
        mobility = moves.movers[years].sum() / at_risk[years].sum()
        tables = data.table("movers"), data.table("flows", "origin", "destination")
        data.note("mobility.observed", *tables, per_1000=mobility * 1000, years=data.span(years))
    else:
        mobility = _ASSUMED_MOBILITY
        data.note("mobility.assumed", fallback=True, mobility=mobility)
    return np.asarray(movers * mobility * (accounts.launch_exposure * profile).sum() / movers.sum())


def _balanced(
    departures: Floats, weights: Floats, probabilities: Floats, net: Floats
) -> tuple[Floats, Floats]:
    """Divide departures and multiply destinations' weights by one factor, until they give `net`.

    Both are by (region, cell), and `net` by (region, cell) or (region, 1). The country's movers of
    each cell stay the same.
    """

    def summed(people: Floats) -> Floats:
        return people.sum(axis=1, keepdims=True) if net.shape[1] == 1 else people

    def leaving(factors: Floats) -> Floats:
        scaled = departures / factors
        return scaled * ratio(departures.sum(axis=0), scaled.sum(axis=0))

    def improved(factors: Floats) -> Floats:
        outflow = leaving(factors)
        inflow = summed(arrivals(outflow, probabilities, weights * factors).astype(float))
        # Part of the way, since one region's departures are its neighbours' arrivals.
        step = ratio(to_balance(inflow, summed(outflow), net)[0], inflow, 1) ** 0.6
        return np.clip(factors * step, 1 / _MOST_FACTOR, _MOST_FACTOR)

    what = "moves between regions to their balances"
    factors = fit_margins(np.ones_like(net), improved, what=what, rounds=60, tolerance=TOLERANCE)
    return leaving(factors), weights * factors

"""Gross moves between regions that have the expected balances, in all and at each age."""

from dataclasses import dataclass

import numpy as np

from regiopop.arrays import Floats
from regiopop.calibration.accounts import Accounts, at_level, net_rates
from regiopop.calibration.balances import Balances
from regiopop.calibration.evidence import Evidence, is_known
from regiopop.calibration.moves import InternalMoves
from regiopop.demography.balancing import ratio, to_balance
from regiopop.migration.destinations import arrivals

#: The part of the population that changes region in a year, where no moves were observed.
_ASSUMED_MOBILITY = 0.01
#: No balance may bend a flow by more than this factor; what is left counts as migration abroad.
_MOST_BEND = 5.0
_ROUNDS = 60


@dataclass(frozen=True, eq=False)
class Routes:
    """The launch year's moves between regions.

    Attributes
    ----------
    departures, arrivals
        People, by (phase, region, sex, cohort).
    pull, tilt
        As in `regiopop.model.model.InternalMigration`.
    """

    departures: Floats
    arrivals: Floats
    pull: Floats
    tilt: Floats


def no_routes(accounts: Accounts) -> Routes:
    """Give the moves of a country of one region."""
    nobody = np.zeros((2, *accounts.start.shape))
    return Routes(nobody, nobody, np.ones((2, 1)), np.ones(accounts.start.shape))


def estimate_routes(
    evidence: Evidence,
    accounts: Accounts,
    moves: InternalMoves,
    balances: Balances,
    profile: Floats,
    net_by_age: Floats,
    probabilities: Floats,
) -> Routes:
    """Bend departures and destinations as little as will give the balances.

    `profile` is (sex, cohort) relative rates, `net_by_age` past net movers by (year, region, sex,
    cohort), and `probabilities` the anchored law's at launch.
    """
    lived = accounts.launch_lived
    regions = len(lived)
    start = _departures(evidence, accounts, moves, profile)
    years = evidence.latest(is_known(net_by_age), 5, evidence.settings.unusual_move_years)
    wanted: Floats = net_rates(net_by_age[years], accounts.lived[years]) * lived
    wanted = at_level(wanted, balances.internal[0], start)
    wanted -= start * ratio(wanted.sum(axis=0), start.sum(axis=0))

    flat = start.reshape(regions, -1)
    recent, draw = _bent(flat, np.ones_like(flat), probabilities, wanted.reshape(regions, -1))
    # Unanchored laws take the tilt without the pull, so it must say nothing of a region's total.
    tilt = draw / np.average(draw, axis=1, weights=flat.sum(axis=0))[:, None]
    phases = [_bent(recent, draw, probabilities, net[:, None]) for net in balances.internal]
    evidence.note(
        "Balances between regions",
        "Departures and destinations are adjusted to each region's recent balance, by age. "
        f"{balances.internal_outlook}",
        *evidence.observations.tables("net_internal", "region"),
        *evidence.observations.tables("flows", "origin", "destination"),
    )
    if not is_known(moves.net).any():
        evidence.note(
            "Balances between regions",
            "There are no moves between regions: what a region's residual net migration has beyond "
            f"its share of the country's counts as such. {balances.internal_outlook}",
            fallback=True,
        )
    shape = (2, *lived.shape)
    return Routes(
        np.stack([going for going, _ in phases]).reshape(shape),
        np.array([arrivals(d, probabilities, w) for d, w in phases], float).reshape(shape),
        np.stack([draw[:, 0] / tilt[:, 0] for _, draw in phases]),
        tilt.reshape(lived.shape),
    )


def _departures(
    evidence: Evidence, accounts: Accounts, moves: InternalMoves, profile: Floats
) -> Floats:
    """Give (region, sex, cohort): recent mobility, shared among regions as the flows have it."""
    unusual = evidence.settings.unusual_move_years
    at_risk = (accounts.lived * profile).sum(axis=(2, 3))
    movers = accounts.launch_lived * profile
    if moves.flows is not None:
        left = moves.flows.sum(axis=1) + 1
        movers = movers * (left / at_risk[moves.flow_years].sum(axis=0))[:, None, None]
    if is_known(moves.movers).any():
        years = evidence.latest(is_known(moves.movers), 2, unusual)
        mobility = moves.movers[years].sum() / at_risk[years].sum()
        evidence.note(
            "Mobility",
            f"{mobility * 1000:.1f} in 1,000 change region a year, as in {evidence.span(years)}.",
            evidence.observations.table("movers"),
            evidence.observations.table("flows", "origin", "destination"),
        )
    else:
        mobility = _ASSUMED_MOBILITY
        method = f"There is no count of movers: {mobility:.0%} are taken to change region a year."
        evidence.note("Mobility", method, fallback=True)
    return np.asarray(movers * mobility * (accounts.launch_lived * profile).sum() / movers.sum())


def _bent(
    departures: Floats, draw: Floats, probabilities: Floats, net: Floats
) -> tuple[Floats, Floats]:
    """Divide (region, cell) departures and multiply the draw by one factor, until they give `net`.

    `net` is by (region, cell) or (region, 1). The country's movers of each cell stay the same.
    """

    def summed(people: Floats) -> Floats:
        return people.sum(axis=1, keepdims=True) if net.shape[1] == 1 else people

    bend = np.ones_like(net)
    going = departures
    for _ in range(_ROUNDS):
        coming = summed(arrivals(going, probabilities, draw * bend).astype(float))
        # Part of the way, since one region's departures are its neighbours' arrivals.
        bend *= ratio(to_balance(coming, summed(going), net)[0], coming, 1) ** 0.6
        bend = np.clip(bend, 1 / _MOST_BEND, _MOST_BEND)
        going = departures / bend
        going *= ratio(departures.sum(axis=0), going.sum(axis=0))
    return going, draw * bend

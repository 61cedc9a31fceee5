"""Gross migration abroad whose net, with the moves between regions, fits the cohort accounts."""

from dataclasses import dataclass, replace

import numpy as np

from regiopop.arrays import Floats, Mask
from regiopop.calibration.accounts import BELIEF, Accounts, at_level, net_rates, phase_years
from regiopop.calibration.balances import Balances, regional_intensity
from regiopop.calibration.courses import BY_AGE, GENERAL, fit_each
from regiopop.calibration.evidence import Evidence, is_known
from regiopop.calibration.internal import Routes
from regiopop.calibration.moves import national_counts
from regiopop.demography.ages import GROUP_STARTS
from regiopop.demography.balancing import ratio, to_balance
from regiopop.model.model import TimeSeriesModels

#: The smaller of the two gross flows per inhabitant, where neither was observed.
_ASSUMED_TURNOVER = 0.003
_ASSUMED_SWING_SHARE = 0.75


@dataclass(frozen=True, eq=False)
class Crossings:
    """The launch year's immigrants and emigrants, by (phase, region, sex, cohort)."""

    immigrants: Floats
    emigrants: Floats
    last_emigrants: float
    deviation_share: float


def estimate_crossings(
    evidence: Evidence,
    accounts: Accounts,
    balances: Balances,
    routes: Routes,
    profiles: tuple[Floats, Floats],
) -> Crossings:
    """Adjust gross flows of the observed size and ages (`profiles`: in, out) to the net."""
    lived = accounts.launch_lived
    emigrants = _emigrants(evidence, accounts)
    intensity = regional_intensity(evidence, "emigration", accounts.sizes)
    # Most who leave a country came to it, so they leave from where immigrants arrive.
    leaving = balances.shares if intensity is None else intensity * lived.sum(axis=(1, 2))
    coming = _shared(balances.shares, _by_age(lived, profiles[0]))
    going = _shared(leaving, lived * profiles[1])
    has_ages = np.asarray(accounts.has_ages.any(axis=1))
    windows = phase_years(evidence, has_ages)
    observed = np.where(accounts.has_ages[..., None, None], accounts.net, np.nan)

    phases = []
    for phase, years in enumerate(windows):
        national = balances.abroad[phase].sum()
        turnover = max(emigrants, 0.5 * _ASSUMED_TURNOVER * lived.sum() - national)
        gains, losses = coming * (turnover + national), going * turnover
        internal = routes.arrivals[phase] - routes.departures[phase]
        net = gains - losses + internal
        if has_ages.any():
            net = net_rates(observed[years], accounts.lived[years]) * lived + net * (1 - BELIEF)
        net = at_level(net, balances.abroad[phase] + balances.internal[phase], gains + losses)
        phases.append(_adjusted(gains, losses, net - internal))
    _note(evidence, balances, windows if has_ages.any() else None)
    immigrants, leavers = np.stack(phases, axis=1)
    if evidence.notes["Emigration"].fallback:
        emigrants = max(float(leavers[0].sum()), emigrants)
    return Crossings(immigrants, leavers, emigrants, _swing_share(evidence))


def all_abroad_courses(accounts: Accounts, courses: TimeSeriesModels) -> TimeSeriesModels:
    """Add the other processes on net migration, and those on five-year groups."""
    summary = courses.summary | fit_each(GENERAL, accounts.national[:, None])
    known = accounts.has_ages.all(axis=1)
    if known.sum() < 5:
        return replace(courses, summary=summary)
    by_group = np.add.reduceat(accounts.net[known].sum(axis=(1, 2)), GROUP_STARTS, axis=-1)
    return TimeSeriesModels(
        courses.default, summary, fit_each((*BY_AGE, courses.default), by_group)
    )


def _adjusted(gains: Floats, losses: Floats, net: Floats) -> tuple[Floats, Floats]:
    """Give each cell its net, and take back the turnover that this adds to each region."""
    _, wanted = to_balance(*(flow.sum(axis=(1, 2)) for flow in (gains, losses, net)))
    scale = np.ones((len(net), 1, 1))
    for _ in range(6):
        coming, going = to_balance(gains * scale, losses * scale, net)
        scale = np.maximum(scale * ratio(wanted, going.sum(axis=(1, 2)), 1)[:, None, None], 0.5)
    return coming, going


def _by_age(lived: Floats, profile: Floats) -> Floats:
    """Give every region immigrants of the country's ages: they are not drawn from its people."""
    return np.broadcast_to(lived.sum(axis=0) * profile, lived.shape)


def _shared(by_region: Floats, by_cell: Floats) -> Floats:
    """Give (region, sex, cohort) shares that sum to 1."""
    return by_cell * ratio(by_region / by_region.sum(), by_cell.sum(axis=(1, 2)))[:, None, None]


def _emigrants(evidence: Evidence, accounts: Accounts) -> float:
    """Give the last year's emigrants: never so few that the immigrants would be under zero."""
    people, net = accounts.sizes.sum(axis=1), accounts.national
    going, coming = (national_counts(evidence, name) for name in ("emigration", "immigration"))
    tables = [evidence.observations.table(name) for name in ("emigration", "immigration")]
    rates = going / people if is_known(going).any() else (coming - net) / people
    if is_known(rates).any():
        year = evidence.latest(is_known(rates), 1)
        rate = float(rates[year][0])
        method = f"At the rates of {evidence.span(year)}; immigrants make up the net."
        evidence.note("Emigration", method, *tables)
    else:
        rate = _ASSUMED_TURNOVER + max(-net[-1] / people[-1], 0)
        method = (
            f"There is no gross migration: {rate * 1000:.1f} in 1,000 are taken to leave a year, "
            "and more where the cohort accounts need it."
        )
        evidence.note("Emigration", method, fallback=True)
    least = 0.1 * _ASSUMED_TURNOVER * people[-1] + max(-net[-1], 0)
    return float(max(rate * people[-1], least))


def _swing_share(evidence: Evidence) -> float:
    """Regress the yearly change in immigration on that in the net, within each series."""
    changes = [np.empty((2, 0))]
    for table in evidence.observations.tables("immigration"):
        if going := evidence.observations.table("emigration", series=table.series):
            coming = evidence.events(table)
            changes.append(np.diff([coming, coming - evidence.events(going)]))
    both = np.hstack(changes)
    coming, net = both[:, np.isfinite(both).all(axis=0)]
    if len(net) < 5 or not net.any():
        return _ASSUMED_SWING_SHARE
    return float(np.clip(coming @ net / (net @ net), 0, 1))


def _note(evidence: Evidence, balances: Balances, windows: tuple[Mask, Mask] | None) -> None:
    part = "Net migration by region and age"
    if windows is None:
        method = "There is one count by age only: net migrants have the ages of the gross flows."
        evidence.note(part, f"{method} {balances.abroad_outlook}", fallback=True)
        return
    recent, long_run = map(evidence.span, windows)
    evidence.note(
        part,
        f"Immigration and emigration are adjusted so that all moves together have the ages of the "
        f"cohort residuals of {recent} at first, and of {long_run} in the long run. A region has "
        f"its share of the country's net, and a balance of its own. {balances.abroad_outlook}",
    )

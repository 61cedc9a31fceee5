"""International migration: gross flows that, with internal migration, fit the cohort accounts."""

from dataclasses import replace

import numpy as np

from regiopop.arrays import Floats
from regiopop.calibration.accounts import RESIDUAL_WEIGHT, Accounts, at_level, net_rates, zone_rates
from regiopop.calibration.data import CalibrationData
from regiopop.calibration.estimators import BY_AGE, GENERAL, fit_each, relative_noise
from regiopop.calibration.internal import InternalFlows
from regiopop.calibration.missing import is_known, only_in
from regiopop.calibration.net_migration import NetMigration, regional_intensity
from regiopop.demography.ages import GROUP_STARTS
from regiopop.demography.balancing import fit_margins, ratio, to_balance
from regiopop.demography.cohorts import mid_year_size, survivors
from regiopop.model.model import InternationalMigration, TimeSeriesModels
from regiopop.timeseries.process import bridged

#: The smaller of the two gross flows per inhabitant, where neither was observed.
_ASSUMED_TURNOVER = 0.003
_ASSUMED_DEVIATION_SHARE = 0.75


def estimate_international(
    data: CalibrationData,
    accounts: Accounts,
    balances: NetMigration,
    flows: InternalFlows,
    profiles: tuple[Floats, Floats],
    zone_shares: Floats,
) -> tuple[InternationalMigration, Floats, Floats]:
    """Adjust gross flows of the observed size and ages (`profiles`: in, out) to the net.

    Also give the launch year's cohorts, by (level, region, sex, cohort): at its end, and at
    mid-year before moves between regions.
    """
    lived = accounts.launch_exposure
    emigrants, is_observed = _emigrants(data, accounts)
    intensity = regional_intensity(data, "emigration", accounts.sizes)
    # Most who leave a country came to it, so they leave from where immigrants arrive.
    leaving = balances.shares if intensity is None else intensity * lived.sum(axis=(1, 2))
    # Immigrants have the same ages in every region, since they do not come from its people.
    inflow = _shared(balances.shares, lived.sum(axis=0, keepdims=True) * profiles[0])
    outflow = _shared(leaving, lived * profiles[1])
    observed = only_in(accounts.has_ages, accounts.net)
    # The years whose ages stand for the recent level, and for the long run.
    recent, long_run = data.move_years(observed, 5), data.move_years(observed, 20)

    share, levels = data.settings.return_share, []
    for level, years in enumerate((recent, long_run)):
        national = balances.abroad[level].sum()
        # Some immigrants leave again, and others come in their place.
        returning = share / (1 - share) * (national - balances.process.last)
        turnover = max(
            emigrants + returning, emigrants / 2, 0.5 * _ASSUMED_TURNOVER * lived.sum() - national
        )
        gains, losses = inflow * (turnover + national), outflow * turnover
        internal = flows.arrivals[level] - flows.departures[level]
        net = gains - losses + internal
        if years.any():
            rates = net_rates(observed[years], accounts.exposure[years], is_split=accounts.is_split)
            net = rates * lived + net * (1 - RESIDUAL_WEIGHT)
        net = at_level(net, balances.abroad[level] + balances.internal[level], gains + losses)
        levels.append(_adjusted(gains, losses, net - internal))
    remarks = [balances.abroad_reversion.remark]
    if recent.any():
        first, later = data.span(recent), data.span(long_run)
        data.note("net_migration_by_age.residuals", remarks=remarks, recent=first, long_run=later)
    else:
        data.note("net_migration_by_age.one_count", remarks=remarks, fallback=True)

    immigrants, leavers = np.stack(levels, axis=1)
    if not is_observed:
        emigrants = max(float(leavers[0].sum()), emigrants)
    start, death_rates, process = accounts.start, accounts.death_rates, balances.process
    ends = survivors(start, death_rates, immigrants - leavers + flows.arrivals - flows.departures)
    rates = zone_rates(leavers, (start + ends) / 2, zone_shares.shape[1])
    shares = immigrants / immigrants.sum(axis=(1, 2, 3), keepdims=True)
    international = InternationalMigration(
        time_series=TimeSeriesModels(process.name, {process.name: (process,)}),
        immigrants=emigrants + process.last,
        emigrants=emigrants,
        immigrant_shares=shares[:, :, None] * zone_shares,
        emigration_rates=rates,
        persistence=balances.abroad_reversion.persistence,
        deviation_share=_deviation_share(data),
        noise=relative_noise(balances.abroad_noise, immigrants),
        share_elasticity=1.0,
        return_share=share,
        expected_immigrants=immigrants.sum(axis=(1, 2, 3)),
    )
    return international, ends, mid_year_size(start, death_rates + rates[:, :, 0], immigrants)


def all_international_models(accounts: Accounts, models: TimeSeriesModels) -> TimeSeriesModels:
    """Add the other processes on net migration, and those on five-year groups."""
    summary = models.summary | fit_each(GENERAL, accounts.national[:, None])
    known = accounts.has_ages.all(axis=1)
    if known.sum() < 5:
        return replace(models, summary=summary)
    by_group = np.add.reduceat(accounts.net[known].sum(axis=(1, 2)), GROUP_STARTS, axis=-1)
    return TimeSeriesModels(models.default, summary, fit_each((*BY_AGE, models.default), by_group))


def _adjusted(gains: Floats, losses: Floats, net: Floats) -> tuple[Floats, Floats]:
    """Give each cell its net, and take back the turnover that this adds to each region."""
    _, wanted = to_balance(*(flow.sum(axis=(1, 2)) for flow in (gains, losses, net)))

    def rescaled(scale: Floats) -> Floats:
        _, outflow = to_balance(gains * scale, losses * scale, net)
        return np.maximum(scale * ratio(wanted, outflow.sum(axis=(1, 2)), 1)[:, None, None], 0.5)

    # Each cell has its net wherever the rounds stop.
    what = "each region's emigrants to their expected number"
    scale = fit_margins(np.ones((len(net), 1, 1)), rescaled, what=what, rounds=40, tolerance=0.01)
    return to_balance(gains * scale, losses * scale, net)


def _shared(by_region: Floats, by_cell: Floats) -> Floats:
    """Give (region, sex, cohort) shares that sum to 1."""
    return by_cell * ratio(by_region / by_region.sum(), by_cell.sum(axis=(1, 2)))[:, None, None]


def _emigrants(data: CalibrationData, accounts: Accounts) -> tuple[float, bool]:
    """Give the last year's emigrants, and whether they rest on observed flows.

    They are never so few that the immigrants would be under zero.
    """
    people, net = accounts.sizes.sum(axis=1), bridged(accounts.national)
    outflow, inflow = (data.national_counts(name) for name in ("emigration", "immigration"))
    tables = [data.table(name) for name in ("emigration", "immigration")]
    rates = outflow / people if is_known(outflow).any() else (inflow - net) / people
    if is_observed := bool(is_known(rates).any()):
        year = data.latest(rates, 1)
        rate = float(rates[year][0])
        data.note("emigration.observed", *tables, year=data.span(year))
    else:
        rate = _ASSUMED_TURNOVER + max(-net[-1] / people[-1], 0)
        data.note("emigration.assumed", fallback=True, per_1000=float(rate * 1000))
    least = 0.1 * _ASSUMED_TURNOVER * people[-1] + max(-net[-1], 0)
    return float(max(rate * people[-1], least)), is_observed


def _deviation_share(data: CalibrationData) -> float:
    """Regress the yearly change in immigration on that in the net, within each series."""
    changes = [np.empty((2, 0))]
    for table in data.tables("immigration"):
        if outflow := data.observations.table("emigration", series=table.series):
            inflow = data.events(table)
            changes.append(np.diff([inflow, inflow - data.events(outflow)]))
    both = np.hstack(changes)
    inflow, net = both[:, np.isfinite(both).all(axis=0)]
    if len(net) < 5 or not net.any():
        return _ASSUMED_DEVIATION_SHARE
    return float(np.clip(inflow @ net / (net @ net), 0, 1))

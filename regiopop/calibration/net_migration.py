"""The net migration that each region can expect, from abroad and from other regions.

A region's net from abroad is its share of the country's, plus a balance of its own. That balance
and the one with other regions each converge from their recent level to a long-run one.
"""

from dataclasses import dataclass, replace

import numpy as np

from regiopop.arrays import Floats
from regiopop.calibration.accounts import Accounts
from regiopop.calibration.data import CalibrationData
from regiopop.calibration.estimators import (
    MeanReversion,
    error_noise,
    fit_mean_reversion,
)
from regiopop.calibration.missing import first_known, is_known, known_mean, only_in, paired_sums
from regiopop.demography.balancing import ratio
from regiopop.model.model import Noise
from regiopop.study.study_file import NetMigrationPrior
from regiopop.timeseries.process import (
    MeanReverting,
    bridged,
    fit_mean_reverting,
    observed_span,
    variance_of_mean,
)

#: Other countries' yearly spread counts as this many years of a country's own.
_PRIOR_YEARS = 5
#: The least part of a steady balance that the long run keeps: Spain's provinces kept half.
_LEAST_KEPT = 0.5
#: The yearly spread of a region's balance per inhabitant, where the history is too short for it.
_ASSUMED_REGIONAL_SD = 0.004


@dataclass(frozen=True, eq=False)
class NetMigration:
    """Net migrants in the launch year, by (level, region), and how they converge and vary.

    Attributes
    ----------
    process
        The country's net migration.
    shares
        (region,): each one's share of immigrants.
    abroad_noise, internal_noise
        In net migrants a year.
    """

    process: MeanReverting
    shares: Floats
    abroad: Floats
    internal: Floats
    abroad_reversion: MeanReversion
    internal_reversion: MeanReversion
    abroad_noise: Noise
    internal_noise: Noise


def estimate_net_migration(
    data: CalibrationData, accounts: Accounts, internal_net: Floats
) -> NetMigration:
    """Split the residual of the accounts in two, and forecast each part.

    `internal_net` is the observed net migration between regions, by (year, region).
    """
    sizes, launch_sizes = accounts.sizes, accounts.launch_exposure.sum(axis=(1, 2))
    national = (accounts.national / sizes.sum(axis=1))[:, None]
    residual, internal = accounts.totals / sizes, internal_net / sizes
    intensity = regional_intensity(data, "immigration", sizes)
    if intensity is None:
        data.note("immigrant_regions.by_population", fallback=True)
    else:
        data.note("immigrant_regions.observed", data.table("immigration", "region"))
    if is_known(internal).any():
        # Years that the moves lack are taken to be like the nearest that they have.
        filled = np.nan_to_num(bridged(internal))
        if intensity is None:
            intensity = _response(data, residual - filled, national)
    else:
        intensity = np.ones(sizes.shape[1]) if intensity is None else intensity
        internal = filled = residual - _abroad_alone(data, sizes, intensity, national)
    own = residual - filled - _normalised(intensity, sizes) * national

    usual_own = only_in(data.move_years(residual), own)
    usual_internal = only_in(data.move_years(internal), internal)
    abroad_reversion = fit_mean_reversion(usual_own, sizes, accounts.counts, _LEAST_KEPT)
    counts = len(internal) if is_known(internal_net).any() else accounts.counts
    internal_reversion = fit_mean_reversion(usual_internal, sizes, counts, _LEAST_KEPT)

    process = national_process(data, accounts)
    shares = intensity * launch_sizes / (intensity @ launch_sizes)
    levels = np.array([[process.last], [process.level]])
    abroad_noise, internal_noise = _noises(abroad_reversion, internal_reversion, data.neighbours)
    return NetMigration(
        process,
        shares,
        levels * shares + _balanced(abroad_reversion.levels, launch_sizes),
        _balanced(internal_reversion.levels, launch_sizes),
        abroad_reversion,
        internal_reversion,
        replace(abroad_noise, sd=abroad_noise.sd * launch_sizes),
        replace(internal_noise, sd=internal_noise.sd * launch_sizes),
    )


def _balanced(rates: Floats, sizes: Floats) -> Floats:
    """Turn (level, region) rates into people who sum to zero."""
    return np.asarray((rates - np.average(rates, axis=1, weights=sizes)[:, None]) * sizes)


def _normalised(intensity: Floats, sizes: Floats) -> Floats:
    """Scale (region,) so that its mean is 1 in each year."""
    return np.asarray(intensity * (sizes.sum(axis=1) / (sizes @ intensity))[:, None])


def regional_intensity(data: CalibrationData, quantity: str, sizes: Floats) -> Floats | None:
    """Give each region's recent rate of immigration or emigration over the country's."""
    table = data.table(quantity, "region")
    if table is None or not np.nansum(counts := data.events(table)):
        return None
    years = data.move_years(counts, 3)
    nation = ratio(*paired_sums(counts, sizes, axis=1), np.nan)
    return np.maximum(known_mean(ratio(counts, sizes * nation[:, None], np.nan)[years], 1), 0.01)


def _response(data: CalibrationData, abroad: Floats, national: Floats) -> Floats:
    """Regress each region's net rate from abroad on the country's, shrunk toward a slope of 1."""
    known = np.isfinite(abroad)
    leverage = np.nansum(known * national**2, axis=0)
    slope = ratio(np.nansum(abroad * national, axis=0), leverage, 1)
    # Neighbouring years say much the same, so about four count as one.
    chance = 4 * ratio(known_mean((abroad - slope * national) ** 2, 1), leverage, 1e6)
    data.note("immigrant_regions.from_residuals", fallback=True)
    return np.asarray(np.maximum(1 + (slope - 1) * 0.25 / (0.25 + chance), 0.1))


def _abroad_alone(
    data: CalibrationData, sizes: Floats, intensity: Floats, national: Floats
) -> Floats:
    """Give (year, region) net rates from abroad, where no moves between regions were observed."""
    rates = _normalised(intensity, sizes) * national
    coming, going = (data.table(q, "region") for q in ("immigration", "emigration"))
    if coming and going:
        observed = (data.events(coming) - data.events(going)) / sizes
        return rates + known_mean(observed - rates, 0)
    return rates


def national_net(data: CalibrationData, accounts: Accounts) -> Floats:
    """Give the country's yearly net migration: the regions' residual, and before that its own."""
    net = np.where(np.isnan(accounts.national), _country_residual(data), accounts.national)
    return only_in(~accounts.is_break, net)


def _country_residual(data: CalibrationData) -> Floats:
    """Give yearly net migration from the country's own counts, which often reach further back."""
    changes = [np.diff(data.stocks(table)) for table in data.tables("population")]
    if table := data.table("exposure"):
        lived = data.events(table)
        centred = (lived[2:] - lived[:-2]) / 2
        changes.append(np.pad(centred, 1, constant_values=np.nan)[: len(lived)])
    change = first_known(changes, (len(data.years) - 1,))
    return change - data.national_counts("births") + data.national_counts("deaths")


def national_process(data: CalibrationData, accounts: Accounts) -> MeanReverting:
    """Fit the default process of the country's net migration."""
    settings, net = data.settings, national_net(data, accounts)
    known, thousands = is_known(net), accounts.sizes.sum(axis=1) / 1000
    prior = settings.net_migration_prior
    if settings.net_migration_persistence is not None:
        prior = prior.model_copy(update={"persistence": settings.net_migration_persistence})
    # Years filled in between censuses say nothing of the yearly spread.
    changes = max(accounts.counts - 1, int(is_known(_country_residual(data)).sum()))
    rate = fit_with_prior(observed_span(net / thousands), prior, changes)
    kept = 1 if settings.net_migration_kept is None else settings.net_migration_kept
    wider = 1 if settings.net_migration_spread is None else settings.net_migration_spread
    process = MeanReverting(
        last=float(net[known][-1]),
        level=float(rate.level * kept * thousands[-1]),
        persistence=rate.persistence,
        sd=float(rate.sd * wider * thousands[-1]),
        level_sd=float(rate.level_sd * wider * thousands[-1]),
    )
    data.note(
        "net_migration.pooled",
        data.table("births", "region"),
        data.table("deaths", "region"),
        last=process.last,
        year=data.span(data.latest(net, 1)),
        mean=float(np.nanmean(net / thousands)),
        years=data.span(known),
        others=prior.mean,
        persistence=process.persistence,
        level=process.level,
    )
    return process


def fit_with_prior(rates: Floats, prior: NetMigrationPrior, changes: int) -> MeanReverting:
    """Estimate the process of a country's net migration per 1,000, leaning on other countries'.

    The level is the normal-normal posterior mean, ``prior + w (own mean - prior)``. The weight
    ``w`` nears 1 as the series grows long and steady. It rests on so many `changes` between counts.
    """
    own = fit_mean_reverting(rates, persistence=prior.persistence)
    years = int(is_known(rates).sum())
    freedom = max(min(years, changes) - 2, 0)
    variance = (freedom * own.sd**2 + _PRIOR_YEARS * prior.sd**2) / (freedom + _PRIOR_YEARS)
    chance = variance / (1 - own.persistence**2) * variance_of_mean(own.persistence, years)
    weight = prior.spread**2 / (prior.spread**2 + chance)
    return replace(
        own,
        level=prior.mean + weight * (own.level - prior.mean),
        sd=float(np.sqrt(variance)),
        level_sd=float(np.sqrt(weight * chance + prior.level_sd**2)),
    )


def _noises(
    abroad: MeanReversion, internal: MeanReversion, neighbours: Floats
) -> tuple[Noise, Noise]:
    """Give noise per inhabitant. The two are independent, so the first has what they share."""
    assumed = _ASSUMED_REGIONAL_SD * (len(neighbours) > 1)
    inner = error_noise(internal.errors, neighbours, assumed)
    if abroad.errors is None or internal.errors is None:
        return error_noise(abroad.errors, neighbours, assumed / 2), inner
    both = error_noise(abroad.errors + np.nan_to_num(internal.errors), neighbours, assumed)
    outer = np.sqrt(np.maximum(both.sd**2 - inner.sd**2, 0))
    return replace(both, sd=outer), replace(inner, persistence=both.persistence)

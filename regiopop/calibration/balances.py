"""The net migration that each region can expect, from abroad and from other regions.

A region's net from abroad is its share of the country's, plus a balance of its own. That balance
and the one with other regions each fade from their recent level to a long-run one.
"""

from dataclasses import dataclass, replace

import numpy as np

from regiopop.arrays import Floats
from regiopop.calibration.accounts import Accounts
from regiopop.calibration.evidence import Evidence, first_known, is_known, known_mean
from regiopop.calibration.moves import InternalMoves, national_counts
from regiopop.calibration.outlook import FEWEST_YEARS, Outlook, error_noise, fit_outlook
from regiopop.demography.balancing import ratio
from regiopop.model.model import Noise
from regiopop.study.study_file import CalibrationSettings
from regiopop.timeseries.process import MeanReverting, bridged, fit_mean_reverting

#: Yearly spreads per inhabitant, where the history is too short to show them.
_ASSUMED_NATIONAL_SD = 0.0015
_ASSUMED_REGIONAL_SD = 0.003
_ASSUMED_PERSISTENCE = 0.8


@dataclass(frozen=True, eq=False)
class Balances:
    """Net migrants in the launch year, by (phase, region), and how they fade and stray.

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
    abroad_outlook: Outlook
    internal_outlook: Outlook
    abroad_noise: Noise
    internal_noise: Noise


def estimate_balances(
    evidence: Evidence,
    settings: CalibrationSettings,
    accounts: Accounts,
    moves: InternalMoves,
    neighbours: Floats,
) -> Balances:
    """Split the residual of the accounts in two, and forecast each part."""
    sizes, launch_sizes = accounts.sizes, accounts.launch_lived.sum(axis=(1, 2))
    national = (accounts.national / sizes.sum(axis=1))[:, None]
    residual, internal = accounts.totals / sizes, moves.net / sizes
    intensity = _observed_intensity(evidence, sizes)
    if is_known(internal).any():
        # Years that the moves lack are taken to be like the nearest that they have.
        filled = np.nan_to_num(bridged(internal))
        if intensity is None:
            intensity = _response(evidence, residual - filled, national)
    else:
        intensity = np.ones(sizes.shape[1]) if intensity is None else intensity
        internal = filled = residual - _abroad_alone(evidence, sizes, intensity, national)
    own = residual - filled - _normalised(intensity, sizes) * national

    usual = evidence.latest(is_known(residual), len(residual), settings.unusual_move_years)
    own = np.where(usual[:, None], own, np.nan)
    usual = evidence.latest(is_known(internal), len(residual), settings.unusual_move_years)
    internal = np.where(usual[:, None], internal, np.nan)
    abroad_outlook = fit_outlook(own, sizes, accounts.counts)
    counts = len(internal) if is_known(moves.net).any() else accounts.counts
    internal_outlook = fit_outlook(internal, sizes, counts)

    process = _national_process(evidence, settings, accounts)
    shares = intensity * launch_sizes / (intensity @ launch_sizes)
    levels = np.array([[process.last], [process.level]])
    abroad_noise, internal_noise = _noises(abroad_outlook, internal_outlook, neighbours)
    return Balances(
        process,
        shares,
        levels * shares + _balanced(abroad_outlook.phases, launch_sizes),
        _balanced(internal_outlook.phases, launch_sizes),
        abroad_outlook,
        internal_outlook,
        replace(abroad_noise, sd=abroad_noise.sd * launch_sizes),
        replace(internal_noise, sd=internal_noise.sd * launch_sizes),
    )


def _balanced(rates: Floats, sizes: Floats) -> Floats:
    """Turn (phase, region) rates into people who sum to zero."""
    return np.asarray((rates - np.average(rates, axis=1, weights=sizes)[:, None]) * sizes)


def _normalised(intensity: Floats, sizes: Floats) -> Floats:
    """Scale (region,) so that its mean is 1 in each year."""
    return np.asarray(intensity * (sizes.sum(axis=1) / (sizes @ intensity))[:, None])


def regional_intensity(evidence: Evidence, quantity: str, sizes: Floats) -> Floats | None:
    """Give each region's recent rate of immigration or emigration over the country's."""
    table = evidence.observations.table(quantity, "region")
    if table is None or not np.nansum(counts := evidence.events(table)):
        return None
    years = evidence.latest(is_known(counts), 3, evidence.settings.unusual_move_years)
    nation = ratio(np.nansum(counts, axis=1), (sizes * np.isfinite(counts)).sum(axis=1), np.nan)
    return np.maximum(known_mean(ratio(counts, sizes * nation[:, None], np.nan)[years], 1), 0.01)


def _observed_intensity(evidence: Evidence, sizes: Floats) -> Floats | None:
    intensity = regional_intensity(evidence, "immigration", sizes)
    if intensity is None:
        method = "There is no immigration by region: it is in proportion to population."
        evidence.note("Regions of immigrants", method, fallback=True)
    else:
        evidence.note(
            "Regions of immigrants",
            "As in the last three usual years.",
            evidence.observations.table("immigration", "region"),
        )
    return intensity


def _response(evidence: Evidence, abroad: Floats, national: Floats) -> Floats:
    """Regress each region's net rate from abroad on the country's, leaning to a slope of 1."""
    known = np.isfinite(abroad)
    leverage = np.nansum(known * national**2, axis=0)
    slope = ratio(np.nansum(abroad * national, axis=0), leverage, 1)
    # Neighbouring years say much the same, so about four count as one.
    chance = 4 * ratio(known_mean((abroad - slope * national) ** 2, 1), leverage, 1e6)
    evidence.note(
        "Regions of immigrants",
        "There is no immigration by region: each one's share is how its residual in the cohort "
        "accounts has followed the country's.",
        fallback=True,
    )
    return np.asarray(np.maximum(1 + (slope - 1) * 0.25 / (0.25 + chance), 0.1))


def _abroad_alone(evidence: Evidence, sizes: Floats, intensity: Floats, national: Floats) -> Floats:
    """Give (year, region) net rates from abroad, where no moves between regions were observed."""
    rates = _normalised(intensity, sizes) * national
    coming, going = (
        evidence.observations.table(q, "region") for q in ("immigration", "emigration")
    )
    if coming and going:
        observed = (evidence.events(coming) - evidence.events(going)) / sizes
        return rates + known_mean(observed - rates, 0)
    return rates


def national_net(evidence: Evidence, accounts: Accounts) -> Floats:
    """Give the country's yearly net migration: the regions' residual, and before that its own."""
    return np.where(np.isnan(accounts.national), _country_residual(evidence), accounts.national)


def _country_residual(evidence: Evidence) -> Floats:
    """Give yearly net migration from the country's own counts, which often reach further back."""
    observations = evidence.observations
    changes = [np.diff(evidence.stocks(table)) for table in observations.tables("population")]
    if table := observations.table("exposure"):
        lived = evidence.events(table)
        changes.append(
            np.pad((lived[2:] - lived[:-2]) / 2, 1, constant_values=np.nan)[: len(lived)]
        )
    change = first_known(changes, (len(evidence.years) - 1,))
    return change - national_counts(evidence, "births") + national_counts(evidence, "deaths")


def _national_process(
    evidence: Evidence, settings: CalibrationSettings, accounts: Accounts
) -> MeanReverting:
    series = national_net(evidence, accounts)
    known = is_known(series)
    series = series[known.argmax() :]
    is_short = max(accounts.counts, is_known(_country_residual(evidence)).sum()) < FEWEST_YEARS
    persistence = settings.net_migration_persistence
    if persistence is None and is_short:
        persistence = _ASSUMED_PERSISTENCE
    process = fit_mean_reverting(series, persistence=persistence)
    mean = process.level
    if is_short:
        # One revision of the counts would sway a short series' mean and spread, but not medians.
        mean = float(np.nanmedian(series))
        sizes = accounts.sizes.sum(axis=1)[known.argmax() :]
        spread = 1.48 * float(np.nanmedian(np.abs(series - mean)))
        sd = max(spread, _ASSUMED_NATIONAL_SD * float(sizes[-1]))
        # A country that has shrunk cannot go on losing as many as before.
        level = float(np.nanmedian(series / sizes) * sizes[-1])
        process = replace(process, level=level, sd=sd, level_sd=sd)
    if settings.net_migration_kept is not None:
        process = replace(process, level=process.level * settings.net_migration_kept)
    if (wider := settings.net_migration_spread) is not None:
        process = replace(process, sd=process.sd * wider, level_sd=process.level_sd * wider)
    evidence.note(
        "Net migration from abroad",
        f"The residual of the cohort accounts: {process.last:,.0f} in {evidence.launch - 1}, and "
        f"a {'median' if is_short else 'mean'} of {mean:,.0f} in {evidence.span(known)}. Each year "
        f"{process.persistence:.0%} is left of the gap to a long-run {process.level:,.0f}.",
        evidence.observations.table("births", "region"),
        evidence.observations.table("deaths", "region"),
    )
    return process


def _noises(abroad: Outlook, internal: Outlook, neighbours: Floats) -> tuple[Noise, Noise]:
    """Give noise per inhabitant. The two are drawn apart, so the first has what they share."""
    assumed = _ASSUMED_REGIONAL_SD * (len(neighbours) > 1)
    inner = error_noise(internal.errors, neighbours, assumed)
    if abroad.errors is None or internal.errors is None:
        return error_noise(abroad.errors, neighbours, assumed / 2), inner
    both = error_noise(abroad.errors + np.nan_to_num(internal.errors), neighbours, assumed)
    outer = np.sqrt(np.maximum(both.sd**2 - inner.sd**2, 0))
    return replace(both, sd=outer), replace(inner, persistence=both.persistence)

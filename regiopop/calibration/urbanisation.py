"""Moves between a region's rural and urban zone: a residual, and the radiation law set to it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from regiopop.arrays import Floats
from regiopop.calibration.accounts import at_level
from regiopop.calibration.evidence import Evidence, is_known, known_mean
from regiopop.calibration.outlook import error_noise, fit_outlook
from regiopop.calibration.zones import Zones
from regiopop.demography.balancing import ratio, to_balance
from regiopop.demography.cohorts import aged
from regiopop.migration.urbanisation import RATIOS, crossing_shares
from regiopop.model.model import Noise, Urbanisation
from regiopop.timeseries.process import bridged

#: The part of the population that changes place in a year, where no such moves were observed.
_ASSUMED_MOBILITY = 0.03
#: The yearly spread of a region's log odds, where the history is too short to show it.
_ASSUMED_SD = 0.004


@dataclass(frozen=True, eq=False)
class ZoneRadiation:
    """The bare law: (grid, region, area) parts of a zone that move to the other area in a year."""

    rates: Floats
    is_from_places: bool


def zone_radiation(evidence: Evidence, places: pd.DataFrame | None, zones: Zones) -> ZoneRadiation:
    """Run the law between places. With none, a third of moves cross in proportion to size."""
    mobility = _mobility(evidence)
    located = None if places is None else places.dropna(subset=["lat", "lon"])
    if located is None or np.count_nonzero(located["population"]) < 2:
        odds = np.exp(zones.log_odds[-1]) * np.array(RATIOS)[:, None]
        other = np.stack([1 / (1 + odds), odds / (1 + odds)], axis=-1)
        method = "There are no places: gross moves are in proportion to the other zone's size."
        evidence.note("Radiation between zones", method, fallback=True)
        return ZoneRadiation(mobility * other / 3, is_from_places=False)
    shares = crossing_shares(
        located["population"].to_numpy(float),
        located["lat"].to_numpy(float),
        located["lon"].to_numpy(float),
        evidence.codes.get_indexer(located["region"]),
        (located["area"] == "urban").to_numpy(),
        len(evidence.codes),
    )
    table = evidence.observations.table("place_moves")
    evidence.note(
        "Radiation between zones",
        f"The radiation law between {np.count_nonzero(located['population']):,} places, summed to "
        f"zones. {mobility:.1%} of people {'' if table else 'are taken to '}change place a year.",
        table,
        fallback=table is None,
    )
    return ZoneRadiation(mobility * shares.astype(float), is_from_places=True)


def _mobility(evidence: Evidence) -> float:
    table = evidence.observations.table("place_moves")
    if table is None or not is_known(moves := evidence.events(table)).any():
        return _ASSUMED_MOBILITY
    years = evidence.latest(is_known(moves), 3, evidence.settings.unusual_move_years)
    totals = bridged(evidence.observations.totals().reindex(evidence.years).to_numpy(float))
    people = np.nansum(totals[:-1][years])
    return float(moves[years].sum() / people) if people else _ASSUMED_MOBILITY


def estimate_urbanisation(
    evidence: Evidence,
    zones: Zones,
    radiation: ZoneRadiation,
    ends: Floats,
    totals: Floats,
    profile: Floats,
    neighbours: Floats,
) -> Urbanisation:
    """Find the moves that, after all else, carry on each region's past change in its log odds.

    `ends` are the zones at the end of the launch year before these moves, by (phase, region, area,
    sex, cohort), and `totals` the regions' (year, region) people.
    """
    counts = int(is_known(zones.log_odds).sum())
    changes = np.diff(_between_counts(zones.log_odds), axis=0)
    changes[:, ~zones.is_mixed] = np.nan
    share = 1 / (1 + np.exp(-bridged(zones.log_odds)))
    sizes = (totals * share * (1 - share))[1:] + 1e-9
    usual = evidence.latest(is_known(changes), len(changes), evidence.settings.unusual_move_years)
    outlook = fit_outlook(np.where(usual[:, None], changes, np.nan), sizes, counts)

    at_launch = RATIOS.index(1.0)
    mixed = zones.is_mixed[:, None, None, None]
    bare = radiation.rates[at_launch][..., None, None] * profile * mixed
    # A trickle where the law sends nobody, so that the balance can still be met.
    floor = 1e-5 * profile * mixed
    trend, anchored = [], []
    for end, change in zip(ends, outlook.phases, strict=True):
        rural, urban = end[:, 0], end[:, 1]
        movable = ratio(rural * urban, rural + urban)
        net: Floats = zones.drift * movable
        if is_known(changes).any():
            wanted = end.sum(axis=(1, 2, 3)) / (1 + np.exp(-zones.log_odds[-1] - change))
            net = at_level(net, wanted - rural.sum(axis=(1, 2)), movable * profile)
        trend.append(ratio(np.stack([-net, net], axis=1).clip(min=0), end))
        leaving = np.maximum(bare, floor) * end
        anchored.append(ratio(np.stack(to_balance(leaving[:, 0], leaving[:, 1], -net), 1), end))
    _note(evidence, zones, str(outlook), has_history=bool(is_known(changes).any()))
    return Urbanisation(
        trend_rates=np.minimum(trend, 0.5) * mixed,
        anchored_rates=np.minimum(anchored, 0.5) * mixed,
        unanchored_rates=bare if radiation.is_from_places else None,
        persistence=outlook.persistence,
        log_mass_ratios=np.log(RATIOS),
        response=ratio(radiation.rates, radiation.rates[at_launch], 1),
        logit_change=-known_mean(changes[-10:], 0),
        mover_profile=profile,
        noise=_noise(outlook.errors, zones, neighbours),
    )


def zone_ends(population: Floats, births: Floats, regions: Floats) -> Floats:
    """Share the regions' (phase, region, sex, cohort) year-end people among their zones.

    A region's zones have the same rates of dying and migrating, so each cohort keeps the split that
    it began with. `births` are by (region, area), at any scale.
    """
    start = aged(population, births[..., None])
    return ratio(start, start.sum(axis=1, keepdims=True)) * regions[:, :, None]


def _between_counts(log_odds: Floats) -> Floats:
    """Bridge gaps, and leave unknown the years before the first count."""
    return np.where(np.isfinite(log_odds).cumsum(axis=0) > 0, bridged(log_odds), np.nan)


def _noise(errors: Floats | None, zones: Zones, neighbours: Floats) -> Noise:
    if errors is None:
        noise = error_noise(None, neighbours, _ASSUMED_SD)
        return replace(noise, sd=noise.sd * zones.is_mixed, national_sd=_ASSUMED_SD / 2)
    common = known_mean(np.moveaxis(errors, -1, 0))[..., None]
    whole, own = (error_noise(part, neighbours, _ASSUMED_SD) for part in (errors, errors - common))
    part = min(float(np.nanmean(common**2) / (np.nanmean(errors**2) + 1e-30)), 1)
    return Noise(
        whole.sd * np.sqrt(1 - part) * zones.is_mixed,
        whole.persistence,
        own.neighbour_correlation,
        float(np.sqrt(part * np.mean(whole.sd[zones.is_mixed] ** 2))),
    )


def _note(evidence: Evidence, zones: Zones, outlook: str, *, has_history: bool) -> None:
    part = "Moves between rural and urban zones"
    if not has_history:
        method = "The zones were counted once: only the moves that their ages imply are projected."
        evidence.note(part, method, fallback=True)
        return
    ages = "the zones' cohorts" if zones.drift.any() else "all movers"
    evidence.note(
        part,
        "A residual, not observed moves: what each rural zone gained or lost beyond births, deaths "
        f"and its share of the region's migration. Its level follows the zones' recent totals, and "
        f"its ages those of {ages}. {outlook}",
    )

"""Each region's rural and urban zone: their past, their ages at launch, and the moves between them.

The split is held as log odds, ``ln(rural / urban)``, so that the zones always sum to their region.
"""

from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from regiopop.arrays import Floats, Mask
from regiopop.calibration.accounts import RESIDUAL_WEIGHT, at_level
from regiopop.calibration.data import TOLERANCE, CalibrationData
from regiopop.calibration.estimators import error_noise, fit_mean_reversion
from regiopop.calibration.missing import is_known, known_mean, linked, only_in
from regiopop.calibration.population import PastPopulation
from regiopop.demography.ages import Groups, bell_weights, smooth, smooth_ratio
from regiopop.demography.balancing import fit_margins, ratio, to_balance
from regiopop.errors import check_converged
from regiopop.i18n.notes import Phrase
from regiopop.migration.urbanisation import RATIOS, crossing_shares
from regiopop.model.model import Noise, Urbanisation
from regiopop.study.observations import Table, newest
from regiopop.study.rural import zone_table
from regiopop.timeseries.process import bridged

#: The log odds of a region that has one zone only, rural (above zero) or urban.
_ALONE = 40.0
#: The nation's pattern counts in a region as a zone of this many people at each age.
_PRIOR_PEOPLE = 100
_MOTHERS = slice(25, 40)
#: The part of the population that changes place in a year, where no such moves were observed.
_ASSUMED_MOBILITY = 0.03
#: The yearly spread of a region's log odds, where the history is too short to show it.
_ASSUMED_SD = 0.004


@dataclass(frozen=True, eq=False)
class Zones:
    """The split of regions.

    Attributes
    ----------
    log_odds
        (year, region), for all ages; NaN where not observed, but known in the launch year.
    rural_share
        (region, sex, age), at launch.
    drift
        (region, sex, cohort): the past yearly change in a cohort's log odds.
    is_mixed
        (region,): whether both zones have people at launch.
    radiation, has_places
        (grid, region, area): the part of a zone that the unanchored law moves to the other area in
        a year; and whether the law ran between places.
    """

    log_odds: Floats
    rural_share: Floats
    drift: Floats
    is_mixed: Mask
    radiation: Floats
    has_places: bool


class Crossings(NamedTuple):
    """The (grid, region, area) shares of moves that end in the other area, among so many places."""

    shares: Floats
    places: int


def estimate_zones(
    data: CalibrationData,
    people: PastPopulation,
    places: pd.DataFrame | None,
    profile: Floats,
    summed_ages: list[Table],
    crossings: Future[Crossings | None],
) -> Zones | None:
    """Split the regions, or give None where the study has no rural split.

    `summed_ages` are the `zone_ages`. `crossings` brings the `place_crossings`, needed last.
    """
    totals = data.tables("population", "region", "area")
    by_age = data.tables("population", "region", "area", "sex", "age") + summed_ages
    if places is not None:
        counts = data.tables("place_population", "place", "region")
        totals += [zone_table(table, places) for table in counts]
    totals.sort(key=lambda table: -table.years[-1])
    series = [_log_odds(*np.moveaxis(data.stocks(table), -1, 0)) for table in totals]
    if not series or not is_known(log_odds := linked(series)).any():
        return None
    filled = np.nan_to_num(bridged(log_odds), nan=-_ALONE)
    is_mixed = np.abs(filled[-1]) < _ALONE / 2
    log_odds[:, ~is_mixed] = np.where(np.isnan(log_odds), np.nan, filled[-1])[:, ~is_mixed]
    log_odds[np.abs(log_odds - filled[-1]) > _ALONE / 2] = np.nan
    log_odds[-1] = filled[-1]
    filled = bridged(log_odds)
    _note_totals(data, totals[0], places)

    last = newest(by_age)
    odds, drift, year = _observed_ages(data, people, last, filled)
    broad = _broad_ages(data, places)
    has_broad = np.zeros(len(filled), bool) if broad is None else is_known(broad.values)
    if year is None:
        year = int(has_broad.nonzero()[0][-1]) if has_broad.any() else len(filled) - 1
        odds = odds + filled[year][:, None, None]
    used = np.zeros(len(filled), bool)
    for now in range(year, len(filled)):
        if now > year:
            odds = _a_year_on(odds, drift)
            odds = _at_total(odds, people.by_age[now], filled[now], profile / profile.max())
        if broad is not None and has_broad[now] and (now > year or not by_age):
            odds = _at_broad_ages(odds, people.by_age[now], broad[now], filled[now])
            used[now] = True
            if not by_age:
                drift = _drift(odds[None], people.by_age[now], [0])
        odds = _at_total(odds, people.by_age[now], filled[now], np.ones_like(profile))
    _note_ages(data, last, int(data.years[year]), used)
    share = np.where(is_mixed[:, None, None], expit(odds), filled[-1][:, None, None] > 0)
    between = crossings.result()
    radiation = _radiation(data, between, log_odds[-1])
    drift = drift * is_mixed[:, None, None]
    return Zones(log_odds, share, drift, is_mixed, radiation, has_places=between is not None)


def zone_ages(data: CalibrationData, places: pd.DataFrame | None) -> list[Table]:
    """Add the places' tables by sex and age up to zones."""
    if places is None:
        return []
    return [zone_table(table, places) for table in data.tables("place_ages", "place", "sex", "age")]


def place_crossings(data: CalibrationData, places: pd.DataFrame | None) -> Crossings | None:
    """Run the law between the places, if at least two have people and a position."""
    located = None if places is None else places.dropna(subset=["lat", "lon"])
    if located is None or (count := int(np.count_nonzero(located["population"]))) < 2:
        return None
    people, lat, lon = (located[name].to_numpy(float) for name in ("population", "lat", "lon"))
    region, is_urban = data.codes.get_indexer(located["region"]), located["area"] == "urban"
    shares = crossing_shares(people, lat, lon, region, is_urban.to_numpy(), len(data.codes))
    return Crossings(shares.astype(float), count)


def _log_odds(rural: Floats, urban: Floats) -> Floats:
    """Give ``ln(rural / urban)``. A zone with no count, beside one that has one, is empty."""
    is_unknown = ~(np.nan_to_num(rural) + np.nan_to_num(urban) > 0)
    odds = np.log((np.nan_to_num(rural) + 1e-30) / (np.nan_to_num(urban) + 1e-30))
    return np.where(is_unknown, np.nan, np.clip(odds, -_ALONE, _ALONE))


def _observed_ages(
    data: CalibrationData, people: PastPopulation, table: Table | None, overall: Floats
) -> tuple[Floats, Floats, int | None]:
    """Give the last log odds by (region, sex, age), their drift, and the position of their year."""
    nothing = np.zeros(people.by_age.shape[1:])
    if table is None or not is_known((groups := data.groups(table)).values).any():
        return nothing, nothing, None
    years = data.latest(groups.values, 10)
    groups = groups[years]
    known = Groups(np.nan_to_num(groups.values), groups.first, groups.last)
    regions = people.by_age[years][:, :, None]
    zones = known.split(regions)
    zones[-1] = fit_margins(
        zones[-1],
        # One step for both margins: the zones' table need not sum to the regions' own counts.
        lambda last: known[-1].scaled(last * ratio(regions[-1], last.sum(axis=1, keepdims=True))),
        what="the zones' age groups to the regions' single ages",
        rounds=30,
        tolerance=TOLERANCE,
    )
    lacking = np.isnan(groups.values).all(axis=2)

    def log_odds(spare: float) -> Floats:
        """Add `spare` people at the region's own odds, which keeps empty cells finite."""
        region = overall[years][..., None, None]
        odds = _log_odds(
            zones[:, :, 0] + spare * expit(region), zones[:, :, 1] + spare * expit(-region)
        )
        return np.where(lacking, region, odds)

    positions = years.nonzero()[0]
    drift = _drift(log_odds(0.01), people.by_age[positions[-1]], positions.tolist())
    odds = log_odds(1e-9) if years[-1] else smooth(log_odds(0.01), 1)
    return odds[-1], drift, int(positions[-1])


def _drift(odds: Floats, people: Floats, years: list[int]) -> Floats:
    """Give a cohort's yearly change: the step from age to age, plus the change at a fixed age."""
    drift = np.diff(odds.mean(axis=0), prepend=odds.mean(axis=0)[..., :1])
    drift += (odds[-1] - odds[0]) / max(years[-1] - years[0], 1)
    drift[..., 0] = 0  # The newborn's odds are a matter of fertility.
    weights = people * expit(odds[-1]) * expit(-odds[-1])
    nation = smooth_ratio((drift * weights).sum(axis=0), weights.sum(axis=0), 1)
    own = smooth_ratio((drift - nation) * weights, weights, 1.5, weight=_PRIOR_PEOPLE * 4)
    return (nation + own) * RESIDUAL_WEIGHT


def _a_year_on(odds: Floats, drift: Floats) -> Floats:
    """Age the cohorts. The newborn's odds change as their mothers' do."""
    later = np.roll(odds, 1, axis=-1) + drift
    mothers = (later - odds)[:, :1, _MOTHERS].mean(axis=-1)
    later[..., 0] = odds[..., 0] + mothers
    return later


def _at_total(odds: Floats, people: Floats, overall: Floats, profile: Floats) -> Floats:
    """Shift (region, sex, age) log odds in proportion to `profile` until they have `overall`."""
    wanted = people.sum(axis=(1, 2)) * expit(overall)
    for _ in range(8):
        share = expit(odds)
        slope = (people * share * (1 - share) * profile).sum(axis=(1, 2))
        step = ratio(wanted - (people * share).sum(axis=(1, 2)), slope)
        odds = odds + np.clip(step, -1, 1)[:, None, None] * profile
    misfit = np.abs((people * expit(odds)).sum(axis=(1, 2)) - wanted).sum() / people.sum()
    check_converged("rural ages to the rural totals", float(misfit), TOLERANCE)
    return odds


def _broad_ages(data: CalibrationData, places: pd.DataFrame | None) -> Groups | None:
    """Give zones' people by (year, region, area, broad age), from places' age shares.

    Small places are often withheld, and are older than most: they get the shares of the ten
    smallest places of their zone that are not.
    """
    table = data.table("place_age_shares", "place", "age")
    counts = data.table("place_population", "place")
    if table is None or counts is None or places is None:
        return None
    year = table.years[-1]
    shares = table.rows_of(year).pivot_table("value", "place", ["age_start", "age_end"])
    size = counts.by_place(year).sort_values(kind="stable")
    size = size[size.index.isin(places.index)]
    zone = [places[column].reindex(size.index) for column in ("region", "area")]
    shares = shares.dropna().reindex(size.index)
    smallest = shares.where(shares.iloc[:, 0].notna().groupby(zone).cumsum() <= 10, axis=0)
    shares = shares.fillna(smallest.groupby(zone).transform("mean"))
    people = shares.mul(size, axis=0).groupby(zone).sum()
    frame = people.melt(ignore_index=False).reset_index().assign(year=year)
    return data.groups(Table(table.series, table.source, ("region", "area", "age"), frame))


def _at_broad_ages(odds: Floats, people: Floats, broad: Groups, overall: Floats) -> Floats:
    """Shift the log odds smoothly, until each broad age group's differ from all ages' as seen."""
    rural, urban = np.moveaxis(broad.values, 1, 0)
    in_all = _log_odds(*np.moveaxis(np.nansum(broad.evenly(), axis=-1), 1, 0))[:, None]
    is_seen = (rural > 0) & (urban > 0)
    wanted = _log_odds(rural, urban) - in_all + overall[:, None]
    groups = Groups(rural, broad.first[:, 0], broad.last[:, 0])
    bells = bell_weights(8)
    for _ in range(15):
        inside, outside = ((people * expit(side * odds)).sum(axis=1) for side in (1, -1))
        lacking = np.where(
            is_seen, wanted - _log_odds(groups.sums(inside), groups.sums(outside)), 0
        )
        odds = odds + (np.nan_to_num(lacking) @ bells)[:, None]
    misfit = np.average(np.abs(np.nan_to_num(lacking)), weights=people.sum(axis=1))
    check_converged("rural ages to the broad age groups", float(misfit), TOLERANCE)
    return odds


def _note_totals(data: CalibrationData, table: Table, places: pd.DataFrame | None) -> None:
    rule, year = data.observations.rural, int(table.years[-1])
    limits = {"people": rule.max_population, "density": rule.max_density}
    remarks = [] if places is None else [Phrase("remark.rural_rule", limits)]
    data.note(
        "zone_totals.observed", table, fallback=year < data.launch, remarks=remarks, year=year
    )


def _note_ages(data: CalibrationData, table: Table | None, year: int, broad: Mask) -> None:
    name = "zone_ages.carried" if table else "zone_ages.regional"
    if table and year == data.launch:
        data.note("zone_ages.observed", table)
    elif broad.any():
        tables = table, data.table("place_age_shares", "place", "age")
        span = data.span(broad)
        data.note(f"{name}_adjusted", *tables, fallback=not table, year=year, broad=span)
    else:
        data.note(name, table, fallback=not table, year=year)


def _radiation(data: CalibrationData, crossings: Crossings | None, log_odds: Floats) -> Floats:
    """Give the law's yearly rates. With no places, a third of moves cross in proportion to size."""
    mobility = _mobility(data)
    if crossings is None:
        odds = np.exp(log_odds) * np.array(RATIOS)[:, None]
        other = np.stack([1 / (1 + odds), odds / (1 + odds)], axis=-1)
        data.note("zone_radiation.no_places", fallback=True)
        return np.asarray(mobility * other / 3)
    table = data.table("place_moves")
    data.note(
        "zone_radiation.observed" if table else "zone_radiation.assumed",
        table,
        fallback=table is None,
        places=crossings.places,
        mobility=mobility,
    )
    return mobility * crossings.shares


def _mobility(data: CalibrationData) -> float:
    table = data.table("place_moves")
    if table is None or not is_known(moves := data.events(table)).any():
        return _ASSUMED_MOBILITY
    years = data.move_years(moves, 3)
    totals = bridged(data.observations.totals().reindex(data.years).to_numpy(float))
    people = np.nansum(totals[:-1][years])
    return float(moves[years].sum() / people) if people else _ASSUMED_MOBILITY


def estimate_urbanisation(
    data: CalibrationData, zones: Zones, ends: Floats, totals: Floats, profile: Floats
) -> Urbanisation:
    """Find the moves that, after all else, carry on each region's past change in its log odds.

    `ends` are the zones at the end of the launch year before these moves, by (level, region, area,
    sex, cohort), and `totals` the regions' (year, region) people.
    """
    counts = int(is_known(zones.log_odds).sum())
    # Gaps are bridged, but the years before the first count stay unknown.
    filled = bridged(zones.log_odds)
    changes = np.diff(only_in(np.isfinite(zones.log_odds).cumsum(axis=0) > 0, filled), axis=0)
    changes[:, ~zones.is_mixed] = np.nan
    share = expit(filled)
    sizes = (totals * share * (1 - share))[1:] + 1e-9
    reversion = fit_mean_reversion(only_in(data.move_years(changes), changes), sizes, counts)

    wanted = None
    if is_known(changes).any():
        wanted = zones.log_odds[-1] + reversion.levels
        ages = "the zones' cohorts" if zones.drift.any() else "all movers"
        data.note("zone_moves.residual", remarks=[reversion.remark], ages=ages)
    else:
        data.note("zone_moves.one_count", fallback=True)
    moves = moves_between_zones(
        ends,
        zones.drift,
        wanted,
        radiation=zones.radiation,
        profile=profile,
        is_mixed=zones.is_mixed,
        persistence=reversion.persistence,
        logit_change=-known_mean(changes[-10:], 0),
        noise=_noise(reversion.errors, zones, data.neighbours),
    )
    return moves if zones.has_places else replace(moves, unanchored_rates=None)


def moves_between_zones(  # noqa: PLR0913
    ends: Floats,
    drift: Floats,
    wanted: Floats | None,
    *,
    radiation: Floats,
    profile: Floats,
    is_mixed: Mask,
    persistence: float,
    logit_change: Floats,
    noise: Noise,
) -> Urbanisation:
    """Find the rates that take the zones' `ends` to the `wanted` (level, region) log odds.

    The net moves have the pattern of `drift`, by (region, sex, cohort) or by level too. With
    nothing `wanted`, they are the drift's alone. The other arguments are as in `Zones` and
    `Urbanisation`.
    """
    at_launch, mixed = radiation[RATIOS.index(1.0)], is_mixed[:, None, None, None]
    unanchored = at_launch[..., None, None] * profile * mixed
    trend, anchored = [], []
    for level, (end, net) in enumerate(zip(ends, drift * movable(ends), strict=True)):
        moves = net
        if wanted is not None:
            rural = end.sum(axis=(1, 2, 3)) / (1 + np.exp(-wanted[level]))
            moves = at_level(net, rural - end[:, 0].sum(axis=(1, 2)), movable(end) * profile)
        trend.append(ratio(np.stack([-moves, moves], axis=1).clip(min=0), end))
        # A trickle where the law sends nobody, so that the balance can still be met.
        leaving = np.maximum(unanchored, 1e-5 * (profile * mixed)) * end
        anchored.append(two_way_rates(leaving, moves, end))
    return Urbanisation(
        trend_rates=np.minimum(trend, 0.5) * mixed,
        anchored_rates=np.minimum(anchored, 0.5) * mixed,
        unanchored_rates=unanchored,
        persistence=persistence,
        log_mass_ratios=np.log(RATIOS),
        response=ratio(radiation, at_launch, 1),
        logit_change=logit_change,
        mover_profile=profile,
        noise=noise,
    )


def movable(zones: Floats) -> Floats:
    """Give the net moves that shift the log odds of (..., area, sex, cohort) people by 1."""
    return ratio(zones.prod(axis=-3), zones.sum(axis=-3))


def two_way_rates(leaving: Floats, net: Floats, end: Floats) -> Floats:
    """Give the rates that bring those `leaving` each zone to the `net` moves to the rural one."""
    return ratio(np.stack(to_balance(leaving[:, 0], leaving[:, 1], -net), axis=1), end)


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

"""Each region's rural and urban zone: their past totals, and their ages up to the launch.

The split is held as log odds, ``ln(rural / urban)``, so that the zones always sum to their region.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from regiopop.arrays import Floats, Mask
from regiopop.calibration.accounts import BELIEF
from regiopop.calibration.evidence import Evidence, is_known, linked
from regiopop.calibration.people import People
from regiopop.demography.ages import Groups, bell_weights, smooth, smooth_ratio
from regiopop.demography.balancing import ratio
from regiopop.study.observations import Table
from regiopop.study.rural import zone_table
from regiopop.timeseries.process import bridged

#: The log odds of a region that has one zone only, rural (above zero) or urban.
_ALONE = 40.0
#: The nation's pattern counts in a region as a zone of this many people at each age.
_PRIOR_PEOPLE = 100
_MOTHERS = slice(25, 40)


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
    """

    log_odds: Floats
    rural_share: Floats
    drift: Floats
    is_mixed: Mask


def estimate_zones(
    evidence: Evidence, people: People, places: pd.DataFrame | None, profile: Floats
) -> Zones | None:
    """Split the regions, or give None where the study has no rural split."""
    observations = evidence.observations
    totals = observations.tables("population", "region", "area")
    by_age = observations.tables("population", "region", "area", "sex", "age")
    if places is not None:
        counts = observations.tables("place_population", "place", "region")
        totals += [zone_table(table, places) for table in counts]
        by_age += [
            zone_table(t, places) for t in observations.tables("place_ages", "place", "sex", "age")
        ]
    totals.sort(key=lambda table: -table.years[-1])
    series = [_log_odds(*np.moveaxis(evidence.stocks(table), -1, 0)) for table in totals]
    if not series or not is_known(log_odds := linked(series)).any():
        return None
    filled = np.nan_to_num(bridged(log_odds), nan=-_ALONE)
    is_mixed = np.abs(filled[-1]) < _ALONE / 2
    log_odds[:, ~is_mixed] = np.where(np.isnan(log_odds), np.nan, filled[-1])[:, ~is_mixed]
    log_odds[np.abs(log_odds - filled[-1]) > _ALONE / 2] = np.nan
    log_odds[-1] = filled[-1]
    filled = bridged(log_odds)
    _note_totals(evidence, totals, places)

    by_age.sort(key=lambda table: -table.years[-1])
    odds, drift, year = _observed_ages(evidence, people, by_age[0] if by_age else None, filled)
    broad = _broad_ages(evidence, places)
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
    _note_ages(evidence, by_age[0] if by_age else None, year, used)
    share = np.where(is_mixed[:, None, None], expit(odds), filled[-1][:, None, None] > 0)
    return Zones(log_odds, share, drift * is_mixed[:, None, None], is_mixed)


def _log_odds(rural: Floats, urban: Floats) -> Floats:
    """Give ``ln(rural / urban)``. A zone with no count, beside one that has one, is empty."""
    is_unknown = ~(np.nan_to_num(rural) + np.nan_to_num(urban) > 0)
    odds = np.log((np.nan_to_num(rural) + 1e-30) / (np.nan_to_num(urban) + 1e-30))
    return np.where(is_unknown, np.nan, np.clip(odds, -_ALONE, _ALONE))


def _observed_ages(
    evidence: Evidence, people: People, table: Table | None, overall: Floats
) -> tuple[Floats, Floats, int | None]:
    """Give the last log odds by (region, sex, age), their drift, and the position of their year."""
    nothing = np.zeros(people.by_age.shape[1:])
    if table is None or not is_known((groups := evidence.groups(table)).values).any():
        return nothing, nothing, None
    years = evidence.latest(is_known(groups.values), 10)
    groups = groups[years]
    known = Groups(np.nan_to_num(groups.values), groups.first, groups.last)
    regions = people.by_age[years][:, :, None]
    zones = known.split(regions)
    for _ in range(30):
        zones[-1] = known[-1].scaled(zones[-1] * ratio(regions[-1], zones[-1].sum(1)[:, None]))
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
    return (nation + own) * BELIEF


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
    return odds


def _broad_ages(evidence: Evidence, places: pd.DataFrame | None) -> Groups | None:
    """Give zones' people by (year, region, area, broad age), from places' age shares.

    Small places are often withheld, and are older than most: they get the shares of the ten
    smallest places of their zone that are not.
    """
    observations = evidence.observations
    table = observations.table("place_age_shares", "place", "age")
    counts = observations.table("place_population", "place")
    if table is None or counts is None or places is None:
        return None
    year = table.years[-1]
    shares = table.frame[table.frame["year"] == year].pivot_table(
        "value", "place", ["age_start", "age_end"]
    )
    nearest = min(counts.years, key=lambda counted: abs(counted - year))
    size = counts.frame[counts.frame["year"] == nearest].set_index("place")["value"].sort_values()
    size = size[size.index.isin(places.index)]
    zone = [places[column].reindex(size.index) for column in ("region", "area")]
    shares = shares.dropna().reindex(size.index)
    smallest = shares.where(shares.iloc[:, 0].notna().groupby(zone).cumsum() <= 10, axis=0)
    shares = shares.fillna(smallest.groupby(zone).transform("mean"))
    people = shares.mul(size, axis=0).groupby(zone).sum()
    frame = people.melt(ignore_index=False).reset_index().assign(year=year)
    return evidence.groups(Table(table.series, table.source, ("region", "area", "age"), frame))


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
    return odds


def _note_totals(evidence: Evidence, totals: list[Table], places: pd.DataFrame | None) -> None:
    rule, last = evidence.observations.rural, totals[0].years[-1]
    method = f"Each region's rural share is that of {last}."
    if places is not None:
        method += (
            f" A place is rural under {rule.max_population:,.0f} people and {rule.max_density:g} "
            "per km2 at launch, and keeps that class in its past and future."
        )
    evidence.note("Rural and urban totals", method, totals[0], fallback=last < evidence.launch)


def _note_ages(evidence: Evidence, table: Table | None, year: int, broad: Mask) -> None:
    part = "Rural and urban ages"
    shares = (
        evidence.observations.table("place_age_shares", "place", "age") if broad.any() else None
    )
    adjusted = f"adjusted to the broad age groups of {evidence.span(broad)}" if shares else ""
    if table is None:
        method = "There are no ages by zone: both have their region's own"
        evidence.note(part, f"{method}{', ' * bool(shares)}{adjusted}.", shares, fallback=True)
    elif evidence.years[year] == evidence.launch:
        evidence.note(part, "As observed at launch, split into single ages.", table)
    else:
        evidence.note(
            part,
            f"Estimates: those of {evidence.years[year]}, carried along cohorts to the launch"
            f"{', ' * bool(shares)}{adjusted}, and fitted to each year's rural totals.",
            table,
            shares,
        )

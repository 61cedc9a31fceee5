"""Moves between rural and urban zones by a law alone, fitted to municipalities' past growth."""

import numpy as np
import pandas as pd

from regiopop.arrays import Floats
from regiopop.calibration.accounts import at_level
from regiopop.calibration.data import CalibrationData
from regiopop.calibration.missing import between_known
from regiopop.calibration.urbanisation import Zones, movable, two_way_rates
from regiopop.demography.balancing import ratio
from regiopop.migration.between_places import MunicipalLaw
from regiopop.study.observations import add_up, newest
from regiopop.timeseries.process import bridged

_RECENT_YEARS = 5
#: The part of the law's net moves that the long run keeps, as of a region's steady balance.
_KEPT = 0.5
#: A faster change in a year is a merger or a split, and is passed over.
_MOST_GROWTH = 0.3


def generalized_rates(
    data: CalibrationData,
    places: pd.DataFrame,
    zones: Zones,
    population: Floats,
    ends: Floats,
    profile: Floats,
) -> Floats | None:
    """Give (level, region, area, sex, cohort), or None without two counts of the municipalities.

    `ends` are the zones at the end of the launch year before these moves, by level. What a zone
    grows by then is not the law's to explain. Nothing here is fitted to a single region.
    """
    places = places[places["population"] > 0].dropna(subset=["lat", "lon", "km2"])
    zone = 2 * data.codes.get_indexer(places["region"]) + (places["area"] == "urban").to_numpy()
    places, zone = places.iloc[np.argsort(zone, kind="stable")], np.sort(zone)
    gains, lived = _yearly_change(data, places.index)
    if not lived.any() or not zones.is_mixed.any():
        return None
    traits = _traits(data, places)
    people, lat, lon = (places[name].to_numpy(float) for name in ("population", "lat", "lon"))
    law = MunicipalLaw.of(people, lat, lon, zone, len(data.codes), traits.to_numpy(float))

    levels, region, known = [], zone // 2, np.where(lived.any(axis=1), 1, np.nan)
    spans = data.move_years(known, _RECENT_YEARS), data.move_years(known)
    for end, years, kept in zip(ends, spans, (1, _KEPT), strict=True):
        otherwise = ratio(end.sum(axis=(2, 3)), population.sum(axis=(2, 3)), 1).ravel()[zone]
        net = ratio(gains[years].sum(axis=0), lived[years].sum(axis=0)) - otherwise
        net -= np.bincount(region, net * people)[region] / np.bincount(region, people)[region]
        crossing = law.crossing_rates(law.fit(net)) * zones.is_mixed[:, None]
        levels.append(_by_age(crossing, kept, end, zones, profile))
    data.note(
        "zone_law.fitted",
        data.table("place_population", "place"),
        recent=data.span(spans[0]),
        years=data.span(spans[1]),
    )
    return np.minimum(levels, 0.5)


def _yearly_change(data: CalibrationData, codes: pd.Index) -> tuple[Floats, Floats]:
    """Give (year, municipality): the change in people, and the person-years; 0 where unknown."""
    tables = data.tables("place_population", "place")
    frame = max(tables, key=lambda table: len(table.years)).frame
    counts = frame.pivot(index="year", columns="place", values="value")  # noqa: PD010
    people = counts.reindex(index=data.years, columns=codes).to_numpy(float)
    people = np.where(between_known(np.isfinite(people)), bridged(people), np.nan)
    gains, lived = np.diff(people, axis=0), (people[1:] + people[:-1]) / 2
    is_usual = np.abs(gains) <= _MOST_GROWTH * lived + 20
    return np.where(is_usual, gains, 0), np.where(is_usual, lived, 0)


def _traits(data: CalibrationData, places: pd.DataFrame) -> pd.DataFrame:
    """Give the logs of size and of density, and the tenths aged 65 and over if known."""
    people = places["population"]
    traits = pd.DataFrame({"size": np.log(people), "density": np.log(people / places["km2"])})
    tables = (
        data.table("place_ages", "place", "sex", "age"),
        data.table("place_age_shares", "place", "age"),
    )
    if table := newest(tables):
        rows = table.rows_of(table.years[-1])
        everyone, old = (
            add_up(each, ("place",)).set_index("place")["value"]
            for each in (rows, rows.assign(value=rows["value"] * (rows["age_start"] >= 65)))
        )
        old = (10 * old / everyone).reindex(places.index)
        if old.std() > 0:
            traits["old"] = old.fillna(old.median())
    return traits - np.average(traits, axis=0, weights=np.sqrt(people))


def _by_age(crossing: Floats, kept: float, end: Floats, zones: Zones, profile: Floats) -> Floats:
    """Spread (region, area) rates over the ages of movers, with the country's net pattern."""
    movers = crossing * end.sum(axis=(2, 3))
    leaving = end * profile
    leaving *= ratio(movers, leaving.sum(axis=(2, 3)))[..., None, None]
    able = movable(end)
    drift = ratio((zones.drift * able).sum(axis=0), able.sum(axis=0))
    net = at_level(drift * able, kept * (movers[:, 1] - movers[:, 0]), able * profile)
    return two_way_rates(leaving, net, end)

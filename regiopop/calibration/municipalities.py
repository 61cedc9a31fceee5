"""A Model's municipalities: their people by sex and age at launch, outlook and shapes."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regiopop.arrays import Floats
from regiopop.calibration.data import CalibrationData
from regiopop.calibration.households import place_ratios
from regiopop.calibration.municipal_history import read_register
from regiopop.calibration.municipal_outlook import Past
from regiopop.calibration.rural_definition import summaries
from regiopop.demography.ages import AGE, GROUP_WIDTH, bell_weights
from regiopop.demography.balancing import fit_margins, ratio
from regiopop.io.row_keys import distinct_rows
from regiopop.model.model import AGES, SEXES, Model
from regiopop.model.municipalities import Municipalities
from regiopop.municipalities.measuring import chance_variance
from regiopop.municipalities.paths import Z_80
from regiopop.municipalities.sharing import (
    Zoning,
    in_groups,
    own_cohorts,
    single_ages,
    with_migrants,
)
from regiopop.study.observations import Table, newest

#: An age group of this many people shows an error that is more than chance.
_LARGE_GROUP = 300


def estimate_municipalities(
    data: CalibrationData,
    model: Model,
    places: pd.DataFrame,
    past: Floats,
    profile: Floats,
    ends: Floats,
) -> Municipalities | None:
    """Estimate those of the classed `places` that have people at launch.

    `past` is the regions' (year, region, sex, age), `profile` the relative rates of moving, and
    `ends` as `summaries` takes them.
    There are none if a zone has people and no municipality to hold them. `with_rate_ratios`
    completes them.
    """
    counts = data.table("place_population", "place")
    places = places[(places["population"] > 0) & places["region"].isin(data.codes)]
    zoning = Zoning.of(places, data.codes, model.areas)
    zones = model.population.reshape(zoning.zones, len(SEXES), AGES)
    is_homeless = (zones.sum(axis=(1, 2)) > 0) & (zoning.total(np.ones(len(places))) == 0)
    if counts is None or (zoning.zone < 0).any() or is_homeless.any():
        data.note("municipalities.none", fallback=True)
        return None
    register = read_register(counts, data.observations.places)
    logs = register.logs(places.index, data.launch)[-len(data.years) :]
    region = data.codes.get_indexer(places["region"])
    # The years after the last count say nothing of growth.
    counts_logs = logs[: max(len(logs) - data.launch + counts.years[-1], 1)]
    counted = Past(counts_logs, places, region, zoning)
    errors = counted.errors()

    ages = _Ages(data, places.index, Zoning(region, len(data.codes)), past, logs, profile)
    totals = zoning.scaled(_launch_totals(data, places, logs), zones.sum(axis=(1, 2)))
    people = _fitted(ages.at_launch(zones[zoning.zone]), totals, zoning, zones)
    data.note(
        "municipalities.fitted" if counted.is_fitted else "municipalities.trend",
        counts,
        fallback=not counted.is_fitted,
        places=len(places),
        redrawn=int(register.is_redrawn.any().sum()),
    )
    return Municipalities(
        *_described(data, places),
        population=people,
        outlook=counted.outlook(),
        mover_profile=profile,
        rate_ratios={},
        errors=replace(errors, age_sd=ages.error() or errors.age_sd),
        for_zones=summaries(data, counts_logs, ends),
    )


def with_rate_ratios(data: CalibrationData, model: Model, found: Municipalities) -> Municipalities:
    """Add each municipality's ratio to the Model's planning rates."""
    zoning = Zoning.of(found.table, data.codes, model.areas)
    people = single_ages(found.population, zoning, model.population.reshape(-1, len(SEXES), AGES))
    ratios = place_ratios(data, found.table, zoning, people, model.planning_rates)
    return replace(found, rate_ratios=ratios)


def _launch_totals(data: CalibrationData, places: pd.DataFrame, logs: Floats) -> Floats:
    """Take the launch series' last count, if it has one, and carry it on by the past's growth."""
    totals: Floats = places["population"].to_numpy(float)
    table = data.observations.table(
        "place_population", "place", series=data.observations.launch_series
    )
    if table is None or (since := data.launch - table.years[-1]) >= len(logs):
        return totals
    last = table.by_place(table.years[-1])
    carried = last.reindex(places.index).to_numpy(float) * np.exp(logs[-1] - logs[-1 - since])
    # Where the two are far apart, one of them is on other boundaries.
    return np.where(np.abs(carried - totals) <= 0.1 * totals + 20, carried, totals)


def _fitted(people: Floats, totals: Floats, zoning: Zoning, zones: Floats) -> Floats:
    """Fit five-year groups to each municipality's total, and to its zone's sex and age."""
    groups = in_groups(zones)
    return fit_margins(
        in_groups(people) + 1e-9,
        lambda table: table * ratio(totals, table.sum(axis=(1, 2)))[:, None, None],
        lambda table: zoning.scaled(table, groups),
        what="the municipalities' ages to their totals",
        rounds=25,
        tolerance=1e-3,
    )


class _Ages:
    """Carries municipalities' counts by sex and age forward, through their regions' known past."""

    def __init__(
        self, data: CalibrationData, codes: pd.Index, regions: Zoning, past: Floats, logs: Floats,
        profile: Floats,
    ) -> None:  # fmt: skip
        self._data, self._codes, self._regions, self._profile = data, codes, regions, profile
        years = data.years[-len(logs) :].tolist()
        self._by_age = dict(zip(years, past[-len(logs) :], strict=True))
        self._totals = {
            year: regions.scaled(np.exp(each), self._by_age[year].sum(axis=(1, 2)))
            for year, each in zip(years, logs, strict=True)
        }
        self._table = newest(data.tables("place_ages", "place", "sex", "age"))
        self._years = [year for year in (self._table.years if self._table else ()) if year in years]

    def at_launch(self, otherwise: Floats) -> Floats:
        """Carry the last count by age to the launch, by way of any later one by broad ages.

        With neither, each municipality has the ages of `otherwise`, which are its zone's.
        """
        data, broad = self._data, self._data.table("place_age_shares", "place", "age")
        year = self._years[-1] if self._years else None
        if broad and (broad.years[-1] not in self._totals or (year and year >= broad.years[-1])):
            broad = None
        name = "municipal_ages.carried" if year else "municipal_ages.of_zone"
        name = "municipal_ages.counted" if year == data.launch else name
        data.note(
            name + "_adjusted" * bool(broad), self._table, broad,
            fallback=not year, year=year or 0, broad=broad.years[-1] if broad else 0,
        )  # fmt: skip
        people = self._counted(year) if year else otherwise
        if broad:
            people = self._carried(people, year, broad.years[-1]) if year else people
            people, year = self._at_broad_ages(people, broad), broad.years[-1]
        return self._carried(people, year, data.launch) if year else people

    def error(self) -> float | None:
        """Carry the first count by age to the last, and give its age groups' error in one year."""
        if len(self._years) < 2:
            return None
        first, last = self._years[0], self._years[-1]
        foreseen = self._carried(self._counted(first), first, last)
        expected, seen = (in_groups(each.sum(axis=1)) for each in (foreseen, self._counted(last)))
        part = ratio(expected, expected.sum(axis=1, keepdims=True))
        if (is_large := expected >= _LARGE_GROUP).sum() < _LARGE_GROUP:
            return None
        beyond = ((seen - expected) / Z_80) ** 2 - chance_variance(expected, part, last - first)
        relative = beyond[is_large] / (expected * (1 - part))[is_large] ** 2
        return float(np.sqrt(max(np.quantile(relative, 0.8), 1e-8) / (last - first)))

    def _counted(self, year: int) -> Floats:
        """Split a year's age groups as the region's. One that was not counted has the region's."""
        assert self._table  # noqa: S101 - there are no years without it
        rows = self._table.rows_of(year)
        regions, region = self._by_age[year] + 1e-9, self._regions.zone
        people = (1e-6 * regions / regions.sum(axis=(1, 2), keepdims=True))[region]
        places, place = distinct_rows(rows[["place"]])
        where, counts = self._codes.get_indexer(places["place"])[place], rows["value"].to_numpy()
        groups, group = distinct_rows(rows[["sex", "age_start", "age_end"]])
        for at, sex, first, last in groups.itertuples():
            own = np.flatnonzero((group == at) & (where >= 0))
            ages = slice(min(int(first), AGES - 1), int(min(last, AGES)) + 1)
            shape = regions[:, SEXES.index(sex), ages]
            shape = (shape / shape.sum(axis=-1, keepdims=True))[region[where[own]]]
            people[where[own], SEXES.index(sex), ages] += shape * counts[own, None]
        return self._at_totals(people, year)

    def _at_totals(self, people: Floats, year: int) -> Floats:
        people = people * ratio(self._totals[year], people.sum(axis=(1, 2)))[:, None, None]
        return self._regions.scaled(people, self._by_age[year])

    def _carried(self, people: Floats, start: int, end: int) -> Floats:
        for year in range(start + 1, end + 1):
            regions = self._by_age[year]
            people = own_cohorts(people, self._regions, regions, self._profile)
            people = with_migrants(
                people, self._totals[year], self._regions, regions, self._profile
            )
        return people

    def _at_broad_ages(self, people: Floats, table: Table) -> Floats:
        """Bend each municipality's ages smoothly until its broad groups have their known shares."""
        year = table.years[-1]
        rows = table.rows_of(year)
        shares = rows.pivot_table("value", "place", ["age_start", "age_end"]).reindex(self._codes)
        holds = np.array([(first <= AGE) & (last >= AGE) for first, last in shares.columns], float)
        by_age = start = people.sum(axis=1)
        for _ in range(10):
            found = ratio(by_age @ holds.T, by_age.sum(axis=1, keepdims=True))
            lacking = np.nan_to_num(np.log((shares.to_numpy() + 1e-3) / (found + 1e-3)))
            by_age = by_age * np.exp(lacking @ (holds @ bell_weights(GROUP_WIDTH)))
        return self._at_totals(people * ratio(by_age, start)[:, None], year)


def _described(
    data: CalibrationData, places: pd.DataFrame
) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
    """Give the table of `Municipalities`, and their groupings."""
    archive, codes = data.observations.archive, places.index.rename("code")
    names = pd.DataFrame(archive.places)["name"].reindex(codes).fillna("")
    table = places[["region", "area", "lat", "lon", "km2"]].set_axis(codes)
    table.insert(0, "name", names.where(names != "", codes))
    shapes = gpd.GeoSeries(archive.place_shapes).reindex(codes).to_numpy()
    dots = shapely.points(table["lon"], table["lat"])
    shapes = np.where(shapely.area(shapes) > 0, shapes, dots)
    groupings = archive.place_groupings.reindex(codes).fillna("")
    return gpd.GeoDataFrame(table, geometry=shapes, crs="EPSG:4326"), groupings

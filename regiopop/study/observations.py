"""All that a study observes, as tidy tables.

Ask for a quantity (see ``study_file.QUANTITIES``) by the breakdowns that you need::

    observations.table("deaths", "region", "sex", "age")  # the first that fits, or None
    observations.tables("flows", "origin", "destination")  # all that fit, in the study's order
    observations.table("population", "sex", "age", series=observations.launch_series)

A table fits if it has those breakdowns. Counts are added up over the area, sex or age that you
did not ask for; rates fit only as they stand. Geography is never added up: without ``"region"``
you get tables of the whole country, then the country's own rows of regional tables.

A frame's columns are ``year``, the breakdowns in the order asked, and ``value``:

=========================== ======================================================================
year                        int. Stocks hold on its 1 January; all else covers the calendar year.
region, origin, destination A code of the territory. A group's rate is repeated for its regions.
place                       A municipality's code, perhaps a former one. It comes with ``region``.
area                        ``rural`` or ``urban``
sex                         ``female`` or ``male``
age_start, age_end          For ``"age"``: int and float, both included. An open group ends at inf.
value                       float, never NaN
=========================== ======================================================================

Rows are sorted and unique, and hold no totals. What was not observed has no row: a region may
lack some years, and an absent pair of regions had no flow. Where a region has a count in a year,
it has it for both sexes and all ages, with no gap or overlap, though the age groups may differ
from year to year. Frames are shared: do not change them.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from regiopop.arrays import Floats
from regiopop.errors import InputError, listed
from regiopop.geography.distance import weighted_centres
from regiopop.geography.territory import Territory
from regiopop.i18n.notes import Phrase
from regiopop.io.row_keys import distinct_rows
from regiopop.migration.nodes import Nodes
from regiopop.study.study_file import (
    GEOGRAPHY,
    QUANTITIES,
    CalibrationSettings,
    RuralRule,
    key_columns,
)

if TYPE_CHECKING:
    from regiopop.study.loading import Archive


@dataclass(frozen=True, eq=False)
class Table:
    """One tidy table. Tables of different series must not be spliced as they stand.

    An extract is the country's own rows of a regional table.
    """

    series: str
    source: str
    by: tuple[str, ...]
    frame: pd.DataFrame
    is_extract: bool = False

    @cached_property
    def years(self) -> list[int]:
        """The years with any row, in order."""
        return sorted(self.frame["year"].unique().tolist())

    def rows_of(self, year: int) -> pd.DataFrame:
        """Give one year's rows."""
        return self.frame[self.frame["year"] == year]

    def by_place(self, year: int) -> pd.Series:
        """Give each place's figure in the table's year that is nearest to `year`."""
        nearest = min(self.years, key=lambda counted: abs(counted - year))
        return self.rows_of(nearest).set_index("place")["value"]


def newest(tables: Iterable[Table | None]) -> Table | None:
    """Find the first of the tables that reach the latest year."""
    return max(filter(None, tables), key=lambda table: table.years[-1], default=None)


@dataclass(frozen=True, eq=False)
class Observations:
    """A study's tables, as far as they were known on 1 January of `known_until`.

    Attributes
    ----------
    launch_series, history_series
        The population that a projection starts from, and the one whose past is consistent.
    rural
        The limits under which a municipality is rural.
    settings
        The study's ``[calibration]`` section.
    """

    archive: "Archive" = field(repr=False)
    launch_series: str
    history_series: str
    rural: RuralRule
    settings: CalibrationSettings
    known_until: int | None = None
    _totals: dict[str, pd.DataFrame] = field(default_factory=dict, init=False, repr=False)

    def until(self, launch: int) -> "Observations":
        """Forget everything dated after 1 January of `launch`, that year's events included."""
        return replace(self, known_until=min(launch, self.known_until or launch))

    def series(self, quantity: str) -> list[str]:
        """Name the series that the study lists for a quantity, such as its factors."""
        return self.archive.series(quantity)

    def table(self, quantity: str, *by: str, series: str | None = None) -> Table | None:
        """Find the first table of a quantity that has these breakdowns and any row."""
        return next(self._fitting(quantity, by, series), None)

    def tables(self, quantity: str, *by: str, series: str | None = None) -> list[Table]:
        """Find every table of a quantity that has these breakdowns and any row."""
        return list(self._fitting(quantity, by, series))

    def totals(self, series: str | None = None) -> pd.DataFrame:
        """Give each region's population (columns) in each year (rows); NaN where unknown.

        Years that the series' population tables lack are summed from its municipalities. The
        default series is the history's.
        """
        series = series or self.history_series
        if series not in self._totals:
            frames = [table.frame for table in self.tables("population", "region", series=series)]
            if by_place := self.table("place_population", "place", series=series):
                frames.append(add_up(by_place.frame, ("region",)))
            rows = (
                pd.concat(frames) if frames else pd.DataFrame(columns=["year", "region", "value"])
            )
            known = rows.drop_duplicates(["year", "region"]).set_index(["year", "region"])["value"]
            codes = self.archive.territory.regions.index
            self._totals[series] = known.unstack().reindex(columns=codes)  # noqa: PD010
        return self._totals[series].copy()

    @property
    def places(self) -> pd.DataFrame | None:
        """The municipalities by code, with ``region``, ``lat``, ``lon`` and ``km2``, if any."""
        return self.archive.places

    @property
    def notes(self) -> list[str]:
        """What was left out of the tables read so far, in sentences."""
        return self.archive.notes

    @cached_property
    def territory(self) -> Territory:
        """The regions, centred on their municipalities' latest known population if there is one."""
        territory = self.archive.territory
        people = self.table("place_population", "place")
        if people is None or self.places is None:
            return territory
        latest = people.rows_of(people.years[-1])
        places = latest.join(self.places[["lat", "lon"]], on="place", how="inner")
        regions = territory.regions.copy()
        position = regions.index.get_indexer(places["region"])
        lat, lon = weighted_centres(
            places["lat"], places["lon"], places["value"], position, len(regions)
        )
        regions.update(pd.DataFrame({"lat": lat, "lon": lon}, regions.index))
        # A simplified outline can be smaller than the municipalities inside it.
        covered = self.places.groupby("region")["km2"].sum().reindex(regions.index, fill_value=0)
        regions["area_km2"] = regions["area_km2"].clip(lower=covered)
        return replace(territory, regions=regions)

    def _fitting(self, quantity: str, by: tuple[str, ...], series: str | None) -> Iterator[Table]:
        kind = QUANTITIES[quantity]
        if "place" in by:
            by = tuple(dict.fromkeys(("place", "region", *by)))
        names = [name for name in self.series(quantity) if series in (None, name)]
        for is_extract in (False, True):
            for name in names:
                for table in self.archive.tables(quantity, name):
                    spare = set(table.by) - set(by)
                    is_too_fine = spare & GEOGRAPHY if kind.is_count else spare
                    if table.is_extract != is_extract or is_too_fine or set(by) - set(table.by):
                        continue
                    known = self._known(table, is_stock=kind.is_stock)
                    if not known.frame.empty:
                        self.archive.consulted.add(table)
                        is_as_asked = by == table.by
                        yield (
                            known
                            if is_as_asked
                            else replace(known, by=by, frame=add_up(known.frame, by))
                        )

    def _known(self, table: Table, *, is_stock: bool) -> Table:
        last = inf if self.known_until is None else self.known_until - (not is_stock)
        if table.years[-1] <= last:
            return table
        return replace(table, frame=table.frame[table.frame["year"] <= last].reset_index(drop=True))


def add_up(frame: pd.DataFrame, by: tuple[str, ...]) -> pd.DataFrame:
    """Sum counts over all but the year and these breakdowns."""
    labels, positions = distinct_rows(frame[key_columns(by)])
    groups = pd.Categorical.from_codes(positions, labels.index)
    return labels.assign(value=frame["value"].groupby(groups, observed=False).sum().to_numpy())


def study_nodes(
    observations: Observations, year: int, population: Floats | None = None
) -> tuple[Nodes, list[Phrase]]:
    """Return the regions as they were in `year`, and a sentence for each gap that was filled.

    Each region has its latest population (unless that is given) and the latest of each factor,
    dated `year` or before. A region that lacks a factor gets the median of the others.
    """
    from regiopop.geography.graph import pair_matrices, region_graph

    regions = observations.territory.regions
    if population is None:
        totals = observations.totals().loc[:year].dropna()
        if totals.empty:
            raise InputError(
                f"The study has no population of every region in {year} or before. "
                "Choose later years."
            )
        population = totals.iloc[-1].to_numpy(float)

    factors, notes = {}, []
    for name in observations.series("factors"):
        table = observations.table("factors", "region", series=name)
        if table is None or table.years[0] > year:
            continue
        known = table.frame[table.frame["year"] <= year]
        # One year for all: a region with a newer wage or price would only seem richer.
        coverage = known.groupby("year").size()
        latest = coverage.index[coverage >= 0.9 * coverage.max()][-1]
        values = known[known["year"] <= latest].groupby("region")["value"].last()
        values = values.reindex(regions.index)
        if values.isna().any():
            lacking = listed(regions["name"][values.isna()])
            notes.append(Phrase("remark.median_factor", {"factor": name, "regions": lacking}))
        factors[name] = values.fillna(values.median()).to_numpy(float)

    lat, lon, area = (regions[column].to_numpy(float) for column in ("lat", "lon", "area_km2"))
    pairs = pair_matrices(region_graph(observations.territory))
    return Nodes(tuple(regions.index), population, lat, lon, area, factors, pairs), notes


def flow_matrix(flows: pd.DataFrame, codes: tuple[str, ...], years: list[int]) -> Floats:
    """Sum a table of year, origin, destination and value over `years`, joining by code.

    Returns (origin, destination) in the order of `codes`, with a zero diagonal.
    """
    rows = flows[flows["year"].isin(years)]
    origin, destination = (pd.Index(codes).get_indexer(rows[c]) for c in ("origin", "destination"))
    if strangers := sorted({*rows["origin"][origin < 0], *rows["destination"][destination < 0]}):
        raise InputError(
            f"The flows name regions that are not among the nodes: {listed(strangers)}."
        )
    matrix = np.zeros((len(codes), len(codes)))
    np.add.at(matrix, (origin, destination), rows["value"].to_numpy(float))
    np.fill_diagonal(matrix, 0)
    return matrix

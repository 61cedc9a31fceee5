"""What a projection gives for municipalities, and for groups of them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy import sparse

from regiopop.arrays import Floats, Indices
from regiopop.demography.ages import PYRAMID_AGES
from regiopop.demography.balancing import ratio
from regiopop.geography.places import group_name
from regiopop.indicators.catalogue import STATISTICS, Indicator
from regiopop.model.model import SEXES
from regiopop.model.municipalities import Errors
from regiopop.municipalities.measuring import RATIOS, count_bands, ratio_bands
from regiopop.municipalities.paths import Paths
from regiopop.municipalities.sharing import Zoning

LEVEL = "municipality"
#: By indicator, the people that a place may fall under.
LIMITS = {f"chance_under_{limit}": limit for limit in (100, 500, 1000)}
CHANCES = {
    name: Indicator(name, f"Chance of under {limit:,} people", "%", 0, "level")
    for name, limit in LIMITS.items()
}


def list_places(
    table: pd.DataFrame, groupings: pd.DataFrame
) -> tuple[pd.DataFrame, sparse.csr_array]:
    """List the municipalities and then their groups, and mark (place, municipality) the members.

    A place is labelled ``"level:code"``, and has a level, a code, a name and km2. A group's level
    is its grouping's heading, and its code is its name.
    """
    rows = [pd.DataFrame({"level": LEVEL, "code": table.index, "name": table["name"].to_numpy()})]
    blocks = [sparse.eye_array(len(table))]
    for level, column in groupings.items():
        inside = np.flatnonzero(column != "")
        names = pd.Index(sorted(set(column) - {""}, key=_numbers_first))
        group = names.get_indexer(column.iloc[inside])
        shown = [group_name(level, name) for name in names]
        rows.append(pd.DataFrame({"level": level, "code": names, "name": shown}))
        cells = np.ones(len(inside)), (group, inside)
        blocks.append(sparse.csr_array(cells, shape=(len(names), len(table))))
    places, members = pd.concat(rows).astype(str), sparse.vstack(blocks, "csr", np.float32)
    places.index = pd.Index(places["level"] + ":" + places["code"], name="place")
    return places.assign(km2=members @ table["km2"].to_numpy()), sparse.csr_array(members)


def _numbers_first(name: str) -> tuple[float, str]:
    """Sort names that begin with a number by it, as classes of size do."""
    number = re.match(r"[0-9]+", name)
    return float(number[0]) if number else np.inf, name


@dataclass(frozen=True, eq=False)
class MunicipalOutcome:
    """One scenario's municipalities. `indicators` and `pyramids` label them as an Outcome does.

    Attributes
    ----------
    table, groupings
        As in `regiopop.model.municipalities.Municipalities`, with the user's groupings too.
    years, pyramid_years
        Those of the Outcome's indicators, and of its pyramids.
    catalogue
        The indicators that municipalities have.
    population
        (year, place, statistic), for the `places`.
    measures
        By indicator, (year, place): its central value.
    zone_sd
        By indicator that needs ages, (year, zone): the standard deviation of its log in the zones.
    zone
        (municipality,): its position in the Outcome's (region, area).
    by_age
        (pyramid year, municipality, sex, five-year group).
    errors
        Those that the random paths were given.
    """

    table: gpd.GeoDataFrame
    groupings: pd.DataFrame
    years: list[int]
    pyramid_years: list[int]
    catalogue: dict[str, Indicator]
    population: Floats
    measures: dict[str, Floats]
    zone_sd: dict[str, Floats]
    zone: Indices
    by_age: Floats
    errors: Errors

    @property
    def places(self) -> pd.DataFrame:
        """The municipalities and then their groups, as `list_places` gives them."""
        return self._listed[0]

    @property
    def levels(self) -> list[str]:
        """``municipality``, and then the heading of each grouping."""
        return list(dict.fromkeys(self.places["level"]))

    def at_level(self, level: str) -> pd.Index:
        """List the places of a level."""
        return self.places.index[self.places["level"] == level]

    def members(self, place: str) -> pd.Index:
        """List the codes of the municipalities that make up a place."""
        return self.table.index[self._members([place]).indices]

    def shapes(self, level: str) -> gpd.GeoSeries:
        """Give each place of a level its shape, by code. One with no polygon at all has points."""
        shapes = self.table.geometry
        if level == LEVEL:
            return shapes
        joined = {}
        for name, parts in shapes.groupby(self.groupings[level].replace("", None)):
            every = parts.to_numpy()
            polygons = every[shapely.area(every) > 0]
            joined[name] = shapely.union_all(polygons if len(polygons) else every)
        return gpd.GeoSeries(joined, crs=shapes.crs).rename_axis("code")

    def indicators(
        self,
        places: Sequence[str],
        names: Iterable[str] | None = None,
        years: Sequence[int] | None = None,
    ) -> xr.DataArray:
        """Give (indicator, year, place, statistic); by default every indicator and year."""
        names, years = list(names or self.catalogue), list(years or self.years)
        steps, rows = np.array(years) - self.years[0], self.places.index.get_indexer(places)
        cells = np.ix_(steps, rows)
        population, ahead = self.population[cells], steps[:, None].astype(float)
        weights, age_sd = self._weights(places)
        values = np.full((len(names), *population.shape), np.nan)
        for name, found in zip(names, values, strict=True):
            if name == "population":
                found[:] = population
            elif name == "change":
                found[:] = 100 * ratio(population, self.population[0, rows, :1], np.nan) - 100
            elif name == "density":
                found[:] = ratio(population, self.places["km2"].to_numpy()[rows, None], np.nan)
            else:
                found[..., 0] = central = self.measures[name][cells].astype(float)
            if name in self.zone_sd:
                spread = (weights @ self.zone_sd[name][steps][:, self.zone].T).T
                own = spread, age_sd, ahead
                is_ratio = name in RATIOS and self.catalogue[name].kind == "level"
                found[..., 1:] = (
                    ratio_bands(name, central, population[..., 0], *own)
                    if is_ratio
                    else count_bands(central, population, *own)
                )
        axes = {"indicator": names, "year": years, "place": list(places)}
        return self._labelled(values, axes)

    def pyramids(self, places: Sequence[str]) -> xr.DataArray:
        """Give (year, place, sex, age_start, statistic), in the `pyramid_years`."""
        by_place = self._members(places) @ self.by_age.swapaxes(0, 1).reshape(len(self.table), -1)
        people = by_place.reshape(len(places), -1, *self.by_age.shape[2:]).swapaxes(0, 1)
        steps = np.array(self.pyramid_years) - self.years[0]
        population = self.population[np.ix_(steps, self.places.index.get_indexer(places))]
        ahead = steps[:, None, None, None].astype(float)
        age_sd = self._weights(places)[1][:, None, None]
        bands = count_bands(people, population[:, :, None, None], 0.0, age_sd, ahead)
        axes = {"year": self.pyramid_years, "place": list(places), "sex": list(SEXES)}
        values = np.concatenate([people[..., None], bands], axis=-1)
        return self._labelled(values, axes | {"age_start": PYRAMID_AGES.tolist()})

    def paths(self, place: str, year: int, zones: Floats, seed: int) -> Floats:
        """Give a place's people in each path again, from the Outcome's (path, year, zone)."""
        central, step = self.population[:, : len(self.table), 0], year - self.years[0]
        zoning = Zoning(self.zone, zones.shape[-1])
        paths = Paths(self.table, zoning, central[0], self.errors, zones, seed)
        return np.asarray(self._members([place]) @ paths.people(step, central[step]))[0]  # type: ignore[no-any-return]

    @cached_property
    def _listed(self) -> tuple[pd.DataFrame, sparse.csr_array]:
        return list_places(self.table, self.groupings)

    def _members(self, places: Sequence[str]) -> sparse.csr_array:
        return self._listed[1][self.places.index.get_indexer(places)]

    def _weights(self, places: Sequence[str]) -> tuple[sparse.csr_array, Floats]:
        """Give (place, municipality) parts of the people at launch, and each place's age error.

        In a group, the members' errors cancel but for what neighbours have in common.
        """
        members, launch = self._members(places), self.population[0, : len(self.table), 0]
        weights = members.multiply(launch).multiply(ratio(1.0, members @ launch)[:, None]).tocsr()
        common = self.errors.neighbour_share
        left = common + (1 - common) * weights.power(2).sum(axis=1)
        return weights, self.errors.age_sd * np.sqrt(left)

    def _labelled(self, values: Floats, axes: dict[str, object]) -> xr.DataArray:
        axes = axes | {"statistic": list(STATISTICS)}
        about = self.places.loc[axes["place"], ["level", "code", "name"]]
        coords = {column: ("place", labels.to_numpy(object)) for column, labels in about.items()}
        return xr.DataArray(values, axes, list(axes)).assign_coords(coords)

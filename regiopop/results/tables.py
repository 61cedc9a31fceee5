"""An Outcome as tidy tables, and the check that they balance.

The long tables hold their labels as categories, which are far quicker to build and to write than a
text in each row. `uncoded` gives a table as users get it.
"""

from collections.abc import Iterable, Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from regiopop.demography.ages import PYRAMID_AGES
from regiopop.errors import InputError, several, unknown
from regiopop.geography.places import groupings_of
from regiopop.indicators.catalogue import STATISTICS, YIELDING
from regiopop.model.model import SEXES
from regiopop.municipalities.outcome import LEVEL
from regiopop.municipalities.sharing import Zoning
from regiopop.naming import (
    ASK_FOR_THEM,
    check_whole,
    find_any_place,
    indicators_of,
    require_municipalities,
)
from regiopop.outcome import COMPONENTS, Outcome, check_area, check_year, launch_year

#: What each component adds to a zone.
SIGNS = {
    "births": 1, "deaths": -1, "immigrants": 1, "emigrants": -1, "arrivals": 1, "departures": -1,
    "area_gain": 1,
}  # fmt: skip


def uncoded(table: pd.DataFrame) -> pd.DataFrame:
    """Turn columns of categories into plain ones."""
    coded = table.select_dtypes("category")
    return table.astype({name: column.cat.categories.dtype for name, column in coded.items()})


def population_table(outcome: Outcome) -> pd.DataFrame:
    """Give year, region, area, sex, age, population."""
    return _labels(outcome.population).assign(population=outcome.population.to_numpy().ravel())


def components_table(outcome: Outcome) -> pd.DataFrame:
    """Give year, region, area and each of `COMPONENTS`."""
    values = {name: outcome.components[name].to_numpy().ravel() for name in COMPONENTS}
    return _labels(outcome.components["start"]).assign(**values)


def components_by_age_table(outcome: Outcome) -> pd.DataFrame:
    """Give year, region, area, sex, age_start and each component."""
    if (parts := outcome.components_by_age) is None:
        raise InputError(
            "This result was saved without components by age. Project its scenario again."
        )
    values = {str(name): each.to_numpy().ravel() for name, each in parts.items()}
    return _labels(parts["births"]).assign(**values)


def flows_table(outcome: Outcome) -> pd.DataFrame:
    """Give year, origin, destination, migrants, for each pair of different regions."""
    rows = _labels(outcome.flows).assign(migrants=outcome.flows.to_numpy().ravel())
    return rows[rows["origin"] != rows["destination"]].reset_index(drop=True)


def municipalities_table(outcome: Outcome) -> pd.DataFrame:
    """Give year, code, name, region, area, population, p10, p90."""
    own = require_municipalities(outcome)
    table, count = own.table, len(own.table)
    rows = pd.DataFrame(table[["name", "region", "area"]]).reset_index()
    rows = rows.iloc[np.tile(np.arange(count), len(own.years))].reset_index(drop=True)
    rows.insert(0, "year", np.repeat(own.years, count))
    columns = {"population": "central", "p10": "p10", "p90": "p90"}
    people = own.population[:, :count].reshape(-1, len(STATISTICS))
    return rows.assign(**{name: people[:, STATISTICS.index(k)] for name, k in columns.items()})


def municipalities_by_age_table(outcome: Outcome) -> pd.DataFrame:
    """Give year, code, sex, age_start, population."""
    own = require_municipalities(outcome)
    axes = {
        "year": own.pyramid_years,
        "code": pd.Categorical(own.table.index),
        "sex": pd.Categorical(SEXES),
        "age_start": PYRAMID_AGES,
    }
    rows = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
    return rows.assign(population=own.by_age.ravel())


def marked_indicators(outcome: Outcome) -> pd.DataFrame:
    """Give `indicators_table`, with a last column ``assumed`` if any indicator is.

    Groups of municipalities come last. Municipalities themselves have files of their own.
    """
    table = indicators_table(outcome.indicators)
    if own := outcome.municipalities:
        groups = own.indicators(own.places.index[len(own.table) :]).expand_dims(area=["all"])
        table = pd.concat([table, indicators_table(groups)], ignore_index=True)
    assumed = [name for name, each in outcome.catalogue.items() if each.assumed]
    return table.assign(assumed=table["indicator"].isin(assumed) * 1) if assumed else table


def indicators_table(indicators: xr.DataArray) -> pd.DataFrame:
    """Give year, level, code, name, area, indicator and `STATISTICS`; no row is without a value."""
    ordered = indicators.transpose("statistic", "year", "place", "area", "indicator")
    values = ordered.to_numpy().reshape(len(STATISTICS), -1)
    kept = np.flatnonzero(~np.isnan(values).all(axis=0))
    year, place, area, indicator = np.unravel_index(kept, ordered.shape[1:])
    positions = {
        "year": year, "level": place, "code": place, "name": place, "area": area,
        "indicator": indicator,
    }  # fmt: skip
    labels = {name: pd.Categorical(ordered[name].to_numpy())[at] for name, at in positions.items()}
    return pd.DataFrame(
        labels | dict(zip(STATISTICS, values.take(kept, axis=1), strict=True)), copy=False
    )


def level_indicators(outcome: Outcome, level: str, area: str, years: list[int]) -> xr.DataArray:
    """Give (indicator, year, place, statistic) for every place of any level.

    Of municipalities, an `area` keeps those that are in it.
    """
    area, own = check_area(outcome, area), outcome.municipalities
    levels = outcome.indicators["level"].to_numpy()
    if level in levels:
        return outcome.indicators.sel(area=area, year=years).isel(place=levels == level)
    if own is None or level not in own.levels:
        error = unknown("level", level, [*dict.fromkeys(levels), *(own.levels if own else ())])
        raise error if own else InputError(f"{error} {ASK_FOR_THEM}")
    places = own.at_level(level)
    if level != LEVEL:
        check_whole(outcome, places[0], area)
    elif area != "all":
        places = places[own.table["area"] == area]
    return own.indicators(places, years=years)


def places_table(outcome: Outcome, year: int | None, area: str, level: str) -> pd.DataFrame:
    """Give the name and every indicator in one year, a row for each place of a level, by code.

    ``population_launch``, ``population_p10`` and ``population_p90`` stand beside the population.
    """
    year = check_year(outcome, year)
    data = level_indicators(outcome, level, area, sorted({launch_year(outcome), year}))
    values = data.transpose("indicator", "year", "statistic", "place").to_numpy()
    found = dict(zip(data["indicator"].to_numpy().tolist(), values, strict=True))
    central, low, high = map(STATISTICS.index, ("central", "p10", "p90"))
    people = found.pop("population")
    columns = {
        "name": data["name"].to_numpy(),
        "population_launch": people[0, central],
        "population": people[-1, central],
        "population_p10": people[-1, low],
        "population_p90": people[-1, high],
    }
    taken = [*columns, "code", "geometry", "geom", "fid", "year", "group", "group_name"]
    taken += ["region", "area"] * (level == LEVEL)
    # A user's own indicator may be called anything.
    columns |= {name + "_" * (name in taken): each[-1, central] for name, each in found.items()}
    table = pd.DataFrame(columns, index=pd.Index(data["code"].to_numpy(), name="code"))
    if level == LEVEL and outcome.municipalities:
        table.insert(1, "region", outcome.municipalities.table["region"])
        table.insert(2, "area", outcome.municipalities.table["area"])
    return table


def places_layer(
    outcome: Outcome, years: Sequence[int | None], area: str, level: str
) -> gpd.GeoDataFrame:
    """Join each year's `places_table` to the places' shapes, which are in their true position."""
    table = pd.concat(places_table(outcome, year, area, level) for year in years)
    checked = [check_year(outcome, year) for year in years]
    regions = outcome.territory.regions
    if level == "region":
        shapes = regions.geometry
        table.insert(1, "group", regions["group"])
        table.insert(2, "group_name", regions["group_name"])
    elif level not in outcome.indicators["level"] and outcome.municipalities:
        shapes = outcome.municipalities.shapes(level)
    else:
        groupings = groupings_of(outcome.territory)
        parts = groupings.assign(group=regions["group"], country=outcome.territory.code)[level]
        shapes = regions[["geometry"]].dissolve(np.asarray(parts)).geometry
    table.insert(1, "year", np.repeat(checked, len(table) // len(years)))
    layer = gpd.GeoDataFrame(table, geometry=shapes.reindex(table.index), crs=regions.crs)
    # Released columns keep their positions, and the shapes were the last of them.
    later = [name for name in table if name in (*YIELDING, "one_person_households")]
    return layer[[*layer.columns.drop(later), *later]]


def balance(outcome: Outcome) -> pd.Series:
    """Give the largest gap, in persons, in each identity that a projection must satisfy."""
    parts, flows = outcome.components, outcome.flows
    people = outcome.population.sum(["sex", "age"], skipna=False).to_numpy()
    gained = sum(sign * parts[name] for name, sign in SIGNS.items())
    arrivals, departures, area_gain = (
        parts[name].to_numpy().sum(axis=-1) for name in ("arrivals", "departures", "area_gain")
    )
    gaps = {
        "start + components = end": parts["start"] + gained - parts["end"],
        "start = population that year": parts["start"] - people[:-1],
        "end = population next year": parts["end"] - people[1:],
        "arrivals = flows in": arrivals - flows.sum("origin", skipna=False).to_numpy(),
        "departures = flows out": departures - flows.sum("destination", skipna=False).to_numpy(),
        "moves between regions sum to zero": (arrivals - departures).sum(axis=-1),
        "moves between areas sum to zero": area_gain,
    }
    if own := outcome.municipalities:
        zoning = Zoning(own.zone, people[0].size)
        shared = zoning.total(own.population[:, : len(own.table), 0].T).T
        gaps["municipalities = their zone"] = shared - people.reshape(shared.shape)
    largest = {name: np.abs(np.asarray(gap)).max() for name, gap in gaps.items()}
    return pd.Series(largest, name="largest gap, persons")


def _labels(array: xr.DataArray) -> pd.DataFrame:
    axes = [pd.Categorical(array[name].to_numpy()) for name in array.dims]
    return pd.MultiIndex.from_product(axes, names=array.dims).to_frame(index=False)


def select(
    outcome: Outcome, indicator: object, region: object, area: object, year: object
) -> pd.DataFrame:
    """Give the statistics by year, under a level of the index for each argument that is a list."""
    asked = {"indicator": indicator, "region": region, "area": area}
    years = outcome.population["year"].to_numpy() if year is None else year
    names = several(indicator, "indicator")
    places = [find_any_place(outcome, each) for each in several(region, "region")]
    areas = [check_area(outcome, each) for each in several(area, "area")]
    years = [check_year(outcome, each) for each in several(years, "year")]
    found = [[indicators_of(outcome, place, names, each) for each in areas] for place in places]
    values = np.array([[each.sel(year=years) for each in by_area] for by_area in found])
    called = [by_area[0]["name"].item() for by_area in found]
    # Two municipalities may share a name, and a capital has its province's.
    called = [
        f"{name} ({place.partition(':')[2]})"
        if called.count(name) > 1 and place.startswith(LEVEL)
        else name
        for name, place in zip(called, places, strict=True)
    ]
    table = pd.DataFrame(
        np.moveaxis(values, 2, 0).reshape(-1, len(STATISTICS)),
        pd.MultiIndex.from_product([names, called, areas, years], names=[*asked, "year"]),
        list(STATISTICS),
    )
    return table.droplevel([name for name, value in asked.items() if not _is_list(value)])


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)

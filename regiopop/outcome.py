"""What a projection gives, as labelled arrays: all that tables, maps and the atlas draw on."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import pandas as pd
import xarray as xr

from regiopop.errors import InputError, unknown
from regiopop.geography.municipal_names import Directory
from regiopop.geography.territory import Territory
from regiopop.indicators.catalogue import Indicator
from regiopop.model.model import AREAS
from regiopop.model.notes import Note
from regiopop.municipalities.outcome import MunicipalOutcome

COMPONENTS = (
    "start", "births", "deaths", "immigrants", "emigrants", "arrivals", "departures",
    "area_gain", "end", "area_departures",
)  # fmt: skip
#: The components that add up to a year's change, which are also kept by age.
BY_AGE = COMPONENTS[1:8]


@dataclass(frozen=True, eq=False)
class Outcome:
    """One scenario, projected.

    Stocks are at 1 January, and events those of the calendar year. ``region`` holds codes. A
    ``place`` is the country, a group, a region or a user's group of regions, in that order; its
    label is ``"level:code"``, and ``level``, ``code`` and ``name`` are coordinates along it. Beside
    ``region``, ``area`` is rural and urban (or ``all`` alone); beside ``place`` it is ``all``, then
    rural and urban.

    Attributes
    ----------
    name
        The scenario's.
    population
        (year, region, area, sex, age), the central run from the launch year to the last.
    components
        `COMPONENTS`, each (year, region, area). The last year has none.
    flows
        (year, origin, destination), for the years of `components`.
    indicators
        (indicator, year, place, area, statistic), for the years of `population`. NaN where there
        is no value: an empty zone's median age, or a quantile with no random paths.
    pyramids
        (year, place, area, sex, age_start, statistic): people in five-year groups to 100+, in the
        launch year, every year divisible by five, and the last.
    paths
        (path, year, region, area): people in each random path. There may be none.
    history
        (year, region, area): people up to and in the launch year; NaN where unknown.
    catalogue
        The indicators present, the user's own among them.
    scenario
        Every setting, as JSON would hold it.
    notes, scores, model_hash
        The Model's methods and sources, its backtest scores, and its fingerprint.
    components_by_age
        `BY_AGE`, each (year, region, area, sex, age_start), by the age reached in the year. Births
        stand under their mothers. None in a result of format 1.
    focus
        The place that the printed table, the ready charts and any findings lead with.
    unanchored
        In a comparison, (part, region, area): the last year's people had the ``urbanisation`` or
        the ``migration`` law no anchor. It has the parts in which the scenarios differ.
    municipalities
        The municipalities and their groups, if they were asked for.
    """

    name: str
    territory: Territory
    population: xr.DataArray
    components: xr.Dataset
    flows: xr.DataArray
    indicators: xr.DataArray
    pyramids: xr.DataArray
    paths: xr.DataArray
    history: xr.DataArray
    catalogue: dict[str, Indicator]
    scenario: dict[str, Any]
    notes: tuple[Note, ...]
    scores: pd.DataFrame | None
    model_hash: str
    components_by_age: xr.Dataset | None = None
    focus: str | None = None
    unanchored: xr.DataArray | None = None
    municipalities: MunicipalOutcome | None = None

    @cached_property
    def directory(self) -> Directory:
        """The names of the municipalities, of which there may be none."""
        own = self.municipalities
        table = own.table if own else pd.DataFrame(columns=["name", "region"])
        return Directory(table, self.territory.regions)


def launch_year(outcome: Outcome) -> int:
    """Return the year that the projection starts from."""
    return int(outcome.population["year"][0])


def check_year(outcome: Outcome, year: object = None) -> int:
    """Return a year of the projection; None is its last."""
    first, last = (int(each) for each in outcome.population["year"][[0, -1]])
    if year is None:
        return last
    # A year taken from a row of a DataFrame comes as 2030.0.
    number = float(year) if isinstance(year, Real) else math.nan
    if not (number.is_integer() and first <= number <= last):
        cure = " To see further, project again to a later year." if number > last else ""
        raise InputError(
            f"The year must be a whole number from {first} to {last}, not {year!r}.{cure}"
        )
    return int(number)


def check_area(outcome: Outcome, area: str) -> str:
    """Return `area`, or refuse one that the projection lacks."""
    areas = outcome.indicators["area"].to_numpy().tolist()
    if area in areas:
        return area
    if area in AREAS:
        raise InputError(f"{outcome.territory.name} has no rural and urban split: use area 'all'.")
    raise unknown("area", area, areas)


def check_indicator(outcome: Outcome, indicator: str) -> str:
    """Return `indicator`, or refuse one that the projection lacks."""
    if not isinstance(indicator, str) or indicator not in outcome.catalogue:
        raise unknown("indicator", indicator, outcome.catalogue)
    return indicator

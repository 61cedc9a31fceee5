"""Finding the place, year, area and indicator that a user asks of an Outcome."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from regiopop.arrays import Mask
from regiopop.errors import InputError, unknown
from regiopop.geography.names import LEVELS, describe_unmatched, match_regions
from regiopop.io.labels import plain
from regiopop.model.model import AREAS
from regiopop.outcome import Outcome


def find_place(outcome: Outcome, name: object = None) -> str:
    """Return the label, ``"level:code"``, of a region, group or the country in any spelling.

    None is the country. A name or code that fits a region and a group alike means the region,
    unless it is written as ``"group:Madrid"``.
    """
    territory = outcome.territory
    country = f"country:{territory.code}"
    text = str(name).strip()
    if name is None or text == country:
        return country
    prefix, _, rest = text.partition(":")
    levels = [level for level in LEVELS if level == prefix.lower() and rest]
    label = rest if levels else text
    is_country = plain(text) in {
        plain(each) for each in (territory.name, territory.local_name, territory.code) if each
    }
    if is_country and text not in {*territory.regions.index, *territory.regions["name"]}:
        return country
    found = [
        f"{level}:{code}"
        for level in levels or LEVELS
        if pd.notna(code := match_regions([label], territory.regions, level=level).iloc[0])
    ]
    if found:
        return max(found, key=lambda place: _likeness(label, place_name(outcome, place)))
    hints = (
        describe_unmatched([label], territory.regions, level=each) for each in levels or LEVELS
    )
    raise InputError(
        f"No region or group of {territory.name} is called {max(hints, key=len)}. "
        "Give its name or its code."
    )


def _likeness(one: str, other: str) -> float:
    """Give the part of their words that two names share."""
    first, second = (set(plain(name).split()) for name in (one, other))
    return len(first & second) / max(len(first | second), 1)


def place_name(outcome: Outcome, place: str) -> str:
    """Name the place that `find_place` found."""
    return str(outcome.indicators["name"].sel(place=place).item())


def regions_in(outcome: Outcome, place: str) -> Mask:
    """Mark the regions that make up the place that `find_place` found."""
    level, _, code = place.partition(":")
    regions = outcome.territory.regions
    if level == "country":
        return np.ones(len(regions), dtype=bool)
    return np.asarray((regions.index if level == "region" else regions["group"]) == code)


def launch_year(outcome: Outcome) -> int:
    """Return the year that the projection starts from."""
    return int(outcome.population["year"][0])


def several(value: object, what: str) -> list[Any]:
    """Take one value or a list of them, without repeats."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [value]
    values = list(dict.fromkeys(value))
    if not values:
        raise InputError(f"The list given as {what} is empty: give at least one.")
    return values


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

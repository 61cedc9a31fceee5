"""Naming a place: the country, a group of regions or a region, labelled ``"level:code"``.

The level of a user's own group is its grouping's heading, and its code is its name.
"""

import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from regiopop.arrays import Mask
from regiopop.errors import InputError, listed
from regiopop.geography.names import LEVELS, describe_unmatched, is_code, match_regions, resembles
from regiopop.geography.territory import Territory
from regiopop.i18n.language import country_name, natural_name
from regiopop.io.labels import plain
from regiopop.io.numbers import is_number

#: Starts the name of a column of `Territory.regions` that holds a user's grouping.
_GROUPING = "grouping:"
#: What only marks a place as being in the group that the heading names.
_MARKS = ("x", "1", "yes", "true", "sí", "si")


class UnknownPlaceError(InputError):
    """A name fits no region and no group. `where` begins the message, and says where it stood."""

    def __init__(self, message: str, name: str = "", where: str = "") -> None:
        super().__init__(where + message)
        self.name, self.where = name, where


def with_groupings(territory: Territory, groupings: pd.DataFrame) -> Territory:
    """Add a user's groupings: by region's code, a column each of the groups' names or ""."""
    if groupings.empty:
        return territory
    return replace(territory, regions=territory.regions.join(groupings.add_prefix(_GROUPING)))


def groupings_of(territory: Territory) -> pd.DataFrame:
    """Give what `with_groupings` added."""
    columns = [name for name in territory.regions if name.startswith(_GROUPING)]
    groupings = pd.DataFrame(territory.regions[columns])
    return groupings.rename(columns=lambda name: name.removeprefix(_GROUPING))


def group_name(level: str, code: str) -> str:
    """Name a user's group.

    >>> group_name("comarca", "Bierzo"), group_name("España vaciada", "x")
    ('Bierzo', 'España vaciada')
    """
    return level if code.casefold() in _MARKS and not code.isdigit() else code


def groups_named(text: str, groupings: pd.DataFrame) -> list[str]:
    """Label the groups that are called `text`, which may begin with a heading and a colon."""
    found = []
    prefix, _, rest = text.partition(":")
    for level, column in groupings.items():
        codes = [code for code in column.unique() if code]
        if rest in codes and prefix == level:
            return [text]
        wanted = plain(rest if rest and plain(prefix) == plain(level) else text)
        for code in codes:
            names = {code, natural_name(code), *([level] if code.casefold() in _MARKS else [])}
            if wanted and wanted in map(plain, names):
                found.append(f"{level}:{code}")
    return found


def ambiguous(text: str, choices: Iterable[str]) -> InputError:
    """Build the error for a name that fits several places."""
    return InputError(f"{text!r} fits more than one place: {listed(choices)}. Write one of these.")


def find_place(territory: Territory, name: object = None) -> str:
    """Return the label, ``"level:code"``, of a region, group or the country in any spelling.

    None is the country. A name or code that fits a region and a group alike means the region,
    unless it is written as ``"group:Madrid"``.
    """
    country = f"country:{territory.code}"
    text = str(name).strip()
    if name is None or text == country:
        return country
    own = groups_named(text, groupings_of(territory))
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
    # A user's group comes second to a region or a built-in group of just that name or code.
    is_exact = any(
        plain(label) == plain(place.partition(":")[2])
        or _likeness(label, _official_name(territory, place)) == 1
        for place in found
    )
    if own and not is_exact:
        if len(own) > 1:
            raise ambiguous(text, map(repr, own))
        return own[0]
    if found:
        place = max(found, key=lambda each: _likeness(label, _official_name(territory, each)))
        _tell_other_name(territory, label, place)
        return place
    hints = (
        describe_unmatched([label], territory.regions, level=each) for each in levels or LEVELS
    )
    raise UnknownPlaceError(
        f"No region or group of {territory.name} is called {max(hints, key=len)}. "
        "Give its name or its code.",
        text,
    )


def find_place_in(source: str, territory: Territory, name: object) -> str:
    """Do as `find_place` does, and name the key or the table at fault in any refusal."""
    try:
        return find_place(territory, name)
    except UnknownPlaceError as error:
        raise UnknownPlaceError(str(error), error.name, f"{source}: ") from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _tell_other_name(territory: Territory, label: str, place: str) -> None:
    """Warn where a region answers to a name unlike its own, which may well be a town's."""
    level, _, code = place.partition(":")
    name = _official_name(territory, place)
    is_name = not (is_code(label.upper()) or is_number(label) or plain(label) == plain(code))
    if (
        level == "region"
        and is_name
        and not any(resembles(label, each) for each in name.split("/"))
    ):
        message = f"{label!r} is taken to mean the whole region of {natural_name(name)}."
        warnings.warn(message, stacklevel=3)


def _likeness(one: str, other: str) -> float:
    """Give the part of their words that two names share."""
    first, second = (set(plain(name).split()) for name in (one, other))
    return len(first & second) / max(len(first | second), 1)


def place_name(territory: Territory, place: str, lang: str = "en") -> str:
    """Name the place that `find_place` found, as a title or a sentence should."""
    if place.startswith("country:"):
        return country_name(territory, lang)
    level, _, code = place.partition(":")
    if level not in LEVELS:
        return group_name(level, code)
    return natural_name(_official_name(territory, place))


def _official_name(territory: Territory, place: str) -> str:
    names = territory.regions["name" if place.startswith("region:") else "group_name"]
    return str(names[regions_in(territory, place)].iloc[0])


def regions_in(territory: Territory, place: str) -> Mask:
    """Mark the regions that make up the place that `find_place` found."""
    level, _, code = place.partition(":")
    regions = territory.regions
    if level == "country":
        return np.ones(len(regions), dtype=bool)
    column = "group" if level == "group" else _GROUPING + level
    return np.asarray((regions.index if level == "region" else regions[column]) == code)


def total_in(territory: Territory, zones: xr.DataArray, place: str, area: str) -> xr.DataArray:
    """Add up a count by region and area over a place. A total with a part unknown is unknown."""
    zones = zones.isel(region=regions_in(territory, place))
    zones = zones if area == "all" else zones.sel(area=[area])
    return zones.sum(["region", "area"], skipna=False)

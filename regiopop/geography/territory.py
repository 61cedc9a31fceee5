"""A country's regions, and how to draw them."""

from dataclasses import dataclass

import geopandas as gpd


@dataclass(frozen=True)
class Inset:
    """Regions that maps draw in a frame, away from their true place."""

    name: str
    regions: tuple[str, ...]
    corner: str = "lower left"


@dataclass(frozen=True, eq=False)
class Territory:
    """The regions of one country.

    Attributes
    ----------
    name, code
        The country's.
    regions
        One row a region, indexed and sorted by its text code, in EPSG:4326 and in its true place.
        Columns: ``name``; ``group`` and ``group_name`` (empty where there are no groups);
        ``aliases`` (other codes and spellings, joined by ``|``); ``lat`` and ``lon`` (its centre,
        weighted by population where that is known); ``area_km2``; ``geometry``.
    insets
        What maps move into frames.
    credit
        The source line of maps.
    local_name
        The country's name in Spanish output, where it differs.
    regions_label, groups_label
        What the country calls its regions and their groups, in English.
    """

    name: str
    code: str
    regions: gpd.GeoDataFrame
    insets: tuple[Inset, ...] = ()
    credit: str = ""
    local_name: str = ""
    regions_label: str = "Regions"
    groups_label: str = "Groups"

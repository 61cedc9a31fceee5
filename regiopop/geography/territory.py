"""A country's regions, how to draw them, and their GeoJSON in the folders of Models and results."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import geopandas as gpd
import pandas as pd
from shapely.geometry import mapping, shape

from regiopop.errors import InputError
from regiopop.geography.names import describe_unmatched, match_regions

_NOT_STORED = {"regions", "left_out", "notes"}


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
    left_out, notes
        The regions that the user left out, and what was chosen in reading the boundaries. Neither
        is stored.
    """

    name: str
    code: str
    regions: gpd.GeoDataFrame
    insets: tuple[Inset, ...] = ()
    credit: str = ""
    local_name: str = ""
    regions_label: str = "Regions"
    groups_label: str = "Groups"
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: tuple[str, ...] = ()


def named_regions(regions: pd.DataFrame, labels: Sequence[str]) -> pd.Index:
    """List the regions to leave out, each named by itself or by its group."""
    is_named = pd.Series(data=False, index=regions.index)
    for label in labels:
        prefix, _, rest = label.partition(":")
        text = rest if prefix == "group" else label
        code = None if prefix == "group" else match_regions([text], regions).iloc[0]
        group = match_regions([text], regions, level="group").iloc[0] if pd.isna(code) else None
        if pd.isna(code) and pd.isna(group):
            raise InputError(
                f"Cannot leave out {describe_unmatched([text], regions)}: the boundaries have no "
                "such region. Give its code or its name."
            )
        is_named |= regions.index == code if pd.isna(group) else regions["group"] == group
    if is_named.all():
        raise InputError("Every region is left out. Keep at least one.")
    return regions.index[is_named]


def without(territory: Territory, labels: Sequence[str]) -> Territory:
    """Leave regions, or whole groups, out of a territory and its insets."""
    if not labels:
        return territory
    codes = named_regions(territory.regions, labels)
    insets = [
        replace(inset, regions=tuple(code for code in inset.regions if code not in codes))
        for inset in territory.insets
    ]
    left_out = pd.DataFrame(territory.regions.loc[codes].drop(columns="geometry"))
    return replace(
        territory,
        regions=territory.regions.drop(codes),
        insets=tuple(inset for inset in insets if inset.regions),
        left_out=pd.concat([territory.left_out, left_out]),
    )


def territory_to_text(territory: Territory) -> str:
    """Write a FeatureCollection that any GIS opens and that loses no digit."""
    regions = territory.regions
    properties = pd.DataFrame(regions.drop(columns="geometry")).to_dict("index")
    country = {name: value for name, value in vars(territory).items() if name not in _NOT_STORED}
    collection = {
        "type": "FeatureCollection",
        "country": country | {"insets": [vars(inset) for inset in territory.insets]},
        "features": [
            {
                "type": "Feature",
                "properties": {"code": code, **properties[code]},
                "geometry": mapping(geometry),
            }
            for code, geometry in regions.geometry.items()
        ],
    }
    return json.dumps(collection, ensure_ascii=False, separators=(",", ":"))


def territory_from_text(text: str) -> Territory:
    """Read what `territory_to_text` wrote. Other text raises ValueError, KeyError or TypeError."""
    collection = json.loads(text)
    features, country = collection["features"], collection["country"]
    regions = gpd.GeoDataFrame(
        [feature["properties"] for feature in features],
        geometry=[shape(feature["geometry"]) for feature in features],
        crs="EPSG:4326",
    ).set_index("code")
    insets = tuple(Inset(i["name"], tuple(i["regions"]), i["corner"]) for i in country["insets"])
    return Territory(**country | {"regions": regions, "insets": insets})

"""A country's regions, how to draw them, and their GeoJSON in the folders of Models and results."""

import json
from dataclasses import dataclass

import geopandas as gpd
import pandas as pd
from shapely.geometry import mapping, shape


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


def territory_to_text(territory: Territory) -> str:
    """Write a FeatureCollection that any GIS opens and that loses no digit."""
    regions = territory.regions
    properties = pd.DataFrame(regions.drop(columns="geometry")).to_dict("index")
    country = {name: value for name, value in vars(territory).items() if name != "regions"}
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

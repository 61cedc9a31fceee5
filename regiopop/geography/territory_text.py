"""A Territory as GeoJSON text, for the folders of Models and results."""

import json

import geopandas as gpd
import pandas as pd
from shapely.geometry import mapping, shape

from regiopop.geography.territory import Inset, Territory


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

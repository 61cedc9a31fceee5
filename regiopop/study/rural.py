"""Rural and urban zones, built from municipalities."""

import numpy as np
import pandas as pd

from regiopop.io.row_keys import distinct_rows
from regiopop.study.observations import Observations, Table, add_up


def classify(observations: Observations, launch: int) -> pd.DataFrame | None:
    """Fix each municipality's area by its last population known at `launch`.

    It is rural if it is under both limits of the study's rule. One that was founded after the
    launch takes the area of its nearest neighbour in its region, which is most often the one that
    it left. One that is gone keeps its last population's area. One whose surface is unknown
    gets its region's median, and one whose position is unknown its region's centre.

    Returns
    -------
    DataFrame or None
        By place: ``region``, ``area``, ``lat``, ``lon``, ``km2`` and ``population`` (0 for those
        that did not exist at launch). None without municipalities.
    """
    known = observations.until(launch).table("place_population", "place")
    if known is None or observations.places is None:
        return None
    last = known.frame.groupby("place").last()
    places = observations.places.reindex(observations.places.index.union(last.index))
    places["region"] = places["region"].fillna(last["region"])
    size = last["value"].reindex(places.index)
    places["km2"] = places["km2"].fillna(places.groupby("region")["km2"].transform("median"))
    rule = observations.rural
    is_urban = (size >= rule.max_population) | (size / places["km2"] >= rule.max_density)
    places["area"] = np.where(is_urban, "urban", "rural")
    for place in places.index[size.isna()]:
        places.loc[place, "area"] = _nearest_area(places.loc[place], places[size.notna()])
    for axis in ("lat", "lon"):
        centre = places["region"].map(observations.archive.territory.regions[axis])
        places[axis] = places[axis].fillna(centre)
    is_current = last["year"] == last.groupby("region")["year"].transform("max")
    places["population"] = last["value"].where(is_current).reindex(places.index).fillna(0.0)
    return places[["region", "area", "lat", "lon", "km2", "population"]].rename_axis("place")


def zone_table(table: Table, classes: pd.DataFrame) -> Table:
    """Add a table of counts by municipality up to zones, keeping its other breakdowns.

    A municipality that `classes` lacks was founded after the launch and is gone again. Such
    ones are small, and count as rural.
    """
    places, place = distinct_rows(table.frame[["place", "region"]])
    places["area"] = places["place"].map(classes["area"]).fillna("rural")
    zone = {name: pd.Categorical(places[name]).take(place) for name in ("region", "area")}
    by = (*zone, *(name for name in table.by if name not in {"place", "region"}))
    frame = add_up(table.frame.assign(**zone), by).astype(dict.fromkeys(zone, str))
    return Table(table.series, table.source, by, frame)


def _nearest_area(place: pd.Series, others: pd.DataFrame) -> str:
    others = others[(others["region"] == place["region"]) & others["lat"].notna()]
    if others.empty:
        return "rural"
    # Over a few kilometres the Earth is flat enough to rank distances.
    east = (others["lon"] - place["lon"]) * np.cos(np.radians(place["lat"]))
    return str(others["area"].iloc[np.hypot(east, others["lat"] - place["lat"]).argmin()])

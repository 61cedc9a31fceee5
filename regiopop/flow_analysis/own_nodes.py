"""Reading a user's own nodes, from a table or a file of shapes."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import Transformer
from pyproj.exceptions import ProjError

from regiopop.arrays import Floats
from regiopop.errors import InputError, listed
from regiopop.flow_analysis.source import Source, open_source
from regiopop.geography.boundaries import FEATURE_ID, SUFFIXES, centres_and_areas, read_boundaries
from regiopop.geography.distance import check_coordinates
from regiopop.geography.graph import pair_matrices, region_graph
from regiopop.geography.shapes import NAME, check_overlaps, code_columns
from regiopop.geography.territory import Territory, named_regions
from regiopop.io import headings
from regiopop.io.columns import Columns
from regiopop.io.options import ReadingOptions
from regiopop.io.relabelling import relabel
from regiopop.io.selection import IN_MEMORY, choose_rows, keep_rows
from regiopop.migration.nodes import Nodes
from regiopop.migration.radiation import PUBLISHED_WEIGHTS
from regiopop.study.study_file import BoundariesEntry

MOST_NODES = 2000

_LATITUDE = (*headings.LATITUDE, "y")
_LONGITUDE = (*headings.LONGITUDE, "x")
_OUTFLOW = ("outflow", "outflows", "departures", "salidas")
_AREA = ("area_km2", "km2")
_GROUP = ("group", "group_code", "community", "community_code")
_PARENTS = ("region", "province", "provincia", "state")


class OwnNodes(NamedTuple):
    """A table of nodes as read. Beside the places `left_out`, its parts are a `FlowData`'s."""

    nodes: Nodes
    places: gpd.GeoDataFrame
    territory: Territory | None
    outflows: Floats | None
    left_out: pd.DataFrame
    notes: list[str]


def read_nodes(
    source: Source, options: ReadingOptions, entry: BoundariesEntry, factors: tuple[str, ...] | None
) -> OwnNodes:
    """Read the places that `entry` keeps, with only the `factors` named if any are."""
    table, shapes = _open_nodes(source, options, entry)
    places = _names_and_groups(table, entry.code)
    left_out = places.loc[named_regions(places, entry.leave_out)]
    is_kept = ~places.index.isin(left_out.index)
    table, shapes = keep_rows(table, is_kept), None if shapes is None else shapes[is_kept]
    codes = places.index[is_kept].to_numpy()
    nodes, places, outflows = _sorted_nodes(table, places[is_kept], shapes, entry.crs, factors)
    # Swapped coordinates that are still possible ones can be noticed only by the user.
    lat, lon = np.median(nodes.lat), np.median(nodes.lon)
    middle = f"{abs(lat):.0f}°{'NS'[int(lat < 0)]}, {abs(lon):.0f}°{'EW'[int(lon < 0)]}"
    notes = [f"The places lie around {middle}. If that is wrong, swap lat and lon."]
    notes += [f"{table.file.name}: {note}" for note in table.notes]
    territory = None
    if places.geom_type.str.endswith("Polygon").all():
        attributes = Columns(table.file, table.cells.iloc[np.argsort(codes, kind="stable")])
        check_overlaps(places.geometry, attributes, notes)
        territory = Territory(table.file.stem, "", places)
        nodes = replace(nodes, pairs=pair_matrices(region_graph(territory)))
    return OwnNodes(nodes, places, territory, outflows, left_out, notes)


def _open_nodes(
    source: Source, options: ReadingOptions, entry: BoundariesEntry
) -> tuple[Columns, gpd.GeoSeries | None]:
    """Return the rows that the user chose, and their shapes if they have any."""
    file = source if isinstance(source, Path) else IN_MEMORY
    suffixes = {suffix.lower() for suffix in file.suffixes}
    if not (isinstance(source, gpd.GeoDataFrame) or suffixes & {*SUFFIXES, ".zip"}):
        if entry.layer:
            raise InputError(f"--layer is for a file of shapes, and {file} is a table.")
        return choose_rows(open_source(source, options), entry.where), None
    if idle := set(options.given) & {"sheet", "header_rows", "cells", "sheets_as"}:
        raise InputError(f"{file} holds shapes, for which {listed(sorted(idle))} would do nothing.")
    layer = read_boundaries(source, crs=entry.crs, layer=entry.layer)
    table = Columns(file, pd.DataFrame(layer.drop(columns=layer.geometry.name)), options.decimal)
    table = choose_rows(relabel(table, options), entry.where)
    return table, layer.geometry[table.cells.index]


def _names_and_groups(table: Columns, code: str | None) -> pd.DataFrame:
    """Return the name and group of each row, indexed by its code."""
    file = table.file
    if table.find(*headings.ORIGIN) and table.find(*headings.DESTINATION):
        raise InputError(f"{file} lists flows, not places. Give it as --observed.")
    if not 2 <= len(table) <= MOST_NODES:
        raise InputError(
            f"{file} has {len(table):,} places, and flows takes 2 to {MOST_NODES:,}. For more, "
            "group them, or call regiopop.radiation in Python."
        )
    usual = [table.require(code)] if code else code_columns(table)
    usual = usual or [table.require(*headings.REGION)]
    codes = table.text(usual[0])
    # A column 'province' whose labels repeat names the places' parents. A code repeats by mistake.
    if not code and not codes.is_unique and usual[0] == table.find(*_PARENTS):
        codes = next((texts for texts in map(table.text, usual) if texts.is_unique), codes)
    if (codes == "").any():
        raise InputError(
            f"{file}: row {listed(codes.index[codes == ''])} has no code. Give it one."
        )
    # Not `is_total`, which takes the code T for one.
    if (totals := codes.str.fullmatch(r"total\w{0,2}( .*)?", case=False)).any():
        raise InputError(f"{file}: row {listed(codes.index[totals])} is a total. Remove it.")
    name, group = table.find(*NAME), table.find(*_GROUP)
    places = pd.DataFrame({"name": table.text(name) if name else codes, "aliases": ""})
    # GraphML, being XML, cannot hold control characters.
    names = places["name"].where(places["name"] != "", codes)
    places["name"] = names.str.replace(r"[\x00-\x1f]+", " ", regex=True)
    places["group"] = places["group_name"] = table.text(group) if group else ""
    return places.set_axis(pd.Index(codes))


def _sorted_nodes(
    table: Columns,
    places: pd.DataFrame,
    shapes: gpd.GeoSeries | None,
    crs: str | None,
    factors: tuple[str, ...] | None,
) -> tuple[Nodes, gpd.GeoDataFrame, Floats | None]:
    """Return the nodes, their names and shapes, and their outflows if given, all sorted by code.

    Every other column of numbers is a factor, unless `factors` names some.
    """
    file, codes, group = table.file, places.index, table.find(*_GROUP)
    order = np.argsort(codes.to_numpy(), kind="stable")

    def numbers(column: str) -> Floats:
        values: Floats = table.numbers(column).to_numpy(float)[order]
        return values

    places = places.iloc[order].rename_axis("code")
    lat, lon = (values[order] for values in _centres(table, shapes, crs, codes.tolist()))

    population, area = table.require(*headings.POPULATION), table.find(*_AREA)
    outflow = table.find(*_OUTFLOW)
    if factors is None:
        taken = {population, area, outflow, group, table.find(*_LATITUDE), table.find(*_LONGITUDE)}
        published = {table.find(each): each for each in PUBLISHED_WEIGHTS}  # in any case
        spare = (each for each in table.measures() if each not in {*taken, codes.name, FEATURE_ID})
        columns = {published.get(each, each): each for each in spare}
    else:
        derived = {"density"} if area and not table.find("density") else set()
        columns = {each: table.require(each) for each in factors if each not in derived}
    values = {each: numbers(column) for each, column in columns.items()}
    people, km2 = numbers(population), numbers(area) if area else None
    try:
        nodes = Nodes(tuple(places.index), people, lat, lon, km2, values, _same_group(places))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    outflows = numbers(outflow) if outflow else None
    if outflows is not None and not ((outflows >= 0).all() and outflows.any()):
        raise InputError(
            f"{file}: the outflow of {listed(places.index[~(outflows > 0)])} is missing, negative "
            "or zero. Give every place zero or more, and some place more."
        )
    geometry = gpd.points_from_xy(lon, lat) if shapes is None else shapes.to_numpy()[order]
    places = places.assign(lat=lat, lon=lon, area_km2=np.nan if km2 is None else km2)
    return nodes, gpd.GeoDataFrame(places, geometry=geometry, crs=4326), outflows


def _centres(
    table: Columns, shapes: gpd.GeoSeries | None, crs: str | None, codes: list[str]
) -> tuple[Floats, Floats]:
    """Return the table's lat and lon, or else the centres of its shapes."""
    if shapes is not None:
        if (empty := (shapes.isna() | shapes.is_empty).to_numpy()).any():
            raise InputError(f"{table.file}: {listed(np.array(codes)[empty])} has no shape.")
        if not (table.find(*headings.LATITUDE) and table.find(*headings.LONGITUDE)):
            return centres_and_areas(shapes)[:2]
    lat, lon = (
        table.numbers(table.require(*names)).to_numpy(float) for names in (_LATITUDE, _LONGITUDE)
    )
    if crs and shapes is None:
        try:
            lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(lon, lat)
        except ProjError:
            raise InputError(f"Unknown --crs {crs!r}. Write it like EPSG:25830.") from None
    try:
        check_coordinates(lat, lon, codes)
    except InputError as error:
        cure = " Or name their system with --crs." if (np.abs([lat, lon]) > 360).any() else ""
        raise InputError(f"{table.file}: {error}{cure}") from None
    if shapes is not None:
        west, south, east, north = shapes.bounds.to_numpy().T
        # A centre of population lies within its shape's box, give or take a simplified outline.
        far = (lat < south - 1) | (lat > north + 1) | ((lon - west + 1) % 360 > east - west + 2)
        if far.any():
            raise InputError(
                f"{table.file}: lat and lon lie far from the shape of "
                f"{listed(np.array(codes)[far])}. Are they swapped?"
            )
    return lat, lon


def _same_group(places: pd.DataFrame) -> dict[str, Floats]:
    groups = places["group"].to_numpy(dtype=object)
    is_same = (groups[:, None] == groups) & (groups != "")
    np.fill_diagonal(is_same, val=False)
    return {"same_group": is_same.astype(float)} if is_same.any() else {}

"""Boundaries, in any format and coordinate system that geopandas reads."""

import io
import os
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError, ProjError

from regiopop.errors import InputError, listed, unknown
from regiopop.io import headings
from regiopop.io.columns import Columns
from regiopop.io.source import check_file, read_bytes, to_utf8, zip_members

_NAME_THE_CRS = 'Name its coordinate system, such as crs = "EPSG:25830", or save it with one.'


def read_boundaries(
    file: str | os.PathLike[str], *, crs: str | None = None, layer: str | None = None
) -> gpd.GeoDataFrame:
    """Read shapes and their attributes, as valid geometries in EPSG:4326.

    `crs` overrides the file's coordinate system. `layer` chooses among several.
    """
    path = Path(file).expanduser()
    shapes = _read(path, layer)
    if not isinstance(shapes, gpd.GeoDataFrame) or shapes.geometry.isna().all():
        raise InputError(f"{path} holds no shapes. Use a GeoPackage, GeoJSON or a shapefile.")
    shapes = _in_degrees(shapes, path, crs)
    shapes.geometry = _repaired(shapes.geometry.force_2d())
    return shapes


def boundary_codes(shapes: gpd.GeoDataFrame, file: Path, column: str | None = None) -> pd.Series:
    """Return each shape's code as text, from the column named or one with a usual name."""
    table = Columns(file, pd.DataFrame(shapes.drop(columns=shapes.geometry.name)))
    name = table.require(column) if column else table.find(*headings.REGION, *headings.NAME)
    if name is None:
        raise InputError(
            f"{file}: cannot tell which column holds the codes, among {listed(table.names, 20)}. "
            "Head it 'code' or, in a study's [boundaries], name it with code = \"...\"."
        )
    codes = table.text(name)
    if (codes == "").any():
        numbers = listed(np.flatnonzero(codes == "") + 1)
        raise InputError(f"{file}: column {name!r} is empty for shape {numbers}. Give each a code.")
    return codes


def _read(path: Path, layer: str | None) -> pd.DataFrame:
    source = _source(path)
    try:
        with warnings.catch_warnings():
            # GDAL remarks on what it mends by itself, such as repeated ids and open rings.
            warnings.simplefilter("ignore", RuntimeWarning)
            found = pyogrio.list_layers(source)
            layers = [name for name, shape in found if shape]
            if layer is not None and layer not in layers:
                raise InputError(f"{path}: {unknown('layer', layer, layers)}")
            if layer is None and len(layers) > 1:
                raise InputError(
                    f"{path} has several layers: {listed(layers)}. Choose one with layer, "
                    "or save it alone."
                )
            chosen = layer or (layers[0] if layers and len(found) > 1 else None)
            stream = io.BytesIO(source) if isinstance(source, bytes) else source
            return gpd.read_file(stream, layer=chosen, on_invalid="fix")
    except (DataSourceError, DataLayerError, UnicodeError, shapely.errors.ShapelyError) as error:
        cure = (
            "A shapefile needs its .shx and .dbf files beside it."
            if path.suffix.lower() == ".shp"
            else "Check that it is whole, and a GeoPackage, GeoJSON, TopoJSON or shapefile."
        )
        raise InputError(f"Cannot read {path} as boundaries. {cure}") from error


def _source(path: Path) -> Path | bytes:
    """Return what GDAL should open: the path, or the content if it must be unpacked or recoded."""
    if path.is_dir():
        return path.resolve()
    check_file(path)
    suffixes = {suffix.lower() for suffix in path.suffixes}
    if suffixes & {".json", ".geojson", ".topojson"} and ".zip" not in suffixes:
        return to_utf8(read_bytes(path), path) or b" "
    if suffixes & {".gz", ".bz2", ".xz"}:
        return read_bytes(path) or b" "
    if suffixes & {".zip", ".kmz"}:
        zip_members(read_bytes(path), path)
    return path.resolve()


def _in_degrees(shapes: gpd.GeoDataFrame, path: Path, crs: str | None) -> gpd.GeoDataFrame:
    try:
        if crs is not None:
            shapes = shapes.set_crs(crs, allow_override=True)
    except CRSError:
        raise InputError(f"Unknown coordinate system {crs!r}. Write it like EPSG:25830.") from None
    west, south, east, north = shapes.total_bounds
    fits_degrees = max(abs(west), abs(east)) <= 360 and max(abs(south), abs(north)) <= 90.001
    if shapes.crs is None or shapes.crs.is_geographic:
        if not fits_degrees:
            raise InputError(
                f"{path} has coordinates such as ({east:,.0f}, {north:,.0f}), which are not "
                f"longitude and latitude in degrees. {_NAME_THE_CRS}"
            )
        shapes = shapes if shapes.crs else shapes.set_crs(4326)
    elif fits_degrees:
        raise InputError(
            f"{path} is said to be in {shapes.crs.name}, but its coordinates look like degrees. "
            'If they are, set crs = "EPSG:4326".'
        )
    try:
        shapes = shapes.to_crs(4326)
    except ProjError as error:
        raise InputError(f"{path} cannot be placed on the Earth. {_NAME_THE_CRS}") from error
    if not np.isfinite(shapes.total_bounds).all():
        raise InputError(f"{path} has coordinates outside its coordinate system. {_NAME_THE_CRS}")
    return shapes


def _repaired(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    """Mend polygons that cross themselves, dropping the stray lines that mending leaves."""
    mended = shapes.to_numpy().copy()
    for position in np.flatnonzero(~shapes.is_valid & ~shapes.isna()):
        valid = shapely.make_valid(mended[position])
        areas = [part for part in shapely.get_parts(valid) if part.area > 0]
        mended[position] = shapely.union_all(areas) if areas else valid
    return gpd.GeoSeries(mended, index=shapes.index, crs=shapes.crs)

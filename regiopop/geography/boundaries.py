"""Boundaries, in any format and coordinate system that geopandas reads."""

import os
import re
import shutil
import warnings
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError, ProjError
from shapely.affinity import translate

from regiopop.arrays import Floats
from regiopop.errors import InputError, listed, unknown
from regiopop.geography.distance import weighted_centres
from regiopop.io import headings
from regiopop.io.source import DAMAGE, check_file, damaged, read_bytes, to_utf8, zip_members

#: What messages call boundaries that came from no file.
IN_MEMORY = Path("The GeoDataFrame")
#: The column that holds the numbers which a GeoJSON gives its features, outside their properties.
FEATURE_ID = "feature_id"
SUFFIXES = frozenset(
    {".gpkg", ".geojson", ".topojson", ".json", ".shp", ".fgb", ".kml", ".gml", ".gdb", ".tab"}
)
_JSON = {".json", ".geojson", ".topojson"}
_NO_CODE_PAGE = {0, 0x57}  # of a .dbf file: none, and "that of the computer"
_EQUAL_AREA = "EPSG:6933"
_NAME_THE_CRS = (
    'Name its coordinate system (--crs EPSG:25830, or crs = "EPSG:25830" in a study), or save it '
    "with one."
)


def read_boundaries(
    source: str | os.PathLike[str] | gpd.GeoDataFrame,
    *,
    crs: str | None = None,
    layer: str | None = None,
) -> gpd.GeoDataFrame:
    """Read shapes and their attributes, as valid geometries in EPSG:4326.

    `crs` overrides the file's coordinate system. `layer` chooses among several.
    """
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        shapes = _read(path, layer)
    elif layer is not None:
        raise InputError("layer is for reading a file. Leave it out.")
    else:
        path, shapes = IN_MEMORY, _with_index(source)
    has_shapes = isinstance(shapes, gpd.GeoDataFrame) and shapes.active_geometry_name in shapes
    if not has_shapes or shapes.geometry.isna().all():
        raise InputError(f"{path} holds no shapes. Use a GeoPackage, GeoJSON or a shapefile.")
    shapes = _in_degrees(shapes, path, crs)
    shapes.geometry = _repaired(_across_date_line(shapes.geometry.force_2d()))
    return shapes


def centres_and_areas(shapes: gpd.GeoSeries) -> tuple[Floats, Floats, Floats]:
    """Return each shape's latitude, longitude and km2, wherever the date line falls.

    A centre is the mean, on the sphere, of the centres of the shape's parts.
    """
    parts, owner = shapely.get_parts(shapes.to_numpy(), return_index=True)
    parts, owner = parts[~shapely.is_empty(parts)], owner[~shapely.is_empty(parts)]
    lon, lat = shapely.get_coordinates(shapely.centroid(parts)).T
    surface = shapely.area(parts) * np.cos(np.radians(lat))
    weights = np.where(np.bincount(owner, surface)[owner] > 0, surface, 1)  # points weigh alike
    # The projection would wrap a part that passes 180 degrees around the whole Earth.
    for each in np.flatnonzero(np.abs(shapely.bounds(parts)[:, ::2]).max(axis=1) > 180):
        parts[each] = translate(parts[each], -lon[each])
    km2 = gpd.GeoSeries(parts, crs=4326).to_crs(_EQUAL_AREA).area
    centres = weighted_centres(lat, lon, weights, owner, len(shapes))
    return *centres, np.bincount(owner, km2, len(shapes)) / 1e6


def _with_index(shapes: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Make a column of an index that holds codes or names."""
    if isinstance(shapes, gpd.GeoSeries):
        shapes = gpd.GeoDataFrame(geometry=shapes)
    if not isinstance(shapes, pd.DataFrame):
        raise InputError(
            f"Cannot read a {type(shapes).__name__} as boundaries: give a file or a GeoDataFrame."
        )
    if shapes.index.names == [None] and shapes.index.dtype.kind not in "iu":
        shapes = shapes.rename_axis("code")
    is_spare = all(name is None or name in shapes for name in shapes.index.names)
    return shapes.reset_index(drop=is_spare).rename(columns=str)


def _read(path: Path, layer: str | None) -> pd.DataFrame:
    try:
        with TemporaryDirectory() as scratch, warnings.catch_warnings():
            # GDAL remarks on what it mends by itself, such as repeated ids and open rings.
            warnings.simplefilter("ignore", RuntimeWarning)
            files = [
                _prepared(each, path, Path(scratch)) for each in _datasets(path, Path(scratch))
            ]
            layers = _layers(files)
            if layer is not None and layer not in layers:
                raise InputError(f"{path}: {unknown('layer', layer, layers)}")
            if layer is None and len(layers) > 1:
                raise InputError(
                    f"{path} has several layers: {listed(layers, 20)}. Choose one with --layer, "
                    "or with layer in a study."
                )
            if not layers:
                return pd.DataFrame()
            return _read_layer(*layers[layer or next(iter(layers))])
    except (DataSourceError, DataLayerError, UnicodeError, shapely.errors.ShapelyError) as error:
        cure = (
            "A shapefile needs its .shx and .dbf files beside it."
            if path.suffix.lower() == ".shp"
            else "Check that it is whole, and a GeoPackage, GeoJSON, TopoJSON or shapefile."
        )
        raise InputError(f"Cannot read {path} as boundaries. {cure}") from error
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}.") from error


def _datasets(path: Path, scratch: Path) -> list[Path]:
    """List the file itself, or the files of shapes at any depth of a zip archive or a folder."""
    if not path.is_dir():
        check_file(path)
        if path.suffix.lower() not in {".zip", ".kmz"}:
            return [path]
        members = zip_members(read_bytes(path), path)
        try:
            with zipfile.ZipFile(path) as archive:
                archive.extractall(scratch / "unpacked", members)
        except DAMAGE as error:
            raise damaged(path, error) from error
        path = scratch / "unpacked"
    found = [
        each
        for each in sorted([path, *path.rglob("*")])
        if each.suffix.lower() in SUFFIXES and not each.name.startswith(".")
    ]
    # Beside other formats, a .json file describes them.
    return [each for each in found if each.suffix.lower() != ".json"] or found or [path]


def _prepared(file: Path, given: Path, scratch: Path) -> Path:
    """Return what GDAL can open: the file, or a copy that is unpacked, recoded or renamed."""
    suffixes = [suffix.lower() for suffix in file.suffixes] or [""]
    is_packed = suffixes[-1] in {".gz", ".bz2", ".xz"}
    is_json = bool(_JSON & set(suffixes[-2 if is_packed else -1 :]))
    # GDAL would take what follows an exclamation mark for a member of an archive.
    if not (is_packed or is_json or suffixes[-1] == ".shp" or "!" in str(file.resolve())):
        return file.resolve()
    folder = Path(mkdtemp(dir=scratch))
    copy = folder / (file.stem if is_packed else file.name).replace("!", "_")
    if file.is_dir():
        shutil.copytree(file, copy)
    elif is_packed or is_json:
        copy.write_bytes(to_utf8(read_bytes(file), file) if is_json else read_bytes(file))
    else:
        for part in file.parent.iterdir():
            if part.stem == file.stem and part.is_file():
                shutil.copyfile(part, folder / part.name.replace("!", "_"))
        _mend_encoding(copy, given)
    return copy


def _layers(files: list[Path]) -> dict[str, tuple[Path, str]]:
    """Find each layer that has shapes. One whose name is taken is called after its file."""
    layers: dict[str, tuple[Path, str]] = {}
    for file in files:
        for name, shape in pyogrio.list_layers(file):
            if shape:
                layers[headings.unused(file.name, layers) if name in layers else name] = file, name
    return layers


def _read_layer(file: Path, layer: str) -> pd.DataFrame:
    shapes = gpd.read_file(file, layer=layer, on_invalid="fix", fid_as_index=True)
    has_ids = file.suffix.lower() in _JSON and list(shapes.index) != list(range(len(shapes)))
    if has_ids and "id" not in shapes:
        shapes[FEATURE_ID] = shapes.index
    return shapes.reset_index(drop=True)


def _mend_encoding(file: Path, given: Path) -> None:
    """Write the .cpg file that a copied shapefile's text calls for. Many lack the right one."""
    parts = {part.suffix.lower(): part for part in file.parent.iterdir()}
    if ".dbf" not in parts:
        return
    data, cpg = parts[".dbf"].read_bytes(), parts.get(".cpg", file.with_suffix(".cpg"))
    start = int.from_bytes(data[8:10], "little")
    text = data[start:].decode(errors="surrogateescape")
    if text.isascii():
        return
    stated = cpg.read_bytes().strip().upper() if cpg.exists() else b""
    # A field's width may cut a letter of UTF-8 in two.
    whole, cut = re.subn("[\udc80-\udcff]", " ", text)
    if 2 * cut < len(re.findall(r"[^\x00-\x7f]", whole)):
        parts[".dbf"].write_bytes(data[:start] + whole.encode())
        cpg.write_text("UTF-8")
    elif stated in {b"UTF-8", b"UTF8", b"65001"} or (not stated and data[29] in _NO_CODE_PAGE):
        body = data[start:].replace(b"\0", b" ")
        try:
            western = to_utf8(body, given).decode()
        except InputError:
            raise InputError(
                f"{given}: its names are neither in UTF-8 nor in a Western European encoding. "
                f"Write their encoding, such as 1250, in a text file {file.stem}.cpg beside it."
            ) from None
        cpg.write_text("850" if body.decode("cp850").startswith(western) else "1252")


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
            'If they are, say so: --crs EPSG:4326, or crs = "EPSG:4326" in a study.'
        )
    try:
        shapes = shapes.to_crs(4326)
    except ProjError as error:
        raise InputError(f"{path} cannot be placed on the Earth. {_NAME_THE_CRS}") from error
    if not np.isfinite(shapes.total_bounds).all():
        raise InputError(f"{path} has coordinates outside its coordinate system. {_NAME_THE_CRS}")
    return shapes


def _across_date_line(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    """Let an outline that steps from 179 to -179 degrees go on to 181, not around the Earth."""
    mended = shapes.to_numpy().copy()
    west, _, east, _ = shapely.bounds(mended).T
    for position in np.flatnonzero(east - west > 180):
        rings = shapely.get_rings(shapely.get_parts(mended[position]))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        step = np.abs(np.diff(points[:, 0]))[np.diff(ring) == 0]
        # A step of a whole turn runs along a pole.
        if ((step > 180) & (step < 360)).any():
            mended[position] = shapely.transform(
                mended[position], lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]])
            )
    return gpd.GeoSeries(mended, index=shapes.index, crs=shapes.crs)


def _repaired(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    """Mend polygons that cross themselves, dropping the stray lines that mending leaves."""
    mended = shapes.to_numpy().copy()
    for position in np.flatnonzero(~shapes.is_valid & ~shapes.isna()):
        valid = shapely.make_valid(mended[position])
        areas = [part for part in shapely.get_parts(valid) if part.area > 0]
        mended[position] = shapely.union_all(areas) if areas else valid
    return gpd.GeoSeries(mended, index=shapes.index, crs=shapes.crs)

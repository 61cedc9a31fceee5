"""The regions that a user names with ``--boundaries``."""

from os import PathLike
from pathlib import Path

import geopandas as gpd

from regiopop.errors import InputError
from regiopop.geography.shapes import Wanted
from regiopop.geography.territory import Territory, without
from regiopop.io.columns import Columns
from regiopop.io.selection import is_file
from regiopop.model.folder import load_model
from regiopop.study.boundaries import read_territory, refuse_file_options
from regiopop.study.loading import open_archive
from regiopop.study.study_file import BoundariesEntry


def load_territory(
    boundaries: str | PathLike[str] | gpd.GeoDataFrame | None,
    data: str | PathLike[str] | None = None,
    entry: BoundariesEntry | None = None,
    table: Columns | None = None,
) -> Territory:
    """Take the regions of a Model, a study, a file or a GeoDataFrame; by default, Spain's.

    `entry` holds the user's options, and `table` is what will be joined to the regions.
    """
    entry = entry or BoundariesEntry(file="")
    is_spain = boundaries is None or (isinstance(boundaries, str) and boundaries == "spain")
    path = Path(boundaries).expanduser() if is_file(boundaries) and not is_spain else None
    if path and (path.suffix.lower() == ".toml" or (path / "study.toml").is_file()):
        territory = open_archive(path, data).territory
    elif data is not None:
        raise InputError(
            "--data is the folder of a study's tables: give the study as --boundaries."
        )
    elif is_spain or (path and path.is_dir() and not _holds_shapes(path)):
        territory = load_model(path).territory
    else:
        return read_territory(path or boundaries, entry, Wanted(open_table=lambda: table))
    refuse_file_options(entry, "a file given as --boundaries")
    return without(territory, entry.leave_out)


def _holds_shapes(folder: Path) -> bool:
    return folder.suffix.lower() == ".gdb" or any(folder.glob("*.shp"))

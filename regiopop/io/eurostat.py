"""Eurostat's TSV and SDMX-CSV files, with their flags."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from regiopop.errors import InputError
from regiopop.io.columns import Columns
from regiopop.io.labels import distinct, spread
from regiopop.io.source import check_cells

_ENVELOPE = {
    "DATAFLOW", "LAST UPDATE", "STRUCTURE", "STRUCTURE_ID", "STRUCTURE_NAME", "ACTION",
    "SERIES_KEY", "OBS_KEY",
}  # fmt: skip
_FLAGS = ("OBS_FLAG", "OBS_STATUS")
_CORNER = re.compile(r"([\w, ]+)\\(\w+)|([\w, ]+)/(TIME_PERIOD)")


def is_tsv(table: Columns) -> bool:
    r"""Tell the TSV layout by its heading ``freq,unit,geo\TIME_PERIOD``."""
    corners = filter(_CORNER.fullmatch, table.names[:-1][:20])
    return any("," in name or "time" in name.lower() for name in corners)


def read_tsv(table: Columns) -> Columns:
    """Make one row of each figure. A spreadsheet may have split the first column."""
    stubs = next(place for place, name in enumerate(table.names, 1) if _CORNER.fullmatch(name))
    *names, across = (name.strip() for name in re.split(r"[,\\/]", ",".join(table.names[:stubs])))
    keys = table.text(table.names[0])
    for name in table.names[1:stubs]:
        keys = keys + "," + table.text(name)
    if (wrong := keys.str.count(",") != len(names) - 1).any():
        raise InputError(
            f"{table.file}, row {wrong.idxmax()}: expected {len(names)} codes "
            f"({','.join(names)}). Download the file again."
        )
    periods = table.names[stubs:]
    check_cells(len(table) * len(periods) * (len(names) + 3), table.file)
    parts = keys.str.split(",", expand=True).to_numpy(dtype=object)
    cells = pd.DataFrame(np.repeat(parts, len(periods), axis=0), columns=names, dtype=object)
    cells[across] = np.tile(np.array(periods, dtype=object), len(table))
    texts, positions = distinct(pd.Series(table.cells[periods].to_numpy().ravel(), dtype=object))
    figures, flags = zip(*map(_split_flag, texts), strict=True) if texts else ((), ())
    cells["flag"], cells["value"] = spread(flags, positions), spread(figures, positions)
    cells.index = np.repeat(table.cells.index, len(periods))
    return replace(table, cells=cells, usual_decimal=".").tidy(["value"])


def _split_flag(text: str) -> tuple[str, str]:
    """Split '123 p' and ': @C'. Spaces within a figure, as in '1 234', stay in it."""
    figure, _, flag = text.rpartition(" ")
    is_flag = figure and flag.replace("@", "").isalpha()
    return (figure.strip(), flag) if is_flag else (text, "")


def is_sdmx(table: Columns) -> bool:
    """Tell SDMX-CSV by its column of observations."""
    return any(_identifier(name).upper() == "OBS_VALUE" for name in table.names)


def read_sdmx(table: Columns) -> Columns:
    """Keep the dimensions, the flag and the figure of SDMX-CSV 1.0 or 2.0."""
    if "ACTION" in table.names and (deleted := table.text("ACTION") == "D").any():
        raise InputError(
            f"{table.file}, row {deleted.idxmax()}: this is a list of changes (ACTION is D). "
            "Download the data itself."
        )
    names = [name for name in table.names if _identifier(name).upper() not in _ENVELOPE]
    if "STRUCTURE_NAME" in table.names:  # each column of codes is followed by one of labels
        names = names[::2]
    roles = {_identifier(name).upper(): name for name in names}
    value = table.require(roles.get("OBS_VALUE", "OBS_VALUE"))
    flags = [roles[role] for role in _FLAGS if role in roles]
    # Attributes follow the figure, unless a spreadsheet has moved the columns.
    dimensions = names[: names.index(value)]
    if roles.get("TIME_PERIOD") not in dimensions:
        dimensions = names
    columns = {
        _identifier(name): _codes(table, name) if ": " in name else table.cells[name]
        for name in dimensions
        if _identifier(name).upper() not in {"OBS_VALUE", "CONF_STATUS", *_FLAGS}
    }
    if flags:
        columns["flag"] = _codes(table, flags[0])
    columns["value"] = table.cells[value]
    return replace(table, cells=pd.DataFrame(columns), usual_decimal=".").tidy(["value"])


def _codes(table: Columns, name: str) -> pd.Series:
    texts, positions = distinct(table.cells[name])
    return spread(map(_identifier, texts), positions)


def _identifier(text: str) -> str:
    """Take 'geo' from 'geo: Region', and 'STRUCTURE' from 'STRUCTURE[;]'."""
    return re.split(r"[:\[]", text)[0].strip()

"""Eurostat's TSV and SDMX-CSV files, with their flags."""

from dataclasses import replace

import numpy as np
import pandas as pd

from regiopop.errors import InputError
from regiopop.tables.columns import Columns
from regiopop.tables.labels import distinct, spread
from regiopop.tables.source import check_cells

_ENVELOPE = {"DATAFLOW", "LAST UPDATE", "STRUCTURE", "STRUCTURE_ID", "STRUCTURE_NAME", "ACTION"}


def is_tsv(table: Columns) -> bool:
    r"""Tell the TSV layout by its heading ``freq,unit,geo\TIME_PERIOD``."""
    return any("\\time" in name.lower() for name in table.names[:20]) or (
        "," in table.names[0] and "\\" in table.names[0]
    )


def read_tsv(table: Columns) -> Columns:
    """Make one row of each figure. A spreadsheet may have split the first column."""
    stubs = next(place for place, name in enumerate(table.names) if "\\" in name) + 1
    *inner, across = ",".join(table.names[:stubs]).split("\\")
    names = [name.strip() for name in inner[0].split(",")]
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
    cells[across.strip()] = np.tile(np.array(periods, dtype=object), len(table))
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
    names = table.names
    if "STRUCTURE_NAME" in names:  # each column of codes is followed by one of labels
        names = names[names.index("STRUCTURE_NAME") + 1 :]
        names = [name for name in names if name != "ACTION"][::2]
    cells = table.cells[names].rename(columns=_identifier)
    value = next(name for name in cells if name.upper() == "OBS_VALUE")
    place = list(cells).index(value)
    dimensions = [name for name in list(cells)[:place] if name.upper() not in _ENVELOPE]
    flags = [name for name in cells if name.upper() in {"OBS_FLAG", "OBS_STATUS"}][:1]
    # Attributes follow the figure, unless a spreadsheet has moved the columns.
    if "TIME_PERIOD" not in map(str.upper, dimensions):
        left_out = {*_ENVELOPE, "OBS_VALUE", "OBS_FLAG", "OBS_STATUS", "CONF_STATUS"}
        dimensions = [name for name in cells if name.upper() not in left_out]
    cells = cells[[*dimensions, *flags, value]].set_axis(
        [*dimensions, *("flag" for _ in flags), "value"], axis=1
    )
    return replace(table, cells=cells, usual_decimal=".").tidy(["value"])


def _identifier(heading: str) -> str:
    return heading.partition(":")[0].strip()

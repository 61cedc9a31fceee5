"""Eurostat's files, with their flags: TSV, SDMX-CSV, and the Data Browser's spreadsheets.

A spreadsheet has a sheet for each slice of the table, and a flag beside each figure.
"""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from regiopop.errors import InputError
from regiopop.io.columns import Columns, scale_notes
from regiopop.io.labels import cell_text, distinct, spread
from regiopop.io.source import check_cells

_ENVELOPE = {
    "DATAFLOW", "LAST UPDATE", "STRUCTURE", "STRUCTURE_ID", "STRUCTURE_NAME", "ACTION",
    "SERIES_KEY", "OBS_KEY",
}  # fmt: skip
_FLAGS = ("OBS_FLAG", "OBS_STATUS")
_CORNER = re.compile(r"([\w, ]+)\\(\w+)|([\w, ]+)/(TIME_PERIOD)")

_AXIS = re.compile(r"(\w+) \((Codes|Labels)\)")
_CODED = re.compile(r".* \[([^\]]+)\]")
_TOP = 40


def is_tsv(table: Columns) -> bool:
    r"""Tell the TSV layout by its heading ``freq,unit,geo\TIME_PERIOD``."""
    corners = filter(_CORNER.fullmatch, table.names[:-1][:20])
    return any("," in name or "time" in name.lower() for name in corners)


def read_tsv(table: Columns) -> Columns:
    """Make one row of each figure. A spreadsheet may have split the first column."""
    stubs = next(at for at, name in enumerate(table.names, 1) if _CORNER.fullmatch(name))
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
    return replace(table, cells=cells, usual_decimal=".").as_cube()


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
    envelope: list[str] = []  # it opens the file; later columns of these names are the table's own
    for name in (_identifier(name).upper() for name in table.names):
        if name not in _ENVELOPE or name in envelope:
            break
        envelope.append(name)
    names = table.names[len(envelope) :]
    if "STRUCTURE_NAME" in envelope:  # each column of codes is followed by one of labels
        names = names[::2]
    names = [name for name in names if _identifier(name) not in _ENVELOPE - set(envelope)]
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
    scales = _codes(table, roles["UNIT_MULT"]) if "UNIT_MULT" in roles else pd.Series([""])
    if notes := scale_notes("UNIT_MULT", [x for x in scales.unique() if x != "0"]):
        columns[_identifier(roles["UNIT_MULT"])] = scales
    if flags:
        columns["flag"] = _codes(table, flags[0])
    columns["value"] = table.cells[value]
    # SDMX marks no thousands, so a comma is decimal.
    has_comma = any("," in cell for cell in table.cells[value].unique() if isinstance(cell, str))
    table = replace(table, cells=pd.DataFrame(columns), notes=(*table.notes, *notes))
    return replace(table, usual_decimal="," if has_comma else ".").as_cube()


def _codes(table: Columns, name: str) -> pd.Series:
    texts, positions = distinct(table.cells[name])
    return spread(map(_identifier, texts), positions)


def _identifier(text: str) -> str:
    """Take 'geo' from 'geo: Region', and 'STRUCTURE' from 'STRUCTURE[;]'."""
    return re.split(r"[:\[]", text)[0].strip()


def find_slices(sheets: Iterable[pd.DataFrame]) -> list[pd.DataFrame]:
    """Return the sheets in this layout, which has a row such as ``GEO (Labels)`` alone."""
    return [cells for cells in sheets if _stub_row(cells) is not None]


def read_slices(slices: list[pd.DataFrame], blank: Columns) -> Columns:
    """Join the sheets into one row a figure, with codes where the sheets have them."""
    frames = [_read_slice(cells) for cells in slices]
    if any(list(frame) != list(frames[0]) for frame in frames):
        raise InputError(f"{blank.file}: its sheets differ in layout. Choose one with --sheet.")
    return replace(blank, cells=pd.concat(frames), usual_decimal=".").as_cube()


def _stub_row(cells: pd.DataFrame) -> int | None:
    """Find the row that names the columns of labels, right under the headings."""
    for at, first in enumerate(cells.iloc[1:_TOP, 0], 1):
        if _AXIS.fullmatch(cell_text(first)):
            texts = [cell_text(cell) for cell in cells.iloc[at]]
            if all(map(_AXIS.fullmatch, filter(None, texts))) and not texts[-1]:
                return at
    return None


def _read_slice(cells: pd.DataFrame) -> pd.DataFrame:
    stub_row = _stub_row(cells) or 0
    top = [[cell_text(cell) for cell in row] for row in cells.iloc[: stub_row + 1].to_numpy()]
    stubs = [text for text in top.pop() if text]
    headers: list[list[str]] = []
    while top and top[-1][0]:
        headers.insert(0, top.pop())
    filled = [
        at for at in range(len(stubs), cells.shape[1]) if any(header[at] for header in headers)
    ]
    body = cells.iloc[stub_row + 1 :].assign(beyond="")
    body = body[(body.iloc[:, 0].map(cell_text) != "").cummin()]
    size = len(body) * len(filled)

    columns: dict[str, np.ndarray] = {}
    for row in top:  # such as "Sex", "", "Females"
        if row[0] and row[2:] and row[2] and not row[1]:
            columns[_code(row[0]).lower()] = np.full(size, _code(row[2]), dtype=object)
    axes = [
        (name, np.repeat(body.iloc[:, at].to_numpy(), len(filled))) for at, name in enumerate(stubs)
    ]
    for header in headers:
        labels = pd.Series([header[at] or None for at in filled], dtype=object).ffill()
        axes.append((header[0], np.tile(labels.to_numpy(), len(body))))
    for name, labels in axes:
        dimension = name.partition(" (")[0].lower()
        if dimension not in columns or name.endswith("(Codes)"):
            columns[dimension] = labels
    beside = [body.shape[1] - 1 if at + 1 in filled else at + 1 for at in filled]
    columns["flag"] = body.iloc[:, beside].to_numpy().ravel()
    columns["value"] = body.iloc[:, filled].to_numpy().ravel()
    return pd.DataFrame(columns, index=np.repeat(body.index, len(filled)), dtype=object)


def _code(text: str) -> str:
    """Take 'F' from 'Females [F]'."""
    found = _CODED.fullmatch(text)
    return found[1] if found else text

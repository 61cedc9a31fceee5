"""Opening a user's table, from a file or from Python, and choosing its rows by their labels.

Every command and every study chooses rows here, so ``--where`` and ``where`` mean one thing.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias, TypeGuard

import pandas as pd

from regiopop.errors import InputError, listed, several, unknown
from regiopop.io.columns import SCALES, Columns, scale_notes
from regiopop.io.labels import cell_text, distinct, plain, split_code
from regiopop.io.layout import NoRowsError
from regiopop.io.options import ReadingOptions
from regiopop.io.reader import read_columns
from regiopop.io.relabelling import relabel

TableLike: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series | Mapping[object, object]
#: What messages call a table that came from no file.
IN_MEMORY = Path("The table")


def is_file(table: object) -> TypeGuard[str | os.PathLike[str]]:
    """Tell the name of a file from a table that is already in memory."""
    return isinstance(table, str | os.PathLike)


def open_table(table: TableLike, index: str, options: ReadingOptions | None = None) -> Columns:
    """Read a file, or take a DataFrame, a Series or a dict.

    `index` heads the keys of a dict, and the index of a Series if that has no name.
    """
    options = options or ReadingOptions()
    if is_file(table):
        return read_columns(table, options)
    if set(options.given) - {"missing", "labels"}:
        raise InputError(
            "decimal, encoding and sheet are for reading a file, as are header_rows, cells and "
            "sheets_as. Leave them out."
        )
    if isinstance(table, Mapping):
        table = pd.Series(dict(table))
    if isinstance(table, pd.Series):
        if isinstance(table.index, pd.RangeIndex) and 0 in table.index:
            raise InputError(f"The Series' index only counts its rows: index it by {index}.")
        named = table.rename_axis(index) if table.index.names == [None] else table
        table = named.to_frame("value" if table.name is None else table.name)
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"Cannot read a {type(table).__name__}: give a file or a DataFrame.")
    frame = pd.DataFrame(table).loc[:, [str(kind) != "geometry" for kind in table.dtypes]]
    # An unnamed index of whole numbers counts rows, and must not pass for codes.
    is_count = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    is_repeat = all(name in frame.columns for name in frame.index.names)
    frame = frame.reset_index(drop=is_count or is_repeat, allow_duplicates=True)
    frame.columns = [
        " ".join(map(cell_text, name)).strip() if isinstance(name, tuple) else cell_text(name)
        for name in frame.columns
    ]
    if frame.columns.has_duplicates:
        repeated = listed(frame.columns[frame.columns.duplicated()])
        raise InputError(f"The table has several columns called {repeated}. Rename one.")
    return relabel(Columns(IN_MEMORY, frame, usual_decimal="."), options)


def labels_by_column(where: Mapping[str, object] | None) -> dict[str, list[str]]:
    """Write `where` in its one form: for each column, a list of labels as text.

    >>> labels_by_column({"sex": "total", "year": [2020, 2021.0]})
    {'sex': ['total'], 'year': ['2020', '2021']}
    """
    if not isinstance(where, Mapping | None):
        raise InputError(f"where is {where!r}: give a dict, such as {{'sex': 'total'}}.")
    return {
        cell_text(column): [cell_text(label) for label in several(labels, f"where for {column!r}")]
        for column, labels in (where or {}).items()
    }


def choose_rows(table: Columns, where: Mapping[str, Iterable[str]]) -> Columns:
    """Keep the rows that have, in each column of `where`, one of the labels given for it.

    A label that no row has is refused with a `NoRowsError`.
    """
    wanted: dict[str, list[str]] = {}
    for name, labels in where.items():
        wanted.setdefault(table.require(name), []).extend(labels)
    for heading, labels in wanted.items():
        texts, positions = distinct(table.cells[heading])
        kept = []
        for label in labels:
            if not (fitting := _fitting(label, texts)):
                fault = unknown("label", label, dict.fromkeys(texts))
                raise NoRowsError(f"{table.file}, column {heading!r}: {fault}")
            kept += fitting
        table = keep_rows(table, positions.isin(kept).to_numpy())
    if any(set(scale_notes(name, "?")) & set(table.notes) for name in SCALES):
        check_one_scale(table)
    return table


def check_one_scale(table: Columns) -> None:
    """Refuse figures in thousands beside figures in units, or the like."""
    if (scale := table.find(*SCALES)) and len(scales := table.cells[scale].unique()) > 1:
        raise InputError(
            f"{table.file} has figures on several scales, such as units and thousands: {scale} is "
            f'{listed(map(repr, scales))}. Choose one with --where "{scale}=...".'
        )


def keep_rows(table: Columns, is_kept: object) -> Columns:
    """Cut a table down to the rows that are marked."""
    return replace(table, cells=table.cells[is_kept])


def _fitting(label: str, texts: Sequence[str]) -> list[int]:
    """Find a label as it is typed, or else in any case and accents, or as a code or name alone."""
    # Loosely only if need be: without its sign, 5+ is 5.
    if exact := [position for position, text in enumerate(texts) if text == label]:
        return exact
    wanted = plain(label)
    return [
        position
        for position, text in enumerate(texts)
        if wanted in {plain(text), *filter(None, map(plain, split_code(text)))}
    ]

"""The user's own marks for a missing figure and map of labels, applied to a table."""

from collections.abc import Mapping
from dataclasses import replace

from regiopop.errors import InputError, several, unknown
from regiopop.io.columns import Columns
from regiopop.io.labels import cell_text, distinct, plain, spread
from regiopop.io.options import ReadingOptions


def missing_marks(options: ReadingOptions) -> frozenset[str]:
    """Give the user's marks as text, however they were typed."""
    given = several(options.missing, "missing") if "missing" in options.given else []
    return frozenset(map(cell_text, given))


def relabel(table: Columns, options: ReadingOptions) -> Columns:
    """Apply `missing` and `labels`, the options that also suit a table in memory."""
    cells, headings = table.cells.copy(deep=False), {}
    for name, change in (options.labels or {}).items():
        heading = table.require(cell_text(name))
        if isinstance(change, Mapping):
            cells[heading] = _changed(table, heading, change)
        else:
            headings[heading] = cell_text(change)
    cells = cells.rename(columns=headings)
    if cells.columns.has_duplicates:
        twice = cells.columns[cells.columns.duplicated()][0]
        raise InputError(f"{table.file}: the labels give two columns the name {twice!r}.")
    mapped = {table.require(cell_text(name)) for name in options.labels or ()} - set(headings)
    labelled = frozenset(headings.get(name, name) for name in {*table.label_columns, *mapped})
    missing = table.missing | missing_marks(options)
    return replace(table, cells=cells, missing=missing, label_columns=labelled)


def _changed(table: Columns, heading: str, change: Mapping[str, str]) -> object:
    texts, positions = distinct(table.cells[heading])
    new: dict[str, str] = {}
    for key, label in change.items():
        old = cell_text(key)
        fitting = [old] if old in texts else [text for text in texts if plain(text) == plain(old)]
        if not fitting:
            raise InputError(f"{table.file}, column {heading!r}: {unknown('label', old, texts)}")
        new |= dict.fromkeys(fitting, cell_text(label))
    return spread((new.get(text, text) for text in texts), positions).to_numpy()

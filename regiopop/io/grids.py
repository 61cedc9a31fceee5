"""From the cells of a CSV file or of a workbook's sheets to one table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from regiopop.errors import InputError, listed
from regiopop.io import eurostat
from regiopop.io.blocks import block_labels, corner_labels, find_blocks, with_corner
from regiopop.io.columns import Columns
from regiopop.io.headings import heading_for, unused
from regiopop.io.labels import distinct, plain
from regiopop.io.layout import (
    EDGE,
    HEADINGS_CURE,
    Layout,
    cell_range,
    check_headings,
    filled_cells,
    texts_of,
    without_spare_columns,
)
from regiopop.io.levels import Row
from regiopop.io.nesting import has_flag_columns, is_nested, is_written_once, unnest
from regiopop.io.numbers import is_figure, is_number, is_word
from regiopop.io.options import ReadingOptions
from regiopop.io.roles import COUNTER, is_counter
from regiopop.io.source import check_cells

# Words of INE's headings and titles, and the decimal mark of their language.
_INE_WORDS = {
    ",": {"periodo", "sexo", "edad", "provincias", "municipios", "autonoma", "autonomas"},
    ".": {"period", "provinces", "municipalities", "autonomous"},
}
_INE_UNITS = {"Unidades": ",", "Units": "."}
_FRACTION = re.compile(r"\b(indice|index|tasa|rate|p[eo]r\b|p[eo]rcent|anos|years|mil|thousand)")
_ABOUT = re.compile(r"meta ?dat\w*|not[ae]s?|read ?me|contents|about|info\w*|cover( sheet)?")
_UNNAMED = re.compile(r"(row|column)(_\d+)?")


def read_workbook(
    sheets: dict[str, pd.DataFrame], blank: Columns, options: ReadingOptions
) -> Columns:
    """Read the only sheet that holds a table, or all that do if they are a dimension."""
    if not sheets:
        raise InputError(f"{blank.file} is empty.")
    is_guided = {"cells", "header_rows", "sheets_as"}.intersection(options.given)
    if not is_guided and (slices := eurostat.find_slices(sheets.values())):
        return eurostat.read_slices(slices, blank)
    names = _sheets_with_tables(sheets, every=bool(options.sheets_as))
    if not names or (len(names) > 1 and not options.sheets_as):
        raise InputError(
            f"{blank.file} has several sheets: {listed(map(repr, names or sheets))}. Choose one "
            "(--sheet, or sheet in a study), or read them all, with their names in a column "
            "(--sheets-as year, or sheets_as in a study)."
        )
    if others := [repr(name) for name in sheets if name not in names]:
        blank = replace(
            blank, notes=(f"Sheets left out, as they hold no table: {listed(others)}.",)
        )
    if not options.sheets_as:
        return read_cells(sheets[names[0]], blank, options)
    blocks, labels = [], []
    notes: dict[str, list[str]] = {}
    for name in names:
        try:
            found, own = _blocks(sheets[name], blank, options)
        except InputError as error:
            raise type(error)(f"In the sheet {name!r}: {error}") from error
        blocks += [replace(block, notes=(), sheet=name) for block in found]
        labels += [{options.sheets_as: name} | each for each in own]
        for note in dict.fromkeys(note for block in found for note in block.notes):
            notes.setdefault(note, []).append(repr(name))
    said = (f"In {listed(where, 3)}: {note}" for note, where in notes.items())
    blank = replace(blank, notes=(*blank.notes, *said))
    return _joined(blocks, labels, _with_style(blank, sheets[names[0]], blocks[0]))


def _sheets_with_tables(sheets: dict[str, pd.DataFrame], *, every: bool) -> list[str]:
    """Pass over the sheets of notes, which hold a year or a number at the most."""
    if len(sheets) == 1:
        return list(sheets)
    numbers = {
        name: [x for row in texts_of(cells.iloc[:EDGE, 1:50]) for x in row if is_number(x)]
        for name, cells in sheets.items()
    }
    some = [name for name in sheets if numbers[name]]
    some = [name for name in some if not _ABOUT.fullmatch(plain(name))] or some
    many = [
        name for name in some if len(numbers[name]) > 3 or sum(map(is_figure, numbers[name])) > 1
    ]
    return some if every or not many else many


def read_cells(cells: pd.DataFrame, blank: Columns, options: ReadingOptions) -> Columns:
    """Read one sheet or CSV file. `blank` brings the file's name and its style of numbers."""
    if not (options.cells or options.header_rows) and (slices := eurostat.find_slices([cells])):
        return eurostat.read_slices(slices, blank)
    blocks, labels = _blocks(cells, blank, options)
    table = _joined(blocks, labels, _with_style(blank, cells, blocks[0]))
    if eurostat.is_tsv(table):
        return eurostat.read_tsv(table)
    if eurostat.is_sdmx(table):
        return eurostat.read_sdmx(table)
    return table


def _blocks(
    cells: pd.DataFrame, blank: Columns, options: ReadingOptions
) -> tuple[list[Layout], list[dict[str, str]]]:
    """Lay out a sheet's blocks, and give the labels that tell each from the others."""
    found = find_blocks(
        filled_cells(cells, blank.file, options), blank.file, options, blank.missing
    )
    blocks = [without_spare_columns(block) for block in found]
    columns = block_labels(blocks)
    if corners := corner_labels(blocks):
        columns[heading_for(corners, "block", columns)] = corners
    corner = "" if corners else blocks[0].headers[-1][0]
    if corners or len(blocks) > 1:
        blocks = [with_corner(block, corner) for block in blocks]
    for block in blocks:
        if len(block.headers) == 1 and not has_flag_columns(block):
            is_given = bool(options.header_rows) or block is not blocks[0]
            check_headings(block, blank.file, are_given=is_given)
    if len(blocks) > 1:
        rows = listed((block.row for block in blocks), most=4)
        note = f"The table is read in {len(blocks)} blocks, whose headings start in rows {rows}."
        blocks[0] = replace(blocks[0], notes=(note, *blocks[0].notes))
    return blocks, [{name: each[at] for name, each in columns.items()} for at in range(len(blocks))]


def _joined(blocks: list[Layout], labels: Sequence[Mapping[str, str]], blank: Columns) -> Columns:
    """Put blocks under one another, with their labels in front."""
    is_flat = all(block.headers == blocks[0].headers and not is_nested(block) for block in blocks)
    if is_flat:
        body = pd.concat([block.body.set_axis(blocks[0].body.columns, axis=1) for block in blocks])
        notes = tuple(note for block in blocks for note in block.notes)
        table = _flat(replace(blocks[0], body=body, notes=notes), blank)
        sizes = [len(block.body) for block in blocks]
    else:
        parts = [unnest(block, blank) for block in blocks]
        table, sizes = _stacked(parts, blocks), [len(part) for part in parts]
    front = pd.DataFrame(labels, dtype=object).fillna("")
    cells, labelled = table.cells.copy(deep=False), set(table.label_columns)
    for position, name in enumerate(front):
        labelled.add(heading := unused(name, cells.columns))
        cells.insert(position, heading, np.repeat(front[name].to_numpy(), sizes))
    notes = tuple(dict.fromkeys([*blank.notes, *table.notes]))
    table = replace(table, cells=cells, label_columns=frozenset(labelled), notes=notes)
    if is_flat:
        table = _carried_down(table)
    if len(blocks) > 1:
        _check_told_apart(table, blocks, sizes)
    return table if is_flat else table.as_cube()


def _stacked(parts: list[Columns], blocks: list[Layout]) -> Columns:
    """Join blocks that have one row a figure, if they have the same dimensions."""
    check_cells(sum(part.cells.size for part in parts), parts[0].file)
    names = [name for name in parts[0].names if name != "flag"]
    frames = []
    for part, block in zip(parts, blocks, strict=True):
        own = [name for name in part.names if name != "flag"]
        pairs = list(zip(own, names, strict=False))
        is_alike = all(a == b or _UNNAMED.fullmatch(a) or _UNNAMED.fullmatch(b) for a, b in pairs)
        if len(own) != len(names) or not is_alike:
            fault = f"the first has {listed(names[:-1])}, and the other {listed(own[:-1])}"
            raise _unjoinable(part, blocks[0], block, f"differ in their dimensions: {fault}")
        frames.append(part.cells.rename(columns=dict(pairs)))
    notes = tuple(note for part in parts for note in part.notes)
    return replace(parts[0], cells=pd.concat(frames), notes=notes)


def _check_told_apart(table: Columns, blocks: list[Layout], sizes: list[int]) -> None:
    """Refuse blocks that give different figures the same labels."""
    figures = table.measures()
    keys = table.cells.drop(columns=figures).reset_index(drop=True)
    if not keys.shape[1] or not keys.duplicated().any():
        return
    block = np.repeat(np.arange(len(blocks)), sizes)
    key = keys.groupby(list(keys), dropna=False).ngroup().to_numpy()
    earliest = pd.Series(block).groupby(key).transform("min").to_numpy()
    if (clash := np.flatnonzero(block != earliest)).size:
        first, other = blocks[earliest[clash[0]]], blocks[block[clash[0]]]
        raise _unjoinable(table, first, other, "have the same labels, and no titles that differ")


def _unjoinable(table: Columns, first: Layout, other: Layout, fault: str) -> InputError:
    one, two = (
        (f'--sheet "{block.sheet}" ' if block.sheet else "") + f"--cells {cell_range(block)}"
        for block in (first, other)
    )
    return InputError(
        f"{table.file} holds several tables that {fault}. Read one at a time, with {one} or with "
        f"{two} (in a study, the keys have the same names)."
    )


def _with_style(blank: Columns, cells: pd.DataFrame, layout: Layout) -> Columns:
    """Recognise INE's own files, long or wide, whose language tells their style of numbers."""
    *dimensions, last = map(plain, layout.headers[-1])
    if blank.usual_decimal is None and last == "total":
        for mark, words in _INE_WORDS.items():
            if words.intersection(" ".join(dimensions).split()):
                return replace(blank, usual_decimal=mark)
    for cell in map(str, cells.iloc[:8, 0]):
        # Older wide files have decimal points even in Spanish, so only a count is beyond doubt.
        if (word := cell.partition(":")[0]) in _INE_UNITS and not _FRACTION.search(plain(cell)):
            return replace(blank, usual_decimal=None if "%" in cell else _INE_UNITS[word])
    return blank


def _flat(layout: Layout, blank: Columns) -> Columns:
    """Put one row of headings over the cells."""
    names: Row = []
    for heading in layout.headers[0]:
        name = " ".join(heading.split())
        if name in names:
            raise InputError(
                f"{blank.file} has two columns called {name!r}. Rename one, {HEADINGS_CURE}, or "
                "read a part of the table (--cells A4:F60)."
            )
        names.append(name or unused("column", [*names, *layout.headers[0]]))
    table = replace(blank, cells=layout.body.set_axis(names, axis=1), notes=layout.notes)
    return table if layout.headers[0][0] else _with_first_name(table)


def _with_first_name(table: Columns) -> Columns:
    """Name a first column that has no heading. The numbers of the rows are never ages."""
    first, *rest = table.names
    column, texts = table.cells[first], distinct(table.cells[first])[0]
    others = table.cells[[name for name in rest if name not in table.measures()]]
    is_spare = others.shape[1] and not any(map(is_word, texts)) and not others.duplicated().any()
    name = heading_for(texts, "row", rest)
    if is_spare and name == unused("age", rest):
        name = unused("row", rest)
    notes = (f"{name!r} holds labels: {COUNTER}.",) if is_spare and is_counter(column) else ()
    return replace(
        table,
        cells=table.cells.rename(columns={first: name}),
        label_columns=frozenset([name]),
        notes=(*table.notes, *notes),
    )


def _carried_down(table: Columns) -> Columns:
    """Repeat labels that are written once for several rows, if those need them to be told apart."""
    sparse = [
        name for name in table.names[:-1] if is_written_once(table.cells[name].iloc[:EDGE].tolist())
    ]
    if not (sparse := [name for name in sparse if name in table.reasons]):
        return table
    keys = table.cells[list(table.reasons)]
    filled = {name: keys[name].mask(table.text(name) == "").ffill().to_numpy() for name in sparse}
    if not keys.duplicated().any() or keys.assign(**filled).duplicated().any():
        return table
    note = f"An empty cell in {listed(map(repr, sparse))} takes the label above it."
    return replace(table, cells=table.cells.assign(**filled), notes=(*table.notes, note))

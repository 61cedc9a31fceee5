"""Tables laid out for reading: labels nested above the columns, beside the rows, or in sections."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from regiopop.errors import InputError
from regiopop.io.columns import Columns, label_notes
from regiopop.io.headings import dimensions_of, heading_for, unused
from regiopop.io.labels import cell_text, distinct
from regiopop.io.layout import EDGE, HEADINGS_CURE, Layout, cell_range, texts_of
from regiopop.io.levels import Row, spanned
from regiopop.io.numbers import is_figure, is_flag, is_mark, is_number, is_word
from regiopop.io.options import column_letters
from regiopop.io.periods import parse_period
from regiopop.io.roles import label_reasons
from regiopop.io.source import check_cells

_MOST_SECTIONED = 200_000
"""A longer table is a database's, which has no sections."""


def is_nested(layout: Layout) -> bool:
    """Tell whether labels nest: in rows of headings, in unnamed columns, or in sections."""
    is_headed = len(layout.headers) > 1 or not any(layout.headers[0][:2])
    return is_headed or has_flag_columns(layout) or bool(_sections(layout))


def has_flag_columns(layout: Layout) -> bool:
    """Tell whether the columns that lack a heading hold only the flags of the figures."""
    header = layout.headers[-1]
    unnamed = layout.body.iloc[:, [at for at in range(2, len(header)) if not header[at]]]
    flags = set(map(cell_text, pd.unique(unnamed.to_numpy().ravel()))) - {""}
    return bool(flags) and all(map(is_flag, flags))


def unnest(layout: Layout, blank: Columns) -> Columns:
    """Make one row of each figure, still as text. `blank` brings the file and its style."""
    notes = list(layout.notes)
    outer: list[Row] = []
    if sections := _sections(layout):
        is_data, outer = sections
        layout = replace(layout, body=layout.body[is_data])
    body = layout.body
    names = [next(filter(None, each), "") for each in zip(*layout.headers[::-1], strict=True)]
    stubs, figures, flags = _columns(layout, names, blank, notes)
    levels = _levels([[header[at] for at in figures] for header in layout.headers])
    height, width = len(body), len(figures)
    if len(set(zip(*levels, strict=True))) < width:
        raise InputError(
            f"{blank.file}: two columns have the same headings, so their figures cannot be told "
            f"apart. Give each column its own, {HEADINGS_CURE}, or read a part (--cells A4:F60)."
        )
    sides = _sides([[cell_text(cell) for cell in body.iloc[:, at]] for at in stubs])
    check_cells(height * width * (len(outer) + len(sides) + len(levels) + 1), blank.file)
    columns: dict[str, np.ndarray] = {}
    corner = [""] * len(outer) + [" ".join(names[at].split()) for at in stubs]
    for name, side in zip(corner, [*outer, *sides], strict=True):
        heading = unused(name, [*columns, "value"]) if name else heading_for(side, "row", columns)
        columns[heading] = np.repeat(np.array(side, dtype=object), width)
    for level in levels:
        for heading, labels in dimensions_of(level, "column", columns).items():
            columns[heading] = np.tile(np.array(labels, dtype=object), height)
    if flags:
        beside = [at + 1 if at + 1 in flags else -1 for at in figures]
        columns[unused("flag", columns)] = body.assign(none="").iloc[:, beside].to_numpy().ravel()
    labelled = frozenset(columns)
    columns["value"] = body.iloc[:, figures].to_numpy().ravel()
    cells = pd.DataFrame(columns, index=np.repeat(body.index, width), dtype=object)
    return replace(blank, cells=cells, notes=tuple(notes), label_columns=labelled)


def _columns(
    layout: Layout, names: Row, blank: Columns, notes: list[str]
) -> tuple[list[int], list[int], list[int]]:
    """Part the columns into labels, figures, and flags that stand beside figures."""
    top = layout.body.iloc[:EDGE].astype(object)
    body = top.map(lambda cell: ".." if cell_text(cell) in blank.missing else cell)
    reasons = label_reasons(names, body)
    heads = list(zip(*texts_of(body), strict=True))
    headed = next((at for at, name in enumerate(names) if at and name), 1)
    start = headed
    # An empty column under a heading holds figures that are all missing.
    while start in reasons and start < len(names) - 1 and any(heads[start]):
        start += 1
    unheaded = {at: "it has no heading" for at in range(1, headed) if at not in reasons}
    notes += label_notes(
        {
            names[at] or column_letters(int(body.columns[at]) + 1): why
            for at, why in (reasons | unheaded).items()
            if at < start and (at or names[at])
        }
    )
    rest = range(start, len(names))
    flags = [
        at
        for at in rest
        if not names[at] and all(map(is_flag, filter(None, distinct(layout.body.iloc[:, at])[0])))
    ]
    words = [
        at
        for at in rest
        if at > start and at not in flags and at in reasons and not any(map(is_number, heads[at]))
        and any(map(is_word, heads[at]))
    ]  # fmt: skip
    figures = [at for at in rest if at not in {*flags, *words}]
    if not figures:
        raise InputError(f"{blank.file} has no column of figures. To read it, {HEADINGS_CURE}.")
    if words and words[0] < figures[-1]:
        left = cell_range(replace(layout, body=layout.body.iloc[:, : words[0]]))
        raise InputError(
            f"{blank.file}: column {column_letters(int(body.columns[words[0]]) + 1)} holds words "
            "between columns of figures. If tables stand side by side, read one at a time, as with "
            f"--cells {left}. If the words mark missing figures, name them with --missing."
        )
    stubs = [at for at in range(start) if names[at] or any(heads[at])]
    return [*(stubs or [0]), *words], figures, flags


def _levels(headers: list[Row]) -> list[Row]:
    """Give every column its label at each level, even where that is centred over its columns."""
    *outer, inner = [header for header in headers if any(header)]
    size = inner.index(inner[0], 1) if inner[0] in inner[1:] else len(inner)
    if outer and not outer[-1][0] and inner == inner[:size] * (len(inner) // size):
        groups = [
            list(filter(None, outer[-1][at : at + size])) for at in range(0, len(inner), size)
        ]
        if len(groups) > 1 and all(len(group) == 1 for group in groups):
            outer[-1] = [text for group in groups for text in [*group, *[""] * (size - 1)]]
    return spanned([*outer, inner])


def is_written_once(labels: Sequence[object]) -> bool:
    """Tell a column whose labels may each stand for the empty cells below, which are many."""
    texts = [cell_text(label) for label in labels]
    return bool(texts[0]) and texts.count("") >= len(texts) / 3


def _sides(sides: list[Row]) -> list[Row]:
    """Carry the outer labels down, but never a code to the odd row that has none."""
    *outer, inner = sides
    for at, side in enumerate(outer):
        are_codes = all(re.search(r"\d", text) and not parse_period(text) for text in side if text)
        if not are_codes or (is_written_once(side) and len(set(inner)) < len(inner)):
            # A label that is merely repeated starts nothing new.
            starts = [
                [x if x != up else "" for up, x in pairwise(["", *each])] for each in outer[:at]
            ]
            outer[at] = spanned([*starts, side, inner])[at]
    return [*outer, inner]


def _indent(cell: object) -> int:
    return len(cell) - len(cell.lstrip()) if isinstance(cell, str) and cell.strip() else 0


def _sections(layout: Layout) -> tuple[np.ndarray, list[Row]] | None:
    """Mark the rows of data, and give each the labels of the sections that it stands in.

    A row with a label alone may as well be a region whose figures are all missing. It opens a
    section if indents say so, or if the rows' labels would repeat without it.
    """
    body = layout.body
    is_indented = len(body) > 1 and _indent(body.iloc[1, 0]) > _indent(body.iloc[0, 0])
    if body.shape[1] < 2 or len(body) < 2 or (len(body) > _MOST_SECTIONED and not is_indented):
        return None
    is_filled = [~column.isin(["", " "]).to_numpy() for _, column in body.items()]
    if not (is_sparse := np.sum(is_filled, axis=0) <= 2).any():
        return _by_indent(layout)
    cells = body.to_numpy()
    titles = [_lone_label(cells[at]) if sparse else "" for at, sparse in enumerate(is_sparse)]
    is_data = np.array([not title for title in titles])
    if is_data.all() or not is_data.any():
        return _by_indent(layout)
    if is_indented and not is_data[0]:
        # A label as deep as the data is a row whose figures are all missing.
        indents = np.array([_indent(cell) for cell in cells[:, 0]])
        if indents[is_data.argmax()] > indents[0]:
            is_data |= indents >= indents[is_data.argmax()]
        return is_data, _paths(titles, is_data)
    labels = [cell_text(cell) for cell in cells[:, 0]]
    used = {label for label, holds_data in zip(labels, is_data, strict=True) if holds_data}
    is_data |= np.array([title in used for title in titles])
    if is_data.all():
        return None
    outer = _paths(titles, is_data)
    is_needed = _labels_repeat(layout, body[is_data]) and (not is_data[0] or (~is_data).sum() > 1)
    is_evident = any(not labels[at] for at in np.flatnonzero(~is_data))
    is_known = not is_data[0] and all(heading_for(level, "", []) for level in outer)
    return (is_data, outer) if is_needed or is_evident or is_known else None


def _labels_repeat(layout: Layout, data: pd.DataFrame) -> bool:
    """Tell whether more labels repeat than those of a few towns that share a name."""
    keys = data.iloc[:, sorted({0, *label_reasons(layout.headers[-1], data)})]
    return bool(keys.duplicated().mean() >= 1 / 5)


def _by_indent(layout: Layout) -> tuple[np.ndarray, list[Row]] | None:
    """Find sections that open with their own total, if the labels under them repeat."""
    labels = layout.body.iloc[:, 0]
    depths = sorted({_indent(label) for label in labels.unique()})
    if len(depths) < 2 or not _labels_repeat(layout, layout.body):
        return None
    indents, texts = (labels.astype(object).map(each) for each in (_indent, cell_text))
    levels = (texts.where(indents == depth, "").where(indents <= depth) for depth in depths[:-1])
    outer = [level.ffill().fillna("").tolist() for level in levels]
    keys = pd.DataFrame([*outer, texts.tolist()]).T
    return None if keys.duplicated().any() else (np.ones(len(labels), dtype=bool), outer)


def _lone_label(row: np.ndarray) -> str:
    """Give a row's only cell, if that is a label."""
    filled = [(at, text) for at, cell in enumerate(row) if cell != "" and (text := cell_text(cell))]
    if len(filled) != 1:
        return ""
    at, text = filled[0]
    is_label = not at or (len(row) > 2 and not is_figure(text) and not is_mark(text))
    return text if is_label else ""


def _paths(titles: Row, is_data: np.ndarray) -> list[Row]:
    """List the sections of each row of data. A run of n titles replaces the n innermost."""
    start = int(is_data.argmin())
    depth = max(int(is_data[start:].argmax()), 1)
    path: Row = [""] * depth
    run: Row = []
    paths = []
    for title, holds_data in zip(titles, is_data, strict=True):
        if not holds_data:
            run.append(title)
            continue
        path, run = [*path[: max(depth - len(run), 0)], *run[-depth:]], []
        paths.append(path)
    return [list(level) for level in zip(*paths, strict=True)]

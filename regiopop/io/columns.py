"""A table's columns, found by name and read as text or as numbers."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from regiopop.errors import InputError, listed, unknown
from regiopop.io import headings
from regiopop.io.labels import distinct, plain, remembered, spread
from regiopop.io.numbers import (
    decimal_evidence,
    flag_of,
    is_ambiguous,
    is_number,
    is_withheld,
    parse_number,
)
from regiopop.io.periods import parse_period
from regiopop.io.roles import BY_HEADING, label_reasons
from regiopop.io.source import check_cells

SCALES = ("UNIT_MULT", "Escala")
"""The columns in which SDMX and INE say that figures are in thousands or the like."""
_NOT_PLAIN = re.compile(r"[^0-9.eE+\n-]")
_PROVES_POINT = re.compile(r"\.(?:\d{1,2}(?!\d)|\d{4})")


@dataclass(frozen=True, eq=False)
class Columns:
    """The cells of a table, under their headings.

    Attributes
    ----------
    file
        Named in messages.
    cells
        As in the file: text, or numbers where the format tells them from text. The index is the
        row in the file, or a count from 1 where the format has no rows. Columns may be
        categorical where that was asked for.
    decimal
        The decimal mark, if the user gave it.
    usual_decimal
        The decimal mark of such files, used where the cells prove none.
    missing
        The user's own marks for a missing figure.
    notes
        What the reader decided that the user should know, such as cells that it left out.
    label_columns
        Those that are known to hold labels, whatever they look like.
    """

    file: Path
    cells: pd.DataFrame
    decimal: str | None = None
    usual_decimal: str | None = None
    missing: frozenset[str] = frozenset()
    notes: tuple[str, ...] = ()
    label_columns: frozenset[str] = frozenset()

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def names(self) -> list[str]:
        """The headings, in the file's order."""
        return list(self.cells.columns.tolist())

    def find(self, *names: str, among: Sequence[str] | None = None) -> str | None:
        """Return the heading that is the first of `names`, whatever its case or accents."""
        among = self.names if among is None else among
        for name in names:
            if name in among:
                return name
            found = [each for each in among if _squeezed(each) == _squeezed(name)]
            if len(found) > 1:
                raise InputError(
                    f"{self.file} has several columns called {name}: {listed(found)}. Rename one."
                )
            if found:
                return found[0]
        return None

    def require(self, *names: str) -> str:
        """Like `find`, but refuse a table that has none of the names."""
        found = self.find(*names)
        if found is None:
            others = f" It may also be called {listed(names[1:4])}." if names[1:] else ""
            raise InputError(f"{self.file}: {unknown('column', names[0], self.names)}{others}")
        return found

    def text(self, column: str) -> pd.Series:
        """Return a column as trimmed text. Code 01 stays 01, and an empty cell is ''."""
        texts, positions = distinct(self.cells[column])
        return pd.Series(texts, dtype=str).take(positions).set_axis(positions.index).rename(column)

    def numbers(self, column: str) -> pd.Series:
        """Return a column as floats, NaN where a figure is missing."""
        cells = self._unmarked(column)
        if pd.api.types.is_numeric_dtype(cells):
            return cells.astype(float)
        positions, labels = cells.array.factorize(use_na_sentinel=False)
        found = np.asarray(labels, dtype=object)
        is_text = np.array([not isinstance(cell, float) for cell in found], dtype=bool)
        texts = [cell.strip() if isinstance(cell, str) else str(cell) for cell in found[is_text]]
        values = np.empty(len(found))
        values[~is_text] = found[~is_text]
        values[is_text] = self._parse(texts, column)
        return pd.Series(values[positions], index=cells.index, name=column)

    @cached_property
    def reasons(self) -> dict[str, str]:
        """The columns of labels, each with the reason if any of its cells looks like a figure."""
        cells = self.cells
        if self.missing:
            cells = pd.DataFrame({name: self._unmarked(name).array for name in self.names})
        found = label_reasons(self.names, cells)
        reasons = {self.names[at]: reason for at, reason in sorted(found.items())}
        known = (name for name in self.names if name in self.label_columns)
        return reasons | {name: BY_HEADING for name in known if reasons.get(name) != ""}

    def measures(self) -> list[str]:
        """List the columns that hold figures, as opposed to codes, years, ages and names."""
        return [name for name in self.names if name not in self.reasons]

    def tidy(self, values: Sequence[str] | None = None) -> "Columns":
        """Stack the columns of figures into one, ``value``; their headings become a dimension.

        Flags and marks go to ``flag``, and `notes` says why any other numbers are labels.
        """
        measures = self._figure_columns(values)
        reasons = {name: why for name, why in self.reasons.items() if name not in measures}
        spare = (name for name in self.measures() if name not in measures)
        reasons |= dict.fromkeys(spare, f"the figures are those of {listed(measures, 3)}")
        labels = self.cells.drop(columns=measures)
        labels = labels.rename(columns={"value": headings.unused("value", self.names)})
        check_cells(len(self) * len(measures) * (labels.shape[1] + 2), self.file)
        figures = np.column_stack([self.numbers(name) for name in measures])
        across = headings.dimensions_of(measures, "variable", labels.columns)
        if len(measures) > 1 or len(across) > 1 or parse_period(measures[0]):
            labels = labels.take(np.repeat(np.arange(len(self)), len(measures)))
            for heading, each in across.items():
                labels[heading] = np.tile(np.array(each, dtype=object), len(self))
        flags, marks = self._flags(measures)
        if flags is not None:
            given = labels.pop("flag").to_numpy(object, na_value="") if "flag" in labels else ""
            labels["flag"] = np.where(flags == "", given, flags)
        notes = dict.fromkeys([*self.notes, *label_notes(reasons), *marks])
        return replace(
            self,
            cells=labels.assign(value=figures.ravel()),
            notes=tuple(notes),
            label_columns=frozenset(labels.columns),
        )

    def with_marks_noted(self) -> "Columns":
        """Name the marks among the figures, for those who take `numbers` without `tidy`."""
        marks = self._flags(self.measures())[1]
        return replace(self, notes=tuple(dict.fromkeys([*self.notes, *marks]))) if marks else self

    def as_cube(self) -> "Columns":
        """Make `tidy` a table whose format says that all but ``value`` are dimensions."""
        labels = frozenset(self.names) - {"value"}
        return replace(self, label_columns=labels).tidy(["value"])

    def to_frame(self) -> pd.DataFrame:
        """Return a table that is already `tidy` as a plain frame of text, and ``value``."""
        columns = {name: self.text(name).array for name in self.names if name != "value"}
        return pd.DataFrame({**columns, "value": self.numbers("value").array}, copy=False)

    def _figure_columns(self, values: Sequence[str] | None) -> list[str]:
        if values:
            return list(dict.fromkeys(self.require(name) for name in values))
        named, measures = self.find(*headings.VALUE), self.measures()
        if named and (periods := list(filter(parse_period, measures))):
            raise InputError(
                f"{self.file} has figures both in {named!r} and under {listed(periods, 3)}. Name "
                "each column that you want with --value."
            )
        if not (named or measures):
            raise InputError(
                f"{self.file} has no column of figures among {listed(self.names)}. "
                "Name it with --value or, if those are not its headings, name the --header-rows."
            )
        return [named] if named else measures

    def _flags(self, columns: Sequence[str]) -> tuple[np.ndarray | None, list[str]]:
        """Give each figure's flag, row by row, if any has one; and a note on the marks."""
        flags, marks = {}, dict[str, None]()
        for name in columns:
            cells = self._unmarked(name)
            found = () if pd.api.types.is_numeric_dtype(cells) else cells.unique().tolist()
            odd = [
                x.strip()
                for x in found
                if isinstance(x, str) and (x[:1] in "<≤" or not x[-1].isdecimal())
            ]
            if any(map(flag_of, odd)):
                texts, positions = distinct(cells)
                flags[name] = spread(map(flag_of, texts), positions).to_numpy()
                marks |= dict.fromkeys(map(repr, filter(is_withheld, odd)))
        if not flags:
            return None, []
        none = np.full(len(self), "", dtype=object)
        notes = [f"These marks are read as missing figures: {listed(marks)}."] if marks else []
        return np.column_stack([flags.get(name, none) for name in columns]).ravel(), notes

    def _parse(self, texts: list[str], column: str) -> Sequence[float | None]:
        if self.decimal != "," and (quick := _plain_numbers(texts)) is not None:
            return quick
        decimal = self.decimal or self._decide_decimal(texts, column)
        values = [parse_number(text, decimal) for text in texts]
        if None in values:
            text = texts[values.index(None)]
            cure = (
                f"The decimal mark is taken to be {decimal!r}: write all numbers in one style"
                if is_number(text)
                else f'If it marks a missing figure, say so with --missing "{text[:40]}". If it '
                "is a heading or a note, name the table's --header-rows or its --cells. In a "
                "study, the keys are missing, header_rows and cells"
            )
            raise InputError(f"{self._locate(text, column)} is not a number. {cure}.")
        return values

    def _decide_decimal(self, texts: list[str], column: str) -> str:
        proofs = decimal_evidence(texts)
        if len(proofs) > 1:
            first, second = proofs.values()
            raise InputError(
                f"{self._locate(second, column)} is written in another style than {first[:40]!r}. "
                "Use one decimal mark in the whole column."
            )
        doubt = next(filter(is_ambiguous, texts), None)
        if proofs or doubt is None:
            return next(iter(proofs), ".")
        marks = self._proven_marks or {self.usual_decimal or ""}
        mark = next(iter(marks))
        # A count with three decimals in every cell is likelier a slip of style than a fraction.
        is_odd = mark in doubt and headings.names_count(column) and self.usual_decimal != ","
        if len(marks) == 1 and mark and not is_odd:
            return mark
        grouping = "." if "." in doubt else ","
        raise InputError(
            f"{self._locate(doubt, column)} may be {doubt.replace(grouping, '')} or a number with "
            f"three decimals. Set the decimal mark (--decimal, or decimal in a study): "
            f"{'.,'.replace(grouping, '')!r} for the first, {grouping!r} for the second. "
            "Or save the file without thousands separators."
        )

    @cached_property
    def _proven_marks(self) -> set[str]:
        """The decimal marks that any column of figures proves."""
        marks: set[str] = set()
        for name in self.measures():
            texts = (cell.strip() for cell in self.cells[name].unique() if isinstance(cell, str))
            marks.update(decimal_evidence(texts))
        return marks

    def _unmarked(self, column: str) -> pd.Series:
        """Return a column without the user's marks for a missing figure."""
        cells = self.cells[column]
        return cells.mask(self.text(column).isin(self.missing)) if self.missing else cells

    def _locate(self, text: str, column: str) -> str:
        row = next(row for row, cell in self.cells[column].items() if str(cell).strip() == text)
        return f"{self.file}, row {row}, column {column!r}: {text[:40]!r}"


@remembered
def _squeezed(heading: str) -> str:
    return plain(heading).replace(" ", "") or heading


def _plain_numbers(texts: list[str]) -> list[float] | None:
    """Read at NumPy's speed the usual column: digits, and points that are surely decimal."""
    joined = "\n".join(texts)
    if _NOT_PLAIN.search(joined) or ("." in joined and not _PROVES_POINT.search(joined)):
        return None
    try:
        values = np.array([text or "nan" for text in texts], dtype=float)
    except ValueError:
        return None
    return None if np.isinf(values).any() else list(values.tolist())


def label_notes(reasons: Mapping[str, str]) -> list[str]:
    """Say why columns of numbers are labels, unless their headings make it plain."""
    return [
        f"{name!r} holds labels: {reason}."
        for name, reason in reasons.items()
        if reason not in {"", BY_HEADING}
    ]


def scale_notes(column: str, scales: Iterable[str]) -> tuple[str, ...]:
    """Warn that figures are in thousands or the like, if any of `scales` is filled."""
    note = (
        f"Some figures are not in units. They are kept as they are, with their scale in {column}."
    )
    return (note,) if any(scales) else ()

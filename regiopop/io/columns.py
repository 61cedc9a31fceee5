"""A table's columns, found by name and read as text or as numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from regiopop.errors import InputError, listed, unknown
from regiopop.io import headings
from regiopop.io.ages import parse_age
from regiopop.io.labels import cell_text, distinct, plain
from regiopop.io.numbers import (
    decimal_evidence,
    is_ambiguous,
    is_missing,
    is_number,
    parse_number,
)
from regiopop.io.periods import parse_period
from regiopop.io.source import check_cells

_SAMPLE = 2000
_NOT_PLAIN = re.compile(r"[^0-9.eE+\n-]")
_DECORATED = re.compile(r"[($€£]\s*-?[\d.,]+\)?|-?[\d.,]+\s*[-$€£*]")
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
        row in the file, or a count from 1 where the format has no rows.
    decimal
        The decimal mark, if the user gave it.
    usual_decimal
        The decimal mark of such files, used where the cells prove none.
    missing
        The user's own marks for a missing figure.
    notes
        What the reader decided that the user should know, such as cells that it left out.
    """

    file: Path
    cells: pd.DataFrame
    decimal: str | None = None
    usual_decimal: str | None = None
    missing: frozenset[str] = frozenset()
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def names(self) -> list[str]:
        """The headings, in the file's order."""
        return list(self.cells.columns)

    def find(self, *names: str) -> str | None:
        """Return the heading that is the first of `names`, whatever its case or accents."""
        for name in names:
            if name in self.cells.columns:
                return name
            found = [each for each in self.names if _squeezed(each) == _squeezed(name)]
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
        positions, found = pd.factorize(cells.to_numpy(dtype=object), use_na_sentinel=False)
        is_text = np.array([not isinstance(cell, float) for cell in found], dtype=bool)
        texts = [cell.strip() if isinstance(cell, str) else str(cell) for cell in found[is_text]]
        values = np.empty(len(found))
        values[~is_text] = found[~is_text]
        values[is_text] = self._parse(texts, column)
        return pd.Series(values[positions], index=cells.index, name=column)

    def measures(self) -> list[str]:
        """List the columns that hold figures, as opposed to codes, years, ages and names."""
        found = [
            name
            for name in self.names
            if not headings.names_dimension(name) and _holds_figures(name, self._sample(name))
        ]
        # Whole numbers that open each row are its code, whatever their heading.
        first = self.names[0]
        is_code = (
            found[1:]
            and found[0] == first
            and not (headings.names_count(first) or parse_period(first))
            and all(text.isdigit() for text in self._sample(first))
        )
        return found[1:] if is_code else found

    def tidy(self, values: Sequence[str] | None = None) -> "Columns":
        """Stack the columns of figures into one, ``value``; their headings become a dimension."""
        named = self.find(*headings.VALUE)
        if values:
            measures = list(dict.fromkeys(self.require(name) for name in values))
        else:
            measures = [named] if named else self.measures()
        if not measures:
            raise InputError(
                f"{self.file} has no column of figures among {listed(self.names)}. "
                "Name it with --value, or head it 'value'."
            )
        labels = self.cells.drop(columns=measures)
        labels = labels.rename(columns={"value": headings.unused("value", self.names)})
        check_cells(len(self) * len(measures) * (labels.shape[1] + 2), self.file)
        figures = np.column_stack([self.numbers(name) for name in measures])
        if len(measures) > 1 or parse_period(measures[0]):
            labels = labels.take(np.repeat(np.arange(len(self)), len(measures)))
            heading = headings.heading_for(measures, "variable", labels.columns)
            labels[heading] = np.tile(np.array(measures, dtype=object), len(self))
        return replace(self, cells=labels.assign(value=figures.ravel()))

    def to_frame(self) -> pd.DataFrame:
        """Return a table that is already `tidy` as a plain frame of text, and ``value``."""
        columns = {name: self.text(name).array for name in self.names if name != "value"}
        return pd.DataFrame({**columns, "value": self.numbers("value").array}, copy=False)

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
                else "Write a number, or leave the cell empty if the figure is missing"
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

    def _sample(self, column: str) -> list[str]:
        cells = self._unmarked(column)
        return [cell_text(cell) for cell in cells.iloc[:: max(1, len(cells) // _SAMPLE)].unique()]

    def _locate(self, text: str, column: str) -> str:
        row = next(row for row, cell in self.cells[column].items() if str(cell).strip() == text)
        return f"{self.file}, row {row}, column {column!r}: {text[:40]!r}"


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


def _holds_figures(heading: str, texts: list[str]) -> bool:
    """Tell figures from labels. A stray word among figures is an error, found when parsing."""
    filled = [text for text in texts if not is_missing(text)]
    if not filled:
        return any(texts) or headings.heading_for([heading], "", []) in {"period", "age", "sex"}
    words = [text for text in filled if not is_number(text)]
    if headings.names_count(heading):
        return len(words) < len(filled) or len(words) == 1
    if any(re.fullmatch(r"0\d+", text) for text in filled):
        return False
    if words and all(map(parse_age, words)):
        return False
    return 2 * sum(not _DECORATED.fullmatch(word) for word in words) <= len(filled)

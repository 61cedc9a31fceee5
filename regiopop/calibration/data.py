"""A study's tables as arrays on common axes, and the notes on what was made of them."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from regiopop.arrays import Floats, Indices, Mask
from regiopop.calibration.missing import first_known, is_known
from regiopop.demography.ages import AGE, Groups
from regiopop.i18n.notes import Phrase
from regiopop.model.model import AGES, AREAS, SEXES
from regiopop.model.notes import Note
from regiopop.study.findings import year_spans
from regiopop.study.observations import Observations, Table
from regiopop.study.study_file import CalibrationSettings

#: An iterative fit that is further off than this part of its table says so.
TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class CalibrationData:
    """What was known at a launch.

    Every yearly array ends with the launch year (stocks) or the year before (events), and reaches
    `history_years` back. NaN is what was not observed.
    """

    observations: Observations
    launch: int
    settings: CalibrationSettings
    neighbours: Floats  # (region, region), 1 for a shared border
    notes: dict[str, Note] = field(default_factory=dict)

    @property
    def codes(self) -> pd.Index:
        """The regions."""
        return self.observations.territory.regions.index

    @property
    def years(self) -> Indices:
        """The years of stocks. Those of events are all but the last."""
        return np.arange(self.launch - self.settings.history_years, self.launch + 1)

    def note(
        self,
        name: str,
        /,
        *tables: Table | None,
        fallback: bool = False,
        remarks: Iterable[Phrase] = (),
        **fields: str | float,
    ) -> None:
        """Record how a part was estimated, by an id of ``i18n/notes.toml`` and its fields.

        A later note on the same part replaces an earlier one.
        """
        sources = dict.fromkeys(table.source for table in tables if table and table.source)
        note = Note(name, fields, "; ".join(sources), fallback, tuple(remarks))
        self.notes[note.part] = note

    def table(self, quantity: str, *by: str) -> Table | None:
        """Find the study's first table of a quantity with this breakdown."""
        return self.observations.table(quantity, *by)

    def tables(self, quantity: str, *by: str) -> list[Table]:
        """Find all of them, in the study's order."""
        return self.observations.tables(quantity, *by)

    def stocks(self, table: Table) -> Floats:
        """Lay out a table without ages as (year, *table.by)."""
        shape, position, rows = self._positions(table)
        values = np.full(shape, np.nan)
        values[position] = rows["value"]
        return values

    def events(self, table: Table) -> Floats:
        """Lay out a table of events without ages as (year, *table.by)."""
        return self.stocks(table)[:-1]

    def groups(self, table: Table, weights: Floats | None = None) -> Groups:
        """Lay out a table whose last breakdown is age, in the years of stocks.

        Groups from 100 up are pooled: counts are added, and rates averaged by rows' `weights`.
        """
        frame = table.frame.assign(weight=1.0 if weights is None else weights)
        shape, position, rows = self._positions(Table("", "", table.by[:-1], frame))
        first = np.minimum(rows["age_start"].to_numpy(int), AGES - 1)
        last = np.minimum(rows["age_end"].to_numpy(float), AGES - 1).astype(int)
        widths = last - first + 1
        row = np.repeat(np.arange(len(rows)), widths)
        age = first[row] + np.arange(len(row)) - np.repeat(widths.cumsum() - widths, widths)
        shape = (*shape, AGES)
        cell = np.ravel_multi_index((*(axis[row] for axis in position), age), shape)

        def summed(column: pd.Series) -> Floats:
            sums = np.bincount(cell, column.to_numpy()[row], np.prod(shape))
            return sums.reshape(shape).astype(float)

        weight, values = summed(rows["weight"]), summed(rows["value"] * rows["weight"])
        values /= np.where(weight > 0, 1 if weights is None else weight, np.nan)
        limits = np.broadcast_to(AGE, (2, *shape)).copy()
        limits.reshape(2, -1)[:, cell] = first[row], last[row]
        return Groups(values, *limits)

    def national(self, quantity: str, *by: str) -> list[Table]:
        """Find a count for the country: its own tables, then the sums of complete regional ones."""
        tables = self.tables(quantity, *by)
        for table in self.tables(quantity, "region", *by):
            frame = table.frame
            frame = frame[frame.groupby("year")["region"].transform("nunique") == len(self.codes)]
            keys = [column for column in frame if column not in {"region", "value"}]
            sums = frame.groupby(keys).agg(value=("value", "sum"), regions=("region", "size"))
            if len(sums) and (sums["regions"] == len(self.codes)).all():
                tables.append(Table(table.series, table.source, by, sums[["value"]].reset_index()))
        return tables

    def national_counts(self, quantity: str) -> Floats:
        """Give the country's yearly count: each year from the first table that has it."""
        return first_known(map(self.events, self.national(quantity)), (len(self.years) - 1,))

    def latest(self, values: Floats, count: int | None, unusual: Iterable[int] = ()) -> Mask:
        """Mark the last `count` years in which `values` are known, or with None all of them.

        The `unusual` years are passed over, unless there is no other.
        """
        known = is_known(values)
        usual = known & ~np.isin(self.years[: len(known)], list(unusual))
        chosen = usual if usual.any() else known
        return chosen & (np.cumsum(chosen[::-1])[::-1] <= (count or len(known)))

    def move_years(self, values: Floats, count: int | None = None) -> Mask:
        """Mark the `latest` years that were usual for migration."""
        return self.latest(values, count, self.settings.unusual_move_years)

    def death_years(self, values: Floats, count: int | None = None) -> Mask:
        """Mark the `latest` years that were usual for mortality."""
        return self.latest(values, count, self.settings.unusual_death_years)

    def span(self, chosen: Mask) -> str:
        """Name the marked years, as in ``2017-2019, 2023``."""
        return year_spans(self.years[: len(chosen)][chosen])

    def _positions(self, table: Table) -> tuple[tuple[int, ...], tuple[Indices, ...], pd.DataFrame]:
        labels = {"year": self.years, "area": AREAS, "sex": SEXES}
        axes = {name: pd.Index(labels.get(name, self.codes)) for name in ("year", *table.by)}
        rows = table.frame[table.frame["year"] >= self.years[0]]
        position = tuple(axis.get_indexer(rows[name]) for name, axis in axes.items())
        return tuple(map(len, axes.values())), position, rows

"""A study's files, each read when it is first needed."""

import os
from functools import cached_property
from pathlib import Path

import pandas as pd

from regiopop.errors import InputError, listed
from regiopop.geography.territory import Territory
from regiopop.io.columns import Columns
from regiopop.io.labels import plain
from regiopop.io.layout import NoRowsError
from regiopop.io.reader import read_columns
from regiopop.study.findings import Findings, year_spans
from regiopop.study.locating import Gazetteer
from regiopop.study.observations import Table
from regiopop.study.quantities import QUANTITIES, key_columns
from regiopop.study.regions import read_places, read_territory
from regiopop.study.rows import parse_rows
from regiopop.study.selection import select
from regiopop.study.study_file import FileEntry, StudyFile, TableEntry
from regiopop.study.tidying import breakdowns, tidy


class FileArchive:
    """The tables that a study file names. A file is looked for in each of `folders` in turn."""

    def __init__(self, study: StudyFile, folders: list[Path]) -> None:
        self.study = study
        self.folders = folders
        self._tables: dict[tuple[str, str], list[Table]] = {}
        self._notes: dict[tuple[str, str], list[str]] = {}

    def series(self, quantity: str) -> list[str]:
        """Name a quantity's series, in the study's order."""
        return list(dict.fromkeys(entry.series for entry in self.study.entries(quantity)))

    def tables(self, quantity: str, series: str) -> list[Table]:
        """Read one series, each table by all the breakdowns that it has."""
        if (quantity, series) not in self._tables:
            findings = Findings()
            tables = self._read_series(quantity, series, findings)
            findings.raise_problems()
            self._tables[quantity, series], self._notes[quantity, series] = tables, findings.notes
        return self._tables[quantity, series]

    @cached_property
    def territory(self) -> Territory:
        """The regions, centred on their shapes."""
        return read_territory(self.study, self.find)

    @cached_property
    def places(self) -> pd.DataFrame | None:
        """The places, by code."""
        entry = self.study.places
        if entry is None:
            return None
        findings = Findings(entry.file)
        places = read_places(self.open(entry), entry, self.territory.regions, findings)
        self._notes["places", ""] = findings.notes
        return places

    @property
    def notes(self) -> list[str]:
        """What was left out of the files read so far."""
        order = ["places", *QUANTITIES]
        read = sorted(self._notes, key=lambda key: (order.index(key[0]), key[1]))
        return list(dict.fromkeys(note for key in read for note in self._notes[key]))

    def find(self, name: str) -> Path:
        """Locate a file that the study names."""
        for folder in self.folders:
            if os.path.exists(path := folder / os.path.expanduser(name.replace("\\", "/"))):  # noqa: PTH110, PTH111 - they never raise
                return path
        raise InputError(
            f"{name} is not in {self.folders[0]}. Mend its name in the study, or pass the folder "
            "that holds it as --data."
        )

    def open(self, entry: FileEntry) -> Columns:
        """Read a file's cells."""
        file = self.find(entry.file)
        return read_columns(file, decimal=entry.decimal, encoding=entry.encoding, sheet=entry.sheet)

    def _read_series(self, quantity: str, series: str, findings: Findings) -> list[Table]:
        """Read the files of a series, and join those with the same breakdowns."""
        alike: dict[tuple[str, ...], list[tuple[TableEntry, pd.DataFrame]]] = {}
        for entry in self.study.entries(quantity):
            if entry.series == series:
                with findings.gathering():
                    try:
                        rows = self._read_rows(entry, quantity, findings)
                    except NoRowsError:
                        if not self.study.skip_empty_tables:
                            raise
                        findings.about(entry.file).note(f"has no rows of {quantity}: left out.")
                        continue
                    alike.setdefault(breakdowns(rows), []).append((entry, rows))
        tables = []
        for parts in alike.values():
            entries = [entry for entry, _ in parts]
            about = findings.about(" and ".join(dict.fromkeys(entry.file for entry in entries)))
            source = "; ".join(
                dict.fromkeys(each.source or Path(each.file).name for each in entries)
            )
            problems = len(findings.problems)
            found = [
                Table(series, source, by, frame, is_extract)
                for (by, frame), is_extract in tidy(
                    _join([rows for _, rows in parts], about), quantity, about
                )
            ]
            if len(findings.problems) == problems:
                self._check_coverage(found, quantity, about)
            tables += found
        return tables

    def _read_rows(self, entry: TableEntry, quantity: str, findings: Findings) -> pd.DataFrame:
        study, regions = self.study, self.territory.regions
        country = {
            plain(name) for name in (study.name, study.local_name, study.code, *study.aliases)
        }
        places = self.places if "place" in QUANTITIES[quantity].needs else None
        names = Gazetteer(frozenset(country - {""}), regions, places)
        selection = select(self.open(entry), entry, quantity, regions)
        return parse_rows(selection, entry, quantity, names, findings.about(entry.file))

    def _check_coverage(self, tables: list[Table], quantity: str, findings: Findings) -> None:
        """Say which regions lack years that the others have."""
        if not tables:
            needs = listed(("year", *QUANTITIES[quantity].needs))
            findings.problem(f"has no figures by {needs}. Check the file, and the study's where.")
            return
        table = tables[0]
        side = next((name for name in ("region", "origin") if name in table.by), None)
        if side is None:
            return
        years = table.frame.drop_duplicates([side, "year"]).groupby(side)["year"].agg(frozenset)
        lacking: dict[frozenset[int], list[str]] = {}
        every_year = frozenset(table.years)
        for code, name in self.territory.regions["name"].items():
            if missing := every_year - years.get(code, frozenset()):
                label = name if name == code else f"{name} ({code})"
                lacking.setdefault(missing, []).append(label)
        if quantity == "population" and every_year in lacking:
            findings.problem(
                f"has no figures for {listed(lacking.pop(every_year))}. Add them, or take those "
                "regions out of the boundaries."
            )
        gaps = [f"{year_spans(gap)} for {listed(names, 6)}" for gap, names in lacking.items()]
        if gaps:
            more = "; and other gaps" if gaps[3:] else ""
            findings.note(f"has no figures in {'; in '.join(gaps[:3])}{more}.")


def _join(parts: list[pd.DataFrame], findings: Findings) -> pd.DataFrame:
    rows = parts[0]
    by = breakdowns(rows)
    if len(parts) > 1:
        text = [name for name in by if name != "age"]
        rows = pd.concat([part.astype(dict.fromkeys(text, object)) for part in parts])
        rows = rows.astype(dict.fromkeys(text, "category")).sort_values("value")
        # Downloads of neighbouring periods may share a year: no harm, if they agree.
        rows = rows[rows["value"].notna() | ~rows.duplicated(key_columns(by))].drop_duplicates()
    if (repeated := rows.duplicated(key_columns(by))).any():
        findings.problem(
            f"two figures are given for the same cells in {year_spans(rows['year'][repeated])}. "
            "Keep one with where, or give each table a series of its own."
        )
    return rows[~repeated]

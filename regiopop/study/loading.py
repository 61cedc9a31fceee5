"""Opening a study. Each of its files is read when it is first needed."""

import json
import os
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import cached_property
from operator import countOf
from pathlib import Path
from typing import Any

import pandas as pd

from regiopop.errors import InputError, listed, unknown
from regiopop.geography.shapes import Wanted
from regiopop.geography.territory import Territory
from regiopop.io.columns import Columns
from regiopop.io.files import geodata_folder
from regiopop.io.labels import plain
from regiopop.io.layout import NoRowsError
from regiopop.io.options import ReadingOptions
from regiopop.io.reader import read_columns
from regiopop.io.row_keys import distinct_rows
from regiopop.io.toml import overridden, read_toml, validated
from regiopop.study.boundaries import read_territory
from regiopop.study.breakdowns import select
from regiopop.study.findings import Findings, year_spans
from regiopop.study.observations import Observations, Table
from regiopop.study.regions import (
    Gazetteer,
    read_municipalities,
    read_place_groupings,
    read_place_shapes,
)
from regiopop.study.rows import parse_rows
from regiopop.study.study_file import FORMAT, QUANTITIES, FileEntry, StudyFile, TableEntry
from regiopop.study.tidying import breakdowns, tidy


class Archive:
    """The tables that a study file names. A file is looked for in each of `folders` in turn.

    `readings` says which column named the regions, in each file read so far. `consulted` holds the
    tables that have been asked for.
    """

    def __init__(self, study: StudyFile, folders: list[Path]) -> None:
        self.study = study
        self.folders = folders
        self.readings: list[str] = []
        self.consulted: set[Table] = set()
        self._tables: dict[tuple[str, str], list[Table]] = {}
        self._ahead: dict[tuple[str, str], Future[tuple[list[Table], list[str]]]] = {}
        self._opened: dict[tuple[str, str], Columns] = {}
        self._notes: dict[tuple[str, str], list[str]] = {}

    def series(self, quantity: str) -> list[str]:
        """Name a quantity's series, in the study's order."""
        return list(dict.fromkeys(entry.series for entry in self.study.entries(quantity)))

    def tables(self, quantity: str, series: str) -> list[Table]:
        """Read one series, each table by all the breakdowns that it has."""
        key = quantity, series
        if key not in self._tables:
            found = self._ahead[key].result() if key in self._ahead else self._read(*key)
            self._tables[key], self._notes[key] = found
        return self._tables[key]

    @contextmanager
    def reading_ahead(self, threads: Executor) -> Iterator[None]:
        """Read the long tables by place in other threads, while the block reads the rest."""
        # The regions and the places are read here, since both sides need them.
        if self.places is not None:
            self._ahead = {
                (quantity, series): threads.submit(self._read, quantity, series)
                for quantity in ("place_population", "place_ages")
                for series in self.series(quantity)
                if (quantity, series) not in self._tables
            }
        try:
            yield
        finally:
            self._ahead = {}

    @cached_property
    def territory(self) -> Territory:
        """The regions, centred on their shapes."""
        study, entry = self.study, self.study.boundaries
        wanted = Wanted((study.code, *study.aliases), self._first_population)
        territory = read_territory(self.find(entry.file), entry, wanted, self.find)
        self._notes["boundaries", ""] = list(territory.notes)
        if len(territory.left_out):
            names = listed(territory.left_out["name"])
            self._notes["boundaries", ""].append(f"Left out of every table, as asked: {names}.")
        return replace(territory, name=study.name, code=study.code, local_name=study.local_name)

    @cached_property
    def places(self) -> pd.DataFrame | None:
        """The municipalities, by code."""
        places = self._listed_places
        if places is None:
            return None
        return places[places["region"].isin(self.territory.regions.index)]

    @cached_property
    def place_shapes(self) -> pd.Series:
        """The shapes of those municipalities that have one, by code."""
        entry, places = self.study.places, self.places
        if entry is None or entry.shapes is None or places is None:
            return pd.Series(dtype=object)
        return read_place_shapes(self.find(entry.shapes), places.index)

    @cached_property
    def place_groupings(self) -> pd.DataFrame:
        """The municipalities' groups by code, with a column for each grouping."""
        entry, places = self.study.places, self.places
        if entry is None or entry.groups is None or places is None:
            return pd.DataFrame()
        table = read_columns(self.find(entry.groups))
        return read_place_groupings(table, entry.groupings, places.index)

    @cached_property
    def _listed_places(self) -> pd.DataFrame | None:
        entry = self.study.places
        if entry is None:
            return None
        findings = Findings(entry.file)
        places = read_municipalities(self.open(entry), entry, self.territory, findings)
        self._notes["places", ""] = findings.notes
        return places

    @property
    def notes(self) -> list[str]:
        """What was left out of the files read so far."""
        order = ["boundaries", "places", *QUANTITIES]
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
        """Read a file's cells: once, though several entries name it."""
        options = {each.name: getattr(entry, each.name) for each in fields(ReadingOptions)}
        key = entry.file, repr(options)
        if key in self._opened:
            return self._opened[key]
        table = read_columns(self.find(entry.file), ReadingOptions(**options), compact=True)
        named = (each.file for quantity in QUANTITIES for each in self.study.entries(quantity))
        if countOf(named, entry.file) > 1:
            self._opened[key] = table
        return table

    def _first_population(self) -> Columns | None:
        """Open the table whose labels settle doubts about the boundaries. Its faults can wait."""
        try:
            return self.open(self.study.population[0])
        except InputError:
            return None

    def _read(self, quantity: str, series: str) -> tuple[list[Table], list[str]]:
        findings = Findings(readings=self.readings)
        tables = self._read_series(quantity, series, findings)
        findings.raise_problems()
        return tables, findings.notes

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
            sources = dict.fromkeys(each.source or Path(each.file).name for each in entries)
            problems, notes = len(findings.problems), len(findings.notes)
            found = [
                Table(series, "; ".join(sources), *table)
                for table in tidy([rows for _, rows in parts], quantity, about)
            ]
            is_explained = len(findings.notes) > notes
            if len(findings.problems) == problems and (
                found or not (is_explained and quantity == "mortality")
            ):
                self._check_coverage(found, quantity, about)
                given = {
                    year
                    for _, rows in parts
                    for year in rows["year"][rows["value"].notna()].unique()
                }
                lost = given - {year for table in found for year in table.years}
                if lost and found and not is_explained:
                    about.note(
                        f"left out {year_spans(lost)}, whose figures lack some of the sexes, ages "
                        "or regions that this kind of table needs."
                    )
            for table in found:
                text = {name: str for name in table.by if name != "age"}
                tables.append(replace(table, frame=table.frame.astype(text)))
        return tables

    def _read_rows(self, entry: TableEntry, quantity: str, findings: Findings) -> pd.DataFrame:
        names, findings = self._names, findings.about(entry.file)
        if "place" in QUANTITIES[quantity].needs:
            names = replace(names, places=self._listed_places)
        selection = select(self.open(entry), entry, quantity, names.every, findings)
        return parse_rows(selection, entry, quantity, names, findings)

    @cached_property
    def _names(self) -> Gazetteer:
        study, territory = self.study, self.territory
        country = frozenset(map(plain, (study.name, study.local_name, study.code, *study.aliases)))
        regions, left_out = pd.DataFrame(territory.regions), pd.DataFrame(territory.left_out)
        return Gazetteer(country - {""}, regions, None, left_out)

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
        years: dict[str, set[int]] = {}
        for year, code in distinct_rows(table.frame[["year", side]])[0].to_numpy().tolist():
            years.setdefault(code, set()).add(year)
        lacking: dict[frozenset[int], list[str]] = {}
        every_year = frozenset(table.years)
        for code, name in self.territory.regions["name"].items():
            if missing := every_year - years.get(code, set()):
                label = name if name == code else f"{name} ({code})"
                lacking.setdefault(missing, []).append(label)
        if quantity == "population" and every_year in lacking:
            absent = [code for code in self.territory.regions.index if code not in years]
            findings.problem(
                f"has no figures for {listed(lacking.pop(every_year))}. Add them, or leave those "
                f"regions out with leave_out = {json.dumps(absent)} in [boundaries]."
            )
        gaps = [f"{year_spans(gap)} for {listed(names, 6)}" for gap, names in lacking.items()]
        if gaps:
            more = "; and other gaps" if gaps[3:] else ""
            findings.note(f"has no figures in {'; in '.join(gaps[:3])}{more}.")


def load_study(
    study: str | os.PathLike[str] = "spain",
    data: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, object] | None = None,
) -> Observations:
    """Open a study. Its tables are read when they are first asked for.

    Parameters
    ----------
    study
        A study file, a folder that holds ``study.toml``, or ``"spain"``.
    data
        The folder of its tables. By default, the study's own.
    overrides
        Settings that replace the file's, by dotted key: ``{"rural.max_density": 150}``.
    """
    return observe(open_archive(study, data, overrides))


def open_archive(
    study: str | os.PathLike[str],
    data: str | os.PathLike[str] | None,
    overrides: Mapping[str, object] | None = None,
) -> Archive:
    """Read a study file, and none of its tables."""
    shipped = {file.parent.name: file for file in geodata_folder().glob("*/study.toml")}
    # A bare name is the shipped study even beside a folder of that name, which ./spain would be.
    is_shipped = isinstance(study, str) and study.lower() in shipped
    file = shipped[str(study).lower()] if is_shipped else Path(study).expanduser()
    if file.is_dir():
        file /= "study.toml"
    if not file.exists():
        raise InputError(
            f"There is no study {file}. Give a study file, or one of: {', '.join(shipped)}. "
            "'regiopop init DIR' starts a new one."
        )
    document = read_toml(file)
    if isinstance(version := document.get("format"), int) and version > FORMAT:
        raise InputError(
            f"{file} is of format {version}, and this regiopop reads up to {FORMAT}. "
            "Upgrade regiopop."
        )
    if version is None:
        raise InputError(f"{file} is not a study, or lacks its first line: format = {FORMAT}")
    document = _with_shipped_boundaries(overridden(document, overrides or {}), shipped)
    settings = validated(StudyFile, document, f"{file} with --set" if overrides else file)
    if data is not None and not Path(data).expanduser().is_dir():
        raise InputError(
            f"{data} is not a folder. Pass the folder of the study's tables as --data."
        )
    folders = [file.parent] if data is None else [Path(data).expanduser(), file.parent]
    archive = Archive(settings, folders)
    first = settings.population[0].file
    if is_shipped and not (folders[0] / first).exists():
        start = "regiopop ships no observations" if data is None else f"{data} lacks {first}"
        raise InputError(
            f"{start}, and this needs {settings.name}'s official tables. Pass the folder that "
            f"holds them as --data: {file} lists each file, such as {first}, with its source. "
            "'regiopop project' needs none of them."
        )
    return archive


def observe(archive: Archive) -> Observations:
    """Settle a study's choice of series."""
    study, choices = archive.study, archive.series("population")
    launch = study.launch_series or choices[0]
    history = study.history_series or launch
    for name in (launch, history):
        if name not in choices:
            raise unknown("series of population", name, choices)
    return Observations(archive, launch, history, study.rural, study.calibration)


def _with_shipped_boundaries(document: dict[str, Any], shipped: dict[str, Path]) -> dict[str, Any]:
    """Let ``file = "spain"`` stand for the shipped Model's regions, drawn as its study says."""
    own = document.get("boundaries")
    if not isinstance(own, dict) or (study := shipped.get(str(own.get("file")).lower())) is None:
        return document
    theirs = read_toml(study)
    country = {key: theirs[key] for key in ("local_name", "code", "aliases")}
    keys = ("credit", "insets", "regions_label", "groups_label")
    drawing = {key: theirs["boundaries"][key] for key in keys}
    file = study.parent / "model" / "regions.geojson"
    return country | document | {"boundaries": drawing | own | {"file": str(file)}}

"""`regiopop.check`: all that is wrong with a study, and all that will be assumed."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from textwrap import fill
from typing import Any

from regiopop.calibration.assembly import calibrate_model
from regiopop.study.checks import check_together, complete_years, unused_tables
from regiopop.study.findings import Findings, StudyError, year_spans
from regiopop.study.loading import Archive, observe, open_archive
from regiopop.study.observations import Observations
from regiopop.study.study_file import QUANTITIES


@dataclass(frozen=True, repr=False)
class StudyReport:
    """What `check` found in a study. Printed, it reads as the output of `regiopop check`.

    Attributes
    ----------
    headline
        The country, its number of regions and its population, if those could be read.
    tables
        A line for each table that was read, with its years and its breakdowns.
    absent
        The kinds of table that the study does not give, such as ``"flows"``.
    notes
        What was left out of the tables, or put right in them.
    problems
        What must be mended before the study can be calibrated. A sound study has none.
    assumptions
        What calibration will assume for want of data. They are known once there are no problems.
    readings
        How each file was read: the column that named the regions, and the labels matched loosely.
    unused
        The tables and years that calibration will leave aside, each with the reason.
    """

    headline: str
    tables: list[str]
    absent: list[str]
    notes: list[str]
    problems: list[str]
    assumptions: list[str]
    readings: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        verdict = str(StudyError(*self.problems)) if self.problems else "No problems found."
        return f"{overview(self)}\n\n{verdict}".lstrip()


def check(
    study: str | os.PathLike[str],
    *,
    data: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> StudyReport:
    """List a study's problems, and what will be assumed for each table that it lacks.

    Every table is read, and a problem in one does not stop the reading of the others. A study
    with no problems is then calibrated on trial. Nothing is written.

    Parameters
    ----------
    study
        A study file, a folder that holds ``study.toml``, or ``"spain"``.
    data
        The folder of its tables. By default, the study's own.
    settings
        Changes to the study by dotted key, such as ``{"rural.max_population": 5000}``.

    Returns
    -------
    StudyReport
        Print it, or read its lists of ``problems`` and ``assumptions``.

    Raises
    ------
    InputError
        If the study file itself cannot be read, or the folder of its tables cannot be found.

    Examples
    --------
    A study that has only just been started lacks its boundaries.

    >>> from regiopop import init
    >>> study, *tables = init("my-country")
    >>> check(study).problems  # doctest: +ELLIPSIS
    ['regions.geojson is not in my-country. Mend its name in the study, ...']
    """
    archive, findings = open_archive(study, data, settings), Findings()
    tables, headline, assumptions, unused = [], "", [], []
    # Without regions no table can be read, but a wrong file name can still be told.
    for quantity in QUANTITIES:
        for entry in archive.study.entries(quantity):
            with findings.gathering():
                archive.find(entry.file)
    with findings.gathering():
        _ = archive.territory
        tables = list(_read_all(archive, findings))
        observations = observe(archive)
        check_together(observations)
        headline = _headline(observations)
        if not findings.problems:
            # A trial calibration, so that what is said here is what the Model will say.
            model = calibrate_model(observations)
            unused = list(unused_tables(observations, model.launch))
            notes = [note.worded() for note in model.notes]
            assumptions = [f"{note.part}: {note.method}" for note in notes if note.fallback]
    absent = [quantity for quantity in QUANTITIES if not archive.series(quantity)]
    problems = list(dict.fromkeys(findings.problems))
    readings = list(dict.fromkeys(archive.readings))
    return StudyReport(
        headline, tables, absent, archive.notes, problems, assumptions, readings, unused
    )


def overview(report: StudyReport) -> str:
    """Lay out for the terminal all of a report but its problems."""
    sections = {
        "Tables": report.tables,
        "Not given": [", ".join(report.absent)] if report.absent else [],
        "How the tables were read": report.readings,
        "Notes": report.notes,
        "Not used": report.unused,
        "Assumed for want of data": report.assumptions,
    }
    parts = [report.headline]
    for title, lines in sections.items():
        if lines:
            text = (fill(line, 96, initial_indent="  ", subsequent_indent="    ") for line in lines)
            parts.append("\n".join([f"{title}:", *text]))
    return "\n\n".join(filter(None, parts))


def _read_all(archive: Archive, findings: Findings) -> Iterator[str]:
    """Read every table, and describe each in a line."""
    for quantity in QUANTITIES:
        for series in archive.series(quantity):
            name = quantity if series == "main" else f"{quantity} ({series})"
            with findings.gathering():
                for table in archive.tables(quantity, series):
                    by = ", ".join(table.by) or "whole country"
                    if not table.is_extract:
                        yield f"{name:<28} {year_spans(table.years):<16} {by}"


def _headline(observations: Observations) -> str:
    territory = observations.archive.territory
    year = complete_years(observations, observations.launch_series)[-1]
    people = observations.totals(observations.launch_series).loc[year].sum()
    count = len(territory.regions)
    regions = f"{count} region{'s' * (count > 1)}"
    return f"{territory.name}: {regions}, {people:,.0f} people on 1 January {year}."

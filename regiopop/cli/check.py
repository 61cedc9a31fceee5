"""``regiopop check``: all that is wrong with a study, and all that will be assumed."""

from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli.options import Settings, Study, parse_settings


def command(
    study: Study,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder of its tables. [default: the study's]"),
    ] = None,
    settings: Settings = None,
) -> None:
    """List a study's problems, and what will be assumed for each missing table."""
    from regiopop.calibration.assembly import calibrate_model
    from regiopop.study.checks import check_study, section
    from regiopop.study.findings import StudyError

    report = check_study(study, data, parse_settings(settings))
    typer.echo(f"{report}\n")
    if report.observations is None:
        raise StudyError(*report.problems)
    # A trial calibration, so that what is said here is what the Model will say.
    notes = [note.worded() for note in calibrate_model(report.observations).notes]
    if assumed := [f"{note.part}: {note.method}" for note in notes if note.fallback]:
        typer.echo(f"{section('Assumed for want of data', assumed)}\n")
    typer.echo("No problems found.")

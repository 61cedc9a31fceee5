"""``regiopop check``: all that is wrong with a study, and all that will be assumed."""

from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli.options import Settings, parse_settings


def command(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A study file, or spain.")],
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder of its tables. [default: the study's]"),
    ] = None,
    settings: Settings = None,
) -> None:
    """List a study's problems, and what will be assumed for each missing table."""
    from regiopop.study.checks import check_study
    from regiopop.study.findings import StudyError

    report = check_study(study, data, parse_settings(settings))
    if text := str(report):
        typer.echo(f"{text}\n")
    if report.problems:
        raise StudyError(*report.problems)
    typer.echo("No problems found.")

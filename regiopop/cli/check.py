"""``regiopop check``: all that is wrong with a study, and all that will be assumed."""

import typer

from regiopop.cli.options import DataFolder, Settings, Study, parse_settings


def command(study: Study, data: DataFolder = None, settings: Settings = None) -> None:
    """List a study's problems, and what will be assumed for each missing table."""
    from regiopop.calibration.check import check, overview
    from regiopop.study.findings import StudyError

    report = check(study, data=data, settings=parse_settings(settings))
    if report.problems:
        typer.echo(f"{overview(report)}\n")
        raise StudyError(*report.problems)
    typer.echo(report)

"""``regiopop calibrate``."""

from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli.options import DataFolder, OutFolder, Settings, Study, parse_settings


def command(
    study: Study = "spain",
    data: DataFolder = None,
    launch: Annotated[
        int | None,
        typer.Option(
            metavar="YEAR",
            help="Start on 1 January of it, using nothing later. [default: the last possible]",
        ),
    ] = None,
    settings: Settings = None,
    out: OutFolder = Path("results"),
) -> None:
    """Estimate a Model from a study's tables."""
    import shlex

    from regiopop.calibration.assembly import calibrate

    model = calibrate(study, data=data, launch=launch, settings=parse_settings(settings), out=out)
    typer.echo(
        f"{model}\n\nWrote the Model. Next: regiopop project --model {shlex.quote(str(out))}"
    )

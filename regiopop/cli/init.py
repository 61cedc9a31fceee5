"""``regiopop init``: start a study."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli.options import Text, flag


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of the new study.")],
    country: Annotated[
        Text, flag("CODE", "A country of Eurostat's, such as PT.", "--country")
    ] = None,
    nuts: Annotated[
        int | None, flag("YEAR", "The edition of its regions: 2016, 2021 or 2024. [default: 2021]")
    ] = None,
) -> None:
    """Start a study of a European country, or of your own data."""
    from regiopop.study.starting import init

    names = [file.name for file in init(folder, country, nuts)]
    study = shlex.quote((folder / "study.toml").as_posix())
    typer.echo(f"Wrote {', '.join(names)} in {folder}.")
    if country is None:
        typer.echo(
            f"Name your boundaries and population in study.toml, then run: regiopop check {study}"
        )
    else:
        typer.echo(f"Next, download its files: regiopop fetch {study}")

"""``regiopop init``: start a study."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of the new study.")],
) -> None:
    """Start a study of your own data: a commented file, and empty tables."""
    from regiopop.study.starting import init

    names = [file.name for file in init(folder)]
    typer.echo(
        f"Wrote {', '.join(names)} in {folder}.\n"
        "Name your boundaries and population in study.toml, then run: "
        f"regiopop check {folder / 'study.toml'}"
    )

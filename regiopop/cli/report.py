"""``regiopop report``."""

from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli.options import Text, flag


def command(
    result: Annotated[
        Path, typer.Argument(metavar="RESULT", help="A folder that project or compare wrote.")
    ],
    out: Annotated[Path, flag("FILE", "A .pdf to hand out, or a .docx to edit.", "--out")],
    region: Annotated[
        Text, flag("NAME", "The place. [default: that of the run's --region, or the country]")
    ] = None,
    lang: Annotated[str, flag("en|es", "Language of the report.", "--lang")] = "en",
) -> None:
    """Write a report on one place, as a PDF or a Word file."""
    from regiopop.reporting.api import report

    typer.echo(f"Wrote {report(result, region, out=out, lang=lang)}")

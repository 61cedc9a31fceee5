"""``regiopop fetch``: a study's files, or one of INE's tables into a tidy CSV file."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli.options import Text, Texts, flag, parse_years


def command(
    table: Annotated[
        str,
        typer.Argument(
            metavar="STUDY|TABLE",
            help="A study file; or INE's number, such as 56945, or the address of the table.",
        ),
    ],
    out: Annotated[Path | None, flag("FILE.csv", "[default: TABLE.csv]")] = None,
    last: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Only the last N periods.")
    ] = None,
    years: Annotated[Text, flag("2020-2024", "Only these.")] = None,
    filters: Annotated[
        Texts, flag("DIMENSION=VALUE", "Keep a value. May be repeated.", "--filter")
    ] = None,
    list_filters: Annotated[
        bool, typer.Option("--list", help="Show what --filter can take, and stop.")
    ] = False,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", min=0.01, max=3600, help="Longest silence.")
    ] = 120,
    retries: Annotated[int, typer.Option(metavar="N", min=0, max=20, help="More attempts.")] = 3,
    max_mb: Annotated[
        int, typer.Option(metavar="N", min=1, max=1000, help="Refuse a larger download.")
    ] = 1000,
    server: Annotated[Text, flag("URL", "A mirror to ask in place of the publisher.")] = None,
) -> None:
    """Download a study's missing files, or one of INE's tables as a tidy CSV file."""
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TimeElapsedColumn

    from regiopop.io.ine_service import fetch, identify, study_named
    from regiopop.io.writing import describe_table

    study = study_named(table)
    wanted = parse_years(years, "--years") if years else None
    console = Console(stderr=True, markup=False, highlight=False)
    if not (study or list_filters):
        number, _ = identify(table)
        out = out or Path(f"{Path(number).stem}.csv")
        console.print(f"Downloading INE table {number}...")
    columns = (BarColumn(), DownloadColumn(), TimeElapsedColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(table, total=None)
        frame = fetch(
            table, out=out, last=last, years=wanted, filter=filters or None, list=list_filters,
            timeout=timeout, retries=retries, max_mb=max_mb, server=server,
            progress=lambda done, total: bar.update(task, completed=done, total=total),
        )  # fmt: skip
    if study:
        for file in frame.itertuples():
            typer.echo(f"{file.file}: {'downloaded' if file.downloaded else 'already there'}")
        name = shlex.quote(study.as_posix())
        typer.echo(f"Next: regiopop backtest {name}, or regiopop calibrate {name} --out model")
    elif list_filters:
        for choice in frame.itertuples():
            typer.echo(f"{choice.key:<13} {choice.dimension}={choice.name}")
    elif out:
        typer.echo(describe_table(frame, out))

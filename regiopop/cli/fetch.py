"""``regiopop fetch``: one of INE's tables, into a tidy CSV file."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli.options import parse_years
from regiopop.errors import InputError


def command(
    table: Annotated[str, typer.Argument(metavar="TABLE", help="INE's number, such as 56945.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="[default: TABLE.csv]")
    ] = None,
    last: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Only the last N periods.")
    ] = None,
    years: Annotated[str | None, typer.Option(metavar="2020-2024", help="Only these.")] = None,
    filters: Annotated[
        list[str] | None,
        typer.Option("--filter", metavar="DIMENSION=VALUE", help="Keep a value. May be repeated."),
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
    server: Annotated[
        str | None, typer.Option(metavar="URL", help="A mirror to ask in place of INE.")
    ] = None,
) -> None:
    """Download one of INE's tables as a tidy CSV file."""
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TimeElapsedColumn

    from regiopop.io.download import Downloader
    from regiopop.io.ine_service import IneTable
    from regiopop.io.source import MEGABYTE
    from regiopop.io.writing import check_csv_name, describe_table, save_table

    out = out or Path(f"{table}.csv")
    check_csv_name(out)
    wanted = parse_years(years, "--years") if years else []
    console = Console(stderr=True, markup=False, highlight=False)
    columns = (BarColumn(), DownloadColumn(), TimeElapsedColumn())
    progress = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = progress.add_task(table, total=None)
    downloader = Downloader(
        timeout,
        retries,
        max_mb * MEGABYTE,
        on_progress=lambda done, total: progress.update(task, completed=done, total=total),
        on_notice=console.print,
    )
    try:
        with tempfile.TemporaryDirectory(prefix="regiopop-") as folder:
            source = IneTable(table, Path(folder), downloader, server)
            if list_filters:
                for dimension, choices in source.choices().items():
                    for choice in choices:
                        typer.echo(f"{choice.key:<14}{dimension}={choice.name}")
                return
            console.print(f"Downloading INE table {table}...")
            with progress:
                frame = source.read(last=last, years=wanted, filters=filters or ())
    except OSError as error:
        raise InputError(
            f"Cannot keep the download in {tempfile.gettempdir()}: {error.strerror}. "
            "Free some space there, or name another folder in TMPDIR."
        ) from error
    save_table(frame, out)
    typer.echo(describe_table(frame, out))

"""``regiopop trend``."""

from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli.options import (
    Lang,
    OutFolder,
    Seed,
    Settings,
    Where,
    parse_people,
    parse_settings,
    parse_where,
)

_METHODS = (
    "For totals: linear, straight-line, exponential, mean-growth, gompertz, logistic, "
    "bounded-logistic, miranda. For ages: hamilton-perry. For grades: grade-progression. "
    "For flows: markov, mover-stayer, mcfarland."
)


def _flag(name: str, metavar: str, text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(name, metavar=metavar, help=text)
    return option


def command(
    file: Annotated[Path, typer.Argument(help="A table of counts by year, in any format read.")],
    method: Annotated[str, _flag("--method", "NAME", _METHODS)],
    to: Annotated[int, _flag("--to", "YEAR", "Project to this year.")],
    first_year: Annotated[int | None, _flag("--from", "YEAR", "Ignore earlier years.")] = None,
    column: Annotated[
        list[str] | None, _flag("--column", "NAME", "The figures' column. May be repeated.")
    ] = None,
    by: Annotated[str | None, _flag("--by", "COLUMN", "The column that names the series.")] = None,
    where: Where = None,
    add_up: Annotated[
        list[str] | None, _flag("--sum", "COLUMN", "Add up over this column. May be repeated.")
    ] = None,
    population: Annotated[
        Path | None, _flag("--population", "FILE", "With flows: people by region and year.")
    ] = None,
    settings: Settings = None,
    above: Annotated[
        list[str] | None,
        _flag("--above", "N", "A threshold for miranda's chances. May be repeated."),
    ] = None,
    paths: Annotated[
        int | None, _flag("--paths", "N", "Miranda's random paths. [default: 10000]")
    ] = None,
    seed: Seed = None,
    decimal: Annotated[str | None, _flag("--decimal", ",|.", "The file's decimal mark.")] = None,
    encoding: Annotated[str | None, _flag("--encoding", "NAME", "The file's encoding.")] = None,
    sheet: Annotated[str | None, _flag("--sheet", "NAME", "The workbook's sheet.")] = None,
    lang: Lang = "en",
    out: OutFolder = Path("results"),
) -> None:
    """Project one series, or every region of a table, by a classical method."""
    from regiopop.trends.classical import trend
    from regiopop.trends.result import CHART_FILE, left_over, tables_by_file

    result = trend(
        file,
        method,
        to,
        from_=first_year,
        column=column or None,
        by=by,
        where=parse_where(where),
        sum=add_up or None,
        population=population,
        settings=parse_settings(settings),
        above=[parse_people(text, "--above") for text in above] if above else None,
        paths=paths,
        seed=seed,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        lang=lang,
        out=out,
    )
    typer.echo(result)
    written = [*tables_by_file(result), CHART_FILE]
    typer.echo(f"Wrote {', '.join(written)} in {out}.")
    if earlier := left_over(out.expanduser(), written):
        typer.echo(f"Left there by an earlier run, and not of this one: {', '.join(earlier)}")

"""``regiopop trend``."""

from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli import options
from regiopop.cli.options import Text, Texts, flag, parse_people, parse_settings, parse_where

_METHODS = (
    "For totals: linear, straight-line, exponential, mean-growth, gompertz, logistic, "
    "bounded-logistic, miranda. For ages: hamilton-perry. For grades: grade-progression. "
    "For flows: markov, mover-stayer, mcfarland."
)


def command(
    file: Annotated[Path, typer.Argument(help="A table of counts by year, in any format read.")],
    method: Annotated[str, flag("NAME", _METHODS)],
    to: Annotated[int, flag("YEAR", "Project to this year.")],
    first_year: Annotated[int | None, flag("YEAR", "Ignore earlier years.", "--from")] = None,
    column: Annotated[Texts, flag("NAME", "The figures' column. May be repeated.")] = None,
    by: Annotated[Text, flag("COLUMN", "The column that names the series.")] = None,
    where: options.Where = None,
    add_up: Annotated[Texts, flag("COLUMN", "Add up over it. May be repeated.", "--sum")] = None,
    population: Annotated[Path | None, flag("FILE", "For flows: people by region, year.")] = None,
    settings: options.Settings = None,
    above: Annotated[Texts, flag("N", "A threshold for miranda. May be repeated.")] = None,
    paths: Annotated[int | None, flag("N", "Miranda's random paths. [default: 10000]")] = None,
    seed: options.Seed = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    lang: Annotated[str, flag("en|es", "Language of the chart.")] = "en",
    out: options.OutFolder = Path("results"),
    header_rows: options.HeaderRows = None,
    cells: options.Cells = None,
    missing: options.Missing = None,
    labels: options.Labels = None,
    sheets_as: options.SheetsAs = None,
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
        header_rows=header_rows,
        cells=cells,
        missing=missing,
        labels=options.parse_labels(labels),
        sheets_as=sheets_as,
    )
    typer.echo(result)
    written = [*tables_by_file(result), CHART_FILE]
    typer.echo(f"Wrote {', '.join(written)} in {out}.")
    if earlier := left_over(out.expanduser(), written):
        typer.echo(f"Left there by an earlier run, and not of this one: {', '.join(earlier)}")

"""``regiopop trend``."""

from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli.options import Lang, OutFolder, Seed, Settings, parse_people, parse_settings
from regiopop.errors import InputError

_MOST_ROWS = 60
_MOST_NOTES = 8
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
    where: Annotated[
        list[str] | None, _flag("--where", "COLUMN=LABEL", "Keep these rows. May be repeated.")
    ] = None,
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
    from regiopop.i18n.language import check_language
    from regiopop.trends.methods import trend
    from regiopop.trends.result import check_folder, left_over
    from regiopop.trends.rows import Selection

    check_language(lang)
    check_folder(out, [each for each in (file, population) if each])
    named = {"region": by} if by else {}
    selection = Selection(
        column or (), _filters(where), add_up or (), named, first_year, decimal, encoding, sheet
    )
    flags = {key: value for key, value in (("paths", paths), ("seed", seed)) if value is not None}
    thresholds = [parse_people(text, "--above") for text in above or ()]
    result = trend(
        file, method, to, selection, parse_settings(settings) | flags, thresholds, population
    )
    written = result.save(out, lang)
    typer.echo(result.table(_MOST_ROWS))
    remarks = result.remarks()
    for remark in remarks[:_MOST_NOTES]:
        typer.echo(f"Note: {remark}")
    if len(remarks) > _MOST_NOTES:
        typer.echo(f"{len(remarks) - _MOST_NOTES} more notes are in trend_summary.csv.")
    typer.echo(f"Wrote {', '.join(written)} in {out}.")
    if earlier := left_over(out, written):
        typer.echo(f"Left there by an earlier run, and not of this one: {', '.join(earlier)}")


def _filters(assignments: list[str] | None) -> dict[str, list[str]]:
    filters: dict[str, list[str]] = {}
    for assignment in assignments or ():
        name, equals, label = (part.strip() for part in assignment.partition("="))
        if not name or not equals:
            raise InputError(f"--where {assignment!r} must be COLUMN=LABEL.")
        filters.setdefault(name, []).append(label)
    return filters

"""``regiopop solve``."""

from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli import options
from regiopop.cli.options import flag
from regiopop.cli.progress import progress_bar
from regiopop.errors import InputError


def command(
    scenario: Annotated[
        str, typer.Argument(metavar="SCENARIO", help=f"A TOML file, or {options.PRESETS_HELP}")
    ],
    vary: Annotated[str, flag("KEY", "The setting to find, such as changes.1.add.", "--vary")],
    equals: Annotated[str, flag("N|launch", "The aim; launch is its value then.", "--equals")],
    region: Annotated[options.Text, flag("NAME", "A region or group. [default: country]")] = None,
    year: Annotated[int | None, flag("YEAR", "Of the aim. [default: the last]", "--year")] = None,
    indicator: Annotated[str, flag("NAME", "What the aim is of.")] = "population",
    area: Annotated[str, flag("all|rural|urban", "The zone.")] = "all",
    out: Annotated[Path | None, flag("FILE.toml", "Write the scenario with that value.")] = None,
    model: options.ModelFolder = None,
    settings: options.Settings = None,
    update: options.Update = None,
    lang: Annotated[str, flag("en|es", "Language of the answer.")] = "en",
) -> None:
    """Find the value of one setting at which the central run meets an aim."""
    with progress_bar("Solving"):
        from regiopop.i18n.language import translate
        from regiopop.results.solving import solve
        from regiopop.results.summary import as_plain_text

        found = solve(
            scenario, vary=vary, equals=_aim(equals), region=region, year=year, indicator=indicator,
            area=area, out=out, model=model, settings=options.parse_settings(settings),
            update=update, lang=lang,
        )  # fmt: skip
    wrote = [translate("Wrote {file}.", lang, file=out)] if out else []
    typer.echo(as_plain_text([str(found), *wrote]))


def _aim(text: str) -> float | str:
    try:
        return text if text == "launch" else options.parse_people(text, "--equals")
    except InputError as error:
        raise InputError(f"{error} For the value in the launch year, write launch.") from None

"""``regiopop chance``."""

from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli.options import Text, flag, parse_people


def command(
    result: Annotated[
        Path, typer.Argument(metavar="RESULT", help="A folder that project or compare wrote.")
    ],
    region: Annotated[
        Text, flag("NAME", "A region, group or municipality. [default: country]")
    ] = None,
    above: Annotated[Text, flag("N", "More than N people.")] = None,
    below: Annotated[Text, flag("N", "Fewer than N people.")] = None,
    decline: Annotated[bool, typer.Option("--decline", help="Fewer than at launch.")] = False,
    area: Annotated[str, flag("all|rural|urban", "The zone.")] = "all",
    year: Annotated[int | None, flag("YEAR", "On 1 January. [default: the last]", "--year")] = None,
    lang: Annotated[str, flag("en|es", "Language of the answer.")] = "en",
) -> None:
    """Say how likely a population is to pass a threshold, or to decline."""
    from regiopop.i18n.language import preset_name, translate
    from regiopop.results.chance import find_chance
    from regiopop.results.folder import read_outcomes
    from regiopop.results.summary import as_plain_text

    over = None if above is None else parse_people(above, "--above")
    under = None if below is None else parse_people(below, "--below")
    outcomes, answers = read_outcomes(result), []
    for outcome in outcomes:
        chance = find_chance(
            outcome, region, above=over, below=under, decline=decline, area=area, year=year,
            lang=lang,
        )  # fmt: skip
        heading = translate("Scenario {name}:", lang, name=preset_name(outcome.name, lang))
        answers.append(f"{heading}\n{chance}" if len(outcomes) > 1 else str(chance))
    typer.echo(as_plain_text(answers))

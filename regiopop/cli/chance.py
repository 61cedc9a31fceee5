"""regiopop chance."""

import re
from pathlib import Path
from typing import Annotated

import typer

from regiopop.errors import InputError


def command(
    result: Annotated[
        Path, typer.Argument(metavar="RESULT", help="A folder that project or compare wrote.")
    ],
    region: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A region or group, by name or code. [default: country]"),
    ] = None,
    above: Annotated[str | None, typer.Option(metavar="N", help="More than N people.")] = None,
    below: Annotated[str | None, typer.Option(metavar="N", help="Fewer than N people.")] = None,
    decline: Annotated[bool, typer.Option("--decline", help="Fewer than at launch.")] = False,
    area: Annotated[str, typer.Option(metavar="all|rural|urban", help="The zone.")] = "all",
    year: Annotated[
        int | None, typer.Option("--year", metavar="YEAR", help="On 1 January. [default: the last]")
    ] = None,
) -> None:
    """Say how likely a population is to pass a threshold, or to decline."""
    from regiopop.results.chance import find_chance
    from regiopop.results.folder import read_outcomes
    from regiopop.results.summary import as_plain_text

    over, under = _people(above, "--above"), _people(below, "--below")
    outcomes, answers = read_outcomes(result), []
    for outcome in outcomes:
        chance = find_chance(
            outcome, region, above=over, below=under, decline=decline, area=area, year=year
        )
        answers.append(f"Scenario {outcome.name}:\n{chance}" if len(outcomes) > 1 else str(chance))
    typer.echo(as_plain_text(answers))


def _people(text: str | None, flag: str) -> float | None:
    """Read a number of people, which may have its thousands marked.

    >>> _people("85,000", "--below"), _people("1.250.000", "--below"), _people("5e7", "--above")
    (85000.0, 1250000.0, 50000000.0)
    """
    if text is None:
        return None
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text.strip()):
        raise InputError(
            f"{flag} {text} is {text.replace('.', '')} in Spanish and {float(text):g} in English. "
            "Write it without the point."
        )
    is_grouped = re.fullmatch(r"[1-9]\d{0,2}([,. ])\d{3}(\1\d{3})*", text.strip())
    try:
        return float(re.sub(r"\D", "", text) if is_grouped else text)
    except ValueError:
        raise InputError(f"{flag} {text!r} must be a number of people, such as 85000.") from None

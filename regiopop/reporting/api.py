"""`report`: from a result and the name of a place to a file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from regiopop import __version__
from regiopop.errors import InputError
from regiopop.i18n.language import check_language, format_number
from regiopop.io.files import check_folder, staged_file
from regiopop.naming import find_any_place
from regiopop.outcome import Outcome
from regiopop.plotting.captions import scenario_label
from regiopop.reporting import basis, maps, population, scenarios, what_if
from regiopop.reporting.document import Block, Document, Heading, Text
from regiopop.reporting.municipal import place_of
from regiopop.reporting.place import Place
from regiopop.reporting.sentences import joined
from regiopop.results.folder import read_outcomes
from regiopop.results.result import Result


def report(
    result: Result | str | Path, region: str | None = None, *, out: str | Path, lang: str = "en"
) -> Path:
    """Write a report on one place, as a PDF to hand out or as a Word file to edit.

    It opens with the findings, and every sentence and figure is computed from the result.

    Parameters
    ----------
    result
        A `Projection`, a `Comparison`, or the folder of either. Of a comparison, the report
        sets the other scenarios against the first, and then describes the first.
    region
        A region, a municipality or a group of either, by name or code. By default the place that
        the run was made for, or else the country.
    out
        The file to write, ending in ``.pdf`` or ``.docx``. An earlier report there is replaced,
        unless it has been edited.
    lang
        ``"en"`` or ``"es"``.

    Returns
    -------
    pathlib.Path
        The file.

    Raises
    ------
    InputError
        If the place is unknown or has no people, or if a file of your own would be replaced.

    Examples
    --------
    >>> import regiopop
    >>> spain = regiopop.project(to=2030, paths=0)
    >>> regiopop.report(spain, "Teruel", out="teruel.pdf", lang="es")  # doctest: +SKIP
    """
    from regiopop.reporting.pdf import is_our_pdf, write_pdf
    from regiopop.reporting.word import is_our_word, write_word

    file, lang = Path(out).expanduser(), check_language(lang)
    formats = {".pdf": (write_pdf, is_our_pdf), ".docx": (write_word, is_our_word)}
    if file.suffix.lower() not in formats:
        raise InputError(f"Cannot write a report as {file}: end its name in .pdf or .docx.")
    if not isinstance(result, Result | str | Path):
        raise InputError(
            "A report is made from a projection, a comparison or the folder of one, not from a "
            f"{type(result).__name__}."
        )
    write, is_ours = formats[file.suffix.lower()]
    check_folder(file.parent, [file.name], is_ours)
    outcomes = result._outcomes if isinstance(result, Result) else read_outcomes(result)  # noqa: SLF001
    document = compose(outcomes, region, lang)
    with staged_file(file) as staged:
        write(document, staged)
    return file


def compose(outcomes: Sequence[Outcome], region: str | None, lang: str) -> Document:
    """Put the sections in order."""
    key = find_any_place(outcomes[0], outcomes[0].focus if region is None else region)
    places = [place_of(replace(o, name=scenario_label(o, lang)), key, lang) for o in outcomes]
    place, *others = places
    if not place.people.central.iloc[0] >= 1:
        raise InputError(f"Nobody lives in {place.name} in {place.launch}: name another place.")
    name = place.outcome.name
    blocks: list[Block] = [
        *scenarios.opening(places),
        Heading(
            place.say("Main findings under “{name}”" if others else "Main findings", name=name)
        ),
        *(Text(each, "point") for each in [what_if.assumes(place)] if each and others),
        *population.findings(place),
        population.key_figures(place),
        Text(_how_to_read(places), "note"),
        *(scenarios.compared(places) if others else ()),
        *population.past_and_future(place, starts_page=not (others or place.is_village)),
        *population.components(place),
        *population.ages(place),
        *population.rural_and_urban(place),
        *(() if place.is_village else population.needs(place)),
        *maps.on_the_map(place),
        *basis.accuracy(place),
        *basis.assumptions(places),
    ]
    subtitle = place.say("Population projection, {launch} to {last}")
    scenario = place.say(
        "Scenarios compared: {names}" if others else "Scenario: {name}",
        name=name,
        names=", ".join(each.outcome.name for each in places),
    )
    made = place.say(
        "Made with regiopop {version}. Model {model}.",
        version=__version__,
        model=place.outcome.model_hash,
    )
    footer = f"{place.title} · {made.rstrip('.')}"
    return Document(place.title, f"{subtitle} · {scenario}", footer, lang, blocks).numbered()


def _how_to_read(places: Sequence[Place]) -> str:
    place = places[0]
    return joined(
        place.say(
            "Figures are those of the scenario “{name}” unless another is named.",
            name=place.outcome.name,
        )
        * (len(places) > 1),
        place.say(
            "The central projection follows the scenario's assumptions, with no random swings."
        ),
        place.say(
            "The 80% range holds eight in ten of {count} futures simulated with random swings.",
            count=format_number(place.paths, 0, place.lang),
        )
        * bool(place.paths),
        place.say(
            "Populations are at 1 January. Figures are rounded to what is known, so parts may not "
            "add up, nor percentages match them exactly."
        ),
    )

"""The map of a result's moves between regions."""

from matplotlib.figure import Figure

from regiopop.errors import InputError
from regiopop.geography.places import find_place
from regiopop.i18n.language import check_language, country_name, translate
from regiopop.outcome import Outcome, check_year
from regiopop.plotting import captions as words
from regiopop.plotting.flow_map import flow_map


def draw_flows(
    outcome: Outcome,
    region: str | None = None,
    *,
    year: int | None = None,
    title: str | None = None,
    lang: str = "en",
) -> Figure:
    """Map the largest moves between regions in one year, or those to and from one region."""
    check_language(lang)
    last = int(outcome.flows["year"][-1])
    year = last if year is None else check_year(outcome, year)
    if year > last:
        raise InputError(f"The projection ends on 1 January {year}: its last moves are of {last}.")
    place = find_place(outcome.territory, region)
    level, _, code = place.partition(":")
    if level == "group":
        raise InputError(f"Moves are between regions, and {region!r} is a group: name a region.")
    if level == "region":
        name = words.shown_name(outcome, place, lang)
        subject = translate("Moves to and from {place}, {year}", lang, place=name, year=year)
    else:
        regions = translate(outcome.territory.regions_label, lang).lower()
        subject = translate("Moves between {regions}, {year}", lang, regions=regions, year=year)
    details = [
        words.unit_text("people", lang),
        country_name(outcome.territory, lang),
        words.scenario_text([outcome], lang),
    ]
    return flow_map(
        outcome.territory,
        outcome.flows.sel(year=year).transpose("origin", "destination").to_pandas(),
        words.caption(outcome, subject if title is None else title, details, lang, is_map=True),
        focus=code if level == "region" else None,
        lang=lang,
    )

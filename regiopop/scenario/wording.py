"""A scenario's ``[[changes]]``, in plain words."""

import warnings

from regiopop.geography.places import find_place, place_name
from regiopop.geography.territory import Territory
from regiopop.i18n.language import decimals_needed, format_number, translate
from regiopop.model.model import AGES
from regiopop.scenario.keys import AT_ONCE, Change

_ADDED = {
    "immigration": "immigrants",
    "emigration": "emigrants",
    "arrivals": "arrivals from other regions",
    "departures": "departures for other regions",
}
#: What is multiplied, where its key does not say it.
_MULTIPLIED = {
    "departures": "rates of leaving for other regions",
    "area_moves": "rates of moving between rural and urban zones",
    "gdp_per_head": "GDP per head",
    "job_chance": "chance of a job",
}
_TARGETS = {
    "fertility": "{size} children per woman",
    "mortality": "a life expectancy of {size} years",
}
_SEXES = {"female": "women only", "male": "men only"}
_AREAS = {None: "in {places}", "rural": "in rural {places}", "urban": "in urban {places}"}


def change_in_words(change: Change, territory: Territory, lang: str = "en") -> str:
    """Say what one change assumes, in words that can follow "It assumes".

    For example: "300 more immigrants a year, aged 16-64, in rural Cuenca, from 2027 to 2050".
    """
    steps = sorted(change.sizes, key=lambda year: 0 if year == AT_ONCE else int(year))
    sizes = [
        _size(change, change.sizes[year], lang)
        + ("" if year == AT_ONCE else " " + translate("by {year}", lang, year=year))
        for year in steps
    ]
    parts = [f", {translate('then', lang)} ".join(sizes)]
    if change.sex:
        parts.append(translate(_SEXES[change.sex], lang))
    if change.ages:
        first, last = change.ages
        text = "aged {first}" if first == last else "aged {first}-{last}"
        text = "aged {first} and over" if last == AGES - 1 else text
        parts.append(translate(text, lang, first=first, last=last))
    parts.append(_where(change, territory, lang))
    if change.years:
        first, last = change.years
        text = "in {first}" if first == last else "from {first} to {last}"
        parts.append(translate(text, lang, first=first, last=last))
    if change.elasticity is not None:
        size = _number(change.elasticity, lang)
        parts.append(translate("with an elasticity of {size}", lang, size=size))
    return ", ".join(parts)


def _size(change: Change, size: float, lang: str) -> str:
    if change.target is not None:
        return translate(_TARGETS[change.what], lang, size=_number(size, lang))
    if change.add is not None:
        what = _ADDED[change.what]
        text = "{size} fewer {what} a year" if size < 0 else "{size} more {what} a year"
    else:
        what, size = _MULTIPLIED.get(change.what, change.what.replace("_", " ")), 100 * (size - 1)
        text = "{size}% lower {what}" if size < 0 else "{size}% higher {what}"
    return translate(text, lang, size=_number(abs(size), lang), what=translate(what, lang))


def _number(value: float, lang: str) -> str:
    return format_number(value, decimals_needed(round(value, 6)), lang)


def _where(change: Change, territory: Territory, lang: str) -> str:
    # Whoever ran the scenario was told then how its names were read.
    with warnings.catch_warnings(action="ignore"):
        places = [find_place(territory, label) for label in change.regions or [None]]
    *names, last = (place_name(territory, place, lang) for place in places)
    if names:
        last = translate("{first} and {second}", lang, first=", ".join(names), second=last)
    return translate(_AREAS[change.area], lang, places=last)

"""What a scenario assumes, in plain words."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from operator import attrgetter

from regiopop.geography.places import find_place, place_name
from regiopop.geography.territory import Territory
from regiopop.i18n.language import decimals_needed, format_number, translate
from regiopop.model.model import AGES
from regiopop.scenario.keys import AT_ONCE, Change, Scenario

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
#: The country's own figures, by the key that sets each.
NATIONAL = {
    "fertility.tfr": "{size} children per woman",
    "fertility.mean_age": "a mean age of mothers of {size}",
    "fertility.percentile": "fertility at percentile {size} of its range",
    "mortality.e0.female": "a life expectancy of {size} years for women",
    "mortality.e0.male": "a life expectancy of {size} years for men",
    "mortality.percentile": "life expectancy at percentile {size} of its range",
    "international.net": "net migration from abroad of {size} a year",
    "international.immigration": "{size} immigrants a year",
    "international.emigration": "{size} emigrants a year",
    "international.percentile": "net migration from abroad at percentile {size} of its range",
}
_TARGETS = {
    "fertility": NATIONAL["fertility.tfr"],
    "mortality": "a life expectancy of {size} years",
}
_SEXES = {"female": "women only", "male": "men only"}
_AREAS = {None: "in {places}", "rural": "in rural {places}", "urban": "in urban {places}"}

_Step = tuple[int | str, float]


def scenario_in_words(scenario: Scenario, territory: Territory, lang: str = "en") -> list[str]:
    """Say what each of a scenario's `NATIONAL` figures assumes, and then each of its changes."""
    phrases = []
    for key, text in NATIONAL.items():
        if (sizes := attrgetter(key)(scenario)) not in (None, {}):
            steps = _in_order(sizes if isinstance(sizes, dict) else {AT_ONCE: sizes})
            # The table of settings gives the steps between.
            ends = steps[:1] + steps[1:][-1:]
            phrases.append(_course(ends, partial(_level, text, lang), lang))
    return phrases + [change_in_words(change, territory, lang) for change in scenario.changes]


def change_in_words(change: Change, territory: Territory, lang: str = "en") -> str:
    """Say what one change assumes, in words that can follow "It assumes".

    For example: "300 more immigrants a year, aged 16-64, in rural Cuenca, from 2027 to 2050".
    """
    parts = [_course(_in_order(change.sizes), partial(_size, change, lang), lang)]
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
        parts.append(_level("with an elasticity of {size}", lang, change.elasticity))
    return ", ".join(parts)


def places_of(territory: Territory, regions: Sequence[str] | None) -> list[str]:
    """Label the places that a change names, which are the country if it names none."""
    # Whoever ran the scenario was told then how its names were read.
    with warnings.catch_warnings(action="ignore"):
        return [find_place(territory, label) for label in regions or (None,)]


def _in_order(sizes: Mapping[int | str, float]) -> list[_Step]:
    return sorted(sizes.items(), key=lambda step: 0 if step[0] == AT_ONCE else int(step[0]))


def _course(steps: Sequence[_Step], worded: Callable[[float], str], lang: str) -> str:
    return f", {translate('then', lang)} ".join(
        worded(size) + (" " + translate("by {year}", lang, year=year)) * (year != AT_ONCE)
        for year, size in steps
    )


def _level(text: str, lang: str, size: float) -> str:
    return translate(text, lang, size=_number(size, lang))


def _size(change: Change, lang: str, size: float) -> str:
    if change.target is not None:
        return _level(_TARGETS[change.what], lang, size)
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
    names = [place_name(territory, place, lang) for place in places_of(territory, change.regions)]
    return translate(_AREAS[change.area], lang, places=enumerated(names, lang))


def enumerated(items: Sequence[str], lang: str) -> str:
    """Join items as a sentence does.

    >>> enumerated(["Soria", "Teruel", "Cuenca"], "es")
    'Soria, Teruel y Cuenca'
    """
    *rest, last = items
    if not rest:
        return last
    return translate("{first} and {second}", lang, first=", ".join(rest), second=last)

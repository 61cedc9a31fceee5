"""The sentences on a scenario: what it assumes, its effect against the first, and why."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from regiopop.atlas.about import SETTINGS, settings_topic
from regiopop.i18n.language import NO_NUMBER, format_number
from regiopop.reporting.place import Place
from regiopop.reporting.rounding import span, step_for, written
from regiopop.reporting.sentences import assumed_split, joined, sign
from regiopop.results.effects import LEAST_PERCENT, events_sentence
from regiopop.scenario.keys import Change
from regiopop.scenario.wording import NATIONAL, places_of, scenario_in_words

_GAPS = {
    1: "Under “{other}”, the population of {place} in {last} is about {gap} higher than under "
    "“{first}”",
    -1: "Under “{other}”, the population of {place} in {last} is about {gap} lower than under "
    "“{first}”",
    0: "Under “{other}”, the population of {place} in {last} is much the same as under “{first}”",
}
_MOST_PARTS = 4


def assumes(place: Place) -> str:
    """Say what a scenario assumes beyond the Model's own course, if anything."""
    return _assumes(place, _phrases(place))


def departs(first: Place, other: Place) -> str:
    """Say what a scenario assumes that the first does not, and the reverse."""
    before, after = _phrases(first), _phrases(other)
    dropped = "; ".join(each for each in before if each not in after)
    worded = {first.say(SETTINGS[key]) for key in (*NATIONAL, "changes")}
    settings = [
        f"{label}: {value}."
        for label, usual, value in settings_topic([first.outcome, other.outcome], first.lang).rows
        if label not in worded and value not in (usual, NO_NUMBER, first.say("Follows its target"))
    ]
    names = {"first": first.outcome.name, "other": other.outcome.name}
    return joined(
        _assumes(other, [each for each in after if each not in before]),
        first.say("Unlike “{first}”, “{other}” does not assume {what}.", what=dropped, **names)
        * bool(dropped),
        first.say("“{other}” has these settings of its own.", **names) * bool(settings),
        *settings,
    )


def _phrases(place: Place) -> list[str]:
    return scenario_in_words(place.scenario, place.outcome.territory, place.lang)


def _assumes(place: Place, phrases: list[str]) -> str:
    text = "The scenario “{name}” assumes {what}."
    return place.say(text, name=place.outcome.name, what="; ".join(phrases)) * bool(phrases)


def effect(first: Place, other: Place) -> str:
    """Say what a scenario does to the last year's population, here and where it acts."""
    gap, details = _gap(first, other)
    sentence = first.say(
        _GAPS[way(first, other)],
        first=first.outcome.name,
        other=other.outcome.name,
        gap=written(abs(gap), step_of(gap), first.lang),
    )
    sentences = [f"{sentence}{details * bool(way(first, other))}."]
    for before, after in _parts(first, other):
        gap, details = _gap(before, after)
        signed = written(gap, step_of(gap), first.lang, signed=True)
        sentence = before.say("In {place}, the difference is about {gap}", gap=signed)
        sentences.append(f"{sentence}{details}.")
    return joined(*sentences)


def _gap(first: Place, other: Place) -> tuple[float, str]:
    """Give the last year's difference, and its percentage and range in brackets, if it has them."""
    gap, details = other.gap_from(first).iloc[-1], []
    if first.people.moves_in_percent:
        share = 100 * gap["central"] / max(first.people.central.iloc[-1], 1)
        details.append(
            first.say("{value}%", value=format_number(share, 1, first.lang, signed=True))
        )
    step = step_of(gap["central"])
    low, high = (written(gap[each], step, first.lang, signed=True) for each in ("p10", "p90"))
    if low != high:
        details.append(first.say("80% range: {range}", range=span(low, high, first.lang)))
    return gap["central"], f" ({'; '.join(details)})" * bool(details)


def why(first: Place, other: Place) -> str:
    """Trace the effect to births, deaths and moves, here or else where the scenario acts."""
    for before, after in [(first, other), *_parts(first, other)]:
        whole = [replace(each, area="all") for each in (before, after)]
        if before.is_municipal or not way(*whole):
            continue
        gap = whole[1].people.central.iloc[-1] - whole[0].people.central.iloc[-1]
        write = partial(written, step=step_of(gap), lang=first.lang)
        events = events_sentence(first.outcome, other.outcome, before.key, first.lang, write)
        knock_on = first.say(
            "It is not simply the number of people added or taken away, since they too move, have "
            "children and die."
        )
        is_added = any(change.add for change in _own_changes(first, other))
        return events and joined(events, knock_on * is_added, assumed_split(before))
    return ""


def step_of(gap: float) -> float:
    """Keep two digits of a difference, which is no surer than the scenario behind it."""
    return step_for(gap, abs(gap))


def way(first: Place, other: Place) -> int:
    """Give the sign of the last year's difference, or 0 if it is too small to report."""
    before, after = (each.people.central.iloc[-1] for each in (first, other))
    return sign(after - before, 1) if abs(after - before) >= before * LEAST_PERCENT / 100 else 0


def _own_changes(first: Place, other: Place) -> list[Change]:
    before, after = first.scenario.changes, other.scenario.changes
    return [each for each in (*after, *before) if (each in before) != (each in after)]


def _parts(first: Place, other: Place) -> list[tuple[Place, Place]]:
    """Pair the places and areas that the scenario acts on, and in which that shows."""
    pairs = []
    for key, area in dict.fromkeys(_acted_on(first, other)):
        before, after = (Place(each.outcome, key, first.lang, area) for each in (first, other))
        # Two scenarios may define rural in different ways.
        is_alike = math.isclose(*(e.people.central.iloc[0] for e in (before, after)), rel_tol=1e-6)
        if (key, area) != (first.key, "all") and is_alike and way(before, after):
            pairs.append((before, after))
    return pairs[:_MOST_PARTS]


def _acted_on(first: Place, other: Place) -> Iterator[tuple[str, str]]:
    """Yield the place's own areas that matter, then the places that the changes name."""
    changes = _own_changes(first, other)
    if len(first.areas) > 1:
        yield from ((first.key, change.area) for change in changes if change.area)
        if not way(first, other):
            yield first.key, "rural"
    for change in changes:
        for key in places_of(first.outcome.territory, change.regions) if change.regions else ():
            yield key, change.area or "all"

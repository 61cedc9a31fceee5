"""The sections on what the figures rest on: past errors, assumptions and sources."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd

from regiopop.accuracy import headline, is_variant, method_name, thirds_by_size, track_record
from regiopop.atlas.about import settings_topic
from regiopop.i18n.language import NO_NUMBER, credits_of, format_number
from regiopop.reporting import exhibits, municipal
from regiopop.reporting.document import Block, Heading, Table, Text
from regiopop.reporting.place import Place
from regiopop.reporting.rounding import step_for, written
from regiopop.reporting.sentences import joined

_THIRDS = {
    "small": "By population, {place} is in the smallest third of the {regions}.",
    "medium": "By population, {place} is in the middle third of the {regions}.",
    "large": "By population, {place} is in the largest third of the {regions}.",
}
#: The note on laws that a scenario cannot choose, which says nothing of this result.
_UNUSED_LAWS = "other_laws.lacking"
_TABLE_NUMBERS = re.compile(r"tabl[ae]s? \d")
_DRIVERS = ("tfr", "e0", "net_international_rate", "net_internal_rate")


def accuracy(place: Place) -> Iterator[Block]:
    """Say how far forecasts made in past years missed, for places of its size."""
    scores = place.outcome.scores
    yield Heading(place.say("How wrong such forecasts have been"))
    if place.is_municipal:
        yield from municipal.past_errors(place)
    if scores is None or not track_record(scores):
        yield Text(place.say("This model has not been tested against past years."))
    else:
        yield from _backtest(place, scores)
    yield Text(
        place.say(
            "Ranges come from the swings of the past, and leave out events with no precedent. "
            "Even a chance of 0% or 100% is no certainty. Small places and distant years are "
            "the least sure."
        )
        if place.paths
        else place.say(
            "No random futures were simulated, so there are no ranges. The figures are less "
            "certain than they look, above all for small places and distant years."
        )
    )


def _backtest(place: Place, scores: pd.DataFrame) -> Iterator[Block]:
    lang = place.lang
    scores, scope = _of_its_size(Place(place.outcome, place.host.key, lang), scores)
    errors = headline(scores).pivot_table("total_error", "method", "horizon", sort=False)
    errors, tested = errors[~is_variant(errors.index)], place.launch + int(scores["horizon"].max())
    method = place.say(
        "A backtest starts the method in past years and compares it with what then happened."
    )
    untested = place.say(
        "The years after {year} lie further ahead than the test reaches.", year=tested
    )
    error = errors.loc["regiopop"].iloc[-1]
    in_people = _in_people(place, error)
    yield Text(joined(method, scope))
    yield Text(joined(track_record(scores, lang), in_people, untested * (tested < place.last)))
    if place.is_municipal:
        return
    ahead = [
        place.say("After one year") if each == 1 else place.say("After {count} years", count=each)
        for each in errors.columns
    ]
    rows = [
        [method_name(name, lang), *(format_number(each, 1, lang) for each in row)]
        for name, row in errors.iterrows()
        # Only where it differs does the track record explain that row.
        if name != "regiopop-no-hindsight" or round(row.iloc[-1], 1) != round(error, 1)
    ]
    caption = place.say("Mean error in a region's population (%), beside simpler methods")
    yield Table(caption, [place.say("Method"), *ahead], rows)


def _of_its_size(place: Place, scores: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Keep the scores of a region's third by size, if there are such, and say whose they are."""
    if len(place.regions) == 1:
        people = place.outcome.population[0].sum(["area", "sex", "age"]).to_series()
        size = thirds_by_size(people)[place.regions.index[0]]
        own = scores[scores["size"] == size].assign(size="all")
        if track_record(own):
            third = place.say("These are the errors for that third.")
            return own, joined(place.say(_THIRDS[size]), third)
    every = place.say(
        "It has no score for {place} itself: these are the errors over all {regions}."
    )
    return scores, every


def _in_people(place: Place, error: float) -> str:
    if len(place.regions) > 1 or place.is_municipal:
        return ""
    people = place.people.central.iloc[0] * error / 100
    return place.say(
        "On the present population of {place}, {error}% is about {count} people.",
        error=format_number(error, 1, place.lang),
        count=written(people, step_for(people, people), place.lang),
    )


def assumptions(places: Sequence[Place]) -> Iterator[Block]:
    """Give the rates behind the projection, each scenario's settings, and the Model's sources."""
    place = places[0]
    yield Heading(place.say("Assumptions and sources"))
    yield Text(
        place.say(
            "The projection follows the cohort-component method: each year people grow older, "
            "and births, deaths and migrants are added or taken away, by region, sex and age. It "
            "shows what follows from its assumptions, and is not an official statistic."
        )
    )
    host = place.host
    drivers = _DRIVERS if "internal" in host.components else _DRIVERS[:-1]
    yield exhibits.years_table(host, host.say("Projected rates in {place}"), drivers)
    yield from _settings(places)
    yield from _sources(place)


def _settings(places: Sequence[Place]) -> Iterator[Table]:
    place = places[0]
    topic = settings_topic([each.outcome for each in places], place.lang)
    header = [place.say("Setting"), place.say("Value")]
    shared = [row[:2] for row in topic.rows if len(set(row[1:])) == 1]
    caption = place.say("Settings that all scenarios share" if places[1:] else "Settings")
    yield Table(caption, header, shared, labels=2)
    # Rows, since twelve scenarios would not fit side by side.
    own = [
        [each.outcome.name, label, values[index]]
        for index, each in enumerate(places)
        for label, *values in topic.rows
        if len(set(values)) > 1 and values[index] != NO_NUMBER
    ]
    if own:
        header = [place.say("Scenario"), *header]
        yield Table(place.say("Settings in which the scenarios differ"), header, own, labels=3)


def _sources(place: Place) -> Iterator[Block]:
    notes, lang = place.outcome.notes, place.lang
    if lacking := [note for note in notes if note.fallback and note.id != _UNUSED_LAWS]:
        header, rows = [place.say("Part"), place.say("Method")], [n.worded(lang) for n in lacking]
        yield Table(place.say("Where data were lacking"), header, [r[:2] for r in rows], labels=2)
        if lang != "en" and not all(note.is_translated() for note in lacking):
            yield Text(place.say("Some technical notes are in English."), "note")
    # Each office is named once, before its statistics. Their tables would fill a dozen lines.
    offices: dict[str, dict[str, None]] = defaultdict(dict)
    for note in notes:
        for source in filter(None, note.worded(lang).source.split("; ")):
            office, series, *_ = *source.split(", "), ""
            offices[office]["" if _TABLE_NUMBERS.match(series) else series] = None
    listed = [
        f"{office} ({named})" if (named := "; ".join(sorted(filter(None, series)))) else office
        for office, series in offices.items()
    ]
    boundaries, data = credits_of(place.outcome.territory, lang)
    data = place.say("Data: {source}", source="; ".join(listed)) if listed else data
    tables = place.say("The result's workbook and atlas name each table.") * bool(listed)
    if credited := [f"{each.rstrip('.')}." for each in (data, tables, boundaries) if each]:
        yield Text(joined(*credited), "note")

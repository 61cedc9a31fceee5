"""The sentences that state a place's figures. Each is chosen by the figures as they are written."""

import math
from collections.abc import Collection

import pandas as pd

from regiopop.reporting.place import Place
from regiopop.reporting.rounding import percent, rounded, step_for, written

_MOVES = {
    1: "{what} rises from {before} in {launch} to {after} in {last}",
    -1: "{what} falls from {before} in {launch} to {after} in {last}",
    0: "{what} is much the same in {last} as in {launch}, at {after}",
}
_SHARE_MOVES = {
    1: "{what} rises from {before}% in {launch} to {after}% in {last}",
    -1: "{what} falls from {before}% in {launch} to {after}% in {last}",
    0: "{what} is much the same in {last} as in {launch}, at {after}%",
}
#: What a sentence calls an indicator in an area.
_SUBJECTS = {
    ("population", "all"): "The projected population",
    ("population", "rural"): "The rural population",
    ("population", "urban"): "The urban population",
    ("urban_share", "all"): "The urban share of the population",
    ("share_65", "all"): "The share of people aged 65 and over",
    ("share_65", "rural"): "In rural areas, the share aged 65 and over",
    ("share_65", "urban"): "In urban areas, the share aged 65 and over",
    ("median_age", "all"): "The median age, in years,",
    ("dependency", "all"): "The number under 16 or over 64, for every 100 of working age,",
    ("school_age", "all"): "The population of school age, 3 to 17,",
    ("working_age", "all"): "The population of working age, 16 to 64,",
    ("labour_force", "all"): "The labour force",
    ("households", "all"): "The number of households",
    ("population_80", "all"): "The population aged 80 and over",
}
_ENDS = {
    1: "In the central projection, its population grows to {after} by {last} ({change}).",
    -1: "In the central projection, its population falls to {after} by {last} ({change}).",
    0: "In the central projection, its population is much the same in {last}, at {after}.",
}
_PAST = {
    1: "From {first} to {launch}, the population of {place} grew by {change}, from {before}.",
    -1: "From {first} to {launch}, the population of {place} fell by {change}, from {before}.",
    0: "The population of {place} was much the same in {launch} as in {first}.",
}
_NATURAL = {
    1: "In an average year of the projection, births exceed deaths by about {count}.",
    -1: "In an average year of the projection, deaths exceed births by about {count}.",
    0: "In an average year of the projection, births and deaths nearly balance.",
}
_MIGRATION = {
    1: "Migration adds about {count} a year",
    -1: "Migration takes away about {count} a year",
    0: "Migration in and out nearly balances",
}
#: By the signs of migration and of the whole change, where migration opposes natural change.
_OUTWEIGHS = {
    (1, 1): "{migration}, which more than makes up for that.",
    (1, -1): "{migration}, which does not make up for that.",
    (-1, 1): "{migration}, which is less than that gain.",
    (-1, -1): "{migration}, which is more than that gain.",
}
_ONE_AREA = {
    "rural": "The whole population of {place} counts as rural.",
    "urban": "The whole population of {place} counts as urban.",
}
_LEAST_TURN = 0.01


def joined(*sentences: str) -> str:
    """Make a paragraph of the sentences that have something to say."""
    return " ".join(filter(None, sentences))


def sign(value: float, step: float) -> int:
    """Give the sign of a figure as it is written."""
    value = rounded(value, step)
    return int(value > 0) - int(value < 0)


def movement(place: Place, indicator: str, area: str = "all", *, ranged: bool = True) -> str:
    """Say how an indicator moves from the launch to the last year, if both have a figure."""
    if not place.has(indicator):
        return ""
    own = place.trajectory(indicator, area)
    if own.central.iloc[[0, -1]].isna().any():
        return ""
    what = place.marked(place.say(_SUBJECTS[indicator, area]), indicator)
    before, after = (own.text(year, bare=True) for year in (place.launch, place.last))
    details = []
    if own.direction and own.moves_in_percent:
        details.append(percent(own.change(), place.lang))
    if ranged and own.has_range:
        details.append(place.say("80% range: {range}", range=own.range_text(place.last)))
    moves = _SHARE_MOVES if own.indicator.unit == "%" else _MOVES
    sentence = place.say(moves[own.direction], what=what, before=before, after=after)
    return f"{sentence} ({'; '.join(details)})." if details else f"{sentence}."


def outlook(place: Place) -> str:
    """Say how many people there are, and how many there come to be."""
    people = place.people
    return joined(
        place.say(
            "On 1 January {launch}, {place} had a population of {count}."
            if people.is_counted
            else "On 1 January {launch}, {place} had an estimated population of {count}.",
            count=people.text(place.launch),
        ),
        place.say(
            _ENDS[people.direction],
            after=people.text(place.last),
            change=people.change_text(),
        ),
    )


def doubt(place: Place) -> str:
    """Say how far the random paths spread, and how many of them lose people."""
    if not place.paths:
        return place.say("Uncertainty was not simulated, so these figures have no ranges.")
    low, high = (place.people.text(place.last, each) for each in ("p10", "p90"))
    if low == high:  # There is one path, or the last year was observed.
        return ""
    chance = place.trajectory("chance_of_decline").central[place.last]
    if chance in {0, 100}:
        ending = (
            "All of the simulated futures end with fewer people than in {launch}."
            if chance
            else "None of the simulated futures ends with fewer people than in {launch}."
        )
    elif 1 <= chance <= 99:
        ending = "The chance of having fewer people than in {launch} is about {chance}."
    else:
        ending = (
            "The chance of having fewer people than in {launch} is under 1%."
            if chance < 1
            else "The chance of having fewer people than in {launch} is over 99%."
        )
    return joined(
        place.say(
            "In eight of ten simulated futures, the population of {last} lies between {low} and "
            "{high}.",
            low=low,
            high=high,
        ),
        place.say(ending, chance=rough_chance(chance, place.lang)),
    )


def rough_chance(chance: float, lang: str) -> str:
    """Write a chance to five points, or to one near certainty."""
    return percent(rounded(chance, 5 if 5 <= chance <= 95 else 1), lang, signed=False)


def turning(place: Place) -> str:
    """Name a peak or a trough that stands clear of both ends."""
    people, found = place.people, []
    turns = {
        1: (people.central.idxmax(), "It peaks around {year}, at {count}."),
        -1: (people.central.idxmin(), "It is lowest around {year}, at {count}."),
    }
    for way, (year, text) in turns.items():
        if all(
            people.compare(end, year) == way
            and not math.isclose(people.central[end], people.central[year], rel_tol=_LEAST_TURN)
            for end in (place.launch, place.last)
        ):
            found.append(place.say(text, year=year, count=people.text(year)))
    return joined(*found)


def past(place: Place) -> str:
    """Say how the population moved up to the launch, if that is known."""
    people = place.past()
    if len(people) < 2 or not people.iloc[0] >= 1:
        return ""
    before, change = people.iloc[0], 100 * (people.iloc[-1] / people.iloc[0] - 1)
    return place.say(
        _PAST[sign(change, 1)],
        first=people.index[0],
        before=written(before, step_for(before), place.lang),
        change=percent(abs(change), place.lang, signed=False),
    )


def one_area(place: Place, areas: Collection[str]) -> str:
    """Say which of rural and urban holds everybody, if the Model has the two."""
    return joined(*(place.say(_ONE_AREA[area]) for area in areas if area in _ONE_AREA))


def causes(place: Place, yearly: pd.Series, step: float) -> str:
    """Set natural change against migration, from the `yearly` mean of each signed component."""
    natural = yearly["births"] + yearly["deaths"]
    moved = yearly.sum() - natural
    counts = [written(abs(each), step, place.lang) for each in (natural, moved)]
    of_nature, of_moves, of_both = (sign(x, step) for x in (natural, moved, natural + moved))
    migration = place.say(_MIGRATION[of_moves], count=counts[1])
    is_opposed = of_nature == -of_moves != 0 and of_both and counts[0] != counts[1]
    return joined(
        place.say(_NATURAL[of_nature], count=counts[0]),
        place.say(_OUTWEIGHS[of_moves, of_both], migration=migration)
        if is_opposed
        else f"{migration}.",
        assumed_split(place),
    )


def assumed_split(place: Place) -> str:
    """Warn of a split between births, deaths and moves that rests on no data."""
    warning = place.say("Deaths are assumed for want of data, and so is this split.")
    return warning * place.is_assumed("natural_rate")

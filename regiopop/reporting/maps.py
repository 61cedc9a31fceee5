"""The section that sets a place among its neighbours."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from regiopop.geography.distance import haversine_km
from regiopop.geography.places import find_place
from regiopop.i18n.language import format_number
from regiopop.plotting.projection_maps import draw_map
from regiopop.reporting import municipal
from regiopop.reporting.document import Block, Heading, Picture, Text
from regiopop.reporting.place import Place
from regiopop.reporting.rounding import percent, percent_change
from regiopop.reporting.sentences import joined
from regiopop.results.naming import any_place_name

_MOST_NAMED = 70  # with more regions, names would hide the map
_AROUND = 20
_HEIGHT = 150  # mm


def on_the_map(place: Place) -> Iterator[Block]:
    """Set a place against a wider one, and show the change within it or around it."""
    outcome, lang = place.outcome, place.lang
    country = Place(outcome, find_place(outcome.territory), lang)
    wider = Place(outcome, place.host.key, lang) if place.is_municipal else country
    if len(country.regions) > 1:
        frame = place if len(place.regions) > 1 and not place.is_municipal else country
        people = outcome.indicators.sel(indicator="population", area="all", statistic="central")
        people = people.sel(place=[f"region:{code}" for code in frame.regions.index])
        spread = _spread(frame, pd.DataFrame(people.to_pandas()), place.regions_word)
        yield Heading(place.say("On the map"))
        yield Text(joined(_against(place, wider), spread))
        yield _of_regions(place, frame)
    if len(place.municipalities) > 1:
        yield Heading(place.say("Municipalities"))
        yield Text(_spread(place, municipal.people_of(place), place.say("municipalities")))
        yield municipal.largest(place)


def _of_regions(place: Place, frame: Place) -> Picture:
    every, codes = place.outcome.territory.regions, frame.regions.index
    caption = frame.say("Population change in the {regions} of {place}, {launch} to {last}")
    if len(codes) > _MOST_NAMED and len(place.regions) == 1:
        codes = _nearest(every, place.regions.index[0])
        caption = place.say("Population change in {place} and around it, {launch} to {last}")
    is_part = len(codes) < len(every)
    draw = partial(
        draw_map, [place.outcome], title="", lang=place.lang, locator=is_part,
        region=[f"region:{code}" for code in codes] if is_part else None,
        labels="names" if len(codes) <= _MOST_NAMED else None,
    )  # fmt: skip
    return Picture.drawn(caption, _HEIGHT, draw)


def _nearest(table: pd.DataFrame, code: str) -> pd.Index:
    """List a place and those whose centres are closest to it."""
    distances = haversine_km(table["lat"], table["lon"], *table.loc[code, ["lat", "lon"]])
    return table.index[np.argsort(distances, kind="stable")[:_AROUND]]


def _against(place: Place, wider: Place) -> str:
    if place.key == wider.key:
        return ""
    return place.say(
        "From {launch} to {last}, the population changes by {own} in {place}, and by {other} in "
        "{wider} as a whole.",
        own=percent(place.people.change(), place.lang),
        other=percent(wider.people.change(), place.lang),
        wider=wider.name,
    )


def _spread(frame: Place, people: pd.DataFrame, parts: str) -> str:
    """Count the parts that shrink, and name the extremes. `people` is by year and label."""
    change = pd.Series(percent_change(people.iloc[0], people.iloc[-1]), people.columns).dropna()
    if len(change) < 2:
        return ""
    counts = [format_number(each, 0, frame.lang) for each in ((change < 0).sum(), len(change))]
    low, high = (
        frame.say(
            "{change} in {place}",
            change=percent(change[key], frame.lang),
            place=any_place_name(frame.outcome, key, frame.lang),
        )
        for key in (change.idxmin(), change.idxmax())
    )
    return joined(
        frame.say(
            "Number of {parts} of {place} that lose people by {last}: {count} of {all}.",
            parts=parts,
            count=counts[0],
            all=counts[1],
        ),
        frame.say("Among them all, the change runs from {low} to {high}.", low=low, high=high),
    )

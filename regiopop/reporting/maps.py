"""The section that sets a place among its neighbours."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from regiopop.geography.distance import haversine_km
from regiopop.geography.places import find_place
from regiopop.i18n.language import format_number
from regiopop.municipalities.outcome import LEVEL
from regiopop.naming import any_place_name
from regiopop.plotting.map_labels import MOST_LABELS
from regiopop.plotting.projection_maps import draw_map
from regiopop.reporting import municipal
from regiopop.reporting.document import Block, Heading, Picture, Text
from regiopop.reporting.place import Place
from regiopop.reporting.rounding import percent, percent_change
from regiopop.reporting.sentences import joined

_AROUND = 20
_HEIGHT = 150  # mm
_WITHIN = "Population change in the {regions} of {place}, {launch} to {last}"
_BESIDE = "Population change in {place} and around it, {launch} to {last}"


def on_the_map(place: Place) -> Iterator[Block]:
    """Set a place against a wider one, and map the change within it or around it."""
    country = Place(place.outcome, find_place(place.outcome.territory), place.lang)
    wider = Place(place.outcome, place.host.key, place.lang) if place.is_municipal else country
    heading, against = Heading(place.say("On the map")), _against(place, wider)
    parts = place.say("municipalities")
    if len(place.municipalities) > 1:
        caption = place.say(_WITHIN, regions=parts)
        yield heading
        yield Text(joined(against, _spread(place, municipal.people_of(place), parts)))
        yield _map(place, caption, LEVEL, [place.key], len(place.municipalities))
        yield municipal.largest(place)
    elif place.is_municipal and len(wider.municipalities) > 1:
        near = _nearest(wider.municipalities, place.municipalities.index[0])
        yield heading
        yield Text(joined(against, _spread(wider, municipal.people_of(wider), parts)))
        yield _map(place, place.say(_BESIDE), LEVEL, [f"{LEVEL}:{c}" for c in near], len(near))
    elif len(country.regions) > 1:
        frame = place if len(place.regions) > 1 else country
        keys = [f"region:{code}" for code in frame.regions.index]
        people = place.outcome.indicators.sel(
            indicator="population", place=keys, area="all", statistic="central"
        )
        spread = _spread(frame, pd.DataFrame(people.to_pandas()), place.regions_word)
        yield heading
        yield Text(joined(against, spread))
        if len(keys) > 3 * _AROUND and frame is not place:
            near = _nearest(country.regions, place.regions.index[0])
            yield _map(
                place, place.say(_BESIDE), "region", [f"region:{c}" for c in near], len(near)
            )
        else:
            yield _map(place, frame.say(_WITHIN), "region", [frame.key], len(keys))


def _map(place: Place, caption: str, level: str, extent: list[str], count: int) -> Picture:
    """Map the `count` places of a level that lie in those of `extent`."""
    is_part = extent != [find_place(place.outcome.territory)]
    draw = partial(
        draw_map, [place.outcome], level=level, region=extent if is_part else None, title="",
        locator=is_part, labels="names" if count <= MOST_LABELS else None, lang=place.lang,
    )  # fmt: skip
    return Picture.drawn(caption, _HEIGHT, draw)


def _nearest(table: pd.DataFrame, code: str) -> pd.Index:
    """List a place and those whose centres are closest to it."""
    distances = haversine_km(table["lat"], table["lon"], *table.loc[code, ["lat", "lon"]])
    return table.index[np.argsort(distances, kind="stable")[:_AROUND]]


def _against(place: Place, wider: Place) -> str:
    if place.key == wider.key or not place.people.moves_in_percent:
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
            "By {last}, the population falls in {count} of the {all} {parts} of {place}.",
            parts=parts,
            count=counts[0],
            all=counts[1],
        ),
        frame.say("Among them all, the change runs from {low} to {high}.", low=low, high=high),
    )

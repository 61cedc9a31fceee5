"""The section that sets a place among its neighbours."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from regiopop.geography.distance import haversine_km
from regiopop.geography.places import find_place
from regiopop.i18n.language import format_number
from regiopop.plotting.projection_maps import draw_map
from regiopop.reporting.document import Block, Heading, Picture, Text
from regiopop.reporting.place import Place
from regiopop.reporting.rounding import percent
from regiopop.reporting.sentences import joined

_MOST_NAMED = 70  # with more regions, names would hide the map
_AROUND = 20
_HEIGHT = 150  # mm


def on_the_map(place: Place) -> Iterator[Block]:
    """Map the change of the regions within a place, or around it."""
    territory = place.outcome.territory
    if len(territory.regions) == 1:
        return
    country = place.other(find_place(territory))
    frame = place if len(place.regions) > 1 else country
    change = place.outcome.indicators.sel(
        indicator="change", year=place.last, area="all", statistic="central"
    ).to_series()
    shown = [f"region:{code}" for code in frame.regions.index]
    yield Heading(place.say("On the map"))
    yield Text(joined(_against(place, country), _spread(frame, change[shown], place.regions_word)))
    caption = frame.say("Population change in the {regions} of {place}, {launch} to {last}")
    if frame is country and len(shown) > _MOST_NAMED and place.level != "country":
        shown = [f"region:{code}" for code in _nearest(territory.regions, place.regions.index[0])]
        caption = place.say("Population change in {place} and around it, {launch} to {last}")
    is_part = len(shown) < len(territory.regions)
    draw = partial(
        draw_map, [place.outcome], title="", lang=place.lang, region=shown if is_part else None,
        locator=is_part, labels="names" if len(shown) <= _MOST_NAMED else None,
    )  # fmt: skip
    yield Picture.drawn(caption, _HEIGHT, draw)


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
        own=percent(place.people.change, place.lang),
        other=percent(wider.people.change, place.lang),
        wider=wider.name,
    )


def _spread(frame: Place, change: pd.Series, parts: str) -> str:
    """Count the parts that lose people, and name the two extremes of their `change`, by label."""
    if len(change := change.dropna()) < 2:
        return ""
    counts = [format_number(each, 0, frame.lang) for each in ((change < 0).sum(), len(change))]
    low, high = (
        f"{percent(change[key], frame.lang)} ({frame.other(key).name})"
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

"""A municipality or a group of them, and what a report says of municipalities alone."""

from collections.abc import Iterator
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from regiopop.accuracy import HEADLINE_HORIZONS
from regiopop.geography.places import find_place
from regiopop.i18n.language import format_number, natural_name
from regiopop.indicators.catalogue import Indicator
from regiopop.municipalities.outcome import LEVEL, LIMITS, MunicipalOutcome
from regiopop.municipalities.paths import spreads
from regiopop.naming import municipal, require_municipalities
from regiopop.outcome import Outcome
from regiopop.plotting.captions import VILLAGE
from regiopop.reporting.document import Table, Text
from regiopop.reporting.place import Place
from regiopop.reporting.rounding import percent
from regiopop.reporting.sentences import joined, one_area, rough_chance

_MOST_LISTED = 10


class MunicipalPlace(Place):
    """It has people by sex and age, but no observed past, no areas and no components."""

    is_municipal = True

    @property
    def catalogue(self) -> dict[str, Indicator]:
        """The indicators that municipalities have."""
        return self._own.catalogue

    @cached_property
    def municipalities(self) -> pd.DataFrame:
        """The rows of its members."""
        return self._own.table.loc[self._own.members(self.key)]

    @property
    def regions(self) -> pd.DataFrame:
        """The regions in which it has a municipality."""
        return self.outcome.territory.regions.loc[sorted(set(self.municipalities["region"]))]

    @property
    def areas(self) -> list[str]:
        """None, since a municipality is wholly rural or wholly urban."""
        return []

    @cached_property
    def host(self) -> Place:
        """The smallest place or area that holds it and has births, deaths and moves."""
        groups, areas = set(self.regions["group"]), set(self.municipalities["area"])
        key = find_place(self.outcome.territory)
        if len(self.regions) == 1:
            key = f"region:{self.regions.index[0]}"
        elif len(groups) == 1 and groups != {""}:
            key = f"group:{groups.pop()}"
        whole = Place(self.outcome, key, self.lang)
        is_narrower = len(areas) == 1 and len(whole.areas) > 1
        return Place(self.outcome, key, self.lang, areas.pop()) if is_narrower else whole

    @cached_property
    def is_all_villages(self) -> bool:
        """Whether each of its municipalities is a village."""
        return bool(people_of(self).loc[self.launch].max().round() < VILLAGE)

    def has(self, indicator: str) -> bool:
        """Withhold the children of villages, of whom the method gives too many."""
        is_children = indicator.startswith(("school_age", "children_"))
        return super().has(indicator) and not (is_children and self.is_all_villages)

    def past(self, area: str = "all") -> pd.Series:  # noqa: ARG002
        """Give nothing: a result keeps no municipality's past."""
        return pd.Series(dtype=float)

    def gap_from(self, first: Place) -> pd.DataFrame:
        """Join up the paired ranges of the few years that are simulated."""
        gaps = (self.people.central - first.people.central).to_frame()
        if not self.paths:
            return gaps.assign(p10=np.nan, p90=np.nan)
        paired = self.simulated - cast("MunicipalPlace", first).simulated
        low, high = (paired.quantile(level, axis=1) for level in (0.1, 0.9))
        return gaps.assign(p10=low, p90=high).interpolate()

    @cached_property
    def simulated(self) -> pd.DataFrame:
        """Its people by year and random path, in a few years only, since each takes time."""
        paths, seed = self.outcome.paths, self.outcome.scenario["seed"]
        zones, years = paths.to_numpy().reshape(*paths.shape[:2], -1), self.years(most=7)
        return pd.DataFrame([self._own.paths(self.key, year, zones, seed) for year in years], years)

    @property
    def _own(self) -> MunicipalOutcome:
        return require_municipalities(self.outcome)

    def _indicator(self, name: str, area: str) -> xr.DataArray:  # noqa: ARG002
        return self._own.indicators([self.key], [name]).isel(indicator=0, place=0)

    def _pyramids(self) -> xr.DataArray:
        return self._own.pyramids([self.key]).isel(place=0)


def place_of(outcome: Outcome, key: str, lang: str) -> Place:
    """Give a place of any level."""
    return (Place if municipal(outcome, key) is None else MunicipalPlace)(outcome, key, lang)


def smallness(place: Place) -> str:
    """Give the chance of falling under the next round size, and warn of a village's figures."""
    people = round(place.people.central.iloc[0])
    below = [(limit, name) for name, limit in LIMITS.items() if limit <= people and place.has(name)]
    falls = ""
    if below and 1 <= (chance := place.trajectory(max(below)[1]).central[place.last]) <= 99:
        falls = place.say(
            "The chance of a population under {limit} in {last} is about {chance}.",
            limit=format_number(max(below)[0], 0, place.lang),
            chance=rough_chance(chance, place.lang),
        )
    warning = place.say(
        "Little can be known of so small a place: a few households decide its future, so the "
        "central figures are only a rough guide."
    )
    return joined(falls, warning * place.is_village)


def areas(place: Place) -> str:
    """Say whether it is rural or urban, or how much of it is rural."""
    kinds = place.municipalities["area"]
    if len(set(kinds)) == 1:
        return one_area(place, set(kinds))
    people = people_of(place).loc[[place.launch, place.last]]
    before, after = (
        100 * people.loc[:, (kinds == "rural").to_numpy()].sum(axis=1) / people.sum(axis=1)
    )
    return place.say(
        "The municipalities that count as rural ({count} of {all}) hold {before} of the population "
        "in {launch}, and {after} in {last}.",
        count=format_number((kinds == "rural").sum(), 0, place.lang),
        all=format_number(len(kinds), 0, place.lang),
        before=percent(before, place.lang, signed=False),
        after=percent(after, place.lang, signed=False),
    )


def people_of(place: Place) -> pd.DataFrame:
    """Give the central run of a place's municipalities, by year and label."""
    keys = [f"{LEVEL}:{code}" for code in place.municipalities.index]
    figures = require_municipalities(place.outcome).indicators(keys, ["population"])
    return pd.DataFrame(figures.sel(indicator="population", statistic="central").to_pandas())


def largest(place: Place) -> Table:
    """Tabulate a place's municipalities, or the largest of them."""
    people = people_of(place).loc[place.launch]
    header = [place.say("Municipality"), str(place.launch), str(place.last), place.say("Change")]
    header += [place.say("80% range in {last}")] * bool(place.paths)
    rows = []
    for key in people.nlargest(_MOST_LISTED).index:
        each = MunicipalPlace(place.outcome, key, place.lang)
        name = (
            each.name
            if len(place.regions) > 1
            else natural_name(each.municipalities["name"].iloc[0])
        )
        own = each.people
        cells = [own.text(place.launch), own.text(place.last), own.change_text()]
        rows.append([name, *cells, own.range_text(place.last)][: len(header)])
    caption = place.say(
        "Population of the largest municipalities"
        if len(people) > _MOST_LISTED
        else "Population of each municipality"
    )
    return Table(caption, header, rows)


def past_errors(place: Place) -> Iterator[Text]:
    """Say how far the shares of municipalities of this size have strayed, and how they are made."""
    notes = [note for note in place.outcome.notes if note.id.startswith("municipal")]
    if any(note.id == "municipalities.fitted" for note in notes):
        errors = require_municipalities(place.outcome).errors
        size = people_of(place).loc[place.launch].median()
        (spread,) = 100 * spreads(errors, np.array([size]))
        near, far = HEADLINE_HORIZONS
        measured = place.say(
            "A municipality is projected as a share of its zone. Judging by past errors, four in "
            "five of those of about {size} people stay within {first} of their projected share "
            "after {near} years, and within {second} after {far}.",
            size=format_number(float(f"{size:.2g}"), 0, place.lang),
            first=percent(spread * near**errors.exponent, place.lang, signed=False),
            second=percent(spread * far**errors.exponent, place.lang, signed=False),
            near=near,
            far=far,
        )
        typical = place.say(
            "That is the size of the median municipality of {place}. In their sum, the errors "
            "partly cancel."
        )
        yield Text(
            joined(
                measured,
                typical * (len(place.municipalities) > 1),
                place.say("The error of the whole region comes on top of that."),
                place.say("The ranges by age have not been tested.") * bool(place.paths),
            )
        )
    worded = [note.worded(place.lang) for note in notes if not note.fallback]
    yield from (Text(f"{each.part}. {each.method}", "note") for each in worded)

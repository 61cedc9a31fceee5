"""One place under one scenario: all that a report asks of a result."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import pandas as pd
import xarray as xr

from regiopop.geography.places import regions_in, total_in
from regiopop.i18n.language import name_with_unit, spanish, translate
from regiopop.indicators.catalogue import Indicator
from regiopop.municipalities.projecting import SIZE
from regiopop.naming import any_place_name
from regiopop.outcome import Outcome, check_year, launch_year
from regiopop.plotting.captions import VILLAGE, in_area
from regiopop.reporting.rounding import Trajectory
from regiopop.results.effects import paired_range
from regiopop.scenario.keys import Scenario

_SOMEBODY = 0.5
_AREAS = {"rural": "the rural areas of {place}", "urban": "the urban areas of {place}"}


@dataclass(frozen=True, eq=False)
class Place:
    """The place whose ``"level:code"`` is `key`, or one `area` of it, for a reader of `lang`."""

    outcome: Outcome
    key: str
    lang: str
    area: str = "all"
    is_municipal: ClassVar[bool] = False

    @property
    def title(self) -> str:
        """Its name, as it stands alone."""
        return any_place_name(self.outcome, self.key, self.lang)

    @cached_property
    def name(self) -> str:
        """As a sentence should give it."""
        if self.is_municipal and self.key.startswith(f"{SIZE}:"):
            return translate("the class “{name}”", self.lang, name=self.title)
        if self.area == "all":
            return self.title
        return translate(_AREAS[self.area], self.lang, place=self.title)

    @cached_property
    def launch(self) -> int:
        """The first year."""
        return launch_year(self.outcome)

    @cached_property
    def last(self) -> int:
        """The last year."""
        return check_year(self.outcome)

    @cached_property
    def scenario(self) -> Scenario:
        """The part of its scenario that sets births, deaths and moves by number."""
        keys = {"fertility", "mortality", "international", "changes"}
        return Scenario(**{k: v for k, v in self.outcome.scenario.items() if k in keys})

    @property
    def is_village(self) -> bool:
        """Whether it has too few people for a trend in any age group."""
        return self.is_municipal and round(self.people.central.iloc[0]) < VILLAGE

    @property
    def paths(self) -> int:
        """How many random paths there are."""
        return self.outcome.paths.sizes["path"]

    @property
    def regions(self) -> pd.DataFrame:
        """The rows of the territory's regions that it covers."""
        return self.outcome.territory.regions[regions_in(self.outcome.territory, self.key)]

    @cached_property
    def municipalities(self) -> pd.DataFrame:
        """The rows of its municipalities; none if the result has regions alone."""
        own = self.outcome.municipalities
        return own.table[own.table["region"].isin(self.regions.index)] if own else pd.DataFrame()

    @cached_property
    def host(self) -> "Place":
        """The place whose births, deaths and moves stand for its own."""
        return self

    @property
    def catalogue(self) -> dict[str, Indicator]:
        """The indicators that places of its level have."""
        return self.outcome.catalogue

    @property
    def regions_word(self) -> str:
        """What the country calls its regions, if that can be said in the reader's language."""
        label = self.outcome.territory.regions_label
        is_sayable = self.lang == "en" or label in spanish()
        return translate(label if is_sayable else "Regions", self.lang).lower()

    @cached_property
    def people(self) -> Trajectory:
        """Its population."""
        return self.trajectory("population")

    @property
    def areas(self) -> list[str]:
        """Those of ``rural`` and ``urban`` in which somebody lives in some year."""
        areas = self.outcome.indicators["area"].to_numpy().tolist()[1:]
        return [a for a in areas if self.trajectory("population", a).central.max() >= _SOMEBODY]

    @cached_property
    def components(self) -> pd.DataFrame:
        """What births, deaths and each kind of migration add, by year."""
        each = self.outcome.components
        parts = {
            "births": each["births"],
            "deaths": -each["deaths"],
            "abroad": each["immigrants"] - each["emigrants"],
        }
        if self.area != "all" or len(self.regions) < len(self.outcome.territory.regions):
            parts["internal"] = each["arrivals"] - each["departures"]
        if self.area != "all":
            parts["areas"] = each["area_gain"]
        return pd.DataFrame(
            {name: self._total(part, self.area).to_series() for name, part in parts.items()}
        )

    def say(self, text: str, /, **fields: object) -> str:
        """Translate `text`, and fill its fields: these, and place, launch, last and regions."""
        own = {"place": self.name, "launch": self.launch, "last": self.last}
        own["regions"] = self.regions_word
        return translate(text, self.lang, **own | fields)

    def notes(self, prefix: str) -> list[str]:
        """Word the result's notes whose id starts with `prefix`."""
        chosen = (note for note in self.outcome.notes if note.id.startswith(prefix))
        return [note.worded(self.lang).method for note in chosen]

    def years(self, most: int) -> list[int]:
        """Choose the first year, the last, and round ones between them: `most` in all."""
        between = range(self.launch + 1, self.last)
        choices = ([y for y in between if y % gap == 0] for gap in (1, 5, 10, 20, 25, 50, 100))
        middle = next((each for each in choices if len(each) <= most - 2), [])
        return [self.launch, *middle, self.last]

    def has(self, indicator: str) -> bool:
        """Tell whether the result has figures of an indicator for this place."""
        is_listed = indicator in self.catalogue
        return is_listed and bool(self.trajectory(indicator).central.notna().any())

    def is_assumed(self, indicator: str) -> bool:
        """Tell whether an indicator rests on an assumption in place of data."""
        return indicator in self.catalogue and self.catalogue[indicator].assumed

    def marked(self, words: str, indicator: str) -> str:
        """Add to words about an indicator that it is assumed, if it is."""
        return self.say("{label} (assumed)", label=words) if self.is_assumed(indicator) else words

    def label(self, indicator: str, area: str = "all") -> str:
        """Head an indicator's row, with its unit unless it counts people."""
        described = self.catalogue[indicator]
        unit = "" if described.unit == "people" else described.unit
        return in_area(name_with_unit(described.label, unit, self.lang), area, self.lang)

    def trajectory(self, indicator: str, area: str = "all") -> Trajectory:
        """Give an indicator's figures, for the whole of the place or for one area."""
        figures = self._indicator(indicator, self.area if area == "all" else area)
        table = figures.transpose("year", "statistic").to_pandas()
        is_counted = (indicator, area) == ("population", "all") and not self.is_municipal
        return Trajectory(self.catalogue[indicator], table, self.lang, is_counted)

    def past(self, area: str = "all") -> pd.Series:
        """Give the population of the years up to the launch, where it is known."""
        return self._total(self.outcome.history, area).to_series().dropna()

    def gap_from(self, first: "Place") -> pd.DataFrame:
        """Give its people less those under the `first` scenario, with the paired 80% range."""
        paired = paired_range(first.outcome, self.outcome, self.key, self.area)
        return paired.assign(central=self.people.central - first.people.central)

    def pyramid(self, year: int, statistic: str = "central") -> pd.DataFrame:
        """Give its people in five-year groups, with a column for each sex."""
        people = self._pyramids().sel(year=year, statistic=statistic)
        return people.transpose("age_start", "sex").to_pandas()

    def _indicator(self, name: str, area: str) -> xr.DataArray:
        return self.outcome.indicators.sel(indicator=name, place=self.key, area=area)

    def _pyramids(self) -> xr.DataArray:
        return self.outcome.pyramids.sel(place=self.key, area=self.area)

    def _total(self, zones: xr.DataArray, area: str) -> xr.DataArray:
        return total_in(self.outcome.territory, zones, self.key, area)

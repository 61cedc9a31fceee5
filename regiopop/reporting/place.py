"""One place under one scenario: all that a report asks of a result."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import pandas as pd
import xarray as xr

from regiopop.geography.places import place_name, regions_in, total_in
from regiopop.i18n.language import name_with_unit, spanish, translate
from regiopop.outcome import Outcome, check_year, launch_year
from regiopop.plotting.captions import in_area
from regiopop.reporting.rounding import Trajectory
from regiopop.results.effects import paired_range

_SOMEBODY = 0.5


@dataclass(frozen=True, eq=False)
class Place:
    """The place labelled `key`, as ``"level:code"``, for a reader of `lang`."""

    outcome: Outcome
    key: str
    lang: str

    @cached_property
    def name(self) -> str:
        """As a sentence should give it."""
        return place_name(self.outcome.territory, self.key, self.lang)

    @property
    def level(self) -> str:
        """``country``, ``group`` or ``region``."""
        return self.key.partition(":")[0]

    @cached_property
    def launch(self) -> int:
        """The first year."""
        return launch_year(self.outcome)

    @cached_property
    def last(self) -> int:
        """The last year."""
        return check_year(self.outcome)

    @property
    def paths(self) -> int:
        """How many random paths there are."""
        return self.outcome.paths.sizes["path"]

    @property
    def regions(self) -> pd.DataFrame:
        """The rows of the territory's regions that it covers."""
        return self.outcome.territory.regions[regions_in(self.outcome.territory, self.key)]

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

    @cached_property
    def areas(self) -> list[str]:
        """Those of ``rural`` and ``urban`` in which somebody lives in some year."""
        areas = self.outcome.indicators["area"].to_numpy().tolist()[1:]
        return [a for a in areas if self.trajectory("population", a).central.max() >= _SOMEBODY]

    @cached_property
    def components(self) -> pd.DataFrame:
        """What ``births``, ``deaths``, moves ``abroad`` and ``internal`` ones add, by year."""
        each = self.outcome.components
        parts = {
            "births": each["births"],
            "deaths": -each["deaths"],
            "abroad": each["immigrants"] - each["emigrants"],
        }
        if len(self.regions) < len(self.outcome.territory.regions):
            parts["internal"] = each["arrivals"] - each["departures"]
        return pd.DataFrame({name: self.total(part).to_series() for name, part in parts.items()})

    def say(self, text: str, /, **fields: object) -> str:
        """Translate `text`, and fill its fields: these, and place, launch, last and regions."""
        own = {"place": self.name, "launch": self.launch, "last": self.last}
        own["regions"] = self.regions_word
        return translate(text, self.lang, **own | fields)

    def other(self, key: str) -> Self:
        """Give another place of the same result."""
        return replace(self, key=key)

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
        is_listed = indicator in self.outcome.catalogue
        return is_listed and bool(self.trajectory(indicator).central.notna().any())

    def is_assumed(self, indicator: str) -> bool:
        """Tell whether an indicator rests on an assumption in place of data."""
        return indicator in self.outcome.catalogue and self.outcome.catalogue[indicator].assumed

    def marked(self, words: str, indicator: str) -> str:
        """Add to words about an indicator that it is assumed, if it is."""
        return self.say("{label} (assumed)", label=words) if self.is_assumed(indicator) else words

    def label(self, indicator: str, area: str = "all") -> str:
        """Head an indicator's row, with its unit unless it counts people."""
        described = self.outcome.catalogue[indicator]
        unit = "" if described.unit == "people" else described.unit
        return in_area(name_with_unit(described.label, unit, self.lang), area, self.lang)

    def trajectory(self, indicator: str, area: str = "all") -> Trajectory:
        """Give an indicator's figures."""
        figures = self.outcome.indicators.sel(indicator=indicator, place=self.key, area=area)
        table = figures.transpose("year", "statistic").to_pandas()
        is_counted = (indicator, area) == ("population", "all")
        return Trajectory(self.outcome.catalogue[indicator], table, self.lang, is_counted)

    def past(self, area: str = "all") -> pd.Series:
        """Give the population of the years up to the launch, where it is known."""
        return self.total(self.outcome.history, area).to_series().dropna()

    def gap_from(self, first: "Place", area: str = "all") -> pd.DataFrame:
        """Give its people less those under the `first` scenario, with the paired 80% range."""
        before, after = (each.trajectory("population", area).central for each in (first, self))
        return paired_range(first.outcome, self.outcome, self.key, area).assign(
            central=after - before
        )

    def pyramid(self, year: int, statistic: str = "central") -> pd.DataFrame:
        """Give its people in five-year groups, with a column for each sex."""
        chosen = {"year": year, "place": self.key, "area": "all", "statistic": statistic}
        return self.outcome.pyramids.sel(chosen).transpose("age_start", "sex").to_pandas()

    def total(self, zones: xr.DataArray, area: str = "all") -> xr.DataArray:
        """Add up a count by region and area."""
        return total_in(self.outcome.territory, zones, self.key, area)

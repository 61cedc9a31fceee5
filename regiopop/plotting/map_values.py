"""The figures of a result that a map shows: by scenario, area, year and place."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import pandas as pd

from regiopop.errors import InputError, listed, several, unknown
from regiopop.geography.places import find_place, total_in
from regiopop.indicators.catalogue import Indicator
from regiopop.outcome import Outcome, check_area, check_indicator, check_year, launch_year
from regiopop.plotting.legend import difference_of
from regiopop.plotting.map_layout import places_shown

#: Years by codes, for each scenario's name and area.
Tables = dict[tuple[str, str], pd.DataFrame]
_OF_POPULATION = {"population", "density", "change"}


class Selection:
    """What a user asked to see, checked. With `difference`, later scenarios less the first.

    Attributes
    ----------
    year, area
        The one that all panels share; None and ``all`` if they differ.
    places, codes
        The labels of the places that were named, and the codes of those to be coloured.
    """

    def __init__(
        self,
        outcomes: Sequence[Outcome],
        year: object,
        area: object,
        level: str,
        region: object,
        *,
        difference: bool,
    ) -> None:
        if difference and len(outcomes) < 2:
            raise InputError("A difference needs two scenarios: map what `regiopop compare` wrote.")
        territory, levels = outcomes[0].territory, outcomes[0].indicators["level"].to_numpy()
        if level == "group" and level not in levels:
            raise InputError(f"{territory.name} has no groups of regions: use level region.")
        drawn = [each for each in ("country", "group", "region") if each in levels]
        if level not in drawn:
            raise unknown("level", level, drawn)
        self.outcomes, self.difference, self._level = outcomes, difference, level
        shortest = min(outcomes, key=lambda outcome: outcome.population.sizes["year"])
        self._years = [check_year(shortest, each) for each in several(year, "year")]
        areas = [check_area(outcomes[0], each) for each in several(area, "area")]
        self._panels = list(product(outcomes[1:] if difference else outcomes, areas))
        self.year = self._years[0] if len(self._years) == 1 else None
        self.area = areas[0] if len(areas) == 1 else "all"
        self.places = [find_place(territory, each) for each in several(region, "region")]
        self.codes = places_shown(territory, region, level)

    def tables(self, indicator: str) -> tuple[Indicator, Tables]:
        """Describe an indicator, and give its central values in all years and places."""
        for outcome in self.outcomes:
            if indicator == "chance_of_decline":
                _check_paths(outcome, "The chance of decline")
            check_indicator(outcome, indicator)
        tables = {}
        for outcome, area in self._panels:
            table = self._read(outcome, indicator, area)
            if self.difference:
                first = self._read(self.outcomes[0], indicator, area)
                table = table.sub(first).loc[table.index.intersection(first.index)]
            tables[outcome.name, area] = table
        described = self.outcomes[0].catalogue[indicator]
        return difference_of(described) if self.difference else described, tables

    def counts(self, indicator: str) -> tuple[Indicator, Tables]:
        """Give `tables` of what adds up over places. Change is then in people, not in percent."""
        catalogue = self.outcomes[0].catalogue
        if indicator == "change":
            _, people = self.tables("population")
            described = replace(catalogue["change"], unit="people", decimals=0)
            return described, {key: table - table.iloc[0] for key, table in people.items()}
        counts = [n for n, i in catalogue.items() if i.kind == "count" or i.unit == "people a year"]
        if check_indicator(self.outcomes[0], indicator) not in counts:
            raise InputError(
                f"Symbols show counts, and {indicator} is not one. Use the kind map, or one of: "
                f"{listed(['change', *counts], 20)}."
            )
        return self.tables(indicator)

    def shown(self, indicator: Indicator, tables: Tables) -> pd.DataFrame:
        """Keep the chosen places, with a column for each scenario, area and chosen year."""
        shown = self._columns(tables)
        if indicator.kind != "year" and shown.isna().all(axis=None):
            raise InputError(
                f"{indicator.name} has no value in any region: try another year or area."
            )
        return shown

    def gaps_are_empty(self, shown: pd.DataFrame) -> bool:
        """Tell whether values are missing only where nobody lives, as in a city's rural area."""
        people = {(o.name, area): self._read(o, "population", area) for o, area in self._panels}
        return bool(((self._columns(people) == 0) | shown.notna()).all(axis=None))

    def uncertain(self, indicator: str) -> pd.DataFrame:
        """Mark, as in `shown`, where the 80% prediction interval includes no change.

        No change is zero for what has a sign, and otherwise the value of the launch year.
        """
        marks = {}
        for outcome, area in self._panels:
            _check_paths(outcome, "The 80% range")
            if self.difference:
                low, high = self._paired_interval(outcome, indicator, area)
            else:
                low, high = self._interval_of_change(outcome, indicator, area)
            # An interval of no width, such as the launch year's, leaves no doubt.
            marks[outcome.name, area] = (low <= 0) & (high >= 0) & (low < high)
        return self._columns(marks)

    def _interval_of_change(
        self, outcome: Outcome, indicator: str, area: str
    ) -> list[pd.DataFrame]:
        name = "change" if indicator == "chance_of_decline" else indicator
        kind = outcome.catalogue[name].kind
        ends = [self._read(outcome, name, area, statistic) for statistic in ("p10", "p90")]
        if kind in {"flag", "year"} or ends[0].isna().all(axis=None):
            raise InputError(f"{indicator} has no 80% range to hatch by: leave hatch out.")
        if kind == "signed":
            return ends
        start = self._read(outcome, name, area).loc[launch_year(outcome)]
        return [(end - start).mul(end.index > launch_year(outcome), axis=0) for end in ends]

    def _paired_interval(self, outcome: Outcome, indicator: str, area: str) -> list[pd.DataFrame]:
        """Take the difference path by path, since both scenarios had the same random numbers."""
        if indicator not in _OF_POPULATION:
            raise InputError(
                "Only the population is kept for each random path, so a difference is hatched "
                "only for population, change and density."
            )
        gaps = (outcome.paths - self.outcomes[0].paths).sel(year=self._years)
        totals = {
            code: total_in(outcome.territory, gaps, f"{self._level}:{code}", area)
            for code in self.codes
        }
        return [
            pd.DataFrame({code: t.quantile(q, "path").to_series() for code, t in totals.items()})
            for q in (0.1, 0.9)
        ]

    def _columns(self, tables: Tables) -> pd.DataFrame:
        columns = {(*key, year): t.loc[year] for key, t in tables.items() for year in self._years}
        return pd.DataFrame(columns).loc[self.codes]

    def _read(
        self, outcome: Outcome, indicator: str, area: str, statistic: str = "central"
    ) -> pd.DataFrame:
        data = outcome.indicators.sel(indicator=indicator, area=area, statistic=statistic)
        chosen = data.isel(place=data["level"].to_numpy() == self._level).transpose("year", "place")
        return chosen.to_pandas().set_axis(chosen["code"].to_numpy(), axis=1).astype(float)


def _check_paths(outcome: Outcome, what: str) -> None:
    if not outcome.paths.sizes["path"]:
        raise InputError(
            f"{what} is counted over random paths, and this result has none. "
            "Project again with paths, such as --paths 1000."
        )

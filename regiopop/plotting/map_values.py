"""The figures of a result that a map shows: by scenario, area, year and place."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import pandas as pd

from regiopop.errors import InputError, listed, several, unknown
from regiopop.geography.places import find_place, regions_in, total_in
from regiopop.indicators.catalogue import Indicator
from regiopop.municipalities.outcome import LEVEL, LIMITS, MunicipalOutcome
from regiopop.naming import ASK_FOR_THEM, group_label, municipal
from regiopop.outcome import Outcome, check_area, check_year, launch_year
from regiopop.plotting.legend import difference_of
from regiopop.plotting.map_layout import NO_GROUP, Layout, lay_out_part, places_shown
from regiopop.plotting.municipal_layout import lay_out_municipalities, with_other_areas_blank

#: Years by codes, for each scenario's name and area.
Tables = dict[tuple[str, str], pd.DataFrame]
_OF_POPULATION = {"population", "density", "change"}
_BLANKS = {"rural": "Urban land", "urban": "Rural land"}


def label_of(outcome: Outcome, name: object) -> str:
    """Label a region or a group by any name, and keep the label of a municipality or its group."""
    return str(name) if municipal(outcome, name) else find_place(outcome.territory, name)


def described_in(catalogue: dict[str, Indicator], name: object, *, is_municipal: bool) -> Indicator:
    """Describe an indicator, or refuse one that such places lack."""
    if not isinstance(name, str) or name not in catalogue:
        raise unknown(
            "indicator for municipalities:" if is_municipal else "indicator", name, catalogue
        )
    return catalogue[name]


class Selection:
    """What a user asked to see, checked. With `difference`, later scenarios less the first.

    Attributes
    ----------
    year, area
        The one that all panels share; None and ``all`` if they differ.
    places, codes
        The labels of the places that were named, and the codes of those to be coloured.
    level
        As asked, but that of municipalities where the default cannot show a place that was named.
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
        self.places = [label_of(outcomes[0], each) for each in several(region, "region")]
        own = outcomes[0].municipalities
        is_local = any(municipal(outcomes[0], each) for each in self.places)
        level = LEVEL if is_local and level == "region" else level
        if level not in (known := dict.fromkeys([*levels, *(own.levels if own else ())])):
            error = unknown("level", level, known)
            raise error if own else InputError(f"{error} {ASK_FOR_THEM}")
        if is_local and level in levels:
            raise InputError(f"The level {level} is made of whole regions: use level {LEVEL}.")
        self.outcomes, self.difference, self.level = outcomes, difference, level
        self._own = None if level in levels else own
        shortest = min(outcomes, key=lambda outcome: outcome.population.sizes["year"])
        self._years = [check_year(shortest, each) for each in several(year, "year")]
        areas = [check_area(outcomes[0], each) for each in several(area, "area")]
        self._panels = list(product(outcomes[1:] if difference else outcomes, areas))
        self.year = self._years[0] if len(self._years) == 1 else None
        self.area = areas[0] if len(areas) == 1 else "all"
        self.areas = areas
        if self._own is None:
            self.codes = places_shown(territory, self.places, level)
            return
        if len(areas) > 1 or (areas != ["all"] and level != LEVEL):
            raise InputError(
                "A municipality is wholly rural or wholly urban. Map one area at level "
                f"{LEVEL}, and a grouping with area 'all'."
            )
        self._in_view, self._members = self._municipalities(self._own)
        self.codes = pd.Index(self._members.unique())

    def _municipalities(self, own: MunicipalOutcome) -> tuple[pd.Index, pd.Series]:
        """List those in view, and give those to be coloured the code of their place."""
        table, territory = own.table, self.outcomes[0].territory
        is_named = pd.Series(data=False, index=table.index)
        for place in self.places:
            if municipal(self.outcomes[0], place):
                is_named[own.members(place)] = True
            else:
                regions = territory.regions.index[regions_in(territory, place)]
                is_named |= table["region"].isin(regions)
        codes = table.index.to_series() if self.level == LEVEL else own.groupings[self.level]
        is_shown = codes.isin(codes[is_named & (codes != "")])
        if self.area != "all":
            is_shown &= table["area"] == self.area
        if not is_shown.any():
            raise InputError(f"No place of level {self.level} lies in that region and area.")
        # A group's figure is that of all of it, so one that crosses the border is drawn whole.
        if (is_shown & ~is_named).sum() > is_named.sum():
            raise InputError(
                f"The groups of {self.level} reach far beyond that region: map them for the "
                f"country, or use level {LEVEL}."
            )
        return table.index[is_named | is_shown], codes[is_shown]

    def layout(self, lang: str, *, locator: bool) -> Layout:
        """Lay out what is shown. With municipalities, a map of one area colours only its land."""
        territory, own = self.outcomes[0].territory, self.outcomes[0].municipalities
        if self._own is None:
            layout = lay_out_part(territory, self.places, self.level, locator=locator)
            if own is None or self.areas == ["all"] or layout.blanks:
                return layout
            areas = [area for _, area in self._panels for _ in self._years]
            return with_other_areas_blank(layout, own.table, areas, _BLANKS)
        table, members = self._own.table, self._members
        names = self._own.places["name"][self.level + ":" + members].to_numpy()
        if self.level != LEVEL:
            labels = {name: group_label(self.level, name, lang) for name in set(names)}
            names = [labels[name] for name in names]
        people = self._own.population[0, table.index.get_indexer(members.index), 0]
        places = pd.DataFrame({"code": members, "name": names, "people": people})
        blank = _BLANKS.get(self.area, NO_GROUP)
        return lay_out_municipalities(
            territory, table, self._in_view, places, locator=locator, blank=blank
        )

    @property
    def is_municipal(self) -> bool:
        """Whether the places are municipalities or groups of them."""
        return self._own is not None

    def catalogue(self, outcome: Outcome) -> dict[str, Indicator]:
        """Give the indicators that the places of this level have."""
        own = outcome.municipalities
        return own.catalogue if own and self.is_municipal else outcome.catalogue

    def _described(self, outcome: Outcome, name: str) -> Indicator:
        return described_in(self.catalogue(outcome), name, is_municipal=self.is_municipal)

    def tables(self, indicator: str) -> tuple[Indicator, Tables]:
        """Describe an indicator, and give its central values in all years and places."""
        for outcome in self.outcomes:
            if indicator == "chance_of_decline":
                _check_paths(outcome, "The chance of decline")
            elif self.is_municipal and indicator in LIMITS:
                _check_paths(outcome, "That chance")
            self._described(outcome, indicator)
        tables = {}
        for outcome, area in self._panels:
            table = self._read(outcome, indicator, area)
            if self.difference:
                first = self._read(self.outcomes[0], indicator, area)
                table = table.sub(first).loc[table.index.intersection(first.index)]
            tables[outcome.name, area] = table
        described = self._described(self.outcomes[0], indicator)
        return difference_of(described) if self.difference else described, tables

    def counts(self, indicator: str) -> tuple[Indicator, Tables]:
        """Give `tables` of what adds up over places. Change is then in people, not in percent."""
        catalogue = self.catalogue(self.outcomes[0])
        if indicator == "change":
            _, people = self.tables("population")
            described = replace(catalogue["change"], unit="people", decimals=0)
            return described, {key: table - table.iloc[0] for key, table in people.items()}
        counts = [n for n, i in catalogue.items() if i.kind == "count" or i.unit == "people a year"]
        if self._described(self.outcomes[0], indicator).name not in counts:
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
        if shown.notna().all(axis=None):
            return True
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
        kind = self._described(outcome, name).kind
        ends = [self._read(outcome, name, area, statistic) for statistic in ("p10", "p90")]
        if kind in {"flag", "year"} or ends[0].isna().all(axis=None):
            raise InputError(f"{indicator} has no 80% range to hatch by: leave hatch out.")
        if kind == "signed":
            return ends
        start = self._read(outcome, name, area).loc[launch_year(outcome)]
        return [(end - start).mul(end.index > launch_year(outcome), axis=0) for end in ends]

    def _paired_interval(self, outcome: Outcome, indicator: str, area: str) -> list[pd.DataFrame]:
        """Take the difference path by path, since both scenarios had the same random numbers."""
        if self.is_municipal:
            raise InputError("A difference is hatched for regions and their groups alone.")
        if indicator not in _OF_POPULATION:
            raise InputError(
                "Only the population is kept for each random path, so a difference is hatched "
                "only for population, change and density."
            )
        gaps = (outcome.paths - self.outcomes[0].paths).sel(year=self._years)
        totals = {
            code: total_in(outcome.territory, gaps, f"{self.level}:{code}", area)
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
        if (own := outcome.municipalities) and self.is_municipal:
            data = own.indicators(own.at_level(self.level), [indicator])
            data = data.sel(indicator=indicator, statistic=statistic)
        else:
            data = outcome.indicators.sel(indicator=indicator, area=area, statistic=statistic)
        chosen = data.isel(place=data["level"].to_numpy() == self.level).transpose("year", "place")
        return chosen.to_pandas().set_axis(chosen["code"].to_numpy(), axis=1).astype(float)


def _check_paths(outcome: Outcome, what: str) -> None:
    if not outcome.paths.sizes["path"]:
        raise InputError(
            f"{what} is counted over random paths, and this result has none. "
            "Project again with paths, such as --paths 1000."
        )

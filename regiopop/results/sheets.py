"""What the workbook's sheets hold, in the reader's language."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from regiopop import __version__
from regiopop.atlas.about import settings_topic, source_topics
from regiopop.i18n.language import country_name, format_number, scenario_name, translate
from regiopop.indicators.catalogue import CATALOGUE, Indicator
from regiopop.outcome import Outcome
from regiopop.plotting.accuracy import MEASURES, METHODS, headline, track_record
from regiopop.results.tables import SIGNS, milestones

AREA_LABELS = {"all": "All", "rural": "Rural", "urban": "Urban"}
COMPONENT_LABELS = {
    "births": "Births",
    "deaths": "Deaths",
    "immigrants": "Immigrants",
    "emigrants": "Emigrants",
    "arrivals": "Arrivals from other regions",
    "departures": "Departures to other regions",
    "area_gain": "Net moves from the region's other area",
}
_THEN_AND_NOW = ("urban_share", "share_65", "median_age", "density")
_DRIVERS = ("tfr", "e0_female", "e0_male", "net_international_rate", "natural_rate")
_WHOLE = "#,##0"


class Number(NamedTuple):
    """A cell with its spreadsheet format. The bound of a range is set paler."""

    value: float
    format: str
    is_bound: bool = False


Row = list[str | Number]


@dataclass(frozen=True)
class Sheet:
    """A titled table, under at most two lines of remarks."""

    name: str
    title: str
    remarks: list[str]
    header: list[str]
    rows: list[Row]
    frozen_columns: int = 0
    is_prose: bool = False


class _Column(NamedTuple):
    indicator: str
    year: int
    statistic: str = "central"


def sheets_of(outcome: Outcome, lang: str) -> list[Sheet]:
    """Give the sheets that have something to say, the most wanted first."""
    book = _Book(outcome, lang)
    sheets = [
        book.summary(translate("Summary", lang), ["all"]),
        book.summary(translate("Rural and urban", lang), book.areas[1:]),
        book.planning(),
        book.population(),
        book.components(),
        book.drivers(),
        book.assumptions(),
        book.accuracy(),
        book.sources(),
    ]
    return [sheet for sheet in sheets if sheet.rows]


def _format(indicator: Indicator) -> str:
    if indicator.kind == "year":
        return "0"
    digits = _WHOLE + ("." + "0" * indicator.decimals if indicator.decimals else "")
    return f"+{digits};-{digits};{digits}" if indicator.kind == "signed" else digits


class _Book:
    def __init__(self, outcome: Outcome, lang: str) -> None:
        self.outcome, self.lang = outcome, lang
        data = outcome.indicators
        self.values = data.to_numpy()
        self.names, self.years, self.areas, self.statistics = (
            data[axis].to_numpy().tolist() for axis in ("indicator", "year", "area", "statistic")
        )
        self.has_paths = outcome.paths.sizes["path"] > 0
        self.country = country_name(outcome.territory, lang)
        levels, codes, names = (data[key].to_numpy().tolist() for key in ("level", "code", "name"))
        territory = outcome.territory
        labels = {
            "country": "Country",
            "group": territory.groups_label,
            "region": territory.regions_label,
        }
        self.places = [
            [translate(labels[level], lang), code, self.country if level == "country" else name]
            for level, code, name in zip(levels, codes, names, strict=True)
        ]
        self.place_header = [translate(text, lang) for text in ("Level", "Code", "Name", "Area")]

    def summary(self, name: str, areas: list[str]) -> Sheet:
        first, last = self.years[0], self.years[-1]
        columns = [_Column("population", first), *self._with_range("population", last)]
        columns += [_Column("change", last), _Column("chance_of_decline", last)]
        shown = _THEN_AND_NOW if areas == ["all"] else _THEN_AND_NOW[1:]
        columns += [_Column(each, year) for each in shown for year in (first, last)]
        columns += [_Column("sparse_since", last), _Column("very_sparse_since", last)]
        columns = [column for column in columns if column.indicator in self.names]
        header = [self._heading(column) for column in columns]
        rows: list[Row] = [
            [*labels, *self._numbers(columns, at)] for labels, at in self._zones(areas)
        ]
        return self._sheet(name, [*self.place_header, *header], rows, self._range_remark(), 4)

    def planning(self) -> Sheet:
        catalogue, years = self.outcome.catalogue, milestones(self.outcome)
        names = [n for n, each in catalogue.items() if each.kind == "count" or n not in CATALOGUE]
        columns = {name: self._course(name, years) for name in names}
        rows: list[Row] = [
            [
                *labels,
                translate(catalogue[name].label, self.lang),
                *self._numbers(columns[name], at),
            ]
            for labels, at in self._zones(self.areas)
            for name in names
        ]
        header = [*self.place_header, translate("Indicator", self.lang)]
        header += [self._when(column) for column in columns["population"]]
        held = translate(
            "Rates of work by age are held as at launch. So is household size, unless households "
            "were given by age.",
            self.lang,
        )
        remark = f"{self._range_remark()} {held if 'households' in names else ''}".strip()
        return self._sheet(translate("Planning", self.lang), header, rows, remark, 5)

    def population(self) -> Sheet:
        columns = [_Column("population", year) for year in self.years]
        rows: list[Row] = [
            [*labels, *self._numbers(columns, at)] for labels, at in self._zones(self.areas)
        ]
        header = [*self.place_header, *map(str, self.years)]
        remark = translate("The central projection, on 1 January.", self.lang)
        return self._sheet(translate("Population", self.lang), header, rows, remark, 4)

    def components(self) -> Sheet:
        parts, territory = self.outcome.components, self.outcome.territory
        names = [name for name in SIGNS if name != "area_gain" or len(self.areas) > 1]
        stacked = [
            parts["start"][0],
            *(parts[name].sum("year") for name in names),
            parts["end"][-1],
        ]
        zones = np.stack(stacked, axis=-1)
        if len(self.areas) > 1:
            zones = np.concatenate([zones.sum(axis=1, keepdims=True), zones], axis=1)
        members = {"group": territory.regions["group"], "region": territory.regions.index}
        levels = self.outcome.indicators["level"].to_numpy()
        rows: list[Row] = []
        for labels, (place, area) in self._zones(self.areas):
            inside = members[levels[place]] == labels[1] if place else slice(None)
            totals = zones[inside, area].sum(axis=0)
            rows.append([*labels, *(Number(total, _WHOLE) for total in totals.tolist())])
        first, last = (self._heading(_Column("population", self.years[end])) for end in (0, -1))
        header = [first, *(translate(COMPONENT_LABELS[name], self.lang) for name in names), last]
        remark = translate("The central projection, summed over all its years.", self.lang)
        name = translate("Components of change", self.lang)
        return self._sheet(name, [*self.place_header, *header], rows, remark, 4)

    def drivers(self) -> Sheet:
        years = milestones(self.outcome)
        rows: list[Row] = [
            [self._label(name), *self._numbers(self._course(name, years), (0, 0))]
            for name in _DRIVERS
            if name in self.names
        ]
        header = [self._when(column) for column in self._course("tfr", years)]
        header.insert(0, translate("Indicator", self.lang))
        return self._sheet(
            translate("National course", self.lang), header, rows, self._range_remark(), 1
        )

    def assumptions(self) -> Sheet:
        topic = settings_topic([self.outcome], self.lang)
        made = translate(
            "Made with regiopop {version}. Model {model}.",
            self.lang,
            version=__version__,
            model=self.outcome.model_hash,
        )
        return self._sheet(topic.title, list(topic.header), [list(row) for row in topic.rows], made)

    def accuracy(self) -> Sheet:
        scores = self.outcome.scores
        table = pd.DataFrame() if scores is None else headline(scores)
        rows: list[Row] = [
            [
                translate(METHODS.get(method, method), self.lang),
                Number(horizon, "0"),
                *(Number(value, "0.00") for value in values),
            ]
            for (horizon, method), values in table.iterrows()
        ]
        header = ["Method", "Years ahead", *(MEASURES[name] for name in table)]
        header = [translate(text, self.lang) for text in header]
        name = translate("Accuracy", self.lang)
        return self._sheet(name, header, rows, track_record(scores, self.lang), 1)

    def sources(self) -> Sheet:
        lacking, usual = source_topics(self.outcome, self.lang)
        rows: list[Row] = [
            [*row, translate(answer, self.lang)]
            for topic, answer in ((lacking, "Yes"), (usual, "No"))
            for row in topic.rows
        ]
        header = [*usual.header, lacking.title]
        return self._sheet(usual.title, header, rows, ". ".join(usual.paragraphs))

    def _sheet(
        self, name: str, header: list[str], rows: list[Row], remark: str, frozen_columns: int = 0
    ) -> Sheet:
        """Title a sheet. One with no column of labels to freeze is prose, and wraps."""
        first, last = self.years[0], self.years[-1]
        subject = translate(
            "{country}: projected population, {first} to {last}",
            self.lang,
            country=self.country,
            first=first,
            last=last,
        )
        called = scenario_name(self.outcome.name, self.lang)
        scenario = translate("Scenario: {name}", self.lang, name=called)
        remarks = [f"{subject}. {scenario}", remark]
        return Sheet(name, name, remarks, header, rows, frozen_columns, not frozen_columns)

    def _zones(self, areas: list[str]) -> list[tuple[list[str], tuple[int, int]]]:
        """Give the labels and the position of each place's areas that anyone ever lives in."""
        people = self.values[self.names.index("population"), ..., 0].sum(axis=0)
        return [
            ([*labels, translate(AREA_LABELS[area], self.lang)], (place, self.areas.index(area)))
            for place, labels in enumerate(self.places)
            for area in areas
            if people[place, self.areas.index(area)] > 0
        ]

    def _with_range(self, indicator: str, year: int) -> list[_Column]:
        statistics = ("central", "p10", "p90") if self.has_paths else ("central",)
        return [_Column(indicator, year, statistic) for statistic in statistics]

    def _course(self, indicator: str, years: list[int]) -> list[_Column]:
        later = [column for year in years[1:] for column in self._with_range(indicator, year)]
        return [_Column(indicator, years[0]), *later]

    def _numbers(self, columns: list[_Column], at: tuple[int, int]) -> list[Number]:
        values = self.values[:, :, *at]
        return [
            Number(
                values.item(
                    self.names.index(indicator),
                    year - self.years[0],
                    self.statistics.index(statistic),
                ),
                _format(self.outcome.catalogue[indicator]),
                statistic != "central",
            )
            for indicator, year, statistic in columns
        ]

    def _label(self, name: str) -> str:
        indicator = self.outcome.catalogue[name]
        label = translate(indicator.label, self.lang)
        is_plain = indicator.unit in {"", "people"}
        return label if is_plain else f"{label} ({translate(indicator.unit, self.lang)})"

    def _when(self, column: _Column) -> str:
        if column.statistic == "p10":
            return translate("{year}, low", self.lang, year=column.year)
        if column.statistic == "p90":
            return translate("{year}, high", self.lang, year=column.year)
        return str(column.year)

    def _heading(self, column: _Column) -> str:
        if self.outcome.catalogue[column.indicator].kind == "year":
            return self._label(column.indicator)
        return f"{self._label(column.indicator)}\n{self._when(column)}"

    def _range_remark(self) -> str:
        if not self.has_paths:
            return translate("Uncertainty was not simulated", self.lang) + "."
        return translate(
            "Low to high is the 80% range of {count} simulated futures. Ranges do not add up.",
            self.lang,
            count=format_number(self.outcome.paths.sizes["path"], 0, self.lang),
        )

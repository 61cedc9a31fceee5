"""``summary.xlsx``: what its sheets hold, in the reader's language."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from regiopop import __version__
from regiopop.accuracy import MEASURES, headline, method_name, track_record
from regiopop.atlas.about import settings_topic, source_topics
from regiopop.atlas.data import by_place
from regiopop.geography.places import place_name
from regiopop.i18n.language import (
    country_name,
    format_number,
    name_with_unit,
    translate,
)
from regiopop.indicators.catalogue import YIELDING, Indicator
from regiopop.municipalities.outcome import LEVEL
from regiopop.outcome import Outcome, check_year
from regiopop.plotting.captions import (
    AREA_LABELS,
    projection_title,
    quoted_label,
    scenario_label,
    scenario_text,
)
from regiopop.results.differences import findings, side_by_side
from regiopop.results.effects import EFFECTS, effect_on
from regiopop.results.tables import SIGNS, places_table
from regiopop.results.workbook import Row, Sheet, Style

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

#: The heading and the spreadsheet format of each figure of `side_by_side`.
FIGURES = {
    "population": ("Population", "#,##0"),
    "rural_population": ("Rural population", "#,##0"),
    "urban_share": ("Urban share (%)", "0.0"),
    "rural_to_urban": ("Net rural-to-urban moves, yearly mean", "#,##0"),
    "share_65": ("Aged 65 and over (%)", "0.0"),
    "rural_share_65": ("Aged 65 and over in rural zones (%)", "0.0"),
}


class _Column(NamedTuple):
    indicator: str
    year: int
    statistic: str = "central"


class _Zone(NamedTuple):
    """A row's labels, and the positions of its place and its area."""

    labels: list[str]
    place: int
    area: int


def sheets_of(outcome: Outcome, lang: str) -> list[Sheet]:
    """Give the sheets that have something to say, the most wanted first."""
    book = _Book(outcome, lang)
    sheets = [
        book.summary(translate("Summary", lang), ["all"]),
        book.summary(translate("Rural and urban", lang), book.areas[1:]),
        *([book.municipalities([outcome])] if outcome.municipalities else []),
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
    return _signed(digits) if indicator.kind == "signed" else digits


def _signed(digits: str) -> str:
    return f"+{digits};-{digits};{digits}"


def _minus(other: Outcome, first: Outcome, lang: str) -> str:
    names = {"second": quoted_label(other, lang), "first": quoted_label(first, lang)}
    return translate("{second} minus {first}", lang, **names)


class _Book:
    def __init__(self, outcome: Outcome, lang: str) -> None:
        self.outcome, self.lang = outcome, lang
        data = outcome.indicators
        self.values = data.to_numpy()
        self.names, self.years, self.areas, self.statistics = (
            data[axis].to_numpy().tolist() for axis in ("indicator", "year", "area", "statistic")
        )
        self.has_paths = outcome.paths.sizes["path"] > 0
        country = country_name(outcome.territory, lang)
        levels, codes, names = (data[key].to_numpy().tolist() for key in ("level", "code", "name"))
        territory = outcome.territory
        labels = {
            "country": "Country",
            "group": territory.groups_label,
            "region": territory.regions_label,
        }
        self.places = [
            [
                translate(labels[level], lang) if level in labels else level,
                code,
                country if level == "country" else name,
            ]
            for level, code, name in zip(levels, codes, names, strict=True)
        ]
        self.place_header = [translate(text, lang) for text in ("Level", "Code", "Name", "Area")]

    def summary(self, name: str, areas: list[str]) -> Sheet:
        first, last = self.years[0], self.years[-1]
        columns = [_Column("population", first), *self._with_interval("population", last)]
        columns += [_Column("change", last), _Column("chance_of_decline", last)]
        shown = _THEN_AND_NOW if areas == ["all"] else _THEN_AND_NOW[1:]
        columns += [_Column(each, year) for each in shown for year in (first, last)]
        columns += [_Column("sparse_since", last), _Column("very_sparse_since", last)]
        columns = [column for column in columns if column.indicator in self.names]
        header = [self._heading(column) for column in columns]
        return self._by_zone(name, areas, header, columns, self._range_remark())

    def municipalities(self, outcomes: Sequence[Outcome]) -> Sheet:
        """Give each municipality under each scenario, of which this book's is the first."""
        name, first, last = translate("Municipalities", self.lang), self.years[0], self.years[-1]
        tables = [places_table(each, last, "all", LEVEL) for each in outcomes]
        base, launch = tables[0], _Column("population", first)
        columns = [(self._heading(launch), base["population_launch"], self._style(launch))]
        shown = [*self._with_interval("population", last), _Column("change", last)]
        shown += [_Column("chance_of_decline", last)] * self.has_paths
        for outcome, table in zip(outcomes, tables, strict=True):
            under = f"\n{scenario_label(outcome, self.lang)}" * (len(outcomes) > 1)
            for column in shown:
                key = f"{column.indicator}_{column.statistic}".removesuffix("_central")
                columns.append((self._heading(column) + under, table[key], self._style(column)))
            if table is not base:
                heading = f"{self._heading(shown[0])}\n{_minus(outcome, self.outcome, self.lang)}"
                gap = table["population"] - base["population"]
                columns.append((heading, gap, Style(_signed(_WHOLE))))
        headings, numbers, styles = zip(*columns, strict=True)
        territory = self.outcome.territory
        regions = base["region"].map(territory.regions["name"])
        labels = zip(base.index, base["name"], regions, strict=True)
        lines = zip(labels, zip(*numbers, strict=True), strict=True)
        rows = [Row(texts, own, styles) for texts, own in lines]
        header = [translate(text, self.lang) for text in ("Code", "Name", territory.regions_label)]
        smallest = translate("Little can be known of the smallest: go by their range.", self.lang)
        remarks = [self._subject(outcomes), f"{self._range_remark()} {smallest}"]
        return Sheet(name, remarks, [*header, *headings], rows, frozen_columns=3)

    def planning(self) -> Sheet:
        catalogue = self.outcome.catalogue
        names = [n for n, each in catalogue.items() if each.kind == "count" or n in YIELDING]
        columns = {name: self._trajectory(name) for name in names}
        zones = self._zones(self.areas)
        by_indicator = [
            self._rows(columns[name], zones, translate(catalogue[name].label, self.lang))
            for name in names
        ]
        rows = [row for of_zone in zip(*by_indicator, strict=True) for row in of_zone]
        header = [*self.place_header, translate("Indicator", self.lang)]
        header += [self._when(column) for column in columns["population"]]
        held = translate(
            "Rates of work and of heading a household, by age, are held as at launch unless the "
            "scenario sets them.",
            self.lang,
        )
        remark = f"{self._range_remark()} {held if 'households' in names else ''}".strip()
        return self._sheet(translate("Planning", self.lang), header, rows, remark, 5)

    def population(self) -> Sheet:
        columns = [_Column("population", year) for year in self.years]
        name, header = translate("Population", self.lang), list(map(str, self.years))
        remark = translate("The central projection, on 1 January.", self.lang)
        return self._by_zone(name, self.areas, header, columns, remark)

    def components(self) -> Sheet:
        parts = {
            name: by_place(self.outcome, each) for name, each in self.outcome.components.items()
        }
        names = [name for name in SIGNS if name != "area_gain" or len(self.areas) > 1]
        events = [parts[name].sum(axis=-1) for name in names]
        totals = np.stack([parts["start"][..., 0], *events, parts["end"][..., -1]], axis=-1)
        styles = (Style(_WHOLE),) * totals.shape[-1]
        rows = [
            Row(labels, totals[place, area].tolist(), styles)
            for labels, place, area in self._zones(self.areas)
        ]
        first, last = (self._heading(_Column("population", self.years[end])) for end in (0, -1))
        header = [first, *(translate(COMPONENT_LABELS[name], self.lang) for name in names), last]
        remark = translate("The central projection, summed over all its years.", self.lang)
        if assumed := [each.label for each in self.outcome.catalogue.values() if each.assumed]:
            labels = "; ".join(translate(label, self.lang) for label in assumed)
            remark += " " + translate("Without data: {labels}.", self.lang, labels=labels)
        name = translate("Components of change", self.lang)
        return self._sheet(name, [*self.place_header, *header], rows, remark, 4)

    def drivers(self) -> Sheet:
        rows = [
            self._rows(self._trajectory(name), [_Zone([self._label(name)], place=0, area=0)])[0]
            for name in _DRIVERS
            if name in self.names
        ]
        header = [self._when(column) for column in self._trajectory("tfr")]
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
        return self._sheet(topic.title, list(topic.header), [Row(row) for row in topic.rows], made)

    def accuracy(self) -> Sheet:
        scores = self.outcome.scores
        table = pd.DataFrame() if scores is None else headline(scores)
        styles = (Style("0"), *(Style("0.00") for _ in table))
        rows = [
            Row([method_name(method, self.lang)], [horizon, *values], styles)
            for (horizon, method), values in table.iterrows()
        ]
        header = ["Method", "Years ahead", *(MEASURES[name] for name in table)]
        header = [translate(text, self.lang) for text in header]
        name = translate("Accuracy", self.lang)
        return self._sheet(name, header, rows, track_record(scores, self.lang), 1)

    def sources(self) -> Sheet:
        lacking, usual = source_topics(self.outcome, self.lang)
        rows = [
            Row([*row, translate(answer, self.lang)])
            for topic, answer in ((lacking, "Yes"), (usual, "No"))
            for row in topic.rows
        ]
        header = [*usual.header, lacking.title]
        return self._sheet(usual.title, header, rows, ". ".join(usual.paragraphs))

    def _sheet(
        self, name: str, header: list[str], rows: list[Row], remark: str, frozen_columns: int = 0
    ) -> Sheet:
        return Sheet(name, [self._subject([self.outcome]), remark], header, rows, frozen_columns)

    def _subject(self, outcomes: Sequence[Outcome]) -> str:
        title = projection_title(self.outcome, self.years[-1], self.lang)
        return f"{title}. {scenario_text(outcomes, self.lang)}"

    def _by_zone(
        self, name: str, areas: list[str], header: list[str], columns: list[_Column], remark: str
    ) -> Sheet:
        rows = self._rows(columns, self._zones(areas))
        return self._sheet(name, [*self.place_header, *header], rows, remark, 4)

    def _zones(self, areas: list[str]) -> list[_Zone]:
        """Give each place's areas that anyone ever lives in."""
        people = self.values[self.names.index("population"), ..., 0].sum(axis=0)
        called = {
            self.areas.index(each): translate(AREA_LABELS[each][0], self.lang) for each in areas
        }
        return [
            _Zone([*labels, name], place, area)
            for place, labels in enumerate(self.places)
            for area, name in called.items()
            if people[place, area] > 0
        ]

    def _with_interval(self, indicator: str, year: int) -> list[_Column]:
        statistics = ("central", "p10", "p90") if self.has_paths else ("central",)
        return [_Column(indicator, year, statistic) for statistic in statistics]

    def _trajectory(self, indicator: str) -> list[_Column]:
        """Pick the years worth a column: the first, the last, and round ones between."""
        first, *between, last = self.years
        step = 1 if len(between) < 7 else 5 if len(between) < 40 else 10
        years = [*(year for year in between if year % step == 0), last]
        later = [column for year in years for column in self._with_interval(indicator, year)]
        return [_Column(indicator, first), *later]

    def _rows(self, columns: list[_Column], zones: list[_Zone], *more_labels: str) -> list[Row]:
        """Give a row for each zone."""
        names = [self.names.index(column.indicator) for column in columns]
        steps = [column.year - self.years[0] for column in columns]
        statistics = [self.statistics.index(column.statistic) for column in columns]
        values = self.values[names, steps, :, :, statistics]  # (column, place, area)
        styles = tuple(map(self._style, columns))
        return [
            Row([*labels, *more_labels], values[:, place, area].tolist(), styles)
            for labels, place, area in zones
        ]

    def _style(self, column: _Column) -> Style:
        digits = _format(self.outcome.catalogue[column.indicator])
        return Style(digits, is_bound=column.statistic != "central")

    def _label(self, name: str) -> str:
        indicator = self.outcome.catalogue[name]
        unit = "" if indicator.unit == "people" else indicator.unit
        return name_with_unit(indicator.label, unit, self.lang)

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


def comparison_sheets(outcomes: Sequence[Outcome], lang: str) -> list[Sheet]:
    """Give the place in focus, if any; then every other side by side; then the findings."""
    first = outcomes[0]
    rows = [Row([line]) for line in findings(outcomes, lang).splitlines() if line]
    title = translate("Findings", lang)
    sheets = [
        _side_by_side_sheet(outcomes, lang),
        *([_Book(first, lang).municipalities(outcomes)] if first.municipalities else []),
        Sheet(title, [], [title], rows, frozen_columns=0),
    ]
    return [_effect_sheet(outcomes, first.focus, lang), *sheets] if first.focus else sheets


def _effect_sheet(outcomes: Sequence[Outcome], place: str, lang: str) -> Sheet:
    first, *others = outcomes
    styles = (Style("0"), *(Style(_signed(_WHOLE), name in ("p10", "p90")) for name in EFFECTS))
    header = [translate(text, lang) for text in ("Scenario", "Year", *EFFECTS.values())]
    rows = [
        Row([scenario_label(other, lang)], [year, *row[list(EFFECTS)].to_numpy()], styles)
        for other in others
        for year, row in effect_on(first, other, place).iterrows()
    ]
    remark = translate(
        "People on 1 January, less those under {first}. Components are summed since the launch.",
        lang,
        first=quoted_label(first, lang),
    )
    name = place_name(first.territory, place, lang)
    return Sheet(translate("Effect", lang), [name, remark], header, rows, frozen_columns=2)


def _side_by_side_sheet(outcomes: Sequence[Outcome], lang: str) -> Sheet:
    """Give each figure under each scenario in the last year, and its difference from the first."""
    first, *others = outcomes
    year, country = check_year(first), country_name(first.territory, lang)
    table = side_by_side(outcomes, year)
    called = {outcome.name: scenario_label(outcome, lang) for outcome in outcomes}
    columns = []
    for figure in table.columns.unique("figure"):
        (label, digits), values = FIGURES[figure], table[figure]
        label = translate(label, lang)
        columns += [
            (f"{label}\n{name}", values[key], Style(digits)) for key, name in called.items()
        ]
        for other in others:
            gap = values[other.name] - values[first.name]
            columns.append((f"{label}\n{_minus(other, first, lang)}", gap, Style(_signed(digits))))
    headings, numbers, styles = zip(*columns, strict=True)
    header = [translate("Code", lang), translate("Name", lang), *headings]
    (code, _), *regions = table.index
    lines = zip([(code, country), *regions], zip(*numbers, strict=True), strict=True)
    rows = [Row(labels, own, styles) for labels, own in lines]
    title = translate("Side by side", lang)
    remark = translate("The central projection, on 1 January.", lang)
    return Sheet(title, [f"{country}, {year}", remark], header, rows, frozen_columns=2)

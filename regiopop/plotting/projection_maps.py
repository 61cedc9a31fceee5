"""The maps of a projection or a comparison: indicators by place, and moves between regions."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from regiopop.errors import InputError, listed, several, unknown
from regiopop.geography.names import LEVELS
from regiopop.geography.places import place_name
from regiopop.geography.territory import Territory
from regiopop.i18n.language import country_name, format_number, translate
from regiopop.indicators.catalogue import Indicator
from regiopop.municipalities.outcome import LEVEL, LIMITS
from regiopop.naming import any_place_name
from regiopop.outcome import Outcome, check_year, launch_year
from regiopop.plotting import captions as words
from regiopop.plotting.bivariate_map import Variable, bivariate_map
from regiopop.plotting.choropleth import choropleth
from regiopop.plotting.figure import Caption
from regiopop.plotting.flow_map import flow_map
from regiopop.plotting.legend import Classing, Legend, make_legend, steady_legend
from regiopop.plotting.map_values import Selection, Tables, label_of
from regiopop.plotting.paper import SCREEN, Paper
from regiopop.plotting.symbol_map import symbol_map

KINDS = ("map", "symbols", "bivariate")
_MOST_NAMED = 6


def draw_map(  # noqa: PLR0913
    outcomes: Sequence[Outcome],
    indicator: str | Sequence[str] = "change",
    *,
    year: int | Sequence[int] | None = None,
    area: str | Sequence[str] = "all",
    level: str = "region",
    difference: bool = False,
    scheme: str | None = None,
    breaks: Sequence[float] | None = None,
    classes: int | None = None,
    labels: str | None = None,
    title: str | None = None,
    lang: str = "en",
    kind: str = "map",
    region: str | Sequence[str] | None = None,
    locator: bool = False,
    palette: str | None = None,
    hatch: bool = False,
    paper: Paper = SCREEN,
) -> Figure:
    """Map an indicator: a panel for each scenario, area and year, all on one legend.

    With `difference`, each later scenario is shown less the first.
    """
    classing = Classing(scheme, breaks, classes)
    check_kind(kind, has_classes=classing != Classing() or palette is not None or hatch)
    names = several(indicator, "indicator")
    chosen = Selection(outcomes, year, area, level, region, difference=difference)
    layout = chosen.layout(lang, locator=locator)
    # One flat shape says little without its figure.
    labels = "both" if labels is None and len(layout.places) == 1 else labels
    look: dict[str, Any] = {"labels": labels, "lang": lang, "paper": paper}
    if kind == "bivariate":
        subject, variables = _pair(chosen, names, lang)
        return bivariate_map(
            layout, variables, _caption(chosen, names, subject, "", title, lang), **look
        )
    if len(names) > 1:
        raise InputError("A map shows one indicator. For two, use the kind bivariate.")
    described, tables = chosen.counts(names[0]) if kind == "symbols" else chosen.tables(names[0])
    shown = chosen.shown(described, tables)
    subject = words.heading(described, chosen.area, chosen.year, launch_year(outcomes[0]), lang)
    caption = _caption(chosen, names, subject, _unit(outcomes[0], described, lang), title, lang)
    if kind == "symbols":
        return symbol_map(layout, _titled(shown, outcomes, lang), described, caption, **look)
    legend = _legend(chosen, described, tables, classing, lang)
    look |= {"palette": palette, "uncertain": chosen.uncertain(names[0]) if hatch else None}
    return choropleth(layout, _titled(shown, outcomes, lang), described, caption, legend, **look)


def check_kind(kind: str, *, has_classes: bool) -> None:
    """Refuse an unknown kind, and options of classes for a kind that has none."""
    if kind not in KINDS:
        raise unknown("kind of map", kind, KINDS)
    if kind != "map" and has_classes:
        raise InputError(
            f"The kind {kind} has a key of its own: leave out scheme, breaks, classes, palette "
            "and hatch."
        )


def _legend(
    chosen: Selection,
    described: Indicator,
    tables: Tables,
    classing: Classing,
    lang: str,
) -> Legend:
    """Class all years as the atlas does; or the values shown, for a region or as the user asks."""
    shown = chosen.shown(described, tables)
    # One or two places make no scale: they are coloured as on the map of the country.
    is_part = 2 < len(shown) < len(next(iter(tables.values())).columns)
    if is_part or classing != Classing():
        legend = make_legend(shown, described, classing, lang)
    else:
        legend = steady_legend(tables.values(), described, lang)
    if described.kind != "year" and chosen.gaps_are_empty(shown):
        return replace(legend, no_data=translate("No people", lang))
    return legend


def _pair(chosen: Selection, names: list[str], lang: str) -> tuple[str, list[Variable]]:
    """Give the title and the two variables. A lone indicator is set against change."""
    if len(names) == 1:
        names = ["share_65" if names == ["change"] else names[0], "change"]
    if len(names) > 2:
        raise InputError(f"A bivariate map shows two indicators, not {listed(names)}.")
    variables, subjects = [], []
    for name in names:
        described, tables = chosen.tables(name)
        if described.kind in {"flag", "year"}:
            raise InputError(f"{name} cannot be cut into thirds: map it alone, or use density.")
        subject = words.heading(described, "all", None, launch_year(chosen.outcomes[0]), lang)
        unit = described.unit and f"\N{NO-BREAK SPACE}({translate(described.unit, lang)})"
        values = _titled(chosen.shown(described, tables), chosen.outcomes, lang)
        variables.append(Variable(subject + unit, described, values))
        subjects.append(words.subject_of(described, lang))
    second = (
        subjects[1][:1].lower() + subjects[1][1:] if subjects[1][1:2].islower() else subjects[1]
    )
    subject = translate("{first} against {second}", lang, first=subjects[0], second=second)
    subject = words.in_area(subject, chosen.area, lang)
    return subject if chosen.year is None else f"{subject}, {chosen.year}", variables


def _caption(
    chosen: Selection, indicators: list[str], subject: str, unit: str, title: str | None, lang: str
) -> Caption:
    outcomes, territory = chosen.outcomes, chosen.outcomes[0].territory
    names = [any_place_name(outcomes[0], place, lang) for place in chosen.places]
    where = extent_text(territory, names, lang)
    level = "" if chosen.level in {"country", *LEVELS} else words.level_name(chosen.level, lang)
    context = [where, level, words.scenario_text(outcomes, lang)]
    if chosen.difference and title is None:
        subject += f"\n{_subtraction(outcomes, lang)}"
    elif chosen.difference:
        context.append(_subtraction(outcomes, lang))
    title = subject if title is None else title
    notes = []
    if chosen.areas != ["all"] or "urban_share" in indicators:
        notes.append(words.rural_definition(outcomes[0], lang))
    if chosen.level == LEVEL:
        notes.append(translate("The figures of small municipalities are very uncertain.", lang))
    note = " ".join(filter(None, notes))
    return words.caption(outcomes[0], title, unit, context, lang, is_map=True, note=note)


def extent_text(territory: Territory, names: list[str], lang: str) -> str:
    """Say what a map covers: the places named, unless they are many."""
    part = translate("Part of {country}", lang, country=country_name(territory, lang))
    return ", ".join(names) if len(names) <= _MOST_NAMED else part


def _titled(shown: pd.DataFrame, outcomes: Sequence[Outcome], lang: str) -> pd.DataFrame:
    """Name each panel by what sets it apart: its scenario, its area or its year."""
    names = shown.columns.to_frame(index=False).astype(str)
    called = {each.name: words.scenario_label(each, lang) for each in outcomes}
    names[0] = [called[name] for name in names[0]]
    names[1] = [words.area_name(area, lang) for area in names[1]]
    varying = names.loc[:, (names != names.iloc[0]).any()]
    if varying.empty:
        return shown.set_axis([""], axis=1)
    return shown.set_axis(pd.MultiIndex.from_frame(varying), axis=1)


def _unit(outcome: Outcome, indicator: Indicator, lang: str) -> str:
    count = format_number(outcome.paths.sizes["path"], 0, lang)
    if indicator.name in LIMITS and indicator.unit == "%":
        return translate("Percent of {count} random paths", lang, count=count)
    if indicator.name == "chance_of_decline" and indicator.unit == "%":
        return translate("Percent of {count} random paths that end lower", lang, count=count)
    return words.unit_text(indicator.unit, lang, assumed=indicator.assumed)


def _subtraction(outcomes: Sequence[Outcome], lang: str) -> str:
    first, second = (words.scenario_label(each, lang) for each in outcomes[:2])
    if len(outcomes) > 2:
        return translate("Each scenario minus “{first}”", lang, first=first)
    return translate("Scenario “{second}” minus “{first}”", lang, first=first, second=second)


def draw_flows(
    outcome: Outcome,
    region: str | None = None,
    *,
    year: int | None = None,
    title: str | None = None,
    lang: str = "en",
    paper: Paper = SCREEN,
) -> Figure:
    """Map the largest moves between regions in one year, or those to and from one region."""
    last = int(outcome.flows["year"][-1])
    year = last if year is None else check_year(outcome, year)
    if year > last:
        raise InputError(f"The projection ends on 1 January {year}: its last moves are of {last}.")
    place = label_of(outcome, region)
    level, _, code = place.partition(":")
    if level not in ("country", "region"):
        name, kind = any_place_name(outcome, place, "en"), LEVEL if level == LEVEL else "group"
        raise InputError(f"Moves are between regions, and {name!r} is a {kind}: name a region.")
    if level == "region":
        name = place_name(outcome.territory, place, lang)
        subject = translate("Moves to and from {place}, {year}", lang, place=name, year=year)
    else:
        regions = translate(outcome.territory.regions_label, lang).lower()
        subject = translate("Moves between {regions}, {year}", lang, regions=regions, year=year)
    context = [country_name(outcome.territory, lang), words.scenario_text([outcome], lang)]
    title, unit = subject if title is None else title, words.unit_text("people", lang)
    return flow_map(
        outcome.territory,
        outcome.flows.sel(year=year).transpose("origin", "destination").to_pandas(),
        words.caption(outcome, title, unit, context, lang, is_map=True),
        focus=code if level == "region" else None,
        lang=lang,
        paper=paper,
    )

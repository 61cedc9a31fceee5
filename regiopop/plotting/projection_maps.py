"""The maps of a projection or a comparison: an indicator by place, and moves between regions."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import pandas as pd
from matplotlib.figure import Figure

from regiopop.errors import InputError, several, unknown
from regiopop.geography.places import find_place, place_name
from regiopop.i18n.language import country_name, format_number, translate
from regiopop.outcome import Outcome, check_area, check_indicator, check_year, launch_year
from regiopop.plotting import captions as words
from regiopop.plotting.choropleth import choropleth
from regiopop.plotting.flow_map import flow_map
from regiopop.plotting.legend import Classing, difference_of, make_legend, steady_legend


def draw_map(  # noqa: PLR0913
    outcomes: Sequence[Outcome],
    indicator: str = "change",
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
) -> Figure:
    """Map an indicator: a panel for each scenario, area and year, all on one legend.

    The default legend is the atlas's, over all the years of the projection. A `scheme` or a number
    of `classes` classes only the values shown. With `difference`, each later scenario is shown
    less the first.
    """
    classing = Classing(scheme, breaks, classes)
    first = outcomes[0]
    areas = [check_area(first, each) for each in several(area, "area")]
    for outcome in outcomes:
        _check_available(outcome, indicator)
    tables = _tables(outcomes, indicator, areas, level, difference=difference)
    shortest = min(outcomes, key=lambda outcome: outcome.population.sizes["year"])
    years = [check_year(shortest, each) for each in several(year, "year")]
    described = first.catalogue[indicator]
    described = difference_of(described) if difference else described
    shown = pd.DataFrame(
        {(*key, each): table.loc[each] for key, table in tables.items() for each in years}
    )
    if described.kind != "year" and shown.isna().all(axis=None):
        raise InputError(f"{indicator} has no value in any region: try another year or area.")
    if classing == Classing():
        legend = steady_legend(tables.values(), described, lang)
    else:
        legend = make_legend(shown, described, classing, lang)
    if level == "region" and described.kind != "year" and _gaps_are_empty_zones(first, shown):
        legend = replace(legend, no_data=translate("No people", lang))
    only_area = areas[0] if len(areas) == 1 else "all"
    only_year = years[0] if len(years) == 1 else None
    subject = words.heading(described, only_area, only_year, launch_year(first), lang)
    details = [
        _unit(first, described.unit, indicator, lang),
        country_name(first.territory, lang),
        words.scenario_text(outcomes, lang),
    ]
    if difference and title is None:
        subject += f"\n{_subtraction(outcomes, lang)}"
    elif difference:
        details.append(_subtraction(outcomes, lang))
    caption = words.caption(first, subject if title is None else title, details, lang, is_map=True)
    panels = _titled(shown, lang)
    return choropleth(
        first.territory, panels, described, caption, legend, level=level, labels=labels, lang=lang
    )


def _check_available(outcome: Outcome, indicator: str) -> None:
    if indicator == "chance_of_decline" and not outcome.paths.sizes["path"]:
        raise InputError(
            "The chance of decline is counted over random paths, and this result has none. "
            "Project again with paths, such as --paths 1000."
        )
    check_indicator(outcome, indicator)


def _tables(
    outcomes: Sequence[Outcome], indicator: str, areas: list[str], level: str, *, difference: bool
) -> dict[tuple[str, str], pd.DataFrame]:
    """Give the values to map, years by codes, for each scenario's name and area."""
    if difference and len(outcomes) < 2:
        raise InputError("A difference needs two scenarios: map what `regiopop compare` wrote.")
    tables = {}
    for outcome, area in product(outcomes[1:] if difference else outcomes, areas):
        table = _central_values(outcome, indicator, area, level)
        if difference:
            first = _central_values(outcomes[0], indicator, area, level)
            table = table.sub(first).loc[table.index.intersection(first.index)]
        tables[outcome.name, area] = table
    return tables


def _gaps_are_empty_zones(outcome: Outcome, shown: pd.DataFrame) -> bool:
    """Tell whether values are missing only where nobody lives, as in a city's rural area."""
    return all(
        (_central_values(outcome, "population", area, "region").loc[year][values.isna()] == 0).all()
        for (_, area, year), values in shown.items()
    )


def _titled(shown: pd.DataFrame, lang: str) -> pd.DataFrame:
    """Name each panel by what sets it apart: its scenario, its area or its year."""
    names = shown.columns.to_frame(index=False).astype(str)
    names[1] = [words.area_name(area, lang) for area in names[1]]
    varying = names.loc[:, (names != names.iloc[0]).any()]
    if varying.empty:
        return shown.set_axis([""], axis=1)
    return shown.set_axis(pd.MultiIndex.from_frame(varying), axis=1)


def _unit(outcome: Outcome, unit: str, indicator: str, lang: str) -> str:
    if indicator == "chance_of_decline" and unit == "%":
        count = format_number(outcome.paths.sizes["path"], 0, lang)
        return translate("Percent of {count} random paths that end lower", lang, count=count)
    return words.unit_text(unit, lang)


def _subtraction(outcomes: Sequence[Outcome], lang: str) -> str:
    first, second = outcomes[0].name, outcomes[1].name
    if len(outcomes) > 2:
        return translate("Each scenario minus “{first}”", lang, first=first)
    return translate("Scenario “{second}” minus “{first}”", lang, first=first, second=second)


def _central_values(outcome: Outcome, indicator: str, area: str, level: str) -> pd.DataFrame:
    """Return the central run's values, years by codes, of the places at one level."""
    data = outcome.indicators.sel(indicator=indicator, area=area, statistic="central")
    levels = data["level"].to_numpy()
    if level == "group" and level not in levels:
        raise InputError(f"{outcome.territory.name} has no groups of regions: use level region.")
    if level not in levels:
        raise unknown("level", level, dict.fromkeys(levels.tolist()))
    chosen = data.isel(place=levels == level).transpose("year", "place")
    return chosen.to_pandas().set_axis(chosen["code"].to_numpy(), axis=1).astype(float)


def draw_flows(
    outcome: Outcome,
    region: str | None = None,
    *,
    year: int | None = None,
    title: str | None = None,
    lang: str = "en",
) -> Figure:
    """Map the largest moves between regions in one year, or those to and from one region."""
    last = int(outcome.flows["year"][-1])
    year = last if year is None else check_year(outcome, year)
    if year > last:
        raise InputError(f"The projection ends on 1 January {year}: its last moves are of {last}.")
    place = find_place(outcome.territory, region)
    level, _, code = place.partition(":")
    if level == "group":
        raise InputError(f"Moves are between regions, and {region!r} is a group: name a region.")
    if level == "region":
        name = place_name(outcome.territory, place, lang)
        subject = translate("Moves to and from {place}, {year}", lang, place=name, year=year)
    else:
        regions = translate(outcome.territory.regions_label, lang).lower()
        subject = translate("Moves between {regions}, {year}", lang, regions=regions, year=year)
    details = [
        words.unit_text("people", lang),
        country_name(outcome.territory, lang),
        words.scenario_text([outcome], lang),
    ]
    return flow_map(
        outcome.territory,
        outcome.flows.sel(year=year).transpose("origin", "destination").to_pandas(),
        words.caption(outcome, subject if title is None else title, details, lang, is_map=True),
        focus=code if level == "region" else None,
        lang=lang,
    )

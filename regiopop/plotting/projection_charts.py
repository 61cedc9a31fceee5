"""The charts of a projection: fans, pyramids and components of change."""

from collections.abc import Sequence
from itertools import product

import pandas as pd
from matplotlib.figure import Figure

from regiopop.demography.ages import GROUP_WIDTH
from regiopop.errors import InputError, listed, several
from regiopop.geography.places import place_name, total_in
from regiopop.i18n.language import name_and_unit, translate
from regiopop.indicators.catalogue import Indicator
from regiopop.naming import any_place_name, check_whole, municipal
from regiopop.outcome import Outcome, check_area, check_year, launch_year
from regiopop.plotting import captions as words
from regiopop.plotting.charts import (
    Line,
    Pyramid,
    line_charts,
    pyramid_chart,
    rounded_text,
    stacked_chart,
)
from regiopop.plotting.map_page import MOST_PANELS
from regiopop.plotting.map_values import described_in, label_of
from regiopop.plotting.paper import SCREEN, Paper

# Each net component: what adds people, what takes them, a colour that differs in grey too, and its
# indicator.
_BALANCES = {
    "Births less deaths": ("births", "deaths", "#00654a", "natural_rate"),
    "Net migration from abroad": ("immigrants", "emigrants", "#4a9fd8", "net_international_rate"),
    "Net migration from other regions": ("arrivals", "departures", "#f0b030", "net_internal_rate"),
    "Net moves between country and town": ("area_gain", None, "#f0d5e6", "area_gain_rate"),
}


def draw_fan(
    outcomes: Sequence[Outcome],
    region: str | Sequence[str] | None = None,
    *,
    indicator: str | Sequence[str] = "population",
    area: str | Sequence[str] = "all",
    year: int | None = None,
    title: str | None = None,
    lang: str = "en",
    paper: Paper = SCREEN,
) -> Figure:
    """Chart trajectories and prediction intervals: a panel for each indicator, region and area.

    They stop at `year`, if one is given.
    """
    first = outcomes[0]
    last = None if year is None else check_year(first, year)
    places = several([label_of(first, each) for each in several(region, "region")], "region")
    indicators = [_chartable(outcomes, places, each) for each in several(indicator, "indicator")]
    areas = _areas(first, places, area)
    if len(indicators) * len(places) * len(areas) > MOST_PANELS:
        raise InputError(
            f"A page holds {MOST_PANELS} charts: ask for fewer indicators, regions or areas."
        )
    names, launch = _distinct_names(first, places, lang), launch_year(first)
    units = list(dict.fromkeys(each.unit for each in indicators))
    panels = {}
    for shown, place, each in product(indicators, places, areas):
        label = words.heading(shown, "all", None, launch, lang)
        _, unit = name_and_unit(shown.label, shown.unit, lang)
        label += f" ({unit})" if len(units) > 1 and unit else ""
        parts = [(label, indicators), (names[place], places), (words.area_name(each, lang), areas)]
        panels[" · ".join(text for text, choices in parts if len(choices) > 1)] = [
            *_observed(first, shown.name, place, each, lang),
            *(
                _trajectory(o, shown.name, place, each, last, lang, is_alone=len(outcomes) == 1)
                for o in outcomes
            ),
        ]
    only_area = areas[0] if len(areas) == 1 else "all"
    if len(indicators) == 1:
        subject = words.heading(indicators[0], only_area, None, launch, lang)
    else:
        subject = words.in_area(translate("Projected course", lang), only_area, lang)
    subject = f"{subject}: {names[places[0]]}" if len(places) == 1 else subject
    is_assumed = all(each.assumed for each in indicators)
    unit = words.unit_text(units[0], lang, assumed=is_assumed) if len(units) == 1 else ""
    context = [words.scenario_text(outcomes, lang)]
    title, note = subject if title is None else title, _warning(first, places, lang)
    caption = words.caption(first, title, unit, context, lang, note=note)
    return line_charts(panels, caption, lang=lang, paper=paper)


def _areas(outcome: Outcome, places: list[str], area: object) -> list[str]:
    areas = [check_area(outcome, each) for each in several(area, "area")]
    for place, each in product(places, areas):
        if municipal(outcome, place):
            check_whole(outcome, place, each)
    return areas


def _warning(outcome: Outcome, places: list[str], lang: str) -> str:
    """Say how little is known of the smallest place, if it is a village."""
    sizes = [
        own.population[0, own.places.index.get_loc(place), 0]
        for place in places
        if (own := municipal(outcome, place))
    ]
    return words.little_known(min(sizes), launch_year(outcome), lang) if sizes else ""


def _chartable(outcomes: Sequence[Outcome], places: list[str], indicator: str) -> Indicator:
    for outcome, place in product(outcomes[::-1], places):
        own = municipal(outcome, place)
        described = described_in((own or outcome).catalogue, indicator, is_municipal=bool(own))
    if described.kind in {"flag", "year"}:
        raise InputError(f"{indicator} has no trajectory to chart: map it, or chart density.")
    return described


def _distinct_names(outcome: Outcome, places: list[str], lang: str) -> dict[str, str]:
    """Name places, adding the code where a region and its group go by one name."""
    names = [any_place_name(outcome, place, lang) for place in places]
    return {
        place: name if names.count(name) == 1 else f"{name} ({place})"
        for place, name in zip(places, names, strict=True)
    }


def _trajectory(
    outcome: Outcome,
    indicator: str,
    place: str,
    area: str,
    last: int | None,
    lang: str,
    *,
    is_alone: bool,
) -> Line:
    if own := municipal(outcome, place):
        chosen = own.indicators([place], [indicator]).isel(indicator=0, place=0)
    else:
        chosen = outcome.indicators.sel(indicator=indicator, place=place, area=area)
    table = chosen.transpose("year", "statistic").to_pandas().loc[:last]
    bands = {translate("90% range", lang): (table["p05"], table["p95"])} if is_alone else {}
    bands[translate("80% range", lang)] = (table["p10"], table["p90"])
    return Line(
        translate("Central projection", lang) if is_alone else words.scenario_label(outcome, lang),
        table["central"],
        bands if table["p10"].notna().any() else {},
        decimals=(own or outcome).catalogue[indicator].decimals,
    )


def _observed(outcome: Outcome, indicator: str, place: str, area: str, lang: str) -> list[Line]:
    """Return the past, for the indicators that follow from the zones' past totals."""
    if municipal(outcome, place):
        return []
    people = total_in(outcome.territory, outcome.history, place, area).to_series()
    if indicator == "population":
        past = people
    elif indicator == "change":
        past = 100 * (people / people.iloc[-1] - 1)
    elif indicator == "urban_share" and area == "all" and outcome.history.sizes["area"] > 1:
        past = (
            100 * total_in(outcome.territory, outcome.history, place, "urban").to_series() / people
        )
    else:
        return []
    return [Line(translate("Observed", lang), past, is_observed=True)] if past.count() > 1 else []


def draw_pyramid(
    outcome: Outcome,
    region: str | None = None,
    *,
    year: int | None = None,
    area: str | Sequence[str] | None = None,
    title: str | None = None,
    lang: str = "en",
    paper: Paper = SCREEN,
) -> Figure:
    """Chart the ages of a year over the outline of the launch year's; rural against urban."""
    place, year = label_of(outcome, region), check_year(outcome, year)
    launch, name = launch_year(outcome), any_place_name(outcome, place, lang)
    own = municipal(outcome, place)
    if own and year not in own.pyramid_years:
        raise InputError(f"The ages of {name} are kept for {listed(own.pyramid_years, 20)} alone.")
    usual = "all" if own else outcome.population["area"].to_numpy().tolist()
    pyramids = []
    for each in _areas(outcome, [place], usual if area is None else area):
        people = _by_age(outcome, place, each, year)
        total = people.to_numpy().sum()
        if total > 0:
            label = f"{words.area_name(each, lang)}: {rounded_text(total, 0, lang)}"
            before = _by_age(outcome, place, each, launch) if year != launch else None
            band = _band(outcome, place, each, year) if year != launch else None
            pyramids.append(Pyramid(label, people, before, band))
    if not pyramids:
        raise InputError(f"Nobody lives in that area of {name} in {year}: use area 'all'.")
    subject = f"{translate('Population by sex and age', lang)}, {year}: {name}"
    unit, context = words.unit_text("people", lang), [words.scenario_text([outcome], lang)]
    if len(pyramids) > 1:
        unit += f" · {translate('Each pyramid is scaled to its own total', lang)}"
    title, note = subject if title is None else title, _warning(outcome, [place], lang)
    caption = words.caption(outcome, title, unit, context, lang, note=note)
    return pyramid_chart(pyramids, caption, before_label=str(launch), lang=lang, paper=paper)


def _by_age(outcome: Outcome, place: str, area: str, year: int) -> pd.DataFrame:
    if own := municipal(outcome, place):
        ages = own.pyramids([place]).sel(year=year, place=place, statistic="central")
        return ages.transpose("age_start", "sex").to_pandas()
    people = total_in(outcome.territory, outcome.population.sel(year=year), place, area)
    table = people.transpose("age", "sex").to_pandas()
    return table.groupby(table.index // GROUP_WIDTH * GROUP_WIDTH).sum()


def _band(
    outcome: Outcome, place: str, area: str, year: int
) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """Return the 80% prediction interval, in the years for which the result keeps one."""
    if year not in outcome.pyramids["year"] or not outcome.paths.sizes["path"]:
        return None
    own = municipal(outcome, place)
    chosen = own.pyramids([place]) if own else outcome.pyramids.sel(area=area)
    chosen = chosen.sel(year=year, place=place)
    low, high = (chosen.sel(statistic=s).transpose("age_start", "sex") for s in ("p10", "p90"))
    return low.to_pandas(), high.to_pandas()


def draw_components(
    outcome: Outcome,
    region: str | None = None,
    *,
    area: str = "all",
    title: str | None = None,
    lang: str = "en",
    paper: Paper = SCREEN,
) -> Figure:
    """Chart what makes each year's change in the central run."""
    place, area = label_of(outcome, region), check_area(outcome, area)
    if municipal(outcome, place):
        raise InputError(
            f"{any_place_name(outcome, place, 'en')} has no births, deaths or moves of its own: "
            "its people are a share of its region's. Name the region, or chart a fan."
        )
    parts, colours = {}, []
    for label, (gain, loss, colour, rate) in _BALANCES.items():
        net = outcome.components[gain] - (outcome.components[loss] if loss else 0)
        balance = total_in(outcome.territory, net, place, area).to_series()
        # Moves within the place cancel out.
        if balance.abs().max() > 0.01:
            is_assumed = rate in outcome.catalogue and outcome.catalogue[rate].assumed
            parts[translate(outcome.catalogue[rate].label if is_assumed else label, lang)] = balance
            colours.append(colour)
    name = place_name(outcome.territory, place, lang)
    subject = f"{words.in_area(translate('Components of change', lang), area, lang)}: {name}"
    unit, context = words.unit_text("people a year", lang), [words.scenario_text([outcome], lang)]
    caption = words.caption(outcome, subject if title is None else title, unit, context, lang)
    table = pd.DataFrame(parts, index=outcome.components["year"].to_numpy(), dtype=float)
    return stacked_chart(table, colours, caption, lang=lang, paper=paper)

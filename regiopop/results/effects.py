"""What one scenario changes in one place, against another that ran on the same random numbers."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from regiopop.demography.balancing import ratio
from regiopop.geography.places import place_name, total_in
from regiopop.i18n.language import format_number, translate
from regiopop.outcome import Outcome
from regiopop.results.tables import SIGNS
from regiopop.scenario.wording import enumerated

#: The components, as they are named in a sentence.
CAUSES = {
    "births": ("births",),
    "deaths": ("deaths",),
    "migration from and to other countries": ("immigrants", "emigrants"),
    "moves between regions": ("arrivals", "departures"),
    "moves between rural and urban zones": ("area_gain",),
}
#: How a sentence gives more of each event, and fewer. Moves between regions are net.
_EVENTS = {
    "births": ("{count} more births", "{count} fewer births"),
    "deaths": ("{count} more deaths", "{count} fewer deaths"),
    "immigrants": ("{count} more immigrants", "{count} fewer immigrants"),
    "emigrants": ("{count} more emigrants", "{count} fewer emigrants"),
    "arrivals": ("{count} gained from other regions", "{count} lost to other regions"),
}
AGES = {"Under 16": slice(0, 15), "Aged 16-64": slice(16, 64), "Aged 65 and over": slice(65, None)}
#: The columns of `effect_on`, and their headings.
EFFECTS = {
    "population": "Population",
    "p10": "Low end of the 80% range",
    "p90": "High end of the 80% range",
    **{name: name for name in AGES},
    "births": "Births",
    "deaths": "Gain or loss through deaths",
    "migration from and to other countries": "Net migration from abroad",
    "moves between regions": "Net migration from other regions",
}
#: A gap under this percent of a place's people is too small to report.
LEAST_PERCENT = 0.05


def paired_range(
    first: Outcome, other: Outcome, place: str, area: str = "all", indicator: str = "population"
) -> pd.DataFrame:
    """Give, by year, ``p10`` and ``p90`` of `other` less `first`, subtracted path by path.

    The indicator is ``population`` or ``urban_share``. Without paths, both are NaN.
    """

    def measured(outcome: Outcome) -> np.ndarray:
        people = total_in(outcome.territory, outcome.paths, place, area).to_numpy()
        if indicator == "population":
            return people
        urban = total_in(outcome.territory, outcome.paths, place, "urban").to_numpy()
        return 100 * ratio(urban, people, np.nan)

    table = pd.DataFrame(np.nan, first.paths["year"].to_numpy(), ["p10", "p90"])
    if first.paths.sizes["path"]:
        table[:] = np.quantile(measured(other) - measured(first), (0.1, 0.9), axis=0).T
    return table


def effect_on(first: Outcome, other: Outcome, place: str) -> pd.DataFrame:
    """Give `EFFECTS` by year: `other` less `first`. Ages add up to the gap, as causes do."""

    def summed(zones: xr.DataArray) -> xr.DataArray:
        return total_in(first.territory, zones, place, "all")

    people = (summed(other.population) - summed(first.population)).sum("sex")
    columns = {"population": people.sum("age").to_series()}
    columns |= {name: people.sel(age=ages).sum("age").to_series() for name, ages in AGES.items()}
    gaps = other.components - first.components
    for cause, names in CAUSES.items():
        yearly = sum(SIGNS[name] * summed(gaps[name]).to_numpy() for name in names)
        columns[cause] = pd.Series(np.cumsum([0, *np.asarray(yearly)]), people["year"].to_numpy())
    return pd.DataFrame(columns).join(paired_range(first, other, place))[list(EFFECTS)]


def events_sentence(
    first: Outcome, other: Outcome, place: str, lang: str, write: Callable[[float], str]
) -> str:
    """Say what births, deaths and moves a place's last gap is made of, the largest first.

    `write` gives a count its digits. One that it writes as 0 is left out.
    """
    gaps = (other.components - first.components).sum("year")
    gaps["arrivals"] -= gaps["departures"]
    events = {name: float(total_in(first.territory, gaps[name], place, "all")) for name in _EVENTS}
    parts = [
        translate(_EVENTS[name][gap < 0], lang, count=write(abs(gap)))
        for name, gap in sorted(events.items(), key=lambda event: -abs(event[1]))
        if write(abs(gap)) != "0"
    ]
    if not parts:
        return ""
    return translate(
        "The difference in {place} comes from {parts}, up to the end of {year}.",
        lang,
        place=place_name(first.territory, place, lang),
        parts=enumerated(parts, lang),
        year=int(first.components["year"][-1]),
    )


def range_sentence(first: Outcome, other: Outcome, place: str, area: str, lang: str) -> str:
    """Say how sure the last year's gap in people is, after a space; nothing without paths."""
    low, high = paired_range(first, other, place, area).iloc[-1]
    if np.isnan(low):
        return ""
    low, high = (format_number(each, 0, lang, signed=True) for each in (low, high))
    text = "Path by path, the gap's 80% range is {low} to {high}."
    return " " + translate(text, lang, low=low, high=high)


def place_sentences(first: Outcome, other: Outcome, place: str, lang: str) -> list[str]:
    """Say what changes in a place by the last year: in all, by age and by component."""
    effect, name = effect_on(first, other, place).iloc[-1], place_name(first.territory, place, lang)
    least = max(_people(first, place, "all") * LEAST_PERCENT / 100, 1)

    def gap(area: str, text: str) -> list[str]:
        before, after = (_people(each, place, area) for each in (first, other))
        numbers = {
            "after": format_number(after, 0, lang),
            "before": format_number(before, 0, lang),
            "gap": format_number(after - before, 0, lang, signed=True),
        }
        sure = range_sentence(first, other, place, area, lang)
        return [translate(text, lang, place=name, **numbers) + sure] * (
            abs(after - before) >= least
        )

    def write(count: float) -> str:
        return format_number(count * (count >= least / 2), 0, lang)

    if sentences := gap("all", "{place} has {after} people, against {before} ({gap})."):
        ages = "; ".join(
            f"{translate(each, lang).lower()} {format_number(effect[each], 0, lang, signed=True)}"
            for each in AGES
            if abs(effect[each]) >= least / 2
        )
        sentences += [translate("By age: {parts}.", lang, parts=ages)] * bool(ages)
        sentences += filter(None, [events_sentence(first, other, place, lang, write)])
    else:
        sentences = [translate("{place} has about the same people under both.", lang, place=name)]
    if "rural" in first.indicators["area"]:
        sentences += gap("rural", "Its rural zone has {after}, against {before} ({gap}).")
    return sentences


def _people(outcome: Outcome, place: str, area: str) -> int:
    chosen = {"indicator": "population", "place": place, "area": area, "statistic": "central"}
    return round(float(outcome.indicators.sel(chosen)[-1]))

"""A projection in a few lines, for a terminal and for a notebook."""

import warnings
from collections.abc import Sequence
from html import escape
from typing import TypeAlias

import pandas as pd

from regiopop.accuracy import track_record
from regiopop.geography.places import find_place, place_name
from regiopop.i18n.language import (
    NO_NUMBER,
    format_number,
    natural_name,
    preset_name,
    translate,
)
from regiopop.outcome import Outcome, check_year
from regiopop.results.differences import findings
from regiopop.results.tables import places_table

_KEY_FIGURES = (
    ("Population", "population", "all"),
    ("  rural", "population", "rural"),
    ("  urban", "population", "urban"),
    ("Aged 65 and over, %", "share_65", "all"),
    ("Median age", "median_age", "all"),
    ("Children per woman", "tfr", "all"),
    ("Life expectancy", "e0", "all"),
)
_COMPARED = (
    ("Population", "population", "all"),
    ("  rural", "population", "rural"),
    ("Urban share, %", "urban_share", "all"),
    ("Net rural-to-urban moves, yearly mean", "rural_to_urban", "all"),
    ("Aged 65 and over, %", "share_65", "all"),
    ("  in rural zones", "share_65", "rural"),
)
_NAMED_REGIONS = 3

Block: TypeAlias = str | pd.DataFrame


def describe(outcomes: Sequence[Outcome], lang: str = "en") -> list[Block]:
    """Sum up a projection, or a comparison of several, in paragraphs and one table.

    The table is of the place in focus, or else of the country.
    """
    first = outcomes[0]
    place = find_place(first.territory, first.focus)
    heading = _heading(outcomes, place, lang)
    if len(outcomes) > 1:
        return [heading, _compared_figures(outcomes, place, lang), findings(outcomes, lang)]
    blocks: list[Block] = [heading, _key_figures(first, place, lang)]
    if not first.focus and (changed := changed_places(outcomes)):
        blocks.append("\n".join(_course_of(first, each, lang) for each in changed))
    if len(first.territory.regions) > 1:
        blocks.append(_winners_and_losers(first, lang))
    return [*blocks, record] if (record := track_record(first.scores, lang)) else blocks


def changed_places(outcomes: Sequence[Outcome]) -> dict[str, str]:
    """Give the places that the scenarios' changes name, and their spellings, if they are few."""
    # Whoever ran the scenario was told then how its names were read.
    with warnings.catch_warnings(action="ignore"):
        named = {
            find_place(outcome.territory, name): name
            for outcome in outcomes
            for change in outcome.scenario.get("changes", ())
            for name in change.get("regions") or ()
        }
    named.pop(find_place(outcomes[0].territory), None)
    return named if len(named) <= _NAMED_REGIONS else {}


def _course_of(outcome: Outcome, place: str, lang: str) -> str:
    central = outcome.indicators.sel(place=place, area="all", statistic="central")
    people, change = central.sel(indicator=["population", "change"]).to_numpy()
    return translate(
        "{place}, which the scenario changes, goes from {before} people to {after} ({change}%).",
        lang,
        place=place_name(outcome.territory, place, lang),
        before=format_number(people[0], 0, lang),
        after=format_number(people[-1], 0, lang),
        change=format_number(change[-1], 1, lang, signed=True),
    )


def _heading(outcomes: Sequence[Outcome], place: str, lang: str) -> str:
    """Say what was run, and then what it was updated with."""
    first = outcomes[0]
    years, paths = first.population["year"].to_numpy(), first.paths.sizes["path"]
    runs = translate(
        "{count} random paths, seed {seed}" if paths else "central run",
        lang,
        count=format_number(paths, 0, lang),
        seed=first.scenario["seed"],
    )
    heading = translate(
        "Comparison: {place}, 1 January {first} to {last} ({runs})"
        if len(outcomes) > 1
        else "Scenario {name}: {place}, 1 January {first} to {last} ({runs})",
        lang,
        name=preset_name(first.name, lang),
        place=place_name(first.territory, place, lang),
        first=years[0],
        last=years[-1],
        runs=runs,
    )
    updated: dict[str, list[str]] = {}
    for outcome in outcomes:
        for note in outcome.notes:
            if note.id.startswith("update."):
                said = note.worded(lang).method + f" ({note.source})" * bool(note.source)
                updated.setdefault(said, []).append(preset_name(outcome.name, lang))
    lines = [
        said if len(names) == len(outcomes) else f"{', '.join(names)}: {said}"
        for said, names in updated.items()
    ]
    return "\n".join([heading, *lines])


def _compared_figures(outcomes: Sequence[Outcome], place: str, lang: str) -> pd.DataFrame:
    first, rows = outcomes[0], {}
    for label, indicator, area in _COMPARED:
        if area not in first.indicators["area"] or indicator not in first.catalogue:
            continue
        chosen = {"indicator": indicator, "place": place, "area": area, "statistic": "central"}
        by_year = pd.DataFrame({each.name: each.indicators.sel(chosen) for each in outcomes})
        figures = by_year.iloc[:-1].mean() if indicator == "rural_to_urban" else by_year.iloc[-1]
        decimals = first.catalogue[indicator].decimals
        rows[translate(label, lang)] = figures.apply(format_number, decimals=decimals, lang=lang)
    named = pd.DataFrame(rows).T.rename(columns=lambda name: preset_name(name, lang))
    return named.rename_axis(columns=translate("In {year}", lang, year=check_year(first)))


def as_plain_text(blocks: Sequence[Block]) -> str:
    """Lay blocks out for a terminal, in signs that any terminal can print."""
    text = "\n\n".join(each if isinstance(each, str) else each.to_string() for each in blocks)
    text = text.replace("\N{MINUS SIGN}", "-").replace(NO_NUMBER, "-")
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


def as_html(blocks: Sequence[Block]) -> str:
    """Lay blocks out for a notebook."""
    parts = (
        "<p>" + escape(each).replace("\n", "<br>") + "</p>"
        if isinstance(each, str)
        else each.to_html(border=0)
        for each in blocks
    )
    # Without these classes Jupyter would read a name such as $x$ as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _key_figures(outcome: Outcome, place: str, lang: str) -> pd.DataFrame:
    own = outcome.indicators.sel(place=place)
    first, last = own["year"].to_numpy()[[0, -1]]
    rows = {}
    for label, indicator, area in _KEY_FIGURES:
        if area not in own["area"] or indicator not in outcome.catalogue:
            continue
        figures = own.sel(indicator=indicator, area=area).to_pandas()
        decimals = outcome.catalogue[indicator].decimals
        texts = figures.loc[[first, last]].map(format_number, decimals=decimals, lang=lang)
        name = translate(label + " (assumed)" * outcome.catalogue[indicator].assumed, lang)
        rows[name] = {first: texts.loc[first, "central"], last: texts.loc[last, "central"]}
        if outcome.paths.sizes["path"]:
            low, high = texts.loc[last, ["p10", "p90"]]
            heading = translate("80% range in {year}", lang, year=last)
            rows[name][heading] = translate("{low} to {high}", lang, low=low, high=high)
    return pd.DataFrame.from_dict(rows, orient="index")


def _winners_and_losers(outcome: Outcome, lang: str) -> str:
    last = check_year(outcome)
    regions = places_table(outcome, last, "all", "region").dropna(subset="change")
    regions = regions.sort_values("change", ascending=False)
    growing, shrinking = regions[regions["change"] > 0], regions[regions["change"] < 0][::-1]
    losing = translate(
        "{count} of {all} {regions} lose people by {year}.",
        lang,
        count=len(shrinking),
        all=len(regions),
        regions=translate(outcome.territory.regions_label, lang).lower(),
        year=last,
    )
    lines = [losing]
    titles = translate("Most growth", lang), translate("Most decline", lang)
    for title, rows in zip(titles, (growing, shrinking), strict=True):
        named = [
            translate(
                "{name} {change}%",
                lang,
                name=natural_name(name),
                change=format_number(change, 1, lang, signed=True),
            )
            for name, change in rows[["name", "change"]].to_numpy()[:_NAMED_REGIONS]
        ]
        if named:
            lines.append(f"{title}: {('; ' if lang == 'es' else ', ').join(named)}")
    return "\n".join(lines)

"""A projection in a few lines, for a terminal and for a notebook."""

from collections.abc import Sequence
from html import escape
from typing import TypeAlias

import pandas as pd

from regiopop.geography.places import find_place
from regiopop.i18n.language import NO_NUMBER, format_number, natural_name
from regiopop.outcome import Outcome, check_year
from regiopop.plotting.accuracy import track_record
from regiopop.results.differences import findings, side_by_side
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
_COMPARED = {
    "population": ("Population", 0),
    "rural_population": ("  rural", 0),
    "urban_share": ("Urban share, %", 1),
    "rural_to_urban": ("Net rural-to-urban moves, yearly mean", 0),
    "share_65": ("Aged 65 and over, %", 1),
    "rural_share_65": ("  in rural zones", 1),
}
_NAMED_REGIONS = 3

Block: TypeAlias = str | pd.DataFrame


def describe(outcomes: Sequence[Outcome]) -> list[Block]:
    """Sum up a projection, or a comparison of several, in paragraphs and one table."""
    first = outcomes[0]
    years, paths = first.population["year"].to_numpy(), first.paths.sizes["path"]
    runs = f"{paths:,} random paths, seed {first.scenario['seed']}" if paths else "central run"
    heading = f"{first.territory.name}, 1 January {years[0]} to {years[-1]} ({runs})"
    if len(outcomes) > 1:
        return [f"Comparison: {heading}", _compared_figures(outcomes), findings(outcomes)]
    blocks: list[Block] = [f"Scenario {first.name}: {heading}", _key_figures(first)]
    if len(first.territory.regions) > 1:
        blocks.append(_winners_and_losers(first))
    return [*blocks, record] if (record := track_record(first.scores)) else blocks


def _compared_figures(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    last = check_year(outcomes[0])
    country = side_by_side(outcomes, last).iloc[0]
    table = {
        label: country[figure].apply(format_number, decimals=decimals)
        for figure, (label, decimals) in _COMPARED.items()
        if figure in country
    }
    return pd.DataFrame(table).T.rename_axis(columns=f"In {last}")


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


def _key_figures(outcome: Outcome) -> pd.DataFrame:
    country = outcome.indicators.sel(place=find_place(outcome.territory))
    first, last = country["year"].to_numpy()[[0, -1]]
    rows = {}
    for label, indicator, area in _KEY_FIGURES:
        if area not in country["area"] or indicator not in outcome.catalogue:
            continue
        figures = country.sel(indicator=indicator, area=area).to_pandas()
        decimals = outcome.catalogue[indicator].decimals
        texts = figures.loc[[first, last]].map(format_number, decimals=decimals)
        name = label + " (assumed)" * outcome.catalogue[indicator].assumed
        rows[name] = {first: texts.loc[first, "central"], last: texts.loc[last, "central"]}
        if outcome.paths.sizes["path"]:
            rows[name][f"80% range in {last}"] = " to ".join(texts.loc[last, ["p10", "p90"]])
    return pd.DataFrame.from_dict(rows, orient="index")


def _winners_and_losers(outcome: Outcome) -> str:
    last = check_year(outcome)
    regions = places_table(outcome, last, "all", "region").dropna(subset="change")
    regions = regions.sort_values("change", ascending=False)
    growing, shrinking = regions[regions["change"] > 0], regions[regions["change"] < 0][::-1]
    regions_label = outcome.territory.regions_label.lower()
    lines = [f"{len(shrinking)} of {len(regions)} {regions_label} lose people by {last}."]
    for title, rows in (("Most growth", growing), ("Most decline", shrinking)):
        named = [
            f"{natural_name(name)} {format_number(change, 1, signed=True)}%"
            for name, change in rows[["name", "change"]].to_numpy()[:_NAMED_REGIONS]
        ]
        if named:
            lines.append(f"{title}: {', '.join(named)}")
    return "\n".join(lines)

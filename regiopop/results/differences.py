"""How scenarios differ from the first of them: as a table, and in words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from regiopop.geography.places import find_place, place_name
from regiopop.i18n.language import format_number, natural_name, translate
from regiopop.outcome import Outcome
from regiopop.results.anchors import method_sentences
from regiopop.results.effects import (
    CAUSES,
    LEAST_PERCENT,
    paired_range,
    place_sentences,
    range_sentence,
)
from regiopop.results.tables import SIGNS, indicators_table, uncoded

#: What the findings say of the country: an indicator, its area and the sentence.
COUNTRY_SENTENCES = (
    ("population", "all", "{place} has {after} people, against {before} ({gap})."),
    ("population", "rural", "The country's rural zones have {after}, against {before} ({gap})."),
    ("urban_share", "all", "The urban share is {after}%, against {before}%."),
    ("share_65", "all", "{after}% are aged 65 and over, against {before}%."),
)
_KEYS = ["year", "level", "code", "area", "indicator"]
_PLACE = ("place", "level", "code")
_NAMED_ZONES = 3
# Below half a person, no printed figure would differ.
_LEAST_GAP = 0.5


def differences_table(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """Give scenario, year, level, code, area, indicator, value and difference, of central runs.

    ``p10`` and ``p90`` are those of the paired difference, in population and the urban share.
    """
    values = [
        uncoded(indicators_table(each.indicators)[[*_KEYS, "central"]].dropna())
        for each in outcomes
    ]
    tables = []
    for outcome, own in zip(outcomes, values, strict=True):
        both = own.merge(values[0], how="left", on=_KEYS, suffixes=("", "_first"))
        both.insert(0, "scenario", outcome.name)
        both["difference"] = both["central"] - both.pop("central_first")
        both = both.merge(_paired_ranges(outcomes[0], outcome), how="left", on=_KEYS)
        tables.append(both.rename(columns={"central": "value"}))
    return pd.concat(tables, ignore_index=True)


def _paired_ranges(first: Outcome, other: Outcome) -> pd.DataFrame:
    places = first.indicators["place"]
    wanted = [("population", area) for area in first.indicators["area"].to_numpy().tolist()]
    wanted += [("urban_share", "all")] if "urban_share" in first.catalogue else []
    ranges = {
        (level, code, area, indicator): paired_range(first, other, place, area, indicator)
        for place, level, code in zip(*(places[k].to_numpy() for k in _PLACE), strict=True)
        for indicator, area in wanted
    }
    return pd.concat(ranges, names=[*_KEYS[1:], "year"]).reset_index()


def side_by_side(outcomes: Sequence[Outcome], year: int) -> pd.DataFrame:
    """Give the figures on which scenarios tend to disagree, for the country and each region.

    Rows are (code, name) and columns (figure, scenario). ``rural_to_urban`` is the mean yearly net
    move from the launch to `year`.
    """
    columns: dict[tuple[str, str], object] = {}
    for outcome in outcomes:
        central = outcome.indicators.sel(statistic="central")
        central = central.isel(place=central["level"].isin(["country", "region"]).to_numpy())
        now = central.sel(year=year, area="all")
        figures = {"population": now.sel(indicator="population")}
        if "rural" in central["area"]:
            moves = central.sel(indicator="rural_to_urban", area="all")
            figures |= {
                "rural_population": central.sel(year=year, area="rural", indicator="population"),
                "urban_share": now.sel(indicator="urban_share"),
                "rural_to_urban": moves.where(moves["year"] < year).mean("year"),
            }
        figures["share_65"] = now.sel(indicator="share_65")
        if "rural" in central["area"]:
            figures["rural_share_65"] = central.sel(year=year, area="rural", indicator="share_65")
        columns |= {(name, outcome.name): values.to_numpy() for name, values in figures.items()}
    labels = [central[name].to_numpy() for name in ("code", "name")]
    table = pd.DataFrame(columns, index=pd.MultiIndex.from_arrays(labels, names=["code", "name"]))
    return table[list(figures)].rename_axis(columns=["figure", "scenario"])


def causes_of_gap(first: Outcome, other: Outcome) -> pd.DataFrame:
    """Split each zone's gap in the last year, `other` less `first`, among the `CAUSES`.

    Both start from the same people, so a row sums to the gap. A cause includes its knock-on
    effects: more arrivals of the young also show as more births.
    """
    gaps = (other.components - first.components).sum("year").to_dataframe(["region", "area"])
    return pd.DataFrame(
        {cause: sum(SIGNS[name] * gaps[name] for name in names) for cause, names in CAUSES.items()}
    )


def findings(outcomes: Sequence[Outcome], lang: str = "en", region: str | None = None) -> str:
    """Say where each scenario departs most from the first, and through which component.

    They lead with `region`, or else with the comparison's own place, if it has one.
    """
    first, *others = outcomes
    place = find_place(first.territory, first.focus if region is None else region)
    return "\n\n".join("\n".join(_sentences(first, other, place, lang)) for other in others)


def _sentences(first: Outcome, other: Outcome, place: str, lang: str) -> list[str]:
    from regiopop.plotting.captions import quoted_label

    names = {
        "first": quoted_label(first, lang),
        "other": quoted_label(other, lang),
        "year": int(first.population["year"][-1]),
    }
    causes = causes_of_gap(first, other)
    if causes.sum(axis=1).abs().max() < _LEAST_GAP:
        same = "{other} and {first} give every zone the same population in {year}."
        return [translate(same, lang, **names)]
    weights = causes.abs().sum()
    main_cause = translate(
        "Over all zones, the gap comes first of all through {cause}.",
        lang,
        cause=translate(weights.idxmax(), lang),
    )
    zones = _zone_lines(first, causes, lang)
    return [
        translate("{other} against {first}, on 1 January {year}:", lang, **names),
        *([] if place.startswith("country:") else place_sentences(first, other, place, lang)),
        *_country_sentences(first, other, lang),
        *method_sentences(first, other, lang),
        *([main_cause, *zones] if zones else []),
    ]


def _country_sentences(first: Outcome, other: Outcome, lang: str) -> list[str]:
    country, has_areas = find_place(first.territory), "rural" in first.indicators["area"]
    sentences = []
    for indicator, area, sentence in COUNTRY_SENTENCES:
        if not has_areas and (area == "rural" or indicator == "urban_share"):
            continue
        chosen = {"indicator": indicator, "place": country, "area": area, "statistic": "central"}
        decimals = first.catalogue[indicator].decimals
        # Rounded first, so that the printed gap is that of the printed figures.
        before = round(float(first.indicators.sel(chosen)[-1]), decimals)
        after = round(float(other.indicators.sel(chosen)[-1]), decimals)
        is_count = indicator == "population"
        if abs(after - before) <= (before * LEAST_PERCENT / 100 if is_count else 0):
            continue
        fields = {
            "place": place_name(first.territory, country, lang),
            "before": format_number(before, decimals, lang),
            "after": format_number(after, decimals, lang),
            "gap": format_number(after - before, decimals, lang, signed=True),
        }
        sure = range_sentence(first, other, country, area, lang) if is_count else ""
        sentences.append(translate(sentence, lang, **fields) + sure)
    name = place_name(first.territory, country, lang)
    return sentences or [
        translate("The figures of {place} as a whole hardly differ.", lang, place=name)
    ]


def _zone_lines(first: Outcome, causes: pd.DataFrame, lang: str) -> list[str]:
    """Name the places that differ most in people, and those that differ most in percent."""
    people = first.components["end"].isel(year=-1).to_series()
    places = []
    for region, name in first.territory.regions["name"].items():
        own, size, place = causes.loc[region], people.loc[region], natural_name(name)
        gaps = own.sum(axis=1)
        # Where the two zones' gaps mostly cancel in the total, the rural one tells the story.
        if abs(gaps.sum()) < gaps.abs().sum() / 2:
            own, size = own.loc[["rural"]], size[["rural"]]
            place = f"{place}, {translate('rural zone', lang)}"
        parts = own.sum()
        if abs(gap := parts.sum()) >= _LEAST_GAP:
            printed = round(size.sum() + gap) - round(size.sum())
            places.append(_Gap(place, printed, 100 * gap / max(size.sum(), 1), parts))
    visible = [each for each in places if abs(each.percent) >= LEAST_PERCENT]
    if not visible:
        return []
    in_people = sorted(visible, key=lambda each: -abs(each.people))[:_NAMED_ZONES]
    in_percent = sorted(visible, key=lambda each: -abs(each.percent))[:_NAMED_ZONES]
    lines = [translate("In people, they disagree most in:", lang)]
    lines += [each.line(lang) for each in in_people]
    if {each.place for each in in_percent} - {each.place for each in in_people}:
        lines.append(translate("For their size, they disagree most in:", lang))
        lines += [each.line(lang) for each in in_percent]
    return lines


class _Gap(NamedTuple):
    place: str
    people: float
    percent: float
    causes: pd.Series

    def line(self, lang: str) -> str:
        cause = (np.sign(self.people) * self.causes).idxmax()
        return "- " + translate(
            "{place}: {gap} people ({percent}%), mainly through {cause} ({part} people)",
            lang,
            place=self.place,
            gap=format_number(self.people, 0, lang, signed=True),
            percent=format_number(self.percent, 1, lang, signed=True),
            cause=translate(cause, lang),
            part=format_number(self.causes[cause], 0, lang, signed=True),
        )

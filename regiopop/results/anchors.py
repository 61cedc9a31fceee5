"""What a comparison of methods owes its reader: their past errors, and the anchor's part."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from regiopop.accuracy import PARTS, headline, method_name, method_of
from regiopop.i18n.language import format_number, translate
from regiopop.model.model import Model
from regiopop.outcome import Outcome
from regiopop.scenario.keys import Scenario


def with_unanchored(
    outcomes: Sequence[Outcome], scenarios: Sequence[Scenario], model: Model
) -> list[Outcome]:
    """Where the methods differ, add each anchored one's central run without its anchor."""
    from regiopop.engine.simulate import simulate

    found = []
    parts = [p for p in PARTS if len({method_of(each.scenario, p) for each in outcomes}) > 1]
    if model.urbanisation is None or model.urbanisation.unanchored_rates is None:
        # A Model without municipalities has no law between them.
        parts = [part for part in parts if part != "urbanisation"]
    for outcome, scenario in zip(outcomes, scenarios, strict=True):
        people = {}
        for part in (part for part in parts if _is_anchored(method_of(outcome.scenario, part))):
            bare = getattr(scenario, part).model_copy(update={"anchor": False})
            run = simulate(model, scenario.model_copy(update={part: bare, "paths": 0}))
            people[part] = _last(run)
        both = xr.Dataset(people).to_dataarray("part") if people else None
        found.append(replace(outcome, unanchored=both))
    return found


def method_sentences(first: Outcome, other: Outcome, lang: str) -> list[str]:
    """Where the methods differ, give their backtest errors and the anchor's part of the gap."""
    sentences = []
    for part in PARTS:
        methods = [method_of(each.scenario, part) for each in (other, first)]
        if methods[0] != methods[1]:
            sentences += _errors(first, part, methods, lang)
            sentences += _anchor(first, other, part, lang)
    return sentences


def _is_anchored(method: str) -> bool:
    is_law = method == "urbanisation-radiation" or method.startswith("migration-")
    return is_law and not method.endswith(("-unanchored", "-observed", "-none"))


def _last(outcome: Outcome) -> xr.DataArray:
    return outcome.population.isel(year=-1, drop=True).sum(["sex", "age"])


def _errors(first: Outcome, part: str, methods: list[str], lang: str) -> list[str]:
    if first.scores is None or PARTS[part] not in (table := headline(first.scores)):
        return []
    years = table.index.unique("horizon")[-1]
    errors = table.loc[years, PARTS[part]].reindex(methods).dropna()
    if errors.empty:
        return []
    text = {
        "urbanisation": "Backtest error in the urban share, {years} years on, in points: {errors}.",
        "migration": "Backtest error in regions' shares, {years} years on, in percent: {errors}.",
    }[part]
    named = (f"{format_number(v, 2, lang)} ({method_name(k, lang)})" for k, v in errors.items())
    return [translate(text, lang, years=years, errors="; ".join(named))]


def _anchor(first: Outcome, other: Outcome, part: str, lang: str) -> list[str]:
    pair = first, other
    has_run = [each.unanchored is not None and part in each.unanchored["part"] for each in pair]
    if not any(has_run):
        return []
    before, after = (_last(each) for each in pair)
    bare_before, bare_after = (
        each.unanchored.sel(part=part) if has and each.unanchored is not None else _last(each)
        for each, has in zip(pair, has_run, strict=True)
    )
    if part == "urbanisation":
        gap, law = (
            round(float(b.sel(area="rural").sum())) - round(float(a.sel(area="rural").sum()))
            for a, b in ((before, after), (bare_before, bare_after))
        )
        numbers = {"gap": gap, "law": law, "anchor": gap - law}
        text = (
            "Without the anchor, the rural gap would be {law}. The anchor, which is the regions' "
            "recent balance, changes it by {anchor}, to {gap}."
        )
        shown = {name: format_number(n, 0, lang, signed=True) for name, n in numbers.items()}
        return [translate(text, lang, **shown)]
    gaps = (
        100 * float(np.abs(b.sum("area") / a.sum("area") - 1).mean())
        for a, b in ((before, after), (bare_before, bare_after))
    )
    gap_text, law_text = (format_number(each, 2, lang) for each in gaps)
    text = "The mean region differs by {gap}%. With no anchor on either, it would differ by {law}%."
    return [translate(text, lang, gap=gap_text, law=law_text)]

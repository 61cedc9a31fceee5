"""The section that compares scenarios in one place. Each is set against the first."""

import math
from collections.abc import Iterator, Sequence

from regiopop.indicators.catalogue import STATISTICS
from regiopop.plotting.charts import Line
from regiopop.reporting import exhibits
from regiopop.reporting.document import Block, Heading, Table, Text
from regiopop.reporting.place import Place
from regiopop.reporting.rounding import percent, span, step_for, written
from regiopop.reporting.sentences import joined, sign
from regiopop.results.effects import EFFECTS, LEAST_PERCENT, effect_on

_GAPS = {
    1: "Against “{first}”, the scenario “{other}” adds about {gap} to {people} ({change}).",
    -1: "Against “{first}”, the scenario “{other}” takes about {gap} from {people} ({change}).",
    0: "The scenarios “{other}” and “{first}” hardly differ in {people}.",
}
_PEOPLE = {"all": "the population of {last}", "rural": "the rural population of {last}"}
#: The indicator that tells whether a cause of `effect_on` is assumed.
_RATES = {
    "deaths": "death_rate",
    "migration from and to other countries": "net_international_rate",
    "moves between regions": "net_internal_rate",
}
_COMPARED = ("population", "share_65", "school_age", "working_age", "population_80")
_MOST_COLUMNS = 4


def effect(first: Place, other: Place, area: str = "all") -> str:
    """Say what a scenario does to the population of the last year."""
    gap, way = other.gap_from(first, area).iloc[-1], _way(first, other, area)
    size, step = first.trajectory("population", area).central.iloc[-1], _step(gap["central"])
    sentence = first.say(
        _GAPS[way],
        first=first.outcome.name,
        other=other.outcome.name,
        people=first.say(_PEOPLE[area]),
        gap=written(abs(gap["central"]), step, first.lang),
        change=percent(100 * gap["central"] / max(size, 1), first.lang),
    )
    low, high = (written(gap[each], step, first.lang, signed=True) for each in ("p10", "p90"))
    ranged = first.say(
        "The 80% range of that difference is {range}.", range=span(low, high, first.lang)
    )
    return joined(sentence, ranged if way and first.paths and low != high else "")


def headline(first: Place, other: Place) -> str:
    """Give the `effect` on the whole, and on the countryside if only that shows one."""
    return joined(effect(first, other), "" if _way(first, other) else _rural(first, other))


def compared(places: Sequence[Place]) -> Iterator[Block]:
    """Chart and tabulate the scenarios."""
    first, *others = places
    yield Heading(first.say("The scenarios compared"))
    for other in others:
        yield Text(headline(first, other))
    levels = [Line(each.outcome.name, each.people.central) for each in places]
    gaps = [
        Line(each.outcome.name, gap["central"], bands if first.paths else {})
        for each in others
        for gap in [each.gap_from(first)]
        for bands in [{first.say("80% range"): (gap["p10"], gap["p90"])}]
    ]
    panels = {first.say("Central projection"): levels}
    least = max(first.people.central.iloc[-1] * LEAST_PERCENT / 100, 1)
    if any(line.series.abs().max() >= least for line in gaps):
        panels[first.say("Difference from “{first}”", first=first.outcome.name)] = gaps
    yield exhibits.chart(first, first.say("Population of {place} under each scenario"), panels)
    if not first.is_municipal:
        yield from _breakdown(first, [each for each in others if _way(first, each)])
    columns = [(name, "all") for name in _COMPARED if all(each.has(name) for each in places)]
    columns[1:1] = [("population", "rural")] if len(first.areas) > 1 else []
    rows = [
        [each.outcome.name, *(each.trajectory(*c).text(first.last, bare=True) for c in columns)]
        for each in places
    ]
    header = [first.say("Scenario"), *(first.label(*each) for each in columns)]
    yield Table(first.say("Each scenario in {last}"), header, rows)
    if first.paths:
        paired = first.say(
            "All scenarios meet the same random swings, so their difference is usually known "
            "better than any one of them."
        )
        yield Text(paired, "note")


def _step(gap: float) -> float:
    """Keep two digits of a difference, which is no surer than the scenario behind it."""
    return step_for(gap, abs(gap))


def _way(first: Place, other: Place, area: str = "all") -> int:
    """Give the sign of the last year's difference, or 0 if it is too small to report."""
    before, after = (
        each.trajectory("population", area).central.iloc[-1] for each in (first, other)
    )
    return sign(after - before, 1) if abs(after - before) >= before * LEAST_PERCENT / 100 else 0


def _rural(first: Place, other: Place) -> str:
    """Give the effect on the countryside, if there is one and both define it alike."""
    if len(first.areas) < 2:
        return ""
    before, after = (each.trajectory("population", "rural").central for each in (first, other))
    is_comparable = math.isclose(before.iloc[0], after.iloc[0], rel_tol=1e-6)
    return effect(first, other, "rural") if is_comparable and _way(first, other, "rural") else ""


def _breakdown(first: Place, others: Sequence[Place]) -> Iterator[Table]:
    """Split each difference by age, and again by the component that it comes through."""
    for start in range(0, len(others), _MOST_COLUMNS):
        shown = others[start : start + _MOST_COLUMNS]
        gaps = [effect_on(first.outcome, each.outcome, first.key).iloc[-1] for each in shown]
        rows = [
            [
                first.marked(first.say(label), _RATES.get(name, "")),
                *(written(g[name], _step(g["population"]), first.lang, signed=True) for g in gaps),
            ]
            for name, label in EFFECTS.items()
            if name not in STATISTICS
        ]
        caption = first.say(
            "Difference from “{first}” in {last}, by age and by component", first=first.outcome.name
        )
        yield Table(caption, ["", *(each.outcome.name for each in shown)], rows)

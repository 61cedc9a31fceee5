"""The section that compares scenarios in one place. Each is set against the first."""

from collections.abc import Iterator, Sequence

import pandas as pd

from regiopop.plotting.charts import Line
from regiopop.reporting import exhibits
from regiopop.reporting.document import Block, Heading, Table, Text
from regiopop.reporting.place import Place
from regiopop.reporting.rounding import percent, span, step_for, written
from regiopop.reporting.sentences import joined, sign

_GAPS = {
    1: "The scenario “{other}” adds about {gap} to the population of {last} ({change}), against "
    "“{first}”.",
    -1: "The scenario “{other}” takes about {gap} from the population of {last} ({change}), "
    "against “{first}”.",
    0: "The scenarios “{other}” and “{first}” give much the same population in {last}.",
}
#: By component: what a sentence calls it, and the indicator that tells whether it is assumed.
_CAUSES = {
    "births": ("births", "birth_rate"),
    "deaths": ("deaths", "death_rate"),
    "abroad": ("migration from and to other countries", "net_international_rate"),
    "internal": ("moves between regions", "net_internal_rate"),
}
_COMPARED = ("population", "share_65", "school_age", "working_age", "population_80")
_LEAST_SHARE = 0.0005


def effect(first: Place, other: Place) -> str:
    """Say what a scenario does to the population of the last year."""
    gap, size = _gaps(first, other).iloc[-1], first.people.central.iloc[-1]
    step = _step(gap["central"])
    way = sign(gap["central"], step) if abs(gap["central"]) >= _LEAST_SHARE * size else 0
    sentence = first.say(
        _GAPS[way],
        first=first.outcome.name,
        other=other.outcome.name,
        gap=written(abs(gap["central"]), step, first.lang),
        change=percent(100 * gap["central"] / max(size, 1), first.lang),
    )
    if not (way and first.paths):
        return sentence
    low, high = (written(gap[each], step, first.lang, signed=True) for each in ("p10", "p90"))
    ranged = first.say(
        "The 80% range of that difference is {range}.", range=span(low, high, first.lang)
    )
    return joined(sentence, ranged)


def compared(places: Sequence[Place]) -> Iterator[Block]:
    """Chart and tabulate the scenarios."""
    first, *others = places
    yield Heading(first.say("The scenarios compared"))
    for other in others:
        yield Text(joined(effect(first, other), _main_cause(first, other)))
    levels = [Line(each.outcome.name, each.people.central) for each in places]
    gaps = [
        Line(each.outcome.name, gap["central"], bands if first.paths else {})
        for each in others
        for gap in [_gaps(first, each)]
        for bands in [{first.say("80% range"): (gap["p10"], gap["p90"])}]
    ]
    panels = {first.say("Central projection"): levels}
    if any(line.series.abs().max() >= 1 for line in gaps):
        panels[first.say("Difference from “{first}”", first=first.outcome.name)] = gaps
    yield exhibits.chart(first, first.say("Population of {place} under each scenario"), panels)
    names = [name for name in _COMPARED if all(each.has(name) for each in places)]
    rows = [
        [each.outcome.name, *(each.trajectory(name).text(first.last, bare=True) for name in names)]
        for each in places
    ]
    header = [first.say("Scenario"), *map(first.label, names)]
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


def _gaps(first: Place, other: Place) -> pd.DataFrame:
    """Give the difference in population by year, with the 80% range of its paired paths."""
    gaps = (other.people.central - first.people.central).to_frame()
    paired = first.total(other.outcome.paths - first.outcome.paths).transpose("year", "path")
    low, high = (pd.DataFrame(paired.to_pandas()).quantile(level, axis=1) for level in (0.1, 0.9))
    return gaps.assign(p10=low, p90=high)


def _main_cause(first: Place, other: Place) -> str:
    parts = (other.components - first.components).sum()
    gap, size = parts.sum(), first.people.central.iloc[-1]
    if abs(gap) < max(_LEAST_SHARE * size, 1):
        return ""
    main = (parts / gap).idxmax()
    words, rate = _CAUSES[main]
    return first.say(
        "The largest part of it comes through {cause}: {part}.",
        cause=first.marked(first.say(words), rate),
        part=written(parts[main], _step(gap), first.lang, signed=True),
    )

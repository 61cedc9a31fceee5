"""The section that compares scenarios in one place. Each is set against the first."""

from collections.abc import Iterator, Sequence

from regiopop.plotting.charts import Line
from regiopop.reporting import exhibits, what_if
from regiopop.reporting.document import Block, Heading, Table, Text
from regiopop.reporting.place import Place
from regiopop.reporting.rounding import written
from regiopop.reporting.sentences import joined
from regiopop.results.effects import AGES, EFFECTS, LEAST_PERCENT, effect_on

_COMPARED = ("population", "share_65", "school_age", "working_age", "population_80")
_MOST_COLUMNS = 4


def opening(places: Sequence[Place]) -> Iterator[Block]:
    """Say what each scenario assumes and does, if it is more than the Model's own course."""
    first, *others = places
    if others:
        yield Heading(first.say("What the scenarios change"))
        for other in others:
            points = [say(first, other) for say in (what_if.departs, what_if.effect, what_if.why)]
            points = [joined(*points)] if others[1:] else points
            yield from (Text(point, "point") for point in points if point)
    elif assumed := what_if.assumes(first):
        alone = first.say(
            "All the figures below include that. A report on a comparison with another scenario "
            "gives its effect alone."
        )
        yield from (Heading(first.say("What the scenario assumes")), Text(joined(assumed, alone)))


def compared(places: Sequence[Place]) -> Iterator[Block]:
    """Chart and tabulate the scenarios."""
    first, *others = places
    yield Heading(first.say("The scenarios compared"))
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
        yield from _breakdown(first, [each for each in others if what_if.way(first, each)])
    names = _COMPARED[:1] if first.is_village else _COMPARED
    columns = [(name, "all") for name in names if all(each.has(name) for each in places)]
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


def _breakdown(first: Place, others: Sequence[Place]) -> Iterator[Table]:
    """Split each difference by age."""
    for start in range(0, len(others), _MOST_COLUMNS):
        shown = others[start : start + _MOST_COLUMNS]
        gaps = [effect_on(first.outcome, each.outcome, first.key).iloc[-1] for each in shown]
        steps = [what_if.step_of(gap["population"]) for gap in gaps]
        rows = [
            [
                first.say(EFFECTS[name]),
                *(
                    written(gap[name], step, first.lang, signed=True)
                    for gap, step in zip(gaps, steps, strict=True)
                ),
            ]
            for name in ("population", *AGES)
        ]
        caption = first.say("Difference from “{first}” in {last}, by age", first=first.outcome.name)
        yield Table(caption, ["", *(each.outcome.name for each in shown)], rows)

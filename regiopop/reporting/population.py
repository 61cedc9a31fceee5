"""The sections on a place's people: how many, why, how old, where, and with what needs."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from regiopop.indicators.catalogue import CATALOGUE, SCHOOL_STAGES
from regiopop.plotting.captions import area_name, rural_definition
from regiopop.plotting.projection_charts import draw_components
from regiopop.reporting import exhibits, municipal, sentences
from regiopop.reporting.document import Block, Heading, Picture, Table, Text
from regiopop.reporting.place import Place
from regiopop.reporting.rounding import step_for, written
from regiopop.reporting.sentences import joined, movement

#: Each component's label, and the indicator that tells whether it is assumed.
_COMPONENTS = {
    "births": ("Births", "birth_rate"),
    "deaths": ("Deaths", "death_rate"),
    "abroad": ("Net migration from abroad", "net_international_rate"),
    "internal": ("Net migration from other regions", "net_internal_rate"),
    "areas": ("Net moves between country and town", "area_gain_rate"),
}
_PERIOD = 5  # years
_NEEDS = ("school_age", "labour_force", "households", "population_80")
_IN_DETAIL = (
    *(f"children_{first}_{last}" for first, last in SCHOOL_STAGES),
    "working_age", "labour_force", "employment", "households", "one_person_households",
    "household_size", "population_80",
)  # fmt: skip


def findings(place: Place) -> Iterator[Text]:
    """Give the main findings, a point each."""
    points = [
        sentences.outlook(place),
        sentences.doubt(place),
        joined(*place.notes("update.")),
        municipal.smallness(place) if place.is_municipal else _causes(place),
    ]
    if not place.is_village:
        subjects = (
            [("share_65", "all"), ("population_80", "all")],
            [("population", area) for area in _both_areas(place)],
            [(name, "all") for name in _needs(place)[:-1]],
        )
        points += [
            joined(*(movement(place, *each, ranged=False) for each in point)) for point in subjects
        ]
    yield from (Text(point, "point") for point in points if point)


def key_figures(place: Place) -> Table:
    """Tabulate what the findings say, with its ranges."""
    rows = [("population", area) for area in ("all", *_both_areas(place))]
    if not place.is_village:
        rows += [(name, "all") for name in ("share_65", "median_age", *_needs(place))]
    return exhibits.ends_table(place, place.say("Key figures"), rows)


def past_and_future(place: Place, *, starts_page: bool) -> Iterator[Block]:
    """Show the population from the first year known to the last."""
    people, years = place.people, place.years(most=7)
    title = place.say("Past and future" if sentences.past(place) else "Outlook")
    yield Heading(title, starts_page)
    yield Text(
        joined(sentences.past(place), movement(place, "population"), sentences.turning(place))
    )
    caption = place.say("Population of {place} on 1 January")
    yield exhibits.chart(place, caption, {"": exhibits.lines(place)})
    header = [place.say(each) for each in ("Year", "Central projection", "Change since {launch}")]
    header += [place.say("80% range")] * people.has_range
    rows = [
        [str(year), people.text(year), people.change_text(year), people.range_text(year)]
        for year in years[1:]
    ]
    yield Table(place.say("Projected population"), header, [row[: len(header)] for row in rows])


def components(subject: Place) -> Iterator[Block]:
    """Show what births, deaths and migration each add, in the nearest place that has them."""
    place, yearly = subject.host, subject.host.components
    borrowed = subject.say(
        "Births, deaths and moves are not projected for municipalities. Those below are of {host}, "
        "which {place} is part of.",
        host=place.name,
    )
    yield Heading(place.say("Why the population changes"))
    yield Text(joined(borrowed * subject.is_municipal, _causes(place)))
    draw = partial(
        draw_components, place.outcome, place.key, area=place.area, title="", lang=place.lang
    )
    yield Picture.drawn(place.say("Components of change in {place}"), 64, draw)
    periods = [yearly[:_PERIOD], yearly[-_PERIOD:]] if len(yearly) >= 2 * _PERIOD else []
    means = {_period(each.index): each.mean() for each in (*periods, yearly)}
    step = _step(yearly)

    def row(label: str, figures: list[float]) -> list[str]:
        return [label, *(written(each, step, place.lang, signed=True) for each in figures)]

    rows = [
        row(place.marked(place.say(label), rate), [mean[name] for mean in means.values()])
        for name, (label, rate) in _COMPONENTS.items()
        if name in yearly
    ]
    rows.append(row(place.say("Total change"), [mean.sum() for mean in means.values()]))
    yield Table(
        place.say("People gained and lost in {place} in an average year"), ["", *means], rows
    )


def _step(yearly: pd.DataFrame) -> float:
    """Round all components alike, so that they can be added: the largest keeps about two digits."""
    return step_for(5 * yearly.mean().abs().max())


def _causes(place: Place) -> str:
    yearly = place.components
    return sentences.causes(place, yearly.mean(), _step(yearly))


def _period(years: pd.Index) -> str:
    return "\N{EN DASH}".join(map(str, dict.fromkeys(years[[0, -1]])))


def ages(place: Place) -> Iterator[Block]:
    """Show how the ages change."""
    yield Heading(place.say("Ages"))
    if place.is_village:
        rough = place.say(
            "So few people cannot show a trend in any age group. These figures are rough "
            "estimates, which one family arriving or leaving would change. Children are left "
            "out, since their number is the least sure."
        )
        rows = [(name, "all") for name in ("working_age", "population_80")]
        yield Text(rough)
        yield exhibits.ends_table(place, place.say("People by age"), rows, with_change=False)
        return
    yield Text(
        joined(*(movement(place, each) for each in ("share_65", "median_age", "dependency")))
    )
    yield exhibits.pyramid(place)


def rural_and_urban(place: Place) -> Iterator[Block]:
    """Set the two areas side by side, or say that there is only one."""
    if not _both_areas(place):
        text = (
            municipal.areas(place) if place.is_municipal else sentences.one_area(place, place.areas)
        )
        if text:
            yield from (Heading(place.say("Rural and urban areas")), Text(text))
        return
    yield Heading(place.say("Rural and urban areas"))
    yield Text(joined(*(movement(place, "population", area) for area in place.areas)))
    shares = [("urban_share", "all"), *(("share_65", area) for area in place.areas)]
    yield Text(joined(*(movement(place, *each, ranged=False) for each in shares)))
    panels = {area_name(a, place.lang): exhibits.lines(place, area=a) for a in place.areas}
    yield exhibits.chart(place, place.say("Rural and urban population"), panels)
    unseen = place.say("Moves between the two areas are estimated, not observed.")
    yield Text(joined(rural_definition(place.outcome, place.lang), unseen), "note")


def _both_areas(place: Place) -> list[str]:
    return place.areas if len(place.areas) > 1 else []


def needs(place: Place) -> Iterator[Block]:
    """Show the groups that services are planned for, and the scenario's own indicators."""
    shown = _needs(place)
    yield Heading(
        place.say("Schools, work, households and the very old")
        if place.has("households")
        else place.say("Schools, work and the very old")
    )
    yield Text(joined(*(movement(place, each) for each in shown)))
    panels = {place.label(each): exhibits.lines(place, each) for each in shown}
    yield exhibits.chart(place, place.say("Groups that services are planned for"), panels)
    own = [row["name"] for row in place.outcome.scenario.get("rates", ())]
    rows = [(name, "all") for name in dict.fromkeys([*_IN_DETAIL, *own])]
    yield exhibits.ends_table(place, place.say("The same groups in more detail"), rows)
    if place.has("labour_force") or place.has("households"):
        held = place.say(
            "Rates of work and of heading a household, by age, are held as at launch unless the "
            "scenario sets them."
        )
        yield Text(held, "note")


def _needs(place: Place) -> list[str]:
    """List the `_NEEDS` that the result has. The people of working age stand in for workers."""
    names = [
        each if place.has(each) or each != "labour_force" else "working_age" for each in _NEEDS
    ]
    # A scenario's own indicator may have taken the name, and then means something else.
    return [
        name
        for name in names
        if place.has(name) and place.catalogue[name].label.startswith(CATALOGUE[name].label)
    ]

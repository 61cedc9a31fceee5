"""The words around the figures of a result."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from regiopop.accuracy import PARTS, method_name, method_of
from regiopop.i18n.language import (
    country_name,
    credits_of,
    format_number,
    preset_name,
    translate,
)
from regiopop.indicators.catalogue import Indicator
from regiopop.municipalities.outcome import LEVEL
from regiopop.municipalities.projecting import SIZE
from regiopop.outcome import Outcome, launch_year
from regiopop.scenario.loading import PRESETS

if TYPE_CHECKING:
    from regiopop.plotting.figure import Caption

#: An area's name on a button or in a cell, and in a title.
AREA_LABELS = {
    "all": ("All", "Rural and urban areas"),
    "rural": ("Rural", "Rural areas"),
    "urban": ("Urban", "Urban areas"),
}
#: Under so many people, a place's charts say how little is known.
VILLAGE = 500
_LEVELS = {LEVEL: "Municipalities", SIZE: "Classes of size", "island": "Islands"}
_SINCE_LAUNCH = {"change", "chance_of_decline"}


def area_name(area: str, lang: str) -> str:
    """Name an area as the title of a panel."""
    return translate("Total" if area == "all" else AREA_LABELS[area][1], lang)


def in_area(subject: str, area: str, lang: str) -> str:
    """Narrow a title to one area."""
    if area == "rural":
        return translate("{subject} in rural areas", lang, subject=subject)
    if area == "urban":
        return translate("{subject} in urban areas", lang, subject=subject)
    return subject


def subject_of(indicator: Indicator, lang: str) -> str:
    """Name an indicator by its label, less the "since launch" that a title gives as a year."""
    label = indicator.label
    return translate(
        label.removesuffix(" since launch") if indicator.name in _SINCE_LAUNCH else label, lang
    )


def heading(indicator: Indicator, area: str, year: int | None, launch: int, lang: str) -> str:
    """Say what is shown, where and when; `year` is None for a figure of several years."""
    subject = in_area(subject_of(indicator, lang), area, lang)
    if indicator.name in _SINCE_LAUNCH and year is None:
        return translate("{subject} since {year}", lang, subject=subject, year=launch)
    if year is None:
        return subject
    is_span = indicator.name in _SINCE_LAUNCH or indicator.kind == "year"
    return f"{subject}, {launch}\N{EN DASH}{year}" if is_span else f"{subject}, {year}"


def unit_text(unit: str, lang: str, *, assumed: bool = False) -> str:
    """Write a unit to open a subtitle. It outlasts the title, so it too marks what is assumed."""
    text = translate(("Percent" if unit == "%" else unit) + " (assumed)" * assumed, lang)
    return text[:1].upper() + text[1:]


def scenario_label(outcome: Outcome, lang: str) -> str:
    """Name a scenario for a reader. A preset that stands for a method is named by that method."""
    for part in PARTS:
        method = method_of(outcome.scenario, part)
        is_preset = outcome.name in PRESETS and method.startswith(f"{part}-{outcome.name}")
        if is_preset and not method.endswith("-own"):
            return method_name(method, lang)
    return preset_name(outcome.name, lang)


def quoted_label(outcome: Outcome, lang: str) -> str:
    """Give `scenario_label` for a sentence: in quotation marks, if it has several words."""
    label = scenario_label(outcome, lang)
    return translate("“{name}”", lang, name=label) if " " in label else label


def scenario_text(outcomes: Sequence[Outcome], lang: str) -> str:
    """Name a lone scenario; several are named by their panels or lines."""
    if len(outcomes) > 1:
        return ""
    return translate("Scenario: {name}", lang, name=scenario_label(outcomes[0], lang))


def caption(
    outcome: Outcome,
    title: str,
    unit: str,
    context: Iterable[str],
    lang: str,
    *,
    is_map: bool = False,
    note: str = "",
) -> "Caption":
    """Make the subtitle, and credit the projection apart from its data.

    Without a title only the unit stays, since the reader's own caption will give the context.
    """
    from regiopop.plotting.figure import Caption

    details = [unit, *context] if title else [unit]
    boundaries, data = credits_of(outcome.territory, lang)
    sources = [translate("Projection: regiopop", lang), data, boundaries if is_map else ""]
    foot = "\n".join(filter(None, [note, ". ".join(filter(None, sources))]))
    return Caption(str(title), " · ".join(filter(None, details)), foot)


def level_name(level: str, lang: str) -> str:
    """Name the municipalities, or a grouping. A user's goes by its heading."""
    name = translate(_LEVELS[level], lang) if level in _LEVELS else level.replace("_", " ")
    return name[:1].upper() + name[1:]


def rural_definition(outcome: Outcome, lang: str) -> str:
    """Say which places count as rural, where the Model knows."""
    for note in outcome.notes:
        remarks = [each for each in note.remarks if each.id.startswith("remark.rural_")]
        if note.id == "zone_totals.redefined":
            return note.worded(lang).method
        if remarks:
            return " ".join(each.worded(lang) for each in remarks)
    return ""


def little_known(people: float, launch: int, lang: str) -> str:
    """Warn of a village's figures."""
    if people >= VILLAGE:
        return ""
    return translate(
        "Little can be known of a place that had {count} people in {launch}. A few families "
        "arriving or leaving would change these figures, and its ages are estimates.",
        lang,
        count=format_number(people, 0, lang),
        launch=launch,
    )


def projection_title(outcome: Outcome, last: int, lang: str) -> str:
    """Title the atlas and the workbook."""
    country, first = country_name(outcome.territory, lang), launch_year(outcome)
    fields = {"country": country, "first": first, "last": last}
    return translate("{country}: projected population, {first} to {last}", lang, **fields)

"""The ready pictures in a result's maps/ folder."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from regiopop.geography.places import find_place, total_in
from regiopop.model.model import AREAS
from regiopop.municipalities.outcome import LEVEL
from regiopop.outcome import Outcome
from regiopop.plotting.figure import save_figure
from regiopop.plotting.map_page import MOST_PANELS
from regiopop.plotting.projection_charts import draw_fan, draw_pyramid
from regiopop.plotting.projection_maps import draw_map

_DPI = 150  # for a screen or a slide; `regiopop map` draws for print
_MOST_NAMED = 70  # with more regions, names would hide the map


def write_maps(outcomes: Sequence[Outcome], folder: Path, lang: str = "en") -> None:
    """Write the pictures of one result, or of a comparison of several."""
    figures = _of_result(outcomes[0], lang) if len(outcomes) == 1 else _of_several(outcomes, lang)
    for name, figure in figures:
        save_figure(figure, folder / f"{name}.png", dpi=_DPI)


def _has_countryside(outcome: Outcome) -> bool:
    people = outcome.population
    return "rural" in people["area"] and bool(people[0].sel(area="rural").sum() > 0)


def _labels(outcome: Outcome) -> str | None:
    return "both" if len(outcome.territory.regions) <= _MOST_NAMED else None


def _of_result(outcome: Outcome, lang: str) -> Iterator[tuple[str, Figure]]:
    draw = partial(draw_map, [outcome], labels=_labels(outcome), lang=lang)
    yield "change", draw("change")
    if _has_countryside(outcome):
        yield "rural_change", draw("change", area="rural")
    if outcome.paths.sizes["path"]:
        yield "chance_of_decline", draw("chance_of_decline")
    yield "share_65", draw("share_65")
    if outcome.municipalities:
        yield "municipal_change", draw("change", level=LEVEL, labels=None)
    yield "fan", draw_fan([outcome], outcome.focus, lang=lang)
    yield "pyramid", draw_pyramid(outcome, outcome.focus, lang=lang)


def _of_several(outcomes: Sequence[Outcome], lang: str) -> Iterator[tuple[str, Figure]]:
    first = outcomes[0]
    draw = partial(draw_map, outcomes[:MOST_PANELS], lang=lang)
    subjects = {"change": ("change", "all")}
    if _has_countryside(first):
        subjects |= {"rural_change": ("change", "rural"), "urban_share": ("urban_share", "all")}
    labels = _labels(first) if len(outcomes) == 2 else None
    for name, (indicator, area) in subjects.items():
        yield name, draw(indicator, area=area)
        yield f"{name}_difference", draw(indicator, area=area, difference=True, labels=labels)
    people = first.population[0]
    areas = ["all"]
    if _has_countryside(first):
        place = find_place(first.territory, first.focus)
        lived_in = [a for a in AREAS if total_in(first.territory, people, place, a).sum() > 0]
        areas += lived_in if len(lived_in) > 1 else []
    yield "fan", draw_fan(outcomes, first.focus, area=areas, lang=lang)
    if first.focus:
        by_age = ["school_age", "working_age", "population_80"]
        yield "fan_by_age", draw_fan(outcomes, first.focus, indicator=by_age, lang=lang)

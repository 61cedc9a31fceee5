"""What the script knows as `atlas`: the names of the arrays' axes, in the reader's language."""

from collections.abc import Sequence
from typing import Any

from regiopop.atlas.figures import (
    COMPONENTS,
    PARTNERS,
    Figures,
    place_table,
    shared_indicators,
)
from regiopop.atlas.leaflet import describe_map
from regiopop.i18n.language import country_name, natural_name, spanish, translate
from regiopop.indicators.catalogue import CATALOGUE
from regiopop.outcome import Outcome
from regiopop.plotting.legend import difference_of

#: The menu's headings, each by the first indicator of the catalogue that stands under it.
TOPICS = {
    "population": "Population",
    "share_65": "Ageing",
    "tfr": "Births and deaths",
    "immigration_rate": "Migration",
    "children_0_2": "Planning",
    "sparse": "Depopulation",
}
#: An area's name on a button, and under a title.
AREA_LABELS = {
    "all": ("All", "Rural and urban areas"),
    "rural": ("Rural", "Rural areas"),
    "urban": ("Urban", "Urban areas"),
}


def describe(outcomes: Sequence[Outcome], figures: Figures, lang: str) -> dict[str, Any]:
    """Describe the page's data, as JSON would hold it."""
    first = outcomes[0]
    territory, places = first.territory, place_table(first)
    places["officialName"] = places["name"]
    places["name"] = [country_name(territory, lang), *map(natural_name, places["name"][1:])]
    levels = {"region": territory.regions_label, "group": territory.groups_label}
    return {
        "lang": lang,
        "words": spanish() if lang == "es" else {},
        "scenarios": [{"name": outcome.name} for outcome in outcomes],
        "years": figures.years,
        "pastYears": first.history["year"].to_numpy().tolist(),
        "flowYears": figures.flow_years,
        "pyramidYears": figures.pyramid_years,
        "ages": first.pyramids["age_start"].to_numpy().tolist(),
        "places": places.rename(columns={"place": "id"}).to_dict("records"),
        "levels": [
            {"name": name, "label": translate(label, lang)}
            for name, label in levels.items()
            if (places["level"] == name).any()
        ],
        "areas": [
            {
                "name": name,
                "label": translate(AREA_LABELS[name][0], lang),
                "long": translate(AREA_LABELS[name][1], lang),
            }
            for name in first.indicators["area"].to_numpy().tolist()
        ],
        "indicators": _indicators(outcomes, figures, lang),
        "opening": _opening(outcomes),
        "components": [
            {"name": name, "label": translate(label, lang)} for name, label in COMPONENTS.items()
        ],
        "partners": PARTNERS,
        "legends": figures.legends,
        "map": describe_map(territory, places, lang),
    }


def _indicators(outcomes: Sequence[Outcome], figures: Figures, lang: str) -> list[dict[str, Any]]:
    topic_of, topic = {}, ""
    for name in CATALOGUE:
        topic = topic_of[name] = TOPICS.get(name, topic)
    # "Since launch" means nothing to a reader.
    launch = figures.years[0]
    labels = {
        "change": translate("Population change since {launch}", lang, launch=launch),
        "chance_of_decline": translate("Chance of decline since {launch}", lang, launch=launch),
    }
    return [
        {
            "name": each.name,
            "label": labels.get(each.name) or translate(each.label, lang),
            "unit": translate(each.unit, lang),
            "differenceUnit": translate(difference_of(each).unit, lang),
            "decimals": each.decimals,
            "kind": each.kind,
            "topic": translate(topic_of.get(each.name, "Added indicators"), lang),
        }
        for each in shared_indicators(outcomes)
    ]


def _opening(outcomes: Sequence[Outcome]) -> str:
    """Open on the urban share where the scenarios differ in urbanisation alone."""
    first = outcomes[0].scenario
    differing = {
        key for other in outcomes for key in first if other.scenario.get(key) != first[key]
    }
    is_urban = differing - {"name"} == {"urbanisation"} and "urban_share" in outcomes[0].catalogue
    return "urban_share" if is_urban else "change"

"""The atlas as one HTML page: its text, its script, and the description of its data."""

import html
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from markupsafe import Markup

from regiopop import __version__
from regiopop.atlas.about import topics
from regiopop.atlas.data import (
    COMPONENTS,
    PARTNERS,
    Figures,
    bundle,
    pack_figures,
    size,
)
from regiopop.atlas.leaflet import describe_map, make_maps, pack_ground
from regiopop.atlas.municipal import Municipal, pack_municipal
from regiopop.geography.places import groupings_of
from regiopop.i18n.language import (
    LANGUAGES,
    check_language,
    country_name,
    credits_of,
    format_number,
    name_and_unit,
    natural_name,
    spanish,
    translate,
)
from regiopop.indicators.catalogue import CATALOGUE, Indicator
from regiopop.municipalities.outcome import CHANCES
from regiopop.outcome import Outcome
from regiopop.plotting.captions import (
    AREA_LABELS,
    level_name,
    projection_title,
    rural_definition,
    scenario_label,
)
from regiopop.plotting.legend import NO_DATA_COLOUR, difference_of
from regiopop.plotting.map_layout import lay_out

if TYPE_CHECKING:
    from jinja2 import Template

#: Mail servers commonly refuse over 10 MB, and an attachment grows by a third.
MOST_BYTES = 7_500_000
#: With municipalities, of which the regions' figures may take a third.
MOST_MUNICIPAL_BYTES = 11_500_000
# The municipalities' names and codes, and the legends of their groupings.
_NAMES_BYTES = 250_000
# The page's own script, style and text, Leaflet, and the description of the data.
_FIXED_BYTES = 550_000
_PLACE_LABELS = ("place", "level", "code", "name")
FOLDER = Path(__file__).parent
_IMPORT = re.compile(r'^import [^;]+ from "\./(.+)";\n', re.MULTILINE)

#: The menu's headings, each by the first indicator of the catalogue that stands under it.
TOPICS = {
    "population": "Population",
    "share_65": "Ageing",
    "tfr": "Births and deaths",
    "immigration_rate": "Migration",
    "children_0_2": "Planning",
    "sparse": "Depopulation",
}


def atlas_html(
    outcomes: Sequence[Outcome],
    *,
    lang: str = "en",
    findings: Mapping[str, Sequence[str]] | None = None,
) -> str:
    """Write the atlas of one outcome, or the comparison of several with the first.

    It holds every language, and opens in `lang`. `findings` say, by language, where the scenarios
    differ: sentences, or items that start with "- ".
    """
    check_language(lang)
    first, is_comparison = outcomes[0], len(outcomes) > 1
    places = pd.DataFrame({key: first.indicators[key].to_numpy() for key in _PLACE_LABELS})
    maps = make_maps(first.territory, places, 3 if is_comparison else 1)
    most = MOST_MUNICIPAL_BYTES if first.municipalities else MOST_BYTES
    room = most - _FIXED_BYTES - len(maps.script)
    figures = pack_figures(outcomes, room // 3 if first.municipalities else room)
    local = pack_municipal(outcomes, room - size(figures.arrays) - _NAMES_BYTES)
    found = findings or dict.fromkeys(LANGUAGES, ())
    languages = {
        each: _names(outcomes, places, figures, local, each)
        | {"body": _body(outcomes, figures, local, maps.maps, found[each], each)}
        for each in dict.fromkeys([lang, *LANGUAGES])
    }
    description = _describe(outcomes, places, figures) | {"languages": languages}
    arrays = figures.arrays | pack_ground(first.territory, places)
    if local:
        description["local"] = local.describe() | {"levels": local.levels}
        arrays |= local.arrays
    data = bundle(description, arrays)
    start = f"start([{', '.join(maps.maps)}], [{', '.join(maps.layers)}]);"
    scripts = (
        f'<script id="data" type="text/plain">{data}</script>\n'
        f"<script>{_leaflet()}</script>\n<script>{maps.script}</script>\n"
        f'<script type="module">\n{_script()}\n{start}\n</script>'
    )
    sheets = [FOLDER / "vendor" / "leaflet.css", *sorted(FOLDER.glob("style/*.css"))]
    return _template("page.html").render(
        lang=lang,
        version=__version__,
        mode="comparison" if is_comparison else "single",
        title=projection_title(first, figures.years[-1], lang),
        no_data_colour=NO_DATA_COLOUR,
        # Our own files, numbers and base64, and a body whose text is already escaped.
        body=Markup(languages[lang]["body"]),  # noqa: S704
        styles=Markup("".join(f"<style>\n{_read(sheet)}</style>" for sheet in sheets)),  # noqa: S704
        scripts=Markup(scripts),  # noqa: S704
    )


@dataclass(frozen=True)
class NotebookFrame:
    """A page that a notebook shows in a frame, apart from its own script and style."""

    page: str = field(repr=False)

    def _repr_html_(self) -> str:
        return (
            f'<iframe title="regiopop atlas" srcdoc="{html.escape(self.page)}" '
            'style="width: 100%; height: 820px; border: 0"></iframe>'
        )


@cache
def _template(name: str) -> "Template":
    from jinja2 import Environment, StrictUndefined

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string(_read(FOLDER / name))


def _body(
    outcomes: Sequence[Outcome],
    figures: Figures,
    local: Municipal | None,
    panes: Sequence[str],
    findings: Sequence[str],
    lang: str,
) -> str:
    first = outcomes[0]
    boundaries, data = credits_of(first.territory, lang)
    about = topics(outcomes, figures, lang)
    return _template("body.html").render(
        say=lambda text: translate(text, lang),
        title=projection_title(first, figures.years[-1], lang),
        subtitle=_subtitle(outcomes, lang),
        scenarios=_scenarios(outcomes, lang),
        country=country_name(first.territory, lang),
        years=figures.years,
        panes=panes,
        credit=". ".join(filter(None, [translate("Projection: regiopop", lang), data, boundaries])),
        about=[*about[:1], *([local.topic(lang)] if local else []), *about[1:]],
        definition=rural_definition(first, lang),
        findings=findings,
        colophon=translate(
            "Made with regiopop {version}, folium and Leaflet. Model {model}.",
            lang,
            version=__version__,
            model=first.model_hash[:12],
        ),
    )


def _scenarios(outcomes: Sequence[Outcome], lang: str) -> str:
    names = " · ".join(scenario_label(outcome, lang) for outcome in outcomes)
    if len(outcomes) == 1:
        return translate("Scenario: {name}", lang, name=names)
    return translate("Scenarios compared: {names}", lang, names=names)


def _subtitle(outcomes: Sequence[Outcome], lang: str) -> str:
    scenarios = _scenarios(outcomes, lang)
    counts = {outcome.paths.sizes["path"] for outcome in outcomes}
    if counts == {0}:
        return f"{scenarios} · {translate('Uncertainty was not simulated', lang)}"
    count = " / ".join(format_number(each, 0, lang) for each in sorted(counts - {0}))
    return f"{scenarios} · {translate('Ranges from {count} simulated futures', lang, count=count)}"


def _script() -> str:
    """Join the modules into one, each after those it imports. They share one scope."""
    sources = {file.name: _read(file) for file in sorted(FOLDER.glob("script/*.js"))}
    imports = {name: _IMPORT.findall(source) for name, source in sources.items()}
    order = TopologicalSorter(imports).static_order()
    return "\n".join(_IMPORT.sub("", sources[name]) for name in order)


def _leaflet() -> str:
    """Return Leaflet under its licence, less the link that would fetch its source map."""
    licence, code = (_read(FOLDER / "vendor" / name) for name in ("LICENSE", "leaflet.js"))
    return f"/*\n{licence}*/\n{code.partition('//# sourceMappingURL')[0]}"


def _read(file: Path) -> str:
    return file.read_text(encoding="utf-8")


def _describe(
    outcomes: Sequence[Outcome], places: pd.DataFrame, figures: Figures
) -> dict[str, Any]:
    """Give what the script knows as `atlas`, whatever the language."""
    first = outcomes[0]
    return {
        "years": figures.years,
        "pastYears": first.history["year"].to_numpy().tolist(),
        "flowYears": figures.flow_years,
        "pyramidYears": figures.pyramid_years,
        "ages": first.pyramids["age_start"].to_numpy().tolist(),
        "opening": _opening(outcomes),
        "focus": first.focus,
        "partners": PARTNERS,
        "map": describe_map(first.territory, places),
    }


def _names(
    outcomes: Sequence[Outcome],
    places: pd.DataFrame,
    figures: Figures,
    local: Municipal | None,
    lang: str,
) -> dict[str, Any]:
    """Give the rest of `atlas`: its words, and the names of the arrays' axes, in `lang`."""
    first = outcomes[0]
    territory = first.territory
    names = [country_name(territory, lang), *map(natural_name, places["name"][1:])]
    named = places.assign(officialName=places["name"], name=names)
    labels = {"region": territory.regions_label, "group": territory.groups_label}
    levels = {name: translate(label, lang) for name, label in labels.items()}
    levels |= {name: level_name(name, lang) for name in groupings_of(territory)}
    levels = {name: label for name, label in levels.items() if (places["level"] == name).any()}
    local_names = None
    if local:
        levels |= {name: level_name(name, lang) for name in local.levels}
        shown = [_indicator(each, figures.years[0], lang) for each in local.figures.indicators]
        local_names = local.names(lang) | {"indicators": shown}
    return {
        "localNames": local_names,
        "lang": lang,
        "words": spanish() if lang == "es" else {},
        "scenarios": [
            {"name": each.name, "label": scenario_label(each, lang)} for each in outcomes
        ],
        "places": named.rename(columns={"place": "id"}).to_dict("records"),
        "frames": [frame.title(lang) for frame in lay_out(territory).frames],
        "levels": [{"name": name, "label": label} for name, label in levels.items()],
        "areas": [
            {"name": name, "label": translate(label, lang), "long": translate(long, lang)}
            for name, (label, long) in AREA_LABELS.items()
            if name in first.indicators["area"]
        ],
        "indicators": [_indicator(each, figures.years[0], lang) for each in figures.indicators],
        "components": [
            {"name": name, "label": translate(label, lang)} for name, label in COMPONENTS.items()
        ],
        "legends": figures.legends[lang],
    }


def _indicator(indicator: Indicator, launch: int, lang: str) -> dict[str, Any]:
    label, unit = name_and_unit(indicator.label, indicator.unit, lang)
    # "Since launch" means nothing to a reader.
    dated = {
        "change": translate("Population change since {launch}", lang, launch=launch),
        "chance_of_decline": translate("Chance of decline since {launch}", lang, launch=launch),
    }
    return {
        "name": indicator.name,
        "label": dated.get(indicator.name, label),
        "unit": translate(indicator.unit, lang),
        "unitAfterLabel": unit,
        "differenceUnit": translate(difference_of(indicator).unit, lang),
        "decimals": indicator.decimals,
        "kind": indicator.kind,
        "topic": translate(_topic(indicator.name), lang),
    }


def _topic(name: str) -> str:
    if name in CHANCES:
        return TOPICS["sparse"]
    topic = ""
    for each in CATALOGUE:
        topic = TOPICS.get(each, topic)
        if each == name:
            return topic
    return "Added indicators"


def _opening(outcomes: Sequence[Outcome]) -> str:
    """Open on the urban share where the scenarios differ in urbanisation alone."""
    first = outcomes[0].scenario
    differing = {
        key for other in outcomes for key in first if other.scenario.get(key) != first[key]
    }
    is_urban = differing - {"name"} == {"urbanisation"} and "urban_share" in outcomes[0].catalogue
    return "urban_share" if is_urban else "change"

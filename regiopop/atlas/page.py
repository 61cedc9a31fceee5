"""Putting the atlas together as one HTML page."""

import html
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from pathlib import Path

from regiopop import __version__
from regiopop.atlas.about import topics
from regiopop.atlas.contents import describe
from regiopop.atlas.figures import pack_figures, place_table
from regiopop.atlas.leaflet import make_maps
from regiopop.atlas.packing import bundle
from regiopop.i18n.language import (
    check_language,
    country_name,
    credits_of,
    format_number,
    scenario_name,
    translate,
)
from regiopop.outcome import Outcome
from regiopop.plotting.legend import NO_DATA_COLOUR

#: Mail servers commonly refuse over 10 MB, and an attachment grows by a third.
MOST_BYTES = 7_500_000
# The page's own script, style and text, Leaflet, and the description of the data.
_FIXED_BYTES = 500_000
FOLDER = Path(__file__).parent
_IMPORT = re.compile(r'^import [^;]+ from "\./(.+)";\n', re.MULTILINE)


def atlas_html(
    outcomes: Sequence[Outcome], *, lang: str = "en", findings: Sequence[str] = ()
) -> str:
    """Write the atlas of one outcome, or the comparison of several with the first.

    `findings` say in `lang` where the scenarios differ: sentences, or items that start with "- ".
    """
    from jinja2 import Environment, StrictUndefined
    from markupsafe import Markup

    check_language(lang)
    first, is_comparison = outcomes[0], len(outcomes) > 1
    maps = make_maps(first.territory, place_table(first), 3 if is_comparison else 1)
    figures = pack_figures(outcomes, lang, MOST_BYTES - _FIXED_BYTES - len(maps.script))
    data = bundle(describe(outcomes, figures, lang), figures.arrays)
    start = f"start([{', '.join(maps.maps)}], [{', '.join(maps.layers)}]);"
    scripts = (
        f'<script id="data" type="text/plain">{data}</script>\n'
        f"<script>{_leaflet()}</script>\n<script>{maps.script}</script>\n"
        f'<script type="module">\n{_script()}\n{start}\n</script>'
    )
    sheets = [FOLDER / "vendor" / "leaflet.css", *sorted(FOLDER.glob("style/*.css"))]
    country, years = country_name(first.territory, lang), figures.years
    boundaries, data = credits_of(first.territory, lang)
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string(_read(FOLDER / "page.html")).render(
        lang=lang,
        say=lambda text: translate(text, lang),
        version=__version__,
        mode="comparison" if is_comparison else "single",
        title=translate(
            "{country}: projected population, {first} to {last}",
            lang,
            country=country,
            first=years[0],
            last=years[-1],
        ),
        subtitle=_subtitle(outcomes, lang),
        country=country,
        years=years,
        panes=maps.maps,
        credit=". ".join(filter(None, [translate("Projection: regiopop", lang), data, boundaries])),
        about=topics(outcomes, figures, lang),
        findings=findings,
        colophon=translate(
            "Made with regiopop {version}, folium and Leaflet. Model {model}.",
            lang,
            version=__version__,
            model=first.model_hash[:12],
        ),
        no_data_colour=NO_DATA_COLOUR,
        # Our own files, numbers and base64: none of it is a user's text.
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


def _subtitle(outcomes: Sequence[Outcome], lang: str) -> str:
    names = ", ".join(outcome.name for outcome in outcomes)
    scenarios = translate(
        "Scenarios compared: {names}" if len(outcomes) > 1 else "Scenario: {names}",
        lang,
        names=names if len(outcomes) > 1 else scenario_name(names, lang),
    )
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

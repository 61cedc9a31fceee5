"""The Spanish page has no English left, no unit that repeats its name, and no doubled stop."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

import regiopop.scenario
from regiopop.atlas import about
from regiopop.atlas.page import atlas_html
from regiopop.i18n.language import name_with_unit, preset_name, spanish
from regiopop.i18n.notes import catalogue
from regiopop.migration.laws import PROJECTION_LAWS
from regiopop.results.folder import atlas_page
from regiopop.scenario import keys
from regiopop.timeseries.registry import PROCESSES

# The page's text with each indicator in turn. Sources go by their own names, in any language.
TEXTS = """lang => [...document.getElementById("indicator").options].flatMap(({ value }, i) => {
    if (i && lang === "en") return [];
    history.replaceState(null, "", `#lang=${lang}&indicator=${value}&place=region:44&area=rural`);
    dispatchEvent(new Event("hashchange"));
    for (const cell of document.querySelectorAll("#sources td:last-child")) cell.remove();
    const named = [...document.querySelectorAll("[aria-label], optgroup")];
    return [document.body.innerText, ...named.map(each => each.ariaLabel ?? each.label)];
}).join("\\n")"""
DOUBLED_STOP = r"\. ?[.,;] "
REPEATED_UNIT = r"(?im)^.*\b([^\W\d]{4,})\b[^\t\n.:]*?(?: \(\1\)| \1)(?:\t|$)"


def words(*texts):
    # A field in braces, or a Model's hash, is no word.
    return set(
        re.findall(
            r"[^\W\d_]{2,}", re.sub(r"\{.*?\}|\b[0-9a-f]{8,}\b", "", " ".join(texts)).lower()
        )
    )


def spanish_of(table):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from spanish_of(value)
        elif key != "en":
            yield value


@pytest.fixture(scope="module")
def marked(spain):
    """With stops where a credit is joined, and with an indicator that rests on no data."""
    households = replace(spain.catalogue["households"], label="Households (assumed)")
    territory = replace(spain.territory, credit="Boundaries: IGN, S.A.. Data: INE.")
    return replace(
        spain, territory=territory, catalogue=spain.catalogue | {"households": households}
    )


def test_the_spanish_page_is_all_spanish_and_clean(visit, marked):
    page = visit(atlas_html([marked]), viewport={"width": 390, "height": 800})
    english, text = (page.evaluate(TEXTS, lang) for lang in ("en", "es"))
    assert "Hogares (supuesto), 2026" in text
    assert "Un 20 % más de atractivo, en Teruel, de 2025 a 2030" in text
    names = marked.territory.regions[["name", "group_name"]].to_numpy().ravel()
    known = words(*spanish().values(), *spanish_of(catalogue()), *names)
    own = words("English IGN km plazas Hamilton-Perry")
    assert (words(text) & words(english, *spanish())) - known - own == set()
    assert re.findall(DOUBLED_STOP, re.sub(r"\s", " ", f"{text} {english} ")) == []
    assert re.findall(REPEATED_UNIT, text) == []


def test_the_findings_of_a_comparison_follow_the_language(visit, outcomes):
    page = visit(atlas_page([replace(outcomes[0], name="default"), outcomes[1]], "en"))
    assert "against default" in page.inner_text("#findings")
    page.click("#language")
    assert "frente a «por defecto»" in page.inner_text("#findings")


@pytest.mark.parametrize(
    ("label", "unit", "heading"),
    [
        ("Households", "households", "Hogares"),
        ("Households (assumed)", "households", "Hogares (supuesto)"),
        ("Population density", "people per km²", "Densidad de población (habitantes por km²)"),
        ("Vida a los 65 años", "years", "Vida a los 65 años (años)"),
        ("Urban share", "%", "Proporción de población urbana (%)"),
        ("plazas", "", "plazas"),
    ],
)
def test_a_unit_is_left_out_only_where_the_name_says_it(label, unit, heading):
    assert name_with_unit(label, unit, "es") == heading


def test_every_preset_choice_and_key_of_a_scenario_has_its_spanish():
    presets = [file.stem for file in Path(regiopop.scenario.__file__).parent.glob("presets/*.toml")]
    assert "low" in presets
    assert [name for name in presets if preset_name(name, "es") == name] == []
    assert {*PROCESSES, *PROJECTION_LAWS} - set(about.CHOICES) == set()
    tables = (keys.Rate, keys.Todaro, keys.Cross, keys.UnNorm)
    said = {key for table in tables for key in table.model_fields}
    assert {word.replace("_", " ") for word in said} - set(spanish()) == set()

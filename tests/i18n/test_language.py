import ast
import tomllib
from pathlib import Path
from string import Formatter

import pytest

import regiopop
from regiopop.errors import InputError
from regiopop.i18n.language import format_number, spanish, translate
from regiopop.indicators.catalogue import CATALOGUE

PACKAGE = Path(regiopop.__file__).parent


def fields(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name}


def test_every_label_and_unit_of_the_catalogue_has_its_spanish():
    texts = {text for entry in CATALOGUE.values() for text in (entry.label, entry.unit) if text}
    assert texts - set(spanish()) == set()


def test_every_text_that_the_code_translates_has_its_spanish():
    texts = {
        part.value
        for file in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "translate"
        for first in node.args[:1]
        for part in ((first.body, first.orelse) if isinstance(first, ast.IfExp) else (first,))
        if isinstance(part, ast.Constant)
    }
    assert "No data" in texts
    assert texts - set(spanish()) == set()


def test_a_translation_has_the_fields_of_its_english():
    assert [text for text, other in spanish().items() if fields(text) != fields(other)] == []


def test_no_two_files_translate_one_text_differently():
    files = list((PACKAGE / "i18n" / "spanish").glob("*.toml"))
    assert files
    for file in files:
        words = tomllib.loads(file.read_text(encoding="utf-8"))
        assert {text: other for text, other in words.items() if spanish()[text] != other} == {}


def test_a_users_label_stays_as_it_is_braces_and_all():
    assert translate("{{7*7}} {x}", "es") == "{{7*7}} {x}"
    assert translate("Under {limit}", "es", limit="{{7*7}}") == "Menos de {{7*7}}"


@pytest.mark.parametrize(
    ("value", "decimals", "english", "in_spanish"),
    [
        (49128297, 0, "+49,128,297", "+49.128.297"),
        (-5155.26, 1, "−5,155.3", "−5.155,3"),
        (-0.04, 1, "0.0", "0,0"),
        (float("nan"), 0, "–", "–"),
    ],
)
def test_numbers_are_written_as_each_language_does(value, decimals, english, in_spanish):
    assert format_number(value, decimals, "en", signed=True) == english
    assert format_number(value, decimals, "es", signed=True) == in_spanish


def test_an_unknown_language_is_refused():
    with pytest.raises(InputError, match="Choose from: en, es"):
        translate("No data", "fr")

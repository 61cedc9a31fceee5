"""Notes: their catalogue, their wording, and those that format 1 stored as English prose."""

import ast
import json
from pathlib import Path
from string import Formatter

import pytest

import regiopop
from regiopop.i18n.notes import WORDS, Phrase, catalogue, template
from regiopop.model.notes import Note, note_from_format_1

PARTS = catalogue()["notes"]
ENTRIES = [f"{part}.{key}" for part in PARTS for key in PARTS[part] if key not in {"en", "es"}]
FROZEN = Path(__file__).parents[1] / "formats" / "v1" / "model"


def formats(name, lang="en"):
    pieces = Formatter().parse(template(name, lang))
    return {field: spec.replace(WORDS, "") for _, field, spec, _ in pieces if field}


def filled(name):
    return {field: 1234.5 if spec else "2001-2003, 2005" for field, spec in formats(name).items()}


def upgraded(part, method, source=""):
    stored = {"part": part, "method": method, "source": source, "fallback": True}
    return Note.from_json(note_from_format_1(stored))


def test_the_spanish_has_the_fields_and_formats_of_the_english():
    assert [name for name in (*PARTS, *ENTRIES) if formats(name) != formats(name, "es")] == []


def test_every_id_that_the_calibration_names_is_in_the_catalogue():
    named = {
        node.value
        for file in (Path(regiopop.__file__).parent / "calibration").glob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        if "." in node.value and node.value.partition(".")[0] in PARTS
    }
    assert "mobility.assumed" in named
    assert named - set(ENTRIES) <= {"remark.constant_"}


def test_numbers_take_each_languages_marks_and_a_users_words_stay_as_they_are():
    gap = Phrase("remark.median_factor", {"factor": "wage", "regions": "St. Kitts, {{7*7}}"})
    note = Note("zone_radiation.observed", {"places": 8132, "mobility": 0.0321}, remarks=(gap,))
    assert "8,132 places, summed to zones. 3.2% of people" in note.method
    assert note.worded("es")[:2] == (
        "Radiación entre zonas",
        (
            "La ley de radiación entre 8.132 lugares, sumada por zonas. El 3,2 % de la población "
            "cambia de lugar cada año. En St. Kitts, {{7*7}}, el factor «salario» es la mediana de "
            "las demás regiones."
        ),
    )
    assert Note.from_json(json.loads(json.dumps(note.to_json()))) == note


def test_a_note_that_lacks_a_field_fails_when_it_is_made():
    with pytest.raises(KeyError, match="mobility"):
        Note("mobility.assumed", {})


def test_sources_are_translated_one_by_one():
    note = Note("launch.published", {}, "INE, table 9; Human Mortality Database; INE, 2021 census")
    assert note.worded("es").source == "INE, tabla 9; Human Mortality Database; INE, censo de 2021"


def test_every_entry_is_recognised_from_its_english():
    remarks = [name for name in ENTRIES if name.startswith("remark.")]
    for name in sorted(set(ENTRIES) - set(remarks) - {"tables.findings", "verbatim.text"}):
        phrases = tuple(Phrase(remark, filled(remark)) for remark in remarks)
        note = Note(name, filled(name.partition(".")[0]) | filled(name), "", remarks=phrases)
        found = upgraded(note.part, note.method)
        assert (found.id, [each.id for each in found.remarks]) == (name, remarks)
        assert found.worded("es")[:2] == note.worded("es")[:2]


@pytest.mark.parametrize(
    ("part", "method", "spanish"),
    [
        ("Mine", "My {own} words.\nOn two lines.", "My {own} words.\nOn two lines."),
        ("Mobility", "About 1.2.3 move.", "About 1.2.3 move."),
        ("Rates of care", "The rates of 2021, held. Mine.", "Las tasas de 2021, constantes. Mine."),
    ],
)
def test_prose_that_the_catalogue_lacks_is_kept_word_for_word(part, method, spanish):
    note = upgraded(part, method, "A source")
    assert note.worded() == (part, method, "A source", True)
    assert note.worded("es").method == spanish
    assert not note.is_translated()


def test_the_rural_rule_of_format_1_is_recognised_though_its_unit_is_now_written_otherwise():
    rule = (
        "A place is rural under 30,000 people and 100 per km2 at launch, and keeps that class in "
        "its past and future."
    )
    note = upgraded("Rates of care", f"The rates of 2021, held. {rule}")
    assert note.remarks == (Phrase("remark.rural_rule", {"people": 30_000, "density": 100}),)


def test_a_model_of_format_1_keeps_its_english_and_has_its_spanish():
    stored = json.loads((FROZEN / "model.json").read_bytes())["model"]["notes"]
    notes = regiopop.Model.load(FROZEN).notes
    assert [note.worded()._asdict() for note in notes] == stored
    # What a law's fit says of itself is in English only.
    assert [note.part for note in notes if not note.is_translated()] == ["Destinations"]
    spanish = {note.part: note.worded("es").method for note in notes}
    assert spanish["Mobility"].startswith("1,2 de cada 1.000 personas cambian de región")


def test_the_shipped_models_methods_have_their_spanish():
    # "Tables" quotes file names and the loader's messages.
    assert [note.part for note in regiopop.Model.load().notes if not note.is_translated()] == [
        "Tables"
    ]

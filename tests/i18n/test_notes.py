from regiopop.i18n.notes import translate_note, untranslated
from regiopop.model.folder import load_model


def test_a_note_keeps_its_figures_in_spanish_form_and_its_unknown_sentences():
    note = (
        "14.3 in 1,000 change region a year, as in 2016-2019, 2023. See {{7*7}} on 2.5 {0}. "
        "The rates of 2021, held."
    )
    assert translate_note(note, "es") == (
        "14,3 de cada 1.000 personas cambian de región cada año, como en 2016-2019, 2023. "
        "See {{7*7}} on 2.5 {0}. Las tasas de 2021, constantes."
    )
    assert translate_note(note, "en") == note
    assert len(untranslated(note)) == 1


def test_sources_are_translated_one_by_one():
    sources = "INE, table 6506; Human Mortality Database; INE, 2021 census"
    assert translate_note(sources, "es") == (
        "INE, tabla 6506; Human Mortality Database; INE, censo de 2021"
    )


def test_the_shipped_models_methods_have_their_spanish():
    # "Tables" quotes file names and the loader's messages.
    notes = [note for note in load_model().notes if note.part != "Tables"]
    assert notes
    assert [
        key for note in notes for key in untranslated(note.part) + untranslated(note.method)
    ] == []

import ast
import re
from dataclasses import replace
from pathlib import Path

import docx
import pandas as pd
import pytest
from matplotlib.text import Text as Label
from pypdf import PdfReader

import regiopop
from regiopop import reporting
from regiopop.i18n.language import spanish
from regiopop.indicators.catalogue import catalogue_for
from regiopop.model.notes import Note
from regiopop.reporting.api import compose
from regiopop.reporting.document import Document, Heading, Picture, Table, Text
from regiopop.reporting.pdf import write_pdf
from regiopop.reporting.place import Place
from regiopop.reporting.word import write_word
from tests import outcomes

NAME = "</para><b>x & $y$ {place} =1+1"


def texts(document):
    for block in document.blocks:
        if isinstance(block, Heading | Text):
            yield block.text
        else:
            yield block.caption
        if isinstance(block, Table):
            yield from (" | ".join(row) for row in [block.header, *block.rows])


def said(results, region, lang="en"):
    return "\n".join(texts(compose(results, region, lang)))


def squeezed(text):
    return "".join(text.split())


@pytest.fixture(scope="module")
def compared():
    return outcomes.comparison()._outcomes  # noqa: SLF001


@pytest.fixture(scope="module")
def document(compared):
    """In Spanish, of a place and a scenario whose names look like markup."""
    territory = compared[0].territory
    territory = replace(territory, regions=territory.regions.replace({"Region 1": NAME}), credit="")
    renamed = [
        replace(each, name=name, territory=territory, scores=outcomes.SCORES, notes=())
        for each, name in zip(compared, ["default", "<i>{x}"], strict=True)
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("regiopop.reporting.document._DPI", 40)
        return compose(renamed, "01", "es")


def test_the_pdf_holds_every_sentence_and_names_stay_text(document, tmp_path):
    write_pdf(document, tmp_path / "a.pdf")
    pdf = PdfReader(tmp_path / "a.pdf")
    written = squeezed(" ".join(page.extract_text() for page in pdf.pages))
    assert written.startswith(squeezed(NAME))
    assert "«<i>{x}»" in written
    sentences = [each.text for each in document.blocks if isinstance(each, Text)]
    assert [each for each in sentences if squeezed(each) not in written] == []
    assert [each.title for each in pdf.outline] == [
        each.text for each in document.blocks if isinstance(each, Heading)
    ]
    assert 6 <= len(pdf.pages) <= 10


def test_the_word_file_has_real_headings_tables_and_described_pictures(document, tmp_path):
    def blocks(kind):
        return [each for each in document.blocks if isinstance(each, kind)]

    write_word(document, tmp_path / "a.docx")
    word = docx.Document(tmp_path / "a.docx")
    styled = [(each.style.name, squeezed(each.text)) for each in word.paragraphs]
    assert styled[0] == ("Title", squeezed(NAME))
    for kind, styles in ((Heading, {"Heading 1"}), (Text, {"Normal", "List Bullet", "Note"})):
        found = [text for style, text in styled if style in styles and text]
        assert found == [squeezed(each.text) for each in blocks(kind)]
    for grid, table in zip(word.tables, blocks(Table), strict=True):
        cells = [[squeezed(cell.text) for cell in row.cells] for row in grid.rows]
        assert cells == [list(map(squeezed, row)) for row in [table.header, *table.rows]]
    assert word.element.xpath("//wp:docPr/@descr") == [each.caption for each in blocks(Picture)]
    assert set(word.styles.element.xpath("//w:lang/@w:val")) == {"es-ES"}


def test_no_english_is_left_in_the_spanish_text_or_pictures(document):
    def words(*parts):
        return set(re.findall(r"[^\W\d_]{3,}", re.sub(r"\{.*?\}", "", " ".join(parts)).lower()))

    figures = [each.figure for each in document.blocks if isinstance(each, Picture)]
    labels = [label.get_text() for figure in figures for label in figure.findobj(Label)]
    assert "por defecto" in labels
    assert "Sin datos" not in labels
    english = words(*spanish()) - words(*spanish().values(), "Region")
    assert words(document.subtitle, document.footer, *texts(document), *labels) & english == set()


def test_every_sentence_that_a_report_could_say_has_its_spanish():
    found = set()
    for file in Path(reporting.__file__).parent.glob("*.py"):
        if file.stem in {"pdf", "word", "document"}:
            continue
        nodes = list(ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
        messages = [node for node in nodes if isinstance(node, ast.Raise)]
        unsaid = {each for node in messages for each in ast.walk(node)}
        unsaid |= {node.value for node in nodes if isinstance(node, ast.Expr)}
        unsaid |= {node.annotation for node in nodes if isinstance(node, ast.arg)}
        unsaid |= {node.returns for node in nodes if isinstance(node, ast.FunctionDef)}
        constants = (n.value for n in nodes if isinstance(n, ast.Constant) and n not in unsaid)
        constants = (each for each in constants if isinstance(each, str))
        found |= {each for each in constants if re.search(r"^[A-Z][a-z]+\b|[a-z}] [a-z]", each)}
    assert "Main findings" in found
    assert found - set(spanish()) == set()


@pytest.mark.usefixtures("undrawn")
class TestContent:
    def test_the_key_figures_are_the_results_own(self, outcome):
        table = outcomes.projection().table("population", "Group 1")
        row = re.search(r"^Population \| (.*)", said([outcome], "Group 1"), re.MULTILINE)[1]
        launch, last, _, low, high = map(float, re.findall(r"[\d.]+", row.replace(",", "")))
        assert launch == round(table.loc[2025, "central"])
        final = table.loc[2035, ["central", "p10", "p90"]].tolist()
        assert [last, low, high] == pytest.approx(final, abs=(high - low) / 20)

    @pytest.mark.parametrize("area", ["all", "rural"])
    @pytest.mark.parametrize("key", ["country:XT", "group:G001", "region:01"])
    def test_the_components_add_up_to_the_change(self, outcome, key, area):
        place = Place(outcome, key, "en", area)
        change = place.people.central.diff().dropna().to_numpy()
        assert place.components.sum(axis=1).to_numpy() == pytest.approx(change, abs=0.01)

    def test_an_empty_zone_gets_one_sentence_and_no_chart(self, outcome):
        text = said([outcome], "Region 4")
        assert "The whole population of Region 4 counts as urban." in text
        assert not re.search(
            "rural population|in rural areas|Rural and urban pop|nan", text, re.IGNORECASE
        )

    def test_a_result_with_no_paths_or_areas_speaks_of_neither(self):
        text = said(outcomes.one_area_projection()._outcomes, None)  # noqa: SLF001
        assert "Uncertainty was not simulated" in text
        assert not re.search("80%|Rural and urban areas|other regions", text)

    def test_a_region_gets_the_errors_of_its_own_third(self, outcome):
        people = outcome.population[0].sum(["area", "sex", "age"]).to_series()
        smallest, largest = (said([outcome], code) for code in (people.idxmin(), people.idxmax()))
        assert "is in the smallest third" in smallest
        assert "10 years ahead by 9.0% on average" in smallest
        assert "these are the errors over all regions" in largest
        assert "10 years ahead by 4.5% on average" in largest

    def test_what_is_assumed_is_marked_wherever_it_stands(self, outcome):
        marked = catalogue_for([Note("regional_mortality.national", {})])
        catalogue = {name: marked[name] for name in outcome.catalogue}
        text = said([replace(outcome, catalogue=catalogue)], "01")
        assert "Deaths (assumed) |" in text
        assert "Life expectancy at birth (assumed)" in text
        assert text.count("Deaths are assumed for want of data") == text.count("Migration adds") > 0
        assert "assumed" not in said([outcome], "01")

    def test_a_comparison_is_reported_on_its_own_place_with_methods_in_words(self, compared):
        text = said([replace(each, focus="region:02") for each in compared], None)
        assert "Region 2 had a population of" in text
        gap = outcomes.comparison().table("population", "02", area="rural").loc[2035]
        sign = r"\+" if gap["un", "central"] > gap["radiation", "central"] else "−"
        assert re.search(rf"In the rural areas of Region 2, the difference is about {sign}\d", text)
        assert "“UN method” has these settings of its own. Model of moves between" in text

    def test_the_row_with_no_hindsight_stands_only_where_it_differs(self, outcome):
        def mentions(error):
            row = outcomes.SCORES[1:2].assign(method="regiopop-no-hindsight", value=error)
            scores = pd.concat([outcomes.SCORES, row])
            return said([replace(outcome, scores=scores)], None).count("hindsight")

        assert [mentions(4.52), mentions(5.5)] == [0, 2]

    def test_each_source_is_named_once_and_without_its_tables(self, outcome):
        sources = ["INE, Census, table 1", "INE, Census, table 2", "INE, table 3", "Eurostat"]
        notes = tuple(Note.verbatim("Part", "Method.", each, fallback=False) for each in sources)
        assert "Data: INE (Census); Eurostat." in said([replace(outcome, notes=notes)], "01")

    def test_an_update_is_among_the_main_findings(self, outcome):
        note = Note("update.country", {"people": 1_200_000, "year": "2026"})
        findings = said([replace(outcome, notes=(note,))], "01").partition("Key figures")[0]
        assert "observed total of 1,200,000 people on 1 January 2026" in findings

    def test_a_scenarios_own_indicator_is_tabulated(self):
        results = outcomes.awkward_projection()._outcomes  # noqa: SLF001
        assert re.search(
            r"^care.places.* \| [\d,]+ \|", said(results, "01"), re.MULTILINE | re.IGNORECASE
        )


@pytest.fixture
def brief(monkeypatch):
    document = Document("A", "B", "C", "en", [Heading("D"), Text("E\x00")])
    monkeypatch.setattr("regiopop.reporting.api.compose", lambda *_: document)
    return outcomes.projection()


@pytest.mark.parametrize("name", ["a.pdf", "a.docx"])
def test_a_report_replaces_an_earlier_one_but_no_other_file(brief, tmp_path, name):
    for _ in range(2):
        file = regiopop.report(brief, out=tmp_path / name)
    file.write_text("mine")
    with pytest.raises(regiopop.InputError, match="would overwrite"):
        regiopop.report(brief, out=file)
    assert file.read_text() == "mine"


def test_an_edited_word_file_is_kept(brief, tmp_path):
    file = regiopop.report(brief, out=tmp_path / "a.docx")
    word = docx.Document(file)
    word.add_paragraph("My own words.")
    word.save(file)
    with pytest.raises(regiopop.InputError, match="would overwrite"):
        regiopop.report(brief, out=file)


def test_letters_that_the_pdf_cannot_show_are_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="Write a Word file"):
        write_pdf(Document("東京", "", "", "en", []), tmp_path / "a.pdf")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "a.doc"], "end its name in .pdf or .docx"),
        (["--out", "a.pdf", "--lang", "fr"], "Choose from: en, es"),
        (["--out", "a.pdf", "--region", "Atlantis"], "is called 'Atlantis'"),
    ],
)
def test_a_mistake_gets_a_message_and_no_file(cli, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    finished = cli("report", Path(__file__).parents[1] / "formats/v2/result", *flags)
    assert finished.status == 2
    assert message in finished.err
    assert list(tmp_path.iterdir()) == []

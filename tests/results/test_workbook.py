import openpyxl
import pytest

import regiopop
from regiopop.accuracy import MEASURES, METHODS
from regiopop.i18n.language import spanish
from regiopop.results.differences import CAUSES, COUNTRY_SENTENCES
from regiopop.results.sheets import COMPONENT_LABELS
from tests import outcomes
from tests.toy import toy_model

pytestmark = pytest.mark.usefixtures("quick_maps")


def workbook(projection, folder, lang="en"):
    return openpyxl.load_workbook(projection.save(folder, lang=lang) / "summary.xlsx")


@pytest.fixture
def book(tmp_path):
    return workbook(outcomes.projection(), tmp_path)


def records(sheet):
    header, *rows = sheet.iter_rows(min_row=4, values_only=True)
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_its_figures_are_the_projections_as_numbers_beside_text_codes(book):
    projection = outcomes.projection()
    row = next(
        row
        for row in records(book["Planning"])
        if (row["Level"], row["Code"], row["Area"]) == ("Regions", "02", "Rural")
        and row["Indicator"] == "Labour force"
    )
    expected = projection.table("labour_force", "02", area="rural").loc[2030]
    shown = [row["2030"], row["2030, low"], row["2030, high"]]
    assert shown == pytest.approx(expected[["central", "p10", "p90"]].tolist(), abs=1e-3)
    country = records(book["Summary"])[0]
    assert country["Population\n2035"] == pytest.approx(projection.table().loc[2035, "central"])
    for row in records(book["Components of change"]):
        start, births, deaths, coming, going, arriving, leaving, gain, end = [*row.values()][4:]
        change = births - deaths + coming - going + arriving - leaving + gain
        assert start + change == pytest.approx(end, abs=1e-3)
        place = None if row["Level"] == "Country" else row["Name"]
        people = projection.table(region=place, area=row["Area"].lower())["central"]
        assert end == pytest.approx(people[2035])
    assert records(book["Accuracy"])[1]["Error in totals (%)"] == 4.5


def test_users_text_is_text_in_every_sheet(tmp_path):
    book = workbook(outcomes.awkward_projection(), tmp_path)
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {*outcomes.AWKWARD_NAMES, "Care places"} <= {cell.value for cell in cells}


def test_markup_and_control_characters_in_a_name_do_not_break_the_file(tmp_path):
    model = toy_model(names=["<r><t>&</r>", "bell\a", "#N/A", "http://example.org"])
    book = workbook(regiopop.project(model=model, to=2026, paths=0), tmp_path)
    names = [row["Name"].strip() for row in records(book["Summary"])]
    assert {"<r><t>&</r>", "#N/A", "http://example.org"} <= set(names)


def test_a_central_run_of_one_area_has_no_empty_sheet_or_range(tmp_path):
    book = workbook(outcomes.one_area_projection(), tmp_path)
    assert not {"Rural and urban", "Accuracy"} & set(book.sheetnames)
    assert not [heading for heading in records(book["Planning"])[0] if "low" in heading]


def test_in_spanish_every_sheet_and_heading_is_translated(book, tmp_path):
    translated = workbook(outcomes.projection(), tmp_path, "es")
    for english, other in zip(book, translated, strict=True):
        assert english.title != other.title
        shared = {cell.value for cell in english[4]} & {cell.value for cell in other[4]}
        assert not [text for text in shared if not text.isdigit() and text != "default"]
    labels = [COMPONENT_LABELS, MEASURES, METHODS]
    texts = {*CAUSES, *(text for each in labels for text in each.values())}
    texts |= {sentence for _, _, sentence in COUNTRY_SENTENCES}
    assert texts - set(spanish()) == {"regiopop", "Hamilton-Perry"}

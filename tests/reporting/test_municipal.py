import re

import pytest
from matplotlib.text import Text as Label

import regiopop
from regiopop.reporting.api import compose
from regiopop.reporting.document import Table, Text
from regiopop.reporting.maps import on_the_map
from regiopop.reporting.municipal import place_of
from regiopop.reporting.sentences import outlook


@pytest.fixture(scope="module")
def compared():
    more = {"name": "more", "changes": [{"what": "immigration", "regions": ["07"], "add": 9000}]}
    return regiopop.compare("default", more, to=2027, paths=8, workers=1, municipalities=True)


def parts(comparison, region):
    blocks = compose(comparison._outcomes, region, "en").blocks  # noqa: SLF001
    text = " ".join(each.text for each in blocks if isinstance(each, Text))
    tables = {each.caption.partition(". ")[2]: each for each in blocks if isinstance(each, Table)}
    return text, tables


@pytest.mark.usefixtures("undrawn")
def test_a_village_is_warned_of_and_its_zones_figures_are_named_as_such(compared):
    text, tables = parts(compared, "Almohaja")
    assert "Almohaja (Teruel) had an estimated population of 10." in text
    assert "Little can be known of so small a place" in text
    assert "Those below are of the rural areas of Teruel" in text
    assert "The whole population of Almohaja (Teruel) counts as rural." in text
    assert re.search(r"the population falls in \d+ of the 236 municipalities of Teruel", text)
    assert "four in five of those of about 10 people" in text
    assert "Projected rates in the rural areas of Teruel" in tables
    rows = tables["People gained and lost in the rural areas of Teruel in an average year"].rows
    rural = compared["default"].table("population", "region:44", area="rural")["central"]
    total = float(rows[-1][-1].replace("−", "-"))
    assert total == pytest.approx(rural.diff().mean(), abs=5)


@pytest.mark.usefixtures("undrawn")
def test_a_village_has_no_trend_by_age_and_no_percentage_of_a_handful(compared):
    text, tables = parts(compared, "Almohaja")
    assert not re.search("aged 65|school age|median age|the labour force", text, re.IGNORECASE)
    assert [row[0] for row in tables["Key figures"].rows] == ["Population"]
    assert tables["People by age"].header == ["", "2025", "2027", "80% range in 2027"]
    assert "%" not in str(tables["Projected population"].rows)


def test_children_are_withheld_where_every_municipality_is_a_village(compared):
    villages, towns = (
        place_of(compared._outcomes[0], key, "en")  # noqa: SLF001
        for key in ("size:100-499", "size:500-999")
    )
    assert [each.has("school_age") for each in (villages, towns)] == [False, True]
    assert villages.has("population_80")


@pytest.mark.usefixtures("undrawn")
def test_a_group_lists_its_municipalities_and_has_a_paired_range(compared):
    text, tables = parts(compared, "Menorca")
    assert "Little can be known" not in text
    assert re.search(r"count as rural \(\d of 8\)", text)
    assert len(tables["Population of each municipality"].rows) == 8
    found = re.search(r"about (\S+) higher .*? range: \+(\S+) to \+(\S+)\)", text)
    gap, low, high = (float(each.replace(",", "")) for each in found.groups())
    people = compared.table("population", "Menorca").loc[2027]
    assert gap == pytest.approx(people["more", "central"] - people["default", "central"], rel=0.05)
    assert [low, high] == pytest.approx([gap, gap], rel=0.2)


def test_a_class_of_size_is_put_in_words_that_a_sentence_can_take(compared):
    place = place_of(compared._outcomes[0], "size:0-99", "en")  # noqa: SLF001
    assert place.title == "Municipalities of 0 to 99 people"
    assert ", the class “Municipalities of 0 to 99 people” had an" in outlook(place)


def test_a_village_is_mapped_by_name_among_its_neighbours(compared):
    place = place_of(compared._outcomes[0], "municipality:44018", "es")  # noqa: SLF001
    *_, picture = on_the_map(place)
    assert {"Almohaja", "Peracense"} <= {each.get_text() for each in picture.figure.findobj(Label)}


def test_the_map_of_a_province_names_its_main_towns(compared):
    _, _, picture, _ = on_the_map(place_of(compared._outcomes[0], "region:44", "en"))  # noqa: SLF001
    assert {"Teruel", "Alcañiz"} <= {each.get_text() for each in picture.figure.findobj(Label)}

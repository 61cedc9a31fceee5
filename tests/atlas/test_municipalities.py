"""A province opens into its municipalities, and groups have their figures."""

import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

import regiopop
from regiopop.atlas.page import atlas_html


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    file = tmp_path_factory.mktemp("groups") / "groups.csv"
    file.write_text("province,<b>side\nSoria,<i>empty\nTeruel,<i>empty\nMadrid,full\n")
    return regiopop.project(to=2027, paths=8, workers=1, municipalities=True, groups=file)


@pytest.fixture(scope="module")
def page_text(result):
    """With a few indicators, which is quicker."""
    outcome = result._outcome  # noqa: SLF001
    names = ("population", "change", "chance_of_decline", "share_65")
    catalogue = {name: outcome.catalogue[name] for name in names}
    own = replace(outcome.municipalities, catalogue=catalogue)
    return atlas_html([replace(outcome, catalogue=catalogue, municipalities=own)])


def assert_row(page, result, place, indicator, decimals):
    cells = page.locator(f'#table tr[data-place="{place}"] td').all_inner_texts()[:2]
    shown = re.findall(r"[\d.]+", " ".join(cells).replace(",", ""))
    wanted = result.table(indicator, place).loc[2027, ["central", "p10", "p90"]]
    assert list(map(float, shown)) == pytest.approx(wanted.tolist(), abs=0.51 * 10**-decimals)


def test_a_planner_goes_from_a_province_to_a_village_and_to_groups(visit, page_text, result):
    page = visit(page_text, "place=region:42&indicator=population&names=off")
    page.get_by_role("button", name="Municipalities of Soria").click()
    soria = result.municipalities.query("region == '42' and year == 2025").set_index("code")
    assert page.locator("#map_0 .part").count() == len(soria)
    assert_row(page, result, "region:42", "population", 0)

    village = f"municipality:{(soria['population'] - 40).abs().idxmin()}"
    page.select_option("#place", village)
    assert_row(page, result, village, "population", 0)
    expect(page.locator("#village")).to_contain_text("Little can be known")
    page.click("#language")
    expect(page.locator("#village")).to_contain_text("Poco puede saberse")

    page.fill("#find", "Castilleja de Guzmán")
    page.press("#find", "Enter")
    expect(page.locator("#map-subtitle")).to_contain_text("Municipios de Sevilla")
    expect(page.locator('#map_0 .dot[data-place="municipality:41028"]')).to_be_visible()
    assert page.locator("#village").count() == 0
    page.click("#language")

    page.select_option("#indicator", "share_65")
    for level, place in (("island", "island:Mallorca"), ("<b>side", "<b>side:<i>empty")):
        page.select_option("#levels", level)
        assert_row(page, result, place, "share_65", 1)
    expect(page.locator("#table")).to_contain_text("<i>empty")

    page.get_by_role("radio", name="Rural").check()
    expect(page.locator("#map_0 .blank")).to_be_visible()
    expect(page.locator("#definition")).to_contain_text("is rural under 30,000")

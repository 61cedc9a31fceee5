"""What a comparison says of one place, and of the methods that it compares."""

import re

import numpy as np
import openpyxl
import pytest

import regiopop
from tests.toy import toy_model

MORE = {"name": "more", "changes": [{"what": "immigration", "regions": ["02"], "multiply": 1.5}]}


@pytest.fixture(scope="module")
def policy():
    return regiopop.compare(
        "default", MORE, model=toy_model(), to=2030, paths=40, region="Region 2"
    )


def test_the_range_of_a_difference_is_that_of_the_paired_paths(policy):
    paths = [
        policy[name].to_xarray("paths")["paths"].sel(year=2030, region="02") for name in policy
    ]
    wanted = np.quantile((paths[1] - paths[0]).sum("area"), [0.1, 0.9])
    row = policy.differences.query(
        "scenario == 'more' and year == 2030 and code == '02' and area == 'all' "
        "and indicator == 'population'"
    )
    assert row[["p10", "p90"]].to_numpy()[0] == pytest.approx(wanted, abs=0.5)
    assert f"80% range is {wanted[0]:+,.0f} to {wanted[1]:+,.0f}" in policy.findings()


def test_the_place_leads_the_findings_and_the_workbook_of_a_stored_comparison(policy, tmp_path):
    again = regiopop.load(policy.save(tmp_path))
    lines = again.findings().splitlines()
    assert [line.split(" ")[0] for line in lines[1:4]] == ["Region", "By", "The"]
    assert lines[1].startswith("Region 2 has")
    sheet = openpyxl.load_workbook(tmp_path / "summary.xlsx").worksheets[0]
    _, year, gap, _, _, *parts = (cell.value for cell in sheet[sheet.max_row])
    people = again.table("population", "02", year=year).iloc[0]
    assert gap == pytest.approx(people["more", "central"] - people["default", "central"], abs=0.01)
    assert [sum(parts[:3]), sum(parts[3:])] == pytest.approx([gap, gap], abs=0.01)


def test_deaths_are_said_to_be_more_or_fewer_and_not_given_a_sign():
    worse = {"name": "worse", "changes": [{"what": "mortality", "multiply": 2}]}
    both = regiopop.compare("default", worse, model=toy_model(), to=2027, paths=0, region="01")
    assert re.search(r"Region 1 comes from [\d,]+ more deaths", both.findings())
    assert re.search(r"Region 1 viene de [\d.]+ defunciones más", both.findings(lang="es"))


def test_a_gap_too_small_to_show_is_no_finding():
    tiny = {"name": "tiny", "changes": [{"what": "fertility", "multiply": 1.001}]}
    both = regiopop.compare("default", tiny, model=toy_model(), to=2027, paths=0, region="01")
    assert both.findings().splitlines()[1:] == [
        "Region 1 has about the same people under both.",
        "The figures of Toyland as a whole hardly differ.",
    ]


def test_methods_are_named_in_words_with_their_errors_and_the_anchors_part():
    both = regiopop.compare("radiation", "un", to=2030, paths=0)
    bare = regiopop.project(to=2030, paths=0, settings={"urbanisation.anchor": False})
    un, law = (each.table(area="rural").loc[2030, "central"] for each in (both["un"], bare))
    english, spanish = both.findings(), both.findings(lang="es")
    assert english.startswith("“UN method” against “Radiation, anchored on recent moves”")
    assert "1.18 (UN method); 0.50 (Radiation, anchored on recent moves)" in english
    assert f"the rural gap would be {round(un) - round(law):+,}.".replace("-", "−") in english
    assert spanish.startswith("«Método de la ONU» frente a «Radiación, anclada")
    assert "radiation" not in spanish.lower()

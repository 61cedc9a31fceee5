"""Spain's and Italy's studies, and INE's downloads, against published figures."""

from pathlib import Path

import pandas as pd
import pytest

from regiopop import check
from regiopop.study.loading import load_study
from regiopop.study.rural import classify

pytestmark = pytest.mark.slow

ITALY = Path(__file__).parents[2] / "examples" / "italy.toml"


@pytest.fixture(scope="module")
def spain(shared):
    return load_study("spain", shared / "data" / "spain")


def total(table, year):
    return table.frame["value"][table.frame["year"] == year].sum()


def test_spains_series_stay_apart(spain):
    assert spain.totals("ecp").loc[[2021, 2025]].sum(axis=1).tolist() == [47_400_798, 49_128_297]
    assert spain.totals().loc[[2021, 2025]].sum(axis=1).tolist() == [47_385_107, 49_114_494]
    flows = spain.tables("flows", "origin", "destination")
    assert {table.series: total(table, 2018) for table in flows} == {"em": 465_536, "evr": 630_818}


def test_spains_places_add_up_to_each_provinces_register(spain):
    places = spain.table("place_population", "place").frame
    sums = places[places["year"] == 2021].groupby("region")["value"].sum()
    assert sums.tolist() == spain.totals().loc[2021].tolist()


@pytest.mark.parametrize(("launch", "people"), [(2020, 7_536_443), (2025, 7_441_742)])
def test_the_rural_rule_finds_rural_spain(spain, launch, people):
    rural = classify(spain, launch).query("area == 'rural'")
    assert rural["population"].sum() == people
    assert not {"51", "52"} & set(rural["region"])


def test_italy_is_read_from_eurostats_files_with_sardinias_short_history(shared):
    report = check(ITALY, data=shared / "data" / "italy")
    assert report.problems == []
    assert report.headline == "Italy: 107 regions, 59,030,133 people on 1 January 2022."
    assert any("2014-2020 for Sassari" in note for note in report.notes)


def test_italy_goes_from_its_downloads_to_a_map(shared, cli, tmp_path):
    model, result = tmp_path / "model", tmp_path / "result"
    assert cli("calibrate", ITALY, "--data", shared / "data" / "italy", "--out", model).status == 0
    assert cli("project", "--model", model, "--to", 2024, "--paths", 0, "--out", result).status == 0
    first_year = pd.read_csv(result / "components.csv").query("year == 2022")
    assert len(first_year) == 107
    assert first_year["start"].sum() == pytest.approx(59_030_133, abs=1)
    assert first_year["births"].sum() == pytest.approx(400_249, rel=0.05)
    assert (result / "maps" / "change.png").stat().st_size > 50_000


@pytest.mark.parametrize(
    ("quantity", "entry", "by", "year", "expected"),
    [
        (
            "population",
            {"file": "ine_wide_semicolon_utf8bom_2852.csv"},
            ["region"],
            2017,
            46_572_132,
        ),
        (
            "population",
            {"file": "ine_wide_population_age_sex.xlsx"},
            ["sex", "age"],
            2024,
            48_619_695,
        ),
        (
            "births",
            {"file": "eurostat_births_nuts3_es.tsv", "add_up": "geo"},
            ["region"],
            2021,
            336_823,
        ),
        (
            "place_ages",
            {"file": "ine_padron_soria_municipal_age.px", "fixed": {"year": 2005}},
            ["place", "sex", "age"],
            2005,
            95_258,
        ),
    ],
)
def test_a_study_points_straight_at_a_download(shared, quantity, entry, by, year, expected):
    entry = entry | {"file": str(shared / "formats" / entry["file"]), "series": "ecp"}
    study = load_study(
        "spain",
        shared / "data" / "spain",
        {quantity: [entry], "history_series": "ecp", "population.1.series": "ecp"},
    )
    assert total(study.table(quantity, *by), year) == expected

import re

import pandas as pd
import pytest

from regiopop import init
from regiopop.study.loading import open_archive
from tests.simulated import write_country


def test_the_templates_filled_in_and_switched_on_make_a_sound_study(cli, tmp_path):
    country, mine = tmp_path / "country", tmp_path / "mine"
    write_country(
        country, "vital", "flows", "factors", "places", years=(2019, 2020), step=20, open_age=80
    )
    assert cli("init", mine).status == 0
    (country / "regions.geojson").rename(mine / "regions.geojson")
    (country / "wage.csv").rename(country / "factors.csv")
    for template in mine.glob("*.csv"):
        rows = pd.read_csv(country / template.name, dtype=str)
        if template.name == "births.csv":
            rows = (
                rows.astype({"value": float})
                .groupby(["year", "region"], as_index=False)["value"]
                .sum()
            )
        filled = {name: rows.get(name, rows.get("value")) for name in pd.read_csv(template)}
        pd.DataFrame(filled).to_csv(template, index=False)
    text = (mine / "study.toml").read_text(encoding="utf-8")
    text = re.sub(r"(?m)^# (\[.*\]$|(file|series|max_\w+) = )", r"\1", text)
    (mine / "study.toml").write_text(text, encoding="utf-8")
    finished = cli("check", mine)
    assert (finished.status, finished.err) == (0, "")
    assert "factors (unemployment)" in finished.out
    assert "place_population" in finished.out


def test_init_replaces_no_file(cli, tmp_path):
    (tmp_path / "population.csv").write_text("mine")
    assert cli("init", tmp_path).status == 0
    (tmp_path / "study.toml").write_text("mine too")
    assert cli("init", tmp_path).status == 2
    assert (tmp_path / "population.csv").read_text() == "mine"
    assert (tmp_path / "study.toml").read_text() == "mine too"


@pytest.mark.parametrize(
    ("country", "code"),
    [("pt", "PT"), ("GR", "EL"), ("France", "FR"), ("España", "ES"), ("NO", "NO")],
)
def test_a_countrys_study_is_valid_and_says_where_its_tables_are(tmp_path, country, code):
    assert init(tmp_path, country) == [tmp_path / "study.toml"]
    study = open_archive(tmp_path, None).study
    assert study.code == code
    assert all(entry.url for entry in (*study.population, *study.births, *study.deaths))


@pytest.mark.parametrize(("nuts", "left_out"), [(2016, []), (2024, ["NO0B1", "NO0B2"])])
def test_the_boundaries_are_of_the_edition_asked_for(tmp_path, nuts, left_out):
    init(tmp_path, "NO", nuts)
    boundaries = open_archive(tmp_path, None).study.boundaries
    assert boundaries.url.endswith(f"/NUTS_RG_10M_{nuts}_4326_LEVL_3.geojson")
    assert boundaries.leave_out == left_out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--country MX", "leave --country out"),
        ("--country PT --nuts 3", "2016, 2021, 2024"),
        ("--country ES --nuts 2024", "52 provinces"),
        ("--nuts 2024", "Add --country"),
    ],
)
def test_a_country_or_edition_that_cannot_be_had_is_refused(cli, tmp_path, flags, message):
    assert message in cli("init", tmp_path, *flags.split()).err
    assert not list(tmp_path.iterdir())

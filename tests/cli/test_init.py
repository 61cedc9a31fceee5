import re

import pandas as pd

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

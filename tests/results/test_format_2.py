"""What release 1.1 stores, in ``tests/formats/v2``, opens whole. Never rewrite those files.

``model`` is that of ``tests/formats/v1``, two regions of the simulated country, opened and saved
again, and ``result`` is a year of its projection. ``municipal`` has the whole simulated country:
its Model with municipalities, and the result of a scenario. A result has only the files that
loading reads, and a table to check them by. Studies and scenarios are in format 1, with more keys.
"""

import json
from pathlib import Path

import pandas as pd
import pytest

import regiopop
from regiopop.results.outcome_files import read_archive
from regiopop.study.loading import load_study

V1, V2 = (Path(__file__).parents[1] / "formats" / name for name in ("v1", "v2"))

MUNICIPAL = V2 / "municipal"


@pytest.mark.parametrize("file", ["model/model.json", "result/run.json"])
@pytest.mark.parametrize("folder", [V2, MUNICIPAL], ids=["plain", "municipal"])
def test_the_fixtures_are_in_format_2(folder, file):
    assert json.loads((folder / file).read_bytes())["format"] == 2


def test_a_model_of_format_2_has_the_notes_and_the_projection_of_its_format_1():
    old, new = (regiopop.Model.load(folder / "model") for folder in (V1, V2))
    assert [note.worded("es") for note in new.notes] == [note.worded("es") for note in old.notes]
    pd.testing.assert_frame_equal(
        *(regiopop.project(model=model, to=2025, paths=0).population for model in (old, new))
    )


def test_a_result_of_format_2_keeps_its_figures_and_its_notes():
    result = regiopop.load(V2 / "result")
    written = pd.read_csv(V2 / "result" / "components.csv", dtype={"region": str})
    events = ["start", "births", "deaths", "immigrants", "emigrants", "end"]
    assert result.components[events].to_numpy() == pytest.approx(written[events].to_numpy())
    assert result.balance().max() < 1e-6
    notes = json.loads((V1 / "model" / "model.json").read_bytes())["model"]["notes"]
    assert result.sources["method"].tolist() == [note["method"] for note in notes]
    assert "Movilidad" in [note.worded("es").part for note in read_archive(V2 / "result").notes]


def test_a_result_of_format_1_keeps_its_notes():
    (note,) = read_archive(V1 / "result").notes
    assert note.worded() == ("Everything", "Simulated", "No real data", False)


def test_a_result_with_municipalities_keeps_their_figures_and_its_groups():
    result = regiopop.load(MUNICIPAL / "result")
    written = pd.read_csv(MUNICIPAL / "result" / "municipalities.csv", dtype={"code": str})
    last = written[written["year"] == 2023].set_index("code")
    found = result.summary(level="municipality").loc[last.index]
    figures = found[["population", "population_p10", "population_p90"]].to_numpy()
    assert figures == pytest.approx(last[["population", "p10", "p90"]].to_numpy())
    uplands = result.table("population", "Uplands").loc[2023, "central"]
    assert uplands == pytest.approx(last.loc[["01003", "01004"], "population"].sum())


def test_a_model_with_municipalities_keeps_its_central_run_under_a_stored_scenario():
    now = regiopop.project(
        MUNICIPAL / "scenario.toml", model=MUNICIPAL / "model", paths=0, municipalities=True
    )
    stored = regiopop.load(MUNICIPAL / "result")
    pd.testing.assert_frame_equal(now.population, stored.population, rtol=1e-8)
    pd.testing.assert_series_equal(
        *(each.summary(level="municipality")["population"] for each in (now, stored)), rtol=1e-6
    )
    assert now.table("population", "Brezo").loc[2021, "central"] == pytest.approx(1e6)
    assert now.table("tfr", "North").loc[2022, "central"] == pytest.approx(2)
    care, old = (now.table(name).loc[2022, "central"] for name in ("care_places", "population_80"))
    assert care == pytest.approx(0.2 * old)


def test_a_study_with_the_later_keys_opens():
    study = load_study(V2 / "study")
    assert study.totals().to_dict("list") == {"01": [2000, 2100], "02": [4000, 3900]}
    assert study.table("births", "region").frame["value"].tolist() == [20, 35]
    assert (study.settings.tfr, study.settings.net_migration_prior.spread) == (1.5, 2)

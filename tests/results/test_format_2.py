"""The stored Model and result of format 2, in ``tests/formats/v2``, open whole.

The Model is that of ``tests/formats/v1``, two regions of the simulated country, opened and saved
again. The result is a year of its projection, with only the files that loading reads. Until format
2 is released, make both afresh when it is extended; after that, never rewrite them:

    python -m tests.results.test_format_2
"""

import json
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pytest

import regiopop
from regiopop.results.outcome_files import read_archive

V1, V2 = (Path(__file__).parents[1] / "formats" / name for name in ("v1", "v2"))


def make_fixtures():
    model = regiopop.Model.load(regiopop.Model.load(V1 / "model").save(V2 / "model"))
    (V2 / "result").mkdir(exist_ok=True)
    with TemporaryDirectory() as folder:
        regiopop.project(model=model, to=2021, paths=10, workers=1).save(folder)
        for name in ("run.json", "outcome.npz", "paths.nc", "components.csv"):
            shutil.copyfile(Path(folder, name), V2 / "result" / name)


@pytest.mark.parametrize("file", ["model/model.json", "result/run.json"])
def test_the_fixtures_are_in_format_2(file):
    assert json.loads((V2 / file).read_bytes())["format"] == 2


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


if __name__ == "__main__":
    make_fixtures()

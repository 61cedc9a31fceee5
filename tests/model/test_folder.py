"""A Model's folder: what is saved comes back, and what is wrong is refused."""

import errno
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import regiopop
from regiopop.model.folder import load_model, model_hash, save_model, shipped_folder
from tests.toy import toy_model

FROZEN = Path(__file__).parents[1] / "formats" / "v1" / "model"
PEOPLE, PEOPLE_IN_2030 = 487_943, 475_856


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FROZEN, tmp_path / "model")


def population(model):
    return regiopop.project(model=model, to=2030, paths=0).population


@pytest.mark.parametrize("areas", [1, 2])
def test_a_saved_model_comes_back_with_its_hash_and_projects_the_same(tmp_path, areas):
    model = toy_model(areas=areas)
    save_model(model, tmp_path)
    loaded = load_model(tmp_path)
    assert model_hash(loaded) == model_hash(model)
    pd.testing.assert_frame_equal(population(loaded), population(model), check_exact=True)


def test_the_hash_follows_the_content_but_not_the_scores():
    model = toy_model()
    assert model_hash(replace(model, population=model.population + 1e-9)) != model_hash(model)
    renamed = replace(model.territory, regions_label="Counties")
    assert model_hash(replace(model, territory=renamed)) != model_hash(model)
    assert model_hash(replace(model, scores=pd.DataFrame({"value": [1]}))) == model_hash(model)


def test_an_earlier_models_scores_do_not_pass_to_the_next(tmp_path):
    save_model(replace(toy_model(), scores=pd.DataFrame({"value": [1.5]})), tmp_path)
    assert load_model(tmp_path).scores["value"].tolist() == [1.5]
    save_model(toy_model(), tmp_path)
    assert load_model(tmp_path).scores is None


def test_a_model_of_format_1_still_loads_and_projects():
    """Never rewrite this folder. It is two regions of the simulated country."""
    model = load_model(FROZEN)
    assert (model.launch, round(model.population.sum())) == (2020, PEOPLE)
    people = population(model).query("year == 2030")["population"].sum()
    assert people == pytest.approx(PEOPLE_IN_2030, rel=1e-3)


@pytest.mark.parametrize("name", ["model.json", "arrays.npz", "regions.geojson"])
@pytest.mark.parametrize("part", [0, 0.5, None])
def test_a_cut_or_missing_file_is_named(folder, name, part):
    content = (folder / name).read_bytes()
    (folder / name).unlink()
    if part is not None:
        (folder / name).write_bytes(content[: int(len(content) * part)])
    with pytest.raises(regiopop.InputError, match=name):
        load_model(folder)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda stored: stored | {"format": 99}, "newer regiopop"),
        (lambda stored: stored | {"format": "one"}, "damaged"),
        (lambda stored: stored | {"model": stored["model"] | {"launch": 1999}}, "was changed"),
        (lambda _: {"layers": []}, "not a regiopop Model"),
        (lambda _: [1], "not a regiopop Model"),
    ],
)
def test_a_newer_edited_or_foreign_model_is_refused(folder, change, message):
    file = folder / "model.json"
    file.write_text(json.dumps(change(json.loads(file.read_bytes()))), encoding="utf-8")
    with pytest.raises(regiopop.InputError, match=message):
        load_model(folder)


def test_windows_line_endings_do_not_count_as_damage(folder):
    file = folder / "model.json"
    file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert model_hash(load_model(folder)) == model_hash(load_model(FROZEN))


def test_pickled_arrays_are_never_opened(folder):
    np.savez(folder / "arrays.npz", anything=np.array([{}], dtype=object))
    with pytest.raises(regiopop.InputError, match=r"arrays\.npz is damaged"):
        load_model(folder)


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space"), KeyboardInterrupt()])
def test_a_full_disk_or_an_interrupt_leaves_the_earlier_model_whole(folder, monkeypatch, failure):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr(np, "savez_compressed", fail)
    with pytest.raises((regiopop.InputError, KeyboardInterrupt)):
        save_model(toy_model(), folder)
    assert model_hash(load_model(folder)) == model_hash(load_model(FROZEN))
    assert sorted(f.name for f in folder.iterdir()) == sorted(f.name for f in FROZEN.iterdir())


def test_spains_model_is_under_three_megabytes_and_so_are_its_municipalities():
    sizes = {file.name: file.stat().st_size for file in shipped_folder().iterdir()}
    assert sizes.pop("municipalities.npz") < 3e6
    assert sum(sizes.values()) < 3e6


@pytest.mark.parametrize("length", [6, 8, 10, 13])
def test_scores_cut_anywhere_are_damaged(tmp_path, length):
    save_model(replace(toy_model(), scores=pd.DataFrame({"value": [1.5, 2.5]})), tmp_path)
    file = tmp_path / "scores.csv"
    file.write_bytes(file.read_bytes()[:length])
    with pytest.raises(regiopop.InputError, match=r"scores\.csv is damaged"):
        load_model(tmp_path)

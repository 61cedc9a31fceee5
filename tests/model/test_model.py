"""The Model as users hold it."""

import json
from pathlib import Path

import pytest

import regiopop
from regiopop import InputError, Model
from regiopop.model.folder import model_hash
from tests.toy import toy_model

VERSION_1 = Path(__file__).parents[1] / "formats" / "v1" / "model"


def test_a_model_of_format_1_is_saved_again_in_format_2_and_projects_the_same(tmp_path):
    old = Model.load(VERSION_1)
    assert model_hash(old) == json.loads((VERSION_1 / "model.json").read_bytes())["hash"]
    new = Model.load(old.save(tmp_path))
    assert json.loads((tmp_path / "model.json").read_bytes())["format"] == 2
    before, after = (regiopop.project(model=each, to=2025, paths=0) for each in (old, new))
    assert after.population.equals(before.population)
    assert after.sources.equals(before.sources)


def test_saving_never_replaces_a_file_of_the_users(tmp_path, toy):
    (tmp_path / "scores.csv").write_text("mine")
    with pytest.raises(InputError, match=r"scores\.csv"):
        toy.save(tmp_path)
    assert (tmp_path / "scores.csv").read_text() == "mine"


def test_spains_labelled_rates_give_its_official_figures():
    """INE: 49,128,297 residents on 1 January 2025, and 1.10 children per woman in 2024."""
    rates = Model.load().to_xarray()
    assert rates["population"].sum() == pytest.approx(49_128_297, abs=1)
    women = rates["population"].sel(sex="female")
    national = rates["fertility_rate"].weighted(women).mean(["region", "area"])
    assert national.sum() == pytest.approx(1.10, abs=0.03)
    assert rates["name"].sel(region="42") == "Soria"
    deaths = rates["death_rate"].sel(age=70)
    assert (deaths.sel(sex="male") > deaths.sel(sex="female")).all()
    assert all({"long_name", "units"} <= set(each.attrs) for each in rates.values())


def test_changing_the_labelled_rates_leaves_the_model_as_it_was():
    model = toy_model()
    model.to_xarray()["population"].to_numpy()[:] = 0
    assert model_hash(model) == model_hash(toy_model())

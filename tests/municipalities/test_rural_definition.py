"""Rural as a user defines it, from a Model alone."""

import json

import numpy as np
import pandas as pd
import pytest

import regiopop
from regiopop import InputError


def project(model, scenario="default", **rural):
    settings = {f"rural.{key}": value for key, value in rural.items()}
    return regiopop.project(scenario, model=model, to=2030, paths=0, settings=settings)


def rural_people(result, year=None):
    return result.summary(year, area="rural")["population"]


def test_other_limits_give_what_a_new_calibration_does(study, model):
    rural = {"max_population": 9000}
    anew = regiopop.calibrate(study, settings={f"rural.{k}": v for k, v in rural.items()})
    for scenario in ("radiation", "un"):
        ours, theirs = project(model, scenario, **rural), project(anew, scenario)
        assert rural_people(ours).sum() < 0.7 * rural_people(project(model, scenario)).sum()
        np.testing.assert_allclose(rural_people(ours), rural_people(theirs), rtol=0.02, atol=1e-6)
        assert ours.balance().max() < 1e-6


def test_a_lower_density_leaves_fewer_rural_people(model):
    sparse = rural_people(project(model, max_density=10), 2020).sum()
    assert 0 < sparse < model.population[:, 0].sum() / 2


def test_the_models_own_limits_change_nothing(model):
    same = project(model, max_population=30_000)
    pd.testing.assert_frame_equal(same.population, project(model).population)


def test_regions_keep_their_people_and_the_notes_state_the_definition(model):
    result = project(model, max_population=9000, max_density=float("inf"))
    people = result.summary(2020)["population"]
    assert people.to_numpy() == pytest.approx(model.population.sum(axis=(1, 2, 3)))
    stated = result.sources.set_index("part").loc["Rural and urban totals", "method"]
    assert "under 9,000 people at launch, whatever its density" in stated
    scenario = json.loads(json.dumps(result.scenario, allow_nan=False))
    assert rural_people(regiopop.project(scenario, model=model)).equals(rural_people(result))


def test_a_table_of_classes_sets_each_municipalitys_area(model, result, tmp_path):
    launch = result.municipalities.query("year == 2020").set_index("code")
    classes = pd.Series(np.where(launch.index.str.endswith("1"), 1, 3), launch.index)
    classes.rename("DEGURBA").to_csv(tmp_path / "classes.csv")
    (tmp_path / "own.toml").write_text('to = 2022\npaths = 0\n[rural]\nfile = "classes.csv"\n')
    own = regiopop.project(tmp_path / "own.toml", model=model, municipalities=True)
    wanted = launch["population"][classes == 3].groupby(launch["region"]).sum()
    assert rural_people(own, 2020).to_numpy() == pytest.approx(wanted.to_numpy())
    assert own.summary(level="municipality").loc["01002", "area"] == "rural"
    assert own.balance().max() < 1e-6


def test_a_partial_table_is_used_with_a_warning_and_may_empty_a_zone(model, tmp_path):
    file = tmp_path / "classes.csv"
    file.write_text("code,area\n01001,rural\n01002,Rural\n")
    with pytest.warns(UserWarning, match="lacks 78 of the 80"):
        result = project(model, file=str(file))
    assert result.summary().loc["01", "urban_share"] == 0
    assert result.balance().max() < 1e-6
    file.write_text("code,class\n01001,3\n01002,1\n")
    with pytest.raises(InputError, match="row 2: '3' is neither rural nor urban"):
        project(model, file=str(file))


def test_a_law_that_was_fitted_to_other_zones_is_refused(model):
    with pytest.raises(InputError, match="own meaning of rural"):
        project(model, "generalized-radiation", max_density=10)

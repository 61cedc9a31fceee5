"""`flows` with only the install. The sheets are simulated, in the layout of INE's."""

import numpy as np
import pandas as pd
import pytest

import regiopop
from regiopop import InputError
from regiopop.flow_analysis import shipped
from regiopop.migration.laws import LAWS


@pytest.fixture(scope="module")
def model():
    return regiopop.Model.load()


@pytest.fixture(autouse=True)
def loaded_once(model, monkeypatch):
    monkeypatch.setattr(shipped.Model, "load", lambda: model)


def matrix(result):
    return result.flows.set_index(["origin", "destination"])["migrants"].unstack(fill_value=0)  # noqa: PD010


@pytest.fixture(scope="module")
def moves():
    return matrix(regiopop.flows(law="observed")).round()


def sheet(file, moves, model):
    """Write a place a row with its years beneath, and a place a column."""
    names = model.territory.regions["name"]
    rows = [[None, "Ambos sexos"], [None, *names]]
    for code, row in moves.iterrows():
        rows += [[names[code]], ["2015", *row], ["2010", *row]]
    pd.DataFrame(map(pd.Series, rows)).to_excel(file, header=False, index=False)
    return file


def test_the_command_shows_every_laws_score_and_maps_the_one_chosen(cli, tmp_path, model):
    run = cli("flows", "--law", "radiation", "--out", tmp_path)
    assert (run.status, run.err) == (0, "")
    assert all(f"\n{law} " in run.out for law in LAWS)
    assert "stored" in run.out
    assert [file.name for file in (tmp_path / "maps").iterdir()] == ["flows.png"]
    flows = pd.read_csv(tmp_path / "flows.csv")
    assert set(flows["year"]) == {model.launch}
    regions, people = model.territory.regions, model.population.sum(axis=(1, 2, 3))
    expected = regiopop.radiation(people, regions["lat"], regions["lon"])
    shares = flows["migrants"] / flows.groupby("origin")["migrants"].transform("sum")
    assert shares.to_numpy() == pytest.approx(expected[~np.eye(52, dtype=bool)], abs=1e-5)


def test_a_law_that_the_model_lacks_is_fitted_and_keeps_its_totals(moves):
    result = regiopop.flows(law="gravity-doubly", pairs="distance")
    for axis in (0, 1):
        assert matrix(result).sum(axis=axis).tolist() == pytest.approx(moves.sum(axis=axis), abs=15)
    ((estimate, error),) = result.parameters[["estimate", "standard_error"]].to_numpy()
    assert -2 < estimate < -0.5
    assert np.isnan(error)


def test_the_anchor_brings_a_law_to_the_models_flows(moves):
    bare, anchored = (matrix(regiopop.flows(law="gravity", anchor=each)) for each in (False, True))
    assert abs(anchored - moves).sum(axis=None) < abs(bare - moves).sum(axis=None) / 5


def test_provinces_left_out_take_their_moves_with_them(moves):
    kept = moves.drop(index=["35", "38"], columns=["35", "38"])
    found = matrix(regiopop.flows(law="observed", leave_out="Canarias"))
    assert found.to_numpy() == pytest.approx(kept.to_numpy(), abs=0.501)


@pytest.mark.parametrize("origins", ["row", "column"])
def test_a_sheet_with_unnamed_axes_is_read_the_right_way_round(tmp_path, moves, model, origins):
    file = sheet(tmp_path / "ine.xlsx", moves if origins == "row" else moves.T, model)
    result = regiopop.flows(observed=file, law="observed")
    assert result.regions["departures"].tolist() == moves.sum(axis=1).tolist()
    assert f"origins are taken to be its {origins!r}" in str(result)
    of_2010 = model.past_totals[model.past_years == 2010].sum(axis=(0, 2))
    assert result.regions["population"].tolist() == pytest.approx(of_2010)

    swapped = regiopop.flows(observed=file, law="observed", labels={origins: "destination"})
    assert swapped.regions["arrivals"].tolist() == moves.sum(axis=1).tolist()
    assert "swapped?" in str(swapped)


def test_a_sheet_whose_direction_cannot_be_told_is_refused(tmp_path, moves, model):
    file = sheet(tmp_path / "ine.xlsx", moves + moves.T, model)
    with pytest.raises(InputError, match="--label row=origin or --label column=origin"):
        regiopop.flows(observed=file, law="observed")


def test_ines_download_gives_the_moves_of_its_tidy_table(shared):
    result = regiopop.flows(observed=shared / "formats/ine_wide_od_migration.xls", law="observed")
    tidy = pd.read_csv(shared / "data/spain/migration/em_flows.csv")
    left = tidy.query("year == 2015 and origin != destination").groupby("origin")["migrants"].sum()
    assert result.regions["departures"].tolist() == pytest.approx(left.tolist(), abs=10)

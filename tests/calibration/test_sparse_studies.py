"""Calibration makes do with whatever a study has. The country is simulated."""

from contextlib import nullcontext

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import regiopop
from regiopop.engine.simulate import simulate
from regiopop.scenario.loading import load_scenario
from tests import simulated


def fallbacks(model):
    return {note.part for note in model.notes if note.fallback}


def projected(model, to=2030):
    """Project with a few paths, and give the central (year, region, area, sex, age)."""
    outcome = simulate(model, load_scenario("default", {"to": to, "paths": 8}), workers=1)
    assert np.isfinite(outcome.paths).all()
    assert (outcome.population >= 0).all()
    return outcome.population.to_numpy()


def errors_in_2030(model):
    truth = simulated.history(2030).population[-1].sum(axis=(1, 2, 3))
    return projected(model)[-1].sum(axis=(1, 2, 3)) / truth - 1


def rewrite(file, change):
    change(pd.read_csv(file, dtype={"region": str, "age": str})).to_csv(file, index=False)


@pytest.mark.parametrize(
    ("years", "step", "open_age"),
    [((2015, 2020), 5, 85), ((2010, 2020), 5, 65), ((2019, 2020), 1, 99), ((2013, 2020), 10, 80)],
)
def test_two_counts_alone_give_a_fair_projection(tmp_path, years, step, open_age):
    study = simulated.write_country(tmp_path, years=years, step=step, open_age=open_age)
    model = regiopop.calibrate(study)
    assert model.areas == ("all",)
    assert model.population.sum() == pytest.approx(simulated.history().population[-1].sum())
    assert {"Births", "Deaths", "Destinations", "Rural and urban totals"} <= fallbacks(model)
    assert np.abs(errors_in_2030(model)).max() < 0.04


@pytest.mark.parametrize("extra", simulated.EXTRAS)
def test_each_kind_of_table_can_be_the_only_one(tmp_path, extra):
    model = regiopop.calibrate(simulated.write_country(tmp_path, extra, years=(2015, 2020), seed=1))
    mended = {
        "vital": "Births",
        "national": "Mortality by age",
        "flows": "Destinations",
        "abroad": "Emigration",
        "factors": None,
        "rates": "Planning rates",
        "places": "Rural and urban totals",
        "areas": "Rural and urban ages",
    }[extra]
    assert mended not in fallbacks(model)
    assert np.abs(errors_in_2030(model)).max() < 0.04


def test_a_country_of_one_region_has_no_moves_between_regions(tmp_path):
    study = simulated.write_country(tmp_path, "areas", years=(2015, 2020))
    rewrite(tmp_path / "population.csv", lambda rows: rows[rows["region"] == "01"])
    boundaries = next(tmp_path.glob("*.geojson"))
    gpd.read_file(boundaries).iloc[:1].to_file(boundaries)
    model = regiopop.calibrate(study)
    assert not model.migration.out_migration_rates.any()
    truth = simulated.history(2030).population[-1, 0].sum()
    assert projected(model)[-1].sum() == pytest.approx(truth, rel=0.03)


def test_a_region_with_no_rural_rows_keeps_an_empty_rural_zone(tmp_path):
    study = simulated.write_country(tmp_path, "areas", years=(2015, 2020))
    rewrite(
        tmp_path / "population.csv", lambda rows: rows.query("region != '03' or area != 'rural'")
    )
    people = projected(regiopop.calibrate(study))
    assert not people[:, 2, 0].any()
    assert people[:, 3, 0].sum(axis=(1, 2)).all()


def test_a_region_counted_only_at_launch_is_projected_and_reported(tmp_path):
    study = simulated.write_country(tmp_path, "vital", years=(2010, 2015, 2020))
    rewrite(tmp_path / "population.csv", lambda rows: rows.query("region != '04' or year == 2020"))
    model = regiopop.calibrate(study)
    note = next(note for note in model.notes if note.part == "Short histories")
    assert note.fallback
    assert "Dehesa" in note.method
    assert np.isnan(model.past_totals[:-1, 3]).all()
    assert np.abs(np.delete(errors_in_2030(model), 3)).max() < 0.04


def test_hamlets_with_many_empty_cells_can_be_projected(tmp_path):
    study = simulated.write_country(tmp_path, "areas", years=(2015, 2020), step=1, open_age=100)
    rewrite(
        tmp_path / "population.csv", lambda rows: rows.assign(value=(rows["value"] / 900).round())
    )
    # No flows can give every nearly empty cell its balance, and the user is told so.
    with pytest.warns(regiopop.ConvergenceWarning, match="moves between regions"):
        model = regiopop.calibrate(study)
    assert (model.population < 1e-6).mean() > 0.2
    totals = projected(model).sum(axis=(1, 2, 3, 4))
    assert totals[-1] == pytest.approx(totals[0], rel=0.15)


def test_a_launch_without_regional_ages_is_refused_with_the_years_that_have_them(tmp_path):
    study = simulated.write_country(tmp_path, years=(2010, 2015, 2020))
    with pytest.raises(regiopop.InputError, match=r"launch in 2018.*2010, 2015, 2020"):
        regiopop.calibrate(study, launch=2018)


def test_a_launch_with_no_earlier_count_is_refused(tmp_path):
    study = simulated.write_country(tmp_path, years=(2015, 2020))
    with pytest.raises(regiopop.InputError, match=r"date"):
        regiopop.calibrate(study, launch=2015)
    with pytest.raises(regiopop.InputError, match=r"within 3 years"):
        regiopop.calibrate(study, settings={"calibration.history_years": 3})


def test_an_open_group_from_65_is_shaped_by_the_countrys_own_survival(tmp_path):
    study = simulated.write_country(tmp_path, years=(2010, 2020), step=5, open_age=65)
    # A stable population that grows by 2.5% a year and dies early.
    age = np.arange(111) + 0.5
    people = 1e4 * np.exp(-np.cumsum(0.005 + 8e-5 * np.exp(0.092 * age)) - 0.025 * age)
    groups = np.add.reduceat(people, np.arange(0, 66, 5))

    def stable(rows):
        group = rows["age"].str.extract(r"(\d+)")[0].astype(int) // 5
        return rows.assign(value=groups[group] * np.exp(0.025 * (rows["year"] - 2020)))

    rewrite(tmp_path / "population.csv", stable)
    model = regiopop.calibrate(study)
    assert "Oldest ages" in fallbacks(model)
    assert model.population[..., 80:].sum() == pytest.approx(16 * people[80:].sum(), rel=0.2)


def test_years_filled_in_between_censuses_do_not_narrow_fertilitys_range(tmp_path):
    spreads = []
    for first in (2008, 2019):
        (folder := tmp_path / str(first)).mkdir()
        model = regiopop.calibrate(simulated.write_country(folder, years=(first, 2020)))
        spreads.append(model.fertility.time_series.summary["mean-reverting"][0].sd)
    assert spreads[0] == pytest.approx(spreads[1], rel=0.1)


def test_a_notebook_is_shown_the_progress(tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr(
        "regiopop.calibration.assembly.notebook_progress", lambda _: nullcontext(seen.append)
    )
    regiopop.calibrate(simulated.write_country(tmp_path, years=(2019, 2020)))
    assert len(seen) > 2
    assert seen == sorted(seen)
    assert seen[-1] == 1

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from regiopop import InputError
from regiopop.study import loading
from regiopop.study.loading import load_study
from regiopop.study.regions import MOST_MUNICIPALITIES
from regiopop.study.rural import classify, zone_table
from regiopop.study.study_file import QUANTITIES, StudyFile
from tests.simulated import EXTRAS, FIRST_YEAR, history, write_country

YEARS = range(2016, 2021)


@pytest.fixture
def study(tmp_path):
    return write_country(tmp_path, "vital", "places", years=YEARS, step=40, open_age=80)


def edit(file, change):
    table = pd.read_csv(file, dtype={"place": str, "region": str})
    change(table).to_csv(file, index=False)


def test_every_quantity_is_a_section_of_the_study_file():
    sections = {
        name for name, field in StudyFile.model_fields.items() if "TableEntry" in str(field)
    }
    assert sections == set(QUANTITIES)


def test_a_launch_knows_its_own_stocks_but_not_its_events(study):
    known = load_study(study).until(2018)
    assert known.table("population", "region").years == [2016, 2017, 2018]
    assert known.table("deaths", "region").years == [2016, 2017]
    assert known.until(2020).totals().index.max() == 2018
    assert known.until(2016).table("births", "region") is None


def test_centres_use_no_later_population(study):
    before = load_study(study).until(2018).territory.regions
    file = study.parent / "place_population.csv"
    edit(file, lambda t: t.assign(value=t["value"].mask(t["year"] > 2018, 1000)))
    after = load_study(study)
    assert after.until(2018).territory.regions.equals(before)
    assert not np.allclose(after.territory.regions["lon"], before["lon"])


def test_a_file_is_read_once_and_only_when_needed(study, monkeypatch):
    opened, read = [], loading.read_columns
    monkeypatch.setattr(
        loading, "read_columns", lambda f, *a, **k: opened.append(f.name) or read(f, *a, **k)
    )
    observations = load_study(study)
    for launch in (2018, 2019):
        observations.until(launch).table("deaths", "region")
    assert opened == ["deaths.csv"]


def test_regions_are_never_added_up_to_a_country(study):
    assert load_study(study).table("deaths", "sex", "age") is None


def test_files_of_one_series_are_joined_unless_they_disagree(study):
    rows = pd.read_csv(study.parent / "births.csv", dtype=str)
    rows[rows["year"] <= "2018"].to_csv(study.parent / "a.csv", index=False)
    rows[rows["year"] >= "2018"].to_csv(study.parent / "b.csv", index=False)
    split = {"births": [{"file": "a.csv"}, {"file": "b.csv"}]}
    whole = load_study(study).table("births", "region", "sex").frame
    assert load_study(study, None, split).table("births", "region", "sex").frame.equals(whole)
    with pytest.raises(InputError, match="same cells in 2018"):
        load_study(study, None, split | {"births.2.multiply": 2}).table("births", "region")


def test_places_add_up_to_the_true_zones(study):
    observations = load_study(study)
    zones = zone_table(
        observations.table("place_population", "place"), classify(observations, 2018)
    )
    truth = history().population[YEARS[0] - FIRST_YEAR :].sum(axis=(3, 4))
    assert zones.frame["value"].to_numpy() == pytest.approx(truth.ravel())


@pytest.mark.parametrize("limit", [{"rural.max_population": 9000}, {"rural.max_density": 8}])
def test_each_limit_of_the_rural_rule_counts(study, limit):
    usual, strict = (classify(load_study(study, None, each), 2020) for each in ({}, limit))
    assert 0 < (strict["area"] == "rural").sum() < (usual["area"] == "rural").sum()


def test_a_place_keeps_its_area_at_launch_when_it_outgrows_it(study):
    def grow(table):
        is_grown = (table["place"] == "04003") & (table["year"] == 2020)
        return table.assign(value=table["value"].mask(is_grown, 40_000))

    edit(study.parent / "place_population.csv", grow)
    areas = [classify(load_study(study), launch).loc["04003", "area"] for launch in (2019, 2020)]
    assert areas == ["rural", "urban"]


def test_places_that_split_or_merge_leave_the_zones_totals_unbroken(study):
    def zones():
        observations = load_study(study)
        table = observations.table("place_population", "place")
        return zone_table(table, classify(observations, 2017)).frame["value"].to_numpy()

    def change(table):
        # A small suburb leaves the city in 2019, and a village gets a new code in 2018.
        is_city = (table["place"] == "04001") & (table["year"] >= 2019)
        suburb = table[is_city].assign(place="04900", value=500)
        table.loc[is_city, "value"] -= 500
        table.loc[(table["place"] == "04005") & (table["year"] < 2018), "place"] = "04099"
        return pd.concat([table, suburb])

    before = zones()
    edit(study.parent / "place_population.csv", change)
    edit(
        study.parent / "places.csv",
        lambda t: pd.concat([t, t[t["place"] == "04001"].assign(place="04900", km2=40)]),
    )
    assert zones() == pytest.approx(before)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.rename(columns={"lat": "lon", "lon": "lat"}), "not swapped"),
        (lambda t: t.assign(km2=t["km2"] * 100), "Give surfaces in km2"),
        (lambda t: t.assign(km2=None), "no surface"),
        (lambda t: t.assign(lat=t["lat"] * 1e5), "not degrees"),
        (lambda t: pd.concat([t, t[:1]]), "a code of its own"),
    ],
)
def test_a_faulty_list_of_places_is_refused(study, change, words):
    edit(study.parent / "places.csv", change)
    with pytest.raises(InputError, match=words):
        classify(load_study(study), 2020)


def test_too_many_places_are_refused(study):
    rows = "".join(f"{code},01,40.5,0.5,1\n" for code in range(MOST_MUNICIPALITIES + 1))
    (study.parent / "places.csv").write_text(f"place,region,lat,lon,km2\n{rows}")
    with pytest.raises(InputError, match="the limit is 100,000"):
        classify(load_study(study), 2020)


def test_a_table_read_ahead_is_the_same_and_its_fault_is_raised_when_it_is_asked_for(tmp_path):
    study = write_country(tmp_path, *(extra for extra in EXTRAS if extra != "areas"))
    expected = load_study(study).table("place_population", "place").frame
    next(tmp_path.rglob("place_ages*")).write_text("year,people\n2020,5\n")
    observations = load_study(study)
    with ThreadPoolExecutor() as threads, observations.archive.reading_ahead(threads):
        assert observations.table("place_population", "place").frame.equals(expected)
        with pytest.raises(InputError, match="cannot tell which column holds the place"):
            observations.table("place_ages", "place")
    pickle.dumps(observations)  # a cluster's workers are sent it

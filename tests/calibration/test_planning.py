"""Households and workers, in the simulated country and against Spain's later counts."""

import numpy as np
import pandas as pd
import pytest

import regiopop
from regiopop import InputError
from tests import simulated
from tests.simulated import CODES


def add_table(study, quantity, name, rows, *keys):
    pd.DataFrame(rows).to_csv(study.parent / f"{name}.csv", index=False)
    lines = ["", f"[[{quantity}]]", f'file = "{name}.csv"', *keys, ""]
    study.write_text(study.read_text("utf-8") + "\n".join(lines), "utf-8")


def central(projection, indicator, area="all"):
    table = projection.indicators.query(f"indicator == '{indicator}' and level == 'region'")
    return table[table["area"] == area].pivot_table("central", "year", "code")


@pytest.fixture(scope="module")
def counted(tmp_path_factory):
    """A study whose villages have 2 people a household, and whose towns have 3."""
    folder = tmp_path_factory.mktemp("households")
    study = simulated.write_country(folder, "vital", "rates", "places", years=range(2016, 2021))
    places = pd.read_csv(folder / "place_population.csv", dtype={"place": str})
    places = places[places["year"] == 2020]
    places["value"] /= np.where(places["place"].str[2:].astype(int) > 2, 2, 3)
    regions = places.groupby(places["place"].str[:2].rename("region"))["value"].sum()
    add_table(study, "households", "homes", regions.reset_index().assign(year=2020))
    add_table(study, "place_households", "place_homes", places)
    alone = places.assign(value=places["value"] / 4)
    add_table(study, "place_households", "alone", alone, 'series = "one_person"')
    rates = pd.read_csv(folder / "employment.csv")
    rates[rates["year"] < 2019].to_csv(folder / "employment.csv", index=False)
    adults = {"year": 2019, "region": CODES, "age": "16+", "value": np.linspace(0.4, 0.5, 8)}
    add_table(study, "rates", "adults", adults, 'series = "employment"')
    model = regiopop.calibrate(study)
    return regions, regiopop.project(model=model, to=2030, paths=20)


def test_each_region_and_zone_starts_with_its_counted_households(counted):
    regions, projection = counted
    assert central(projection, "households").loc[2020].to_numpy() == pytest.approx(regions)
    for area, size in (("rural", 2), ("urban", 3)):
        assert central(projection, "household_size", area).loc[2020].to_numpy() == pytest.approx(
            size
        )
    alone = central(projection, "one_person_households").loc[2020]
    assert alone.to_numpy() == pytest.approx(regions / 4)


def test_households_shrink_as_people_age_and_the_standard_pattern_is_owned_up_to(counted):
    _, projection = counted
    older = central(projection, "share_65").diff(10).loc[2030]
    smaller = -central(projection, "household_size").diff(10).loc[2030]
    assert (older > 0).all()
    assert (smaller > 0).all()
    assert projection.sources["method"].str.contains("standard age pattern").sum() == 2


def test_the_yearly_change_in_households_leads_to_the_next_years(counted):
    _, projection = counted
    change, homes = central(projection, "household_change"), central(projection, "households")
    assert change.iloc[:-1].to_numpy() == pytest.approx(homes.diff().iloc[1:].to_numpy())
    last = projection.table("household_change").loc[2030]
    assert last["p05"] < last["central"] < last["p95"]


def test_a_newer_table_without_ages_sets_the_level_of_employment(counted):
    _, projection = counted
    adults = projection.population.query("year == 2020 and age >= 16").groupby("region")
    rates = central(projection, "employment").loc[2020] / adults["population"].sum()
    assert rates.to_numpy() == pytest.approx(np.linspace(0.4, 0.5, 8), rel=0.01)
    assert (central(projection, "employment") <= central(projection, "labour_force")).all(axis=None)


def test_households_of_an_unknown_series_are_refused(tmp_path):
    study = simulated.write_country(tmp_path, years=[2015, 2020])
    add_table(study, "households", "homes", {"year": [2020]}, 'series = "couples"')
    with pytest.raises(InputError, match='series = "one_person"'):
        regiopop.calibrate(study)


@pytest.fixture(scope="module")
def spain():
    return regiopop.project(to=2041, paths=0)


def test_spains_provinces_have_the_households_counted_a_year_after_the_launch(spain, shared):
    file = shared / "data/spain/households/households_province.csv"
    counts = pd.read_csv(file, dtype={"province_code": str}).query("year == 2026")
    errors = (
        central(spain, "households").loc[2026] / counts.set_index("province_code")["households"]
    )
    assert (errors - 1).abs().mean(skipna=False) < 0.016


def test_spains_households_lie_about_ines_two_projections(spain):
    assert 21.3e6 < spain.table("households").loc[2041, "central"] < 23.3e6


def test_spains_employment_is_near_the_count_of_january_2026(spain):
    assert spain.table("employment").loc[2026, "central"] == pytest.approx(22.5e6, rel=0.025)

"""Tables and boundaries as people have them give the same study as tidy ones."""

import geopandas as gpd
import pandas as pd
import pytest

from regiopop import InputError
from regiopop.study.loading import load_study
from tests.simulated import NAMES, write_country
from tests.study.sample import study_with


@pytest.fixture
def study(tmp_path):
    return write_country(tmp_path, years=(2010, 2020), step=10, open_age=80)


def people(study):
    return load_study(study).table("population", "region", "sex", "age").frame


def rewrite(study, change):
    file = study.parent / "population.csv"
    change(pd.read_csv(file, dtype=str)).to_csv(file, index=False)


def named(rows):
    return rows.assign(region=[NAMES[int(code) - 1] for code in rows["region"]])


def pivot_table(rows):
    rows = rows.sort_values(["year", "region", "sex"])
    outer = rows[["year", "region", "sex"]]
    return rows.assign(**outer.mask(outer == outer.shift()))


def across(rows, columns):
    labels = [name for name in rows if name not in {columns, "value"}]
    return rows.pivot_table("value", labels, columns, "first").reset_index()


def sex_and_age_across(rows):
    heading = rows["sex"].str[0].str.upper() + "_" + rows["age"].str.replace("-", "_")
    rows = rows.drop(columns=["sex", "age"]).assign(heading=heading.str.replace("+", "Plus"))
    return across(rows, "heading").assign(T_TL=1)


CHANGES = {
    "sex and age across": sex_and_age_across,
    "labels written once": pivot_table,
    "regions across": lambda rows: across(named(rows), "region"),
    "regions headed Area": lambda rows: named(rows).rename(columns={"region": "Area"}),
    "a surface headed area": lambda rows: rows.assign(area="1234.5"),
    "ages headed in Polish": lambda rows: rows.rename(columns={"age": "Wiek"}),
    "periods beside their codes": lambda rows: rows.rename(columns={"year": "Per"}).assign(
        Per_code=rows["year"] + "0101"
    ),
    "a census in November": lambda rows: rows.replace({"year": {"2010": "2009-11-01"}}),
    "censuses in two months": lambda rows: rows.replace(
        {"year": {"2010": "2010-04-01", "2020": "2019-10-01"}}
    ),
    "an open group to 999": lambda rows: rows.replace({"age": {"80+": "80-999"}}),
}


@pytest.mark.parametrize("change", CHANGES)
def test_another_layout_gives_the_same_people(study, change):
    tidy = people(study)
    rewrite(study, CHANGES[change])
    pd.testing.assert_frame_equal(people(study), tidy)


def test_a_row_without_a_year_is_named(study):
    rewrite(study, lambda rows: rows.assign(year=rows["year"].mask(rows.index == 3)))
    with pytest.raises(InputError, match="row 5: the year is empty"):
        people(study)


def reshape(study, change):
    file = next(study.parent.glob("*.geojson"))
    change(gpd.read_file(file)).to_file(file)


@pytest.mark.parametrize(
    ("code", "name"), [("GID_1", "NAME_1"), ("shapeID", "shapeName"), ("ADM1_PCODE", "ADM1_EN")]
)
def test_the_headings_of_world_wide_boundaries_are_guessed(study, code, name):
    reshape(study, lambda shapes: shapes.rename(columns={"code": code, "name": name}))
    assert tuple(load_study(study).territory.regions["name"]) == NAMES


def test_joined_shapes_are_not_named_after_one_of_them(study):
    reshape(
        study,
        lambda shapes: pd.concat(
            shapes.assign(NAME_1=shapes["name"], name=part) for part in ("North", "South")
        ),
    )
    assert tuple(load_study(study).territory.regions["name"]) == NAMES


def test_codes_of_ages_are_not_taken_for_the_few_regions_that_a_table_has(tmp_path):
    rows = [
        f"2019,{NAMES[0]},{sex},{age},{code},5"
        for sex in ("female", "male")
        for age, code in (("0", "0"), ("1", "1"), ("2", "2"), ("3", "3"), ("4+", "GE4"))
    ]
    study = study_with(tmp_path, "deaths", ["year,residence,sex,age,age_code,value", *rows])
    deaths = study.table("deaths", "region").frame
    assert deaths[["region", "value"]].to_numpy().tolist() == [["01", 50]]

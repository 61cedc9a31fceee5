from math import inf

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from regiopop import InputError
from tests.simulated import CODES, SEXES
from tests.study.sample import AGES, population, population_rows, study_with

HEADER = "year,region,sex,age,population"


@settings(max_examples=12)
@given(
    st.sets(st.sampled_from(["sexes", "ages", "overlap", "groups", "country"])),
    st.integers(0, 1000),
)
def test_totals_in_any_mix_and_order_count_nobody_twice(tmp_path_factory, totals, seed):
    random = np.random.default_rng(seed)
    people = random.integers(100, 9000, (8, 2, 3))
    regions = {code: [k] for k, code in enumerate(CODES)}
    regions |= {"South": [0, 1, 2, 3], "North": [4, 5, 6, 7]} if "groups" in totals else {}
    regions |= {"Total Nacional": list(range(8))} if "country" in totals else {}
    sexes = {"Mujeres": [0], "Hombres": [1]} | (
        {"Ambos sexos": [0, 1]} if "sexes" in totals else {}
    )
    ages = {age: [k] for k, age in enumerate(AGES)}
    ages |= {"Todas las edades": [0, 1, 2]} if "ages" in totals else {}
    ages |= {"40 y más": [1, 2]} if "overlap" in totals else {}
    rows = [
        f"2020,{region},{sex},{age},{people[np.ix_(r, s, a)].sum()}"
        for region, r in regions.items()
        for sex, s in sexes.items()
        for age, a in ages.items()
    ]
    frame = population(tmp_path_factory.mktemp("study"), list(random.permutation(rows)))
    assert frame["value"].tolist() == people.ravel().tolist()


@pytest.mark.parametrize(
    ("ages", "last"),
    [
        (range(101), [(99, 99), (100, inf)]),
        (range(0, 70, 5), [(60, 64), (65, inf)]),
        (["0-64", "65 and over"], [(0, 64), (65, inf)]),
        ([*range(100), "85+", "100+"], [(99, 99), (100, inf)]),
    ],
)
def test_the_last_age_group_is_open(tmp_path, ages, last):
    frame = population(tmp_path, population_rows(ages=ages))
    assert list(zip(frame["age_start"], frame["age_end"], strict=True))[-2:] == last


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (population_rows(ages=["0-39", "80+"]), "starts at 40"),
        (population_rows(ages=["0-39", "30-79", "80+"]), "must not overlap"),
        (population_rows(ages=range(65)), "end at 64, with no open group"),
        (population_rows(ages=["0-39", "40-84"]), "write it as 40+"),
        (population_rows(sexes=["female"]), "only the sex female"),
        (population_rows()[1:], "region 01 in 2019: no age group that starts at 0"),
        ([*population_rows(), "2020,08,male,80+,100"], "stands in rows 97, 98"),
        ([*population_rows()[:-1], "2020,08,male,80+,-5"], "negative: -5 in row 97"),
        (population_rows(regions=[*CODES[:-1], "Hayeda"]), "did you mean 'Hayedo'"),
        (population_rows(regions=[*CODES, "09"]), "the boundaries have no region '09'"),
        (population_rows(regions=CODES[1:]), "no figures for Álamo (01)"),
        ([*population_rows(), "2020,01,total,total,6000"], "add up to 600, but its total is 6,000"),
        (population_rows(years=(1700, 2020)), "limit is 200 years"),
    ],
)
def test_a_faulty_population_is_refused_with_its_cause(tmp_path, rows, words):
    with pytest.raises(InputError) as refusal:
        population(tmp_path, rows)
    assert words in str(refusal.value)
    assert "table.csv" in str(refusal.value)


def test_a_year_with_an_empty_cell_is_left_out_for_that_region_and_reported(tmp_path):
    study = study_with(
        tmp_path, "population", [HEADER, "2019,01,female,0-39,", *population_rows()[1:]]
    )
    totals = study.totals()
    assert np.isnan(totals.loc[2019, "01"])
    assert totals.sum().sum() == 15 * 600
    assert "left out region 01 in 2019" in study.notes[0]


def test_a_wider_open_group_stands_in_where_the_finer_ones_are_empty(tmp_path):
    rows = population_rows(ages=["0-79", "80+"]) + population_rows(ages=["80-89", "90+"], value=50)
    rows[-1] = rows[-1].replace(",50", ",:")
    frame = population(tmp_path, rows)
    assert frame.groupby(["year", "region"])["value"].sum().eq(400).all()
    assert frame["age_start"].tolist()[-7:] == [0, 80, 90, 0, 80, 0, 80]


def test_people_of_unknown_age_are_shared_out(tmp_path):
    frame = population(tmp_path, population_rows() + population_rows(ages=["UNK"], value=30))
    assert frame["value"].tolist() == pytest.approx([110] * 96)


def test_absent_rows_are_zero_if_the_study_says_so(tmp_path):
    frame = population(tmp_path, population_rows()[1:], "absent_is_zero = true")
    assert frame["value"].tolist() == [0] + [100] * 95


def test_a_region_may_have_one_area_only(tmp_path):
    rows = [f"urban,{row}" for row in population_rows()]
    rows += [f"Rural,{row}" for row in population_rows(regions=CODES[1:], value=10)]
    study = study_with(tmp_path, "population", [f"area,{HEADER}", *rows])
    assert study.totals().loc[2020].tolist() == [600] + [660] * 7


def test_years_with_totals_only_are_kept_beside_those_by_sex(tmp_path):
    rows = [f"2018,{code},total,9" for code in CODES]
    rows += [f"2019,{code},{sex},5" for code in CODES for sex in SEXES]
    study = study_with(tmp_path, "births", ["year,region,sex,births", *rows])
    births = pd.concat(table.frame for table in study.tables("births", "region"))
    assert births.groupby("year")["value"].sum().to_dict() == {2018: 72, 2019: 80}


def test_rates_are_never_added_up(tmp_path):
    lines = ["year,sex,e0", "2019,female,85", "2019,male,80"]
    assert study_with(tmp_path, "e0", lines).table("e0") is None
    study = study_with(tmp_path, "e0", [*lines, "2019,total,82.6"])
    assert study.table("e0").frame["value"].tolist() == [82.6]
    assert study.table("e0", "sex").frame["value"].tolist() == [85, 80]


def test_a_tfr_among_fertility_rates_is_no_rate(tmp_path):
    lines = ["year,age,value", "2019,TOTAL,1.3", "2019,Y15-29,0.04", "2019,Y30-49,0.035"]
    table = study_with(tmp_path, "fertility", lines).table("fertility", "age")
    assert table.frame["value"].tolist() == [0.04, 0.035]


def test_a_gap_in_the_ages_of_a_rate_is_refused(tmp_path):
    lines = ["year,age,value", "2019,15-24,0.01", "2019,30-49,0.02"]
    with pytest.raises(InputError, match="no figure for age 25"):
        study_with(tmp_path, "fertility", lines).table("fertility", "age")

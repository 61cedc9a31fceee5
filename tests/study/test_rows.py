import pytest

from regiopop import InputError
from tests.simulated import CODES, NAMES, SEXES
from tests.study.sample import AGES, population, population_rows, study_with

BY_ORIGIN = "origen de nacimiento,year,region,sex,age,population"


def values(study, quantity, *by):
    return study.table(quantity, *by).frame["value"].tolist()


def split_by_origin(**parts):
    return [f"{name},{row}" for name, size in parts.items() for row in population_rows(value=size)]


def test_the_total_of_another_breakdown_is_taken(tmp_path):
    frame = population(tmp_path, split_by_origin(here=70, Total=100, abroad=30), header=BY_ORIGIN)
    assert frame["value"].tolist() == [100] * 96


def test_parts_without_a_total_are_added_only_on_request(tmp_path):
    rows = split_by_origin(here=70, abroad=30)
    with pytest.raises(InputError, match=r"differ in 'origen de nacimiento'.*where.*add_up"):
        population(tmp_path, rows, header=BY_ORIGIN)
    added = population(tmp_path, rows, 'add_up = "origen de nacimiento"', BY_ORIGIN)
    chosen = population(tmp_path, rows, 'where = { "Origen de nacimiento" = "HERE" }', BY_ORIGIN)
    assert (set(added["value"]), set(chosen["value"])) == ({100}, {70})


def test_adding_up_ages_skips_the_groups_that_overlap(tmp_path):
    rows = [f"2019,{code},{age},10" for code in CODES for age in ("15-29", "30-49", "15-49")]
    study = study_with(tmp_path, "births", ["year,region,age,births", *rows], 'add_up = "age"')
    assert values(study, "births", "region") == [20] * 8


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        (
            "Provincia;Sexo;Edad;2019;2020",
            [f"{n};{s};{a};100;100" for n in NAMES for s in SEXES for a in AGES],
        ),
        (
            "Año;Territorio;Edad;Total;Hombres;Mujeres",
            [f"{y};{n.upper()};{a};200;100;100" for y in (2019, 2020) for n in NAMES for a in AGES],
        ),
        (
            "year,code,sex,0-39,40-79,80+",
            [f"{y},{int(c)},{s},100,100,100" for y in (2019, 2020) for c in CODES for s in "FM"],
        ),
    ],
)
def test_years_sexes_or_ages_may_head_the_columns(tmp_path, header, rows):
    assert population(tmp_path, rows, header=header).equals(population(tmp_path, population_rows()))


def test_only_the_stocks_of_1_january_are_kept(tmp_path):
    rows = population_rows(years=["1 de enero de 2020"])
    rows += population_rows(years=["1 de julio de 2020"], value=7)
    assert population(tmp_path, rows)["value"].tolist() == [100] * 48


def test_31_december_is_the_next_new_year(tmp_path):
    assert set(population(tmp_path, population_rows(years=["2019-12-31"]))["year"]) == {2020}


def test_quarters_add_up_to_whole_years_only(tmp_path):
    quarters = ["2018T1", "2018T2", "2018T3", "2018T4", "2019T1"]
    lines = ["periodo,region,value", *(f"{q},{code},10" for q in quarters for code in CODES)]
    births = study_with(tmp_path, "births", lines)
    assert values(births, "births", "region") == [40] * 8
    assert "left out 2019" in births.notes[0]
    factors = study_with(tmp_path, "factors", lines, 'series = "wage"')
    assert values(factors, "factors", "region") == [10] * 8
    with pytest.raises(InputError, match="only part of each year"):
        study_with(tmp_path, "births", lines[:9]).table("births", "region")


def test_a_groups_rate_goes_to_each_of_its_regions(tmp_path):
    lines = ["year,community,wage,rent", "2019,North,30,1", "2019,South,20,2"]
    study = study_with(tmp_path, "factors", lines, 'series = "wage"')
    assert values(study, "factors", "region") == [20] * 4 + [30] * 4


def test_a_rate_may_be_a_ratio_of_two_columns_in_a_fixed_year(tmp_path):
    lines = ["region,homes,people", *(f"{code},40,100" for code in CODES)]
    keys = 'series = "households"\ncolumns = { value = "homes", per = "people" }\nfixed.year = 2011'
    table = study_with(tmp_path, "rates", lines, keys).table("rates", "region")
    assert (table.years, set(table.frame["value"])) == ([2011], {0.4})


def test_rates_per_thousand_are_refused_until_scaled(tmp_path):
    lines = ["year,age,value", "2019,15-29,40", "2019,30-49,35"]
    with pytest.raises(InputError, match="set multiply"):
        study_with(tmp_path, "fertility", lines).table("fertility", "age")
    study = study_with(tmp_path, "fertility", lines, "multiply = 0.001")
    assert values(study, "fertility", "age") == pytest.approx([0.04, 0.035])


def test_flows_lose_their_diagonal_and_totals_and_join_the_sexes(tmp_path):
    ends = ("01", "Brezo", "Total")
    rows = [f"2019,{a},{b},{sex},5" for a in ends for b in ends for sex in SEXES]
    study = study_with(tmp_path, "flows", ["year,origin,destination,sex,migrants", *rows])
    frame = study.table("flows", "origin", "destination").frame
    assert frame.to_numpy().tolist() == [[2019, "01", "02", 10], [2019, "02", "01", 10]]


def test_flows_may_be_a_matrix(tmp_path):
    lines = ["origin,Álamo,Brezo", "Álamo,0,7", "Brezo,3,0"]
    keys = 'columns = { destination = "variable" }\nfixed = { year = 2019 }'
    assert values(study_with(tmp_path, "flows", lines, keys), "flows", "origin", "destination") == [
        7,
        3,
    ]


def test_skipping_other_regions_also_skips_their_total(tmp_path):
    rows = [f"2019,{label},10" for label in (*CODES, "Elsewhere", "Total")]
    study = study_with(
        tmp_path, "births", ["year,region,births", *rows], "skip_other_regions = true"
    )
    assert values(study, "births", "region") == [10] * 8
    assert study.table("births") is None


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('columns = { regoin = "region" }', "Did you mean 'region'"),
        ('columns = { value = "populaton" }', "Did you mean 'population'"),
        ('where = { sex = "femal" }', "Did you mean 'female'"),
        ('columns = { year = "year" }\nfixed = { year = 2020 }', "in columns and in fixed"),
        ('sheet_name = "x"', "Unknown key"),
    ],
)
def test_a_slip_in_an_entry_is_named(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        population(tmp_path, population_rows(), keys)

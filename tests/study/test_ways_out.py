"""The keys that spare a user from editing a file, and what is said of whatever is left out."""

import pandas as pd
import pytest

from regiopop import InputError
from regiopop.calibration.check import check
from regiopop.study.checks import check_together, lacking_regions
from regiopop.study.loading import load_study
from tests.simulated import CODES, NAMES, SEXES, write_country
from tests.study.sample import population, population_rows, study_with

HEADER = "year,region,sex,age,population"


def test_codes_against_names_are_refused_until_the_study_says_which_is_right(tmp_path):
    shifted = [f"{code},{name}" for code, name in zip(CODES, (*NAMES[1:], NAMES[0]), strict=True)]
    rows = [row for k, each in enumerate(shifted) for row in population_rows([each], value=k + 1)]
    header = "year,code,name,sex,age,population"
    with pytest.raises(InputError, match="01 is Brezo in the table and Álamo in the shapes"):
        population(tmp_path, rows, header=header)
    people = population(tmp_path, rows, 'columns = { region = "name" }', header)
    assert set(people.query("region == '02'")["value"]) == {1}


def test_labels_turn_an_offices_numbers_into_sexes_ages_and_years(tmp_path):
    cells = ["0,999,2000,2040", "1,999,980,1000", "1,0,500,510", "1,1,480,490"]
    cells += ["2,999,1020,1040", "2,0,520,530", "2,1,500,510"]
    rows, header = [f"{n},{c}" for n in NAMES for c in cells], "AREA,SEX,AGE,POP2020,POP2021"
    keys = (
        'labels = { SEX = { 0 = "total", 1 = "male", 2 = "female" }, '
        'AGE = { 999 = "total", 1 = "1+" }, POP2020 = "2020", POP2021 = "2021" }'
    )
    people = population(tmp_path, rows, keys, header).query("region == '01' and year == 2020")
    assert people.groupby("sex")["value"].sum().to_dict() == {"female": 1020, "male": 980}


def test_a_part_labelled_t_is_added_up_with_the_others(tmp_path):
    rows = [f"{row},{kind}" for kind in "BT" for row in population_rows()]
    people = population(tmp_path, rows, 'add_up = ["kind"]', f"{HEADER},kind")
    assert set(people["value"]) == {200}


def test_a_region_left_out_leaves_every_table_and_the_countrys_total(tmp_path):
    file = write_country(tmp_path, "flows", "places", years=(2019, 2020), step=40, open_age=80)
    lines = [HEADER, *population_rows(), *population_rows(["Total"], value=800)]
    (tmp_path / "all.csv").write_text("\n".join(lines))
    changes = {"boundaries.leave_out": "Brezo", "population.1.file": "all.csv"}
    study, kept = load_study(file, overrides=changes), set(CODES) - {"02"}
    assert set(study.totals()) == set(study.places["region"]) == kept
    assert set(study.table("place_population", "place").frame["region"]) == kept
    assert set(study.table("flows", "origin", "destination").frame["destination"]) == kept
    assert study.table("population", "sex", "age") is None


def test_an_empty_region_is_refused_with_the_key_that_leaves_it_out(tmp_path):
    rows = [*population_rows(CODES[1:]), *population_rows(CODES[:1], value=0)]
    with pytest.raises(InputError, match=r'Álamo \(01\) in 2020.*leave_out = \["01"\]'):
        check_together(study_with(tmp_path, "population", [HEADER, *rows]))


def test_the_regions_that_a_year_lacks_are_named(tmp_path):
    rows = [*population_rows(), *population_rows(CODES[1:], years=[2018])]
    study = study_with(tmp_path, "population", [HEADER, *rows])
    assert lacking_regions(study, 2018).startswith(" 2018 has no population for Álamo (01).")
    assert lacking_regions(study, 2019) == lacking_regions(study, 2000) == ""


def test_death_rates_that_start_at_20_are_left_out_with_the_reason(tmp_path):
    rows = [f"2019,{sex},{age},0.01" for sex in SEXES for age in ("20-59", "60+")]
    study = study_with(tmp_path, "mortality", ["year,sex,age,value", *rows])
    assert study.table("mortality", "sex", "age") is None
    assert "mortality of 2019 is not used, for want of a rate for age 0" in study.notes[0]


@pytest.mark.filterwarnings("ignore::regiopop.errors.ConvergenceWarning")
def test_check_names_each_table_and_year_that_calibration_leaves_aside(tmp_path):
    file = write_country(tmp_path, "vital", years=(2019, 2020))
    (tmp_path / "tfr.csv").write_text("year,value\n1950,2.5\n2019,1.4\n2020,1.3\n")
    (tmp_path / "moves.csv").write_text("year,value\n2019,5000\n")
    tables = {"tfr.file": "tfr.csv", "place_moves.file": "moves.csv"}
    assert check(file, settings=tables).unused == [
        "tfr from tfr.csv, 2020: after the launch, 1 January 2020.",
        "tfr from tfr.csv, 1950: before 1990, where history_years starts.",
        "place_moves from moves.csv: it serves a table of place_population, and none is given.",
    ]


def test_a_country_is_taken_from_all_europe_and_its_unplaced_births_are_left_out(shared):
    folder = shared / "data" / "countries"
    europe = folder / "as-downloaded" / "gisco_nuts3_europe_60M_2021.geojson.gz"
    changes = {"boundaries.file": str(europe), "births.1.skip_other_regions": False}
    study = load_study(folder / "hungary", overrides=changes)
    births = study.table("births", "region").frame.query("year == 2019")
    assert (len(births), births["value"].sum()) == (20, 93_100 - 3)
    assert any("left out HUX, HUXX, HUXXX" in note for note in study.notes)


def test_one_entry_reads_a_workbook_with_a_sheet_for_each_year(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for year in (2019, 2020):
            rows = [row.split(",")[1:4] for row in population_rows(years=[year])]
            sheet = pd.DataFrame(rows, columns=["region", "sex", "age"]).assign(population=year)
            sheet.to_excel(book, sheet_name=str(year), index=False)
    file = write_country(tmp_path, years=(2019, 2020), step=40, open_age=80)
    keys = {"population.1.file": "book.xlsx", "population.1.sheets_as": "year"}
    assert load_study(file, overrides=keys).totals()["01"].to_dict() == {2019: 12114, 2020: 12120}

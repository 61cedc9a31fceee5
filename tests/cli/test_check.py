import pytest

import regiopop
from tests.simulated import EXTRAS, write_country


def small_country(folder, *extras, years=(2019, 2020)):
    return write_country(folder, *extras, years=years, step=20, open_age=80)


def replace_in(file, old, new):
    file.write_text(file.read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")


def test_the_least_study_passes_and_hears_what_is_assumed(cli, tmp_path):
    finished = cli("check", small_country(tmp_path))
    assert finished.status == 0
    assert "8 regions, 6,820,468 people on 1 January 2020" in finished.out
    assumed = [note.method for note in regiopop.calibrate(tmp_path).notes if note.fallback]
    assert any("no flows" in method for method in assumed)
    assert all("".join(method.split()) in "".join(finished.out.split()) for method in assumed)


def test_a_table_that_is_given_is_not_assumed(cli, tmp_path):
    finished = cli("check", small_country(tmp_path, *EXTRAS))
    assert finished.status == 0
    assert "no flows" not in finished.out


def test_every_problem_is_listed_at_once(cli, tmp_path):
    study = small_country(tmp_path, "vital", "flows", "factors")
    replace_in(tmp_path / "births.csv", "01,female,", "01,female,-")
    replace_in(tmp_path / "deaths.csv", "20-39", "twenty")
    replace_in(tmp_path / "flows.csv", "2019,01,02", "2019,Atlantis,02")
    replace_in(tmp_path / "flows.csv", "2019,03,04", "2019,03,05")
    (tmp_path / "wage.csv").unlink()
    finished = cli("check", study)
    assert finished.status == 2
    assert "5 problems" in finished.err
    for words in (
        "negative",
        "'twenty'",
        "'Atlantis'",
        "2019, 03, 05 stands in",
        "wage.csv is not",
    ):
        assert words in finished.err


def test_one_date_is_not_enough(cli, tmp_path):
    assert "in 2020 only" in cli("check", small_country(tmp_path, years=[2020])).err


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("births.1.multiply=0.001", "a year per 1,000 people"),
        ("place_population.1.multiply=2", "200% of region 01"),
    ],
)
def test_tables_that_contradict_the_population_are_refused(cli, tmp_path, setting, words):
    assert words in cli("check", small_country(tmp_path, "vital", "places"), "--set", setting).err


def test_a_slip_of_three_digits_is_caught(cli, tmp_path):
    study = small_country(tmp_path)
    replace_in(tmp_path / "population.csv", "2020,04,male,80+,", "2020,04,male,80+,999")
    assert "jumps in region 04" in cli("check", study).err


def test_in_python_problems_are_returned_and_settings_apply(tmp_path):
    report = regiopop.check(small_country(tmp_path, "vital"), settings={"births.1.multiply": 0.001})
    assert len(report.problems) == 1
    assert "a year per 1,000 people" in repr(report)
    assert "flows" in report.absent
    assert report.assumptions == []

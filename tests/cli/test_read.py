import pandas as pd
import pytest

from regiopop import read_table


@pytest.fixture
def table(tmp_path):
    file = tmp_path / "table.csv"
    file.write_text(
        "Provincias;Periodo;Total\n01 Álava;2024;5.155\n02 Albacete;2024;..\n", "cp1252"
    )
    return file


def test_read_writes_a_tidy_file_that_reads_back_the_same(cli, table, tmp_path):
    run = cli("read", table, "--out", tmp_path / "tidy.csv")
    assert (run.status, run.err) == (0, "")
    assert "1 missing" in run.out
    expected = "Provincias,Periodo,value\n01 Álava,2024,5155\n02 Albacete,2024,\n"
    assert (tmp_path / "tidy.csv").read_text("utf-8") == expected
    pd.testing.assert_frame_equal(read_table(tmp_path / "tidy.csv"), read_table(table))


def test_labels_and_headings_cannot_become_formulas(cli, table, tmp_path):
    table.write_text("=name,rate\n=1+1,-2\n@home,3\n-x,4\n")
    cli("read", table, "--out", tmp_path / "tidy.csv")
    assert (tmp_path / "tidy.csv").read_text() == "'=name,value\n'=1+1,-2\n'@home,3\n'-x,4\n"


def test_the_download_is_never_overwritten(cli, table):
    before = table.read_bytes()
    assert cli("read", table, "--out", table).status == 2
    assert table.read_bytes() == before


@pytest.mark.parametrize(
    "flags",
    [("--decimal", ";"), ("--encoding", "latin-99"), ("--value", "births"), ("--out", "a.xlsx")],
)
def test_a_wrong_flag_gets_a_message(cli, table, flags):
    run = cli("read", table, *flags)
    assert run.status == 2
    assert flags[1] in run.err

"""CSV files and workbooks as people save them. All figures are made up."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regiopop import InputError, read_table
from regiopop.io import source
from regiopop.io.headings import POPULATION
from regiopop.io.reader import read_columns

CLEAN = 'code,name,population\n01,Álava,333626\n15,"Coruña, A",1120134\n42,Soria,887\n'
ROWS = [["01", "Álava", 333626], ["15", "Coruña, A", 1120134], ["42", "Soria", 887]]


def rows(file, **options):
    return read_table(file, **options).to_numpy().tolist()


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return content.getvalue()


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman"]),
    separator=st.sampled_from(",;\t|"),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    thousands=st.sampled_from(["", ".", ",", " "]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.sampled_from([[], [["Población"]], [["Padrón, 2024"], []], [["Source:", "INE"]]]),
    gap=st.sampled_from([[], [[]], [["", "", ""]]]),
    notes=st.sampled_from([[], [[], ["Provisional"]], [["Fuente: INE, 2024"]]]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
)
def test_any_way_of_saving_gives_the_same_table(  # noqa: PLR0913
    tmp_path_factory, *, encoding, separator, newline, thousands, quoting, title, gap, notes, case
):
    body = [[code, name, f"{count:,}".replace(",", thousands)] for code, name, count in ROWS]
    header = [case(name) for name in ("code", "name", "population")]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=newline, quoting=quoting)
    writer.writerows([*title, header, body[0], *gap, *body[1:], *notes])
    file = tmp_path_factory.mktemp("saved") / "table.csv"
    file.write_bytes(text.getvalue().encode(encoding))
    table = read_table(file)
    assert list(table) == [*header[:2], "value"]
    assert table.to_numpy().tolist() == ROWS


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CLEAN.encode(), mtime=0),
        bz2.compress(CLEAN.encode()),
        lzma.compress(CLEAN.encode()),
        zipped(table=CLEAN),
        CLEAN.encode("cp850"),
        "sep=,\n" + CLEAN,
        "Population of the provinces, thousands omitted\n" + CLEAN,
        CLEAN.replace("\n", ",,\n"),
        "," + CLEAN.replace("\n", "\n,"),
        CLEAN.replace("\n42", "\ncode,name,population\n42"),
        CLEAN.replace("\n01", "\n,,(persons)\n01"),
        CLEAN + "Source: register, revised, rounded, checked\n",
    ],
    ids=lambda content: ascii(content[:24]),
)
def test_packing_and_decoration_change_nothing(save, content):
    assert rows(save(content)) == ROWS


def test_a_title_as_wide_as_the_table_is_not_its_headings(save):
    table = read_table(save("Population, 2024\ncode,rate\n01,1.5\n02,2\n"))
    assert table.to_dict("list") == {"code": ["01", "02"], "value": [1.5, 2]}


def test_periods_across_become_a_dimension(save):
    table = read_table(save("Provincia;2020;2021\nSoria;88,5;..\nLeón;1.456,0;451\n"))
    assert list(table) == ["Provincia", "period", "value"]
    assert table["value"].fillna(-1).tolist() == [88.5, -1, 1456, 451]


def test_a_matrix_keeps_the_codes_of_both_axes(save):
    assert rows(save(",01,02\n01,0,7\n02,9,0\n"))[1:3] == [["01", "02", 7], ["02", "01", 9]]


@pytest.mark.parametrize(
    "text",
    [
        ",01,02\n01,0,7\n02,9,0\n",
        "code;2019;2020\n01;1.200;1.300,5\n02;7;8\n",
        "Births\n\ncode,year,births\n01,2020,5 p\n01,2021,..\n\nSource: INE\n",
        "region,sex,people\nSoria,male,1\n,female,2\nLugo,male,3\n,female,4\n",
        ",2020,,2021,\n,male,female,male,female\nSoria,1,2,3,4\nLugo,5,6,7,8\n",
        "age,people\nSoria,\n  0-4,1\n  5+,2\nLugo,\n  0-4,3\n  5+,4\n",
    ],
)
def test_a_table_is_the_same_when_its_columns_are_categorical(save, monkeypatch, text):
    monkeypatch.setattr("regiopop.io.cells._MANY_ROWS", 0)
    plain, compact = (read_columns(save(text), compact=each).tidy() for each in (False, True))
    assert compact.to_frame().equals(plain.to_frame())
    assert compact.notes == plain.notes


def test_columns_of_figures_can_be_named(save):
    file = save("zone,rank,births\na,1,10\nb,2,20\n")
    assert read_table(file)["variable"].unique().tolist() == ["rank", "births"]
    assert rows(file, values=["Births"]) == [["a", "1", 10], ["b", "2", 20]]


def test_a_column_is_found_whatever_its_case_accents_and_spaces(save):
    table = read_columns(save("Province Code;POBLACIÓN\n01;5\n"))
    assert table.require("province_code") == "Province Code"
    assert table.require(*POPULATION) == "POBLACIÓN"
    with pytest.raises(InputError, match=r"table\.csv: Unknown column 'lat'.*Province Code"):
        table.require("lat")


def test_namibia_is_not_missing(save):
    assert rows(save("code,births\nNA,1\nES,2\n")) == [["NA", 1], ["ES", 2]]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("code;births\na;5.155\nb;1.234.567\n", [5155, 1234567]),
        ("code;births;rate\na;5.155;0,5\n", [5155, 0.5]),
        ('code,births\na,"5,155"\nb,892\n', [5155, 892]),
        ("code,tfr\na,1.250\nb,2\n", [1.25, 2]),
        ("Sexo;Periodo;Total\nHombres;2020;5.155\n", [5155]),
        ("Sexo;Periodo;Total\nHombres;2020;5,155\n", [5.155]),
        ("Sex\tPeriod\tTotal\nMales\t2020\t5,155\n", [5155]),
    ],
)
def test_the_whole_file_decides_what_5155_with_a_mark_is(save, content, expected):
    assert read_table(save(content))["value"].tolist() == expected


@pytest.mark.parametrize("separator", ",;")
def test_an_ambiguous_count_is_refused_and_the_option_settles_it(save, separator):
    file = save("code;population\na;5.155\nb;892\n".replace(";", separator))
    with pytest.raises(InputError, match=r"row 2.*may be 5155.*--decimal"):
        read_table(file)
    assert rows(file, decimal=",")[0][1] == 5155
    assert rows(file, decimal=".")[0][1] == 5.155


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("code,births\n", "only one row"),
        ("01,Soria,887\n02,León,45\n", "no headings"),
        ("code,births\n01,5\n\n02,many\n", "row 4, column 'births': 'many' is not a number"),
        ("code,births\n01,5\n02,inf\n", "'inf' is not a number"),
        ("code,rate\n01,(5.5)\n02,(3.5)\n", "is not a number"),
        ("code;rate\n01;1,5\n02;2.25\n", "row 3.*another style"),
        ("code,births,births\n01,5,6\n", "two columns called 'births'"),
        (CLEAN.replace('"', ""), "row 3: there are more cells than headings"),
        (CLEAN.replace('A",', "A,"), "never closed"),
        (CLEAN.replace('"Coruña, A",', ""), "row 3: there are 2 cells"),
        (CLEAN + "43,Tarra", "cut short"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
        (CLEAN.encode() + b"24,Le\xf3n,5\n", "mixes UTF-8 with another encoding, first in line 5"),
        ("name,births\nПловдив,5\n".encode("cp1251"), "--encoding"),
        (zipped(a=CLEAN, b=CLEAN), "holds 2 files"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "as a workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        ("<!DOCTYPE html><html>Error</html>", "web page"),
        ('{"type": "FeatureCollection"}', "holds no table"),
        ('[{"COD": "X", "Nom', "not valid JSON"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_a_faulty_file_is_refused_with_its_cause(save, content, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_table(save(content))
    assert "table.csv" in str(refusal.value)


def test_a_wide_row_far_down_is_named(save):
    file = save("code,births\n" + "Soria,15\n" * 30_000 + "Coruña, A,7\n")
    with pytest.raises(InputError, match="row 30002"):
        read_table(file)


def test_another_encoding_can_be_named(save):
    file = save("name,births\nŁódź,5\n".encode("cp1250"))
    assert rows(file, encoding="cp1250") == [["Łódź", 5]]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Plzeň", "cp1250"), ("Győr", "cp1250"), ("Iaşi", "cp1250"), ("Muğla", "cp1254")],
)
def test_accents_that_may_be_of_another_encoding_get_a_note(save, name, encoding):
    text = f"name,births\n{name},5\n"
    assert "--encoding" in read_table(save(text.encode(encoding))).attrs["notes"][0]
    assert not read_table(save(text.encode(encoding)), encoding=encoding).attrs["notes"]


@pytest.mark.parametrize(
    ("names", "encoding"),
    [("València Coruña", "cp1252"), ("León", "cp1252"), ("Tromsø", "utf-8"), ("Forlì", "utf-16")],
)
def test_unicode_and_plainly_western_text_get_no_note(save, names, encoding):
    assert not read_table(save(f"name,births\n{names},5\n".encode(encoding))).attrs["notes"]


@pytest.mark.parametrize(
    "text",
    [
        "Soria,2020,1987\nLugo,2020,3050\nTeruel,2020,880\nLeón,2020,7\n",
        "2020,Soria,1987\n2021,Soria,3050\n2022,Soria,880\n2023,Soria,7\n",
    ],
)
def test_a_first_row_whose_year_goes_on_below_is_no_heading(save, text):
    with pytest.raises(InputError, match="has no headings"):
        read_table(save(text))


@pytest.mark.parametrize(
    ("top", "doubt"),
    [
        ("Soria,2015,1987", "If it holds figures"),
        ("Province,2015,1987", ""),
        ("Comarca,2011,2021", ""),
        ("Year,2020,2021\nProvince,Male,Female", "taken for a title"),
        (",2020,\nProvince,Male,Female", "taken for a title"),
        ("People by sex,,\nProvince,Male,Female", ""),
    ],
)
def test_a_doubt_about_the_rows_of_headings_gets_a_note(save, top, doubt):
    notes = read_table(save(f"{top}\nLugo,3100,3050\nTeruel,900,880\n")).attrs["notes"]
    assert [doubt in note for note in notes] == [True] * bool(doubt)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(source.MOST_BYTES + 1)
    with pytest.raises(InputError, match="limit of 1,000 MB"):
        read_table(tmp_path / "huge.csv")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_unpacking_stops_at_the_limit(save, pack):
    with pytest.raises(InputError, match="limit of 1 MB"):
        source.read_bytes(save(pack(bytes(1_500_000))), most=source.MEGABYTE)


def test_an_archive_that_unpacks_past_the_limit_is_refused(save, monkeypatch):
    monkeypatch.setattr(source, "MOST_BYTES", source.MEGABYTE)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_table(save(zipped(table=bytes(1_500_000))))


def test_a_workbooks_numbers_are_never_ambiguous(save_workbook):
    file = save_workbook(Data=[["Title"], [], ["code", "population"], [2, 5.155], ["03", 892]])
    assert rows(file) == [["2", 5.155], ["03", 892]]


def test_a_merged_label_stands_for_each_of_its_rows(save_workbook):
    sheet = [["province", "sex", "births"], ["Soria", "F", 1], [None, "M", 2]]
    assert rows(save_workbook(merge=["A2:A3"], Data=sheet)) == [
        ["Soria", "F", 1],
        ["Soria", "M", 2],
    ]


def test_a_sheet_of_notes_is_passed_over_but_two_tables_need_a_choice(save_workbook):
    sheet = [["code", "births"], ["a", 1], ["b", 2]]
    assert len(read_table(save_workbook(Notes=[["About"], ["Made up"]], Data=sheet))) == 2
    file = save_workbook(Old=sheet, New=[*sheet, ["c", 3]])
    with pytest.raises(InputError, match=r"'Old', 'New'.*--sheet"):
        read_table(file)
    assert len(read_table(file, sheet="new")) == 3


def test_a_stray_cell_far_away_is_refused_before_it_fills_the_memory(save_workbook):
    file = save_workbook(Data=[["code", "births"], *[[]] * 5000, {"XFD": 1}])
    with pytest.raises(InputError, match="stray cell"):
        read_table(file)


def test_a_list_of_records_is_a_table(save):
    file = save(pd.DataFrame(ROWS, columns=["code", "name", "births"]).to_json(orient="records"))
    assert rows(file) == ROWS

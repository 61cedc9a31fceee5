"""Tables that once lost or gained figures. All are made up, in the shape of real files."""

import json
import re
from pathlib import Path

import pytest

from regiopop import InputError, read_table
from regiopop.io.reader import read_columns
from regiopop.io.selection import choose_rows

TABLES = Path(__file__).with_name("tables")


def figure(table, *labels):
    """Return the one figure that has all these labels."""
    (value,) = (row[-1] for row in table.to_numpy().tolist() if set(labels) <= set(row[:-1]))
    return value


def rows(table):
    return table.fillna({"value": -1}).to_numpy().tolist()


def said(table):
    return " ".join(table.attrs["notes"])


@pytest.mark.parametrize(
    ("name", "count", "total", "labels", "value"),
    [
        ("continued-mark.xlsx", 12, 5130, ["Soria", "Año 2021", "1º"], 311),
        ("flagged-year.csv", 9, 2080, ["East", "2020", "p"], 500),
        ("code-and-note.csv", 6, 6200, ["1002", "Mujeres"], 850),
        ("code-with-a-word.csv", 8, 3620, ["6001", "2020"], 300),
        ("sections.csv", 12, 2280, ["Sul", "Pedra", "Total"], 50),
        ("stacked-blocks.xlsx", 8, 4105, ["Female", "Age 0", "East"], 490),
        ("one-row-sheet.xlsx", 2, 10300, ["Treeland", "F_TL"], 5100),
        ("text-positions.json", 11, 55, ["R10"], 10),
        ("sdmx-decimal-comma.csv", 2, 2.432, ["2020"], 1.234),
        ("sdmx-unit-multiplier.csv", 2, 6779889.8, ["ES417", "3"], 1.8),
        ("sdmx-dimension-named-action.csv", 1, 1, ["A", "ES417", "2020"], 1),
        ("rule-above-notes.csv", 4, 24630, ["Südkreis", "31.12.2022"], 7180),
        ("marks.csv", 10, 346.5, ["Teruel", "2023"], 38.2),
        ("hxl.csv", 3, 1530, ["Alder", "f", "0-4"], 510),
        ("row-of-labels.csv", 3, 12800, ["Aland"], 5000),
        ("repeated-stub.xlsx", 18, 3832, ["Alder", "Cedar", "Estimate", "Lived in"], None),
        ("broken-heading.xlsx", 12, 2780, ["Aragón", "en España"], 560),
        ("year-and-sex.csv", 8, 3720, ["0-39 years", "2021", "Males"], 510),
        ("note-in-parts.px", 4, 10, ["Teruel", "2020"], 3),
    ],
)
def test_every_figure_is_kept_and_nothing_else(name, count, total, labels, value):
    table = read_table(TABLES / name)
    assert (len(table), table["value"].sum()) == (count, pytest.approx(total))
    if value is None:  # a matrix, with each label on both axes
        assert rows(table)[4] == ["Alder", "Lived in", "Cedar", "Estimate", 310]
    else:
        assert figure(table, *labels) == value


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("code-and-note.csv", "'Clave', 'Note' are labels"),
        ("sections.csv", "Row 2 numbers the columns"),
        ("one-row-sheet.xlsx", "hold no table: 'Metadata'"),
        ("marks.csv", "missing figures: 'n.s', '<0,01', 'n.s.'"),
        ("sdmx-unit-multiplier.csv", "scale in UNIT_MULT"),
    ],
)
def test_what_is_not_read_as_a_figure_is_named(name, note):
    assert note in said(read_table(TABLES / name))


def test_a_heading_broken_over_rows_is_joined():
    assert rows(read_table(TABLES / "broken-heading.xlsx"))[2] == [
        "Aragón",
        "Asturias (Principado de)",
        40,
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("r,2020 (1),2021*\nA,8.7e,x\n", [["A", "2020 (1)", "e", 8.7], ["A", "2021*", "x", -1]]),
        ("r,2020,,2021,\nAa,301,,303,p\n", [["Aa", "2020", "", 301], ["Aa", "2021", "p", 303]]),
        ("r,cases\nA,<5\nB,12\n", [["A", "<5", -1], ["B", "", 12]]),
        ("2020,Men\nA,44\n\n2021,Men\nA,45\n", [["2020", "A", 44], ["2021", "A", 45]]),
        (
            "r,2018,2019\nA,4,5\nr,2020,\nA,6,\n",
            [["A", "2018", 4], ["A", "2019", 5], ["A", "2020", 6]],
        ),
        ("r,2020\nA,2020\nB,2021\n", [["A", "2020", 2020], ["B", "2020", 2021]]),
        (
            "r,n\nA,9\n  F,4\nB,7\n  F,3\n",
            [["A", "A", "n", 9], ["A", "F", "n", 4], ["B", "B", "n", 7], ["B", "F", "n", 3]],
        ),
        (
            ",,Men,,,Women,\n,a,b,d,a,b,d\nAa,301,302,303,304,305,306\n",
            [["Aa", "Men" if at < 3 else "Women", x, 301 + at] for at, x in enumerate("abdabd")],
        ),
        (",name,rate\n0,A,1.5\n1,B,2.5\n", [["0", "A", 1.5], ["1", "B", 2.5]]),
        ("code,name,pop\n1,A,30\n\n1,Includes an enclave,\n", [["1", "A", 30]]),
        (
            "r,kjonn,aar,folk\nA,1,2020,7\nA,2,2020,8\nA,1,2021,9\nA,2,2021,6\n",
            [
                ["A", "1", "2020", 7],
                ["A", "2", "2020", 8],
                ["A", "1", "2021", 9],
                ["A", "2", "2021", 6],
            ],
        ),
    ],
    ids=lambda value: ascii(value[:20]) if isinstance(value, str) else "",
)
def test_other_layouts_of_the_same_kinds(save, text, expected):
    table = read_table(save(text))
    assert rows(table) == expected
    assert "age" not in table


def test_a_code_is_not_carried_down_to_a_total(save):
    table = read_table(save(",,2020\n01,Alder,500\n02,Birch,700\n,Both,1200\n"))
    assert rows(table)[-1] == ["", "Both", "2020", 1200]


@pytest.mark.parametrize(
    ("text", "cure", "values"),
    [
        ("r,2020,2021\nA,5,conf\nB,6,conf\n", {"missing": "conf"}, [5, -1, 6, -1]),
        ("r,births\nA,5\n\nr,births\nA,7\n", {"cells": "A4:B5"}, [7]),
        ("r,births\nA,5,see below\nB,6\nC,7\n", {"cells": "A1:B4"}, [5, 6, 7]),
        (",Men,,Men\n,2020,,2021\nA,501,C,503\nB,502,Dd,504\n", {"cells": "A1:B4"}, [501, 502]),
        ("r,value,2020\nA,5,6\n", {"values": "2020"}, [6]),
    ],
)
def test_a_refusal_names_a_cure_that_works(save, text, cure, values):
    ((option, value),) = cure.items()
    hint = "--value" if option == "values" else rf'--{option} "?{re.escape(value)}'
    with pytest.raises(InputError, match=hint):
        read_table(save(text))
    assert [row[-1] for row in rows(read_table(save(text), **cure))] == values


def test_headings_that_look_like_figures_can_be_named(save):
    file = save("Title\nr,42,16\nA,5,6\n")
    with pytest.raises(InputError, match="--header-rows"):
        read_table(file)
    assert rows(read_table(file, header_rows=2)) == [["A", "42", 5], ["A", "16", 6]]


def test_a_range_counts_from_the_corner_of_the_sheet(save_workbook):
    sheet = [[], [None, "r", "n", None, "r", "n"], [None, "A", 1, None, "B", 2]]
    assert rows(read_table(save_workbook(Data=sheet), cells="e2:f")) == [["B", 2]]


def test_sheets_are_quoted_and_may_be_a_dimension():
    with pytest.raises(InputError, match="'2019, 2020', '2021, 2022'"):
        read_table(TABLES / "sheet-names.xlsx", sheet="2019")
    table = read_table(TABLES / "sheet-names.xlsx", sheets_as="edition")
    assert (len(table), figure(table, "2021, 2022", "Teruel", "2022")) == (8, 24)


def test_sheets_of_other_dimensions_are_not_joined(save_workbook):
    file = save_workbook(A=[["r", "n"], ["a", 1]], B=[["r", "sex", "n"], ["a", "F", 1]])
    with pytest.raises(InputError, match='--sheet "B" --cells A1:C2'):
        read_table(file, sheets_as="year")


def test_an_option_that_does_not_fit_the_format_is_refused():
    with pytest.raises(InputError, match="Leave out header_rows"):
        read_table(TABLES / "note-in-parts.px", header_rows=1)


@pytest.mark.parametrize("label", ["00\u201304", "Hawke\u2019s Bay", "Castilla\u2013La Mancha"])
def test_windows_punctuation_is_not_a_macintosh_letter(save, label):
    assert rows(read_table(save(f"r,births\n{label},5\n".encode("cp1252")))) == [[label, 5]]


def test_ines_scale_is_kept(save):
    series = [
        {"Nombre": name, "T3_Escala": scale, "Data": [{"Valor": 7}]}
        for name, scale in [("Activos", "Miles"), ("Tasa", " ")]
    ]
    assert read_table(save(json.dumps(series)))["Escala"].tolist() == ["Miles", ""]


def test_insees_second_block_keeps_its_own_ages(shared):
    (file,) = (shared / "data/countries/as-downloaded").glob("estim-pop-*.xlsx")
    table = read_table(file, sheet="1995", sheets_as="year")
    assert list(table) == ["year", "Départements", "row", "sex", "age", "value"]
    assert figure(table, "1995", "01", "Ensemble", "90 à 94 ans") == 2388
    assert figure(table, "1995", "971", "Ensemble", "90 ans et plus") == 1133


def test_towns_that_share_a_name_make_no_sections_of_those_without_figures(save):
    towns = "".join(f"Town {letter},5,6\n" for letter in "abcdefghij")
    table = read_table(save(f"r,2020,2021\nTwin,1,2\nGone,,\n{towns}Lost,,\nTwin,3,4\n"))
    assert (list(table), len(table)) == (["r", "period", "value"], 28)


def test_small_counts_that_repeat_by_chance_are_figures(save):
    table = read_table(save("r,fires,floods\nA,1,7\nB,2,9\nC,2,8\nD,1,30\n"))
    assert table["value"].sum() == 60


def test_a_study_or_a_map_refuses_figures_on_two_scales():
    table = read_columns(TABLES / "sdmx-unit-multiplier.csv")
    with pytest.raises(InputError, match="several scales"):
        choose_rows(table, {})
    assert len(choose_rows(table, {"UNIT_MULT": ["3"]}).cells) > 0


def test_the_end_of_a_class_is_a_label_where_its_start_is(save):
    rows = [
        f"{town},{n},{n if n < 3 else ''},{100 * n + len(town)}"
        for town in ("Yelo", "Baza", "Oña")
        for n in (1, 2, 3)
    ]
    table = read_table(save("\n".join(["town,size_start,size_end,households", *rows])))
    assert table["value"].sum() == 1833

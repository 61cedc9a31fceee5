"""The offices' layouts, on made-up tables."""

import json
from itertools import product
from math import prod

import pytest
from hypothesis import given
from hypothesis import strategies as st

from regiopop import InputError, read_table

PX = """CHARSET="ANSI";
LANGUAGES="es","en";
NOTE="a=b; c";
STUB="edad";
STUB[en]="age";
HEADING="año";
VALUES("edad")=">= 85; más","Una etiqueta "
"muy larga";
VALUES[en]("age")="x","y";
VALUES("año")="2020","2021";
DATA=
1.250 ".."
"-" 4;
"""
JSON_STAT = {
    "version": "2.0",
    "class": "dataset",
    "id": ["geo", "time"],
    "size": [2, 2],
    "dimension": {
        "geo": {"category": {"index": {"B": 1, "A": 0}, "label": {"B": "Beta", "A": "Alfa"}}},
        "time": {"category": {"index": ["2020", "2021"]}},
    },
    "value": {"0": 1.5, "3": 4},
    "status": {"3": "p"},
}
EUROSTAT_ROWS = [["F", "ES417", "2020", "", 10], ["F", "ES417", "2021", "p", 11.5]]


def rows(file):
    return read_table(file).fillna({"value": -1}).to_numpy().tolist()


def pcaxis(labels, figures):
    names = [f'"d{place}"' for place in range(len(labels))]
    lines = [f"STUB={','.join(names[:-1])};", f"HEADING={names[-1]};"]
    for name, each in zip(names, labels, strict=True):
        lines.append(f"VALUES({name})=" + ",\n".join(f'"{label}"' for label in each) + ";")
    cells = ('".."' if figure is None else str(figure) for figure in figures)
    return "\n".join([*lines, "DATA=", " ".join(cells) + ";"])


def json_stat(labels, figures):
    names = [f"d{place}" for place in range(len(labels))]
    categories = ({"category": {"index": each}} for each in labels)
    dimension = dict(zip(names, categories, strict=True))
    sizes = [len(each) for each in labels]
    return json.dumps({"id": names, "size": sizes, "dimension": dimension, "value": figures})


def ine_wide(labels, figures):
    *stubs, columns = labels
    lines = ["Título", "Unidades: Personas", "", ";Total" + ";" * len(columns)]
    lines.append(";" + "".join(f'"{label}";' for label in columns))
    cells = iter(figures)

    def add(depth):
        for label in stubs[depth]:
            line = f'"{"    " * depth}{label}";'
            if depth + 1 < len(stubs):
                lines.append(line)
                add(depth + 1)
            else:
                row = (next(cells) for _ in columns)
                lines.append(line + "".join("..;" if each is None else f"{each};" for each in row))

    add(0)
    return "\n".join([*lines, "Notas:", "Fuente: INE"])


@pytest.mark.parametrize("write", [pcaxis, json_stat, ine_wide])
@given(data=st.data())
def test_every_figure_comes_back_under_its_labels(tmp_path_factory, write, data):
    label = st.text("abñ=;,() 1", max_size=5).map(lambda text: f"x{text}z")
    dimension = st.lists(label, min_size=1, max_size=3, unique=True)
    labels = data.draw(st.lists(dimension, min_size=2, max_size=4))
    size = prod(map(len, labels))
    figure = st.none() | st.integers(0, 10**8).map(lambda number: number / 100)
    figures = data.draw(st.lists(figure, min_size=size, max_size=size))
    file = tmp_path_factory.mktemp("cube") / "table"
    file.write_text(write(labels, figures), encoding="utf-8")
    expected = [
        [*key, -1 if figure is None else figure]
        for key, figure in zip(product(*labels), figures, strict=True)
    ]
    assert [[cell for cell in row if cell != "Total"] for row in rows(file)] == expected


def test_pcaxis_labels_may_hold_its_own_punctuation_and_a_dash_is_nil(save):
    assert rows(save(PX.encode("cp1252"))) == [
        [">= 85; más", "2020", 1.25],
        [">= 85; más", "2021", -1],
        ["Una etiqueta muy larga", "2020", 0],
        ["Una etiqueta muy larga", "2021", 4],
    ]


def test_pcaxis_follows_its_codepage(save):
    text = 'CODEPAGE="iso-8859-2";\n' + pcaxis([["Łódź"], ["2020"]], [5])
    assert rows(save(text.encode("iso-8859-2"))) == [["Łódź", "2020", 5]]


def test_pcaxis_with_keys_has_zeros_in_the_rows_left_out(save):
    head = pcaxis([["a", "b"], ["x", "y"]], []).partition("DATA")[0]
    file = save(head + 'CODES("d0")="01","02";\nKEYS("d0")=CODES;\nDATA=\n"02",3 4\n;')
    assert read_table(file)["value"].tolist() == [0, 0, 3, 4]


def test_pcaxis_cut_short_is_refused(save):
    with pytest.raises(InputError, match="call for 4 figures, not 3"):
        read_table(save(PX.replace(" 4;", "")))
    with pytest.raises(InputError, match="cut short"):
        read_table(save(PX.removesuffix(";\n")))


def test_a_small_file_that_declares_a_huge_cube_is_refused(save):
    with pytest.raises(InputError, match="the limit is"):
        read_table(save(json_stat([list(map(str, range(1000)))] * 4, {})))


def test_sparse_json_stat_keeps_codes_labels_and_status(save):
    table = rows(save(json.dumps(JSON_STAT)))
    assert table[1::2] == [["Alfa", "A", "2021", "", -1], ["Beta", "B", "2021", "p", 4]]


def test_json_stat_version_1_is_the_same_table(save):
    dimension = {**JSON_STAT["dimension"], "id": JSON_STAT["id"], "size": JSON_STAT["size"]}
    bundle = {"name": {"dimension": dimension, "value": [1.5, None, None, 4], "status": {"3": "p"}}}
    assert rows(save(json.dumps(bundle))) == rows(save(json.dumps(JSON_STAT)))


def test_tempus_variables_of_one_dimension_share_a_column(save):
    places = [("Totales Territoriales", "Total Nacional", "00"), ("Provincias", "Soria", "42")]
    ages = [("Totales de edad", "Todas las edades", ""), ("Valores simples de edad", "0 años", "0")]
    series = [
        {
            "Nombre": "Población",
            "MetaData": [
                {"Variable": {"Nombre": variable}, "Nombre": name, "Codigo": code}
                for variable, name, code in labels
            ],
            "Data": [{"Fecha": 1640991600000, "Valor": 7, "Secreto": False}],
        }
        for labels in product(places, ages)
    ]
    file = save(json.dumps(series))
    assert list(read_table(file)) == ["Provincias", "Valores simples de edad", "period", "value"]
    assert rows(file)[::3] == [
        ["Total Nacional", "Todas las edades", "2022-01-01", 7],
        ["42 Soria", "0 años", "2022-01-01", 7],
    ]


@pytest.mark.parametrize(
    "content",
    [
        "sex,geo\\TIME_PERIOD\t2020 \t2021 \nF,ES417\t10 \t11.5 p\n",
        "sex;geo\\time;2020;2021\nF;ES417;10;11,5 p\n",
        "SEX,GEO/TIME_PERIOD\t2020\t2021\nF,ES417\t10\t11.5 p\n",
        (
            "DATAFLOW,LAST UPDATE,sex,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG,CONF_STATUS\n"
            "X,now,F,ES417,2020,10,,\nX,now,F,ES417,2021,11.5,p,\n"
        ),
        (
            "STRUCTURE[;],STRUCTURE_ID,ACTION,SERIES_KEY,sex: Sex,geo: Place,TIME_PERIOD: Time,"
            "OBS_VALUE,OBS_STATUS: Status\ndataflow,X,I,F.E,F: Females,ES417: Soria,2020,10,\n"
            "dataflow,X,I,F.E,F: Females,ES417: Soria,2021,11.5,p: provisional\n"
        ),
        (
            "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,sex,Sex,geo,Place,TIME_PERIOD,Time,OBS_VALUE,"
            "Observation value,OBS_FLAG,Status\ndataflow,X,N,F,Females,ES417,Soria,2020,,10,,,\n"
            "dataflow,X,N,F,Females,ES417,Soria,2021,,11.5,,p,provisional\n"
        ),
    ],
    ids=["tsv", "tsv-resaved", "tsv-slash", "sdmx-1", "sdmx-2-both", "sdmx-2-names"],
)
def test_eurostats_text_formats_agree(save, content):
    assert rows(save(content)) == EUROSTAT_ROWS


def test_eurostats_sheets_are_joined(save_workbook):
    def sheet(sex):
        return [
            ["Data extracted on 01/01/2026 from [ESTAT]"],
            ["Dataset:", "Made up"],
            [],
            ["Sex [SEX]", None, sex],
            [],
            ["TIME", "TIME", "2020", None, "2021"],
            ["GEO (Codes)", "GEO (Labels)"],
            ["ES417", "Soria", 10, None, 11.5, "p"],
            [],
            ["Special value"],
            [":", "not available"],
        ]

    file = save_workbook(Summary=[["Contents"]], A=sheet("Females [F]"), B=sheet("Males [M]"))
    assert rows(file) == EUROSTAT_ROWS + [["M", *row[1:]] for row in EUROSTAT_ROWS]


def test_a_missing_mark_that_lost_its_separator_shifts_nothing(save):
    text = ';Total;;;;\n;2023;2022;2021;2020;\nSoria;""".."5.0;""\nLeón;1.0;2.0;3.0;4.0;\n'
    assert [row[-1] for row in rows(save(text))] == [-1, -1, 5, -1, 1, 2, 3, 4]


def test_nested_headings_under_a_named_corner(save):
    text = "Provincia;Hombres;;Mujeres;\n;2020;2021;2020;2021\nSoria;1;2;3;4\n"
    table = read_table(save(text))
    assert list(table) == ["Provincia", "sex", "period", "value"]
    assert table.iloc[2].tolist() == ["Soria", "Mujeres", "2020", 3]


@pytest.mark.parametrize(
    ("times", "periods"),
    [
        ('TLIST(A1, "1994"-"1996")', ["1994", "1995", "1996"]),
        ('TLIST(Q1),"19944","19951","19952"', ["1994Q4", "1995Q1", "1995Q2"]),
        ('TLIST(M1, "199411-199501")', ["1994M11", "1994M12", "1995M01"]),
    ],
)
def test_pcaxis_periods_may_stand_in_timeval_alone(save, times, periods):
    text = f'STUB="r";HEADING="t";VALUES("r")=a;TIMEVAL("t")={times};DATA=1 2 3;'
    assert read_table(save(text))["t"].tolist() == periods


def test_pcaxis_may_tag_its_main_language_and_call_a_variable_value(save):
    text = 'LANGUAGE="es";STUB[es]="value";STUB[en]="x";VALUES[es]("value")="a","b";DATA=1 2;'
    assert rows(save(text)) == [["a", 1], ["b", 2]]


@pytest.mark.parametrize(
    "names",
    [
        ["0 años, Coruña, A, Mujeres", "1 año, Soria, Hombres", "0 años, Total, Hombres"],
        ["0 años. Coruña, A. Mujeres. ", "1 año. Soria. Hombres. ", "Hombres. Total. 0 años. "],
    ],
)
def test_tempus_names_are_split_into_like_parts(save, names):
    series = [{"Nombre": name, "Data": [{"Valor": 7}]} for name in names]
    assert rows(save(json.dumps(series))) == [
        ["0 años", "Coruña, A", "Mujeres", 7],
        ["1 año", "Soria", "Hombres", 7],
        ["0 años", "Total", "Hombres", 7],
    ]


def test_a_first_place_with_no_figures_is_not_a_section(save):
    assert rows(save(";2021;2020\nAbejar;;\nYelo;1;2\n"))[1:3] == [
        ["Abejar", "2020", -1],
        ["Yelo", "2021", 1],
    ]


def test_a_blank_corner_may_span_several_columns_of_labels(save):
    text = '"Título"\n\n" ";" ";"2020";"2021"\n"Soria";"Hombres";1;2\n" ";"Mujeres";3;4\n'
    assert rows(save(text))[2] == ["Soria", "Mujeres", "2020", 3]


@pytest.mark.parametrize(
    "text",
    [
        "Edad (año a año);Año;Total\n0 años;2022;5.155\n",
        "Título\nUnidades: Personas\n\n,2021,\nSoria,5.155,\n",
        "Title\nUnits: Persons\n\n;2021;\nSoria;5,155;\n",
    ],
)
def test_ines_counts_follow_the_language_of_the_file(save, text):
    assert read_table(save(text))["value"].tolist() == [5155]


def test_a_rate_with_three_decimals_is_not_taken_for_thousands(save):
    with pytest.raises(InputError, match="may be 1234 or"):
        read_table(save("Título\nUnidades: Hijos por mujer\n\n;2021;\nSoria;1.234;\n"))

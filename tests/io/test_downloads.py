"""Real downloads give the figures that were read from them by other means."""

import math

import pandas as pd
import pytest

from regiopop import read_table
from regiopop.io.ages import parse_ages, partition
from regiopop.io.labels import is_total, parse_sexes
from regiopop.io.periods import parse_periods
from regiopop.io.reader import read_columns

# Each file's rows, and figures with the labels that single them out.
EXPECTED = {
    "ine_long_semicolon_latin_province_population.csv": (1378, {
        ("Total", "Total", "2021"): 47385107,
        ("52 Melilla", "Total", "1997"): math.nan,
        ("52 Melilla", "Total", "1996"): 59576,
    }),
    "ine_long_semicolon_latin_life_expectancy.csv": (2548, {
        ("Ambos sexos", "02 Albacete", "2023"): 83.61,
    }),
    "ine_long_semicolon_latin_36683_hierarchy.csv": (1800, {
        ("01 Araba/Álava", "En España", "Todas las edades", "Total", "1 de enero de 2022"): 289324,
        ("Total Nacional", "", "", "En el extranjero", "1 de enero de 2006"): 4837622,
    }),
    "ine_long_tab_utf8bom_2854_municipal.csv": (4524, {
        ("01051 Agurain/Salvatierra", "Total", "2024"): 5155,
    }),
    "ine_long_tab_latin_head.csv": (599, {("02 Albacete", "2024M09"): 167}),
    "ine_wide_semicolon_utf8bom_2852.csv": (53 * 3 * 22, {
        ("Total Nacional", "Total", "2017"): 46572132,
        ("02 Albacete", "Total", "2017"): 390032,
        ("02 Albacete", "Total", "1997"): math.nan,
        ("02 Albacete", "Mujeres", "1996"): 180880,
    }),
    "ine_wide_semicolon_excel_resaved_epa.csv": (92 * 3 * 2 * 56, {
        ("Total", "Ambos sexos", "Valor absoluto", "2024T4"): 24453.3,
    }),
    "ine_wide_population_age_sex.xlsx": (107 * 2, {
        ("Todas las edades", "Hombres"): 23826871,
        ("0 años", "Mujeres"): 156519,
    }),
    "ine_wide_od_migration.xls": (52 * 52 * 3, {
        ("Albacete", "2015", "Alicante/Alacant"): 464.760533,
        ("Albacete", "2015", "Albacete"): 0,
    }),
    "ine_pobmun23.xlsx": (8131 * 3, {("50", "297", "Zaragoza", "POB23"): 682513}),
    "ine_1489_ageing_province.px": (53 * 44, {("Total Nacional", "2018"): 120.459809}),
    "ine_padron_soria_municipal_age.px": (3 * 184 * 19, {
        ("Ambos sexos", "Total", "Total"): 95258,
        ("Ambos sexos", "Total", "0-4"): 3773,
    }),
    "ine_tempus_tabla_tipAM_life_expectancy.json": (150, {("Ambos sexos", "2024-01-01"): 84.01}),
    "ine_tempus_tabla_tipAM_36642_projection.json": (153, {
        ("Total", "2074-01-01"): 54588194.555989,
    }),
    "ine_tempus_serie_det2_unemployment.json": (97, {("2002-01-01",): 11.55}),
    "ine_tempus_tabla_plain_48852_excerpt.json": (10, {
        ("Balears, Illes", "2022-07-01"): 1232270.406475,
    }),
    "jsonstat2_galicia_population.json": (3960, {
        ("T", "T", "T", "2001", "T"): 2695880,
        ("T", "T", "T", "2001", "15"): 1096027,
    }),
    "eurostat_births_nuts3_es.tsv": (268 * 32, {("ES", "2021"): 336823, ("ES300", "2021"): 51366}),
    "eurostat_pjangrp3_flags.tsv": (2376, {
        ("A", "F", "NR", "TOTAL", "ES", "2022"): 24195741,
        ("A", "F", "NR", "TOTAL", "FR", "2021", "p"): 34939338,
    }),
    "eurostat_sdmx_demo_r_pjanaggr3.csv.gz": (9403, {
        ("DE111", "2000"): 582443,
        ("DE111", "2011", "b"): 583868,
    }),
}  # fmt: skip


def holds_in_order(row, labels):
    rest = iter(row)
    return all(label in rest for label in labels)


def test_every_download_is_checked(shared):
    assert set(pd.read_csv(shared / "formats/EXPECTED.csv")["file"]) == set(EXPECTED)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_download_gives_its_figures(shared, name):
    size, figures = EXPECTED[name]
    table = read_table(shared / "formats" / name)
    assert len(table) == size
    assert not table.drop(columns="value").duplicated().any()
    rows = table.to_numpy().tolist()
    for labels, figure in figures.items():
        found = [row[-1] for row in rows if holds_in_order(row[:-1], labels)]
        assert found == [pytest.approx(figure, rel=1e-12, nan_ok=True)]


def test_all_flags_are_kept(shared):
    table = read_table(shared / "formats/eurostat_pjangrp3_flags.tsv")
    assert (table["flag"] != "").sum() == 129


def test_municipalities_add_up_to_spain(shared):
    table = read_columns(shared / "formats/ine_pobmun23.xlsx")
    assert (len(table), table.numbers("POB23").sum()) == (8131, 48022515)


def test_sexes_add_up_in_the_wide_file_that_omits_separators(shared):
    table = read_table(shared / "formats/ine_wide_semicolon_utf8bom_2852.csv").dropna()
    wide = table.pivot_table(index=["row", "period"], columns="sex", values="value")
    assert len(wide) == 53 * 21
    assert (wide["Hombres"] + wide["Mujeres"] - wide["Total"]).abs().max() <= 1


def test_sorias_parts_add_up_to_its_total(shared):
    table = read_table(shared / "formats/ine_padron_soria_municipal_age.px")
    is_part = (parse_sexes(table["sexo"]) != "total") & ~is_total(table["municipios"])
    is_part &= parse_ages(table["edad"])["kind"] == "group"
    assert table.loc[is_part, "value"].sum() == 95258


def test_italys_overlapping_ages_count_everyone_once(shared):
    table = read_table(shared / "data/italy/demo_r_pjangrp3.tsv").query("geo == 'IT' & sex != 'T'")
    table = table[parse_periods(table["TIME_PERIOD"])["year"] == 2022]
    ages = parse_ages(table["age"])
    groups = list(zip(ages["start"], ages["end"], strict=True))
    chosen = partition(groups)
    assert table.loc[[group in chosen for group in groups], "value"].sum() == 59030133

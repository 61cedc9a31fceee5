import re
import shlex

import numpy as np
import pandas as pd
import pytest

from regiopop.errors import InputError
from regiopop.geography.join import join
from regiopop.io.reader import read_columns
from regiopop.model.boundaries import load_territory


@pytest.fixture(scope="module")
def regions():
    return load_territory(None).regions


@pytest.fixture
def joined(tmp_path, regions):
    def run(text, *columns, **options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return join(read_columns(tmp_path / "table.csv"), regions, columns, **options)

    return run


def only(result):
    return result.frame.iloc[:, 0].to_dict()


def test_regions_are_joined_by_any_usual_code_or_spelling(joined):
    labels = {
        "Coruña, A": "15", "Gerona": "17", "Vizcaya": "48", "03 Alicante/Alacant": "03", "2": "02",
        "01": "01", "ES-M": "28", "ES417": "42", "LAS PALMAS": "35", "avila": "05",
    }  # fmt: skip
    rows = "".join(f"{label};{int(code)}\n" for label, code in labels.items())
    assert only(joined("where;x\n" + rows)) == {code: int(code) for code in labels.values()}


def test_unmatched_rows_are_listed_with_suggestions_but_totals_and_groups_are_not(joined):
    result = joined("name,x\nTotal Nacional,9\nGalicia,5\nSoria,1\nTerual,2\nLisboa,3\n")
    assert only(result) == {"42": 1}
    assert "2 rows name no region" in result.notes[0]
    assert "'Terual' (did you mean 'Teruel'?), 'Lisboa'." in result.notes[0]
    assert "Albacete" in result.notes[1]


def test_larger_nuts_units_are_totals_too(joined):
    assert "'ES99'." in joined("geo,x\nES,9\nES4,5\nES417,1\nES99,2\n").notes[0].split(": ")[2]
    assert not joined("geo,x\nES,9\nES4,5\nES417,1\n").notes[0].startswith("Left out")


def test_a_table_of_communities_is_mapped_by_community(joined):
    result = joined("code,name,x\n01,Andalucía,1\n12,Galicia,2\n13,Madrid,3\n")
    assert (result.level, only(result)) == ("group", {"01": 1, "12": 2, "13": 3})


def test_bare_codes_that_fit_both_levels_need_the_level(joined):
    table = "code,x\n" + "".join(f"{code},{code}\n" for code in range(1, 18))
    with pytest.raises(InputError, match="--level region or --level group"):
        joined(table)
    assert joined(table, level="group").level == "group"


def test_a_region_that_is_also_a_group_may_stand_twice_with_one_value(joined):
    table = "name;x\nSoria;1\nLugo;2\nMadrid, Comunidad de;7\nMadrid;{}\n"
    assert only(joined(table.format(7), level="group")) == {"13": 7}
    with pytest.raises(InputError, match="2 rows"):
        joined(table.format(8), level="group")


def test_row_numbers_never_pass_for_codes_against_the_names(joined):
    table = "id,name,x\n1,Soria,5\n2,Teruel,6\n3,Lugo,7\n"
    with pytest.raises(InputError, match=r"different regions.*--key"):
        joined(table, level="region")
    assert only(joined(table, key="name")) == {"42": 5, "44": 6, "27": 7}


def test_repeated_regions_are_refused_with_options_that_settle_them(joined):
    table = "province,sex,year,n\n" + "".join(
        f"{name},{sex},{year},{year + size + extra}\n"
        for name, size in [("Soria", 100), ("Lugo", 200)]
        for sex, extra in [("Men", 0), ("Total", 10)]
        for year in (2020, 2021)
    )
    with pytest.raises(InputError, match='--where "sex=Total" --year 2021'):
        joined(table)
    assert only(joined(table, where={"SEX": "total"}, years=[2021])) == {"42": 2131, "27": 2231}


def test_repeats_that_no_column_explains_are_refused_with_their_rows(joined):
    with pytest.raises(InputError, match=r"row 2, 4.*Keep one row"):
        joined("name,x\nSoria,1\nLugo,2\nSoria,1\n")


def test_islands_are_added_up_only_when_asked_and_only_if_all_are_known(joined):
    table = "geo,n\nES531,5\nES532,5\nES533,2\nES704,1\nES705,..\nES417,9\n"
    with pytest.raises(InputError, match=r"'ES531', 'ES532', 'ES533'.*--add-up"):
        joined(table)
    expected = {"07": 12, "35": np.nan, "42": 9}
    assert only(joined(table, add_up=True)) == pytest.approx(expected, nan_ok=True)
    with pytest.raises(InputError, match="--where"):
        joined("geo,sex,n\nES531,total,5\nES531,men,2\n", add_up=True)


def test_years_are_taken_from_headings_too(joined):
    frame = joined("name,2019,2020,2021\nSoria,1,2,3\n", years=[2019, 2021]).frame
    assert frame.loc["42"].to_dict() == {("value", 2019): 1, ("value", 2021): 3}


def test_a_missing_mark_is_no_data_and_spanish_numbers_are_read_whole(joined):
    found = only(joined("Provincias;Total\nSoria;5.155\nLugo;..\nMadrid;6.751.251\n"))
    assert found == pytest.approx({"42": 5155, "27": np.nan, "28": 6751251}, nan_ok=True)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("name,a,b\nSoria,1,2\n", {}, r"--column.*a, b"),
        ("name,x\nParis,1\nRome,2\n", {}, "no column names the map's regions"),
        ("name,x\nSoria,1\nLugo,2\nLeón,lots\n", {}, "row 4, column 'x': 'lots' is not a number"),
        ("name,x\nSoria,3.4e38\n", {}, "row 2.*too large"),
        ("name,x\nSoria,..\n", {}, "no region has a value"),
        ("name,x\nSoria,1\n", {"years": [2020]}, "no column of years"),
        ("name,year,x\nSoria,2019,1\n", {"years": [2020]}, "no rows for 2020. It has 2019"),
        ("name,sex,x\nSoria,men,1\n", {"where": {"sex": "man"}}, "Did you mean 'men'"),
        ("name,x\nSoria,1\n", {"key": "nme"}, "Did you mean 'name'"),
        ("name,x\nSoria,1\n", {"level": "town"}, "Choose from: region, group"),
    ],
)
def test_a_table_that_cannot_be_mapped_is_refused_with_the_cure(joined, table, options, message):
    with pytest.raises(InputError, match=message):
        joined(table, **options)


@pytest.mark.parametrize(
    "name",
    [
        "ine_1489_ageing_province.px",
        "ine_long_semicolon_latin_36683_hierarchy.csv",
        "ine_long_semicolon_latin_province_population.csv",
        "ine_wide_semicolon_utf8bom_2852.csv",
    ],
)
def test_the_options_suggested_for_an_ine_download_map_all_provinces(shared, regions, name):
    table = read_columns(shared / "formats" / name)
    with pytest.raises(InputError) as refusal:
        join(table, regions)
    words = shlex.split(re.search(r"with: (.*) \(", str(refusal.value))[1])
    options = list(zip(words[::2], words[1::2], strict=True))
    where = dict(value.split("=") for flag, value in options if flag == "--where")
    years = [int(value) for flag, value in options if flag == "--year"]
    result = join(table, regions, where=where, years=years)
    assert (result.frame.count().item(), result.notes) == (52, ())


def test_ines_population_download_maps_to_the_registers_figures(shared, regions):
    table = read_columns(shared / "formats" / "ine_long_semicolon_latin_province_population.csv")
    file = shared / "data" / "spain" / "population" / "padron_province_age1.csv.gz"
    register = pd.read_csv(file, dtype={"province_code": str}).query("year == 2020")
    expected = register.groupby("province_code")["population"].sum().to_dict()
    assert only(join(table, regions, years=[2020])) == expected


def test_the_key_and_its_loose_matches_are_named(joined):
    result = joined("Provincia;Valor\nNavarra (C. Foral de);12\nSoria;7\n")
    assert only(result) == {"31": 12, "42": 7}
    assert result.key == (
        "Column 'Provincia' names 2 regions. Matched loosely: 'Navarra (C. Foral de)' as Navarra."
    )


def test_one_name_against_its_code_is_refused_though_most_names_are_unknown(joined):
    table = "code,name,x\nES417,Teruel,1\nES242,Trl,2\nES112,Lg,3\n"
    with pytest.raises(InputError, match="ES417 is Teruel in the table and Soria in the shapes"):
        joined(table)
    followed = joined(table, key="code")
    assert only(followed)["42"] == 1
    assert "ES417 is Teruel in the table" in followed.notes[0]


def test_another_countrys_numbers_are_refused_for_their_names(joined):
    with pytest.raises(InputError, match="02 is Aisne in the table and Albacete in the shapes"):
        joined("code,nom,x\n02,Aisne,1\n08,Ardennes,2\n29,Finistère,3\n")


@pytest.mark.parametrize("numbers", [(1, 2, 3), (4, 20, 33)])
def test_a_counter_beside_names_of_groups_is_no_code(joined, numbers):
    table = ",comunidad,tasa\n{},Galicia,7.5\n{},Aragón,5.1\n{},Total,5.3\n".format(*numbers)
    result = joined(table)
    assert (result.level, only(result)) == ("group", {"12": 7.5, "02": 5.1})


def test_numbers_headed_as_codes_are_refused_against_names_of_another_level(joined):
    with pytest.raises(InputError, match="1 is Galicia in the table and Andalucía in the shapes"):
        joined("id,comunidad,tasa\n1,Galicia,7.5\n2,Aragón,5.1\n3,Total,5.3\n")


def test_a_counter_beside_unknown_names_makes_no_map(joined):
    with pytest.raises(InputError, match="no column names"):
        joined(",city,tasa\n1,Paris,7.5\n2,Rome,5.1\n3,Oslo,5.3\n")


@pytest.mark.parametrize("key", [None, "Municipi"])
def test_two_towns_named_as_provinces_make_no_map(joined, key):
    table = "Municipi;n\nVilauna;1\nGirona;9\nViladues;3\nGranada, la;2\nVilatres;5\n"
    with pytest.raises(InputError, match="Only 2 of its 5 labels"):
        joined(table, key=key)


TOWNS = (
    "CPRO;PROVINCIA;CMUN;NOMBRE;POB24\n42;Soria;001;Aldeauno;120\n42;Soria;002;Aldeados;3400\n"
    "44;Teruel;001;Villatres;75\n44;Teruel;002;Villacuatro;5100\n"
)


def test_towns_add_up_to_their_provinces_and_are_counted_once(joined):
    with pytest.raises(InputError, match="--add-up"):
        joined(TOWNS)
    expected = {"42": 3520, "44": 5175}
    assert only(joined(TOWNS, add_up=True)) == expected
    assert only(joined(TOWNS + "42;Soria;;Total;3520\n", add_up=True)) == expected
    with pytest.raises(InputError, match="'Soria' is the sum"):
        joined(TOWNS + "42;Soria;000;Soria;3520\n", add_up=True)


def test_labels_chosen_together_are_added_up_when_asked(joined):
    table = "name,age,n\nSoria,0-4,1\nSoria,5-9,2\nSoria,10+,40\n"
    assert only(joined(table, where={"age": ["0-4", "5-9"]}, add_up=True)) == {"42": 3}


def test_regions_may_head_the_columns(joined):
    table = ";42 Soria;44 Teruel\n2023;41,2;58,3\n2024;42,0;59,1\n"
    assert only(joined(table, years=[2024])) == {"42": 42.0, "44": 59.1}


def test_none_is_a_category_among_others(joined):
    found = only(joined("name,risk\nSoria,None\nLugo,Low\nLeón,High\n", "risk"))
    assert found == {"42": "None", "27": "Low", "24": "High"}


def test_ines_list_of_municipalities_adds_up_by_province_and_never_joins_by_town(shared, regions):
    table = read_columns(shared / "formats" / "ine_pobmun23.xlsx")
    totals = join(table, regions, ["POB23"], add_up=True).frame.iloc[:, 0]
    assert (len(totals), totals.sum()) == (52, table.numbers("POB23").sum())
    with pytest.raises(InputError, match="may be chance"):
        join(table, regions, ["POB23"], key="NOMBRE", add_up=True)

import pandas as pd
import pytest

from regiopop import InputError
from regiopop.geography.names import match_regions, require_regions

REGIONS = pd.DataFrame(
    [
        ("01", "Araba/Álava", "ES-VI|ES211", "16", "País Vasco", "Euskadi|ES21"),
        ("03", "Alicante/Alacant", "ES-A", "10", "Comunitat Valenciana", ""),
        ("04", "Almería", "ES-AL", "01", "Andalucía", ""),
        ("15", "Coruña, A", "ES-C", "12", "Galicia", ""),
        ("17", "Girona", "Gerona", "09", "Cataluña", ""),
        ("27", "Lugo", "ES-LU", "12", "Galicia", ""),
        ("28", "Madrid", "ES-M", "13", "Madrid, Comunidad de", ""),
    ],
    columns=["code", "name", "aliases", "group", "group_name", "group_aliases"],
).set_index("code")


@pytest.mark.parametrize(
    ("code", "labels"),
    [
        ("01", ["01", "1", 1, 1.0, "1.0", "es-vi", "ES211", "ALAVA", "Álava / Araba", "01 Álava"]),
        ("15", ["A Coruña", "Coruña (A)", "La Coruña", "coruna", "15 Coruña, A", "15-A Coruña"]),
        ("17", ["Gerona", " girona ", "Provincia de Girona"]),
        ("28", ["Comunidad de Madrid"]),
    ],
)
def test_every_usual_spelling_finds_the_region(code, labels):
    assert set(match_regions(labels, REGIONS)) == {code}


@pytest.mark.parametrize(
    "label", ["01 Andalucía", "ES", "ES21", "Total", "", None, "04 Lugo", "28079 Madrid", "1.5"]
)
def test_other_levels_and_contradictions_find_no_region(label):
    assert match_regions([label], REGIONS).isna().all()


def test_a_group_beside_its_only_region_is_not_counted_again():
    assert match_regions(["Comunidad de Madrid", "Madrid"], REGIONS).tolist() == [None, "28"]


def test_groups_match_by_their_own_codes_and_names():
    labels = ["01 Andalucía", "Euskadi", "ES21", "Comunidad Valenciana", "01 Araba/Álava"]
    assert match_regions(labels, REGIONS, level="group").tolist() == ["01", "16", "16", "10", None]


def test_a_name_that_two_regions_share_is_refused_but_their_codes_work():
    twins = pd.DataFrame({"name": ["Mieres", "Mieres"]}, index=["17105", "33037"])
    assert match_regions(["33037 Mieres"], twins).tolist() == ["33037"]
    with pytest.raises(InputError, match=r"towns\.csv: .*17105 Mieres, 33037 Mieres"):
        require_regions(["mieres"], twins, "towns.csv")


def test_a_misspelt_name_gets_a_suggestion_and_is_not_guessed():
    with pytest.raises(InputError, match=r"'Almerai' \(did you mean 'Almería'\?\), 'Paris'\."):
        require_regions(["Lugo", "Almerai", "Paris"], REGIONS, "table.csv")


def test_a_city_is_not_the_large_region_that_it_is_named_after():
    regions = pd.DataFrame({"name": ["México", "Ceuta"], "area_km2": [22_000, 19]}, ["15", "51"])
    labels = ["Ciudad de México", "Estado de México", "Ciudad Autónoma de Ceuta"]
    assert match_regions(labels, regions).tolist() == [None, "15", "51"]


def test_a_code_before_another_regions_name_is_neither():
    regions = pd.DataFrame({"name": ["Alder", "Cedar"]}, ["XX01", "XX02"])
    assert match_regions(["XX01 Aulne", "XX01 Cedar"], regions).tolist() == ["XX01", None]
    with pytest.raises(InputError, match="XX01 is Alder in the boundaries"):
        require_regions(["XX01 Cedar"], regions, "table.csv")

import pytest

from regiopop.geography.places import find_place
from regiopop.model.boundaries import load_territory


def test_a_region_that_answers_to_a_towns_name_says_so_and_to_its_own_spellings_does_not():
    spain = load_territory(None)
    with pytest.warns(UserWarning, match="'Oviedo' is taken to mean the whole region of Asturias"):
        assert find_place(spain, "Oviedo") == "region:33"
    with pytest.warns(UserWarning, match="Cantabria"):
        find_place(spain, "Santander")
    quiet = ["Gerona", "Vizcaya", "Guipúzcoa", "Alava", "Islas Baleares", "es-so", "ES417", 42]
    assert [find_place(spain, name)[-2:] for name in quiet] == [
        "17",
        "48",
        "20",
        "01",
        "07",
        "42",
        "42",
        "42",
    ]

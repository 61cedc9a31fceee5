import pytest

from regiopop.i18n.language import spanish
from regiopop.scenario.changes import ELASTICITIES, FLOWS, INCENTIVES, RATES
from regiopop.scenario.keys import Change, Scenario
from regiopop.scenario.wording import NATIONAL, change_in_words, scenario_in_words
from tests.toy import toy_territory

TERRITORY, _ = toy_territory(names=["Cuenca", "Coruña, A", "Soria", "Teruel"])


@pytest.mark.parametrize(
    ("keys", "english", "in_spanish"),
    [
        (
            {"what": "immigration", "add": 300, "ages": [16, 64], "area": "rural"}
            | {"regions": "01", "years": [2027, 2050]},
            "300 more immigrants a year, aged 16-64, in rural Cuenca, from 2027 to 2050",
            (
                "300 inmigrantes más al año, de 16 a 64 años, en la zona rural de Cuenca, "
                "de 2027 a 2050"
            ),
        ),
        (
            {"what": "emigration", "add": -1200.5, "regions": ["01", "02", "soria"], "years": 2027},
            "1,200.5 fewer emigrants a year, in Cuenca, A Coruña and Soria, in 2027",
            "1.200,5 emigrantes menos al año, en Cuenca, A Coruña y Soria, en 2027",
        ),
        (
            {"what": "mortality", "multiply": 0.9, "sex": "male", "ages": [65, 100]},
            "10% lower mortality, men only, aged 65 and over, in Toyland",
            "un 10 % menos de mortalidad, solo hombres, de 65 y más años, en Toyland",
        ),
        (
            {"what": "fertility", "target": {"2040": 1.5, "launch": 1.2}, "regions": "G001"},
            "1.2 children per woman, then 1.5 children per woman by 2040, in Group 1",
            "1,2 hijos por mujer, después 1,5 hijos por mujer para 2040, en Group 1",
        ),
    ],
)
def test_a_change_is_one_plain_phrase_in_each_language(keys, english, in_spanish):
    assert change_in_words(Change(**keys), TERRITORY) == english
    assert change_in_words(Change(**keys), TERRITORY, "es") == in_spanish


def test_whatever_can_change_has_its_spanish():
    changes = [Change(what=what, add=2) for what in FLOWS]
    changes += [Change(what=what, multiply=2) for what in (*RATES, *ELASTICITIES, *INCENTIVES)]
    for change in changes:
        said = change_in_words(change, TERRITORY).removesuffix(", in Toyland")
        assert said.split(" ", 2)[2].removesuffix(" a year") in spanish()


def test_the_countrys_own_figures_are_worded_by_their_first_and_last_step():
    scenario = Scenario(
        fertility={"tfr": {2040: 1.5, 2030: 1.3, 2035: 1.4}},
        mortality={"percentile": 20},
        international={"net": 0},
    )
    assert scenario_in_words(scenario, TERRITORY) == [
        "1.3 children per woman by 2030, then 1.5 children per woman by 2040",
        "life expectancy at percentile 20 of its range",
        "net migration from abroad of 0 a year",
    ]
    assert set(NATIONAL.values()) <= set(spanish())

from dataclasses import replace

import pytest

from regiopop import InputError
from regiopop.engine.simulate import simulate
from regiopop.geography.places import find_place
from regiopop.outcome import check_area, check_year
from regiopop.scenario.loading import load_scenario
from tests.toy import toy_model

SHORT = load_scenario("default", {"to": 2026, "paths": 0})


@pytest.fixture(scope="module")
def outcome():
    model = toy_model(names=["Coruña, A", "Madrid", "Valencia/València", "León"])
    regions = model.territory.regions.assign(
        group=["12", "13", "10", "07"],
        group_name=["Galicia", "Madrid, Comunidad de", "Comunitat Valenciana", "Castilla y León"],
    )
    territory = replace(model.territory, regions=regions, local_name="España")
    return simulate(replace(model, territory=territory), SHORT)


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("a coruna", "region:01"),
        (2, "region:02"),
        ("02 Madrid", "region:02"),
        ("Madrid", "region:02"),
        ("group:Madrid", "group:13"),
        ("Madrid, Comunidad de", "group:13"),
        ("Comunidad de Madrid", "group:13"),
        ("VALENCIA", "region:03"),
        ("Comunitat Valenciana", "group:10"),
        ("castilla y leon", "group:07"),
        ("group:7", "group:07"),
        ("espana", "country:XT"),
        ("Toyland", "country:XT"),
        (None, "country:XT"),
    ],
)
def test_a_place_is_found_by_any_usual_spelling(outcome, name, place):
    assert find_place(outcome.territory, name) == place


def test_a_misspelt_group_gets_a_suggestion(outcome):
    with pytest.raises(InputError, match="did you mean 'Galicia'"):
        find_place(outcome.territory, "Galizia")


def test_a_country_with_one_area_says_so():
    with pytest.raises(InputError, match="no rural and urban split"):
        check_area(simulate(toy_model(areas=1), SHORT), "rural")


def test_a_year_may_come_from_a_frame_and_only_a_late_one_is_told_to_project_further(outcome):
    assert check_year(outcome, 2026.0) == 2026
    for year in (2020, "2026", float("nan"), 2027):
        with pytest.raises(InputError, match="from 2025 to 2026") as refusal:
            check_year(outcome, year)
        assert ("project again" in str(refusal.value)) == (year == 2027)

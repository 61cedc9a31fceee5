"""Reading scenarios, and refusing those that are wrong or would be ignored."""

from dataclasses import replace
from pathlib import Path

import pytest

from regiopop import InputError
from regiopop.scenario.loading import PRESETS, load_scenario
from tests.toy import toy_model

VERSION_1 = Path(__file__).parents[1] / "formats" / "v1" / "scenario.toml"


def change(**keys):
    return {"changes": [{"what": "mortality", "multiply": 1.1, **keys}]}


def test_a_version_1_scenario_opens_whole_and_runs(run):
    scenario = load_scenario(VERSION_1)
    assert (scenario.name, scenario.to, scenario.paths, scenario.seed) == ("Version 1", 2045, 4, 7)
    assert scenario.fertility.tfr == {2040: 1.4}
    assert scenario.mortality.e0.male == {2050: 84.5}
    assert scenario.urbanisation.un.slope == -0.01
    assert [each.years for each in scenario.changes] == [(2030, 2031), None]
    assert "care_places" in run(preset=VERSION_1).catalogue


@pytest.mark.parametrize("source", [VERSION_1, "no-migration", "low", "default"])
def test_the_scenario_that_a_result_keeps_runs_again_to_the_same_result(run, source):
    first = run(preset=source)
    assert run(preset=first.scenario).indicators.identical(first.indicators)


def test_radiation_and_un_differ_in_the_urbanisation_model_alone():
    radiation, un = (
        load_scenario(name).model_dump(exclude={"name"}) for name in ("radiation", "un")
    )
    radiation["urbanisation"]["model"] = "un"
    assert radiation == un


def test_the_presets_are_those_promised():
    promised = "default radiation un published-radiation ine low high no-migration"
    promised += " generalized-radiation"
    assert set(PRESETS) == set(promised.split())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_in_any_encoding_is_the_same_scenario(tmp_path, encoding):
    file = tmp_path / "León.toml"
    file.write_bytes(
        '[[changes]]\r\nwhat = "wage"\r\nregions = ["León"]\r\nmultiply = 1.1'.encode(encoding)
    )
    scenario = load_scenario(file)
    assert (scenario.name, scenario.changes[0].regions) == ("León", ("León",))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("defualt", "Did you mean 'default'"),
        ("absent.toml", "absent.toml"),
        ({"format": 2}, "newer regiopop"),
    ],
)
def test_a_source_that_cannot_be_read_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        load_scenario(source)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fertilty.tfr": 1.4}, "Did you mean 'fertility'"),
        ({"fertility.tfr": {2040: 14}}, "fertility.tfr"),
        ({"fertility.tfr": {2040: float("nan")}}, "fertility.tfr"),
        ({"fertility.tfr": {2040: True}}, "fertility.tfr"),
        ({"fertility.tfr": {"soon": 1.4}}, "fertility.tfr.*year"),
        ({"fertility.tfr": {2004: 1.4}}, "fertility.tfr.*2004"),
        ({"fertility.tfr": {20400: 1.4}}, "fertility.tfr.*year"),
        ({"fertility": {"tfr": 1.4, "by_age": True}}, "by_age takes no target"),
        ({"fertility": {"tfr": 1.4, "percentile": 20}}, "both set the centre"),
        ({"fertility.process": "random-wlak"}, "Did you mean 'random-walk'"),
        ({"fertility.by_age": True}, "set fertility.process to one of: random-walk"),
        ({"international": {"net": 1, "immigration": 2, "emigration": 1}}, "two at most"),
        ({"international": {"net": 5, "immigration": 2}}, "emigration below zero in 2025"),
        ({"migration.law": "gravty"}, "Did you mean 'gravity'"),
        ({"migration": {"law": "none", "anchor": False}}, "does nothing"),
        ({"urbanisation": {"model": "un", "anchor": False}}, "does nothing"),
        ({"urbanisation.un.slope": 0}, 'only with model = "un"'),
        ({"urbanisation.model": "todaro"}, "rural_wage"),
        (
            {
                "urbanisation": {
                    "model": "cross",
                    "cross": {"rural_wage": {"01": 1}, "urban_wage": 1, "job_chance": 1},
                }
            },
            "no value for Region 2",
        ),
        ({"mortality.e0": {2050: 88}}, "female, male"),
        ({"control.population": {2030: 1.3}}, "not in thousands or millions"),
        (change(what="deaths"), "write what = 'mortality'"),
        (change(what="fertility", multiply=120), "not a percentage"),
        ({"to": 2025}, "from 2026 to 2225"),
        ({"to": 99999}, "from 2026 to 2225"),
        ({"paths": -1}, "paths"),
        ({"paths": 10**9}, "100000"),
        ({"country": "ES"}, "for the country ES"),
        (change(what="mortalty"), "Did you mean 'mortality'"),
        (change(regions=["Regoin 1"]), "did you mean 'Region"),
        (change(years=[2031, 2030]), "first and then the last"),
        (change(years=[2030, 2031, 2032]), "first and the last alone"),
        (change(years=[2010, 2011]), "before the launch"),
        (change(elasticity=2), "only a factor"),
        (change(what="mortality", ages="16-64"), r"as in \[16, 64\]"),
        (change(what="mortality", ages=["65+"]), r"as in \[65, 100\]"),
        (change(what="mortality", years="2027 to 2050"), r"as in \[2027, 2050\]"),
        (change(what="fertility", ages=[60, 70]), "women aged 15 to 49"),
        (change(what="wage"), "name some regions"),
        (change(what="wage", regions="01", area="rural"), "whole region"),
        (change(what="wage", regions="01") | {"migration.law": "none"}, "does nothing"),
        (change(what="area_moves") | {"urbanisation.model": "un"}, "does nothing"),
        (change(what="rural_wage"), "does nothing"),
        (change(what="fertility", multiply=20) | {"to": 2200}, "million million"),
        (change() | {"changes.2.multiply": 1}, "number from 1 to 1"),
        ({"rates": [{"name": "population", "rate": 1}]}, "is taken"),
        ({"rates": [{"name": "care", "rate": 1}] * 2}, "second rate"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(times as high|in thousands)")
def test_a_wrong_or_idle_setting_is_refused_with_its_cure(run, settings, message):
    with pytest.raises(InputError, match=message):
        run(settings)


@pytest.mark.parametrize("settings", [{"urbanisation.model": "un"}, change(area="rural")])
def test_a_model_with_one_area_refuses_what_needs_two(run, settings):
    with pytest.raises(InputError, match="rural and urban areas"):
        run(settings, toy_model(areas=1))


def test_moves_between_areas_can_be_changed_under_the_generalized_law(run, toy):
    fitted = replace(toy.urbanisation, generalized_rates=toy.urbanisation.anchored_rates)
    model, law = replace(toy, urbanisation=fitted), {"urbanisation.model": "generalized-radiation"}
    usual, halved = (
        run(law | change(what="area_moves", multiply=factor), model).components["area_departures"]
        for factor in (1, 0.5)
    )
    assert float(halved[0].sum() / usual[0].sum()) == pytest.approx(0.5)


def test_more_paths_than_memory_should_hold_are_refused_at_once(run):
    with pytest.raises(InputError, match="at most 82,918 paths"):
        run({"paths": 100_000, "to": 2225}, toy_model(15))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (change(what="immigration", multiply=500, years=2030), "for 500% more, write 6"),
        ({"international.net": 3}, "in thousands, write 3000"),
    ],
)
def test_a_likely_slip_of_unit_is_warned_of(run, settings, message):
    with pytest.warns(UserWarning, match=message):
        run(settings)


def test_the_default_urbanisation_can_be_unanchored(run):
    unanchored = {"urbanisation.anchor": False}
    named = run(unanchored | {"urbanisation.model": "radiation"})
    assert run(unanchored).indicators.equals(named.indicators)
    with pytest.raises(InputError, match="calibrated on places"):
        run(unanchored, toy_model(areas=1))


def test_a_group_is_named_in_a_scenario_as_in_a_result(run):
    group, regions = (run(change(regions=each)) for each in ("group:G002", ["03", "04"]))
    assert group.indicators.equals(regions.indicators)

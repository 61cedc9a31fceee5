"""Finding the value of a setting that meets an aim."""

import pytest

import regiopop
from regiopop import InputError
from regiopop.engine import simulate
from regiopop.results.root_finding import find_root

MORE = {"to": 2035, "changes": [{"what": "immigration", "regions": ["02"], "add": 100}]}
AIM = {"vary": "changes.1.add", "region": "02", "year": 2030, "equals": 260_000}


def figure(toy, scenario, indicator="population", region="02", year=2030, area="all"):
    result = regiopop.project(scenario, model=toy, paths=0)
    return result.table(indicator, region, area=area).loc[year, "central"]


def test_the_scenario_found_meets_its_aim_within_a_person_in_a_few_runs(toy, monkeypatch):
    runs, real = [], simulate.simulate
    monkeypatch.setattr(simulate, "simulate", lambda *given: runs.append(1) or real(*given))
    found = regiopop.solve(MORE, model=toy, **AIM)
    monkeypatch.undo()
    assert 2 < len(runs) <= 6
    assert found.scenario["changes"][0]["add"] == found.value
    assert figure(toy, found.scenario) == pytest.approx(260_000, abs=1)


def test_an_indicator_is_held_at_its_launch_value_by_one_entry_of_a_table(toy):
    rising = {"to": 2030, "changes": [{"what": "fertility", "multiply": {2027: 1.1}}]}
    aim = {"indicator": "children_0_2", "area": "rural"}
    found = regiopop.solve(
        rising, model=toy, vary="changes.1.multiply.2027", region="02", equals="launch", **aim
    )
    then, now = (figure(toy, found.scenario, year=year, **aim) for year in (2025, 2030))
    assert now == pytest.approx(then, abs=1)


def test_moves_between_areas_can_be_varied_under_the_default_urbanisation_model(toy):
    def staying(factor):
        change = {"what": "area_moves", "area": "rural", "multiply": factor}
        return {"to": 2030, "changes": [change]}

    aim = figure(toy, staying(0.5), area="rural")
    found = regiopop.solve(
        staying(0.9), model=toy, vary="changes.1.multiply", region="02", area="rural", equals=aim
    )
    assert found.value == pytest.approx(0.5, abs=0.01)


def test_a_key_that_the_scenario_lacks_can_be_varied_under_a_percentile(toy):
    low = {"to": 2035, "fertility": {"percentile": 20}}
    found = regiopop.solve(low, model=toy, vary="international.net", year=2028, equals=1.3e6)
    assert figure(toy, found.scenario, region=None, year=2028) == pytest.approx(1.3e6, abs=1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"what": "departures", "multiply": 0.9}, "No value of .* The nearest found is 0\\. "),
        ({"what": "departures", "multiply": 0.9, "years": 2033}, "stays at .* so no value"),
    ],
)
def test_an_aim_that_no_value_meets_says_so_and_writes_nothing(toy, tmp_path, change, message):
    scenario = {"changes": [{**change, "regions": "02"}]}
    aim = AIM | {"vary": "changes.1.multiply", "equals": 1e6}
    with pytest.raises(InputError, match=message):
        regiopop.solve(scenario, model=toy, out=tmp_path / "found.toml", **aim)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vary": "changes.1.what"}, "no quantity"),
        ({"vary": "changes.1"}, "is a table"),
        ({"vary": "changes.2.add"}, "Did you mean changes.1.add"),
        ({"vary": "add"}, "Did you mean changes.1.add. Vary one such as: changes.1.add, fert"),
        ({"vary": "changes.add"}, "Did you mean changes.1.add"),
        ({"vary": "changes.1.regions"}, "no quantity"),
        ({"vary": "tfr"}, "Did you mean fertility.tfr"),
        ({"vary": "mortality.e0.male.2010"}, "before the launch"),
        ({"vary": "fertility.tfr", "settings": {"fertility.percentile": 20}}, "both set"),
        ({"vary": "fertility.tfr", "settings": {"fertility.tfr": {"launch": 1, 2030: 2}}}, "table"),
        ({"vary": "changes.1.ad"}, "Did you mean"),
        ({"equals": float("nan")}, "must be a number"),
        ({"indicator": "people"}, "indicator"),
        ({"indicator": "median_age", "region": "04", "area": "rural"}, "central run has no"),
        ({"year": 2020}, "Choose a year"),
        ({"out": "found.csv"}, "TOML file"),
    ],
)
def test_a_wrong_question_is_refused(toy, keys, message):
    with pytest.raises(InputError, match=message):
        regiopop.solve(MORE, model=toy, **AIM | keys)


def test_a_change_that_the_scenario_lacks_is_asked_for(toy):
    with pytest.raises(InputError, match=r"has no \[\[changes\]\].*fertility\.tfr"):
        regiopop.solve("default", model=toy, **AIM)


def test_an_aim_that_is_no_number_is_told_of_launch(cli):
    assert "write launch" in cli("solve", "default", "--vary", "add", "--equals", "today").err


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("changes.1.multiply", 1.01232, "1.23% higher fertility, in Region 2"),
        ("fertility.tfr.2026", 1.5432, "1.54 children per woman by 2026, in "),
    ],
)
def test_the_answer_is_also_a_sentence_in_round_figures(toy, key, value, words):
    more = {"to": 2027, "changes": [{"what": "fertility", "regions": "02", "multiply": 1.1}]}
    exact = regiopop.project(more, model=toy, paths=0, settings={key: value})
    aim = exact.table("tfr", "02").loc[2026, "central"]
    found = regiopop.solve(
        more, model=toy, vary=key, indicator="tfr", region="02", year=2026, equals=aim
    )
    assert f"In round figures, it takes {words}" in str(found)
    assert "the central run that meets the aim" in str(found)


def test_the_command_writes_a_scenario_that_runs_from_elsewhere(cli, toy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    toy.save("model")
    own = 'to = 2030\n[[changes]]\nwhat = "arrivals"\nregions = ["02"]\nadd = 0\n'
    (tmp_path / "own.toml").write_text(own)
    (tmp_path / "totals.csv").write_text("year,population\n2026,1290000\n")
    question = (
        "solve own.toml --model model --vary changes.1.add --region 02 --equals 260,000 "
        "--update totals.csv --lang es --out"
    )
    done = cli(*question.split(), "out/found.toml")
    assert "Población, Region 2, 2030: 260.000 en la proyección central" in done.out
    assert "would overwrite" in cli(*question.split(), "own.toml").err
    monkeypatch.chdir("out")
    assert figure(toy, "found.toml") == pytest.approx(260_000, abs=1)


def test_a_root_is_found_where_the_secant_alone_would_fly_off():
    def miss(x):
        return (x - 3) / (1 + abs(x - 3))

    assert find_root(miss, 0, 1e-4, lambda x: abs(x) < 100) == pytest.approx(3, abs=1e-3)

import math
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import regiopop
from regiopop import InputError
from regiopop.accuracy import track_record
from regiopop.engine.simulate import simulate
from regiopop.plotting import ready_pictures
from regiopop.results.chance import Chance
from regiopop.scenario.loading import load_scenario
from tests import outcomes
from tests.toy import toy_model


@pytest.fixture
def projection():
    return outcomes.projection()


def test_one_call_gives_several_indicators_of_a_region_with_their_bands(projection):
    table = projection.table(["children_6_11", "labour_force"], "Region 2")
    assert table.index.names == ["indicator", "year"]
    assert list(table) == ["central", "p05", "p10", "p50", "p90", "p95"]
    children = projection.population.query("year == 2030 and region == '02' and 6 <= age <= 11")
    row = table.loc["children_6_11", 2030]
    assert row["central"] == pytest.approx(children["population"].sum())
    assert row["p10"] < row["central"] < row["p90"]


def test_each_list_adds_its_level_to_a_table(projection):
    table = projection.table(region=["02", None], area=["urban", "rural"], year=np.int64(2025))
    assert table.index.names == ["region", "area", "year"]
    people = toy_model().population
    assert table.loc[("Region 2", "rural", 2025), "central"] == pytest.approx(people[1, 0].sum())
    assert table.loc[("Toyland", "urban", 2025), "central"] == pytest.approx(people[:, 1].sum())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"indicator": "labor_force"}, "Did you mean 'labour_force'"),
        ({"region": "Atlantis"}, "No region or group of Toyland"),
        ({"region": []}, "region is empty"),
        ({"area": "rurl"}, "Did you mean 'rural'"),
        ({"year": 2036}, "from 2025 to 2035"),
        ({"year": 2030.5}, "whole number"),
    ],
)
def test_a_wrong_question_says_what_can_be_asked(projection, arguments, words):
    with pytest.raises(InputError, match=words):
        projection.table(**arguments)


def test_changing_a_table_leaves_the_projection_alone(projection):
    before = projection.table().to_numpy().copy(), projection.population["population"].sum()
    projection.to_xarray()["population"].to_numpy()[:] = 0
    projection.to_xarray("population")["population"].to_numpy()[:] = 0
    people = projection.population
    people.loc[:, "population"] = 0.0
    projection.scenario["name"] = "other"
    assert np.array_equal(projection.table(), before[0])
    assert projection.population["population"].sum() == before[1]
    assert projection.scenario["name"] == "default"


@pytest.mark.parametrize("level", ["region", "group", "country"])
def test_each_level_of_the_geodataframe_covers_the_whole_country(projection, level):
    layer = projection.to_geodataframe(2030, level=level)
    assert layer["population"].sum() == pytest.approx(projection.table().loc[2030, "central"])
    whole = toy_model().territory.regions.union_all().area
    assert sum(shape.area for shape in layer.geometry) == pytest.approx(whole)


def test_a_users_indicator_does_not_replace_a_column_of_the_summary():
    scenario = {"rates": [{"name": "name", "rate": 2}]}
    summary = regiopop.project(scenario, model=toy_model(), to=2026, paths=0).summary()
    assert summary["name"].iloc[0] == "Region 1"
    assert summary["name_"].to_numpy() == pytest.approx(2 * summary["population"].to_numpy())


def test_the_balance_check_finds_one_lost_person():
    outcome = simulate(toy_model(), load_scenario("default", {"to": 2027, "paths": 0}))
    assert regiopop.Projection(outcome).balance().max() < 1e-6
    components = outcome.components.copy(deep=True)
    components["arrivals"][0, 0, 0] -= 1
    gaps = regiopop.Projection(replace(outcome, components=components)).balance()
    assert gaps.round(6).tolist() == [1, 0, 0, 1, 0, 1, 0]


@pytest.mark.parametrize("area", ["all", "rural"])
def test_chances_agree_with_the_quantiles_at_every_level(projection, area):
    for place in projection.summary(level="group")["name"].iloc[0], "01", None:
        bands = projection.table("population", place, area=area).loc[2031]
        ask = {"area": area, "year": 2031}
        assert projection.chance(place, below=bands["p10"], **ask) == 0.1
        assert projection.chance(place, above=bands["p10"], below=bands["p90"], **ask) == 0.8


def test_the_chance_of_decline_is_the_one_in_the_indicators(projection):
    published = projection.summary(area="rural")["chance_of_decline"].dropna()
    assert published.between(1, 99).any()
    for code, percent in published.items():
        assert 100 * projection.chance(code, decline=True, area="rural") == pytest.approx(percent)


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({}, "Say what chance"),
        ({"above": math.nan}, "number of people"),
        ({"below": -1}, "number of people"),
        ({"below": "many"}, "number of people"),
        ({"above": 9, "below": 3}, "Nothing is both"),
    ],
)
def test_a_chance_needs_a_question_that_makes_sense(projection, question, words):
    with pytest.raises(InputError, match=words):
        projection.chance(**question)


def test_a_central_run_has_no_chances_to_give():
    with pytest.raises(InputError, match="no random paths"):
        outcomes.one_area_projection().chance(decline=True)


@pytest.mark.parametrize("hits", [0, 123, 1000])
def test_the_sampling_interval_is_scipys_wilson_interval(hits):
    from scipy.stats import binomtest

    expected = binomtest(hits, 1000).proportion_ci(method="wilson")
    interval = Chance("", hits, 1000, 0, (0, 0)).sampling_interval
    assert interval == pytest.approx(tuple(expected), abs=1e-5)


def test_it_prints_its_totals_range_and_track_record(projection):
    last = projection.table().loc[2035]
    for text in (repr(projection), projection._repr_html_()):
        assert f"{last['central']:,.0f}" in text
        assert f"{last['p10']:,.0f} to {last['p90']:,.0f}" in text
        assert "10 years ahead by 4.5% on average. Its 80% ranges held 75%" in text


@pytest.mark.parametrize(("error", "is_said"), [(6.1, True), (4.5, False)])
def test_the_track_record_owns_up_to_what_hindsight_gained(error, is_said):
    unaided = outcomes.SCORES.assign(method="regiopop-no-hindsight", value=error)
    record = track_record(pd.concat([outcomes.SCORES, unaided]))
    assert record.endswith(f"hindsight, it missed by {error}%.") == is_said


def test_names_stay_text_in_a_notebook():
    assert "&lt;/script&gt;&lt;b&gt;x" in outcomes.awkward_projection()._repr_html_()


@pytest.mark.parametrize("kind", ["", "_fan", "_pyramid", "_components", "_flows"])
def test_every_picture_takes_its_title(projection, kind):
    figure = getattr(projection, f"plot{kind}")(title="Mine", lang="es")
    assert isinstance(figure, Figure)
    assert "Mine" in [text.get_text() for text in figure.texts]


def test_every_argument_of_project_reaches_the_engine():
    def run(**changes):
        arguments = {"to": np.int64(2027), "paths": 4} | changes
        return regiopop.project(model=toy_model(), **arguments).to_xarray("paths")

    assert dict(run().sizes) == {"path": 4, "year": 3, "region": 4, "area": 2}
    assert not run(seed=1).equals(run())
    assert not run(settings={"fertility.tfr": 3}).equals(run())
    with pytest.raises(InputError, match="given twice"):
        run(settings={"to": 2030})
    with pytest.raises(InputError, match="must be a dict"):
        run(settings=["to=2030"])
    with pytest.raises(InputError, match="A scenario is a preset's name"):
        run(scenario=2030)


@pytest.mark.parametrize(
    ("run", "scenarios"), [(regiopop.project, ["default"]), (regiopop.compare, ["default", "un"])]
)
def test_a_notebook_sees_a_bar_fill_and_go(monkeypatch, run, scenarios):
    shown = []
    bar = SimpleNamespace(update=lambda content, **_: shown.append(content.get("text/html")))
    notebook = SimpleNamespace(
        get_ipython=lambda: SimpleNamespace(kernel=None),
        display=SimpleNamespace(display=lambda *_, **__: bar),
    )
    model = toy_model()
    monkeypatch.setitem(sys.modules, "IPython", notebook)
    run(*scenarios, model=model, to=model.launch + 2, paths=4, workers=1)
    *bars, last = shown
    parts = [float(text.split('"')[1]) for text in bars]
    assert (parts, parts[-1], last) == (sorted(parts), 1, None)


def test_matplotlib_is_not_imported_until_something_is_drawn():
    code = "import sys, regiopop.results.api; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_the_ready_charts_are_of_the_place_in_focus(tmp_path, monkeypatch):
    texts = {}

    def note(figure, file, **_):
        texts[file.stem] = " ".join(text.get_text() for text in figure.findobj(Text))

    monkeypatch.setattr(ready_pictures, "draw_map", lambda *_, **__: Figure())
    monkeypatch.setattr(ready_pictures, "save_figure", note)
    regiopop.project(model=toy_model(), to=2026, paths=0, region="04").save(tmp_path, files="maps")
    assert "Region 4" in texts["fan"]
    assert "Region 4" in texts["pyramid"]

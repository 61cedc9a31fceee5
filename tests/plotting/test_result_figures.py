import re
from dataclasses import replace
from html import unescape

import numpy as np
import pytest
from matplotlib.colors import to_hex

from regiopop.engine.simulate import simulate
from regiopop.errors import InputError
from regiopop.plotting.figure import save_figure
from regiopop.plotting.projection_charts import draw_components, draw_fan, draw_pyramid
from regiopop.plotting.projection_maps import draw_flows, draw_map
from regiopop.plotting.ready_pictures import write_maps
from regiopop.scenario.loading import load_scenario
from tests.toy import toy_model

AWKWARD = ["</script><b>x", "{{7*7}}", "$x$", "=1+1"]


def run(model, scenario="default", paths=20):
    return simulate(model, load_scenario(scenario, {"to": 2035, "paths": paths}), workers=1)


@pytest.fixture(scope="module")
def outcomes():
    model = toy_model(names=AWKWARD)
    return [run(model), run(model, "high")]


@pytest.fixture(scope="module")
def plain():
    return run(toy_model(regions=2, areas=1), paths=0)


def texts(figure):
    return [text.get_text() for text in figure.texts]


def labels(figure):
    return {text.get_text() for text in figure.texts if text.get_gid()}


def fills(figure):
    panels = figure.findobj(lambda artist: artist.get_gid() == "places")
    return [[to_hex(colour) for colour in panel.get_facecolor()] for panel in panels]


def people(outcome, year, **where):
    return outcome.population.sel(year=year, **where).sum(["sex", "age"])


def test_a_map_shows_the_year_area_and_level_asked_for(outcomes):
    figure = draw_map(
        outcomes[:1], "population", year=2030, area="urban", level="group", labels="values"
    )
    groups = people(outcomes[0], 2030, area="urban").to_numpy().reshape(2, 2).sum(axis=1)
    assert labels(figure) == {f"{total:,.0f}" for total in groups}
    assert "Population in urban areas, 2030" in texts(figure)


def test_a_difference_is_the_second_scenario_less_the_first(outcomes):
    figure = draw_map(outcomes, "population", difference=True, labels="values")
    gains = (people(outcomes[1], 2035) - people(outcomes[0], 2035)).sum("area").to_numpy()
    assert labels(figure) == {f"{gain:+,.0f}" for gain in gains}
    assert "Scenario “high” minus “default”" in texts(figure)[0]


def test_a_year_has_the_same_colours_alone_as_among_other_years(outcomes):
    together = fills(draw_map(outcomes[:1], "share_65", year=[2025, 2035]))
    assert together == [fills(draw_map(outcomes[:1], "share_65", year=y))[0] for y in (2025, 2035)]
    assert together[0] != together[1]


def test_panels_are_named_by_what_sets_them_apart(outcomes):
    found = texts(draw_map(outcomes, area=["rural", "urban"]))
    assert {"default · Rural areas", "high · Urban areas", "No people"} <= set(found)


@pytest.mark.parametrize("lang", ["en", "es"])
def test_every_indicator_can_be_mapped_and_says_what_it_is(outcomes, lang):
    catalogue = outcomes[0].catalogue
    titles = {texts(draw_map(outcomes[:1], name, lang=lang))[0] for name in catalogue}
    assert len(titles) == len(catalogue)
    assert any("Population" in title for title in titles) == (lang == "en")


def test_a_fan_joins_the_past_to_the_central_run_within_the_paths_quantiles(outcomes):
    outcome = outcomes[0]
    axes = draw_fan([outcome], "Group 2", area="urban").axes[0]
    past, central = (line.get_xydata() for line in axes.lines)
    zones = {"region": ["03", "04"], "area": "urban"}
    assert past[:, 1] == pytest.approx(outcome.history.sel(zones).sum("region"))
    assert past[-1] == pytest.approx(central[0])
    ends = outcome.paths.sel(year=2035, **zones).sum("region")
    for band, tail in zip(axes.collections, (0.05, 0.1), strict=True):
        years, edge = band.get_paths()[0].vertices.T
        found = edge[years == 2035].min(), edge[years == 2035].max()
        assert found == pytest.approx(np.quantile(ends, [tail, 1 - tail]), rel=1e-4)


def test_a_fan_of_several_indicators_gives_each_a_panel_and_its_unit(outcomes):
    outcome = outcomes[0]
    figure = draw_fan([outcome], indicator=["population_80", "median_age"])
    for axes, name in zip(figure.axes, ["population_80", "median_age"], strict=True):
        central = outcome.indicators.sel(indicator=name, area="all", statistic="central")
        assert axes.lines[0].get_ydata() == pytest.approx(central.isel(place=0))
    assert {"People aged 80 and over", "Median age (years)"} <= {
        text.get_text() for text in figure.texts
    }


def test_a_figures_own_savefig_keeps_text_editable(outcomes, tmp_path):
    figure = draw_fan(outcomes, title="For a journal")
    figure.savefig(tmp_path / "fan.svg")
    figure.savefig(tmp_path / "fan.pdf")
    assert ">For a journal</text>" in (tmp_path / "fan.svg").read_text(encoding="utf-8")
    assert b"/Type3" not in (tmp_path / "fan.pdf").read_bytes()


def test_pyramids_hold_each_areas_men_on_the_left_at_one_scale_of_shares(outcomes):
    figure = draw_pyramid(outcomes[0], "01", year=2033)
    zones = outcomes[0].population.sel(year=2033, region="01")
    reaches = []
    for axes, area in zip(figure.axes, ("rural", "urban"), strict=True):
        men, women = ([p.vertices[1, 0] for p in bars.get_paths()] for bars in axes.collections)
        assert -sum(men) == pytest.approx(zones.sel(area=area, sex="male").sum())
        assert women[4] == pytest.approx(
            zones.sel(area=area, sex="female", age=range(20, 25)).sum()
        )
        reaches.append(axes.get_xlim()[1] / (sum(women) - sum(men)))
    assert reaches[0] == pytest.approx(reaches[1])


def test_a_pyramid_leaves_out_an_empty_area_and_shows_its_interval(outcomes):
    figure = draw_pyramid(outcomes[0], "04")
    assert len(figure.axes) == 1
    assert "80% range" in texts(figure)


def test_the_components_add_up_to_each_years_change(outcomes):
    axes = draw_components(outcomes[0], "02", area="rural").axes[0]
    heights = [
        [np.diff(p.vertices[1:3, 1]).item() for p in c.get_paths()] for c in axes.collections
    ]
    totals = outcomes[0].population.sel(region="02", area="rural").sum(["sex", "age"])
    assert np.sum(heights, axis=0) == pytest.approx(np.diff(totals))


def test_moves_that_cancel_out_are_not_among_the_countrys_components(outcomes):
    assert len(draw_components(outcomes[0]).axes[0].collections) == 2


def test_a_regions_flow_map_has_its_own_moves_alone(outcomes):
    assert "Its 6 main flows, 100% of its moves." in texts(draw_flows(outcomes[0], "02"))
    assert "The 12 largest flows, 100% of all the moves." in texts(draw_flows(outcomes[0]))


@pytest.mark.parametrize("name", [*AWKWARD, r"$\frac$", "_hidden", "{place}"])
def test_awkward_names_of_regions_and_scenarios_stay_text(outcomes, tmp_path, name):
    def drawn(figure):
        save_figure(figure, tmp_path / "figure.svg")
        found = re.findall(
            r"<text[^>]*>([^<]*)</text>", (tmp_path / "figure.svg").read_text("utf-8")
        )
        return [unescape(text) for text in found]

    named = replace(outcomes[0], name=name)
    assert name in drawn(draw_map([named, outcomes[1]]))
    assert name in drawn(draw_fan([named, outcomes[1]]))
    if name in AWKWARD:
        assert name in drawn(draw_map([outcomes[1]], labels="names"))
        assert f"Moves to and from {name}, 2034" in drawn(draw_flows(outcomes[1], name))
        assert f"Components of change: {name}" in drawn(draw_components(outcomes[1], name))


def test_the_ready_pictures_are_those_that_the_result_allows(outcomes, plain, tmp_path):
    def written(results):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        write_maps(results, folder)
        return {file.stem for file in folder.iterdir()}

    basic = {"change", "share_65", "fan", "pyramid"}
    assert written([plain]) == basic
    assert written(outcomes[:1]) == basic | {"rural_change", "chance_of_decline"}
    assert written(outcomes) >= {"rural_change", "rural_change_difference", "fan"}


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda o: draw_map([o], "chance_of_decline"), "--paths 1000"),
        (lambda o: draw_map([o], "chnge"), "Did you mean 'change'"),
        (lambda o: draw_map([o], area="rural"), "no rural and urban split"),
        (lambda o: draw_map([o], year=2090), "from 2025 to 2035"),
        (lambda o: draw_map([o], year=[]), "empty"),
        (lambda o: draw_map([o], level="province"), "Choose from"),
        (lambda o: draw_map([o], labels="yes"), "names, values, both"),
        (lambda o: draw_map([o], difference=True), "two scenarios"),
        (lambda o: draw_map([o], "sparse", classes=3), "yes or no"),
        (lambda o: draw_fan([o], indicator="sparse"), "no trajectory to chart"),
        (lambda o: draw_flows(o, year=2035), "last moves are of 2034"),
        (lambda o: draw_pyramid(o, lang="fr"), "en, es"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_the_cure(plain, draw, message):
    with pytest.raises(InputError, match=message):
        draw(plain)

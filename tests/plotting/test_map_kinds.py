"""Symbols, bivariate maps, hatching and palettes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.colors import to_hex, to_rgba_array

from regiopop import InputError
from regiopop.indicators.catalogue import CATALOGUE
from regiopop.plotting.bivariate_map import COLOURS, Variable, bivariate_map
from regiopop.plotting.figure import Caption
from regiopop.plotting.legend import NO_DATA_COLOUR
from regiopop.plotting.map_layout import lay_out
from regiopop.plotting.map_values import Selection
from regiopop.plotting.palettes import class_colours
from regiopop.plotting.projection_maps import draw_map
from regiopop.plotting.symbol_map import symbol_map
from tests import outcomes
from tests.toy import toy_territory

TOY = toy_territory()[0]
CODES = TOY.regions.index


@pytest.fixture(scope="module")
def outcome():
    return outcomes.projection()._outcome  # noqa: SLF001


def tagged(figure, gid):
    return figure.findobj(lambda artist: str(artist.get_gid()).startswith(gid))


def lightness(colours):
    """CIE L*, from 0 to 100."""
    rgb = to_rgba_array(colours)[:, :3]
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    return 116 * np.cbrt(linear @ [0.2126, 0.7152, 0.0722]) - 16


def test_circles_have_areas_in_proportion_in_all_panels_and_in_the_key():
    values = pd.DataFrame({"a": [500, -125, 0, np.nan], "b": [20, 80, 45, 5]}, CODES)
    figure = symbol_map(lay_out(TOY), values, CATALOGUE["rural_to_urban"], Caption(""))
    widths = [
        path.get_extents(circles.get_transform()).width
        for circles in tagged(figure, "symbols")
        for path in circles.get_paths()
    ]
    (key,) = (each for each in tagged(figure, "size-") if each.get_gid() == "size-100")
    people = 100 * (np.array(widths) / key.get_window_extent().width) ** 2
    assert people == pytest.approx([500, 125, 80, 45, 20, 5], rel=1e-3)
    gain, loss = lightness(tagged(figure, "symbols")[0].get_facecolor())
    assert gain > loss + 30


def test_the_symbols_of_change_are_the_people_gained_or_lost(outcome):
    figure = draw_map([outcome], kind="symbols", year=2030, labels="values")
    people = outcome.population.sum(["area", "sex", "age"])
    gains = (people.sel(year=2030) - people.sel(year=2025)).to_numpy()
    expected = {f"{gain:+,.0f}".replace("-", "−") for gain in gains}
    assert {label.get_text() for label in tagged(figure, "label")} == expected


def test_a_bivariate_map_takes_its_row_from_the_first_and_its_column_from_the_second():
    variables = [
        Variable("Old", CATALOGUE["share_65"], pd.Series([12, 23, 34, 45], CODES)),
        Variable("Change", CATALOGUE["change"], pd.Series([9, np.nan, 1, -4], CODES)),
    ]
    (places,) = tagged(bivariate_map(lay_out(TOY), variables, Caption("")), "places")
    first, missing, _, last = map(to_hex, places.get_facecolor())
    assert (first, missing, last) == (COLOURS[0][2], NO_DATA_COLOUR, COLOURS[2][0])


def test_the_nine_bivariate_colours_differ_in_grey():
    assert np.diff(lightness(np.ravel(COLOURS))).max() < -6


@pytest.mark.parametrize(
    "breaks", [[0], [-5, 5], [-10, -5, 0, 5, 10, 15], list(range(-4, 4)), list(range(-7, 1))]
)
def test_the_print_palette_is_lighter_at_each_step_and_changes_hue_at_zero(breaks):
    colours = class_colours(breaks, np.array([-20, 20]), CATALOGUE["change"], "print")
    assert np.diff(lightness(colours)).min() > 9
    red, _, blue, _ = to_rgba_array(colours).T
    assert (blue > red)[: sum(limit <= 0 for limit in breaks)].all()
    assert (red > blue)[-sum(limit >= 0 for limit in breaks) :].all()


def test_a_palette_is_named_in_any_case_and_reaches_the_map(outcome):
    (places,) = tagged(draw_map([outcome], "density", palette="greys"), "places")
    red, green, blue, _ = places.get_facecolor().T
    assert list(red) == list(green) == list(blue)
    assert len(set(red)) > 1


def test_only_regions_whose_80_percent_range_includes_no_change_are_hatched(outcome):
    indicators = outcome.indicators.copy()
    regions = [f"region:{code}" for code in CODES]
    where = {"year": 2035, "place": regions, "area": "all", "statistic": ["p10", "p90"]}
    ends = np.array([[-3, -1], [-1, 2], [1, 4], [-2, 0.5]])
    start = indicators.sel(indicator="median_age", year=2025, place=regions, area="all")[:, :1]
    indicators.loc[where | {"indicator": "change"}] = ends
    indicators.loc[where | {"indicator": "median_age"}] = start.to_numpy() + ends
    shapes = lay_out(outcome.territory).places["shape"]
    for name in ("change", "median_age"):
        figure = draw_map([replace(outcome, indicators=indicators)], name, hatch=True)
        lines = [
            shapely.multipoints(p.vertices) for p in tagged(figure, "uncertain")[0].get_paths()
        ]
        assert [shapes.index[shapely.contains(shapes, s.centroid)][0] for s in lines] == [
            "02",
            "04",
        ]


def test_a_difference_is_hatched_by_the_differences_of_paired_paths(outcome):
    # Far smaller than the spread of the paths, so only pairing can show the first gain as sure.
    gains = np.zeros(outcome.paths.shape)
    gains[:, :, 0] = 5
    gains[::2, :, 1], gains[1::2, :, 1] = 5, -5
    other = replace(outcome, name="other", paths=outcome.paths + gains)
    chosen = Selection([outcome, other], None, "all", "region", None, difference=True)
    assert chosen.uncertain("population").iloc[:, 0].tolist() == [False, True, False, False]
    with pytest.raises(InputError, match="only for population, change and density"):
        chosen.uncertain("tfr")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "circles"}, "map, symbols, bivariate"),
        ({"kind": "symbols", "indicator": "share_65"}, "Symbols show counts"),
        ({"kind": "symbols", "classes": 3}, "a key of its own"),
        ({"kind": "bivariate", "indicator": ["tfr", "e0", "change"]}, "two indicators"),
        ({"kind": "bivariate", "indicator": "sparse"}, "cannot be cut into thirds"),
        ({"kind": "bivariate", "year": 2025}, "does not vary"),
        ({"indicator": ["tfr", "e0"]}, "use the kind bivariate"),
        ({"palette": "virdis"}, "Did you mean 'viridis'"),
        ({"palette": "Dark2", "breaks": range(9)}, "8 colours for 10 classes"),
        ({"indicator": "sparse", "hatch": True}, "no 80% range"),
    ],
)
def test_what_a_kind_cannot_show_is_refused_with_the_cure(outcome, options, message):
    with pytest.raises(InputError, match=message):
        draw_map([outcome], **options)


def test_hatching_needs_random_paths():
    with pytest.raises(InputError, match="--paths 1000"):
        outcomes.one_area_projection().plot(hatch=True)

"""What the drawn maps and charts hold, read back from their artists and pixels."""

import subprocess
import sys
from io import BytesIO
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.image import imread

from regiopop.errors import InputError
from regiopop.indicators.catalogue import CATALOGUE
from regiopop.model.boundaries import load_territory
from regiopop.plotting.charts import Line, line_charts
from regiopop.plotting.choropleth import choropleth
from regiopop.plotting.figure import Caption, save_figure
from regiopop.plotting.flow_map import flow_map
from regiopop.plotting.legend import NO_DATA_COLOUR, Classing, make_legend
from regiopop.plotting.map_layout import lay_out
from regiopop.plotting.paper import Paper
from tests.toy import toy_territory

CHANGE = CATALOGUE["change"]
CAPTION = Caption("Title", "Subtitle", "Source")
TOY = toy_territory()[0]


@pytest.fixture(scope="module")
def spain():
    return load_territory(None)


def tagged(figure, gid):
    return figure.findobj(lambda artist: str(artist.get_gid()).startswith(gid))


def texts(figure):
    return [text.get_text() for text in figure.texts]


def test_the_pixels_of_every_province_have_its_classes_colour(spain):
    values = pd.Series(np.linspace(-30, 40, 52), spain.regions.index)
    legend = make_legend(values, CHANGE)
    figure = choropleth(lay_out(spain), values.iloc[::-1], CHANGE, CAPTION)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1] / 255
    x, y = figure.axes[0].transData.transform(lay_out(spain).places[["x", "y"]]).astype(int).T
    expected = [legend.colours[found] for found in legend.classify(values)]
    assert [to_hex(pixel) for pixel in pixels[y, x]] == expected
    assert {"Ceuta", "Melilla", "Canarias", "200 km"} <= set(texts(figure))


def test_the_scale_bar_is_as_long_as_it_says(spain):
    figure = choropleth(lay_out(spain), pd.Series({"28": 1.0}), CHANGE, CAPTION)
    (bar,) = tagged(figure, "scale-bar")
    to_metres = bar.get_transform() + figure.axes[0].transData.inverted()
    assert np.ptp(to_metres.transform(bar.get_xydata())[:, 0]) == pytest.approx(200_000)


def test_a_region_with_no_data_is_hatched_and_in_the_key_only_then():
    values = pd.Series({"01": 5, "02": np.nan, "04": -5})
    figure = choropleth(lay_out(TOY), values, CHANGE, CAPTION)
    colours = [to_hex(colour) for colour in tagged(figure, "places")[0].get_facecolor()]
    assert [colour == NO_DATA_COLOUR for colour in colours] == [False, True, True, False]
    assert [len(c.get_paths()) for c in figure.axes[0].collections if c.get_hatch()] == [2]
    assert "No data" in texts(figure)
    assert "No data" not in texts(choropleth(lay_out(TOY), TOY.regions["lat"], CHANGE, CAPTION))


def test_a_class_that_one_panel_leaves_empty_shifts_no_colour():
    values = pd.DataFrame({2030: [1, 1, 25, 25], 2050: [1, 12, 25, -5]}, TOY.regions.index)
    legend = make_legend(values, CHANGE, Classing(breaks=[0, 10, 20]))
    panels = tagged(choropleth(lay_out(TOY), values, CHANGE, CAPTION, legend=legend), "places")
    found = [[legend.colours.index(to_hex(c)) for c in panel.get_facecolor()] for panel in panels]
    assert found == [[1, 1, 3, 3], [1, 2, 3, 0]]


@pytest.mark.parametrize(("level", "count"), [("region", 52), ("group", 19)])
def test_every_place_is_labelled_and_no_text_covers_another_or_leaves_the_page(spain, level, count):
    values = pd.Series(-12.3, lay_out(spain, level).places.index)
    caption = Caption("A long title " * 12, "and a long subtitle " * 12, "and source " * 30)
    figure = choropleth(lay_out(spain, level), values, CHANGE, caption, labels="both")
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [text.get_window_extent(renderer) for text in figure.texts if text.get_text()]
    assert len(tagged(figure, "label")) == count
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_names_that_find_no_room_are_listed_in_one_warning(spain):
    values = pd.DataFrame(1.0, spain.regions.index, ["a", "b"])
    paper = Paper("170mm", warns=True)
    with pytest.warns(UserWarning, match="no room for the names of .*Valladolid.* width") as caught:
        choropleth(lay_out(spain), values, CHANGE, CAPTION, labels="names", paper=paper)
    assert len(caught) == 1
    assert "Cuenca" not in str(caught[0].message)


def test_arrows_join_the_right_codes_and_are_as_wide_as_their_flows():
    points = pd.DataFrame({"lat": [0, 0, 5], "lon": [0, 10, 5]}, index=["a", "b", "c"])
    flows = pd.DataFrame({"c": {"b": 50, "c": 999}, "b": {"a": 100}})
    figure = flow_map(points, flows, CAPTION)
    thin, wide = (path.vertices[:-1] for path in tagged(figure, "arrows")[0].get_paths())
    widths = [np.hypot(*(outline[0] - outline[-1])) for outline in (thin, wide)]
    assert widths[1] == pytest.approx(2 * widths[0])
    assert wide[0, 0] < -400_000 < 400_000 < wide[len(wide) // 2, 0]
    assert "The 2 largest flows, 100% of all the moves." in texts(figure)


def test_residuals_are_coloured_by_sign():
    errors = pd.DataFrame({"02": {"01": 80}, "03": {"04": -30}})
    figure = flow_map(TOY, errors, CAPTION, residual=True)
    too_few, too_many = tagged(figure, "arrows")[0].get_facecolor()
    assert too_many[0] > too_many[2]
    assert too_few[0] < too_few[2]


def test_a_flow_map_of_no_moves_says_so():
    figure = flow_map(TOY, pd.DataFrame(0, TOY.regions.index, TOY.regions.index), CAPTION)
    assert "There are no moves to draw." in texts(figure)


def line_chart(lines, caption, **options):
    return line_charts({"": lines}, caption, **options)


def test_end_labels_that_would_touch_are_parted_and_a_lone_one_stays_by_its_line():
    lines = [Line(str(end), pd.Series([0, end], [2025, 2050]), decimals=0) for end in (50, 51, 99)]
    heights = {text.get_text(): text.get_position()[1] for text in line_chart(lines, CAPTION).texts}
    assert heights["99"] == pytest.approx(99)
    assert heights["50"] < 50
    assert heights["51"] > 51


def test_the_key_of_a_range_has_the_colour_of_each_line_that_has_one():
    series = pd.Series([1, 2], [2025, 2050])
    lines = [Line(name, series, {"80% range": (series - 1, series + 1)}) for name in "ab"]
    figure = line_chart([Line("Observed", series, is_observed=True), *lines], CAPTION)
    boxes = [to_hex(each.get_facecolor()) for each in figure.artists if hasattr(each, "get_width")]
    assert boxes == [to_hex(line.get_color()) for line in figure.axes[0].lines[1:]]


def test_a_spanish_chart_has_spanish_numbers_on_its_axis_and_plain_years():
    line = Line("a", pd.Series([1000.0, 4500.0], [2020, 2030]))
    axes = line_chart([line], CAPTION, lang="es").axes[0]
    assert "2.000" in [label.get_text() for label in axes.get_yticklabels()]
    assert "2020" in [label.get_text() for label in axes.get_xticklabels()]


@pytest.mark.parametrize("values", [[0, 0], [5, np.nan], [np.nan, np.nan], [1e-9, 2e-9], [-3, -3]])
def test_flat_lone_and_missing_values_make_a_chart(values):
    figure = line_chart([Line("a", pd.Series(values, [2020, 2021]), decimals=1)], CAPTION)
    assert ("No data" in texts(figure)) == np.isnan(values).all()


@pytest.mark.parametrize(
    ("ending", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")]
)
def test_each_format_is_written_and_the_same_map_gives_the_same_bytes(tmp_path, ending, start):
    files = [tmp_path / f"{name}.{ending}" for name in "ab"]
    for file in files:
        save_figure(choropleth(lay_out(TOY), pd.Series({"01": 1}), CHANGE, CAPTION), file, dpi=40)
    assert files[0].read_bytes().startswith(start)
    assert files[0].read_bytes() == files[1].read_bytes()


def test_another_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf"):
        save_figure(line_chart([], CAPTION), tmp_path / "map.html")


def test_a_notebook_can_show_a_figure():
    figure = choropleth(lay_out(TOY), TOY.regions["lat"], CHANGE, CAPTION)
    assert imread(BytesIO(figure._repr_png_())).std() > 0.1


def test_a_default_map_imports_neither_pyplot_nor_mapclassify():
    script = (
        "import sys, regiopop; regiopop.map_table(dict.fromkeys(range(1, 53), 1)); "
        "print({'matplotlib.pyplot', 'mapclassify'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "set()"

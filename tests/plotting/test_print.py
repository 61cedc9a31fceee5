"""Figures for a journal: their size, their type, a region alone, and a user's own axes."""

import re
import warnings
from io import BytesIO
from itertools import combinations

import numpy as np
import pytest
import shapely
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

import regiopop
from regiopop import InputError
from regiopop.model.boundaries import load_territory
from regiopop.plotting.figure import save_figure
from regiopop.plotting.map_layout import lay_out, lay_out_part, places_shown
from tests import outcomes

CASTILE = {"area": "rural", "region": "Castilla y León", "labels": "both", "lang": "es"}
PROVINCES = {
    "Ávila", "Burgos", "León", "Palencia", "Salamanca", "Segovia", "Soria", "Valladolid", "Zamora",
}  # fmt: skip


@pytest.fixture(scope="module")
def spain():
    return regiopop.project(to=2027, paths=0)


@pytest.fixture(scope="module")
def territory():
    return load_territory(None)


def tagged(figure, gid):
    return figure.findobj(lambda artist: str(artist.get_gid()).startswith(gid))


def written(figure):
    return [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]


def words(figure):
    return " ".join(" ".join(text.get_text() for text in written(figure)).split())


def check_type(figure, within=None):
    """No text is under 6 points, covers another or leaves the page."""
    renderer = FigureCanvasAgg(figure).get_renderer()
    texts = [t for t in written(figure) if t in figure.texts or t.axes]
    for axes in figure.axes:
        texts += [*axes.get_xticklabels(), *axes.get_yticklabels()] if axes.axison else []
    boxes = {text: text.get_window_extent(renderer) for text in texts if text.get_text()}
    assert min(text.get_fontsize() for text in boxes) >= 6
    assert [(a, b) for a, b in combinations(boxes, 2) if boxes[a].overlaps(boxes[b])] == []
    page = within or figure.bbox
    assert [t for t, box in boxes.items() if page.count_contains(box.corners()) < 4] == []


@pytest.mark.parametrize("mm", [85, 120, 180])
def test_the_pdf_of_a_community_has_its_width_legible_type_and_every_label(spain, tmp_path, mm):
    figure = spain.plot("share_65", width=f"{mm}mm", **CASTILE)
    with rc_context({"pdf.compression": 0}):
        save_figure(figure, tmp_path / "map.pdf")
    pdf = (tmp_path / "map.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) == pytest.approx(mm / 25.4 * 72)
    sizes = [float(size) for size in re.findall(rb"/F\d+ (\S+) Tf", pdf)]
    assert min(sizes) >= 6
    # Each line is set as text, and none is only an outline.
    assert len(re.findall(rb"\bBT\b", pdf)) == sum(
        len(t.get_text().splitlines()) for t in figure.texts
    )
    check_type(figure)
    assert {label.get_text().split("\n")[0] for label in tagged(figure, "label")} == PROVINCES
    assert "Madrid" in {name.get_text() for name in tagged(figure, "neighbour-name")}


def test_the_names_of_the_whole_country_thin_out_as_the_map_narrows(spain):
    named = []
    for mm in (85, 120, 180):
        with warnings.catch_warnings(record=True, action="always") as caught:
            figure = spain.plot(labels="both", width=f"{mm}mm")
        check_type(figure)
        named.append(sum("\n" in label.get_text() for label in tagged(figure, "label")))
        assert any("no room" in str(each.message) for each in caught) == (named[-1] < 52)
    assert 15 < named[0] < named[1] <= named[2] == 52


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("plot", {"year": [2025, 2030, 2035], "area": ["rural", "urban"], "hatch": True}),
        ("plot", {"kind": "symbols", "labels": "both"}),
        ("plot", {"kind": "bivariate", "labels": "both"}),
        ("plot_fan", {"region": ["01", "02"]}),
        ("plot_pyramid", {}),
        ("plot_components", {"region": "01", "area": "rural"}),
        ("plot_flows", {"region": "01"}),
    ],
)
def test_every_kind_fits_a_column_and_a_users_axes_and_keeps_its_credit(method, options):
    draw = getattr(outcomes.projection(), method)
    figure = draw(width="85mm", title="", lang="es", **options)
    assert figure.get_figwidth() * 25.4 == pytest.approx(85)
    check_type(figure)
    assert "Proyección: regiopop" in words(figure)
    assert "Escenario" not in words(figure)

    own = Figure((8, 7))
    left, right = own.subplots(1, 2)
    place = right.get_window_extent().frozen()
    left.set_axis_off()
    assert draw(ax=right, **options) is own
    assert (own.axes, own.texts, list(own.get_size_inches())) == ([left, right], [], [8, 7])
    assert right.collections
    check_type(own, within=place)
    assert "Projection: regiopop" in words(own)


def test_a_map_in_a_users_axes_stays_undistorted_when_the_layout_changes():
    own = Figure((7, 4))
    ax = own.subplots()
    outcomes.projection().plot(ax=ax)
    own.set_size_inches(7, 9)
    own.tight_layout()
    FigureCanvasAgg(own).draw()
    across, up = np.diff(ax.transData.transform([(0, 0), (1000, 1000)]), axis=0)[0]
    assert across == pytest.approx(up)


def test_limits_too_long_for_a_bar_become_rows_of_boxes():
    def drawn(width):
        breaks = [100_000 * step for step in range(11, 20)]
        return outcomes.projection().plot("population", breaks=breaks, width=width)

    assert "Under 1,100,000" not in words(drawn("180mm"))
    narrow = drawn("85mm")
    assert "Under 1,100,000" in words(narrow)
    check_type(narrow)


def test_a_tiff_has_the_dots_asked_for_and_no_transparency(tmp_path):
    figure = outcomes.projection().plot_fan(width="2.5in", dpi=120)
    save_figure(figure, tmp_path / "fan.tif")
    png = BytesIO()
    figure.savefig(png, format="png")
    with Image.open(tmp_path / "fan.tif") as tiff:
        assert (tiff.width, tiff.mode, tiff.info["compression"]) == (300, "RGB", "tiff_lzw")
        assert tiff.info["dpi"] == (120, 120)
        assert np.array_equal(tiff, Image.open(png).convert("RGB"))


def test_a_fan_stops_at_a_year():
    axes = outcomes.projection().plot_fan(year=2030).axes[0]
    assert axes.get_xlim()[1] == axes.lines[-1].get_xdata()[-1] == 2030


def test_a_part_of_the_country_meets_its_neighbours_and_keeps_its_area(territory):
    layout = lay_out_part(territory, ["Aragón", "Soria"], locator=True)
    assert list(layout.places.index) == ["22", "42", "44", "50"]
    assert layout.places.loc["42", "shape"].area == pytest.approx(
        lay_out(territory).places.loc["42", "shape"].area, rel=1e-4
    )
    burgos = layout.neighbours.loc["09", "shape"]
    assert burgos.distance(layout.outline) < 1
    assert burgos.intersection(layout.outline).area < 1e-4 * burgos.area
    box, country, part = layout.locator
    assert box.contains(country)
    assert not box.intersects(layout.outline)
    assert part.centroid.x > country.centroid.x
    assert part.centroid.y > country.centroid.y


def test_islands_are_framed_only_when_the_mainland_is_shown_too(territory):
    assert lay_out_part(territory, "Canarias").frames == ()
    layout = lay_out_part(territory, ["Andalucía", "Las Palmas"])
    (frame,) = layout.frames
    assert shapely.box(*frame.bounds).contains(layout.places.loc["35", "shape"])


def test_a_map_of_groups_takes_whole_groups_only(territory):
    assert list(places_shown(territory, ["Aragón", "Madrid"], "group")) == ["02", "13"]
    with pytest.raises(InputError, match="only a part of Aragón"):
        places_shown(territory, "Teruel", "group")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"width": 85}, "a number and its unit"),
        ({"width": "85in"}, "from 60mm to 1200mm"),
        ({"dpi": 0}, "from 30 to 2400"),
        ({"ax": Figure()}, "one matplotlib Axes"),
        ({"ax": Figure().subplots(), "width": "85mm"}, "leave width and dpi out"),
        ({"locator": True}, "give a region too"),
        ({"region": "Nowhere"}, "No region or group"),
    ],
)
def test_a_size_or_a_place_that_cannot_be_is_refused_with_the_cure(options, message):
    with pytest.raises(InputError, match=message):
        outcomes.projection().plot(**options)

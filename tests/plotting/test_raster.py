import pickle
from io import BytesIO

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from regiopop.plotting.figure import Caption, Page, save_figure


def page_with(text, **style):
    page = Page(Caption(""), 2)
    page.set_height(0.5, 0)
    return page, page.write(1, 0.25, text, ha="center", **style)


def saved(figure, **options):
    file = BytesIO()
    figure.savefig(file, format="png", **options)
    return np.asarray(Image.open(file), dtype=float)


def ink(pixels):
    """The amount of ink, and the mean and spread of its rows and columns."""
    weights = 255 - pixels[..., 0].ravel()
    cells = np.indices(pixels.shape[:2]).reshape(2, -1)
    spread = np.sqrt(np.diag(np.cov(cells, aweights=weights)))
    return weights.sum(), np.average(cells, axis=1, weights=weights), spread


@pytest.mark.parametrize(
    ("text", "style"),
    [
        ("Ávila, Valencia\n−12.5", {}),
        ("Title", {"weight": "bold", "size": 14}),
        ("Αθήνα", {}),
        ("Upright", {"rotation": 90}),
        ("− I", {"style": "italic"}),
    ],
)
def test_text_has_the_size_place_and_weight_that_matplotlib_gives_it(text, style):
    page, written = page_with(text, **style)
    ours, box = ink(saved(page.figure)), written.get_window_extent()
    canvas = FigureCanvasAgg(page.figure)
    theirs = ink(saved(page.figure))
    assert box.bounds == pytest.approx(written.get_window_extent(canvas.get_renderer()).bounds)
    assert ours[0] == pytest.approx(theirs[0], rel=0.03)
    assert np.ravel(ours[1:]) == pytest.approx(np.ravel(theirs[1:]), abs=0.2)


@pytest.mark.parametrize("text", ["Soria", "Αθήνα"])
def test_a_rim_surrounds_its_letters_and_no_others(text):
    page, written = page_with(text)
    page.write(0, 0.25, "Next", color="blue")
    page.rim(written, "red", 3)
    pixels = saved(page.figure)[::-1]
    rows, columns = np.nonzero((pixels == (255, 0, 0, 255)).all(axis=2))
    box = written.get_window_extent()
    assert (columns.min(), columns.max()) == pytest.approx((box.x0 - 3, box.x1 + 3), abs=3)
    assert box.y0 < rows.mean() < box.y1


def test_our_png_holds_the_pixels_and_dpi_of_matplotlibs_and_leaves_the_figure_usable(tmp_path):
    page, written = page_with("Soria")
    save_figure(page.figure, tmp_path / "map.png", dpi=123)
    assert page.figure.dpi == 200
    assert written.get_window_extent().width > 0
    with Image.open(tmp_path / "map.png") as image:
        image.verify()
    with Image.open(tmp_path / "map.png") as image:
        assert image.info["dpi"] == pytest.approx((123, 123), abs=0.02)
        assert (np.asarray(image) == saved(page.figure, dpi=123)).all()
    assert saved(pickle.loads(pickle.dumps(page.figure))).std() > 0  # noqa: S301

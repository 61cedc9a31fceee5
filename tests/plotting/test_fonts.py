import warnings
from io import BytesIO

from matplotlib.backends.backend_agg import FigureCanvasAgg

from regiopop.plotting.figure import Caption, Page


def test_a_letter_that_the_usual_font_lacks_comes_from_another():
    # Of matplotlib's own fonts, STIX has this letter and DejaVu Sans does not.
    page = Page(Caption("Title", "\N{MATHEMATICAL SCRIPT CAPITAL A}"), 2)
    # Drawn so, a missing glyph gives matplotlib's warning, which fails the test.
    FigureCanvasAgg(page.figure).draw()
    assert len(page.figure.texts[1].get_fontfamily()) == 2


def test_letters_that_no_font_has_give_one_plain_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(2):
            page = Page(Caption("\N{TANGUT COMPONENT-001}\N{TANGUT COMPONENT-002}"), 2)
            page.figure.savefig(BytesIO(), format="png")
    assert len(caught) == 1
    assert "No installed font" in str(caught[0].message)

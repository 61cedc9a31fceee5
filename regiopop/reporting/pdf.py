"""A report as a PDF, set by ReportLab in the typeface of the charts."""

import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib as mpl
from reportlab import platypus
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from regiopop.plotting.charts import RULE
from regiopop.plotting.figure import GREY, INK
from regiopop.reporting import document as doc
from regiopop.reporting.document import Block, Document, Heading, Picture, Table, Text

_PLAIN, _BOLD = "DejaVuSans", "DejaVuSans-Bold"


def _style(size: float, font: str = _PLAIN, colour: str = INK, **more: Any) -> ParagraphStyle:  # noqa: ANN401
    look: dict[str, Any] = {"fontName": font, "fontSize": size, "textColor": HexColor(colour)}
    look |= {"leading": 1.4 * size, "allowWidows": 0, **more}
    return ParagraphStyle("", **look)


_STYLES = {
    "title": _style(22, _BOLD, doc.ACCENT, leading=27, spaceAfter=4),
    "subtitle": _style(11, colour=GREY, spaceAfter=4),
    "heading": _style(12.5, _BOLD, doc.ACCENT, spaceBefore=14, spaceAfter=5),
    "body": _style(9.2, spaceAfter=6),
    "point": _style(9.2, spaceAfter=4, leftIndent=12, bulletFontName=_PLAIN),
    "note": _style(7.5, colour=GREY, spaceAfter=5),
    "caption": _style(8.5, _BOLD, spaceBefore=7, spaceAfter=3),
    "cell": _style(doc.TABLE_POINTS, leading=10),
    "cell right": _style(doc.TABLE_POINTS, leading=10, alignment=TA_RIGHT),
    "head": _style(doc.TABLE_POINTS, _BOLD, leading=10),
    "head right": _style(doc.TABLE_POINTS, _BOLD, leading=10, alignment=TA_RIGHT),
    "footer": _style(7, colour=GREY),
}


def write_pdf(document: Document, file: Path) -> None:
    """Write the report. The same one gives the same bytes."""

    def foot(canvas: Canvas, _: object) -> None:
        text = _paragraph(document.footer, "footer")
        _, height = text.wrap((doc.WIDTH - 10) * mm, doc.MARGIN * mm)
        text.drawOn(canvas, doc.MARGIN * mm, 12 * mm - height + 3)
        canvas.setFont(_PLAIN, 7)
        canvas.setFillColor(HexColor(GREY))
        right = (doc.MARGIN + doc.WIDTH) * mm
        canvas.drawRightString(right, 12 * mm - 4, str(canvas.getPageNumber()))

    story: list[platypus.Flowable] = [
        _paragraph(document.title, "title"),
        _paragraph(document.subtitle, "subtitle"),
    ]
    for group in document.groups():
        if isinstance(group[0], Heading) and group[0].starts_page:
            story.append(platypus.PageBreak())
        parts = [part for block in group for part in _flowables(block)]
        is_long = isinstance(group[-1], Table) and len(group[-1].rows) > doc.SHORT_TABLE
        story += (
            [platypus.CondPageBreak(35 * mm), *parts] if is_long else [platypus.KeepTogether(parts)]
        )
    side = doc.MARGIN * mm - 6  # a frame has six points of padding
    _Template(
        str(file), pagesize=(doc.PAGE[0] * mm, doc.PAGE[1] * mm), leftMargin=side,
        rightMargin=side, topMargin=13 * mm, bottomMargin=15 * mm, invariant=True,
        title=doc.typeset(document.title), subject=doc.typeset(document.subtitle),
        author=doc.MAKER, creator=doc.MAKER, lang=document.lang, initialFontName=_PLAIN,
    ).build(story, onFirstPage=foot, onLaterPages=foot)  # fmt: skip


def is_our_pdf(file: Path) -> bool:
    """Tell whether a file is a report as it was written, with no comments added since."""
    content = file.read_bytes()
    return f"/Creator ({doc.MAKER})".encode() in content and content.count(b"%%EOF") == 1


class _Template(platypus.SimpleDocTemplate):
    def afterFlowable(self, flowable: platypus.Flowable) -> None:  # noqa: N802
        """List each heading among a reader's bookmarks."""
        if isinstance(flowable, platypus.Paragraph) and flowable.style is _STYLES["heading"]:
            title = flowable.getPlainText()
            self.canv.bookmarkPage(title)
            self.canv.addOutlineEntry(title, title)


def _flowables(block: Block) -> Iterator[platypus.Flowable]:
    match block:
        case Heading():
            yield _paragraph(block.text, "heading")
        case Text():
            yield _paragraph(block.text, block.style)
        case Picture():
            width, height = block.size
            yield _paragraph(block.caption, "caption")
            yield platypus.Image(block.png(), width * mm, height * mm, hAlign="LEFT")
        case Table():
            yield from (_paragraph(block.caption, "caption"), _table(block))


def _table(table: Table) -> platypus.Table:
    cells = [
        [
            _paragraph(text, ("cell" if row else "head") + " right" * (column >= table.labels))
            for column, text in enumerate(texts)
        ]
        for row, texts in enumerate([table.header, *table.rows])
    ]
    every, head = ((0, 0), (-1, -1)), ((0, 0), (-1, 0))
    look: list[Any] = [
        ("FONTNAME", *every, _PLAIN),
        ("VALIGN", *every, "TOP"),
        ("VALIGN", *head, "BOTTOM"),
        ("BACKGROUND", *head, HexColor(doc.SHADE)),
        ("LINEBELOW", *every, 0.5, HexColor(RULE)),
        *((f"{side}PADDING", *every, doc.PADDING * mm) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", *every, 2.2) for side in ("TOP", "BOTTOM")),
    ]
    widths = [each * mm for each in table.widths()]
    return platypus.Table(cells, widths, style=look, repeatRows=1, splitInRow=1, spaceAfter=8)


def _paragraph(text: str, style: str) -> platypus.Paragraph:
    text, known = doc.typeset(text), _letters()
    if any(ord(letter) not in known for letter in text if not letter.isspace()):
        warnings.warn(
            "The PDF's typeface lacks some letters of these names, and shows boxes for them. "
            "Write a Word file, which uses the typefaces of your computer.",
            stacklevel=1,
        )
    markup = escape(text).replace("\n", "<br/>")
    return platypus.Paragraph(markup, _STYLES[style], "•" if style == "point" else None)


@cache
def _letters() -> set[int]:
    """Load the typeface, which comes with matplotlib, and list the letters that it has."""
    folder = Path(mpl.get_data_path(), "fonts", "ttf")
    fonts = [TTFont(name, str(folder / f"{name}.ttf")) for name in (_PLAIN, _BOLD)]
    for font in fonts:
        registerFont(font)
    return set(fonts[0].face.charToGlyph)

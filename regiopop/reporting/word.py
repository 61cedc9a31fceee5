"""A report as a Word file, whose text and tables can be edited and restyled."""

import hashlib
from datetime import UTC, datetime
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import docx
from docx.document import Document as Word
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Mm, Pt, RGBColor

from regiopop.plotting.charts import RULE
from regiopop.plotting.figure import GREY, INK
from regiopop.reporting import document as doc
from regiopop.reporting.document import Block, Document, Heading, Picture, Table, Text, typeset

#: Each style's size, colour, and space before and after, in points.
_STYLES = {
    "Normal": (10, INK, 0, 6),
    "Title": (22, doc.ACCENT, 0, 4),
    "Subtitle": (12, GREY, 0, 4),
    "Heading 1": (14, doc.ACCENT, 14, 5),
    "List Bullet": (10, INK, 0, 4),
    "Caption": (9, INK, 8, 3),
    "Note": (8, GREY, 5, 5),
    "Cell": (doc.TABLE_POINTS, INK, 1.5, 1.5),
    "Footer": (7.5, GREY, 0, 0),
}
_TEXT_STYLES = {"body": "Normal", "point": "List Bullet", "note": "Note"}
_PROOFING = {"en": "en-GB", "es": "es-ES"}


def write_word(document: Document, file: Path) -> None:
    """Write the report."""
    word = docx.Document()
    _set_styles(word, document.lang)
    _set_page(word, document.footer)
    about = word.core_properties
    about.title, about.language = typeset(document.title)[:255], _PROOFING[document.lang]
    about.author = about.last_modified_by = doc.MAKER
    about.comments, about.created = "", datetime.now(UTC)
    about.modified = datetime.now(UTC)
    word.add_paragraph(typeset(document.title), "Title")
    word.add_paragraph(typeset(document.subtitle), "Subtitle")
    for group in document.groups():
        for block in group:
            _add(word, block, stays_with_next=block is not group[-1])
    about.identifier = _fingerprint(word.part.blob)
    word.save(str(file))


def _add(word: Word, block: Block, *, stays_with_next: bool) -> None:
    match block:
        case Heading():
            heading = word.add_heading(typeset(block.text))
            heading.paragraph_format.page_break_before = block.starts_page or None
        case Text():
            paragraph = word.add_paragraph(typeset(block.text), _TEXT_STYLES[block.style])
            paragraph.paragraph_format.keep_with_next = stays_with_next or None
        case Picture():
            word.add_paragraph(typeset(block.caption), "Caption")
            picture = word.add_picture(block.png(), Mm(block.size[0]))
            picture._inline.docPr.set("descr", typeset(block.caption))  # noqa: SLF001
        case Table():
            word.add_paragraph(typeset(block.caption), "Caption")
            _add_table(word, block)


def is_our_word(file: Path) -> bool:
    """Tell whether a file is a report as it was written, by the fingerprint of its text."""
    try:
        with ZipFile(file) as archive:
            return _fingerprint(archive.read("word/document.xml")).encode() in archive.read(
                "docProps/core.xml"
            )
    except (BadZipFile, KeyError):
        return False


def _fingerprint(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _element(tag: str, *children: BaseOxmlElement, **attributes: object) -> BaseOxmlElement:
    """Make what python-docx has no method for."""
    element = OxmlElement(f"w:{tag}", {qn(f"w:{k}"): str(v) for k, v in attributes.items()})
    element.extend(children)
    return element


def _set_styles(word: Word, lang: str) -> None:
    for name, (size, colour, before, after) in _STYLES.items():
        if name not in word.styles:
            word.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = word.styles["Normal"]
        font, spacing = word.styles[name].font, word.styles[name].paragraph_format
        font.name, font.size, font.italic = "Arial", Pt(size), False
        font.color.rgb = RGBColor.from_string(colour[1:].upper())
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
    word.styles["Caption"].paragraph_format.keep_with_next = True
    for setting in word.styles["List Bullet"].element.xpath(".//w:contextualSpacing"):
        setting.getparent().remove(setting)
    for fonts in word.styles.element.xpath(".//w:style//w:rFonts[@w:ascii='Arial']"):
        for theme in ("asciiTheme", "hAnsiTheme"):  # which would overrule the typeface
            fonts.attrib.pop(qn(f"w:{theme}"), None)
    for setting in word.styles.element.xpath(".//w:lang"):
        setting.set(qn("w:val"), _PROOFING[lang])


def _set_page(word: Word, footer: str) -> None:
    page = word.sections[0]
    page.page_width, page.page_height = map(Mm, doc.PAGE)
    page.left_margin = page.right_margin = Mm(doc.MARGIN)
    page.top_margin, page.bottom_margin, page.footer_distance = Mm(18), Mm(19), Mm(10)
    line = page.footer.paragraphs[0]
    line.text = f"{typeset(footer)} · "
    line._p.append(_element("fldSimple", _element("r", _element("t")), instr="PAGE"))  # noqa: SLF001


def _add_table(word: Word, table: Table) -> None:
    grid, widths = word.add_table(0, len(table.header)), [Mm(each) for each in table.widths()]
    grid.autofit = False
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = width
    rules = (_element(side, val="single", sz=4, color=RULE[1:]) for side in ("bottom", "insideH"))
    padding = (_element(side, w=Mm(doc.PADDING).twips, type="dxa") for side in ("left", "right"))
    # The schema fixes the order of a table's properties.
    (layout,) = grid._tbl.xpath("w:tblPr/w:tblLayout")  # noqa: SLF001
    layout.addprevious(_element("tblBorders", *rules))
    layout.addnext(_element("tblCellMar", *padding))
    style = word.styles["Cell"]
    for index, texts in enumerate([table.header, *table.rows]):
        row = grid.add_row()
        marks = ["cantSplit"] if index else ["cantSplit", "tblHeader"]
        row._tr.get_or_add_trPr().extend(map(_element, marks))  # noqa: SLF001
        for column, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            line = cell.paragraphs[0]
            line.style = style
            line.add_run(typeset(text)).bold = not index or None
            is_short = len(table.rows) <= doc.SHORT_TABLE
            line.paragraph_format.keep_with_next = index < (len(table.rows) if is_short else 1)
            if column >= table.labels:
                line.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            if not index:
                shade = _element("shd", val="clear", color="auto", fill=doc.SHADE[1:])
                cell._tc.get_or_add_tcPr().append(shade)  # noqa: SLF001

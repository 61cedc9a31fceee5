"""What a report holds, whichever kind of file it goes to. Every text is plain, never markup."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from io import BytesIO
from itertools import takewhile
from typing import Self, TypeAlias

import numpy as np
from matplotlib.figure import Figure

from regiopop.i18n.language import translate
from regiopop.plotting.figure import NotebookFigure
from regiopop.plotting.fonts import text_width
from regiopop.plotting.paper import Paper

#: In millimetres: an A4 page, its margins, the text between them, and the blank beside a cell.
PAGE, MARGIN, WIDTH, PADDING = (210, 297), 22, 166, 1.5
ACCENT, SHADE = "#0b4f7c", "#eaf1f6"
TABLE_POINTS = 8
SHORT_TABLE = 12  # rows, which stay on one page
MAKER = "regiopop"
_DPI = 250


@dataclass(frozen=True)
class Heading:
    """The title of a section."""

    text: str
    starts_page: bool = False


@dataclass(frozen=True)
class Text:
    """A paragraph. Its style is ``body``, ``point`` (of a list) or ``note`` (small print)."""

    text: str
    style: str = "body"


@dataclass(frozen=True)
class Table:
    """A table whose first columns, as many as `labels`, hold words, and the others numbers."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1

    def widths(self) -> list[float]:
        """Share the page's width, in millimetres, so that no number and no word is broken."""

        def widest(texts: Iterable[str], *, bold: bool = False) -> float:
            inches = max(text_width(text, TABLE_POINTS, bold=bold) for text in texts)
            return 25.4 * 1.03 * inches + 2 * PADDING

        needs = []
        for index, (head, *cells) in enumerate(zip(self.header, *self.rows, strict=True)):
            unbroken = " ".join(cells).split(" ") if index < self.labels else cells
            least = max(widest(head.split(" "), bold=True), widest(unbroken))
            # A heading may take two lines, so that labels need not.
            needs.append((least, max(least, 0.6 * widest([head], bold=True), widest(cells))))
        least, most = np.minimum(needs, [WIDTH / 3, WIDTH]).T
        if least.sum() < WIDTH < most.sum():
            most = least + (most - least) * (WIDTH - least.sum()) / (most - least).sum()
        widths = least if least.sum() >= WIDTH else most
        return [float(each) for each in widths * WIDTH / widths.sum()]


@dataclass(frozen=True)
class Picture:
    """A chart or a map, drawn at the size that it has on the page."""

    caption: str
    figure: Figure

    @classmethod
    def drawn(cls, caption: str, height: float, draw: Callable[..., Figure]) -> Self:
        """Have `draw`, which takes a ``paper``, fill the text's width and `height` millimetres."""
        figure = NotebookFigure((WIDTH / 25.4, height / 25.4), dpi=_DPI, facecolor="white")
        figure.set_layout_engine("none")
        return cls(caption, draw(paper=Paper(ax=figure.add_axes((0, 0, 1, 1)))))

    def png(self) -> BytesIO:
        """Draw it."""
        image = BytesIO()
        self.figure.savefig(image, format="png", dpi=self.figure.dpi)
        image.seek(0)
        return image

    @property
    def size(self) -> tuple[float, float]:
        """Its width and height, in millimetres."""
        return 25.4 * self.figure.get_figwidth(), 25.4 * self.figure.get_figheight()


Block: TypeAlias = Heading | Text | Table | Picture


@dataclass(frozen=True)
class Document:
    """A whole report, in the language `lang`."""

    title: str
    subtitle: str
    footer: str
    lang: str
    blocks: Sequence[Block]

    def numbered(self) -> Self:
        """Give the figures and the tables their numbers."""
        counts, blocks = Counter[type](), list(self.blocks)
        for index, block in enumerate(blocks):
            if isinstance(block, Table | Picture):
                counts[type(block)] += 1
                kind = translate("Table" if isinstance(block, Table) else "Figure", self.lang)
                caption = f"{kind} {counts[type(block)]}. {block.caption}"
                blocks[index] = replace(block, caption=caption)
        return replace(self, blocks=blocks)

    def groups(self) -> list[list[Block]]:
        """Part the blocks into runs that stay on one page: a section's opening, or one block.

        An opening is a heading with its first paragraph, or with all up to a first picture.
        """
        groups, rest = [], list(self.blocks)
        while rest:
            count = 1
            if isinstance(rest[0], Heading):
                texts = len(list(takewhile(lambda block: isinstance(block, Text), rest[1:3])))
                has_picture = any(isinstance(each, Picture) for each in rest[texts + 1 : texts + 2])
                count = texts + 2 if has_picture else 2
            groups.append(rest[:count])
            rest = rest[count:]
        return groups


def typeset(text: str) -> str:
    r"""Blank the characters that no file can hold, and keep a percent sign with its number.

    >>> typeset("a\x00b: 5 %")
    'a b: 5\xa0%'
    """
    text = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", text)
    return re.sub(r"(?<=\d) %", "\N{NO-BREAK SPACE}%", text)

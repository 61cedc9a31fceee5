"""The page that every map and chart stands on: title, key, body and source line.

Everything is placed in inches, with no pyplot and no global state. All text passes through
`Page.write`, so that a name such as ``$x$`` is never read as mathematics, and a letter that the
usual font lacks comes from another.
"""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.patheffects import Stroke
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from regiopop.errors import InputError
from regiopop.io.files import staged_file
from regiopop.plotting.fonts import (
    families_for,
    printable,
    text_width,
    without_glyph_warnings,
    wrap,
)
from regiopop.plotting.legend import NO_DATA_COLOUR
from regiopop.plotting.paper import SCREEN, Paper, confine, size_of, to_inches
from regiopop.plotting.raster import Canvas, Renderer, png_of

INK = "#222222"
GREY = "#5f6368"
EDGE = "#8a8a8a"  # of frames, and of the boxes of a key
# Okabe and Ito's colours, which every kind of colour vision tells apart.
SERIES_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
HATCHED: dict[str, Any] = {"facecolor": NO_DATA_COLOUR, "edgecolor": "#9a9a9a", "hatch": "/////"}
SMALLEST = 6.0  # points, the least that journals accept
_LEADING = 1.3
_LEAST_HEIGHT = 0.5  # inches, of a panel
_MOST_PIXELS = 2e8
# Without dates, the same figure gives the same bytes.
_FORMATS: dict[str, dict[str, Any]] = {
    ".png": {},
    ".svg": {"metadata": {"Date": None}},
    ".pdf": {"metadata": {"CreationDate": None}},
    ".tif": {},
    ".tiff": {},
}


@dataclass(frozen=True)
class Caption:
    """The words around a figure, already in the reader's language. An empty one takes no room."""

    title: str
    subtitle: str = ""
    source: str = ""


@dataclass(frozen=True)
class Key:
    """One entry of a key.

    `mark` is ``box``, ``class`` (a box with an edge), ``hatched``, ``uncertain``, ``outline``,
    ``line`` or ``dot``. A box with `stripes` has those colours side by side.
    """

    label: str
    colour: str = INK
    mark: str = "box"
    alpha: float = 1
    stripes: tuple[str, ...] = ()
    dashes: Any = "-"


class NotebookFigure(Figure):
    """A matplotlib Figure that a notebook shows even if pyplot was never imported."""

    def __init__(self, *arguments: Any, **options: Any) -> None:  # noqa: ANN401
        super().__init__(*arguments, **options)
        Canvas(self)

    def savefig(self, fname: Any, **options: Any) -> None:  # noqa: ANN401
        """Save as journals ask: no Type 3 fonts in a PDF, and no transparency in a TIFF."""
        kind = str(options.get("format") or Path(str(fname)).suffix).lower().lstrip(".")
        with rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}), without_glyph_warnings():
            if kind not in {"tif", "tiff"} or options.get("transparent"):
                super().savefig(fname, **options)
                return
            from PIL import Image

            draft = BytesIO()
            settings = {"compression": "tiff_lzw"} | (options.pop("pil_kwargs", None) or {})
            options["format"] = "tiff"
            super().savefig(draft, **options)
            with Image.open(draft) as image:
                image.convert("RGB").save(fname, "TIFF", **{"dpi": image.info["dpi"]} | settings)

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png", dpi=max(110, 500 / self.get_figwidth()))
        return image.getvalue()


class _Halo(Artist):
    """A rim under a text. Given to the text itself, it would turn its letters into outlines."""

    def __init__(self, text: Text, colour: str, width: float) -> None:
        super().__init__()
        self._text, self._rim = text, Stroke(linewidth=width, foreground=colour)
        self.set(zorder=text.get_zorder() - 0.01, in_layout=False)

    def draw(self, renderer: RendererBase) -> None:
        if isinstance(renderer, Renderer):
            renderer.draw_rim(self._text, self._rim)
            return
        twin = copy(self._text)
        twin.stale_callback = None
        twin.set(path_effects=[self._rim], gid=None)
        twin.draw(renderer)


class Page:
    """A captioned figure, measured in inches right and down from the corner of its body.

    A key may be drawn at once. `set_height` must come before any axes.

    Attributes
    ----------
    width, margin
        That of the body, and the blank beside it.
    is_fitted
        Whether the user chose the size. Otherwise the body has the `width` that was proposed.
    spacing
        How gaps and marks compare with those on a screen: under 1 where the type is smaller.
    warns
        Whether a warning of labels that find no room is still due.
    """

    def __init__(self, caption: Caption, width: float, paper: Paper = SCREEN) -> None:
        self._ax, self._has_axes, self.warns = paper.ax, False, paper.warns
        self.is_fitted = paper.width is not None or paper.ax is not None
        self.margin = 0.04 if self.is_fitted else 0.3
        # From inches to fractions of the figure, or of the user's axes.
        self._to_fraction = Affine2D()
        if paper.ax is None:
            self.figure: Figure = NotebookFigure(dpi=paper.resolution, facecolor="white")
            self.figure.set_layout_engine("none")
            self.inches = self._to_fraction + self.figure.transFigure
            self.width = width if paper.width is None else to_inches(paper.width) - 2 * self.margin
        else:
            self.figure = paper.ax.figure.figure
            if engine := self.figure.get_layout_engine():
                engine.execute(self.figure)  # so that the axes have their final size
            self.inches = self._to_fraction + paper.ax.transAxes
            self.width = size_of(paper.ax)[0] - 2 * self.margin
        self._growth = float(np.clip(self.width / 10, 0.35, 1)) if self.is_fitted else 1
        self.spacing = self.points(8.5) / 8.5
        title, subtitle, source = self.points(14), self.points(10), self.points(7)
        lines = (
            wrap(caption.title, self.width, title, bold=True),
            wrap(caption.subtitle, self.width, subtitle),
            _wrap_credits(caption.source, self.width, source),
        )
        under = text_height(lines[1], subtitle) + 0.16 * self._growth * any(lines[:2])
        head = text_height(lines[0], title) + 0.04 * self._growth * bool(lines[0]) + under
        self.write(0, -head, lines[0], size=title, weight="bold", va="top")
        self.write(0, -under, lines[1], size=subtitle, color=GREY, va="top")
        self._source = self.write(0, 0, lines[2], size=source, color=GREY, va="top")
        self._above = head + 0.9 * self.margin
        self._below = text_height(lines[2], source) + 0.1 * self._growth + 0.7 * self.margin
        self._size = np.zeros(2)

    def points(self, usual: float) -> float:
        """Give the size of type that is `usual` on a screen. It nears `SMALLEST` in a column."""
        return SMALLEST + (usual - SMALLEST) * self._growth

    @property
    def room(self) -> float:
        """The height that the body may take, which only a user's axes limit."""
        return np.inf if self._ax is None else size_of(self._ax)[1] - self._above - self._below

    def set_height(self, tall: float, rest: float, rows: int = 1, *, fills: bool = True) -> float:
        """Make room for `rows` panels and the `rest` of the body, and return a panel's height.

        That is `tall`, except in a user's axes: there it is what fits, and no more than `tall`
        unless the panel `fills` any height.
        """
        if self._ax is not None:
            tall = min(max((self.room - rest) / rows, _LEAST_HEIGHT), np.inf if fills else tall)
        height = rows * tall + rest
        self._source.set_y(height + 0.1 * self._growth)
        self._size = np.array([self.width + 2 * self.margin, self._above + height + self._below])
        if self._ax is None:
            self.figure.set_size_inches(*self._size)
            self._span(-self.margin, -self._above, *self._size)
        return tall

    def _span(self, left: float, top: float, width: float, height: float) -> None:
        """Say which box of the page the figure, or the user's axes, takes."""
        self._to_fraction.clear().translate(-left, -top - height).scale(1 / width, -1 / height)

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        """Add axes with a clear background. A user's own become the first, for more drawing."""
        if self._ax is not None and not self._has_axes:
            self._has_axes = True
            self._span(left, top, width, height)
            confine(self._ax, (left + self.margin, top + self._above, width, height))
            return self._ax
        corners = [(left, top + height), (left + width, top)]
        (x0, y0), (x1, y1) = self._to_fraction.transform(corners)
        add = self.figure.add_axes if self._ax is None else self._ax.inset_axes
        return add((x0, y0, x1 - x0, y1 - y0), facecolor="none")

    def write(self, x: float, y: float, text: str, **style: Any) -> Text:  # noqa: ANN401
        """Set `text` exactly as it is."""
        settings: dict[str, Any] = {
            "color": INK,
            "size": self.points(8.5),
            "va": "center_baseline",
            "linespacing": _LEADING,
            "transform": self.inches,
            "zorder": 10,
        }
        text = printable(text)
        settings |= style | {"family": families_for(text), "parse_math": False, "usetex": False}
        return (self._ax or self.figure).text(x, y, text, **settings)

    def rim(self, text: Text, colour: str, width: float) -> None:
        """Hide what lies close about the letters of a text."""
        self.add(_Halo(text, colour, width))

    def add(self, artist: Artist) -> None:
        """Draw anything, anywhere on the page."""
        artist.set_clip_on(False)
        (self._ax or self.figure).add_artist(artist)

    def box(self, x: float, y: float, width: float, height: float, **style: Any) -> None:  # noqa: ANN401
        """Draw a rectangle, in any style that matplotlib's takes."""
        self.add(Rectangle((x, y), width, height, transform=self.inches, **style))

    def line(self, x: Sequence[float], y: Sequence[float], **style: Any) -> None:  # noqa: ANN401
        """Draw a line, in any style that matplotlib's takes."""
        self.add(Line2D(x, y, transform=self.inches, **style))

    def keys(self, keys: Sequence[Key], left: float = 0, top: float = 0) -> float:
        """Draw a key in as few rows as will do, and return how far down the page it ends."""
        size, indent, gap = self.points(8.5), 0.29 * self.spacing, 0.22 * self.spacing**4
        widths = [self.key_width(key) + gap for key in keys]
        across, edges = 1, np.array([left])
        for rows in range(1, len(keys)):
            count = math.ceil(len(keys) / rows)
            found = np.cumsum([left, *(max(widths[column::count]) for column in range(count))])
            if found[-1] - gap <= self.width:
                across, edges = count, found
                break
        for start in range(0, len(keys), across):
            tall = 0.0
            for key, x in zip(keys[start : start + across], edges, strict=False):
                label = wrap(key.label, self.width - x - indent + 1e-6, size)
                tall = max(tall, text_height(label, size))
                self._mark(key, x, top + 0.07 * self.spacing)
                for row, line in enumerate(label.splitlines()):
                    self.write(
                        x + indent, top + 0.07 * self.spacing + row * size * _LEADING / 72, line
                    )
            top += tall + 0.087 * self.spacing**3
        return top

    def key_width(self, key: Key) -> float:
        """Measure one entry of a key."""
        return 0.29 * self.spacing + text_width(key.label, self.points(8.5))

    def _mark(self, key: Key, x: float, middle: float) -> None:
        wide, tall = 0.22 * self.spacing, 0.14 * self.spacing
        top = middle - tall / 2
        if key.mark == "line":
            style = {"color": key.colour, "linestyle": key.dashes, "linewidth": 1.8 * self.spacing}
            self.line([x, x + wide], [middle] * 2, **style)
        elif key.mark == "dot":
            dot = {"color": key.colour, "markeredgecolor": INK, "markeredgewidth": 0.7}
            self.line([x + 0.6 * wide], [middle], marker="o", markersize=4 * self.spacing, **dot)
        elif key.mark == "box":
            colours = key.stripes or (key.colour,)
            for index, colour in enumerate(colours):
                fill = {"facecolor": colour, "alpha": key.alpha, "linewidth": 0}
                self.box(x + index * wide / len(colours), top, wide / len(colours), tall, **fill)
        else:
            edged = {"facecolor": key.colour, "edgecolor": EDGE, "linewidth": 0.4}
            styles = {
                "outline": {"facecolor": "none", "edgecolor": key.colour, "linewidth": 0.9},
                "hatched": HATCHED | {"linewidth": 0},
            }
            self.box(x, top, wide, tall, **styles.get(key.mark, edged))
            for start in np.linspace(x, x + wide - tall, 3 * (key.mark == "uncertain")):
                self.line([start, start + tall], [top, top + tall], color=INK, linewidth=0.4)


def _wrap_credits(text: str, width: float, size: float) -> str:
    """Start the last credit on a line of its own, if that takes no more lines."""
    head, stop, last = text.rpartition(". ")
    choices = [f"{head}.\n{last}", text] if stop and ":" in last else [text]
    return min((wrap(each, width, size) for each in choices), key=lambda each: each.count("\n"))


def text_height(text: str, size: float) -> float:
    """Measure the lines of `text`, in inches at `size` points."""
    return len(text.splitlines()) * size * _LEADING / 72


def is_dark(colour: str, limit: float = 0.56) -> bool:
    """Tell whether a colour is darker than `limit`; by default, whether white type suits it."""
    red, green, blue = to_rgb(colour)
    return 0.299 * red + 0.587 * green + 0.114 * blue < limit


def check_format(file: Path) -> None:
    """Refuse a file name that is not that of a PNG, TIFF, SVG or PDF."""
    if file.suffix.lower() not in _FORMATS:
        raise InputError(
            f"Cannot tell the format of {file}: end its name in .tif, .png, .svg or .pdf."
        )


def save_figure(figure: Figure, file: Path, dpi: float | None = None) -> None:
    """Write a PNG, a TIFF, an SVG or a PDF, by the name's ending; by default at its own dpi."""
    check_format(file)
    dpi, ending = dpi or figure.dpi, file.suffix.lower()
    if ending not in {".svg", ".pdf"} and figure.get_size_inches().prod() * dpi**2 > _MOST_PIXELS:
        raise InputError(f"{file} would be too large at {dpi:g} dpi: lower it, or write a PDF.")
    settings: dict[Any, Any] = {"svg.hashsalt": "regiopop", "savefig.bbox": "standard"}
    with staged_file(file) as staged, without_glyph_warnings():
        if ending == ".png":
            staged.write_bytes(png_of(figure, dpi))
            return
        with rc_context(settings):
            figure.savefig(staged, dpi=dpi, **_FORMATS[ending])

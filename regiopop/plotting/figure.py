"""The page that every map and chart stands on: title, key, body and source line.

Everything is placed in inches, with no pyplot and no global state. All text passes through
`Page.write`, so that a name such as ``$x$`` is never read as mathematics, and a letter that the
usual font lacks comes from another.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from regiopop.errors import InputError
from regiopop.io.files import staged_file
from regiopop.plotting.legend import NO_DATA_COLOUR

INK = "#222222"
GREY = "#5f6368"
# Okabe and Ito's colours, which every kind of colour vision tells apart.
SERIES_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
HATCHED: dict[str, Any] = {"facecolor": NO_DATA_COLOUR, "edgecolor": "#9a9a9a", "hatch": "/////"}
MARGIN = 0.3
DPI = 200
KEY_ROW = 0.24
_LEADING = 1.3
_KEY_SIZE = 8.5
# Without dates, the same figure gives the same bytes.
_FORMATS: dict[str, dict[str, Any]] = {
    ".png": {"pil_kwargs": {"compress_level": 3}},
    ".svg": {"metadata": {"Date": None}},
    ".pdf": {"metadata": {"CreationDate": None}},
}

FONT = "sans-serif"  # DejaVu Sans, which comes with matplotlib, unless its settings say otherwise


@dataclass(frozen=True)
class Caption:
    """The words around a figure, already in the reader's language."""

    title: str
    subtitle: str = ""
    source: str = ""


@dataclass(frozen=True)
class Key:
    """One entry of a key. `mark` is ``box``, ``hatched``, ``outline``, ``line`` or ``dot``.

    A box with `stripes` has those colours side by side.
    """

    label: str
    colour: str = INK
    mark: str = "box"
    alpha: float = 1
    stripes: tuple[str, ...] = ()


class NotebookFigure(Figure):
    """A matplotlib Figure that a notebook shows even if pyplot was never imported."""

    def savefig(self, *args: Any, **options: Any) -> None:  # noqa: ANN401
        """Save with editable text. By default a PDF has Type 3 fonts, which journals refuse."""
        with rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}), _without_glyph_warnings():
            super().savefig(*args, **options)

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


class Page:
    """A captioned figure with an empty body, measured in inches right and down from its corner."""

    def __init__(self, caption: Caption, width: float, height: float) -> None:
        self.width = width
        title = wrap(caption.title, width, 14, bold=True)
        subtitle, source = wrap(caption.subtitle, width, 10), wrap(caption.source, width, 7)
        under = _height(subtitle, 10) + 0.16
        head, foot = _height(title, 14) + 0.04 + under, _height(source, 7) + 0.1
        size = (width + 2 * MARGIN, head + height + foot + 1.6 * MARGIN)
        self.figure = NotebookFigure(figsize=size, dpi=DPI, facecolor="white")
        self.figure.set_layout_engine("none")
        self._to_fraction = (
            Affine2D()
            .translate(MARGIN, head + 0.9 * MARGIN - size[1])
            .scale(1 / size[0], -1 / size[1])
        )
        self.inches = self._to_fraction + self.figure.transFigure
        self.write(0, -head, title, size=14, weight="bold", va="top")
        self.write(0, -under, subtitle, size=10, color=GREY, va="top")
        self.write(0, height + 0.1, source, size=7, color=GREY, va="top")

    def write(self, x: float, y: float, text: str, **style: Any) -> Text:  # noqa: ANN401
        """Set `text` exactly as it is."""
        settings: dict[str, Any] = {
            "color": INK,
            "size": _KEY_SIZE,
            "va": "center_baseline",
            "linespacing": _LEADING,
            "transform": self.inches,
        }
        text = _printable(text)
        settings |= style | {"family": _families_for(text), "parse_math": False, "usetex": False}
        return self.figure.text(x, y, text, **settings)

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        """Add axes with a clear background."""
        corners = [(left, top + height), (left + width, top)]
        (x0, y0), (x1, y1) = self._to_fraction.transform(corners)
        return self.figure.add_axes((x0, y0, x1 - x0, y1 - y0), facecolor="none")

    def box(self, x: float, y: float, width: float, height: float, **style: Any) -> None:  # noqa: ANN401
        """Draw a rectangle, in any style that matplotlib's takes."""
        self.figure.add_artist(Rectangle((x, y), width, height, transform=self.inches, **style))

    def line(self, x: Sequence[float], y: Sequence[float], **style: Any) -> None:  # noqa: ANN401
        """Draw a line, in any style that matplotlib's takes."""
        self.figure.add_artist(Line2D(x, y, transform=self.inches, **style))

    def keys(self, keys: Sequence[Key], left: float = 0, top: float = 0) -> None:
        """Draw a key, in as many rows as it needs."""
        for key, (x, row) in zip(keys, _flow(keys, self.width - left), strict=True):
            start, middle = left + x, top + row * KEY_ROW + 0.07
            if key.mark == "line":
                self.line([start, start + 0.22], [middle] * 2, color=key.colour, linewidth=1.8)
            elif key.mark == "dot":
                self.line([start + 0.14], [middle], color=key.colour, marker="o", markersize=4)
            elif key.mark == "box":
                colours = key.stripes or (key.colour,)
                wide = 0.22 / len(colours)
                for index, colour in enumerate(colours):
                    fill = {"facecolor": colour, "alpha": key.alpha, "linewidth": 0}
                    self.box(start + index * wide, middle - 0.07, wide, 0.14, **fill)
            else:
                style = {
                    "outline": {"facecolor": "none", "edgecolor": key.colour, "linewidth": 0.9},
                    "hatched": HATCHED | {"linewidth": 0},
                }[key.mark]
                self.box(start, middle - 0.07, 0.22, 0.14, **style)
            self.write(start + 0.29, middle, key.label)


def is_dark(colour: str) -> bool:
    """Tell whether white shows better than black on a colour."""
    red, green, blue = to_rgb(colour)
    return 0.299 * red + 0.587 * green + 0.114 * blue < 0.56


def keys_height(keys: Sequence[Key], width: float) -> float:
    """Measure the room that `Page.keys` takes."""
    return (_flow(keys, width)[-1][1] + 1) * KEY_ROW if keys else 0


def _flow(keys: Sequence[Key], width: float) -> list[tuple[float, int]]:
    """Give each key its left edge and its row."""
    spots, x, row = [], 0.0, 0
    for key in keys:
        length = 0.29 + text_width(key.label, _KEY_SIZE)
        if x and x + length > width:
            x, row = 0, row + 1
        spots.append((x, row))
        x += length + 0.22
    return spots


def text_width(text: str, size: float, *, bold: bool = False) -> float:
    """Measure the longest line of `text`, in inches at `size` points."""
    lines = _printable(text).split("\n")
    return size * max(sum(_advance(letter, bold=bold) for letter in line) for line in lines)


@lru_cache(maxsize=4096)
def _advance(letter: str, *, bold: bool) -> float:
    """Measure one letter at one point. Summing these is far quicker than setting each label."""
    font = FontProperties(
        family=_families_for(letter), size=100, weight="bold" if bold else "normal"
    )
    with _without_glyph_warnings():
        with_it, without = (
            text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
            for text in (f"|{letter}|", "||")
        )
    return float(with_it - without) / 7200


def wrap(text: str, width: float, size: float, *, bold: bool = False) -> str:
    """Break `text` between words so that it fits in `width` inches."""
    lines: list[str] = []
    for paragraph in text.splitlines():
        lines.append("")
        for word in paragraph.split(" "):
            longer = f"{lines[-1]} {word}".lstrip(" ")
            if lines[-1] and text_width(longer, size, bold=bold) > width:
                lines.append(word)
            else:
                lines[-1] = longer
    return "\n".join(lines)


def _height(text: str, size: float) -> float:
    return len(text.splitlines()) * size * _LEADING / 72


def _printable(text: str) -> str:
    """Blank the control characters, which no font has and which would break an SVG file."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


def check_format(file: Path) -> None:
    """Refuse a file name that is not that of a PNG, SVG or PDF."""
    if file.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot tell the format of {file}: end its name in .png, .svg or .pdf.")


def save_figure(figure: Figure, file: Path, dpi: int = DPI) -> None:
    """Write a PNG, an SVG or a PDF, by the name's ending."""
    check_format(file)
    settings: dict[Any, Any] = {"svg.hashsalt": "regiopop", "savefig.bbox": "standard"}
    with staged_file(file) as staged, rc_context(settings):
        figure.savefig(staged, dpi=dpi, **_FORMATS[file.suffix.lower()])


def _families_for(text: str) -> list[str]:
    """List the font families that set `text`, in the order in which to try them.

    >>> _families_for("Ávila")
    ['sans-serif']
    """
    others = [_family_with(letter) for letter in text if not letter.isascii()]
    return list(dict.fromkeys([FONT, *others]))


@cache
def _family_with(letter: str) -> str:
    if _has(findfont(FontProperties(family=[FONT])), letter):
        return FONT
    for entry in sorted(fontManager.ttflist, key=lambda entry: entry.name):
        is_plain = entry.style == "normal" and entry.weight in {400, "normal"}
        # The font of last resort claims every letter, and draws a box for each.
        if is_plain and not entry.name.startswith("Last Resort") and _has(entry.fname, letter):
            return entry.name
    _warn_once()
    return FONT


def _has(file: str, letter: str) -> bool:
    try:
        return get_font(file).get_char_index(ord(letter)) != 0
    except (OSError, RuntimeError):  # a font removed or damaged since matplotlib listed it
        return False


@cache
def _warn_once() -> None:
    warnings.warn(
        "No installed font has some letters of these names, so pictures show boxes for them. "
        "Install one that does, such as Noto Sans CJK, and delete matplotlib's fontlist-*.json.",
        stacklevel=1,
    )


@contextmanager
def _without_glyph_warnings() -> Iterator[None]:
    """Silence matplotlib's warning for each missing letter, since `_families_for` gave one."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from")
        yield

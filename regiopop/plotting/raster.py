"""Drawing a figure in pixels, with each letter traced once.

matplotlib shapes a line of text to measure it, and again to draw it, and then renders its letters
one by one. That was half the time of a labelled map. Here a line in the Latin alphabet is one path,
made of the same hinted letters, kerned but with no ligatures. Other text is left to matplotlib.
"""

# matplotlib's Agg backend has no type annotations.
# mypy: allow-untyped-calls, no-warn-return-any

import re
import struct
import zlib
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ft2font
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg, get_hinting_flag
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.path import Path
from matplotlib.patheffects import AbstractPathEffect, PathEffectRenderer
from matplotlib.text import Text
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

# Letters whose form does not depend on their neighbours, with dashes, quotes and the minus sign.
_LATIN = re.compile("[ -~\u00a0-\u00ac\u00ae-\u024f\u2013-\u2026\u2212]+")
_SUBPIXELS = 64  # FreeType's unit
# Kerning that is not rounded to whole pixels. Before matplotlib 3.10 it was named by a number.
_UNFITTED: Any = ft2font.Kerning.UNFITTED if hasattr(ft2font, "Kerning") else 1


class _Type(NamedTuple):
    """All that settles the outline of a letter."""

    file: str
    size: float
    dpi: float
    hinting: Any

    def font(self) -> ft2font.FT2Font:
        font = get_font(self.file)
        font.clear()
        font.set_size(self.size, self.dpi)
        return font


class _Lettering(NamedTuple):
    """A letter or a line, in pixels from the start of its base line."""

    path: Path
    width: float
    ascent: float
    descent: float


@lru_cache(maxsize=4096)
def _letter(letter: str, kind: _Type) -> _Lettering:
    font = kind.font()
    font.set_text(letter, 0, flags=kind.hinting)
    width, height, descent = np.divide([*font.get_width_height(), font.get_descent()], _SUBPIXELS)
    font.load_char(ord(letter), flags=kind.hinting)
    return _Lettering(Path(*font.get_path()), width, height - descent, descent)


@lru_cache(maxsize=1024)
def _line(text: str, kind: _Type) -> _Lettering:
    paths, widths, ascents, descents = zip(*(_letter(each, kind) for each in text), strict=True)
    font = kind.font()
    glyphs = [font.get_char_index(ord(letter)) for letter in text]
    kerning = [font.get_kerning(*pair, _UNFITTED) / _SUBPIXELS for pair in pairwise(glyphs)]
    *starts, width = np.cumsum([0, *widths]) + np.cumsum([0, *kerning, 0])
    points = [path.vertices + np.array([x, 0]) for path, x in zip(paths, starts, strict=True)]
    outline = Path(np.concatenate(points), np.concatenate([path.codes for path in paths]))
    return _Lettering(outline, width, max(ascents), max(descents))


class Renderer(RendererAgg):
    """matplotlib's Agg renderer, but quicker with text."""

    _rim: AbstractPathEffect | None = None

    def _set(self, text: str, font: FontProperties) -> _Lettering | None:
        if len(font.get_family()) > 1 or not _LATIN.fullmatch(text):
            return None
        size = font.get_size_in_points()
        return _line(text, _Type(findfont(font), size, self.dpi, get_hinting_flag()))

    def get_text_width_height_descent(
        self,
        s: str,
        prop: FontProperties,
        ismath: Any,  # noqa: ANN401
    ) -> tuple[float, float, float]:
        """Measure a line of text."""
        if not ismath and (line := self._set(s, prop)):
            return line.width, line.ascent + line.descent, line.descent
        return super().get_text_width_height_descent(s, prop, ismath)

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,  # noqa: ANN401, FBT002
        mtext: Text | None = None,
    ) -> None:
        """Draw a line of text, or only its rim."""
        pen: Any = PathEffectRenderer([self._rim], self) if self._rim else super()
        if ismath or angle or not (line := self._set(s, prop)):
            pen.draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        gc.set_linewidth(0)
        gc.set_snap(False)
        pen.draw_path(gc, line.path, Affine2D().translate(x, self.height - y), gc.get_rgb())

    def draw_rim(self, text: Text, rim: AbstractPathEffect) -> None:
        """Draw the outlines of a text's letters through a path effect."""
        self._rim = rim
        try:
            text.draw(self)
        finally:
            self._rim = None

    def release(self) -> None:
        """Free the pixels. Each text keeps its renderer, until Python next looks for cycles."""
        super().__init__(1, 1, self.dpi)


class Canvas(FigureCanvasAgg):
    """The canvas of `Renderer`. A figure on it is saved as a PDF or an SVG like any other."""

    _size: tuple[float, float, float] | None = None

    def get_renderer(self) -> RendererAgg:
        """Give the last renderer, unless the figure's size has changed."""
        size = (*self.get_width_height(physical=True), self.figure.dpi)
        if size != self._size:
            self.renderer, self._size = Renderer(*size), size
        return self.renderer


def png_of(figure: Figure, dpi: float) -> bytes:
    """Draw a figure as a PNG, and leave it as it was."""
    usual, figure.dpi = figure.dpi, dpi
    renderer = Renderer(*figure.canvas.get_width_height(physical=True), dpi)
    try:
        figure.draw(renderer)
        return _encode(np.asarray(renderer.buffer_rgba()), dpi)
    finally:
        figure.dpi = usual
        renderer.release()


def _encode(pixels: NDArray[np.uint8], dpi: float) -> bytes:
    """Write (row, column, RGBA) with no filter on the rows.

    Pillow always tries four filters on each. On flat colours that takes three times as long, and
    the file is no smaller.
    """
    height, width, _ = pixels.shape
    rows = np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0)))
    per_metre = round(dpi / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0),  # 8 bits each of RGBA
        b"pHYs" + struct.pack(">2IB", per_metre, per_metre, 1),
        b"IDAT" + zlib.compress(rows.data, 3),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) for chunk in chunks
    )

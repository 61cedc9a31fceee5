"""Where a figure is to stand: at a width in print, or in axes of the user's own."""

import re
from dataclasses import dataclass
from numbers import Real

import numpy as np
from matplotlib.axes import Axes
from matplotlib.gridspec import SubplotSpec
from matplotlib.transforms import Bbox

from regiopop.errors import InputError

_MM_AN_INCH = 25.4
_UNITS = {"mm": 1.0, "cm": 10.0} | dict.fromkeys(("in", "inch", "inches", '"'), _MM_AN_INCH)
_NARROWEST, _WIDEST = 60, 1200  # mm
_SCREEN_DPI, _PRINT_DPI = 200, 300


@dataclass(frozen=True)
class Paper:
    """A user's wishes for the size of a figure. With none, it is laid out for a screen or a slide.

    Attributes
    ----------
    width
        That of the whole figure, with its unit, such as ``"85mm"``.
    dpi
        Dots an inch, for PNG and TIFF.
    ax
        Axes whose place the whole figure takes, with its key and its credit line.
    warns
        Whether to warn of labels that find no room, as one should if the user asked for them.
    """

    width: str | None = None
    dpi: float | None = None
    ax: Axes | None = None
    warns: bool = False

    def __post_init__(self) -> None:
        if self.ax is not None and not isinstance(self.ax, Axes):
            raise InputError(
                f"ax must be one matplotlib Axes, such as axes[0], not a {type(self.ax).__name__}."
            )
        if self.ax is not None and (self.width is not None or self.dpi is not None):
            raise InputError("With ax, your own figure sets the size: leave width and dpi out.")
        if self.dpi is not None and not (isinstance(self.dpi, Real) and 30 <= self.dpi <= 2400):
            raise InputError(f"dpi is {self.dpi!r}: give a number from 30 to 2400, such as 600.")
        if self.width is not None:
            to_inches(self.width)

    @property
    def resolution(self) -> float:
        """Dots an inch: as asked, or else what the figure's use calls for."""
        return self.dpi or (_SCREEN_DPI if self.width is None else _PRINT_DPI)


SCREEN = Paper()


def to_inches(width: str) -> float:
    """Read a width. A bare number is refused, since 12 could be centimetres or inches.

    >>> to_inches("127mm"), to_inches("12,7 cm"), to_inches("5in")
    (5.0, 5.0, 5.0)
    """
    found = re.fullmatch(r"(\d+(?:[.,]\d+)?)\s*(\S+)", str(width).strip().lower())
    if not found or found[2] not in _UNITS:
        raise InputError(
            f"The width is {width!r}: give a number and its unit, such as 85mm, 12cm or 3.5in."
        )
    millimetres = float(found[1].replace(",", ".")) * _UNITS[found[2]]
    if not _NARROWEST <= millimetres <= _WIDEST:
        raise InputError(f"The width is {width}: give one from {_NARROWEST}mm to {_WIDEST}mm.")
    return millimetres / _MM_AN_INCH


def size_of(ax: Axes) -> tuple[float, float]:
    """Measure, in inches, the place that the user gave to some axes."""
    place = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return place.width / ax.figure.dpi, place.height / ax.figure.dpi


def confine(ax: Axes, box: tuple[float, float, float, float]) -> None:
    """Shrink axes to a box, in inches right and down from the corner of their place.

    The place stays theirs. If a layout engine moves or resizes it, the box follows undistorted.
    """
    locator = _Locator(ax, box, size_of(ax))
    ax.set(aspect="auto", facecolor="none", axes_locator=locator)
    ax.apply_aspect(locator())


@dataclass(frozen=True)
class _Locator:
    ax: Axes
    box: tuple[float, float, float, float]
    first_size: tuple[float, float]

    def __call__(self, *_: object) -> Bbox:
        place, size = self.ax.get_position(original=True), np.array(size_of(self.ax))
        scale = min(size / self.first_size) * place.size / size
        left, top, width, height = np.multiply(self.box, np.tile(scale, 2))
        return Bbox.from_bounds(place.x0 + left, place.y1 - top - height, width, height)

    def get_subplotspec(self) -> SubplotSpec | None:
        """Answer `tight_layout`, which asks a locator for the place in the grid."""
        return self.ax.get_subplotspec()

"""A page of maps: one, or small multiples in a grid under their titles."""

import math
from dataclasses import replace
from itertools import cycle

import pandas as pd

from regiopop.errors import InputError
from regiopop.i18n.language import translate
from regiopop.plotting.figure import GREY, Caption, Key, Page, text_height
from regiopop.plotting.fonts import wrap
from regiopop.plotting.map_layout import Layout
from regiopop.plotting.panel import BLANK, SCALE_BAR_HEIGHT, Panel, padded_size
from regiopop.plotting.paper import Paper

MOST_PANELS = 24
_GAP = 0.15
_NARROWEST = 1.4  # inches


class MapPage(Page):
    """A page with a map for each of `columns`. Two levels of them make the rows of a grid."""

    def __init__(self, caption: Caption, layout: Layout, columns: pd.Index, paper: Paper) -> None:
        if len(columns) > MOST_PANELS:
            raise InputError(
                f"That makes {len(columns)} maps, and a page holds {MOST_PANELS}: ask for fewer."
            )
        super().__init__(caption, 7.6 if len(columns) == 1 else 11.0, paper)
        self.layout, self._columns = layout, columns
        self._cells = _cells(columns, layout, self._most_across(len(columns)))
        self._rows, across = (1 + max(each) for each in zip(*self._cells, strict=True))
        self._cell = (self.width - _GAP * self.spacing * (across - 1)) / across
        wide, high = padded_size(layout)
        tallest = max(self._cell, 7.4 if self.is_fitted else 8.6) if len(columns) == 1 else 6.5
        self._tall = float(min(self._cell * high / wide, tallest))

    def _most_across(self, count: int) -> int:
        """Keep maps wide enough to read; in a user's axes, make them as large as they can be."""
        if math.isinf(self.room):
            return max(1, int(self.width / _NARROWEST))
        wide, high = padded_size(self.layout)

        def scale(across: int) -> float:
            tall = (self.room - 0.6) / math.ceil(count / across) - 0.3
            return float(min(self.width / across / wide, tall / high))

        return max(range(1, count + 1), key=scale)

    @property
    def likely_scale(self) -> float:
        """Inches to the metre, for a key that depends on it. In a user's axes it is a guess."""
        tall = min(self._tall, max(0.8 * self.room / self._rows, 0.8))
        return float(tall / padded_size(self.layout)[1])

    def panels(self, top: float, lang: str, note: str = "") -> list[Panel]:
        """Add the empty maps, under a key that ends at `top`, with their titles and scale bar.

        A `note` stands under them, beside the scale bar.
        """
        size, is_alone = self.points(10), len(self._columns) == 1
        titles = [wrap(_title(column), self._cell, size, bold=True) for column in self._columns]
        heading = 0 if is_alone else 0.12 * self.spacing + max(text_height(t, size) for t in titles)
        note = wrap(note, 0.8 * self.width - 0.45, self.points(7.5))
        foot = max(SCALE_BAR_HEIGHT * self.spacing**2, text_height(note, self.points(7.5)) + 0.06)
        rest = top + self._rows * heading + foot
        tall = self.set_height(self._tall, rest, self._rows, fills=False)
        panels = []
        blanks = cycle(self.layout.blanks or [None])
        for title, (row, column), blank in zip(titles, self._cells, blanks, strict=False):
            left = column * (self._cell + _GAP * self.spacing)
            y = top + row * (heading + tall) + heading
            panel = Panel.in_box(self, self.layout, left, y, self._cell, tall)
            panels.append(replace(panel, blank=blank))
            if not is_alone:
                style = {"size": size, "weight": "bold", "ha": "center", "va": "baseline"}
                self.write(left + self._cell / 2, y - 0.04, title, **style)
        bottom = top + self._rows * (heading + tall)
        self.write(0, bottom + foot, note, size=self.points(7.5), color=GREY, va="bottom")
        panels[-1].scale_bar(self.width, bottom, lang)
        return panels


def blank_keys(layout: Layout, lang: str) -> list[Key]:
    """Explain the land that is left blank."""
    names = list(dict.fromkeys(blank.name for blank in layout.blanks if blank))
    name = "Land of the other area" if len(names) > 1 else "".join(names)
    return [Key(translate(name, lang), BLANK, "class")] if name else []


def point_keys(layout: Layout, lang: str) -> list[Key]:
    """Explain the dots of municipalities that have no polygon."""
    key = Key(translate("Municipality drawn as a point", lang), "white", "dot")
    return [key] if any(layout.places.get("is_point", ())) else []


def _title(column: object) -> str:
    parts = column if isinstance(column, tuple) else (column,)
    return " · ".join(str(part) for part in parts if part != "")


def _cells(columns: pd.Index, layout: Layout, most: int) -> list[tuple[int, int]]:
    """Give each map its row and column, with no more than `most` in a row."""
    count = len(columns)
    if columns.nlevels > 1:
        rows = columns.get_level_values(0).nunique()
        across = count // rows
        if 1 < across <= min(most, 6):
            return [divmod(index, across) for index in range(count)]
        if 1 < rows <= min(most, 4) < across:
            # Turned on its side, the grid keeps its order in a narrow column.
            return [(index % across, index // across) for index in range(count)]
    wide, tall = padded_size(layout)
    most = min(most, 3 if wide > tall and count <= 9 else 4)
    across = math.ceil(count / math.ceil(count / most))
    return [divmod(index, across) for index in range(count)]

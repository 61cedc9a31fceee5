"""The fonts that a text needs: the usual one, and any installed one for the letters it lacks."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

FONT = "sans-serif"  # DejaVu Sans, which comes with matplotlib, unless its settings say otherwise


def families_for(text: str) -> list[str]:
    """List the font families that set `text`, in the order in which to try them.

    >>> families_for("Ávila")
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
def without_glyph_warnings() -> Iterator[None]:
    """Silence matplotlib's warning for each missing letter, since `families_for` gave one."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from")
        yield

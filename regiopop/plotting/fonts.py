"""Measuring, wrapping and setting text in a font that has its letters."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

FONT = "sans-serif"  # DejaVu Sans, which comes with matplotlib, unless its settings say otherwise


@lru_cache(maxsize=4096)
def text_width(text: str, size: float, *, bold: bool = False) -> float:
    """Measure the longest line of `text`, in inches at `size` points."""
    lines = printable(text).split("\n")
    return size * max(sum(_advance(letter, bold=bold) for letter in line) for line in lines)


@lru_cache(maxsize=4096)
def _advance(letter: str, *, bold: bool) -> float:
    """Measure one letter at one point. Summing these is far quicker than setting each label."""
    style = FontProperties(family=families_for(letter)[-1:], weight="bold" if bold else "normal")
    font = get_font(findfont(style))
    font.set_size(100, 72)
    with without_glyph_warnings():
        return font.load_char(ord(letter)).linearHoriAdvance / 2**16 / 7200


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


def printable(text: str) -> str:
    """Blank the control characters, which no font has and which would break an SVG file."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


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

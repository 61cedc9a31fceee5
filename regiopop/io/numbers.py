"""Numbers in Spanish or English style. The style is decided for many cells, never for one."""

import re
from collections.abc import Iterable
from math import isfinite, nan

from regiopop.io.labels import remembered
from regiopop.io.periods import parse_period

_MISSING = {
    "", ".", "..", "...", "....", ".....", "......", "…", ":", "-", "--", "\u2013", "\u2014", "na",
    "n/a", "n.a.", "nan", "null", "none", "nd", "n.d.", "n/d", "s/d", "#n/a", "#n/d", "<na>", '"',
}  # fmt: skip
_GAP = r"[ '\u2019\u00a0\u202f\u2009]"
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-"})
# Marks for a figure that is withheld, or too small or too unsure to print.
_WITHHELD = re.compile(
    r"[xc/·•†]|\*{1,5}|[(\[](?:[a-z]{1,3}|\.{1,3}|[-*:])[)\]]|[ns]\. ?[acdeprsv]\.?|n/?[cps]"
    r"|[<≤] ?\d[\d.,]*%?",
    re.IGNORECASE,
)
# Eurostat's letters, but for m and n, which may as well stand for a unit; and calls to footnotes.
_CALL = r"\*{1,3}|[†‡¹²³⁴-⁹]+⁾?|[(\[](?:[A-Za-z]{1,4}\.?|\d|\*+)[)\]]"
_FLAG = re.compile(rf"(?<=[\d:%])(?: [bcdefprsuz]{{1,3}}| ?[eprEPR]| [a-z\d]\)|\s?(?:{_CALL}))$")


def _style(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:(?:[{thousands}]\d{{3}})+|(?:{_GAP}\d{{3}})+)"
    number = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{number})(?:[eE][-+]?\d+)?", re.ASCII)


_STYLES = {".": _style(".", ","), ",": _style(",", ".")}
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SEPARATORS = {".": re.compile(f",|{_GAP}"), ",": re.compile(rf"\.|{_GAP}")}


def is_missing(text: str) -> bool:
    """Tell whether a cell is empty or holds one of the offices' marks for a missing figure."""
    return text.strip('" ').lower() in _MISSING


def is_withheld(text: str) -> bool:
    """Tell marks such as x, n.s. and <5. They are missing figures only in a column of figures."""
    return bool(_WITHHELD.fullmatch(text))


def is_mark(text: str) -> bool:
    """Tell whether a cell that stands among figures is a missing one, of either kind."""
    return is_missing(_bare(text)) or is_withheld(text)


def is_flag(text: str) -> bool:
    """Tell a flag or a call to a footnote that has a cell of its own."""
    return bool(_FLAG.search(f"0 {text}")) or (
        len(text) == 1 and not (text.isdecimal() or is_missing(text))
    )


def flag_of(text: str) -> str:
    """Give the flag that follows a figure, or the mark that stands in its place.

    >>> [flag_of(text) for text in ("120 (p)", "8.7e", "n.s.", "1e5", "..")]
    ['p', 'e', 'n.s.', '', '']
    """
    if is_withheld(text):
        return text
    found = _FLAG.search(text)
    return found[0].strip().strip("()[]") if found else ""


@remembered
def is_number(text: str) -> bool:
    """Tell whether a cell is a number in either style."""
    bare = _bare(text)
    return bool(_STYLES["."].fullmatch(bare) or _STYLES[","].fullmatch(bare))


def is_figure(text: str) -> bool:
    """Tell a number that cannot be a period."""
    return is_number(text) and not parse_period(text)


@remembered
def is_word(text: str) -> bool:
    """Tell text that cannot stand among figures."""
    return not (is_number(text) or is_mark(text))


def is_ambiguous(text: str) -> bool:
    """Tell whether a cell, like 5.155, is a different number in each style."""
    return bool(_AMBIGUOUS.fullmatch(_bare(text)))


def decimal_evidence(texts: Iterable[str]) -> dict[str, str]:
    """Find the decimal marks that cells prove, each with the first cell that proves it.

    >>> decimal_evidence(["5.155", "47.385.107"]), decimal_evidence(["5.155", "892"])
    ({',': '47.385.107'}, {})
    """
    proofs: dict[str, str] = {}
    for text in texts:
        if ("." in text or "," in text) and not _AMBIGUOUS.fullmatch(text):
            bare = _bare(text)
            fits = [mark for mark, style in _STYLES.items() if style.fullmatch(bare)]
            if len(fits) == 1:
                proofs.setdefault(fits[0], text)
    return proofs


def parse_number(text: str, decimal: str) -> float | None:
    """Read a cell in one style: NaN if it is missing, None if it is no number.

    >>> parse_number("1.234,5", ","), parse_number("1,234.5", "."), parse_number("..", ",")
    (1234.5, 1234.5, nan)
    """
    if text.isascii() and text.isdigit() and len(text) < 300:
        return float(text)
    bare = _bare(text)
    if not _STYLES[decimal].fullmatch(bare):
        return nan if is_mark(text) else None
    number = float(_SEPARATORS[decimal].sub("", bare).replace(",", "."))
    return number if isfinite(number) else None


def _bare(text: str) -> str:
    """Drop what stands around a number: a flag, a percent sign. 12.5% is read as 12.5."""
    if text[-1:].isdigit() and text.isascii():
        return text
    return _FLAG.sub("", text).translate(_SIGNS).removesuffix("%").rstrip()

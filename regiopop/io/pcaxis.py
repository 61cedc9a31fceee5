"""PC-Axis (.px) files: ``KEYWORD[language]("variable")=values;`` and then the figures."""

import codecs
import re
from math import nan, prod
from pathlib import Path

import numpy as np
import pandas as pd

from regiopop.errors import InputError
from regiopop.io.columns import Columns
from regiopop.io.cube import Dimension, cube_labels, cube_size, described
from regiopop.io.labels import names_total
from regiopop.io.source import damaged

# Quoted text is passed over whole, since a label may hold = or ;
_STATEMENT = re.compile(r'\s*((?:"[^"]*"|[^"=;])++)=')
_CONTENT = re.compile(r'((?:"[^"]*"|[^";])*+);')
_KEY = re.compile(r"([\w-]+)\s*(\[[^\]]*\])?\s*(?:\((.*)\))?\s*", re.DOTALL)
_ITEM = re.compile(r'(?:"[^"]*"\s*)+')
_FIGURE = re.compile(r'"[^"]*"|[^\s,;"]+')
_PERIODS_A_YEAR = {"A": 1, "H": 2, "Q": 4, "M": 12}

Keywords = dict[tuple[str, str], str]


def is_pcaxis(data: bytes) -> bool:
    """Tell a PC-Axis file by the keyword that starts it."""
    start = data[:2000].removeprefix(codecs.BOM_UTF8)
    return bool(re.match(rb'\s*[A-Z][A-Z-]+(\[\w+\])?\s*=\s*("|\w+\s*;)', start))


def declared_encoding(data: bytes) -> str | None:
    """Return the file's CODEPAGE, unless its bytes are UTF-8, as they are once saved again."""
    found = re.search(rb'CODEPAGE\s*=\s*"([\w-]+)"', data[:100_000])
    try:
        data.decode()
    except UnicodeDecodeError:
        try:
            name = codecs.lookup(found[1].decode()).name if found else None
        except LookupError:
            return None
        return None if name == "utf-8" else name
    return None


def read_pcaxis(text: str, file: Path) -> Columns:
    """Read the file's main language into one row a figure."""
    keywords, data = _keywords(text, file)
    stub, heading = (_items(keywords.get((key, ""), "")) for key in ("STUB", "HEADING"))
    if not stub + heading:
        raise damaged(file, "it has neither STUB nor HEADING")
    dimensions = [_dimension(keywords, name, file) for name in stub + heading]
    size = cube_size(dimensions, file)
    figures = _FIGURE.findall(data)
    places = np.arange(size)
    if any(key == "KEYS" for key, _ in keywords):
        places, figures = _keyed(keywords, stub, heading, figures, file)
    if len(figures) != len(places):
        raise damaged(file, f"its labels call for {len(places):,} figures, not {len(figures):,}")
    if data[-1:].isdigit():
        raise damaged(file, "DATA stops without its closing ;")
    cells = cube_labels(dimensions, places)
    positions, found = pd.factorize(np.array(figures, dtype=object))
    cells["value"] = np.array([_figure(figure, file) for figure in found])[positions]
    return Columns(file, cells)


def _keywords(text: str, file: Path) -> tuple[Keywords, str]:
    """Return the content of each (keyword, variable) in the main language, and the data."""
    keywords: Keywords = {}
    place = 0
    while statement := _STATEMENT.match(text, place):
        key = _KEY.fullmatch(statement[1])
        if key and key[1].upper() == "DATA":
            return keywords, text[statement.end() :]
        content = _CONTENT.match(text, statement.end())
        if content is None:
            break
        main = keywords.get(("LANGUAGE", ""), "")
        if key and (key[2] or main).strip('[]" ') == main.strip('" '):
            keywords[key[1].upper(), ",".join(_items(key[3] or ""))] = content[1]
        place = content.end()
    line = text.count("\n", 0, place) + 1
    raise damaged(file, f"no DATA can be found after line {line}")


def _items(content: str) -> list[str]:
    """Split a list of quoted texts. A long one goes on in the next line, with no comma."""
    if '"' not in content:  # a lone value needs no quotation marks
        return [content.strip()] if content.strip() else []
    return ["".join(re.findall(r'"([^"]*)"', item)).strip() for item in _ITEM.findall(content)]


def _labels(keywords: Keywords, name: str) -> list[str]:
    """List a variable's VALUES, or else spell out ``TIMEVAL=TLIST(Q1, "19951"-"19964")``."""
    times = keywords.get(("TIMEVAL", name), "")
    unit = re.match(r"\s*TLIST\s*\(\s*([AHQM])", times)
    if ("VALUES", name) in keywords or unit is None:
        return _items(keywords.get(("VALUES", name), ""))
    count = _PERIODS_A_YEAR[unit[1]]
    found = re.findall(r"\b(\d{4})(\d{0,2})\b", times)
    steps = [int(year) * count + int(part or 1) - 1 for year, part in found]
    if "-" in times and steps:
        steps = list(range(steps[0], steps[-1] + 1))
    form = {"A": "{}", "M": "{}M{:02}"}.get(unit[1], "{}" + unit[1] + "{}")
    return [form.format(step // count, step % count + 1) for step in steps]


def _dimension(keywords: Keywords, name: str, file: Path) -> Dimension:
    labels = _labels(keywords, name)
    if not labels:
        raise damaged(file, f"it has no VALUES for {name!r}")
    codes = _items(keywords.get(("CODES", name), ""))
    codes = ["" if code == "null" else code for code in codes]
    pairs = zip(labels, codes, strict=False)
    if all(label.startswith(code) or names_total(label) for label, code in pairs):
        codes = []
    return described(name, labels, codes)


def _keyed(
    keywords: Keywords, stub: list[str], heading: list[str], cells: list[str], file: Path
) -> tuple[np.ndarray, list[str]]:
    """Read sparse data, where each row starts with its labels and a row of zeros is left out."""
    lookups = []
    for name in stub:
        kind = keywords.get(("KEYS", name), "VALUES").strip().upper()
        keys = _items(keywords.get((kind, name), "")) or _labels(keywords, name)
        lookups.append({key: place for place, key in enumerate(keys)})
    lengths = [len(_labels(keywords, name)) for name in stub + heading]
    width = prod(lengths[len(stub) :])
    figures = ["0"] * prod(lengths)
    step = len(stub) + width
    if len(cells) % step:
        raise damaged(file, "a row of DATA is incomplete")
    for start in range(0, len(cells), step):
        row = 0
        for lookup, length, key in zip(lookups, lengths, cells[start : start + step], strict=False):
            if (label := key.strip('"').strip()) not in lookup:
                raise damaged(file, f"the key {key} in DATA is not among its labels")
            row = row * length + lookup[label]
        figures[row * width : (row + 1) * width] = cells[start + len(stub) : start + step]
    return np.arange(len(figures)), figures


def _figure(text: str, file: Path) -> float:
    bare = text.strip('"').strip()
    if bare == "-":  # "absolutely nil", says the specification
        return 0.0
    if not bare.strip(".:"):
        return nan
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", bare):
        raise InputError(f"{file}: {text[:40]!r} in DATA is not a number. Download it again.")
    return float(bare)

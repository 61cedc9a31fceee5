"""JSON-stat and PC-Axis: tables stored as one list of figures, the last dimension changing fastest.

JSON-stat is read in versions 1 and 2 (json-stat.org/format). A PC-Axis (.px) file is a list of
``KEYWORD[language]("variable")=values;`` and then the figures.
"""

import codecs
import re
from collections.abc import Sequence
from dataclasses import replace
from math import nan, prod
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from regiopop.errors import InputError, listed, unknown
from regiopop.io.columns import Columns
from regiopop.io.headings import unused
from regiopop.io.labels import names_total
from regiopop.io.source import check_cells, damaged

Dimension = dict[str, list[str]]
"""The columns that describe one dimension: its labels, and perhaps its codes."""

# Quoted text is passed over whole, since a label may hold = or ;
_STATEMENT = re.compile(r'\s*((?:"[^"]*"|[^"=;])++)=')
# Some offices end each part of a long text with ; though the keyword goes on.
_CONTENT = re.compile(r'((?:"[^"]*"|[^";]|;(?=\s*"))*+);')
_KEY = re.compile(r"([\w-]+)\s*(\[[^\]]*\])?\s*(?:\((.*)\))?\s*", re.DOTALL)
_ITEM = re.compile(r'(?:"[^"]*"\s*)+')
_FIGURE = re.compile(r'"[^"]*"|[^\s,;"]+')
_PERIODS_A_YEAR = {"A": 1, "H": 2, "Q": 4, "M": 12}

Keywords = dict[tuple[str, str], str]


def _cube_size(dimensions: Sequence[Dimension], file: Path) -> int:
    """Count the figures of a cube, refusing one past the limit."""
    size = prod(_lengths(dimensions))
    check_cells(size * (sum(map(len, dimensions)) + 1), file)
    return size


def _cube_labels(dimensions: Sequence[Dimension], offsets: np.ndarray) -> pd.DataFrame:
    """Label the figures at some offsets of the list."""
    positions = np.unravel_index(offsets, _lengths(dimensions))
    columns = {
        unused(name, ["value"]): np.array(labels, dtype=object)[position]
        for dimension, position in zip(dimensions, positions, strict=True)
        for name, labels in dimension.items()
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(offsets) + 1), dtype=object)


def _described(name: str, labels: list[str], codes: list[str]) -> Dimension:
    """Describe a dimension, with a column of codes only if they add to the labels."""
    pairs = zip(labels, codes, strict=False)
    adds = len(codes) == len(labels) and any(code and code != label for label, code in pairs)
    return {name: labels, f"{name}_code": codes} if adds else {name: labels}


def _lengths(dimensions: Sequence[Dimension]) -> list[int]:
    return [len(next(iter(dimension.values()))) for dimension in dimensions]


def find_datasets(document: object) -> dict[str, Any]:
    """Return the datasets of a document by name: itself, a bundle's, or a collection's."""
    if not isinstance(document, dict):
        return {}
    if "dimension" in document and "value" in document:
        return {"dataset": document}
    members = document.items()
    if document.get("class") == "collection":
        members = {item.get("label"): item for item in document["link"]["item"]}.items()
    return {
        str(name): member
        for name, member in members
        if isinstance(member, dict) and "dimension" in member and "value" in member
    }


def read_jsonstat(datasets: dict[str, Any], blank: Columns, name: str | None) -> Columns:
    """Read the only dataset, or the one named, into one row a figure."""
    file = blank.file
    if len(datasets) > 1 and name is None:
        raise InputError(
            f"{file} holds several tables: {listed(map(repr, datasets))}. Choose with --sheet."
        )
    if len(datasets) > 1 and name not in datasets:
        raise InputError(f"{file}: {unknown('table', name, datasets)}")
    dataset = datasets.get(name or "") or next(iter(datasets.values()))
    # Version 1 keeps the order and sizes inside "dimension".
    shape = dataset if "id" in dataset else dataset["dimension"]
    # Eurostat's codes say it all, and are what its other formats and its boundaries hold.
    codes_alone = dataset.get("source") in {"ESTAT", "Eurostat"}
    dimensions = [
        _jsonstat_dimension(key, dataset["dimension"][key]["category"], codes_alone=codes_alone)
        for key in shape["id"]
    ]
    lengths = [len(dimension[key]) for key, dimension in zip(shape["id"], dimensions, strict=True)]
    if lengths != [int(length) for length in shape["size"]]:
        raise damaged(file, "its sizes differ from its lists of categories")
    size = _cube_size(dimensions, file)
    if isinstance(dataset["value"], list) and len(dataset["value"]) != size:
        raise damaged(file, f"its labels call for {size:,} figures, not {len(dataset['value']):,}")
    cells = _cube_labels(dimensions, np.arange(size))
    if dataset.get("status"):
        cells["flag"] = _dense(dataset["status"], size, "")
    cells["value"] = _dense(dataset["value"], size, np.nan)
    return replace(blank, cells=cells, decimal=".").as_cube()


def _jsonstat_dimension(name: str, category: dict[str, Any], *, codes_alone: bool) -> Dimension:
    names = category.get("label", {})
    index = category.get("index", list(names))
    codes = list(map(str, index))
    if isinstance(index, dict):
        codes.sort(key=lambda code: int(index[code]))
        if len({int(position) for position in index.values()}) < len(codes):
            raise ValueError(f"two categories of {name!r} have the same position")
    labels = codes if codes_alone else [str(names.get(code, code)) for code in codes]
    return _described(name, labels, codes)


def _dense(entries: object, size: int, absent: object) -> np.ndarray:
    """Spell out a list, a mapping from offsets, or one entry that stands for all."""
    dense = np.full(size, absent, dtype=object)
    if isinstance(entries, dict):
        dense[[int(offset) for offset in entries]] = list(entries.values())
    else:
        dense[:] = entries
    dense[np.equal(dense, None)] = absent  # type: ignore[call-overload]
    return dense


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


def read_pcaxis(text: str, blank: Columns) -> Columns:
    """Read the file's main language into one row a figure."""
    file = blank.file
    keywords, data = _keywords(text, file)
    stub, heading = (_items(keywords.get((key, ""), "")) for key in ("STUB", "HEADING"))
    if not stub + heading:
        raise damaged(file, "it has neither STUB nor HEADING")
    dimensions = [_pcaxis_dimension(keywords, name, file) for name in stub + heading]
    size = _cube_size(dimensions, file)
    figures = _FIGURE.findall(data)
    offsets = np.arange(size)
    if any(key == "KEYS" for key, _ in keywords):
        offsets, figures = _keyed(keywords, stub, heading, figures, file)
    if len(figures) != len(offsets):
        raise damaged(file, f"its labels call for {len(offsets):,} figures, not {len(figures):,}")
    if data[-1:].isdigit():
        raise damaged(file, "DATA stops without its closing ;")
    cells = _cube_labels(dimensions, offsets)
    positions, found = pd.factorize(np.array(figures, dtype=object))
    cells["value"] = np.array([_figure(figure, blank) for figure in found])[positions]
    return replace(blank, cells=cells).as_cube()


def _keywords(text: str, file: Path) -> tuple[Keywords, str]:
    """Return the content of each (keyword, variable) in the main language, and the data."""
    keywords: Keywords = {}
    offset = 0
    while statement := _STATEMENT.match(text, offset):
        key = _KEY.fullmatch(statement[1])
        if key and key[1].upper() == "DATA":
            return keywords, text[statement.end() :]
        content = _CONTENT.match(text, statement.end())
        if content is None:
            break
        main = keywords.get(("LANGUAGE", ""), "")
        if key and (key[2] or main).strip('[]" ') == main.strip('" '):
            keywords[key[1].upper(), ",".join(_items(key[3] or ""))] = content[1]
        offset = content.end()
    line = text.count("\n", 0, offset) + 1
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


def _pcaxis_dimension(keywords: Keywords, name: str, file: Path) -> Dimension:
    labels = _labels(keywords, name)
    if not labels:
        raise damaged(file, f"it has no VALUES for {name!r}")
    codes = _items(keywords.get(("CODES", name), ""))
    codes = ["" if code == "null" else code for code in codes]
    pairs = zip(labels, codes, strict=False)
    if all(label.startswith(code) or names_total(label) for label, code in pairs):
        codes = []
    return _described(name, labels, codes)


def _keyed(
    keywords: Keywords, stub: list[str], heading: list[str], cells: list[str], file: Path
) -> tuple[np.ndarray, list[str]]:
    """Read sparse data, where each row starts with its labels and a row of zeros is left out."""
    lookups = []
    for name in stub:
        kind = keywords.get(("KEYS", name), "VALUES").strip().upper()
        keys = _items(keywords.get((kind, name), "")) or _labels(keywords, name)
        lookups.append({key: offset for offset, key in enumerate(keys)})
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


def _figure(text: str, blank: Columns) -> float:
    bare = text.strip('"').strip()
    if bare in blank.missing:
        return nan
    if bare == "-":  # "absolutely nil", says the specification
        return 0.0
    if not bare.strip(".:"):
        return nan
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", bare):
        raise InputError(
            f"{blank.file}: {text[:40]!r} in DATA is not a number. If it marks a missing figure, "
            "name it with --missing; otherwise download the file again."
        )
    return float(bare)

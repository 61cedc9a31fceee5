"""JSON-stat datasets, versions 1 and 2 (json-stat.org/format)."""

from pathlib import Path
from typing import Any

import numpy as np

from regiopop.errors import InputError, listed, unknown
from regiopop.io.columns import Columns
from regiopop.io.cube import Dimension, cube_labels, cube_size, described
from regiopop.io.source import damaged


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


def read_jsonstat(datasets: dict[str, Any], file: Path, name: str | None) -> Columns:
    """Read the only dataset, or the one named, into one row a figure."""
    if len(datasets) > 1 and name is None:
        raise InputError(f"{file} holds several tables: {listed(datasets)}. Choose with --sheet.")
    if len(datasets) > 1 and name not in datasets:
        raise InputError(f"{file}: {unknown('table', name, datasets)}")
    dataset = datasets.get(name or "") or next(iter(datasets.values()))
    # Version 1 keeps the order and sizes inside "dimension".
    shape = dataset if "id" in dataset else dataset["dimension"]
    # Eurostat's codes say it all, and are what its other formats and its boundaries hold.
    codes_alone = dataset.get("source") in {"ESTAT", "Eurostat"}
    dimensions = [
        _dimension(key, dataset["dimension"][key]["category"], codes_alone=codes_alone)
        for key in shape["id"]
    ]
    lengths = [len(dimension[key]) for key, dimension in zip(shape["id"], dimensions, strict=True)]
    if lengths != [int(length) for length in shape["size"]]:
        raise damaged(file, "its sizes differ from its lists of categories")
    size = cube_size(dimensions, file)
    if isinstance(dataset["value"], list) and len(dataset["value"]) != size:
        raise damaged(file, f"its labels call for {size:,} figures, not {len(dataset['value']):,}")
    cells = cube_labels(dimensions, np.arange(size))
    if dataset.get("status"):
        cells["flag"] = _dense(dataset["status"], size, "")
    cells["value"] = _dense(dataset["value"], size, np.nan)
    return Columns(file, cells, decimal=".").tidy(["value"])


def _dimension(name: str, category: dict[str, Any], *, codes_alone: bool) -> Dimension:
    names = category.get("label", {})
    index = category.get("index", list(names))
    codes = sorted(index, key=index.get) if isinstance(index, dict) else list(map(str, index))  # type: ignore[arg-type]
    labels = codes if codes_alone else [str(names.get(code, code)) for code in codes]
    return described(name, labels, codes)


def _dense(entries: object, size: int, absent: object) -> np.ndarray:
    """Spell out a list, a mapping from places, or one entry that stands for all."""
    dense = np.full(size, absent, dtype=object)
    if isinstance(entries, dict):
        dense[[int(place) for place in entries]] = list(entries.values())
    else:
        dense[:] = entries
    dense[np.equal(dense, None)] = absent  # type: ignore[call-overload]
    return dense

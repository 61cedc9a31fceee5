"""Tables stored as one list of figures, in which the last dimension changes fastest."""

from collections.abc import Sequence
from math import prod
from pathlib import Path

import numpy as np
import pandas as pd

from regiopop.io.headings import unused
from regiopop.io.source import check_cells

Dimension = dict[str, list[str]]
"""The columns that describe one dimension: its labels, and perhaps its codes."""


def cube_size(dimensions: Sequence[Dimension], file: Path) -> int:
    """Count the figures of a cube, refusing one past the limit."""
    size = prod(_lengths(dimensions))
    check_cells(size * (sum(map(len, dimensions)) + 1), file)
    return size


def cube_labels(dimensions: Sequence[Dimension], places: np.ndarray) -> pd.DataFrame:
    """Label the figures at some places of the list."""
    positions = np.unravel_index(places, _lengths(dimensions))
    columns = {
        unused(name, ["value"]): np.array(labels, dtype=object)[position]
        for dimension, position in zip(dimensions, positions, strict=True)
        for name, labels in dimension.items()
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(places) + 1), dtype=object)


def described(name: str, labels: list[str], codes: list[str]) -> Dimension:
    """Describe a dimension, with a column of codes only if they add to the labels."""
    pairs = zip(labels, codes, strict=False)
    adds = len(codes) == len(labels) and any(code and code != label for label, code in pairs)
    return {name: labels, f"{name}_code": codes} if adds else {name: labels}


def _lengths(dimensions: Sequence[Dimension]) -> list[int]:
    return [len(next(iter(dimension.values()))) for dimension in dimensions]

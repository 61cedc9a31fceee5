"""A user's table of nodes or of flows, which is a file or a DataFrame."""

from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from regiopop.io.columns import Columns
from regiopop.io.options import ReadingOptions
from regiopop.io.selection import open_table

Source: TypeAlias = Path | pd.DataFrame


def open_source(source: Source, options: ReadingOptions) -> Columns:
    """Open one of the two. If it is a DataFrame, a decimal mark and an encoding are the other's."""
    if not isinstance(source, Path):
        options = replace(options, decimal=None, encoding=None)
    return open_table(source, "code", options)

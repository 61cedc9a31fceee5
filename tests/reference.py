"""The tables printed in the papers."""

from pathlib import Path

import pandas as pd

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
REFERENCE = EXAMPLES / "reference"


def reference(name):
    return pd.read_csv(REFERENCE / f"{name}.csv")

"""How far off the methods for totals are on Spain's 52 provinces, against the register.

    python benchmarks/trend.py data/spain

Each is fitted to the years from 1998 to the launch: 2009-2020 for five years ahead, 2009-2015 for
ten. The error is the median absolute percentage, since a few Gompertz curves explode.
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from regiopop import InputError
from regiopop.methods import growth_curve, miranda
from regiopop.methods.growth import CURVES

LAUNCHES = {5: range(2009, 2021), 10: range(2009, 2016)}


def score(method: str, past: pd.Series, year: int, truth: float) -> tuple[float, float]:
    """Give the error, and for a method with an 80% range whether that held the truth."""
    if method == "miranda":
        growth = miranda(past.index, past, year, paths=2000)
        low, high = np.quantile(growth.paths[:, -1], [0.1, 0.9])
        return abs(growth.expected[-1] / truth - 1), float(low <= truth <= high)
    try:
        return abs(float(growth_curve(method, past.index, past)(year)) / truth - 1), np.nan
    except InputError:
        return np.nan, np.nan


def main(data: Path) -> None:
    """Print one row a method."""
    places = pd.read_csv(data / "population" / "padron_municipality.csv.gz")
    totals = places.groupby([places["municipality_code"] // 1000, "year"])["population"].sum()
    rows = {}
    for method, (ahead, launches) in product([*CURVES, "miranda"], LAUNCHES.items()):
        errors, held = np.transpose(
            [
                score(method, series.loc[1998:launch], launch + ahead, series[launch + ahead])
                for series in (totals[code] for code in totals.index.levels[0])
                for launch in launches
            ]
        )
        rows[method, ahead] = {
            "median error": np.nanmedian(errors),
            "no figure": np.isnan(errors).mean(),
            "80% range holds": held.mean(),
        }
    table = pd.DataFrame(rows).T.rename_axis(["method", "years ahead"])
    print(table.to_string(float_format="{:.1%}".format, na_rep=""))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

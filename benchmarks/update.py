"""What an update gains: ``python benchmarks/update.py DATA``, the folder of Spain's tables.

Spain is launched in 2021, updated with the totals of 2022 and 2023, and scored on those of 2025.
"""

import sys
from pathlib import Path

import pandas as pd

import regiopop

LAUNCH, KNOWN, SCORED = 2021, (2022, 2023), 2025


def errors(data: Path, paths: int = 1000) -> pd.DataFrame:
    """Give the forecast's errors in percent, with no update and with each kind of totals."""
    model = regiopop.calibrate("spain", data=data, launch=LAUNCH)
    counts = pd.read_csv(
        data / "population" / "ecp_province_birthplace.csv", dtype={"province_code": str}
    )
    totals = counts.groupby(["year", "province_code"])["population"].sum().unstack("year")  # noqa: PD010
    known, truth = totals[list(KNOWN)], totals[SCORED]
    updates = {
        "none": {},
        "country": {"Spain": known.sum().to_dict()},
        "provinces": known.to_dict("index"),
    }
    rows = {}
    for name, update in updates.items():
        settings = {"update.population": update}
        found = regiopop.project(model=model, to=SCORED, paths=paths, settings=settings).summary()
        rows[name] = {
            "country": 100 * (found["population"].sum() / truth.sum() - 1),
            "provinces": 100 * (found["population"] / truth - 1).abs().mean(),
            "in 80% range": truth.between(found["population_p10"], found["population_p90"]).sum(),
        }
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    print(errors(Path(sys.argv[1])).round(2))

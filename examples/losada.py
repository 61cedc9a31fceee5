"""Losada's (2025) model of rural and urban Spain, 2023 to 2073, as its text describes it.

    python examples/losada.py

Eighteen five-year groups, a fifth of each moving up every year. Each group's fertility is a random
walk with drift, its mortality is Holt's, and its net migration an ARIMA. The UN method sets the
urban share. Three things differ from the paper's program: each group gets its own migration, the
two areas add up to Spain's ages, and every random path is projected, not just their mean.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from regiopop.methods import fit_process
from regiopop.migration.urbanisation import growth_difference, un_shares

REFERENCE = Path(__file__).parent / "reference"
LAUNCH, STEPS = 2023, 50
URBAN_SHARE, URBAN_SHARE_BEFORE = 0.841, 0.83965
# Percent of each area's people who are under 15, 15 to 64 and older, and the groups in each.
AGE_STRUCTURE = np.array([[13.9, 62.6, 23.5], [16.4, 66.6, 17.0]])
GROUPS_IN = [3, 10, 5]
SPAIN = pd.read_csv(REFERENCE / "losada_population_2023.csv", index_col="age_group")


def trajectories(table: str, process: str, paths: int, rng: np.random.Generator) -> np.ndarray:
    """Fit a process to each age group; give (path, year, group), the central trajectory first."""
    result = np.zeros((1 + paths, STEPS, len(SPAIN)))
    for group, rows in pd.read_csv(REFERENCE / f"losada_{table}.csv").groupby("age_group"):
        fitted = fit_process(process, rows.iloc[:, -1])
        both = np.vstack([fitted.expected(STEPS), fitted.sample(STEPS, paths, rng)])
        result[..., SPAIN.index.get_loc(group)] = both
    return result


def launch_population(*, as_printed: bool = False) -> np.ndarray:
    """Split Spain's people into (area, group), rural first.

    The paper gives each area the age structure of an older study, so the two do not add up to
    Spain's ages. Unless `as_printed`, iterative proportional fitting mends that.
    """
    ages = SPAIN["population"].to_numpy()
    areas = ages.sum() * np.array([[1 - URBAN_SHARE], [URBAN_SHARE]])
    band = np.repeat([0, 1, 2], GROUPS_IN)
    people = areas * AGE_STRUCTURE[:, band] / 100 * ages / np.bincount(band, ages)[band]
    for _ in range(0 if as_printed else 30):
        people *= areas / people.sum(axis=1, keepdims=True)
        people *= ages / people.sum(axis=0)
    return people


def project(
    launch: np.ndarray, fertility: np.ndarray, mortality: np.ndarray, migration: np.ndarray
) -> pd.DataFrame:
    """Project by (path, year), from rates per 1,000 and net migrants by (path, year, group)."""
    share = np.array(URBAN_SHARE)
    targets = un_shares(share, growth_difference(np.array(URBAN_SHARE_BEFORE), share), STEPS)
    movers = (SPAIN["internal_migrants_percent"] / SPAIN["internal_migrants_percent"].sum()).array
    people = np.tile(launch, (len(fertility), 1, 1))
    years = {}
    for step in range(STEPS):
        births = (people / 2 * np.maximum(fertility[:, step, None], 0) / 1000).sum(axis=2)
        deaths = people * np.clip(mortality[:, step, None] / 1000, 0, 0.8)
        areas = people.sum(axis=2, keepdims=True) / people.sum(axis=(1, 2), keepdims=True)
        ageing = people[..., :-1] / 5
        people = people - deaths + areas * migration[:, step, None]
        people[..., :-1] -= ageing
        people[..., 1:] += ageing
        people[..., 0] += births
        people = np.maximum(people, 0)
        to_town = targets[step + 1] * people.sum(axis=(1, 2)) - people[:, 1].sum(axis=1)
        moved = np.clip(np.outer(to_town, movers), -people[:, 1], people[:, 0])
        people += np.stack([-moved, moved], axis=1)
        years[LAUNCH + step + 1] = pd.DataFrame(
            {
                "population": people.sum(axis=(1, 2)),
                "rural": people[:, 0].sum(axis=1),
                "urban": people[:, 1].sum(axis=1),
                "natural_change": births.sum(axis=1) - deaths.sum(axis=(1, 2)),
                "rural_to_urban": moved.sum(axis=1),
            }
        )
    return pd.concat(years, names=["year", "path"]).swaplevel().sort_index()


def run(
    mortality: str = "holt", migration: str = "arima", paths: int = 0, *, as_printed: bool = False
) -> pd.DataFrame:
    """Project with these processes. Path 0 is the central run."""
    rng = np.random.default_rng(0)
    return project(
        launch_population(as_printed=as_printed),
        trajectories("fertility", "random-walk", paths, rng),
        trajectories("mortality", mortality, paths, rng),
        trajectories("net_migration", migration, paths, rng),
    )


def main() -> None:
    """Print the projection, and how it hangs on the trajectory of mortality."""
    result = run(paths=1000)
    bands = result["population"].drop(0).groupby("year").quantile
    table = result.loc[0].assign(p10=bands(0.1), p90=bands(0.9))
    print(table.loc[[2024, *range(2033, 2074, 10)]].to_string(float_format="{:,.0f}".format))
    print("From the paper's own launch population, with 2023's migration:")
    for mortality in ("constant", "random-walk"):
        central = run(mortality, "constant", as_printed=True).loc[0]
        print(
            f"  {mortality} mortality: natural change in 2024 "
            f"{central['natural_change'].iloc[0]:,.0f}, "
            f"population in 2073 {central['population'].iloc[-1]:,.0f}"
        )


if __name__ == "__main__":
    main()

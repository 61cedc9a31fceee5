"""Casas, Gutiérrez and Núñez's simulation of Spain from 1996 to 2025, beside its printed results.

    python examples/casas.py data/spain

Every five years fertility and women's life expectancy take a bounded random step, and migration is
drawn afresh. The paper prints none of its age patterns, so the ages of the people, of mothers and
of deaths come from the Human Mortality and Fertility Databases up to 1995, and those of immigrants
from INE's first year of them, 2008.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from regiopop.demography.life_table import cohort_rates, life_expectancy
from regiopop.methods import fit_process
from regiopop.timeseries.lee_carter import fit_lee_carter

PRINTED = Path(__file__).parent / "reference" / "casas_spain_1996_2025.csv"
LAUNCH, PERIODS, OPEN_AGE = 1995, 6, 100
POPULATION, E0_WOMEN, MIGRANTS = 39_698_230, 82.01, 160_000
SEX_SHARES_AT_BIRTH = np.array([0.485, 0.515])


def by_sex_and_age(table: pd.DataFrame, column: str) -> np.ndarray:
    """Lay a column out as (year, sex, age), women first, pooling the oldest."""
    cells = table.groupby(["year", "sex", table["age"].clip(upper=OPEN_AGE)])[column].sum()
    return cells.to_numpy(dtype=float).reshape(-1, 2, OPEN_AGE + 1)


def simulate(data: Path, paths: int = 1000) -> pd.DataFrame:
    """Give each path's people at the end of every fifth year, by the paper's series."""
    hmd = pd.read_csv(data / "vital" / "mortality_national_age1.csv")
    past = hmd[hmd["year"] <= LAUNCH]
    tables = fit_lee_carter(by_sex_and_age(past, "deaths") / by_sex_and_age(past, "exposure"))
    levels = tables.k[-1] + np.linspace(20, -150, 200)
    e0_by_level = life_expectancy(tables.rates(levels)[:, 0])

    around_launch = hmd[hmd["year"].between(LAUNCH, LAUNCH + 1)]
    ages = by_sex_and_age(around_launch, "exposure").sum(axis=0)
    people = np.tile(POPULATION * ages / ages.sum(), (paths, 1, 1))
    hfd = pd.read_csv(data / "vital" / "fertility_national_age1.csv").set_index(["year", "age"])
    fertility = hfd.loc[LAUNCH, "asfr"].reindex(range(OPEN_AGE + 1), fill_value=0).to_numpy()
    arrivals = pd.read_csv(data / "migration" / "em_immigration_national_age1.csv")
    arrivals = arrivals[arrivals["year"] == 2008].groupby(["sex", "age"])["immigrants"].sum()
    profile = arrivals.to_numpy().reshape(2, -1) / arrivals.sum()
    profile = np.pad(profile, [(0, 0), (0, OPEN_AGE + 1 - profile.shape[1])])

    rng = np.random.default_rng(0)
    # With period=1, one step of the process is one of the paper's five-year periods.
    tfr, e0, migrants = (
        fit_process("bounded-steps", [last], preset=preset, period=1).sample(PERIODS, paths, rng)
        for preset, last in [
            ("tfr", fertility.sum()),
            ("e0", E0_WOMEN),
            ("net-migration", MIGRANTS),
        ]
    )
    years = {}
    for period in range(PERIODS):
        half = cohort_rates(tables.rates(np.interp(e0[:, period], e0_by_level, levels))) / 2
        rates = np.outer(tfr[:, period], fertility / fertility.sum())
        arriving = migrants[:, period, None, None] * profile
        for _ in range(5):
            cohorts = np.zeros_like(people)
            cohorts[..., 1:] = people[..., :-1]
            cohorts[..., -1] += people[..., -1]
            end = ((1 - half) * cohorts + arriving) / (1 + half)
            births = (rates * (people[:, 0] + end[:, 0]) / 2).sum(axis=1)
            newborn = np.outer(births, SEX_SHARES_AT_BIRTH)
            end[..., 0] += newborn * (1 - half[..., 0]) / (1 + half[..., 0])
            people = end
        years[LAUNCH + 5 * (period + 1)] = pd.DataFrame(
            {
                "total": people.sum(axis=(1, 2)),
                "women": people[:, 0].sum(axis=1),
                "men": people[:, 1].sum(axis=1),
                "age_0_14": people[..., :15].sum(axis=(1, 2)),
                "age_15_64": people[..., 15:65].sum(axis=(1, 2)),
                "age_65_plus": people[..., 65:].sum(axis=(1, 2)),
            }
        )
    return pd.concat(years, axis=1, names=["year", "series"]).swaplevel(axis=1)


def beside_printed(data: Path) -> pd.DataFrame:
    """Set our mean and 90% limits beside those of the paper's table A1."""
    paths = simulate(data)
    ours = pd.DataFrame(
        {"mean": paths.mean(), "p05": paths.quantile(0.05), "p95": paths.quantile(0.95)}
    )
    printed = pd.read_csv(PRINTED, index_col=["series", "year"])[ours.columns]
    return printed.add_prefix("printed_").join(ours)


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1], "vital").is_dir():
        sys.exit("Give the folder of Spain's official data: python examples/casas.py data/spain")
    print(beside_printed(Path(sys.argv[1])).to_string(float_format="{:,.0f}".format))

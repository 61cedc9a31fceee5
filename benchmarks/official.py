"""Set the default run and its bands beside INE's and Eurostat's projections.

python benchmarks/official.py DATA/official
"""

import sys
from pathlib import Path

import pandas as pd

import regiopop

YEARS = [2030, 2035, 2041, 2050]
EVENTS = {
    "births": "births",
    "deaths": "deaths",
    "immigration": "immigrants",
    "emigration": "emigrants",
}
_SHOWN = 4


def totals(runs: regiopop.Comparison, ine: pd.DataFrame, ine_2026: pd.Series) -> pd.DataFrame:
    """Give Spain's population in millions."""
    table = runs["default"].table(year=YEARS)[["central", "p10", "p90"]]
    table["preset ine"] = runs["ine"].table()["central"]
    return table.assign(**{"INE 2024": ine["population"], "INE 2026": ine_2026}) / 1e6


def accounts(runs: regiopop.Comparison, ine: pd.DataFrame) -> pd.DataFrame:
    """Give the launch population and each component summed over 2025-2049, in millions."""
    columns = {"INE 2024": ine.loc[2025:2049, list(EVENTS)].rename(columns=EVENTS).sum()}
    columns["INE 2024"]["start"] = ine.loc[2025, "population"]
    for name, run in runs.items():
        columns[name] = run.components[list(EVENTS.values())].sum()
        columns[name]["start"] = run.table().loc[2025, "central"]
    table = pd.DataFrame(columns) / 1e6
    table.loc["net migration"] = table.loc["immigrants"] - table.loc["emigrants"]
    return table


def provinces(run: regiopop.Projection, eurostat: pd.DataFrame) -> pd.DataFrame:
    """Give each province in 2050, and how its share of Spain moves in each projection."""
    table = run.summary(2050)
    ours, launch = table["population"], table["population_launch"]
    first, last = eurostat[2019], eurostat[2050]
    return pd.DataFrame(
        {
            "name": table["name"],
            "2025": launch,
            "central": ours,
            "p10": table["population_p10"],
            "p90": table["population_p90"],
            "Eurostat": last,
            "share gap, %": 100 * ((ours / ours.sum()) / (last / last.sum()) - 1),
            "our growth, % a year": 100 * ((ours / launch) ** (1 / 25) - 1),
            "its growth, % a year": 100 * ((last / first) ** (1 / 31) - 1),
            "2019-2025, % a year": 100 * ((launch / first) ** (1 / 6) - 1),
        }
    )


def main(folder: Path) -> None:
    """Print the tables of docs/validation.md."""
    ine = pd.read_csv(folder / "ine2024_summary.csv")
    e0 = ine.query("indicator == 'e0' and year == 2050").set_index("sex")["value"]
    ine = ine[ine["sex"] == "total"].pivot_table("value", "year", "indicator")
    ine_2026 = pd.read_csv(folder / "ine2026_total.csv", index_col="year")["population"]
    eurostat = pd.read_csv(folder / "europop2019_province.csv", dtype={"province_code": str})
    eurostat = eurostat.pivot_table("population", "province_code", "year")
    runs = regiopop.compare("default", "ine", to=2050)
    drivers = runs["default"].table(["tfr", "e0_female", "e0_male"], year=2050)
    drivers["INE 2024"] = [ine.loc[2050, "tfr"], e0["female"], e0["male"]]
    table = provinces(runs["default"], eurostat).sort_values("share gap, %")
    for each in (totals(runs, ine, ine_2026), accounts(runs, ine), drivers):
        print(each.round(2).to_string(), end="\n\n")
    print(pd.concat([table.head(_SHOWN), table.tail(_SHOWN)]).round(2).to_string(), end="\n\n")
    inside = table["Eurostat"].between(table["p10"], table["p90"]).sum()
    ranks = table.iloc[:, -3:].corr(method="spearman")
    print(f"Eurostat's Spain in 2050: {table['Eurostat'].sum() / 1e6:.2f} million")
    print(f"Its provinces inside our 80% range: {inside} of {len(table)}")
    print(f"Its provinces below that range: {(table['Eurostat'] < table['p10']).sum()}")
    print(f"Mean gap in shares of Spain: {table['share gap, %'].abs().mean():.1f}%")
    print(f"Rank correlations of growth:\n{ranks.round(2).to_string()}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""What a backtest is scored against: the study's one consistent series of populations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regiopop.arrays import Floats
from regiopop.demography.ages import GROUP_WIDTH, OPEN_AGE
from regiopop.model.model import AREAS, SEXES
from regiopop.study.observations import Observations
from regiopop.study.rural import classify, zone_table


@dataclass(frozen=True, eq=False)
class Register:
    """The observed populations of every year, with areas as they were classed at one launch.

    Attributes
    ----------
    totals
        People, years by regions; NaN where unknown.
    cells
        By year, people as (region, sex, five-year group); NaN where unknown.
    urban_shares
        In percent, years by regions; NaN where unknown, or where a region has one area alone.
    """

    totals: pd.DataFrame
    cells: dict[int, Floats]
    urban_shares: pd.DataFrame


def read_register(observations: Observations, launch: int) -> Register:
    """Gather the history series. Every year is kept: this is the truth, not a forecast's input."""
    totals = observations.totals().astype(float)
    shares = _urban_shares(observations, launch).reindex(columns=totals.columns)
    return Register(totals, observed_cells(observations), shares.astype(float))


def observed_cells(observations: Observations) -> dict[int, Floats]:
    """Give (region, sex, group) for each year whose ages add up to five-year groups.

    The last group is 85 and over, or the year's own open group if that starts sooner.
    """
    codes = observations.archive.territory.regions.index
    cells: dict[int, Floats] = {}
    series = observations.history_series
    for table in observations.tables("population", "region", "sex", "age", series=series):
        for year, rows in table.frame.groupby("year"):
            open_age = min(OPEN_AGE, rows.loc[np.isinf(rows["age_end"]), "age_start"].min())
            first, last = (
                (rows[name].clip(upper=open_age) // GROUP_WIDTH).astype(int)
                for name in ("age_start", "age_end")
            )
            if year in cells or (first != last).any():
                continue
            grid = pd.MultiIndex.from_product([codes, SEXES, range(last.max() + 1)])
            people = rows["value"].groupby([rows["region"], rows["sex"], first]).sum()
            cells[year] = people.reindex(grid).to_numpy().reshape(len(codes), len(SEXES), -1)
    return cells


def pool_oldest(cells: Floats, groups: int) -> Floats:
    """Cut the last axis to `groups`, adding all the older ones to the last.

    >>> pool_oldest(np.array([1.0, 2.0, 3.0]), 2)
    array([1., 5.])
    """
    return np.add.reduceat(cells, np.arange(groups), axis=-1)


def _urban_shares(observations: Observations, launch: int) -> pd.DataFrame:
    series = observations.history_series
    table = observations.table("population", "region", "area", series=series)
    if table is None:
        places = observations.table("place_population", "place", series=series)
        classes = classify(observations, launch)
        if places is None or classes is None:
            return pd.DataFrame()
        table = zone_table(places, classes)
    zones = table.frame.pivot_table("value", ["year", "region"], "area", aggfunc="sum")
    zones = zones.reindex(columns=AREAS)
    shares = (100 * zones["urban"] / (zones["rural"] + zones["urban"])).where(
        zones.gt(0).all(axis=1)
    )
    return shares.unstack()  # noqa: PD010

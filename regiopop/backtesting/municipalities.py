"""Past forecasts of municipalities, and their scores.

With `f` and `o` a municipality's forecast and observed share of its region, each launch gives:

============================== =================================================================
``municipal_median_error``     the median of ``100 |f - o| / o``
``municipal_mean_error``       its mean
``municipal_coverage``         the percent whose people lie between the 10th and 90th percentiles
``municipal_cell_error``       the sum of ``|f - o|`` over sexes and five-year groups, in percent
                               of the people, once each region's own cells are set right
``municipal_zone_cell_error``  the same, once each zone's are
============================== =================================================================

A score is the mean over launches. A municipality is left out once its boundaries have changed.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from regiopop.arrays import Floats, Mask
from regiopop.backtesting.forecasts import five_year_groups, pool_oldest
from regiopop.backtesting.scores import KEYS
from regiopop.calibration.municipal_history import read_register
from regiopop.demography.ages import GROUP_WIDTH
from regiopop.demography.balancing import ratio
from regiopop.indicators.catalogue import STATISTICS
from regiopop.model.model import SEXES
from regiopop.municipalities.outcome import MunicipalOutcome
from regiopop.municipalities.projecting import SIZES, size_classes
from regiopop.municipalities.sharing import Zoning
from regiopop.study.observations import Observations

MUNICIPAL_FILE = "forecasts_municipalities.csv"
MUNICIPAL_HEADING = "method,launch,year,code,population,p10,p90"
MUNICIPAL_MEASURES = {
    "municipal_median_error": "median error",
    "municipal_mean_error": "mean error",
    "municipal_coverage": "coverage",
    "municipal_cell_error": "cells",
    "municipal_zone_cell_error": "cells in zone",
}
_OURS, _TREND_YEARS, _OPEN_AGE = "regiopop", 10, 100


@dataclass(frozen=True, eq=False)
class _Forecast:
    method: str
    people: Floats  # (year after launch, municipality)
    low: Floats | None = None
    high: Floats | None = None


def judge_municipalities(
    observations: Observations, outcome: MunicipalOutcome
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the rows of one launch's forecasts, with two baselines', and its `error_sums`.

    The baselines share the same regional totals: at constant shares, and by the mean of that and
    of a ten-year trend, which is linear where a share grew and exponential where it fell.
    """
    launch, *years = outcome.years
    codes, count = outcome.table.index, len(outcome.table)
    region, names = outcome.table["region"].factorize()
    regions = Zoning(region, len(names))
    central, low, high = (
        outcome.population[:, :count, STATISTICS.index(name)] for name in ("central", "p10", "p90")
    )
    totals = regions.total(central[1:].T)

    tables = (
        each.table("place_population", "place")
        for each in (observations.until(launch), observations)
    )
    known, register = (read_register(table, observations.places) for table in tables if table)
    logs = known.logs(codes, launch)[-_TREND_YEARS - 1 :]
    now, before = regions.shares(central[0])[:, None], regions.shares(np.exp(logs[0]))[:, None]
    then = regions.shares(np.exp(logs[-1]))[:, None]
    spans = np.arange(1, len(years) + 1) / max(len(logs) - 1, 1)
    trend = np.where(then > before, now + (then - before) * spans, now * (then / before) ** spans)
    constant = now * totals[region]
    forecasts = [
        _Forecast(_OURS, central[1:], low[1:], high[1:]),
        _Forecast("constant-share", constant.T),
        _Forecast("share-and-trend", (constant + regions.scaled(trend, totals)).T / 2),
    ]

    observed = register.counts.reindex(index=years, columns=codes).to_numpy(float)
    is_redrawn = register.is_redrawn.reindex(index=years, columns=codes, fill_value=False)
    is_kept = ~is_redrawn.to_numpy(bool).cumsum(axis=0).astype(bool) & (observed > 0)
    observed = np.where(is_kept, observed, np.nan)
    sizes = np.array(size_classes(central[0]))
    sums = [row for each in forecasts for row in _scores(each, observed, regions, sizes)]
    sums += _cell_scores(observations, outcome, regions, is_kept)
    index = pd.MultiIndex.from_product([years, pd.Categorical(codes)], names=["year", "code"])
    rows = pd.concat(
        index.to_frame(index=False).assign(
            method=each.method,
            launch=launch,
            population=each.people.ravel(),
            p10=np.nan if each.low is None else each.low.ravel(),
            p90=np.nan if each.high is None else each.high.ravel(),
        )
        for each in forecasts
    )
    return rows[MUNICIPAL_HEADING.split(",")], pd.DataFrame(sums, columns=[*KEYS, "sum", "cases"])


def municipal_headline(scores: pd.DataFrame, horizons: set[int]) -> pd.DataFrame:
    """Lay out every method's scores over all municipalities, and ours by size."""
    rows = scores[scores["measure"].isin(MUNICIPAL_MEASURES) & scores["horizon"].isin(horizons)]
    rows = rows[(rows["size"] == "all") | (rows["method"] == _OURS)]
    order = {size: place for place, size in enumerate(("all", *SIZES))}
    rows = rows.assign(order=rows["size"].map(order))
    rows = rows.sort_values(["horizon", "order"], kind="stable")
    table = rows.set_index(["horizon", "size", "method", "measure"])["value"]
    table = table.unstack().reindex(table.index.droplevel("measure").unique())  # noqa: PD010
    return (
        table[[name for name in MUNICIPAL_MEASURES if name in table]]
        .rename(columns=MUNICIPAL_MEASURES)
        .rename_axis(columns=None)
    )


def _scores(
    forecast: _Forecast, observed: Floats, regions: Zoning, sizes: np.ndarray
) -> Iterator[tuple[object, ...]]:
    """Yield a launch's rows. Each is one case, so that pooling takes the mean over launches."""
    for step, seen in enumerate(observed):
        is_seen = np.isfinite(seen)
        own, true = (regions.shares(np.where(is_seen, p, 0)) for p in (forecast.people[step], seen))
        errors = 100 * np.abs(ratio(own, true) - 1)
        for size in ("all", *SIZES):
            chosen = is_seen & ((sizes == size) | (size == "all"))
            if not chosen.any():
                continue
            found = {
                "municipal_median_error": np.median(errors[chosen]),
                "municipal_mean_error": errors[chosen].mean(),
            }
            if forecast.low is not None and forecast.high is not None:
                low, high = forecast.low[step], forecast.high[step]
                is_inside = (low <= seen) & (seen <= high)
                if np.isfinite(low).all():
                    found["municipal_coverage"] = 100 * is_inside[chosen].mean()
            for measure, value in found.items():
                yield forecast.method, measure, step + 1, size, value, 1


def _cell_scores(
    observations: Observations, outcome: MunicipalOutcome, regions: Zoning, is_kept: Mask
) -> list[tuple[object, ...]]:
    """Score five years on, beside keeping each age group's share and each cohort's."""
    launch, table = outcome.years[0], observations.table("place_ages", "place", "sex", "age")
    year = launch + GROUP_WIDTH
    if table is None or not {launch, year} <= set(table.years) or year not in outcome.pyramid_years:
        return []
    rows = table.frame[table.frame["year"].isin([launch, year])]
    if (group := five_year_groups(rows, _OPEN_AGE)) is None:
        return []
    groups = group.max() + 1
    grid = pd.MultiIndex.from_product([[launch, year], outcome.table.index, SEXES, range(groups)])
    people = rows["value"].groupby([rows["year"], rows["place"], rows["sex"], group]).sum()
    kept = is_kept[GROUP_WIDTH - 1, :, None, None]
    start, end = people.reindex(grid, fill_value=0).to_numpy(float).reshape(2, -1, 2, groups) * kept
    cohorts = np.concatenate([start[..., :1], start[..., :-1]], axis=-1)
    cohorts[..., -1] += start[..., -1]
    own = outcome.by_age[outcome.pyramid_years.index(year)]
    cells = {
        _OURS: pool_oldest(own, groups) * kept,
        "constant-share": start,
        "cohort-share": cohorts,
    }
    zones = Zoning(outcome.zone, outcome.zone.max() + 1)
    found: list[tuple[object, ...]] = []
    for measure, known in (("municipal_cell_error", regions), ("municipal_zone_cell_error", zones)):
        for method, each in cells.items():
            gap = np.abs(known.scaled(each, known.total(end)) - end).sum()
            found.append((method, measure, GROUP_WIDTH, "all", 100 * gap / end.sum(), 1))
    return found

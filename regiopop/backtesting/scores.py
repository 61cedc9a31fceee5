"""How far forecasts fell from the register.

With `f` a forecast and `o` the observed value, each measure is a mean over launches and regions:

===================== ==========================================================================
``total_error``       ``100 |f - o| / o`` of a region's population
``share_error``       the same, of its share of the country
``cell_error``        the same, of its people of one sex and five-year group
``urban_share_error`` ``|f - o|`` of its urban share, in percentage points
``bias``              ``100 (f - o) / o`` of its population
``coverage``          100 where its population lies between the 10th and 90th percentiles, else 0
``crps``              ``100 CRPS / o``; for a method with no paths this is ``total_error``
===================== ==========================================================================

An observed value of zero has no percentage error, and is left out.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from regiopop.accuracy import THIRDS, thirds_by_size
from regiopop.arrays import Floats
from regiopop.backtesting.forecasts import Forecast, Register, pool_oldest

INTERVAL = (0.1, 0.9)
KEYS = ["method", "measure", "horizon", "size"]


def crps(paths: Floats, observed: Floats) -> Floats:
    """Give the continuous ranked probability score of paths (path, ...), in their own unit.

    ``mean |x - o| - mean |x - x'| / 2`` (Gneiting and Raftery 2007), the second mean by sorting.

    >>> float(crps(np.array([0.0, 2.0]), np.array(1.0)))
    0.5
    """
    count = len(paths)
    weights = (2 * np.arange(count) + 1 - count) / count**2
    spread = np.tensordot(weights, np.sort(paths, axis=0), axes=1)
    return np.asarray(np.abs(paths - observed).mean(axis=0) - spread)


def error_sums(forecasts: list[Forecast], register: Register) -> pd.DataFrame:
    """Sum each measure over the regions of each size: `KEYS`, ``sum`` and ``cases``."""
    rows = []
    for forecast in forecasts:
        thirds = thirds_by_size(register.totals.reindex([forecast.launch]).iloc[0]).to_numpy()
        for step, year in enumerate(forecast.years):
            for measure, errors in _errors(forecast, step, register):
                for size in ("all", *THIRDS):
                    chosen = errors if size == "all" else errors[thirds == size]
                    keys = (forecast.method, measure, year - forecast.launch, size)
                    rows.append((*keys, np.nansum(chosen), np.isfinite(chosen).sum()))
    return pd.DataFrame(rows, columns=[*KEYS, "sum", "cases"])


def pooled_scores(sums: list[pd.DataFrame]) -> pd.DataFrame:
    """Pool the launches' `error_sums` into means: `KEYS`, ``value`` and ``cases``."""
    rows = pd.concat([part for part in sums if not part.empty] or sums)
    methods = {name: place for place, name in enumerate(rows["method"].unique())}
    pooled = rows[rows["cases"] > 0].groupby(KEYS, as_index=False).sum()
    pooled["value"] = (pooled["sum"] / pooled["cases"]).astype(float).round(6)
    pooled = pooled.sort_values("method", key=lambda names: names.map(methods), kind="stable")
    return pooled[[*KEYS, "value", "cases"]].reset_index(drop=True)


def _errors(forecast: Forecast, step: int, register: Register) -> Iterator[tuple[str, Floats]]:
    """Yield each measure that can be taken in one year, as (region, ...)."""
    year, totals = forecast.years[step], forecast.totals[step]
    if year not in register.totals.index:
        return
    observed = register.totals.loc[year].to_numpy()
    observed = np.where(observed > 0, observed, np.nan)
    bias = _percent_error(totals, observed)
    # Shares are of the regions that both sides have, in case the register lacks some.
    both = np.isfinite(bias)
    if not both.any():
        return
    yield "total_error", np.abs(bias)
    yield "bias", bias
    shares = (values / values[both].sum() for values in (totals, observed))
    yield "share_error", np.abs(_percent_error(*shares))
    if forecast.paths is not None:
        low, high = np.quantile(forecast.paths[:, step], INTERVAL, axis=0)
        yield "coverage", np.where(both, 100.0 * ((low <= observed) & (observed <= high)), np.nan)
        yield "crps", 100 * crps(forecast.paths[:, step], observed) / observed
    else:
        yield "crps", np.abs(bias)
    if forecast.cells is not None and year in register.cells:
        pair = (forecast.cells[step], register.cells[year])
        groups = min(cells.shape[-1] for cells in pair)
        yield "cell_error", np.abs(_percent_error(*(pool_oldest(cells, groups) for cells in pair)))
    if forecast.urban_shares is not None and year in register.urban_shares.index:
        observed_shares = register.urban_shares.loc[year].to_numpy()
        yield "urban_share_error", np.abs(forecast.urban_shares[step] - observed_shares)


def _percent_error(forecast: Floats, observed: Floats) -> Floats:
    return 100 * (forecast / np.where(observed > 0, observed, np.nan) - 1)

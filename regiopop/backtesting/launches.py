"""A backtest's launches: choosing them, and running each on a core or on a Dask worker."""

import threading
import warnings
from collections.abc import Generator, Iterable
from functools import partial
from numbers import Integral
from typing import NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from regiopop.backtesting.forecasts import (
    Forecast,
    baseline_forecasts,
    observed_cells,
    own_forecasts,
    read_register,
)
from regiopop.backtesting.municipalities import judge_municipalities
from regiopop.backtesting.scores import INTERVAL, error_sums
from regiopop.calibration.population import launch_years
from regiopop.cluster import on_cluster
from regiopop.demography.ages import GROUP_WIDTH
from regiopop.errors import InputError, listed, several
from regiopop.model.model import SEXES
from regiopop.study.checks import lacking_regions
from regiopop.study.observations import Observations
from regiopop.study.study_file import QUANTITIES

MOST_DEFAULT_LAUNCHES = 12
# Rates are estimated from the years before a launch, and a forecast is judged five years on.
YEARS_BEFORE, YEARS_AFTER = 3, 5
#: Warnings are caught for a whole process, whose threads must therefore take turns.
_ONE_AT_A_TIME = threading.Lock()


class Launch(NamedTuple):
    """One launch's rows of a `Backtest`'s tables, its `error_sums`, and what it warned of."""

    totals: pd.DataFrame
    cells: pd.DataFrame
    municipalities: pd.DataFrame | None
    sums: pd.DataFrame
    warned: list[Warning | str]


def chosen_launches(observations: Observations, asked: int | Iterable[int] | None) -> list[int]:
    """Check the launch years that were asked for, or choose the latest that can be scored."""
    possible = list(launch_years(observations))
    if asked is not None:
        years = several(asked, "launches")
        wrong = [year for year in years if not isinstance(year, Integral) or year not in possible]
        if wrong:
            raise InputError(
                f"Cannot launch in {listed(map(repr, wrong))}: a launch needs the regions' "
                f"people by sex and age, which the study has for {listed(possible, most=40)}."
                + (lacking_regions(observations, wrong[0]) if isinstance(wrong[0], int) else "")
            )
        return sorted({int(year) for year in years})
    observed = observations.totals().index
    usable = [
        year
        for year in sorted(observed_cells(observations))
        if year in possible and observed.min() + YEARS_BEFORE <= year < observed.max()
    ]
    if not usable:
        raise InputError(
            f"A backtest needs the regions' people by sex and five-year group in a year with "
            f"{YEARS_BEFORE} observed years before it and one after. The series "
            f"{observations.history_series!r} has {listed(observed, most=40) or 'no year'}. "
            "Add more years, or choose the launch yourself."
        )
    judged = [year for year in usable if year + YEARS_AFTER <= observed.max()]
    return (judged or usable)[-MOST_DEFAULT_LAUNCHES:]


def run_launches(
    observations: Observations,
    years: list[int],
    paths: int,
    workers: int | None,
    scheduler: str | None,
    *,
    municipalities: bool,
) -> Generator[Launch, None, None]:
    """Yield each year's launch, in order."""
    from joblib import Parallel, cpu_count, delayed

    _read_tables(observations, municipalities=municipalities)
    run = partial(_launch, observations, paths=paths, municipalities=municipalities)
    if scheduler:
        yield from on_cluster(scheduler, run, zip(years))
        return
    # Unlike `cores`, this count heeds a container's quota, and each process takes much memory.
    jobs = min(workers or cpu_count(), len(years))
    with warnings.catch_warnings():
        # joblib replaces a worker whose memory has grown, and loses no work. Where warnings
        # are errors, its warning of that would kill the thread that collects the results.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        yield from Parallel(jobs, return_as="generator", max_nbytes=None)(map(delayed(run), years))


def _read_tables(observations: Observations, *, municipalities: bool) -> None:
    """Have the archive read and keep all that a launch asks of it, so that workers open no file."""
    archive = observations.archive
    _ = archive.territory, archive.places
    if municipalities:
        _ = archive.place_shapes, archive.place_groupings
    for quantity in QUANTITIES:
        if quantity != "rates":  # only a complete Model has planning rates
            for series in archive.series(quantity):
                archive.tables(quantity, series)


def _launch(observations: Observations, year: int, *, paths: int, municipalities: bool) -> Launch:
    """Forecast and score. Warnings are handed back, since a worker would not show them."""
    with _ONE_AT_A_TIME, threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            forecasts = own_forecasts(observations, year, paths, municipalities=municipalities)
        except InputError as error:
            raise InputError(f"Launch {year}: {error}") from error
        register = read_register(observations, year)
        forecasts += baseline_forecasts(register, year)
        codes, sums, places = (
            register.totals.columns,
            error_sums(forecasts, register),
            pd.DataFrame(),
        )
        if shared := next((each.municipalities for each in forecasts if each.municipalities), None):
            places, more = judge_municipalities(observations, shared)
            sums = pd.concat([sums, more]) if len(more) else sums
    return Launch(
        pd.concat(_total_rows(forecast, codes) for forecast in forecasts),
        pd.concat(_cell_rows(each, codes) for each in forecasts if each.cells is not None),
        places,
        sums,
        [each.message for each in caught],
    )


def _rows(forecast: Forecast, **labels: Iterable[object]) -> pd.DataFrame:
    levels = {"method": [forecast.method], "launch": [forecast.launch], "year": forecast.years}
    levels |= {name: list(values) for name, values in labels.items()}
    return pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)


def _total_rows(forecast: Forecast, codes: pd.Index) -> pd.DataFrame:
    nothing = np.full(forecast.totals.shape, np.nan)
    paths, shares = forecast.paths, forecast.urban_shares
    low, high = (nothing, nothing) if paths is None else np.quantile(paths, INTERVAL, axis=0)
    return _rows(forecast, region=codes).assign(
        population=forecast.totals.ravel(),
        p10=low.ravel(),
        p90=high.ravel(),
        urban_share=(nothing if shares is None else shares).ravel(),
    )


def _cell_rows(forecast: Forecast, codes: pd.Index) -> pd.DataFrame:
    cells = np.asarray(forecast.cells)
    starts = GROUP_WIDTH * np.arange(cells.shape[-1])
    rows = _rows(forecast, region=codes, sex=SEXES, age_start=starts)
    return rows.assign(population=cells.ravel())

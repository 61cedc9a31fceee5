"""`regiopop trend` for counts: growth curves, Miranda's model, and the methods for cohorts."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from regiopop.arrays import Floats
from regiopop.errors import InputError, listed
from regiopop.methods.cohort_change import grade_progression, hamilton_perry
from regiopop.methods.growth import growth_curve
from regiopop.methods.stochastic import StochasticGrowth, miranda
from regiopop.trends.result import FARTHEST_YEARS, Fit, Trajectory, check_horizon
from regiopop.trends.series import Rows, age_groups, grades, totals

# About a minute's work.
MOST_DRAWS = 1_000_000_000
# A curve that should level off, and is instead this many times the largest count, is left blank.
RUNAWAY = 3
_PARTIAL_TOTALS = ("gompertz", "logistic")


def curve_trend(rows: Rows, method: str, to: int, settings: Mapping[str, Any]) -> Fit:
    """Fit a growth curve to every region."""

    def project(_: str, observed: pd.Series) -> Trajectory:
        curve = growth_curve(method, observed.index, observed, **settings)
        years = np.arange(int(curve.parameters["origin"]), to + 1)
        values, notes = curve(years), list(curve.notes)
        if method in _PARTIAL_TOTALS and curve.asymptote is None:
            values[values > RUNAWAY * observed.max()] = np.nan
        if np.isnan(values[-1]):
            notes.append(f"The curve runs away before {to}, so it has no value then.")
        elif values[-1] == 0 < observed.iloc[-1]:
            notes.append(f"The curve reaches zero by {to}, and is held there.")
        figures = dict(curve.parameters)
        if method in {*_PARTIAL_TOTALS, "bounded-logistic"}:
            figures["asymptote"] = np.nan if curve.asymptote is None else curve.asymptote
        return Trajectory(observed, pd.DataFrame({"trend": values}, years), figures, notes)

    trajectories = _each_region(totals(rows), to, project)
    return Fit(rows.file, trajectories, rows.names, rows.notes)


def miranda_trend(rows: Rows, to: int, settings: Mapping[str, Any], above: Sequence[float]) -> Fit:
    """Simulate every region from the same seed, so that none depends on which others are there."""
    if not np.isfinite(above).all():
        raise InputError("--above must be a finite number.")
    counts = totals(rows)
    draws = len(counts) * min(to - counts.columns.max(), FARTHEST_YEARS)
    if draws * settings["paths"] > MOST_DRAWS:
        raise InputError(
            f"{settings['paths']:,} paths for each of {len(counts):,} series are too many. Ask for "
            f"--paths {MOST_DRAWS // draws} or fewer."
        )
    chances = []

    def project(region: str, observed: pd.Series) -> Trajectory:
        growth = miranda(observed.index, observed, to, **settings)
        bands = np.quantile(growth.paths, [0.1, 0.5, 0.9], axis=0)
        thresholds = np.unique(above) if above else _round_thresholds(growth)
        index = pd.MultiIndex.from_product(
            [[region], growth.years[1:], thresholds], names=["region", "year", "above"]
        )
        chances.append(pd.Series(growth.chance(thresholds).T[1:].ravel(), index, name="chance"))
        columns = dict(zip(("trend", "p10", "p50", "p90"), (growth.expected, *bands), strict=True))
        decline = float(np.mean(growth.paths[:, -1] < observed.iloc[-1]))
        figures = {"chance_of_decline": decline, **growth.parameters}
        return Trajectory(observed, pd.DataFrame(columns, growth.years), figures, growth.notes)

    trajectories = _each_region(counts, to, project)
    rows.notes.append("The bands and chances take the parameters as known, and so are too sure.")
    details = {"chances": pd.concat(chances).reset_index()} if chances else {}
    return Fit(rows.file, trajectories, rows.names, rows.notes, details)


def _each_region(
    counts: pd.DataFrame, to: int, project: Callable[[str, pd.Series], Trajectory]
) -> dict[str, Trajectory]:
    """Project each row; a region that the method cannot fit gets a note, and stops no other."""
    check_horizon(counts.columns.max(), to)
    trajectories = {}
    for region, row in counts.iterrows():
        observed = row.dropna()
        try:
            trajectories[region] = project(region, observed)
        except InputError as error:
            trajectories[region] = Trajectory(observed, notes=[str(error)])
    return trajectories


def _round_thresholds(growth: StochasticGrowth) -> Floats:
    """Choose round numbers across the range of the paths."""
    from matplotlib.ticker import MaxNLocator

    edges = [growth.paths[0, 0], *np.quantile(growth.paths[:, -1], [0.02, 0.98])]
    ticks = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(min(edges), max(edges))
    return np.asarray(ticks, dtype=np.float64)


def hamilton_perry_trend(
    rows: Rows, to: int, *, gap: int | None = None, women: bool = False, pooled: bool = True
) -> Fit:
    """Project ages from the last count and the one five, or else ten, years before it."""
    counts = age_groups(rows).rename_axis(columns="age_start")
    years = counts.index.unique("year")
    gap = gap or (10 if years.max() - 5 not in years and years.max() - 10 in years else 5)
    if women and counts.index.unique("sex").size < 2:
        raise InputError(f"{rows.file}: women=true needs a table with both sexes.")

    def project(earlier: Floats, later: Floats, steps: int) -> Floats:
        mothers = 0 if women else None
        return hamilton_perry(earlier, later, gap=gap, steps=steps, women=mothers, pooled=pooled)

    return _cohort_trend(rows, counts, "hamilton-perry", to, gap, project)


def grade_trend(rows: Rows, to: int) -> Fit:
    """Project grades from the last two school years."""

    def project(earlier: Floats, later: Floats, steps: int) -> Floats:
        return grade_progression(earlier, later, steps=steps)

    return _cohort_trend(rows, grades(rows), "grade-progression", to, 1, project)


def _cohort_trend(
    rows: Rows,
    counts: pd.DataFrame,
    method: str,
    to: int,
    gap: int,
    project: Callable[[Floats, Floats, int], Floats],
) -> Fit:
    """Project `counts`, by (region, year, sex) and group, in steps of `gap` years."""
    years, sexes = (
        counts.index.unique("year").sort_values(),
        counts.index.unique("sex").sort_values(),
    )
    if years.empty or years[-1] - gap not in years:
        raise InputError(
            f"{rows.file}: {method} needs a full count {gap} years before the last one, and the "
            f"table has full counts for {listed(years[::-1]) or 'no year'}."
        )
    launch = int(years[-1])
    check_horizon(launch, to)
    steps, rest = -((launch - to) // gap), (to - launch) % gap
    reached = [*range(launch, to, gap), to]
    if rest:
        rows.notes.append(f"{to} is interpolated between two steps of {gap} years.")
    whole = counts.sum(axis=1).unstack("sex").sum(axis=1, min_count=len(sexes)).unstack("year")
    trajectories, futures = {}, {}
    for region, row in whole.reindex(rows.frame.get("region", pd.Series([""])).unique()).iterrows():
        observed = row.dropna()
        if not {launch - gap, launch} <= set(observed.index):
            trajectories[region] = Trajectory(
                observed, notes=[f"No full count for {launch - gap} or {launch}."]
            )
            continue
        own = counts.loc[region]
        earlier, later = (own.loc[year].loc[sexes].to_numpy() for year in (launch - gap, launch))
        try:
            future = np.concatenate([later[None], project(earlier, later, steps)])
        except InputError as error:
            trajectories[region] = Trajectory(observed, notes=[str(error)])
            continue
        if rest:
            future[-1] = future[-2] + (future[-1] - future[-2]) * rest / gap
        trajectories[region] = Trajectory(
            observed, pd.DataFrame({"trend": future.sum(axis=(1, 2))}, reached)
        )
        futures[region] = future
    index = pd.MultiIndex.from_product(
        [list(futures), reached, sexes, counts.columns],
        names=["region", "year", "sex", counts.columns.name],
    )
    detail = pd.Series(np.ravel(list(futures.values())), index, name="trend").reset_index()
    name = "by_age" if method == "hamilton-perry" else "by_grade"
    return Fit(rows.file, trajectories, rows.names, rows.notes, {name: detail})

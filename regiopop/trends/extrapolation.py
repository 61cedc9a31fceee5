"""`regiopop trend` for counts: growth curves, Miranda's model, and the methods for cohorts."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from regiopop.arrays import Floats
from regiopop.errors import InputError, listed
from regiopop.methods.cohort_change import grade_progression, hamilton_perry
from regiopop.methods.growth import growth_curve, miranda
from regiopop.trends.result import FARTHEST_YEARS, Trajectories, Trajectory, check_horizon
from regiopop.trends.series import Rows, age_groups, grades, totals

# About a minute's work.
MOST_DRAWS = 1_000_000_000
# A curve that should level off, and is instead this many times the largest count, is left blank.
RUNAWAY = 3
_PARTIAL_TOTALS = ("gompertz", "logistic")
Settings = Mapping[str, Any]


def curve_trend(rows: Rows, method: str, to: int, settings: Settings) -> Trajectories:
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

    return _each_region(totals(rows), to, project)


def miranda_trend(rows: Rows, to: int, settings: Settings, above: Sequence[float]) -> Trajectories:
    """Simulate every region from the same seed, so that none depends on which others are there."""
    counts = totals(rows)
    draws = len(counts) * min(to - counts.columns.max(), FARTHEST_YEARS)
    if draws * settings["paths"] > MOST_DRAWS:
        raise InputError(
            f"{settings['paths']:,} paths for each of {len(counts):,} series are too many. Ask for "
            f"--paths {MOST_DRAWS // draws} or fewer."
        )
    rows.notes.append("The bands and chances take the parameters as known, and so are too sure.")

    def project(_: str, observed: pd.Series) -> Trajectory:
        growth = miranda(observed.index, observed, to, **settings)
        p10, p50, p90 = np.quantile(growth.paths, [0.1, 0.5, 0.9], axis=0)
        columns = {"trend": growth.expected, "p10": p10, "p50": p50, "p90": p90}
        # Unless thresholds are given, they are round numbers across the range of the paths.
        edges = [growth.paths[0, 0], *np.quantile(growth.paths[:, -1], [0.02, 0.98])]
        ticks = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(min(edges), max(edges))
        thresholds = np.unique(above or ticks)
        index = pd.MultiIndex.from_product([growth.years[1:], thresholds], names=["year", "above"])
        chances = pd.Series(growth.chance(thresholds).T[1:].ravel(), index, name="chance")
        decline = float(np.mean(growth.paths[:, -1] < observed.iloc[-1]))
        figures = {"chance_of_decline": decline, **growth.parameters}
        projected = pd.DataFrame(columns, growth.years)
        return Trajectory(observed, projected, figures, growth.notes, {"chances": chances})

    return _each_region(counts, to, project)


def _each_region(
    counts: pd.DataFrame, to: int, project: Callable[[str, pd.Series], Trajectory]
) -> Trajectories:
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


def cohort_trend(rows: Rows, method: str, to: int, settings: Settings) -> Trajectories:
    """Project ages or grades from the last count and the one a step before it.

    The step is a year for grades. For ages it is five years, or ten if the table has only those.
    """
    counts = grades(rows) if method == "grade-progression" else age_groups(rows)
    years, sexes = (counts.index.unique(name).sort_values() for name in ("year", "sex"))
    advance: Callable[..., Floats] = grade_progression
    gap, detail = 1, "by_grade"
    if method == "hamilton-perry":
        is_decennial = years.max() - 5 not in years and years.max() - 10 in years
        gap, detail = settings["gap"] or (10 if is_decennial else 5), "by_age"
        if settings["women"] and len(sexes) < 2:
            raise InputError(f"{rows.file}: women=true needs a table with both sexes.")
        women = 0 if settings["women"] else None
        advance = partial(hamilton_perry, gap=gap, women=women, pooled=settings["pooled"])
    if years.empty or years[-1] - gap not in years:
        raise InputError(
            f"{rows.file}: {method} needs a full count {gap} years before the last one, and the "
            f"table has full counts for {listed(years[::-1]) or 'no year'}."
        )
    launch = int(years[-1])
    check_horizon(launch, to)
    reached = pd.Index([*range(launch, to, gap), to], name="year")
    index = pd.MultiIndex.from_product([reached, sexes, counts.columns])
    if rest := (to - launch) % gap:
        rows.notes.append(f"{to} is interpolated between two steps of {gap} years.")

    def project(region: str, observed: pd.Series) -> Trajectory:
        if not {launch - gap, launch} <= set(observed.index):
            raise InputError(f"No full count for {launch - gap} or {launch}.")
        own = counts.loc[region]
        earlier, later = (own.loc[year].loc[sexes].to_numpy() for year in (launch - gap, launch))
        future = np.concatenate([later[None], advance(earlier, later, steps=len(reached) - 1)])
        if rest:
            future[-1] = future[-2] + (future[-1] - future[-2]) * rest / gap
        projected = pd.DataFrame({"trend": future.sum(axis=(1, 2))}, reached)
        parts = pd.Series(future.ravel(), index, name="trend")
        return Trajectory(observed, projected, details={detail: parts})

    whole = counts.sum(axis=1).unstack("sex").sum(axis=1, min_count=len(sexes)).unstack("year")
    regions = rows.frame.get("region", pd.Series([""])).unique()
    return _each_region(whole.reindex(regions), to, project)

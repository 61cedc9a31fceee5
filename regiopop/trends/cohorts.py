"""`regiopop trend` for cohorts: Hamilton-Perry by age, and grade progression."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from regiopop.arrays import Floats
from regiopop.errors import InputError, listed
from regiopop.methods.cohorts import grade_progression, hamilton_perry
from regiopop.trends.counts import age_groups, grades
from regiopop.trends.result import Course, Trend, check_horizon
from regiopop.trends.rows import Rows


def hamilton_perry_trend(
    rows: Rows, to: int, *, gap: int | None = None, women: bool = False, pooled: bool = True
) -> Trend:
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


def grade_trend(rows: Rows, to: int) -> Trend:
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
) -> Trend:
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
    courses, futures = {}, {}
    for region, row in whole.reindex(rows.frame.get("region", pd.Series([""])).unique()).iterrows():
        observed = row.dropna()
        if not {launch - gap, launch} <= set(observed.index):
            courses[region] = Course(
                observed, notes=[f"No full count for {launch - gap} or {launch}."]
            )
            continue
        own = counts.loc[region]
        earlier, later = (own.loc[year].loc[sexes].to_numpy() for year in (launch - gap, launch))
        try:
            future = np.concatenate([later[None], project(earlier, later, steps)])
        except InputError as error:
            courses[region] = Course(observed, notes=[str(error)])
            continue
        if rest:
            future[-1] = future[-2] + (future[-1] - future[-2]) * rest / gap
        courses[region] = Course(
            observed, pd.DataFrame({"trend": future.sum(axis=(1, 2))}, reached)
        )
        futures[region] = future
    index = pd.MultiIndex.from_product(
        [list(futures), reached, sexes, counts.columns],
        names=["region", "year", "sex", counts.columns.name],
    )
    detail = pd.Series(np.ravel(list(futures.values())), index, name="trend").reset_index()
    name = "trend_by_age.csv" if method == "hamilton-perry" else "trend_by_grade.csv"
    return Trend(method, rows.file, to, courses, rows.names, rows.notes, {name: detail})

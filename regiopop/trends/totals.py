"""`regiopop trend` for totals: growth curves, and Miranda's model with its table of chances."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from regiopop.arrays import Floats
from regiopop.errors import InputError
from regiopop.methods.growth import growth_curve
from regiopop.methods.stochastic import StochasticGrowth, miranda
from regiopop.trends.counts import totals
from regiopop.trends.result import CHANCES_FILE, FARTHEST_YEARS, Course, Trend, check_horizon
from regiopop.trends.rows import Rows

# About a minute's work.
MOST_DRAWS = 1_000_000_000
# A curve that should level off, and is instead this many times the largest count, is left blank.
RUNAWAY = 3
_PARTIAL_TOTALS = ("gompertz", "logistic")


def curve_trend(rows: Rows, method: str, to: int, settings: Mapping[str, Any]) -> Trend:
    """Fit a growth curve to every region."""

    def project(_: str, observed: pd.Series) -> Course:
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
        return Course(observed, pd.DataFrame({"trend": values}, years), figures, notes)

    courses = _each_region(totals(rows), to, project)
    return Trend(method, rows.file, to, courses, rows.names, rows.notes)


def miranda_trend(
    rows: Rows, to: int, settings: Mapping[str, Any], above: Sequence[float]
) -> Trend:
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

    def project(region: str, observed: pd.Series) -> Course:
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
        return Course(observed, pd.DataFrame(columns, growth.years), figures, growth.notes)

    courses = _each_region(counts, to, project)
    rows.notes.append("The bands and chances take the parameters as known, and so are too sure.")
    details = {CHANCES_FILE: pd.concat(chances).reset_index()} if chances else {}
    return Trend("miranda", rows.file, to, courses, rows.names, rows.notes, details)


def _each_region(
    counts: pd.DataFrame, to: int, project: Callable[[str, pd.Series], Course]
) -> dict[str, Course]:
    """Project each row; a region that the method cannot fit gets a note, and stops no other."""
    check_horizon(counts.columns.max(), to)
    courses = {}
    for region, row in counts.iterrows():
        observed = row.dropna()
        try:
            courses[region] = project(region, observed)
        except InputError as error:
            courses[region] = Course(observed, notes=[str(error)])
    return courses


def _round_thresholds(growth: StochasticGrowth) -> Floats:
    """Choose round numbers across the range of the paths."""
    from matplotlib.ticker import MaxNLocator

    edges = [growth.paths[0, 0], *np.quantile(growth.paths[:, -1], [0.02, 0.98])]
    ticks = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(min(edges), max(edges))
    return np.asarray(ticks, dtype=np.float64)

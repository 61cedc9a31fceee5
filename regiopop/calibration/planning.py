"""Rates behind the planning figures: workers, households, or a study's own, per person."""

from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from regiopop.arrays import Floats
from regiopop.calibration.data import TOLERANCE, CalibrationData
from regiopop.calibration.missing import known_mean
from regiopop.calibration.population import PastPopulation
from regiopop.demography import standards
from regiopop.demography.ages import AGE, Groups
from regiopop.demography.balancing import fit_margins, ratio
from regiopop.errors import check_converged
from regiopop.i18n.notes import Phrase
from regiopop.study.observations import Table

#: Rates that end with retirement, so that an open age group cannot have one rate throughout.
_WORK = ("labour_force", "employment")
#: Retirement is spread as a logistic curve of this scale: 80% of it within 4.4 years of its median.
_RETIRING_YEARS = 2.0
_BREAKDOWNS = (
    ("region", "sex", "age"), ("region", "age"), ("sex", "age"), ("age",),
    ("region", "sex"), ("region",), ("sex",), (),
)  # fmt: skip


def planning_rates(data: CalibrationData, people: PastPopulation) -> dict[str, Floats]:
    """Give each series of rates by (region, sex, age), as in its last year.

    A series' first table by age gives the pattern. Tables that are newer, or that tell regions
    apart where it does not, then give the level.
    """
    rates, grouped, levels = {}, {}, {}
    for name in data.observations.series("rates"):
        title = f"Rates of {name.replace('_', ' ')}"
        found = (data.observations.tables("rates", *by, series=name) for by in _BREAKDOWNS)
        tables = [table for table in chain(*found) if table.years[-1] >= data.years[0]]
        if not tables:
            years = f"{data.years[0]}-{data.launch - 1}"
            data.note("rates.too_old", fallback=True, title=title, years=years)
            continue
        table, *others = *_split_at_last_ages(tables[0]), *tables[1:]
        groups, remarks = _without_blanks(_last_year(data, table))
        rates[name] = groups.values
        levels[name] = sorted(
            (other for other in others if _sets_level(other, table)), key=lambda t: t.years[-1]
        )
        if "age" not in table.by and name == "households":
            rates[name] = np.broadcast_to(standards.headship_rates(), groups.values.shape)
            levels[name].insert(0, table)
            remarks.append(Phrase("remark.standard_headship", {}))
        elif "age" not in table.by:
            remarks.append(Phrase("remark.constant_rate", {}))
        elif name in _WORK and (groups.first[..., -1] < 65).all():
            grouped[name] = groups.values
            rates[name] = _retired(groups, people.by_age[table.years[-1] - data.years[0]])
            remarks.append(Phrase("remark.retirement", {"age": int(groups.first[..., -1].max())}))
        if levels[name]:
            remarks.append(Phrase("remark.level", {"year": levels[name][-1].years[-1]}))
        year = table.years[-1]
        data.note("rates.held", table, *levels[name], remarks=remarks, title=title, year=year)
    if len(grouped) == len(_WORK):
        # One curve for both, so that no age has more people in work than in the labour force.
        in_work = ratio(grouped["employment"], grouped["labour_force"])
        rates["employment"] = rates["labour_force"] * np.minimum(in_work, 1)
    for name in sorted(rates, key="employment".__eq__):
        most: Floats | float = 1 if name in (*_WORK, "households") else np.inf
        most = rates.get("labour_force", 1) if name == "employment" else most
        for table in levels[name]:
            rates[name] = _at_level_of(data, table, rates[name], people, most)
    return rates


def scaled_to(
    rates: Floats, counted: Callable[[Floats], Floats], wanted: Floats, most: Floats | float
) -> Floats:
    """Scale rates until what they have `counted` is `wanted`, with none above `most`.

    Where nothing is wanted (NaN), they stay as they are.
    """

    def scaled(rates: Floats) -> Floats:
        return np.minimum(rates * np.nan_to_num(ratio(wanted, counted(rates), 1), nan=1), most)

    what = "rates by age to their totals"
    return fit_margins(np.asarray(rates), scaled, what=what, rounds=50, tolerance=TOLERANCE)


def _split_at_last_ages(table: Table) -> list[Table]:
    """Set apart any last years that have one age group alone, such as 16 and over."""
    frame = table.frame
    if "age" not in table.by:
        return [table]
    groups = frame.groupby("year")["age_start"].nunique()
    is_later = frame["year"] > groups.index[groups > 1].max()
    return [replace(table, frame=rows) for _, rows in frame.groupby(is_later)]


def _sets_level(table: Table, pattern: Table) -> bool:
    is_finer = "region" in table.by and "region" not in pattern.by
    return not table.is_extract and (is_finer or table.years[-1] > pattern.years[-1])


def _at_level_of(
    data: CalibrationData, table: Table, rates: Floats, people: PastPopulation, most: Floats | float
) -> Floats:
    groups, lived = _last_year(data, table), people.exposure[table.years[-1] - data.years[0]]
    pooled = tuple(axis for axis, name in enumerate(("region", "sex")) if name not in table.by)

    def counted(rates: Floats) -> Floats:
        return np.asarray(groups.sums(rates * lived).sum(axis=pooled, keepdims=True))

    return scaled_to(rates, counted, groups.values * counted(np.ones(lived.shape)), most)


def _without_blanks(groups: Groups) -> tuple[Groups, list[Phrase]]:
    """Give a blank the mean of the other regions, and 0 to an age that none has: childhood."""
    is_blank = np.isnan(groups.values) & np.isfinite(groups.values).any(axis=0)
    fullest = is_blank.sum(axis=(1, 2)).argmin()
    limits = (np.where(is_blank, limit[fullest], limit) for limit in (groups.first, groups.last))
    values = np.where(is_blank, known_mean(groups.values), np.nan_to_num(groups.values))
    lacking = int(is_blank.any(axis=(1, 2)).sum())
    remarks = [Phrase("remark.blanks", {"regions": lacking})] if lacking else []
    return Groups(values, *limits), remarks


def _last_year(data: CalibrationData, table: Table) -> Groups:
    """Give (region, sex, age), repeating rates over what the table does not tell apart."""
    frame = table.frame if "age" in table.by else table.frame.assign(age_start=0, age_end=np.inf)
    by = (*(name for name in table.by if name != "age"), "age")
    groups = data.groups(Table(table.series, table.source, by, frame), np.ones(len(frame)))
    missing = tuple(axis for axis, name in enumerate(("region", "sex"), 1) if name not in by)
    shape = (len(data.years), len(data.codes), 2, len(AGE))

    def repeated(part: NDArray[Any]) -> NDArray[Any]:
        return np.broadcast_to(np.expand_dims(part, missing), shape).copy()

    every = Groups(repeated(groups.values), repeated(groups.first), repeated(groups.last))
    return every[table.years[-1] - int(data.years[0])]


def _retired(groups: Groups, people: Floats) -> Floats:
    """Replace the open group's one rate by a curve that falls with age and has the same mean."""
    rates, start = groups.values, groups.first[..., -1:]
    is_open = start <= AGE
    level = np.maximum(np.take_along_axis(rates, np.maximum(start - 1, 0), -1), rates[..., -1:])
    wanted = rates[..., -1:] * (people * is_open).sum(axis=-1, keepdims=True)
    low, high = start - 10.0, np.full(start.shape, 120.0)
    for _ in range(30):
        median = (low + high) / 2
        curve = level * expit((median - AGE - 0.5) / _RETIRING_YEARS) * is_open
        workers = (curve * people).sum(axis=-1, keepdims=True)
        low = np.where(workers < wanted, median, low)
        high = np.where(workers < wanted, high, median)
    misfit = ratio(np.abs(workers - wanted).sum(), wanted.sum())
    check_converged("the age of retirement to the open group's workers", float(misfit), TOLERANCE)
    return np.where(is_open, curve * ratio(wanted, workers), rates)

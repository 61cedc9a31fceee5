"""Rates behind the planning figures: workers, households, or a study's own, per person."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from regiopop.arrays import Floats
from regiopop.calibration.data import TOLERANCE, CalibrationData
from regiopop.calibration.missing import is_known, known_mean
from regiopop.calibration.population import PastPopulation
from regiopop.demography.ages import AGE, Groups
from regiopop.demography.balancing import ratio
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
    """Give each series of rates by (region, sex, age), as in its last year."""
    observations = data.observations
    rates, grouped = {}, {}
    for name in observations.series("rates"):
        title = f"Rates of {name.replace('_', ' ')}"
        tables = (observations.table("rates", *by, series=name) for by in _BREAKDOWNS)
        table = next(filter(None, tables), None)
        if table is None or table.years[-1] < data.years[0]:
            years = f"{data.years[0]}-{data.launch - 1}"
            data.note("rates.too_old", fallback=True, title=title, years=years)
            continue
        groups = _laid_out(data, table)
        year = int(is_known(groups.values).nonzero()[0][-1])
        values, first, last = groups.values[year], groups.first[year], groups.last[year]
        # A blank has the mean of the other regions; an age that none has, such as childhood, 0.
        is_blank = np.isnan(values) & np.isfinite(values).any(axis=0)
        fullest = is_blank.sum(axis=(1, 2)).argmin()
        first, last = (np.where(is_blank, limit[fullest], limit) for limit in (first, last))
        rates[name] = np.where(is_blank, known_mean(values), np.nan_to_num(values))
        remarks = []
        if "age" not in table.by:
            held = "household_size" if name == "households" else "rate"
            remarks.append(Phrase(f"remark.constant_{held}", {}))
        elif name in _WORK and (first[..., -1] < 65).all():
            grouped[name] = rates[name]
            rates[name] = _retired(Groups(rates[name], first, last), people.by_age[year])
            remarks.append(Phrase("remark.retirement", {"age": int(first[..., -1].max())}))
        if lacking := int(is_blank.any(axis=(1, 2)).sum()):
            remarks.append(Phrase("remark.blanks", {"regions": lacking}))
        data.note("rates.held", table, remarks=remarks, title=title, year=int(data.years[year]))
    if len(grouped) == len(_WORK):
        # One curve for both, so that no age has more people in work than in the labour force.
        in_work = ratio(grouped["employment"], grouped["labour_force"])
        rates["employment"] = rates["labour_force"] * np.minimum(in_work, 1)
    if not observations.series("rates"):
        data.note("planning_rates.none", fallback=True)
    return rates


def _laid_out(data: CalibrationData, table: Table) -> Groups:
    """Give (year, region, sex, age), repeating rates over what the table does not tell apart."""
    frame = table.frame if "age" in table.by else table.frame.assign(age_start=0, age_end=np.inf)
    by = (*(name for name in table.by if name != "age"), "age")
    groups = data.groups(Table(table.series, table.source, by, frame), np.ones(len(frame)))
    missing = tuple(axis for axis, name in enumerate(("region", "sex"), 1) if name not in by)
    shape = (len(data.years), len(data.codes), 2, len(AGE))

    def repeated(part: NDArray[Any]) -> NDArray[Any]:
        return np.broadcast_to(np.expand_dims(part, missing), shape).copy()

    return Groups(repeated(groups.values), repeated(groups.first), repeated(groups.last))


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

"""Rates behind the planning figures: workers, households, or a study's own, per person."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from regiopop.arrays import Floats
from regiopop.calibration.evidence import Evidence, is_known, known_mean
from regiopop.calibration.people import People
from regiopop.demography.ages import AGE, Groups
from regiopop.demography.balancing import ratio
from regiopop.study.observations import Table

#: Rates that end with retirement, so that an open age group cannot have one rate throughout.
_WORK = ("labour_force", "employment")
#: Retirement is spread as a logistic curve of this scale: 80% of it within 4.4 years of its median.
_RETIRING_YEARS = 2.0
_BREAKDOWNS = (
    ("region", "sex", "age"), ("region", "age"), ("sex", "age"), ("age",),
    ("region", "sex"), ("region",), ("sex",), (),
)  # fmt: skip


def planning_rates(evidence: Evidence, people: People) -> dict[str, Floats]:
    """Give each series of rates by (region, sex, age), as in its last year."""
    observations = evidence.observations
    rates, grouped = {}, {}
    for name in observations.series("rates"):
        part = f"Rates of {name.replace('_', ' ')}"
        tables = (observations.table("rates", *by, series=name) for by in _BREAKDOWNS)
        table = next(filter(None, tables), None)
        if table is None or table.years[-1] < evidence.years[0]:
            method = f"Left out: there are none for {evidence.years[0]}-{evidence.launch - 1}."
            evidence.note(part, method, fallback=True)
            continue
        groups = _laid_out(evidence, table)
        year = int(is_known(groups.values).nonzero()[0][-1])
        values, first, last = groups.values[year], groups.first[year], groups.last[year]
        # A blank has the mean of the other regions; an age that none has, such as childhood, 0.
        is_blank = np.isnan(values) & np.isfinite(values).any(axis=0)
        fullest = is_blank.sum(axis=(1, 2)).argmin()
        first, last = (np.where(is_blank, limit[fullest], limit) for limit in (first, last))
        rates[name] = np.where(is_blank, known_mean(values), np.nan_to_num(values))
        is_lacking = is_blank.any(axis=(1, 2))
        method = f"The rates of {evidence.years[year]}, held."
        if "age" not in table.by:
            held = "household size" if name == "households" else "the rate"
            method += f" They have no ages, so {held} is held constant whatever the ages become."
        elif name in _WORK and (first[..., -1] < 65).all():
            grouped[name] = rates[name]
            rates[name] = _retired(Groups(rates[name], first, last), people.by_age[year])
            method += (
                f" From age {first[..., -1].max()}, the rate of the group below is assumed to fall "
                "along a logistic curve, placed so that the open group keeps its observed rate."
            )
        if is_lacking.any():
            method += f" Blanks in {is_lacking.sum()} of the regions have the mean of the others."
        evidence.note(part, method, table)
    if len(grouped) == len(_WORK):
        # One curve for both, so that no age has more people in work than in the labour force.
        in_work = ratio(grouped["employment"], grouped["labour_force"])
        rates["employment"] = rates["labour_force"] * np.minimum(in_work, 1)
    if not observations.series("rates"):
        method = "There are no rates per person, and so no figures of workers or households."
        evidence.note("Planning rates", method, fallback=True)
    return rates


def _laid_out(evidence: Evidence, table: Table) -> Groups:
    """Give (year, region, sex, age), repeating rates over what the table does not tell apart."""
    frame = table.frame if "age" in table.by else table.frame.assign(age_start=0, age_end=np.inf)
    by = (*(name for name in table.by if name != "age"), "age")
    groups = evidence.groups(Table(table.series, table.source, by, frame), np.ones(len(frame)))
    missing = tuple(axis for axis, name in enumerate(("region", "sex"), 1) if name not in by)
    shape = (len(evidence.years), len(evidence.codes), 2, len(AGE))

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
        low, high = (
            np.where(workers < wanted, median, low),
            np.where(workers < wanted, high, median),
        )
    return np.where(is_open, curve * ratio(wanted, workers), rates)

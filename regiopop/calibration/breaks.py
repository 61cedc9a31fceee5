"""Breaks in a series of counts, as when a census corrects it: finding and linking across them.

A break is named by the first count on the new basis. Masks here mark the year of events before it.
"""

import numpy as np

from regiopop.arrays import Floats, Indices, Mask
from regiopop.calibration.data import CalibrationData
from regiopop.calibration.missing import is_known
from regiopop.demography.ages import AGE, smooth_ratio
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import aged
from regiopop.errors import InputError, listed
from regiopop.study.findings import year_spans

#: A year is a break if regions' growth scatters this many times as much as usual, and by this much.
_SCATTER_TIMES, _LEAST_SCATTER = 4, 0.003
#: Or if all their growth jumps together by this much, which is more than a wave of refugees does.
_JUMP_TIMES, _LEAST_JUMP = 8, 0.02
#: A year is set against this many of the nearest others, and needs at least three.
_NEAREST = 6


def find_breaks(data: CalibrationData, counted: Floats) -> Mask:
    """Mark the breaks that the study names, or else those in the (year, region) counts."""
    named = data.settings.breaks
    is_break = _detected(counted) if named is None else _named(data, is_known(counted), named)
    if is_break.any():
        years = listed(data.years[1:][is_break & is_known(counted)[1:]])
        data.note("breaks.found" if named is None else "breaks.named", fallback=True, years=years)
    return is_break


def _detected(counted: Floats) -> Mask:
    growth = np.diff(np.log(counted), axis=0)
    years, is_break = np.flatnonzero(is_known(growth)), np.zeros(len(growth), bool)
    if len(years) < 4:
        return is_break
    others = {year: _nearest(years[years != year], year) for year in years}
    scatter, jump = np.zeros((2, len(growth)))
    for year in years:
        near = growth[others[year]]
        known = np.isfinite(growth[year]) & np.isfinite(near).any(axis=0)
        unusual = growth[year, known] - np.nanmedian(near[:, known], axis=0)
        if unusual.size:
            jump[year] = abs(middle := np.median(unusual))
            scatter[year] = np.median(np.abs(unusual - middle))
    for year in years:
        usual_scatter, usual_jump = np.median([scatter[others[year]], jump[others[year]]], axis=1)
        is_break[year] = scatter[year] > max(_SCATTER_TIMES * usual_scatter, _LEAST_SCATTER)
        is_break[year] |= jump[year] > max(_JUMP_TIMES * usual_jump, _LEAST_JUMP)
    return is_break


def _named(data: CalibrationData, is_counted: Mask, named: tuple[int, ...]) -> Mask:
    """Mark all the years since the count before each. A launch knows nothing of later breaks."""
    counts, years = data.years[is_counted], data.years[:-1]
    is_break = np.zeros(len(years), bool)
    for year in (year for year in named if counts[0] < year <= data.launch):
        if year not in counts:
            raise InputError(
                f"calibration.breaks names {year}, which has no count. Name the first count on the "
                f"new basis, from: {year_spans(counts[1:])}."
            )
        is_break |= (counts[counts < year][-1] <= years) & (years < year)
    if is_break[years >= counts[0]].all():
        raise InputError(
            f"calibration.breaks leaves no two counts up to {data.launch} that can be compared. "
            "Add earlier or later counts, or name fewer breaks."
        )
    return is_break


def rebased(by_age: Floats, is_break: Mask, is_sound: Mask) -> Floats:
    """Bring the (year, region, sex, age) before each break to the basis of those after it.

    A cohort's revision is its count, over what the nearest `is_sound` years' change would have made
    of it. The cohort is revised by that ratio in every earlier year.
    """
    people = by_age.copy()
    changes = ratio(by_age[1:], aged(by_age[:-1], by_age[:-1, ..., 0]), 1)
    for year in np.flatnonzero(is_break):
        usual = np.median(changes[_nearest(np.flatnonzero(is_sound), year)[:3]], axis=0)
        expected = aged(by_age[year], by_age[year, ..., 0]) * usual
        revision = smooth_ratio(by_age[year + 1], expected, 2, prior=1, weight=10)
        for earlier in range(year + 1):
            people[earlier] *= revision[..., np.minimum(AGE + year + 1 - earlier, AGE[-1])]
    return people


def _nearest(years: Indices, year: int | np.integer) -> Indices:
    return years[np.argsort(np.abs(years - year), kind="stable")[:_NEAREST]]

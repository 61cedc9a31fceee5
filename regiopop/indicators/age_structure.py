"""Age structures of many paths at once. People are (path, zone, cell)."""

import numpy as np

from regiopop.arrays import Floats, Indices
from regiopop.engine.step import compiled
from regiopop.indicators.places import Places
from regiopop.model.model import AGES

ADULT = 16
#: Nearly every median age lies within this many years from `ADULT`.
_WINDOW = 64


@compiled
def five_year_groups(by_zone: Floats) -> Floats:
    """Count (zone, sex, group, path), to 100 and over."""
    paths, zones, _ = by_zone.shape
    groups = np.empty((zones, 2, AGES // 5 + 1, paths), by_zone.dtype)
    for zone, path, sex in np.ndindex(zones, paths, 2):
        for group in range(AGES // 5):
            people = by_zone.dtype.type(0)
            for age in range(5):
                people += by_zone[path, zone, sex * AGES + 5 * group + age]
            groups[zone, sex, group, path] = people
        groups[zone, sex, -1, path] = by_zone[path, zone, sex * AGES + AGES - 1]
    return groups


def median_ages(by_zone: Floats, places: Places, everyone: Floats, young: Floats) -> Floats:
    """Find the age that halves each (unit, path), with people spread evenly within a year of age.

    `everyone` and `young` (those under `ADULT`) are (unit, path) too.
    """
    medians: Floats = _in_window(by_zone, places.unit_of_zone, places.sums, everyone / 2 - young)
    is_missed = np.isnan(medians) & (everyone > 1e-20)
    for path in np.flatnonzero(is_missed.any(axis=0)):
        ages = places.total(by_zone[path, :, :AGES] + by_zone[path, :, AGES:])
        for unit in np.flatnonzero(is_missed[:, path]):
            under = np.cumsum([0, *ages[unit]])
            medians[unit, path] = np.interp(under[-1] / 2, under, np.arange(AGES + 1))
    return medians


@compiled
def _in_window(  # noqa: C901 (a call inside these loops would be slow)
    by_zone: Floats, unit_of_zone: Indices, sums: Indices, adults: Floats
) -> Floats:
    """Find the age under which each (unit, path) has so many `adults`; NaN outside the window."""
    zero = by_zone.dtype.type(0)
    units, paths = adults.shape
    medians = np.full((units, paths), np.nan, by_zone.dtype)
    ages = np.zeros((units, _WINDOW), by_zone.dtype)
    last_found = np.zeros(units, np.int32)  # the next path's lies near it
    for path in range(paths):
        for zone, unit in enumerate(unit_of_zone):
            for k in range(_WINDOW):
                ages[unit, k] = (
                    by_zone[path, zone, ADULT + k] + by_zone[path, zone, AGES + ADULT + k]
                )
        for pair in range(len(sums)):
            whole, part = sums[pair, 0], sums[pair, 1]
            so_far = by_zone.dtype.type(pair > 0 and sums[pair - 1, 0] == whole)
            for k in range(_WINDOW):
                ages[whole, k] = so_far * ages[whole, k] + ages[part, k]
        for unit in range(units):
            found, lacking = last_found[unit], adults[unit, path]
            for k in range(_WINDOW):
                lacking -= ages[unit, k] if np.int32(k) < found else zero
            while lacking <= 0 and found > 0:
                found -= 1
                lacking += ages[unit, found]
            while lacking > ages[unit, found] and found < _WINDOW - 1:
                lacking -= ages[unit, found]
                found += 1
            last_found[unit] = found
            if 0 < lacking <= ages[unit, found]:
                medians[unit, path] = ADULT + found + lacking / ages[unit, found]
    return medians

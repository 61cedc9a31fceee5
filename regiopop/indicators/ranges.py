"""Prediction intervals: quantiles over paths, and the indicators whose quantiles use them all."""

from functools import cache

import numpy as np

from regiopop.arrays import Floats, Indices
from regiopop.demography.balancing import ratio
from regiopop.indicators.catalogue import DENSITY_LIMITS, QUANTILES, STATISTICS
from regiopop.indicators.places import Places
from regiopop.model.model import Model

_LEVELS = np.array(list(QUANTILES.values()))


def quantiles(values: Floats, *, unbiased: bool = False) -> Floats:
    """Give `QUANTILES` over the last axis, which is sorted in place. NaN counts as highest.

    They are NumPy's default ones or, if `unbiased`, its ``normal_unbiased`` ones, which can be
    averaged over batches of paths without narrowing the range. A sort is several times as fast as
    `numpy.quantile` on many short rows.
    """
    values.sort(axis=-1)
    below, above, past = _positions(values.shape[-1], unbiased=unbiased)
    low, high = np.split(values.take(np.append(below, above), axis=-1), 2, axis=-1)
    found: Floats = low + (high - low) * past
    return found


@cache
def _positions(count: int, *, unbiased: bool) -> tuple[Indices, Indices, Floats]:
    position = _LEVELS * (count + 0.25) - 0.625 if unbiased else _LEVELS * (count - 1)
    position = np.clip(position, 0, count - 1)
    return np.floor(position).astype(int), np.ceil(position).astype(int), position % 1


def total_indicators(
    model: Model, places: Places, central: Floats, paths: Floats
) -> dict[str, Floats]:
    """Give those that follow from zones' totals alone, each as (year, unit, statistic).

    `central` is (year, region, area), and `paths` is (path, year, region, area).
    """
    land = places.total(model.land_km2.ravel())[:, None]
    shape = (len(central), places.units, len(STATISTICS))
    population, urban_share, decline = np.full((3, *shape), np.nan)
    sparse = {
        name: _Sparse(limit * land, shape, len(paths)) for name, limit in DENSITY_LIMITS.items()
    }
    launch = places.total(paths[:1, 0].reshape(-1, central[0].size).T.astype(float))
    has_areas = len(model.areas) > 1
    for step, totals in enumerate(central):
        # (unit, run): the central run, and then the paths.
        people = places.total(
            np.vstack([totals.ravel(), paths[:, step].reshape(-1, totals.size)]).T
        )
        for each in sparse.values():
            each.add(step, people)
        if len(paths):
            decline[step, :, 0] = 100 * (people[:, 1:] < launch).mean(axis=1)
        if has_areas:
            urban_share[step, ::3] = _statistics(
                100 * ratio(people[2::3], people[::3], np.nan), step
            )
        population[step] = _statistics(people, step)
    found = {
        "population": population,
        "change": 100 * ratio(population, population[:1], np.nan) - 100,
    }
    if len(paths):
        found["chance_of_decline"] = np.where(population[:1, :, :1] > 0, decline, np.nan)
    if has_areas:
        found["urban_share"] = urban_share
    if (land > 0).any():
        found["density"] = ratio(population, land, np.nan)
        for name, each in sparse.items():
            found |= {name: each.flags, f"{name}_since": each.first_years() + model.launch}
    return found


def _statistics(runs: Floats, step: int) -> Floats:
    """Give (unit, statistic). At launch every path is the central run."""
    bands = np.full((len(runs), len(QUANTILES)), np.nan)
    if runs.shape[1] > 1:
        bands[:] = quantiles(runs[:, 1:].astype(np.float32)) if step else runs[:, :1]
    return np.hstack([runs[:, :1], bands])


class _Sparse:
    """Flags the years in which a unit is under a number of people, and finds the first of them.

    A quantile of a flag or a year is that of one path, never a blend of two. A path that has not
    yet crossed counts as latest, so its quantiles are empty until enough paths have.
    """

    def __init__(self, limit: Floats, shape: tuple[int, int, int], paths: int) -> None:
        self._limit, self._paths = limit, paths
        self._picks = np.ceil(np.array(list(QUANTILES.values())) * paths).astype(int)
        self._has_crossed = np.zeros((len(limit), 1 + paths), bool)
        self._crossed = np.zeros(shape, bool)
        self.flags = np.full(shape, np.nan)

    def add(self, step: int, people: Floats) -> None:
        """Take in a year's (unit, run)."""
        is_under = people < self._limit
        self._has_crossed |= is_under
        self.flags[step, :, 0], self._crossed[step, :, 0] = is_under[:, 0], self._has_crossed[:, 0]
        if self._paths:
            under, crossed = (
                np.count_nonzero(each[:, 1:], axis=1, keepdims=True)
                for each in (is_under, self._has_crossed)
            )
            self.flags[step, :, 1:] = self._picks > self._paths - under
            self._crossed[step, :, 1:] = self._picks <= crossed
        self.flags[step, ~(self._limit[:, 0] > 0)] = np.nan

    def first_years(self) -> Floats:
        """Give the first year so far that was under the limit, counted from the launch."""
        return np.where(self._crossed, self._crossed.argmax(axis=0), np.nan)

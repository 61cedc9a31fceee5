"""The indicators that follow from zones' totals alone. Their quantiles use every path at once."""

from collections.abc import Iterator

import numpy as np

from regiopop.migration.arrays import Floats
from regiopop.model.model import Array, Model
from regiopop.projection.catalogue import DENSITY_LIMITS
from regiopop.projection.indicators import ratio
from regiopop.projection.outcome import QUANTILES, STATISTICS
from regiopop.projection.places import Places
from regiopop.projection.quantiles import quantiles


def total_indicators(
    model: Model, places: Places, central: Array, paths: Floats
) -> dict[str, Array]:
    """Give each as (year, unit, statistic), from (year, region, area) and (path, year, ...)."""
    years = len(central)
    land = places.total(model.land_km2.ravel())
    has_areas = len(model.areas) > 1
    population, urban_share = np.full((2, years, places.units, len(STATISTICS)), np.nan)
    decline = np.full_like(population, np.nan)
    for step in range(years):
        people = places.total(central[step].reshape(-1, 1))
        population[step, :, :1] = people
        if has_areas:
            urban_share[step, ::3, :1] = _urban_share(people)
        if len(paths):
            people = places.total(paths[:, step].reshape(len(paths), -1).T.astype(float))
            at_launch = people.copy() if step == 0 else at_launch  # noqa: F821
            decline[step, :, 0] = np.where(
                at_launch[:, 0] > 0, 100 * (people < at_launch).mean(axis=1), np.nan
            )
            if has_areas:
                urban_share[step, ::3, 1:] = quantiles(_urban_share(people))
            population[step, :, 1:] = quantiles(people) if step else population[0, :, :1]
    density = ratio(population, land[:, None])
    found = {"population": population, "change": 100 * ratio(population, population[:1]) - 100}
    if len(paths):
        found["chance_of_decline"] = decline
    if has_areas:
        found["urban_share"] = urban_share
    if not np.isnan(density).all():
        found |= {"density": density, **dict(_sparseness(model, places, central, paths))}
    return found


def _urban_share(people: Floats) -> Floats:
    return 100 * ratio(people[2::3], people[::3])


def _sparseness(
    model: Model, places: Places, central: Array, paths: Floats
) -> Iterator[tuple[str, Array]]:
    """Flag the years under each density limit, and give the first of them.

    A quantile of a flag or a year is that of one path, never a blend of two. A path that has not
    yet crossed counts as latest, so its quantiles are empty until enough paths have.
    """
    land = places.total(model.land_km2.ravel())[:, None]
    shape = (len(central), places.units, len(STATISTICS))
    picks = np.ceil(np.array(list(QUANTILES.values())) * len(paths)).astype(int)
    for name, limit in DENSITY_LIMITS.items():
        flag, since = np.full(shape, np.nan), np.full(shape, np.nan)
        first = np.full((places.units, 1 + len(paths)), np.nan, np.float32)
        for step, totals in enumerate(central):
            runs = np.concatenate(
                [totals.reshape(1, -1), paths[:, step].reshape(len(paths), totals.size)]
            )
            is_under = places.total(runs.T) < limit * land
            first[is_under & np.isnan(first)] = model.launch + step
            flag[step, :, 0], since[step, :, 0] = is_under[:, 0], first[:, 0]
            if len(paths):
                above = len(paths) - is_under[:, 1:].sum(axis=1, keepdims=True)
                flag[step, :, 1:] = picks > above
        if len(paths):
            since[:, :, 1:] = np.sort(first[:, 1:], axis=1)[:, picks - 1]
        since[since > model.launch + np.arange(len(central))[:, None, None]] = np.nan
        flag[:, ~(land[:, 0] > 0)] = np.nan
        yield name, flag
        yield f"{name}_since", since

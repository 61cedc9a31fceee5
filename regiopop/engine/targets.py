"""A place's own targets for its total fertility rate and its life expectancy.

All the place's rates are multiplied by one factor, which keeps their pattern by zone and age.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import cohort_sizes
from regiopop.demography.life_table import expectancy_by_cohort
from regiopop.engine.cohort_component import Rates
from regiopop.errors import InputError
from regiopop.scenario.changes import Target, in_straight_lines

#: The least and the most that a place's death rates are multiplied by.
_REACH = (1e-3, 1e3)


class PlaceTargets:
    """Takes the years of one run in order, since a target's line starts from the year before it."""

    def __init__(self, targets: Sequence[Target]) -> None:
        self._targets = targets
        self._before: dict[Target, float] = {}

    def met(self, year: int, population: Floats, rates: Rates) -> Rates:
        """Scale a year's fertility and mortality to the targets in force."""
        for target in self._targets:
            if year not in target.years:
                continue
            own: Floats = getattr(rates, target.what)
            pooled = _pooled(target, population, own)
            # No year precedes the launch, so its own figure stands in.
            start = self._before.setdefault(target, _summary(target, pooled))
            aim = in_straight_lines(target.values, start, target.years)[year]
            scaled = np.where(target.cells, _factor(target, pooled, aim) * own, own)
            rates = replace(rates, **{target.what: scaled})  # type: ignore[arg-type]
        for target in self._targets:
            if year == target.years.start - 1:
                pooled = _pooled(target, population, getattr(rates, target.what))
                self._before[target] = _summary(target, pooled)
        return rates


def _pooled(target: Target, population: Floats, rates: Floats) -> Floats:
    """Give the place's rates by cohort, weighted as its indicators weight them."""
    sizes = cohort_sizes(population) + 1e-12 * population.sum(axis=(2, 3), keepdims=True)
    sizes = sizes * target.cells
    return ratio((sizes * rates).sum(axis=(0, 1, 2)), sizes.sum(axis=(0, 1, 2)))


def _summary(target: Target, pooled: Floats) -> float:
    return float(pooled.sum() if target.what == "fertility" else expectancy_by_cohort(pooled))


def _factor(target: Target, pooled: Floats, aim: float) -> float:
    if target.what == "fertility":
        if aim and not pooled.any():
            raise InputError(f"{target.key}: the nation has no births to scale. Raise its TFR.")
        return float(ratio(aim, pooled.sum()))

    def excess(factor: float) -> float:
        return _summary(target, factor * pooled) - aim

    if excess(_REACH[0]) * excess(_REACH[1]) > 0:
        raise InputError(f"{target.key}: a life expectancy of {aim:.1f} is out of reach. Mend it.")
    from scipy.optimize import brentq

    return float(brentq(excess, *_REACH))

"""`regiopop.indicators.places.Places.count` again, compiled, for random paths only."""

import numpy as np

from regiopop.arrays import Floats, Indices
from regiopop.compiling import Number, vectorised
from regiopop.indicators.places import Places
from regiopop.model.model import AGES


class CompiledPlaces(Places):
    """Places that count every age several times as fast."""

    def count(self, by_zone: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Give the weighted sums by zone, and the median age by unit."""
        weighted, up_to = _add_up(by_zone, weights)
        return weighted, _median_ages(up_to, self.membership.indptr, self.membership.indices)


@vectorised
def _add_up(people: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Give ``weights @ people``, passing over zeros, and the people up to each (zone, age, run)."""
    zones, _, runs = people.shape
    weighted = np.zeros((zones, weights.shape[1], runs), people.dtype)
    up_to = np.empty((zones, AGES, runs), people.dtype)
    for zone in range(zones):
        so_far = np.zeros(runs, people.dtype)
        for age in range(AGES):
            for run in range(runs):
                so_far[run] += people[zone, age, run] + people[zone, AGES + age, run]
                up_to[zone, age, run] = so_far[run]
            for each in range(weights.shape[1]):
                female, male = weights[zone, each, age], weights[zone, each, AGES + age]
                for run in range(runs if female or male else 0):
                    weighted[zone, each, run] += (
                        female * people[zone, age, run] + male * people[zone, AGES + age, run]
                    )
    return weighted, up_to


@vectorised
def _median_ages(up_to: Floats, starts: Indices, zones: Indices) -> Floats:
    """Give the `median_age` of each (unit, run), from its zones' people `up_to` each age.

    A unit's `zones` run from its entry in `starts` to the next, as in a sparse matrix. Only the few
    ages that its medians lie between are added up.
    """
    number: Number = up_to.dtype.type
    runs = up_to.shape[2]
    medians = np.full((len(starts) - 1, runs), np.nan, up_to.dtype)
    age = 0  # The search starts where the last unit's ended.
    for unit in range(len(medians)):
        own = zones[starts[unit] : starts[unit + 1]]
        everyone, high = _at_age(up_to, own, AGES - 1), _at_age(up_to, own, age)
        while _past_half(high, everyone) < _past_half(everyone, everyone):
            age += 1
            high = _at_age(up_to, own, age)
        for each in range(age, -1, -1):
            low, years = _at_age(up_to, own, each - 1), number(each)
            for run in range(runs):
                half = everyone[run] / number(2)
                median = years + (half - low[run]) / (high[run] - low[run])
                is_here = (low[run] < half) & (half <= high[run]) & (half > number(1e-20))
                medians[unit, run] = median if is_here else medians[unit, run]
            if not _past_half(low, everyone):
                age = each
                break
            high = low
    return medians


@vectorised
def _at_age(up_to: Floats, zones: Indices, age: int) -> Floats:
    total = np.zeros(up_to.shape[2], up_to.dtype)
    if age >= 0:
        for zone in zones:
            for run in range(len(total)):
                total[run] += up_to[zone, age, run]
    return total


@vectorised
def _past_half(people: Floats, everyone: Floats) -> int:
    """Count the runs in which `people` are some, and half of `everyone` or more."""
    runs = 0
    for run in range(len(people)):
        runs += (people[run] > 0) & (people[run] + people[run] >= everyone[run])
    return runs

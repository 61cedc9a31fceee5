"""The indicators that need ages or events, for one year of a batch of paths.

Each is worked out from the place's own sums in each path. The central run is a batch of one.
"""

import numpy as np

from regiopop.migration.arrays import Floats
from regiopop.model.model import AGES, Array, Model
from regiopop.projection.cohorts import cohort_sizes, expectancy
from regiopop.projection.counts import count_weights
from regiopop.projection.places import Indices, Places
from regiopop.projection.scenario import Scenario
from regiopop.projection.schedules import as_cells, by_sex
from regiopop.projection.selecting import people_named
from regiopop.projection.step import CELLS, Rates, compiled
from regiopop.projection.year import EVENTS

PYRAMID_AGES = np.arange(0, AGES, 5)
_PADDED = 112  # ages, to whole vector registers
_LIFE_STAGES = ((0, 15), (16, 64), (65, 100))


class Gauge:
    """Measures people (path, region, area, cell). Every indicator comes as (unit, path)."""

    def __init__(self, model: Model, scenario: Scenario, places: Places) -> None:
        self.places = places
        counts = count_weights(model, scenario)
        self._counted = list(counts)
        shape = model.population[:, 0].shape
        stages = [np.broadcast_to(people_named(None, ages), shape) for ages in _LIFE_STAGES]
        by_region = as_cells(np.stack([*stages, *counts.values()], axis=1)).swapaxes(1, 2)
        self._weights = np.repeat(by_region, len(model.areas), axis=0).copy()  # (zone, cell, count)
        self._has_areas = len(model.areas) > 1

    def stocks(self, people: Floats) -> dict[str, Floats]:
        """Measure the population of 1 January."""
        places, by_zone = self.places, people.reshape(len(people), -1, CELLS)
        weighted = by_zone.swapaxes(0, 1) @ self._weights.astype(people.dtype, copy=False)
        young, working, old, *counts = self.places.total(weighted.swapaxes(1, 2)).swapaxes(0, 1)
        return {
            "share_65": ratio(100 * old, young + working + old),
            "median_age": _median_ages(by_zone, places.unit_of_zone, places.sums, places.units),
            "dependency": ratio(100 * (young + old), working),
            **dict(zip(self._counted, counts, strict=True)),
        }

    def rates(self, events: Floats, start: Floats) -> dict[str, Floats]:
        """Measure a year's events against the mean of its start, (path, region, area), and end."""
        sums = self.places.total(events.reshape(len(events), -1, len(EVENTS)).transpose(1, 2, 0))
        births, deaths, immigrants, emigrants, arrivals, departures, end, area_gain, _ = (
            sums.swapaxes(0, 1)
        )
        thousands = (self.places.total(start.reshape(len(start), -1).T) + end) / 2000
        per_thousand = ratio(np.float32(1), thousands)
        numbers = {
            "birth_rate": births,
            "death_rate": deaths,
            "natural_rate": births - deaths,
            "immigration_rate": immigrants,
            "emigration_rate": emigrants,
            "net_international_rate": immigrants - emigrants,
            "net_internal_rate": arrivals - departures,
        }
        numbers["net_internal_rate"][0] = 0  # the country's own moves cancel, but for rounding
        rates = {name: number * per_thousand for name, number in numbers.items()}
        if self._has_areas:
            rates["area_gain_rate"] = area_gain * per_thousand
            # The place's urban gain, whichever of its areas is asked for.
            rates["rural_to_urban"] = np.repeat(area_gain[2::3], 3, axis=0)
        return rates

    def pyramids(self, people: Floats) -> Floats:
        """Count (unit, sex and five-year group, path)."""
        return self.places.total(_five_year_groups(people.reshape(len(people), -1, CELLS)))

    def vital(self, population: Array, rates: Rates) -> dict[str, Array]:
        """Give the TFR and life expectancy, as (unit,), of each unit's pooled rates."""
        zones = len(self._weights)
        # A cohort with nobody in it still has rates, unless its whole zone is empty.
        sizes = cohort_sizes(population) + 1e-12 * population.sum(axis=(2, 3), keepdims=True)
        sizes = sizes.reshape(zones, -1, AGES)
        people = self.places.total(sizes)
        born = self.places.total(sizes * by_sex(rates.fertility).reshape(sizes.shape))
        dead = self.places.total(sizes * by_sex(rates.dying).reshape(sizes.shape))
        female, male = expectancy(ratio(dead, people)).T
        return {
            "tfr": ratio(born, people)[:, 0].sum(axis=-1),
            "e0": expectancy(ratio(dead.sum(axis=1), people.sum(axis=1))),
            "e0_female": female,
            "e0_male": male,
        }


def ratio(top: Floats, bottom: Floats) -> Floats:
    """Divide, giving NaN where there is nobody to divide by."""
    divisor = bottom.copy()
    divisor[bottom <= 1e-20] = np.nan
    divided: Floats = top / divisor
    return divided


@compiled
def _five_year_groups(by_zone: Floats) -> Floats:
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


@compiled
def _median_ages(by_zone: Floats, unit_of_zone: Indices, sums: Indices, units: int) -> Floats:
    """Find the age that halves each unit, with people spread evenly within a year of age."""
    zero = by_zone.dtype.type(0)
    medians = np.full((units, len(by_zone)), np.nan, by_zone.dtype)
    ages = np.zeros((units, _PADDED), by_zone.dtype)
    last_found = np.full(units, AGES // 2, np.int32)  # the next path's lies near it
    for path in range(len(by_zone)):
        for zone, unit in enumerate(unit_of_zone):
            for age in range(AGES):
                ages[unit, age] = by_zone[path, zone, age] + by_zone[path, zone, AGES + age]
        for k in range(len(sums)):
            whole, part = sums[k, 0], sums[k, 1]
            so_far = by_zone.dtype.type(k > 0 and sums[k - 1, 0] == whole)
            for age in range(_PADDED):
                ages[whole, age] = so_far * ages[whole, age] + ages[part, age]
        for unit in range(units):
            found, total, younger = last_found[unit], zero, zero
            for age in range(_PADDED):
                total += ages[unit, age]
                younger += ages[unit, age] if np.int32(age) < found else zero
            if total <= 0:
                continue
            lacking = total / 2 - younger
            while lacking <= 0 and found > 0:
                found -= 1
                lacking += ages[unit, found]
            while lacking > ages[unit, found] and found < AGES - 1:
                lacking -= ages[unit, found]
                found += 1
            last_found[unit] = found
            medians[unit, path] = found + lacking / ages[unit, found]
    return medians

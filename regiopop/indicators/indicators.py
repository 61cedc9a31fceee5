"""The indicators that need ages or events, for one year of a batch of paths.

Each is worked out from the place's own sums in each path. The central run is a batch of one.
"""

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import cohort_sizes
from regiopop.demography.life_table import expectancy_by_cohort
from regiopop.engine.schedules import as_cells, by_sex
from regiopop.engine.step import CELLS, Rates
from regiopop.engine.year import EVENTS
from regiopop.indicators.age_structure import ADULT, five_year_groups, median_ages
from regiopop.indicators.counts import count_weights
from regiopop.indicators.places import Places
from regiopop.model.model import AGES, Model
from regiopop.scenario.naming import people_named
from regiopop.scenario.scenario import Scenario

PYRAMID_AGES = np.arange(0, AGES, 5)
_LIFE_STAGES = ((0, ADULT - 1), (ADULT, 64), (65, 100))


class Gauge:
    """Measures people (path, region, area, cell). Every indicator comes as (unit, path)."""

    def __init__(self, model: Model, scenario: Scenario, places: Places) -> None:
        self.places = places
        counts = count_weights(model, scenario)
        self._counted = list(counts)
        shape = model.population[:, 0].shape
        stages = [np.broadcast_to(people_named(None, ages), shape) for ages in _LIFE_STAGES]
        by_region = as_cells(np.stack([*stages, *counts.values()], axis=1)).swapaxes(1, 2)
        weights = np.repeat(by_region, len(model.areas), axis=0).copy()  # (zone, cell, count)
        self._weights = {name: weights.astype(name) for name in ("float32", "float64")}
        self._has_areas = len(model.areas) > 1

    def stocks(self, people: Floats) -> dict[str, Floats]:
        """Measure the population of 1 January."""
        places, by_zone = self.places, people.reshape(len(people), -1, CELLS)
        weighted = by_zone.swapaxes(0, 1) @ self._weights[people.dtype.name]
        young, working, old, *counts = places.total(weighted.swapaxes(1, 2)).swapaxes(0, 1)
        everyone = young + working + old
        return {
            "share_65": ratio(100 * old, everyone, np.nan),
            "median_age": median_ages(by_zone, places, everyone, young),
            "dependency": ratio(100 * (young + old), working, np.nan),
            **dict(zip(self._counted, counts, strict=True)),
        }

    def rates(self, events: Floats, start: Floats) -> dict[str, Floats]:
        """Measure a year's events against the mean of its start, (path, region, area), and end."""
        sums = self.places.total(events.reshape(len(events), -1, len(EVENTS)).transpose(1, 2, 0))
        births, deaths, immigrants, emigrants, arrivals, departures, end, area_gain, _ = (
            sums.swapaxes(0, 1)
        )
        thousands = (self.places.total(start.reshape(len(start), -1).T) + end) / 2000
        per_thousand = ratio(1.0, thousands, np.nan)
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
        return self.places.total(five_year_groups(people.reshape(len(people), -1, CELLS)))

    def vital(self, population: Floats, rates: Rates) -> dict[str, Floats]:
        """Give the TFR and life expectancy, as (unit,), of each unit's pooled rates."""
        zones = len(self.places.unit_of_zone)
        # A cohort with nobody in it still has rates, unless its whole zone is empty.
        sizes = cohort_sizes(population) + 1e-12 * population.sum(axis=(2, 3), keepdims=True)
        sizes = sizes.reshape(zones, -1, AGES)
        people = self.places.total(sizes)
        born = self.places.total(sizes * by_sex(rates.fertility).reshape(sizes.shape))
        dead = self.places.total(sizes * by_sex(rates.dying).reshape(sizes.shape))
        female, male = expectancy_by_cohort(ratio(dead, people, np.nan)).T
        return {
            "tfr": ratio(born, people, np.nan)[:, 0].sum(axis=-1),
            "e0": expectancy_by_cohort(ratio(dead.sum(axis=1), people.sum(axis=1), np.nan)),
            "e0_female": female,
            "e0_male": male,
        }

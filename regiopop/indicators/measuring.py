"""The indicators that need ages or events, each worked out from the place's own sums in each run.

A run is a random path, or a year of the central run.
"""

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.ages import PYRAMID_AGES
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import cohort_sizes
from regiopop.demography.life_table import expectancy_by_cohort
from regiopop.indicators.per_person import rates_per_person
from regiopop.indicators.places import Places
from regiopop.model.model import AGES, Model
from regiopop.scenario.changes import people_named
from regiopop.scenario.keys import Scenario

_LIFE_STAGES = ((0, 15), (16, 64), (65, 100))


class Indicators:
    """Measures people by (region, area, sex and age, run). Every indicator comes as (unit, run)."""

    def __init__(self, model: Model, scenario: Scenario, places: Places) -> None:
        self.places = places
        shape = model.population.shape
        rates = rates_per_person(model, scenario)
        held = {name: each for name, each in rates.items() if each.ndim == len(shape)}
        self._by_year = {
            name: np.moveaxis(each.reshape(len(each), -1, 2 * AGES), 0, -1)
            for name, each in rates.items()
            if name not in held
        }
        self._held = list(held)
        stages = [np.broadcast_to(people_named(None, ages), shape) for ages in _LIFE_STAGES]
        weights = np.stack([*stages, *held.values()], axis=2)
        weights = weights.reshape(-1, weights.shape[2], 2 * AGES)  # (zone, count, sex and age)
        self._weights = {name: weights.astype(name) for name in ("float32", "float64")}
        self._has_areas = len(model.areas) > 1

    def stocks(self, people: Floats, steps: slice) -> dict[str, Floats]:
        """Measure the people of 1 January. `steps` gives each run's year, or one year for all."""
        places, by_zone = self.places, people.reshape(-1, 2 * AGES, people.shape[-1])
        weighted, medians = places.count(by_zone, self._weights[people.dtype.name])
        young, working, old, *counts = places.total(weighted).swapaxes(0, 1)
        everyone = young + working + old
        counted = dict(zip(self._held, counts, strict=True))
        for name, rates in self._by_year.items():
            counted[name] = places.total((by_zone * rates[..., steps]).sum(axis=1))
        if "households" in counted:
            counted.setdefault("household_size", ratio(everyone, counted["households"], np.nan))
        return {
            "share_65": ratio(100 * old, everyone, np.nan),
            "median_age": medians,
            "dependency": ratio(100 * (young + old), working, np.nan),
            "working_age": working,
            **counted,
        }

    @staticmethod
    def changes(start: dict[str, Floats], end: dict[str, Floats]) -> dict[str, Floats]:
        """Measure a year by the `stocks` of its start and of its end."""
        if "households" not in start or "household_change" in start:
            return {}
        return {"household_change": end["households"] - start["households"]}

    def rates(self, events: Floats, start: Floats) -> dict[str, Floats]:
        """Measure (region, area, `EVENTS`, run) against the mean of the year's start and end."""
        sums = self.places.total(events.reshape(-1, *events.shape[2:]))
        births, deaths, immigrants, emigrants, arrivals, departures, end, area_gain, _ = (
            sums.swapaxes(0, 1)
        )
        thousands = (self.places.total(start.reshape(-1, start.shape[-1])) + end) / 2000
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
        """Count (unit, sex and five-year group, run)."""
        by_age = people.reshape(-1, AGES, people.shape[-1])
        closed = by_age[:, :-1].reshape(len(by_age), -1, 5, people.shape[-1]).sum(axis=2)
        groups = np.hstack([closed, by_age[:, -1:]])
        return self.places.total(groups.reshape(-1, 2 * len(PYRAMID_AGES), people.shape[-1]))

    def vital(self, population: Floats, fertility: Floats, mortality: Floats) -> dict[str, Floats]:
        """Give the total fertility rate and life expectancy, as (unit,), of pooled rates."""
        zones = self.places.membership.shape[1]
        # A cohort with nobody in it still has rates, unless its whole zone is empty.
        sizes = cohort_sizes(population) + 1e-12 * population.sum(axis=(2, 3), keepdims=True)
        sizes = sizes.reshape(zones, -1, AGES)
        people = self.places.total(sizes)
        born = self.places.total(sizes * fertility.reshape(sizes.shape))
        dead = self.places.total(sizes * mortality.reshape(sizes.shape))
        female, male = expectancy_by_cohort(ratio(dead, people, np.nan)).T
        return {
            "tfr": ratio(born, people, np.nan)[:, 0].sum(axis=-1),
            "e0": expectancy_by_cohort(ratio(dead.sum(axis=1), people.sum(axis=1), np.nan)),
            "e0_female": female,
            "e0_male": male,
        }

"""Sharing zones' people among their municipalities, by sex and age, a year at a time.

Each municipality's cohorts age, die and have children as those of its zone do. Migrants then bring
it to its total, and every sex and age is scaled to the zone's own number. Arrays of people are
(municipality, sex, age), and those of zones (zone, sex, age).
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from regiopop.arrays import Floats, Indices
from regiopop.demography.ages import AGE, GROUP_WIDTH, PYRAMID_AGES
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import aged
from regiopop.model.municipalities import Municipalities

#: The weights of three methods in a municipality's growth. Calibration joins the last two.
COHORT_WEIGHT, REGRESSION_WEIGHT, TREND_WEIGHT = 1 / 3, 1 / 2, 1 / 6
#: The part of the outlook that is left a year later, so that no growth goes on for ever.
PERSISTENCE = 0.95
#: The part of a cohort of average mobility that is replaced each year by people like the zone's.
TURNOVER = 0.01
#: And the part whose share is set by its age, not its cohort: a university town stays young.
RENEWAL = 0.08
_MOTHERS, _INFANTS = slice(20, 45), slice(0, 5)
#: A municipality's own fertility is weighed against this many infants at its zone's.
_PRIOR_INFANTS = 30
#: Keeps every cell above zero, so that a zone's people always have somewhere to live.
_TRACE = 1e-9


class Zoning:
    """The zone that each municipality lies in."""

    def __init__(self, zone: Indices, zones: int) -> None:
        self.zone, self.zones = zone, zones

    @classmethod
    def of(cls, table: pd.DataFrame, regions: pd.Index, areas: tuple[str, ...]) -> "Zoning":
        """Find each row's ``region`` and ``area`` among the zones of a (region, area) array."""
        area = pd.Index(areas).get_indexer(table["area"])
        return cls(
            regions.get_indexer(table["region"]) * len(areas) + area, len(regions) * len(areas)
        )

    def total(self, values: Floats) -> Floats:
        """Sum (municipality, ...) to (zone, ...)."""
        sums: Floats = self._membership @ values.reshape(len(values), -1)
        return sums.reshape(self.zones, *values.shape[1:])

    def shares(self, values: Floats) -> Floats:
        """Give each municipality's part of its zone's sum."""
        return ratio(values, self.total(values)[self.zone])

    def scaled(self, values: Floats, totals: Floats) -> Floats:
        """Scale (municipality, ...) so that it sums to the `totals` of (zone, ...)."""
        sums = self.total(values)
        factors = np.divide(totals, sums, out=np.zeros_like(sums), where=sums > 0)
        return np.asarray(values * factors[self.zone])

    @cached_property
    def _membership(self) -> sparse.csr_array:
        count = len(self.zone)
        cells = np.ones(count, np.float32), (self.zone, np.arange(count))
        return sparse.csr_array(cells, shape=(self.zones, count))


def in_groups(people: Floats) -> Floats:
    """Add single ages up to five-year groups, to 100 and over."""
    return np.add.reduceat(people, PYRAMID_AGES, axis=-1)


def single_ages(groups: Floats, zoning: Zoning, zones: Floats) -> Floats:
    """Give each municipality, at each single age, its share of its zone's five-year group."""
    return zoning.scaled(groups[..., AGE // GROUP_WIDTH] + _TRACE, zones)


def own_cohorts(people: Floats, zoning: Zoning, zones: Floats, profile: Floats) -> Floats:
    """Age people a year, to the `zones` of that year, with each cohort's shares nearly unchanged.

    Births are shared by the women aged 20-44, at the municipality's own ratio of infants to them.
    """
    mothers = people[:, 0, _MOTHERS].sum(axis=-1)
    infants = people[..., _INFANTS].sum(axis=(1, 2))
    expected = zoning.scaled(mothers, zoning.total(infants))
    births = mothers * (infants + _PRIOR_INFANTS) / (expected + _PRIOR_INFANTS)
    cohorts = aged(people, births[:, None] + _TRACE) + _TRACE
    renewed = np.minimum(RENEWAL * _mobility(profile, zones), 0.5) * (AGE > 0)
    shared = zoning.scaled(cohorts, zones * (1 - renewed))
    shared += zoning.scaled(people + _TRACE, zones * renewed)
    return shared


def with_migrants(
    people: Floats, totals: Floats, zoning: Zoning, zones: Floats, profile: Floats
) -> Floats:
    """Bring each municipality near its total by moves within its zone, at the ages of moving.

    The people of each sex and age still sum to the `zones`.
    """
    mobility = _mobility(profile, zones)
    replaced = np.minimum(TURNOVER * mobility, 0.5)
    moved = people * (1 - replaced)
    moved += (zones * replaced)[zoning.zone] * zoning.shares(totals)[:, None, None]
    cells = moved.reshape(len(moved), -1)
    rate = ratio(totals - cells.sum(axis=1), cells @ mobility.ravel())
    # No cohort loses more than four fifths in a year.
    moved *= np.maximum(1 + rate[:, None, None] * mobility, 0.2)
    return zoning.scaled(moved, zones)


def share_out(municipalities: Municipalities, zoning: Zoning, zones: Floats) -> Iterator[Floats]:
    """Yield the people in each year of the `zones`' (year, zone, sex, age), from the launch on."""
    people = single_ages(municipalities.population, zoning, zones[0])
    yield people
    for step, later in enumerate(zones[1:]):
        before = people.sum(axis=(1, 2))
        people = own_cohorts(people, zoning, later, municipalities.mover_profile)
        growth = ratio(people.sum(axis=(1, 2)), before, 1) ** COHORT_WEIGHT
        growth *= np.exp(municipalities.outlook * PERSISTENCE**step)
        totals = zoning.scaled(before * growth, later.sum(axis=(1, 2)))
        people = with_migrants(people, totals, zoning, later, municipalities.mover_profile)
        yield people


def _mobility(profile: Floats, zones: Floats) -> Floats:
    """Scale (sex, age) rates of moving so that the average person's is 1."""
    people = zones.sum(axis=0)
    return ratio(profile * people.sum(), (profile * people).sum())

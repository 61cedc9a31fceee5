"""Passing through observed totals, and learning from the gap that it took.

The gap is taken to be migration abroad. Next year's expected migration then gains a part of it,
and the year after that part again, as any surprise would in the Model's time series::

    next year's further migrants = persistence * (this year's further migrants + gap)
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.engine.cohort_component import Rates
from regiopop.engine.national import NationalMigration
from regiopop.model.model import Model
from regiopop.scenario.totals import Blocks

#: Each round hands on what cohorts that ran out of people could not give.
_MOST_ROUNDS = 100


class Observed(NamedTuple):
    """The totals at the end of one year, and who makes up a gap."""

    blocks: Blocks
    migrants: Floats  # (region, area, sex, cohort); only their pattern counts

    @property
    def is_national(self) -> bool:
        """Whether the totals cover the whole country."""
        return bool(self.blocks.regions.any(axis=0).all())

    def gap(self, people: Floats) -> Floats:
        """Give what brings (..., region, area, sex, cohort) to the totals; nobody goes below 0."""
        regions, wanted = self.blocks.regions + 0.0, self.blocks.people[:, 0]
        gap = np.zeros(people.shape)
        for _ in range(_MOST_ROUNDS):
            now = people + gap
            lacking = wanted - now.sum(axis=(-3, -2, -1)) @ regions.T
            if abs(lacking).max() < 1e-3:
                break
            is_gain = (lacking > 0) @ regions > 0
            pattern = self.migrants * (is_gain[..., None, None, None] | (now > 0))
            times = ratio(lacking, pattern.sum(axis=(-3, -2, -1)) @ regions.T) @ regions
            gap = np.maximum(gap + times[..., None, None, None] * pattern, -people)
        return gap


class Learning:
    """The migrants that one run expects beyond the Model's, from the gaps that it has met.

    The nation learns only from totals that cover it, and not where a target sets its migration.
    A region learns from what its gap has beyond its share of the nation's.
    """

    def __init__(self, model: Model, nation: NationalMigration) -> None:
        self._persistence = nation.persistence, model.international.noise.persistence
        self._by_series = nation.by_group
        self.national: Floats = np.zeros(nation.group.max() + 1)  # net migrants, by series
        self._regional: Floats = np.zeros(len(model.population))

    def applied(self, rates: Rates) -> Rates:
        """Give each region its further immigrants, or take them away down to none."""
        immigrants = rates.immigrants.sum(axis=(1, 2, 3))
        scale = np.maximum(1 + ratio(self._regional, immigrants), 0)
        return replace(rates, immigrants=rates.immigrants * scale[:, None, None, None])

    def next_year(self, observed: Observed | None, gap: Floats) -> None:
        """Take in this year's gap, and let all that was learnt fade by a year."""
        by_region = gap.sum(axis=(1, 2, 3))
        if observed and observed.is_national:
            shared = observed.migrants * gap.sum() / observed.migrants.sum()
            self.national = self.national + self._by_series(shared).sum(axis=0)
            by_region = by_region - shared.sum(axis=(1, 2, 3))
        self.national = self._persistence[0] * self.national
        self._regional = self._persistence[1] * (self._regional + by_region)

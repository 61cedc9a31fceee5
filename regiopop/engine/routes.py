"""Where those who leave a region go, in the central run and in random paths.

The central run evaluates the law each year, and spreads each sex and age over destinations in full.
A path sends its own movers along the central run's routes, tilted by what the law makes of its own
populations, and keeps the central run's age pattern by destination.
"""

from dataclasses import dataclass

import numpy as np

from regiopop.arrays import Floats
from regiopop.migration.fitted import FittedLaw
from regiopop.migration.scaling import row_shares

#: The law is evaluated for a few paths at a time, which bounds its memory.
_PAIRS_AT_ONCE = 200_000
#: Added to two counts of movers before they are divided, so that none over none is 1.
_HARDLY_ANY = 1e-3


@dataclass(frozen=True, eq=False)
class Attraction:
    """One year's law."""

    law: FittedLaw
    anchored: bool
    appeal: Floats | None  # (region,)
    pull: Floats  # (region,)

    def probabilities(self, population: Floats) -> Floats:
        """Evaluate it at (..., region) populations, as (..., origin, destination)."""
        bare = self.law.probabilities(population, self.appeal, anchored=self.anchored)
        return row_shares(bare * self.pull.astype(bare.dtype))


@dataclass(frozen=True, eq=False)
class Routes:
    """One year's moves between regions in the central run."""

    attraction: Attraction
    population: Floats  # (region,)
    flows: Floats  # (origin, destination)

    def response(self, population: Floats) -> Floats:
        """Say how many times its arrivals each region would get at (path, region) populations."""
        departures = self.flows.sum(axis=1).astype(population.dtype)
        both = np.vstack([self.population.astype(population.dtype), population])
        parts = np.array_split(
            both, min(-(-both.size * len(departures) // _PAIRS_AT_ONCE), len(both))
        )
        arrivals = np.vstack([departures @ self.attraction.probabilities(part) for part in parts])
        arrivals += _HARDLY_ANY
        return np.asarray(arrivals[1:] / arrivals[0])

    def supply(self, departures: Floats) -> Floats:
        """Say how many times its arrivals each region gets from (path, region) departures."""
        arrivals = departures @ row_shares(self.flows).astype(departures.dtype)
        expected = self.flows.sum(axis=0).astype(departures.dtype)
        ratio: Floats = (arrivals + _HARDLY_ANY) / (expected + _HARDLY_ANY)
        return ratio

"""The generalized radiation law between the municipalities of a region.

With ``r_ij`` the radiation law's chance that a mover from ``i`` goes to ``j``, and ``x`` what is
known of a municipality, the yearly moves are::

    moves_ij = P_i mobility_i  r_ij a_j / (sum over k of r_ik a_k)
    mobility_i = 0.02 exp(c + alpha . x_i),   attractiveness a_j = exp(beta . x_j)

The parameters are the same for the whole country.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from regiopop.arrays import Floats, Indices
from regiopop.demography.balancing import ratio
from regiopop.errors import check_converged
from regiopop.migration.nodes import row_shares
from regiopop.migration.radiation import radiation_weights

_USUAL_MOBILITY = 0.02
#: Destinations less likely than this are dropped, which bounds the memory of a large region.
_LEAST_CHANCE = 1e-4
#: In the fit, the error in regions' urban shares counts this many times that in municipalities.
_SHARE_WEIGHT = 2.0
#: Mobility and attractiveness can stand in for each other, so each parameter is drawn toward zero.
_RIDGE = 1e-3


@dataclass(frozen=True, eq=False)
class MunicipalLaw:
    """The law between inhabited municipalities, which stand in order of region.

    Attributes
    ----------
    zone
        Twice the region's position, plus 1 if urban.
    traits
        (municipality, trait), each about zero for a usual one.
    chances
        ``r_ij``, within regions.
    """

    population: Floats
    zone: Indices
    regions: int
    traits: Floats
    chances: sparse.csr_array

    @classmethod
    def of(
        cls,
        population: Floats,
        lat: Floats,
        lon: Floats,
        zone: Indices,
        regions: int,
        traits: Floats,
    ) -> Self:
        """Run the bare law within each region."""
        from regiopop.migration.opportunities import rank_blocks

        blocks = []
        for own in np.split(np.arange(len(zone)), np.flatnonzero(np.diff(zone // 2)) + 1):
            parts = []
            for rows, ranks in rank_blocks(lat[own], lon[own]):
                weights = radiation_weights(population[own] / population[own].max(), ranks)
                weights[np.arange(len(ranks)), np.arange(len(own))[rows]] = 0
                chances = row_shares(weights)
                parts.append(sparse.csr_array(chances * (chances >= _LEAST_CHANCE)))
            blocks.append(sparse.vstack(parts))
        return cls(population, zone, regions, traits, sparse.csr_array(sparse.block_diag(blocks)))

    def net_rates(self, parameters: Floats) -> Floats:
        """Give each one's net movers a year, per resident."""
        mobility, attractiveness, reach = self._parts(parameters)
        arrivals = attractiveness * (ratio(self.population * mobility, reach) @ self.chances)
        return np.asarray(arrivals / self.population - mobility)

    def crossing_rates(self, parameters: Floats) -> Floats:
        """Give (region, area): the part of a zone that moves to its other area in a year."""
        mobility, attractiveness, reach = self._parts(parameters)
        is_urban = self.zone % 2 == 1
        to_town = ratio(self.chances @ (attractiveness * is_urban), reach)
        return self._zone_means(mobility * np.where(is_urban, 1 - to_town, to_town))

    def fit(self, net_rates: Floats) -> Floats:
        """Find ``c``, ``alpha`` and ``beta`` by least squares on observed net rates.

        A municipality counts by its population, and a region's urban share by how mixed it is.
        """
        from scipy.optimize import least_squares

        sizes = np.bincount(self.zone, self.population, 2 * self.regions).reshape(-1, 2)
        mixed = ratio(sizes.prod(axis=1), sizes.sum(axis=1) ** 2)
        by_region = _SHARE_WEIGHT * ratio(mixed, np.asarray(np.linalg.norm(mixed)))
        by_place = np.sqrt(self.population / self.population.sum())

        def errors(parameters: Floats) -> Floats:
            gaps = self.net_rates(parameters) - net_rates
            leads = np.diff(self._zone_means(gaps))[:, 0]
            return np.concatenate([by_place * gaps, by_region * leads, _RIDGE * parameters]) * 100

        start = np.zeros(1 + 2 * self.traits.shape[1])
        found = least_squares(errors, start, ftol=1e-10, max_nfev=200)
        what = "the law between municipalities to their past growth"
        check_converged(what, 0 if found.success else float(found.optimality), tolerance=1e-3)
        return np.asarray(found.x)

    def _parts(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        alpha, beta = np.split(parameters[1:], 2)
        attractiveness = np.exp(self.traits @ beta)
        reach = self.chances @ attractiveness
        mobility = _USUAL_MOBILITY * np.exp(parameters[0] + self.traits @ alpha)
        return mobility * (reach > 0), attractiveness, reach

    def _zone_means(self, values: Floats) -> Floats:
        sums, sizes = (
            np.bincount(self.zone, each, 2 * self.regions).reshape(-1, 2).astype(float)
            for each in (values * self.population, self.population)
        )
        return ratio(sums, sizes)

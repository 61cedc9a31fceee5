"""Migration abroad in the central run: the nation's figures, and immigrants who leave again."""

from dataclasses import replace

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import cohort_sizes
from regiopop.engine.cohort_component import Rates, project_year
from regiopop.engine.national import NationalMigration
from regiopop.model.model import InternationalMigration, level_in

#: The part of the immigrants who are yet to leave again that do so in a year.
_RETURN_PACE = 0.5


class Returns:
    """Return migration, which follows the mean of recent years' immigrants in each zone.

    The Model's emigration rates include the return of the immigrants that it expects. These are the
    returns of those who came beyond that number: the nation's usual ones, and those added.
    """

    def __init__(self, abroad: InternationalMigration) -> None:
        self._abroad = abroad
        self._usual = abroad.expected_immigrants[0] * abroad.immigrant_shares[0].sum(axis=(2, 3))
        self._added = np.zeros_like(self._usual)

    def of_usual(self, step: int, population: Floats, rates: Rates) -> Rates:
        """Add the returns of the nation's immigrants to the rates, `step` years after launch."""
        expected = level_in(step, self._abroad.expected_immigrants, self._abroad.persistence)
        expected = expected * rates.immigrants.sum(axis=(2, 3)) / rates.immigrants.sum()
        return self._leaving(self._usual - expected, population, rates)

    def of_added(self, population: Floats, rates: Rates) -> Rates:
        """Add the returns of those that a scenario's changes brought."""
        return self._leaving(self._added, population, rates)

    def next_year(self, usual: Floats, added: Floats) -> None:
        """Take in a year's immigrants, each by (region, area, sex, cohort)."""
        self._usual += _RETURN_PACE * (usual.sum(axis=(2, 3)) - self._usual)
        self._added += _RETURN_PACE * (added.sum(axis=(2, 3)) - self._added)

    def _leaving(self, immigrants: Floats, population: Floats, rates: Rates) -> Rates:
        emigrants = (rates.emigration * cohort_sizes(population)).sum(axis=(2, 3))
        scale = np.maximum(1 + ratio(self._abroad.return_share * immigrants, emigrants), 0)
        return replace(rates, emigration=rates.emigration * scale[..., None, None])


def with_migration_abroad(
    rates: Rates, population: Floats, nation: NationalMigration, step: int, learnt: Floats
) -> tuple[Rates, float]:
    """Scale immigrants, and if need be emigration rates, to the nation's figures for the year.

    Emigrants follow the Model's rates unless a target sets them, and immigrants make up the net.
    Some immigrants leave again within the year, so the levels are found by trial. The second
    result is the part by which the emigrants then miss.
    """
    net, sums = nation.net(step, population.sum()) + learnt, nation.by_group
    person_years = cohort_sizes(population)
    for _ in range(4):
        at_own_rates = sums(rates.emigration * person_years).sum(axis=0)
        immigrants = np.maximum(net + at_own_rates, 0)
        emigrants = immigrants - net
        if nation.immigrants is not None:
            immigrants, emigrants = nation.immigrants[[step]], at_own_rates
        if nation.emigrants is not None:
            emigrants = nation.emigrants[[step]]
        more_immigrants = ratio(immigrants, sums(rates.immigrants).sum(axis=0))
        trial = replace(
            rates,
            immigrants=rates.immigrants * more_immigrants[nation.group],
            emigration=rates.emigration * ratio(emigrants, at_own_rates)[nation.group],
        )
        accounts = project_year(population, trial)
        person_years = (accounts.start + accounts.end) / 2
    return trial, float(abs(accounts.emigrants.sum() - emigrants.sum()) / max(emigrants.sum(), 1))

"""A year's expected rates for every zone, from the Model and the nation's trajectories."""

from dataclasses import dataclass, replace

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import cohort_sizes, rates_by_cohort
from regiopop.demography.fertility import FERTILE, beta_curve
from regiopop.engine.cohort_component import Rates
from regiopop.engine.national import Nation
from regiopop.engine.targets import PlaceTargets
from regiopop.engine.urbanisation import AreaRule, AreaRules
from regiopop.migration.fitting import FittedLaw
from regiopop.migration.nodes import row_shares
from regiopop.model.model import Model, level_in
from regiopop.scenario.changes import Changes
from regiopop.scenario.keys import Scenario


@dataclass(frozen=True, eq=False)
class YearLaw:
    """One year's law of moves between regions."""

    fitted: FittedLaw
    anchored: bool
    appeal: Floats | None  # (region,): the scenario's changes
    balancing_factors: Floats  # (region,)

    def probabilities(self, population: Floats) -> Floats:
        """Evaluate it at (..., region) populations, as (..., origin, destination)."""
        own = self.fitted.probabilities(population, self.appeal, anchored=self.anchored)
        return row_shares(own * self.balancing_factors.astype(own.dtype))


class Schedules:
    """Gives the rates of each year of the central run, `step` years after launch.

    Zones' fertility and mortality converge slowly to the nation's, and are scaled at each age so
    that together they have the nation's rates. The scenario's changes come on top of that.
    """

    def __init__(self, model: Model, scenario: Scenario, nation: Nation, changes: Changes) -> None:
        self._model, self._asked, self._nation = model, scenario.migration, nation
        self._changes = changes
        self._targets = PlaceTargets(changes.targets)
        self._area_rules = None
        if model.urbanisation and scenario.urbanisation.model != "none":
            self._area_rules = AreaRules(model, model.urbanisation, scenario, self._changes)

    def law(self, step: int, population: Floats) -> YearLaw | None:
        """Give the law of moves between regions, if there are any."""
        internal, asked = self._model.migration, self._asked
        if asked.law == "none" or len(self._model.population) == 1:
            return None
        appeal = self._changes.of("appeal", self._model.launch + step)
        factors = level_in(step, internal.balancing_factors, internal.persistence)
        factors = factors * internal.law_factors.get(asked.law, 1.0)
        law = YearLaw(
            internal.laws[asked.law],
            asked.anchor,
            appeal if appeal.ndim else None,
            factors if asked.anchor else np.ones_like(factors),
        )
        if asked.anchor and internal.is_destination_weighted:
            return replace(
                law, balancing_factors=factors * self._destination_weights(law, population)
            )
        return law

    def area_rule(self, step: int, population: Floats) -> AreaRule | None:
        """Give the rule of moves between rural and urban zones, if there are any."""
        return self._area_rules.rule(step, population) if self._area_rules else None

    def rates(self, step: int, population: Floats, law: YearLaw | None) -> Rates:
        """Give the rates before the scenario's changes, with the last year's immigrants in all."""
        model, abroad, internal = self._model, self._model.international, self._model.migration
        weights = cohort_sizes(population) + 1e-9
        shares = level_in(step, abroad.immigrant_shares, abroad.persistence)
        totals = population.sum(axis=(1, 2, 3))
        growth = (totals / model.population.sum(axis=(1, 2, 3))) ** abroad.share_elasticity
        by_region = shares.sum(axis=1, keepdims=True) * growth[:, None, None, None]
        shares = by_region * self._by_area(shares, population)
        out_migration = level_in(step, internal.out_migration_rates, internal.persistence)
        return Rates(
            fertility=self._fertility(step, weights),
            mortality=self._mortality(step, weights),
            emigration=level_in(step, abroad.emigration_rates, abroad.persistence),
            out_migration=out_migration if law else np.zeros_like(out_migration),
            immigrants=max(abroad.immigrants, 1) * shares / shares.sum(),
            destinations=law.probabilities(totals) if law else np.eye(len(totals)),
            attractiveness=internal.attractiveness,
            arrival_shares=self._by_area(internal.arrival_shares, population),
            birth_shares=np.array([1 - model.fertility.male_share, model.fertility.male_share]),
        )

    def changed(self, step: int, population: Floats, rates: Rates) -> Rates:
        """Bring a year's rates to the places' own targets, and multiply them by the changes."""
        change, year = self._changes.of, self._model.launch + step
        rates = self._targets.met(year, population, rates)
        return replace(
            rates,
            fertility=rates.fertility * change("fertility", year),
            mortality=rates.mortality * change("mortality", year),
            emigration=rates.emigration * change("emigration", year),
            out_migration=rates.out_migration * change("departures", year),
            immigrants=rates.immigrants * change("immigration", year),
        )

    def _destination_weights(self, law: YearLaw, population: Floats) -> Floats:
        """Give what makes each region's arrivals follow its people at the ages of moving.

        Its departures do. Were arrivals to follow less closely, a region that ages and shrinks
        would stop losing people for that reason alone.
        """
        both = np.stack([population, self._model.population])
        profile = self._model.migration.out_migration_rates[0].mean(axis=(0, 1))
        movers = np.array([(cohort_sizes(each) * profile).sum(axis=(1, 2, 3)) for each in both])
        drawn = movers[1] @ law.probabilities(both.sum(axis=(2, 3, 4)))
        now, at_launch = ratio(movers + 1, drawn, 1)
        return np.asarray(now / at_launch)

    def _fertility(self, step: int, weights: Floats) -> Floats:
        fitted, national = self._model.fertility, self._nation.fertility
        left = fitted.persistence**step
        mean_age = national.mean_age[step] + fitted.mean_age_shift * left
        by_age = np.zeros(weights.shape)
        variance = fitted.variance * fitted.variance_ratio**left
        by_age[:, :, 0, FERTILE] = beta_curve(fitted.tfr_ratio**left, mean_age, variance)
        nation = national.rates(step, national.series.centre[step])
        return _scaled_to(rates_by_cohort(nation), rates_by_cohort(by_age), weights)

    def _mortality(self, step: int, weights: Floats) -> Floats:
        fitted, national = self._model.mortality, self._nation.mortality
        # The ratios are smooth in age, so those of ages serve for cohorts.
        pattern = np.broadcast_to(fitted.ratio[:, None] ** fitted.persistence**step, weights.shape)
        return _scaled_to(national.rates(national.series.centre[step]), pattern, weights)

    def _by_area(self, at_launch: Floats, population: Floats) -> Floats:
        """Share a region's newcomers between its areas: as at launch, times each one's growth."""
        now, then = (
            each.sum(axis=(2, 3), keepdims=True) for each in (population, self._model.population)
        )
        is_inhabited = then > 0
        shares = at_launch * (now + 1) / (then + 1) * is_inhabited
        shares = np.where(shares.sum(axis=1, keepdims=True) > 0, shares, is_inhabited + 0.0)
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def _scaled_to(national: Floats, pattern: Floats, weights: Floats) -> Floats:
    """Scale (region, area, sex, cohort) so that its weighted mean over zones is `national`."""
    mean = (pattern * weights).sum(axis=(0, 1)) / weights.sum(axis=(0, 1))
    return pattern * ratio(national, mean)

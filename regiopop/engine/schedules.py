"""A year's expected rates for every zone, from the Model and the nation's course."""

from dataclasses import replace

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import cohort_sizes, rates_by_cohort
from regiopop.demography.fertility import FERTILE, beta_curve
from regiopop.engine.areas import AreaMoves
from regiopop.engine.national import Nation
from regiopop.engine.routes import Attraction
from regiopop.engine.step import CELLS, Rates
from regiopop.engine.year import Year
from regiopop.model.model import AGES, Model, level_in
from regiopop.scenario.changes import Changes
from regiopop.scenario.scenario import Scenario


class Schedules:
    """Builds each `Year` of the central run.

    Zones' fertility and mortality keep their ratios to each other, and are scaled at each age so
    that together they have the nation's rates. The scenario's changes come on top of that.
    """

    def __init__(self, model: Model, scenario: Scenario, nation: Nation) -> None:
        self._model, self._asked, self._nation = model, scenario.migration, nation
        self._changes = Changes(model, scenario)
        self._launch_totals = model.population.sum(axis=(2, 3), keepdims=True)
        self._is_inhabited = self._launch_totals > 0
        self._correction = model.migration.law_factors.get(scenario.migration.law, 1.0)
        self._areas = None
        if model.urbanisation and scenario.urbanisation.model != "none":
            self._areas = AreaMoves(model, model.urbanisation, scenario, self._changes)

    def year(self, step: int, population: Floats) -> Year:
        """Give the year `step` years after launch, before changes to its rates.

        Immigrants are shares of 1, and emigration is at the Model's own level. Departures
        are still rates, and arrivals each area's share of its region's.
        """
        model, abroad = self._model, self._model.international
        weights = cohort_sizes(population) + 1e-9
        immigrants = level_in(step, abroad.immigrant_shares, abroad.persistence)
        immigrants = immigrants.sum(axis=1, keepdims=True) * self._by_area(immigrants, population)
        departing = level_in(step, model.migration.out_migration_rates, model.migration.persistence)
        by_zone = (
            self._fertility(step, weights),
            self._dying(step, weights),
            level_in(step, abroad.emigration_rates, abroad.persistence),
            immigrants / immigrants.sum(),
            departing,
            self._by_area(model.migration.arrival_shares, population),
        )
        male = model.fertility.male_share
        rates = Rates(*map(as_cells, by_zone), np.array([1 - male, male]))  # type: ignore[call-arg]
        return Year(rates, self._areas.rule(step, population) if self._areas else None)

    def changed(self, step: int, year: Year) -> Year:
        """Multiply a year's rates by the scenario's changes."""

        def times(rates: Floats, what: str) -> Floats:
            factor = self._changes.of(what, self._model.launch + step)
            return rates * as_cells(factor) if factor.ndim else rates

        rates = year.rates
        rates = rates._replace(
            fertility=times(rates.fertility, "fertility"),
            dying=times(rates.dying, "mortality"),
            emigrating=times(rates.emigrating, "emigration"),
            immigrants=times(rates.immigrants, "immigration"),
            departing=times(rates.departing, "departures"),
        )
        return replace(year, rates=rates)

    def _fertility(self, step: int, weights: Floats) -> Floats:
        fitted, national = self._model.fertility, self._nation.fertility
        by_age = np.zeros(weights.shape)
        by_age[:, :, 0, FERTILE] = beta_curve(
            fitted.tfr_ratio,
            national.mean_age[step] + fitted.mean_age_shift,
            fitted.variance,
        )
        nation = national.rates(step, national.series.centre[step])
        return _scaled_to(rates_by_cohort(nation), rates_by_cohort(by_age), weights)

    def _dying(self, step: int, weights: Floats) -> Floats:
        national = self._nation.mortality
        # The ratios are smooth in age, so those of ages serve for cohorts.
        pattern = np.broadcast_to(self._model.mortality.ratio[:, None], weights.shape)
        return _scaled_to(national.rates(national.series.centre[step]), pattern, weights)

    def attraction(self, step: int) -> Attraction | None:
        """Give the year's law of moves between regions, if there are any."""
        fitted, asked = self._model.migration, self._asked
        if asked.law == "none" or len(fitted.attractiveness) == 1:
            return None
        appeal = self._changes.of("appeal", self._model.launch + step)
        pull = level_in(step, fitted.balancing_factors, fitted.persistence) * self._correction
        return Attraction(
            fitted.laws[asked.law],
            asked.anchor,
            appeal if appeal.ndim else None,
            pull if asked.anchor else np.ones_like(pull),
        )

    def _by_area(self, at_launch: Floats, population: Floats) -> Floats:
        """Share a region's newcomers between its areas: as at launch, times each one's growth."""
        totals = population.sum(axis=(2, 3), keepdims=True)
        growth = (totals + 1) / (self._launch_totals + 1)
        shares = at_launch * growth * self._is_inhabited
        shares = np.where(shares.sum(axis=1, keepdims=True) > 0, shares, self._is_inhabited + 0.0)
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def as_cells(values: Floats) -> Floats:
    """Join the last two axes, sex and age, as the compiled step takes them."""
    return np.ascontiguousarray(values.reshape(*values.shape[:-2], CELLS))


def by_sex(values: Floats) -> Floats:
    """Undo `as_cells`."""
    return values.reshape(*values.shape[:-1], -1, AGES)


def _scaled_to(national: Floats, pattern: Floats, weights: Floats) -> Floats:
    """Scale (region, area, sex, cohort) so that its weighted mean over zones is `national`."""
    mean = (pattern * weights).sum(axis=(0, 1)) / weights.sum(axis=(0, 1))
    return pattern * ratio(national, mean)

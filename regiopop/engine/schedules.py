"""A year's expected rates for every zone, from the Model and the nation's course."""

from dataclasses import replace

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.demography.fertility import FERTILE, beta_curve
from regiopop.engine.areas import AreaMoves
from regiopop.engine.cohorts import by_cohort, cohort_sizes
from regiopop.engine.national import Nation
from regiopop.engine.phases import blend
from regiopop.engine.routes import Attraction
from regiopop.engine.step import CELLS, Rates
from regiopop.engine.year import Year
from regiopop.migration import destinations
from regiopop.model.model import AGES, Model
from regiopop.scenario.changes import Changes
from regiopop.scenario.scenario import Migration, Scenario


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
        self._correction = _launch_correction(model, scenario.migration.law)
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
        immigrants = blend(abroad.immigrant_shares, abroad.persistence, step)
        immigrants = immigrants.sum(axis=1, keepdims=True) * self._by_area(immigrants, population)
        departing = blend(model.migration.departure_rates, model.migration.persistence, step)
        by_zone = (
            self._fertility(step, weights),
            self._dying(step, weights),
            blend(abroad.emigration_rates, abroad.persistence, step),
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
        return _scaled_to(by_cohort(nation), by_cohort(by_age), weights)

    def _dying(self, step: int, weights: Floats) -> Floats:
        national = self._nation.mortality
        # The ratios are smooth in age, so those of ages serve for cohorts.
        pattern = np.broadcast_to(self._model.mortality.ratio[:, None], weights.shape)
        return _scaled_to(national.rates(national.series.centre[step]), pattern, weights)

    def attraction(self, step: int) -> Attraction | None:
        """Give the year's law of moves between regions, if there are any."""
        fitted, asked = self._model.migration, self._asked
        if asked.law == "none" or len(fitted.tilt) == 1:
            return None
        appeal = self._changes.of("appeal", self._model.launch + step)
        pull = blend(fitted.pull, fitted.persistence, step) * self._correction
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


def _launch_correction(model: Model, law: str) -> Floats:
    """Find the pull that gives another anchored law the default one's arrivals at launch.

    The Model's own pull brings the default law, and no other, to the regions' recent balances.
    """
    fitted, default = model.migration, Migration().law
    correction = np.ones(len(model.population))
    if law == default or not {law, default} <= set(fitted.laws):
        return correction
    population = model.population.sum(axis=(1, 2, 3))
    departing, pull = (
        blend(each, fitted.persistence, 0) for each in (fitted.departure_rates, fitted.pull)
    )
    abroad = model.international
    mid_year = cohort_sizes(model.population) + abroad.immigrants * abroad.immigrant_shares[0] / 2
    departures = as_cells((departing * mid_year).sum(axis=1))
    draw = as_cells(fitted.tilt) * pull[:, None]
    ours, theirs = (
        fitted.laws[name].probabilities(population, anchored=True) for name in (law, default)
    )
    wanted = destinations.arrivals(departures, theirs, draw).sum(axis=1)
    for _ in range(50):
        arrived = destinations.arrivals(departures, ours * correction, draw).sum(axis=1)
        correction *= ratio(wanted, arrived, 1)
    return correction


def _scaled_to(national: Floats, pattern: Floats, weights: Floats) -> Floats:
    """Scale (region, area, sex, cohort) so that its weighted mean over zones is `national`."""
    mean = (pattern * weights).sum(axis=(0, 1)) / weights.sum(axis=(0, 1))
    return pattern * ratio(national, mean)

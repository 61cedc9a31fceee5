"""The central run: every component at its expected course, in double precision."""

from dataclasses import dataclass, replace

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import cohort_sizes
from regiopop.engine.national import Nation, NationalMigration
from regiopop.engine.routes import Attraction, Routes
from regiopop.engine.schedules import Schedules, as_cells, by_sex
from regiopop.engine.step import CELLS, MOST_DEPARTING, Shocks, form_cohorts, yearly_views
from regiopop.engine.year import EVENTS, Year, advance
from regiopop.errors import InputError
from regiopop.migration import destinations
from regiopop.model.model import Model
from regiopop.scenario.control import control_totals
from regiopop.scenario.scenario import Scenario

MOST_PEOPLE = 1e12


@dataclass(frozen=True, eq=False)
class CentralRun:
    """Each year from the launch to the last. The last is run too, so that it has its rates."""

    years: list[Year]
    population: Floats  # (year + 1, region, area, sex, age)
    events: Floats  # (year, region, area, EVENTS)


def run_central(model: Model, scenario: Scenario, nation: Nation) -> CentralRun:
    """Project one year at a time, working out each year's rates from its population."""
    schedules = Schedules(model, scenario, nation)
    control = control_totals(scenario.control, model)
    tilt = as_cells(model.migration.attractiveness)
    population, years, events = [model.population], [], []
    for step in range(scenario.to - model.launch + 1):
        start = population[-1]
        movers = _Movers(start, schedules.attraction(step), tilt)
        year = _level_migration(schedules.year(step, start), start, movers, nation.migration, step)
        year = movers.added_to(schedules.changed(step, year))
        if control:
            national = as_cells(_advanced(start, year)[0]).sum(axis=(0, 1))
            year = replace(year, scale=control.scale(step, national))
        end, counted = _advanced(start, year)
        if end.sum() > MOST_PEOPLE:
            raise InputError(
                f"The scenario {scenario.name!r} passes a million million people in "
                f"{model.launch + step}. Look at its targets and its [[changes]]."
            )
        population.append(end)
        years.append(year)
        events.append(counted)
    return CentralRun(years, np.stack(population), np.stack(events))


class _Movers:
    """One year's moves between regions, by the law at that year's populations."""

    def __init__(self, start: Floats, attraction: Attraction | None, tilt: Floats) -> None:
        self._start, self._attraction, self._tilt = start, attraction, tilt
        self._population = start.sum(axis=(1, 2, 3))
        if attraction:
            self._probabilities = attraction.probabilities(self._population)

    def added_to(self, year: Year) -> Year:
        """Turn departure rates into parts of each cohort, and find where those people arrive.

        Departures are the rate times the mid-year size, ``(P + immigrants / 2) / (1 + h)``.
        """
        rates, start = year.rates, self._start
        if self._attraction is None:
            nobody = np.zeros_like(rates.arrivals)
            return replace(year, rates=rates._replace(departing=nobody, arrivals=nobody))
        growth = 1 + rates.immigrants / 2 / np.maximum(as_cells(cohort_sizes(start)), 1)
        departing = rates.departing * growth / (1 + (rates.dying + rates.emigrating) / 2)
        by_sex(departing)[..., 0] *= 2  # the newborn's P is the first half of the births
        departing = np.minimum(departing, MOST_DEPARTING)
        people, cohorts = yearly_views(as_cells(start), paths=1, years=1)
        form_cohorts(people, cohorts, rates, _no_shocks(len(start)))
        spread = (departing * cohorts[0]).sum(axis=1), self._probabilities, self._tilt
        arrivals = rates.arrivals * destinations.arrivals(*spread)[:, None]
        return replace(
            year,
            rates=rates._replace(departing=departing, arrivals=arrivals),
            routes=Routes(self._attraction, self._population, destinations.flows(*spread)),
        )


def _level_migration(
    year: Year, start: Floats, movers: _Movers, nation: NationalMigration, step: int
) -> Year:
    """Set the year's immigrants, and if need be its emigration rates, to meet the nation's course.

    Emigrants follow the Model's rates unless a target sets them, and immigrants make up the net.
    Some immigrants leave again within the year, so the levels are found by trial.
    """
    shares, rates = by_sex(year.rates.immigrants), by_sex(year.rates.emigrating)
    net, share_of_group = nation.net(step, start.sum()), nation.by_group(shares).sum(axis=0)
    exposure = cohort_sizes(start)
    for _ in range(4):
        at_own_rates = nation.by_group(rates * exposure).sum(axis=0)
        immigrants = np.maximum(net + at_own_rates, 0)
        emigrants = immigrants - net
        if nation.immigrants is not None:
            immigrants, emigrants = nation.immigrants[[step]], at_own_rates
        if nation.emigrants is not None:
            emigrants = nation.emigrants[[step]]
        levelled = year.rates._replace(
            immigrants=as_cells(shares * ratio(immigrants, share_of_group)[nation.group]),
            emigrating=as_cells(rates * ratio(emigrants, at_own_rates)[nation.group]),
        )
        year = replace(year, rates=levelled)
        exposure = _exposure(start, movers.added_to(year))
    return year


def _exposure(start: Floats, year: Year) -> Floats:
    """Run a year, and give the mean of each cohort's start and end."""
    end, events = _advanced(start, replace(year, area_rule=None))
    sizes = cohort_sizes(start)
    sizes[..., 0] = events[..., [EVENTS.index("births")]] * year.rates.birth_shares
    return (sizes + end) / 2


def _advanced(start: Floats, year: Year) -> tuple[Floats, Floats]:
    people, after = yearly_views(as_cells(start), paths=1, years=1)
    events = advance(people, after, year, _no_shocks(len(start)), np.zeros((1, len(start))))
    return by_sex(after[0]), events[0]


def _no_shocks(regions: int) -> Shocks:
    return Shocks(*np.ones((5, 1, CELLS)), *np.ones((5, 1, regions)))

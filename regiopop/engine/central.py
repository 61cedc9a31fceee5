"""The central run: every component on its expected trajectory, in double precision."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import cohort_sizes
from regiopop.engine.additions import Additions
from regiopop.engine.cohort_component import Rates, area_moves, project_year
from regiopop.engine.national import Nation, NationalMigration
from regiopop.engine.schedules import Schedules, YearLaw
from regiopop.engine.updating import Learning, Observed
from regiopop.engine.urbanisation import AreaRule
from regiopop.errors import InputError, check_converged
from regiopop.indicators.catalogue import EVENTS
from regiopop.indicators.measuring import PYRAMID_AGES
from regiopop.model.model import Model, level_in
from regiopop.scenario.changes import FLOWS, Changes
from regiopop.scenario.control import control_totals
from regiopop.scenario.keys import Scenario
from regiopop.scenario.update import observed_blocks

MOST_PEOPLE = 1e12
#: The part of the immigrants who are yet to leave again that do so in a year.
_RETURN_PACE = 0.5


@dataclass(frozen=True, eq=False)
class Year:
    """One year of the central run: what it was projected with, and what happened."""

    population: Floats  # (region, area, sex, age), on 1 January
    rates: Rates
    law: YearLaw | None
    area_rule: AreaRule | None
    control: Floats | None  # (region, 1, sex, age): what scales people to a control projection
    observed: Observed | None  # an update's totals for the end of the year
    added_immigrants: Floats  # (region, area, sex, cohort): the part of the rates' that is certain
    migrants: dict[str, Floats]  # (region, area, sex, cohort), for each of `FLOWS`
    flows: Floats  # (origin, destination)
    events: Floats  # (region, area, EVENTS)
    by_age: dict[str, Floats]  # (region, area, sex, five-year group of cohorts); births by mother
    end: Floats  # like `population`, a year later


def run_central(model: Model, scenario: Scenario, nation: Nation) -> list[Year]:
    """Project each year from the launch to the last, which is run too so that it has its rates."""
    changes = Changes(model, scenario)
    without: dict[str, dict[int, Floats]] = {}
    years = _run(model, scenario, nation, changes, Additions((), without))
    # People are added to one flow at a time, each measured against the run before.
    for what in FLOWS:
        if any(addition.what == what for addition in changes.additions):
            without[what] = dict(enumerate((year.migrants[what] for year in years), model.launch))
            additions = Additions(changes.additions, without)
            years = _run(model, scenario, nation, changes, additions)
    for shortfall in additions.shortfalls() if without else ():
        warnings.warn(shortfall, stacklevel=1)
    return years


def _run(
    model: Model, scenario: Scenario, nation: Nation, changes: Changes, additions: Additions
) -> list[Year]:
    schedules = Schedules(model, scenario, nation, changes)
    control = control_totals(scenario.control, model)
    update, learning = observed_blocks(scenario.update, model), Learning(model, nation.migration)
    population, years, misfits = model.population, [], []
    abroad = model.international
    # The mean of recent years' immigrants by zone: the nation's, and those of a scenario's changes.
    recent = abroad.expected_immigrants[0] * abroad.immigrant_shares[0].sum(axis=(2, 3))
    added = np.zeros_like(recent)
    for step in range(scenario.to - model.launch + 1):
        law, rule = schedules.law(step, population), schedules.area_rule(step, population)
        rates = real = schedules.rates(step, population, law)
        expected = level_in(step, abroad.expected_immigrants, abroad.persistence)
        expected = expected * rates.immigrants.sum(axis=(2, 3)) / rates.immigrants.sum()
        rates = _with_returns(rates, population, abroad.return_share * (recent - expected))
        usual, misfit = _with_migration_abroad(
            rates, population, nation.migration, step, learning.national
        )
        usual = learning.applied(usual)
        # The immigrants of a scenario's changes, and their returns, come on top of the net.
        rates = schedules.changed(
            step, population, _with_returns(usual, population, abroad.return_share * added)
        )
        multiplied = rates.immigrants - usual.immigrants
        rates, brought = additions.made(model.launch + step, population, rates, real)
        recent += _RETURN_PACE * (usual.immigrants.sum(axis=(2, 3)) - recent)
        added += _RETURN_PACE * ((multiplied + brought).sum(axis=(2, 3)) - added)

        accounts = project_year(population, rates)
        end, immigrants, emigrants = accounts.end, accounts.immigrants, accounts.emigrants

        movers = np.zeros_like(end)
        if rule:
            totals = end.sum(axis=(2, 3))
            probabilities = rule.probabilities * rule.response(totals)[..., None, None]
            movers = area_moves(end, probabilities, rule.net_movers(totals), rule.profile)
        area_gain = movers[:, ::-1] - movers
        end = np.maximum(end + area_gain, 0)

        scale = control.scale(step, end) if control else None
        gap = np.zeros_like(end) if scale is None else end * (scale - 1)
        observed = Observed(update[step], real.immigrants) if step < len(update) else None
        surprise = observed.gap(end + gap) if observed else np.zeros_like(end)
        learning.next_year(observed, surprise)
        # The people of a control or an update must come from somewhere: they count as migrants.
        gap += surprise
        immigrants, emigrants = immigrants + np.maximum(gap, 0), emigrants + np.maximum(-gap, 0)
        end = np.maximum(end + gap, 0)

        if end.sum() > MOST_PEOPLE:
            raise InputError(
                f"The scenario {scenario.name!r} passes a million million people in "
                f"{model.launch + step}. Look at its targets and its [[changes]]."
            )
        counts = {
            "births": accounts.start[..., :1],
            "deaths": accounts.deaths,
            "immigrants": immigrants,
            "emigrants": emigrants,
            "arrivals": accounts.arrivals,
            "departures": accounts.departures,
            "end": end,
            "area_gain": area_gain,
            "area_departures": movers,
        }
        events = np.stack([counts[name].sum(axis=(2, 3)) for name in EVENTS], axis=-1)
        counts["births"] = rates.fertility * (accounts.start + accounts.end) / 2
        by_age = {name: np.add.reduceat(each, PYRAMID_AGES, -1) for name, each in counts.items()}
        migrants = accounts.immigrants, accounts.emigrants, accounts.arrivals, accounts.departures
        moves = np.maximum(brought, 0), dict(zip(FLOWS, migrants, strict=True)), accounts.flows
        years.append(
            Year(population, rates, law, rule, scale, observed, *moves, events, by_age, end)
        )
        misfits.append(misfit)
        population = end
    what = f"emigration in {model.launch + int(np.argmax(misfits))} to the scenario's figure"
    check_converged(what, max(misfits), tolerance=1e-3)
    return years


def _with_returns(rates: Rates, population: Floats, returning: Floats) -> Rates:
    """Scale emigration rates so that (region, area) more people leave, or fewer if negative.

    The Model's rates include the return of the immigrants that it expects. These are the returns of
    those who came beyond that number in recent years.
    """
    emigrants = (rates.emigration * cohort_sizes(population)).sum(axis=(2, 3))
    scale = np.maximum(1 + ratio(returning, emigrants), 0)
    return replace(rates, emigration=rates.emigration * scale[..., None, None])


def _with_migration_abroad(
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

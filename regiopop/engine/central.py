"""The central run: every component on its expected trajectory, in double precision."""

import warnings
from dataclasses import dataclass

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.ages import PYRAMID_AGES
from regiopop.engine.additions import Additions
from regiopop.engine.cohort_component import Rates, area_moves, project_year
from regiopop.engine.international import Returns, with_migration_abroad
from regiopop.engine.national import Nation
from regiopop.engine.schedules import Schedules, YearLaw
from regiopop.engine.updating import Learning, Observed
from regiopop.engine.urbanisation import AreaRule
from regiopop.errors import InputError, check_converged
from regiopop.indicators.catalogue import EVENTS
from regiopop.model.model import Model
from regiopop.scenario.changes import FLOWS, Changes
from regiopop.scenario.control import control_totals
from regiopop.scenario.keys import Scenario
from regiopop.scenario.update import observed_blocks

MOST_PEOPLE = 1e12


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
    population, years, misfits, returns = model.population, [], [], Returns(model.international)
    for step in range(scenario.to - model.launch + 1):
        law, rule = schedules.law(step, population), schedules.area_rule(step, population)
        real = schedules.rates(step, population, law)
        usual, misfit = with_migration_abroad(
            returns.of_usual(step, population, real), population, nation.migration, step,
            learning.national,
        )  # fmt: skip
        usual = learning.applied(usual)
        # The immigrants of a scenario's changes, and their returns, come on top of the net.
        rates = schedules.changed(step, population, returns.of_added(population, usual))
        multiplied = rates.immigrants - usual.immigrants
        rates, brought = additions.made(model.launch + step, population, rates, real)
        returns.next_year(usual.immigrants, multiplied + brought)

        accounts = project_year(population, rates)
        movers = _area_movers(accounts.end, rule)
        area_gain = movers[:, ::-1] - movers
        end = np.maximum(accounts.end + area_gain, 0)

        scale = control.scale(step, end) if control else None
        observed = Observed(update[step], real.immigrants) if step < len(update) else None
        gap = _gap(end, scale, observed, learning)
        end = np.maximum(end + gap, 0)
        if end.sum() > MOST_PEOPLE:
            raise InputError(
                f"The scenario {scenario.name!r} passes a million million people in "
                f"{model.launch + step}. Look at its targets and its [[changes]]."
            )

        counts = {
            "births": accounts.start[..., :1],
            "deaths": accounts.deaths,
            # The people of a control or an update come from somewhere: they count as migrants.
            "immigrants": accounts.immigrants + np.maximum(gap, 0),
            "emigrants": accounts.emigrants + np.maximum(-gap, 0),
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


def _area_movers(people: Floats, rule: AreaRule | None) -> Floats:
    if rule is None:
        return np.zeros_like(people)
    totals = people.sum(axis=(2, 3))
    probabilities = rule.probabilities * rule.response(totals)[..., None, None]
    return area_moves(people, probabilities, rule.net_movers(totals), rule.profile)


def _gap(
    people: Floats, scale: Floats | None, observed: Observed | None, learning: Learning
) -> Floats:
    """Give what brings the year's end to a control and then to an update, and learn from that."""
    gap = np.zeros_like(people) if scale is None else people * (scale - 1)
    surprise = observed.gap(people + gap) if observed else np.zeros_like(people)
    learning.next_year(observed, surprise)
    return gap + surprise

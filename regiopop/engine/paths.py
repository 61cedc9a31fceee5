"""One batch of random paths, run a year at a time and reduced as it goes.

A path multiplies the central run's rates by its shocks. It sends its own movers along the central
run's flows, corrected by what the law makes of its own populations, and keeps the central run's
age pattern of arrivals.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from regiopop.arrays import Floats, Indices
from regiopop.demography.balancing import ratio
from regiopop.engine import kernel
from regiopop.engine.central import Year
from regiopop.engine.cohort_component import out_migration_probabilities, starting_cohorts
from regiopop.engine.counting import CompiledPlaces
from regiopop.engine.kernel import CellRates, Shocks, as_cells
from regiopop.engine.law_response import HARDLY_ANY, law_response
from regiopop.engine.national import Nation
from regiopop.engine.schedules import YearLaw
from regiopop.engine.shocks import (
    Expected,
    RegionalNoise,
    Sample,
    Sampler,
    expected_in,
    regional_noises,
)
from regiopop.engine.updating import Observed
from regiopop.engine.urbanisation import AreaRule
from regiopop.indicators.catalogue import EVENTS
from regiopop.indicators.measuring import Indicators
from regiopop.indicators.ranges import quantiles
from regiopop.migration.nodes import row_shares
from regiopop.model.model import AGES, Model

#: A path drifts from the central run slowly, so the law's response to that drift is worked out
#: only this often. Every year would add a seventh to the time, and next to nothing to the result.
_LAW_YEARS = 4


@dataclass(frozen=True, eq=False)
class PathYear:
    """A `Year` of the central run as the kernel takes it: by cell, and in its precision."""

    rates: CellRates
    law: YearLaw | None
    totals: Floats  # (region,), on 1 January
    flows: Floats
    area_rule: AreaRule | None
    area_probabilities: Floats
    mover_profile: Floats
    control: Floats | None
    observed: Observed | None

    @classmethod
    def of(cls, year: Year, precision: type = np.float32) -> Self:
        """Convert a year. Single precision doubles the speed of the paths."""

        def cells(values: Floats) -> Floats:
            # Subnormal numbers would slow the arithmetic a hundredfold.
            return as_cells(np.where(np.abs(values) < 1e-20, 0, values).astype(precision))

        rates, rule, unused = year.rates, year.area_rule, np.zeros(0)
        leaving = out_migration_probabilities(year.population, rates)
        if added := rates.added_moves:
            leaving = leaving + ratio(added.departures, starting_cohorts(year.population, rates))
        by_cell = CellRates(
            fertility=cells(rates.fertility),
            mortality=cells(rates.mortality),
            emigration=cells(rates.emigration),
            leaving=cells(np.maximum(leaving, 0)),
            immigrants=cells(rates.immigrants - year.added_immigrants),
            added_immigrants=cells(year.added_immigrants),
            arrivals=cells(year.migrants["arrivals"]),
            birth_shares=rates.birth_shares.astype(precision),
        )
        return cls(
            by_cell,
            year.law,
            year.population.sum(axis=(1, 2, 3)),
            year.flows,
            rule,
            cells(rule.probabilities) if rule else unused,
            cells(rule.profile) if rule else unused,
            None if year.control is None else cells(year.control),
            year.observed,
        )


@dataclass(frozen=True, eq=False)
class Plan:
    """All that a batch needs, on this machine or another. Lists have an entry a year."""

    launch: Floats  # (region, area, cell), in single precision like `years`
    years: list[PathYear]
    expected: list[Expected]
    vital: list[dict[str, Floats]]  # the central run's TFR and life expectancy
    pyramid_steps: list[int]
    nation: Nation
    noises: dict[str, RegionalNoise]
    deviation_share: float
    indicators: Indicators  # of the distinct places
    positions: Indices  # (unit,): each one's among those
    seed: int


def plan_paths(
    model: Model,
    nation: Nation,
    central: list[Year],
    indicators: Indicators,
    vital: list[dict[str, Floats]],
    pyramid_steps: list[int],
    seed: int,
) -> Plan:
    """Gather what the paths need of a central run."""
    places, positions = indicators.places.distinct()
    indicators = copy(indicators)
    indicators.places = CompiledPlaces(places.table, places.areas, places.membership)
    firsts = np.unique(positions, return_index=True)[1]
    return Plan(
        as_cells(model.population).astype(np.float32),
        [PathYear.of(year) for year in central],
        [expected_in(nation, step, year) for step, year in enumerate(central)],
        [{name: values[firsts] for name, values in year.items()} for year in vital],
        pyramid_steps,
        nation,
        regional_noises(model),
        model.international.deviation_share,
        indicators,
        positions,
        seed,
    )


class Batch(NamedTuple):
    """What is kept of some paths."""

    totals: Floats  # (path, year, region, area)
    quantiles: dict[str, Floats]  # by indicator, (year, unit, quantile)
    pyramids: Floats  # (pyramid year, unit, sex and age group, quantile)


def run_batch(plan: Plan, number: int, paths: int) -> Batch:
    """Project the batch of this number. It depends on nothing but its arguments."""
    seed = np.random.SeedSequence(plan.seed, spawn_key=(number,))
    known = sum(year.observed is not None and year.observed.is_national for year in plan.years)
    sampler = Sampler(plan.nation, plan.noises, plan.deviation_share, paths, seed, known)
    views = kernel.yearly_views(plan.launch, paths, len(plan.years))
    urban: Floats = np.zeros((paths, len(plan.launch)), np.float32)
    response: Floats = np.ones((len(plan.launch), paths), np.float32)
    totals, pyramids = [np.repeat(plan.launch.sum(axis=-1, keepdims=True), paths, axis=-1)], []
    found = []
    stocks = plan.indicators.stocks(views[0], slice(0, 1))
    for step, year in enumerate(plan.years):
        people, after = views[step : step + 2]
        if step in plan.pyramid_steps:
            differing = people if step else people[..., :1]
            pyramids.append(quantiles(plan.indicators.pyramids(differing), unbiased=True))
        sample = sampler.year(step, plan.expected[step])
        # A share that is set each year forgets the earlier shocks, unless they are added up.
        is_set = year.area_rule is not None and year.area_rule.urban_share is not None
        urban = urban + sample.urban if is_set else sample.urban
        if year.law and step % _LAW_YEARS == _LAW_YEARS // 2:
            departures = year.flows.sum(axis=1)
            response = law_response(year.law, departures, year.totals, totals[-1].sum(axis=1))
        shocks = sample.shocks._replace(regional_arrivals=response)
        events = advance(people, after, year, shocks, urban)
        totals.append(events[:, :, EVENTS.index("end")].copy())
        values, stocks = stocks, plan.indicators.stocks(after, slice(step + 1, step + 2))
        values |= plan.indicators.changes(values, stocks)
        values |= plan.indicators.rates(events, totals[-2])
        values |= _vital(plan, step, totals[-2], sample)
        found.append(quantiles(np.stack(list(values.values())), unbiased=True))
    return Batch(
        np.moveaxis(np.stack(totals[:-1]), -1, 0),
        dict(zip(values, np.stack(found, axis=1)[:, :, plan.positions], strict=True)),
        np.stack(pyramids)[:, plan.positions],
    )


def advance(
    people: Floats, after: Floats, year: PathYear, shocks: Shocks, urban_shock: Floats
) -> Floats:
    """Bring (region, area, cell, path) to next 1 January, and count its `EVENTS`.

    `after` is the next of `kernel.yearly_views`. It gets the result, and `people` is spoilt.
    """
    precision, rates = people.dtype, year.rates
    departures, by_cell = kernel.form_cohorts(people, after, rates, shocks)
    if year.law:
        arriving = row_shares(year.flows).astype(precision).T @ departures.sum(axis=1)
        expected = year.flows.sum(axis=0).astype(precision)[:, None]
        regional = shocks.regional_arrivals * ((arriving + HARDLY_ANY) / (expected + HARDLY_ANY))
        # Each sex and age arrives in the number that left.
        national = ratio(by_cell, rates.arrivals.sum(axis=1).T @ regional)
        shocks = shocks._replace(arrivals=national, regional_arrivals=regional)
    births, deaths, emigrants, end = np.moveaxis(kernel.survive(after, rates, shocks), 2, 0)
    immigrants = _total(rates.immigrants, shocks.immigrants, shocks.regional_immigrants)
    immigrants += rates.added_immigrants.sum(axis=-1, keepdims=True)
    arrivals = _total(rates.arrivals, shocks.arrivals, shocks.regional_arrivals)

    left = np.zeros_like(end)
    if rule := year.area_rule:
        by_path = np.moveaxis(end, -1, 0)
        response = np.ascontiguousarray(np.moveaxis(rule.response(by_path), 0, -1), precision)
        net = np.ascontiguousarray(rule.net_movers(by_path, urban_shock).T, precision)
        left = kernel.change_area(after, year.area_probabilities, response, net, year.mover_profile)
    area_gain = left[:, ::-1] - left
    end = np.maximum(end + area_gain, 0)

    # The people of a control or an update count as migrants, as in the central run.
    for gap in _gaps(after, year):
        immigrants += np.maximum(gap, 0).sum(axis=2)
        emigrants += np.maximum(-gap, 0).sum(axis=2)
        after += gap
        end = after.sum(axis=2, dtype=np.float64).astype(precision)
    events = births, deaths, immigrants, emigrants, arrivals, departures, end, area_gain, left
    return np.stack(events, axis=2)


def _total(expected: Floats, national: Floats, regional: Floats) -> Floats:
    """Sum (region, area, cell) under its two shocks to (region, area, path)."""
    by_zone = expected.reshape(-1, kernel.CELLS) @ national
    return by_zone.reshape(*expected.shape[:2], -1) * regional[:, None]


def _gaps(people: Floats, year: PathYear) -> Iterator[Floats]:
    """Yield what brings `people` to the year's control, and then what brings them to its update."""
    if year.control is not None:
        yield people * (year.control[..., None] - 1)
    if year.observed:
        by_path = np.moveaxis(people, -1, 0).reshape(-1, *people.shape[:2], 2, AGES)
        yield np.moveaxis(as_cells(year.observed.gap(by_path)), 0, -1)


def _vital(plan: Plan, step: int, totals: Floats, sample: Sample) -> dict[str, Floats]:
    """Move the central TFR and life expectancy by their zones' mean shock, weighted by people."""
    shocks = np.stack([np.ones_like(sample.tfr_ratio), sample.tfr_ratio, *sample.e0_gain], axis=1)
    weighted = (shocks[:, None] * totals[:, :, None]).reshape(-1, *shocks.shape[1:])
    people, *sums = plan.indicators.places.total(weighted).swapaxes(0, 1)
    per_person = ratio(1.0, people, np.nan)
    times, female, male = (each * per_person for each in sums)
    central = {name: each[:, None].astype(np.float32) for name, each in plan.vital[step].items()}
    return {
        "tfr": central["tfr"] * times,
        "e0": central["e0"] + (female + male) / 2,
        "e0_female": central["e0_female"] + female,
        "e0_male": central["e0_male"] + male,
    }

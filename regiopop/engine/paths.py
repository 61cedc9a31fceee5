"""One batch of random paths, run a year at a time and reduced as it goes.

A path multiplies the central run's rates by its shocks. It sends its own movers along the central
run's flows, corrected by what the law makes of its own populations, and keeps the central run's
age pattern of arrivals.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.engine import kernel
from regiopop.engine.central import Year
from regiopop.engine.cohort_component import out_migration_probabilities, starting_cohorts
from regiopop.engine.kernel import CellRates, Shocks, as_cells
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
from regiopop.model.model import Model

#: A path drifts from the central run slowly, so the law's response to that drift is worked out
#: only this often. Every year would add a seventh to the time, and next to nothing to the result.
_LAW_YEARS = 4
#: The law is evaluated for a few paths at a time, which bounds its memory.
_PAIRS_AT_ONCE = 200_000
#: Added to two counts of movers before they are divided, so that none over none is 1.
_HARDLY_ANY = 1e-3
_END, _IMMIGRANTS, _EMIGRANTS = map(EVENTS.index, ("end", "immigrants", "emigrants"))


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
    indicators: Indicators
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
    return Plan(
        as_cells(model.population).astype(np.float32),
        [PathYear.of(year) for year in central],
        [expected_in(nation, step, year) for step, year in enumerate(central)],
        vital,
        pyramid_steps,
        nation,
        regional_noises(model),
        model.international.deviation_share,
        indicators,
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
    urban: Floats = np.zeros(views[0].shape[:2], np.float32)
    response = np.ones_like(urban)
    totals, pyramids = [np.repeat(plan.launch.sum(axis=-1)[None], paths, axis=0)], []
    found: dict[str, list[Floats]] = defaultdict(list)
    stocks = plan.indicators.stocks(views[0], 0, kernel.median_ages)
    for step, year in enumerate(plan.years):
        people, after = views[step : step + 2]
        if step in plan.pyramid_steps:
            pyramids.append(quantiles(plan.indicators.pyramids(people), unbiased=True))
        sample = sampler.year(step, plan.expected[step])
        # A share that is set each year forgets the earlier shocks, unless they are added up.
        is_set = year.area_rule is not None and year.area_rule.urban_share is not None
        urban = urban + sample.urban if is_set else sample.urban
        if year.law and step % _LAW_YEARS == _LAW_YEARS // 2:
            response = _law_response(year.law, year, totals[-1].sum(axis=-1))
        shocks = sample.shocks._replace(regional_arrivals=response)
        events = advance(people, after, year, shocks, urban)
        totals.append(events[..., _END].copy())
        values, stocks = stocks, plan.indicators.stocks(after, step + 1, kernel.median_ages)
        values |= plan.indicators.changes(values, stocks)
        values |= plan.indicators.rates(events, totals[-2])
        values |= _vital(plan, step, totals[-2], sample)
        for name, each in values.items():
            found[name].append(quantiles(each, unbiased=True))
    return Batch(
        np.stack(totals[:-1], axis=1),
        {name: np.stack(each) for name, each in found.items()},
        np.stack(pyramids),
    )


def advance(
    people: Floats, after: Floats, year: PathYear, shocks: Shocks, urban_shock: Floats
) -> Floats:
    """Bring (path, region, area, cell) to next 1 January, and count its `EVENTS`.

    `after` is the next of `kernel.yearly_views`. It gets the result, and `people` is spoilt.
    """
    precision = people.dtype
    by_origin, by_cell = kernel.form_cohorts(people, after, year.rates, shocks)
    if year.law:
        arriving = by_origin @ row_shares(year.flows).astype(precision)
        expected = year.flows.sum(axis=0).astype(precision)
        regional = shocks.regional_arrivals * ((arriving + _HARDLY_ANY) / (expected + _HARDLY_ANY))
        # Each sex and age arrives in the number that left.
        national = ratio(by_cell, regional @ year.rates.arrivals.sum(axis=1))
        shocks = shocks._replace(arrivals=national, regional_arrivals=regional)
    events = np.zeros((*people.shape[:-1], len(EVENTS)), precision)
    events[..., :-2] = kernel.survive(after, year.rates, shocks)
    if rule := year.area_rule:
        response = rule.response(events[..., _END]).astype(precision)
        net = rule.net_movers(events[..., _END], urban_shock).astype(precision)
        left = kernel.change_area(after, year.area_probabilities, response, net, year.mover_profile)
        events[..., -2], events[..., -1] = left[..., ::-1] - left, left
        events[..., _END] = np.maximum(events[..., _END] + events[..., -2], 0)
    if year.control is not None:
        events[..., _IMMIGRANTS] += np.vecdot(after, np.maximum(year.control - 1, 0))
        events[..., _EMIGRANTS] += np.vecdot(after, np.maximum(1 - year.control, 0))
        after *= year.control
        events[..., _END] = after.sum(axis=-1)
    if year.observed:
        gap = as_cells(year.observed.gap(after.reshape(*after.shape[:-1], 2, -1)))
        events[..., _IMMIGRANTS] += np.maximum(gap, 0).sum(axis=-1)
        events[..., _EMIGRANTS] += np.maximum(-gap, 0).sum(axis=-1)
        after += gap
        events[..., _END] = after.sum(axis=-1, dtype=np.float64)
    return events


def _law_response(law: YearLaw, year: PathYear, totals: Floats) -> Floats:
    """Say how many times its arrivals each region would get at (path, region) populations."""
    departures = year.flows.sum(axis=1).astype(totals.dtype)
    both = np.vstack([year.totals.astype(totals.dtype), totals])
    parts = np.array_split(both, min(-(-both.size * len(departures) // _PAIRS_AT_ONCE), len(both)))
    arrivals = np.vstack([departures @ law.probabilities(part) for part in parts]) + _HARDLY_ANY
    return np.asarray(arrivals[1:] / arrivals[0])


def _vital(plan: Plan, step: int, totals: Floats, sample: Sample) -> dict[str, Floats]:
    """Move the central TFR and life expectancy by their zones' mean shock, weighted by people."""
    shocks = np.stack([np.ones_like(sample.tfr_ratio), sample.tfr_ratio, *sample.e0_gain])
    # Paths go last, which keeps NumPy's inner loops long.
    by_region, by_zone = shocks.transpose(2, 0, 1).copy(), totals.transpose(1, 2, 0).copy()
    weighted = (by_region[:, None] * by_zone[:, :, None]).reshape(-1, *by_region.shape[1:])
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

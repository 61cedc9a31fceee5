"""One batch of random paths, run a year at a time and reduced as it goes."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.engine.draws import Draw, Draws, Expected, RegionalSource
from regiopop.engine.national import Nation
from regiopop.engine.step import yearly_views
from regiopop.engine.year import END, Year, advance
from regiopop.indicators.indicators import Gauge
from regiopop.indicators.quantiles import quantiles

#: A path drifts from the central run slowly, so the law's response to that drift is worked out
#: only this often. Every year would add a seventh to the time, and next to nothing to the result.
_LAW_YEARS = 4


@dataclass(frozen=True, eq=False)
class Plan:
    """All that a batch needs, on this machine or another. Lists have an entry a year."""

    launch: Floats  # (region, area, cell), in single precision like `years`
    years: list[Year]
    expected: list[Expected]
    vital: list[dict[str, Floats]]  # the central run's TFR and life expectancy
    pyramid_steps: list[int]
    nation: Nation
    sources: dict[str, RegionalSource]
    deviation_share: float
    gauge: Gauge
    seed: int


class Batch(NamedTuple):
    """What is kept of some paths."""

    totals: Floats  # (path, year, region, area)
    quantiles: dict[str, Floats]  # by indicator, (year, unit, quantile)
    pyramids: Floats  # (pyramid year, unit, sex and age group, quantile)


def run_batch(plan: Plan, number: int, paths: int) -> Batch:
    """Project the batch of this number. It depends on nothing but its arguments."""
    seed = np.random.SeedSequence(plan.seed, spawn_key=(number,))
    draws = Draws(plan.nation, plan.sources, plan.deviation_share, paths, seed)
    views = yearly_views(plan.launch, paths, len(plan.years))
    urban: Floats = np.zeros(views[0].shape[:2], np.float32)
    response = np.ones_like(urban)
    totals, pyramids = [np.repeat(plan.launch.sum(axis=-1)[None], paths, axis=0)], []
    found: dict[str, list[Floats]] = defaultdict(list)
    for step, year in enumerate(plan.years):
        people, after = views[step : step + 2]
        if step in plan.pyramid_steps:
            pyramids.append(quantiles(plan.gauge.pyramids(people), unbiased=True))
        values = plan.gauge.stocks(people)
        draw = draws.year(step, plan.expected[step])
        # A share that is set each year forgets the earlier shocks, unless they are added up.
        is_set = year.area_rule is not None and year.area_rule.urban_share is not None
        urban = urban + draw.urban if is_set else draw.urban
        if year.routes and step % _LAW_YEARS == _LAW_YEARS // 2:
            response = year.routes.response(totals[-1].sum(axis=-1))
        events = advance(
            people, after, year, draw.shocks._replace(regional_arrivals=response), urban
        )
        totals.append(events[..., END].copy())
        values |= plan.gauge.rates(events, totals[-2])
        values |= _vital(plan, step, totals[-2], draw)
        for name, each in values.items():
            found[name].append(quantiles(each, unbiased=True))
    return Batch(
        np.stack(totals[:-1], axis=1),
        {name: np.stack(each) for name, each in found.items()},
        np.stack(pyramids),
    )


def _vital(plan: Plan, step: int, totals: Floats, draw: Draw) -> dict[str, Floats]:
    """Move the central TFR and life expectancy by their zones' mean shock, weighted by people."""
    shocks = np.stack([np.ones_like(draw.tfr_ratio), draw.tfr_ratio, *draw.e0_gain])
    # Paths go last, which keeps NumPy's inner loops long.
    by_region, by_zone = shocks.transpose(2, 0, 1).copy(), totals.transpose(1, 2, 0).copy()
    weighted = by_region[:, None] * by_zone[:, :, None]
    people, *sums = plan.gauge.places.total(weighted.reshape(-1, *weighted.shape[2:])).swapaxes(
        0, 1
    )
    per_person = ratio(1.0, people, np.nan)
    times, female, male = (each * per_person for each in sums)
    central = {name: each[:, None].astype(np.float32) for name, each in plan.vital[step].items()}
    return {
        "tfr": central["tfr"] * times,
        "e0": central["e0"] + (female + male) / 2,
        "e0_female": central["e0_female"] + female,
        "e0_male": central["e0_male"] + male,
    }

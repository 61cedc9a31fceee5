"""One batch of random paths, run a year at a time and reduced as it goes."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from regiopop.migration.arrays import Floats
from regiopop.model.model import Array
from regiopop.projection.draws import Abroad, Draws, RegionalSource
from regiopop.projection.indicators import Gauge, ratio
from regiopop.projection.national import Nation
from regiopop.projection.quantiles import quantiles
from regiopop.projection.year import END, Year, advance


@dataclass(frozen=True, eq=False)
class Plan:
    """All that a batch needs, on this machine or another. Lists have an entry a year."""

    launch: Floats  # (region, area, cell), in single precision like `years`
    years: list[Year]
    abroad: list[Abroad]
    vital: list[dict[str, Array]]  # the central run's TFR and life expectancy
    pyramid_steps: list[int]
    nation: Nation
    sources: dict[str, RegionalSource]
    swing_share: float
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
    draws = Draws(plan.nation, plan.sources, plan.swing_share, paths, seed)
    people = np.repeat(plan.launch[None], paths, axis=0)
    urban_noise = _urban_noise(plan, draws)
    totals, pyramids = [people.sum(axis=-1)], []
    found: dict[str, list[Floats]] = defaultdict(list)
    for step, year in enumerate(plan.years):
        if step in plan.pyramid_steps:
            pyramids.append(quantiles(plan.gauge.pyramids(people), unbiased=True))
        values = plan.gauge.stocks(people)
        shocks, tfr_ratio, e0_gain = draws.year(step, plan.abroad[step])
        events = advance(people, totals[-1], year, shocks, urban_noise[step])
        totals.append(events[..., END].copy())
        values |= plan.gauge.rates(events, totals[-2])
        values |= _vital(plan, step, totals[-2], tfr_ratio, e0_gain)
        stacked = quantiles(np.stack(list(values.values()), dtype=np.float32), unbiased=True)
        for name, each in zip(values, stacked, strict=True):
            found[name].append(each)
    return Batch(
        np.stack(totals[:-1], axis=1),
        {name: np.stack(each) for name, each in found.items()},
        np.stack(pyramids),
    )


def _urban_noise(plan: Plan, draws: Draws) -> Floats:
    """Give the shocks to logit(urban share). A set share forgets last year's, so they add up."""
    rule = plan.years[0].area_rule
    if rule is None:
        return np.zeros_like(draws.regional["migration"])
    noise = draws.regional["urbanisation"]
    return noise if rule.urban_share is None else noise.cumsum(axis=0)


def _vital(
    plan: Plan, step: int, totals: Floats, tfr_ratio: Floats, e0_gain: Floats
) -> dict[str, Floats]:
    """Move the central TFR and life expectancy by their zones' mean shock, weighted by people."""
    shocks = np.stack(
        [np.ones_like(tfr_ratio), tfr_ratio, *np.moveaxis(e0_gain, -1, 0)], dtype=np.float32
    )
    weighted = (shocks[..., None] * totals).reshape(4, len(totals), -1).transpose(2, 0, 1)
    sums = plan.gauge.places.total(weighted)
    times, female, male = ratio(sums[:, 1:], sums[:, :1]).swapaxes(0, 1)
    central = {name: values[:, None] for name, values in plan.vital[step].items()}
    return {
        "tfr": central["tfr"] * times,
        "e0": central["e0"] + (female + male) / 2,
        "e0_female": central["e0_female"] + female,
        "e0_male": central["e0_male"] + male,
    }

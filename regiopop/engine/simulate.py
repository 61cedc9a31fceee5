"""From a Model and a scenario to an Outcome."""

from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from regiopop.arrays import Floats
from regiopop.engine.central import CentralRun, run_central
from regiopop.engine.draws import expected_in, regional_sources
from regiopop.engine.ensemble import run_ensemble
from regiopop.engine.labelling import label
from regiopop.engine.national import nation_of
from regiopop.engine.paths import Plan
from regiopop.engine.schedules import as_cells
from regiopop.errors import InputError
from regiopop.indicators.indicators import Gauge
from regiopop.indicators.places import places_of
from regiopop.indicators.totals import total_indicators
from regiopop.model.model import Model
from regiopop.outcome import QUANTILES, Outcome
from regiopop.scenario.resolving import resolve
from regiopop.scenario.scenario import Scenario


def simulate(
    model: Model,
    scenario: Scenario,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Outcome:
    """Run the central projection and the random paths.

    `workers` is a number of threads (all cores by default), `scheduler` the address of a Dask
    cluster to use instead, and `progress` is told the part of the paths that is done.
    """
    if workers is not None and (workers < 1 or scheduler):
        raise InputError("Give 1 or more workers, or a scheduler, which has workers of its own.")
    scenario = resolve(scenario, model)
    years = range(model.launch, scenario.to + 1)
    nation = nation_of(model, scenario, years)
    gauge = Gauge(model, scenario, places_of(model))
    with threadpool_limits(1):
        central = run_central(model, scenario, nation)
    starts = list(zip(central.population, central.years, strict=False))
    vital = [gauge.vital(population, year.rates) for population, year in starts]
    pyramid_years = [year for year in years if year % 5 == 0 or year in (years[0], years[-1])]
    pyramid_steps = [years.index(year) for year in pyramid_years]
    people = as_cells(central.population[:-1])
    measured = _measure(gauge, central, vital)
    pyramids = np.moveaxis(gauge.pyramids(people[pyramid_steps]), -1, 0)

    paths = np.empty((0, *people.shape[:-1]), np.float32)
    bands: dict[str, Floats] = {}
    pyramid_bands = None
    if scenario.paths:
        plan = Plan(
            launch=people[0].astype(np.float32),
            years=[year.single() for year in central.years],
            expected=[
                expected_in(nation, step, population, year.rates)
                for step, (population, year) in enumerate(starts)
            ],
            vital=vital,
            pyramid_steps=pyramid_steps,
            nation=nation,
            sources=regional_sources(model),
            deviation_share=model.international.deviation_share,
            gauge=gauge,
            seed=scenario.seed,
        )
        paths, bands, pyramid_bands = run_ensemble(
            plan, scenario.paths, workers, scheduler, progress or (lambda _: None)
        )
    indicators = total_indicators(model, gauge.places, people.sum(axis=-1), paths)
    indicators |= {name: _with_bands(values, bands.get(name)) for name, values in measured.items()}
    pyramids = _with_bands(pyramids, pyramid_bands)
    if scenario.paths:
        # The launch population is certain; single precision would blur it.
        for values in (pyramids, *(indicators[name] for name in gauge.stocks(people[:1]))):
            values[0] = values[0, ..., :1]
    return label(model, scenario, central, gauge.places, indicators, pyramid_years, pyramids, paths)


def _measure(
    gauge: Gauge, central: CentralRun, vital: list[dict[str, Floats]]
) -> dict[str, Floats]:
    """Give the central run's indicators as (year, unit), measuring its years as if paths."""
    people = as_cells(central.population[:-1])
    values = gauge.stocks(people) | gauge.rates(central.events, people.sum(axis=-1))
    pooled = {name: np.stack([year[name] for year in vital]) for name in vital[0]}
    return {name: each.T for name, each in values.items()} | pooled


def _with_bands(central: Floats, bands: Floats | None) -> Floats:
    if bands is None:
        bands = np.full((*central.shape, len(QUANTILES)), np.nan)
    return np.concatenate([central[..., None], bands], axis=-1)

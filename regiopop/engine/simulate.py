"""From a Model and a scenario to an Outcome."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from regiopop.arrays import Floats
from regiopop.cluster import check_workers
from regiopop.cores import give_back_memory
from regiopop.demography.ages import PYRAMID_AGES
from regiopop.engine.central import Year, run_central
from regiopop.engine.national import nation_of
from regiopop.geography.places import with_groupings
from regiopop.indicators.catalogue import (
    EVENTS,
    QUANTILES,
    STATISTICS,
    YIELDING,
    Indicator,
    catalogue_for,
)
from regiopop.indicators.measuring import Indicators
from regiopop.indicators.places import Places, places_of
from regiopop.indicators.ranges import total_indicators
from regiopop.model.folder import model_hash
from regiopop.model.model import AGES, SEXES, Model
from regiopop.municipalities.groups import Groupings
from regiopop.municipalities.projecting import project_municipalities, unpacked_municipalities
from regiopop.outcome import BY_AGE, Outcome
from regiopop.scenario.keys import Scenario
from regiopop.scenario.resolving import resolve
from regiopop.scenario.update import update_notes


class _Run(NamedTuple):
    """What an Outcome keeps of the central run, by year. The last year has no flows."""

    population: Floats
    events: Floats
    flows: Floats
    by_age: dict[str, Floats]

    @classmethod
    def of(cls, years: list[Year]) -> Self:
        return cls(
            np.stack([year.population for year in years]),
            np.stack([year.events for year in years]),
            np.stack([year.flows for year in years[:-1]]),
            {name: np.stack([year.by_age[name] for year in years[:-1]]) for name in BY_AGE},
        )


def simulate(
    model: Model,
    scenario: Scenario,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
    municipalities: bool = False,
    groupings: Groupings | None = None,
    age_years: Collection[int] = (),
) -> Outcome:
    """Run the central projection and the random paths.

    `workers` is a number of threads (all cores by default), `scheduler` the address of a Dask
    cluster to use instead, and `progress` is told the part of the paths that is done.
    `groupings` of municipalities bring the `municipalities` with them, and `age_years` are further
    years for which to keep pyramids.
    """
    check_workers(workers, scheduler)
    scenario, fingerprint = resolve(scenario, model), model_hash(model)
    groupings = groupings or Groupings()
    is_shared = municipalities or not groupings.municipalities.empty
    shared = unpacked_municipalities(model) if is_shared or scenario.rural else None
    if shared and scenario.rural:
        from regiopop.calibration.rural_definition import redefined

        model, shared = redefined(model, shared, scenario.rural)
        scenario = resolve(scenario, model)
    model = replace(model, territory=with_groupings(model.territory, groupings.regions))
    years = range(model.launch, scenario.to + 1)
    nation = nation_of(model, scenario, years)
    measure = Indicators(model, scenario, places_of(model))
    with threadpool_limits(1):
        central = run_central(model, scenario, nation)

    run = _Run.of(central)
    people, totals = run.population, run.population.sum(axis=(3, 4))

    # The central run's years are measured together, as if they were paths.
    stocks = measure.stocks(_as_runs(people), slice(-1))
    ends = measure.stocks(_as_runs(np.stack([year.end for year in central])), slice(1, None))
    measured = stocks | measure.changes(stocks, ends)
    measured |= measure.rates(_as_runs(run.events), _as_runs(totals))
    vital = [measure.vital(y.population, y.rates.fertility, y.rates.mortality) for y in central]
    measured |= {name: np.stack([year[name] for year in vital], axis=1) for name in vital[0]}
    pyramid_years = [
        year for year in years if year % 5 == 0 or year in (years[0], years[-1], *age_years)
    ]
    pyramid_steps = [years.index(year) for year in pyramid_years]
    pyramids = np.moveaxis(measure.pyramids(_as_runs(people[pyramid_steps])), -1, 0)

    paths = np.empty((0, *totals.shape), np.float32)
    bands: dict[str, Floats] = {}
    pyramid_bands = None
    if scenario.paths:
        # Imported here, so that a central run alone never loads the compiler.
        from regiopop.engine.paths import plan_paths
        from regiopop.engine.workers import run_paths

        plan = plan_paths(model, nation, central, measure, vital, pyramid_steps, scenario.seed)
        del central  # Its rates take a tenth of a run's memory.
        give_back_memory()
        paths, bands, pyramid_bands = run_paths(plan, scenario.paths, workers, scheduler, progress)
    indicators = total_indicators(model, measure.places, totals, paths)
    indicators |= {name: _with_bands(each.T, bands.get(name)) for name, each in measured.items()}
    pyramids = _with_bands(pyramids, pyramid_bands)
    if scenario.paths:
        # The launch population is certain; single precision would blur it.
        for values in (pyramids, *(indicators[name] for name in stocks)):
            values[0] = values[0, ..., :1]
    outcome = _outcome(
        model, scenario, run, measure.places, indicators, pyramid_years, pyramids, paths,
        fingerprint,
    )  # fmt: skip
    if shared is None or not is_shared:
        return outcome
    shared = replace(shared, groupings=shared.groupings.assign(**groupings.municipalities))
    with threadpool_limits(1):
        found = project_municipalities(
            model, shared, scenario, people, paths, outcome.indicators, outcome.catalogue,
            pyramid_years,
        )  # fmt: skip
    return replace(outcome, municipalities=found)


def _as_runs(by_year: Floats) -> Floats:
    return np.ascontiguousarray(np.moveaxis(by_year, 0, -1))


def _with_bands(central: Floats, bands: Floats | None) -> Floats:
    if bands is None:
        bands = np.full((*central.shape, len(QUANTILES)), np.nan)
    return np.concatenate([central[..., None], bands], axis=-1)


def _outcome(  # noqa: PLR0913, PLR0917
    model: Model,
    scenario: Scenario,
    run: _Run,
    places: Places,
    indicators: dict[str, Floats],
    pyramid_years: list[int],
    pyramids: Floats,
    paths: Floats,
    fingerprint: str,
) -> Outcome:
    """Build the Outcome. `indicators` and `pyramids` are (year, unit, ..., statistic)."""
    years = np.arange(model.launch, scenario.to + 1)
    regions = list(model.territory.regions.index)
    zones = {"region": regions, "area": list(model.areas)}
    totals = run.population.sum(axis=(3, 4))
    events = {name: run.events[:-1, ..., index] for index, name in enumerate(EVENTS)}
    components = {"start": totals[:-1], **events, "end": totals[1:]}
    theirs = {row.name for row in scenario.rates} & set(YIELDING)
    ours = catalogue_for(model.notes).items()
    catalogue = {name: each for name, each in ours if name in indicators and name not in theirs}
    catalogue |= {
        name: _own(name, each) for name, each in indicators.items() if name not in catalogue
    }

    table = places.table
    units = {"place": list(table["level"] + ":" + table["code"]), "area": list(places.areas)}
    about = {column: ("place", list(table[column])) for column in table}
    statistics = list(STATISTICS)
    return Outcome(
        name=scenario.name,
        territory=model.territory,
        population=_labelled(
            run.population, year=years, **zones, sex=list(SEXES), age=np.arange(AGES)
        ),
        components=xr.Dataset(
            {
                name: _labelled(values, year=years[:-1], **zones)
                for name, values in components.items()
            }
        ),
        flows=_labelled(run.flows, year=years[:-1], origin=regions, destination=regions),
        indicators=_labelled(
            np.stack([indicators[name] for name in catalogue]),
            indicator=list(catalogue),
            year=years,
            **units,
            statistic=statistics,
        ).assign_coords(about),
        pyramids=_labelled(
            pyramids,
            year=pyramid_years,
            **units,
            sex=list(SEXES),
            age_start=PYRAMID_AGES,
            statistic=statistics,
        ).assign_coords(about),
        paths=_labelled(paths, path=np.arange(len(paths)), year=years, **zones),
        history=_labelled(model.past_totals, year=model.past_years, **zones),
        catalogue=catalogue,
        scenario=scenario.model_dump(mode="json", exclude_none=True),
        notes=(*update_notes(scenario.update, model), *model.notes),
        scores=model.scores,
        model_hash=fingerprint,
        components_by_age=xr.Dataset(
            {
                name: _labelled(
                    values, year=years[:-1], **zones, sex=list(SEXES), age_start=PYRAMID_AGES
                )
                for name, values in run.by_age.items()
            }
        ),
    )


def _own(name: str, values: Floats) -> Indicator:
    """Describe a user's indicator, with three digits for a typical place."""
    counts = values[values > 0]
    digits = int(np.log10(np.median(counts)) // 1) + 1 if counts.size else 3
    return Indicator(name, name.replace("_", " ").capitalize(), "", min(max(3 - digits, 0), 3))


def _labelled(values: Floats, **axes: list[str] | list[int] | np.ndarray) -> xr.DataArray:
    shape = [len(labels) for labels in axes.values()]
    return xr.DataArray(values.reshape(shape), axes, list(axes))

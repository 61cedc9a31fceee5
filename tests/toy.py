"""A simulated Model, for tests and benchmarks only. Its numbers describe no real country."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
from shapely import box

from regiopop.demography.life_table import life_expectancy, person_years
from regiopop.geography.territory import Territory
from regiopop.migration.fitting import fit_law
from regiopop.migration.nodes import Nodes
from regiopop.model.model import (
    Fertility,
    InternalMigration,
    InternationalMigration,
    Model,
    Mortality,
    Noise,
    TimeSeriesModels,
    Urbanisation,
)
from regiopop.model.notes import Note
from regiopop.timeseries.registry import fit_process

AGE = np.arange(101)
YOUNG = 0.1 + np.exp(-(((AGE - 27) / 10) ** 2))
LOG_RATES = np.log(2e-4 + 0.003 * (AGE == 0) + np.outer([6e-6, 1.2e-5], np.exp(0.11 * AGE)))


def toy_territory(regions=4, names=None):
    """Squares on a grid, two to a group."""
    side = int(np.ceil(np.sqrt(regions)))
    row, column = np.divmod(np.arange(regions), side)
    size = min(1, 10 / side)
    west, south = -6 + column * size, 38 + row * size
    frame = gpd.GeoDataFrame(
        {
            "name": names or [f"Region {k + 1}" for k in range(regions)],
            "group": [f"G{k // 2 + 1:03}" for k in range(regions)],
            "group_name": [f"Group {k // 2 + 1}" for k in range(regions)],
            "aliases": "",
            "lat": south + size / 2,
            "lon": west + size / 2,
            "area_km2": 9000.0 * size**2,
        },
        geometry=box(west, south, west + size, south + size),
        index=[f"{k + 1:0{max(2, len(str(regions)))}}" for k in range(regions)],
        crs=4326,
    ).rename_axis("code")
    neighbours = (abs(row[:, None] - row) + abs(column[:, None] - column) == 1).astype(float)
    return Territory("Toyland", "XT", frame, credit="Simulated data"), neighbours


def toy_model(regions=4, areas=2, launch=2025, names=None):
    """With two areas and several regions, the last region has no rural zone."""
    rng = np.random.default_rng(0)
    territory, neighbours = toy_territory(regions, names)
    zones = (regions, areas)
    sizes = rng.uniform(5e4, 5e5, zones) * [0.25, 1][-areas:]
    if areas == 2 and regions > 1:
        sizes[-1, 0] = 0
    ages = person_years(np.exp(LOG_RATES)) * (1 + 0.5 * np.exp(-(((AGE - 48) / 15) ** 2)))
    population = sizes[..., None, None] * ages / ages.sum()
    total = population.sum()

    def noise(sd):
        return Noise(np.full(regions, sd), 0.8, 0.3)

    def levels(rate):
        return rate * rng.uniform(0.7, 1.3, (2, *zones, 2, 1)) * YOUNG

    def time_series(names, last, drift, sd, last_by_age, sd_by_age):
        def fitted(name, lasts, drift, sd):
            past = np.cumsum(rng.normal(drift, sd, 30))
            return tuple(fit_process(name, past - past[-1] + each) for each in lasts)

        summary = {name: fitted(name, last, drift, sd) for name in names}
        by_age = {"random-walk": fitted("random-walk", last_by_age, 0, sd_by_age)}
        return TimeSeriesModels(names[0], summary, by_age)

    walks = ["mean-reverting", "random-walk", "constant"]
    mortality = time_series(
        walks[1:], life_expectancy(np.exp(LOG_RATES)), 0.15, 0.1, np.zeros(36), 0.02
    )
    index = fit_process("random-walk", np.cumsum(rng.normal(-1.5, 1, 30)))
    mortality.summary["lee-carter"] = (index, index)
    immigrants = levels(1) * sizes[..., None, None]
    arrival_shares = (sizes / sizes.sum(axis=1, keepdims=True))[..., None, None] * np.ones((2, 101))
    past_years = np.arange(launch - 10, launch + 1)
    return Model(
        launch=launch,
        territory=territory,
        neighbours=neighbours,
        areas=("rural", "urban") if areas == 2 else ("all",),
        population=population,
        land_km2=np.where(sizes > 0, [4500.0, 4500.0][:areas], 0.0),
        past_years=past_years,
        past_totals=sizes * 1.004 ** (past_years - launch)[:, None, None],
        fertility=Fertility(
            time_series(walks, [1.4], 0, 0.03, [0.008, 0.03, 0.06, 0.1, 0.06, 0.02, 0.002], 3e-4),
            fit_process("constant", [31.5]),
            32.0,
            rng.uniform(0.9, 1.1, zones),
            rng.uniform(-1, 1, zones),
            0.514,
            noise(0.03),
        ),
        mortality=Mortality(
            mortality,
            LOG_RATES,
            np.tile(np.linspace(0.016, 0.004, 101), (2, 1)),
            rng.uniform(0.9, 1.1, (regions, 2, 1)) * np.ones(101),
            noise(0.02),
        ),
        international=InternationalMigration(
            time_series(
                walks, [total / 200], 0, total / 1000, np.full(18, total / 9000), total / 9e4
            ),
            0.012 * total,
            0.007 * total,
            immigrants / immigrants.sum(axis=(1, 2, 3, 4), keepdims=True),
            levels(0.02),
            0.8,
            0.7,
            noise(0.2),
        ),
        migration=InternalMigration(
            _laws(territory, sizes.sum(axis=1), rng),
            levels(0.03),
            rng.uniform(0.9, 1.1, (2, regions)),
            np.exp(rng.normal(0, 0.3, (regions, 1, 1)) * (YOUNG - 0.5) * np.ones((2, 1))),
            arrival_shares,
            0.8,
            noise(0.1),
        ),
        urbanisation=None
        if areas == 1
        else Urbanisation(
            levels(0.02) * [[[1]], [[0]]],
            levels(0.08) * [[[1]], [[0.2]]],
            levels(0.05)[0] * [[[1]], [[0.5]]],
            0.8,
            np.array([-1.0, 0.0, 1.0]),
            np.array([[1.2, 0.5], [1, 1], [0.8, 2]])[:, None] * np.ones((regions, 1)),
            rng.uniform(0, 0.01, regions),
            np.tile(YOUNG, (2, 1)),
            replace(noise(0.003), national_sd=0.002),
        ),
        planning_rates={
            name: np.broadcast_to(rate, (regions, 2, 101)).astype(float)
            for name, rate in {
                "labour_force": 0.75 * ((AGE >= 16) & (AGE < 65)),
                "employment": 0.68 * ((AGE >= 16) & (AGE < 65)),
                "households": 0.4,
            }.items()
        },
        notes=(Note.verbatim("Everything", "Simulated", "No real data"),),
    )


def _laws(territory, population, rng):
    regions = territory.regions
    count = len(regions)
    if count == 1:
        return {}
    factors = {"wage": rng.uniform(2e4, 3e4, count), "unemployment": rng.uniform(5, 20, count)}
    lat, lon, km2 = (regions[name].to_numpy() for name in ("lat", "lon", "area_km2"))
    nodes = Nodes(tuple(regions.index), population, lat, lon, km2, factors)
    apart = np.hypot(lat[:, None] - lat, lon[:, None] - lon) + np.eye(count)
    expected = np.outer(population, population) / population.sum() / apart / 30
    flows = rng.poisson(expected * rng.lognormal(0, 0.3, apart.shape)) * (1.0 - np.eye(count))
    names = ("generalized-radiation", "radiation", "gravity", "observed")
    return {name: fit_law(name, nodes, flows) for name in names}

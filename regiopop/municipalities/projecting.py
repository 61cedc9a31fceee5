"""From the zones' projection to that of their municipalities."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from regiopop.arrays import Floats
from regiopop.errors import InputError
from regiopop.indicators.catalogue import QUANTILES, STATISTICS, Indicator
from regiopop.indicators.per_person import rates_per_person
from regiopop.indicators.ranges import quantiles
from regiopop.model.model import AGES, SEXES, Model
from regiopop.model.municipalities import Municipalities
from regiopop.municipalities.measuring import RATIOS, measure, zone_spread
from regiopop.municipalities.outcome import CHANCES, LIMITS, MunicipalOutcome, list_places
from regiopop.municipalities.paths import Paths
from regiopop.municipalities.sharing import Zoning, in_groups, share_out
from regiopop.scenario.keys import Scenario

#: The built-in grouping by people at launch.
SIZE = "size"
SIZE_LIMITS = (100, 500, 1000, 5000, 20_000, 100_000)
SIZES = (
    f"0-{SIZE_LIMITS[0] - 1}",
    *(f"{low}-{high - 1}" for low, high in pairwise(SIZE_LIMITS)),
    f"{SIZE_LIMITS[-1]}+",
)


def size_classes(people: Floats) -> list[str]:
    """Name each one's class of size.

    >>> size_classes(np.array([40, 100, 3e6]))
    ['0-99', '100-499', '100000+']
    """
    return [SIZES[each] for each in np.digitize(people.round(), SIZE_LIMITS)]


def unpacked_municipalities(model: Model) -> Municipalities:
    """Give the Model's municipalities, or say how to get some."""
    if model.municipalities is None:
        raise InputError(
            f"This Model of {model.territory.name} has no municipalities. Calibrate one from a "
            "study that has [places] and [[place_population]]."
        )
    return model.municipalities.unpack()


def project_municipalities(
    model: Model,
    municipalities: Municipalities,
    scenario: Scenario,
    population: Floats,
    paths: Floats,
    indicators: xr.DataArray,
    catalogue: dict[str, Indicator],
    pyramid_years: list[int],
) -> MunicipalOutcome:
    """Share out an Outcome's `population` and `paths`, and measure what its `indicators` do."""
    table = municipalities.table
    zoning = Zoning.of(table, model.territory.regions.index, model.areas)
    zones = population.reshape(len(population), zoning.zones, len(SEXES), AGES)
    years = list(range(model.launch, scenario.to + 1))
    sizes = size_classes(municipalities.population.sum(axis=(1, 2)))
    groupings = pd.DataFrame({SIZE: sizes, **municipalities.groupings}, table.index)
    places, members = list_places(table, groupings)
    rates = {
        name: np.broadcast_to(each, (len(years) + 1, *population.shape[1:]))
        for name, each in rates_per_person(model, scenario).items()
    }
    theirs = {row.name for row in scenario.rates}
    ratios = {name: own for name, own in municipalities.rate_ratios.items() if name not in theirs}

    totals = np.full((len(years), len(places), len(STATISTICS)), np.nan)
    measured, by_age = defaultdict(list), []
    for step, people in enumerate(share_out(municipalities, zoning, zones)):
        totals[step, :, 0] = members @ people.sum(axis=(1, 2))
        now = {name: each[step] for name, each in rates.items()}
        for name, values in measure(people, now, ratios, zoning, members).items():
            measured[name].append(values.astype(np.float32))
        if years[step] in pyramid_years:
            by_age.append(in_groups(people))
    measures = {name: np.stack(each) for name, each in measured.items()}

    zone_sd = {}
    if len(paths):
        of_zones = indicators.sel(area=list(model.areas), statistic=list(QUANTILES))
        of_zones = of_zones.isel(place=of_zones["level"].to_numpy() == "region")

        def bands(name: str) -> Floats:
            return of_zones.sel(indicator=name).to_numpy().reshape(len(years), zoning.zones, -1)

        for name in measures:
            is_ratio = name in RATIOS and name not in theirs
            zone_sd[name] = zone_spread(bands(name), None if is_ratio else bands("population"))
        by_zone = paths.reshape(*paths.shape[:2], -1)
        launch = totals[0, : len(table), 0]
        shared = Paths(table, zoning, launch, municipalities.errors, by_zone, scenario.seed)
        measures |= _add_ranges(totals, shared, members) | {k: measures[k] for k in theirs}

    names = {"population", "change", "density", *measures}
    ours = catalogue | {name: each for name, each in CHANCES.items() if name not in theirs}
    return MunicipalOutcome(
        table=table,
        groupings=groupings,
        years=years,
        pyramid_years=pyramid_years,
        catalogue={name: each for name, each in ours.items() if name in names},
        population=totals,
        measures=measures,
        zone_sd=zone_sd,
        zone=zoning.zone,
        by_age=np.stack(by_age),
        errors=municipalities.errors,
    )


def _add_ranges(totals: Floats, paths: Paths, members: sparse.csr_array) -> dict[str, Floats]:
    """Fill in the quantiles of (year, place, statistic), and give the chances, as (year, place)."""
    count = members.shape[1]
    groups, launch = members[count:], totals[0, :, :1]
    limits = {"chance_of_decline": launch.astype(np.float32), **LIMITS}
    chances = {name: np.zeros(totals.shape[:2], np.float32) for name in limits}
    totals[0] = launch
    for name, limit in LIMITS.items():
        chances[name][0] = 100 * (launch[:, 0].round() < limit)
    for step in range(1, len(totals)):
        own = paths.people(step, totals[step, :count, 0])
        people = np.vstack([own, groups @ own])
        totals[step, :, 1:] = quantiles(people)
        for name, under in limits.items():
            hits = (people < under).sum(axis=1, dtype=np.uint16)
            chances[name][step] = hits * (100 / people.shape[1])
    return chances

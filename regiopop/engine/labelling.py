"""Putting names on the engine's arrays."""

import numpy as np
import xarray as xr

from regiopop.arrays import Floats
from regiopop.engine.central import CentralRun
from regiopop.engine.year import EVENTS
from regiopop.indicators.catalogue import CATALOGUE, Indicator
from regiopop.indicators.indicators import PYRAMID_AGES
from regiopop.indicators.places import Places
from regiopop.model.folder import model_hash
from regiopop.model.model import AGES, SEXES, Model
from regiopop.outcome import STATISTICS, Outcome
from regiopop.scenario.scenario import Scenario


def label(
    model: Model,
    scenario: Scenario,
    central: CentralRun,
    places: Places,
    indicators: dict[str, Floats],
    pyramid_years: list[int],
    pyramids: Floats,
    paths: Floats,
) -> Outcome:
    """Build the Outcome. `indicators` and `pyramids` are (year, unit, ..., statistic)."""
    years = np.arange(model.launch, scenario.to + 1)
    regions = list(model.territory.regions.index)
    zones = {"region": regions, "area": list(model.areas)}
    totals = central.population[:-1].sum(axis=(3, 4))
    events = dict(zip(EVENTS, np.moveaxis(central.events[:-1], -1, 0), strict=True))
    components = {"start": totals[:-1], **events, "end": totals[1:]}  # not the step's own sum
    nobody = np.zeros((len(regions), len(regions)))
    flows = [year.routes.flows if year.routes else nobody for year in central.years[:-1]]
    catalogue = {name: each for name, each in CATALOGUE.items() if name in indicators}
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
            central.population[:-1], year=years, **zones, sex=list(SEXES), age=np.arange(AGES)
        ),
        components=xr.Dataset(
            {
                name: _labelled(values, year=years[:-1], **zones)
                for name, values in components.items()
            }
        ),
        flows=_labelled(np.stack(flows), year=years[:-1], origin=regions, destination=regions),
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
        notes=model.notes,
        scores=model.scores,
        model_hash=model_hash(model),
    )


def _own(name: str, values: Floats) -> Indicator:
    """Describe a user's indicator, with three digits for a typical place."""
    counts = values[values > 0]
    digits = int(np.log10(np.median(counts)) // 1) + 1 if counts.size else 3
    return Indicator(name, name.replace("_", " ").capitalize(), "", min(max(3 - digits, 0), 3))


def _labelled(values: Floats, **axes: list[str] | list[int] | np.ndarray) -> xr.DataArray:
    shape = [len(labels) for labels in axes.values()]
    return xr.DataArray(values.reshape(shape), axes, list(axes))

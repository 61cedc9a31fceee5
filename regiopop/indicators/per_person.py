"""What each person counts for in each indicator that is a sum over people."""

import re
from collections.abc import Sequence

import numpy as np

from regiopop.arrays import Floats
from regiopop.errors import InputError
from regiopop.indicators.catalogue import CATALOGUE, PLANNING, SCHOOL_STAGES, YIELDING
from regiopop.model.model import Model
from regiopop.scenario.changes import people_named, regions_named
from regiopop.scenario.keys import AT_ONCE, Rate, Scenario
from regiopop.timeseries.process import through_targets

_AGE_GROUPS = {
    **{f"children_{first}_{last}": (first, last) for first, last in SCHOOL_STAGES},
    "population_80": (80, 100),
    "school_age": (3, 17),
}


def rates_per_person(model: Model, scenario: Scenario) -> dict[str, Floats]:
    """Give (region, area, sex, age) by indicator, with a first axis of years if they change.

    The years run from the launch to the one after the last. A scenario's rates replace the Model's
    of the same name, unless they follow a table of years: they then change only those they name.
    """
    shape = model.population.shape
    rates = {name: people_named(None, ages) * np.ones(shape) for name, ages in _AGE_GROUPS.items()}
    fitted = {
        name: each[:, None] * model.zone_ratios.get(name, np.ones(shape[:2]))[..., None, None]
        for name, each in model.planning_rates.items()
    }
    own: dict[str, list[tuple[str, Rate]]] = {}
    for number, row in enumerate(scenario.rates, start=1):
        key = f"[[rates]] number {number}"
        is_ours = row.name in CATALOGUE and row.name not in (*PLANNING, *YIELDING)
        if is_ours or not re.fullmatch(r"[a-z][a-z0-9_]*", row.name):
            raise InputError(
                f"{key}: the name {row.name!r} is taken, or is not of lower-case letters, digits "
                "and _. Choose one like 'care_places'."
            )
        own.setdefault(row.name, []).append((key, row))
    years = range(model.launch, scenario.to + 2)
    stated = {name: _stated(model, rows, fitted.get(name), years) for name, rows in own.items()}
    return rates | fitted | stated


def _stated(
    model: Model, rows: Sequence[tuple[str, Rate]], fitted: Floats | None, years: range
) -> Floats:
    shape = model.population.shape
    is_dated = any(isinstance(row.rate, dict) for _, row in rows)
    rates, is_set = np.zeros((len(years) if is_dated else 1, *shape)), np.zeros(shape, bool)
    if is_dated and fitted is not None:
        rates[:] = fitted
    for key, row in rows:
        regions = regions_named(row.regions, model.territory, key)
        chosen = np.broadcast_to(
            regions[:, None, None, None] & people_named(row.sex, row.ages), shape
        )
        if is_set[chosen].any():
            raise InputError(
                f"{key} gives {row.name} a second rate for some people. Narrow its ages, sex or "
                "regions."
            )
        is_set |= chosen
        if not isinstance(row.rate, dict):
            rates[:, chosen] = row.rate
            continue
        targets = {years.start if year == AT_ONCE else int(year): r for year, r in row.rate.items()}
        # A line is linear in where it starts, so two lines give that of every cell.
        from_none, from_one = (
            through_targets(years.start - 1, at, {years.start: at} | targets, years)
            for at in (0, 1)
        )
        start = targets[min(targets)] if fitted is None else fitted[chosen]
        rates[:, chosen] = from_none[:, None] + (from_one - from_none)[:, None] * start
    return rates if is_dated else rates[0]

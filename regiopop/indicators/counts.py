"""Indicators that count people with a weight: age groups, planning figures and the user's own."""

import re

import numpy as np

from regiopop.arrays import Floats
from regiopop.errors import InputError
from regiopop.indicators.catalogue import CATALOGUE, SCHOOL_STAGES
from regiopop.model.model import Model
from regiopop.scenario.naming import people_named, regions_named
from regiopop.scenario.scenario import Scenario

_AGE_GROUPS = {
    **{f"children_{first}_{last}": (first, last) for first, last in SCHOOL_STAGES},
    "population_80": (80, 100),
}


def count_weights(model: Model, scenario: Scenario) -> dict[str, Floats]:
    """Give what each person counts for, by indicator, as (region, sex, age).

    A user's rates replace the Model's own planning rates of the same name.
    """
    shape = model.population[:, 0].shape
    weights = {
        name: np.broadcast_to(people_named(None, ages) * 1.0, shape)
        for name, ages in _AGE_GROUPS.items()
    }
    return weights | model.planning_rates | _own_weights(model, scenario)


def _own_weights(model: Model, scenario: Scenario) -> dict[str, Floats]:
    shape = model.population[:, 0].shape
    weights: dict[str, Floats] = {}
    for number, row in enumerate(scenario.rates, start=1):
        key = f"[[rates]] number {number}"
        is_ours = row.name in CATALOGUE and row.name not in (
            "labour_force",
            "employment",
            "households",
        )
        if is_ours or not re.fullmatch(r"[a-z][a-z0-9_]*", row.name):
            raise InputError(
                f"{key}: the name {row.name!r} is taken, or is not of lower-case letters, digits "
                "and _. Choose one like 'care_places'."
            )
        regions = regions_named(row.regions, model.territory, key)
        chosen = regions[:, None, None] & people_named(row.sex, row.ages)
        rates = weights.setdefault(row.name, np.full(shape, np.nan))
        if not np.isnan(rates[chosen]).all():
            raise InputError(
                f"{key} gives {row.name} a second rate for some people. Narrow its ages, sex or "
                "regions."
            )
        rates[chosen] = row.rate
    return {name: np.nan_to_num(rates) for name, rates in weights.items()}

"""A scenario's ``[[changes]]``, as multipliers for each year, and the people that they name."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from regiopop.arrays import Floats, Mask
from regiopop.demography.cohorts import rates_by_cohort
from regiopop.demography.fertility import END_AGE, FIRST_AGE
from regiopop.errors import InputError, unknown
from regiopop.geography.places import find_place, regions_in
from regiopop.geography.territory import Territory
from regiopop.model.model import AGES, SEXES, Model
from regiopop.scenario.keys import Change, Scenario

#: What can change by area, sex and age.
RATES = ("fertility", "mortality", "immigration", "emigration", "departures", "area_moves")
_EVENTS = {
    "births": "fertility",
    "deaths": "mortality",
    "immigrants": "immigration",
    "emigrants": "emigration",
    "arrivals": "appeal",
}
INCENTIVES = ("rural_wage", "urban_wage", "job_chance")
#: The percent change in a region's appeal for 1% more of a factor. These are assumptions: a law's
#: fitted weights describe the past, are not causes, and can have the wrong sign.
ELASTICITIES = {
    "appeal": 1.0,
    "wage": 1.0,
    "gdp_per_head": 0.5,
    "quality_of_life": 1.0,
    "density": 0.5,
    "unemployment": -0.3,
    "house_price": -0.3,
}


@dataclass(frozen=True, eq=False)
class _Multiplier:
    what: str
    years: range
    values: Floats


class Changes:
    """Changes that overlap multiply each other."""

    def __init__(self, model: Model, scenario: Scenario) -> None:
        self._multipliers = [
            _multiplier(change, f"[[changes]] number {number}", model, scenario)
            for number, change in enumerate(scenario.changes, start=1)
        ]

    def of(self, what: str, year: int) -> Floats:
        """Give (region, area, sex, cohort) for `RATES`, else (region,); or a bare 1."""
        product = np.ones(())
        for multiplier in self._multipliers:
            if multiplier.what == what and year in multiplier.years:
                product = product * multiplier.values
        return rates_by_cohort(product) if what in RATES and product.ndim else product


def regions_named(labels: Iterable[str] | None, territory: Territory, key: str) -> Mask:
    """Mark the regions of these places, named as anywhere else; all for None."""
    try:
        places = [find_place(territory, label) for label in ([None] if labels is None else labels)]
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return np.asarray(np.any([regions_in(territory, place) for place in places], axis=0))


def people_named(sex: str | None, ages: tuple[int, int] | None) -> Mask:
    """Mark (sex, age); None is all."""
    first, last = ages or (0, AGES)
    age = np.arange(AGES)
    return np.outer([sex in (None, each) for each in SEXES], (age >= first) & (age <= last))


def _multiplier(change: Change, key: str, model: Model, scenario: Scenario) -> _Multiplier:
    factors = [name for law in model.migration.laws.values() for name in law.nodes.factors]
    known = dict.fromkeys([*RATES, *ELASTICITIES, *factors, *INCENTIVES])
    if change.what not in known:
        if meant := _EVENTS.get(change.what.lower()):
            raise InputError(f"{key}: to change {change.what}, write what = {meant!r}.")
        raise InputError(f"{key}: {unknown('what', change.what, known)}")
    if fault := _fault(change, model) or _idle(change, scenario):
        raise InputError(f"{key} ({change.what}): {fault}.")
    first, last = change.years or (model.launch, scenario.to)
    years = range(first, last + 1)
    regions = regions_named(change.regions, model.territory, key)
    if change.what in INCENTIVES:
        return _Multiplier(change.what, years, np.where(regions, change.multiply, 1.0))
    if change.what not in RATES:
        if regions.all():
            raise InputError(f"{key}: it draws movers from the other regions; name fewer regions.")
        given = change.elasticity
        appeal = change.multiply ** (ELASTICITIES[change.what] if given is None else given)
        return _Multiplier("appeal", years, np.where(regions, np.clip(appeal, 1e-6, 1e6), 1.0))
    zones = np.outer(regions, [change.area in (None, area) for area in model.areas])
    chosen = zones[:, :, None, None] & people_named(change.sex, change.ages)
    return _Multiplier(change.what, years, np.where(chosen, change.multiply, 1.0))


def _fault(change: Change, model: Model) -> str | None:
    """Say what is wrong with a change's own keys, if anything."""
    is_rate = change.what in RATES
    is_factor = not is_rate and change.what not in INCENTIVES
    first_age, last_age = change.ages or (FIRST_AGE, END_AGE)
    faults = {
        f"its years end before the launch in {model.launch}; move them": (
            change.years and change.years[1] < model.launch
        ),
        "this Model has no rural and urban areas; remove area": (
            change.area and change.area not in model.areas
        ),
        "it holds for a whole region; remove area, sex and ages": (
            not is_rate and (change.area or change.sex or change.ages)
        ),
        "only a factor has an elasticity; remove it": (
            not is_factor and change.elasticity is not None
        ),
        "state its elasticity, the percent change in appeal for 1% more of it": (
            is_factor and change.elasticity is None and change.what not in ELASTICITIES
        ),
        "it draws movers from the other regions; name some regions": (
            is_factor and not change.regions
        ),
        "multiply is a factor, not a percentage; for a fifth more, write 1.2": (
            change.what == "fertility" and change.multiply > 20
        ),
        "multiply must be above zero": not is_rate and change.multiply == 0,
        f"fertility is that of women aged {FIRST_AGE} to {END_AGE - 1}; mend sex or ages": (
            change.what == "fertility"
            and (change.sex == "male" or last_age < FIRST_AGE or first_age >= END_AGE)
        ),
    }
    return next((fault for fault, is_so in faults.items() if is_so), None)


def _idle(change: Change, scenario: Scenario) -> str | None:
    """Say why the rest of the scenario leaves a change nothing to act on, if it does."""
    model = scenario.urbanisation.model
    if change.what == "area_moves":
        needed = None if model in ("radiation", "trend") else '"radiation" or "trend"'
    elif change.what in INCENTIVES:
        needed = None if model in ("todaro", "cross") else '"todaro" or "cross"'
    else:
        is_internal = change.what == "departures" or change.what not in RATES
        is_idle = is_internal and scenario.migration.law == "none"
        return 'it does nothing under migration.law = "none"; choose a law' if is_idle else None
    return needed and f"it does nothing unless urbanisation.model is {needed}"

"""A scenario's ``[[changes]]``, as multipliers, additions and targets by year and cell."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from regiopop.arrays import Floats, Mask
from regiopop.demography.cohorts import rates_by_cohort
from regiopop.demography.fertility import END_AGE, FIRST_AGE
from regiopop.errors import InputError, unknown
from regiopop.geography.places import find_place_in, regions_in
from regiopop.geography.territory import Territory
from regiopop.model.model import AGES, SEXES, Model
from regiopop.scenario.keys import AT_ONCE, Change, Scenario
from regiopop.timeseries.process import through_targets

#: What can change by area, sex and age.
RATES = ("fertility", "mortality", "immigration", "emigration", "departures", "area_moves")
#: What people can be added to.
FLOWS = ("immigration", "emigration", "arrivals", "departures")
_EVENTS = {
    "births": "fertility",
    "deaths": "mortality",
    "immigrants": "immigration",
    "emigrants": "emigration",
}
INCENTIVES = ("rural_wage", "urban_wage", "job_chance")
#: The urbanisation models that a change acts on.
_NEEDED_MODELS = {
    "area_moves": ("radiation", "generalized-radiation", "trend"),
    **dict.fromkeys(INCENTIVES, ("todaro", "cross")),
}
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
    chosen: Mask  # (region, area, sex, age) for `RATES`, else (region,)
    factors: dict[int, float]  # by year


@dataclass(frozen=True, eq=False)
class Addition:
    """So many more people in one of the `FLOWS`. `key` names the change in messages."""

    key: str
    what: str
    regions: Mask
    cells: Floats  # (region, area, sex, cohort): the part of the year spent at the ages named
    people: dict[int, float]  # by year


@dataclass(frozen=True, eq=False)
class Target:
    """One place's total fertility rate or life expectancy. `key` names the change in messages."""

    key: str
    what: str
    cells: Mask  # (region, area, sex, age)
    years: range
    values: Mapping[int | str, float]


class Changes:
    """A resolved scenario's changes, checked against a Model. Overlapping multipliers multiply."""

    def __init__(self, model: Model, scenario: Scenario) -> None:
        self._multipliers: list[_Multiplier] = []
        self.additions: list[Addition] = []
        self.targets: list[Target] = []
        for number, change in enumerate(scenario.changes, start=1):
            key = f"[[changes]] number {number}"
            _check(change, key, model, scenario)
            first, last = change.years or (model.launch, scenario.to)
            years = range(max(first, model.launch), min(last, scenario.to) + 1)
            if change.add is not None:
                self.additions.append(_addition(change, key, model, years))
            elif change.target is not None:
                self.targets += _targets(change, key, model, years)
            else:
                self._multipliers.append(_multiplier(change, key, model, years))
        for one, other in combinations(self.targets, 2):
            is_at_once = one.what == other.what and set(one.years) & set(other.years)
            if is_at_once and (one.cells & other.cells).any():
                raise InputError(
                    f"{other.key} gives some people a second target for {one.what}. Narrow its "
                    "regions or years."
                )

    def of(self, what: str, year: int) -> Floats:
        """Give (region, area, sex, cohort) for `RATES`, else (region,); or a bare 1."""
        product = np.ones(())
        for multiplier in self._multipliers:
            if multiplier.what == what and year in multiplier.factors:
                product = product * np.where(multiplier.chosen, multiplier.factors[year], 1.0)
        return rates_by_cohort(product) if what in RATES and product.ndim else product


def in_straight_lines(
    sizes: Mapping[int | str, float], before: float, years: range
) -> dict[int, float]:
    """Give a change's size in each of its years, from its size in the year before them.

    >>> in_straight_lines({2028: 500}, 0, range(2027, 2030))
    {2027: 250.0, 2028: 500.0, 2029: 500.0}
    """
    dated = {years.start if year == AT_ONCE else int(year): size for year, size in sizes.items()}
    line = through_targets(years.start - 1, before, dated, years)
    return dict(zip(years, line.tolist(), strict=True))


def regions_named(labels: Iterable[str] | None, territory: Territory, key: str) -> Mask:
    """Mark the regions of these places, named as anywhere else; all for None."""
    places = [
        find_place_in(key, territory, name) for name in ([None] if labels is None else labels)
    ]
    return np.asarray(np.any([regions_in(territory, place) for place in places], axis=0))


def people_named(sex: str | None, ages: tuple[int, int] | None) -> Mask:
    """Mark (sex, age); None is all."""
    first, last = ages or (0, AGES)
    age = np.arange(AGES)
    return np.outer([sex in (None, each) for each in SEXES], (age >= first) & (age <= last))


def _multiplier(change: Change, key: str, model: Model, years: range) -> _Multiplier:
    regions = regions_named(change.regions, model.territory, key)
    factors = in_straight_lines(change.sizes, 1, years)
    if change.what in INCENTIVES:
        return _Multiplier(change.what, regions, factors)
    if change.what in RATES:
        return _Multiplier(change.what, _cells(change, regions, model), factors)
    if regions.all():
        raise InputError(f"{key}: it draws movers from the other regions; name fewer regions.")
    power = ELASTICITIES[change.what] if change.elasticity is None else change.elasticity
    appeal = {year: float(np.clip(factor**power, 1e-6, 1e6)) for year, factor in factors.items()}
    return _Multiplier("appeal", regions, appeal)


def _addition(change: Change, key: str, model: Model, years: range) -> Addition:
    regions = regions_named(change.regions, model.territory, key)
    if regions.all() and change.what in ("arrivals", "departures"):
        raise InputError(
            f"{key}: its {change.what} are moves between its regions and the rest of the country; "
            "name some regions, and not all."
        )
    cells = rates_by_cohort(_inhabited(_cells(change, regions, model), key, model) + 0.0)
    return Addition(key, change.what, regions, cells, in_straight_lines(change.sizes, 0, years))


def _targets(change: Change, key: str, model: Model, years: range) -> list[Target]:
    """Give each place named a target of its own."""
    targets = []
    for label in change.regions or [None]:
        regions = regions_named(label and [label], model.territory, key)
        cells = _inhabited(_cells(change, regions, model), key, model)
        if change.what == "fertility":
            cells = cells & people_named("female", None)
        targets.append(Target(key, change.what, cells, years, change.sizes))
    return targets


def _cells(change: Change, regions: Mask, model: Model) -> Mask:
    zones = np.outer(regions, [change.area in (None, area) for area in model.areas])
    return np.asarray(zones[:, :, None, None] & people_named(change.sex, change.ages))


def _inhabited(cells: Mask, key: str, model: Model) -> Mask:
    """Leave out the zones that are empty at launch, which stay so."""
    cells = cells & (model.population.sum(axis=(2, 3), keepdims=True) > 0)
    if not cells.any():
        raise InputError(f"{key}: nobody lives in that area of its regions; remove area.")
    return np.asarray(cells)


def _check(change: Change, key: str, model: Model, scenario: Scenario) -> None:
    factors = [name for law in model.migration.laws.values() for name in law.nodes.factors]
    known = dict.fromkeys([*RATES, *FLOWS, *ELASTICITIES, *factors, *INCENTIVES])
    if change.what not in known:
        if meant := _EVENTS.get(change.what.lower()):
            raise InputError(f"{key}: to change {change.what}, write what = {meant!r}.")
        raise InputError(f"{key}: {unknown('what', change.what, known)}")
    if fault := _wrong_size(change, model) or _fault(change, model) or _idle(change, scenario):
        raise InputError(f"{key} ({change.what}): {fault}.")


def _wrong_size(change: Change, model: Model) -> str | None:
    """Say why a change's multiply, add or target does not suit it, if it does not."""
    what, least, most = change.what, min(change.sizes.values()), max(change.sizes.values())
    is_factor, is_target = change.multiply is not None, change.target is not None
    first = max(change.years[0], model.launch) if change.years else model.launch
    faults = {
        f"only these take add: {', '.join(FLOWS)}; write multiply": (
            change.add is not None and what not in FLOWS
        ),
        "only fertility and mortality take a target; write multiply or add": (
            is_target and what not in ("fertility", "mortality")
        ),
        "to multiply them, write what = 'appeal'; or write add": is_factor and what == "arrivals",
        "multiply is a factor, not a percentage; for a fifth more, write 1.2": (
            is_factor and what == "fertility" and most > 20
        ),
        "multiply must be above zero": is_factor and what not in RATES and least == 0,
        "its target is in children per woman, from 0 to 10": (
            is_target and what == "fertility" and most > 10
        ),
        "its target is a life expectancy at birth, from 20 to 110 years": (
            is_target and what == "mortality" and least < 20
        ),
        "a target sums up all ages; remove ages": is_target and change.ages,
        f"its table has a year before {first}, when the change starts; move it": any(
            isinstance(year, int) and year < first for year in change.sizes
        ),
    }
    return next((fault for fault, is_so in faults.items() if is_so), None)


def _fault(change: Change, model: Model) -> str | None:
    """Say what is wrong with a change's own keys, if anything."""
    is_rate = change.what in (*RATES, *FLOWS)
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
        f"fertility is that of women aged {FIRST_AGE} to {END_AGE - 1}; mend sex or ages": (
            change.what == "fertility"
            and (change.sex == "male" or last_age < FIRST_AGE or first_age >= END_AGE)
        ),
    }
    return next((fault for fault, is_so in faults.items() if is_so), None)


def _idle(change: Change, scenario: Scenario) -> str | None:
    """Say why the rest of the scenario leaves a change nothing to act on, if it does."""
    if models := _NEEDED_MODELS.get(change.what):
        needed = " or ".join(f'"{each}"' for each in models)
        is_idle = scenario.urbanisation.model not in models
        return f"it does nothing unless urbanisation.model is {needed}" if is_idle else None
    is_internal = change.what == "departures" or change.what not in RATES
    is_idle = is_internal and scenario.migration.law == "none"
    return 'it does nothing under migration.law = "none"; choose a law' if is_idle else None

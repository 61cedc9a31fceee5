"""Checking a scenario against a Model, and filling in what it leaves to the Model."""

import warnings
from collections.abc import Iterator

from regiopop.errors import InputError, listed, unknown
from regiopop.model.model import Model, TimeSeriesModels
from regiopop.scenario.changes import FLOWS
from regiopop.scenario.keys import Component, Scenario, Urbanisation
from regiopop.scenario.update import with_totals

#: It ties with trend for the best score in the backtest (docs/validation.md).
DEFAULT_URBANISATION = "radiation"
MOST_YEARS = 200
#: Paths x years x zones. Each takes four bytes, in memory and in paths.nc.
MOST_PATH_TOTALS = 500_000_000
#: From here on, a multiplier is more likely to be a percentage or a number of people.
_ODD_MULTIPLIER = 10
#: Migration abroad under this share of the population is likely to be in thousands.
_ODD_MIGRATION = 1 / 20_000


def resolve(scenario: Scenario, model: Model) -> Scenario:
    """Return the scenario with every choice made, or say why this Model cannot run it."""
    _check_size(scenario, model)
    if scenario.country not in (None, model.territory.code):
        raise InputError(
            f"The scenario {scenario.name!r} is for the country {scenario.country}, and this Model "
            f"is of {model.territory.name}. Write a scenario with that country's own targets."
        )
    laws = [*model.migration.laws, "none"]
    if len(model.population) > 1 and scenario.migration.law not in laws:
        raise unknown("migration.law for this Model:", scenario.migration.law, laws)
    _check_targets(scenario, model.launch)
    chosen: dict[str, object] = {
        name: _with_process(name, getattr(scenario, name), getattr(model, name).time_series)
        for name in ("fertility", "mortality", "international")
    }
    chosen["urbanisation"] = _with_model(scenario.urbanisation, model)
    chosen["update"] = with_totals(scenario.update, model)
    for slip in _likely_slips(scenario, model):
        warnings.warn(slip, stacklevel=1)  # One origin, so that Python shows each slip once.
    return scenario.model_copy(update=chosen)


def _likely_slips(scenario: Scenario, model: Model) -> Iterator[str]:
    """Describe the numbers that can be run, but look like another unit."""
    for number, change in enumerate(scenario.changes, start=1):
        if change.multiply and (factor := max(change.sizes.values())) >= _ODD_MULTIPLIER:
            yield (
                f"[[changes]] number {number}: multiply = {factor:g} makes {change.what} "
                f"{factor:g} times as high. It is not a percentage or a number of people: for "
                f"{factor:g}% more, write {1 + factor / 100:g}."
                + f" For people a year, write add = {factor:g}."
                * (change.what in FLOWS)
            )
    people = model.population.sum()
    for key in ("net", "immigration", "emigration"):
        largest = max(getattr(scenario.international, key).values(), key=abs, default=0)
        if 0 < abs(largest) < people * _ODD_MIGRATION:
            yield (
                f"international.{key} is {largest:g} people a year, in a country of {people:,.0f}. "
                f"If that is in thousands, write {1000 * largest:.0f}."
            )


def _check_size(scenario: Scenario, model: Model) -> None:
    years = scenario.to - model.launch
    if not 1 <= years <= MOST_YEARS:
        raise InputError(
            f"Cannot project to {scenario.to}: the Model starts on 1 January {model.launch}. "
            f"Choose a year from {model.launch + 1} to {model.launch + MOST_YEARS}."
        )
    most_paths = MOST_PATH_TOTALS // ((years + 1) * model.land_km2.size)
    if scenario.paths > most_paths:
        raise InputError(
            f"{scenario.paths:,} paths are too many for {model.land_km2.size} zones over {years} "
            f"years. Ask for at most {most_paths:,} paths, or for fewer years."
        )


def _check_targets(scenario: Scenario, launch: int) -> None:
    sections = {
        "fertility": scenario.fertility,
        "mortality.e0": scenario.mortality.e0,
        "international": scenario.international,
    }
    for name, section in sections.items():
        for key, value in section:
            years = value if isinstance(value, dict) else ()
            if past := [year for year in years if isinstance(year, int) and year < launch]:
                raise InputError(
                    f"{name}.{key} has a target for {listed(past)}, before the launch. Set targets "
                    f"for {launch} or later."
                )


def _with_process(name: str, asked: Component, time_series: TimeSeriesModels) -> Component:
    fitted = time_series.by_age if asked.by_age else time_series.summary
    if not fitted:
        raise InputError(f"This Model has no series of {name} by age. Remove {name}.by_age.")
    if asked.process is None and time_series.default not in fitted:
        raise InputError(f"With {name}.by_age, set {name}.process to one of: {listed(fitted)}.")
    process = asked.process or time_series.default
    if process not in fitted:
        raise unknown(f"{name}.process{' by age' * asked.by_age}:", process, fitted)
    return asked.model_copy(update={"process": process})


def _with_model(asked: Urbanisation, model: Model) -> Urbanisation:
    if not asked.anchor and (
        model.urbanisation is None or model.urbanisation.unanchored_rates is None
    ):
        raise InputError(
            "urbanisation.anchor = false needs a Model calibrated on places (municipalities). "
            "Remove it, or add them to the study."
        )
    if model.urbanisation is None:
        if asked.model not in (None, "none"):
            raise InputError(
                f"urbanisation.model = {asked.model!r} needs rural and urban areas, and the Model "
                f"of {model.territory.name} has one area. Remove it, or add a rural split to the "
                "study."
            )
        return asked.model_copy(update={"model": "none"})
    if asked.model == "generalized-radiation" and model.urbanisation.generalized_rates is None:
        raise InputError(
            "urbanisation.model = 'generalized-radiation' needs a Model that this release "
            "calibrated on two counts or more of the municipalities, with the study's own meaning "
            "of rural. Calibrate one, or choose 'radiation'."
        )
    return asked.model_copy(update={"model": asked.model or DEFAULT_URBANISATION})

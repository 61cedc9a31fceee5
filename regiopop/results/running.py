"""From what a user asks for to Outcomes: the work behind `project` and `compare`."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from regiopop.errors import InputError
from regiopop.model.folder import load_model
from regiopop.model.model import Model
from regiopop.outcome import Outcome
from regiopop.scenario.keys import Scenario
from regiopop.scenario.loading import load_scenario
from regiopop.scenario.resolving import resolve

ScenarioSource = str | Path | Mapping[str, Any]
MOST_SCENARIOS = 12
# What scenarios must share to be compared on the same random numbers.
_SHARED = ("to", "paths", "seed")


def prepare(
    sources: Sequence[ScenarioSource], settings: Mapping[str, Any] | None, **flags: int | None
) -> list[Scenario]:
    """Read scenarios, apply `settings` and the `flags` given to each, and make them comparable.

    Years, paths and seed are those of the first scenario that sets them. Names come out distinct.
    """
    for source in sources:
        if not isinstance(source, str | PathLike | Mapping):
            raise InputError(f"A scenario is a preset's name, a file or a dict, not {source!r}.")
    if not isinstance(settings, Mapping | None):
        raise InputError(
            f"settings must be a dict like {{'fertility.tfr': 1.4}}, not {settings!r}."
        )
    overrides = dict(settings or {})
    for key, flag in flags.items():
        if flag is None:
            continue
        if overrides.get(key, flag) != flag:
            raise InputError(f"{key} is given twice, as {flag} and {overrides[key]}. Keep one.")
        overrides[key] = flag
    scenarios = [load_scenario(source, overrides) for source in sources]
    shared = {
        key: getattr(scenario, key)
        for scenario in reversed(scenarios)
        for key in _SHARED
        if key in scenario.model_fields_set
    }
    names = _distinct([scenario.name for scenario in scenarios])
    return [
        scenario.model_copy(update={**shared, "name": name})
        for scenario, name in zip(scenarios, names, strict=True)
    ]


def check_comparable(sources: Sequence[ScenarioSource]) -> None:
    """Refuse too few or too many scenarios for a comparison."""
    if not 2 <= len(sources) <= MOST_SCENARIOS:
        raise InputError(
            f"A comparison takes 2 to {MOST_SCENARIOS} scenarios, not {len(sources)}. "
            "Name presets or files, as in: regiopop compare radiation un"
        )


def run_all(
    scenarios: Sequence[Scenario],
    model: Model | str | Path | None,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[float], None] | None = None,
) -> list[Outcome]:
    """Project each scenario, once all of them are known to suit the Model."""
    from regiopop.engine.simulate import simulate

    if not isinstance(model, Model):
        model = load_model(None if model is None else Path(model).expanduser())
    for scenario in scenarios:
        resolve(scenario, model)
    outcomes: list[Outcome] = []

    def report(part: float) -> None:
        if progress:
            progress((len(outcomes) + part) / len(scenarios))

    for scenario in scenarios:
        outcome = simulate(model, scenario, workers=workers, scheduler=scheduler, progress=report)
        outcomes.append(outcome)
    return outcomes


def _distinct(names: Sequence[str]) -> list[str]:
    """Add a number to each name that repeats.

    >>> _distinct(["a", "a", "a-2"])
    ['a', 'a-3', 'a-2']
    """
    distinct: list[str] = []
    for name in names:
        candidate, number = name, 1
        while candidate in distinct or (number > 1 and candidate in names):
            number += 1
            candidate = f"{name}-{number}"
        distinct.append(candidate)
    return distinct

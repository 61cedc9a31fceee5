"""`regiopop.project`, `regiopop.compare` and `regiopop.load`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from regiopop.model.model import Model
from regiopop.results.comparison import Comparison
from regiopop.results.folder import read_outcomes
from regiopop.results.projection import Projection
from regiopop.results.running import ScenarioSource, check_comparable, prepare, run_all


def project(
    scenario: ScenarioSource = "default",
    *,
    model: Model | str | Path | None = None,
    to: int | None = None,
    paths: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Projection:
    """Project one scenario. Nothing is written until `Projection.save`.

    Parameters
    ----------
    scenario
        A preset's name, a TOML file, or a dictionary laid out like one.
    model
        What `regiopop.calibrate` gave, or its folder. By default Spain on 1 January 2025.
    to, paths, seed
        The last year, the number of random paths (0 for the central run alone) and their seed,
        in place of the scenario's.
    settings
        Changes to the scenario by dotted key, such as ``{"fertility.tfr": {2040: 1.4}}``.
    workers, scheduler
        The cores to use (all, by default), or the address of a Dask cluster. Neither changes the
        result.
    """
    scenarios = prepare([scenario], settings, to=to, paths=paths, seed=seed)
    return Projection(run_all(scenarios, model, workers, scheduler)[0])


def compare(
    *scenarios: ScenarioSource,
    model: Model | str | Path | None = None,
    to: int | None = None,
    paths: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Comparison:
    """Project two or more scenarios on the same random numbers.

    The arguments are those of `project`, and apply to every scenario. Where `to`, `paths` or
    `seed` is not given, all take it from the first scenario that sets it.
    """
    sources = scenarios
    if len(scenarios) == 1 and isinstance(scenarios[0], list | tuple):
        sources = tuple(scenarios[0])
    check_comparable(sources)
    prepared = prepare(sources, settings, to=to, paths=paths, seed=seed)
    return Comparison(run_all(prepared, model, workers, scheduler))


def load(folder: str | Path) -> Projection | Comparison:
    """Reopen the folder of a projection or of a comparison. It needs no Model."""
    outcomes = read_outcomes(folder)
    return Projection(outcomes[0]) if len(outcomes) == 1 else Comparison(outcomes)

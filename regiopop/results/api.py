"""`project`, `compare` and `load`: from what a user asks for to a result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from regiopop.errors import InputError
from regiopop.geography.places import find_place, with_groupings
from regiopop.model.folder import load_model
from regiopop.model.model import Model
from regiopop.municipalities.groups import Groupings, read_groupings
from regiopop.naming import regions_only
from regiopop.outcome import Outcome
from regiopop.progress import Progress, notebook_progress
from regiopop.results.anchors import with_unanchored
from regiopop.results.comparison import Comparison
from regiopop.results.folder import read_outcomes
from regiopop.results.projection import Projection
from regiopop.scenario.keys import Scenario
from regiopop.scenario.loading import load_scenario
from regiopop.scenario.resolving import resolve

ScenarioSource = str | Path | Mapping[str, Any]
MOST_SCENARIOS = 12
# What scenarios must share to be compared on the same random numbers.
_SHARED = ("to", "paths", "seed")


def project(  # noqa: PLR0913
    scenario: ScenarioSource = "default",
    *,
    model: Model | str | Path | None = None,
    to: int | None = None,
    paths: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    update: str | Path | None = None,
    municipalities: bool = False,
    groups: str | Path | None = None,
    region: str | None = None,
) -> Projection:
    """Project a population by region, area, sex and age, with the cohort-component method.

    The central run follows the scenario's central assumptions, and the random paths give its
    prediction intervals. A notebook shows the progress. Nothing is written until `Projection.save`.

    Parameters
    ----------
    scenario
        A preset's name, a TOML file, or a dictionary laid out like one.
    model
        What `regiopop.calibrate` gave, or its folder. By default Spain on 1 January 2025.
    to
        The year on whose 1 January to stop. By default the scenario's, or else 2050.
    paths
        The number of random paths, or 0 for the central run alone. By default the scenario's, or
        else 1000.
    seed
        The seed of the random paths. By default the scenario's, or else 0.
    settings
        Changes to the scenario by dotted key, such as ``{"fertility.tfr": {2040: 1.4}}``.
    workers
        The number of cores to use; all, by default. It does not change the result.
    scheduler
        The address of a Dask cluster on which to run the paths. It does not change the result.
    update
        A table of totals observed since the launch: year, population, and perhaps a region or
        group. Every path passes through them.
    municipalities
        Also share each zone among its municipalities. Tables and chances then take them by name
        or code, and so too their islands and classes of size.
    groups
        A table whose first column names regions or municipalities. Each other column is a
        grouping, whose groups become places like any other. A blank is in no group.
    region
        A region or group to lead with. The printed table, the saved fan chart and pyramid, and a
        report are then of that place. The whole country is projected all the same.

    Returns
    -------
    Projection
        The tables, maps and charts of the scenario.

    Raises
    ------
    InputError
        If the scenario cannot be read, or does not suit the Model.

    Examples
    --------
    >>> import regiopop
    >>> spain = regiopop.project(to=2028, paths=0, settings={"fertility.tfr": {2027: 1.3}})
    >>> round(float(spain.table("tfr").loc[2027, "central"]), 2)
    1.3
    """
    scenarios = prepare([scenario], settings, update, to=to, paths=paths, seed=seed)
    with notebook_progress("Projecting") as progress:
        return Projection(
            run_all(
                scenarios,
                model,
                workers,
                scheduler,
                progress,
                region,
                municipalities=municipalities,
                groups=groups,
            )[0]
        )


def compare(  # noqa: PLR0913
    *scenarios: ScenarioSource,
    model: Model | str | Path | None = None,
    to: int | None = None,
    paths: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    region: str | None = None,
    update: str | Path | None = None,
    municipalities: bool = False,
    groups: str | Path | None = None,
) -> Comparison:
    """Project two or more scenarios on the same random numbers.

    What differs between the results is therefore due to the scenarios, and not to chance.

    Parameters
    ----------
    *scenarios
        From 2 to 12 presets, files or dictionaries, or one list of them. The others are compared
        with the first. A name that repeats gets a number.
    model, settings, workers, scheduler, update, municipalities, groups
        As for `project`. They apply to every scenario.
    to, paths, seed
        As for `project`. Where one is not given, all take it from the first scenario that sets it.
    region
        A region or group that the findings, the workbook and the charts lead with.

    Returns
    -------
    Comparison
        A mapping from each scenario's name to its `Projection`, with their differences.

    Raises
    ------
    InputError
        If there are too few or too many scenarios, or one cannot be read or projected.

    Examples
    --------
    >>> import regiopop
    >>> people = regiopop.compare("low", "high", to=2027, paths=0).table().loc[2027]
    >>> bool(people["low", "central"] < people["high", "central"])
    True
    """
    sources = scenarios
    if len(scenarios) == 1 and isinstance(scenarios[0], list | tuple):
        sources = tuple(scenarios[0])
    check_comparable(sources)
    prepared = prepare(sources, settings, update, to=to, paths=paths, seed=seed)
    with notebook_progress("Projecting") as progress:
        return Comparison(
            run_all(
                prepared,
                model,
                workers,
                scheduler,
                progress,
                region,
                municipalities=municipalities,
                groups=groups,
            )
        )


def load(folder: str | Path) -> Projection | Comparison:
    """Reopen the folder of a projection or of a comparison. It needs no Model.

    Parameters
    ----------
    folder
        What ``regiopop project``, ``regiopop compare`` or a result's ``save`` wrote.

    Returns
    -------
    Projection or Comparison
        Whichever the folder holds, with the figures that it was saved with.

    Raises
    ------
    InputError
        If the folder is no result, is damaged, or comes from a newer regiopop.

    Examples
    --------
    >>> import regiopop
    >>> folder = regiopop.project("un", to=2026, paths=0).save("results")
    >>> regiopop.load("results").name
    'un'
    """
    outcomes = read_outcomes(folder)
    return Projection(outcomes[0]) if len(outcomes) == 1 else Comparison(outcomes)


def prepare(
    sources: Sequence[ScenarioSource],
    settings: Mapping[str, Any] | None,
    update: str | Path | None = None,
    **flags: int | None,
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
    if update is not None:
        if not isinstance(update, str | PathLike):
            raise InputError(f"update must name a file of totals, not a {type(update).__name__}.")
        overrides["update"] = {"file": str(update)}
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
    progress: Progress,
    region: str | None = None,
    *,
    municipalities: bool = False,
    groups: str | Path | None = None,
) -> list[Outcome]:
    """Project each scenario, once all of them are known to suit the Model."""
    from regiopop.engine.simulate import simulate

    if not isinstance(model, Model):
        model = load_model(None if model is None else Path(model).expanduser())
    outcomes: list[Outcome] = []

    def report(part: float) -> None:
        progress((len(outcomes) + part) / len(scenarios))

    with regions_only(model):
        for scenario in scenarios:
            resolve(scenario, model)
        groupings = Groupings() if groups is None else read_groupings(groups, model)
        territory = with_groupings(model.territory, groupings.regions)
        focus = None if region is None else find_place(territory, region)
        for scenario in scenarios:
            outcome = simulate(
                model,
                scenario,
                workers=workers,
                scheduler=scheduler,
                progress=report,
                municipalities=municipalities,
                groupings=groupings,
            )
            outcomes.append(replace(outcome, focus=focus))
    return with_unanchored(outcomes, scenarios, model)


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

"""The processes by name, and their way to and from JSON."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from regiopop.errors import InputError, unknown
from regiopop.timeseries.arima import Arima, Holt, fit_arima, fit_holt
from regiopop.timeseries.bounded import BoundedSteps, Logistic, fit_bounded_steps, fit_logistic
from regiopop.timeseries.process import (
    Constant,
    MeanReverting,
    Process,
    RandomWalk,
    fit_constant,
    fit_mean_reverting,
    fit_random_walk,
    observed_span,
)

PROCESSES: dict[str, tuple[Callable[..., Process], Callable[..., Process]]] = {
    RandomWalk.name: (RandomWalk, fit_random_walk),
    Holt.name: (Holt, fit_holt),
    Arima.name: (Arima, fit_arima),
    BoundedSteps.name: (BoundedSteps, fit_bounded_steps),
    MeanReverting.name: (MeanReverting, fit_mean_reverting),
    Logistic.name: (Logistic, fit_logistic),
    Constant.name: (Constant, fit_constant),
}


def fit_process(name: str, series: ArrayLike, **options: object) -> Process:
    """Fit a process to a yearly series, oldest first, with NaN for a year left out.

    `options` are those of the process's own fitting function. A series too short for the process
    gets a simpler one, whose `name` says so.

    >>> fit_process("random-walk", [1, 2, 3]).expected(2)
    array([4., 5.])
    """
    if name not in PROCESSES:
        raise unknown("process", name, PROCESSES)
    return PROCESSES[name][1](observed_span(series), **options)


def process_to_json(process: Process) -> dict[str, Any]:
    """Turn a process into a dictionary that `json.dumps` takes."""
    return {"name": process.name, **vars(process)}


def process_from_json(stored: Mapping[str, Any]) -> Process:
    """Rebuild a process from the dictionary that `process_to_json` gave."""
    fields = {key: tuple(item) if isinstance(item, list) else item for key, item in stored.items()}
    name = fields.pop("name", None)
    if name not in PROCESSES:
        raise unknown("process", name, PROCESSES)
    try:
        return PROCESSES[name][0](**fields)
    except TypeError as error:
        raise InputError(
            f"A stored {name} process is damaged ({error}). Calibrate again."
        ) from error

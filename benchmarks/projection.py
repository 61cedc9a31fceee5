"""Random paths against a plain NumPy step, timed in the same run; their memory; and their scaling.

    python benchmarks/projection.py

Spain's shipped Model gives the first figures, and a simulated country those for more regions. The
time that paths add is a projection's, less that of the same projection with none.
"""

import resource
import subprocess
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from statistics import median
from types import NoneType
from unittest.mock import patch

from baselines import projection_seconds

from regiopop.engine.simulate import simulate
from regiopop.indicators.places import Places
from regiopop.model.folder import load_model
from regiopop.model.model import Model
from regiopop.scenario.loading import load_scenario

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.toy import toy_model

YEARS = 50


def seconds(model: Model, paths: int, workers: int | None = None) -> float:
    """Time one projection."""
    scenario = load_scenario("default", {"to": model.launch + YEARS, "paths": paths})
    started = time.perf_counter()
    simulate(model, scenario, workers=workers)
    return time.perf_counter() - started


def added(model: Model, paths: int, workers: int | None = None) -> float:
    """Time what the paths add."""
    return seconds(model, paths, workers) - seconds(model, 0)


def peak_megabytes(paths: int) -> float:
    """Measure a whole process that projects Spain. Call it with rising numbers of paths."""
    program = f"import regiopop; regiopop.project(to={2025 + YEARS}, paths={paths})"
    subprocess.run([sys.executable, "-c", program], check=True)
    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / unit


def spread(ratios: Iterable[float]) -> str:
    """Give the median and the range."""
    ratios = sorted(ratios)
    return f"{median(ratios):.1f} ({ratios[0]:.1f} to {ratios[-1]:.1f})"


def main() -> None:
    """Print the figures. Each is the median of three rounds, but for that of 10,000 paths."""
    # First, since a child's peak counts what its parent held when it started.
    for paths in (1000, 10_000):
        print(f"Peak memory, {paths:,} paths: {peak_megabytes(paths):,.0f} MB")
    spain = load_model(None)
    seconds(spain, 4)  # compiles or loads the kernels
    rounds = [(added(spain, 1000), projection_seconds(1000, YEARS)) for _ in range(3)]
    thousand = median(ours for ours, _ in rounds)
    faster = spread(baseline / ours for ours, baseline in rounds)
    print(f"1,000 paths: {thousand:.1f} s, {faster} times as fast as the baseline")
    longer = spread(added(spain, 1000, 1) / thousand for _ in range(3))
    print(f"One worker: {longer} times as long")
    print(f"10,000 paths: {added(spain, 10_000) / thousand:.1f} times as long")
    few, many = toy_model(52), toy_model(520)
    longer = spread(added(many, 500) / added(few, 500) for _ in range(3))
    print(f"Ten times the regions, 500 paths: {longer} times as long")
    with patch("regiopop.engine.paths.CompiledPlaces", Places):
        print(f"Counting in plain NumPy: {added(spain, 1000) / thousand:.1f} times as long")
    with patch("regiopop.engine.law_response.Radiation", NoneType):
        longer = f"{added(many, 500) / added(few, 500):.0f}"
    print(f"Ten times the regions, with the law in plain NumPy: {longer} times as long")


if __name__ == "__main__":
    main()

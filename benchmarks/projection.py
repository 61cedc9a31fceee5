"""Random paths against a plain NumPy step, timed in the same run; their memory; and their scaling.

    python benchmarks/projection.py

Spain's shipped Model gives the first figures, and a simulated country those for more regions. The
time that paths add is a projection's, less that of the same projection with none.
"""

import resource
import subprocess
import sys
import time
from pathlib import Path

from baselines import projection_seconds

from regiopop.engine.simulate import simulate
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


def main() -> None:
    """Print the figures."""
    # First, since a child's peak counts what its parent held when it started.
    for paths in (1000, 10_000):
        print(f"Peak memory, {paths:,} paths: {peak_megabytes(paths):,.0f} MB")
    spain = load_model(None)
    seconds(spain, 2)  # compiles or loads the kernels
    rounds = [(added(spain, 1000), projection_seconds(1000, YEARS)) for _ in range(3)]
    for ours, baseline in rounds:
        print(f"1,000 paths: {ours:.2f} s, baseline {baseline:.2f} s, ratio {ours / baseline:.2f}")
    thousand = sorted(ours for ours, _ in rounds)[1]
    print(f"One worker: {added(spain, 1000, 1) / thousand:.2f} times as long")
    print(f"10,000 paths: {added(spain, 10_000) / thousand:.1f} times as long")
    times = {regions: added(toy_model(regions), 500) for regions in (52, 520)}
    print(
        f"Ten times the regions, 500 paths: {times[520] / times[52]:.1f} times as long, "
        f"ratio to the baseline {times[520] / (10 * projection_seconds(50, YEARS, 520)):.2f}"
    )


if __name__ == "__main__":
    main()

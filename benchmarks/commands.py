"""Whole commands, in units of the time that importing a mapping stack takes; and their memory.

    python benchmarks/commands.py [DATA]

DATA is the folder of Spain's tables. Without it, ``calibrate`` is left out. Each command runs once
unmeasured, and then in turn with the unit. Memory needs Linux.
"""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

UNIT = ["-c", "import geopandas, folium, matplotlib.pyplot"]
ROUNDS = 5


def seconds(arguments: list[str], **environment: str) -> float:
    """Time one run of Python."""
    started = time.perf_counter()
    subprocess.run(
        [sys.executable, *arguments], check=True, capture_output=True, env=os.environ | environment
    )
    return time.perf_counter() - started


def peak_megabytes(arguments: list[str]) -> float:
    """Measure a run's processes together, with the memory that they share counted once."""
    run = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    peak = 0
    while run.poll() is None:
        with suppress(OSError, IndexError):  # A process has just ended.
            children = Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split()
            usage = (Path(f"/proc/{pid}/smaps_rollup").read_text() for pid in (run.pid, *children))
            peak = max(peak, sum(int(text.split("Pss:")[1].split()[0]) for text in usage))
        time.sleep(0.02)
    return peak * 1024 / 1e6


def report(name: str, arguments: list[str]) -> None:
    """Print a command's time and memory."""
    seconds(arguments)
    rounds = [(seconds(arguments), seconds(UNIT)) for _ in range(ROUNDS)]
    units = sorted(ours / unit for ours, unit in rounds)
    memory = f", {peak_megabytes(arguments):,.0f} MB" if sys.platform == "linux" else ""
    print(
        f"{name}: {median(units):.1f} units ({units[0]:.1f} to {units[-1]:.1f}), "
        f"{median(ours for ours, _ in rounds):.1f} s{memory}"
    )


def main() -> None:
    """Print the figures."""
    commands = ["project", "project --paths 0", "project --files none", "project --municipalities"]
    runs = {command: command.split() for command in commands}
    if sys.argv[1:]:
        runs["calibrate"] = ["calibrate", "--data", sys.argv[1]]
    for name, arguments in runs.items():
        with TemporaryDirectory() as folder:
            report(name, ["-m", "regiopop", *arguments, "--out", folder])
    with TemporaryDirectory() as folder:
        default = ["-m", "regiopop", "project", "--out", f"{folder}/results"]
        first = seconds(default, NUMBA_CACHE_DIR=f"{folder}/compiled") - seconds(default)
    print(f"Compiling adds {first:.0f} s to the first run")


if __name__ == "__main__":
    main()

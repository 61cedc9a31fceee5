"""What `write_long_csv` saves the default run, against pandas. All is CPU time, in one process."""

import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import regiopop
from regiopop.io.long_csv import write_long_csv
from regiopop.io.writing import write_csv
from regiopop.results import tables
from regiopop.results.folder import read_outcomes

Writer = Callable[[pd.DataFrame, Path, int], None]
WRITERS: dict[str, Writer] = {
    "write_long_csv": write_long_csv,
    "pandas, rounded first": lambda table, file, decimals: write_csv(table.round(decimals), file),
    "pandas, float_format": lambda table, file, decimals: write_csv(
        table, file, float_format=f"%.{decimals}f"
    ),
}
TABLES = (
    (tables.population_table, 9),
    (tables.components_table, 9),
    (tables.components_by_age_table, 6),
    (tables.flows_table, 9),
    (tables.marked_indicators, 6),
)


def seconds_to_write(write: Writer, frames: list[tuple[pd.DataFrame, int]], file: Path) -> float:
    """Time the writing of a result's five CSV files."""
    start = time.process_time()
    for frame, decimals in frames:
        write(frame, file, decimals)
    return time.process_time() - start


def main() -> None:
    """Time the default run, then the best of two goes of each writer."""
    with TemporaryDirectory() as scratch:
        folder = regiopop.project(workers=1).save(scratch)
        whole = time.process_time()
        (outcome,) = read_outcomes(folder)
        frames = [(table(outcome), decimals) for table, decimals in TABLES]
        seconds = {
            name: min(seconds_to_write(write, frames, folder / "table.csv") for _ in range(2))
            for name, write in WRITERS.items()
        }
    rows, ours = sum(len(frame) for frame, _ in frames), seconds["write_long_csv"]
    print(f"The default run takes {whole:.1f} CPU s, and writes {rows:,} rows of CSV.")
    print(f"{'writer':22} CPU s  ratio  added to the run")
    for name, taken in seconds.items():
        print(f"{name:22} {taken:5.2f} {taken / ours:6.1f} {(taken - ours) / whole:17.0%}")


if __name__ == "__main__":
    main()

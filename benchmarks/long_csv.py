"""What `write_long_csv` saves the default run, against pandas. All is CPU time, in one process."""

import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import regiopop
from regiopop.io.long_csv import write_long_csv
from regiopop.io.writing import write_csv

Writer = Callable[[pd.DataFrame, Path, int], None]
WRITERS: dict[str, Writer] = {
    "write_long_csv": write_long_csv,
    "pandas, rounded first": lambda table, file, decimals: write_csv(table.round(decimals), file),
    "pandas, float_format": lambda table, file, decimals: write_csv(
        table, file, float_format=f"%.{decimals}f"
    ),
}
DECIMALS = {"population": 9, "components": 9, "flows": 9, "indicators": 6}


def seconds_to_write(write: Writer, tables: dict[str, pd.DataFrame], folder: Path) -> float:
    """Time the writing of a result's four CSV files."""
    start = time.process_time()
    for name, table in tables.items():
        write(table, folder / f"{name}.csv", DECIMALS[name])
    return time.process_time() - start


def main() -> None:
    """Time the default run, then the best of two goes of each writer."""
    with TemporaryDirectory() as scratch:
        projection = regiopop.project(workers=1)
        folder = projection.save(scratch)
        whole = time.process_time()
        tables = {name: getattr(projection, name) for name in DECIMALS}
        seconds = {
            name: min(seconds_to_write(write, tables, folder) for _ in range(2))
            for name, write in WRITERS.items()
        }
    rows, ours = sum(map(len, tables.values())), seconds["write_long_csv"]
    print(f"The default run takes {whole:.1f} CPU s, and writes {rows:,} rows of CSV.")
    print(f"{'writer':22} CPU s  ratio  added to the run")
    for name, taken in seconds.items():
        print(f"{name:22} {taken:5.2f} {taken / ours:6.1f} {(taken - ours) / whole:17.0%}")


if __name__ == "__main__":
    main()

"""Time and memory of `read_table` at 0.25 and 2.5 million rows, beside pandas.

    python benchmarks/reading.py

The tables are simulated. pandas is told the separator, encoding and number style; `read_table`
finds them. Each reading runs in a new process; memory is its peak beyond the imports (Linux).
"""

import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from regiopop.io.reader import read_table

SIZES = (250_000, 2_500_000)
SEXES = ["Hombres", "Mujeres"]
AGES = [f"{age} años" for age in range(100)]
YEARS = [f"1 de enero de {year}" for year in range(2000, 2025)]
PANDAS_OPTIONS = {
    "plain.csv": {"dtype": {"code": str}},
    "ine.csv": {"sep": ";", "encoding": "cp1252", "thousands": ".", "decimal": ","},
}


def write_tables(folder: Path, rows: int) -> int:
    """Write one simulated table in each format, and return the sum of its figures."""
    places = [f"{code:05} Lugar {code}" for code in range(rows // 5000)]
    axes = {"Municipios": places, "Sexo": SEXES, "Edad": AGES, "Periodo": YEARS}
    table = pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)
    counts = np.random.default_rng(1).lognormal(6, 2, rows).astype(int)
    spanish = [f"{count:,}".replace(",", ".") for count in counts]
    table.assign(Total=spanish).to_csv(folder / "ine.csv", sep=";", encoding="cp1252", index=False)
    plain = {"code": np.repeat([place[:5] for place in places], 5000), "sex": table["Sexo"]}
    plain |= {"age": np.arange(rows) // 25 % 100, "year": 2000 + np.arange(rows) % 25}
    pd.DataFrame({**plain, "population": counts}).to_csv(folder / "plain.csv", index=False)

    lines = [" ".join(map(str, row)) for row in counts.reshape(-1, len(YEARS))]
    head = "".join(
        f'VALUES("{name}")={json.dumps(axes[name], ensure_ascii=False)[1:-1]};\n' for name in axes
    )
    head = f'STUB="Municipios","Sexo","Edad";\nHEADING="Periodo";\n{head}DATA=\n'
    (folder / "cube.px").write_text(head + "\n".join(lines) + ";", encoding="cp1252")
    keys = table.iloc[:: len(YEARS), :3].agg(",".join, axis=1)
    rows_of_tsv = (
        key + "\t" + line.replace(" ", " \t") for key, line in zip(keys, lines, strict=True)
    )
    corner = "geo,sex,age\\TIME_PERIOD\t" + "\t".join(year[-4:] for year in YEARS)
    (folder / "eurostat.tsv").write_text("\n".join([corner, *rows_of_tsv]), encoding="utf-8")
    return int(counts.sum())


def peak_megabytes() -> float:
    """Return the most memory that this process has held."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def read_once(reader: str, file: Path) -> None:
    """Print the CPU seconds, megabytes and sum of one reading."""
    before, start = peak_megabytes(), time.process_time()
    table = (
        read_table(file) if reader == "regiopop" else pd.read_csv(file, **PANDAS_OPTIONS[file.name])
    )
    seconds = time.process_time() - start
    print(json.dumps([seconds, peak_megabytes() - before, float(table.iloc[:, -1].sum())]))


def measure(reader: str, file: Path, total: int) -> tuple[float, float]:
    """Return the better of two readings, each checked against the true sum."""
    command = [sys.executable, __file__, reader, file]
    seconds, megabytes, found = min(json.loads(subprocess.check_output(command)) for _ in range(2))
    if found != total:
        raise SystemExit(f"{reader} read {file.name} as {found}, not {total}")
    return seconds, megabytes


def main() -> None:
    """Print one row for each format and size."""
    rows = []
    for size in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            total = write_tables(Path(folder), size)
            for file in sorted(Path(folder).iterdir()):
                seconds, megabytes = measure("regiopop", file, total)
                peer = measure("pandas", file, total)[0] if file.name in PANDAS_OPTIONS else np.nan
                rows.append(
                    (file.name, size, file.stat().st_size / 1e6, seconds, megabytes, seconds / peer)
                )
    columns = ["format", "rows", "file MB", "seconds", "peak MB", "times pandas"]
    report = pd.DataFrame(rows, columns=columns).sort_values(["format", "rows"])
    print(report.round(2).to_string(index=False, na_rep="-"))


if __name__ == "__main__":
    if len(sys.argv) == 3:
        read_once(sys.argv[1], Path(sys.argv[2]))
    else:
        main()

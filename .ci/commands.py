"""Run every command in the present folder, on the simulated country and on Spain's Model."""

import shlex
import sys
import warnings
from http.server import HTTPServer, SimpleHTTPRequestHandler
from os import environ
from pathlib import Path
from threading import Thread

import pandas as pd
from simulated import write_country

from regiopop.cli import main

RUNS = """
--help
init pt --country PT
fetch mirror.toml
read copy.csv --out tidy.csv
read book.xlsx
check study/study.toml
calibrate study/study.toml --out model
backtest study/study.toml --launch 2015 --paths 4 --workers 1 --out backtest
flows study/study.toml --law generalized-radiation --out flows
trend study/population.csv --method mean-growth --to 2025 --out trend
compare radiation un --model model --to 2026 --paths 4 --municipalities --out both
project --model model --to 2022 --paths 0 --region Brezo --files indicators,maps --out some
project --to 2030 --paths 8 --lang es --out spain
chance spain --region Soria --decline
solve default --vary fertility.tfr --year 2027 --equals 5e7 --out solved.toml
map spain --indicator share_65 --area rural --labels both --out old.pdf
map spain --kind pyramid --region Soria --out pyramid.svg
report spain --region Soria --lang es --out soria.pdf
report both --out both.docx
"""

# An old release of a library must not print its own warnings among ours.
warnings.simplefilter("error", FutureWarning)
write_country(Path("study"), "vital", "flows", "abroad", "factors", "places")
pd.read_csv("study/births.csv").to_excel("book.xlsx", index=False)
environ["no_proxy"] = "127.0.0.1"
server = HTTPServer(("127.0.0.1", 0), SimpleHTTPRequestHandler)
Thread(target=server.serve_forever, daemon=True).start()
address = f"http://127.0.0.1:{server.server_port}/study/population.csv"
Path("mirror.toml").write_text(f'[[population]]\nfile = "copy.csv"\nurl = "{address}"\n')

for run in RUNS.strip().splitlines():
    print(f"\n$ regiopop {run}", flush=True)
    try:
        main(shlex.split(run))
    except SystemExit as stop:
        if stop.code:
            sys.exit(f"regiopop {run} ended with status {stop.code}.")

"""A cluster of processes on this machine, and its faults.

A result stays on its worker until it is fetched, and results are fetched one at a time. So a fault
that is set off by the first report of progress always comes in the middle of the run.
"""

import logging
import operator
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import regiopop
from regiopop import InputError, cluster
from regiopop.cluster import on_cluster, releases
from regiopop.model.folder import save_model
from tests.simulated import EXTRAS, write_country

pytestmark = pytest.mark.slow

PACKAGE = Path(regiopop.__file__).parent
PATHS = {"paths": 600}
NO_REGIOPOP = "sys.modules['regiopop'] = None"
OTHER_PYTHON = """import distributed.versions as v
v.get_package_info = lambda *_, real=v.get_package_info: real(*_) | {"python": "3.99.0"}"""
NODE = """
import asyncio, sys
{prelude}
from distributed import Scheduler, Worker
async def serve():
    async with {node}, host="127.0.0.1", dashboard_address="127.0.0.1:0") as node:
        print(node.address, flush=True)
        await node.finished()
asyncio.run(serve())
"""


class Cluster:
    """A scheduler that has no regiopop, and the workers that a test starts."""

    def __init__(self, folder):
        self.folder, self.processes = folder, {}
        self.address = self._start("Scheduler(port=0, allowed_failures=1", NO_REGIOPOP)

    def add_worker(self, prelude="", package=PACKAGE):
        prelude = f"sys.path.insert(0, {str(package.parent)!r}); {prelude}"
        return self._start(f"Worker({self.address!r}, nthreads=2", prelude)

    def kill(self, *addresses):
        for address in addresses:
            with self.processes.pop(address) as process:
                process.kill()

    def _start(self, node, prelude):
        command = [sys.executable, "-c", NODE.format(node=node, prelude=prelude)]
        process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE, text=True)
        address = process.stdout.readline().strip()
        self.processes[address] = process
        assert address.startswith("tcp://127.0.0.1:")
        return address


@pytest.fixture
def dask(tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(tmp_path))
    started = Cluster(tmp_path)
    yield started
    started.kill(*started.processes)


def midway(*faults):
    """Build a `progress` that sets off the faults when it is first called."""
    left = list(faults)

    def progress(done):
        while left:
            assert done < 1
            left.pop(0)()

    return progress


def test_a_run_outlives_its_only_worker_with_the_same_result(run, dask):
    first = dask.add_worker()
    replace_it = midway(lambda: dask.kill(first), dask.add_worker)
    there, here = run(PATHS, scheduler=dask.address, progress=replace_it), run(PATHS)
    assert first not in dask.processes
    for name in ("paths", "indicators", "pyramids"):
        xr.testing.assert_identical(getattr(there, name), getattr(here, name))


def test_a_run_ends_when_no_worker_comes_back(dask, monkeypatch):
    worker = dask.add_worker()
    results = on_cluster(dask.address, operator.neg, [(1,), (2,)])
    assert next(results) == -1
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.1)
    dask.kill(worker)
    with pytest.raises(InputError, match=f"no worker.* dask worker {dask.address}"):
        next(results)


def test_a_task_that_kills_every_worker_gets_a_message(dask):
    for _ in range(2):
        dask.add_worker()
    with pytest.raises(InputError, match=r"Every Dask worker .* died.*--memory-limit"):
        list(on_cluster(dask.address, os._exit, [(1,)]))


def test_an_error_in_a_task_is_not_taken_for_the_loss_of_the_scheduler(dask):
    dask.add_worker()
    with pytest.raises(InputError, match="A Dask worker failed: FileNotFoundError"):
        list(on_cluster(dask.address, os.stat, [("absent",)]))
    with pytest.raises(ZeroDivisionError):
        list(on_cluster(dask.address, operator.truediv, [(1, 0)]))


@pytest.mark.parametrize(
    ("prelude", "theirs", "ours"),
    [
        (NO_REGIOPOP, "no regiopop", f"regiopop {regiopop.__version__} (source "),
        ("import numpy; numpy.__version__ = '2.0.99'", "numpy 2.0.99", f"numpy {np.__version__}"),
        (OTHER_PYTHON, "Python 3.99", "Python 3."),
    ],
)
def test_a_worker_of_other_releases_is_refused_before_any_task(dask, prelude, theirs, ours):
    worker = dask.add_worker(prelude)
    with pytest.raises(InputError, match="install this machine's release there") as refusal:
        list(on_cluster(dask.address, operator.neg, []))
    assert f"worker at {worker} has {theirs}, and this machine has {ours}" in str(refusal.value)


def test_a_worker_of_the_same_version_and_other_source_is_refused(dask, tmp_path):
    other = tmp_path / "checkout" / "regiopop"
    shutil.copytree(PACKAGE, other, ignore=shutil.ignore_patterns("__pycache__"))
    with (other / "engine" / "paths.py").open("a") as file:
        file.write("_LAW_YEARS = 1\n")
    worker = dask.add_worker(package=other)
    with pytest.raises(InputError, match=f"{worker} has regiopop {regiopop.__version__} .source "):
        list(on_cluster(dask.address, operator.neg, []))


def test_an_older_worker_that_joins_midway_is_refused(run, dask, tmp_path):
    older = tmp_path / "older" / "regiopop"
    older.mkdir(parents=True)
    (older / "__init__.py").write_text("__version__ = '0.9.0'")
    first = dask.add_worker()
    replace_it = midway(lambda: dask.kill(first), lambda: dask.add_worker(package=older))
    with pytest.raises(InputError) as refusal:
        run(PATHS, scheduler=dask.address, progress=replace_it)
    assert f"worker at {list(dask.processes)[-1]} has regiopop 0.9.0" in str(refusal.value)
    assert f"this machine has regiopop {releases()['regiopop']}" in str(refusal.value)


def test_a_backtest_is_the_same_on_workers_that_have_no_tables(dask, tmp_path, monkeypatch):
    study = write_country(tmp_path / "study", *(extra for extra in EXTRAS if extra != "areas"))
    options = {"launches": [2013, 2014], "paths": 10, "municipalities": True}
    here = regiopop.backtest(study, workers=1, **options)

    def without_tables(*arguments):
        shutil.rmtree(study.parent)
        return on_cluster(*arguments)

    monkeypatch.setattr("regiopop.backtesting.launches.on_cluster", without_tables)
    dask.add_worker()
    there = regiopop.backtest(study, scheduler=dask.address, **options)
    assert not study.exists()
    for name in ("forecasts", "forecasts_by_age", "forecasts_municipalities", "scores"):
        pd.testing.assert_frame_equal(getattr(there, name), getattr(here, name), check_exact=True)


def test_a_task_that_fails_on_a_newcomer_is_put_down_to_its_other_python(dask):
    first = dask.add_worker()
    results = on_cluster(dask.address, operator.truediv, [(1, 1), (1, 0)])
    assert next(results) == 1
    dask.kill(first)
    newcomer = dask.add_worker(OTHER_PYTHON)
    with pytest.raises(InputError, match=f"worker at {newcomer} has Python 3.99"):
        next(results)


@pytest.fixture
def project(cli, toy, tmp_path, caplog, monkeypatch):
    """Run the command on a cluster that fails it, and give the one line that it may print."""
    import distributed  # noqa: F401 - importing it sets up its loggers

    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    save_model(toy, tmp_path / "model")

    def refusal(address):
        flags = ["--model", tmp_path / "model", "--to", toy.launch + 2, "--paths", 600]
        finished = cli("project", *flags, "--scheduler", address, "--out", tmp_path / "out")
        assert (finished.status, finished.err.count("\n"), caplog.text) == (2, 1, "")
        assert not (tmp_path / "out").exists()
        return finished.err

    return refusal


def test_a_scheduler_that_goes_midway_gets_one_message(project, dask, monkeypatch):
    dask.add_worker()
    kill_it = midway(lambda: dask.kill(dask.address))
    monkeypatch.setattr("regiopop.cli.progress._logger", lambda _: kill_it)
    assert f"scheduler at {dask.address} stopped" in project(dask.address)


def test_an_absent_scheduler_gets_one_message(project, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert "No Dask scheduler answers" in project(f"127.0.0.1:{deaf.getsockname()[1]}")

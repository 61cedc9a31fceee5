"""Random paths in batches, on this machine's cores or on a Dask cluster.

How paths fall into batches depends on their number alone, and batches are joined in order, so one
seed gives one result for any number of workers.
"""

import os
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing

import numpy as np
from threadpoolctl import threadpool_limits

from regiopop.engine.paths import Batch, Plan, run_batch
from regiopop.errors import InputError

#: Memory holds the cells of this many paths for each worker.
BATCH_PATHS = 250


def run_paths(
    plan: Plan,
    paths: int,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[float], None] | None,
) -> Batch:
    """Keep every path's totals, and the mean of the batches' quantiles."""
    sizes = [len(part) for part in np.array_split(range(paths), -(-paths // BATCH_PATHS))]
    batches = (
        _on_cluster(plan, sizes, scheduler) if scheduler else _on_threads(plan, sizes, workers)
    )
    totals = np.empty((paths, len(plan.years), *plan.launch.shape[:2]), np.float32)
    quantiles: dict[str, np.ndarray] = {}
    pyramids, done = np.zeros(()), 0
    with closing(batches):
        for size, batch in zip(sizes, batches, strict=True):
            totals[done : done + size] = batch.totals
            for name, values in batch.quantiles.items():
                quantiles[name] = quantiles.get(name, 0) + values * (size / paths)
            pyramids = pyramids + batch.pyramids * (size / paths)
            done += size
            if progress:
                progress(done / paths)
    return Batch(totals, quantiles, pyramids)


def _on_threads(plan: Plan, sizes: list[int], workers: int | None) -> Generator[Batch, None, None]:
    workers = workers or _cores()
    waiting: deque[Future[Batch]] = deque()
    with threadpool_limits(1), ThreadPoolExecutor(workers) as pool:
        try:
            for number, size in enumerate(sizes):
                waiting.append(pool.submit(run_batch, plan, number, size))
                if len(waiting) > workers:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def _on_cluster(plan: Plan, sizes: list[int], address: str) -> Generator[Batch, None, None]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it: pip install distributed") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with `dask scheduler` "
            "and give the address that it prints, or leave the scheduler out."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(
                f"The Dask scheduler at {address} has no worker. Start one: dask worker {address}"
            ) from None
        shared = client.scatter(plan, hash=False)
        waiting = deque(
            client.submit(_run_on_one_core, shared, number, size, pure=False)
            for number, size in enumerate(sizes)
        )
        while waiting:
            yield waiting.popleft().result()


def _run_on_one_core(plan: Plan, number: int, paths: int) -> Batch:
    # A product split over threads adds in another order. The limit is not lifted afterwards, since
    # the worker's other threads may be in the middle of a batch.
    threadpool_limits(1)
    return run_batch(plan, number, paths)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

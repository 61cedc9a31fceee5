"""Random paths in batches, on this machine's cores or on a Dask cluster.

How paths fall into batches depends on their number alone, and batches are joined in order, so one
seed gives one result for any number of workers.
"""

from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from regiopop.cluster import on_cluster
from regiopop.cores import cores
from regiopop.engine.paths import Batch, Plan, run_batch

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
        on_cluster(scheduler, partial(run_batch, plan), enumerate(sizes))
        if scheduler
        else _on_threads(plan, sizes, workers)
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
    workers = workers or cores()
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

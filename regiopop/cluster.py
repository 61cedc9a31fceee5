"""Running tasks on a Dask cluster, whose workers may die or have another release.

Work travels as pickled bytes, which a worker opens only once it has shown the same releases as
this machine. The scheduler never opens them, so it needs no regiopop.
"""

import asyncio
import hashlib
import logging
import pickle
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from regiopop import __version__
from regiopop.errors import InputError

if TYPE_CHECKING:
    from distributed import Client, Future

Result = TypeVar("Result")
#: A worker's address, its `releases`, and a pickled result unless those differ from ours.
Answer = tuple[str, dict[str, str], bytes]

#: Seconds to wait for a scheduler at the start.
CONNECT_SECONDS = 10
#: Seconds to wait for a worker when there is none, and for a scheduler that has fallen silent.
WORKER_SECONDS, SILENT_SECONDS = 60, 120
#: Another release of one of these may draw other random numbers, or end a fit elsewhere.
_LIBRARIES = ("numpy", "scipy", "numba", "pandas")


def check_workers(workers: int | None, scheduler: str | None) -> None:
    """Refuse a number of workers that cannot be used."""
    if workers is not None and (workers < 1 or scheduler):
        raise InputError("Give 1 or more workers, or a scheduler, which has workers of its own.")


def on_cluster(
    address: str, function: Callable[..., Result], tasks: Iterable[tuple[object, ...]]
) -> Generator[Result, None, None]:
    """Yield ``function(*task)`` for each task, in order. Close the generator to leave early.

    What the tasks share belongs in `function`, as a `functools.partial`, which is sent only once.
    """
    with _connected(address) as client:
        _check_dask(client, address)
        run = _guarded(releases())
        for answer in client.run(run, on_error="ignore").values():
            _accepted(answer)
        with warnings.catch_warnings():
            # Scattered data dies with its worker. The scheduler keeps a task, and runs it again.
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(bytes, pickle.dumps(function), pure=False)
        pickled = [pickle.dumps(task) for task in tasks]
        waiting = deque(client.map(run, [shared] * len(pickled), pickled, pure=False))
        while waiting:
            future = waiting.popleft()
            try:
                answer = client.sync(_answer, client, address, future)
            except Exception:
                if future.status == "error":
                    _check_dask(client, address)  # a newcomer of another Python fails oddly
                raise
            yield pickle.loads(_accepted(answer))  # noqa: S301 - from the user's own cluster


@cache
def releases() -> dict[str, str]:
    """Name the release of each package that a result depends on.

    Two checkouts can share a version, so regiopop's has a fingerprint of its source. It is taken
    once, as a running process keeps its code when the files change. Other releases call this.
    """
    package, source = Path(__file__).parent, hashlib.sha256()
    files = [*package.rglob("[!.]*.py"), *package.glob("scenario/presets/*.toml")]
    for name in sorted(file.relative_to(package).as_posix() for file in files):
        source.update((name + (package / name).read_text("utf-8")).encode())
    own = {"regiopop": f"{__version__} (source {source.hexdigest()[:8]})"}
    return own | {name: import_module(name).__version__ for name in _LIBRARIES}


def _guarded(ours: dict[str, str]) -> Callable[..., Answer]:
    """Build what a worker runs. Being nested, it is sent whole, and needs no regiopop there."""

    def run(function: bytes = b"", task: bytes = b"", dask_worker: Any = None) -> Answer:  # noqa: ANN401
        from distributed import get_worker

        address = (dask_worker or get_worker()).address
        try:
            from regiopop import __version__ as version
        except ImportError:
            return address, {}, b""
        try:
            from regiopop.cluster import releases  # noqa: PLW0406 - the worker's own

            theirs = releases()
        except ImportError:
            theirs = {"regiopop": f"{version} (an older or incomplete install)"}
        if theirs != ours or not function:
            return address, theirs, b""
        from threadpoolctl import threadpool_limits

        work = pickle.loads(function)  # noqa: S301
        # A product split over threads adds in another order. The limit is not lifted afterwards,
        # since the worker's other threads may be in the middle of a task.
        threadpool_limits(1)
        return address, theirs, pickle.dumps(work(*pickle.loads(task)))  # noqa: S301

    return run


def _accepted(answer: Answer) -> bytes:
    address, theirs, result = answer
    _check_same(f"worker at {address}", theirs, releases())
    return result


def _check_dask(client: "Client", address: str) -> None:
    """Refuse machines that could not even read the question of which regiopop they have."""

    def basics(versions: dict[str, Any]) -> dict[str, str]:
        packages = versions["packages"]
        python = ".".join(packages["python"].split(".")[:2])
        return {"Python": python, "distributed": packages["distributed"]}

    found: Any = client.get_versions()
    ours = basics(found["client"])
    _check_same(f"scheduler at {address}", basics(found["scheduler"]), ours)
    for worker, versions in found["workers"].items():
        _check_same(f"worker at {worker}", basics(versions), ours)


def _check_same(who: str, theirs: dict[str, str], ours: dict[str, str]) -> None:
    names = [name for name in ours if theirs.get(name) != ours[name]]
    if not names:
        return
    if names[0] == "regiopop":  # another regiopop may not report the same libraries
        names = names[:1]
    there = (f"{name} {theirs[name]}" if name in theirs else f"no {name}" for name in names)
    here = (f"{name} {ours[name]}" for name in names)
    raise InputError(
        f"The Dask {who} has {', '.join(there)}, and this machine has {', '.join(here)}. They must "
        "be the same: install this machine's release there, and start it again."
    )


async def _answer(client: "Client", address: str, future: "Future[Answer]") -> Answer:
    """Wait for a task for as long as the cluster has a worker. Dask alone would wait for ever."""
    from distributed import KilledWorker

    answer: asyncio.Future[Answer] = asyncio.ensure_future(future)
    try:
        while not (await asyncio.wait([answer], timeout=1))[0]:
            await asyncio.wait_for(_some_worker(client, address), SILENT_SECONDS)
        return answer.result()
    except KilledWorker as error:
        raise InputError(
            "Every Dask worker that took one of the tasks died, last the one at "
            f"{error.last_worker.address}. Their logs say why. If they ran out of memory, start "
            "them with fewer --nthreads or a higher --memory-limit."
        ) from None
    except (OSError, MemoryError) as error:
        if future.status != "error":
            raise
        raise InputError(f"A Dask worker failed: {error!r}. Its log says more.") from error
    finally:
        answer.cancel()


async def _some_worker(client: "Client", address: str) -> None:
    try:
        await client.wait_for_workers(1, timeout=WORKER_SECONDS)  # type: ignore[func-returns-value, misc]
    except TimeoutError:
        raise InputError(
            f"The Dask scheduler at {address} has had no worker at work for {WORKER_SECONDS} "
            f"seconds. Start one, and run this again: dask worker {address}"
        ) from None


@contextmanager
def _connected(address: str) -> Iterator["Client"]:
    """Connect, and turn the loss of the scheduler into one message."""
    try:
        from distributed import Client
        from distributed.versions import VersionMismatchWarning
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it: pip install distributed") from None
    with _without_logs():
        try:
            with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
                client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address!r} ({error}). Start one with `dask "
                "scheduler` and give the address that it prints, or leave the scheduler out."
            ) from None
        try:
            yield client
        except Exception as error:
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise InputError(
                f"The Dask scheduler at {address} stopped or was cut off in the middle of the run. "
                "Run this again once it is back, or leave the scheduler out."
            ) from None
        finally:
            client.close()


@contextmanager
def _without_logs() -> Iterator[None]:
    """Keep Dask from logging, with tracebacks, what a message here says once."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)

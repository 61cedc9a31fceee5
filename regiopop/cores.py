"""The machine's cores: how many there are, and a second process that shares the writing.

Drawing and writing run Python, which threads cannot share out. The second process is a plain
subprocess, since `multiprocessing` would run the caller's script again and cannot stop a job.
"""

# ruff: noqa: S301 (the two processes unpickle only what the other wrote)

import atexit
import ctypes
import gc
import os
import pickle
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from queue import SimpleQueue
from subprocess import DEVNULL, PIPE, Popen
from threading import Thread
from typing import IO, cast

from regiopop.progress import Progress

Job = Callable[[], None]
#: Does jobs that do not depend on each other, and tells the part that is done.
Runner = Callable[[Sequence[Job], Progress], None]
#: A job's number, and the warnings that it gave, or None if it is still to be done.
_Answer = tuple[int, list[Warning] | None]


def cores() -> int:
    """Count the cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def one_by_one(jobs: Sequence[Job], progress: Progress) -> None:
    """Do the jobs in this process."""
    for done, job in enumerate(jobs, start=1):
        job()
        progress(done / len(jobs))


@contextmanager
def second_process(*modules: str) -> Iterator[Runner]:
    """Start a process that imports `modules` while this one works, and yield a `Runner` of one use.

    It takes jobs from the end of the list as soon as it is ready, and this process takes them from
    the start. Nothing depends on it: a job that fails there is done here, where its error shows.
    """
    program = (
        f"import sys; sys.path[:] = {list(map(str, sys.path))!r}; "
        f"import {__name__} as cores; cores.serve({modules!r})"
    )
    try:
        process = Popen(  # noqa: S603
            [sys.executable or "", "-c", program], stdin=PIPE, stdout=PIPE, stderr=DEVNULL
        )
    except OSError:
        process = None
    if process is None:
        yield one_by_one
        return
    with process:
        try:
            yield partial(_share, process)
        finally:
            process.kill()


def _share(process: Popen[bytes], jobs: Sequence[Job], progress: Progress) -> None:
    give_back_memory()
    waiting, answers = deque(range(len(jobs))), SimpleQueue[_Answer]()
    parcel = [pickle.dumps(jobs, pickle.HIGHEST_PROTOCOL)]
    thread = Thread(target=_hand_over, args=(process, parcel, waiting, answers))
    thread.start()
    try:
        for done in range(1, len(jobs) + 1):
            try:
                number, warned = waiting.popleft(), None
            except IndexError:
                number, warned = answers.get()
            if warned is None:
                jobs[number]()
                give_back_memory()
            for warning in warned or ():
                warnings.warn(warning, stacklevel=1)
            progress(done / len(jobs))
    finally:
        # It must have stopped writing before the caller clears up.
        process.kill()
        process.wait()
        thread.join()


def _hand_over(
    process: Popen[bytes], parcel: list[bytes], waiting: deque[int], answers: SimpleQueue[_Answer]
) -> None:
    """Keep the process busy until no job is `waiting`, or it is gone."""
    reading, writing = cast("IO[bytes]", process.stdout), cast("IO[bytes]", process.stdin)
    with suppress(Exception), writing:
        writing.write(parcel.pop())  # which frees its memory
        writing.flush()
        pickle.load(reading)
        while True:
            number, warned = waiting.pop(), None
            try:
                _send(number, writing)
                warned = pickle.load(reading)
            finally:
                answers.put((number, warned))


def serve(modules: Sequence[str]) -> None:
    """Be the second process: read the jobs, and do each one whose number then comes."""
    set_up_process()
    reading, writing = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not pass for an answer.
    for module in modules:
        import_module(module)
    jobs = pickle.load(reading)
    _send("ready", writing)
    while True:
        job = jobs[pickle.load(reading)]
        with warnings.catch_warnings(record=True) as caught:
            job()
        _send([each.message for each in caught], writing)


def _send(message: object, stream: IO[bytes]) -> None:
    pickle.dump(message, stream)
    stream.flush()


def set_up_process() -> None:
    """Suit a process that is wholly ours to one short run. Call it before NumPy is imported."""
    # Our matrices are small, and the threads of OpenBLAS would spin on the cores that we use.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Python's search for cycles would take a tenth of the start, and most of the exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def give_back_memory() -> None:
    """Return to the system memory that has been freed, which Linux's C library would keep."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)

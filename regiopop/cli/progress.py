"""Progress: a bar on a terminal, and a few plain lines in a log."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer

_LOGGED_STEPS = 4


@contextmanager
def progress_bar(task: str) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the part done, from 0 to 1. The bar pulses until then."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    console = Console(stderr=True)
    if not console.is_terminal:
        yield _logger(task)
        return
    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True) as bar:
        row = bar.add_task(task, total=None)
        yield lambda done: bar.update(row, total=1, completed=done)


def _logger(task: str) -> Callable[[float], None]:
    logged = 0

    def log(done: float) -> None:
        nonlocal logged
        if (step := int(done * _LOGGED_STEPS)) > logged:
            logged = step
            typer.echo(f"{task}: {step / _LOGGED_STEPS:.0%}")

    return log

"""Progress of long work in a notebook. The command line has a bar of its own."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape

#: Called with the part done, from 0 to 1.
Progress = Callable[[float], None]


@contextmanager
def notebook_progress(task: str) -> Iterator[Progress]:
    """Show a bar in a notebook's cell until the work ends. Anywhere else, show nothing."""
    ipython = sys.modules.get("IPython")
    if ipython is None or not hasattr(ipython.get_ipython(), "kernel"):
        yield lambda _: None
        return

    def bar(value: str) -> dict[str, str]:
        return {"text/html": f"<label>{escape(task)} <progress {value}></progress></label>"}

    shown = ipython.display.display(bar(""), raw=True, display_id=True)
    try:
        yield lambda done: shown.update(bar(f'value="{done:.3f}"'), raw=True)
    finally:
        shown.update({"text/plain": ""}, raw=True)

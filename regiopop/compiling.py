"""Compiling loops with numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])
#: A number of an array's own precision, or that type.
Number = Any


def compiler(**options: Any) -> Callable[[Function], Function]:  # noqa: ANN401
    """Build a decorator like `numba.njit` that keeps compiled code on disk wherever it can."""

    def compiled(function: Function) -> Function:
        try:
            return cast("Function", njit(cache=True, nogil=True, **options)(function))
        except RuntimeError:  # Neither the install nor the home folder can be written.
            return cast("Function", njit(nogil=True, **options)(function))

    return compiled


#: For loops over paths: with no check for a division by zero, they take several at a time.
vectorised = compiler(error_model="numpy", fastmath={"contract", "nsz", "nnan"})

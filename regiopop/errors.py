"""The error that a user's mistake raises, the warning of a fit, and the wording they share."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """A file, a setting or an argument is wrong. The message says what, where and how to mend it.

    The command line prints it alone and exits with status 2.
    """


class ConvergenceWarning(UserWarning):
    """An iterative fit stopped short of what it was to match. The message says by how much."""


def check_converged(what: str, misfit: float, tolerance: float) -> None:
    """Warn if a fit's relative `misfit` is over `tolerance`; `what` follows "The fit of"."""
    if misfit > tolerance:
        message = f"The fit of {what} did not converge: it is off by {100 * misfit:.2g}%."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)


def listed(values: Iterable[object], most: int = 8) -> str:
    """Join the first few values for a message.

    >>> listed(range(5), most=3)
    '0, 1, 2 and 2 more'
    """
    texts = [str(value) for value in values]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """Build the error for a name that is none of the choices, suggesting the nearest.

    >>> str(unknown("law", "gravty", ["radiation", "gravity"]))
    "Unknown law 'gravty'. Did you mean 'gravity'? Choose from: radiation, gravity."
    """
    names = list(choices)
    nearest = get_close_matches(str(name).lower(), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {listed(names, most=40)}.")


def several(value: object, what: str) -> list[Any]:
    """Take one value or a list of them, without repeats."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [value]
    values = list(dict.fromkeys(value))
    if not values:
        raise InputError(f"The list given as {what} is empty: give at least one.")
    return values

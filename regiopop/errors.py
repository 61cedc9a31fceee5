"""The one error that a user's mistake raises, and the wording that its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, a setting or an argument is wrong. The message says what, where and how to mend it.

    The command line prints it alone and exits with status 2.
    """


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

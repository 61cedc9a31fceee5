"""Single settings, such as ``--set fertility.tfr.2040=1.4``, laid over those of a file."""

from collections.abc import Mapping
from typing import Any

from regiopop.errors import InputError


def overridden(settings: Mapping[str, Any], overrides: Mapping[str, object]) -> dict[str, Any]:
    """Return a copy with each dotted key set. A number picks an entry of a list, from 1.

    >>> overridden({"a": {"b": 1}, "c": [{"d": 2}]}, {"a.e": 3, "c.1.d": 4})
    {'a': {'b': 1, 'e': 3}, 'c': [{'d': 4}]}
    """
    result = dict(settings)
    for key, value in overrides.items():
        result = _set(result, key.replace("[", ".").replace("]", "").split("."), value, key)
    return result


def _set(inner: object, steps: list[str], value: object, key: str) -> Any:  # noqa: ANN401
    if not steps:
        return value
    step, rest = steps[0].strip(), steps[1:]
    if isinstance(inner, list | tuple):
        if not step.isdecimal() or not 1 <= int(step) <= len(inner):
            raise InputError(
                f"Cannot set {key}: {step!r} stands where an entry's number from 1 to "
                f"{len(inner)} belongs."
            )
        entries = list(inner)
        entries[int(step) - 1] = _set(entries[int(step) - 1], rest, value, key)
        return entries
    table = {str(name): item for name, item in inner.items()} if isinstance(inner, Mapping) else {}
    return {**table, step: _set(table.get(step), rest, value, key)}

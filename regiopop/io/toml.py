"""Study and scenario files: TOML in any encoding, changed by ``--set``, checked by pydantic."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from regiopop.errors import InputError, listed, unknown
from regiopop.io.source import MEGABYTE, read_bytes, to_utf8

MOST_TOML_BYTES = 10 * MEGABYTE
_MOST_PROBLEMS = 20
_QUOTE_EACH = 'Put each name or code between quotation marks: key = ["one", "another"].'
# What a line that is not TOML looks like, and how to mend it.
_SLIPS = (
    (r"[\u201c\u201d\u2018\u2019«»]", 'Use straight quotation marks (").'),
    (r'"[^"]*\\', "Write a path with / in place of \\."),
    (r"=\s*-?\d+([.,]\d+)*,\d|=\s*-?\d+(\.\d+){2}", "Write numbers like 1.4 and 300000."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=[\s\[]*\d+\s*[-+\u2013]", "Write a range as its first and last, as in [16, 64]."),
    (r"^[^=]*=\s*(?!true|false)[^\W\d]", 'Put text between quotation marks: key = "text".'),
    (r"(=\s*\[|=.*,)\s*([^\W\d]|0\d)[^=\"]*?([,\]]|$)", _QUOTE_EACH),
    (r"=\s*([^\W\d]\w*\s*[,}]|0\d)", 'Put text and codes between quotation marks: key = "02".'),
    (
        r"(^|[{,])[\w\s.]*([^\x00-\x7f]|\w \w)[\w\s.]*=",
        'Put a key that has an accent or a space between quotation marks: "A Coruña" = 1.',
    ),
    (r"^[^=\[#]*$", "Write each setting as key = value, and start a title or comment with #."),
)
# The keys of scenarios, studies and classical methods whose numbers are people.
_PEOPLE = frozenset({
    "net", "immigration", "emigration", "population", "add", "max_population", "floor", "ceiling",
})  # fmt: skip

Settings = TypeVar("Settings", bound=BaseModel)


def read_toml(file: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a TOML file, or refuse it with the line at fault and a likely cure."""
    path = Path(file).expanduser()
    text = to_utf8(read_bytes(path, MOST_TOML_BYTES), path).decode()
    # Text pasted from a web page is indented and spaced with no-break spaces.
    text = text.replace("\u00a0", " ")
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"\(at line (\d+)", str(error))
        lines = text.rstrip().split("\n")
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = lines[number - 1].strip()
        cause = str(error).partition(" (at ")[0]
        cure = next((cure for slip, cure in _SLIPS if re.search(slip, line)), "")
        if cause == "Invalid value" and re.fullmatch(r"[^\W\d][^=]*", line):
            cure = _QUOTE_EACH  # It stands in a list of several lines.
        if cause.startswith(("Cannot overwrite", "Cannot declare")):
            cure = "It is given twice: keep one."
        raise InputError(
            f"{path}, line {number}: {line[:80]!r} is not valid TOML ({cause}). {cure}".strip()
        ) from error
    check_thousands(text, path)
    return document


def check_thousands(text: str, source: object, key: str = "") -> None:
    """Refuse people written as ``300.000``, which TOML reads as 300.

    Given a `key`, the `text` is ``value = ...``, and sets that key.
    """
    try:
        document = tomllib.loads(text, parse_float=Decimal)  # It keeps the trailing zeros.
    except (ValueError, RecursionError):
        return
    for steps, value in leaves({key: document["value"]} if key else document):
        name = next((step for step in reversed(steps) if re.fullmatch(r"(?!launch$)\D+", step)), "")
        if name in _PEOPLE and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", str(value)):
            raise InputError(
                f"{source}: {'.'.join(steps)} = {value} is {str(value).replace('.', '')} in "
                f"Spanish and {float(value):g} in English. Write it without the point, or with a "
                "fourth decimal."
            )


def leaves(value: object, steps: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yield each single value, with the steps of its dotted key."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value, start=1):
            yield from leaves(item, (*steps, *steps_of(str(key))))
    else:
        yield steps, value


def steps_of(key: str) -> list[str]:
    """Split a dotted key.

    >>> steps_of("changes[1].multiply")
    ['changes', '1', 'multiply']
    """
    return [step.strip() for step in key.replace("[", ".").replace("]", "").split(".")]


def validated(kind: type[Settings], data: Mapping[str, Any], source: object) -> Settings:
    """Build settings from data, or raise one InputError that names every key at fault."""
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        problems: dict[str, str] = {}
        # A value that fits no member of a union fails once for each: the deepest is the one meant.
        keyed = [(_key(data, details), details) for details in error.errors()]
        for key, details in keyed:
            if not key or not any(other.startswith((f"{key}.", f"{key}[")) for other, _ in keyed):
                problems.setdefault(key, _describe(kind, key, details))
        lines = list(problems.values())[:_MOST_PROBLEMS]
        if len(lines) == 1:
            raise InputError(f"{source}: {lines[0]}") from None
        raise InputError("\n  ".join([f"{source} has {len(problems)} problems:", *lines])) from None


def _key(data: object, details: ErrorDetails) -> str:
    """Write an error's location as the user would, without the names of pydantic's own types."""
    key = ""
    for step in details["loc"]:
        if isinstance(data, Mapping) and step in data:
            key, data = f"{key}.{step}", data[step]
        elif isinstance(data, list | tuple) and isinstance(step, int) and step < len(data):
            key, data = f"{key}[{step + 1}]", data[step]
    if details["type"] == "missing" and isinstance(details["loc"][-1], str):
        key = f"{key}.{details['loc'][-1]}"
    return key.removeprefix(".")


def _describe(kind: type[BaseModel], key: str, details: ErrorDetails) -> str:
    given, context = details["input"], details.get("ctx", {})
    match details["type"]:
        case "extra_forbidden":
            return _unknown_key(kind, key, details["loc"])
        case "missing":
            return f"{key} is missing or incomplete. Add it."
        case "literal_error" | "enum":
            choices = re.findall(r"'([^']*)'", context["expected"]) or [context["expected"]]
            return f"{key}: {unknown('value', given, choices)}"
        case "value_error" | "assertion_error":
            return f"{key}: {context['error']}".removeprefix(": ")
        case "model_type" | "dict_type" | "model_attributes_type":
            wanted = "should be a table of keys and values"
        case "tuple_type" | "list_type" if any(
            path.startswith(f"{key}.1.") for path in _paths(kind)
        ):
            return (
                f"{key} has no entries. Write each in the file under [[{key}]], in double brackets."
            )
        case "tuple_type" | "list_type":
            wanted = "should be a list in square brackets"
        case _:
            wanted = re.sub(r"^\w+ (?=should)|, unable to .*", "", details["msg"])
    return f"{key} {wanted}; it is {repr(given)[:60]}."


def _unknown_key(kind: type[BaseModel], key: str, location: tuple[int | str, ...]) -> str:
    models = [kind]
    for step in location[:-1]:
        fields = [_fields(model)[step] for model in models if step in _fields(model)]
        models = [inner for field in fields for inner in _models(field)] or models
    choices = list(dict.fromkeys(name for model in models for name in _fields(model)))
    name = str(location[-1])
    nearest = get_close_matches(name.lower(), choices, n=1)
    # A right key in the wrong section is as common as a misspelt one.
    elsewhere = [path for path in _paths(kind) if path.rpartition(".")[2] == name]
    hint = f" Did you mean {(elsewhere or nearest)[0]!r}?" if elsewhere or nearest else ""
    return f"Unknown key {key!r}.{hint} The keys here are: {listed(choices, most=40)}."


def _fields(model: type[BaseModel]) -> dict[Any, Any]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def _models(annotation: object) -> Iterator[type[BaseModel]]:
    """Find the pydantic classes inside a type such as ``list[Change] | None``."""
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation


def _paths(model: type[BaseModel], depth: int = 3) -> Iterator[str]:
    for name, annotation in _fields(model).items():
        yield name
        entry = ".1" if get_origin(annotation) in (list, tuple) else ""
        for inner in _models(annotation) if depth else ():
            yield from (f"{name}{entry}.{path}" for path in _paths(inner, depth - 1))


def overridden(settings: Mapping[str, Any], overrides: Mapping[str, object]) -> dict[str, Any]:
    """Return a copy with each dotted key set. A number picks an entry of a list, from 1.

    >>> overridden({"a": {"b": 1}, "c": [{"d": 2}]}, {"a.e": 3, "c.1.d": 4})
    {'a': {'b': 1, 'e': 3}, 'c': [{'d': 4}]}
    """
    result = dict(settings)
    for key, value in overrides.items():
        result = _set(result, steps_of(key), value, key)
    return result


def _set(inner: object, steps: list[str], value: object, key: str) -> Any:  # noqa: ANN401
    if not steps:
        return value
    step, rest = steps[0], steps[1:]
    if isinstance(inner, list | tuple):
        if not step.isdecimal() or not 1 <= int(step) <= len(inner):
            meant = [*steps_of(key)[: -len(steps)], "1", *(rest if step.isdecimal() else steps)]
            raise InputError(
                f"Cannot set {key}: {step!r} stands where an entry's number from 1 to "
                f"{len(inner)} belongs, as in {'.'.join(meant)}."
                if inner
                else f"Cannot set {key}: that list is empty. Write the entry in the file."
            )
        entries = list(inner)
        entries[int(step) - 1] = _set(entries[int(step) - 1], rest, value, key)
        return entries
    table = {str(name): item for name, item in inner.items()} if isinstance(inner, Mapping) else {}
    return {**table, step: _set(table.get(step), rest, value, key)}

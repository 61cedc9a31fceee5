"""A Model's folder: ``model.json``, ``arrays.npz``, ``regions.geojson`` and ``scores.csv``.

``model.json`` mirrors the Model's dataclasses field by field, with the name of an array of
``arrays.npz`` in place of each array. So renaming or removing a field makes a new format.
"""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd

from regiopop import __version__
from regiopop.errors import InputError
from regiopop.geography.territory_text import territory_from_text, territory_to_text
from regiopop.io.files import staged_folder
from regiopop.io.writing import write_csv
from regiopop.migration.fitted import FittedLaw
from regiopop.model.model import Model
from regiopop.study.loading import geodata_folder
from regiopop.timeseries.process import Process
from regiopop.timeseries.registry import process_from_json, process_to_json

FORMAT = 1
KIND = "regiopop model"
MOST_ARRAY_BYTES = 2**31

_DESCRIPTION, _ARRAYS = "model.json", "arrays.npz"
_REGIONS, _SCORES = "regions.geojson", "scores.csv"
_STORED_APART = ("territory", "scores")
_CURE = "Give --model a folder that `regiopop calibrate` wrote."

Arrays = dict[str, np.ndarray[Any, Any]]


def shipped_folder() -> Path:
    """Find the folder of Spain's Model."""
    return geodata_folder() / "spain" / "model"


def model_hash(model: Model) -> str:
    """Give a fingerprint of all that a Model holds, but for its scores."""
    return _digest(*_taken_apart(model))


def save_model(model: Model, folder: str | Path) -> None:
    """Write a Model's folder. On any failure an earlier one is left whole."""
    content, arrays, regions = _taken_apart(model)
    description = {
        "kind": KIND,
        "format": FORMAT,
        "version": __version__,
        "hash": _digest(content, arrays, regions),
        "model": content,
    }
    with staged_folder(Path(folder)) as stage:
        text = json.dumps(description, ensure_ascii=False, indent=1)
        (stage / _DESCRIPTION).write_text(text + "\n", encoding="utf-8")
        (stage / _REGIONS).write_text(regions, encoding="utf-8")
        np.savez_compressed(stage / _ARRAYS, **arrays)  # type: ignore[arg-type]
        # Always written, so that an earlier Model's scores cannot pass for this one's.
        scores = pd.DataFrame(columns=["method"]) if model.scores is None else model.scores
        write_csv(scores, stage / _SCORES)


def load_model(folder: str | Path | None = None) -> Model:
    """Read a Model's folder; by default, that of Spain."""
    folder = shipped_folder() if folder is None else Path(folder)
    if not (folder / _DESCRIPTION).is_file():
        fault = f"has no {_DESCRIPTION}" if folder.is_dir() else "is not a folder"
        raise InputError(f"{folder} {fault}. {_CURE}")
    reading = _DESCRIPTION
    try:
        description = json.loads((folder / _DESCRIPTION).read_text(encoding="utf-8-sig"))
        _check_format(description, folder)
        reading = _ARRAYS
        arrays = _read_arrays(folder / _ARRAYS)
        reading = _REGIONS
        regions = (folder / _REGIONS).read_text(encoding="utf-8-sig").strip()
        territory = territory_from_text(regions)
        reading = _SCORES
        scores = pd.read_csv(folder / _SCORES) if (folder / _SCORES).exists() else pd.DataFrame()
        reading = _DESCRIPTION
        _check_hash(_digest(description["model"], arrays, regions), description["hash"], folder)
        parts = _decoded_fields(Model, description["model"], arrays)
        return Model(**parts, territory=territory, scores=None if scores.empty else scores)
    except InputError:
        raise
    except (
        OSError, EOFError, ValueError, LookupError, TypeError, AttributeError, RuntimeError,
        zipfile.BadZipFile, zlib.error,
    ) as error:  # fmt: skip
        fault = "is missing" if isinstance(error, FileNotFoundError) else "is damaged"
        raise InputError(
            f"{folder / reading} {fault}. Copy the Model afresh, or calibrate again."
        ) from error


def _check_format(description: object, folder: Path) -> None:
    if not isinstance(description, dict) or description.get("kind") != KIND:
        raise InputError(f"{folder / _DESCRIPTION} is not a regiopop Model. {_CURE}")
    if description["format"] > FORMAT:
        raise InputError(
            f"The Model in {folder} is in format {description['format']}, from a newer regiopop; "
            f"this one reads up to {FORMAT}. Upgrade regiopop, or calibrate again."
        )


def _check_hash(found: str, written: str, folder: Path) -> None:
    if found != written:
        raise InputError(
            f"The Model in {folder} was changed after it was written: its files no longer match "
            "its hash. Copy it afresh, or calibrate again."
        )


def _read_arrays(file: Path) -> Arrays:
    with zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_ARRAY_BYTES:
            raise InputError(f"{file} unpacks to over 2 GB, which no Model does. {_CURE}")
    with np.load(file, allow_pickle=False) as stored:
        return dict(stored)


def _taken_apart(model: Model) -> tuple[Any, Arrays, str]:
    arrays: Arrays = {}
    return _encoded(model, Model, "model", arrays), arrays, territory_to_text(model.territory)


def _digest(content: object, arrays: Arrays, regions: str) -> str:
    digest = hashlib.sha256((json.dumps(content, sort_keys=True) + regions).encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode() + array.tobytes())
    return digest.hexdigest()[:16]


def _without_none(kind: Any) -> Any:  # noqa: ANN401
    if get_origin(kind) in (Union, UnionType):
        return next(option for option in get_args(kind) if option is not NoneType)
    return kind


def _encoded(value: Any, kind: Any, path: str, arrays: Arrays) -> Any:  # noqa: ANN401, PLR0911
    """Turn a value of a declared type into JSON's, moving its arrays into `arrays`."""
    kind = _without_none(kind)
    if value is None:
        return None
    if isinstance(value, np.ndarray):
        arrays[path] = np.ascontiguousarray(value)
        return path
    if kind is Process:
        return process_to_json(value)
    if kind is FittedLaw:
        description, own = value.to_storage()
        return {"law": description, "arrays": _encoded(own, Arrays, path, arrays)}
    if is_dataclass(kind):
        hints = get_type_hints(kind)
        names = [field.name for field in fields(kind) if field.name not in _STORED_APART]
        return {n: _encoded(getattr(value, n), hints[n], f"{path}.{n}", arrays) for n in names}
    if get_origin(kind) is dict:
        # By position, since a user's name for a series may be no name for a file.
        return {
            key: _encoded(item, get_args(kind)[1], f"{path}.{position}", arrays)
            for position, (key, item) in enumerate(value.items())
        }
    if get_origin(kind) is tuple:
        return [_encoded(item, get_args(kind)[0], path, arrays) for item in value]
    return kind(value)


def _decoded_fields(kind: type, stored: Mapping[str, Any], arrays: Arrays) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {name: _decoded(item, hints[name], arrays) for name, item in stored.items()}


def _decoded(stored: Any, kind: Any, arrays: Arrays) -> Any:  # noqa: ANN401, PLR0911
    """Undo `_encoded`."""
    kind = _without_none(kind)
    if stored is None or kind in (str, int, float, bool):
        return stored
    if kind is Process:
        return process_from_json(stored)
    if kind is FittedLaw:
        return FittedLaw.from_storage(stored["law"], _decoded(stored["arrays"], Arrays, arrays))
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**_decoded_fields(kind, stored, arrays))
    if get_origin(kind) is dict:
        return {key: _decoded(item, get_args(kind)[1], arrays) for key, item in stored.items()}
    if get_origin(kind) is tuple:
        return tuple(_decoded(item, get_args(kind)[0], arrays) for item in stored)
    return arrays[stored]

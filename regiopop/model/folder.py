"""A Model's folder: ``model.json``, ``arrays.npz``, ``regions.geojson`` and ``scores.csv``.

A Model that has municipalities keeps them in ``municipalities.npz``.
"""

import hashlib
import json
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from regiopop import __version__
from regiopop.arrays import Arrays
from regiopop.errors import InputError
from regiopop.geography.territory import territory_from_text, territory_to_text
from regiopop.io.files import check_folder, geodata_folder, staged_folder
from regiopop.io.writing import write_csv
from regiopop.model.model import Model
from regiopop.model.municipalities import Packed
from regiopop.model.schema import MODEL
from regiopop.model.upgrades import FORMAT, STEPS

KIND = "regiopop model"
MOST_ARRAY_BYTES = 2**31

_DESCRIPTION, _ARRAYS = "model.json", "arrays.npz"
_REGIONS, _SCORES, _MUNICIPALITIES = "regions.geojson", "scores.csv", "municipalities.npz"
_CURE = "Give --model a folder that `regiopop calibrate` wrote."


def shipped_folder() -> Path:
    """Find the folder of Spain's Model."""
    return geodata_folder() / "spain" / "model"


def model_hash(model: Model) -> str:
    """Give a fingerprint of all that a Model holds, but for its scores."""
    return model.stored_hash or _digest(*_taken_apart(model))


def check_model_folder(folder: Path) -> None:
    """Refuse a folder that cannot be written, or where a Model would replace a user's files."""

    def is_model(_: Path) -> bool:
        with suppress(OSError), (folder / _DESCRIPTION).open("rb") as description:
            return KIND.encode() in description.read(100)
        return False

    check_folder(folder, (_DESCRIPTION, _ARRAYS, _REGIONS, _SCORES, _MUNICIPALITIES), is_model)


def save_model(model: Model, folder: str | Path) -> Path:
    """Write a Model's folder. On any failure an earlier one is left whole."""
    folder = Path(folder).expanduser()
    check_model_folder(folder)
    content, arrays, regions = _taken_apart(model)
    description = {
        "kind": KIND,
        "format": FORMAT,
        "version": __version__,
        "hash": _digest(content, arrays, regions),
        "model": content,
        "score_rows": 0 if model.scores is None else len(model.scores),
    }
    with staged_folder(folder) as stage:
        text = json.dumps(description, ensure_ascii=False, indent=1)
        (stage / _DESCRIPTION).write_text(text + "\n", encoding="utf-8")
        (stage / _REGIONS).write_text(regions, encoding="utf-8")
        np.savez_compressed(stage / _ARRAYS, **arrays)  # type: ignore[arg-type]
        if model.municipalities:
            (stage / _MUNICIPALITIES).write_bytes(model.municipalities.content)
        # Always written, so that an earlier Model's scores cannot pass for this one's.
        scores = pd.DataFrame(columns=["method"]) if model.scores is None else model.scores
        write_csv(scores, stage / _SCORES)
    return folder


def load_model(folder: str | Path | None = None) -> Model:
    """Read a Model's folder; by default, that of Spain."""
    folder = shipped_folder() if folder is None else Path(folder).expanduser()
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
        scores = _read_scores(folder / _SCORES, description.get("score_rows"))
        reading = _DESCRIPTION
        _check_hash(_digest(description["model"], arrays, regions), description["hash"], folder)
        for upgrade in STEPS[description["format"] - 1 :]:
            upgrade(description["model"], arrays)
        parts = MODEL.read(description["model"], arrays)
        if digest := parts["municipalities"]:
            reading = _MUNICIPALITIES
            parts["municipalities"] = Packed((folder / _MUNICIPALITIES).read_bytes(), digest)
        model = Model(**parts, territory=territory, scores=None if scores.empty else scores)
        # An upgraded Model keeps the hash that its folder and its earlier results show.
        object.__setattr__(model, "stored_hash", description["hash"])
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
    return model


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


def _read_scores(file: Path, rows: int | None) -> pd.DataFrame:
    """Read the scores, which the hash leaves out. An older Model did not count their `rows`."""
    if not file.exists():
        return pd.DataFrame()
    scores = pd.read_csv(file)
    if rows not in (None, len(scores)) or not file.read_bytes().endswith(b"\n"):
        raise EOFError
    return scores


def _taken_apart(model: Model) -> tuple[Any, Arrays, str]:
    arrays: Arrays = {}
    return MODEL.write(model, "model", arrays), arrays, territory_to_text(model.territory)


def _digest(content: object, arrays: Arrays, regions: str) -> str:
    digest = hashlib.sha256((json.dumps(content, sort_keys=True) + regions).encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode() + array.tobytes())
    return digest.hexdigest()[:16]

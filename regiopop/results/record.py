"""``run.json``, and what it lets a run do safely to a folder that already holds files."""

import hashlib
import json
import shutil
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from regiopop import __version__
from regiopop.errors import InputError
from regiopop.io.files import check_folder, staged_folder
from regiopop.results.outcome_files import ARCHIVE, FORMAT

RECORD = "run.json"
RESULT, COMPARISON = "regiopop result", "regiopop comparison"
SUPERSEDED = "superseded"
_CURE = "Copy the result afresh, or project again."


def write_record(folder: Path, kind: str, facts: Mapping[str, Any], read: Iterable[str]) -> None:
    """Describe the files now in `folder`, with a checksum for those that loading will `read`."""
    record = {
        "kind": kind,
        "format": FORMAT,
        "version": __version__,
        **facts,
        "files": _files_in(folder),
        "checksums": {name: _checksum(folder / name) for name in read},
    }
    text = json.dumps(record, ensure_ascii=False, indent=2)
    (folder / RECORD).write_text(text + "\n", encoding="utf-8")


def read_record(folder: Path) -> dict[str, Any]:
    """Read a folder's record, having checked that its files are those that the run wrote."""
    if not (folder / RECORD).is_file():
        fault = f"has no {RECORD}" if folder.is_dir() else "is not a folder"
        raise InputError(
            f"{folder} {fault}. Give a folder that `regiopop project` or `compare` wrote."
        )
    record = _parsed(folder)
    if record.get("kind") not in (RESULT, COMPARISON) or type(record.get("format")) is not int:
        raise damaged(folder / RECORD)
    if record["format"] > FORMAT:
        raise InputError(
            f"{folder} is in format {record['format']}, from a newer regiopop; this one reads up "
            f"to {FORMAT}. Upgrade regiopop, or project again."
        )
    if not isinstance(record.get("checksums"), dict) or not record["checksums"]:
        raise damaged(folder / RECORD)
    for name, checksum in record["checksums"].items():
        if not _is_file_inside(folder, name):
            raise InputError(f"{folder / name} is missing. {_CURE}")
        if _checksum(folder / name) != checksum:
            raise InputError(
                f"{folder / name} is damaged, or is not from the run that wrote "
                f"{folder / RECORD}. {_CURE}"
            )
    return record


def damaged(file: Path) -> InputError:
    """Build the error for a file of a result that cannot be understood."""
    return InputError(f"{file} is damaged, or regiopop did not write it. {_CURE}")


def files_of_run(folder: Path) -> list[str]:
    """Name the files of the run in `folder`, by its record. One that is damaged lists none."""
    record = _parsed(folder)
    names = record.get("files") if record.get("kind") in (RESULT, COMPARISON) else None
    if not isinstance(names, list):
        return []
    names = [name for name in names if isinstance(name, str)]
    return [*names, RECORD] if any(Path(name).name == ARCHIVE for name in names) else []


def check_target(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder that cannot be written, or where `names` would replace a user's own files."""

    def is_ours(file: Path) -> bool:
        return any(_wrote(folder / up, file) for up in file.relative_to(folder).parents)

    check_folder(folder, names, is_ours)


def replace_run(folder: Path, write: Callable[[Path], None]) -> Path | None:
    """Let `write` fill an empty folder, and then put its files in `folder`, all or none.

    An earlier run's files are replaced. If it was of another scenario or Model, or if some would be
    left to pass for this run's, it moves whole to ``superseded/N``, and that folder is returned.
    """
    kept = None
    with staged_folder(folder) as stage:
        write(stage)
        names = _files_in(stage)
        check_target(folder, names)
        earlier = _earlier_files(folder, names)
        stale = sorted(set(earlier) - set(names))
        runs = [Path(name).parent for name in earlier if Path(name).name == RECORD]
        if stale or any(_subject(folder / run) != _subject(stage / run) for run in runs):
            places = (Path(SUPERSEDED, str(number)) for number in count(1))
            kept = next(place for place in places if not (folder / place).exists())
            for name in earlier:
                _link_or_copy(folder / name, stage / kept / name)
    for name in stale:
        # The run is complete, so a file that another program holds open is no reason to fail.
        with suppress(OSError):
            # Where the disk ignores case, a stale name may now be that of a new file.
            if any((folder / name).samefile(folder / new) for new in names):
                continue
            (folder / name).unlink()
            for parent in Path(name).parents[:-1]:
                (folder / parent).rmdir()
    return kept and folder / kept


def _subject(folder: Path) -> list[object]:
    """Tell what the run in `folder` projected: its Model, and its scenarios by name."""
    record = _parsed(folder)
    scenario = record.get("scenario")
    names = scenario.get("name") if isinstance(scenario, dict) else record.get("scenarios")
    return [record.get("model_hash"), names]


def _link_or_copy(file: Path, target: Path) -> None:
    """Give a file a second name, which takes no room and leaves the first whole on a failure."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(file.resolve())
    except OSError:  # Some disks, such as a memory stick's, have no links.
        shutil.copy2(file, target)


def _parsed(folder: Path) -> dict[str, Any]:
    """Read a record as far as it can be read."""
    with suppress(OSError, ValueError, RecursionError):
        record = json.loads((folder / RECORD).read_bytes())
        if isinstance(record, dict):
            return record
    return {}


def _wrote(folder: Path, file: Path) -> bool:
    """Tell whether a run in `folder` wrote a file. A name that it left free may be the user's."""
    if names := files_of_run(folder):
        return file.relative_to(folder).as_posix() in names
    # A result whose record is damaged can be written again.
    return _parsed(folder).get("kind") in (RESULT, COMPARISON) or (folder / ARCHIVE).is_file()


def _earlier_files(folder: Path, new: list[str]) -> list[str]:
    """Name the files of the earlier run, and of each scenario's, which may have been saved anew."""
    records = [Path(name) for name in [*files_of_run(folder), *new] if Path(name).name == RECORD]
    runs = {name.parent for name in records if _is_file_inside(folder, str(name))}
    names = {(run / name).as_posix() for run in runs for name in files_of_run(folder / run)}
    return sorted(name for name in names if _is_file_inside(folder, name))


def _is_file_inside(folder: Path, name: object) -> bool:
    """Tell whether a name from a record is a file of `folder`, and not a way out of it."""
    if not isinstance(name, str) or Path(name).anchor or ".." in Path(name).parts:
        return False
    with suppress(OSError, ValueError):
        file = folder / name
        return file.is_file() and file.parent.resolve().is_relative_to(folder.resolve())
    return False


def _files_in(folder: Path) -> list[str]:
    return sorted(
        file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file()
    )


def _checksum(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. {_CURE}") from error

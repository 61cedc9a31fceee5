"""Where the shipped files lie, and writing that leaves earlier files whole when it fails."""

import errno
import os
import shutil
import signal
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from regiopop.errors import InputError, listed


def geodata_folder() -> Path:
    """Locate the shipped studies and Models: in the wheel, or beside the package in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "geodata" if (package / "geodata").is_dir() else package.parent / "geodata"


@contextmanager
def staged_folder(folder: Path) -> Iterator[Path]:
    """Yield an empty folder to write in; on success, move its files into `folder`.

    Files of `folder` that were not written again stay. On any failure `folder` is as it was.
    """
    # Inside the target, so that moving is renaming and needs no room on the disk. It is an ordinary
    # folder: on Windows, files from one of `tempfile` stay closed to colleagues after the move.
    work = folder / f".regiopop-{uuid.uuid4().hex[:8]}"
    made = [each for each in (folder, *folder.parents) if not os.path.lexists(each)]
    try:
        with unwinding_on_termination():
            try:
                folder.mkdir(parents=True, exist_ok=True)
                (work / "new").mkdir(parents=True)
                yield work / "new"
                _move_all(work / "new", folder, work / "old")
            finally:
                shutil.rmtree(work, ignore_errors=True)
                for each in made:
                    with suppress(OSError):  # It is not empty, or was never made.
                        each.rmdir()
    except OSError as error:
        cure = "Free some space" if error.errno == errno.ENOSPC else "Choose another place"
        raise InputError(
            f"Cannot write in {folder}: {error.strerror or error}. {cure} and run again; "
            "what was there is unchanged."
        ) from error


@contextmanager
def unwinding_on_termination() -> Iterator[None]:
    """Let a signal that would end the process on the spot clean up first, as Ctrl-C does."""

    def stop(number: int, _frame: object) -> None:
        raise SystemExit(128 + number)

    is_main = threading.current_thread() is threading.main_thread()
    endings = [each for each in signal.Signals if each.name in {"SIGTERM", "SIGHUP"}]
    fatal = [each for each in endings if is_main and signal.getsignal(each) is signal.SIG_DFL]
    for each in fatal:
        signal.signal(each, stop)
    try:
        yield
    finally:
        for each in fatal:
            signal.signal(each, signal.SIG_DFL)


@contextmanager
def staged_file(file: Path) -> Iterator[Path]:
    """Yield a path of the same name to write to; on success, it replaces `file`."""
    with staged_folder(file.parent) as stage:
        yield stage / file.name


def check_writable(folder: Path) -> None:
    """Refuse now a folder that could not be written once the work is done."""
    with staged_folder(folder):
        pass


def check_folder(
    folder: Path, names: Iterable[str], is_ours: Callable[[Path], bool], inputs: Iterable[Path] = ()
) -> None:
    """Refuse a folder that cannot be written, or where `names` would replace a user's own files.

    `is_ours` tells whether an earlier run of the same kind wrote a file. One of the run's `inputs`
    is never replaced, whoever wrote it.
    """
    check_writable(folder)
    names = list(names)
    for name in names:
        _check_closed(folder / name)
    read = [file for file in inputs if file.exists()]
    clashes = [
        name
        for name in names
        if (file := folder / name).is_file()
        and (not is_ours(file) or any(map(file.samefile, read)))
    ]
    if clashes:
        raise InputError(
            f"The results would overwrite {listed(clashes)} in {folder}, which is your own or "
            "another command's. Choose another folder with --out, or move the files."
        )


def has_our_headings(folder: Path, headings: Mapping[str, str]) -> Callable[[Path], bool]:
    """Build an `is_ours` for a folder whose CSV files, by name, begin with these `headings`.

    The first of them marks the folder, and vouches for any file that has no heading listed.
    """

    def begins(file: Path) -> bool:
        with file.open(encoding="utf-8-sig", errors="replace") as text:
            return text.readline(1000).startswith(headings[file.name])

    def is_ours(file: Path) -> bool:
        mark = folder / next(iter(headings))
        return mark.is_file() and begins(mark) and (file.name not in headings or begins(file))

    return is_ours


def _check_closed(file: Path) -> None:
    """Refuse to replace a GeoPackage whose journal SQLite would then lay over the new one."""
    for ending in ("-wal", "-journal") if file.suffix.lower() == ".gpkg" else ():
        if os.path.lexists(f"{file}{ending}"):
            raise InputError(
                f"{file} is open in another program, such as a GIS: close it first. If none has "
                f"it open, delete {file.name}{ending} beside it."
            )


def _move_all(source: Path, target: Path, backup: Path) -> None:
    """Move every file of `source` into `target`, or none."""
    names = sorted(file.relative_to(source) for file in source.rglob("*") if file.is_file())
    for name in names:
        _check_closed(target / name)
        if (target / name).is_dir():
            raise IsADirectoryError(errno.EISDIR, f"{name} is a folder")
    begun = []
    try:
        for name in names:
            begun.append(name)
            if os.path.lexists(target / name):
                _move(target / name, backup / name)
            _move(source / name, target / name)
    except BaseException:
        for name in begun:
            if os.path.lexists(backup / name):
                _move(backup / name, target / name)
            elif not (source / name).exists():
                (target / name).unlink()
        raise


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)

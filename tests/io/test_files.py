import errno
import os
import signal
from pathlib import Path

import pytest

from regiopop import InputError
from regiopop.io.files import check_folder, check_writable, staged_file, staged_folder

EARLIER = {"a.txt": "old a", "maps/b.txt": "old b", "mine.txt": "the user's"}


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_text() for file in files}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def write_new(folder, then=None):
    with staged_folder(folder) as stage:
        write(stage, dict.fromkeys(["a.txt", "c.txt", "maps/b.txt"], "new"))
        if then:
            raise then


@pytest.fixture
def folder(tmp_path):
    write(tmp_path, EARLIER)
    return tmp_path


def test_new_files_replace_their_namesakes_and_no_others(folder):
    write_new(folder)
    assert contents(folder) == EARLIER | dict.fromkeys(["a.txt", "c.txt", "maps/b.txt"], "new")


def test_a_full_disk_leaves_the_folder_as_it_was(folder):
    with pytest.raises(InputError, match="Free some space"):
        write_new(folder, OSError(errno.ENOSPC, "No space left on device"))
    assert contents(folder) == EARLIER


@pytest.mark.parametrize("failing", range(5))
def test_an_interrupt_at_any_rename_leaves_the_folder_as_it_was(folder, monkeypatch, failing):
    replace, calls = Path.replace, iter(range(99))

    def interrupted(source, target):
        if next(calls) == failing:
            raise KeyboardInterrupt
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_new(folder)
    assert contents(folder) == EARLIER


def test_a_folder_in_the_place_of_a_file_is_kept(folder):
    with pytest.raises(InputError, match="maps is a folder"), staged_file(folder / "maps") as file:
        file.write_text("new")
    assert contents(folder) == EARLIER


def test_checking_a_place_leaves_nothing_there_and_refuses_a_file(folder):
    check_writable(folder / "results" / "first")
    assert not (folder / "results").exists()
    with pytest.raises(InputError, match="Cannot write in"):
        check_writable(folder / "a.txt")


def test_a_termination_cleans_up_as_an_interrupt_does(folder):
    with pytest.raises(SystemExit, match="143"), staged_folder(folder):
        signal.raise_signal(signal.SIGTERM)
    assert sorted(file.name for file in folder.iterdir()) == ["a.txt", "maps", "mine.txt"]
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_files_are_staged_with_the_permissions_of_an_ordinary_folder(folder):
    earlier = os.umask(0o022)
    try:
        with staged_folder(folder) as stage:
            assert {each.stat().st_mode & 0o777 for each in (stage, stage.parent)} == {0o755}
    finally:
        os.umask(earlier)


@pytest.mark.parametrize("journal", ["a.gpkg-wal", "a.gpkg-journal"])
def test_a_geopackage_that_a_gis_holds_open_is_not_replaced(tmp_path, journal):
    earlier = {"a.gpkg": "old", journal: "pages of the old"}
    write(tmp_path, earlier)
    with pytest.raises(InputError, match="close it first"):
        check_folder(tmp_path, ["a.gpkg"], lambda _: True)
    with pytest.raises(InputError, match=journal), staged_file(tmp_path / "a.gpkg") as file:
        file.write_text("new")
    assert contents(tmp_path) == earlier

import os
import sys
import time
import warnings
from functools import partial

import pytest

from regiopop.cores import second_process
from regiopop.errors import InputError


def sign(file, then=None):
    """Write which process did the job. Only the second process does `then`."""
    is_second = sys.orig_argv[-1].endswith("serve(())")
    file.write_text(str(os.getpid()))
    if is_second and then:
        then()


def await_file(file, then=None):
    while not (file.exists() and file.read_text()):
        time.sleep(0.01)
    if then:
        then()


def refuse():
    raise InputError("No room.")


def share(first, last):
    """Have the second process take `last`, by keeping this one at `first` until it has."""
    told = []
    with second_process() as run:
        run([first, last], told.append)
    return told


def test_the_second_process_takes_the_last_job_and_its_warning_is_shown(tmp_path):
    file, warn = tmp_path / "last", partial(warnings.warn, "No such letter", stacklevel=1)
    with pytest.warns(UserWarning, match="No such letter"):
        told = share(partial(await_file, file), partial(sign, file, warn))
    assert told == [0.5, 1]
    assert int(file.read_text()) != os.getpid()


@pytest.mark.parametrize("fault", [refuse, partial(os._exit, 1)])
def test_a_job_that_fails_in_the_second_process_is_done_in_the_first(tmp_path, fault):
    file = tmp_path / "last"
    assert share(partial(await_file, file), partial(sign, file, fault)) == [0.5, 1]
    assert int(file.read_text()) == os.getpid()


@pytest.mark.parametrize(
    "python", [sys.executable, None, "no-such-python"], ids=["", "none", "gone"]
)
def test_all_is_done_when_the_second_process_cannot_start(tmp_path, monkeypatch, python):
    monkeypatch.setattr(sys, "executable", python)
    with second_process("no_such_module") as run:
        run([partial(sign, tmp_path / name) for name in "ab"], lambda _: None)
    assert [int(file.read_text()) for file in tmp_path.iterdir()] == [os.getpid()] * 2


def test_an_error_stops_the_second_process_before_the_caller_clears_up(tmp_path):
    file, for_ever = tmp_path / "last", partial(await_file, tmp_path / "never")
    with second_process() as run:
        with pytest.raises(InputError, match="No room"):
            run([partial(await_file, file, refuse), partial(sign, file, for_ever)], lambda _: None)
        with pytest.raises(ProcessLookupError):
            os.kill(int(file.read_text()), 0)

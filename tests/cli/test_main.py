"""What all commands share."""

import io
import sys
import warnings

import numba
import pytest
import typer

from regiopop.cli import COMMANDS, app, main
from regiopop.compiling import compiler
from regiopop.study import starting

DEFINED = typer.main.get_command(app).commands


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_flag_that_takes_one_value_refuses_a_second(cli, name):
    parameters = DEFINED[name].params
    options = [each for each in parameters if each.param_type_name == "option"]
    for option in options:
        if not (option.multiple or option.is_flag):
            run = cli(name, option.opts[0], 1, option.opts[0], 2)
            assert run.status == 2
            assert f"{option.opts[0]} is given 2 times" in run.err


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["seed=1", "seed=2"], "would undo"),
        (["fertility.tfr.2040=1.4", "fertility.tfr={2050=1.5}"], "would undo"),
        (["fertility.tfr=1.4", "fertility.tfr.2040=1.5"], "would undo"),
        (["international.net=300.000"], "300000 in Spanish and 300 in English"),
        (["international={net={2030=300.000}}"], "international.net.2030 = 300.000"),
        (["fertility.tfr={2030=1.125}", "fertility.tfr.2040=1.5", "to=1"], "Cannot project to 1"),
    ],
)
def test_a_setting_that_would_be_lost_or_misread_is_refused(cli, settings, message):
    run = cli("project", *(part for each in settings for part in ("--set", each)))
    assert run.status == 2
    assert message in run.err


def test_the_help_gives_every_description_whole(cli):
    shown = "".join(cli("-h").out.split())
    for command in DEFINED.values():
        assert "".join(command.help.partition("\n\n")[0].split()) in shown
    assert cli("fetch", "-h").out == cli("fetch", "--help").out


@pytest.mark.filterwarnings("default")
def test_a_warning_is_one_plain_line(cli, monkeypatch):
    def init(*_, **__):
        warnings.warn("Mind\n  the gap.", stacklevel=1)
        return []

    monkeypatch.setattr(starting, "init", init)
    assert cli("init", "here").err == "Warning: Mind the gap.\n"


def test_a_letter_that_the_output_lacks_does_not_stop_a_command(tmp_path, monkeypatch):
    (tmp_path / "t.csv").write_text("region,year,value\nŁódź,2020,5\n", encoding="utf-8")
    output = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", output)
    with pytest.raises(SystemExit, match="0"):
        main(["read", "t.csv"])
    assert r"\u0141ód\u017a" in output.buffer.getvalue().decode("cp1252")


def test_a_place_that_cannot_be_reached_is_named(cli):
    too_long = "x" * 300
    assert "Cannot write in" in cli("read", "t.csv", "--out", f"{too_long}/t.csv").err
    assert cli("check", too_long).status == 2


def test_code_is_compiled_where_no_folder_can_keep_it():
    names = {}
    exec("def double(x): return 2 * x", names)  # noqa: S102 (numba finds no folder for it)
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(names["double"])
    assert compiler()(names["double"])(4) == 8

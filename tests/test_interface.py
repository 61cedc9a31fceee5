"""A program written against the last release keeps working, and the interface is documented."""

import inspect
import json
import re
import subprocess
import sys

import pytest

import regiopop
from regiopop.cli import COMMANDS
from tests import interface

RELEASED = json.loads(interface.RELEASED.read_text(encoding="utf-8"))
PUBLIC = interface.public_objects()


def breaks(part, today, released=RELEASED):
    """Whatever was released stays, in its place. What is new comes last, and is optional."""
    found = []
    for key, old in released.items():
        kind, name = key.split(" ", 1)
        if kind != part:
            continue
        if name not in today:
            found.append(f"{name} is gone")
            continue
        ordered, named = (old.get(each, []) for each in ("ordered", "named"))
        now_ordered, now_named = (today[name].get(each, []) for each in ("ordered", "named"))
        if now_ordered[: len(ordered)] != ordered:
            found.append(f"{name} began with {ordered}, and now has {now_ordered}")
        found += [f"{name} has lost {each}" for each in named if each not in now_named]
        if part != "outputs" and not inspect.isclass(PUBLIC.get(name)):
            new = set(now_ordered + now_named) - set(ordered + named)
            found += [f"{name} now needs {each}" for each in new if not re.search("[=*]", each)]
    return found


def test_released_functions_and_classes_take_the_same_arguments():
    assert breaks("signatures", interface.signatures()) == []


def test_released_commands_take_the_same_arguments_and_flags():
    assert breaks("commands", interface.commands()) == []


def test_released_files_and_tables_keep_their_columns(tmp_path):
    assert breaks("outputs", interface.outputs(tmp_path)) == []


@pytest.mark.parametrize(
    ("today", "is_break"),
    [
        ({"f": {"ordered": ["a", "b=1", "new=0"], "named": ["more=0", "c=2"]}}, False),
        ({}, True),
        ({"f": {"ordered": ["a", "new=0", "b=1"], "named": ["c=2"]}}, True),
        ({"f": {"ordered": ["a", "b=5"], "named": ["c=2"]}}, True),
        ({"f": {"ordered": ["a", "b=1"], "named": ["renamed=2"]}}, True),
        ({"f": {"ordered": ["a", "b=1"], "named": ["c=2", "required"]}}, True),
    ],
)
def test_only_an_optional_addition_is_no_break(today, is_break):
    released = {"signatures f": {"ordered": ["a", "b=1"], "named": ["c=2"]}}
    assert bool(breaks("signatures", today, released)) == is_break


def test_every_command_is_a_function():
    named = {"chance": "Projection.chance", "map": "map_table", "read": "read_table"}
    assert [name for name in COMMANDS if f"regiopop.{named.get(name, name)}" not in PUBLIC] == []


def test_the_methods_are_at_hand_after_a_plain_import():
    code = "import regiopop; print(regiopop.methods.markov.__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "markov"


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(PUBLIC[name])])
def test_a_public_function_documents_its_parameters_its_result_and_its_use(name):
    text, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    sections = dict(
        re.findall(r"^(\w+)\n-{3,}\n(.*?)(?=^\w+\n-{3,}|\Z)", text, re.MULTILINE | re.DOTALL)
    )
    headings = " ".join(re.findall(r"^\S[^:\n]*", sections.get("Parameters", ""), re.MULTILINE))
    assert set(signature.parameters) - {"self"} == set(re.findall(r"\w+", headings))
    assert "Returns" in sections or signature.return_annotation in {None, "None"}
    assert ">>>" in sections["Examples"]
    if name.startswith("regiopop.methods.") or name.endswith("radiation"):
        assert "References" in sections


def test_every_listed_preset_and_indicator_is_described():
    presets, indicators = regiopop.list_presets(), regiopop.list_indicators()
    assert {"default", "radiation", "un", "ine"} <= set(presets.index)
    assert set(RELEASED["outputs indicators"]["named"]) <= set(indicators.index)
    assert (presets["description"] != "").all()
    assert (indicators["label"] != "").all()

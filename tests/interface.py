"""The public interface, described through public names alone so that any release can run it.

At a release, `python -m tests.interface` writes what tests/test_interface.py then holds to.
"""

import inspect
import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import typer
import xarray as xr

import regiopop
import regiopop.methods
from regiopop.cli import app
from tests.simulated import write_country

FORMATS = Path(__file__).parent / "formats"
RELEASED = FORMATS / "interface.json"


def public_objects():
    """Every public function and class, and the members that regiopop gives each, by dotted name."""
    found = {}
    for module in (regiopop, regiopop.methods):
        for name in module.__all__:
            found[f"{module.__name__}.{name}"] = value = getattr(module, name)
            if inspect.isclass(value):
                ours = [base for base in value.__mro__ if base.__module__.startswith("regiopop")]
                for member in dict.fromkeys(key for base in ours for key in vars(base)):
                    if not member.startswith("_"):
                        found[f"{module.__name__}.{name}.{member}"] = getattr(value, member)
    return found


def signatures():
    """Parameters that can be given by position, in order, and those given by name alone."""
    found = {}
    for name, value in public_objects().items():
        parameters = inspect.signature(value).parameters if inspect.isfunction(value) else {}
        found[name] = {"ordered": [], "named": []}
        for each in parameters.values():
            text = str(each.replace(annotation=each.empty))
            found[name]["named" if each.kind == each.KEYWORD_ONLY else "ordered"].append(text)
        if hasattr(value, "__dataclass_fields__"):
            found[name]["named"] = [key for key in value.__dataclass_fields__ if key[0] != "_"]
    return found


def commands():
    """Each command's arguments in order, and its flags, with their defaults."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        found[name] = {"ordered": [], "named": []}
        for each in command.params:
            default = "" if each.required else f"={each.default}"
            if each.param_type_name == "argument":
                found[name]["ordered"].append(f"argument{default}")
            else:
                found[name]["named"] += [flag + default for flag in each.opts + each.secondary_opts]
    return found


def outputs(folder):
    """The columns of every table that the commands write and that a result gives."""
    study = write_country(folder / "study", "vital", "flows", "abroad", "factors", "places")
    people = study.parent / "population.csv"
    model = ["--model", FORMATS / "v1" / "model", "--to", 2026, "--paths", 4, "--workers", 1]
    runs = {
        "project": model,
        "compare": ["radiation", "un", *model],
        "backtest": [study, "--launch", 2015, "--paths", 4, "--workers", 1],
        "flows": [study, "--law", "gravity"],
        "trend": [people, "--method", "mean-growth", "--to", 2025],
    }
    found = {}
    for name, arguments in runs.items():
        out = folder / name
        # Only the pictures' names matter here, and rendering them is slow.
        with patch("regiopop.plotting.figure.png_of", return_value=b""):
            app([str(each) for each in (name, *arguments, "--out", out)], standalone_mode=False)
        for file in sorted(out.rglob("*.*")):
            for part, columns in _columns(file).items():
                found[file.relative_to(folder).as_posix() + part] = {"ordered": columns}

    result, comparison = (regiopop.load(folder / name) for name in ("project", "compare"))
    tables = {
        "read_table": regiopop.read_table(people),
        "Projection.table": result.table(),
        "Projection.sources": result.sources,
        "Projection.to_geodataframe": result.to_geodataframe(),
        "Comparison.table": comparison.table(),
    }
    found["indicators"] = {"named": list(result.indicators["indicator"].unique())}
    return found | {name: {"ordered": list(map(str, each))} for name, each in tables.items()}


def _columns(file):
    if file.suffix == ".csv":
        return {"": list(pd.read_csv(file, nrows=0))}
    if file.suffix == ".json":
        return {"": list(json.loads(file.read_text(encoding="utf-8")))}
    if file.suffix == ".nc":
        with xr.open_dataset(file) as stored:
            return {f":{name}": list(each.dims) for name, each in stored.data_vars.items()}
    if file.suffix == ".gpkg":
        with closing(sqlite3.connect(file)) as layers:
            query = "select name from pragma_table_info(?)"
            return {
                f":{layer}": [name for (name,) in layers.execute(query, [layer])]
                for (layer,) in layers.execute("select table_name from gpkg_contents").fetchall()
            }
    if file.suffix == ".xlsx":
        with pd.ExcelFile(file, engine="calamine") as book:
            return {"": book.sheet_names}
    return {"": []}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        parts = {"signatures": signatures(), "commands": commands(), "outputs": outputs(Path(work))}
    lines = [
        f"{json.dumps(f'{part} {name}')}: {json.dumps(each)}"
        for part, items in parts.items()
        for name, each in items.items()
    ]
    RELEASED.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")

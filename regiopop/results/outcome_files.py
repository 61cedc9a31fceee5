"""An Outcome in two files, ``paths.nc`` and ``outcome.npz``, which lose nothing of it.

The CSV files of a result are rounded, and may be edited or saved again by a spreadsheet, so
nothing is read back from them. ``outcome.npz`` holds each array of the Outcome, and under
``description`` the UTF-8 JSON of their labels and of everything else. Municipalities have a
third file, which `regiopop.results.municipal_files` describes.

Every stored key is spelt out here, so that a name in the code can change freely. Any change to the
keys needs a new format, and a step in `STEPS`.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from regiopop.geography.territory import territory_from_text, territory_to_text
from regiopop.indicators.catalogue import Indicator
from regiopop.model.notes import Note, note_from_format_1
from regiopop.outcome import Outcome
from regiopop.results import municipal_files
from regiopop.results.netcdf import read_paths, write_paths

ARCHIVE, PATHS = "outcome.npz", "paths.nc"


def _from_format_1(description: dict[str, Any], _: dict[str, xr.DataArray]) -> None:
    description["notes"] = [note_from_format_1(note) for note in description["notes"]]
    description["catalogue"] = [each | {"assumed": False} for each in description["catalogue"]]
    description["has_municipalities"] = False


#: The step from format 1, then that from format 2, and so on. A step changes the description and
#: the arrays, in place, into those of the next format. The result must keep its figures.
STEPS: tuple[Callable[[dict[str, Any], dict[str, xr.DataArray]], None], ...] = (_from_format_1,)
FORMAT = len(STEPS) + 1


def write_archive(outcome: Outcome, folder: Path) -> None:
    """Write both files."""
    arrays = {
        "population": outcome.population,
        "flows": outcome.flows,
        "indicators": outcome.indicators,
        "pyramids": outcome.pyramids,
        "history": outcome.history,
        "components": outcome.components.to_dataarray("component"),
    }
    if outcome.components_by_age is not None:
        arrays["components_by_age"] = outcome.components_by_age.to_dataarray("component")
    if outcome.unanchored is not None:
        arrays["unanchored"] = outcome.unanchored
    description = {
        "format": FORMAT,
        "name": outcome.name,
        "focus": outcome.focus,
        "scenario": outcome.scenario,
        "model_hash": outcome.model_hash,
        "territory": territory_to_text(outcome.territory),
        "catalogue": [_indicator_to_json(each) for each in outcome.catalogue.values()],
        "notes": [note.to_json() for note in outcome.notes],
        "scores": None if outcome.scores is None else outcome.scores.to_dict("list"),
        "has_municipalities": outcome.municipalities is not None,
        "labels": {name: _labels_of(array) for name, array in arrays.items()},
    }
    values: dict[str, Any] = {name: array.to_numpy() for name, array in arrays.items()}
    text = np.frombuffer(json.dumps(description).encode(), dtype=np.uint8)
    if outcome.municipalities:
        file = folder / municipal_files.ARCHIVE
        municipal_files.write_archive(outcome.municipalities, file, _indicator_to_json)
    np.savez(folder / ARCHIVE, description=text, **values)
    write_paths(outcome, folder / PATHS)


def read_archive(folder: Path) -> Outcome:
    """Read this or any earlier format. The caller has checked that the files are whole."""
    with np.load(folder / ARCHIVE, allow_pickle=False) as stored:
        description = json.loads(stored["description"].tobytes())
        arrays = {
            name: xr.DataArray(
                stored[name],
                {key: (dim, values) for key, (dim, values) in labels["coords"].items()},
                labels["dims"],
            )
            for name, labels in description["labels"].items()
        }
    # Format 1 gave its number in run.json only.
    for upgrade in STEPS[description.get("format", 1) - 1 :]:
        upgrade(description, arrays)
    scores, by_age = description["scores"], arrays.get("components_by_age")
    municipalities = None
    if description["has_municipalities"]:
        file = folder / municipal_files.ARCHIVE
        municipalities = municipal_files.read_archive(file, _indicator_from_json)
    return Outcome(
        name=description["name"],
        territory=territory_from_text(description["territory"]),
        components=arrays["components"].to_dataset("component"),
        paths=read_paths(folder / PATHS),
        catalogue={each["name"]: _indicator_from_json(each) for each in description["catalogue"]},
        scenario=description["scenario"],
        notes=tuple(Note.from_json(note) for note in description["notes"]),
        scores=None if scores is None else pd.DataFrame(scores),
        model_hash=description["model_hash"],
        population=arrays["population"],
        flows=arrays["flows"],
        indicators=arrays["indicators"],
        pyramids=arrays["pyramids"],
        history=arrays["history"],
        focus=description.get("focus"),
        unanchored=arrays.get("unanchored"),
        components_by_age=None if by_age is None else by_age.to_dataset("component"),
        municipalities=municipalities,
    )


def _indicator_to_json(indicator: Indicator) -> dict[str, object]:
    return {
        "name": indicator.name,
        "label": indicator.label,
        "unit": indicator.unit,
        "decimals": indicator.decimals,
        "kind": indicator.kind,
        "assumed": indicator.assumed,
    }


def _indicator_from_json(stored: dict[str, Any]) -> Indicator:
    return Indicator(
        name=stored["name"],
        label=stored["label"],
        unit=stored["unit"],
        decimals=stored["decimals"],
        kind=stored["kind"],
        assumed=stored["assumed"],
    )


def _labels_of(array: xr.DataArray) -> dict[str, object]:
    coords = {name: (each.dims[0], each.to_numpy().tolist()) for name, each in array.coords.items()}
    return {"dims": array.dims, "coords": coords}

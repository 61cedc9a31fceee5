"""An Outcome in two files, ``paths.nc`` and ``outcome.npz``, which lose nothing of it.

The CSV files of a result are rounded, and may be edited or saved again by a spreadsheet, so
nothing is read back from them. ``outcome.npz`` holds each array of the Outcome, and under
``description`` the UTF-8 JSON of their labels and of everything else.
"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from regiopop.geography.territory import territory_from_text, territory_to_text
from regiopop.indicators.catalogue import Indicator
from regiopop.model.notes import Note
from regiopop.outcome import Outcome

ARCHIVE, PATHS = "outcome.npz", "paths.nc"
_ARRAYS = ("population", "flows", "indicators", "pyramids", "history")


def write_archive(outcome: Outcome, folder: Path) -> None:
    """Write both files."""
    arrays: dict[str, xr.DataArray] = {name: getattr(outcome, name) for name in _ARRAYS}
    arrays["components"] = outcome.components.to_dataarray("component")
    description = {
        "name": outcome.name,
        "scenario": outcome.scenario,
        "model_hash": outcome.model_hash,
        "territory": territory_to_text(outcome.territory),
        "catalogue": [asdict(each) for each in outcome.catalogue.values()],
        "notes": [asdict(note) for note in outcome.notes],
        "scores": None if outcome.scores is None else outcome.scores.to_dict("list"),
        "labels": {name: _labels_of(array) for name, array in arrays.items()},
    }
    values: dict[str, Any] = {name: array.to_numpy() for name, array in arrays.items()}
    text = np.frombuffer(json.dumps(description).encode(), dtype=np.uint8)
    np.savez(folder / ARCHIVE, description=text, **values)
    paths = outcome.paths.assign_attrs(long_name="People on 1 January", units="persons")
    paths.to_dataset(name="population").to_netcdf(folder / PATHS, engine="h5netcdf")


def read_archive(folder: Path) -> Outcome:
    """Read what `write_archive` wrote. The caller has checked that the files are whole."""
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
    paths = xr.load_dataarray(folder / PATHS, engine="h5netcdf")
    scores = description["scores"]
    return Outcome(
        name=description["name"],
        territory=territory_from_text(description["territory"]),
        components=arrays["components"].to_dataset("component"),
        paths=paths.drop_attrs().rename(None),
        catalogue={each["name"]: Indicator(**each) for each in description["catalogue"]},
        scenario=description["scenario"],
        notes=tuple(Note(**note) for note in description["notes"]),
        scores=None if scores is None else pd.DataFrame(scores),
        model_hash=description["model_hash"],
        **{name: arrays[name] for name in _ARRAYS},
    )


def _labels_of(array: xr.DataArray) -> dict[str, object]:
    coords = {name: (each.dims[0], each.to_numpy().tolist()) for name, each in array.coords.items()}
    return {"dims": array.dims, "coords": coords}

"""Scenarios from presets, files and single settings."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from regiopop.errors import InputError, unknown
from regiopop.io.toml import overridden, read_toml, validated
from regiopop.scenario.keys import FILES, FORMAT, Scenario

PRESETS = {file.stem: file for file in sorted(Path(__file__).with_name("presets").glob("*.toml"))}


def list_presets() -> pd.DataFrame:
    """List the scenarios that `regiopop.project` takes by name.

    Returns
    -------
    pandas.DataFrame
        A ``description``, indexed by the preset's name.

    Examples
    --------
    >>> list_presets().loc["no-migration", "description"]
    'Births and deaths alone.'
    """
    first_lines = [file.read_text(encoding="utf-8").splitlines()[0] for file in PRESETS.values()]
    descriptions = [line.removeprefix("# ") for line in first_lines]
    return pd.DataFrame({"description": descriptions}, pd.Index(PRESETS, name="preset"))


def load_scenario(
    source: str | Path | Mapping[str, Any] = "default",
    overrides: Mapping[str, object] | None = None,
) -> Scenario:
    """Read a preset by name, a TOML file or a mapping like one, and set `overrides` by dotted key.

    >>> load_scenario("un", {"fertility.tfr.2040": 1.4}).fertility.tfr
    {2040: 1.4}
    """
    if isinstance(source, Mapping):
        settings, place = {"name": "scenario", **_as_toml(source)}, "The scenario"
    else:
        file = _file_of(source)
        settings, place = {"name": file.stem, **read_toml(file)}, str(source)
        for section in map(settings.get, FILES):
            if isinstance(section, dict) and isinstance(section.get("file"), str):
                section["file"] = str(file.parent / section["file"])
    version = settings.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{place} is in format {version}, from a newer regiopop. Upgrade regiopop."
        )
    overrides = _as_toml(overrides or {})
    if set(overrides) - {"to", "paths", "seed"}:
        place += ", with the settings given"
    return validated(Scenario, overridden(settings, overrides), place)


def _as_toml(value: Any) -> Any:  # noqa: ANN401
    """Make a dictionary what TOML would give: keys are text, and numbers are not NumPy's."""
    if isinstance(value, Mapping):
        return {str(key): _as_toml(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_toml(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _file_of(source: str | Path) -> Path:
    if isinstance(source, str) and source in PRESETS:
        return PRESETS[source]
    file = Path(source)
    if file.suffix or len(file.parts) > 1 or file.is_file():
        return file
    raise InputError(f"{unknown('preset', str(source), PRESETS)} Or give the path of a TOML file.")

"""Scenarios from presets, files and single settings."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from regiopop.errors import InputError, unknown
from regiopop.projection.scenario import Scenario
from regiopop.tables.overrides import overridden
from regiopop.tables.toml import read_toml, validated

PRESETS = {file.stem: file for file in sorted(Path(__file__).with_name("presets").glob("*.toml"))}


def load_scenario(
    source: str | Path | Mapping[str, Any] = "default",
    overrides: Mapping[str, object] | None = None,
) -> Scenario:
    """Read a preset by name, a TOML file or a mapping like one, and set `overrides` by dotted key.

    >>> load_scenario("un", {"fertility.tfr.2040": 1.4}).fertility.tfr
    {2040: 1.4}
    """
    if isinstance(source, Mapping):
        settings, place = {"name": "scenario", **source}, "The scenario"
    else:
        file = _file_of(source)
        settings, place = {"name": file.stem, **read_toml(file)}, str(source)
        control = settings.get("control")
        if isinstance(control, dict) and isinstance(control.get("file"), str):
            control["file"] = str(file.parent / control["file"])
    version = settings.get("format", 1)
    if isinstance(version, int) and version > 1:
        raise InputError(
            f"{place} is in format {version}, from a newer regiopop. Upgrade regiopop."
        )
    if overrides:
        settings, place = overridden(settings, overrides), f"{place}, with the settings given"
    return validated(Scenario, settings, place)


def _file_of(source: str | Path) -> Path:
    if isinstance(source, str) and source in PRESETS:
        return PRESETS[source]
    file = Path(source)
    if file.suffix or len(file.parts) > 1 or file.is_file():
        return file
    raise InputError(f"{unknown('preset', str(source), PRESETS)} Or give the path of a TOML file.")

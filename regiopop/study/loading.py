"""Opening a study."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from regiopop.errors import InputError, unknown
from regiopop.io.toml import overridden, read_toml, validated
from regiopop.study.archive import FileArchive
from regiopop.study.observations import Observations
from regiopop.study.study_file import FORMAT, StudyFile


def geodata_folder() -> Path:
    """Locate the shipped studies and Models: in the wheel, or beside the package in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "geodata" if (package / "geodata").is_dir() else package.parent / "geodata"


def load_study(
    study: str | os.PathLike[str] = "spain",
    data: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, object] | None = None,
) -> Observations:
    """Open a study. Its tables are read when they are first asked for.

    Parameters
    ----------
    study
        A study file, a folder that holds ``study.toml``, or ``"spain"``.
    data
        The folder of its tables. By default, the study's own.
    overrides
        Settings that replace the file's, by dotted key: ``{"rural.max_density": 150}``.
    """
    return observe(open_archive(study, data, overrides))


def open_archive(
    study: str | os.PathLike[str],
    data: str | os.PathLike[str] | None,
    overrides: Mapping[str, object] | None = None,
) -> FileArchive:
    """Read a study file, and none of its tables."""
    shipped = {file.parent.name: file for file in geodata_folder().glob("*/study.toml")}
    # A bare name is the shipped study even beside a folder of that name, which ./spain would be.
    is_shipped = isinstance(study, str) and study.lower() in shipped
    file = shipped[str(study).lower()] if is_shipped else Path(study).expanduser()
    if file.is_dir():
        file /= "study.toml"
    if not file.exists():
        raise InputError(
            f"There is no study {file}. Give a study file, or one of: {', '.join(shipped)}. "
            "'regiopop init DIR' starts a new one."
        )
    document = read_toml(file)
    if isinstance(version := document.get("format"), int) and version > FORMAT:
        raise InputError(
            f"{file} is of format {version}, and this regiopop reads up to {FORMAT}. "
            "Upgrade regiopop."
        )
    if version is None:
        raise InputError(f"{file} is not a study, or lacks its first line: format = {FORMAT}")
    document = _with_shipped_boundaries(overridden(document, overrides or {}), shipped)
    settings = validated(StudyFile, document, f"{file} with --set" if overrides else file)
    if data is not None and not Path(data).expanduser().is_dir():
        raise InputError(
            f"{data} is not a folder. Pass the folder of the study's tables as --data."
        )
    folders = [file.parent] if data is None else [Path(data).expanduser(), file.parent]
    archive = FileArchive(settings, folders)
    first = settings.population[0].file
    if is_shipped and not (folders[0] / first).exists():
        start = "regiopop ships no observations" if data is None else f"{data} lacks {first}"
        raise InputError(
            f"{start}, and this needs {settings.name}'s official tables. Pass the folder that "
            f"holds them as --data: {file} lists each file, such as {first}, with its source. "
            "'regiopop project' needs none of them."
        )
    return archive


def observe(archive: FileArchive) -> Observations:
    """Settle a study's choice of series."""
    study, choices = archive.study, archive.series("population")
    launch = study.launch_series or choices[0]
    history = study.history_series or launch
    for name in (launch, history):
        if name not in choices:
            raise unknown("series of population", name, choices)
    return Observations(archive, launch, history, study.rural, study.calibration)


def _with_shipped_boundaries(document: dict[str, Any], shipped: dict[str, Path]) -> dict[str, Any]:
    """Let ``file = "spain"`` stand for the shipped Model's regions, drawn as its study says."""
    own = document.get("boundaries")
    if not isinstance(own, dict) or (study := shipped.get(str(own.get("file")).lower())) is None:
        return document
    theirs = read_toml(study)
    country = {key: theirs[key] for key in ("local_name", "code", "aliases")}
    keys = ("credit", "insets", "regions_label", "groups_label")
    drawing = {key: theirs["boundaries"][key] for key in keys}
    file = study.parent / "model" / "regions.geojson"
    return country | document | {"boundaries": drawing | own | {"file": str(file)}}

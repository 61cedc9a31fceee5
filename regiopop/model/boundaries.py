"""The regions that a user names with ``--boundaries``."""

from os import PathLike
from pathlib import Path

from regiopop.errors import InputError
from regiopop.geography.territory import Territory
from regiopop.model.folder import load_model
from regiopop.study.loading import open_archive
from regiopop.study.regions import read_territory
from regiopop.study.study_file import BoundariesEntry, StudyFile


def load_territory(
    boundaries: str | PathLike[str] | None, data: str | PathLike[str] | None = None
) -> Territory:
    """Take the regions of a Model, a study or a file of boundaries; by default, Spain's."""
    path = Path(boundaries or "").expanduser()
    is_spain = boundaries is None or boundaries == "spain"
    if not is_spain and (path.suffix.lower() == ".toml" or (path / "study.toml").is_file()):
        return open_archive(path, data).territory
    if data is not None:
        raise InputError(
            "--data is the folder of a study's tables: give the study as --boundaries."
        )
    if is_spain or path.is_dir():
        return load_model(None if is_spain else path).territory
    entry = BoundariesEntry(file=str(path))
    return read_territory(StudyFile.model_construct(name="", code="", boundaries=entry), Path)

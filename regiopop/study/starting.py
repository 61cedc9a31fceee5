"""`regiopop.init`: starting a study."""

import os
from importlib.resources import files
from pathlib import Path

from regiopop.errors import InputError
from regiopop.io.files import staged_folder

_EMPTY_TABLES = {
    "population.csv": "year,region,sex,age,population",
    "births.csv": "year,region,births",
    "deaths.csv": "year,region,sex,age,deaths",
    "flows.csv": "year,origin,destination,migrants",
    "factors.csv": "year,region,unemployment,wage",
    "places.csv": "place,region,lat,lon,km2",
    "place_population.csv": "year,place,population",
}


def init(folder: str | os.PathLike[str]) -> list[Path]:
    """Start a study of your own data, with a commented study file and empty tables to fill in.

    No file is ever replaced. A table that the folder already has is left as it is.

    Parameters
    ----------
    folder
        Where to write. It is made if need be.

    Returns
    -------
    list of pathlib.Path
        The files that were written. The first is ``study.toml``.

    Raises
    ------
    InputError
        If the folder already has a ``study.toml``.

    Examples
    --------
    >>> [file.name for file in init("my-country")[:3]]
    ['study.toml', 'population.csv', 'births.csv']
    """
    target = Path(folder).expanduser()
    if (target / "study.toml").exists():
        raise InputError(f"{target} already has a study.toml. Edit it, or choose another folder.")
    texts = {"study.toml": files(__package__).joinpath("template.toml").read_text(encoding="utf-8")}
    for name, headings in _EMPTY_TABLES.items():
        if not (target / name).exists():
            texts[name] = f"{headings}\n"
    with staged_folder(target) as stage:
        for name, text in texts.items():
            (stage / name).write_text(text, encoding="utf-8")
    return [target / name for name in texts]

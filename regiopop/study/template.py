"""A new study: a commented file, and empty tables to fill in."""

from importlib.resources import files
from pathlib import Path

from regiopop.errors import InputError
from regiopop.io.files import staged_folder

_TABLES = {
    "population.csv": "year,region,sex,age,population",
    "births.csv": "year,region,births",
    "deaths.csv": "year,region,sex,age,deaths",
    "flows.csv": "year,origin,destination,migrants",
    "factors.csv": "year,region,unemployment,wage",
    "places.csv": "place,region,lat,lon,km2",
    "place_population.csv": "year,place,population",
}


def write_template(folder: Path) -> list[str]:
    """Start a study in `folder`, and name the files written. No file is ever replaced."""
    if (folder / "study.toml").exists():
        raise InputError(f"{folder} already has a study.toml. Edit it, or choose another folder.")
    texts = {"study.toml": files(__package__).joinpath("template.toml").read_text(encoding="utf-8")}
    texts |= {name: f"{row}\n" for name, row in _TABLES.items() if not (folder / name).exists()}
    with staged_folder(folder) as stage:
        for name, text in texts.items():
            (stage / name).write_text(text, encoding="utf-8")
    return list(texts)

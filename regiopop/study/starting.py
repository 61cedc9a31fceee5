"""`regiopop.init`: starting a study."""

import os
import tomllib
from importlib.resources import files
from pathlib import Path
from string import Template

from regiopop.errors import InputError, listed, unknown
from regiopop.io.files import staged_folder
from regiopop.io.labels import plain

#: The editions of NUTS, Eurostat's list of regions. The default is that of the tables tested.
EDITIONS, DEFAULT_EDITION = (2016, 2021, 2024), 2021

_EMPTY_TABLES = {
    "population.csv": "year,region,sex,age,population",
    "births.csv": "year,region,births",
    "deaths.csv": "year,region,sex,age,deaths",
    "flows.csv": "year,origin,destination,migrants",
    "factors.csv": "year,region,unemployment,wage",
    "places.csv": "place,region,lat,lon,km2",
    "place_population.csv": "year,place,population",
}


def init(
    folder: str | os.PathLike[str], country: str | None = None, nuts: int | None = None
) -> list[Path]:
    """Start a study of a European country, or of your own data.

    With a `country`, the study names Eurostat's tables and the boundaries, and `fetch` downloads
    them. Without one, it is a commented study file, with empty tables to fill in. No file is ever
    replaced. A table that the folder already has is left as it is.

    Parameters
    ----------
    folder
        Where to write. It is made if need be.
    country
        Eurostat's code of a country, such as ``"PT"``, or its English name. Its regions are those
        of NUTS 3, except in Spain, where they are the 52 provinces.
    nuts
        The edition of those regions: 2016, 2021 (the default) or 2024.

    Returns
    -------
    list of pathlib.Path
        The files that were written. The first is ``study.toml``.

    Raises
    ------
    InputError
        If the folder already has a ``study.toml``, or Eurostat does not cover the country.

    Examples
    --------
    >>> [file.name for file in init("my-country")[:3]]
    ['study.toml', 'population.csv', 'births.csv']
    >>> [file.name for file in init("pt", country="PT")]
    ['study.toml']
    """
    target = Path(folder).expanduser()
    if (target / "study.toml").exists():
        raise InputError(f"{target} already has a study.toml. Edit it, or choose another folder.")
    if country is not None:
        texts = {"study.toml": _european_study(country, nuts)}
    elif nuts is not None:
        raise InputError("--nuts chooses the regions of a European country. Add --country.")
    else:
        texts = {"study.toml": _shipped("template.toml")}
        for name, headings in _EMPTY_TABLES.items():
            if not (target / name).exists():
                texts[name] = f"{headings}\n"
    with staged_folder(target) as stage:
        for name, text in texts.items():
            (stage / name).write_text(text, encoding="utf-8")
    return [target / name for name in texts]


def _european_study(country: str, nuts: int | None) -> str:
    code, name = _find_country(str(country))
    if nuts is not None and code == "ES":
        raise InputError("Spain's regions are its 52 provinces, in any edition. Remove --nuts.")
    if nuts not in (None, *EDITIONS):
        raise InputError(f"--nuts must be one of {listed(EDITIONS)}, not {nuts!r}.")
    edition = int(nuts or DEFAULT_EDITION)
    parts = ["tables"] if code == "ES" else ["tables", "nuts"]
    # Jan Mayen and Svalbard, which Norway's own part leaves out, are regions only since 2021.
    if files(__package__).joinpath(f"countries/{code}.toml").is_file() and (
        code != "NO" or edition >= 2021
    ):
        parts.append(code)
    text = "".join(_shipped(f"countries/{part}.toml") for part in parts)
    islands = 'add_up = ["geo"]  # the islands of one province\n' if code == "ES" else ""
    return Template(text).substitute(code=code, name=name, nuts=edition, islands=islands)


def _find_country(label: str) -> tuple[str, str]:
    countries: dict[str, list[str]] = tomllib.loads(_shipped("countries/names.toml"))
    for code, names in countries.items():
        if plain(label) in map(plain, [code, *names]):
            return code, names[0]
    choices = [f"{code} ({names[0]})" for code, names in countries.items()]
    raise InputError(
        f"{unknown('country', label, choices)} For any other, leave --country out and name your "
        "own tables."
    )


def _shipped(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")

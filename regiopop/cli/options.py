"""Flags that several commands share, and how their text is read."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from regiopop.errors import InputError

PRESETS_HELP = (
    "a preset: default, radiation, generalized-radiation, un, published-radiation, ine, low, high, "
    "no-migration."
)


def flag(metavar: str, text: str, *names: str) -> Any:  # noqa: ANN401
    """Declare an option. Without `names`, it is called as its parameter is."""
    return typer.Option(*names, metavar=metavar, help=text)


Text = str | None
Texts = list[str] | None
Study = Annotated[str, typer.Argument(metavar="STUDY", help="A study file, or spain.")]
DataFolder = Annotated[Path | None, flag("DIR", "The folder of the study's tables.", "--data")]
ModelFolder = Annotated[
    Path | None, flag("DIR", "A Model from `calibrate`. [default: Spain, 2025]", "--model")
]
LastYear = Annotated[int | None, flag("YEAR", "Project to 1 January of this year.", "--to")]
Paths = Annotated[int | None, flag("N", "Random paths; 0 is the central run alone.", "--paths")]
Seed = Annotated[int | None, flag("N", "Seed of the random paths.", "--seed")]
Settings = Annotated[Texts, flag("KEY=VALUE", "Change one setting. May be repeated.", "--set")]
OutFolder = Annotated[Path, flag("DIR", "The folder to write.", "--out")]
Where = Annotated[Texts, flag("COLUMN=LABEL", "Keep these rows. May be repeated.", "--where")]
Decimal = Annotated[Text, flag(",|.", "The table's decimal mark, if unclear.", "--decimal")]
Encoding = Annotated[Text, flag("NAME", "The table's encoding, if unclear.", "--encoding")]
Sheet = Annotated[Text, flag("NAME", "The sheet to read, of a workbook.", "--sheet")]
HeaderRows = Annotated[Text, flag("N[-M]", "The table's rows of headings.", "--header-rows")]
Cells = Annotated[Text, flag("A4:F60", "The table's cells, with its headings.", "--cells")]
Missing = Annotated[Texts, flag("MARK", "Marks a missing figure. May be repeated.", "--missing")]
Labels = Annotated[
    Texts,
    flag("[COLUMN:]OLD=NEW", "Rename a column's label, or a heading. May be repeated.", "--label"),
]
SheetsAs = Annotated[
    Text, flag("COLUMN", "Read every sheet, with its name in this column.", "--sheets-as")
]
Update = Annotated[Path | None, flag("FILE", "Totals observed since the launch.", "--update")]
Workers = Annotated[int | None, flag("N", "Cores to use. [default: all]", "--workers")]
Scheduler = Annotated[Text, flag("ADDRESS", "Run on this Dask cluster.", "--scheduler")]
Municipalities = Annotated[
    bool, typer.Option("--municipalities", help="Also project each municipality.")
]
Groups = Annotated[
    Path | None, flag("FILE", "A table of regions or municipalities, and their groups.", "--groups")
]
Focus = Annotated[
    Text, flag("NAME", "A region or group to lead with. [default: the country]", "--region")
]
Files = Annotated[
    Texts,
    flag(
        "NAME,...",
        "Write only these files, such as indicators,atlas, or none. The result always reopens. "
        "[default: all]",
        "--files",
    ),
]
Lang = Annotated[str, flag("en|es", "Language of what is drawn and worded.", "--lang")]


def parse_settings(assignments: list[str] | None) -> dict[str, Any]:
    """Read ``KEY=VALUE`` flags. A value is read as TOML, or else as plain text.

    >>> parse_settings(["fertility.tfr={2040 = 1.4}", "migration.law=gravity"])
    {'fertility.tfr': {'2040': 1.4}, 'migration.law': 'gravity'}
    """
    settings = {}
    for assignment in assignments or ():
        key, _, text = (part.strip() for part in assignment.partition("="))
        if not key or not text:
            raise InputError(f"--set {assignment!r} must be KEY=VALUE, with a key and a value.")
        settings[key] = _value(key, text)
    return settings


def _value(key: str, text: str) -> object:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError) as error:
        if text[0] in "[{":
            raise InputError(
                f"--set {key}: cannot read {text[:60]!r}. Write a table as {{2040 = 1.4}} and a "
                'list as ["a", "b"], and put quotes around the whole KEY=VALUE.'
            ) from error
        return text


def parse_where(assignments: list[str] | None) -> dict[str, list[str]]:
    """Read ``COLUMN=LABEL`` flags. A column that is named twice keeps the rows of both labels.

    >>> parse_where(["province=Soria", "sex = Total", "province=Teruel"])
    {'province': ['Soria', 'Teruel'], 'sex': ['Total']}
    """
    where: dict[str, list[str]] = {}
    for assignment in assignments or ():
        column, equals, label = (part.strip() for part in assignment.partition("="))
        if not column or not equals:
            raise InputError(f"--where {assignment!r} must be COLUMN=LABEL.")
        where.setdefault(column, []).append(label)
    return where


def parse_labels(assignments: list[str] | None) -> dict[str, str | dict[str, str]] | None:
    """Read ``--label`` flags: ``COLUMN:OLD=NEW`` for a label, and ``OLD=NEW`` for a heading.

    >>> parse_labels(["sex:1=male", "sex:2=female", "POP2020=2020"])
    {'sex': {'1': 'male', '2': 'female'}, 'POP2020': '2020'}
    """
    labels: dict[str, str | dict[str, str]] = {}
    for assignment in assignments or ():
        target, _, new = (part.strip() for part in assignment.rpartition("="))
        column, colon, old = (part.strip() for part in target.partition(":"))
        if not column or not new:
            raise InputError(f"--label {assignment!r} must be COLUMN:OLD=NEW, or HEADING=NEW.")
        earlier = labels.get(column, {})
        if isinstance(earlier, str) or old in earlier or (earlier and not colon):
            raise InputError(f"--label {assignment!r} clashes with an earlier one for {column!r}.")
        labels[column] = {**earlier, old: new} if colon else new
    return labels or None


def parse_years(text: str, flag: str) -> list[int]:
    """Read years and ranges of years.

    >>> parse_years("2009-2011, 2015", "--launch")
    [2009, 2010, 2011, 2015]
    """
    years: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{4})\s*(?:-\s*(\d{4})\s*)?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span:
            raise InputError(
                f"{flag} {text!r} must be a year (2015), a rising range (2009-2020), or several "
                "of these joined by commas."
            )
        years.update(span)
    return sorted(years)


def parse_people(text: str, flag: str) -> float:
    """Read a number of people, which may have its thousands marked.

    >>> [parse_people(text, "--below") for text in ("85,000", "1.250.000", "5e7")]
    [85000.0, 1250000.0, 50000000.0]
    """
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text.strip()):
        raise InputError(
            f"{flag} {text} is {text.replace('.', '')} in Spanish and {float(text):g} in English. "
            "Write it without the point."
        )
    is_grouped = re.fullmatch(r"[1-9]\d{0,2}([,. ])\d{3}(\1\d{3})*", text.strip())
    try:
        return float(re.sub(r"\D", "", text) if is_grouped else text)
    except ValueError:
        raise InputError(f"{flag} {text!r} must be a number of people, such as 85000.") from None

"""A user's tables of places: groupings of regions or of municipalities, and classes of area."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import pandas as pd

from regiopop.errors import InputError, listed
from regiopop.geography.municipal_names import Directory
from regiopop.geography.names import describe_unmatched, match_regions
from regiopop.io import headings
from regiopop.io.columns import Columns
from regiopop.io.labels import plain
from regiopop.io.reader import read_columns
from regiopop.model.model import Model
from regiopop.municipalities.outcome import LEVEL

_TAKEN = ("country", "group", "region", LEVEL)
_AREAS = {"rural": "rural", "urban": "urban", "urbano": "urban", "urbana": "urban"}
_DEGURBA = ("degurba", "dgurba")


@dataclass(frozen=True, eq=False)
class Groupings:
    """By code, a column for each grouping, which holds the name of the group or else ""."""

    regions: pd.DataFrame = field(default_factory=pd.DataFrame)
    municipalities: pd.DataFrame = field(default_factory=pd.DataFrame)


def read_groupings(file: str | Path, model: Model) -> Groupings:
    """Read a table whose first column names regions or municipalities, and the others groups."""
    if not isinstance(file, str | PathLike):
        raise InputError(f"groups must be the path of a table, not a {type(file).__name__}.")
    table = read_columns(Path(file).expanduser())
    first, *levels = table.names
    groups = pd.DataFrame({level: table.text(level) for level in levels})
    groups = groups.loc[:, (groups != "").any()]
    if groups.empty:
        raise InputError(
            f"{table.file} has no group. Name regions or municipalities in its first column, and "
            "their groups in another."
        )
    for level in groups:
        if plain(level) in _TAKEN or ":" in level:
            raise InputError(
                f"{table.file}: the heading {level!r} is that of a built-in level, or has a colon. "
                "Rename the column after its groups, such as 'comarca'."
            )
    regions, labels = model.territory.regions, table.text(first)
    # Capitals bear their provinces' names, so a heading such as 'municipio' has the last word.
    is_municipal = plain(first).startswith("munic") or first == table.find(
        *headings.ONLY_MUNICIPALITY
    )
    if model.municipalities is None or not is_municipal:
        codes = match_regions(labels, regions, source=table.file)
        if codes.notna().all():
            return Groupings(regions=_by_code(table, groups, codes, regions.index))
        if model.municipalities is None or codes.notna().mean() > 0.5:
            wrong = labels[codes.isna().to_numpy()]
            _refuse_municipalities(table, wrong, model)
            unmatched = describe_unmatched(wrong, regions)
            others = "" if model.municipalities else " This Model has no municipalities."
            raise InputError(
                f"{table.file}: no region is called {unmatched}. Use its code or its name.{others}"
            )
    municipalities = model.municipalities.unpack().table
    codes = municipality_codes(table, first, municipalities, regions)
    return Groupings(municipalities=_by_code(table, groups, codes, municipalities.index))


def _refuse_municipalities(table: Columns, labels: pd.Series, model: Model) -> None:
    """Refuse a municipality that stands in a table of regions."""
    if model.municipalities is None:
        return
    directory = Directory(model.municipalities.unpack().table, model.territory.regions)
    for row, label in labels.items():
        if codes := directory.find(label):
            raise InputError(
                f"{table.file}, row {row}: {directory.describe(codes[0])} is a municipality, and "
                "most other rows name regions. List regions alone, or municipalities alone under "
                "the heading 'municipality'."
            )


def read_areas(file: str, municipalities: pd.DataFrame, regions: pd.DataFrame) -> pd.Series:
    """Read, by the municipality in the first column, ``rural`` or ``urban``. Blanks are left out.

    Under the heading DEGURBA, class 3 is rural, and classes 1 and 2 are urban.
    """
    table = read_columns(Path(file).expanduser())
    column = table.find("area", *_DEGURBA) or (table.names[1] if len(table.names) == 2 else None)
    if column is None:
        raise InputError(
            f"{table.file} needs the municipalities in its first column, and a column 'area' that "
            "says rural or urban."
        )
    known = _AREAS | (
        {"1": "urban", "2": "urban", "3": "rural"} if plain(column) in _DEGURBA else {}
    )
    labels = table.text(column)
    areas = labels.map(plain).map(known | {"": ""})
    if len(wrong := labels[areas.isna()]):
        raise InputError(
            f"{table.file}, row {wrong.index[0]}: {wrong.iloc[0]!r} is neither rural nor urban. "
            "Write one of those or, for the classes 1, 2 and 3, head the column DEGURBA."
        )
    codes = municipality_codes(table, table.names[0], municipalities, regions)
    found = _by_code(table, areas.to_frame(), codes, municipalities.index)[column]
    return found[found != ""]


def municipality_codes(
    table: Columns, column: str, municipalities: pd.DataFrame, regions: pd.DataFrame
) -> pd.Series:
    """Give the code that each row names, or refuse the table."""
    directory, labels = Directory(municipalities, regions), table.text(column)
    found = labels.map(directory.find)
    if len(wrong := labels[found.map(len) == 0]):
        rows = [
            f"{label!r} in row {row}{directory.hint(label) if place < 3 else ''}"
            for place, (row, label) in enumerate(wrong.items())
        ]
        raise InputError(
            f"{table.file}: no municipality is called {listed(rows)}. Use the codes or names of "
            "those that exist at the launch."
        )
    for row, codes in found[found.map(len) > 1].items():
        choices = listed(f"{code} {directory.describe(code)}" for code in codes)
        raise InputError(
            f"{table.file}, row {row}: {labels[row]!r} fits more than one municipality: {choices}. "
            "Use its code."
        )
    return found.str[0]


def _by_code(
    table: Columns, groups: pd.DataFrame, codes: pd.Series, every: pd.Index
) -> pd.DataFrame:
    codes = pd.Series(codes.to_numpy(), groups.index)
    if len(again := codes[codes.duplicated(keep=False)]):
        rows = again.index[again == again.iloc[0]]
        raise InputError(
            f"{table.file}, rows {listed(rows)}: {again.iloc[0]} is listed more than once. Give it "
            "one row."
        )
    return groups.set_axis(codes.to_numpy()).reindex(every, fill_value="")

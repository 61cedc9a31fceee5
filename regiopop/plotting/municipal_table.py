"""Joining a user's table to municipalities, by code, by name, or by name and region."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import Path

import geopandas as gpd
import pandas as pd

from regiopop.errors import InputError, listed
from regiopop.geography.join import Joined
from regiopop.geography.keys import NoRegionsError
from regiopop.geography.municipal_names import Directory
from regiopop.geography.names import read_key
from regiopop.geography.territory import Territory
from regiopop.io import headings
from regiopop.io.columns import Columns
from regiopop.io.labels import is_total, plain
from regiopop.io.selection import is_file, keep_rows
from regiopop.model.folder import load_model
from regiopop.plotting.map_layout import places_shown

_MOST = 0.8
_CODE = "municipality code"
_OWN_HEADINGS = {"cmun", *map(plain, headings.ONLY_MUNICIPALITY)}


@dataclass(frozen=True, eq=False)
class MunicipalKey:
    """A column read as municipalities. `fits` lists, for each row, the codes that it may mean.

    One that `names_regions` fits only because capitals bear their regions' names.
    """

    heading: str
    labels: pd.Series
    fits: pd.Series
    names_regions: bool

    @property
    def share(self) -> float:
        """The part of the distinct labels that fit a municipality."""
        return float(self.fits[~self.labels.duplicated()].map(bool).mean())

    @property
    def is_numeric(self) -> bool:
        """Whether it has bare numbers, which may as well be postal codes."""
        return bool(self.labels[self.fits.map(bool)].str.isdigit().all())


def towns_of(boundaries: object, territory: Territory) -> gpd.GeoDataFrame | None:
    """Give the municipalities of the regions, if the boundaries are a Model's that has some."""
    is_spain = boundaries is None or (isinstance(boundaries, str) and boundaries == "spain")
    folder = Path(boundaries).expanduser() if is_file(boundaries) and not is_spain else None
    if not (is_spain or (folder and (folder / "model.json").is_file())):
        return None
    if (packed := load_model(folder).municipalities) is None:
        return None
    table = packed.unpack().table
    return table[table["region"].isin(territory.regions.index)]


def municipal_keys(
    table: Columns,
    towns: pd.DataFrame | None,
    regions: pd.DataFrame,
    columns: Collection[str],
    chosen: str | None,
) -> list[MunicipalKey]:
    """Read each column that names some municipality, the one that tells most of them apart first.

    A column of regions settles the names that repeat, and completes numbers within a region.
    """
    if towns is None:
        return []
    chosen = chosen and table.require(chosen)
    dimensions = table.find(*headings.PERIOD), table.find(*headings.AGE)
    skipped = {*map(table.find, columns), *table.measures(), *dimensions} - {chosen}
    names = [name for name in table.names if name not in skipped]
    within = table.find("cmun")
    parents = {name: read_key(table, name, regions) for name in names if name != within}
    parents = {
        name: key
        for name, key in parents.items()
        if key.matches.notna().mean() >= _MOST and not plain(name).startswith("munic")
    }
    parent = next((key.codes for name, key in parents.items() if name != chosen), None)
    directory, region_of, keys = Directory(towns, regions), towns["region"].to_dict(), []
    for name in [chosen] if chosen else (name for name in names if name not in parents):
        labels = table.text(name)
        if name == within and parent is not None and labels.str.len().max() <= 3:
            labels = parent.fillna("") + labels.str.zfill(3)
        fits = labels.map({label: directory.find(label) for label in labels.unique()}.get)
        if parent is not None:
            fits[:] = [
                [code for code in codes if pd.isna(region) or region_of[code] == region]
                for codes, region in zip(fits, parent, strict=True)
            ]
        keys.append(MunicipalKey(name, labels, fits, name in parents))
    keys = [key for key in keys if key.share]
    return sorted(keys, key=lambda key: -key.fits[key.fits.map(len) == 1].str[0].nunique())


def lists_municipalities(keys: list[MunicipalKey]) -> bool:
    """Tell a table of municipalities by its names, or by codes under a heading that says so."""
    return any(
        key.share >= _MOST and (not key.is_numeric or plain(key.heading) in _OWN_HEADINGS)
        for key in keys
        if not key.names_regions
    )


def join_municipalities(
    table: Columns,
    keys: list[MunicipalKey],
    towns: gpd.GeoDataFrame,
    territory: Territory,
    region: object,
    join_to: Callable[..., Joined],
) -> tuple[Joined, pd.Index]:
    """Join by the first key, and give the municipalities to draw.

    They are those of the `region` or, by default, of the regions that the table has.
    """
    if not keys:
        raise NoRegionsError(
            f"{table.file}: no column names municipalities, such as {listed(towns['name'], 3)}. "
            "Give their codes or their names, and name that column with --key."
        )
    regions, shown = territory.regions, places_shown(territory, region).tolist()
    key, directory = keys[0], Directory(towns, regions)
    _refuse_clash(table, key, keys[1:], directory)
    inside = set(towns.index[towns["region"].isin(shown)])
    fits = key.fits.map(lambda codes: [code for code in codes if code in inside])
    for row, codes in fits[fits.map(len) > 1].items():
        choices = listed(f"{code} {directory.describe(code)}" for code in codes)
        raise InputError(
            f"{table.file}, row {row}: {key.labels[row]!r} fits more than one municipality: "
            f"{choices}. Use its code, add a column of regions, or map one --region."
        )
    is_found = fits.map(bool).to_numpy()
    if not is_found.any():
        raise InputError(f"{table.file} has no municipality of that region. Leave --region out.")
    codes = fits[is_found].str[0]
    drawn = towns[towns["region"].isin(towns["region"][codes] if region is None else shown)]
    rows = keep_rows(table, is_found)
    rows = replace(
        rows,
        cells=rows.cells.assign(**{_CODE: codes.to_numpy()}),
        label_columns=rows.label_columns | {_CODE},
    )
    # The codes are settled, so the join is given no name to weigh against them.
    bare = pd.DataFrame({"name": drawn.index, "group": "", "group_name": ""}, drawn.index)
    try:
        joined = join_to(rows, bare, key=_CODE, level="region")
    except InputError as error:
        words = str(error).replace("one region", "one municipality")
        raise InputError(words.replace("each region", "each municipality")) from None
    notes = []
    strangers = key.labels[~key.fits.map(bool).to_numpy() & ~is_total(key.labels)].drop_duplicates()
    strangers = strangers[read_key(_alone(table, strangers), "label", regions).codes.isna()]
    if len(strangers := strangers[strangers != ""]):
        said = [
            f"{label!r}{directory.hint(label) if k < 3 else ''}"
            for k, label in enumerate(strangers)
        ]
        notes.append(f"Left out, as no municipality in column {key.heading!r}: {listed(said)}.")
    if len(lacking := drawn["name"].drop(joined.frame.index)):
        notes.append(f"Drawn as no data, for want of a row: {listed(lacking)}.")
    count = len(joined.frame)
    named = f"Column {key.heading!r} names {count:,} municipalit{'y' if count == 1 else 'ies'}."
    return replace(joined, notes=tuple(notes), key=named), drawn.index


def _alone(table: Columns, labels: pd.Series) -> Columns:
    return Columns(table.file, labels.to_frame("label"))


def _refuse_clash(
    table: Columns, key: MunicipalKey, others: list[MunicipalKey], directory: Directory
) -> None:
    """Refuse codes that are not those of the names beside them, as postal codes are not."""
    for other in others:
        is_twin = other.share >= 0.5 and other.labels.nunique() >= _MOST * key.labels.nunique()
        pairs = zip(key.fits.index, key.fits, other.fits, strict=True)
        both = [(row, ours, theirs) for row, ours, theirs in pairs if ours and theirs]
        clashes = [each for each in both if not {*each[1]} & {*each[2]}]
        # A few municipalities have taken, in part, another's old name.
        if is_twin and len(clashes) > len(both) / 100:
            row, ours, theirs = clashes[0]
            first, second = directory.describe(ours[0]), directory.describe(theirs[0])
            raise InputError(
                f"{table.file}, row {row}: column {key.heading!r} has {first} and column "
                f"{other.heading!r} has {second}. Say which to use with --key (key= in Python)."
            )

"""A study's ``[boundaries]``: from a file of shapes to its regions."""

from collections.abc import Callable, Mapping, Sized
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from regiopop.errors import InputError, listed, several, unknown
from regiopop.geography.boundaries import IN_MEMORY, centres_and_areas, read_boundaries
from regiopop.geography.names import match_regions, require_regions
from regiopop.geography.shapes import NAME, Wanted, check_overlaps, choose_shapes, shape_codes
from regiopop.geography.territory import Inset, Territory, without
from regiopop.io import headings
from regiopop.io.columns import Columns
from regiopop.io.labels import cell_text, plain
from regiopop.io.reader import read_columns
from regiopop.io.selection import labels_by_column
from regiopop.study.study_file import BoundariesEntry

MOST_REGIONS = 1000


def boundaries_entry(
    layer: str | None,
    crs: str | None,
    code: str | None,
    where: Mapping[str, object] | None,
    leave_out: object,
) -> BoundariesEntry:
    """Gather the arguments by which a command says what a study's ``[boundaries]`` would."""
    is_none = leave_out is None or (isinstance(leave_out, Sized) and not len(leave_out))
    regions = [] if is_none else [cell_text(each) for each in several(leave_out, "leave_out")]
    given = {"layer": layer, "crs": crs, "code": code}
    texts = {key: str(value) for key, value in given.items() if value is not None}
    chosen = {"where": labels_by_column(where), "leave_out": regions}
    return BoundariesEntry.model_validate({"file": "", **texts, **chosen})


def refuse_file_options(entry: BoundariesEntry, file: str) -> None:
    """Refuse what only a file of shapes can heed, where the regions are a study's or a Model's."""
    given = {"layer": entry.layer, "crs": entry.crs, "code": entry.code}
    if idle := [key for key, value in (given | {"boundaries-where": entry.where}).items() if value]:
        raise InputError(
            f"--{idle[0]} describes {file}. A study names its own in [boundaries], and a Model "
            "needs none."
        )


def read_territory(
    source: Path | gpd.GeoDataFrame,
    entry: BoundariesEntry,
    wanted: Wanted,
    find: Callable[[str], Path] = Path,
) -> Territory:
    """Build the regions of a country not yet named. Shapes with the same code make one region."""
    file = source if isinstance(source, Path) else IN_MEMORY
    shapes = read_boundaries(source, crs=entry.crs, layer=entry.layer)
    table = Columns(file, pd.DataFrame(shapes.drop(columns=shapes.geometry.name)))
    table = choose_shapes(table, entry.where, wanted)
    codes = shape_codes(table, entry.code, wanted).to_numpy()
    if (count := len(set(codes))) > MOST_REGIONS:
        heading = table.find("cntr_code") or "COLUMN"
        raise InputError(
            f"{file} has {count:,} regions, and the limit is {MOST_REGIONS:,}. Keep those of one "
            f"country or area (--boundaries-where {heading}=..., or where = {{ {heading} = ... }} "
            "in a study's [boundaries]). Or name a column of larger units as the code: shapes "
            "with the same code are joined."
        )
    outlines = shapes.geometry[table.cells.index].groupby(codes).agg(_union)
    outlines = gpd.GeoSeries(outlines, crs=shapes.crs).rename_axis("code")
    attributes = table.cells.set_axis(codes)
    first = attributes[~attributes.index.duplicated()]
    # Where shapes are joined, the name of one part is not the region's.
    usual = {plain(each) for each in NAME} - {plain(entry.name)}
    names = [each for each in attributes if plain(each) in usual]
    parts = [each for each in names if not first[each].loc[codes].equals(attributes[each])]
    tables = [Columns(file, first.drop(columns=parts).reindex(outlines.index))]
    if entry.table:
        tables.insert(0, _joined(read_columns(find(entry.table)), entry, outlines.index))
    regions = gpd.GeoDataFrame(_describe(tables, entry), geometry=outlines)
    insets = tuple(
        Inset(each.name, tuple(require_regions(each.regions, regions, "insets")), each.corner)
        for each in entry.insets
    )
    labels = entry.regions_label, entry.groups_label
    whole = Territory("", "", regions, insets, entry.credit, "", *labels)
    territory = without(whole, entry.leave_out)
    regions = territory.regions
    if len(lacking := regions.index[~(shapely.area(regions.geometry.to_numpy()) > 0)]):
        raise InputError(
            f"{file}: no polygon for {listed(lacking)}. Give each one, or leave it out "
            "(--leave-out, or leave_out in a study's [boundaries])."
        )
    check_overlaps(regions.geometry, Columns(file, first.loc[regions.index]), wanted.notes)
    regions["lat"], regions["lon"], regions["area_km2"] = centres_and_areas(regions.geometry)
    return replace(territory, notes=tuple(f"{file.name}: {note}" for note in wanted.notes))


def _union(parts: gpd.GeoSeries) -> shapely.Geometry:
    return parts.iloc[0] if len(parts) == 1 else shapely.union_all(parts.to_numpy())


def _joined(table: Columns, entry: BoundariesEntry, codes: pd.Index) -> Columns:
    """Put a table's rows in the order of the regions."""
    heading = table.find(entry.code or "") or table.require(*headings.REGION)
    rows = table.cells.set_axis(match_regions(table.text(heading), pd.DataFrame(index=codes)))
    rows = rows[rows.index.notna()]
    if wrong := [code for code in codes if (rows.index == code).sum() != 1]:
        raise InputError(f"{table.file} needs one row, and only one, for {listed(wrong)}.")
    return Columns(table.file, rows.reindex(codes))


def _describe(tables: list[Columns], entry: BoundariesEntry) -> pd.DataFrame:
    """Take each attribute from the first table that has its column."""

    def text(heading: str | None, *usual: str) -> pd.Series:
        for table in tables:
            if found := table.find(*([heading] if heading else usual)):
                return table.text(found)
        if heading:
            tables[0].require(heading)
        return pd.Series("", index=tables[0].cells.index, dtype=str)

    name, group_name = text(entry.name, *NAME), text(entry.group_name, "group_name")
    group = text(entry.group, "group")
    group = group.where(group != "", group_name)
    if 0 < (group == "").sum() < len(group):
        lacking = listed(group.index[group == ""])
        raise InputError(
            f"{tables[0].file}: {lacking} have no group. Give all regions one, or none."
        )
    aliases = [
        "|".join(dict.fromkeys(part.strip() for part in "|".join(cells).split("|") if part.strip()))
        for cells in zip(text(None, "aliases"), *map(text, entry.aliases), strict=True)
    ]
    if wrong := [code for code in entry.group_aliases if code not in set(group)]:
        raise unknown("group in group_aliases", wrong[0], sorted(set(group)))
    group_aliases = group.map({code: "|".join(each) for code, each in entry.group_aliases.items()})
    return pd.DataFrame(
        {
            "name": name.where(name != "", name.index),
            "group": group,
            "group_name": group_name.where(group_name != "", group),
            "aliases": aliases,
            "group_aliases": text(None, "group_aliases").where(group_aliases.isna(), group_aliases),
        }
    )

"""Which shapes of a boundary file are the regions, and which column holds their codes."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regiopop.errors import InputError, listed
from regiopop.geography.boundaries import FEATURE_ID
from regiopop.io import headings
from regiopop.io.columns import Columns
from regiopop.io.labels import distinct, plain, split_code
from regiopop.io.selection import choose_rows, keep_rows

_COUNTRY = ("cntr_code",)
_LEVEL = ("levl_code",)
# Eurostat's codes for the two countries whose ISO codes it does not use.
_NUTS_COUNTRIES = {"GR": "EL", "GB": "UK"}
# The UN's humanitarian boundaries number their columns by level. The finest comes first.
NAME = (*headings.NAME, *(f"adm{level}_name" for level in (3, 2, 1)))
_INSIDE = 0.9  # outlines that were simplified apart do not nest exactly


@dataclass(frozen=True, eq=False)
class Wanted:
    """What the boundaries are for: a country, and a table that is opened only in case of doubt."""

    country: Collection[str] = ()
    open_table: Callable[[], Columns | None] = lambda: None
    notes: list[str] = field(default_factory=list)

    @cached_property
    def _labels(self) -> set[str]:
        table = self.open_table()
        if table is None:
            return set()
        skipped = {*table.measures(), table.find(*headings.AGE), table.find(*headings.PERIOD)}
        columns = (distinct(table.cells[name])[0] for name in table.names if name not in skipped)
        texts = {*table.names, *(text for column in columns for text in column)}
        return {_key(part) for text in texts for part in (text, *split_code(text)) if part}

    def names(self, texts: pd.Series) -> pd.Series:
        """Mark the codes or names that the table has."""
        return texts.map(_key).isin(self._labels) & (texts != "")


def choose_shapes(table: Columns, where: Mapping[str, Iterable[str]], wanted: Wanted) -> Columns:
    """Keep the rows of `where` and, of Eurostat's Europe, those of one country and one level."""
    table = choose_rows(table, where)
    chosen = {table.require(name) for name in where}
    code, name = table.find(*headings.REGION), table.find(*NAME)
    for usual in (_COUNTRY, _LEVEL):
        heading = table.find(*usual)
        if heading is None or heading in chosen or (kinds := table.text(heading)).nunique() < 2:
            continue
        own = {_NUTS_COUNTRIES.get(each.upper(), each.upper()) for each in wanted.country}
        taken = sorted(own & set(kinds)) if usual is _COUNTRY else []
        for column in filter(None, (code, name)):
            if not taken and (is_named := wanted.names(table.text(column))).any():
                found = is_named.groupby(kinds).sum()
                if usual is _LEVEL:
                    taken = [max(found.index, key=lambda level: (found[level], level))]
                elif column == code or found.max() >= _INSIDE * found.sum():
                    taken = list(found.index[found > 0]) if column == code else [found.idxmax()]
        if taken and len(taken) < kinds.nunique():
            table = keep_rows(table, kinds.isin(taken))
            wanted.notes.append(f"took the shapes whose {heading} is {listed(taken)}.")
    return table


def code_columns(table: Columns) -> list[str]:
    """List the columns that may hold the codes, the likeliest first."""
    ids = table.cells.get(FEATURE_ID)
    is_counter = ids is None or list(ids) == list(ids.index + 1)
    usual = (*headings.REGION, *(() if is_counter else (FEATURE_ID,)), *NAME)
    return list(dict.fromkeys(filter(None, map(table.find, usual))))


def shape_codes(table: Columns, column: str | None, wanted: Wanted) -> pd.Series:
    """Return each shape's code as text, from the column named or one with a usual name."""
    name = table.require(column) if column else _guess_codes(table, wanted)
    codes = table.text(name)
    if (codes == "").any():
        numbers = listed(codes.index[codes == ""] + 1)
        raise InputError(
            f"{table.file}: column {name!r} is empty for shape {numbers}. Give each a code."
        )
    return codes


def check_overlaps(outlines: gpd.GeoSeries, attributes: Columns, notes: list[str]) -> None:
    """Refuse regions that are made up of other regions, whose people would count twice.

    One small region on a large one may be a city for which no hole was cut, and gets a note.
    """
    shapes, codes = outlines.to_numpy(), outlines.index.to_numpy()
    outer, inner = shapely.STRtree(shapely.point_on_surface(shapes)).query(shapes, "contains")
    outer, inner = outer[outer != inner], inner[outer != inner]
    shared = shapely.area(shapely.intersection(shapes[inner], shapes[outer]))
    is_inside = shared > _INSIDE * shapely.area(shapes[inner])
    outer, inner, shared = outer[is_inside], inner[is_inside], shared[is_inside]
    if not len(inner):
        return
    pairs = list(zip(codes[inner], codes[outer], strict=True))
    nested = listed((f"{part} inside {whole}" for part, whole in pairs), 4)
    is_filled = np.bincount(outer, shared, len(shapes)) > shapely.area(shapes) / 2
    is_coded = any(part.startswith(whole) and not part.isdigit() for part, whole in pairs)
    if not is_filled.any() and not is_coded:
        notes.append(f"has shapes inside others: {nested}. Their figures are taken not to overlap.")
        return
    heading, label = "COLUMN", "LABEL"
    for name in attributes.names:
        texts = attributes.text(name).to_numpy()
        finest = set(np.delete(texts, outer))
        if len(finest) == 1 and finest.isdisjoint(texts[outer]):
            heading, label = name, finest.pop()
            break
    raise InputError(
        f"{attributes.file} has shapes inside others, whose people would count twice: {nested}. "
        f'Keep one level (--boundaries-where "{heading}={label}", or where = {{ "{heading}" = '
        f'"{label}" }} in a study\'s [boundaries]), or name those to drop (--leave-out, or '
        "leave_out)."
    )


def _guess_codes(table: Columns, wanted: Wanted) -> str:
    """Take the likeliest column, unless it would join shapes that the table tells apart."""
    found = code_columns(table)
    if not found:
        raise InputError(
            f"{table.file}: cannot tell which column holds the codes, among "
            f"{listed(table.names, 20)}. Name it with --code or, in a study's [boundaries], with "
            'code = "...".'
        )
    codes = table.text(found[0]).drop_duplicates()
    if len(codes) == len(table):
        return found[0]
    finer = {name: table.text(name).drop_duplicates() for name in found[1:]}
    finer = {name: texts for name, texts in finer.items() if len(texts) > len(codes)}
    for texts in finer.values():
        named = wanted.names(texts).sum()
        if named > wanted.names(codes).sum() and 2 * named >= len(texts):
            return next(name for name in finer if len(finer[name]) >= len(texts))
    if finer:
        wanted.notes.append(
            f"joined its {len(table):,} shapes into {len(codes):,} regions by {found[0]!r}. To "
            f"keep them apart, name {next(iter(finer))!r} as the code (--code, or code in a study)."
        )
    return found[0]


def _key(text: str) -> str:
    return plain(text).lstrip("0")

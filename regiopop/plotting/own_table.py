"""Maps of a user's own table."""

import logging
import math
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from regiopop.errors import InputError, listed, several
from regiopop.geography.join import Joined, join
from regiopop.geography.keys import NoRegionsError
from regiopop.geography.places import find_place, place_name
from regiopop.geography.territory import Territory
from regiopop.i18n.language import (
    check_language,
    credits_of,
    decimals_needed,
    format_number,
    translate,
)
from regiopop.indicators.catalogue import Indicator
from regiopop.io import headings
from regiopop.io.columns import Columns
from regiopop.io.labels import cell_text
from regiopop.io.options import Labels, ReadingOptions
from regiopop.io.selection import TableLike, is_file, labels_by_column, open_table
from regiopop.model.boundaries import load_territory
from regiopop.municipalities.outcome import LEVEL
from regiopop.plotting.bivariate_map import Variable, bivariate_map
from regiopop.plotting.choropleth import choropleth
from regiopop.plotting.figure import Caption
from regiopop.plotting.legend import Classing, Legend, category_legend, make_legend
from regiopop.plotting.map_layout import Layout, lay_out_part, places_shown
from regiopop.plotting.municipal_layout import lay_out_municipalities
from regiopop.plotting.municipal_table import (
    join_municipalities,
    lists_municipalities,
    municipal_keys,
    towns_of,
)
from regiopop.plotting.paper import Paper
from regiopop.plotting.projection_maps import check_kind, extent_text
from regiopop.plotting.symbol_map import symbol_map
from regiopop.study.boundaries import boundaries_entry

_FEW = 6
_NO_MUNICIPALITIES = (
    "These boundaries have no municipalities. Give a Model that has them, or give their own "
    "shapes as --boundaries and leave --level out."
)
_Path = str | os.PathLike[str]


class JoinWarning(UserWarning):
    """Some rows of a table name no region, or some regions have no row."""


def map_table(  # noqa: PLR0913
    table: TableLike,
    column: str | Sequence[str] | None = None,
    *,
    key: str | None = None,
    year: int | Sequence[int] | None = None,
    where: Mapping[str, object] | None = None,
    add_up: bool = False,
    level: str | None = None,
    boundaries: _Path | gpd.GeoDataFrame | None = None,
    scheme: str | None = None,
    breaks: Sequence[float] | None = None,
    classes: int | None = None,
    labels: str | None = None,
    title: str | None = None,
    unit: str = "",
    source: str = "",
    lang: str = "en",
    data: _Path | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    layer: str | None = None,
    crs: str | None = None,
    code: str | None = None,
    boundaries_where: Mapping[str, object] | None = None,
    leave_out: str | Sequence[str] | None = None,
    header_rows: int | str | None = None,
    cells: str | None = None,
    missing: str | Sequence[str] | None = None,
    relabel: Labels | None = None,
    sheets_as: str | None = None,
    region: str | Sequence[str] | None = None,
    locator: bool = False,
    palette: str | None = None,
    width: str | None = None,
    dpi: float | None = None,
    ax: Axes | None = None,
    kind: str = "map",
) -> Figure:
    """Map your own figures or categories, joined to regions by code or by name.

    Parameters
    ----------
    table
        A file that `read_table` reads, a DataFrame, or a Series or dict keyed by region. A
        GeoDataFrame of other places than Spain's provinces is drawn on its own shapes.
    column
        The column to map, if the table has several of figures. A list makes a panel of each.
    key
        The column that names the regions. By default, the one that names most of them.
    year
        The year to map, from a column of years or from the headings. A list makes a panel of each.
    where
        The rows to keep: for each column a label or a list of labels, as in ``{"sex": "total"}``.
        ``42`` and ``"soria"`` both match ``42 Soria``.
    add_up
        Sum the rows that name parts of one region, as Eurostat's islands do.
    level
        ``"region"``, ``"group"`` or ``"municipality"``. In Spain, regions are provinces and groups
        are communities. It is needed only where bare codes leave a doubt.
    boundaries
        A Model's folder, a study, a file of boundaries or a GeoDataFrame. By default, Spain's
        provinces.
    scheme, breaks, classes
        How values are classed: a scheme such as ``"quantiles"``, your own limits, or the
        greatest number of classes.
    labels
        What to write on each region: ``"names"``, ``"values"`` or ``"both"``.
    title, unit, source
        The map's title, the unit of its figures, and whom to credit for them. With
        ``title=""`` it has none.
    lang
        The language of its words and numbers: ``"en"`` or ``"es"``.
    data
        The folder of the study's files, if `boundaries` is a study.
    decimal, encoding, sheet
        How to read a file, as for `read_table`.
    layer, crs, code
        Of a file of boundaries: its layer, its coordinate system (such as ``"EPSG:25830"``) and
        its column of codes, where these cannot be told.
    boundaries_where
        The shapes to keep, as in ``{"CNTR_CODE": "PT"}``.
    leave_out
        Regions or groups to leave off the map, by code or by name.
    header_rows, cells, missing, relabel, sheets_as
        How to read the table, as for `read_table`. `relabel` is what that calls `labels`.
    region, locator, palette, width, dpi, ax
        As for `Projection.plot`. The classes fit the figures of the `region` shown.
    kind
        ``"map"``, ``"symbols"`` for counts, or ``"bivariate"`` for a list of two columns.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its ``savefig`` writes it.

    Raises
    ------
    InputError
        If a region has several rows, or the table leaves a doubt about which column to use.

    Warns
    -----
    UserWarning
        Of rows that name no region, with suggestions, of regions that have no row, and of labels
        that find no room.

    Examples
    --------
    Each of Spain's provinces has a code from 1 to 52. This maps the codes themselves.

    >>> codes = {code: code for code in range(1, 53)}
    >>> figure = map_table(codes, level="region", title="INE's codes", classes=4)
    >>> figure.savefig("codes.png", dpi=50)
    """
    check_language(lang)
    classing, paper = Classing(scheme, breaks, classes), Paper(width, dpi, ax, warns=True)
    check_kind(kind, has_classes=classing != Classing() or palette is not None)
    columns, years = _columns_and_years(column, year)
    options = ReadingOptions(
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        header_rows=header_rows,
        cells=cells,
        missing=missing,
        labels=relabel,
        sheets_as=sheets_as,
    )
    opened = open_table(table, "region", options)
    entry = boundaries_entry(layer, crs, code, boundaries_where, leave_out)
    join_to = partial(
        join, columns=columns, key=key, level=level, where=where, years=years, add_up=add_up
    )
    territory, layout = load_territory(boundaries, data, entry, opened), None
    joined = _try_regions(join_to, opened, territory, region)
    is_own = boundaries is None and isinstance(table, gpd.GeoDataFrame) and level != LEVEL
    if is_own and isinstance(joined, NoRegionsError):
        territory = load_territory(table, data, entry, opened)
        joined = _join_shown(join_to, opened, territory, region)
    elif level == LEVEL or (not (level or add_up) and _may_be_towns(opened, joined)):
        towns = towns_of(boundaries, territory)
        keys = municipal_keys(opened, towns, territory.regions, columns, key)
        if towns is not None and (level == LEVEL or lists_municipalities(keys)):
            joined, codes = join_municipalities(opened, keys, towns, territory, region, join_to)
            layout, region = _of_towns(territory, towns, codes, region, locator=locator)
    if isinstance(joined, InputError):
        raise InputError(_NO_MUNICIPALITIES) if level == LEVEL else joined
    values = joined.frame
    names, periods = (list(dict.fromkeys(part)) for part in zip(*values.columns, strict=True))
    _check_columns(kind, values, names, opened)
    values, described, legend = _classed(values, opened, classing, labels, unit, lang)
    details = [unit, *_context(territory, region, where, periods, lang)]
    sources = [source and translate("Data: {source}", lang, source=source)]
    caption = Caption(
        _title(opened, names, lang) if title is None else str(title),
        " · ".join(filter(None, details)),
        ". ".join(filter(None, [*sources, credits_of(territory, lang)[0]])),
    )
    layout = layout or lay_out_part(territory, region, joined.level, locator=locator)
    look: dict[str, Any] = {"labels": labels, "lang": lang, "paper": paper}
    if kind == "bivariate":
        pair = [Variable(n, _describe(values[n].to_numpy(), ""), values[n]) for n in names]
        figure = bivariate_map(layout, pair, caption, **look)
    else:
        if len(names) == 1 or len(periods) == 1:
            values = values.droplevel(0 if len(names) == 1 else 1, axis=1)
        coloured = partial(choropleth, legend=legend, palette=palette)
        draw: Any = symbol_map if kind == "symbols" else coloured
        figure = draw(layout, values, described, caption, **look)
    if is_file(table) or isinstance(table, pd.DataFrame):
        # Logged, so that it is shown but stops no program that takes warnings for errors.
        logging.getLogger(__name__).warning("\n".join([*opened.notes, joined.key]))
    for note in (*territory.notes, *joined.notes):
        warnings.warn(note, JoinWarning, stacklevel=2)
    return figure


def _context(
    territory: Territory,
    region: object,
    where: Mapping[str, object] | None,
    periods: list[Any],
    lang: str,
) -> list[str]:
    """Say which rows are shown, where and when."""
    chosen = [", ".join(each) for each in labels_by_column(where).values()]
    named = (find_place(territory, each) for each in several(region, "region"))
    extent = extent_text(territory, [place_name(territory, each, lang) for each in named], lang)
    return [*chosen, extent, str(periods[0]) if len(periods) == 1 and pd.notna(periods[0]) else ""]


def _try_regions(
    join_to: Callable[..., Joined], table: Columns, territory: Territory, region: object
) -> Joined | InputError:
    try:
        return _join_shown(join_to, table, territory, region)
    except InputError as error:
        return error


def _may_be_towns(table: Columns, joined: Joined | InputError) -> bool:
    """Tell whether to look for municipalities. Their capitals and numbers can pass for regions."""
    if isinstance(joined, InputError):
        return True
    return bool(table.find("cmun")) or any(note.startswith("Left out") for note in joined.notes)


def _of_towns(
    territory: Territory,
    towns: gpd.GeoDataFrame,
    codes: pd.Index,
    region: str | Sequence[str] | None,
    *,
    locator: bool,
) -> tuple[Layout, str | Sequence[str] | None]:
    """Lay out some municipalities, and name their regions unless the user has, or they are all."""
    places = pd.DataFrame({"code": codes, "name": towns["name"][codes]}, codes)
    if region is None and len(codes) < len(towns):
        region = [f"region:{each}" for each in towns["region"][codes].unique()]
    return lay_out_municipalities(territory, towns, codes, places, locator=locator), region


def _columns_and_years(column: object, year: object) -> tuple[list[str], list[int]]:
    columns = [] if column is None else [cell_text(each) for each in several(column, "column")]
    years = [] if year is None else several(year, "year")
    if not all(isinstance(each, Integral) for each in years):
        raise InputError(f"year is {year!r}: give a whole number, or a list of them.")
    return columns, years


def _join_shown(
    join_to: Callable[..., Joined], table: Columns, territory: Territory, region: object
) -> Joined:
    """Join to the regions on the map. The others only help to find the key."""
    is_shown = territory.regions.index.isin(places_shown(territory, region))
    others = pd.concat([territory.regions[~is_shown], territory.left_out])
    return join_to(table, territory.regions[is_shown], left_out=others)


def _check_columns(kind: str, values: pd.DataFrame, names: list[str], table: Columns) -> None:
    if kind != "map" and any(each.kind not in "fiu" for each in values.dtypes):
        raise InputError(f"The kind {kind} needs numbers, and {table.file} has categories.")
    if kind == "bivariate" and len(names) != 2:
        raise InputError(f"A bivariate map needs two columns, not {listed(names)}.")


def _classed(
    values: pd.DataFrame,
    table: Columns,
    classing: Classing,
    labels: str | None,
    unit: str,
    lang: str,
) -> tuple[pd.DataFrame, Indicator, Legend]:
    """Make the legend of numbers, or of categories, which are then numbered."""
    is_text = [values[each].dtype.kind not in "fiu" for each in values.columns]
    if not any(is_text):
        described = _describe(values.to_numpy(), unit)
        return values, described, _legend(values.to_numpy(), described, classing, lang)
    if not all(is_text) or classing != Classing() or labels in {"values", "both"}:
        raise InputError(
            f"{table.file}: {values.columns[is_text][0][0]!r} holds categories. Map it apart "
            "from numbers, and without scheme, breaks, classes or labels of values."
        )
    found = set(pd.Series(values.to_numpy().ravel()).dropna())
    categories = _in_order(found, table, list(values.columns.unique(0)))
    values = values.map({name: index for index, name in enumerate(categories)}.get)
    return values, Indicator("", "", unit), category_legend(categories, lang)


def _in_order(found: set[str], table: Columns, columns: list[str]) -> list[str]:
    """List categories in the order of a Categorical, and otherwise alphabetically."""
    kinds = [kind for kind in table.cells.dtypes[columns] if isinstance(kind, pd.CategoricalDtype)]
    order = [cell_text(name) for kind in kinds for name in kind.categories]
    return [name for name in dict.fromkeys([*order, *sorted(found)]) if name in found]


def _describe(values: np.ndarray, unit: str) -> Indicator:
    """Tell from the figures whether they are signed, and how many decimals are worth showing."""
    known = values[np.isfinite(values)]
    sizes = np.abs(known[known != 0])
    if not len(sizes):
        return Indicator("", "", unit)
    # Three digits of a typical value, or of the spread if that is narrower.
    telling = max(0, 2 - math.floor(math.log10(min(np.median(sizes), 3 * np.ptp(known) or np.inf))))
    described = Indicator("", "", unit, min(telling, decimals_needed(*known)), "level")
    return replace(described, kind="signed") if known.min() < 0 else described


def _legend(values: np.ndarray, described: Indicator, classing: Classing, lang: str) -> Legend:
    """Class the values; each of a few whole numbers, such as 0 and 1, is a class of its own."""
    distinct = np.unique(values[np.isfinite(values)])
    is_few = 1 < len(distinct) <= _FEW and described.kind == "level" and not (distinct % 1).any()
    if not is_few or classing != Classing():
        return make_legend(values, described, classing, lang)
    legend = make_legend(values, described, Classing(breaks=distinct[1:].tolist()), lang)
    names = tuple(format_number(value, 0, lang) for value in distinct)
    return replace(legend, labels=names, is_scale=False)


def _title(table: Columns, names: list[str], lang: str) -> str:
    """Use the heading, unless it says as little as 'value' does; then the file's name."""
    name = names[0]
    is_bare = name.lower() in {*headings.VALUE, "total"} or name.isdigit() or len(names) > 1
    if not is_bare:
        return (name[0].upper() + name[1:]).replace("_", " ")
    return table.file.name if table.file.suffix else translate("Values by region", lang)

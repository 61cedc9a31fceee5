"""Maps of a user's own table."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from regiopop.errors import InputError, listed, several
from regiopop.geography.join import join
from regiopop.geography.territory import Territory
from regiopop.i18n.language import (
    check_language,
    country_name,
    credits_of,
    decimals_needed,
    format_number,
    translate,
)
from regiopop.indicators.catalogue import Indicator
from regiopop.io import headings
from regiopop.io.columns import Columns
from regiopop.io.labels import cell_text
from regiopop.io.reader import read_columns
from regiopop.model.boundaries import load_territory
from regiopop.plotting.choropleth import choropleth
from regiopop.plotting.figure import Caption
from regiopop.plotting.legend import Classing, Legend, category_legend, make_legend

_FEW = 6
_Path = str | os.PathLike[str]


def map_table(  # noqa: PLR0913
    table: _Path | pd.DataFrame | pd.Series | Mapping[object, object],
    column: str | Sequence[str] | None = None,
    *,
    key: str | None = None,
    year: int | Sequence[int] | None = None,
    where: Mapping[str, object] | None = None,
    add_up: bool = False,
    level: str | None = None,
    boundaries: _Path | None = None,
    scheme: str | None = None,
    breaks: Sequence[float] | None = None,
    classes: int | None = None,
    labels: str | None = None,
    title: str | None = None,
    unit: str = "",
    source: str = "",
    lang: str = "en",
) -> Figure:
    """Map your own figures or categories, joined to regions by code or by name.

    Parameters
    ----------
    table
        A file that `read_table` reads, a DataFrame, or a Series or dict keyed by region.
    column
        The column to map, if there is more than one. A list makes a panel of each.
    key, level
        The column that names the places, and whether they are each a ``"region"`` or a
        ``"group"``. Both are found in the table unless it leaves a doubt.
    year, where
        Which rows to take from a table with several for a region: a year or a list of years, and
        a label for other columns, such as ``{"sex": "total"}``.
    add_up
        Sum the rows that name parts of one region, as Eurostat's islands do.
    boundaries
        A Model's folder, a study, or a file of boundaries. By default, Spain's provinces.
    scheme, breaks, classes
        A scheme such as ``"quantiles"``, your own limits, or a number of classes.
    labels
        ``"names"``, ``"values"`` or ``"both"``.
    title, unit, source
        The words above and below the map.
    lang
        ``"en"`` or ``"es"``.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its ``savefig`` writes it.

    Warns
    -----
    UserWarning
        Of rows that name no region, with suggestions, and of regions that have no row.
    """
    figure, notes = draw_table(
        _as_columns(table),
        load_territory(boundaries),
        column,
        key=key,
        year=year,
        where=where,
        add_up=add_up,
        level=level,
        scheme=scheme,
        breaks=breaks,
        classes=classes,
        labels=labels,
        title=title,
        unit=unit,
        source=source,
        lang=lang,
    )
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return figure


def _as_columns(table: object) -> Columns:
    if isinstance(table, str | os.PathLike):
        return read_columns(table)
    if isinstance(table, Mapping):
        table = pd.Series(dict(table))
    if isinstance(table, pd.Series):
        if isinstance(table.index, pd.RangeIndex) and 0 in table.index:
            raise InputError("The Series' index only counts its rows: index it by region.")
        named = table.rename_axis("region") if table.index.names == [None] else table
        table = named.to_frame("value" if table.name is None else table.name)
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"Cannot map a {type(table).__name__}: give a file or a DataFrame.")
    frame = pd.DataFrame(table).loc[:, [str(kind) != "geometry" for kind in table.dtypes]]
    # An unnamed index of whole numbers counts rows, and must not pass for codes.
    is_count = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    is_repeat = all(name in frame.columns for name in frame.index.names)
    frame = frame.reset_index(drop=is_count or is_repeat, allow_duplicates=True)
    frame.columns = [
        " ".join(map(cell_text, name)).strip() if isinstance(name, tuple) else cell_text(name)
        for name in frame.columns
    ]
    if frame.columns.has_duplicates:
        repeated = listed(frame.columns[frame.columns.duplicated()])
        raise InputError(f"The table has several columns called {repeated}. Rename one.")
    return Columns(Path("The table"), frame, usual_decimal=".")


def draw_table(  # noqa: PLR0913
    table: Columns,
    territory: Territory,
    column: str | Sequence[str] | None = None,
    *,
    key: str | None = None,
    year: int | Sequence[int] | None = None,
    where: Mapping[str, object] | None = None,
    add_up: bool = False,
    level: str | None = None,
    scheme: str | None = None,
    breaks: Sequence[float] | None = None,
    classes: int | None = None,
    labels: str | None = None,
    title: str | None = None,
    unit: str = "",
    source: str = "",
    lang: str = "en",
) -> tuple[Figure, tuple[str, ...]]:
    """Do the work of `map_table`, and return its notes instead of warning."""
    check_language(lang)
    classing = Classing(scheme, breaks, classes)
    columns = [] if column is None else [cell_text(each) for each in several(column, "column")]
    years = [] if year is None else several(year, "year")
    if not all(isinstance(each, Integral) for each in years):
        raise InputError(f"year is {year!r}: give a whole number, or a list of them.")
    joined = join(
        table,
        territory.regions,
        columns,
        key=key,
        level=level,
        where=where,
        years=years,
        add_up=add_up,
    )
    values = joined.frame
    names, periods = (list(dict.fromkeys(part)) for part in zip(*values.columns, strict=True))
    is_text = [values[each].dtype.kind not in "fiu" for each in values.columns]
    if any(is_text):
        if not all(is_text) or classing != Classing() or labels in {"values", "both"}:
            raise InputError(
                f"{table.file}: {values.columns[is_text][0][0]!r} holds categories. Map it apart "
                "from numbers, and without scheme, breaks, classes or labels of values."
            )
        categories = sorted(set(pd.Series(values.to_numpy().ravel()).dropna()))
        legend = category_legend(categories, lang)
        values = values.map({name: index for index, name in enumerate(categories)}.get)
        described = Indicator("", "", unit)
    else:
        described = _describe(values.to_numpy(), unit)
        legend = _legend(values.to_numpy(), described, classing, lang)
    when = str(periods[0]) if len(periods) == 1 and pd.notna(periods[0]) else ""
    chosen = [cell_text(label) for label in (where or {}).values()]
    details = [unit, *chosen, country_name(territory, lang), when]
    sources = [source and translate("Data: {source}", lang, source=source)]
    caption = Caption(
        _title(table, names, lang) if title is None else str(title),
        " · ".join(filter(None, details)),
        ". ".join(filter(None, [*sources, credits_of(territory, lang)[0]])),
    )
    if len(names) == 1 or len(periods) == 1:
        values = values.droplevel(0 if len(names) == 1 else 1, axis=1)
    figure = choropleth(
        territory,
        values,
        described,
        caption,
        legend=legend,
        level=joined.level,
        labels=labels,
        lang=lang,
    )
    return figure, joined.notes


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

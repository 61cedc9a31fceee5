"""Joining a user's table to regions: one value for each, never a guess between two."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from regiopop.errors import InputError, listed, unknown
from regiopop.geography.names import (
    LEVELS,
    KeyColumn,
    Level,
    describe_unmatched,
    match_regions,
    read_key,
)
from regiopop.i18n.language import natural_name
from regiopop.io import headings
from regiopop.io.columns import Columns
from regiopop.io.labels import is_total, names_total
from regiopop.io.numbers import is_missing, is_number
from regiopop.io.periods import parse_period, parse_periods
from regiopop.io.selection import choose_rows, keep_rows, labels_by_column
from regiopop.io.totals import sum_parts

_LARGEST = 1e18
_RIVAL = 0.8  # a second reading that finds this share of the best one's regions is a real doubt


@dataclass(frozen=True, eq=False)
class Joined:
    """A table's values by region.

    Attributes
    ----------
    frame
        Indexed by code, with a column for each heading and year (None if the table has none).
        Numbers, or text where the table holds categories.
    notes
        What was left out, and which regions have no row.
    """

    frame: pd.DataFrame
    level: Level
    notes: tuple[str, ...]


def join(  # noqa: PLR0913
    table: Columns,
    regions: pd.DataFrame,
    columns: Sequence[str] = (),
    *,
    key: str | None = None,
    level: str | None = None,
    where: Mapping[str, object] | None = None,
    years: Sequence[int] = (),
    add_up: bool = False,
    left_out: Collection[str] = (),
) -> Joined:
    """Take `columns` from the rows that `where` and `years` choose, by the regions in `key`.

    The columns, the key and the level are found in the table where it leaves no doubt. With
    `add_up`, rows that name different parts of a region, such as its islands, are summed. The
    regions in `left_out` help to find the key, and their rows are then dropped.
    """
    if level is not None and level not in LEVELS:
        raise unknown("level", level, LEVELS)
    if not len(table):
        raise InputError(f"{table.file} has headings but no rows.")
    key = table.require(key) if key else None
    table, columns = _choose_columns(table, columns, key, years)
    # One row of a wide file is several here, so each is labelled by its row and its position.
    index = pd.MultiIndex.from_arrays([table.cells.index, range(len(table))])
    # Numbers are read before any row is dropped, since the whole column shows their style.
    values = {column: _read_values(table, column).set_axis(index) for column in columns}
    table = replace(table, cells=table.cells.set_axis(index))
    table = choose_rows(table, labels_by_column(where))
    periods = _periods(table, years, columns)
    table = keep_rows(table, table.cells.index.isin(periods.index))
    reading = _find_regions(table, regions, columns, key, level)
    notes = _left_out(table, regions, reading)
    regions = regions.drop(list(left_out))
    drawn = regions.index if reading.level == "region" else regions["group"]
    table = keep_rows(table, reading.codes.isin(drawn))
    panels = {}
    dates = periods[table.cells.index].unique()
    only_year = [int(dates[0]) if len(dates) == 1 and pd.notna(dates[0]) else None]
    for year in years or only_year:
        part = keep_rows(table, periods[table.cells.index] == year) if years else table
        rows = _usable_rows(part, reading, columns, add_up=add_up)
        for column in columns:
            found = values[column][rows].set_axis(reading.codes[rows])
            panels[column, year] = _added_up(found, column) if add_up else found
    frame = pd.DataFrame(panels)
    if frame.isna().all(axis=None):
        raise InputError(f"{table.file}: no region has a value in {listed(columns)}.")
    return Joined(frame, reading.level, (*notes, *_without_rows(regions, reading)))


def _choose_columns(
    table: Columns, columns: Sequence[str], key: str | None, years: Sequence[int]
) -> tuple[Columns, list[str]]:
    if columns:
        return table, list(dict.fromkeys(table.require(column) for column in columns))
    named = table.find(*headings.VALUE)
    measures = [named] if named else [name for name in table.measures() if name != key]
    by_year = [name for name in measures if parse_period(name)]
    if years and by_year and not table.find(*headings.PERIOD):
        return table.tidy(by_year), ["value"]
    if len(measures) != 1:
        fault = "several columns of figures" if measures else "no column of figures"
        raise InputError(
            f"{table.file} has {fault}. Name the one to map with --column (column= in Python): "
            f"{listed(measures or table.names, most=20)}."
        )
    return table, measures


def _read_values(table: Columns, column: str) -> pd.Series:
    """Read numbers, or categories if most cells are words. A word among numbers is refused."""
    texts = table.text(column)
    is_filled = ~texts.isin([text for text in texts.unique() if is_missing(text)])
    filled = texts[is_filled]
    words = [text for text in filled.unique() if not is_number(text)]
    is_numeric = table.cells[column].dtype.kind in "iuf"
    if is_numeric or 2 * filled.isin(words).sum() <= len(filled):
        numbers = table.numbers(column)
        numbers = numbers.where(np.isfinite(numbers))
        if (is_vast := numbers.abs() >= _LARGEST).any():
            raise InputError(
                f"{table.file}, row {is_vast.idxmax()}, column {column!r}: "
                f"{numbers[is_vast].iloc[0]:g} is too large to map. If it stands for no data, "
                "leave the cell empty."
            )
        return numbers
    return texts.astype(object).where(is_filled)


def _periods(table: Columns, years: Sequence[int], columns: Sequence[str]) -> pd.Series:
    """Return the year of each row that is in `years`; with no `years`, of every row, or NaN."""
    heading = table.find(*headings.PERIOD)
    if heading is None or heading in columns:
        if years:
            raise InputError(
                f"{table.file} has no column of years among {listed(table.names)}. Leave the year "
                "out, or choose the rows with --where COLUMN=LABEL."
            )
        return pd.Series(float("nan"), index=table.cells.index)
    texts = table.text(heading)
    if not years:
        found = {text: period.year for text in texts.unique() if (period := parse_period(text))}
        return texts.map(found)
    periods = parse_periods(texts, f"{table.file}, column {heading!r}")["year"]
    if lacking := [year for year in years if not (periods == year).any()]:
        offered = listed(sorted(periods.unique(), reverse=True), most=12)
        raise InputError(f"{table.file} has no rows for {listed(lacking)}. It has {offered}.")
    return periods[periods.isin(years)]


def _find_regions(
    table: Columns,
    regions: pd.DataFrame,
    columns: Sequence[str],
    key: str | None,
    level: str | None,
) -> KeyColumn:
    """Try each likely column at each level, and take the reading that finds most regions."""
    # Figures, years and ages are passed over: 2 is Albacete only in a column meant for codes.
    others = {*columns, *table.measures(), table.find(*headings.PERIOD), table.find(*headings.AGE)}
    keys = [key] if key else [name for name in table.names if name not in others]
    levels = [each for each in LEVELS if level in {None, each}]
    readings = [read_key(table, heading, regions, each) for heading in keys for each in levels]
    # Names go first, since they tell a region from a group where numbers do not.
    best = max(readings, key=lambda each: (each.found, not each.is_numeric), default=None)
    for reading in readings:
        if reading.fault and (best is None or not best.found or reading.heading == best.heading):
            raise InputError(reading.fault)
    if best is None or not best.found:
        raise InputError(_no_regions(table, regions, keys))
    for rival in readings:
        _refuse_doubt(table, regions, best, rival)
    return best


def _no_regions(table: Columns, regions: pd.DataFrame, keys: Sequence[str]) -> str:
    key = table.find(*(h for h in (*headings.REGION, *headings.NAME) if table.find(h) in keys))
    key = key or next(iter(keys), table.names[0])
    return (
        f"{table.file}: no column names the map's regions, such as {listed(regions['name'], 3)}. "
        f"Column {key!r} has {describe_unmatched(table.text(key), regions)}. Name the right "
        "column with --key, or another country's regions with --boundaries."
    )


def _refuse_doubt(table: Columns, regions: pd.DataFrame, best: KeyColumn, rival: KeyColumn) -> None:
    if rival is best or rival.found < _RIVAL * best.found:
        return
    if rival.level == best.level:
        differ = best.codes.notna() & rival.codes.notna() & (best.codes != rival.codes)
        if differ.any():
            row = differ.idxmax()
            first, second = (
                f"{r.heading!r} has {table.text(r.heading)[row]!r}" for r in (best, rival)
            )
            raise InputError(
                f"{table.file}, row {row[0]}: column {first} and column {second}, which are "
                f"different {best.level}s. Say which column to use with --key (key= in Python)."
            )
    elif best.is_numeric and rival.level == "group":
        groups = regions["group"].nunique()
        if rival.found >= _RIVAL * groups and groups < len(regions):
            raise InputError(
                f"{table.file}: the codes in column {best.heading!r} fit the regions and also "
                "their groups. Say which with --level region or --level group (level= in Python)."
            )


def _left_out(table: Columns, regions: pd.DataFrame, reading: KeyColumn) -> list[str]:
    """Tell of the rows that name no region, but for totals and those of the other level."""
    labels = table.text(reading.heading)[reading.codes.isna()]
    other: Level = "group" if reading.level == "region" else "region"
    labels = labels[~is_total(labels) | (labels == "")]
    labels = labels[match_regions(labels, regions, level=other).isna()]
    # In a hierarchy, a total leaves its region blank and is named in the column before.
    position = table.names.index(reading.heading)
    if position and (labels == "").any():
        above = table.text(table.names[position - 1])[labels.index]
        is_sum = is_total(above) | match_regions(above, regions, level="group").notna()
        labels = labels[(labels != "") | ~is_sum]
    if labels.empty:
        return []
    rows = "1 row names" if len(labels) == 1 else f"{len(labels):,} rows name"
    unmatched = describe_unmatched(labels, regions, level=reading.level)
    return [f"Left out: {rows} no {reading.level} in column {reading.heading!r}: {unmatched}."]


def _without_rows(regions: pd.DataFrame, reading: KeyColumn) -> list[str]:
    groups = regions.groupby("group")["group_name"].first()
    names = regions["name"] if reading.level == "region" else groups
    lacking = names[~names.index.isin(reading.codes)].map(natural_name)
    return [f"Drawn as no data, for want of a row: {listed(lacking)}."] if len(lacking) else []


def _usable_rows(
    table: Columns, reading: KeyColumn, columns: Sequence[str], *, add_up: bool
) -> pd.Index:
    """Return a row for each region or part of one, or refuse with the options that settle it."""
    codes, labels = reading.codes[table.cells.index], table.text(reading.heading)
    if reading.level == "group":
        # A group of one region stands twice in a table of both levels, with one value.
        figures = table.cells[list(columns)].astype(str).assign(**{"": codes})
        is_kept = ~figures.duplicated() | labels.duplicated()
        table, codes, labels = keep_rows(table, is_kept), codes[is_kept], labels[is_kept]
    units = labels if add_up else codes
    if not units.duplicated().any():
        return codes.index
    repeated = units.index[units == units[units.duplicated()].iloc[0]]
    names, lines = listed(map(repr, labels[repeated].unique())), listed(repeated.unique(0), most=4)
    if not labels.duplicated().any():
        cure = "Keep one or, if they are counts of its parts, use --add-up (add_up=True in Python)"
    elif options := _settling_options(table, labels, [reading.heading, *columns]):
        cure = f"Choose, for example with: {' '.join(options)} (year= and where= in Python)"
    else:
        cure = f"Keep one row for each {reading.level}"
    raise InputError(
        f"{table.file} has {len(repeated):,} rows for one {reading.level}, {names} (at row "
        f"{lines}), and a map needs one. {cure}."
    )


def _added_up(values: pd.Series, column: str) -> pd.Series:
    """Sum the parts of each region. With a part missing, the sum is missing."""
    if values.dtype.kind != "f":
        raise InputError(f"{column!r} holds categories, which cannot be added up.")
    is_first, sums = sum_parts(pd.factorize(values.index)[0], values)
    return pd.Series(sums, values.index[is_first]).sort_index()


def _settling_options(table: Columns, labels: pd.Series, skipped: Sequence[str]) -> list[str]:
    """Fix one label after another, totals and the latest year first, until no region repeats."""
    options, period, measures = [], table.find(*headings.PERIOD), table.measures()
    for heading in table.names:
        texts = table.text(heading)[labels.index]
        is_other = heading in {*skipped, *measures, "flag"}
        if is_other or texts.groupby(labels).nunique().max() < 2:
            continue
        # A label that few regions have is a spelling or a remark, not a choice.
        reach = labels.groupby(texts, sort=False).nunique()
        choices = reach.index[2 * reach >= reach.max()].tolist()
        if 2 * reach.max() < labels.nunique():
            continue
        dates = {
            text: date for text in choices if heading == period and (date := parse_period(text))
        }
        label = max(dates, key=dates.__getitem__) if dates else max(choices, key=names_total)
        if dates and len({date.year for date in dates.values()}) == len(dates):
            options.append(f"--year {dates[label].year}")
        else:
            options.append(f'--where "{heading}={label}"')
        labels = labels[texts == label]
    return options

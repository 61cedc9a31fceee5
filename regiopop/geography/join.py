"""Joining a user's table to regions: one value for each, never a guess between two."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from regiopop.errors import InputError, listed, unknown
from regiopop.geography.keys import describe_key, find_key, level_names
from regiopop.geography.names import (
    LEVELS,
    KeyColumn,
    Level,
    describe_unmatched,
    is_code,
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
from regiopop.io.totals import prefer_totals, sum_parts

_LARGEST = 1e18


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
    key
        Which column named the regions, and which labels were matched loosely.
    """

    frame: pd.DataFrame
    level: Level
    notes: tuple[str, ...]
    key: str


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
    left_out: pd.DataFrame | None = None,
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
    drawn, regions = regions, pd.concat([regions, left_out])
    key = table.require(key) if key else None
    table, columns = _choose_columns(table, regions, columns, key, years)
    # One row of a wide file is several here, so each is labelled by its row and its position.
    index = pd.MultiIndex.from_arrays([table.cells.index, range(len(table))])
    # Numbers are read before any row is dropped, since the whole column shows their style.
    values = {column: _read_values(table, column).set_axis(index) for column in columns}
    table = replace(table, cells=table.cells.set_axis(index))
    chosen = labels_by_column(where)
    table = choose_rows(table, chosen)
    periods = _periods(table, years, columns)
    table = keep_rows(table, table.cells.index.isin(periods.index))
    reading, doubts = find_key(table, regions, columns, key, level)
    notes, said = [*doubts, *_left_out(table, regions, reading)], describe_key(reading, regions)
    table = keep_rows(table, reading.codes.isin(level_names(drawn, reading.level).index))
    parts = _columns_of_parts(table, reading, columns, chosen)
    panels = {}
    dates = periods[table.cells.index].unique()
    only_year = [int(dates[0]) if len(dates) == 1 and pd.notna(dates[0]) else None]
    for year in years or only_year:
        part = keep_rows(table, periods[table.cells.index] == year) if years else table
        rows = _usable_rows(part, reading, columns, parts, add_up=add_up)
        if add_up and parts:
            labels = replace(part, cells=part.cells.loc[rows, parts])
            rows = _without_totals(labels, reading.codes[rows], values[columns[0]][rows])
        for column in columns:
            found = values[column][rows].set_axis(reading.codes[rows])
            panels[column, year] = _added_up(found, column) if add_up else found
    frame = pd.DataFrame(panels)
    if frame.isna().all(axis=None):
        raise InputError(f"{table.file}: no region has a value in {listed(columns)}.")
    return Joined(frame, reading.level, (*notes, *_without_rows(drawn, reading)), said)


def _choose_columns(
    table: Columns,
    regions: pd.DataFrame,
    columns: Sequence[str],
    key: str | None,
    years: Sequence[int],
) -> tuple[Columns, list[str]]:
    if columns:
        return table, list(dict.fromkeys(table.require(column) for column in columns))
    named = table.find(*headings.VALUE)
    measures = [named] if named else [name for name in table.measures() if name != key]
    by_year = [name for name in measures if parse_period(name)]
    if years and by_year and not table.find(*headings.PERIOD):
        return table.tidy(by_year), ["value"]
    if not key and _run_across(table, regions, measures):
        stacked = table.tidy(measures)
        heading = {stacked.names[-2]: headings.unused("region", stacked.names)}
        return replace(stacked, cells=stacked.cells.rename(columns=heading)), ["value"]
    if len(measures) != 1:
        fault = "several columns of figures" if measures else "no column of figures"
        raise InputError(
            f"{table.file} has {fault}. Name the one to map with --column (column= in Python): "
            f"{listed(measures or table.names, most=20)}."
        )
    return table, measures


def _run_across(table: Columns, regions: pd.DataFrame, measures: Sequence[str]) -> bool:
    """Tell whether the regions head the columns of figures, and are not also listed in rows."""

    def are_regions(table: Columns, heading: str) -> bool:
        readings = (read_key(table, heading, regions, level) for level in LEVELS)
        return any(each.share > 0.5 and not each.is_numeric for each in readings)

    heads = Columns(table.file, pd.DataFrame({"heading": measures}))
    others = (name for name in table.names if name not in measures)
    is_across = len(measures) > 1 and are_regions(heads, "heading")
    return is_across and not any(are_regions(table, name) for name in others)


def _read_values(table: Columns, column: str) -> pd.Series:
    """Read numbers, or categories if most cells are words. A word among numbers is refused."""
    texts = table.text(column)
    marks = [text for text in texts.unique() if is_missing(text) or text in table.missing]
    is_filled = ~texts.isin(marks)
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
    # Beside 'Low' and 'High', 'None' is one more category.
    is_category = is_filled | texts.isin({"None", "none", "NONE"} - table.missing)
    return texts.astype(object).where(is_category)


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


def _left_out(table: Columns, regions: pd.DataFrame, reading: KeyColumn) -> list[str]:
    """Tell of the rows that name no region, but for totals and those of the other level."""
    labels = table.text(reading.heading)[reading.codes.isna()]
    other: Level = "group" if reading.level == "region" else "region"
    labels = labels[~is_total(labels) | (labels == "")]
    labels = labels[match_regions(labels, regions, level=other).isna()]
    # A larger NUTS unit's code starts those of its parts.
    coded = filter(is_code, reading.matches.dropna().index)
    labels = labels[~labels.isin({code[:end] for code in coded for end in range(2, len(code))})]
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
    note = f"Left out: {rows} no {reading.level} in column {reading.heading!r}: {unmatched}."
    lacking = _lacking(regions, reading)
    if labels.nunique() == len(lacking) == 1 and labels.iloc[0]:
        option = f'--label "{reading.heading}:{labels.iloc[0]}={lacking.iloc[0]}"'
        note += f" Did you mean {lacking.iloc[0]!r}, which has no row? If so, add {option}."
    return [note]


def _lacking(regions: pd.DataFrame, reading: KeyColumn) -> pd.Series:
    names = level_names(regions, reading.level)
    return names[~names.index.isin(reading.codes)]


def _without_rows(regions: pd.DataFrame, reading: KeyColumn) -> list[str]:
    lacking = _lacking(regions, reading).map(natural_name)
    return [f"Drawn as no data, for want of a row: {listed(lacking)}."] if len(lacking) else []


def _columns_of_parts(
    table: Columns, reading: KeyColumn, columns: Sequence[str], where: Mapping[str, list[str]]
) -> list[str]:
    """Find the columns that tell a region's parts apart: its towns, or labels chosen together."""
    dimensions = [table.find(*each) for each in (headings.PERIOD, headings.SEX, headings.AGE)]
    skipped = {reading.heading, *columns, *table.measures(), *dimensions, "flag"}
    together = {table.require(name) for name, labels in where.items() if len(labels) > 1}
    places = {table.find(name) for name in (*headings.MUNICIPALITY, "cmun")}
    parts, codes = [], reading.codes[table.cells.index]
    for heading in table.names:
        texts = table.text(heading)
        if heading in together - {reading.heading, dimensions[0]}:
            parts.append(heading)
        elif heading not in skipped and texts.groupby(codes).nunique().max() > 1:
            # A town is in one region. A sex or a nationality is in all.
            reach = codes.groupby(texts).nunique()
            if heading in places or (len(set(codes)) > 1 and (reach == 1).mean() > 0.5):
                parts.append(heading)
    return parts


def _usable_rows(
    table: Columns, reading: KeyColumn, columns: Sequence[str], parts: list[str], *, add_up: bool
) -> pd.Index:
    """Return a row for each region or part of one, or refuse with the options that settle it."""
    codes, labels = reading.codes[table.cells.index], table.text(reading.heading)
    if reading.level == "group":
        # A group of one region stands twice in a table of both levels, with one value.
        figures = table.cells[list(columns)].astype(str).assign(**{"": codes})
        is_kept = ~figures.duplicated() | labels.duplicated()
        table, codes, labels = keep_rows(table, is_kept), codes[is_kept], labels[is_kept]
    pieces = labels.str.cat([table.text(name) for name in parts], sep=", ") if parts else labels
    units = pieces if add_up else codes
    if not units.duplicated().any():
        return codes.index
    repeated = units.index[units == units[units.duplicated()].iloc[0]]
    names, lines = listed(map(repr, labels[repeated].unique())), listed(repeated.unique(0), most=4)
    if not pieces.duplicated().any():
        cure = "Keep one or, if they are counts of its parts, use --add-up (add_up=True in Python)"
    elif options := _settling_options(table, pieces, [reading.heading, *columns]):
        options += ["--add-up"] if parts and not add_up else []
        cure = f"Choose, for example with: {' '.join(options)} (year= and where= in Python)"
    else:
        cure = f"Keep one row for each {reading.level}"
    raise InputError(
        f"{table.file} has {len(repeated):,} rows for one {reading.level}, {names} (at row "
        f"{lines}), and a map needs one. {cure}."
    )


def _without_totals(labels: Columns, codes: pd.Series, values: pd.Series) -> pd.Index:
    """Return the rows to add up: a region's total if it has one, and else its parts."""
    if values.dtype.kind != "f":
        return codes.index
    is_kept = prefer_totals(pd.factorize(codes)[0], labels.cells, values)[0]
    regions = values[is_kept].fillna(0).groupby(codes[is_kept])
    is_sum = (2 * regions.max() == regions.sum())[(regions.size() > 2) & (regions.sum() > 0)]
    if len(is_sum) and is_sum.all():
        row = regions.idxmax()[is_sum.index[0]]
        raise InputError(
            f"{labels.file}, row {row[0]}: {labels.text(labels.names[-1])[row]!r} is the sum of "
            "its region's other rows, and would count them twice. Choose the totals or the parts "
            "with --where, or call such rows Total with --label."
        )
    return codes.index[is_kept]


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

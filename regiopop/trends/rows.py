"""From a user's table to one figure for each year and label, counting nobody twice."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from regiopop.errors import InputError, listed, unknown
from regiopop.io import headings
from regiopop.io.columns import Columns
from regiopop.io.labels import is_total, plain, split_code
from regiopop.io.periods import parse_periods
from regiopop.io.reader import read_columns

GRADE = ("grade", "curso", "grado", "class", "nivel", "school_year")
_PLACES = (*headings.REGION, "municipality_code", "municipality", "municipios", *headings.NAME)
ROLES = {
    "region": _PLACES,
    "sex": headings.SEX,
    "age": headings.AGE,
    "grade": GRADE,
    "origin": headings.ORIGIN,
    "destination": headings.DESTINATION,
}
_SCHOOL_YEAR = re.compile(r"(\d{4}) ?[-/] ?(?:\d\d)?\d\d")


@dataclass(frozen=True)
class Selection:
    """Which figures of a table to use: the flags of `regiopop trend`.

    Attributes
    ----------
    columns
        Those that hold the figures.
    where
        The labels to keep, by column.
    add_up
        Columns to sum over.
    named
        The column that plays a role, such as ``region``, where its heading does not tell.
    """

    columns: Sequence[str] = ()
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    add_up: Sequence[str] = ()
    named: Mapping[str, str] = field(default_factory=dict)
    first_year: int | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def open(self, file: Path) -> Columns:
        """Read a file, with its figures in one column, ``value``."""
        table = read_columns(file, decimal=self.decimal, encoding=self.encoding, sheet=self.sheet)
        usual = table.find(*headings.VALUE, *headings.POPULATION)
        figures = [table.require(name) for name in self.columns] or ([usual] if usual else [])
        labels = {table.find(name) for name in (*self.where, *self.add_up, *self.named.values())}
        measures = [name for name in table.measures() if name not in {*labels, table.find(*GRADE)}]
        if not (figures := figures or measures):
            raise InputError(
                f"{file} has no column of figures among {listed(table.names)}. "
                "Name it with --column."
            )
        spare = {*measures, table.find("flag")} - {*figures, *labels, None}
        cells = table.cells.drop(columns=list(spare))
        stems = {re.sub(r"\d{4}", "#", name) for name in figures}
        if len(figures) > 1 and len(stems) == 1 and all(re.search(r"\d{4}", x) for x in figures):
            years = {name: re.findall(r"\d{4}", name)[0] for name in figures}
            if len(set(years.values())) == len(years):
                cells, figures = cells.rename(columns=years), list(years.values())
        return Columns(table.file, cells, table.decimal, table.usual_decimal).tidy(figures)


@dataclass(frozen=True, eq=False)
class Rows:
    """A table cut down to ``value``, ``year`` and the roles that it has, each key once.

    `names` gives the regions' names where they have a column of their own.
    """

    file: Path
    frame: pd.DataFrame
    names: Mapping[str, str]
    notes: list[str]


def select_rows(table: Columns, selection: Selection, roles: Sequence[str]) -> Rows:
    """Filter a table, find its roles, and settle every other column that splits a figure."""
    labels = pd.DataFrame({name: table.text(name) for name in table.names[:-1]})
    frame = pd.DataFrame({"value": table.cells["value"].to_numpy()})
    labels = labels.set_axis(frame.index)
    for name, wanted in selection.where.items():
        labels = labels[_matches(labels, table.require(name), wanted, table.file)]
    frame = frame.loc[labels.index]
    summed = [table.require(name) for name in selection.add_up]
    found = {role: table.require(name) for role, name in selection.named.items() if role in roles}
    for role in roles:
        column = None if role in found else table.find(*ROLES.get(role, ()))
        if column and column not in {*summed, *found.values()}:
            found[role] = column
    for role, column in found.items():
        frame[role] = labels[column]
    notes: list[str] = []
    if period := (table.require if selection.first_year else table.find)(*headings.PERIOD):
        dates = labels[period]
        if "grade" in roles:
            dates = dates.str.replace(_SCHOOL_YEAR, r"\1", regex=True)
        frame = _one_date_a_year(frame, parse_periods(dates, table.file), notes)
        frame = frame[frame["year"] >= (selection.first_year or 0)]
    if frame["value"].isna().all():
        raise InputError(f"{table.file} has no figures in the rows and years chosen.")
    others = labels.loc[frame.index].drop(columns=[*found.values(), period], errors="ignore")
    frame = _settle(frame, others, summed, roles, table.file, notes)
    name_column = table.find(*headings.NAME)
    names = {}
    if "region" in found and name_column not in {None, found["region"]}:
        names = dict(zip(labels[found["region"]], labels[name_column], strict=True))
    return Rows(table.file, frame, names, notes)


def _matches(labels: pd.DataFrame, column: str, wanted: Sequence[str], file: Path) -> pd.Series:
    present = labels[column].unique()
    kept = set()
    for text in wanted:
        found = {label for label in present if label == text} or {
            label for label in present if plain(text) in map(plain, (label, *split_code(label)))
        }
        if not found or (text and not plain(text)):
            raise InputError(f"{file}: {unknown(column, text, present)}")
        kept |= found
    return labels[column].isin(kept)


def _one_date_a_year(frame: pd.DataFrame, periods: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Keep the month that most years have, so that counts lie whole years apart."""
    months = periods["month"].clip(lower=1)
    years_with = periods.groupby(months)["year"].nunique()
    month = years_with.idxmax()
    if len(years_with) > 1:
        notes.append(f"The table has several dates a year; those of month {month} are used.")
    return frame.assign(year=periods["year"])[months == month]


def _settle(
    frame: pd.DataFrame,
    others: pd.DataFrame,
    summed: Sequence[str],
    roles: Sequence[str],
    file: Path,
    notes: list[str],
) -> pd.DataFrame:
    """Where rows share a key, take their total; else add them up if told to; else refuse."""
    keys = [name for name in frame.columns if name != "value"]
    key = frame.groupby(keys, sort=False).ngroup() if keys else pd.Series(0, frame.index)
    if not key.duplicated().any():
        return frame
    splitting = [name for name in others if others[name].groupby(key).nunique().max() > 1]
    if "region" in roles and "region" not in keys and len(splitting) == 1 and not summed:
        return _settle(frame.assign(region=others[splitting[0]]), others, (), roles, file, notes)
    for name in splitting:
        total = is_total(others[name])
        is_part = ~total & total.groupby(key).transform("any")
        if is_part.any():
            notes.append(f"The totals of {name!r} are used, and not its parts.")
            frame, others, key = frame[~is_part], others[~is_part], key[~is_part]
    cell = key.groupby([key, *(others[name] for name in summed)]).ngroup()
    if cell.duplicated().any():
        clash = cell == cell[cell.duplicated()].iloc[0]
        raise _ambiguous(file, frame.loc[clash, keys], others[clash])
    if not summed:
        return frame
    whole = frame["value"].notna().groupby(key).transform("all")
    frame = frame.assign(value=frame["value"].groupby(key).transform("sum").where(whole))
    if "year" in keys:
        series = [frame[name] for name in keys if name != "year"] or [0 * key]
        if key.groupby(key).transform("size").groupby(series).nunique().max() > 1:
            notes.append(f"Some years have more rows of {listed(summed)} to add up than others.")
    return frame[~key.duplicated()]


def _ambiguous(file: Path, keys: pd.DataFrame, others: pd.DataFrame) -> InputError:
    place = listed(f"{name} {label}" for name, label in keys.iloc[0].items()) or "the same thing"
    for name, labels in others.items():
        first, *rest = labels.unique()
        if rest:
            return InputError(
                f"{file} has several figures for {place}, which differ in {name!r}: "
                f'{listed([first, *rest], most=5)}. Choose one (--where "{name}={first}"), '
                f'add them up (--sum "{name}"), or project each (--by "{name}").'
            )
    return InputError(
        f"{file} has {len(keys)} figures for {place}. Remove the repeats, or name the column that "
        "tells them apart with --by, --where or --sum."
    )

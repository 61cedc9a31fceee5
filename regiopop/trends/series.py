"""From a user's table to series by region and year, counting nobody twice."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path

import numpy as np
import pandas as pd

from regiopop.demography.ages import GROUP_WIDTH, OPEN_AGE
from regiopop.errors import InputError, listed
from regiopop.io import headings
from regiopop.io.ages import parse_ages
from regiopop.io.columns import Columns
from regiopop.io.labels import is_total, names_total, parse_sexes, plain
from regiopop.io.options import ReadingOptions
from regiopop.io.periods import parse_period, parse_periods
from regiopop.io.selection import TableLike, check_one_scale, choose_rows, open_table
from regiopop.io.totals import finest_ages, prefer_totals, sum_parts

GRADE = ("grade", "curso", "grado", "class", "nivel", "school_year")
ROLES = {
    "region": (*headings.REGION, "municipality_code", "municipality", "municipios", *headings.NAME),
    "year": headings.PERIOD,
    "sex": headings.SEX,
    "age": headings.AGE,
    "grade": GRADE,
    "origin": headings.ORIGIN,
    "destination": headings.DESTINATION,
}
_SCHOOL_YEAR = re.compile(r"(\d{4}) ?[-/] ?(?:\d\d)?\d\d")
_KEYS = ["region", "year", "sex"]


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

    columns: Sequence[str]
    where: Mapping[str, Sequence[str]]
    add_up: Sequence[str]
    named: Mapping[str, str]
    first_year: int | None
    reading: ReadingOptions

    def open(self, source: TableLike) -> Columns:
        """Read a table, with its figures in one column, ``value``."""
        return self.tidy(open_table(source, "year", self.reading))

    def tidy(self, table: Columns) -> Columns:
        """Put a table's figures in one column, ``value``, and leave out its other figures."""
        usual = table.find(*headings.VALUE, *headings.POPULATION)
        figures = [table.require(name) for name in self.columns] or ([usual] if usual else [])
        labels = {table.find(name) for name in (*self.where, *self.add_up, *self.named.values())}
        measures = [name for name in table.measures() if name not in {*labels, table.find(*GRADE)}]
        if not (figures := figures or measures):
            raise InputError(
                f"{table.file} has no column of figures among {listed(table.names)}. "
                "Name it with --column."
            )
        spare = [name for name in measures if name not in figures]
        if not self.columns and (periods := list(filter(parse_period, spare))):
            raise InputError(
                f"{table.file} has figures both in {usual!r} and under {listed(periods, 3)}. Name "
                "each column that you want with --column."
            )
        cells = table.cells.drop(columns=spare)
        if spare and not self.columns:
            note = f"The figures are those of {usual!r}, and not of {listed(spare, 4)}."
            table = replace(table, notes=(*table.notes, note))
        stems = {re.sub(r"\d{4}", "#", name) for name in figures}
        if len(figures) > 1 and len(stems) == 1 and all(re.search(r"\d{4}", x) for x in figures):
            years = {name: re.findall(r"\d{4}", name)[0] for name in figures}
            if len(set(years.values())) == len(years):
                cells, figures = cells.rename(columns=years), list(years.values())
        known = table.label_columns | {name for name in labels if name}
        table = replace(table, cells=cells, label_columns=known).tidy(figures)
        flags = {table.find("flag")} - {*labels, None}
        return replace(table, cells=table.cells.drop(columns=list(flags)))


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
    table = choose_rows(replace(table, cells=table.cells.reset_index(drop=True)), selection.where)
    frame = table.cells[["value"]].copy()
    labels = pd.DataFrame({name: table.text(name) for name in table.names[:-1]}, frame.index)
    summed = [table.require(name) for name in selection.add_up]
    found = {role: table.require(name) for role, name in selection.named.items() if role in roles}
    for role in roles:
        column = None if role in found else table.find(*ROLES.get(role, ()))
        if column and column not in {*summed, *found.values()}:
            found[role] = column
    for role, column in found.items():
        frame[role] = labels[column]
    notes = list(table.notes)
    check_one_scale(table)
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
    is_kept, totalled = prefer_totals(key, _without_false_totals(others[splitting], frame, key))
    notes += [f"The totals of {name!r} are used, and not its parts." for name in totalled]
    frame, others, key = frame[is_kept], others[is_kept], key[is_kept]
    cell = key.groupby([key, *(others[name] for name in summed)]).ngroup()
    if cell.duplicated().any():
        clash = cell == cell[cell.duplicated()].iloc[0]
        raise _ambiguous(file, frame.loc[clash, keys], others[clash])
    if not summed:
        return frame
    if "year" in keys:
        series = [frame[name] for name in keys if name != "year"] or [0 * key]
        if key.groupby(key).transform("size").groupby(series).nunique().max() > 1:
            notes.append(f"Some years have more rows of {listed(summed)} to add up than others.")
    is_first, sums = sum_parts(key, frame["value"])
    return frame[is_first].assign(value=sums)


def _without_false_totals(
    labels: pd.DataFrame, frame: pd.DataFrame, key: pd.Series
) -> pd.DataFrame:
    """Disguise a label that reads like a total, such as T, where another row outweighs it."""
    labels = labels.copy()
    for name in labels:
        largest = frame["value"].groupby([key, labels[name]]).transform("max")
        is_outweighed = largest < frame["value"].groupby(key).transform("max")
        real = [each for each in labels.loc[is_outweighed, name].unique() if may_be_place(each)]
        labels[name] = labels[name].mask(labels[name].isin(real), "part")
    return labels


def may_be_place(label: str) -> bool:
    """Tell a label that reads like a total and may yet be a place: T, Tous, Todos Santos."""
    return names_total(label) and not re.search(r"^$|total|gesamt|sex", plain(label))


def _ambiguous(file: Path, keys: pd.DataFrame, others: pd.DataFrame) -> InputError:
    subject = listed(f"{name} {label}" for name, label in keys.iloc[0].items()) or "the same thing"
    for name, labels in others.items():
        first, *rest = labels.unique()
        if rest:
            return InputError(
                f"{file} has several figures for {subject}, which differ in {name!r}: "
                f'{listed([first, *rest], most=5)}. Choose one (--where "{name}={first}"), '
                f'add them up (--sum "{name}"), or project each (--by "{name}").'
            )
    return InputError(
        f"{file} has {len(keys)} figures for {subject}. Remove the repeats, or name the column "
        "that tells them apart with --by, --where or --sum."
    )


def totals(rows: Rows) -> pd.DataFrame:
    """Give the total by (region, year): the table's own, else the sum of its parts, else NaN."""
    frame = _keyed(rows)
    if "age" in frame:
        ages = parse_ages(frame["age"], rows.file)
        groups, given, unknown = (frame[ages["kind"] == k] for k in ("group", "total", "unknown"))
        counts = given.groupby(_KEYS)["value"].first()
        if len(groups):
            parts = _disjoint_ages(groups, ages).sum(axis=1, min_count=1)
            parts += unknown.groupby(_KEYS)["value"].sum().reindex(parts.index, fill_value=0)
            if len(set(groups["age"])) > 1 and given.empty:
                rows.notes.append("The ages are added up.")
            counts = counts.combine_first(parts)
    else:
        counts = frame.groupby(_KEYS)["value"].first()
    by_sex = counts.unstack("sex")
    sexes = by_sex.drop(columns="total", errors="ignore")
    total = sexes.sum(axis=1, min_count=max(sexes.shape[1], 1))
    if "total" in by_sex:
        total = by_sex["total"].fillna(total)
    elif sexes.shape[1] > 1:
        rows.notes.append("The sexes are added up.")
    if total.isna().all():
        raise InputError(
            f"{rows.file}: no year has a total, or all the ages and sexes that make one. To add up "
            "whichever there are, name their column with --sum."
        )
    table = total.unstack("year").reindex(frame["region"].unique())
    empty = table.columns[table.isna().all()]
    holes = [f"{region} {year}" for region, year in total.index[total.isna()] if year not in empty]
    if len(empty) or holes:
        rows.notes.append(f"Left out, since a figure is missing: {listed([*empty, *holes], 4)}.")
    return table.drop(columns=empty)


def age_groups(rows: Rows) -> pd.DataFrame:
    """Give people by (region, year, sex) and first age of each five-year group, the last open."""
    frame = _disjoint_sexes(_keyed(rows, "age"))
    ages = parse_ages(frame["age"], rows.file)
    counts = _disjoint_ages(frame[ages["kind"] == "group"], ages).dropna(how="all")
    counts = counts.dropna(axis=1, how="all")
    start, end = (counts.columns.get_level_values(side).to_numpy() for side in (0, 1))
    top = start[end == inf].min(initial=OPEN_AGE) // GROUP_WIDTH * GROUP_WIDTH
    group, last_group = (np.minimum(edge, top) // GROUP_WIDTH for edge in (start, end))
    if inf not in end or start.min() > 0 or np.any(group != last_group):
        raise InputError(
            f"{rows.file}: Hamilton-Perry needs every age from 0, in single years or five-year "
            f"groups, and an open last group such as 85+. It has {listed(frame['age'].unique())}."
        )
    return counts.T.groupby(pd.Index(group * GROUP_WIDTH, int, name="age_start")).sum().T


def grades(rows: Rows) -> pd.DataFrame:
    """Give pupils by (region, year, sex) and grade: by number, or else in the table's order."""
    frame = _keyed(rows, "grade")
    frame = frame[~is_total(frame["grade"])]
    order = list(frame["grade"].unique())
    if all(label.isdecimal() for label in order):
        order.sort(key=int)
    rows.notes.append(f"The grades are taken in this order: {listed(order, most=20)}.")
    frame = _disjoint_sexes(frame)
    return frame.groupby([*_KEYS, "grade"])["value"].first().unstack("grade")[order].dropna()


def _keyed(rows: Rows, *needed: str) -> pd.DataFrame:
    """Give the rows a region and a sex whether or not the table has them; it must have years."""
    frame = rows.frame
    for role in ("year", *needed):
        if role not in frame:
            usual = listed(ROLES[role][:4])
            raise InputError(
                f"{rows.file} has no column for the {role}. Head it {usual} or the like."
            )
    sexes = parse_sexes(frame["sex"], rows.file) if "sex" in frame else "total"
    return frame.assign(region=frame.get("region", ""), sex=sexes)


def _disjoint_sexes(frame: pd.DataFrame) -> pd.DataFrame:
    """Keep the two sexes if both are there, and else their total."""
    sexes = set(frame.loc[frame["value"].notna(), "sex"])
    if {"female", "male"} <= sexes:
        return frame[frame["sex"] != "total"]
    return frame[frame["sex"].isin({"total"} & sexes or sexes)]


def _disjoint_ages(frame: pd.DataFrame, ages: pd.DataFrame) -> pd.DataFrame:
    """Spread age groups over columns (start, end), blanking overlaps and whole rows with a hole."""
    frame = frame.assign(start=ages["start"], end=ages["end"])
    if (frame["start"] == frame["end"]).all():
        frame["end"] = _ends(frame)
    wide = frame.groupby([*_KEYS, "start", "end"])["value"].first().unstack(["start", "end"])
    is_used, gap = finest_ages(wide.notna().to_numpy(), list(wide.columns), frame["start"].min())
    is_whole = gap == frame["end"].max() + 1
    return wide.where(is_used & is_whole[:, None])


def _ends(frame: pd.DataFrame) -> pd.Series:
    """Read bare numbers as the first ages of groups, and each year's highest as open."""
    starts = np.sort(frame["start"].unique())
    following = pd.Series(np.append(starts[1:], inf), starts)
    # Past an abridged table's 0, 1, 5, a longer jump than the usual one is a missing group.
    usual = np.median(np.diff(starts)) if len(starts) > 1 else 1
    ends = np.minimum(frame["start"].map(following), frame["start"] + usual) - 1
    highest = frame.groupby("year")["start"].transform("max")
    return ends.mask((frame["start"] == highest) & (highest >= min(starts[-1], OPEN_AGE)), inf)

"""Totals and five-year age groups by region and year, from rows that may overlap or have holes."""

from itertools import pairwise
from math import inf

import numpy as np
import pandas as pd

from regiopop.demography.ages import GROUP_WIDTH, OPEN_AGE
from regiopop.errors import InputError, listed
from regiopop.io import headings
from regiopop.io.ages import parse_ages, partition
from regiopop.io.labels import is_total, parse_sexes
from regiopop.trends.rows import GRADE, Rows

_KEYS = ["region", "year", "sex"]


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
    frame = _keyed(rows)
    if "age" not in frame:
        raise _lacking(rows, "age", headings.AGE)
    frame = _disjoint_sexes(frame)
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
    return counts.T.groupby((group * GROUP_WIDTH).astype(int)).sum().T


def grades(rows: Rows) -> pd.DataFrame:
    """Give pupils by (region, year, sex) and grade: by number, or else in the table's order."""
    frame = _keyed(rows)
    if "grade" not in frame:
        raise _lacking(rows, "grade", GRADE)
    frame = frame[~is_total(frame["grade"])]
    order = list(frame["grade"].unique())
    if all(label.isdecimal() for label in order):
        order.sort(key=int)
    rows.notes.append(f"The grades are taken in this order: {listed(order, most=20)}.")
    frame = _disjoint_sexes(frame)
    return frame.groupby([*_KEYS, "grade"])["value"].first().unstack("grade")[order].dropna()


def _keyed(rows: Rows) -> pd.DataFrame:
    """Give the rows a region and a sex whether or not the table has them; it must have years."""
    frame = rows.frame
    if "year" not in frame:
        raise _lacking(rows, "year", headings.PERIOD)
    sexes = parse_sexes(frame["sex"], rows.file) if "sex" in frame else "total"
    return frame.assign(region=frame.get("region", ""), sex=sexes)


def _lacking(rows: Rows, role: str, names: tuple[str, ...]) -> InputError:
    return InputError(
        f"{rows.file} has no column for the {role}. Head it {listed(names[:4])} or the like."
    )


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
    values, groups = wide.to_numpy(copy=True), list(wide.columns)
    span = (frame["start"].min(), frame["end"].max())
    patterns, which = np.unique(~np.isnan(values), axis=0, return_inverse=True)
    for place, pattern in enumerate(patterns):
        chosen = partition(group for group, has in zip(groups, pattern, strict=True) if has)
        is_whole = (
            chosen
            and (chosen[0][0], chosen[-1][1]) == span
            and all(one[1] + 1 == other[0] for one, other in pairwise(chosen))
        )
        unused = [not is_whole or group not in chosen for group in groups]
        values[np.ix_(which == place, unused)] = np.nan
    return pd.DataFrame(values, wide.index, wide.columns)


def _ends(frame: pd.DataFrame) -> pd.Series:
    """Read bare numbers as the first ages of groups, and each year's highest as open."""
    starts = np.sort(frame["start"].unique())
    following = pd.Series(np.append(starts[1:], inf), starts)
    # Past an abridged table's 0, 1, 5, a longer jump than the usual one is a missing group.
    usual = np.median(np.diff(starts)) if len(starts) > 1 else 1
    ends = np.minimum(frame["start"].map(following), frame["start"] + usual) - 1
    highest = frame.groupby("year")["start"].transform("max")
    return ends.mask((frame["start"] == highest) & (highest >= min(starts[-1], OPEN_AGE)), inf)

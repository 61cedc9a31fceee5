"""From rows with totals among them to tables that count everyone once."""

from collections.abc import Iterator
from itertools import product
from math import inf

import numpy as np
import pandas as pd

from regiopop.errors import listed
from regiopop.io.ages import partition
from regiopop.io.totals import finest_ages, first_uncovered
from regiopop.study.findings import Findings, year_spans
from regiopop.study.regions import COUNTRY
from regiopop.study.rows import ALL_AGES, TOTAL, UNKNOWN_AGE
from regiopop.study.study_file import GEOGRAPHY, QUANTITIES, key_columns

_ORDER = ("place", "region", "origin", "destination", "area", "sex", "age")
# Offices round and perturb their cells, so parts may miss a total by a little.
_TOTAL_TOLERANCE, _TOTAL_SLACK = 0.02, 50
# A Model pools the ages from here on, so rates may stop anywhere past it.
_LAST_AGE = 100

Tidy = tuple[tuple[str, ...], pd.DataFrame]


def breakdowns(rows: pd.DataFrame) -> tuple[str, ...]:
    """Name the breakdowns that rows have, in the order of a table's columns."""
    return tuple(name for name in _ORDER if name in rows or f"{name}_start" in rows)


def tidy(
    parts: list[pd.DataFrame], quantity: str, findings: Findings
) -> list[tuple[tuple[str, ...], pd.DataFrame, bool]]:
    """List each table in the files' rows, finest first: its `by`, `frame` and `is_extract`."""
    rows = _join(parts, findings)
    if "region" not in rows:
        return [(*table, False) for table in _tables(rows, quantity, findings)]
    is_country = rows["region"] == COUNTRY
    tables = [(*table, False) for table in _tables(rows[~is_country], quantity, findings)]
    # The country's rows come unasked, so their faults only cost us the extract.
    country, aside = rows[is_country].drop(columns="region"), Findings()
    extracts = [(*table, True) for table in _tables(country, quantity, aside)]
    return tables if aside.problems else tables + extracts


def _join(parts: list[pd.DataFrame], findings: Findings) -> pd.DataFrame:
    rows = parts[0]
    by = breakdowns(rows)
    if len(parts) > 1:
        text = [name for name in by if name != "age"]
        rows = pd.concat([part.astype(dict.fromkeys(text, object)) for part in parts])
        rows = rows.astype(dict.fromkeys(text, "category")).sort_values("value")
        # Downloads of neighbouring periods may share a year: no harm, if they agree.
        rows = rows[rows["value"].notna() | ~rows.duplicated(key_columns(by))].drop_duplicates()
    if (repeated := rows.duplicated(key_columns(by))).any():
        findings.problem(
            f"two figures are given for the same cells in {year_spans(rows['year'][repeated])}. "
            "Keep one with where, or give each table a series of its own."
        )
    return rows[~repeated]


def _tables(rows: pd.DataFrame, quantity: str, findings: Findings) -> Iterator[Tidy]:
    kind = QUANTITIES[quantity]
    where = tuple(name for name in breakdowns(rows) if name in GEOGRAPHY)
    kept: list[pd.DataFrame] = []
    for by, part in _levels(rows):
        if part["value"].isna().all():
            continue
        if kind.is_count and kept:
            _compare_totals(kept[0], part, by, findings)
            seen = pd.concat([frame[["year", *where]].drop_duplicates() for frame in kept])
            here = part.dropna()[["year", *where]].drop_duplicates()
            if len(pd.concat([seen, here]).drop_duplicates()) == len(seen.drop_duplicates()):
                continue
        if set(kind.needs) - {"region"} <= set(by):
            frame = _complete(part, where, findings) if kind.is_count else _rates(part, findings)
            if quantity == "mortality":
                frame = _whole_life_tables(frame, findings)
            if not frame.empty:
                kept.append(frame)
                keys, text = key_columns(by), {name: str for name in by if name != "age"}
                yield by, frame.sort_values(keys, ignore_index=True)[[*keys, "value"]].astype(text)


def _levels(rows: pd.DataFrame) -> Iterator[Tidy]:
    """Split rows by which of their breakdowns are totals, and drop those columns."""
    names = breakdowns(rows)
    is_total = {
        name: (rows["age_start"] == ALL_AGES if name == "age" else rows[name] == TOTAL).to_numpy()
        for name in names
        if name not in GEOGRAPHY
    }
    for choice in sorted(product((False, True), repeat=len(is_total)), key=sum):
        chosen = np.ones(len(rows), dtype=bool)
        for marks, wanted in zip(is_total.values(), choice, strict=True):
            chosen &= marks == wanted
        if chosen.any():
            totals = {name for name, wanted in zip(is_total, choice, strict=True) if wanted}
            by = tuple(name for name in names if name not in totals)
            yield by, rows.loc[chosen, [*key_columns(by), "value"]].reset_index(drop=True)


def _complete(rows: pd.DataFrame, where: tuple[str, ...], findings: Findings) -> pd.DataFrame:
    """Keep, for each year and region, the finest age groups that cover both sexes and all ages.

    A year and region with empty cells is left out. One with absent rows is a problem.
    """
    if not {"sex", "age_start"} & set(rows):
        return rows.dropna()
    if "age_start" in rows:
        rows = _spread_unknown_ages(rows)
        ages = rows.groupby(["age_start", "age_end"])
        age, groups = ages.ngroup().to_numpy(), list(ages.size().index)
    else:
        age, groups = np.zeros(len(rows), dtype=int), [(0, inf)]
    if rows.empty:
        return rows
    block = rows.groupby(["year", *where], observed=True).ngroup().to_numpy()
    shape = (block.max() + 1, len(groups))
    needed = np.full(shape[0], 2 if "sex" in rows else 1)
    if "area" in rows:
        needed *= rows["area"].groupby(block).nunique().to_numpy()
    cell, is_known = block * shape[1] + age, rows["value"].notna().to_numpy()
    counts = np.bincount(cell, is_known, shape[0] * shape[1]).reshape(shape)
    is_used, gap = finest_ages(counts == needed[:, None], groups)

    has_blank = np.bincount(block, ~is_known) > 0
    is_first = ~pd.Series(block).duplicated().to_numpy()
    is_short = is_first & (gap < inf)[block]
    if (partly := is_short & (has_blank & counts.any(axis=1))[block]).any():
        findings.note(f"left out {_name_blocks(rows[partly], where)}, where some cells are empty.")
    if (absent := is_short & ~has_blank[block]).any():
        first = block[absent][0]
        fault = _describe_gap(rows[block == first], gap[first])
        findings.problem(f"{_name_blocks(rows[absent], where)}: {fault}")
    return rows[(gap == inf)[block] & is_used[block, age]]


def _spread_unknown_ages(rows: pd.DataFrame) -> pd.DataFrame:
    """Share out people of unknown age in proportion to the others."""
    is_unknown = rows["age_start"] == UNKNOWN_AGE
    unknown = rows["value"].where(is_unknown, 0).fillna(0)
    if unknown.any():
        ages = pd.MultiIndex.from_frame(rows[["age_start", "age_end"]])
        is_counted = ages.isin(partition(ages[rows["value"].notna()].unique())) & ~is_unknown
        keys = [rows[name] for name in rows if name not in {"age_start", "age_end", "value"}]
        known = rows["value"].where(is_counted).groupby(keys, observed=True).transform("sum")
        extra = unknown.groupby(keys, observed=True).transform("sum") / known.where(known > 0)
        rows = rows.assign(value=rows["value"] * (1 + extra.fillna(0)))
    return rows[~is_unknown]


def _describe_gap(rows: pd.DataFrame, age: float) -> str:
    if "sex" in rows and len(set(rows["sex"])) == 1:
        return f"only the sex {rows['sex'].iloc[0]} has rows. Add the other."
    if age > rows["age_end"].max():
        start, end = rows["age_start"].max(), rows["age_end"].max()
        last = f"{start:.0f}" if start == end else f"{start:.0f}-{end:.0f}"
        return (
            f"the ages end at {last}, with no open group. Add the older ages or, if this group "
            f"holds them, write it as {rows['age_start'].max()}+."
        )
    return (
        f"no age group that starts at {age:.0f} has all its rows. Every age and sex needs one, "
        "and groups must not overlap. If rows with nobody are left out, set absent_is_zero = true."
    )


def _name_blocks(rows: pd.DataFrame, where: tuple[str, ...]) -> str:
    if not where:
        return year_spans(rows["year"])
    years = rows.groupby(where[0], observed=True)["year"]
    return listed((f"{where[0]} {code} in {year_spans(each)}" for code, each in years), 3)


def _compare_totals(
    parts: pd.DataFrame, totals: pd.DataFrame, by: tuple[str, ...], findings: Findings
) -> None:
    """Refuse parts that are far from the file's own totals: some are missing, or misread."""
    keys = key_columns(by)
    if not set(keys) <= set(parts):
        return
    sums = parts.groupby(keys, observed=True, as_index=False)["value"].sum()
    both = sums.merge(totals, on=keys, suffixes=("_parts", ""))
    gap = (both["value_parts"] - both["value"]).abs()
    wrong = gap > _TOTAL_TOLERANCE * both["value"].abs() + _TOTAL_SLACK
    if "age" not in by and wrong.any():
        first = both[wrong].iloc[0]
        findings.problem(
            f"the parts of {', '.join(str(first[key]) for key in keys)} add up to "
            f"{first['value_parts']:,.0f}, but its total is {first['value']:,.0f} "
            f"({wrong.sum()} of {len(both)} totals are off). Mend the figures or, if the parts "
            "are right, remove the totals."
        )


def _rates(rows: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    rows = rows.dropna()
    if "age_start" not in rows:
        return rows
    rows = rows[rows["age_start"] >= 0]
    kept = []
    for year, part in rows.groupby("year"):
        ages = pd.MultiIndex.from_frame(part[["age_start", "age_end"]])
        cover = partition(ages.unique())
        if (age := first_uncovered(cover, cover[0][0])) < cover[-1][0]:
            findings.problem(f"{year} has no figure for age {age:.0f}. Add one.")
            break
        kept.append(part[ages.isin(cover)])
    return pd.concat(kept) if kept else rows.iloc[:0]


def _whole_life_tables(rates: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Keep the years whose death rates cover both sexes, from birth to an open age group."""
    faults: dict[str, list[int]] = {}
    for year, part in rates.groupby("year"):
        for sex in ("female", "male"):
            ages = part[part["sex"] == sex].sort_values("age_start")
            age = first_uncovered(list(zip(ages["age_start"], ages["age_end"], strict=True)))
            if age <= _LAST_AGE:
                fault = f"age {age:.0f}" + (" and over" if age > ages["age_end"].max() else "")
                faults.setdefault(fault if len(ages) else f"the sex {sex}", []).append(year)
                break
    for fault, years in faults.items():
        findings.note(
            f"the mortality of {year_spans(years)} is not used, for want of a rate for {fault}. A "
            "life table needs both sexes, from age 0 to an open group such as 85+."
        )
    return rates[~rates["year"].isin([year for years in faults.values() for year in years])]

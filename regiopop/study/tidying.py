"""From rows with totals among them to tables that count everyone once."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import compress, product
from math import inf

import numpy as np
import pandas as pd

from regiopop.arrays import Indices
from regiopop.errors import listed
from regiopop.io.ages import partition
from regiopop.io.row_keys import distinct_rows, has_repeats, row_keys
from regiopop.io.totals import AgeGroup, finest_ages, first_uncovered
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
    """List each table in the files' rows, finest first: its `by`, `frame` and `is_extract`.

    Text is still categorical.
    """
    rows = _join(parts, findings)
    if "region" not in rows or not (is_country := rows["region"] == COUNTRY).any():
        return [(*table, False) for table in _tables(rows, quantity, findings)]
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
    if not has_repeats(keys := row_keys(rows[key_columns(by)])):
        return rows
    repeated = pd.Index(keys).duplicated()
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
            here = part[["year", *where]][part["value"].notna()]
            blocks = row_keys(pd.concat([here, *(frame[["year", *where]] for frame in kept)]))
            if np.isin(blocks[: len(here)], blocks[len(here) :]).all():
                continue
        if set(kind.needs) - {"region"} <= set(by):
            frame = _complete(part, where, findings) if kind.is_count else _rates(part, findings)
            if quantity == "mortality":
                frame = _whole_life_tables(frame, findings)
            if not frame.empty:
                kept.append(frame)
                order = row_keys(frame[key_columns(by)]).argsort(kind="stable")
                yield by, frame.take(order).reset_index(drop=True)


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
            yield by, rows[[*key_columns(by), "value"]][chosen].reset_index(drop=True)


def _complete(rows: pd.DataFrame, where: tuple[str, ...], findings: Findings) -> pd.DataFrame:
    """Keep, for each year and region, the finest age groups that cover both sexes and all ages.

    A year and region with empty cells is left out. One with absent rows is a problem.
    """
    if not {"sex", "age_start"} & set(rows):
        return rows.dropna()
    if "age_start" in rows:
        rows = _spread_unknown_ages(rows)
        groups, age = _age_groups(rows)
    else:
        age, groups = np.zeros(len(rows), dtype=int), [(0, inf)]
    if rows.empty:
        return rows
    blocks, block = distinct_rows(rows[["year", *where]])
    shape = (len(blocks), len(groups))
    needed = np.full(shape[0], 2 if "sex" in rows else 1)
    if "area" in rows:
        needed *= rows["area"].groupby(block).nunique().to_numpy()
    cell, is_known = block * shape[1] + age, rows["value"].notna().to_numpy()
    counts = np.bincount(cell, is_known, shape[0] * shape[1]).reshape(shape)
    is_used, gap = finest_ages(counts == needed[:, None], groups)

    has_blank, is_short = np.bincount(block, ~is_known) > 0, gap < inf
    if (partly := is_short & has_blank & counts.any(axis=1)).any():
        findings.note(
            f"left out {_name_blocks(blocks[partly], where)}, where some cells are empty."
        )
    if (absent := is_short & ~has_blank).any():
        first = block[absent[block]][0]
        fault = _describe_gap(rows[block == first], gap[first])
        findings.problem(f"{_name_blocks(blocks[absent], where)}: {fault}")
    return rows[(is_used & ~is_short[:, None]).ravel()[cell]]


def _age_groups(rows: pd.DataFrame) -> tuple[list[AgeGroup], Indices]:
    """List the age groups in order, and give each row's position among them."""
    groups, positions = distinct_rows(rows[["age_start", "age_end"]])
    return list(groups.itertuples(index=False, name=None)), positions


def _spread_unknown_ages(rows: pd.DataFrame) -> pd.DataFrame:
    """Share out people of unknown age in proportion to the others."""
    is_unknown = rows["age_start"] == UNKNOWN_AGE
    if not is_unknown.any():
        return rows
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
    if rows.empty:
        return rows
    groups, age = _age_groups(rows)
    year, years = pd.factorize(rows["year"], sort=True)
    has_figure = np.zeros((len(years), len(groups)), dtype=bool)
    has_figure[year, age] = True
    is_used = finest_ages(has_figure, groups)[0]
    for at, chosen in enumerate(is_used):
        cover = list(compress(groups, chosen))
        if (lacking := first_uncovered(cover, cover[0][0])) < cover[-1][0]:
            findings.problem(f"{years[at]} has no figure for age {lacking:.0f}. Add one.")
            is_used[at:] = False
            break
    return rows[is_used[year, age]]


def _whole_life_tables(rates: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Keep the years whose death rates cover both sexes, from birth to an open age group."""
    faults: dict[str, list[int]] = {}
    tables: dict[tuple[int, str], list[AgeGroup]] = defaultdict(list)
    cells = (rates[name].tolist() for name in ("year", "sex", "age_start", "age_end"))
    for year, sex, start, end in zip(*cells, strict=True):
        tables[year, sex].append((start, end))
    for year in sorted({year for year, _ in tables}):
        for sex in ("female", "male"):
            ages = sorted(tables[year, sex])
            if (age := first_uncovered(ages)) <= _LAST_AGE:
                fault = f"age {age:.0f}" + " and over" * all(age > end for _, end in ages)
                faults.setdefault(fault if ages else f"the sex {sex}", []).append(year)
                break
    for fault, years in faults.items():
        findings.note(
            f"the mortality of {year_spans(years)} is not used, for want of a rate for {fault}. A "
            "life table needs both sexes, from age 0 to an open group such as 85+."
        )
    return rates[~rates["year"].isin([year for years in faults.values() for year in years])]

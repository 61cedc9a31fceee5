"""From one file's labels to rows with one meaning each, no two about the same thing.

Totals of sex, age and area are still among them.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from math import inf

import numpy as np
import pandas as pd

from regiopop.arrays import Mask
from regiopop.errors import InputError, listed
from regiopop.io import headings
from regiopop.io.ages import parse_age, parse_ages, partition
from regiopop.io.labels import cell_text, distinct, names_total, parse_sexes, plain
from regiopop.io.periods import parse_periods
from regiopop.io.row_keys import distinct_rows, has_repeats, row_keys
from regiopop.io.totals import AgeGroup, prefer_totals, sum_parts
from regiopop.study.breakdowns import ChosenRows
from regiopop.study.findings import Findings, year_spans
from regiopop.study.regions import COUNTRY, Gazetteer
from regiopop.study.study_file import GEOGRAPHY, QUANTITIES, Quantity, TableEntry

MOST_YEARS = 200
TOTAL = "total"
# What stands in age_start and age_end for rows that are no age group.
ALL_AGES, UNKNOWN_AGE = -1, -2
_AREAS = dict.fromkeys(("rural", "rurale", "rurales"), "rural") | dict.fromkeys(
    ("urban", "urbana", "urbano", "urbanas", "urbanos"), "urban"
)
# A list of bare ages that ends sooner was more likely cut short than closed with an open group.
_LEAST_UNMARKED_OPEN_AGE = 75


def parse_rows(
    selection: ChosenRows, entry: TableEntry, quantity: str, names: Gazetteer, findings: Findings
) -> pd.DataFrame:
    """Give each row a ``year``, its breakdowns and a ``value``, which may be NaN.

    Text is categorical. Totals are marked `TOTAL`, `ALL_AGES` or `COUNTRY`.
    """
    kind, labels = QUANTITIES[quantity], selection.labels
    if (is_blank := labels["year"] == "").any():
        raise InputError(
            f"{findings.subject}, row {is_blank.idxmax()}: the year is empty. Fill it in or, if "
            "the row is a total, remove it."
        )
    rows = _by_label(labels["year"], lambda texts: parse_periods(texts, findings.subject))
    if rows["year"].max() - rows["year"].min() >= MOST_YEARS:
        raise InputError(
            f"{findings.subject} runs from {rows['year'].min()} to {rows['year'].max()}, and the "
            f"limit is {MOST_YEARS} years. Mend the years, or choose some with where."
        )
    rows["value"] = selection.figures
    _locate(rows, labels, names, findings, skip_others=entry.skip_other_regions)
    unreadable = Findings()
    for name, read in (("sex", _sexes), ("area", _areas)):
        with unreadable.gathering():
            if name in labels:
                rows[name] = _recoded(labels[name], partial(read, file=findings.subject))
    with unreadable.gathering():
        if "age" in labels:
            _add_ages(rows, labels, findings.subject, ends_open=quantity != "fertility")
    unreadable.raise_problems()

    kept = np.all([rows[name].notna() for name in rows if name != "value"], axis=0)
    if "origin" in rows:
        kept &= rows["origin"].to_numpy() != rows["destination"].to_numpy()
    rows = _check_values(rows[kept], kind, findings)
    rows = _settle_repeats(rows, selection, kept, findings)
    if kind.is_stock:
        rows = _on_new_year(rows, findings)
    else:
        rows = _whole_years(rows, labels["year"], kind, findings)
    if entry.absent_is_zero:
        rows = _with_zeros(rows)
    return _for_each_region(rows, names.regions) if "group" in rows else rows


def _by_label(labels: pd.Series, parse: Callable[[list[str]], pd.DataFrame]) -> pd.DataFrame:
    parsed, codes = parse(labels.cat.categories.tolist()), labels.array.codes
    columns = {name: column.to_numpy()[codes] for name, column in parsed.items()}
    return pd.DataFrame(columns, labels.index, copy=False)


def _recoded(labels: pd.Series, read: Callable[[list[str]], Mapping[str, str]]) -> pd.Categorical:
    """Replace labels by the meanings that `read` gives them, sorted; NaN where they have none."""
    texts = labels.cat.categories.tolist()
    meanings = read(texts)
    meant = pd.Categorical([meanings.get(text) for text in texts])
    return meant.take(labels.array.codes, allow_fill=True)


def _locate(
    rows: pd.DataFrame,
    labels: pd.DataFrame,
    names: Gazetteer,
    findings: Findings,
    *,
    skip_others: bool,
) -> None:
    counted = rows["year"].where(rows["value"].fillna(0) != 0)
    for name in {"region", "group", "origin", "destination"} & set(labels):
        last_years = counted.groupby(labels[name].array, observed=False).max()
        last_years.index = last_years.index.astype(object)
        level = "group" if name == "group" else "region"
        found = names.locate(last_years, level, findings, skip_others=skip_others)  # type: ignore[arg-type]
        if name in {"origin", "destination"} or "place" in labels:
            found = {label: code for label, code in found.items() if code != COUNTRY}
        rows[name] = _recoded(labels[name], lambda _: found)  # noqa: B023 - called at once
    if "place" not in labels:
        return
    rows["place"] = _recoded(labels["place"], names.municipality_codes)
    listed_in = pd.Series(_recoded(rows["place"], names.municipality_regions), rows.index)
    # [places] rules, so that a municipality that changed region counts in one throughout.
    if "region" in rows:
        own = rows["region"].astype(object)
        listed_in = listed_in.astype(object).where(listed_in.notna(), own).astype("category")
    is_ours = ~listed_in.isin(names.left_out.index)
    rows["region"] = listed_in.where(is_ours)
    lost = rows["place"][(listed_in.isna() & rows["place"].notna() & counted.notna()).to_numpy()]
    if len(lost) and not skip_others:
        findings.problem(
            f"the list of places lacks {listed(lost.unique())}. Add them, give this table a column "
            "of regions, or set skip_other_regions = true to leave such rows out."
        )


@contextmanager
def _curable(name: str, example: str) -> Iterator[None]:
    """Add to a refusal of labels the key that renames them."""
    try:
        yield
    except InputError as error:
        cure = f"Or say what they mean, by their column: labels = {{ {name} = {{ {example} }} }}."
        raise InputError(f"{error} {cure}") from None


def _sexes(texts: list[str], file: str) -> dict[str, str]:
    with _curable("sex", '1 = "male", 2 = "female"'):
        return dict(zip(texts, parse_sexes([text or TOTAL for text in texts], file), strict=True))


def _areas(texts: list[str], file: str) -> dict[str, str]:
    areas = {text: TOTAL if names_total(text) else _AREAS.get(plain(text), "") for text in texts}
    if wrong := [repr(text) for text, area in areas.items() if not area]:
        raise InputError(
            f"{file}: an area is rural, urban or total, not {listed(wrong)}. If that column holds "
            'the regions, set columns = { region = "..." }.'
        )
    return areas


def _add_ages(rows: pd.DataFrame, labels: pd.DataFrame, file: str, *, ends_open: bool) -> None:
    def bounds(texts: list[str]) -> pd.DataFrame:
        with _curable("age", '999 = "total"'):
            ages = parse_ages([text or TOTAL for text in texts], file)
        limits, kind = ages[["start", "end"]].to_numpy(copy=True), ages["kind"].to_numpy()
        is_group = kind == "group"
        if "age_end" not in labels and is_group.any():
            groups = [(start, end) for start, end in limits[is_group].tolist()]
            is_bare = all(start == end for start, end in groups)
            widened = _widen_starts(groups)
            if is_bare and ends_open and widened != groups:
                oldest = max(widened)
                widened = [(g[0], inf) if g == oldest else g for g in widened]
            limits[is_group] = widened
        limits[kind == "total"], limits[kind == "unknown"] = ALL_AGES, UNKNOWN_AGE
        return pd.DataFrame(limits, columns=["start", "end"])

    def last_ages(texts: list[str]) -> pd.DataFrame:
        is_open = {"", "inf", "na", "nan", "open"}
        ages = parse_ages(["0+" if plain(text) in is_open else text for text in texts], file)
        return ages[["end"]].fillna(inf)

    ages = _by_label(labels["age"], bounds)
    start, end = ages["start"].to_numpy(), ages["end"].to_numpy()
    if "age_end" in labels:
        end = np.where(start < 0, start, _by_label(labels["age_end"], last_ages)["end"])
        if (end < start).any():
            row = rows.index[np.argmax(end < start)]
            raise InputError(f"{file}, row {row}: the age group ends before it starts. Mend it.")
    elif ends_open:
        # Many tables end at 100, meaning 100 and over; the last age may differ from year to year.
        oldest = pd.Series(end).groupby(rows["year"].to_numpy()).transform("max").to_numpy()
        end = np.where((start == oldest) & (start >= _LEAST_UNMARKED_OPEN_AGE), inf, end)
    rows["age_start"], rows["age_end"] = start.astype(int), end


def _check_values(rows: pd.DataFrame, kind: Quantity, findings: Findings) -> pd.DataFrame:
    values = rows["value"]
    if "age" in kind.needs:  # the total of rates by age is another thing, such as a TFR
        values = values[rows["age_start"] != ALL_AGES]
    for wrong, fault in (
        (values < kind.least, f"under {kind.least:g}" if kind.least else "negative"),
        (values > kind.most, f"over {kind.most:g}"),
    ):
        if wrong.any():
            cells = (f"{value:g} in row {row}" for row, value in values[wrong].items())
            scale = " If they are per 100 or per 1,000, set multiply = 0.01 or 0.001."
            findings.problem(
                f"figures cannot be {fault}: {listed(cells, 4)}. Mend them, or leave them empty."
                + (scale if fault.startswith("over") and not kind.is_count else "")
            )
    return rows


def _on_new_year(rows: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Keep the stocks of 1 January, or else those of the date nearest to it.

    A count on another date is kept too if no other is near it, as with censuses.
    """
    dates, date = distinct_rows(rows[["year", "month"]])
    months = dates["month"].clip(lower=1)
    years = dates["year"] + (months > 7)
    is_kept = pd.Series(data=False, index=dates.index)
    for month in sorted(months.unique(), key=lambda each: min(each - 1, 12.1 - each)):
        near = {year + step for year in years[is_kept] for step in (-1, 0, 1)}
        is_added = (months == month) & ~years.isin(near)
        if month > 1 and is_added.any():
            findings.note(
                f"the figures of month {month} of {year_spans(dates['year'][is_added])} stand for "
                f"1 January of the {'next' if month > 7 else 'same'} year."
            )
        is_kept |= is_added
    rows = rows.drop(columns="month").assign(year=years.to_numpy()[date])
    if is_kept.all():
        return rows
    if lost := set(rows["year"][rows["value"].notna()].unique()) - set(years[is_kept]):
        findings.note(
            f"left out the counts nearest to 1 January {year_spans(lost)}, since a neighbouring "
            "year was counted closer to New Year."
        )
    return rows[is_kept.to_numpy()[date]]


def _whole_years(
    rows: pd.DataFrame, periods: pd.Series, kind: Quantity, findings: Findings
) -> pd.DataFrame:
    """Add up months or quarters (or average them, for rates) where a year has them all."""
    is_yearly = rows["month"] == 0
    if is_yearly.all():
        return rows.drop(columns="month")
    parts = rows[~is_yearly & ~rows["year"].isin(rows["year"][is_yearly].unique())]
    months = sorted(parts["month"].unique())
    is_part = periods.cat.categories.str.contains(r"\d ?[MTQSH] ?\d\d?$", case=False).any()
    if parts.empty or (len(months) == 1 and not (is_part and kind.is_count)):
        return pd.concat([rows[is_yearly], parts]).drop(columns="month")
    if kind.is_count and months not in ([1, 7], [1, 4, 7, 10], list(range(1, 13))):
        raise InputError(
            f"{findings.subject} covers only part of each year. Download whole years, or all their "
            "months or quarters."
        )
    keys = [name for name in rows if name not in {"month", "value"}]
    grouped = parts.groupby(keys, observed=True)["value"]
    is_whole = grouped.count() == len(months)
    years = (grouped.sum() if kind.is_count else grouped.mean()).where(is_whole).reset_index()
    if short := set(years["year"]) - set(years.dropna()["year"]):
        findings.note(f"left out {year_spans(short)}, of which it covers only a part.")
    return pd.concat([rows[is_yearly].drop(columns="month"), years[~years["year"].isin(short)]])


def _with_zeros(rows: pd.DataFrame) -> pd.DataFrame:
    """Give each region, in the years that it has, a row for each of that year's sexes and ages."""
    where = ["year", *(name for name in rows if name in GEOGRAPHY)]
    who = [name for name in rows if name not in {*where, "value"}]
    cells = rows[where].drop_duplicates().merge(rows[["year", *who]].drop_duplicates(), on="year")
    filled = cells.merge(rows, how="left", on=[*where, *who], indicator=True)
    filled.loc[filled.pop("_merge") == "left_only", "value"] = 0.0
    return filled


def _for_each_region(rows: pd.DataFrame, regions: pd.DataFrame) -> pd.DataFrame:
    members = pd.concat([regions["group"], pd.Series({COUNTRY: COUNTRY})])
    members = members.rename("group").rename_axis("region").reset_index()
    rows = rows.astype({"group": str}).merge(members, on="group").drop(columns="group")
    return rows.astype({"region": "category"})


def _widen_starts(groups: Sequence[AgeGroup]) -> list[AgeGroup]:
    """Read bare ages such as 0, 5, 10... or 0, 1, 5, 10... as the starts of their groups.

    >>> _widen_starts([(0, 0), (5, 5), (1, 1), (10, 10), (15, 15), (20, inf)])
    [(0, 0), (5, 9), (1, 4), (10, 14), (15, 19), (20, inf)]
    """
    starts = sorted({start for start, _ in groups})
    steps = {later - earlier for earlier, later in pairwise(s for s in starts if s != 1)}
    if len(starts) < 4 or steps not in ({5}, {10}):
        return list(groups)
    if any(end not in (start, inf) for start, end in groups):
        return list(groups)
    following = dict(pairwise([*starts, starts[-1] + steps.pop()]))
    return [(start, end if end == inf else following[start] - 1) for start, end in groups]


def _settle_repeats(
    rows: pd.DataFrame, selection: ChosenRows, kept: Mask, findings: Findings
) -> pd.DataFrame:
    """Leave one row for each key; `kept` says which of the selection's rows these are.

    Where another column (nationality, say) tells rows apart, its total is taken. Without a total,
    the parts are added up only if the study says so.
    """
    key = row_keys(rows.drop(columns="value"))
    spare = selection.spare[kept]
    summed = [name for name in selection.add_up if name in spare]
    chosen = np.ones(len(rows), dtype=bool)
    for name in summed:
        chosen &= _counted_once(spare[name], findings)
    if chosen.all() and not has_repeats(key):
        return rows
    key = pd.factorize(key)[0]
    chosen[chosen] = prefer_totals(key[chosen], spare[chosen], rows["value"][chosen])[0]

    labels = selection.labels[kept]
    located = [name for name in ("region", "origin", "destination") if name in selection.headings]
    joined = [name for name in located if selection.headings[name] in selection.add_up]
    parts = pd.DataFrame({"key": key})
    added = [*(spare[name] for name in summed), *(labels[name] for name in joined)]
    for position, column in enumerate(added):
        parts[position] = pd.factorize(column)[0]
    # A group of one region may be listed beside it, with the same figures.
    for name in set(located) - set(joined):
        alike = parts.assign(value=rows["value"].to_numpy())[chosen]
        spelled = alike.assign(label=labels[name].cat.codes.to_numpy()[chosen])
        chosen[chosen] = ~alike.duplicated().to_numpy() | spelled.duplicated().to_numpy()

    if (repeated := parts[chosen].duplicated(keep=False)).any():
        same = repeated.index[(parts[chosen] == parts.loc[repeated.idxmax()]).all(axis=1)]
        columns = pd.concat([spare, labels.rename(columns=selection.headings)], axis=1)
        findings.problem(_repeat_message(columns.iloc[same], labels.iloc[same[0]], repeated.sum()))
        chosen[chosen] = ~parts[chosen].duplicated().to_numpy()
    is_first, sums = sum_parts(key[chosen], rows["value"][chosen])
    return rows[chosen][is_first].assign(value=sums)


def _counted_once(column: pd.Series, findings: Findings) -> Mask:
    """Mark the rows of a column to add up that overlap no others, totals aside."""
    texts, positions = distinct(column)
    if plain(column.name) in map(plain, headings.SEX):
        sexes = set(parse_sexes(texts, findings.subject))
        if len(sexes) == 1 and sexes != {"total"}:
            raise InputError(
                f"{findings.subject} holds one sex only. Download both, or their total."
            )
    ages = [parse_age(text) for text in texts]
    if None in ages:
        return np.ones(len(column), dtype=bool)
    cover = partition((age.start, age.end) for age in ages if age)
    is_counted = [age is None or age.kind != "group" or age[:2] in cover for age in ages]
    return np.asarray(np.take(is_counted, positions.to_numpy()), dtype=bool)


def _repeat_message(rows: pd.DataFrame, labels: pd.Series, count: int) -> str:
    subject = ", ".join(label for label in labels if label)
    others = f" ({count:,} rows are in such a case)" if count > len(rows) else ""
    start = f"{subject} stands in rows {listed(dict.fromkeys(rows.index), 4)}{others}."
    for name, column in rows.items():
        texts = list(dict.fromkeys(map(cell_text, column)))
        if len(texts) > 1:
            return (
                f"{start} They differ in {name!r}: {listed(texts, 5)}. Choose one with where = "
                f'{{ "{name}" = "{texts[0]}" }}; or, if they are counts that do not overlap, set '
                f'add_up = ["{name}"]; or say in columns what it holds.'
            )
    if (labels == "").any():
        return f"{start} An empty label stands for the total: if it means 'as above', fill it in."
    return f"{start} Keep one, or fill in the column that tells them apart."

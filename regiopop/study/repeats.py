"""Rows that say the same year, region, sex and age: totals beside their parts, or mistakes."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regiopop.errors import InputError, listed
from regiopop.io import headings
from regiopop.io.ages import parse_age, partition
from regiopop.io.labels import cell_text, distinct, is_total, parse_sexes, plain
from regiopop.study.findings import Findings
from regiopop.study.selection import Selection


def settle_repeats(
    rows: pd.DataFrame, selection: Selection, kept: NDArray[np.bool_], findings: Findings
) -> pd.DataFrame:
    """Leave one row for each key; `kept` says which of the selection's rows these are.

    Where another column (nationality, say) tells rows apart, its total is taken. Without a total,
    the parts are added up only if the study says so.
    """
    keys = [name for name in rows if name != "value"]
    key = rows.groupby(keys, observed=True, sort=False).ngroup().to_numpy()
    spare = selection.spare[kept]
    summed = [name for name in selection.add_up if name in spare]
    chosen = np.ones(len(rows), dtype=bool)
    for name in summed:
        chosen &= _counted_once(spare[name], findings)
    if chosen.all() and key.max(initial=-1) + 1 == len(rows):
        return rows
    for name in spare:
        total = is_total(spare[name]).to_numpy() & chosen
        chosen &= total | (np.bincount(key, total)[key] == 0)

    labels = selection.labels[kept]
    places = [name for name in ("region", "origin", "destination") if name in selection.headings]
    joined = [name for name in places if selection.headings[name] in selection.add_up]
    parts = pd.DataFrame({"key": key})
    for place, column in enumerate([*(spare[name] for name in summed), *map(labels.get, joined)]):
        parts[place] = pd.factorize(column)[0]
    # A group of one region may be listed beside it, with the same figures.
    for name in set(places) - set(joined):
        alike = parts.assign(value=rows["value"].to_numpy())[chosen]
        spelled = alike.assign(label=labels[name].cat.codes.to_numpy()[chosen])
        chosen[chosen] = ~alike.duplicated().to_numpy() | spelled.duplicated().to_numpy()

    if (repeated := parts[chosen].duplicated(keep=False)).any():
        same = repeated.index[
            repeated & (parts[chosen] == parts.loc[repeated.idxmax()]).all(axis=1)
        ]
        columns = pd.concat([spare, labels.rename(columns=selection.headings)], axis=1)
        findings.problem(_repeat_message(columns.iloc[same], labels.iloc[same[0]], repeated.sum()))
        chosen[chosen] = ~parts[chosen].duplicated().to_numpy()
    rows, key = rows[chosen], key[chosen]
    is_first = ~pd.Series(key).duplicated().to_numpy()
    # One missing part makes the sum missing.
    return rows[is_first].assign(value=np.bincount(key, rows["value"])[key[is_first]])


def _counted_once(column: pd.Series, findings: Findings) -> NDArray[np.bool_]:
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

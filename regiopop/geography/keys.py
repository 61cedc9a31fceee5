"""Which column of a table names the regions, on the evidence of all its columns."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from regiopop.errors import InputError, listed
from regiopop.geography.names import (
    LEVELS,
    KeyColumn,
    Level,
    describe_unmatched,
    is_code,
    loose_matches,
    match_regions,
    read_key,
    resembles,
)
from regiopop.geography.shapes import NAME
from regiopop.io import headings
from regiopop.io.columns import Columns
from regiopop.io.labels import is_total, plain, split_code
from regiopop.io.numbers import is_number

_RIVAL = 0.8  # a second reading that finds this share of the best one's regions is a real doubt
_NEARLY_ALL = 0.9  # a list of towns has the capitals that most regions are named after
_COUNTER = re.compile(r"(row|column|unnamed|index|x|n|no|nr|num|rank|orden|fila|puesto|)( ?\d+)?")
_USE_KEY = "Say which column to use with --key (key= in Python)."


class NoRegionsError(InputError):
    """No column of a table names the regions."""


def find_key(
    table: Columns,
    regions: pd.DataFrame,
    columns: Sequence[str],
    key: str | None,
    level: str | None,
) -> tuple[KeyColumn, list[str]]:
    """Try each likely column at each level, and take the reading that finds most regions.

    Also return what the table's other columns say against it, where that is no cause to refuse.
    """
    # Figures, years and ages are passed over: 2 is Albacete only in a column meant for codes.
    others = {*columns, *table.measures(), table.find(*headings.PERIOD), table.find(*headings.AGE)}
    labels = [name for name in table.names if name not in others]
    keys = [key] if key else labels
    every = [read_key(table, heading, regions, each) for heading in keys for each in LEVELS]
    readings = [each for each in every if level in {None, each.level}]
    if not key:
        readings = [each for each in readings if not _is_other_number(table, each, every, regions)]
    # Names go first, since they tell a region from a group where numbers do not.
    best = max(readings, key=lambda each: (each.found, not each.is_numeric), default=None)
    for reading in readings:
        if reading.fault and (best is None or not best.found or reading.heading == best.heading):
            raise InputError(reading.fault)
    if best is None or not best.found:
        raise NoRegionsError(_no_regions(table, regions, [each.heading for each in readings]))
    if best.is_numeric:
        best = _level_of_names(table, regions, best, readings)
    for rival in readings:
        _refuse_doubt(table, regions, best, rival)
    _refuse_chance(table, regions, best, is_chosen=bool(key))
    if clash := contradiction(table, best, regions, labels):
        if not key:
            raise InputError(f"{table.file}: {clash} {_USE_KEY}")
        return best, [f"{clash} Column {key!r} was followed."]
    strangers, share = other_names(table, best, regions)
    if share > 0.5 and best.is_numeric and not key:
        raise NoRegionsError(
            f"{table.file}: the codes in column {best.heading!r} seem to be those of other places: "
            f"{strangers}. Give their shapes with --boundaries or, if the codes are right, say so "
            f'with --key "{best.heading}".'
        )
    return best, [f"Joined by code, though the names differ: {strangers}."] if strangers else []


def contradiction(
    table: Columns, key: KeyColumn, regions: pd.DataFrame, others: Iterable[str]
) -> str:
    """Say where another column of codes or names puts a row in another region than the key does."""
    for heading in others:
        if heading == key.heading or not _is_twin(table, key.heading, heading):
            continue
        rival = read_key(table, heading, regions, key.level)
        if not _is_titled(heading) and (rival.is_numeric or rival.share < 0.5):
            continue
        differ = key.codes.notna() & rival.codes.notna() & (key.codes != rival.codes)
        if differ.any() and not _are_groups(table, heading, key, regions):
            code, name = (key, rival) if _holds_codes(key) else (rival, key)
            row = int(differ.to_numpy().argmax())
            first, second = (table.text(each.heading).iloc[row] for each in (code, name))
            return (
                f"{first} is {second} in the table and "
                f"{level_names(regions, key.level)[code.codes.iloc[row]]} in the shapes. Columns "
                f"{code.heading!r} and {name.heading!r} name different {key.level}s, as when the "
                "codes are of another edition."
            )
    return ""


def other_names(table: Columns, key: KeyColumn, regions: pd.DataFrame) -> tuple[str, float]:
    """List the codes whose name in the table is unlike their shape's, and give their share."""
    usual = (*NAME, *headings.REGION, *headings.MUNICIPALITY)
    found = [each for each in map(table.find, usual) if each and each != key.heading]
    heading = next((each for each in found if _is_twin(table, key.heading, each)), None)
    if heading is None or not _holds_codes(key) or _are_groups(table, heading, key, regions):
        return "", 0
    rows = pd.DataFrame({"code": key.codes, "name": table.text(heading)}).dropna()
    rows, names = rows.drop_duplicates(), level_names(regions, key.level)
    is_known = read_key(Columns(table.file, rows), "name", regions, key.level).codes.notna()
    unlike = [
        f"{code} is {name} in the table and {names[code]} in the shapes"
        for code, name in rows[~is_known.to_numpy()].to_numpy()
        if name and not (is_number(name) or is_code(name) or names[code] == code)
        if not resembles(name, names[code])
    ]
    return listed(unlike, 3), len(unlike) / max(len(rows), 1)


def describe_key(key: KeyColumn, regions: pd.DataFrame) -> str:
    """Say which column was the key, and which of its labels were matched loosely."""
    loose = loose_matches(key.matches, regions, key.level)
    pairs = listed((f"{label!r} as {name}" for label, name in loose.items()), 20)
    count = f"{key.found:,} {key.level}{'s' * (key.found != 1)}"
    return f"Column {key.heading!r} names {count}." + (f" Matched loosely: {pairs}." * bool(loose))


def level_names(regions: pd.DataFrame, level: Level) -> pd.Series:
    """Give the name of each region, or of each group, by its code."""
    return regions["name"] if level == "region" else regions.groupby("group")["group_name"].first()


def _holds_codes(key: KeyColumn) -> bool:
    labels = key.matches.dropna()
    return all(
        is_number(label) or is_code(label) or label == labels[label] for label in labels.index
    )


def _is_titled(heading: str) -> bool:
    return plain(heading) in map(plain, (*headings.REGION, *NAME))


def _is_twin(table: Columns, one: str, other: str) -> bool:
    """Tell whether two columns' labels go in pairs, as a code and its name do."""
    (first, ones), (second, others) = (
        table.cells[name].array.factorize(use_na_sentinel=False) for name in (one, other)
    )
    pairs = pd.unique(first * len(others) + second)
    return min(len(ones), len(others)) >= _RIVAL * len(pairs)


def _are_groups(table: Columns, heading: str, key: KeyColumn, regions: pd.DataFrame) -> bool:
    """Tell whether a column holds the group of each of the key's regions."""
    if key.level == "group":
        return False
    groups = read_key(table, heading, regions, "group").codes[key.codes.notna().to_numpy()]
    own = regions["group"].reindex(key.codes.dropna())
    return bool((groups.to_numpy() == own.to_numpy()).all())


def _is_other_number(
    table: Columns, reading: KeyColumn, every: Sequence[KeyColumn], regions: pd.DataFrame
) -> bool:
    """Tell bare numbers that count the rows, or that number something else than regions."""
    if not reading.found or not reading.is_numeric or _is_titled(reading.heading):
        return False
    if any(each.share >= 0.5 and not each.is_numeric for each in every):
        return True
    texts = list(table.text(reading.heading))
    is_count = any(texts == [str(first + k) for k in range(len(texts))] for first in (0, 1))
    # Regions listed in the order of their codes look like a count, but leave no row and no region.
    is_whole = len(texts) == reading.found == len(level_names(regions, reading.level))
    is_alone = len({each.heading for each in every}) == 1
    is_counter = is_count and bool(_COUNTER.fullmatch(plain(reading.heading)))
    return is_counter and not (is_whole and is_alone)


def _level_of_names(
    table: Columns, regions: pd.DataFrame, numbers: KeyColumn, readings: Sequence[KeyColumn]
) -> KeyColumn:
    """Each level numbers its own from 1, so names beside the numbers say which level is meant."""
    for names in readings:
        is_named = names.share >= 0.5 and not names.is_numeric
        is_beside = names.level != numbers.level and names.heading != numbers.heading
        if not (is_named and is_beside and _is_twin(table, numbers.heading, names.heading)):
            continue
        same_level = read_key(table, names.heading, regions, numbers.level)
        is_parent = _are_groups(table, names.heading, numbers, regions)
        if names.found > same_level.found and not is_parent:
            return names
    return numbers


def _no_regions(table: Columns, regions: pd.DataFrame, keys: Sequence[str]) -> str:
    key = table.find(*(h for h in (*headings.REGION, *NAME) if table.find(h) in keys))
    key = key or next(iter(keys), table.names[0])
    return (
        f"{table.file}: no column names the map's regions, such as {listed(regions['name'], 3)}. "
        f"Column {key!r} has {describe_unmatched(table.text(key), regions)}. Name the right "
        "column with --key, or another country's regions with --boundaries."
    )


def _refuse_doubt(table: Columns, regions: pd.DataFrame, best: KeyColumn, rival: KeyColumn) -> None:
    if rival is best or rival.found < _RIVAL * best.found:
        return
    # A column of towns has a few that are named as other regions are.
    if rival.level == best.level and rival.share >= best.share / 2:
        differ = best.codes.notna() & rival.codes.notna() & (best.codes != rival.codes)
        if differ.any() and not _are_groups(table, rival.heading, best, regions):
            row = differ.idxmax()
            first, second = (
                f"{r.heading!r} has {table.text(r.heading)[row]!r}" for r in (best, rival)
            )
            clash = contradiction(table, best, regions, [rival.heading]) or (
                f"column {first} and column {second}, which are different {best.level}s."
            )
            raise InputError(f"{table.file}, row {row[0]}: {clash} {_USE_KEY}")
    elif best.is_numeric and (best.level, rival.level) == ("region", "group"):
        groups = regions["group"].nunique()
        if rival.found >= _RIVAL * groups and groups < len(regions):
            raise InputError(
                f"{table.file}: the codes in column {best.heading!r} fit the regions and also "
                "their groups. Say which with --level region or --level group (level= in Python)."
            )


def _refuse_chance(
    table: Columns, regions: pd.DataFrame, key: KeyColumn, *, is_chosen: bool
) -> None:
    """Refuse a column of other places, a few of which are called or numbered as regions are."""
    matched = list(key.matches.dropna().index)
    others = key.matches.index[key.matches.isna()].to_series()
    others = others[~is_total(others)]
    other_level: Level = "group" if key.level == "region" else "region"
    if len(others) <= len(matched) or any(is_code(each) or split_code(each)[0] for each in matched):
        return
    others = others[match_regions(others, regions, level=other_level).isna()]
    # A misspelt name speaks for the column.
    slips = sum("did you mean" in describe_unmatched([each], regions) for each in others[:8])
    covered = key.found / len(level_names(regions, key.level))
    # The longer the list, the likelier that it has most regions' names by chance.
    can_choose = covered >= (0.5 if len(others) < 50 * len(matched) else 1)
    is_enough = can_choose and (is_chosen or (covered >= _NEARLY_ALL and not key.is_numeric))
    if len(others) - slips > len(matched) + slips and not is_enough:
        cure = f'--key "{key.heading}"' if can_choose else f'--where "{key.heading}={matched[0]}"'
        raise NoRegionsError(
            f"{table.file}: column {key.heading!r} seems to list other places, such as "
            f"{listed(map(repr, others), 3)}. Only {len(matched):,} of its "
            f"{len(matched) + len(others):,} labels fit a {key.level} ({listed(matched, 3)}), "
            "which may be chance. Give the places' own shapes with --boundaries or, if those few "
            f"are {key.level}s, take them with {cure}."
        )

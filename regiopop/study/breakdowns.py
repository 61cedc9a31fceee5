"""Which columns of a study's table hold its year, its breakdowns and its figures."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from regiopop.errors import InputError, listed, unknown
from regiopop.geography.keys import contradiction, describe_key, other_names
from regiopop.geography.names import Level, match_regions, read_key
from regiopop.io import headings
from regiopop.io.ages import parse_age
from regiopop.io.columns import Columns
from regiopop.io.labels import distinct, parse_sex, plain
from regiopop.io.selection import choose_rows
from regiopop.study.findings import Findings
from regiopop.study.study_file import QUANTITIES, Quantity, TableEntry

_HEADINGS = {
    "year": headings.PERIOD,
    "sex": headings.SEX,
    "age": headings.AGE,
    "age_end": ("age_end", "age_to"),
    "area": ("area",),
    "place": (*headings.MUNICIPALITY, "code"),
    "origin": headings.ORIGIN,
    "destination": headings.DESTINATION,
}
# Words that give away a longer heading, such as "Edad (hasta 100 y más)".
_WORDS = {"age": {"age", "edad"}, "origin": {"origen"}, "destination": {"destino"}}


@dataclass(frozen=True, eq=False)
class ChosenRows:
    """The chosen rows of a file, indexed by their row in it.

    Attributes
    ----------
    labels
        One categorical column of text for each breakdown that was found, and for the year.
    spare
        The other columns, under the file's headings.
    headings
        The file's heading of each column of `labels` that it has.
    add_up
        The headings of columns whose rows are to be added up.
    """

    labels: pd.DataFrame
    figures: pd.Series
    spare: pd.DataFrame
    headings: dict[str, str]
    add_up: list[str]


def select(
    table: Columns, entry: TableEntry, quantity: str, regions: pd.DataFrame, findings: Findings
) -> ChosenRows:
    """Find the year, breakdowns and values of a table, guessing what the study does not say."""
    kind = QUANTITIES[quantity]
    wanted = _wanted(kind)
    _check_keys(table, entry, kind, wanted)
    table, value = _with_one_value(table, entry, quantity, regions)
    for note in table.notes:
        findings.reading(note)
    table = choose_rows(table, entry.where)
    found = {name: table.require(heading) for name, heading in entry.columns.items()}
    add_up = [table.require(heading) for heading in entry.add_up]
    free = [name for name in table.names if name not in {value, *found.values()}]
    for name in wanted:
        is_placed = name in {"region", "group"} and {"region", "group"} & {*found, *entry.fixed}
        if name in found or name in entry.fixed or is_placed:
            continue
        if heading := _guess(table, name, free, regions, needed=name in kind.needs):
            found[name] = heading
            free.remove(heading)
    given = {*found, *entry.fixed} | ({"region"} if "group" in found else set())
    if missing := [name for name in ("year", *kind.needs) if name not in given]:
        fixed = " If the whole table is of one year, set fixed = { year = 2024 }."
        raise InputError(
            f"{table.file}: cannot tell which column holds the {missing[0]}, among "
            f'{listed(table.names, 20)}. Name it with columns = {{ {missing[0]} = "..." }}.'
            + (fixed if missing[0] == "year" else "")
        )

    if "place" not in found:
        _weigh_keys(table, found, free, entry, regions, findings)
    values = table.numbers(value) * entry.multiply
    if "per" in found:
        values = values / table.numbers(found["per"]).replace(0, np.nan)
    named = {name: heading for name, heading in found.items() if name in wanted}
    labels = {name: _as_labels(table.cells[heading]) for name, heading in named.items()}
    for name, label in entry.fixed.items():
        labels[name] = pd.Categorical.from_codes(np.zeros(len(table), dtype=int), [label])
    if kind.is_count and (sex := table.find(*headings.SEX)) in free:
        add_up.append(str(sex))
    return ChosenRows(
        pd.DataFrame(labels, index=table.cells.index),
        values,
        table.cells[[name for name in free if name != "flag"]],
        named,
        add_up,
    )


def _weigh_keys(
    table: Columns,
    found: dict[str, str],
    free: list[str],
    entry: TableEntry,
    regions: pd.DataFrame,
    findings: Findings,
) -> None:
    """Refuse a guessed column of regions that another column contradicts."""
    for name in [each for each in ("region", "group", "origin", "destination") if each in found]:
        key = read_key(table, found[name], regions, "group" if name == "group" else "region")
        is_end = name in {"origin", "destination"}
        others = [each for each in free if not is_end or each.startswith(key.heading)]
        clash = contradiction(table, key, regions, others)
        if clash and name not in entry.columns:
            raise InputError(
                f"{table.file}: {clash} Name the one that is right with columns = "
                f'{{ {name} = "..." }}.'
            )
        if clash:
            findings.note(f"{clash} Column {key.heading!r} was followed.")
        elif not is_end and (unlike := other_names(table, key, regions)[0]):
            findings.note(f"was joined by code, though the names differ: {unlike}.")
        findings.reading(describe_key(key, regions))


def _as_labels(cells: pd.Series) -> pd.Categorical:
    texts, positions = distinct(cells)
    codes, names = pd.factorize(np.array(texts, dtype=object))
    labels = pd.Categorical.from_codes(codes, names).take(positions.to_numpy())
    # A pivot table writes each label once, above the blanks that it stands for.
    is_blank = np.append(labels == "", False)
    if not is_blank[0] and (is_blank[:-1] | is_blank[1:]).all() and len(names) > 2:
        return pd.Series(labels.remove_categories("")).ffill().array
    return labels


def _wanted(kind: Quantity) -> list[str]:
    names = ["year", *kind.needs, *kind.allows]
    if "age" in names:
        names.append("age_end")
    if "place" in names:
        names.append("region")
    elif "region" in names and not kind.is_count:
        names.append("group")
    # Regions are also looked for by their labels, among the columns that nothing else claims.
    return sorted(names, key=lambda name: name in {"region", "group"})


def _check_keys(table: Columns, entry: TableEntry, kind: Quantity, wanted: list[str]) -> None:
    figures = ["value"] if kind.is_count else ["value", "per"]
    for key, names, choices in (
        ("columns", entry.columns, [*wanted, *figures]),
        ("fixed", entry.fixed, wanted),
    ):
        if wrong := [name for name in names if name not in choices]:
            raise InputError(f"{table.file}: {unknown(f'key in {key}', wrong[0], choices)}")
    if both := set(entry.columns) & set(entry.fixed):
        raise InputError(f"{table.file}: {listed(both)} is in columns and in fixed. Keep one.")
    if (entry.add_up or entry.absent_is_zero) and not kind.is_count:
        raise InputError(
            f"{table.file}: add_up and absent_is_zero are for counts. Choose rates with where."
        )


def _with_one_value(
    table: Columns, entry: TableEntry, quantity: str, regions: pd.DataFrame
) -> tuple[Columns, str]:
    """Find the column of figures, stacking several if years, ages, sexes or regions head them."""
    if "value" in entry.columns:
        return table, table.require(entry.columns["value"])
    usual = headings.POPULATION if "population" in quantity else ()
    if named := table.find(*headings.VALUE):
        return table, named
    mentioned = [*entry.columns.values(), *entry.where, *entry.add_up]
    taken = {table.find(heading) for heading in mentioned} | {table.find(*headings.MUNICIPALITY)}
    measures = [name for name in table.measures() if name not in taken]
    across = headings.heading_for(measures, "variable", []) if measures else "variable"
    if quantity != "flows" and measures and _are_regions(measures, regions):
        across = "region"
    if across == "period" or (len(measures) > 1 and across in {"sex", "age", "region", *mentioned}):
        return table.tidy(measures), "value"
    if split := _by_sex_and_age(table, measures):
        return split, "value"
    if named := table.find(quantity, entry.series, *usual):
        return table, named
    if len(measures) == 1:
        return table, measures[0]
    years = ' If each is a year, say which: labels = { POP2020 = "2020", POP2021 = "2021" }.'
    matrix = ' For a matrix with one column a destination, set destination = "variable" there.'
    raise InputError(
        f"{table.file}: cannot tell which column holds the figures, among "
        f'{listed(measures or table.names)}. Name it with columns = {{ value = "..." }}.'
        + (matrix if quantity == "flows" else years)
    )


def _by_sex_and_age(table: Columns, measures: list[str]) -> Columns | None:
    """Stack columns if most have headings such as 'F_05_09' or 'Hombres de 5 a 9 años'."""
    sexes, ages = {}, {}
    for heading in measures:
        sex, _, age = heading.replace("_", " ").partition(" ")
        if (parse_sex(sex) or plain(sex) == "m") and parse_age(age):
            sexes[heading], ages[heading] = sex, age
    if not len(ages) > len(measures) / 2 > 1:
        return None
    cells = table.tidy(list(ages)).cells
    across = cells.pop(cells.columns[-2])
    return replace(table, cells=cells.assign(sex=across.map(sexes), age=across.map(ages)))


def _guess(
    table: Columns, name: str, free: list[str], regions: pd.DataFrame, *, needed: bool
) -> str | None:
    if name in {"region", "group"}:
        return _guess_regions(table, free, regions, "region" if name == "region" else "group")
    if heading := table.find(*_HEADINGS[name], among=free):
        # "Area" may as well head the regions, or their surface.
        is_other = name == "area" and (
            heading in table.measures() or read_key(table, heading, regions).share > 0.5
        )
        return None if is_other else heading
    free = [each for each in free if each == each.removesuffix("_code") or each[:-5] not in free]
    fitting = [each for each in free if _WORDS.get(name, set()) & set(plain(each).split())]
    if not fitting and (needed or name in {"year", "sex", "age"}):
        meaning = "period" if name == "year" else name
        # A few spans of years may be something else, such as the length of a stay.
        least = 8 if name == "age" and not needed else 0
        for each in free:
            texts = distinct(table.cells[each])[0]
            if least <= len(texts) <= 2000 and headings.heading_for(texts, "", []) == meaning:
                fitting.append(each)
    return fitting[0] if len(fitting) == 1 else None


def _guess_regions(
    table: Columns, free: list[str], regions: pd.DataFrame, level: Level
) -> str | None:
    """Choose the column with most rows that name a region, or else one with a usual heading."""
    usual = [table.find(name) for name in headings.REGION] if level == "region" else []
    titled = [heading for heading in usual if heading in free]
    readings = []
    for heading in dict.fromkeys([*titled, *free]):
        texts = distinct(table.cells[heading])[0]
        # Under another heading, bare numbers may be anything: the groups' codes, say.
        may_name = heading in titled or any(each.isalpha() for each in "".join(texts[:50]))
        if may_name and len(texts) <= 20 * len(regions) + 5000:
            readings.append(read_key(table, heading, regions, level))
    # By rows, and not by regions: the codes of ages (5, 10, 15...) may name more regions than a
    # table has. A column with a name that fits two regions is still better than none.
    best = max(readings, key=lambda each: (each.share, bool(each.fault)), default=None)
    if best is None or not (best.found or best.fault):
        return next(iter(titled), None)
    # Some groups bear the name of their only region.
    is_of_groups = (
        best.heading not in titled
        and level == "region"
        and read_key(table, best.heading, regions, "group").share > 2 * best.share
    )
    return None if is_of_groups else best.heading


def _are_regions(labels: list[str], regions: pd.DataFrame) -> bool:
    try:
        return bool(match_regions(labels, regions).notna().mean() > 0.5)
    except InputError:  # a name fits two regions
        return False

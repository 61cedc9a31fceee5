"""Tables of places' populations by year, such as a control's or an update's."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from regiopop.arrays import Floats, Mask
from regiopop.demography.balancing import ratio
from regiopop.errors import InputError, listed
from regiopop.geography.names import LEVELS, match_regions
from regiopop.geography.places import find_place, find_place_in, place_name, regions_in
from regiopop.geography.territory import Territory
from regiopop.io import headings
from regiopop.io.columns import Columns
from regiopop.io.labels import names_total, plain
from regiopop.io.numbers import is_number
from regiopop.io.periods import parse_periods
from regiopop.io.reader import read_columns
from regiopop.io.totals import prefer_totals
from regiopop.model.model import Model

_OF_REGIONS = re.compile(r"\b(regions?|provinc\w+)\b")
_OF_GROUPS = re.compile(r"\b(groups?|comunidad\w*|communit\w+|ccaa)\b")
#: Published parts may miss their published whole by this share of it, for rounding.
_ROUNDING = 1e-3


class Blocks(NamedTuple):
    """One 1 January's totals, for sets of regions that do not overlap. A region may be in none."""

    regions: Mask  # (block, region)
    people: Floats  # (block, group of sexes and ages)


def read_totals(file: str, territory: Territory, *, by_sex_and_age: bool) -> pd.DataFrame:
    """Read year, month, place and people, with the labels of sex and age if asked for and there.

    Wherever a total stands beside its parts in another column, such as nationality, it is taken.
    The index is the row in the file.
    """
    table = read_columns(file)
    if not (table.find(*headings.PERIOD) and table.find("value", *headings.POPULATION)):
        table = table.tidy()
    value = table.find("value") or table.require(*headings.POPULATION)
    period = table.require(*headings.PERIOD)
    kinds = {"sex": table.find(*headings.SEX), "age": table.find(*headings.AGE)}
    labels = [name for name in table.names if name not in (value, period, *kinds.values())]
    named = _place_columns(table, labels, territory)
    rows = parse_periods(table.text(period), file).assign(place=_places(table, named, territory))
    others = [name for name in labels if name not in named]
    for kind, column in kinds.items():
        if column and by_sex_and_age:
            rows[kind] = table.text(column)
        elif column:
            others.append(column)
    key = rows.groupby(list(rows)).ngroup()
    is_kept, _ = prefer_totals(key, pd.DataFrame({name: table.text(name) for name in others}))
    return rows.assign(people=table.numbers(value))[is_kept]


def counted_once(rows: pd.DataFrame, keys: list[str], file: str) -> pd.DataFrame:
    """Refuse rows that share their `keys`. A group of one region may repeat that region's."""
    is_repeat = rows.duplicated([*keys, "people"]) & rows["place"].str.startswith("region:")
    rows = rows[~is_repeat]
    if (twice := rows.duplicated(keys)).any():
        raise InputError(
            f"{file}, rows {listed(rows.index[twice], 3)}: a place and year stands twice. Keep the "
            "rows of one variant alone, and give totals where the table has only their parts."
        )
    return rows


def blocks_by_year(
    totals: Mapping[str, Mapping[int, Floats]], at_launch: Floats, model: Model, source: str
) -> list[Blocks]:
    """Give each year's `Blocks` from the one after launch, for totals by place and year.

    A place's totals are joined by straight lines, from its (region, group) people `at_launch` to
    its last. A whole that is given beside some of its parts counts for the rest of its regions.
    """
    regions = {place: regions_in(model.territory, place) for place in totals}
    yearly = []
    for year in range(model.launch + 1, max(map(max, totals.values())) + 1):
        blocks, people = np.zeros((0, len(at_launch)), bool), at_launch[:0]
        is_stated = np.zeros(0, bool)
        for place in sorted(totals, key=lambda place: regions[place].sum()):
            own, at_first = regions[place], regions[place] @ at_launch
            knots, values = zip(
                *sorted({model.launch: at_first, **totals[place]}.items()), strict=True
            )
            if year > knots[-1]:
                continue
            whole = np.array([np.interp(year, knots, each) for each in np.transpose(values)])
            is_inside, rest = blocks @ own, own & ~blocks.any(axis=0)
            guess = rest @ at_launch * ratio(whole, at_first)
            if year in knots and (is_between := is_inside & ~is_stated).any():
                # A figure that was stated outranks those that were interpolated.
                room = whole - people[is_inside & is_stated].sum(axis=0)
                people[is_between] *= ratio(room, people[is_between].sum(axis=0) + guess)
            left = whole - people[is_inside].sum(axis=0)
            if rest.any():
                blocks, people = np.vstack([blocks, rest]), np.vstack([people, left])
                is_stated = np.append(is_stated, year in knots)
            is_off = not rest.any() and year in knots and abs(left.sum()) > _ROUNDING * whole.sum()
            if is_off or (people < 0).any():
                raise InputError(
                    f"{source}: in {year}, {place_name(model.territory, place)} has "
                    f"{whole.sum():,.0f} people and its parts {(whole - left).sum():,.0f}. Give "
                    "figures that agree, or leave out the whole or the parts."
                )
        yearly.append(Blocks(blocks, people))
    return yearly


def _place_columns(table: Columns, labels: list[str], territory: Territory) -> list[str]:
    """Find the columns that name places. Bare numbers count only where there are no names."""
    by_name, by_number = [], []
    for heading in labels:
        texts = [text for text in table.text(heading).unique() if text and not names_total(text)]
        is_titled = _OF_REGIONS.search(plain(heading)) or _OF_GROUPS.match(plain(heading))
        if texts and all(map(is_number, texts)):
            by_number += [heading] * bool(is_titled or heading == table.find(*headings.REGION))
        elif texts:
            found = [match_regions(texts, territory.regions, level=each).notna() for each in LEVELS]
            by_name += [heading] * bool(is_titled or np.any(found, axis=0).mean() >= 0.5)
    return by_name or by_number


def _places(table: Columns, columns: list[str], territory: Territory) -> pd.Series:
    """Give each row the smallest place that it names, or the country if it names none."""
    places = pd.Series(find_place(territory), table.cells.index)
    sizes = pd.Series(len(territory.regions), table.cells.index)
    for heading in columns:
        is_of_groups = _OF_GROUPS.search(plain(heading)) and not _OF_REGIONS.search(plain(heading))
        texts = table.text(heading)
        for text in texts.unique():
            if not text or names_total(text):
                continue
            name = f"group:{text}" if is_of_groups and is_number(text) else text
            place = find_place_in(f"{table.file}, column {heading!r}", territory, name)
            regions = regions_in(territory, place)
            if regions.sum() == 1 < len(regions):
                place = f"region:{territory.regions.index[regions][0]}"
            is_smaller = (texts == text) & (sizes > regions.sum())
            places[is_smaller], sizes[is_smaller] = place, regions.sum()
    return places

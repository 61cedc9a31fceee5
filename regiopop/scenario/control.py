"""Scaling the regions to a projection made elsewhere, of the nation or of its parts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regiopop.arrays import Floats, Mask
from regiopop.demography.balancing import ratio
from regiopop.errors import InputError
from regiopop.geography.places import find_place, place_name, regions_in
from regiopop.io.ages import parse_ages, partition
from regiopop.io.labels import parse_sexes
from regiopop.model.model import AGES, SEXES, Model
from regiopop.scenario.changes import people_named
from regiopop.scenario.keys import Control
from regiopop.scenario.totals import Blocks, blocks_by_year, counted_once, read_totals


@dataclass(frozen=True, eq=False)
class Totals:
    """Places' people in groups of cells, on each 1 January after launch that is controlled."""

    groups: Mask  # (group, cell); each cell is in one group
    years: list[Blocks]

    def scale(self, step: int, people: Floats) -> Floats | None:
        """Give what multiplies a year's closing (region, area, sex, age), alike in both areas."""
        if step >= len(self.years):
            return None
        regions, wanted = self.years[step]
        by_region = people.sum(axis=1, keepdims=True)
        found = regions @ by_region.reshape(len(people), -1) @ self.groups.T
        scale = regions.T @ ratio(wanted, found, 1) @ self.groups
        scale[~regions.any(axis=0)] = 1
        return np.asarray(scale).reshape(by_region.shape)


def control_totals(control: Control, model: Model) -> Totals | None:
    """Join the launch population and the control's years by straight lines."""
    if control.file:
        source, table = control.file, _read(control.file, model)
    elif control.population:
        source = "control.population"
        columns = pd.MultiIndex.from_tuples([("total", 0, np.inf)])
        index = pd.MultiIndex.from_product([[find_place(model.territory)], control.population])
        table = pd.DataFrame(list(control.population.values()), index, columns)
    else:
        return None
    table = table[table.index.get_level_values(1) > model.launch]
    if table.empty:
        raise InputError(f"{source} has no year after the launch in {model.launch}. Add one.")
    groups = np.stack(
        [
            people_named(sex if sex in SEXES else None, (min(first, AGES - 1), last)).ravel()
            for sex, first, last in table.columns
        ]
    )
    # Ages beyond the Model's open group fall into it together.
    groups, position = np.unique(groups, axis=0, return_inverse=True)
    people = table.to_numpy() @ np.eye(len(groups))[position]
    if (groups.sum(axis=0) != 1).any() or not (people >= 0).all():
        raise InputError(
            f"{source} must count every sex and age once in each year, from age 0 to an open "
            "group such as '90+', with no gap or negative number. Mend it, or give totals alone."
        )
    at_launch = model.population.sum(axis=1).reshape(len(model.population), -1) @ groups.T
    totals: dict[str, dict[int, Floats]] = {}
    for (place, year), own in zip(table.index, people, strict=True):
        totals.setdefault(place, {})[year] = own
    for place, by_year in totals.items():
        before = at_launch[regions_in(model.territory, place)].sum()
        for year, own in by_year.items():
            if not 0.05 * before <= own.sum() <= 20 * before:
                raise InputError(
                    f"{source} gives {place_name(model.territory, place)} {own.sum():,.0f} people "
                    f"in {year}, against {before:,.0f} at launch. Give everyone, in people and not "
                    "in thousands or millions."
                )
    return Totals(groups, blocks_by_year(totals, at_launch, model, source))


def _read(file: str, model: Model) -> pd.DataFrame:
    """Read people by place and year (rows) and by sex, first age and last age (columns)."""
    rows = read_totals(file, model.territory, by_sex_and_age=True)
    rows["sex"] = parse_sexes(rows["sex"], file) if "sex" in rows else "total"
    rows[["start", "end"]] = 0.0, np.inf
    if "age" in rows:
        ages = parse_ages(rows["age"], file)
        rows[["start", "end"]] = ages[["start", "end"]]
        rows = rows[
            pd.MultiIndex.from_frame(rows[["start", "end"]]).isin(
                partition(ages[["start", "end"]].dropna().itertuples(index=False, name=None))
            )
        ]
        # A highest age written as a plain number can only be the open group.
        rows.loc[rows["start"] == rows["end"].max(), "end"] = np.inf
    if (rows["sex"] != "total").any():
        rows = rows[rows["sex"] != "total"]
    keys = ["place", "year", "sex", "start", "end"]
    rows = counted_once(rows[rows["month"] <= 1], keys, file)
    return rows.set_index(keys)["people"].unstack(keys[2:])  # noqa: PD010

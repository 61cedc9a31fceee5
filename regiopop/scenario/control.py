"""Scaling the regions to a national projection made elsewhere."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regiopop.arrays import Floats, Mask
from regiopop.demography.balancing import ratio
from regiopop.errors import InputError, listed
from regiopop.io import headings
from regiopop.io.ages import parse_ages, partition
from regiopop.io.labels import parse_sexes
from regiopop.io.periods import parse_periods
from regiopop.io.reader import read_columns
from regiopop.model.model import AGES, SEXES, Model
from regiopop.scenario.changes import people_named
from regiopop.scenario.keys import Control


@dataclass(frozen=True, eq=False)
class Totals:
    """The nation's people in groups of cells, on each 1 January after launch that is controlled."""

    groups: Mask  # (group, cell); each cell is in one group
    people: Floats  # (year, group)

    def scale(self, step: int, national: Floats) -> Floats | None:
        """Give what multiplies each (sex, age) at the end of a year, from the nation's people."""
        if step >= len(self.people):
            return None
        by_group = ratio(self.people[step], self.groups @ national.ravel(), 1)
        return np.asarray(by_group @ self.groups).reshape(national.shape)


def control_totals(control: Control, model: Model) -> Totals | None:
    """Join the launch population and the control's years by straight lines."""
    if control.file:
        source, table = control.file, _read(control.file)
    elif control.population:
        source = "control.population"
        columns = pd.MultiIndex.from_tuples([("total", 0, np.inf)])
        table = pd.DataFrame(control.population.values(), list(control.population), columns)
    else:
        return None
    table = table[table.index > model.launch].sort_index()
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
    times = people.sum(axis=1) / model.population.sum()
    if (is_odd := (times < 0.05) | (times > 20)).any():
        raise InputError(
            f"{source} has {people[is_odd][0].sum():,.0f} people in {table.index[is_odd][0]}, "
            f"against {model.population.sum():,.0f} at launch. Give the whole nation, in people "
            "and not in thousands or millions."
        )
    knots = [model.launch, *table.index]
    values = np.vstack([groups @ model.population.sum(axis=(0, 1)).ravel(), people])
    years = np.arange(model.launch + 1, knots[-1] + 1)
    return Totals(groups, np.stack([np.interp(years, knots, each) for each in values.T], axis=1))


def _read(file: str) -> pd.DataFrame:
    """Read people by year (rows) and by sex, first age and last age (columns)."""
    table = read_columns(file)
    if not table.find(*headings.PERIOD):
        table = table.tidy()
    value = table.find("value") or table.require(*headings.POPULATION)
    periods = parse_periods(table.text(table.require(*headings.PERIOD)), file)
    rows = pd.DataFrame({"year": periods["year"], "people": table.numbers(value)})
    rows[["sex", "start", "end"]] = "total", 0.0, np.inf
    if sex := table.find(*headings.SEX):
        rows["sex"] = parse_sexes(table.text(sex), file)
    if age := table.find(*headings.AGE):
        ages = parse_ages(table.text(age), file)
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
    rows = rows[periods["month"][rows.index] <= 1]
    keys = ["year", "sex", "start", "end"]
    if (twice := rows.duplicated(keys)).any():
        raise InputError(
            f"{file}, rows {listed(rows.index[twice], 3)}: a year, sex and age stands twice. "
            "Keep the rows of the nation, and of one variant, alone."
        )
    return rows.set_index(keys)["people"].unstack(keys[1:])  # noqa: PD010

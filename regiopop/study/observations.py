"""All that a study observes, as tidy tables.

Ask for a quantity (see ``quantities.QUANTITIES``) by the breakdowns that you need::

    observations.table("deaths", "region", "sex", "age")  # the first that fits, or None
    observations.tables("flows", "origin", "destination")  # all that fit, in the study's order
    observations.table("population", "sex", "age", series=observations.launch_series)

A table fits if it has those breakdowns. Counts are added up over the area, sex or age that you
did not ask for; rates fit only as they stand. Geography is never added up: without ``"region"``
you get tables of the whole country, then the country's own rows of regional tables.

A frame's columns are ``year``, the breakdowns in the order asked, and ``value``:

=========================== ======================================================================
year                        int. Stocks hold on its 1 January; all else covers the calendar year.
region, origin, destination A code of the territory. A group's rate is repeated for its regions.
place                       A place's code. It may be one that no longer exists.
area                        ``rural`` or ``urban``
sex                         ``female`` or ``male``
age_start, age_end          For ``"age"``: int and float, both included. An open group ends at inf.
value                       float, never NaN
=========================== ======================================================================

Rows are sorted and unique, and hold no totals. What was not observed has no row: a region may
lack some years, and an absent pair of regions had no flow. Where a region has a count in a year,
it has it for both sexes and all ages, with no gap or overlap, though the age groups may differ
from year to year. Frames are shared: do not change them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import pandas as pd

from regiopop.geography.territory import Territory
from regiopop.study.quantities import GEOGRAPHY, QUANTITIES, key_columns
from regiopop.study.settings import CalibrationSettings


@dataclass(frozen=True, eq=False)
class Table:
    """One tidy table. Tables of different series must not be spliced as they stand."""

    series: str
    source: str
    by: tuple[str, ...]
    frame: pd.DataFrame

    @property
    def years(self) -> list[int]:
        """The years with any row, in order."""
        return sorted(self.frame["year"].unique().tolist())

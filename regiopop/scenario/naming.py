"""The regions, sexes and ages that a line of a scenario names."""

from collections.abc import Iterable

import numpy as np

from regiopop.arrays import Mask
from regiopop.errors import InputError
from regiopop.geography.names import describe_unmatched, match_regions
from regiopop.geography.territory import Territory
from regiopop.model.model import AGES, SEXES


def regions_named(labels: Iterable[str] | None, territory: Territory, key: str) -> Mask:
    """Mark the regions named by code, by name or by their group's name; all for None."""
    regions = territory.regions
    chosen = np.full(len(regions), labels is None)
    for label in labels or ():
        if isinstance(code := match_regions([label], regions).iloc[0], str):
            chosen |= regions.index == code
        elif not label.isdigit() and isinstance(
            group := match_regions([label], regions, level="group").iloc[0], str
        ):
            chosen |= (regions["group"] == group).to_numpy()
        else:
            raise InputError(
                f"{key}: no region or group is called {describe_unmatched([label], regions)}. "
                "Use a region's code or name, or a group's name."
            )
    return chosen


def people_named(sex: str | None, ages: tuple[int, int] | None) -> Mask:
    """Mark (sex, age); None is all."""
    first, last = ages or (0, AGES)
    age = np.arange(AGES)
    return np.outer([sex in (None, each) for each in SEXES], (age >= first) & (age <= last))

"""The places that indicators describe, and the sums of zones that make them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from regiopop.migration.arrays import Floats
from regiopop.model.model import Model


@dataclass(frozen=True, eq=False)
class Places:
    """The country, its groups and its regions, each as a whole and by area.

    A *unit* is one area of one place. Units are numbered place by place.

    Attributes
    ----------
    table
        One row a place: level, code, name.
    areas
        ``all``, and then rural and urban where there are such.
    units_of_zone
        (zone, k): the units that each zone belongs to, or -1.
    """

    table: pd.DataFrame
    areas: tuple[str, ...]
    units_of_zone: NDArray[np.int64]

    @property
    def units(self) -> int:
        """How many units there are."""
        return len(self.table) * len(self.areas)

    def total(self, by_zone: Floats) -> Floats:
        """Sum (zone, ...) to (unit, ...)."""
        sums: Floats = self._membership @ by_zone.reshape(len(by_zone), -1)
        return sums.reshape(self.units, *by_zone.shape[1:])

    @cached_property
    def _membership(self) -> sparse.csr_array:
        zone, k = np.nonzero(self.units_of_zone >= 0)
        entries = np.ones(len(zone), np.float32), (self.units_of_zone[zone, k], zone)
        return sparse.csr_array(entries, shape=(self.units, len(self.units_of_zone)))


def places_of(model: Model) -> Places:
    """List a Model's places."""
    territory, regions = model.territory, model.territory.regions
    groups = regions[regions["group"] != ""].groupby("group")["group_name"].first()
    table = pd.DataFrame(
        [
            ("country", territory.code, territory.name),
            *(("group", code, name) for code, name in groups.items()),
            *(("region", code, name) for code, name in regions["name"].items()),
        ],
        columns=["level", "code", "name"],
    )
    areas = tuple(dict.fromkeys(["all", *model.areas]))
    group = groups.index.get_indexer(regions["group"])
    units = [
        [
            place * len(areas) + areas.index(within) if place >= 0 else -1
            for place in (
                0,
                1 + group[region] if group[region] >= 0 else -1,
                1 + len(groups) + region,
            )
            for within in dict.fromkeys(["all", area])
        ]
        for region in range(len(regions))
        for area in model.areas
    ]
    return Places(table, areas, np.array(units, dtype=np.int64))

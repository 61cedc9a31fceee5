"""The places that indicators describe, and the sums of zones that make them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from regiopop.arrays import Floats, Indices
from regiopop.geography.places import group_name, groupings_of
from regiopop.model.model import Model


@dataclass(frozen=True, eq=False)
class Places:
    """The country, its groups, its regions and a user's groups, each as a whole and by area.

    A *unit* is one area of one place. Units are numbered place by place.

    Attributes
    ----------
    table
        One row a place: level, code, name.
    areas
        ``all``, and then rural and urban where there are such.
    unit_of_zone
        (zone,): the unit that each zone is.
    sums
        (k, 2): pairs of a whole and one of its parts. A whole's pairs stand together, and before
        any in which it is a part.
    """

    table: pd.DataFrame
    areas: tuple[str, ...]
    unit_of_zone: Indices
    sums: Indices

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
        zones = len(self.unit_of_zone)
        holds = np.zeros((self.units, zones), np.float32)
        holds[self.unit_of_zone, np.arange(zones)] = 1
        for whole, part in self.sums:
            holds[whole] += holds[part]
        return sparse.csr_array(holds)


def places_of(model: Model) -> Places:
    """List a Model's places."""
    territory, regions = model.territory, model.territory.regions
    groups = regions[regions["group"] != ""].groupby("group")["group_name"].first()
    own = {
        (level, code): np.flatnonzero(column == code).tolist()
        for level, column in groupings_of(territory).items()
        for code in sorted(set(column) - {""})
    }
    table = pd.DataFrame(
        [
            ("country", territory.code, territory.name),
            *(("group", code, name) for code, name in groups.items()),
            *(("region", code, name) for code, name in regions["name"].items()),
            *((level, code, group_name(level, code)) for level, code in own),
        ],
        columns=["level", "code", "name"],
    )
    areas = tuple(dict.fromkeys(["all", *model.areas]))
    units = np.arange(len(table) * len(areas)).reshape(len(table), -1)
    zoned = units[:, -len(model.areas) :]
    first = 1 + len(groups)  # region
    # A region in no group has index -1, and so adds to the country, which is place 0.
    parents = [*enumerate(1 + groups.index.get_indexer(regions["group"]), first)]
    parents += [(group, 0) for group in range(1, first)]
    last = first + len(regions)
    for whole, members in enumerate(own.values(), last):
        parents += [(first + member, whole) for member in members]
    sums = [pair for part, whole in parents for pair in zip(zoned[whole], zoned[part], strict=True)]
    sums.sort(reverse=True)
    if len(areas) > 1:
        sums += [(whole, part) for whole, *parts in units for part in parts]
    return Places(table, areas, zoned[first:last].ravel(), np.array(sums, dtype=np.int64))

"""The places that indicators describe, and the sums of zones that make them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from regiopop.arrays import Floats, Indices
from regiopop.demography.ages import median_age
from regiopop.geography.places import group_name, groupings_of
from regiopop.model.model import AGES, Model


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
    membership
        (unit, zone): 1 where the zone is a part of the unit.
    """

    table: pd.DataFrame
    areas: tuple[str, ...]
    membership: sparse.csr_array

    @property
    def units(self) -> int:
        """How many units there are."""
        return len(self.table) * len(self.areas)

    def total(self, by_zone: Floats) -> Floats:
        """Sum (zone, ...) to (unit, ...)."""
        sums: Floats = self.membership @ by_zone.reshape(len(by_zone), -1)
        return sums.reshape(self.units, *by_zone.shape[1:])

    def count(self, by_zone: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Give the weighted sums, (zone, count, run), and the median age, (unit, run).

        `by_zone` is (zone, sex and age, run), and `weights` is (zone, count, sex and age).
        """
        by_age = self.total(by_zone[:, :AGES] + by_zone[:, AGES:])
        return weights @ by_zone, median_age(by_age.swapaxes(1, 2))

    def distinct(self) -> tuple["Places", Indices]:
        """Leave out each place that has the zones of an earlier one, as a group of one region has.

        Also give each of our units' position among those that are left.
        """
        zones = self.membership[:: len(self.areas)].toarray()
        _, firsts, kinds = np.unique(zones, axis=0, return_index=True, return_inverse=True)
        kept, positions = np.unique(firsts[kinds.ravel()], return_inverse=True)
        units = np.arange(self.units).reshape(len(self.table), -1)
        left = Places(self.table.iloc[kept], self.areas, self.membership[units[kept].ravel()])
        return left, units[positions].ravel()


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
    each = np.arange(len(regions))
    members = [
        each,
        *(each[regions["group"] == code] for code in groups.index),
        *each[:, None],
        *own.values(),
    ]
    holds = np.array([np.isin(each, held) for held in members])
    covers = np.array([[area in ("all", part) for part in model.areas] for area in areas])
    return Places(table, areas, sparse.csr_array(np.kron(holds, covers), dtype=np.float32))

"""Municipalities' random paths: those of their zones, shared with errors like those of the past."""

from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy import sparse

from regiopop.arrays import Floats, Indices
from regiopop.geography.distance import EARTH_RADIUS_KM, unit_vectors
from regiopop.model.municipalities import Errors
from regiopop.municipalities.sharing import Zoning

#: Only the first of the zones' paths are shared, which bounds the memory.
MOST_PATHS = 2000
#: An error is partly common to so many municipalities.
NEIGHBOURHOOD = 30
Z_80 = NormalDist().inv_cdf(0.9)


def nearest(table: pd.DataFrame, count: int) -> tuple[Floats, Indices]:
    """Give (municipality, up to `count`): the km to the nearest ones, and their positions.

    The first is the municipality itself, or another at the same point.
    """
    from scipy.spatial import KDTree

    points = unit_vectors(table["lat"], table["lon"]).T
    chords, positions = KDTree(points).query(points, np.arange(min(count, len(points))) + 1)
    return EARTH_RADIUS_KM * chords, positions


def spreads(errors: Errors, people: Floats) -> Floats:
    """Give the relative error that four in five municipalities of each size stay within a year."""
    logs = np.interp(np.log(people + 1), np.log(errors.sizes), np.log(errors.spreads))
    return np.asarray(np.exp(logs))


def relative_size(people: Floats, zoning: Zoning) -> Floats:
    """Give log size, less that of the municipality that the zone's average person lives in."""
    size = np.log(people + 1)
    return np.asarray(size - zoning.total(size * zoning.shares(people))[zoning.zone])


class Paths:
    """Each path gives a municipality one lasting error, which widens with the years.

    So each year's distribution is right, and a single path is smoother than a real history. In
    every path the municipalities add up to their zone.
    """

    def __init__(
        self, table: pd.DataFrame, zoning: Zoning, launch: Floats, errors: Errors, zones: Floats,
        seed: int,
    ) -> None:  # fmt: skip
        """`launch` is the municipalities' people, and `zones` is (path, year, zone)."""
        self._zoning, self._zones, self._exponent = zoning, zones[:MOST_PATHS], errors.exponent
        count, paths = len(table), len(self._zones)
        # The older generator's numbers are frozen, so a stored result keeps its chances.
        random = np.random.RandomState(np.random.PCG64([seed, count]))
        around = nearest(table, NEIGHBOURHOOD)[1]
        weights = np.full(around.size, np.sqrt(errors.neighbour_share / around.shape[1]), "float32")
        rows = np.arange(0, around.size + 1, around.shape[1])
        blend = sparse.csr_array((weights, around.ravel(), rows), shape=(count, count))
        normal = random.standard_normal((count, paths)).astype(np.float32)
        # Another path's numbers serve for the common part, since they are independent of these.
        common = blend @ np.roll(normal, 1, axis=1)
        normal = np.clip(common + normal * float(np.sqrt(1 - errors.neighbour_share)), -3.5, 3.5)
        # Tails are heavier than a normal distribution's, and four in five lie within 1.
        widths = spreads(errors, launch) / np.sinh(Z_80 / 2)
        self._errors = np.sinh(normal / 2) * widths.astype(np.float32)[:, None]
        size = relative_size(launch, zoning)
        tilt = errors.size_sd * random.standard_normal(paths)
        self._errors += np.outer(size.astype(np.float32), tilt.astype(np.float32))

    def people(self, step: int, central: Floats) -> Floats:
        """Give (municipality, path), `step` years after launch, around that year's `central`."""
        people = self._errors * np.float32(step**self._exponent)
        people += 1
        np.maximum(people, 1e-6, out=people)
        people *= central.astype(np.float32)[:, None]
        return self._zoning.scaled(people, self._zones[:, step].T)

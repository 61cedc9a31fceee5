"""Distances and centres on a spherical Earth, from latitudes and longitudes in degrees."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from regiopop.arrays import Floats, Mask
from regiopop.errors import InputError, listed

EARTH_RADIUS_KM = 6371.0


def check_coordinates(lat: ArrayLike, lon: ArrayLike, names: Sequence[str] | None = None) -> None:
    """Refuse coordinates that cannot be degrees of latitude and longitude, naming the points."""
    lat, lon = np.asarray(lat, dtype=float), np.asarray(lon, dtype=float)

    def points(wrong: Mask) -> str:
        labels = [f"place {row}" for row in range(lat.size)] if names is None else names
        rows = np.flatnonzero(wrong).tolist()
        return listed((f"{labels[k]} ({lat[k]:g}, {lon[k]:g})" for k in rows), most=4)

    if (missing := ~np.isfinite(lat + lon)).any():
        raise InputError(f"No coordinates for {points(missing)}. Give each place a lat and a lon.")
    if (projected := np.maximum(np.abs(lat), np.abs(lon)) > 360).any():
        raise InputError(
            f"The coordinates of {points(projected)} are not degrees: they look projected (metres, "
            "as in EPSG:25830). Convert them to latitude and longitude (EPSG:4326)."
        )
    if (beyond := np.abs(lat) > 90).any():
        raise InputError(
            f"The latitude of {points(beyond)} lies beyond 90 degrees. Are lat and lon swapped?"
        )


def haversine_km(lat_a: ArrayLike, lon_a: ArrayLike, lat_b: ArrayLike, lon_b: ArrayLike) -> Floats:
    """Return great-circle distances in km; the arguments broadcast.

    ``d = 2 r asin(sqrt(sin²(Δlat / 2) + cos(lat_a) cos(lat_b) sin²(Δlon / 2)))``, r = 6,371 km.

    >>> round(float(haversine_km(0, 0, 0, 90)))
    10008
    """
    phi_a, phi_b = np.radians(lat_a), np.radians(lat_b)
    east = np.sin((np.radians(lon_b) - np.radians(lon_a)) / 2) ** 2
    haversine = np.sin((phi_b - phi_a) / 2) ** 2 + np.cos(phi_a) * np.cos(phi_b) * east
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


def distance_matrix_km(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Return the distances between all pairs of points, with axes (origin, destination)."""
    lat, lon = np.asarray(lat, dtype=float), np.asarray(lon, dtype=float)
    return haversine_km(lat[:, None], lon[:, None], lat, lon)


def unit_vectors(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Return points as vectors of the unit sphere, with axes (xyz, point)."""
    phi, lam = np.radians(np.asarray(lat, dtype=float)), np.radians(np.asarray(lon, dtype=float))
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])


def weighted_centres(
    lat: ArrayLike, lon: ArrayLike, population: ArrayLike, region: ArrayLike, regions: int
) -> tuple[Floats, Floats]:
    """Return the latitude and longitude of each region's centre of population.

    `region` gives each point's position among the `regions`. The mean is taken in space, so it
    holds across the date line. A region with nobody in it gets NaN.
    """
    weights = unit_vectors(lat, lon) * np.asarray(population, dtype=float)
    x, y, z = (np.bincount(np.asarray(region), axis, regions) for axis in weights)
    empty = np.where((x == 0) & (y == 0) & (z == 0), np.nan, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))) + empty, np.degrees(np.arctan2(y, x)) + empty

"""Noise by region that lasts from year to year and is shared between neighbours."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from regiopop.arrays import Floats
from regiopop.errors import InputError
from regiopop.timeseries.process import MOST_PERSISTENCE, variance_of_mean


@dataclass(frozen=True)
class RegionalNoise:
    """A panel's spread, its correlation with the year before, and that between neighbours."""

    sd: float
    persistence: float
    neighbour_correlation: float


def neighbour_mixing(adjacency: ArrayLike, correlation: float) -> Floats:
    """Build the matrix `M` that gives independent shocks `e` a spatial pattern, ``e @ M``.

    The pattern is a spatial autoregression ``(I - rho W)^-1``, with `W` the adjacency over the
    square roots of the two regions' numbers of neighbours. `rho` is set so that neighbours have
    this `correlation` on average. Every region has variance 1; an island is independent.
    """
    if not 0 <= correlation < 1:
        raise InputError(f"The neighbour correlation must be from 0 to under 1; got {correlation}.")
    linked = _links(adjacency)
    if correlation == 0 or not linked.any():
        return np.eye(len(linked))
    root_degree = np.sqrt(np.maximum(linked.sum(axis=1), 1))
    roots, vectors = np.linalg.eigh(linked / np.outer(root_degree, root_degree))
    one, other = np.nonzero(linked)
    squares, products, low, high = vectors**2, vectors[one] * vectors[other], 0.0, 1.0
    for _ in range(20):
        rho = (low + high) / 2
        # Only the neighbours' covariances are needed, and not the whole matrix.
        variances = (1 - rho * roots) ** -2
        sd = np.sqrt(squares @ variances)
        is_weak = (products @ variances / (sd[one] * sd[other])).mean() < correlation
        low, high = (rho, high) if is_weak else (low, rho)
    # The symmetric root, which is the same whichever signs LAPACK gives the vectors.
    mixing = (vectors / (1 - rho * roots)) @ vectors.T
    return np.asarray(mixing / np.linalg.norm(mixing, axis=0))


def regional_noise(
    mixing: Floats, persistence: float, paths: int, rng: np.random.Generator
) -> Iterator[NDArray[np.float32]]:
    """Yield, year after year, ``z = persistence z + sqrt(1 - persistence^2) e @ mixing``.

    The shape is (paths, regions). It starts from zero, and its variance grows toward 1.
    """
    scaled = (np.sqrt(1 - persistence**2) * mixing).astype(np.float32)
    noise = np.zeros((paths, len(mixing)), np.float32)
    while True:
        noise = persistence * noise + rng.standard_normal(noise.shape, np.float32) @ scaled
        yield noise


def fit_regional_noise(panel: ArrayLike, adjacency: ArrayLike) -> RegionalNoise:
    """Estimate the noise of a (year, region) panel around each region's own mean.

    NaN is a missing value. Take the national trajectory out first if it is modelled apart.
    Measuring from a short panel's own means hides persistence and spread (Nickell 1981); both are
    corrected.
    """
    values = np.ma.masked_invalid(np.asarray(panel, dtype=np.float64))
    years = int(np.count_nonzero(values.count(axis=1)))
    if years < 3:
        raise InputError(f"Regional noise needs at least 3 years; got {years}.")
    seen = (~np.ma.getmaskarray(values)).astype(np.float64)
    errors = (values - values.mean(axis=0)).filled(0.0)
    variance = np.sum(errors**2) / seen.sum()
    if variance == 0:
        return RegionalNoise(0.0, 0.0, 0.0)
    lagged = np.sum(errors[1:] * errors[:-1]) / max(np.sum(seen[1:] * seen[:-1]), 1) / variance
    trials = np.linspace(0, MOST_PERSISTENCE, 96)
    apparent = [_apparent_persistence(trial, years) for trial in trials]
    persistence = float(np.interp(lagged, apparent, trials))
    sd = float(np.sqrt(variance / (1 - variance_of_mean(persistence, years))))
    products, squares = errors.T @ errors, (errors**2).T @ seen
    scale = np.sqrt(squares * squares.T)
    linked = _links(adjacency) & (scale > 0)
    # Pooled over pairs: the mean of short series' own correlations runs low.
    shared = products[linked].sum() / scale[linked].sum() if linked.any() else 0.0
    return RegionalNoise(sd, persistence, float(np.clip(shared, 0, 0.95)))


def _apparent_persistence(persistence: float, years: int) -> float:
    """Give the lag-one correlation that an AR(1) series shows around its own mean."""
    time = np.arange(years)
    centring = np.eye(years) - 1 / years
    covariance = centring @ persistence ** np.abs(time[:, None] - time) @ centring
    return float(np.diag(covariance, 1).mean() / np.diag(covariance).mean())


def _links(adjacency: ArrayLike) -> np.ndarray[tuple[int, ...], np.dtype[np.bool_]]:
    linked = np.asarray(adjacency) != 0
    return np.asarray((linked | linked.T) & ~np.eye(len(linked), dtype=bool))

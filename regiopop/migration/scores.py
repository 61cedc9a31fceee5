"""How well modelled flows match observed ones. Both have axes (origin, destination)."""

import numpy as np

from regiopop.arrays import Floats


def cpc(modelled: Floats, observed: Floats) -> float:
    """Return the common part of commuters, ``2 sum(min(a, b)) / (sum(a) + sum(b))``.

    With equal totals it is the share of movers put on the right pair. Some call it the Sørensen
    index; others give that name to the mean of the ratio over pairs, which is another score.

    >>> cpc(np.array([[0, 90], [10, 0]]), np.array([[0, 70], [30, 0]]))
    0.8
    """
    return float(2 * np.minimum(modelled, observed).sum() / (modelled.sum() + observed.sum()))


def net_migration(flows: Floats) -> Floats:
    """Return each place's arrivals less its departures."""
    net: Floats = flows.sum(axis=0) - flows.sum(axis=1)
    return net


def net_error(modelled: Floats, observed: Floats, population: Floats) -> float:
    """Return the mean absolute error of the places' net migration, per 1,000 people."""
    return float(1000 * np.mean(np.abs(net_migration(modelled - observed)) / population))


def net_sign(modelled: Floats, observed: Floats) -> float:
    """Return the percentage of places rightly said to gain, or to lose."""
    signs = [np.sign(net_migration(flows).round(6)) for flows in (modelled, observed)]
    return float(100 * np.mean(signs[0] == signs[1]))


def distance_bands(distance_km: Floats, observed: Floats) -> Floats:
    """Return round limits, in km, that cut the observed moves into about four equal parts."""
    distance, movers = distance_km[observed > 0], observed[observed > 0]
    quartiles = np.quantile(distance, [0.25, 0.5, 0.75], weights=movers, method="inverted_cdf")
    limits = np.unique([float(f"{limit:.1g}") for limit in quartiles])
    # Keep a limit only if some move lies between it and the one before, and some move beyond it.
    moves = np.bincount(np.digitize(distance, limits), minlength=len(limits) + 1)
    kept: Floats = limits[(moves[:-1] > 0) & (limits <= distance.max())]
    return kept


def distance_errors(
    modelled: Floats, observed: Floats, distance_km: Floats, limits: Floats
) -> Floats:
    """Return by how many percent the modelled moves of each band exceed the observed ones."""
    band = np.digitize(distance_km, limits).ravel()
    ours, seen = (np.bincount(band, flows.ravel()) for flows in (modelled, observed))
    errors: Floats = 100 * (ours - seen) / np.where(seen > 0, seen, np.nan)
    return errors

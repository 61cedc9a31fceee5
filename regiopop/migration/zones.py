"""The radiation law run between places, such as municipalities, and summed to zones."""

import numpy as np
from numpy.typing import NDArray

from regiopop.arrays import Floats, Mask
from regiopop.errors import InputError
from regiopop.geography.distance import check_coordinates
from regiopop.migration.nodes import check_masses
from regiopop.migration.radiation import radiation_weights
from regiopop.migration.scaling import row_shares

#: Rising: rural over urban population, as a multiple of what it is at launch.
RATIOS = (1 / 8, 1 / 2, 1.0, 2.0, 8.0)


def crossing_shares(
    population: Floats,
    lat: Floats,
    lon: Floats,
    region: NDArray[np.integer],
    is_urban: Mask,
    regions: int,
    ratios: tuple[float, ...] = RATIOS,
) -> Floats:
    """Give the share of each zone's moves that end in the other area of its region.

    The radiation law runs between places, a few origins at a time. The result has axes (ratio,
    region, area), rural first.

    Every resident is equally likely to move. `region` gives each place's position among the
    `regions`. For each ratio, all rural places are scaled by it. Empty places are left out, and
    an empty zone's shares are 0.
    """
    from regiopop.migration.rings import MOST_PLACES, rank_blocks

    kept = population != 0
    population, lat, lon, is_urban = population[kept], lat[kept], lon[kept], is_urban[kept]
    if not 2 <= len(population) <= MOST_PLACES:
        raise InputError(
            f"Radiation between places takes 2 to {MOST_PLACES:,} inhabited places, "
            f"not {len(population):,}."
        )
    check_masses(population, what="population")
    check_coordinates(lat, lon)

    # In order of zone, a zone's places are one run of columns.
    zone = 2 * region[kept].astype(int) + is_urban
    order = np.argsort(zone, kind="stable")
    zone = zone[order]
    present, starts = np.unique(zone, return_index=True)
    scale = np.where(is_urban[order], 1, np.array(ratios)[:, None])
    mass = (population[order] / population.max() * scale).astype(np.float32)

    moves = np.zeros((len(ratios), 2 * regions, 2 * regions))
    for rows, ranks in rank_blocks(lat[order], lon[order]):
        weights = radiation_weights(mass, ranks)
        own = np.arange(len(ranks))
        weights[:, own, rows.start + own] = 0
        sent = row_shares(np.add.reduceat(weights, starts, axis=-1)) * mass[:, rows, None]
        for row, origin in enumerate(zone[rows]):
            moves[:, origin, present] += sent[:, row]
    zones = np.arange(2 * regions)
    return row_shares(moves)[:, zones, zones ^ 1].reshape(len(ratios), regions, 2)


def interpolate(ratios: Floats, shares: Floats, ratio: Floats) -> Floats:
    """Read (ratio, region, area) shares at each region's own `ratio`, of axes (..., region).

    Linear in the ratio's logarithm, and level beyond the grid. Returns (..., region, area).
    """
    logs = np.log(np.clip(ratio, ratios[0], ratios[-1]))
    position = np.interp(logs, np.log(ratios), np.arange(len(ratios)))
    below = np.minimum(position.astype(int), len(ratios) - 2)
    past = (position - below).astype(ratio.dtype)
    # By area and flat, since NumPy is slow on a last axis of two.
    rows = below * shares.shape[1] + np.arange(shares.shape[1])
    by_area = shares.reshape(-1, 2).T.astype(ratio.dtype)
    low, high = by_area.take(rows, axis=1), by_area.take(rows + shares.shape[1], axis=1)
    return np.stack(low + past * (high - low), axis=-1)

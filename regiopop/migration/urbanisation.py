"""Models of migration between the rural and the urban area of a region.

They are the United Nations' method, the radiation law between municipalities, and the economic
models of Todaro and Cross.

The UN method is as Losada (2025) gives it. With ``u`` the urban share, the urban-rural growth
difference ``d`` is the yearly change in ``logit(u)``. It converges on a norm that falls as ``u``
rises. All its arguments broadcast.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from regiopop.arrays import Floats, Indices, Mask
from regiopop.errors import InputError
from regiopop.geography.distance import check_coordinates, unit_vectors
from regiopop.migration.nodes import check_masses
from regiopop.migration.radiation import radiation_weights

#: The paper's coefficients, for countries of over 2 million people.
INTERCEPT = 0.032561
SLOPE = -0.0153693
CONVERGENCE_YEARS = 25

#: Rising: rural over urban population, as a multiple of what it is at launch.
RATIOS = (1 / 8, 1 / 2, 1.0, 2.0, 8.0)
_ORIGINS_AT_ONCE = 32


def growth_difference(earlier: Floats, later: Floats, years: float = 1) -> Floats:
    """Return ``d``, a year, between two urban shares; 0 where either is 0 or 1."""
    urban, rural = later * (1 - earlier), earlier * (1 - later)
    is_mixed = (urban > 0) & (rural > 0)
    difference: Floats = np.log(np.where(is_mixed, urban, 1) / np.where(is_mixed, rural, 1)) / years
    return difference


def un_shares(
    share: Floats,
    difference: Floats,
    years: int,
    intercept: float = INTERCEPT,
    slope: float = SLOPE,
    convergence_years: int = CONVERGENCE_YEARS,
) -> Floats:
    """Return the urban share at launch and after each of `years` years, along a new first axis.

    In year ``t`` the norm is ``h = intercept + slope u``. Then ``d += (h - d) / (25 - t)``, or
    ``d = h`` from year 25 on, and ``logit(u) += d``. A share of 0 or 1 stays there.

    >>> share = np.array(0.841)
    >>> un_shares(share, growth_difference(np.array(0.83965), share), 10)[[1, 10]].round(6)
    array([0.842392, 0.856583])
    """
    shares = [share]
    for elapsed in range(years):
        norm = intercept + slope * share
        difference = difference + (norm - difference) / max(convergence_years - elapsed, 1)
        urban = share * np.exp(difference)
        share = urban / (urban + (1 - share))
        shares.append(share)
    return np.stack(shares)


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
    from regiopop.migration.opportunities import MOST_NODES, rank_blocks

    kept = population != 0
    population, lat, lon, is_urban = population[kept], lat[kept], lon[kept], is_urban[kept]
    if not 2 <= len(population) <= MOST_NODES:
        raise InputError(
            f"Radiation between places takes 2 to {MOST_NODES:,} inhabited places, "
            f"not {len(population):,}."
        )
    check_masses(population, what="population")
    check_coordinates(lat, lon)

    zone = 2 * region[kept].astype(int) + is_urban
    mass = population / population.max() * np.where(is_urban, 1, np.array(ratios)[:, None])
    # The law's weights from one origin add up to 1 / m - 1 / M, where M is the mass of all.
    per_weight = mass / (1 / mass - 1 / mass.sum(axis=1, keepdims=True))
    points, shares = unit_vectors(lat, lon), np.zeros((len(ratios), 2 * regions))
    for own in np.intersect1d(zone, zone ^ 1):
        members, is_other = np.flatnonzero(zone == own), zone == own ^ 1
        for origins in np.array_split(members, -(-len(members) // _ORIGINS_AT_ONCE)):
            near = _within_reach(points, origins, is_other)
            single = mass[:, near].astype(np.float32)
            for rows, ranks in rank_blocks(lat[near], lon[near], len(origins)):
                crossing = radiation_weights(single, ranks) @ is_other[near].astype(np.float32)
                shares[:, own] += np.vecdot(crossing, per_weight[:, origins[rows]])
        shares[:, own] /= mass[:, members].sum(axis=1)
    return shares.reshape(len(ratios), regions, 2)


def _within_reach(points: Floats, origins: Indices, is_destination: Mask) -> Indices:
    """List the origins, and then the places as near to one as its farthest destination."""
    cosines = points[:, origins].T @ points
    is_near = (cosines >= cosines[:, is_destination].min(axis=1, keepdims=True) - 1e-12).any(axis=0)
    is_near[origins] = False
    return np.append(origins, np.flatnonzero(is_near))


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


def todaro(
    rural_wage: ArrayLike,
    urban_wage: ArrayLike,
    job_chance: ArrayLike,
    *,
    response: float = 0.02,
    horizon: int = 10,
    discount: float = 0.05,
    moving_cost: ArrayLike = 0.0,
) -> Floats:
    """Give Todaro's (1969) net rate, ``response (V_u - V_r) / V_r``.

    ``V_r`` is the rural wage over `horizon` years, discounted by ``exp(-discount t)``. ``V_u`` is
    the same of the urban wage times the chance of having found a job by then,
    ``1 - (1 - job_chance)^(t + 1)``, less the `moving_cost`.

    Todaro leaves the response open, and counts movers against the urban labour force. We count
    them against the rural population, since a nearly all-urban province would else empty its
    villages in a year. The default response is an assumption, not an estimate.

    Parameters
    ----------
    rural_wage, urban_wage
        Yearly wages, in one unit. All arrays broadcast.
    job_chance
        The chance of finding an urban job each year, from 0 to 1.
    response
        The net rate when moving would double a person's expected income.
    horizon, discount
        The years that a person looks ahead, and the yearly rate of discount.
    moving_cost
        Paid once, in the wages' unit.

    Returns
    -------
    numpy.ndarray
        Net movers to town in a year, per rural resident.

    References
    ----------
    Todaro (1969), as given by Barral Díaz (2022), *Modelado de fenómenos migratorios*.

    Examples
    --------
    >>> float(todaro(100, 150, 1.0).round(6))
    0.01
    """
    rural, urban, chance = _checked(rural_wage, urban_wage, job_chance)
    if horizon < 1 or response < 0:
        raise InputError(
            f"Todaro's model needs a horizon of at least 1 year and a response of 0 or more; got "
            f"{horizon} and {response}."
        )
    years = np.arange(horizon)
    worth = np.exp(-discount * years)
    employed = 1 - (1 - chance[..., None]) ** (years + 1)
    staying = rural * worth.sum()
    moving = urban * (employed @ worth) - np.asarray(moving_cost)
    return np.asarray(response * (moving - staying) / staying)


def cross(
    rural_wage: ArrayLike,
    urban_wage: ArrayLike,
    job_chance: ArrayLike,
    urban_share: ArrayLike,
    *,
    informal_wage: ArrayLike = 0.0,
    learning: float = 0.1,
) -> Floats:
    """Give the net rate of Cross's learning model, ``P (q a(W_u) + (1 - q) a(W_0) - a(W_r))``.

    ``P``, the chance that a worker chooses the town, is all that has been learnt so far. Among
    like workers it equals the `urban_share` (0 to 1), and a year later it is ``P + (1 - P) rate``.
    In town a worker earns the urban wage with `job_chance` ``q``, else the `informal_wage`.

    A wage reinforces the choice that earned it by ``a(W) = learning W / (W + W_r)``. Cross asks
    only that this rise, bend down and stay within 0 and 1: the form and its default are ours.

    Parameters
    ----------
    rural_wage, urban_wage
        Yearly wages, in one unit. All arrays broadcast.
    job_chance, urban_share
        From 0 to 1.
    informal_wage
        What a worker earns in town without a job.
    learning
        How strongly a wage reinforces a choice, from 0 to 1.

    Returns
    -------
    numpy.ndarray
        Net movers to town in a year, per rural resident.

    References
    ----------
    Cross's model, as given by Barral Díaz (2022), *Modelado de fenómenos migratorios*.

    Examples
    --------
    >>> float(cross(100, 300, 1.0, 0.5).round(6))
    0.0125
    """
    rural, urban, chance = _checked(rural_wage, urban_wage, job_chance)
    share, informal = np.asarray(urban_share), np.asarray(informal_wage)
    if not (0 <= learning <= 1 and np.all((share >= 0) & (share <= 1) & (informal >= 0))):
        raise InputError(
            "Cross's model needs learning and the urban share between 0 and 1 (not in percent), "
            "and an informal wage of 0 or more."
        )
    in_town = chance * urban / (urban + rural) + (1 - chance) * informal / (informal + rural)
    return np.asarray(share * learning * (in_town - 0.5))


def _checked(
    rural_wage: ArrayLike, urban_wage: ArrayLike, job_chance: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    rural, urban, chance = (
        np.asarray(value, dtype=np.float64) for value in (rural_wage, urban_wage, job_chance)
    )
    if not np.all(np.isfinite(rural + urban) & (rural > 0) & (urban > 0)):
        raise InputError("The rural and urban wages must be numbers above zero.")
    if not np.all((chance >= 0) & (chance <= 1)):
        raise InputError("The job chance must lie between 0 and 1: write 0.8, not 80.")
    return rural, urban, chance

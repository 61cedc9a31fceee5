"""Rural-to-urban migration from wages and job chances (Barral 2022, section 2.3).

Both models give net movers a year per rural resident; a negative rate is a net return. Wages are
yearly and real, in any one unit. All arguments broadcast, so they may vary by region and year.
"""

import numpy as np
from numpy.typing import ArrayLike

from regiopop.arrays import Floats
from regiopop.errors import InputError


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

"""Where the movers of each sex and age go.

With ``p`` a law's probabilities and ``w_jc`` the attractiveness of destination ``j`` to cohort
``c``, a mover from ``i`` goes to ``j`` with chance ``p_ij w_jc / sum_k p_ik w_kc``.
"""

from regiopop.arrays import Floats


def arrivals(departures: Floats, probabilities: Floats, attractiveness: Floats) -> Floats:
    """Count the movers that reach each region.

    Parameters
    ----------
    departures
        (..., origin, cohort)
    probabilities
        (..., origin, destination); rows need not sum to 1.
    attractiveness
        (destination, cohort)

    Returns
    -------
    (..., destination, cohort)
    """
    scaled = departures / (probabilities @ attractiveness)
    return probabilities.swapaxes(-1, -2) @ scaled * attractiveness


def flows(departures: Floats, probabilities: Floats, attractiveness: Floats) -> Floats:
    """Count movers of all ages by (..., origin, destination). Arguments as for `arrivals`."""
    scaled = departures / (probabilities @ attractiveness)
    return probabilities * (scaled @ attractiveness.T)

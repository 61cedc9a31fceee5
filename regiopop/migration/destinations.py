"""Where the movers of each sex and age go.

With ``p`` a law's probabilities and ``tilt`` each destination's draw on each cohort ``c``, a mover
from ``i`` goes to ``j`` with chance ``p_ij tilt_jc / sum_k p_ik tilt_kc``.
"""

from regiopop.arrays import Floats


def arrivals(departures: Floats, probabilities: Floats, tilt: Floats) -> Floats:
    """Count the movers that reach each region.

    Parameters
    ----------
    departures
        (..., origin, cohort)
    probabilities
        (..., origin, destination); rows need not sum to 1.
    tilt
        (destination, cohort)

    Returns
    -------
    (..., destination, cohort)
    """
    reached: Floats = probabilities.swapaxes(-1, -2) @ (departures / (probabilities @ tilt))
    reached *= tilt
    return reached


def flows(departures: Floats, probabilities: Floats, tilt: Floats) -> Floats:
    """Count movers of all ages by (..., origin, destination). Arguments as for `arrivals`."""
    moved: Floats = probabilities * ((departures / (probabilities @ tilt)) @ tilt.T)
    return moved

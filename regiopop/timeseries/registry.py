"""The time-series models by name."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from regiopop.errors import unknown
from regiopop.timeseries import arima, bounded, process
from regiopop.timeseries.process import Process, observed_span

PROCESSES: dict[str, Callable[..., Process]] = {
    "random-walk": process.fit_random_walk,
    "holt": arima.fit_holt,
    "arima": arima.fit_arima,
    "bounded-steps": bounded.fit_bounded_steps,
    "mean-reverting": process.fit_mean_reverting,
    "logistic": bounded.fit_logistic,
    "constant": process.fit_constant,
}


def fit_process(name: str, series: ArrayLike, **options: object) -> Process:
    """Fit a time-series model to a yearly series.

    With ``e`` a random error and ``h`` the years ahead, the models are::

        random-walk      x[t] = x[t-1] + drift + e[t]
        holt             x[t] = level + trend + e[t], and each error corrects level and trend
        arima            ARIMA(p, d, q) up to (2, 1, 2), chosen by the KPSS test and AICc
        bounded-steps    each period, a uniform step from -alpha w to (1 - alpha) w
        mean-reverting   x[t] = level + persistence (x[t-1] - level) + e[t]
        logistic         x = floor + (ceiling - floor) / (1 + exp(a + b h))
        constant         x[t] = x[t-1]

    Parameters
    ----------
    name
        One of the models above. A series of under 8 years for ``holt`` or ``arima``, or under 4
        for ``logistic``, gets the random walk, and the result's ``name`` says so.
    series
        One value a year, oldest first, with NaN for a year left out.
    **options
        Values to fix. ``random-walk`` takes ``drift``; ``mean-reverting`` takes ``level`` and
        ``persistence``. ``bounded-steps`` takes ``widths`` (the least and most ``w``), ``alpha``,
        ``level`` and ``period``, or a ``preset``: ``tfr``, ``e0`` or ``net-migration``.
        ``logistic`` takes a ``ceiling`` (100 by default) or a ``target`` of (years ahead, value),
        and ``fade``, the years in which the trajectory converges from the last value to the curve.

    Returns
    -------
    Process
        It has a ``name`` and the ``last`` observed value. ``expected(steps)`` gives the central
        trajectory, and ``sample(steps, paths, rng)`` random ones, with axes (path, step).

    References
    ----------
    Hyndman and Khandakar (2008) for the order of the ARIMA model; Casas, Gutiérrez and Núñez for
    the bounded steps; Díaz Gómez (2022), section 3.4, for the logistic curve.

    Examples
    --------
    >>> fit_process("random-walk", [1, 2, 3]).expected(2)
    array([4., 5.])
    """
    if name not in PROCESSES:
        raise unknown("process", name, PROCESSES)
    return PROCESSES[name](observed_span(series), **options)

"""Stochastic growth of a total, by the Euler-Maruyama scheme (Miranda 2025)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from regiopop.arrays import Floats, Indices
from regiopop.errors import InputError
from regiopop.methods.growth import counts_by_year

MOST_CELLS = 50_000_000


@dataclass(frozen=True, eq=False)
class StochasticGrowth:
    """Random futures of a total.

    Attributes
    ----------
    years
        From the last observed one.
    paths
        The population, (path, year).
    expected
        Its mean by year, worked out exactly and not from the paths.
    parameters
        ``origin``, ``rate``, ``slope`` and ``volatility``, as given or estimated.
    notes
        What the user should know of the fit.
    """

    years: Indices
    paths: Floats
    expected: Floats
    parameters: Mapping[str, float]
    notes: tuple[str, ...] = ()

    def chance(self, above: ArrayLike) -> Floats:
        """Give the share of paths above each threshold, with axes (..., year)."""
        thresholds = np.asarray(above, dtype=np.float64)
        shares = [np.mean(self.paths > threshold, axis=0) for threshold in thresholds.ravel()]
        return np.reshape(shares, (*thresholds.shape, len(self.years)))


def miranda(  # noqa: PLR0913
    years: ArrayLike,
    population: ArrayLike,
    to: int,
    *,
    rate: float | None = None,
    slope: float | None = None,
    volatility: float | None = None,
    origin: int | None = None,
    absolute: bool = False,
    paths: int = 10_000,
    seed: int = 0,
) -> StochasticGrowth:
    """Grow the last count by ``P[y] = P[y-1] (1 + rate + slope (y - origin) + volatility W)``.

    ``W`` is standard normal and new each year. The paths hold that noise alone, and not the error
    of the parameters. Those not given are estimated as in the paper: the line runs through the
    first and last yearly growth rates, and the volatility is the standard deviation of them all.
    If only the slope is given, the line runs through the mean rate.

    Parameters
    ----------
    years, population
        The observed series. One count is enough if all three parameters are given.
    to
        The last year to reach.
    origin
        The year whose growth is `rate`; by default the last observed.
    absolute
        Take the absolute value of the line, as the paper does, so that no decline is expected.

    Examples
    --------
    >>> miranda([2020], [100], 2022, rate=0.1, slope=0, volatility=0).expected.round()
    array([100., 110., 121.])
    """
    fewest = 3 if slope is None or volatility is None else 1 + (rate is None)
    time, counts = counts_by_year(years, population, fewest, "miranda")
    launch = int(time[-1])
    if np.any(counts <= 0):
        raise InputError(f"miranda needs counts above zero, and {time[counts <= 0][0]:g} has none.")
    if to <= launch:
        raise InputError(f"The counts run to {launch}; project to a later year than that.")
    if not 1 <= paths * (to - launch) <= MOST_CELLS or seed < 0 or (volatility or 0) < 0:
        raise InputError(
            f"miranda needs 1 to {MOST_CELLS // (to - launch):,} paths, and a seed and a "
            "volatility of 0 or more."
        )
    origin = launch if origin is None else origin
    gaps = np.diff(time)
    growth = (counts[1:] / counts[:-1]) ** (1 / gaps) - 1
    dates = time[1:] - (gaps - 1) / 2 - origin
    is_drifting = slope is None
    if slope is None:
        slope = float((growth[-1] - growth[0]) / (dates[-1] - dates[0]))
    if rate is None:
        levels = growth - slope * dates
        rate = float(levels[-1] if is_drifting else np.average(levels, weights=gaps))
    if volatility is None:
        # The mean rate of several years varies less than one year's, by their number.
        volatility = float(
            np.sqrt(np.mean(gaps * (growth - np.average(growth, weights=gaps)) ** 2))
        )

    ahead = np.arange(launch, to + 1)
    mean_growth = rate + slope * (ahead[1:] - origin)
    mean_growth = np.abs(mean_growth) if absolute else mean_growth
    noise = np.random.default_rng(seed).standard_normal((len(mean_growth), paths)).T
    notes: tuple[str, ...] = ()
    if is_drifting and not growth.min() - 1e-9 <= mean_growth[-1] <= growth.max() + 1e-9:
        notes = ("Growth drifts beyond every rate observed. Set slope=0 to hold the mean rate.",)
    return StochasticGrowth(
        years=ahead,
        paths=_grown(counts[-1], mean_growth + volatility * noise),
        expected=_grown(counts[-1], mean_growth),
        parameters={"origin": origin, "rate": rate, "slope": slope, "volatility": volatility},
        notes=notes,
    )


def _grown(start: float, rates: Floats) -> Floats:
    factors = np.insert(np.maximum(1 + rates, 0), 0, start, axis=-1)
    return np.cumprod(factors, axis=-1, dtype=np.float64)

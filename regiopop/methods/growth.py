"""The growth of a total: along a curve (Díaz 2022), or at random (Miranda 2025)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from regiopop.arrays import Floats, Indices
from regiopop.errors import InputError, unknown

# An asymptote further than this factor from the last count is an accident of the fit.
FURTHEST_ASYMPTOTE = 3.0
MOST_CELLS = 50_000_000


@dataclass(frozen=True, eq=False)
class GrowthCurve:
    """A fitted curve: call it with years to get the population.

    Attributes
    ----------
    parameters
        By name. ``t`` in the formulas is the year less the parameter ``origin``.
    asymptote
        The level that the curve tends to; None if it has none, or none that makes sense.
    notes
        What the user should know of the fit.
    """

    _formula: Callable[[Floats], Floats] = field(repr=False)
    parameters: Mapping[str, float]
    asymptote: float | None = None
    notes: tuple[str, ...] = ()

    def __call__(self, years: ArrayLike) -> Floats:
        """Give the curve in these years; NaN once it has run off to infinity."""
        with np.errstate(all="ignore"):
            values = self._formula(np.asarray(years, dtype=np.float64) - self.parameters["origin"])
        return np.where(np.isfinite(values), values, np.nan)


def growth_curve(
    method: str,
    years: ArrayLike,
    population: ArrayLike,
    *,
    floor: float | None = None,
    ceiling: float | None = None,
) -> GrowthCurve:
    """Fit a growth curve to a total.

    With ``t`` the years since the first fitted count, the curves are::

        linear, straight-line      P = a + b t
        exponential, mean-growth   P = a exp(b t)
        gompertz                   ln P = k + a b^t
        logistic                   1 / P = k + a b^t
        bounded-logistic           P = floor + (ceiling - floor) / (1 + exp(a + b t))

    Parameters
    ----------
    method
        ``linear``, ``exponential`` and ``bounded-logistic`` are fitted by least squares, of the
        count, its logarithm and its logit. ``straight-line`` and ``mean-growth`` run through the
        first and last counts. ``gompertz`` and ``logistic`` match the sum of each third of them.
    years, population
        The observed series, in any order. NaN is a missing count.
    floor, ceiling
        Of the bounded logistic. By default zero, and the ceiling that fits best.

    Returns
    -------
    GrowthCurve
        Call it with years. It also has ``parameters``, ``asymptote`` and ``notes``.

    References
    ----------
    Díaz Gómez (2022), *Revisión de técnicas de análisis demográfico y aplicación a datos reales*,
    sections 2.1 and 2.2.

    Examples
    --------
    >>> growth_curve("mean-growth", [2000, 2010], [100, 200])([2020, 2030]).round()
    array([400., 800.])
    """
    if method not in CURVES:
        raise unknown("growth curve", method, CURVES)
    fit, fewest = CURVES[method]
    time, counts = _counts_by_year(years, population, fewest, method)
    if method not in {"linear", "straight-line"} and np.any(counts <= 0):
        raise InputError(
            f"{method} needs counts above zero, and {time[counts <= 0][0]:g} has none. "
            "Choose linear, or leave that year out."
        )
    if method == "bounded-logistic":
        return _bounded_logistic(time, counts, floor or 0.0, ceiling)
    if floor is not None or ceiling is not None:
        raise InputError(f"{method} takes no floor or ceiling; bounded-logistic does.")
    return fit(time, counts)


def straight_line(earlier: ArrayLike, later: ArrayLike, gap: float, ahead: ArrayLike) -> Floats:
    """Carry on the change between two counts `gap` years apart for `ahead` more years.

    >>> straight_line([100], [120], gap=10, ahead=5)
    array([130.])
    """
    last = np.asarray(later, dtype=np.float64)
    return np.asarray(last + (last - np.asarray(earlier)) * np.asarray(ahead) / gap)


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
    rate, slope, volatility
        The yearly growth rate (0.01 for 1%), its change each year, and its standard deviation.
    origin
        The year whose growth is `rate`; by default the last observed.
    absolute
        Take the absolute value of the line, as the paper does, so that no decline is expected.
    paths, seed
        How many random paths to make, and the seed of their random numbers.

    Returns
    -------
    StochasticGrowth
        It has ``years``, ``paths``, ``expected``, ``parameters``, ``notes`` and ``chance(above)``.

    References
    ----------
    Miranda González (2025), Modelo demográfico estocástico aplicado a la proyección de la población
    de Navarra entre 2025 y 2050, *Geographicalia*.

    Examples
    --------
    >>> miranda([2020], [100], 2022, rate=0.1, slope=0, volatility=0).expected.round()
    array([100., 110., 121.])
    """
    fewest = 3 if slope is None or volatility is None else 1 + (rate is None)
    time, counts = _counts_by_year(years, population, fewest, "miranda")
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


def _counts_by_year(
    years: ArrayLike, population: ArrayLike, fewest: int, method: str
) -> tuple[Floats, Floats]:
    """Sort a series by year and drop its missing counts; refuse one too short for the method."""
    time, counts = np.asarray(years, dtype=np.float64), np.asarray(population, dtype=np.float64)
    if time.ndim != 1 or time.shape != counts.shape:
        raise InputError(f"Give one count a year; got shapes {time.shape} and {counts.shape}.")
    if not np.isfinite(time).all() or np.isinf(counts).any():
        raise InputError("A year is missing, or a count is infinite. Mend it, or leave it out.")
    order = np.argsort(time)
    order = order[~np.isnan(counts[order])]
    time, counts = time[order], counts[order]
    if (twice := time[1:][np.diff(time) == 0]).size:
        raise InputError(f"The year {twice[0]:g} has two counts. Give one count a year.")
    if len(time) < fewest:
        raise InputError(f"{method} needs counts for at least {fewest} years; got {len(time)}.")
    return time, counts


def _linear(years: Floats, counts: Floats) -> GrowthCurve:
    b, a = np.polyfit(years - years[0], counts, 1).tolist()
    least = 0 if counts.min() >= 0 else -np.inf
    return GrowthCurve(
        lambda t: np.maximum(a + b * t, least), {"origin": float(years[0]), "a": a, "b": b}
    )


def _through_ends(years: Floats, counts: Floats) -> GrowthCurve:
    gap, least = float(years[-1] - years[0]), 0 if counts.min() >= 0 else -np.inf
    return GrowthCurve(
        lambda t: np.maximum(straight_line(counts[0], counts[-1], gap, t - gap), least),
        {
            "origin": float(years[0]),
            "a": float(counts[0]),
            "b": float(counts[-1] - counts[0]) / gap,
        },
    )


def _exponential(years: Floats, counts: Floats) -> GrowthCurve:
    b, log_a = np.polyfit(years - years[0], np.log(counts), 1).tolist()
    a = float(np.exp(log_a))
    return GrowthCurve(lambda t: a * np.exp(b * t), {"origin": float(years[0]), "a": a, "b": b})


def _mean_growth(years: Floats, counts: Floats) -> GrowthCurve:
    return _exponential(years[[0, -1]], counts[[0, -1]])


def _gompertz(years: Floats, counts: Floats) -> GrowthCurve:
    return _by_partial_totals(years, counts, np.log, np.exp)


def _logistic(years: Floats, counts: Floats) -> GrowthCurve:
    def inverse(values: Floats) -> Floats:
        return np.where(values > 0, 1 / values, np.inf)

    return _by_partial_totals(years, counts, inverse, inverse)


def _by_partial_totals(
    years: Floats,
    counts: Floats,
    transform: Callable[[Floats], Floats],
    back: Callable[[Floats], Floats],
) -> GrowthCurve:
    """Fit ``transform(P) = k + a b^t`` so that it sums right over each third of the series."""
    gaps = np.diff(years)
    uneven = np.flatnonzero(~np.isclose(gaps, gaps[-1]))
    third = (len(years) - (uneven[-1] + 1 if uneven.size else 0)) // 3
    if not third:
        raise InputError(
            "Partial totals need the last three counts to be evenly spaced. Choose "
            "bounded-logistic, which takes any years."
        )
    origin = float(years[-3 * third])
    first, second, last = transform(counts[-3 * third :]).reshape(3, third).sum(axis=1).tolist()
    if (second - first) * (last - second) <= 0:
        raise InputError(
            "The series does not rise, or fall, through all three of its thirds, so no such curve "
            "fits it. Choose other years or another method."
        )
    ratio = (last - second) / (second - first)
    # At exactly 1 the formula is 0 / 0, though the curve is its neighbours' limit.
    ratio = ratio if abs(ratio - 1) > 1e-7 else 1 + 1e-7
    per_count = ratio ** (1 / third)
    a = (second - first) * (per_count - 1) / (ratio - 1) ** 2
    k = (first - (second - first) / (ratio - 1)) / third
    b = float(per_count ** (1 / gaps[-1]))
    with np.errstate(all="ignore"):
        limit = float(back(np.array(k)))
    early, late = back(np.array([first, last]) / third)
    doubt = _doubt(limit, counts[-1], is_slowing=b < 1, is_rising=late > early)
    notes = [doubt] if doubt else []
    if origin > years[0]:
        notes.append(f"Fitted from {origin:g}, to have three equal thirds of evenly spaced years.")
    parameters = {"origin": origin, "k": k, "a": a, "b": b}
    return GrowthCurve(
        lambda t: back(k + a * b**t), parameters, None if doubt else limit, tuple(notes)
    )


def _doubt(limit: float, last: float, *, is_slowing: bool, is_rising: bool) -> str:
    """Say why an asymptote makes no sense, or nothing if it does."""
    if not is_slowing:
        reason = "change speeds up, so the fitted one lies in the past"
    elif not np.isfinite(limit):
        reason = "the curve runs off to infinity"
    elif (limit < last) == is_rising:
        reason = "the last count has already passed the fitted one"
    elif not 1 / FURTHEST_ASYMPTOTE < limit / last < FURTHEST_ASYMPTOTE:
        reason = "the fitted one is far beyond all the counts"
    else:
        return ""
    shown = f"{limit:,.0f}" if 1e3 <= limit < 1e12 else f"{limit:.4g}"
    return f"No sensible asymptote: {reason}." + (f" It is {shown}." if limit < np.inf else "")


def _bounded_logistic(
    years: Floats, counts: Floats, floor: float = 0.0, ceiling: float | None = None
) -> GrowthCurve:
    if not (floor < counts.min() and (ceiling is None or counts.max() < ceiling < np.inf)):
        raise InputError(
            f"The floor must lie under every count and the ceiling above; the counts run from "
            f"{counts.min():,.10g} to {counts.max():,.10g}."
        )
    trials = counts.max() * (1 + np.geomspace(1e-4, FURTHEST_ASYMPTOTE - 1, 2000))
    ceilings = trials if ceiling is None else np.array([ceiling])
    time, column = years - years[0], counts[:, None]
    slopes, intercepts = np.polyfit(time, np.log((ceilings - column) / (column - floor)), 1)
    fitted = floor + (ceilings - floor) / (1 + np.exp(intercepts + slopes * time[:, None]))
    best = int(np.argmin(np.sum((fitted - column) ** 2, axis=0)))
    top, a, b = float(ceilings[best]), float(intercepts[best]), float(slopes[best])
    doubt = ""
    if b >= 0 and floor <= 0:
        doubt = "No sensible asymptote: a falling curve tends to zero. Set a floor."
    elif ceiling is None and b < 0 and best in {0, len(trials) - 1}:
        doubt = "No sensible asymptote: the counts do not show where growth ends. Set a ceiling."
    return GrowthCurve(
        lambda t: floor + (top - floor) / (1 + np.exp(a + b * t)),
        {"origin": float(years[0]), "floor": floor, "ceiling": top, "a": a, "b": b},
        None if doubt else top if b < 0 else floor,
        (doubt,) if doubt else (),
    )


#: Each curve's fit, and the fewest counts that it needs.
CURVES: dict[str, tuple[Callable[[Floats, Floats], GrowthCurve], int]] = {
    "linear": (_linear, 2),
    "straight-line": (_through_ends, 2),
    "exponential": (_exponential, 2),
    "mean-growth": (_mean_growth, 2),
    "gompertz": (_gompertz, 3),
    "logistic": (_logistic, 3),
    "bounded-logistic": (_bounded_logistic, 3),
}

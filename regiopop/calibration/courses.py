"""Fitting the processes that a scenario may choose from."""

from collections.abc import Mapping

import numpy as np

from regiopop.arrays import Floats
from regiopop.calibration.evidence import is_known
from regiopop.model.model import Noise
from regiopop.timeseries.process import Process
from regiopop.timeseries.regional import fit_regional_noise
from regiopop.timeseries.registry import fit_process

#: Those that take any series as it comes.
GENERAL = ("random-walk", "holt", "arima", "bounded-steps", "constant")
#: Those offered for five-year groups, as in Losada (2025).
BY_AGE = ("random-walk", "holt", "arima")


def fit_each(
    names: tuple[str, ...],
    series: Floats,
    options: Mapping[str, Mapping[str, object]] | None = None,
) -> dict[str, tuple[Process, ...]]:
    """Fit each named process to each column of (year, series)."""
    return {
        name: tuple(fit_process(name, one, **(options or {}).get(name, {})) for one in series.T)
        for name in names
    }


def ratio_noise(observed: Floats, expected: Floats, neighbours: Floats, assumed_sd: float) -> Noise:
    """Estimate how regions' rates wander, from (year, region) events and those at national rates.

    Chance in the events themselves is no lasting change, so three-year sums are used where the
    series is long enough. With under three years, the spread is `assumed_sd`.
    """
    regions = observed.shape[1]
    known = is_known(observed)
    if known.sum() < 3 or regions < 2:
        return Noise(np.full(regions, assumed_sd if regions > 1 else 0.0), 0.9, 0.5)
    panel = np.log((observed + 0.5) / (expected + 0.5))
    if known.sum() >= 10:
        panel = (panel[2:] + panel[1:-1] + panel[:-2]) / 3
    if is_known(panel).sum() < 3:
        panel = np.log((observed + 0.5) / (expected + 0.5))
    noise = fit_regional_noise(panel, neighbours)
    return Noise(np.full(regions, noise.sd), noise.persistence, noise.neighbour_correlation)


def shrunk_ratio(observed: Floats, expected: Floats) -> Floats:
    """Give each region's (first axis) observed over expected events, leaning to 1 where few.

    It is the empirical Bayes estimate ``(O + k) / (E + k)``, with ``1 / k`` the variance between
    regions that Poisson chance does not explain (Marshall 1991).
    """
    unexplained = np.sum((observed - expected) ** 2 / np.maximum(expected, 1e-9) - (expected > 0))
    weight = 1 / max(float(unexplained / max(expected.sum(), 1e-9)), 1e-4)
    return (observed + weight) / (expected + weight)

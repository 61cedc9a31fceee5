"""The indicators of municipalities that need ages, and the ranges around them.

Ages are not carried through the random paths. A range joins three errors, taken as independent:
that of the place's population, that of its zone's own indicator, and that of its own ages.
"""

from statistics import NormalDist

import numpy as np
from scipy import sparse

from regiopop.arrays import Floats
from regiopop.demography.ages import median_age
from regiopop.demography.balancing import ratio
from regiopop.indicators.catalogue import QUANTILES
from regiopop.model.model import AGES
from regiopop.municipalities.paths import Z_80
from regiopop.municipalities.sharing import Zoning

#: Those that are no sum over people.
RATIOS = ("share_65", "median_age", "dependency", "household_size")
_Z = np.array([NormalDist().inv_cdf(level) for level in QUANTILES.values()])
_P10, _P50, _P90 = (list(QUANTILES).index(name) for name in ("p10", "p50", "p90"))
#: After so many years, chance has moved an age group as far as a binomial count strays.
_CHANCE_YEARS = 8
#: Around the median, each year of age holds about one person in so many.
_AGES_AT_MEDIAN = 65


def measure(
    people: Floats,
    rates: dict[str, Floats],
    ratios: dict[str, Floats],
    zoning: Zoning,
    members: sparse.csr_array,
) -> dict[str, Floats]:
    """Measure a year's (municipality, sex, age), for each of the (place, municipality) `members`.

    `rates` are per person by (zone, sex, age), and `ratios` each municipality's own level of them.
    Its counts still add up to its zone's.
    """
    weights = np.stack(list(rates.values()), axis=-1).reshape(zoning.zones, -1, len(rates))
    cells, counts = people.reshape(len(people), -1), np.zeros((len(people), len(rates)))
    for zone in np.unique(zoning.zone):
        inside = np.flatnonzero(zoning.zone == zone)
        counts[inside] = cells[inside] @ weights[zone]
    for name, own in zip(rates, counts.T, strict=True):
        if name in ratios:
            own[:] = zoning.scaled(own * ratios[name], zoning.total(own))
    found = dict(zip(rates, (members @ counts).T, strict=True))
    by_age = members @ (cells[:, :AGES] + cells[:, AGES:])
    everyone, working = by_age.sum(axis=1), by_age[:, 16:65].sum(axis=1)
    if "households" in found:
        found.setdefault("household_size", ratio(everyone, found["households"], np.nan))
    return {
        "share_65": ratio(100 * by_age[:, 65:].sum(axis=1), everyone, np.nan),
        "median_age": median_age(by_age),
        "dependency": ratio(100 * (everyone - working), working, np.nan),
        "working_age": working,
        **found,
    }


def zone_spread(bands: Floats, people: Floats | None) -> Floats:
    """Give the standard deviation of a log indicator, from its (..., quantile) `bands`.

    For a count, the part that is only the error of the `people`'s own bands is left out.
    """

    def variance(each: Floats) -> Floats:
        width = ratio(each[..., _P90], each[..., _P10], 1)
        return np.asarray((np.log(np.nan_to_num(width, nan=1).clip(1)) / (2 * Z_80)) ** 2)

    own = variance(bands) - (0 if people is None else variance(people))
    return np.asarray(np.sqrt(np.maximum(own, 0)))


def chance_variance(count: Floats, part: Floats, years: Floats | int) -> Floats:
    """Give the variance that chance alone adds to a `count`, which is a `part` of the people."""
    return np.asarray(count * (1 - part) * np.minimum(years / _CHANCE_YEARS, 1))


def count_bands(
    count: Floats, population: Floats, zone_sd: Floats | float, age_sd: Floats, years: Floats
) -> Floats:
    """Give (..., quantile) around a count, where `population` is (..., statistic).

    Errors are joined on the scale of square roots, on which a small count's are near normal.
    """
    relative = ratio(population[..., 1:], population[..., :1])
    middle = np.sqrt(count * relative[..., _P50])[..., None]
    of_population = np.sqrt(count[..., None] * relative) - middle
    part = ratio(count, population[..., 0]).clip(0, 1)
    # A user's own indicator may be in any unit, so chance acts on no more than the people.
    heads = part * population[..., 0]
    variance = ratio(chance_variance(heads, part, years), heads**2)
    variance = variance + zone_sd**2 + (age_sd * (1 - part)) ** 2 * years
    own = middle * _Z * np.sqrt(variance)[..., None] / 2
    return np.asarray(np.maximum(middle + np.sign(_Z) * np.hypot(of_population, own), 0) ** 2)


def ratio_bands(
    name: str, value: Floats, people: Floats, zone_sd: Floats, age_sd: Floats, years: Floats
) -> Floats:
    """Give (..., quantile) around one of `RATIOS`, from the error of the odds behind it."""
    parts = {
        "share_65": value / 100,
        "dependency": value / (100 + value),
        "household_size": ratio(1.0, value, np.nan).clip(0, 1),
    }
    part = parts.get(name, np.full_like(value, 0.5))
    counts = people * part + 0.5, people * (1 - part) + 0.5
    chance = sum(chance_variance(each, np.zeros(()), years) / each**2 for each in counts)
    odds_sd = np.sqrt(chance + age_sd**2 * years)
    if name == "share_65":
        times = np.exp(_Z * np.hypot(odds_sd, ratio(zone_sd, 1 - part))[..., None])
        return np.asarray(value[..., None] * times / (1 + part[..., None] * (times - 1)))
    if name == "median_age":
        sd = np.hypot(_AGES_AT_MEDIAN * odds_sd / 4, zone_sd * value)
        return np.asarray((value[..., None] + _Z * sd[..., None]).clip(0, AGES))
    if name == "dependency":
        return np.asarray(value[..., None] * np.exp(_Z * np.hypot(odds_sd, zone_sd)[..., None]))
    # Every household has one member, and the error lies in the rest.
    sd = np.hypot(odds_sd, ratio(zone_sd, 1 - part))[..., None]
    others = np.maximum(value - 1, 0)[..., None]
    return np.asarray(value[..., None] + others * np.expm1(_Z * sd))

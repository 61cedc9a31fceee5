"""Cohort accounts, and migration by age.

Net migration is the change in a cohort that births and deaths do not explain.
"""

from dataclasses import dataclass

import numpy as np

from regiopop.arrays import Floats, Mask
from regiopop.calibration.data import CalibrationData
from regiopop.calibration.missing import only_in, paired_sums
from regiopop.calibration.population import PastPopulation
from regiopop.demography import standards
from regiopop.demography.ages import AGE, bell_weights, smooth, smooth_ratio
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import aged, events_by_cohort, mid_year_size
from regiopop.study.observations import Table

#: The nation's age pattern counts in a region as this many person-years at each age.
_PRIOR_YEARS = 2000
#: The spread, in years of age, of the bell that smooths one year's residuals of split age groups.
#: Their errors cancel as years are added, so it is divided by the number of years.
_SPLIT_SD = 20
#: The weight of each cohort's residual. In the oldest it is mostly error in the counts.
RESIDUAL_WEIGHT = np.interp(AGE, (85, 95), (1, 0))


@dataclass(frozen=True, eq=False)
class Accounts:
    """Past years by (year, region, sex, cohort), and the cohorts of the launch year.

    Attributes
    ----------
    net, exposure
        Net migrants of every kind, and person-years.
    has_total, has_ages
        (year, region): whether counts bear out the sum of `net`, and its ages too.
    is_break
        (year,): whether the counts changed their basis, so that the change is no migration.
    is_split
        Whether the single ages are estimates from age groups.
    counts
        How many years the regions were counted in.
    start, death_rates
        (region, sex, cohort): the launch year's cohorts, with the last year's births; and their
        death rates, about.
    """

    net: Floats
    exposure: Floats
    has_total: Mask
    has_ages: Mask
    is_break: Mask
    is_split: bool
    counts: int
    start: Floats
    death_rates: Floats

    @property
    def sizes(self) -> Floats:
        """Person-years by (year, region)."""
        return np.asarray(self.exposure.sum(axis=(2, 3)))

    @property
    def totals(self) -> Floats:
        """Net migrants by (year, region); NaN where unknown."""
        return only_in(self.has_total, self.net.sum(axis=(2, 3)))

    @property
    def national(self) -> Floats:
        """Net migrants from abroad by year. Regions not yet counted have the others' rate."""
        counted = (self.sizes * self.has_total).sum(axis=1)
        rates = ratio(np.nansum(self.totals, axis=1), counted, np.nan)
        return np.asarray(rates * self.sizes.sum(axis=1))

    @property
    def launch_exposure(self) -> Floats:
        """The launch year's person-years with no migration, by (region, sex, cohort)."""
        return mid_year_size(self.start, self.death_rates)


def cohort_accounts(people: PastPopulation, births: Floats, deaths: Floats) -> Accounts:
    """Take ``net = end - start + deaths``; births are (year, region, sex)."""
    start, end = aged(people.by_age[:-1], births), people.by_age[1:]
    lived = (start + end) / 2
    return Accounts(
        net=end - start + deaths,
        exposure=lived,
        has_total=people.is_spanned & ~people.is_break[:, None],
        has_ages=people.has_ages[:-1] & people.has_ages[1:] & ~people.is_break[:, None],
        is_break=people.is_break,
        is_split=people.is_split,
        counts=int(people.is_counted.any(axis=1).sum()),
        start=aged(people.by_age[-1], births[-1]),
        death_rates=np.minimum(ratio(deaths[-1], lived[-1]), 1),
    )


def net_rates(net: Floats, lived: Floats, *, is_split: bool = False) -> Floats:
    """Smooth (year, region, sex, cohort) net migrants into rates, leaving out NaN.

    Where single ages were split from groups (`is_split`), a cohort that is larger than its
    neighbours seems to gain migrants as it enters each group, and to lose them as it leaves. The
    nation's rates then keep only their broad departures from a model schedule.
    """
    years, (net, lived) = len(net), paired_sums(net, lived)
    migrants, exposure = net.sum(axis=0), lived.sum(axis=0)
    nation = smooth_ratio(migrants, exposure, 1)
    beyond = net - nation * lived
    if is_split:
        migrants, exposure = migrants * RESIDUAL_WEIGHT, exposure * RESIDUAL_WEIGHT
        schedule, bells = standards.migration_rates(), bell_weights(_SPLIT_SD / years)
        schedule = schedule * ratio(migrants.sum(axis=1), exposure @ schedule)[:, None]
        nation = schedule + ratio((migrants - schedule * exposure) @ bells, exposure @ bells)
    # Regions differ in how soon they register infants, which is not migration.
    beyond[..., :4] = beyond[..., :4].mean(axis=-1, keepdims=True)
    own = smooth_ratio(beyond, lived, 1.25, weight=_PRIOR_YEARS)
    return (nation + own) * RESIDUAL_WEIGHT


def zone_rates(migrants: Floats, at_risk: Floats, areas: int) -> Floats:
    """Give each area its region's (level, region, sex, cohort) rates, which are at most a half."""
    return np.repeat(np.minimum(ratio(migrants, at_risk), 0.5)[:, :, None], areas, axis=2)


def at_level(net: Floats, totals: Floats, movers: Floats) -> Floats:
    """Bring (region, sex, cohort) net migrants to regions' totals, with the ages of `movers`."""
    lacking = totals - net.sum(axis=(1, 2))
    return net + movers * ratio(lacking, movers.sum(axis=(1, 2)))[:, None, None]


def age_rates(
    data: CalibrationData, people: PastPopulation, quantity: str, otherwise: Floats | None = None
) -> Floats:
    """Give the country's relative rates of moving by (sex, cohort).

    The study's first table has the last word. Where it has age groups, later and finer tables,
    or else a model schedule, give the shape within them.
    """
    flow = {"movers": "moves between regions"}.get(quantity, quantity)
    exposure = people.exposure.sum(axis=1)
    rates = np.tile(standards.migration_rates(), (2, 1))
    tables = data.national(quantity, "sex", "age") or data.national(quantity, "age")
    used: list[Table] = []
    for table in reversed(tables):
        groups = data.groups(table)[:-1]
        if not np.nansum(groups.values):
            continue
        years = data.move_years(groups.values, 3)
        lived = exposure[years] if "sex" in table.by else exposure[years].sum(axis=1)
        template = lived * (rates if "sex" in table.by else rates.mean(axis=0))
        movers = groups[years].split(template).sum(axis=0)
        rates = smooth_ratio(movers, lived.sum(axis=0), 0.75) * np.ones((2, 1))
        used.insert(0, table)
    if used:
        data.note("migrant_ages.observed", *used, flow=flow)
    elif otherwise is None:
        data.note("migrant_ages.model_schedule", fallback=True, flow=flow)
    else:
        data.note("migrant_ages.as_immigrants", fallback=True, flow=flow)
        return otherwise
    lived = exposure[-1] + 1e-9
    by_cohort = events_by_cohort(rates * lived) / events_by_cohort(lived)
    by_cohort[:, 0] /= 2  # The newborn are there for half the year.
    by_cohort = np.maximum(smooth(by_cohort, 0.5), 1e-4 * by_cohort.max())
    return np.asarray(by_cohort / np.average(by_cohort, weights=lived))

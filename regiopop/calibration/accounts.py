"""Cohort accounts: net migration is the change that births and deaths do not explain."""

from dataclasses import dataclass

import numpy as np

from regiopop.arrays import Floats, Mask
from regiopop.calibration.evidence import Evidence
from regiopop.calibration.people import People
from regiopop.demography.ages import AGE, smooth_ratio
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import aged

#: The nation's age pattern counts in a region as this many person-years at each age.
_PRIOR_YEARS = 2000
#: In the oldest cohorts a residual is mostly error in the counts, not migration.
BELIEF = np.interp(AGE, (85, 95), (1, 0))


@dataclass(frozen=True, eq=False)
class Accounts:
    """Past years by (year, region, sex, cohort), and the cohorts of the launch year.

    Attributes
    ----------
    net, lived
        Net migrants of every kind, and person-years.
    has_total, has_ages
        (year, region): whether counts bear out the sum of `net`, and its ages too.
    counts
        How many years the regions were counted in.
    start, dying
        (region, sex, cohort): the launch year's cohorts, with the last year's births; and their
        death rates, about.
    """

    net: Floats
    lived: Floats
    has_total: Mask
    has_ages: Mask
    counts: int
    start: Floats
    dying: Floats

    @property
    def sizes(self) -> Floats:
        """Person-years by (year, region)."""
        return np.asarray(self.lived.sum(axis=(2, 3)))

    @property
    def totals(self) -> Floats:
        """Net migrants by (year, region); NaN where unknown."""
        return np.where(self.has_total, self.net.sum(axis=(2, 3)), np.nan)

    @property
    def national(self) -> Floats:
        """Net migrants from abroad by year. Regions not yet counted have the others' rate."""
        counted = (self.sizes * self.has_total).sum(axis=1)
        rates = ratio(np.nansum(self.totals, axis=1), counted, np.nan)
        return np.asarray(rates * self.sizes.sum(axis=1))

    @property
    def launch_lived(self) -> Floats:
        """The launch year's person-years with no migration, by (region, sex, cohort)."""
        return self.start / (1 + self.dying / 2)


def cohort_accounts(people: People, births: Floats, deaths: Floats) -> Accounts:
    """Take ``net = end - start + deaths``; births are (year, region, sex)."""
    start, end = aged(people.by_age[:-1], births), people.by_age[1:]
    lived = (start + end) / 2
    return Accounts(
        net=end - start + deaths,
        lived=lived,
        has_total=people.is_spanned,
        has_ages=people.has_ages[:-1] & people.has_ages[1:],
        counts=int(people.is_counted.any(axis=1).sum()),
        start=aged(people.by_age[-1], births[-1]),
        dying=np.minimum(ratio(deaths[-1], lived[-1]), 1),
    )


def phase_years(evidence: Evidence, known: Mask) -> tuple[Mask, Mask]:
    """Choose the years whose age patterns stand for the recent phase, and for the long run."""
    unusual = evidence.settings.unusual_move_years
    return evidence.latest(known, 5, unusual), evidence.latest(known, 20, unusual)


def net_rates(net: Floats, lived: Floats) -> Floats:
    """Smooth (year, region, sex, cohort) net migrants into rates, leaving out NaN."""
    lived = np.where(np.isnan(net), 0, lived).sum(axis=0)
    net = np.nansum(net, axis=0)
    nation = smooth_ratio(net.sum(axis=0), lived.sum(axis=0), 1)
    beyond = net - nation * lived
    # Regions differ in how soon they register infants, which is not migration.
    beyond[..., :4] = beyond[..., :4].mean(axis=-1, keepdims=True)
    own = smooth_ratio(beyond, lived, 1.25, weight=_PRIOR_YEARS)
    return (nation + own) * BELIEF


def at_level(net: Floats, totals: Floats, movers: Floats) -> Floats:
    """Bring (region, sex, cohort) net migrants to regions' totals, with the ages of `movers`."""
    lacking = totals - net.sum(axis=(1, 2))
    return net + movers * ratio(lacking, movers.sum(axis=(1, 2)))[:, None, None]

"""Death rates: the nation's schedule and its course, and each region's against it."""

from dataclasses import dataclass, replace

import numpy as np

from regiopop.arrays import Floats
from regiopop.calibration.courses import (
    BY_AGE,
    GENERAL,
    fit_each,
    ratio_noise,
    shrunk_ratio,
)
from regiopop.calibration.evidence import (
    Evidence,
    first_known,
    is_complete,
    is_known,
    known_mean,
    linked,
)
from regiopop.calibration.people import People
from regiopop.demography import standards
from regiopop.demography.ages import AGE, GROUP_STARTS, Groups, smooth, smooth_ratio
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import events_by_cohort
from regiopop.demography.life_table import life_expectancy
from regiopop.model.model import Mortality, TimeSeriesModels
from regiopop.timeseries.lee_carter import fit_lee_carter
from regiopop.timeseries.process import RandomWalk, bridged, fit_random_walk

#: The standard pace of improvement counts as this many years of observation.
_STANDARD_YEARS = 10
#: The yearly spread of the mean log death rate, where no series is long enough to show it.
_ASSUMED_SD = 0.02
#: The nation's age pattern counts in a region as this many deaths at each age.
_PRIOR_DEATHS = 200
#: Shifts of the index, in mean log death rates, among which a level is looked up.
_SHIFTS = np.linspace(-3, 6, 901)


@dataclass(frozen=True, eq=False)
class Dying:
    """Mortality as estimated, from which the Model's part is made.

    Attributes
    ----------
    index
        (year, sex): Lee-Carter's ``k``, zero in the last year; NaN in unusual and unknown years.
    observed
        (year, sex, age): the nation's death rates, where there are any.
    deaths
        (year, region, sex, cohort): as observed in all, and estimated by cohort.
    """

    mortality: Mortality
    index: Floats
    observed: Floats
    deaths: Floats


@dataclass(frozen=True, eq=False)
class _Schedule:
    log_rates: Floats  # (sex, age)
    improvement: Floats  # (sex, age), with a mean of 1

    def rates(self, index: Floats) -> Floats:
        return np.exp(np.minimum(self.log_rates + self.improvement * index[..., None], 1))

    def index_of_e0(self, e0: Floats) -> Floats:
        table = life_expectancy(self.rates(_SHIFTS[:, None]))
        return _looked_up(-e0, -table)

    def index_of_deaths(self, deaths: Floats, exposure: Floats) -> Floats:
        """Find the (year, sex) at which (year, sex, age) person-years give these deaths."""
        tables = np.einsum("ksa,ysa->yks", self.rates(_SHIFTS[:, None]), exposure)
        return np.stack([_looked_up(*pair) for pair in zip(deaths, tables, strict=True)])


def _looked_up(values: Floats, table: Floats) -> Floats:
    found = [np.interp(values[..., sex], table[:, sex], _SHIFTS) for sex in range(2)]
    return np.stack(found, axis=-1)


def estimate_mortality(evidence: Evidence, people: People, neighbours: Floats) -> Dying:
    """Estimate mortality with its default process, Lee-Carter."""
    exposure = people.exposure
    by_age = _deaths_by_age(evidence, exposure)
    observed = _national_rates(evidence, exposure, by_age)
    schedule = _schedule(evidence, observed)
    deaths = _deaths(evidence, people, schedule)
    index, walks = _index(evidence, people, schedule, observed, deaths)
    last = index[-1]
    schedule = _Schedule(np.log(schedule.rates(last)), schedule.improvement)
    index = index - last

    national = schedule.rates(_filled(index, walks))
    shape = _age_ratios(evidence, by_age, exposure * national[:, None])
    expected = exposure * national[:, None] * shape
    # A year's excess, as in a pandemic, is the nation's and not any region's.
    totals = expected.sum(axis=-1)
    counted = np.where(np.isnan(deaths), 0, totals)
    excess = ratio(np.nansum(deaths, axis=1), counted.sum(axis=1), 1)[:, None]
    level = _levels(evidence, deaths, totals * excess, schedule)
    all_deaths = np.where(np.isnan(deaths), totals * excess * level, deaths)
    by_cohort = events_by_cohort(expected * ratio(all_deaths, totals)[..., None])
    # Most infants who die do so in the year of their birth.
    by_cohort[..., :2] += (by_cohort[..., :1] * 0.7) * np.array([1, -1])

    usual = evidence.latest(is_known(deaths), len(deaths), evidence.settings.unusual_death_years)
    panel = np.where(usual[:, None], deaths.sum(axis=-1), np.nan)
    mortality = Mortality(
        TimeSeriesModels("lee-carter", {"lee-carter": walks}),
        schedule.log_rates,
        schedule.improvement,
        shape * level[..., None],
        ratio_noise(panel, (totals * excess).sum(axis=-1), neighbours, assumed_sd=0.03),
    )
    return Dying(mortality, index, observed, by_cohort)


def all_mortality_courses(evidence: Evidence, dying: Dying) -> TimeSeriesModels:
    """Add the processes on life expectancy, and those on five-year groups."""
    mortality = dying.mortality
    e0 = life_expectancy(_Schedule(mortality.log_rates, mortality.improvement).rates(dying.index))
    ceiling = {"logistic": {"ceiling": max(100.0, float(np.nanmax(e0)) + 5)}}
    summary = mortality.time_series.summary | fit_each((*GENERAL, "logistic"), e0, ceiling)
    known = is_known(dying.observed)
    usual = evidence.latest(known, len(known), evidence.settings.unusual_death_years)
    if usual.sum() < 5:
        return replace(mortality.time_series, summary=summary)
    means = np.add.reduceat(dying.observed, GROUP_STARTS, axis=-1).reshape(len(known), -1)
    logs = np.log(np.where(usual[:, None] & (means > 0), means, np.nan))
    by_age = fit_each(BY_AGE, logs) if is_known(logs.T).all() else {}
    return TimeSeriesModels("lee-carter", summary, by_age)


def _deaths_by_age(evidence: Evidence, exposure: Floats) -> Floats:
    """Give (year, region, sex, age), split into single ages."""
    deaths = np.full(exposure.shape, np.nan)
    if table := evidence.observations.table("deaths", "region", "sex", "age"):
        groups = evidence.groups(table)[:-1]
        known = is_complete(groups.values)
        if known.any():
            deaths[known] = groups[known].split(exposure[known] * standards.death_rates())
    return deaths


def _national_rates(evidence: Evidence, exposure: Floats, deaths: Floats) -> Floats:
    """Give (year, sex, age) from the country's rates, or else from the regions' deaths."""
    counted = np.where(np.isnan(deaths), 0, exposure).sum(axis=1)
    table = evidence.observations.table("mortality", "sex", "age")
    if table is None:
        return ratio(np.nansum(deaths, axis=1), counted, np.nan)
    # Rates past 100 are pooled by their person-years, or else as if 40% died each year.
    weights = 0.6 ** np.maximum(table.frame["age_start"] - 100, 0)
    if lived := evidence.observations.table("exposure", "sex", "age"):
        rows = table.frame.drop(columns="value").merge(lived.frame, how="left")
        weights = rows["value"].fillna(weights) + 1e-9
    groups = evidence.groups(table, weights.to_numpy(float))[:-1]
    known = is_complete(groups.values)
    rates = np.full(groups.values.shape, np.nan)
    if known.any():
        groups, base = groups[known], exposure.sum(axis=1)[known] + 1e-3
        counts = Groups(groups.values * groups.sums(base), groups.first, groups.last)
        rates[known] = counts.split(base * standards.death_rates()) / base
    return rates


def _schedule(evidence: Evidence, observed: Floats) -> _Schedule:
    """Smooth the last five usual years' rates, and find how each age improves."""
    standard = np.tile(standards.improvement() / standards.improvement().mean(), (2, 1))
    known, unusual = is_known(observed), evidence.settings.unusual_death_years
    if not known.any():
        evidence.note(
            "Mortality by age",
            "There are no deaths by age: a model life table and its usual improvement stand in.",
            fallback=True,
        )
        return _Schedule(np.log(standards.death_rates()), standard)
    usual, recent = (evidence.latest(known, count, unusual) for count in (len(known), 5))
    relative = observed / standards.death_rates()
    improvement = standard
    if usual.sum() >= 5:
        smoothed = np.maximum(smooth(relative[usual], 1.5), 1e-3)
        fitted = np.stack([fit_lee_carter(smoothed[:, sex]).b for sex in range(2)]) * len(AGE)
        weight = usual.sum() ** 2 / (usual.sum() ** 2 + _STANDARD_YEARS**2)
        improvement = weight * fitted + (1 - weight) * standard
    rates = standards.death_rates() * np.maximum(smooth(relative[recent].mean(axis=0), 1), 1e-2)
    table = evidence.observations.table("mortality", "sex", "age")
    evidence.note(
        "Mortality by age",
        f"The smoothed rates of {evidence.span(recent)}, improving at each age by Lee-Carter's "
        f"pattern of {evidence.span(usual)}, drawn toward a standard one.",
        table or evidence.observations.table("deaths", "region", "sex", "age"),
    )
    return _Schedule(np.log(rates), improvement)


def _deaths(evidence: Evidence, people: People, schedule: _Schedule) -> Floats:
    """Give (year, region, sex). Deaths of both sexes together are split as the schedule expects."""
    observations = evidence.observations
    expected = (people.exposure * np.exp(schedule.log_rates)).sum(axis=-1)
    by_sex = ratio(expected, expected.sum(axis=-1, keepdims=True))
    found = [evidence.events(table) for table in observations.tables("deaths", "region", "sex")]
    found += [
        evidence.events(t)[..., None] * by_sex for t in observations.tables("deaths", "region")
    ]
    return people.where_exposed(first_known(found, expected.shape))


def _index(
    evidence: Evidence, people: People, schedule: _Schedule, observed: Floats, deaths: Floats
) -> tuple[Floats, tuple[RandomWalk, ...]]:
    """Give the index by (year, sex) and its walks, at the level of the last usual years' deaths."""
    observations, unusual = evidence.observations, evidence.settings.unusual_death_years
    counted = np.where(np.isnan(deaths)[..., None], 0, people.exposure).sum(axis=1)
    total = np.where(is_known(deaths)[:, None], np.nansum(deaths, axis=1), np.nan)
    from_deaths = schedule.index_of_deaths(total, counted)
    series = [schedule.index_of_e0(life_expectancy(observed))]
    series += [schedule.index_of_e0(evidence.events(t)) for t in observations.tables("e0", "sex")]
    both = life_expectancy(schedule.rates(_SHIFTS[:, None])).mean(axis=1, keepdims=True)
    for table in observations.tables("e0"):
        e0 = np.tile(evidence.events(table)[:, None], 2)
        series.append(_looked_up(-e0, -np.tile(both, 2)))
    index = linked([*series, from_deaths])
    if not is_known(index).any():
        index = _index_of_survivors(evidence, people, schedule)
    usual = evidence.latest(is_known(index), len(index), unusual)
    index = np.where(usual[:, None], index, np.nan)
    walks = _walks(index)

    level = from_deaths if is_known(from_deaths).any() else index
    recent = evidence.latest(is_known(level), 2, unusual)
    ahead = np.arange(len(index))[::-1, None] * walks[0].drift
    last = (level + ahead)[recent].mean(axis=0)
    index += last - _filled(index, walks)[-1]
    index[-1] = last
    evidence.note(
        "Life expectancy",
        f"At the level of {evidence.span(recent)}. Death rates fall by "
        f"{-walks[0].drift:.1%} a year on average, for both sexes, as in {evidence.span(usual)}.",
        observations.table("deaths", "region"),
        observations.table("mortality", "sex", "age"),
        observations.table("e0", "sex"),
    )
    return index, walks


def _walks(index: Floats) -> tuple[RandomWalk, ...]:
    """Fit one drift for both sexes, so that men never come to outlive women."""
    seen = np.flatnonzero(is_known(index))
    span = seen[-1] - seen[0]
    mean = index.mean(axis=1)
    weight = span**2 / (span**2 + _STANDARD_YEARS**2)
    own = (mean[seen[-1]] - mean[seen[0]]) / max(span, 1)
    drift = weight * own - (1 - weight) * standards.improvement().mean()
    walks = []
    for series in index.T:
        sd = fit_random_walk(series[: seen[-1] + 1]).sd if len(seen) >= 5 else _ASSUMED_SD
        walks.append(RandomWalk(0.0, float(drift), sd, sd / np.sqrt(span + _STANDARD_YEARS)))
    return tuple(walks)


def _filled(index: Floats, walks: tuple[RandomWalk, ...]) -> Floats:
    """Bridge the gaps of (year, sex), and extend its ends by the drift."""
    line = np.arange(len(index))[:, None] * walks[0].drift
    return bridged(index - line) + line


def _index_of_survivors(evidence: Evidence, people: People, schedule: _Schedule) -> Floats:
    """Take what the cohorts aged 65 and over lost between counts as their deaths."""
    old = slice(65, None)
    lost = people.by_age[:-1, ..., old].sum(axis=-1) - people.by_age[1:, ..., 66:].sum(axis=-1)
    known = np.asarray(people.has_ages[:-1].all(axis=1))
    lived = people.exposure.sum(axis=1) * np.clip((AGE - 64) / 2, 0, 1)
    if known.any():
        method = "The level is what the cohorts aged 65 and over lost between counts."
        index = schedule.index_of_deaths(
            lost.sum(axis=1)[known].sum(axis=0)[None], lived[known].sum(axis=0)[None]
        )
    else:
        method, index = "The level is that of the model life table.", np.zeros((1, 2))
    evidence.note("Deaths", f"There are no deaths or life expectancy. {method}", fallback=True)
    result = np.full((len(known), 2), np.nan)
    result[int(np.flatnonzero(known).mean()) if known.any() else -1] = index[0]
    return result


def _age_ratios(evidence: Evidence, deaths: Floats, expected: Floats) -> Floats:
    """Give (region, sex, age): how each region's rates differ from the nation's, by age."""
    table = evidence.observations.table("deaths", "region", "sex", "age")
    if not is_known(deaths).any():
        evidence.note(
            "Regional mortality by age",
            "There are no regional deaths by age: each region has the country's age pattern.",
            fallback=True,
        )
        return np.ones(deaths.shape[1:])
    years = evidence.latest(is_known(deaths), 7, evidence.settings.unusual_death_years)
    expected = np.where(np.isnan(deaths), 0, expected)[years].sum(axis=0)
    seen = np.nansum(deaths[years], axis=0)
    expected *= ratio(seen.sum(axis=0), expected.sum(axis=0), 1)
    level = shrunk_ratio(seen.sum(axis=-1), expected.sum(axis=-1))[..., None]
    evidence.note(
        "Regional mortality by age",
        f"Smoothed ratios to the country's rates in {evidence.span(years)}, leaning to one ratio "
        "for all ages where deaths are few.",
        table,
    )
    return smooth_ratio(seen, expected, 3, level, _PRIOR_DEATHS)


def _levels(evidence: Evidence, deaths: Floats, expected: Floats, schedule: _Schedule) -> Floats:
    """Give (region, sex): what multiplies each region's rates so that it has its recent deaths."""
    observations = evidence.observations
    if is_known(deaths).any():
        years = evidence.latest(is_known(deaths), 3, evidence.settings.unusual_death_years)
        method = f"Scaled to each region's deaths in {evidence.span(years)}, less so where few."
        evidence.note("Regional mortality", method, observations.table("deaths", "region"))
        counted = np.where(np.isnan(deaths), 0, expected)[years].sum(axis=0)
        return shrunk_ratio(np.nansum(deaths[years], axis=0), counted)
    table = observations.table("e0", "region", "sex") or observations.table("e0", "region")
    if table is None or not is_known(e0 := evidence.events(table)).any():
        method = "There are no regional deaths: every region has the country's rates."
        evidence.note("Regional mortality", method, fallback=True)
        return np.ones(deaths.shape[1:])
    years = evidence.latest(is_known(e0), 3, evidence.settings.unusual_death_years)
    e0 = known_mean(e0[years]).reshape(len(evidence.codes), -1)
    weights = np.isfinite(e0) * expected[-1].sum(axis=1, keepdims=True)
    gap = np.nan_to_num(e0 - np.average(np.nan_to_num(e0), axis=0, weights=weights))
    table_e0 = life_expectancy(np.exp(schedule.log_rates + _SHIFTS[:, None, None]))
    method = f"There are no regional deaths: scaled to life expectancy in {evidence.span(years)}."
    evidence.note("Regional mortality", method, table, fallback=True)
    return np.exp(_looked_up(-life_expectancy(np.exp(schedule.log_rates)) - gap, -table_e0))

"""Mortality: the nation's schedule and its trajectory, and each region's against it."""

from dataclasses import dataclass, replace

import numpy as np

from regiopop.arrays import Floats
from regiopop.calibration.data import CalibrationData
from regiopop.calibration.estimators import BY_AGE, GENERAL, fit_each, ratio_noise, shrunk_ratio
from regiopop.calibration.missing import (
    first_known,
    is_known,
    known_mean,
    linked,
    only_in,
    paired_sums,
    single_ages,
)
from regiopop.calibration.population import PastPopulation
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
#: The part of a region's gap to the country that is left a year later: benchmarks/countries.py.
_REGIONAL_PERSISTENCE = 0.99
#: Shifts of the index, in mean log death rates, among which a level is looked up.
_SHIFTS = np.linspace(-3, 6, 901)


@dataclass(frozen=True, eq=False)
class MortalityEstimate:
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


def estimate_mortality(data: CalibrationData, people: PastPopulation) -> MortalityEstimate:
    """Estimate mortality with its default process, Lee-Carter."""
    exposure = people.exposure
    by_age = _deaths_by_age(data, exposure)
    observed = _national_rates(data, exposure, by_age)
    schedule = _schedule(data, observed)
    deaths = _deaths(data, people, schedule)
    index, walks = _index(data, people, schedule, observed, deaths)
    if stated := data.settings.e0:
        # Both sexes move together, and keep their gap.
        both = life_expectancy(schedule.rates(index[-1] + _SHIFTS[:, None])).mean(axis=1)
        index = index + np.interp(-stated, -both, _SHIFTS)
        data.note("stated_e0.study", e0=stated)
    last = index[-1]
    schedule = _Schedule(np.log(schedule.rates(last)), schedule.improvement)
    index = index - last

    national = schedule.rates(_filled(index, walks))
    shape = _age_ratios(data, by_age, exposure * national[:, None])
    expected = exposure * national[:, None] * shape
    # A year's excess, as in a pandemic, is the nation's and not any region's.
    totals = expected.sum(axis=-1)
    excess = ratio(*paired_sums(deaths, totals, axis=1), 1)[:, None]
    level = _levels(data, deaths, totals * excess, schedule)
    all_deaths = np.where(np.isnan(deaths), totals * excess * level, deaths)
    by_cohort = events_by_cohort(expected * ratio(all_deaths, totals)[..., None])
    # Most infants who die do so in the year of their birth.
    by_cohort[..., :2] += (by_cohort[..., :1] * 0.7) * np.array([1, -1])

    panel = only_in(data.death_years(deaths), deaths.sum(axis=-1))
    mortality = Mortality(
        TimeSeriesModels("lee-carter", {"lee-carter": walks}),
        schedule.log_rates,
        schedule.improvement,
        shape * level[..., None],
        ratio_noise(panel, (totals * excess).sum(axis=-1), data.neighbours, assumed_sd=0.03),
        _REGIONAL_PERSISTENCE,
    )
    return MortalityEstimate(mortality, index, observed, by_cohort)


def all_mortality_models(data: CalibrationData, estimate: MortalityEstimate) -> TimeSeriesModels:
    """Add the processes on life expectancy, and those on five-year groups."""
    mortality = estimate.mortality
    e0 = life_expectancy(
        _Schedule(mortality.log_rates, mortality.improvement).rates(estimate.index)
    )
    ceiling = {"logistic": {"ceiling": max(100.0, float(np.nanmax(e0)) + 5)}}
    summary = mortality.time_series.summary | fit_each((*GENERAL, "logistic"), e0, ceiling)
    usual = data.death_years(estimate.observed)
    if usual.sum() < 5:
        return replace(mortality.time_series, summary=summary)
    means = np.add.reduceat(estimate.observed, GROUP_STARTS, axis=-1).reshape(len(usual), -1)
    logs = np.log(np.where(usual[:, None] & (means > 0), means, np.nan))
    by_age = fit_each(BY_AGE, logs) if is_known(logs.T).all() else {}
    return TimeSeriesModels("lee-carter", summary, by_age)


def _deaths_by_age(data: CalibrationData, exposure: Floats) -> Floats:
    """Give (year, region, sex, age), split into single ages."""
    if table := data.table("deaths", "region", "sex", "age"):
        return single_ages(data.groups(table)[:-1], exposure * standards.death_rates())
    return np.full(exposure.shape, np.nan)


def _national_rates(data: CalibrationData, exposure: Floats, deaths: Floats) -> Floats:
    """Give (year, sex, age) from the country's rates, or else from the regions' deaths."""
    table = data.table("mortality", "sex", "age")
    if table is None:
        return ratio(*paired_sums(deaths, exposure, axis=1), np.nan)
    # Rates past 100 are pooled by their person-years, or else as if 40% died each year.
    weights = 0.6 ** np.maximum(table.frame["age_start"] - 100, 0)
    if lived := data.table("exposure", "sex", "age"):
        rows = table.frame.drop(columns="value").merge(lived.frame, how="left")
        weights = rows["value"].fillna(weights) + 1e-9
    groups = data.groups(table, weights.to_numpy(float))[:-1]
    base: Floats = exposure.sum(axis=1) + 1e-3
    counts = Groups(groups.values * groups.sums(base), groups.first, groups.last)
    return single_ages(counts, base * standards.death_rates()) / base


def _schedule(data: CalibrationData, observed: Floats) -> _Schedule:
    """Smooth the last five usual years' rates, and find how each age improves."""
    standard = np.tile(standards.improvement() / standards.improvement().mean(), (2, 1))
    if not is_known(observed).any():
        data.note("mortality_by_age.model_table", fallback=True)
        return _Schedule(np.log(standards.death_rates()), standard)
    usual, recent = data.death_years(observed), data.death_years(observed, 5)
    relative = observed / standards.death_rates()
    improvement = standard
    if usual.sum() >= 5:
        smoothed = np.maximum(smooth(relative[usual], 1.5), 1e-3)
        fitted = np.stack([fit_lee_carter(smoothed[:, sex]).b for sex in range(2)]) * len(AGE)
        weight = usual.sum() ** 2 / (usual.sum() ** 2 + _STANDARD_YEARS**2)
        improvement = weight * fitted + (1 - weight) * standard
    rates = standards.death_rates() * np.maximum(smooth(relative[recent].mean(axis=0), 1), 1e-2)
    table = data.table("mortality", "sex", "age")
    table = table or data.table("deaths", "region", "sex", "age")
    data.note("mortality_by_age.observed", table, recent=data.span(recent), years=data.span(usual))
    return _Schedule(np.log(rates), improvement)


def _deaths(data: CalibrationData, people: PastPopulation, schedule: _Schedule) -> Floats:
    """Give (year, region, sex). Deaths of both sexes together are split as the schedule expects."""
    expected = (people.exposure * np.exp(schedule.log_rates)).sum(axis=-1)
    by_sex = ratio(expected, expected.sum(axis=-1, keepdims=True))
    found = [data.events(table) for table in data.tables("deaths", "region", "sex")]
    found += [data.events(t)[..., None] * by_sex for t in data.tables("deaths", "region")]
    return people.where_exposed(first_known(found, expected.shape))


def _index(
    data: CalibrationData,
    people: PastPopulation,
    schedule: _Schedule,
    observed: Floats,
    deaths: Floats,
) -> tuple[Floats, tuple[RandomWalk, ...]]:
    """Give the index by (year, sex) and its walks, at the level of the last usual years' deaths."""
    counted = np.where(np.isnan(deaths)[..., None], 0, people.exposure).sum(axis=1)
    total = only_in(is_known(deaths), np.nansum(deaths, axis=1))
    from_deaths = schedule.index_of_deaths(total, counted)
    series = [schedule.index_of_e0(life_expectancy(observed))]
    series += [schedule.index_of_e0(data.events(t)) for t in data.tables("e0", "sex")]
    both = life_expectancy(schedule.rates(_SHIFTS[:, None])).mean(axis=1, keepdims=True)
    for table in data.tables("e0"):
        e0 = np.tile(data.events(table)[:, None], 2)
        series.append(_looked_up(-e0, -np.tile(both, 2)))
    index = linked([*series, from_deaths])
    if not is_known(index).any():
        index = _index_of_survivors(data, people, schedule)
    usual = data.death_years(index)
    index = only_in(usual, index)
    walks = _walks(index)

    level = from_deaths if is_known(from_deaths).any() else index
    recent = data.death_years(level, 2)
    ahead = np.arange(len(index))[::-1, None] * walks[0].drift
    last = (level + ahead)[recent].mean(axis=0)
    index += last - _filled(index, walks)[-1]
    index[-1] = last
    data.note(
        "life_expectancy.drift",
        data.table("deaths", "region"),
        data.table("mortality", "sex", "age"),
        data.table("e0", "sex"),
        recent=data.span(recent),
        fall=-walks[0].drift,
        years=data.span(usual),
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


def _index_of_survivors(
    data: CalibrationData, people: PastPopulation, schedule: _Schedule
) -> Floats:
    """Take what the cohorts aged 65 and over lost between counts as their deaths."""
    old = slice(65, None)
    lost = people.by_age[:-1, ..., old].sum(axis=-1) - people.by_age[1:, ..., 66:].sum(axis=-1)
    known = np.asarray(people.has_ages[:-1].all(axis=1))
    lived = people.exposure.sum(axis=1) * np.clip((AGE - 64) / 2, 0, 1)
    index = np.full((len(known), 2), np.nan)
    if known.any():
        data.note("deaths.from_cohorts", fallback=True)
        deaths, exposure = lost.sum(axis=1)[known].sum(axis=0), lived[known].sum(axis=0)
        middle = int(np.flatnonzero(known).mean())
        index[middle] = schedule.index_of_deaths(deaths[None], exposure[None])[0]
    else:
        data.note("deaths.model_table", fallback=True)
        index[-1] = 0
    return index


def _age_ratios(data: CalibrationData, deaths: Floats, expected: Floats) -> Floats:
    """Give (region, sex, age): how each region's rates differ from the nation's, by age."""
    table = data.table("deaths", "region", "sex", "age")
    if not is_known(deaths).any():
        data.note("regional_mortality_by_age.national", fallback=True)
        return np.ones(deaths.shape[1:])
    years = data.death_years(deaths, 7)
    seen, expected = paired_sums(deaths[years], expected[years])
    expected *= ratio(seen.sum(axis=0), expected.sum(axis=0), 1)
    level = shrunk_ratio(seen.sum(axis=-1), expected.sum(axis=-1))[..., None]
    data.note("regional_mortality_by_age.observed", table, years=data.span(years))
    return smooth_ratio(seen, expected, 3, level, _PRIOR_DEATHS)


def _levels(data: CalibrationData, deaths: Floats, expected: Floats, schedule: _Schedule) -> Floats:
    """Give (region, sex): what multiplies each region's rates so that it has its recent deaths."""
    if is_known(deaths).any():
        years = data.death_years(deaths, 3)
        table = data.table("deaths", "region")
        data.note("regional_mortality.deaths", table, years=data.span(years))
        return shrunk_ratio(*paired_sums(deaths[years], expected[years]))
    table = data.table("e0", "region", "sex") or data.table("e0", "region")
    if table is None or not is_known(e0 := data.events(table)).any():
        data.note("regional_mortality.national", fallback=True)
        return np.ones(deaths.shape[1:])
    years = data.death_years(e0, 3)
    e0 = known_mean(e0[years]).reshape(len(data.codes), -1)
    weights = np.isfinite(e0) * expected[-1].sum(axis=1, keepdims=True)
    gap = np.nan_to_num(e0 - np.average(np.nan_to_num(e0), axis=0, weights=weights))
    table_e0 = life_expectancy(np.exp(schedule.log_rates + _SHIFTS[:, None, None]))
    data.note("regional_mortality.life_expectancy", table, fallback=True, years=data.span(years))
    return np.exp(_looked_up(-life_expectancy(np.exp(schedule.log_rates)) - gap, -table_e0))

"""Fertility: the nation's Beta curve and its trajectory, and each region's level and timing."""

from dataclasses import dataclass, replace

import numpy as np

from regiopop.arrays import Floats, Mask
from regiopop.calibration.data import CalibrationData
from regiopop.calibration.estimators import BY_AGE, GENERAL, fit_each, ratio_noise, shrunk_ratio
from regiopop.calibration.missing import (
    first_known,
    is_known,
    known_mean,
    linked,
    only_in,
    paired_sums,
)
from regiopop.calibration.population import PastPopulation
from regiopop.demography.ages import Groups
from regiopop.demography.balancing import ratio
from regiopop.demography.fertility import FERTILE, beta_curve, moments
from regiopop.i18n.notes import Phrase
from regiopop.model.model import AGES, Fertility, TimeSeriesModels
from regiopop.study.observations import Table
from regiopop.timeseries.process import MOST_PERSISTENCE, MeanReverting, bridged, fit_mean_reverting

_ASSUMED_MEAN_AGE = 31.0
_ASSUMED_VARIANCE = 33.0
_ASSUMED_MALE_SHARE = 0.513
#: The yearly spread of the TFR over its level, where the series is too short to show it.
_ASSUMED_SD = 0.025
#: The part of last year's change in the mean age that is left a year later.
_DAMPING = 0.9
#: The part of a region's gap to the country that is left a year later: benchmarks/countries.py.
_REGIONAL_PERSISTENCE = 0.98


@dataclass(frozen=True, eq=False)
class FertilityEstimate:
    """Fertility as estimated, with one area, from which the Model's part is made.

    Attributes
    ----------
    tfr
        (year,), NaN where unknown.
    observed
        (year, age from 15 to 49): the nation's rates, where there are any.
    births
        (year, region, sex), estimated where they were not observed.
    """

    fertility: Fertility
    tfr: Floats
    observed: Floats
    births: Floats


def estimate_fertility(data: CalibrationData, people: PastPopulation) -> FertilityEstimate:
    """Estimate fertility with its default process, a slow return to a long-run TFR."""
    women = people.exposure[:, :, 0, FERTILE]
    observed = _rates_by_age(data, data.table("fertility", "age"))
    mean_age, variance = _timing(data, observed)
    shift, spread = _regional_timing(data, women[-1].sum(axis=-1))
    # Births for each child per woman.
    curves = beta_curve(1, bridged(mean_age)[:, None] + shift, variance * spread)
    potential = (women * curves).sum(axis=-1)
    births, is_seen = _births(data, people, potential)
    implied = ratio(*paired_sums(births, potential, axis=1), np.nan)
    tfr = _tfr(data, implied, observed)

    expected = potential * bridged(linked([implied, tfr]))[:, None]
    years = data.latest(births, 3)
    level = shrunk_ratio(*paired_sums(births[years], expected[years]))
    table = data.table("births", "region")
    data.note("regional_fertility.births", table, years=data.span(years))
    male = _male_share(data)
    if stated := data.settings.tfr:
        tfr = tfr * stated / tfr[-1] if tfr[-1] > 0 else np.full(len(tfr), stated)
        data.note("stated_tfr.study", tfr=stated)
    # Births filled in between censuses run too smoothly to show how fertility varies.
    process = _tfr_process(data, tfr, is_filled=is_seen.sum() < min(10, len(is_seen)))
    fertility = Fertility(
        time_series=TimeSeriesModels("mean-reverting", {"mean-reverting": (process,)}),
        mean_age=_damped(mean_age),
        variance=variance,
        tfr_ratio=level[:, None],
        mean_age_shift=shift[:, None],
        male_share=male,
        noise=ratio_noise(only_in(is_seen, births), expected, data.neighbours, assumed_sd=0.05),
        persistence=_REGIONAL_PERSISTENCE,
        variance_ratio=spread[:, None],
    )
    filled = np.where(np.isnan(births), expected * level, births)
    return FertilityEstimate(
        fertility, tfr, observed, filled[..., None] * np.array([1 - male, male])
    )


def all_fertility_models(estimate: FertilityEstimate) -> TimeSeriesModels:
    """Add the other processes on the TFR, and those on five-year groups."""
    models = estimate.fertility.time_series
    summary = models.summary | fit_each(GENERAL, estimate.tfr[:, None])
    if is_known(estimate.observed).sum() < 5:
        return replace(models, summary=summary)
    # Years that the rates lack have the nearest year's pattern, so that all end before the launch.
    pattern = bridged(estimate.observed / estimate.observed.sum(axis=1, keepdims=True))
    rates = (pattern * estimate.tfr[:, None]).reshape(len(pattern), -1, 5).mean(axis=-1)
    return TimeSeriesModels(models.default, summary, fit_each(BY_AGE, rates))


def _rates_by_age(data: CalibrationData, table: Table | None, years: int | None = None) -> Floats:
    """Give (year, ..., age 15 to 49), in all known years or only the last few.

    Younger and older mothers count at the two ends.
    """
    rates: Floats = np.full((len(data.years) - 1, AGES), np.nan)
    if table:
        groups = data.groups(table, np.ones(len(table.frame)))[:-1]
        # An open group, such as "under 15" or "50 and over", holds the births of a few ages only.
        ages = np.zeros(AGES)
        ages[12:55] = 1
        template = np.zeros(AGES)
        template[FERTILE] = beta_curve(1, _ASSUMED_MEAN_AGE, _ASSUMED_VARIANCE)
        rates = np.full(groups.values.shape, np.nan)
        if (known := data.latest(np.where(groups.values > 0, 1, np.nan), years)).any():
            groups = groups[known]
            counts = np.nan_to_num(groups.values) * groups.sums(ages) * 1e6
            rates[known] = Groups(counts, groups.first, groups.last).split(template + 1e-4) / 1e6
    inside = rates[..., FERTILE].copy()
    inside[..., 0] += rates[..., : FERTILE.start].sum(axis=-1)
    inside[..., -1] += rates[..., FERTILE.stop :].sum(axis=-1)
    return np.where(inside.sum(axis=-1, keepdims=True) > 0, inside, np.nan)


def _timing(data: CalibrationData, observed: Floats) -> tuple[Floats, float]:
    """Give the mean age at childbirth by year, and the last variance."""
    _, mean_age, variance = moments(observed)
    tables = data.tables("mean_age")
    mean_age = linked([mean_age, *map(data.events, tables)])
    known = is_known(observed)
    if not is_known(mean_age).any():
        mean_age[-1] = _ASSUMED_MEAN_AGE
        data.note("fertility_by_age.assumed", fallback=True, age=_ASSUMED_MEAN_AGE)
    else:
        name = "fertility_by_age.observed" if known.any() else "fertility_by_age.mean_age_only"
        data.note(name, data.table("fertility", "age"), *tables[:1])
    return mean_age, float(variance[known][-1]) if known.any() else _ASSUMED_VARIANCE


def _damped(mean_age: Floats) -> MeanReverting:
    series = bridged(mean_age)
    back = min(10, len(series) - 1)
    change = (series[-1] - series[-1 - back]) / back
    level = series[-1] + change * _DAMPING / (1 - _DAMPING)
    return MeanReverting(float(series[-1]), float(level), _DAMPING, 0.0)


def _regional_timing(data: CalibrationData, women: Floats) -> tuple[Floats, Floats]:
    """Give each region's mean age at childbirth less the country's, and its variance over it."""
    table = data.table("fertility", "region", "age")
    rates = _rates_by_age(data, table, years=3)
    if not (years := is_known(rates)).any():
        return _mean_age_shifts(data, women), np.ones(len(women))
    _, mean_age, variance = moments(known_mean(rates[years]))
    known = np.isfinite(mean_age)
    usual_age, usual_variance = np.average([mean_age[known], variance[known]], 1, women[known] + 1)
    remarks = [] if known.all() else [Phrase("remark.no_mean_age", {"regions": int(sum(~known))})]
    data.note("birth_timing.rates", table, remarks=remarks, years=data.span(years))
    return np.nan_to_num(mean_age - usual_age), np.nan_to_num(variance / usual_variance, nan=1)


def _mean_age_shifts(data: CalibrationData, women: Floats) -> Floats:
    table = data.table("mean_age", "region")
    if table is None or not is_known(ages := data.events(table)).any():
        data.note("birth_timing.national", fallback=True)
        return np.zeros(len(women))
    years = data.latest(ages, 3)
    ages = known_mean(ages[years])
    known = np.isfinite(ages)
    remarks = [] if known.all() else [Phrase("remark.no_mean_age", {"regions": int(sum(~known))})]
    data.note("birth_timing.regional", table, remarks=remarks, years=data.span(years))
    return np.nan_to_num(ages - np.average(ages[known], weights=women[known] + 1e-9))


def _births(
    data: CalibrationData, people: PastPopulation, potential: Floats
) -> tuple[Floats, Mask]:
    """Give (year, region): births as registered, or else from the TFR, or else from the infants.

    Also mark the years in which they do not rest on infants that were filled in.
    """
    always = np.ones(len(potential), dtype=bool)
    registered = map(data.events, data.tables("births", "region"))
    births = people.where_exposed(first_known(registered, potential.shape))
    if is_known(births).any():
        return births, always
    tables = data.tables("tfr", "region")
    births = first_known(map(data.events, tables), potential.shape) * potential
    if is_known(births).any():
        data.note("births.from_tfr", *tables, fallback=True)
        return births, always
    data.note("births.from_infants", fallback=True)
    births = np.where(people.has_ages[1:], people.by_age[1:, :, :, 0].sum(axis=-1) * 1.003, np.nan)
    return births, np.asarray(people.is_counted[1:].any(axis=1))


def _tfr(data: CalibrationData, implied: Floats, observed: Floats) -> Floats:
    """Give the nation's TFR: the published series, at the level that gives the last births."""
    with np.errstate(divide="ignore"):
        published = [np.log(data.events(t)) for t in data.tables("tfr")]
        logs = [*published, np.log(observed.sum(axis=1)), np.log(implied)]
    logs = [np.where(np.isfinite(series), series, np.nan) for series in logs]
    trajectory = linked(logs)
    trajectory += np.nan_to_num(bridged(logs[-1] - trajectory)[-1])
    trajectory[-1] = bridged(trajectory)[-1]
    return np.exp(trajectory) if is_known(trajectory).any() else np.zeros(len(trajectory))


def _tfr_process(data: CalibrationData, tfr: Floats, *, is_filled: bool) -> MeanReverting:
    known = is_known(tfr)
    series = tfr[known.argmax() :]
    # Fertility moves in waves of decades, which a short series cannot tell from a level.
    process = fit_mean_reverting(series, persistence=MOST_PERSISTENCE)
    # The part of the TFR's variance that is one long trend is not a wave, and is not undone.
    values = tfr[known] - tfr[known].mean()
    years = np.flatnonzero(known) - np.flatnonzero(known).mean()
    trend = float(ratio((values @ years) ** 2, (values @ values) * (years @ years)))
    mean = process.level
    process = replace(process, level=mean + trend * (process.last - mean))
    if known.sum() < 10 or is_filled:
        sd = _ASSUMED_SD * process.last
        process = replace(process, sd=max(process.sd, sd), level_sd=max(process.level_sd, 4 * sd))
    data.note(
        "tfr.waves",
        data.table("tfr"),
        data.table("births", "region"),
        last=process.last,
        level=process.level,
        mean=mean,
        trend=trend,
        years=data.span(known),
    )
    return process


def _male_share(data: CalibrationData) -> float:
    table = data.table("births", "region", "sex")
    girls, boys = np.nansum(data.events(table)[-10:], axis=(0, 1)) if table else (0, 0)
    return float((boys + 1000 * _ASSUMED_MALE_SHARE) / (girls + boys + 1000))

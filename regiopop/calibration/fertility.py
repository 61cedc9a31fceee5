"""Fertility: the nation's Beta curve and its course, and each region's level and timing."""

from dataclasses import dataclass, replace

import numpy as np

from regiopop.arrays import Floats, Mask
from regiopop.calibration.courses import BY_AGE, GENERAL, fit_each, ratio_noise, shrunk_ratio
from regiopop.calibration.evidence import (
    Evidence,
    first_known,
    is_known,
    known_mean,
    linked,
)
from regiopop.calibration.people import People
from regiopop.demography.ages import Groups
from regiopop.demography.balancing import ratio
from regiopop.demography.fertility import FERTILE, beta_curve, moments
from regiopop.model.model import AGES, Fertility, TimeSeriesModels
from regiopop.timeseries.process import MOST_PERSISTENCE, MeanReverting, bridged, fit_mean_reverting

_ASSUMED_MEAN_AGE = 31.0
_ASSUMED_VARIANCE = 33.0
_ASSUMED_MALE_SHARE = 0.513
#: The yearly spread of the TFR over its level, where the series is too short to show it.
_ASSUMED_SD = 0.025
#: The part of last year's change in the mean age that is left a year later.
_DAMPING = 0.9


@dataclass(frozen=True, eq=False)
class Bearing:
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


def estimate_fertility(evidence: Evidence, people: People, neighbours: Floats) -> Bearing:
    """Estimate fertility with its default process, a return to the TFR's own mean."""
    women = people.exposure[:, :, 0, FERTILE]
    observed = _national_rates(evidence)
    mean_age, variance = _timing(evidence, observed)
    shift = _mean_age_shifts(evidence, women[-1].sum(axis=-1))
    # Births for each child per woman.
    potential = (women * beta_curve(1, bridged(mean_age)[:, None] + shift, variance)).sum(axis=-1)
    births, is_seen = _births(evidence, people, potential)
    counted = np.where(np.isnan(births), 0, potential)
    implied = ratio(np.nansum(births, axis=1), counted.sum(axis=1), np.nan)
    tfr = _tfr(evidence, implied, observed)

    expected = potential * bridged(linked([implied, tfr]))[:, None]
    years = evidence.latest(is_known(births), 3)
    level = shrunk_ratio(
        np.nansum(births[years], axis=0), np.where(np.isnan(births), 0, expected)[years].sum(axis=0)
    )
    evidence.note(
        "Regional fertility",
        f"Each region's births in {evidence.span(years)} over those at the country's rates, "
        "leaning to the country's where they are few.",
        evidence.observations.table("births", "region"),
    )
    male = _male_share(evidence)
    # Births filled in between censuses run too smoothly to show how fertility varies.
    process = _tfr_process(evidence, tfr, is_filled=is_seen.sum() < min(10, len(is_seen)))
    fertility = Fertility(
        time_series=TimeSeriesModels("mean-reverting", {"mean-reverting": (process,)}),
        mean_age=_damped(mean_age),
        variance=variance,
        tfr_ratio=level[:, None],
        mean_age_shift=shift[:, None],
        male_share=male,
        noise=ratio_noise(
            np.where(is_seen[:, None], births, np.nan), expected, neighbours, assumed_sd=0.05
        ),
    )
    filled = np.where(np.isnan(births), expected * level, births)
    return Bearing(fertility, tfr, observed, filled[..., None] * np.array([1 - male, male]))


def all_fertility_courses(bearing: Bearing) -> TimeSeriesModels:
    """Add the other processes on the TFR, and those on five-year groups."""
    courses = bearing.fertility.time_series
    summary = courses.summary | fit_each(GENERAL, bearing.tfr[:, None])
    if is_known(bearing.observed).sum() < 5:
        return replace(courses, summary=summary)
    # Years that the rates lack have the nearest year's pattern, so that all end before the launch.
    pattern = bridged(bearing.observed / bearing.observed.sum(axis=1, keepdims=True))
    rates = (pattern * bearing.tfr[:, None]).reshape(len(pattern), -1, 5).mean(axis=-1)
    return TimeSeriesModels(courses.default, summary, fit_each(BY_AGE, rates))


def _national_rates(evidence: Evidence) -> Floats:
    """Give (year, age 15 to 49). Younger and older mothers count at the two ends."""
    rates = np.full((len(evidence.years) - 1, AGES), np.nan)
    if table := evidence.observations.table("fertility", "age"):
        groups = evidence.groups(table, np.ones(len(table.frame)))[:-1]
        known = is_known(groups.values)
        # An open group, such as "under 15" or "50 and over", holds the births of a few ages only.
        ages = np.zeros(AGES)
        ages[12:55] = 1
        template = np.zeros(AGES)
        template[FERTILE] = beta_curve(1, _ASSUMED_MEAN_AGE, _ASSUMED_VARIANCE)
        if known.any():
            groups = groups[known]
            counts = np.nan_to_num(groups.values) * groups.sums(ages) * 1e6
            rates[known] = Groups(counts, groups.first, groups.last).split(template + 1e-4) / 1e6
    inside = rates[:, FERTILE].copy()
    inside[:, 0] += rates[:, : FERTILE.start].sum(axis=1)
    inside[:, -1] += rates[:, FERTILE.stop :].sum(axis=1)
    return np.where(inside.sum(axis=1, keepdims=True) > 0, inside, np.nan)


def _timing(evidence: Evidence, observed: Floats) -> tuple[Floats, float]:
    """Give the mean age at childbirth by year, and the last variance."""
    _, mean_age, variance = moments(observed)
    tables = evidence.observations.tables("mean_age")
    mean_age = linked([mean_age, *map(evidence.events, tables)])
    known = is_known(observed)
    if not is_known(mean_age).any():
        mean_age[-1] = _ASSUMED_MEAN_AGE
        evidence.note(
            "Fertility by age",
            f"There is no fertility by age or mean age: a Beta curve with a mean age of "
            f"{_ASSUMED_MEAN_AGE:g} stands in.",
            fallback=True,
        )
    else:
        spread = "the last observed" if known.any() else "an assumed"
        evidence.note(
            "Fertility by age",
            f"A Beta curve on ages 15 to 49 with {spread} variance. The mean age carries on its "
            "recent trend, more slowly each year.",
            evidence.observations.table("fertility", "age"),
            *tables[:1],
        )
    return mean_age, float(variance[known][-1]) if known.any() else _ASSUMED_VARIANCE


def _damped(mean_age: Floats) -> MeanReverting:
    series = bridged(mean_age)
    back = min(10, len(series) - 1)
    change = (series[-1] - series[-1 - back]) / back
    level = series[-1] + change * _DAMPING / (1 - _DAMPING)
    return MeanReverting(float(series[-1]), float(level), _DAMPING, 0.0)


def _mean_age_shifts(evidence: Evidence, women: Floats) -> Floats:
    table = evidence.observations.table("mean_age", "region")
    if table is None or not is_known(ages := evidence.events(table)).any():
        method = "There is no mean age at childbirth by region: each has the country's."
        evidence.note("Regional timing of births", method, fallback=True)
        return np.zeros(len(women))
    years = evidence.latest(is_known(ages), 3)
    ages = known_mean(ages[years])
    known = np.isfinite(ages)
    evidence.note(
        "Regional timing of births",
        f"Each region's mean age at childbirth against the country's, in {evidence.span(years)}."
        + f" {np.sum(~known)} regions lack one, and have the country's." * int(not known.all()),
        table,
    )
    return np.nan_to_num(ages - np.average(ages[known], weights=women[known] + 1e-9))


def _births(evidence: Evidence, people: People, potential: Floats) -> tuple[Floats, Mask]:
    """Give (year, region): births as registered, or else from the TFR, or else from the infants.

    Also mark the years in which they do not rest on infants that were filled in.
    """
    always = np.ones(len(potential), dtype=bool)
    observations = evidence.observations
    births = first_known(
        map(evidence.events, observations.tables("births", "region")), potential.shape
    )
    births = people.where_exposed(births)
    if is_known(births).any():
        return births, always
    tables = observations.tables("tfr", "region")
    births = first_known(map(evidence.events, tables), potential.shape) * potential
    if is_known(births).any():
        evidence.note(
            "Births", "There are no births: regions' TFRs give them.", *tables, fallback=True
        )
        return births, always
    method = "There are no births: they are worked out from the number of infants."
    evidence.note("Births", method, fallback=True)
    births = np.where(people.has_ages[1:], people.by_age[1:, :, :, 0].sum(axis=-1) * 1.003, np.nan)
    return births, np.asarray(people.is_counted[1:].any(axis=1))


def _tfr(evidence: Evidence, implied: Floats, observed: Floats) -> Floats:
    """Give the nation's TFR: the published course, at the level that gives the last births."""
    with np.errstate(divide="ignore"):
        published = [np.log(evidence.events(t)) for t in evidence.observations.tables("tfr")]
        logs = [*published, np.log(observed.sum(axis=1)), np.log(implied)]
    logs = [np.where(np.isfinite(series), series, np.nan) for series in logs]
    course = linked(logs)
    course += np.nan_to_num(bridged(logs[-1] - course)[-1])
    course[-1] = bridged(course)[-1]
    return np.exp(course) if is_known(course).any() else np.zeros(len(course))


def _tfr_process(evidence: Evidence, tfr: Floats, *, is_filled: bool) -> MeanReverting:
    known = is_known(tfr)
    series = tfr[known.argmax() :]
    # Fertility moves in waves of decades, which a short series cannot tell from a level.
    process = fit_mean_reverting(series, persistence=MOST_PERSISTENCE)
    if known.sum() < 10 or is_filled:
        sd = _ASSUMED_SD * process.last
        process = replace(process, sd=max(process.sd, sd), level_sd=max(process.level_sd, 4 * sd))
    evidence.note(
        "Total fertility rate",
        f"From {process.last:.2f}, which gives the last year's births, slowly toward "
        f"{process.level:.2f}, its mean in {evidence.span(known)}.",
        evidence.observations.table("tfr"),
        evidence.observations.table("births", "region"),
    )
    return process


def _male_share(evidence: Evidence) -> float:
    table = evidence.observations.table("births", "region", "sex")
    girls, boys = np.nansum(evidence.events(table)[-10:], axis=(0, 1)) if table else (0, 0)
    return float((boys + 1000 * _ASSUMED_MALE_SHARE) / (girls + boys + 1000))

"""Projections from the change of cohorts between two counts (Díaz 2022, section 2.2)."""

import numpy as np
from numpy.typing import ArrayLike

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.errors import InputError

PARENT_AGES = (15, 45)


def hamilton_perry(
    earlier: ArrayLike,
    later: ArrayLike,
    *,
    gap: int = 5,
    steps: int = 1,
    width: int = 5,
    women: int | None = None,
    pooled: bool = True,
) -> Floats:
    """Project by cohort change ratios (Hamilton and Perry 1962).

    Each cohort changes as the cohort of its age did between the two counts. With ``g`` the gap::

        P[age + g, t + g] = P[age, t] P[age + g, t] / P[age, t - g]

    Those born in between keep their ratio to the people aged 15 to 44. A cohort that was empty in
    the earlier count has no ratio, and is carried unchanged.

    Parameters
    ----------
    earlier, later
        People, (..., age group), from age 0; the last group is open. Every series along the
        leading axes (regions, sexes) is projected by itself.
    gap
        Years between the counts, a multiple of `width`.
    steps
        How many gaps to project.
    width
        Years in an age group.
    women
        Where the axis before age is sex, the women's place on it: children of both sexes then
        follow the women of 15 to 44 alone.
    pooled
        Take the children's ratio over both counts, as Díaz does, or else from the later one.

    Returns
    -------
    numpy.ndarray
        People, (step, ..., age group), at `gap`, 2 `gap`, ... years after the later count.

    References
    ----------
    Hamilton and Perry (1962), as given in section 2.2 of
    Díaz Gómez (2022), *Revisión de técnicas de análisis demográfico y aplicación a datos reales*.

    Examples
    --------
    Every cohort grew by a tenth in five years, and so it does again:

    >>> hamilton_perry([100] * 10, [110] * 10)[0, 1:4].round()
    array([121., 121., 121.])
    """
    before, people = _two_counts(earlier, later)
    if width < 1 or gap < width or gap % width or PARENT_AGES[0] % width or gap > PARENT_AGES[0]:
        raise InputError(
            f"Hamilton-Perry needs age groups of 1 or 5 years and counts a whole number of groups "
            f"apart, 15 years at most; got groups of {width} and a gap of {gap}."
        )
    if (people.shape[-1] - 1) * width < PARENT_AGES[1]:
        raise InputError(
            f"Hamilton-Perry needs age groups up to at least {PARENT_AGES[1]}+; got "
            f"{people.shape[-1]} groups of {width} years."
        )
    shift = gap // width

    def parents(counts: Floats) -> Floats:
        adults = counts if women is None else counts[..., [women], :]
        ages = slice(PARENT_AGES[0] // width, PARENT_AGES[1] // width)
        return np.asarray(adults[..., ages].sum(axis=-1, keepdims=True))

    change = ratio(people[..., shift:], _cohorts(before, shift), 1.0)
    base = before + people if pooled else people
    children = ratio(base[..., :shift], parents(base), 0.0)
    result = np.zeros((steps, *people.shape))
    for projected in result:
        projected[..., shift:] = change * _cohorts(people, shift)
        projected[..., :shift] = children * parents(projected)
        people = projected
    return result


def grade_progression(earlier: ArrayLike, later: ArrayLike, *, steps: int = 1) -> Floats:
    """Project enrolment from two school years in a row.

    A grade is last year's grade below, times the ratio last seen between those two::

        E[g + 1, t + 1] = E[g, t] E[g + 1, t] / E[g, t - 1]

    The first grade keeps its ratio to all the others, pooled over both years.

    Parameters
    ----------
    earlier, later
        Pupils, (..., grade), lowest grade first.
    steps
        How many years to project.

    Returns
    -------
    numpy.ndarray
        Pupils, (step, ..., grade).

    References
    ----------
    Díaz Gómez (2022), *Revisión de técnicas de análisis demográfico y aplicación a datos reales*,
    section 2.2.

    Examples
    --------
    >>> grade_progression([100, 100], [100, 90]).round()
    array([[95., 90.]])
    """
    before, pupils = _two_counts(earlier, later)
    if pupils.shape[-1] < 2:
        raise InputError("Grade progression needs at least two grades.")
    progression = ratio(pupils[..., 1:], before[..., :-1], 1.0)
    pooled = before + pupils
    entry = ratio(pooled[..., 0], pooled[..., 1:].sum(axis=-1), 0.0)
    result = np.empty((steps, *pupils.shape))
    for projected in result:
        projected[..., 1:] = progression * pupils[..., :-1]
        projected[..., 0] = entry * projected[..., 1:].sum(axis=-1)
        pupils = projected
    return result


def participation(taking_part: ArrayLike, population: ArrayLike, projected: ArrayLike) -> Floats:
    """Project workers, heads of household or pupils by holding each group's participation rate.

    In each group, the result is ``projected * taking_part / population``.

    Parameters
    ----------
    taking_part, population
        Today's counts, (..., group).
    projected
        The future population, with any further leading axes.

    Returns
    -------
    numpy.ndarray
        Those taking part, in the shape of `projected`.

    References
    ----------
    Díaz Gómez (2022), *Revisión de técnicas de análisis demográfico y aplicación a datos reales*,
    section 2.2.

    Examples
    --------
    >>> participation([50, 10], [100, 100], [80, 200])
    array([40., 20.])
    """
    part, whole = _two_counts(taking_part, population)
    if np.any((whole == 0) & (part > 0)):
        raise InputError("A group has people taking part but no population. Check both counts.")
    return ratio(part, whole, 0.0) * np.asarray(projected, dtype=np.float64)


def _cohorts(people: Floats, shift: int) -> Floats:
    """Give those who will be in each group from `shift` up, the open one pooling the oldest."""
    oldest = people[..., -shift - 1 :].sum(axis=-1, keepdims=True)
    return np.concatenate([people[..., : -shift - 1], oldest], axis=-1)


def _two_counts(first: ArrayLike, second: ArrayLike) -> tuple[Floats, Floats]:
    one, other = np.asarray(first, dtype=np.float64), np.asarray(second, dtype=np.float64)
    if one.shape != other.shape or one.ndim == 0:
        raise InputError(
            f"The two counts must have the same groups; got shapes {one.shape} and {other.shape}."
        )
    if not np.all(np.isfinite(one + other) & (one >= 0) & (other >= 0)):
        raise InputError("A count is missing or negative. Give every group a count of 0 or more.")
    return one, other

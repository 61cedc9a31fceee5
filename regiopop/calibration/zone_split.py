"""Sharing a region's births and migrants between its zones, by their people at launch."""

from dataclasses import replace

import numpy as np

from regiopop.arrays import Floats
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import aged, events_by_cohort
from regiopop.demography.fertility import FERTILE, beta_curve
from regiopop.model.model import Fertility


def zone_fertility(fertility: Fertility, population: Floats) -> tuple[Fertility, Floats]:
    """Split regions' fertility so that each zone has its share of the infants; give those too."""
    shift = np.repeat(fertility.mean_age_shift, population.shape[1], axis=1)
    potential = potential_births(replace(fertility, mean_age_shift=shift), population)
    expected = ratio(potential, potential.sum(axis=1, keepdims=True))
    # Twenty births at the region's own rate steady the smallest zones.
    infants = population[..., 0].sum(axis=-1)
    relative = (infants + 20) / (expected * infants.sum(axis=1, keepdims=True) + 20)
    relative = ratio(relative, (relative * expected).sum(axis=1, keepdims=True), 1)
    split = replace(fertility, tfr_ratio=fertility.tfr_ratio * relative, mean_age_shift=shift)
    return split, expected * relative


def potential_births(fertility: Fertility, population: Floats) -> Floats:
    """Give (region, area) births at one child per woman."""
    curve = beta_curve(1, fertility.mean_age.last + fertility.mean_age_shift, fertility.variances)
    return np.asarray((events_by_cohort(population)[:, :, 0, FERTILE] * curve).sum(axis=-1))


def zone_shares(population: Floats, newborn: Floats) -> Floats:
    """Give each zone's share of its region's (region, area, sex, cohort), hence of its migrants."""
    start = aged(population, newborn[..., None])
    overall = population.sum(axis=(2, 3), keepdims=True)
    start = start + 1e-6 * overall / overall.sum(axis=1, keepdims=True)
    return np.asarray(start / start.sum(axis=1, keepdims=True))


def zone_ends(population: Floats, newborn: Floats, ends: Floats) -> Floats:
    """Split the regions' (level, region, sex, cohort) people at the end of the launch year.

    A region's zones have the same rates, so each cohort keeps the split it began with.
    """
    start = aged(population, newborn[..., None])
    return np.asarray(ratio(start, start.sum(axis=1, keepdims=True)) * ends[:, :, None])

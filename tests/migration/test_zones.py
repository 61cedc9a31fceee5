import tracemalloc

import numpy as np
import pytest

from regiopop import radiation
from regiopop.migration.zones import interpolate, sum_to_zones


def country(count):
    """Three regions, the last with no rural place."""
    rng = np.random.default_rng(0)
    population, lat, lon = rng.lognormal(7, 1.5, count), *rng.uniform(0, 3, (2, count))
    return population, lat, lon, lon.astype(int), (population > 5000) | (lon > 2)


def test_the_sums_are_those_of_the_full_matrix():
    population, lat, lon, region, is_urban = country(600)
    found = sum_to_zones(population, lat, lon, region, is_urban, 3)
    for k, ratio in enumerate(found.ratios):
        mass = np.where(is_urban, population, ratio * population)
        moves = mass[:, None] * radiation(mass, lat, lon)
        for own in (region == 0, region == 1):
            r = region[own][0]
            for area, zone in enumerate([own & ~is_urban, own & is_urban]):
                sent = moves[zone].sum(axis=0) / mass[zone].sum()
                arriving = moves[~own].sum(axis=0)
                expected = (
                    sent[own & ~zone].sum(),
                    sent[~own].sum(),
                    arriving[zone].sum() / arriving[own].sum(),
                )
                shares = [
                    each[k, r, area] for each in (found.crossing, found.leaving, found.landing)
                ]
                assert shares == pytest.approx(expected, rel=1e-4)


def test_an_empty_zone_sends_and_receives_nobody_and_empty_places_are_skipped():
    population, *rest = country(100)
    population[:5] = 0
    found = sum_to_zones(population, *rest, 3)
    assert not found.crossing[:, 2].any()
    assert (found.landing[:, 2] == [0, 1]).all()


def test_interpolation_is_close_to_running_the_law_again():
    places = country(600)
    grid, exact = sum_to_zones(*places, 3), sum_to_zones(*places, 3, ratios=(0.7, 8.0))
    ratio = np.array([[0.7] * 3, [99] * 3], dtype=np.float32)
    found = interpolate(grid.ratios, grid.crossing, ratio)
    assert found.dtype == np.float32
    assert found == pytest.approx(exact.crossing, abs=0.005)


def test_the_full_matrix_is_never_held():
    sum_to_zones(*country(300), 3)  # loads the kernels
    tracemalloc.start()
    sum_to_zones(*country(3000), 3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3000**2 * 8 / 8

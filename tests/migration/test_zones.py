import tracemalloc

import numpy as np
import pytest

from regiopop import radiation
from regiopop.migration.zones import RATIOS, crossing_shares, interpolate


def country(count):
    """Three regions, the last with no rural place."""
    rng = np.random.default_rng(0)
    population, lat, lon = rng.lognormal(7, 1.5, count), *rng.uniform(0, 3, (2, count))
    return population, lat, lon, lon.astype(int), (population > 5000) | (lon > 2)


def test_the_sums_are_those_of_the_full_matrix():
    population, lat, lon, region, is_urban = country(600)
    found = crossing_shares(population, lat, lon, region, is_urban, 3)
    for k, ratio in enumerate(RATIOS):
        mass = np.where(is_urban, population, ratio * population)
        moves = mass[:, None] * radiation(mass, lat, lon)
        for own in (region == 0, region == 1):
            r = region[own][0]
            for area, zone in enumerate([own & ~is_urban, own & is_urban]):
                sent = moves[zone].sum(axis=0) / mass[zone].sum()
                assert found[k, r, area] == pytest.approx(sent[own & ~zone].sum(), rel=1e-4)


def test_an_empty_zone_sends_and_receives_nobody_and_empty_places_are_skipped():
    population, *rest = country(100)
    population[:5] = 0
    found = crossing_shares(population, *rest, 3)
    assert not found[:, 2].any()


def test_interpolation_is_close_to_running_the_law_again():
    places = country(600)
    grid, exact = crossing_shares(*places, 3), crossing_shares(*places, 3, ratios=(0.7, 8.0))
    ratio = np.array([[0.7] * 3, [99] * 3], dtype=np.float32)
    found = interpolate(np.array(RATIOS), grid, ratio)
    assert found.dtype == np.float32
    assert found == pytest.approx(exact, abs=0.005)


def test_the_full_matrix_is_never_held():
    crossing_shares(*country(300), 3)  # loads the kernels
    tracemalloc.start()
    crossing_shares(*country(3000), 3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3000**2 * 8 / 8

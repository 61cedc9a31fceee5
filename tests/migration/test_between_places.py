"""The generalized law between municipalities, on SIMULATED ones."""

import numpy as np
import pytest

import regiopop
from regiopop.migration.between_places import MunicipalLaw

TRUE = np.array([0.2, -0.3, 0.1, 0.25, -0.2])


@pytest.fixture(scope="module")
def places():
    rng = np.random.default_rng(3)
    people = rng.lognormal(7, 1.5, 120)
    zone = np.repeat([0, 2, 4], 40) + (people > 3000)
    traits = np.column_stack([np.log(people) - 7, rng.normal(size=120)])
    lat, lon = rng.uniform(40, 42, (2, 120))
    return MunicipalLaw.of(people, lat, lon, zone, 3, traits), lat, lon


def test_with_no_parameters_it_is_the_radiation_law_within_each_region(places):
    law, lat, lon = places
    people = law.population[:40]
    flows = 0.02 * people[:, None] * regiopop.radiation(people, lat[:40], lon[:40])
    net = flows.sum(axis=0) - flows.sum(axis=1)
    assert law.net_rates(np.zeros(5))[:40] * people == pytest.approx(net, rel=0.01, abs=0.5)


def test_each_regions_moves_sum_to_zero_and_give_its_zones_balance(places):
    law, *_ = places
    gains = np.bincount(law.zone, law.net_rates(TRUE) * law.population).reshape(3, 2)
    movers = law.crossing_rates(TRUE) * np.bincount(law.zone, law.population).reshape(3, 2)
    assert gains.sum(axis=1) == pytest.approx(0, abs=1e-6)
    assert gains[:, 1] == pytest.approx(movers[:, 0] - movers[:, 1])


def test_the_fit_finds_the_parameters_that_made_the_growth(places):
    law, *_ = places
    assert law.fit(law.net_rates(TRUE)) == pytest.approx(TRUE, abs=0.03)

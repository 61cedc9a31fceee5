from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from regiopop.engine.law_response import expected_arrivals
from regiopop.engine.schedules import YearLaw
from regiopop.migration.fitting import fit_law
from regiopop.migration.nodes import Nodes
from regiopop.migration.terms import Parameters

REGIONS = 81


def law_on_a_grid(name, g=None):
    """Simulated regions, many of them at one distance, whose sizes span five powers of ten."""
    rng = np.random.default_rng(0)
    lat, lon = np.indices((9, 9)).reshape(2, -1) - 4.0
    people = 10 ** rng.uniform(2, 7, REGIONS)
    nodes = Nodes(tuple(map(str, range(REGIONS))), people, lat, lon, rng.uniform(1, 9, REGIONS))
    fitted = replace(fit_law(name, nodes), anchor=rng.lognormal(size=(REGIONS, REGIONS)))
    if g is not None:
        fitted = replace(fitted, parameters=Parameters({**fitted.parameters.values, "g": g}))
    appeal, factors = rng.uniform(0.5, 2, (2, REGIONS))
    return YearLaw(fitted, anchored=True, appeal=appeal, balancing_factors=factors)


@pytest.mark.parametrize(
    ("name", "g"),
    [
        ("radiation", None),
        ("published-radiation", None),
        *(("generalized-radiation", g) for g in (-2, -1, -0.2, 0, 0.5, 3)),
    ],
)
def test_the_compiled_radiation_law_sends_movers_where_the_plain_one_does(name, g):
    law, rng = law_on_a_grid(name, g), np.random.default_rng(1)
    people = law.fitted.nodes.population * rng.lognormal(0, 0.3, (40, REGIONS))
    people[0, 5] = 0
    departures = people[1] / 100
    found = expected_arrivals(law, departures.astype(np.float32), people.astype(np.float32))
    assert_allclose(found, departures @ law.probabilities(people), rtol=3e-5)

"""SIMULATED places for the tests of the migration laws."""

import numpy as np

from regiopop.migration.nodes import Nodes


def simulated_nodes(count=30, seed=0):
    rng = np.random.default_rng(seed)
    group = rng.integers(0, 4, count)
    return Nodes(
        tuple(f"{place:02}" for place in range(count)),
        rng.lognormal(12, 1, count),
        rng.uniform(36, 43, count),
        rng.uniform(-9, 3, count),
        rng.uniform(2000, 20000, count),
        {"wage": rng.uniform(18e3, 30e3, count), "quality_of_life": rng.uniform(95, 105, count)},
        {"same_group": (group[:, None] == group).astype(float)},
    )


def gravity_flows(nodes, seed=None):
    """Flows with a mass exponent of 0.8 and a decay of -1.3; overdispersed if given a seed."""
    mass = nodes.population**0.8 / (nodes.distance_km + np.eye(len(nodes.codes))) ** 1.3
    np.fill_diagonal(mass, 0)
    flows = 0.02 * nodes.population[:, None] * mass / mass.sum(axis=1, keepdims=True)
    if seed is None:
        return flows
    rng = np.random.default_rng(seed)
    return rng.poisson(flows * rng.gamma(20, 1 / 20, flows.shape)).astype(float)

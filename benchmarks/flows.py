"""The migration laws against their peers and a plain NumPy baseline: agreement, speed and memory.

The peers are no dependency, and spint 1.1 needs Python 3.12, so give them an environment:

    python3.12 -m venv peers && peers/bin/pip install . PyTDLM spint
    peers/bin/python benchmarks/flows.py

Without them their rows are skipped. All places and flows are simulated. Every time is the best of
a few runs, after a first call that compiles or loads the kernels.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec

import baselines
import numpy as np

import regiopop
from regiopop.geography.distance import distance_matrix_km
from regiopop.migration.fitting import fit_law
from regiopop.migration.nodes import Nodes
from regiopop.migration.terms import Terms
from regiopop.migration.urbanisation import crossing_shares

PLAIN = Terms(factors=(), pairs=())
missed = []


def simulated_places(count: int) -> Nodes:
    """Scatter places of very unequal size over a country as large as Spain."""
    rng = np.random.default_rng(count)
    codes = tuple(f"{place:05}" for place in range(count))
    lat, lon = rng.uniform(36, 43.5, count), rng.uniform(-9, 3, count)
    return Nodes(codes, rng.lognormal(8, 1.5, count), lat, lon)


def simulated_flows(nodes: Nodes) -> np.ndarray:
    """Draw Poisson counts around a gravity law."""
    mass = nodes.population**0.8 / (nodes.distance_km + np.eye(len(nodes.codes))) ** 1.2
    np.fill_diagonal(mass, 0)
    expected = (100 + nodes.population[:, None] / 10) * mass / mass.sum(axis=1, keepdims=True)
    return np.random.default_rng(0).poisson(expected)


def timed(work: Callable[[], object], runs: int) -> tuple[float, object]:
    """Return the shortest time in seconds, and the result."""
    best = np.inf
    for _ in range(runs):
        started = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - started)
    return best, result


def report(what: str, value: float, least: float = 0, most: float = np.inf) -> None:
    """Print one row, and remember a missed target."""
    target = f"at least {least:g}" if least else f"at most {most:g}" if most < np.inf else ""
    if not least <= value <= most:
        missed.append(what)
    print(f"{what:<66}{value:>10.3g}  {target}")


def against_pytdlm() -> None:
    """Compare radiation on 1,000 places. PyTDLM is handed its distances, outside its time."""
    from TDLM import tdlm

    nodes = simulated_places(1000)
    mass, distance = nodes.population, distance_matrix_km(nodes.lat, nodes.lon)
    ours, found = timed(lambda: regiopop.radiation(mass, nodes.lat, nodes.lon), 10)
    theirs, weights = timed(lambda: tdlm.run_law("Rad", mass, mass, distance, verbose=False), 2)
    expected = weights / weights.sum(axis=1, keepdims=True)
    report("radiation, 1,000 places: largest gap to PyTDLM", abs(found - expected).max(), 0, 1e-12)
    report(f"  times as fast ({ours:.3f} s against {theirs:.2f} s)", theirs / ours, least=50)


def against_baseline() -> None:
    """Compare radiation on as many places as Spain has municipalities, and sum them to zones."""
    nodes = simulated_places(8132)
    places = nodes.population, nodes.lat, nodes.lon
    ours, found = timed(lambda: np.array(regiopop.radiation(*places)[::50]), 3)
    theirs, expected = timed(lambda: np.array(baselines.radiation(*places)[::50]), 2)
    report("radiation, 8,132 places: largest gap to NumPy", abs(found - expected).max(), 0, 1e-12)
    report(f"  times as fast ({ours:.2f} s against {theirs:.2f} s)", theirs / ours, least=3)

    region = (nodes.lon.argsort().argsort() * 52) // 8132
    tracemalloc.start()
    seconds, _ = timed(lambda: crossing_shares(*places, region, nodes.population > 30_000, 52), 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    report(f"8,132 places summed to zones ({seconds:.1f} s): MB allocated", peak / 1e6, most=500)


def against_spint(law: str, count: int, decay: str = "power") -> None:
    """Compare one of Wilson's families, standard errors included in both times."""
    from spint import gravity

    nodes = simulated_places(count)
    flows = simulated_flows(nodes)
    origins, destinations = np.nonzero(~np.eye(count, dtype=bool))
    moves, cost = flows[origins, destinations], nodes.distance_km[origins, destinations]
    sending, drawing = nodes.population[origins], nodes.population[destinations]
    peer, columns, names = {
        "gravity": (gravity.Production, (origins, drawing), ["population"]),
        "gravity-destination": (gravity.Attraction, (destinations, sending), ["origin:population"]),
        "gravity-doubly": (gravity.Doubly, (origins, destinations), []),
        "gravity-unconstrained": (
            gravity.Gravity,
            (sending, drawing),
            ["origin:population", "population"],
        ),
    }[law]
    terms = replace(PLAIN, decay=decay)
    ours, fitted = timed(lambda: fit_law(law, replace(nodes), flows, terms), 2)
    theirs, model = timed(lambda: peer(moves, *columns, cost, decay[:3]), 1)
    expected = model.params[-len(names) - 1 :].copy()
    expected[-1] *= 1 if decay == "power" else 100  # ours is for 100 km
    found = [fitted.parameters.values[name] for name in (*names, "pair:distance")]
    gap = np.abs(found - expected).max()
    report(f"{law}, {decay}, {count:,} places: largest gap to spint", gap, most=1e-5)
    if count >= 1000:
        report(f"  times as fast ({ours:.2f} s against {theirs:.2f} s)", theirs / ours, least=3)


def main() -> None:
    """Print the table; exit with 1 if a target is missed."""
    small = simulated_places(300)
    regiopop.radiation(small.population, small.lat, small.lon)
    crossing_shares(small.population, small.lat, small.lon, np.zeros(300, int), small.lat > 40, 1)
    against_baseline()
    if find_spec("TDLM"):
        against_pytdlm()
    else:
        print("PyTDLM is not installed: skipped")
    if find_spec("spint"):
        for law in ("gravity-unconstrained", "gravity-destination", "gravity-doubly"):
            against_spint(law, 100)
        against_spint("gravity", 100, "exponential")
        against_spint("gravity", 1000)
    else:
        print("spint is not installed: skipped")
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()

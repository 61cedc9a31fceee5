"""The graph of a country's regions: where they lie, and what each pair has in common."""

from itertools import combinations

import networkx as nx
import shapely

from regiopop.arrays import Floats
from regiopop.geography.distance import check_coordinates, distance_matrix_km
from regiopop.geography.territory import Territory

PAIR_TERMS = ("border", "same_group", "sea")

# About 100 m: boundaries that were simplified one by one no longer quite touch.
_GAP_DEGREES = 0.001


def region_graph(territory: Territory) -> nx.Graph:
    """Return the complete graph of a territory's regions, keyed by code.

    Nodes carry ``name``, ``group``, ``lat`` and ``lon``. Edges carry ``distance_km`` (Haversine,
    between centres), ``border`` (the two touch), ``same_group``, and ``sea`` (no chain of borders
    joins them).
    """
    regions = territory.regions
    codes = list(regions.index)
    check_coordinates(regions["lat"], regions["lon"], codes)
    distance = distance_matrix_km(regions["lat"], regions["lon"])
    groups = regions["group"].fillna("").tolist()

    shapes = regions.geometry.to_numpy()
    land = nx.empty_graph(len(codes))
    touching = shapely.STRtree(shapes).query(shapes, "dwithin", distance=_GAP_DEGREES)
    land.add_edges_from(touching.T.tolist())
    landmass = {k: n for n, part in enumerate(nx.connected_components(land)) for k in part}

    graph = nx.Graph(name=territory.name)
    graph.add_nodes_from(regions[["name", "group", "lat", "lon"]].to_dict("index").items())
    for i, j in combinations(range(len(codes)), 2):
        graph.add_edge(
            codes[i],
            codes[j],
            distance_km=float(distance[i, j]),
            border=land.has_edge(i, j),
            same_group=bool(groups[i]) and groups[i] == groups[j],
            sea=landmass[i] != landmass[j],
        )
    return graph


def pair_matrices(graph: nx.Graph) -> dict[str, Floats]:
    """Return each pair term that tells some pairs from others, as an (R, R) matrix of 0 and 1."""
    matrices = {name: nx.to_numpy_array(graph, weight=name) for name in PAIR_TERMS}
    pairs = 2 * graph.number_of_edges()
    return {name: matrix for name, matrix in matrices.items() if 0 < matrix.sum() < pairs}

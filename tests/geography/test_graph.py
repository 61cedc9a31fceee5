import geopandas as gpd
import pytest
from shapely import box

from regiopop.geography.graph import pair_matrices, region_graph
from regiopop.geography.territory import Territory


def squares(wests, groups):
    columns = {"name": "", "group": groups, "lat": 0.0, "lon": [west + 0.5 for west in wests]}
    shapes = [box(west, -0.5, west + 1, 0.5) for west in wests]
    regions = gpd.GeoDataFrame(columns, geometry=shapes, crs=4326)
    return Territory("Squares", "SQ", regions.set_axis(list("abcd")[: len(wests)]))


def test_the_graph_knows_borders_groups_and_seas():
    graph = region_graph(squares([0, 1, 2.0001, 5], ["x", "x", "", ""]))

    def pairs(term):
        return {a + b for a, b, has in graph.edges(data=term) if has}

    assert pairs("border") == {"ab", "bc"}
    assert pairs("same_group") == {"ab"}
    assert pairs("sea") == {"ad", "bd", "cd"}
    assert graph["a"]["b"]["distance_km"] == pytest.approx(111.195, abs=1e-3)


def test_a_term_that_is_the_same_for_all_pairs_is_dropped():
    matrices = pair_matrices(region_graph(squares([0, 1, 2], ["x", "x", "x"])))
    assert list(matrices) == ["border"]
    assert matrices["border"].tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]

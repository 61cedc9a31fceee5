import numpy as np
import pytest

from regiopop.flow_analysis.network import MOST_LINKS, describe_nodes, main_links
from tests.flow_samples import simulated_nodes


def test_two_cities_with_satellites_are_two_functional_regions():
    flows = np.zeros((7, 7))
    flows[[1, 2], 0] = flows[[4, 5], 3] = 90
    flows[0, [1, 2]] = flows[3, [4, 5]] = 30
    flows[0, 3] = flows[3, 0] = 40
    places = describe_nodes(simulated_nodes(7), flows)
    assert places["functional_region"].tolist() == ["00"] * 3 + ["03"] * 3 + ["06"]
    assert places["main_destination"].tolist() == ["03", "00", "00", "00", "03", "03", ""]
    assert places["hinterland"].tolist() == [3, 0, 0, 3, 0, 0, 0]
    assert places.loc["00", ["net", "effectiveness", "main_share"]].tolist() == [120, 37.5, 40]
    assert places["centrality"].sum() == pytest.approx(100)
    assert set(places["centrality"].nlargest(2).index) == {"00", "03"}


def test_a_large_network_keeps_each_places_largest_flows():
    flows = np.random.default_rng(0).uniform(1, 2, (400, 400))
    origins, destinations = main_links(flows)
    assert len(origins) <= MOST_LINKS + 400
    assert set(enumerate(flows.argmax(axis=1))) <= set(zip(origins, destinations, strict=True))

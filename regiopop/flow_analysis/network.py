"""Flows as a directed network, and what it says of each place."""

from contextlib import suppress
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regiopop.arrays import Floats
from regiopop.errors import InputError
from regiopop.flow_analysis.scoring import FlowResult, net_migration
from regiopop.migration.markov import markov, transition_matrix
from regiopop.migration.nodes import Nodes, row_shares

#: A network of up to 142 places is whole. In a larger one, each keeps its largest flows.
MOST_LINKS = 20_000


def region_table(result: FlowResult) -> pd.DataFrame:
    """Describe each place by the observed flows of the test year, or else by the law's."""
    nodes, observed = result.data.nodes, result.data.observed
    table = result.data.places[["name", "lat", "lon"]].rename_axis("code")
    table.insert(1, "population", nodes.population)
    table = table.join(describe_nodes(nodes, observed.test if observed else result.flows))
    if observed:
        table["net_modelled"] = net_migration(result.flows)
        # No chain exists where more people leave a place than live in it.
        with suppress(InputError):
            yearly = observed.fitting / len(observed.fit_years)
            settled = nodes.population @ markov(transition_matrix(yearly, nodes.population))
            table["equilibrium"] = settled
            table["equilibrium_change"] = 100 * (settled / nodes.population - 1)
    own = {name: array for name, array in result.law.parameters.arrays.items() if array.ndim == 1}
    return table.assign(**own).reset_index()


def link_table(result: FlowResult) -> pd.DataFrame:
    """List the network's links, with their modelled and observed movers."""
    nodes, observed = result.data.nodes, result.data.observed
    pairs = main_links(np.maximum(result.flows, observed.test) if observed else result.flows)
    codes = np.array(nodes.codes, dtype=object)
    links = pd.DataFrame({"origin": codes[pairs[0]], "destination": codes[pairs[1]]})
    links = links.assign(distance_km=nodes.distance_km[pairs], migrants=result.flows[pairs])
    if observed:
        links["observed"] = observed.test[pairs]
        links["residual"] = links["migrants"] - links["observed"]
    return links


def write_graph(regions: pd.DataFrame, links: pd.DataFrame, file: Path) -> None:
    """Write the places and their links as GraphML."""
    graph = nx.DiGraph()
    graph.add_nodes_from(regions.to_dict("index").items())
    # Gephi and networkx both look for an attribute called weight.
    for link in links.assign(weight=links["migrants"]).to_dict("records"):
        graph.add_edge(link.pop("origin"), link.pop("destination"), **link)
    nx.write_graphml(graph, file)


def main_links(flows: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the origins and destinations, by position, of the flows that the network holds."""
    largest = np.argsort(-flows, axis=1, kind="stable")[:, : MOST_LINKS // len(flows) + 1]
    is_kept = np.zeros(flows.shape, dtype=bool)
    np.put_along_axis(is_kept, largest, values=True, axis=1)
    origins, destinations = np.nonzero(is_kept & (flows > 0))
    return origins, destinations


def describe_nodes(nodes: Nodes, flows: Floats) -> pd.DataFrame:
    """Return one row a place, indexed by code.

    ======================= ======================================================================
    departures, arrivals    People; ``net`` is their difference
    effectiveness           ``100 net / (arrivals + departures)``
    main_destination        Where most of its movers go; ``main_share`` is their percentage
    hinterland              How many places have it as their main destination (Nystuen and Dacey)
    centrality              Its PageRank, in percent
    functional_region       Its Louvain community, named by the code of the most central member
    ======================= ======================================================================
    """
    codes = np.array(nodes.codes, dtype=object)
    departures, arrivals = flows.sum(axis=1), flows.sum(axis=0)
    turnover = departures + arrivals
    main = flows.argmax(axis=1)

    graph = nx.empty_graph(len(codes), create_using=nx.DiGraph)
    origins, destinations = main_links(flows)
    links = (origins.tolist(), destinations.tolist(), flows[origins, destinations].tolist())
    graph.add_weighted_edges_from(zip(*links, strict=True))
    rank = nx.pagerank(graph, tol=1e-10, max_iter=500)
    centre = np.arange(len(codes))
    for community in _communities(graph):
        centre[list(community)] = max(sorted(community), key=rank.__getitem__)

    columns = {
        "departures": departures,
        "arrivals": arrivals,
        "net": arrivals - departures,
        "effectiveness": 100 * (arrivals - departures) / np.where(turnover > 0, turnover, np.nan),
        "main_destination": np.where(departures > 0, codes[main], ""),
        "main_share": 100 * row_shares(flows).max(axis=1),
        "hinterland": np.bincount(main[departures > 0], minlength=len(codes)),
        "centrality": [100 * rank[place] for place in graph],
        "functional_region": codes[centre],
    }
    return pd.DataFrame(columns, index=pd.Index(nodes.codes, name="code"))


def _communities(graph: nx.DiGraph) -> list[set[int]]:
    """Return the best of a few seeded Louvain runs, each of which may stop short of the best."""
    tries = range(5 if graph.number_of_edges() < MOST_LINKS // 4 else 1)
    found: list[list[set[int]]] = [nx.community.louvain_communities(graph, seed=k) for k in tries]
    return max(found, key=lambda parts: nx.community.modularity(graph, parts))

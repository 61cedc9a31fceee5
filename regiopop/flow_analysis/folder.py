"""The folder that `regiopop flows` writes."""

from contextlib import suppress
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regiopop.errors import InputError
from regiopop.flow_analysis.scoring import FlowResult
from regiopop.i18n.language import translate
from regiopop.io.files import check_writable, staged_folder
from regiopop.io.writing import write_csv
from regiopop.migration.markov import markov, transition_matrix

_TABLES = ("flows.csv", "scores.csv", "parameters.csv", "regions.csv", "flows.gpkg")
_NETWORK = "network.graphml"
RESIDUAL_MAP = "maps/residuals.png"
_OTHER_RESULTS = {"run.json": "a projection", "forecasts.csv": "a backtest"}


def check_folder(folder: Path, inputs: list[Path]) -> None:
    """Refuse a folder in which the results would replace anything but those of an earlier run."""
    targets = [folder / name for name in _TABLES if (folder / name).exists()]
    for file in inputs:
        if file.exists() and any(file.samefile(target) for target in targets):
            raise InputError(f"The results would overwrite {file}. Choose another --out.")
    for name, result in _OTHER_RESULTS.items():
        if (folder / name).exists():
            raise InputError(
                f"{folder} holds {result}, whose files this would overwrite. Choose another --out."
            )
    if targets and not (folder / _NETWORK).exists():
        raise InputError(
            f"The results would overwrite {targets[0]}, which `regiopop flows` did not write. "
            "Choose another --out."
        )
    check_writable(folder)


def write_folder(result: FlowResult, folder: Path, lang: str) -> None:
    """Write the tables, the network and the maps: all of them, or none."""
    regions, links = region_table(result), _link_table(result)
    with staged_folder(folder) as stage:
        write_csv(_flow_table(result), stage / "flows.csv")
        write_csv(result.scores, stage / "scores.csv", float_format="%.8g")
        write_csv(result.parameters, stage / "parameters.csv", float_format="%.8g")
        write_csv(regions.reset_index(), stage / "regions.csv", float_format="%.10g")
        _write_graph(regions, links, stage / _NETWORK)
        _write_layers(result, regions, links, stage / "flows.gpkg")
        _write_maps(result, stage, lang)


def region_table(result: FlowResult) -> pd.DataFrame:
    """Describe each place by the observed flows of the test year, or else by the law's."""
    from regiopop.flow_analysis.network import describe_nodes
    from regiopop.flow_analysis.scoring import net_migration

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
    return table.assign(**own)


def _flow_table(result: FlowResult) -> pd.DataFrame:
    codes, observed = np.array(result.data.nodes.codes, dtype=object), result.data.observed
    origins, destinations = np.nonzero(~np.eye(len(codes), dtype=bool))
    columns = {
        "year": observed.test_year if observed and observed.test_year else "",
        "origin": codes[origins],
        "destination": codes[destinations],
        "migrants": result.flows[origins, destinations],
    }
    return pd.DataFrame(columns)


def _link_table(result: FlowResult) -> pd.DataFrame:
    from regiopop.flow_analysis.network import main_links

    nodes, observed = result.data.nodes, result.data.observed
    pairs = main_links(np.maximum(result.flows, observed.test) if observed else result.flows)
    codes = np.array(nodes.codes, dtype=object)
    links = pd.DataFrame({"origin": codes[pairs[0]], "destination": codes[pairs[1]]})
    links = links.assign(distance_km=nodes.distance_km[pairs], migrants=result.flows[pairs])
    if observed:
        links["observed"] = observed.test[pairs]
        links["residual"] = links["migrants"] - links["observed"]
    return links


def _write_graph(regions: pd.DataFrame, links: pd.DataFrame, file: Path) -> None:
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from(regions.to_dict("index").items())
    # Gephi and networkx both look for an attribute called weight.
    for link in links.assign(weight=links["migrants"]).to_dict("records"):
        graph.add_edge(link.pop("origin"), link.pop("destination"), **link)
    nx.write_graphml(graph, file)


def _write_layers(
    result: FlowResult, regions: pd.DataFrame, links: pd.DataFrame, file: Path
) -> None:
    from pyogrio.errors import DataLayerError, DataSourceError

    ends = [regions.loc[links[end], ["lon", "lat"]].to_numpy() for end in ("origin", "destination")]
    lines = gpd.GeoDataFrame(links, geometry=shapely.linestrings(np.stack(ends, axis=1)), crs=4326)
    shapes = gpd.GeoDataFrame(regions, geometry=result.data.places.geometry.to_numpy(), crs=4326)
    try:
        shapes.reset_index().to_file(file, layer="regions")
        lines.to_file(file, layer="flows")
    except (DataLayerError, DataSourceError) as error:
        raise OSError(str(error)) from error  # a full disk, which `staged_folder` explains


def _write_maps(result: FlowResult, folder: Path, lang: str) -> None:
    from regiopop.plotting.figure import Caption, save_figure
    from regiopop.plotting.flow_map import flow_map

    data, observed = result.data, result.data.observed
    places = data.territory or pd.DataFrame(data.places[["name", "lat", "lon"]])
    subtitle = translate("Law: {law}", lang, law=result.method)
    if observed and observed.test_year:
        subtitle += f", {observed.test_year}"
    source = data.territory.credit if data.territory else ""
    flows = pd.DataFrame(result.flows, index=data.places.index, columns=data.places.index)
    caption = Caption(translate("Modelled moves", lang), subtitle, source)
    save_figure(flow_map(places, flows, caption, lang=lang), folder / "maps/flows.png")
    if observed:
        caption = Caption(translate("Modelled less observed moves", lang), subtitle, source)
        figure = flow_map(places, flows - observed.test, caption, residual=True, lang=lang)
        save_figure(figure, folder / RESIDUAL_MAP)

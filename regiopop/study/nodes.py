"""A study's regions and flows, as the migration laws take them."""

import numpy as np
import pandas as pd

from regiopop.arrays import Floats
from regiopop.errors import InputError, listed
from regiopop.migration.nodes import Nodes
from regiopop.study.observations import Observations


def study_nodes(
    observations: Observations, year: int, population: Floats | None = None
) -> tuple[Nodes, list[str]]:
    """Return the regions as they were in `year`, and a sentence for each gap that was filled.

    Each region has its latest population (unless that is given) and the latest of each factor,
    dated `year` or before. A region that lacks a factor gets the median of the others.
    """
    from regiopop.geography.graph import pair_matrices, region_graph

    regions = observations.territory.regions
    if population is None:
        totals = observations.totals().loc[:year].dropna()
        if totals.empty:
            raise InputError(
                f"The study has no population of every region in {year} or before. "
                "Choose later years."
            )
        population = totals.iloc[-1].to_numpy(float)

    factors, notes = {}, []
    for name in observations.series("factors"):
        table = observations.table("factors", "region", series=name)
        if table is None or table.years[0] > year:
            continue
        known = table.frame[table.frame["year"] <= year]
        # One year for all: a region with a newer wage or price would only seem richer.
        coverage = known.groupby("year").size()
        latest = coverage.index[coverage >= 0.9 * coverage.max()][-1]
        values = known[known["year"] <= latest].groupby("region")["value"].last()
        values = values.reindex(regions.index)
        if values.isna().any():
            lacking = listed(regions["name"][values.isna()])
            notes.append(f"The factor {name} is the median of the other regions for {lacking}.")
        factors[name] = values.fillna(values.median()).to_numpy(float)

    lat, lon, area = (regions[column].to_numpy(float) for column in ("lat", "lon", "area_km2"))
    pairs = pair_matrices(region_graph(observations.territory))
    return Nodes(tuple(regions.index), population, lat, lon, area, factors, pairs), notes


def flow_matrix(flows: pd.DataFrame, codes: tuple[str, ...], years: list[int]) -> Floats:
    """Sum a table of year, origin, destination and value over `years`, joining by code.

    Returns (origin, destination) in the order of `codes`, with a zero diagonal.
    """
    rows = flows[flows["year"].isin(years)]
    origin, destination = (pd.Index(codes).get_indexer(rows[c]) for c in ("origin", "destination"))
    if strangers := sorted({*rows["origin"][origin < 0], *rows["destination"][destination < 0]}):
        raise InputError(
            f"The flows name places that are not among the nodes: {listed(strangers)}."
        )
    matrix = np.zeros((len(codes), len(codes)))
    np.add.at(matrix, (origin, destination), rows["value"].to_numpy(float))
    np.fill_diagonal(matrix, 0)
    return matrix

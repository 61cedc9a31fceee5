"""The places and the observed flows that `regiopop flows` works on: a study's, or two files."""

from dataclasses import dataclass, replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from regiopop.arrays import Floats
from regiopop.errors import InputError, listed
from regiopop.flow_analysis.reading import read_flows, read_nodes
from regiopop.geography.territory import Territory
from regiopop.migration.nodes import Nodes
from regiopop.study.loading import load_study
from regiopop.study.observations import flow_matrix, study_nodes

FITTING_YEARS = 3


@dataclass(frozen=True, eq=False)
class ObservedFlows:
    """Flows to fit on and to test on, with axes (origin, destination).

    `fitting` sums the fitting years, and `latest` is the last of them. A file without years has
    the one year 0.
    """

    fit_years: list[int]
    test_year: int
    fitting: Floats
    latest: Floats
    test: Floats


@dataclass(frozen=True, eq=False)
class FlowData:
    """Places, and whatever is known of the moves between them.

    Attributes
    ----------
    places
        In the order of the nodes: name, lat, lon and geometry, indexed by code.
    territory
        None where the places are points.
    outflows
        The user's own, where there are no observed flows.
    """

    nodes: Nodes
    places: gpd.GeoDataFrame
    territory: Territory | None = None
    observed: ObservedFlows | None = None
    outflows: Floats | None = None
    notes: tuple[str, ...] = ()


def from_study(
    study: str,
    data: Path | None,
    observed_file: Path | None,
    fit: list[int] | None,
    test: int | None,
    decimal: str | None,
) -> FlowData:
    """Take a study's regions as they were in the last fitting year, and its flows or the user's."""
    observations = load_study(study, data=data)
    notes: list[str] = []
    if observed_file:
        flows, notes = read_flows(observed_file, observations.territory.regions, decimal)
    else:
        tables = observations.tables("flows", "origin", "destination")
        wanted = {*(fit or ()), *([test] if test else ())}
        table = max(tables, key=lambda each: len(wanted & set(each.years)), default=None)
        flows = None if table is None else table.frame
        notes = [f"The flows are the study's series {table.series!r}."] if table else []
    codes = tuple(observations.territory.regions.index)
    observed = _split(flows, codes, fit, test)
    if observed and observed.fit_years[-1]:
        year = observed.fit_years[-1]
        observations = observations.until(year + 1)
    else:
        year = int(observations.totals().index.max())
    nodes, filled = study_nodes(observations, year)
    territory = observations.territory
    return FlowData(nodes, territory.regions, territory, observed, notes=(*notes, *filled))


def from_files(
    nodes_file: Path,
    observed_file: Path | None,
    fit: list[int] | None,
    test: int | None,
    decimal: str | None,
    crs: str | None,
    factors: tuple[str, ...] | None,
) -> FlowData:
    """Take the user's places, with only the `factors` named if any are, and the user's flows."""
    nodes, places, outflows = read_nodes(nodes_file, decimal, crs, factors)
    # Swapped coordinates that are still possible ones can be noticed only by the user.
    lat, lon = np.median(nodes.lat), np.median(nodes.lon)
    middle = f"{abs(lat):.0f}°{'NS'[int(lat < 0)]}, {abs(lon):.0f}°{'EW'[int(lon < 0)]}"
    notes = [f"The places lie around {middle}. If that is wrong, swap lat and lon."]
    territory = None
    if places.geom_type.str.endswith("Polygon").all():
        from regiopop.geography.graph import pair_matrices, region_graph

        territory = Territory(nodes_file.stem, "", places)
        nodes = replace(nodes, pairs=pair_matrices(region_graph(territory)))
    flows = None
    if observed_file:
        flows, remarks = read_flows(observed_file, places, decimal)
        notes += remarks
        if outflows is not None:
            notes.append("The outflows are those of the observed flows, not the nodes' column.")
    observed = _split(flows, nodes.codes, fit, test)
    return FlowData(nodes, places, territory, observed, outflows, tuple(notes))


def _split(
    flows: pd.DataFrame | None, codes: tuple[str, ...], fit: list[int] | None, test: int | None
) -> ObservedFlows | None:
    """By default test on the last year, and fit on the three before it, or else on itself."""
    if flows is None or not flows["year"].any():
        if fit or test:
            raise InputError("--fit and --test need observed flows with a column of years.")
        if flows is None:
            return None
    years = sorted(flows["year"].unique().tolist())
    if absent := [year for year in [*(fit or ()), test] if year and year not in years]:
        raise InputError(
            f"There are no flows for {listed(absent)}. Choose from: {listed(years, most=40)}."
        )
    if test is None:
        test = (
            min((year for year in years if year > fit[-1]), default=fit[-1]) if fit else years[-1]
        )
    fit = fit or [year for year in years if year < test][-FITTING_YEARS:] or [test]
    fitting, latest, tested = (flow_matrix(flows, codes, span) for span in (fit, fit[-1:], [test]))
    if not tested.any():
        raise InputError("The flows to test on hold no move between two places.")
    return ObservedFlows(fit, test, fitting, latest, tested)

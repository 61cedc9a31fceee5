"""The nodes and the observed flows that `flows` works on: a study's, or the user's own tables."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd

from regiopop.arrays import Floats
from regiopop.errors import InputError
from regiopop.flow_analysis.observed import ObservedFlows, read_flows, split_years
from regiopop.flow_analysis.own_nodes import read_nodes
from regiopop.flow_analysis.source import Source
from regiopop.geography.territory import Territory
from regiopop.io.options import ReadingOptions
from regiopop.migration.nodes import Nodes
from regiopop.study.loading import load_study, open_archive
from regiopop.study.observations import flow_matrix, study_nodes
from regiopop.study.study_file import BoundariesEntry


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
    launch
        The year of the nodes, where they are those of Spain's Model and nothing was observed.
    """

    nodes: Nodes
    places: gpd.GeoDataFrame
    territory: Territory | None = None
    observed: ObservedFlows | None = None
    outflows: Floats | None = None
    notes: tuple[str, ...] = ()
    launch: int | None = None

    @property
    def year(self) -> int | None:
        """The year that a law's flows are of, if any is known."""
        return (self.observed.test_year or None) if self.observed else self.launch


def from_study(
    study: str | Path,
    data: str | Path | None,
    observed_file: Source | None,
    fit: list[int] | None,
    test: int | None,
    options: ReadingOptions,
    leave_out: Sequence[str] = (),
) -> FlowData:
    """Take a study's regions as they were in the last fitting year, and its flows or the user's."""
    own = open_archive(study, data).study.boundaries.leave_out
    observations = load_study(study, data, {"boundaries.leave_out": [*own, *leave_out]})
    territory = observations.territory
    codes = tuple(territory.regions.index)
    notes: list[str] = []
    if observed_file is not None:
        known = None
        with suppress(InputError):  # the user's flows may stand in for a table that is not there
            if table := observations.table("flows", "origin", "destination"):
                known = flow_matrix(table.frame, codes, list(table.years))
        places, left_out = territory.regions, territory.left_out
        flows, notes = read_flows(observed_file, places, options, left_out, known)
    else:
        tables = observations.tables("flows", "origin", "destination")
        wanted = {*(fit or ()), *([test] if test else ())}
        table = max(tables, key=lambda each: len(wanted & set(each.years)), default=None)
        flows = None if table is None else table.frame
        notes = [f"The flows are the study's series {table.series!r}."] if table else []
    observed = split_years(flows, codes, fit, test)
    if observed and observed.fit_years[-1]:
        year = observed.fit_years[-1]
        observations = observations.until(year + 1)
    else:
        year = int(observations.totals().index.max())
    nodes, gaps = study_nodes(observations, year)
    filled = [gap.worded() for gap in gaps]
    territory = observations.territory
    return FlowData(nodes, territory.regions, territory, observed, notes=(*notes, *filled))


def from_files(
    nodes_file: Source,
    observed_file: Source | None,
    fit: list[int] | None,
    test: int | None,
    options: ReadingOptions,
    entry: BoundariesEntry,
    factors: tuple[str, ...] | None,
) -> FlowData:
    """Take the user's places, with only the `factors` named if any are, and the user's flows."""
    # With two tables, what describes a layout is about the flows.
    shared = ReadingOptions(
        decimal=options.decimal, encoding=options.encoding, missing=options.missing
    )
    own = read_nodes(nodes_file, options if observed_file is None else shared, entry, factors)
    flows, notes = None, own.notes
    if observed_file is not None:
        flows, remarks = read_flows(observed_file, own.places, options, own.left_out)
        notes += remarks
        if own.outflows is not None:
            notes.append("The outflows are those of the observed flows, not the nodes' column.")
    observed = split_years(flows, own.nodes.codes, fit, test)
    return FlowData(own.nodes, own.places, own.territory, observed, own.outflows, tuple(notes))

"""The nodes and the observed flows that `flows` works on: a study's, or the user's own tables."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import Transformer
from pyproj.exceptions import ProjError

from regiopop.arrays import Floats
from regiopop.errors import InputError, listed
from regiopop.geography.boundaries import FEATURE_ID, SUFFIXES, centres_and_areas, read_boundaries
from regiopop.geography.distance import check_coordinates
from regiopop.geography.keys import contradiction
from regiopop.geography.names import match_regions, read_key, require_regions
from regiopop.geography.shapes import NAME, check_overlaps, code_columns
from regiopop.geography.territory import Territory, named_regions
from regiopop.io import headings
from regiopop.io.columns import Columns
from regiopop.io.labels import is_total
from regiopop.io.options import ReadingOptions
from regiopop.io.periods import parse_periods
from regiopop.io.relabelling import relabel
from regiopop.io.selection import IN_MEMORY, choose_rows, keep_rows, open_table
from regiopop.io.totals import totals_among
from regiopop.migration.nodes import Nodes
from regiopop.migration.radiation import PUBLISHED_WEIGHTS
from regiopop.study.loading import load_study, open_archive
from regiopop.study.observations import flow_matrix, study_nodes
from regiopop.study.study_file import BoundariesEntry

Source: TypeAlias = Path | pd.DataFrame

FITTING_YEARS = 3

MOST_NODES = 2000

_LATITUDE = (*headings.LATITUDE, "y")
_LONGITUDE = (*headings.LONGITUDE, "x")
_OUTFLOW = ("outflow", "outflows", "departures", "salidas")
_AREA = ("area_km2", "km2")
_GROUP = ("group", "group_code", "community", "community_code")
_PARENTS = ("region", "province", "provincia", "state")
_MIGRANTS = ("migrants", "flow", "flows", "movers", "migrantes", "flujo", "value", "total", "count")
_UNNAMED_AXIS = re.compile(r"(row|column)(_\d+)?")
# Each year of Spain's flows in 1988-2021 has at least 0.22 with its Model's.
_LEAST_CORRELATION = 0.15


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
    options: ReadingOptions | None,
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
    options: ReadingOptions | None,
    entry: BoundariesEntry,
    factors: tuple[str, ...] | None,
) -> FlowData:
    """Take the user's places, with only the `factors` named if any are, and the user's flows."""
    options = options or ReadingOptions()
    # With two tables, what describes a layout is about the flows.
    shared = ReadingOptions(
        decimal=options.decimal, encoding=options.encoding, missing=options.missing
    )
    table, shapes = _open_nodes(nodes_file, options if observed_file is None else shared, entry)
    places = _describe_nodes(table, entry.code)
    left_out = places.loc[named_regions(places, entry.leave_out)]
    is_kept = ~places.index.isin(left_out.index)
    table, shapes = keep_rows(table, is_kept), None if shapes is None else shapes[is_kept]
    codes = places.index[is_kept].to_numpy()
    nodes, places, outflows = _read_nodes(table, places[is_kept], shapes, entry.crs, factors)
    # Swapped coordinates that are still possible ones can be noticed only by the user.
    lat, lon = np.median(nodes.lat), np.median(nodes.lon)
    middle = f"{abs(lat):.0f}°{'NS'[int(lat < 0)]}, {abs(lon):.0f}°{'EW'[int(lon < 0)]}"
    notes = [f"The places lie around {middle}. If that is wrong, swap lat and lon."]
    notes += [f"{table.file.name}: {note}" for note in table.notes]
    territory = None
    if places.geom_type.str.endswith("Polygon").all():
        from regiopop.geography.graph import pair_matrices, region_graph

        attributes = Columns(table.file, table.cells.iloc[np.argsort(codes, kind="stable")])
        check_overlaps(places.geometry, attributes, notes)
        territory = Territory(table.file.stem, "", places)
        nodes = replace(nodes, pairs=pair_matrices(region_graph(territory)))
    flows = None
    if observed_file is not None:
        flows, remarks = read_flows(observed_file, places, options, left_out)
        notes += remarks
        if outflows is not None:
            notes.append("The outflows are those of the observed flows, not the nodes' column.")
    observed = split_years(flows, nodes.codes, fit, test)
    return FlowData(nodes, places, territory, observed, outflows, tuple(notes))


def split_years(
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


def _open(source: Source, options: ReadingOptions | None) -> Columns:
    if options and not isinstance(source, Path):
        options = replace(options, decimal=None, encoding=None)  # they are about the other table
    return open_table(source, "code", options)


def _open_nodes(
    source: Source, options: ReadingOptions, entry: BoundariesEntry
) -> tuple[Columns, gpd.GeoSeries | None]:
    """Return the rows that the user chose, and their shapes if they have any."""
    file = source if isinstance(source, Path) else IN_MEMORY
    suffixes = {suffix.lower() for suffix in file.suffixes}
    if not (isinstance(source, gpd.GeoDataFrame) or suffixes & {*SUFFIXES, ".zip"}):
        if entry.layer:
            raise InputError(f"--layer is for a file of shapes, and {file} is a table.")
        return choose_rows(_open(source, options), entry.where), None
    if idle := set(options.given) & {"sheet", "header_rows", "cells", "sheets_as"}:
        raise InputError(f"{file} holds shapes, for which {listed(sorted(idle))} would do nothing.")
    layer = read_boundaries(source, crs=entry.crs, layer=entry.layer)
    table = Columns(file, pd.DataFrame(layer.drop(columns=layer.geometry.name)), options.decimal)
    table = choose_rows(relabel(table, options), entry.where)
    return table, layer.geometry[table.cells.index]


def _describe_nodes(table: Columns, code: str | None) -> pd.DataFrame:
    """Return the name and group of each row, indexed by its code."""
    file = table.file
    if table.find(*headings.ORIGIN) and table.find(*headings.DESTINATION):
        raise InputError(f"{file} lists flows, not places. Give it as --observed.")
    if not 2 <= len(table) <= MOST_NODES:
        raise InputError(
            f"{file} has {len(table):,} places, and flows takes 2 to {MOST_NODES:,}. For more, "
            "group them, or call regiopop.radiation in Python."
        )
    usual = [table.require(code)] if code else code_columns(table)
    usual = usual or [table.require(*headings.REGION)]
    codes = table.text(usual[0])
    # A column 'province' whose labels repeat names the places' parents. A code repeats by mistake.
    if not code and not codes.is_unique and usual[0] == table.find(*_PARENTS):
        codes = next((texts for texts in map(table.text, usual) if texts.is_unique), codes)
    if (codes == "").any():
        raise InputError(
            f"{file}: row {listed(codes.index[codes == ''])} has no code. Give it one."
        )
    # Not `is_total`, which takes the code T for one.
    if (totals := codes.str.fullmatch(r"total\w{0,2}( .*)?", case=False)).any():
        raise InputError(f"{file}: row {listed(codes.index[totals])} is a total. Remove it.")
    name, group = table.find(*NAME), table.find(*_GROUP)
    places = pd.DataFrame({"name": table.text(name) if name else codes, "aliases": ""})
    # GraphML, being XML, cannot hold control characters.
    names = places["name"].where(places["name"] != "", codes)
    places["name"] = names.str.replace(r"[\x00-\x1f]+", " ", regex=True)
    places["group"] = places["group_name"] = table.text(group) if group else ""
    return places.set_axis(pd.Index(codes))


def _read_nodes(
    table: Columns,
    places: pd.DataFrame,
    shapes: gpd.GeoSeries | None,
    crs: str | None,
    factors: tuple[str, ...] | None,
) -> tuple[Nodes, gpd.GeoDataFrame, Floats | None]:
    """Return the nodes, their names and shapes, and their outflows if given, all sorted by code.

    Every other column of numbers is a factor, unless `factors` names some.
    """
    file, codes, group = table.file, places.index, table.find(*_GROUP)
    order = np.argsort(codes.to_numpy(), kind="stable")

    def numbers(column: str) -> Floats:
        values: Floats = table.numbers(column).to_numpy(float)[order]
        return values

    places = places.iloc[order].rename_axis("code")
    lat, lon = (values[order] for values in _centres(table, shapes, crs, codes.tolist()))

    population, area = table.require(*headings.POPULATION), table.find(*_AREA)
    outflow = table.find(*_OUTFLOW)
    if factors is None:
        taken = {population, area, outflow, group, table.find(*_LATITUDE), table.find(*_LONGITUDE)}
        published = {table.find(each): each for each in PUBLISHED_WEIGHTS}  # in any case
        spare = (each for each in table.measures() if each not in {*taken, codes.name, FEATURE_ID})
        columns = {published.get(each, each): each for each in spare}
    else:
        derived = {"density"} if area and not table.find("density") else set()
        columns = {each: table.require(each) for each in factors if each not in derived}
    values = {each: numbers(column) for each, column in columns.items()}
    people, km2 = numbers(population), numbers(area) if area else None
    try:
        nodes = Nodes(tuple(places.index), people, lat, lon, km2, values, _same_group(places))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    outflows = numbers(outflow) if outflow else None
    if outflows is not None and not ((outflows >= 0).all() and outflows.any()):
        raise InputError(
            f"{file}: the outflow of {listed(places.index[~(outflows > 0)])} is missing, negative "
            "or zero. Give every place zero or more, and some place more."
        )
    geometry = gpd.points_from_xy(lon, lat) if shapes is None else shapes.to_numpy()[order]
    places = places.assign(lat=lat, lon=lon, area_km2=np.nan if km2 is None else km2)
    return nodes, gpd.GeoDataFrame(places, geometry=geometry, crs=4326), outflows


def read_flows(
    source: Source,
    places: pd.DataFrame,
    options: ReadingOptions | None,
    left_out: pd.DataFrame,
    known: Floats | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """Return year (0 if the file has none), origin, destination and value, and any remarks.

    The file is a list of pairs, or a matrix with an origin a row. Places are matched by code or by
    name. Totals and moves within a place are left out. `known` are other flows between the same
    places, which tell the origins from the destinations where an office's sheet names neither.
    """
    kept, places = places, pd.concat([places, left_out])
    table, axes = _with_ends(_open(source, options), places)
    file = table.file
    is_list = table.find(*headings.ORIGIN) and table.find(*headings.DESTINATION)
    is_matrix = not is_list and match_regions(table.names[1:], places).notna().sum() > 1
    flows = _stacked(table) if is_matrix else _listed_flows(table, places)
    is_sum = pd.Series(data=False, index=flows.index)
    for name in ("year", "origin", "destination"):
        is_real = flows[name].isin(["", *places.index, *places["name"]])
        is_sum |= is_total(flows[name]) & ~is_real
    flows = flows[~is_sum]
    is_dated = (flows["year"] != "").any()
    for name in ("origin", "destination", *(["year"] if is_dated else [])):
        if (blank := flows[name] == "").any():
            raise InputError(
                f"{file}: row {listed(flows['row'][blank])} has no {name}. Fill it in."
            )
    flows["year"] = parse_periods(flows["year"], file)["year"] if is_dated else 0
    for end in ("origin", "destination"):
        flows[end] = require_regions(flows[end], places, file)
    flows = flows[~flows[["origin", "destination"]].isin(list(left_out.index)).any(axis=1)]
    is_within = flows["origin"] == flows["destination"]
    has_within = flows["value"][is_within].sum() > 0
    flows = flows[~is_within]

    if (wrong := ~(flows["value"] >= 0)).any():
        raise InputError(
            f"{file}: a flow is missing or negative in row {listed(flows['row'][wrong].unique())}. "
            "Write the number of movers, or 0."
        )
    if (again := flows.duplicated(["year", "origin", "destination"])).any():
        first = flows[again].iloc[0]
        raise InputError(
            f"{file}, row {first['row']}: the flow from {first['origin']} to "
            f"{first['destination']} is given again. Keep one row a pair and year, with all sexes "
            "and ages added up."
        )
    if not flows["value"].any():
        raise InputError(f"{file} holds no move between two places.")
    notes = [f"{file.name}: {note}" for note in table.notes]
    notes += [f"{file.name}: totals are left out."] if is_sum.any() else []
    notes += [f"{file.name}: moves within a place are left out."] if has_within else []
    moves = flow_matrix(flows, tuple(kept.index), flows["year"].unique().tolist())
    flows, remarks = _oriented(flows, file, axes, 0 if known is None else _agreement(moves, known))
    return flows, [*notes, *remarks]


def _oriented(
    flows: pd.DataFrame, file: Path, axes: list[str], agreement: int
) -> tuple[pd.DataFrame, list[str]]:
    """Turn flows round if the guess at their unnamed `axes` was wrong, and say what was taken."""
    if not axes:
        doubt = "its net flows run against the known ones. Are origins and destinations swapped?"
        return flows, [f"{file.name}: {doubt}"] if agreement < 0 else []
    if not agreement:
        raise InputError(
            f"{file} does not say whether {axes[0]!r} or {axes[1]!r} holds the origins. Say so "
            f"with --label {axes[0]}=origin or --label {axes[1]}=origin."
        )
    origin, destination = axes[::agreement]
    if agreement < 0:
        flows = flows.assign(origin=flows["destination"], destination=flows["origin"])
    note = (
        f"{file.name} does not say which axis is which. The origins are taken to be its "
        f"{origin!r}, since its net flows then run as the known ones do. If that is wrong, "
        f"give --label {destination}=origin."
    )
    return flows, [note]


def _with_ends(table: Columns, places: pd.DataFrame) -> tuple[Columns, list[str]]:
    """Name the axes of places in an office's sheet, and list them if their order is a guess."""
    ends = {"origin": headings.ORIGIN, "destination": headings.DESTINATION}
    lacking = [end for end, names in ends.items() if not table.find(*names)]
    axes = [
        name
        for name in table.names
        if name in table.label_columns
        and _UNNAMED_AXIS.fullmatch(name)
        and match_regions(table.text(name).unique().tolist(), places).notna().sum() > 1
    ]
    if not axes or len(axes) != len(lacking):
        return table, []
    named = relabel(table, ReadingOptions(labels=dict(zip(axes, lacking, strict=True))))
    return named, axes if len(axes) > 1 else []


def _agreement(moves: Floats, known: Floats) -> int:
    """Give 1 if the pairs' net flows run as the known ones do, -1 if against, and 0 if unclear."""
    ours, theirs = ((each - each.T) / np.sqrt(each + each.T + 1) for each in (moves, known))
    scale = np.linalg.norm(ours) * np.linalg.norm(theirs)
    correlation = float((ours * theirs).sum() / scale) if scale else 0.0
    pairs = max(np.count_nonzero(moves + moves.T) / 2, 1)
    is_clear = abs(correlation) > max(_LEAST_CORRELATION, 4 / np.sqrt(pairs))
    return int(np.sign(correlation)) if is_clear else 0


def _listed_flows(table: Columns, places: pd.DataFrame) -> pd.DataFrame:
    """Read a row a pair. Of a further breakdown that has a total, such as sex, keep the total."""
    origin, destination = table.require(*headings.ORIGIN), table.require(*headings.DESTINATION)
    count, period = table.require(*_MIGRANTS), table.find(*headings.PERIOD)
    flows = pd.DataFrame({"origin": table.text(origin), "destination": table.text(destination)})
    flows["year"] = table.text(period) if period else ""
    for end in (origin, destination):
        others = [name for name in table.names if name.startswith(end)]
        if clash := contradiction(table, read_key(table, end, places), places, others):
            raise InputError(f"{table.file}: {clash} Keep the column that is right.")
    flows["value"] = table.numbers(count)
    is_whole = pd.Series(data=True, index=flows.index)
    if flows.duplicated(["year", "origin", "destination"]).any():
        for name in table.names:
            if not name.startswith((origin, destination, count, period or count)):
                labels = table.text(name)
                totals = (labels != "") & totals_among(labels)
                is_whole &= totals | (not totals.any())
    pairs = flows[["year", "origin", "destination"]]
    has_whole = is_whole.groupby([pairs[key] for key in pairs]).transform("any")
    return flows[is_whole | ~has_whole].reset_index(names="row")


def _stacked(table: Columns) -> pd.DataFrame:
    """Read a matrix whose first column names the origins, and whose headings the destinations."""
    first, *destinations = table.names
    if first == table.find(*headings.DESTINATION):
        raise InputError(f"{table.file} has a destination a row. Transpose it: an origin a row.")
    origins = table.text(first)
    columns = [
        pd.DataFrame({"origin": origins, "destination": name, "value": table.numbers(name)})
        for name in destinations
    ]
    return pd.concat(columns).assign(year="").reset_index(names="row")


def _centres(
    table: Columns, shapes: gpd.GeoSeries | None, crs: str | None, codes: list[str]
) -> tuple[Floats, Floats]:
    """Return the table's lat and lon, or else the centres of its shapes."""
    if shapes is not None:
        if (empty := (shapes.isna() | shapes.is_empty).to_numpy()).any():
            raise InputError(f"{table.file}: {listed(np.array(codes)[empty])} has no shape.")
        if not (table.find(*headings.LATITUDE) and table.find(*headings.LONGITUDE)):
            return centres_and_areas(shapes)[:2]
    lat, lon = (
        table.numbers(table.require(*names)).to_numpy(float) for names in (_LATITUDE, _LONGITUDE)
    )
    if crs and shapes is None:
        try:
            lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(lon, lat)
        except ProjError:
            raise InputError(f"Unknown --crs {crs!r}. Write it like EPSG:25830.") from None
    try:
        check_coordinates(lat, lon, codes)
    except InputError as error:
        cure = " Or name their system with --crs." if (np.abs([lat, lon]) > 360).any() else ""
        raise InputError(f"{table.file}: {error}{cure}") from None
    if shapes is not None:
        west, south, east, north = shapes.bounds.to_numpy().T
        # A centre of population lies within its shape's box, give or take a simplified outline.
        far = (lat < south - 1) | (lat > north + 1) | ((lon - west + 1) % 360 > east - west + 2)
        if far.any():
            raise InputError(
                f"{table.file}: lat and lon lie far from the shape of "
                f"{listed(np.array(codes)[far])}. Are they swapped?"
            )
    return lat, lon


def _same_group(places: pd.DataFrame) -> dict[str, Floats]:
    groups = places["group"].to_numpy(dtype=object)
    is_same = (groups[:, None] == groups) & (groups != "")
    np.fill_diagonal(is_same, val=False)
    return {"same_group": is_same.astype(float)} if is_same.any() else {}

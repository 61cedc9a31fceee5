"""Reading observed flows, and choosing the years to fit on and to test on."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from regiopop.arrays import Floats
from regiopop.errors import InputError, listed
from regiopop.flow_analysis.source import Source, open_source
from regiopop.geography.keys import contradiction
from regiopop.geography.names import match_regions, read_key, require_regions
from regiopop.io import headings
from regiopop.io.columns import Columns
from regiopop.io.labels import is_total
from regiopop.io.options import ReadingOptions
from regiopop.io.periods import parse_periods
from regiopop.io.relabelling import relabel
from regiopop.io.totals import totals_among
from regiopop.study.observations import flow_matrix

FITTING_YEARS = 3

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


def read_flows(
    source: Source,
    places: pd.DataFrame,
    options: ReadingOptions,
    left_out: pd.DataFrame,
    known: Floats | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """Return year (0 if the file has none), origin, destination and value, and any remarks.

    The file is a list of pairs, or a matrix with an origin a row. Places are matched by code or by
    name. Totals and moves within a place are left out. `known` are other flows between the same
    places, which tell the origins from the destinations where an office's sheet names neither.
    """
    kept, places = places, pd.concat([places, left_out])
    table, axes = _with_ends(open_source(source, options), places)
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

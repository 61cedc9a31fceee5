"""`regiopop trend` for flows: where people end up if today's chances of moving hold."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from regiopop.arrays import Floats
from regiopop.errors import InputError, listed
from regiopop.geography.names import require_regions
from regiopop.io.columns import Columns
from regiopop.io.labels import is_total, split_code
from regiopop.io.selection import TableLike, is_file
from regiopop.migration.markov import markov, mcfarland, mover_stayer, transition_matrix
from regiopop.trends.result import Fit, Trajectory, check_horizon
from regiopop.trends.series import ROLES, Rows, Selection, select_rows, totals

# A matrix power a year takes about a minute at this size.
MOST_REGIONS = 1500
_ENDS = ("origin", "destination")


def chain_trend(
    table: TableLike,
    population: TableLike,
    selection: Selection,
    method: str,
    to: int,
    *,
    stayers: float = 0.0,
    **columns: str | None,
) -> Fit:
    """Move the last population by the mean yearly flows, over the mean population of their years.

    Nobody is born or dies. `stayers` never move, and the others make all the observed moves.
    `columns` may name the ``origin``, the ``destination``, and a ``group`` that both tables have:
    each group is then a chain of its own.
    """
    named = {role: column for role, column in columns.items() if column}
    selection = replace(selection, named={**selection.named, **named})
    moves, people = _read_both(table, population, selection)
    counts = {
        label: totals(replace(people, frame=part.drop(columns="group")))
        for label, part in people.frame.groupby("group")
    }
    everyone = sum(counts.values(), start=0 * next(iter(counts.values())))
    everyone = everyone[~is_total(everyone.index).to_numpy()].dropna(axis=1, how="all")
    if not 2 <= len(everyone) <= MOST_REGIONS:
        raise InputError(
            f"{people.file} must have 2 to {MOST_REGIONS:,} regions, and has {len(everyone):,}."
        )
    launch, regions = int(everyone.columns.max()), everyone.index
    check_horizon(launch, to)
    years = sorted(moves.frame["year"].unique()) if "year" in moves.frame else [launch]
    base = [year for year in years if year in everyone.columns] or [launch]
    notes = [*moves.notes, *people.notes]
    notes.append(f"Rates are the flows of {_span(years)} over the people of {_span(base)}.")
    flows = _matrices(moves, regions, people, list(counts)) / len(years)
    start = np.array([each.loc[regions, launch] for each in counts.values()])
    at_risk = np.array([each.loc[regions, base].mean(axis=1) for each in counts.values()])
    if (lacking := ~np.all((start > 0) & (at_risk > 0), axis=0)).any():
        raise InputError(
            f"{people.file} has no people for {listed(regions[lacking])} in {launch} "
            f"or in {_span(base)}."
        )
    at_risk *= 1 - stayers
    if (emptied := np.any(flows.sum(axis=2) > at_risk, axis=0)).any():
        raise InputError(
            f"{moves.file}: more people leave {listed(regions[emptied])} in a year than can move. "
            "Check that both tables count in persons"
            + (", or set fewer stayers." if stayers else ".")
        )
    matrices = np.array([transition_matrix(*pair) for pair in zip(flows, at_risk, strict=True)])
    total = start.sum(axis=0)
    chains: dict[str, Callable[[int | None], Floats]] = {
        "markov": lambda steps: markov(matrices[0], steps),
        "mover-stayer": lambda steps: mover_stayer(stayers, matrices[0], steps),
        "mcfarland": lambda steps: mcfarland(start / total, matrices, steps),
    }
    ahead = np.arange(launch, to + 1)
    future = np.array([total @ chains[method](int(year - launch)) for year in ahead])
    settled = total @ chains[method](None)
    trajectories = {
        region: Trajectory(
            everyone.loc[region].dropna(),
            pd.DataFrame({"trend": future[:, position]}, ahead),
            {
                "equilibrium": settled[position],
                "equilibrium_change": 100 * (settled[position] / total[position] - 1),
            },
        )
        for position, region in enumerate(regions)
    }
    return Fit(moves.file, trajectories, people.names, notes)


def _read_both(flows: TableLike, population: TableLike, selection: Selection) -> tuple[Rows, Rows]:
    """Read the two tables, giving each the filters whose column it has."""
    group = selection.named.get("group")
    for_people = replace(selection, columns=(), sheet=None, first_year=None)
    # The decimal mark and the encoding are for whichever of the two tables is a file.
    if is_file(flows) and not is_file(population):
        for_people = replace(for_people, decimal=None, encoding=None)
    elif is_file(population) and not is_file(flows):
        selection = replace(selection, decimal=None, encoding=None)
    flow_table, people_table = selection.open(flows), for_people.open(population)
    for name in (*selection.where, *selection.add_up):
        if not people_table.find(name):
            flow_table.require(name)

    def select(table: Columns, wanted: Selection, *roles: str) -> Rows:
        where = {name: labels for name, labels in wanted.where.items() if table.find(name)}
        add_up = [name for name in wanted.add_up if table.find(name)]
        rows = select_rows(table, replace(wanted, where=where, add_up=add_up), (*roles, "group"))
        frame = rows.frame[~is_total(rows.frame["group"])] if group else rows.frame.assign(group="")
        if frame.empty:
            raise InputError(f"{table.file} has only totals in {group!r}, and no groups.")
        return replace(rows, frame=frame)

    ends = {end: selection.named.get(end) or flow_table.find(*ROLES[end]) for end in _ENDS}
    if not any(ends.values()) or not (all(ends.values()) or flow_table.find("variable")):
        raise InputError(
            f"{flow_table.file}: cannot tell origins from destinations among "
            f"{listed(flow_table.names)}. "
            "Name their columns: --set origin=COLUMN --set destination=COLUMN."
        )
    # A square table names one end in its corner; its other headings come as "variable".
    selection = replace(
        selection, named={**selection.named, **{end: ends[end] or "variable" for end in _ENDS}}
    )
    return (
        select(flow_table, selection, *_ENDS),
        select(people_table, for_people, "region", "sex", "age"),
    )


def _matrices(moves: Rows, regions: pd.Index, people: Rows, groups: list[str]) -> Floats:
    """Sum the flows into (group, origin, destination). An absent pair is zero."""
    frame = moves.frame
    frame = frame[~is_total(frame["origin"]) & ~is_total(frame["destination"])]
    if set(frame["group"]) != set(groups):
        raise InputError(
            f"The groups must be the same in {moves.file} ({listed(frame['group'].unique())}) and "
            f"in {people.file} ({listed(groups)})."
        )
    codes, names = zip(*map(split_code, regions), strict=True)
    known = pd.DataFrame(
        {
            "name": [people.names.get(*pair) for pair in zip(regions, names, strict=True)],
            "aliases": regions,
        },
        index=[code or region for code, region in zip(codes, regions, strict=True)],
    )
    origin, destination = (
        known.index.get_indexer(require_regions(frame[end], known, f"{moves.file}, {end}"))
        for end in _ENDS
    )
    values = np.where(origin == destination, 0, frame["value"])
    if len(wrong := frame[~(values >= 0)]):
        pairs = listed(wrong["origin"] + " to " + wrong["destination"], most=4)
        raise InputError(
            f"{moves.file}: the flow from {pairs} is missing or negative. Write 0 for none."
        )
    flows = np.zeros((len(groups), len(regions), len(regions)))
    np.add.at(flows, (pd.Index(groups).get_indexer(frame["group"]), origin, destination), values)
    return flows


def _span(years: list[int]) -> str:
    return f"{years[0]}-{years[-1]}" if len(years) > 1 else str(years[0])

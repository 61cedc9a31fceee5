"""`regiopop trend` for flows: where people end up if today's chances of moving hold."""

from dataclasses import replace

import numpy as np
import pandas as pd

from regiopop.arrays import Floats
from regiopop.errors import InputError, listed
from regiopop.geography.names import require_regions
from regiopop.io.columns import Columns
from regiopop.io.labels import is_total, split_code
from regiopop.io.selection import TableLike, is_file
from regiopop.migration.markov import mcfarland, mover_stayer, transition_matrix
from regiopop.trends.result import Trajectories, Trajectory, check_horizon
from regiopop.trends.series import ROLES, Rows, Selection, select_rows, totals

# A matrix power a year takes about a minute at this size.
MOST_REGIONS = 1500
_ENDS = ("origin", "destination")


def chain_trend(
    moves: Rows, people: Rows, method: str, to: int, stayers: float
) -> tuple[Rows, Trajectories]:
    """Move the last population by the mean yearly flows, over the mean population of their years.

    Nobody is born or dies. `stayers` never move, and the others make all the observed moves.
    Each ``group`` of the two tables is a chain of its own. The rows that are returned name the
    regions, and carry the notes on both tables.
    """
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

    def after(steps: int | None) -> Floats:
        """Give the population after some years; None is the equilibrium."""
        if method == "mcfarland":
            return np.asarray(total @ mcfarland(start / total, matrices, steps))
        # With no stayers, this is a Markov chain.
        return np.asarray(total @ mover_stayer(stayers, matrices[0], steps))

    ahead = np.arange(launch, to + 1)
    future = pd.DataFrame([after(int(year - launch)) for year in ahead], ahead, regions)
    settled = pd.DataFrame({"equilibrium": after(None)}, regions)
    settled["equilibrium_change"] = 100 * (settled["equilibrium"] / total - 1)
    trajectories = {
        region: Trajectory(everyone.loc[region].dropna(), future[region].to_frame("trend"), figures)
        for region, figures in settled.to_dict("index").items()
    }
    return replace(people, file=moves.file, notes=notes), trajectories


def read_both(flows: TableLike, population: TableLike, selection: Selection) -> tuple[Rows, Rows]:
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
            f"{listed(flow_table.names)}. Name their columns: --set origin=COLUMN "
            "--set destination=COLUMN."
        )
    # A square table names one end in its corner; its other headings come as "variable".
    named = {**selection.named, **{end: ends[end] or "variable" for end in _ENDS}}
    moves = select(flow_table, replace(selection, named=named), *_ENDS)
    return moves, select(people_table, for_people, "region", "sex", "age")


def _matrices(moves: Rows, regions: pd.Index, people: Rows, groups: list[str]) -> Floats:
    """Sum the flows into (group, origin, destination). An absent pair is zero."""
    frame = moves.frame
    frame = frame[~is_total(frame["origin"]) & ~is_total(frame["destination"])]
    if set(frame["group"]) != set(groups):
        raise InputError(
            f"The groups must be the same in {moves.file} ({listed(frame['group'].unique())}) and "
            f"in {people.file} ({listed(groups)})."
        )
    known = pd.DataFrame(map(split_code, regions), regions, ["code", "name"])
    known.update(pd.Series(people.names, name="name", dtype=str))
    known = known.assign(aliases=regions).set_axis(known["code"].mask(known["code"] == "", regions))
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

"""`regiopop trend` for flows: where people end up if today's chances of moving hold."""

from dataclasses import replace

import numpy as np
import pandas as pd

from regiopop.arrays import Floats
from regiopop.errors import InputError, listed
from regiopop.geography.names import require_regions
from regiopop.io.columns import Columns
from regiopop.io.labels import cell_text, is_total, split_code
from regiopop.io.options import ReadingOptions
from regiopop.io.relabelling import relabel
from regiopop.io.selection import TableLike, is_file, open_table
from regiopop.migration.markov import mcfarland, mover_stayer, transition_matrix
from regiopop.trends.result import Trajectories, Trajectory, check_horizon
from regiopop.trends.series import ROLES, Rows, Selection, may_be_place, select_rows, totals

# A matrix power a year takes about a minute at this size.
MOST_REGIONS = 1500
# A total may differ by this share from the sum of its parts.
_ROUNDING = 0.01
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
    everyone = everyone.drop(index=_total_rows(everyone, people)).dropna(axis=1, how="all")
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


def _total_rows(counts: pd.DataFrame, people: Rows) -> list[str]:
    """List the labels of totals. One that may be a region's, such as T, is judged by its count."""
    suspects = counts.index[is_total(counts.index).to_numpy()]
    rest = counts.drop(index=suspects).sum()
    found = []
    for label in suspects:
        share = (counts.loc[label] / rest).median()
        if may_be_place(label) and len(label) == 1 and share > 1 + _ROUNDING:
            raise InputError(
                f"{people.file}: {label} has more people than all the other regions together, so "
                f'it may be a region or a total. Rename it: --label "COLUMN:{label}=Total", or '
                "with a longer name for each column that holds it, if it is a region."
            )
        if not (may_be_place(label) and share < 1 - _ROUNDING):
            found.append(label)
    return found


def read_both(flows: TableLike, population: TableLike, selection: Selection) -> tuple[Rows, Rows]:
    """Read the two tables, giving each the filters whose column it has."""
    group = selection.named.get("group")
    for_people = replace(selection, columns=(), first_year=None)
    flow_table, people_table = _open_both(flows, population, selection.reading)
    flow_table, people_table = selection.tidy(flow_table), for_people.tidy(people_table)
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


def _open_both(flows: TableLike, population: TableLike, options: ReadingOptions) -> list[Columns]:
    """Open the two tables. What says where a table lies in its file is for the flows alone."""
    for_flows = replace(options, labels=None)
    for_people = ReadingOptions(missing=options.missing)
    # The decimal mark and the encoding are for whichever of the two tables is a file.
    if is_file(population):
        for_people = replace(for_people, decimal=options.decimal, encoding=options.encoding)
        if not is_file(flows):
            for_flows = replace(for_flows, decimal=None, encoding=None)
    tables = [open_table(flows, "year", for_flows), open_table(population, "year", for_people)]
    for name, change in (options.labels or {}).items():
        holders = [at for at, table in enumerate(tables) if table.find(cell_text(name))]
        for at in holders or [0]:
            tables[at] = relabel(tables[at], ReadingOptions(labels={name: change}))
    return tables


def _matrices(moves: Rows, regions: pd.Index, people: Rows, groups: list[str]) -> Floats:
    """Sum the flows into (group, origin, destination). An absent pair is zero."""
    frame = moves.frame
    real = [*regions, *(people.names.get(region) or region for region in regions)]
    for end in _ENDS:
        frame = frame[~is_total(frame[end]) | frame[end].isin(real)]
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

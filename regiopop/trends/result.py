"""What `regiopop trend` found, and its files."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from math import nan
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from regiopop.errors import InputError, listed
from regiopop.i18n.language import check_language
from regiopop.io.files import check_folder, staged_folder
from regiopop.io.selection import IN_MEMORY
from regiopop.io.writing import write_csv
from regiopop.plotting.figure import save_figure
from regiopop.plotting.paper import Paper
from regiopop.plotting.trend_chart import decimals_for, draw_trend
from regiopop.trends.series import Rows

FARTHEST_YEARS = 200
CHART_FILE = "trend.png"
# Each table's file, and the attribute of a Trend that holds it.
_TABLES = {
    "trend.csv": "by_year",
    "trend_summary.csv": "summary",
    "trend_chances.csv": "chances",
    "trend_by_age.csv": "by_age",
    "trend_by_grade.csv": "by_grade",
}
ALWAYS_WRITTEN = ("trend.csv", "trend_summary.csv", CHART_FILE)
_MOST_ROWS, _MOST_NOTES = 60, 8
_FIRST_COLUMNS = b"method,region,name,"
_SHOWN_COUNTS = ("observed", "trend", "p10", "p90", "asymptote", "equilibrium")


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One region's past and future.

    Attributes
    ----------
    observed
        By year.
    projected
        By year: ``trend``, and for a random method ``p10``, ``p50`` and ``p90``. It is empty where
        the method could not be fitted.
    figures
        The parameters, and whatever else is one number a region.
    details
        Its part of the method's further table, under that table's attribute in a `Trend`.
    """

    observed: pd.Series
    projected: pd.DataFrame = field(default_factory=lambda: pd.DataFrame({"trend": []}))
    figures: Mapping[str, float] = field(default_factory=dict)
    notes: Sequence[str] = ()
    details: Mapping[str, pd.Series] = field(default_factory=dict)


#: By region. A lone series has the region ''.
Trajectories = Mapping[str, Trajectory]


class Trend:
    """A table's series, projected by one classical method. `trend` returns it.

    Its tables are those that `save` writes. Each starts with the columns ``method``, ``region``
    and ``name``, and ``change`` is in percent of the last count.

    Attributes
    ----------
    method : str
        The method's name.
    to : int
        The last year projected.
    summary : pandas.DataFrame
        A row for each region: the year of its last count (``launch``), that count (``observed``),
        its ``trend`` and ``change`` in the last ``year``, the fitted parameters and a ``note``.
    by_year : pandas.DataFrame
        A row for each region and ``year``, with ``observed``, ``trend`` and ``change``.
    chances : pandas.DataFrame or None
        For ``miranda``, the ``chance`` of being ``above`` each threshold in each ``year``.
    by_age, by_grade : pandas.DataFrame or None
        For the methods for cohorts, the ``trend`` by ``year``, ``sex``, and ``age_start`` or
        ``grade``.
    notes : list of str
        What was added up or left out, and which regions could not be fitted.

    Examples
    --------
    >>> from regiopop import trend
    >>> trend({2000: 100, 2010: 120}, "linear", 2020)
     launch observed  year trend change
       2010      120  2020   140 +16.7%
    """

    def __init__(
        self, method: str, to: int, rows: Rows, trajectories: Trajectories, inputs: Sequence[Path]
    ) -> None:
        def labelled(table: pd.DataFrame) -> pd.DataFrame:
            table.insert(0, "method", method)
            table.insert(2, "name", [rows.names.get(region, "") for region in table["region"]])
            return table

        def joined(name: str) -> pd.DataFrame | None:
            parts = {key: each.details[name] for key, each in pairs if name in each.details}
            return labelled(pd.concat(parts, names=["region"]).reset_index()) if parts else None

        pairs = trajectories.items()
        if all(each.projected.empty for _, each in pairs):
            region, first = next(iter(pairs))
            where = f"no region could be projected. For {region}: " if region else ""
            raise InputError(f"{rows.file}: {where}{' '.join(first.notes)}")
        self._series = {region: (each.observed, each.projected) for region, each in pairs}
        self._source, self._inputs = "" if rows.file == IN_MEMORY else rows.file.name, inputs
        self.method, self.to = method, to
        self.summary = labelled(_summary(trajectories, to))
        self.by_year = labelled(_by_year(trajectories, self.summary))
        self.chances, self.by_age, self.by_grade = map(joined, ("chances", "by_age", "by_grade"))
        self.notes = [*rows.notes, *_notes(trajectories, rows.names)]

    def __repr__(self) -> str:
        text = _summary_text(self.summary)
        if len(self.summary) == 1 and self.chances is not None:
            text += f"\n\nChance of being above:\n{_chances_text(self.chances)}"
        lines = [text, *(f"Note: {note}" for note in self.notes[:_MOST_NOTES])]
        if more := self.notes[_MOST_NOTES:]:
            lines.append(f"{len(more)} more notes are in trend_summary.csv.")
        return "\n".join(lines)

    def plot(
        self,
        *,
        lang: str = "en",
        width: str | None = None,
        dpi: float | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """Draw each series with its projection.

        Of more than nine series, it draws the three largest and the six extremes of change.

        Parameters
        ----------
        lang
            The language of its words and numbers: ``"en"`` or ``"es"``.
        width, dpi, ax
            As for `regiopop.Projection.plot`.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it, and its ``savefig`` writes it.

        Examples
        --------
        >>> from regiopop import trend
        >>> figure = trend({2000: 100, 2010: 120}, "linear", 2020).plot(lang="es")
        """
        check_language(lang)
        paper = Paper(width, dpi, ax)
        return draw_trend(
            self.method, self.to, self.summary, self._series, self._source, lang, paper
        )

    def save(self, folder: str | os.PathLike[str], *, lang: str = "en") -> Path:
        """Write the tables and the chart that `regiopop trend` writes.

        Parameters
        ----------
        folder
            Where to write. It is refused if that would replace an input, or a file of your own.
        lang
            The chart's language: ``"en"`` or ``"es"``.

        Returns
        -------
        pathlib.Path
            The folder.

        Examples
        --------
        >>> from regiopop import trend
        >>> folder = trend({2000: 100, 2010: 120}, "linear", 2020).save("village")
        >>> sorted(file.name for file in folder.iterdir())
        ['trend.csv', 'trend.png', 'trend_summary.csv']
        """
        target, tables = Path(folder).expanduser(), tables_by_file(self)
        check_folder(target, [*tables, CHART_FILE], is_ours, self._inputs)
        with staged_folder(target) as stage:
            for name, table in tables.items():
                write_csv(table, stage / name, float_format="%.10g")
            save_figure(self.plot(lang=lang), stage / CHART_FILE)
        return target


def tables_by_file(trend: Trend) -> dict[str, pd.DataFrame]:
    """Give the tables that a Trend has, by the name of their file."""
    tables = {file: getattr(trend, attribute) for file, attribute in _TABLES.items()}
    return {file: table for file, table in tables.items() if table is not None}


def left_over(folder: Path, written: Sequence[str]) -> list[str]:
    """Name the tables that an earlier method left in `folder`, and this one did not replace."""
    return sorted(name for name in _TABLES if name not in written and is_ours(folder / name))


def is_ours(file: Path) -> bool:
    """Know our tables by their first columns, and our chart by such a table beside it."""
    if file.name == CHART_FILE:
        return any(is_ours(file.with_name(name)) for name in _TABLES)
    with suppress(OSError), file.open("rb") as stream:
        return stream.read(len(_FIRST_COLUMNS)) == _FIRST_COLUMNS
    return False


def check_horizon(launch: int, to: int) -> None:
    """Refuse a last year that is not after the counts, or absurdly far from them."""
    if not launch < to <= launch + FARTHEST_YEARS:
        raise InputError(
            f"--to {to}: the counts run to {launch}, so choose a year from {launch + 1} to "
            f"{launch + FARTHEST_YEARS}."
        )


def _summary(trajectories: Trajectories, to: int) -> pd.DataFrame:
    each_one = trajectories.values()
    lasts = [next(each.observed.iloc[-1:].items(), (None, nan)) for each in each_one]
    start = pd.DataFrame(lasts, columns=["launch", "observed"])
    ends = [dict(each.projected.iloc[-1]) if len(each.projected) else {} for each in each_one]
    end = pd.DataFrame(ends)
    end["change"] = _change(end["trend"], start["observed"])
    figures = pd.DataFrame([dict(each.figures) for each in each_one])
    table = pd.concat([start.astype({"launch": "Int64"}).assign(year=to), end, figures], axis=1)
    table.insert(0, "region", list(trajectories))
    return table.assign(note=[" ".join(each.notes) for each in each_one])


def _by_year(trajectories: Trajectories, summary: pd.DataFrame) -> pd.DataFrame:
    keys, pairs = ["region", "year"], trajectories.items()
    observed = pd.concat({region: each.observed for region, each in pairs}, names=keys)
    table = pd.concat({region: each.projected for region, each in pairs}, names=keys)
    table = observed.to_frame("observed").join(table, how="outer")
    table = table.reindex(list(trajectories), level="region").reset_index().astype({"year": int})
    start = summary.set_index("region").loc[table["region"]].set_axis(table.index)
    change = _change(table["trend"], start["observed"])
    return table.assign(change=change.where(table["year"] > start["launch"].astype(float)))


def _notes(trajectories: Trajectories, names: Mapping[str, str]) -> list[str]:
    """List the notes, each once, with the regions that it concerns."""
    concerned: dict[str, list[str]] = {}
    for region, trajectory in trajectories.items():
        for note in trajectory.notes:
            # A figure of the region's own would keep like notes apart.
            shared = note.partition(" It is ")[0] if len(trajectories) > 1 else note
            concerned.setdefault(shared, []).append(names.get(region) or region)
    return [
        note if len(regions) == len(trajectories) else f"{listed(regions, most=5)}: {note}"
        for note, regions in concerned.items()
    ]


def _summary_text(summary: pd.DataFrame) -> str:
    counts = [name for name in _SHOWN_COUNTS if name in summary]
    as_count = f"{{:,.{decimals_for(summary['observed'])}f}}".format
    formats = dict.fromkeys(counts, as_count) | {"change": "{:+.1f}%".format}
    shown = summary[["launch", "observed", "year", "trend", "change", *counts[2:]]].copy()
    if any(summary["region"]):
        shown.insert(0, "region", summary["region"].where(summary["name"] == "", summary["name"]))
    text = shown.to_string(
        index=False, formatters=formats, na_rep="-", max_rows=_MOST_ROWS, min_rows=_MOST_ROWS // 3
    )
    return str(text)


def _chances_text(chances: pd.DataFrame) -> str:
    table = chances.set_index(["year", "above"])["chance"].unstack()
    table = table[(table.index % 5 == 0) | (table.index == table.index.max())]
    table = table.rename(columns="{:,.10g}".format).rename_axis(index=None, columns=None)
    return str(table.to_string(float_format="{:.0%}".format))


def _change(later: pd.Series, earlier: pd.Series) -> pd.Series:
    return (100 * (later / earlier - 1)).where(earlier > 0)

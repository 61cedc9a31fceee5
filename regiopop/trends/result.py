"""What `regiopop trend` found, and its files."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from regiopop.errors import InputError, listed
from regiopop.io.files import check_writable, staged_folder
from regiopop.io.writing import write_csv

FARTHEST_YEARS = 200
CHANCES_FILE = "trend_chances.csv"
_TABLES = ("trend.csv", "trend_summary.csv")
_FIRST_COLUMNS = b"method,region,name,"
_SHOWN_COUNTS = ("observed", "trend", "p10", "p90", "asymptote", "equilibrium")


@dataclass(frozen=True, eq=False)
class Course:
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
    """

    observed: pd.Series
    projected: pd.DataFrame = field(default_factory=lambda: pd.DataFrame({"trend": []}))
    figures: Mapping[str, float] = field(default_factory=dict)
    notes: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Trend:
    """One method's courses, by region; a lone series has the region ''.

    `details` are further tables by file name, each with a column ``region``.
    """

    method: str
    file: Path
    to: int
    courses: Mapping[str, Course]
    names: Mapping[str, str]
    notes: Sequence[str]
    details: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if all(course.projected.empty for course in self.courses.values()):
            region, course = next(iter(self.courses.items()))
            where = f"no region could be projected. For {region}: " if region else ""
            raise InputError(f"{self.file}: {where}{' '.join(course.notes)}")

    def by_year(self) -> pd.DataFrame:
        """Tabulate observed and projected values, and the percent change since the last count."""
        keys, courses = ["region", "year"], self.courses.items()
        observed = pd.concat({region: each.observed for region, each in courses}, names=keys)
        table = pd.concat({region: each.projected for region, each in courses}, names=keys)
        table = observed.to_frame("observed").join(table, how="outer").loc[list(self.courses)]
        table = table.reset_index().astype({"year": int})
        start = self.summary.set_index("region").loc[table["region"]].set_axis(table.index)
        change = _change(table["trend"], start["observed"])
        return table.assign(change=change.where(table["year"] > start["launch"].astype(float)))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """One row a region: its last count, its value in the last year, and its parameters."""
        courses = self.courses.values()
        start = pd.DataFrame(
            [_last(each.observed) for each in courses], columns=["launch", "observed"]
        )
        end = pd.DataFrame([_last_row(each.projected) for each in courses])
        end["change"] = _change(end["trend"], start["observed"])
        figures = pd.DataFrame([dict(each.figures) for each in courses])
        table = pd.concat(
            [start.astype({"launch": "Int64"}).assign(year=self.to), end, figures], axis=1
        )
        table.insert(0, "region", list(self.courses))
        return table.assign(note=[" ".join(each.notes) for each in courses])

    def table(self, most: int) -> str:
        """Lay out for the screen the summary of up to `most` regions, and a lone one's chances."""
        summary = self.summary
        decimals = decimals_for(summary["observed"])
        shown = summary.assign(region=[self.names.get(x) or x for x in summary["region"]])
        counts = [name for name in _SHOWN_COUNTS if name in shown]
        formats = dict.fromkeys(counts, f"{{:,.{decimals}f}}".format) | {
            "change": "{:+.1f}%".format
        }
        columns = ["region", "launch", counts[0], "year", counts[1], "change", *counts[2:]]
        text = shown[columns[not any(self.courses) :]].to_string(
            index=False, formatters=formats, na_rep="-", max_rows=most, min_rows=most // 3
        )
        if len(self.courses) == 1 and CHANCES_FILE in self.details:
            chances = self.details[CHANCES_FILE].set_index(["year", "above"])["chance"].unstack()
            chances = chances[(chances.index % 5 == 0) | (chances.index == self.to)]
            chances = chances.rename(columns="{:,.10g}".format).rename_axis(
                index=None, columns=None
            )
            text += f"\n\nChance of being above:\n{chances.to_string(float_format='{:.0%}'.format)}"
        return str(text)

    def remarks(self) -> list[str]:
        """List the notes, each once, with the regions that it concerns."""
        concerned: dict[str, list[str]] = {}
        for region, course in self.courses.items():
            for note in course.notes:
                # A figure of the region's own would keep like notes apart.
                shared = note.partition(" It is ")[0] if len(self.courses) > 1 else note
                concerned.setdefault(shared, []).append(self.names.get(region) or region)
        everywhere = len(self.courses)
        return [
            *self.notes,
            *(
                note if len(regions) == everywhere else f"{listed(regions, most=5)}: {note}"
                for note, regions in concerned.items()
            ),
        ]

    def save(self, folder: Path, lang: str = "en") -> list[str]:
        """Write the tables and the chart, and return their names."""
        from regiopop.plotting.figure import save_figure
        from regiopop.plotting.trend_chart import draw_trend

        tables = {**dict(zip(_TABLES, (self.by_year(), self.summary), strict=True)), **self.details}
        check_folder(folder, [], tables)
        with staged_folder(folder) as stage:
            for name, table in tables.items():
                labelled = table.copy()
                labelled.insert(0, "method", self.method)
                labelled.insert(2, "name", table["region"].map(self.names))
                write_csv(labelled, stage / name, float_format="%.10g")
            save_figure(draw_trend(self, lang), stage / "trend.png")
        return [*tables, "trend.png"]


def check_folder(folder: Path, inputs: Iterable[Path], names: Iterable[str] = _TABLES) -> None:
    """Refuse a folder in which a table would replace an input, or a file of the user's."""
    check_writable(folder)
    for target in (folder / name for name in names if (folder / name).is_file()):
        if not _is_ours(target) or any(x.exists() and x.samefile(target) for x in inputs):
            raise InputError(f"The results would overwrite {target}. Choose another --out.")


def left_over(folder: Path, written: Sequence[str]) -> list[str]:
    """Name the tables that an earlier method left in `folder`, and this one did not replace."""
    others = (file for file in folder.glob("trend_*.csv") if file.name not in written)
    return sorted(file.name for file in others if _is_ours(file))


def _is_ours(file: Path) -> bool:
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


def decimals_for(values: pd.Series) -> int:
    """Show people whole, and millions or rates to two decimals."""
    return 0 if values.abs().max() >= 1000 or (values.dropna() % 1 == 0).all() else 2


def _change(later: pd.Series, earlier: pd.Series) -> pd.Series:
    return (100 * (later / earlier - 1)).where(earlier > 0)


def _last_row(table: pd.DataFrame) -> dict[str, float]:
    return {} if table.empty else dict(zip(table.columns, table.to_numpy()[-1], strict=True))


def _last(observed: pd.Series) -> tuple[float, float]:
    if observed.empty:
        return float("nan"), float("nan")
    return observed.index[-1], observed.iloc[-1]

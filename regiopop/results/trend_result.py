"""What `regiopop trend` found, and its files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from regiopop.errors import InputError, listed
from regiopop.files import staged_folder
from regiopop.tables.writing import write_csv

FARTHEST_YEARS = 200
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
        parts = {}
        for region, course in self.courses.items():
            part = course.projected.join(course.observed.rename("observed"), how="outer")
            launch, last = _last(course.observed)
            change = (100 * (part["trend"] / last - 1)).where((part.index > launch) & (last > 0))
            parts[region] = part[["observed", *course.projected]].assign(change=change)
        table = pd.concat(parts, names=["region", "year"]).reset_index()
        return table.astype({"year": int})

    def summary(self) -> pd.DataFrame:
        """Tabulate one row a region: its last count, its value in the last year, its parameters."""
        rows = []
        for region, course in self.courses.items():
            launch, last = _last(course.observed)
            end = course.projected.reindex([self.to]).iloc[0]
            change = 100 * (end["trend"] / last - 1) if last > 0 else float("nan")
            row = {"region": region, "launch": launch, "observed": last, "year": self.to, **end}
            rows.append({**row, "change": change, **course.figures, "note": " ".join(course.notes)})
        table = pd.DataFrame(rows).astype({"launch": "Int64"})
        return table[[*table.columns.drop("note"), "note"]]

    def table(self, most: int) -> str:
        """Lay out the summary of up to `most` regions for the screen."""
        summary = self.summary()
        decimals = 0 if summary["observed"].abs().max() >= 100 else 2
        shown = summary.assign(region=[self.names.get(x) or x for x in summary["region"]])
        counts = [name for name in _SHOWN_COUNTS if name in shown]
        formats = dict.fromkeys(counts, f"{{:,.{decimals}f}}".format) | {
            "change": "{:+.1f}%".format
        }
        columns = ["region", "launch", counts[0], "year", counts[1], "change", *counts[2:]]
        text = shown[columns[not any(self.courses) :]].to_string(
            index=False, formatters=formats, na_rep="-", max_rows=most, min_rows=most // 3
        )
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
        from regiopop.maps.figure import save_figure
        from regiopop.results.trend_chart import draw_trend

        tables = {"trend.csv": self.by_year(), "trend_summary.csv": self.summary(), **self.details}
        with staged_folder(folder) as stage:
            for name, table in tables.items():
                labelled = table.copy()
                labelled.insert(0, "method", self.method)
                labelled.insert(2, "name", table["region"].map(lambda x: self.names.get(x, "")))
                write_csv(labelled, stage / name, float_format="%.10g")
            save_figure(draw_trend(self, lang), stage / "trend.png")
        return [*tables, "trend.png"]


def check_horizon(launch: int, to: int) -> None:
    """Refuse a last year that is not after the counts, or absurdly far from them."""
    if not launch < to <= launch + FARTHEST_YEARS:
        raise InputError(
            f"--to {to}: the counts run to {launch}, so choose a year from {launch + 1} to "
            f"{launch + FARTHEST_YEARS}."
        )


def _last(observed: pd.Series) -> tuple[float, float]:
    if observed.empty:
        return float("nan"), float("nan")
    return observed.index[-1], observed.iloc[-1]

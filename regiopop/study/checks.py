"""Reading a whole study, to say all that is wrong with it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from textwrap import fill

import numpy as np

from regiopop.errors import listed
from regiopop.study.archive import FileArchive
from regiopop.study.findings import Findings, year_spans
from regiopop.study.loading import observe, open_archive
from regiopop.study.observations import Observations, Table
from regiopop.study.quantities import QUANTITIES, REGION_SEX_AGE

# Beyond these, a slip of units or of decimal mark is likelier than the truth.
_MOST_YEARLY_GROWTH = 0.25
_CRUDE_RATES = {"births": (0.001, 0.08), "deaths": (0.0005, 0.06)}
_PLACES_SHARE = (0.9, 1.1)


@dataclass(frozen=True)
class Report:
    """What a study holds, lacks and gets wrong. A sound one comes with its observations."""

    headline: str
    tables: list[str]
    absent: list[str]
    notes: list[str]
    problems: list[str]
    observations: Observations | None

    def __str__(self) -> str:
        absent = [", ".join(self.absent)] if self.absent else []
        parts = [
            self.headline,
            section("Tables", self.tables),
            section("Not given", absent),
            section("Notes", self.notes),
        ]
        return "\n\n".join(filter(None, parts))


def section(title: str, lines: list[str]) -> str:
    """Set lines under a title for the terminal. Without lines there is nothing."""
    wrapped = [fill(line, 96, initial_indent="  ", subsequent_indent="    ") for line in lines]
    return "\n".join([f"{title}:", *wrapped]) if lines else ""


def check_study(
    study: str | os.PathLike[str],
    data: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, object] | None = None,
) -> Report:
    """Read every table of a study, going on after each problem."""
    archive, findings = open_archive(study, data, overrides), Findings()
    tables, headline, observations = [], "", None
    # Without regions no table can be read, but a wrong file name can still be told.
    for quantity in QUANTITIES:
        for entry in archive.study.entries(quantity):
            with findings.gathering():
                archive.find(entry.file)
    with findings.gathering():
        _ = archive.territory
        tables = _read_all(archive, findings)
        observations = observe(archive)
        check_together(observations)
        headline = _headline(observations)
    absent = [quantity for quantity in QUANTITIES if not archive.series(quantity)]
    problems = list(dict.fromkeys(findings.problems))
    sound = None if problems else observations
    return Report(headline, tables, absent, archive.notes, problems, sound)


def check_together(observations: Observations) -> None:
    """Refuse a study that lacks the least that works, or whose tables contradict one another."""
    findings = Findings("population")
    with findings.gathering():
        _check_population(observations, findings)
        _check_growth(observations, findings)
        for quantity in _CRUDE_RATES:
            with findings.gathering():
                _check_crude_rate(observations, quantity, findings.about(quantity))
        _check_places(observations, findings.about("place_population"))
    findings.raise_problems()


def _read_all(archive: FileArchive, findings: Findings) -> list[str]:
    lines = []
    for quantity in QUANTITIES:
        for series in archive.series(quantity):
            with findings.gathering():
                tables = archive.tables(quantity, series)
                lines += [_describe(quantity, table) for table in tables if not table.is_extract]
    return lines


def _describe(quantity: str, table: Table) -> str:
    name = quantity if table.series == "main" else f"{quantity} ({table.series})"
    return f"{name:<28} {year_spans(table.years):<16} {', '.join(table.by) or 'whole country'}"


def _complete_years(observations: Observations, series: str) -> list[int]:
    """List the years in which every region has its population by sex and age."""
    table = observations.table("population", *REGION_SEX_AGE, series=series)
    if table is None:
        return []
    regions = table.frame.groupby("year")["region"].nunique()
    return list(regions.index[regions == len(observations.archive.territory.regions)])


def _headline(observations: Observations) -> str:
    territory = observations.archive.territory
    year = _complete_years(observations, observations.launch_series)[-1]
    people = observations.totals(observations.launch_series).loc[year].sum()
    count = len(territory.regions)
    return (
        f"{territory.name}: {count} region{'s' * (count > 1)}, "
        f"{people:,.0f} people on 1 January {year}."
    )


def _check_population(observations: Observations, findings: Findings) -> None:
    history = observations.table("population", *REGION_SEX_AGE, series=observations.history_series)
    if history is None or not _complete_years(observations, observations.launch_series):
        has = "; ".join(
            f"{', '.join(table.by) or 'year alone'} in {year_spans(table.years)}"
            for series in observations.series("population")
            for table in observations.archive.tables("population", series)
            if not table.is_extract
        )
        findings.problem(
            f"no year has every region by sex and age. The tables are by {has}. Add such a table, "
            "or name its columns with columns = { region = ..., sex = ..., age = ... }."
        )
    elif len(history.years) < 2:
        findings.problem(
            f"it is known by region, sex and age in {history.years[0]} only. Add an earlier year: "
            "migration is estimated from the change between two dates."
        )


def _check_growth(observations: Observations, findings: Findings) -> None:
    for series in dict.fromkeys([observations.launch_series, observations.history_series]):
        totals = observations.totals(series)
        jumps = []
        for code, column in totals.items():
            known = column.dropna()
            growth = np.diff(np.log(known.clip(lower=1))) / np.diff(known.index)
            # Over a long gap, a thousandfold slip would pass for slow growth.
            is_jump = (np.abs(growth) > _MOST_YEARLY_GROWTH) | (
                np.abs(growth * np.diff(known.index)) > 4
            )
            jumps += [
                f"{code} from {known.iloc[k]:,.0f} in {known.index[k]} to "
                f"{known.iloc[k + 1]:,.0f} in {known.index[k + 1]}"
                for k in np.flatnonzero(is_jump)[:1]
            ]
        if jumps:
            findings.problem(
                f"it jumps in region {listed(jumps, 3)}. Check the figures and their decimal mark; "
                "if the region's borders changed, leave its earlier years empty."
            )


def _check_crude_rate(observations: Observations, quantity: str, findings: Findings) -> None:
    people = observations.totals().mean()
    least, most = _CRUDE_RATES[quantity]
    for table in observations.tables(quantity, "region"):
        events = table.frame.groupby("region")["value"].mean()
        rate = events.sum() / max(people[events.index].sum(), 1)
        if not least <= rate <= most:
            findings.problem(
                f"{table.source} gives {1000 * rate:.3g} a year per 1,000 people. Check its "
                "column, its decimal mark, and that both tables count persons (else set multiply)."
            )


def _check_places(observations: Observations, findings: Findings) -> None:
    table = observations.table("place_population", "place")
    if table is None:
        return
    sums = table.frame[table.frame["year"] == table.years[-1]].groupby("region")["value"].sum()
    totals = observations.table("population", "region", series=observations.history_series)
    if totals is None:
        return
    apart = (totals.frame["year"] - table.years[-1]).abs()
    nearest = totals.frame.loc[apart.groupby(totals.frame["region"]).idxmin()].set_index("region")
    share = (sums.reindex(nearest.index, fill_value=0) / nearest["value"]).dropna()
    slack = 0.02 * apart.min()
    if len(wrong := share[~share.between(_PLACES_SHARE[0] - slack, _PLACES_SHARE[1] + slack)]):
        shares = listed((f"{value:.0%} of region {code}" for code, value in wrong.items()), 4)
        findings.problem(f"in {table.years[-1]} its places hold {shares}. List every place, once.")

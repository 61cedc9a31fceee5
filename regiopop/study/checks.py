"""Whether a study's tables are enough, and agree with one another."""

import json
from collections.abc import Iterator

import numpy as np

from regiopop.errors import listed
from regiopop.study.findings import Findings, year_spans
from regiopop.study.observations import Observations, Table
from regiopop.study.study_file import QUANTITIES, REGION_SEX_AGE

# Beyond these, a slip of units or of decimal mark is likelier than the truth.
_MOST_YEARLY_GROWTH = 0.25
_CRUDE_RATES = {"births": (0.001, 0.08), "deaths": (0.0005, 0.06)}
_MUNICIPAL_GAP = 0.1


def check_together(observations: Observations) -> None:
    """Refuse a study that lacks the least that works, or whose tables contradict one another."""
    findings = Findings("population")
    with findings.gathering():
        _check_population(observations, findings)
        _check_inhabited(observations, findings)
        _check_growth(observations, findings)
        for quantity in _CRUDE_RATES:
            with findings.gathering():
                _check_crude_rate(observations, quantity, findings.about(quantity))
        _check_municipalities(observations, findings.about("place_population"))
    findings.raise_problems()


def complete_years(observations: Observations, series: str) -> list[int]:
    """List the years in which every region has its population by sex and age."""
    table = observations.table("population", *REGION_SEX_AGE, series=series)
    if table is None:
        return []
    regions = table.frame.groupby("year")["region"].nunique()
    return list(regions.index[regions == len(observations.archive.territory.regions)])


def lacking_regions(observations: Observations, year: int) -> str:
    """Say which regions keep a year from having a whole population; nothing if all or none do."""
    tables = observations.tables("population", *REGION_SEX_AGE)
    known = {code for each in tables for code in each.rows_of(year)["region"]}
    lacking = [code for code in observations.archive.territory.regions.index if code not in known]
    if not known or not lacking:
        return ""
    return (
        f" {year} has no population for {_named(observations, lacking)}. If their codes have "
        "changed, use the boundaries of that time, or rename the old codes with labels."
    )


def unused_tables(observations: Observations, launch: int, *, brief: bool = False) -> Iterator[str]:
    """Name each table or year that the calibration just made for `launch` left aside, and why.

    If `brief`, the years before the history are named once for all tables.
    """
    too_old: set[int] = set()
    archive, first = observations.archive, launch - observations.settings.history_years
    for quantity, kind in QUANTITIES.items():
        tables = [t for name in archive.series(quantity) for t in archive.tables(quantity, name)]
        last = launch if kind.is_stock else launch - 1
        for table in tables:
            # A file's totals come beside its parts, and are no table of the user's.
            same = [each for each in tables if each.source == table.source]
            if table is not same[0]:
                continue
            about, years = f"{quantity} from {table.source}", {y for t in same for y in t.years}
            if late := [year for year in years if year > last]:
                yield f"{about}, {year_spans(late)}: after the launch, 1 January {launch}."
            too_old.update(early := [year for year in years if year < first])
            if early and not brief:
                yield f"{about}, {year_spans(early)}: before {first}, where history_years starts."
            is_timely = len(late) + len(early) < len(years)
            if is_timely and (reason := _why_unused(observations, quantity, same, tables)):
                yield f"{about}: {reason}."
    if too_old and brief:
        yield f"{year_spans(too_old)}: before {first}, where history_years starts."


def _why_unused(
    observations: Observations, quantity: str, own: list[Table], tables: list[Table]
) -> str:
    consulted = observations.archive.consulted
    if quantity == "factors" and not observations.series("flows"):
        return "no flows are given to fit its weight, so the default law gives it none"
    if not consulted.isdisjoint(own):
        return ""
    if rivals := [each for each in tables if each in consulted and set(each.by) >= set(own[0].by)]:
        return f"one such table is used, and {rivals[0].source} comes first"
    needs = {
        "exposure": "mortality",
        "place_moves": "place_population",
        "place_households": "households",
    }.get(quantity)
    if needs and not observations.series(needs):
        return f"it serves a table of {needs}, and none is given"
    counts = {"tfr": "births", "e0": "deaths"}.get(quantity)
    if counts and "region" in own[0].by and observations.series(counts):
        return f"the regions' {counts} are used instead"
    return f"no estimate of this study takes it by {', '.join(own[0].by) or 'year alone'}"


def _named(observations: Observations, codes: list[str]) -> str:
    names = observations.archive.territory.regions["name"][codes]
    return listed(
        (code if name == code else f"{name} ({code})" for code, name in names.items()), 20
    )


def _check_population(observations: Observations, findings: Findings) -> None:
    history = observations.table("population", *REGION_SEX_AGE, series=observations.history_series)
    if history is None or not complete_years(observations, observations.launch_series):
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


def _check_inhabited(observations: Observations, findings: Findings) -> None:
    years = complete_years(observations, observations.launch_series)
    if not years:
        return
    people = observations.totals(observations.launch_series).loc[years[-1]]
    if empty := list(people.index[people == 0]):
        findings.problem(
            f"Nobody lives in {_named(observations, empty)} in {years[-1]}. Leave such regions out "
            f"with leave_out = {json.dumps(empty)} in [boundaries], or merge each with a neighbour."
        )


def _check_growth(observations: Observations, findings: Findings) -> None:
    for series in dict.fromkeys([observations.launch_series, observations.history_series]):
        totals = observations.totals(series)
        jumps = []
        for code, column in zip(totals.columns, totals.to_numpy(float).T, strict=True):
            people, years = column[~np.isnan(column)], totals.index.to_numpy()[~np.isnan(column)]
            growth = np.abs(np.diff(np.log(people.clip(min=1))))
            # Over a long gap, a thousandfold slip would pass for slow growth.
            is_jump = (growth / np.diff(years) > _MOST_YEARLY_GROWTH) | (growth > 4)
            jumps += [
                f"{code} from {people[k]:,.0f} in {years[k]} to "
                f"{people[k + 1]:,.0f} in {years[k + 1]}"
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


def _check_municipalities(observations: Observations, findings: Findings) -> None:
    table = observations.table("place_population", "place")
    totals = observations.table("population", "region", series=observations.history_series)
    if table is None or totals is None:
        return
    sums = table.rows_of(table.years[-1]).groupby("region")["value"].sum()
    apart = (totals.frame["year"] - table.years[-1]).abs()
    nearest = totals.frame.loc[apart.groupby(totals.frame["region"]).idxmin()].set_index("region")
    share = (sums.reindex(nearest.index, fill_value=0) / nearest["value"]).dropna()
    slack = _MUNICIPAL_GAP + 0.02 * apart.min()
    if len(wrong := share[~share.between(1 - slack, 1 + slack)]):
        shares = listed((f"{value:.0%} of region {code}" for code, value in wrong.items()), 4)
        findings.problem(f"in {table.years[-1]} its places hold {shares}. List every place, once.")

"""Whether a study's tables are enough, and agree with one another."""

import numpy as np

from regiopop.errors import listed
from regiopop.study.findings import Findings, year_spans
from regiopop.study.observations import Observations
from regiopop.study.study_file import REGION_SEX_AGE

# Beyond these, a slip of units or of decimal mark is likelier than the truth.
_MOST_YEARLY_GROWTH = 0.25
_CRUDE_RATES = {"births": (0.001, 0.08), "deaths": (0.0005, 0.06)}
_MUNICIPAL_GAP = 0.1


def check_together(observations: Observations) -> None:
    """Refuse a study that lacks the least that works, or whose tables contradict one another."""
    findings = Findings("population")
    with findings.gathering():
        _check_population(observations, findings)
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


def _check_growth(observations: Observations, findings: Findings) -> None:
    for series in dict.fromkeys([observations.launch_series, observations.history_series]):
        totals = observations.totals(series)
        jumps = []
        for code, column in totals.items():
            known = column.dropna()
            growth = np.abs(np.diff(np.log(known.clip(lower=1))))
            # Over a long gap, a thousandfold slip would pass for slow growth.
            is_jump = (growth / np.diff(known.index) > _MOST_YEARLY_GROWTH) | (growth > 4)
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


def _check_municipalities(observations: Observations, findings: Findings) -> None:
    table = observations.table("place_population", "place")
    totals = observations.table("population", "region", series=observations.history_series)
    if table is None or totals is None:
        return
    sums = table.frame[table.frame["year"] == table.years[-1]].groupby("region")["value"].sum()
    apart = (totals.frame["year"] - table.years[-1]).abs()
    nearest = totals.frame.loc[apart.groupby(totals.frame["region"]).idxmin()].set_index("region")
    share = (sums.reindex(nearest.index, fill_value=0) / nearest["value"]).dropna()
    slack = _MUNICIPAL_GAP + 0.02 * apart.min()
    if len(wrong := share[~share.between(1 - slack, 1 + slack)]):
        shares = listed((f"{value:.0%} of region {code}" for code, value in wrong.items()), 4)
        findings.problem(f"in {table.years[-1]} its places hold {shares}. List every place, once.")

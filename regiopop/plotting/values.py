"""The values of an Outcome that a map shows, and their default legend."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regiopop.errors import InputError, unknown
from regiopop.indicators.catalogue import Indicator
from regiopop.outcome import Outcome
from regiopop.plotting.legend import Legend, make_legend


def central_values(outcome: Outcome, indicator: str, area: str, level: str) -> pd.DataFrame:
    """Return the central run's values, years by codes, of the places at one level."""
    data = outcome.indicators
    if indicator not in outcome.catalogue:
        raise unknown("indicator", indicator, outcome.catalogue)
    if area not in (areas := data["area"].to_numpy().tolist()):
        raise unknown("area", area, areas)
    levels = data["level"].to_numpy()
    if level == "group" and level not in levels:
        raise InputError(f"{outcome.territory.name} has no groups of regions: use level region.")
    if level not in levels:
        raise unknown("level", level, dict.fromkeys(levels.tolist()))
    chosen = data.sel(indicator=indicator, area=area, statistic="central")
    return pd.DataFrame(
        chosen.transpose("year", "place").to_numpy()[:, levels == level],
        index=data["year"].to_numpy(),
        columns=data["code"].to_numpy()[levels == level],
        dtype=float,
    )


def differences(
    outcomes: Sequence[Outcome], indicator: str, area: str, level: str
) -> list[pd.DataFrame]:
    """Subtract the first scenario's central values from each other's, in the years they share."""
    first, *others = (central_values(outcome, indicator, area, level) for outcome in outcomes)
    return [other.sub(first).loc[other.index.intersection(first.index)] for other in others]


def steady_legend(tables: Iterable[ArrayLike], indicator: Indicator, lang: str = "en") -> Legend:
    """Make the default legend, which serves every year of all `tables`, each (year, place).

    It is fitted to each table's year with the lowest value and its year with the highest, which
    span the others. Fitting it to all years would spend the classes of a change since launch on
    the first years, when the change is still near zero.
    """
    pooled = [np.empty(0)]
    for table in tables:
        rows = np.asarray(table, dtype=float)[::-1]
        # The launch year of a change is all zeros, and would only dilute the rest.
        telling = rows[np.nan_to_num(rows).any(axis=1)]
        if len(telling):
            years = {int(find(telling)) // rows.shape[1] for find in (np.nanargmin, np.nanargmax)}
            rows = telling[sorted(years)]
        pooled.append(rows.ravel())
    return make_legend(np.concatenate(pooled), indicator, lang=lang)

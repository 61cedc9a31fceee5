"""The values of an Outcome that a map shows, and their default legend."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from regiopop.errors import InputError, unknown
from regiopop.maps.legend import Classing, Legend, difference_of, make_legend
from regiopop.projection.outcome import Outcome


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


def indicator_legend(
    outcomes: Sequence[Outcome],
    indicator: str,
    area: str = "all",
    level: str = "region",
    lang: str = "en",
    classing: Classing | None = None,
) -> Legend:
    """Class the central values of every year and scenario, so that the legend holds still."""
    values = [central_values(outcome, indicator, area, level) for outcome in outcomes]
    pooled = np.concatenate([frame.to_numpy().ravel() for frame in values])
    return make_legend(pooled, outcomes[0].catalogue[indicator], classing, lang)


def differences(
    outcomes: Sequence[Outcome], indicator: str, area: str, level: str
) -> list[pd.DataFrame]:
    """Subtract the first scenario's central values from each other's, in the years they share."""
    first, *others = (central_values(outcome, indicator, area, level) for outcome in outcomes)
    return [other.sub(first).loc[other.index.intersection(first.index)] for other in others]


def difference_legend(
    outcomes: Sequence[Outcome],
    indicator: str,
    area: str = "all",
    level: str = "region",
    lang: str = "en",
    classing: Classing | None = None,
) -> Legend:
    """Class every year's differences from the first scenario."""
    values = differences(outcomes, indicator, area, level)
    pooled = np.concatenate([frame.to_numpy().ravel() for frame in values])
    return make_legend(pooled, difference_of(outcomes[0].catalogue[indicator]), classing, lang)

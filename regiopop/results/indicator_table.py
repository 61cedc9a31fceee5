"""A few indicators of a few places, as a table to read."""

from collections.abc import Iterable

import pandas as pd

from regiopop.errors import several
from regiopop.geography.places import find_place
from regiopop.outcome import Outcome, check_area, check_indicator, check_year


def select(
    outcome: Outcome, indicator: object, region: object, area: object, year: object
) -> pd.DataFrame:
    """Give the statistics by year, under a level of the index for each argument that is a list."""
    asked = {"indicator": indicator, "region": region, "area": area}
    years = outcome.population["year"].to_numpy() if year is None else year
    data = outcome.indicators.sel(
        indicator=[check_indicator(outcome, each) for each in several(indicator, "indicator")],
        place=[find_place(outcome.territory, each) for each in several(region, "region")],
        area=[check_area(outcome, each) for each in several(area, "area")],
        year=[check_year(outcome, each) for each in several(years, "year")],
    ).transpose("indicator", "place", "area", "year", "statistic")
    axes = [data[name].to_numpy() for name in ("indicator", "name", "area", "year")]
    table = pd.DataFrame(
        data.to_numpy().reshape(-1, data.sizes["statistic"]),
        pd.MultiIndex.from_product(axes, names=[*asked, "year"]),
        data["statistic"].to_numpy(),
    )
    return table.droplevel([name for name, value in asked.items() if not _is_list(value)])


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)

"""The indicators that a projection reports."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import pandas as pd

from regiopop.model.notes import Note

QUANTILES = {"p05": 0.05, "p10": 0.1, "p50": 0.5, "p90": 0.9, "p95": 0.95}
STATISTICS = ("central", *QUANTILES)
#: What the engine counts in each zone and year, in order.
EVENTS = (
    "births", "deaths", "immigrants", "emigrants", "arrivals", "departures", "end",
    "area_gain", "area_departures",
)  # fmt: skip
SCHOOL_STAGES = ((0, 2), (3, 5), (6, 11), (12, 15), (16, 17))
DENSITY_LIMITS = {"sparse": 12.5, "very_sparse": 8.0}  # people per km2, as in EU regional policy


@dataclass(frozen=True)
class Indicator:
    """How to name and show one indicator.

    Attributes
    ----------
    name
        Its name in files and on the command line.
    label, unit
        In English.
    decimals
        How many are worth showing.
    kind
        ``count`` (adds up over places), ``level``, ``signed`` (zero divides gain from loss),
        ``flag`` (0 or 1), ``year``, or on maps ``difference`` (between scenarios).
    assumed
        Whether it rests on an assumption in place of data. Its label then says so.
    """

    name: str
    label: str
    unit: str
    decimals: int = 0
    kind: str = "count"
    assumed: bool = False


_RATE = "per 1,000 a year"

CATALOGUE = {
    indicator.name: indicator
    for indicator in (
        Indicator("population", "Population", "people"),
        Indicator("change", "Population change since launch", "%", 1, "signed"),
        Indicator("chance_of_decline", "Chance of decline since launch", "%", 0, "level"),
        Indicator("urban_share", "Urban share", "%", 1, "level"),
        Indicator("density", "Population density", "people per km²", 1, "level"),
        Indicator("share_65", "Share aged 65 and over", "%", 1, "level"),
        Indicator("median_age", "Median age", "years", 1, "level"),
        Indicator("dependency", "Dependency ratio", "per 100 aged 16-64", 1, "level"),
        Indicator("tfr", "Total fertility rate", "children per woman", 2, "level"),
        Indicator("e0", "Life expectancy at birth", "years", 1, "level"),
        Indicator("e0_female", "Life expectancy at birth, women", "years", 1, "level"),
        Indicator("e0_male", "Life expectancy at birth, men", "years", 1, "level"),
        Indicator("birth_rate", "Birth rate", _RATE, 1, "level"),
        Indicator("death_rate", "Death rate", _RATE, 1, "level"),
        Indicator("natural_rate", "Natural change", _RATE, 1, "signed"),
        Indicator("immigration_rate", "Immigration from abroad", _RATE, 1, "level"),
        Indicator("emigration_rate", "Emigration abroad", _RATE, 1, "level"),
        Indicator("net_international_rate", "Net migration from abroad", _RATE, 1, "signed"),
        Indicator("net_internal_rate", "Net migration from other regions", _RATE, 1, "signed"),
        Indicator("area_gain_rate", "Net moves from the region's other area", _RATE, 1, "signed"),
        Indicator("rural_to_urban", "Net rural-to-urban moves", "people a year", 0, "signed"),
        *(
            Indicator(f"children_{first}_{last}", f"Children aged {first}-{last}", "people")
            for first, last in SCHOOL_STAGES
        ),
        Indicator("population_80", "People aged 80 and over", "people"),
        Indicator("labour_force", "Labour force", "people"),
        Indicator("employment", "Employment", "people"),
        Indicator("households", "Households", "households"),
        Indicator("sparse", "Under 12.5 people per km²", "", 0, "flag"),
        Indicator("sparse_since", "First year under 12.5 people per km²", "", 0, "year"),
        Indicator("very_sparse", "Under 8 people per km²", "", 0, "flag"),
        Indicator("very_sparse_since", "First year under 8 people per km²", "", 0, "year"),
        Indicator("school_age", "People of school age, 3-17", "people"),
        Indicator("working_age", "People of working age, 16-64", "people"),
        Indicator("household_size", "Household size", "people per household", 2, "level"),
        Indicator("one_person_households", "One-person households", "households"),
        Indicator("household_change", "Yearly change in households", "households", 0, "signed"),
    )
}
#: Ours, whose rates a scenario may set.
PLANNING = ("labour_force", "employment", "households", "one_person_households")
#: Ours too, but a scenario's own indicator may bear the name, and then takes the place.
YIELDING = ("school_age", "working_age", "household_size", "household_change")

_OF_DEATHS = ("e0", "e0_female", "e0_male", "death_rate", "natural_rate")
#: The indicators that rest on an assumption alone, by the id of the Model's note that makes it.
_ASSUMED = {
    "deaths.from_cohorts": _OF_DEATHS,
    "deaths.model_table": _OF_DEATHS,
    "regional_mortality.national": _OF_DEATHS,
    "emigration.assumed": ("immigration_rate", "emigration_rate"),
    "internal_balances.from_residuals": ("net_international_rate", "net_internal_rate"),
}


def catalogue_for(notes: Iterable[Note]) -> dict[str, Indicator]:
    """Give `CATALOGUE`, with what a Model of these notes has no data for marked as assumed."""
    names = {name for note in notes for name in _ASSUMED.get(note.id, ())}
    return {
        name: replace(each, label=f"{each.label} (assumed)", assumed=True)
        if name in names
        else each
        for name, each in CATALOGUE.items()
    }


def list_indicators() -> pd.DataFrame:
    """List the indicators that a projection can report.

    A projection lacks those that its Model has no data for, and adds the scenario's own.

    Returns
    -------
    pandas.DataFrame
        ``label`` and ``unit``, indexed by the name that tables, maps and charts take.

    Examples
    --------
    >>> list_indicators().loc["tfr", "label"]
    'Total fertility rate'
    """
    rows = [(each.name, each.label, each.unit) for each in CATALOGUE.values()]
    return pd.DataFrame(rows, columns=["indicator", "label", "unit"]).set_index("indicator")

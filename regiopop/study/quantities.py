"""What a study's tables may hold: one entry for each section of a study file."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Quantity:
    """One kind of table. Every table has a year and a value.

    Attributes
    ----------
    needs, allows
        The breakdowns that a table must have, and those that it may have besides.
    is_count
        Whether rows can be added up. Otherwise a value is a rate or a mean.
    is_stock
        Whether a value holds on 1 January. Otherwise it covers the calendar year.
    least, most
        The bounds of a value that makes sense.
    """

    needs: tuple[str, ...] = ()
    allows: tuple[str, ...] = ()
    is_count: bool = True
    is_stock: bool = False
    least: float = 0.0
    most: float = 1e10


REGION_SEX_AGE = ("region", "sex", "age")

QUANTITIES = {
    # People.
    "population": Quantity(allows=("region", "area", "sex", "age"), is_stock=True),
    # People in each place (municipality): all of them, and by sex and age.
    "place_population": Quantity(needs=("place",), is_stock=True),
    "place_ages": Quantity(needs=("place", "sex", "age"), is_stock=True),
    # The part of a place's people that is in each broad age group, from 0 to 1.
    "place_age_shares": Quantity(needs=("place", "age"), is_count=False, is_stock=True, most=1),
    # Events. The sex of a birth is the child's.
    "births": Quantity(needs=("region",), allows=("sex",)),
    "deaths": Quantity(needs=("region",), allows=("sex", "age")),
    # The country's deaths and births per person-year, and the person-years behind them.
    "mortality": Quantity(needs=("sex", "age"), is_count=False, most=10),
    "fertility": Quantity(needs=("age",), is_count=False, most=1),
    "exposure": Quantity(needs=("sex", "age")),
    # Children per woman, mean age at childbirth, and life expectancy at birth.
    "tfr": Quantity(allows=("region",), is_count=False, most=12),
    "mean_age": Quantity(allows=("region",), is_count=False, least=15, most=50),
    "e0": Quantity(allows=("region", "sex"), is_count=False, least=15, most=110),
    # Moves between regions: by pair, in the whole country, and each region's balance.
    "flows": Quantity(needs=("origin", "destination")),
    "movers": Quantity(allows=("sex", "age")),
    "net_internal": Quantity(needs=("region",), allows=("sex", "age"), least=-1e10),
    # Moves between places, within a region or not.
    "place_moves": Quantity(),
    # Moves from and to other countries.
    "immigration": Quantity(allows=REGION_SEX_AGE),
    "emigration": Quantity(allows=REGION_SEX_AGE),
    # What may draw migrants. The series is the factor's name.
    "factors": Quantity(needs=("region",), is_count=False, least=-1e15, most=1e15),
    # Workers, households or anything else per person. The series is the name.
    "rates": Quantity(allows=REGION_SEX_AGE, is_count=False),
}

#: Breakdowns that say where. They are never added up, since a table may lack some regions.
GEOGRAPHY = frozenset({"region", "place", "origin", "destination"})


def key_columns(by: tuple[str, ...]) -> list[str]:
    """Name the columns that identify a row of a table with these breakdowns.

    >>> key_columns(("sex", "age"))
    ['year', 'sex', 'age_start', 'age_end']
    """
    columns = ["year"]
    for name in by:
        columns += ["age_start", "age_end"] if name == "age" else [name]
    return columns

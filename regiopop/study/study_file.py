"""The keys of a study file, and the quantities that its tables may hold.

In a study, and in all of this package, a ``place`` is a municipality.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictBool, model_validator

_Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
FORMAT = 1
#: The series of the households of one person.
ALONE = "one_person"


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
    # People in each municipality: all of them, and by sex and age.
    "place_population": Quantity(needs=("place",), is_stock=True),
    "place_ages": Quantity(needs=("place", "sex", "age"), is_stock=True),
    # The part of a municipality's people that is in each broad age group, from 0 to 1.
    "place_age_shares": Quantity(needs=("place", "age"), is_count=False, is_stock=True, most=1),
    # Events. The sex of a birth is the child's.
    "births": Quantity(needs=("region",), allows=("sex",)),
    "deaths": Quantity(needs=("region",), allows=("sex", "age")),
    # Deaths and births per person-year, and the person-years behind them.
    "mortality": Quantity(needs=("sex", "age"), is_count=False, most=10),
    "fertility": Quantity(needs=("age",), allows=("region",), is_count=False, most=1),
    "exposure": Quantity(needs=("sex", "age")),
    # Children per woman, mean age at childbirth, and life expectancy at birth.
    "tfr": Quantity(allows=("region",), is_count=False, most=12),
    "mean_age": Quantity(allows=("region",), is_count=False, least=15, most=50),
    "e0": Quantity(allows=("region", "sex"), is_count=False, least=15, most=110),
    # Moves between regions: by pair, in the whole country, and each region's balance.
    "flows": Quantity(needs=("origin", "destination")),
    "movers": Quantity(allows=("sex", "age")),
    "net_internal": Quantity(needs=("region",), allows=("sex", "age"), least=-1e10),
    # Moves between municipalities, within a region or not.
    "place_moves": Quantity(),
    # Moves from and to other countries.
    "immigration": Quantity(allows=REGION_SEX_AGE),
    "emigration": Quantity(allows=REGION_SEX_AGE),
    # What may draw migrants. The series is the factor's name.
    "factors": Quantity(needs=("region",), is_count=False, least=-1e15, most=1e15),
    # Households. Those of one person are the series "one_person".
    "households": Quantity(needs=("region",), is_stock=True),
    "place_households": Quantity(needs=("place",), is_stock=True),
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


class _Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False
    )


class NetMigrationPrior(_Section):
    """What other countries show of national net migration, in migrants a year per 1,000 people.

    The defaults are what ``benchmarks/countries.py`` estimates from 13 countries, without Spain.

    Attributes
    ----------
    mean, spread
        The middle of countries' long-run levels, and their standard deviation.
    persistence, sd
        The part of a gap to that level that is left a year later, and the yearly shock.
    level_sd
        How far a country's level moves from that of its past.
    """

    mean: Annotated[_Number, Field(ge=-100, le=100)] = 1.7
    spread: Annotated[_Number, Field(gt=0, le=1000)] = 3.2
    persistence: Annotated[_Number, Field(ge=0, lt=1)] = 0.6
    sd: Annotated[_Number, Field(gt=0, le=100)] = 2.5
    level_sd: Annotated[_Number, Field(ge=0, le=100)] = 1.4


class CalibrationSettings(_Section):
    """The ``[calibration]`` section: choices of method, which docs/calibration.md explains."""

    history_years: Annotated[int, Field(strict=True, ge=1, le=100)] = 30
    # COVID-19.
    unusual_death_years: tuple[int, ...] = (2020, 2021, 2022)
    unusual_move_years: tuple[int, ...] = (2020, 2021)
    #: The first counts on a new basis. Unless a study names them, they are looked for.
    breaks: tuple[int, ...] | None = None
    net_migration_prior: NetMigrationPrior = NetMigrationPrior()
    return_share: Annotated[_Number, Field(ge=0, le=0.75)] = 0.25
    #: The country's, in the year before the launch. They replace what the tables give.
    tfr: Annotated[_Number, Field(ge=0.3, le=12)] | None = None
    e0: Annotated[_Number, Field(ge=30, le=95)] | None = None

    # Unless a study sets these, net migration is as estimated from the years before the launch.
    net_migration_persistence: Annotated[_Number, Field(ge=0, lt=1)] | None = None
    net_migration_kept: Annotated[_Number, Field(ge=0, le=2)] | None = None
    net_migration_spread: Annotated[_Number, Field(ge=0, le=10)] | None = None
    hindsight: StrictBool = True

    def without_hindsight(self) -> "CalibrationSettings":
        """Leave to the data whatever a study may have set by looking at a backtest."""
        chosen = ("net_migration_persistence", "net_migration_kept", "net_migration_spread")
        return self.model_copy(update=dict.fromkeys(chosen))


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


Labels = Annotated[list[str], BeforeValidator(_as_list)]


class InsetEntry(_Section):
    """Regions that maps draw in a frame."""

    name: str
    regions: Labels = Field(min_length=1)
    corner: Literal["lower left", "lower right", "upper left", "upper right"] = "lower left"


class BoundariesEntry(_Section):
    """The regions' shapes, and the columns (there or in `table`) that describe them."""

    file: str
    url: str | None = None
    layer: str | None = None
    crs: str | None = None
    where: dict[str, Labels] = {}
    leave_out: Labels = []
    credit: str = ""
    table: str | None = None
    code: str | None = None
    name: str | None = None
    group: str | None = None
    group_name: str | None = None
    aliases: Labels = []
    group_aliases: dict[str, Labels] = {}
    regions_label: str = "Regions"
    groups_label: str = "Groups"
    insets: list[InsetEntry] = []


class RuralRule(_Section):
    """A municipality is rural under both limits: in people, and in people per km2."""

    max_population: float = Field(default=30_000, gt=0)
    max_density: float = Field(default=100, gt=0, allow_inf_nan=True)


class FileEntry(_Section):
    """A file, and what cannot be guessed about it."""

    file: str
    url: str | None = None
    source: str = ""
    columns: dict[str, str] = {}
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    header_rows: str | None = None
    cells: str | None = None
    missing: Labels = []
    labels: dict[str, str | dict[str, str]] = {}
    sheets_as: str | None = None


class PlacesEntry(FileEntry):
    """The list of municipalities, a file of their shapes, and a table of their groups."""

    shapes: str | None = None
    groups: str | None = None
    groupings: Labels = []  # the columns of `groups` to keep; by default all


class TableEntry(FileEntry):
    """One table of observations."""

    series: str = "main"
    where: dict[str, Labels] = {}
    fixed: dict[str, str] = {}
    add_up: Labels = []
    skip_other_regions: bool = False
    absent_is_zero: bool = False
    multiply: float = Field(1, gt=0)


Entries = Annotated[list[TableEntry], BeforeValidator(_as_list)]


class StudyFile(_Section):
    """A whole study. Its lists of tables are those of `QUANTITIES`."""

    format: int = Field(ge=1, le=FORMAT)
    name: str = Field(min_length=1)
    local_name: str = ""
    code: str = Field("country", min_length=1)
    aliases: Labels = []
    launch_series: str | None = None
    history_series: str | None = None
    skip_empty_tables: bool = False
    boundaries: BoundariesEntry
    rural: RuralRule = RuralRule()
    calibration: CalibrationSettings = CalibrationSettings()
    places: PlacesEntry | None = None

    population: Entries = Field(min_length=1)
    place_population: Entries = []
    place_ages: Entries = []
    place_age_shares: Entries = []
    births: Entries = []
    deaths: Entries = []
    mortality: Entries = []
    fertility: Entries = []
    exposure: Entries = []
    tfr: Entries = []
    mean_age: Entries = []
    e0: Entries = []
    flows: Entries = []
    movers: Entries = []
    net_internal: Entries = []
    place_moves: Entries = []
    immigration: Entries = []
    emigration: Entries = []
    factors: Entries = []
    rates: Entries = []
    households: Entries = []
    place_households: Entries = []

    @model_validator(mode="after")
    def _check_together(self) -> "StudyFile":
        by_place = self.place_ages or self.place_age_shares or self.place_households
        if not self.places and (self.place_population or by_place):
            raise ValueError("tables by place need the list of places. Add a [places] section.")
        if self.places and not self.place_population:
            raise ValueError("[places] needs their populations. Add a [[place_population]] table.")
        if any("series" not in entry.model_fields_set for entry in (*self.factors, *self.rates)):
            raise ValueError('name each table of factors and of rates, as in series = "wage".')
        if {each.series for each in (*self.households, *self.place_households)} - {"main", ALONE}:
            raise ValueError(f'a table of households has no series, or series = "{ALONE}".')
        return self

    def entries(self, quantity: str) -> list[TableEntry]:
        """List the tables of one quantity."""
        return list(getattr(self, quantity))

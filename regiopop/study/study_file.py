"""The keys of a study file."""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from regiopop.study.settings import CalibrationSettings

FORMAT = 1


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


Labels = Annotated[list[str], BeforeValidator(_as_list)]


class _Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False
    )


class InsetEntry(_Section):
    """Regions that maps draw in a frame."""

    name: str
    regions: Labels = Field(min_length=1)
    corner: Literal["lower left", "lower right", "upper left", "upper right"] = "lower left"


class BoundariesEntry(_Section):
    """The regions' shapes, and the columns (there or in `table`) that describe them."""

    file: str
    layer: str | None = None
    crs: str | None = None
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
    """A place is rural under both limits: in people, and in people per km2."""

    max_population: float = Field(default=30_000, gt=0)
    max_density: float = Field(default=100, gt=0, allow_inf_nan=True)


class FileEntry(_Section):
    """A file, and what cannot be guessed about it."""

    file: str
    source: str = ""
    columns: dict[str, str] = {}
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None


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
    """A whole study. Its lists of tables are those of ``quantities.QUANTITIES``."""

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
    places: FileEntry | None = None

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

    @model_validator(mode="after")
    def _check_together(self) -> "StudyFile":
        if not self.places and (self.place_population or self.place_ages or self.place_age_shares):
            raise ValueError("tables by place need the list of places. Add a [places] section.")
        if self.places and not self.place_population:
            raise ValueError("[places] needs their populations. Add a [[place_population]] table.")
        if any("series" not in entry.model_fields_set for entry in (*self.factors, *self.rates)):
            raise ValueError('name each table of factors and of rates, as in series = "wage".')
        return self

    def entries(self, quantity: str) -> list[TableEntry]:
        """List the tables of one quantity."""
        return list(getattr(self, quantity))

"""A scenario: every assumption that a user can set, checked on its own (not against a Model)."""

import math
import re
from typing import Annotated, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainValidator,
    StrictBool,
    StrictInt,
    Tag,
    model_validator,
)

from regiopop.migration import urbanisation as un

FORMAT = 1
MOST_PATHS = 100_000
#: What ``inf`` stands for, as a limit of people or of density.
NO_LIMIT = 1e9
#: The key of a target that holds from the launch year on.
AT_ONCE = "launch"
#: Years of convergence that hold a growth difference as it is.
NEVER = 1_000_000
#: The key of a value for the regions that a table does not name.
ELSEWHERE = "default"
#: The sections whose ``file`` is found from the scenario's own folder.
FILES = ("control", "update", "rural")


def _ordered(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] > span[1]:
        raise ValueError(f"give the first and then the last, as in [{span[1]}, {span[0]}]")
    return span


def _as_span(value: object) -> object:
    """Let one year or age stand for [it, it]."""
    values = value if isinstance(value, list | tuple) else [value]
    if len(values) not in (1, 2):
        raise ValueError("give the first and the last alone, as in [2030, 2035]")
    if any(isinstance(each, str) for each in values):
        ends = re.findall(r"\d+", str(values)) or ["16", "64"]
        last = "100" if "+" in str(values) else ends[-1]
        raise ValueError(f"give the first and the last as numbers, as in [{ends[0]}, {last}]")
    return (values[0], values[-1])


def _as_texts(value: object) -> object:
    return [str(item) for item in (value if isinstance(value, list | tuple) else [value])]


def _year(key: object) -> int | str:
    if key == AT_ONCE:
        return AT_ONCE
    if not re.fullmatch(r"[12]\d{3}", str(key)):
        raise ValueError("a target's key is a year, as in { 2040 = 1.4 }")
    return int(str(key))


def _bare_under(key: str) -> BeforeValidator:
    """Let a bare number stand for a table with this one key."""
    return BeforeValidator(lambda value: value if isinstance(value, dict) else {key: value})


T = TypeVar("T")
Number = Annotated[float, Field(strict=True)]
People = Annotated[Number, Field(ge=0, le=1e10)]
PerPerson = Annotated[Number, Field(ge=0, le=1e9)]
Share = Annotated[Number, Field(ge=0, le=1)]
Age = Annotated[StrictInt, Field(ge=0, le=100)]
Span = Annotated[tuple[T, T], BeforeValidator(_as_span), AfterValidator(_ordered)]
Targets = Annotated[dict[Annotated[int | str, PlainValidator(_year)], T], _bare_under(AT_ONCE)]
#: One number, or a table of years through which it comes in.
Gradual = Annotated[
    Annotated[T, Tag("number")] | Annotated[Targets[T], Field(min_length=1), Tag("table")],
    Discriminator(lambda size: "table" if isinstance(size, dict) else "number"),
]
ByRegion = Annotated[dict[str, T], _bare_under(ELSEWHERE)]
Wage = Annotated[Number, Field(gt=0)]
Regions = Annotated[tuple[str, ...], BeforeValidator(_as_texts), Field(min_length=1)]
# JSON has no infinity, and a stored result must give its scenario back.
Limit = Annotated[Number, Field(gt=0), BeforeValidator(lambda n: NO_LIMIT if n == math.inf else n)]
Sex = Literal["female", "male"]


class Section(BaseModel):
    """A table of a scenario file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Component(Section):
    """How fertility, mortality or migration abroad moves at the national level."""

    process: str | None = None
    by_age: StrictBool = False
    percentile: Annotated[Number, Field(ge=1, le=99)] | None = None

    def _targets(self) -> list[str]:
        """Name the keys that set a target."""
        given = self.model_dump(exclude=set(Component.model_fields), exclude_defaults=True)
        return [key for key, value in given.items() if value]

    @model_validator(mode="after")
    def _one_centre(self) -> Self:
        targets = self._targets()
        if targets and self.by_age:
            raise ValueError(f"by_age takes no target: remove by_age or {targets[0]}")
        if self.percentile is not None and (both := set(targets) - {"mean_age"}):
            raise ValueError(f"percentile and {min(both)} both set the centre: keep one")
        return self


class Fertility(Component):
    """Births."""

    tfr: Targets[Annotated[Number, Field(ge=0, le=10)]] = {}
    mean_age: Targets[Annotated[Number, Field(ge=20, le=42)]] = {}


class LifeExpectancy(Section):
    """Targets for life expectancy at birth."""

    female: Targets[Annotated[Number, Field(ge=20, le=110)]] = {}
    male: Targets[Annotated[Number, Field(ge=20, le=110)]] = {}


class Mortality(Component):
    """Deaths."""

    e0: LifeExpectancy = LifeExpectancy()


class International(Component):
    """Migration abroad, in people a year."""

    net: Targets[Annotated[Number, Field(ge=-1e10, le=1e10)]] = {}
    immigration: Targets[People] = {}
    emigration: Targets[People] = {}

    @model_validator(mode="after")
    def _two_at_most(self) -> Self:
        if self.net and self.immigration and self.emigration:
            raise ValueError("net follows from immigration and emigration: set two at most")
        return self


class Migration(Section):
    """Moves between regions."""

    law: str = "generalized-radiation"
    anchor: StrictBool = True

    @model_validator(mode="after")
    def _anchor_counts(self) -> Self:
        if not self.anchor and self.law in ("none", "observed"):
            raise ValueError(f"anchor = false does nothing under the law {self.law!r}: remove it")
        return self


class UnNorm(Section):
    """The UN's norm for the urban-rural growth difference, ``intercept + slope * urban share``."""

    intercept: Annotated[Number, Field(ge=-1, le=1)] = un.INTERCEPT
    slope: Annotated[Number, Field(ge=-1, le=1)] = un.SLOPE
    convergence_years: Annotated[StrictInt, Field(ge=1)] = un.CONVERGENCE_YEARS


class Incentives(Section):
    """What a rural worker weighs. Each is one number, or a table by region with a ``default``."""

    rural_wage: ByRegion[Wage]
    urban_wage: ByRegion[Wage]
    job_chance: ByRegion[Share]


class Todaro(Incentives):
    """The settings of `regiopop.migration.urbanisation.todaro`."""

    response: Share | None = None
    horizon: Annotated[StrictInt, Field(ge=1, le=100)] | None = None
    discount: Share | None = None
    moving_cost: Annotated[Number, Field(ge=0)] | None = None


class Cross(Incentives):
    """The settings of `regiopop.migration.urbanisation.cross`."""

    informal_wage: Annotated[Number, Field(ge=0)] | None = None
    learning: Share | None = None


class Urbanisation(Section):
    """Moves between a region's rural and urban zones."""

    model: (
        Literal["radiation", "un", "trend", "todaro", "cross", "none", "generalized-radiation"]
        | None
    ) = None
    anchor: StrictBool = True
    un: UnNorm | None = None
    todaro: Todaro | None = None
    cross: Cross | None = None

    @model_validator(mode="after")
    def _settings_fit_model(self) -> Self:
        for name in ("un", "todaro", "cross"):
            if getattr(self, name) and self.model != name:
                raise ValueError(f'[urbanisation.{name}] counts only with model = "{name}": set it')
        if self.model in ("todaro", "cross") and not getattr(self, self.model):
            raise ValueError(
                f"add [urbanisation.{self.model}] with rural_wage, urban_wage and job_chance"
            )
        if not self.anchor and self.model not in (None, "radiation"):
            raise ValueError(f"anchor = false does nothing under {self.model!r}: remove it")
        return self


class Rural(Section):
    """The user's own meaning of rural. A limit that is not given stays the Model's."""

    max_population: Limit | None = None
    max_density: Limit | None = None
    file: str | None = None


class Change(Section):
    """A shock or a policy: it changes one rate, flow or factor for some places, ages and years."""

    what: str
    multiply: Gradual[Annotated[Number, Field(ge=0, le=1000)]] | None = None
    add: Gradual[Annotated[Number, Field(ge=-1e9, le=1e9)]] | None = None
    target: Gradual[Annotated[Number, Field(ge=0, le=110)]] | None = None
    years: Span[StrictInt] | None = None
    regions: Regions | None = None
    area: Literal["rural", "urban"] | None = None
    sex: Sex | None = None
    ages: Span[Age] | None = None
    elasticity: Annotated[Number, Field(ge=-10, le=10)] | None = None

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if sum(size is not None for size in (self.multiply, self.add, self.target)) != 1:
            raise ValueError("give one of multiply (a factor), add (people a year) and target")
        return self

    @property
    def sizes(self) -> dict[int | str, float]:
        """Whichever of multiply, add and target is given, as a table of years."""
        size = next(each for each in (self.multiply, self.add, self.target) if each is not None)
        return size if isinstance(size, dict) else {AT_ONCE: size}


class Control(Section):
    """A projection made elsewhere, at 1 January, that the regions are scaled to."""

    population: dict[int, Annotated[People, Field(gt=0)]] = {}
    file: str | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.population and self.file:
            raise ValueError("give population or file, not both")
        return self


class Update(Section):
    """Totals observed after the launch, at 1 January: in a file, or by place and year."""

    file: str | None = None
    population: dict[str, dict[int, People]] = {}
    source: str | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.population and self.file:
            raise ValueError("give population or file, not both")
        if self.source and not (self.population or self.file):
            raise ValueError("source only names the totals: give population or file")
        return self


class Rate(Section):
    """One row of a user's own indicator: so many units for each person of these ages."""

    name: Annotated[str, Field(min_length=1, max_length=60)]
    rate: Gradual[PerPerson]
    ages: Span[Age] = (0, 100)
    sex: Sex | None = None
    regions: Regions | None = None


class Scenario(Section):
    """The assumptions of one projection. None leaves the choice to the Model."""

    format: Literal[1] = 1
    name: Annotated[str, Field(min_length=1, max_length=100)] = "default"
    country: str | None = None
    to: StrictInt = 2050
    paths: Annotated[StrictInt, Field(ge=0, le=MOST_PATHS)] = 1000
    seed: Annotated[StrictInt, Field(ge=0, lt=2**63)] = 0
    fertility: Fertility = Fertility()
    mortality: Mortality = Mortality()
    international: International = International()
    migration: Migration = Migration()
    urbanisation: Urbanisation = Urbanisation()
    changes: tuple[Change, ...] = ()
    control: Control = Control()
    rates: tuple[Rate, ...] = ()
    update: Update = Update()
    rural: Rural | None = None

"""The ``[calibration]`` section of a study."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StrictBool

_Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]


class CalibrationSettings(BaseModel):
    """Choices of method that a study may make. docs/calibration.md explains each."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    history_years: Annotated[int, Field(strict=True, ge=1, le=100)] = 30
    # COVID-19.
    unusual_death_years: tuple[int, ...] = (2020, 2021, 2022)
    unusual_move_years: tuple[int, ...] = (2020, 2021)

    # Unless a study sets these, net migration is as estimated from the years before the launch.
    net_migration_persistence: Annotated[_Number, Field(ge=0, lt=1)] | None = None
    net_migration_kept: Annotated[_Number, Field(ge=0, le=2)] | None = None
    net_migration_spread: Annotated[_Number, Field(ge=0, le=10)] | None = None
    hindsight: StrictBool = True

    def without_hindsight(self) -> "CalibrationSettings":
        """Leave to the data whatever a study may have set by looking at a backtest."""
        return self.model_copy(update=dict.fromkeys(HINDSIGHT))


HINDSIGHT = ("net_migration_persistence", "net_migration_kept", "net_migration_spread")

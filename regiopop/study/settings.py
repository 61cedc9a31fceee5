"""The ``[calibration]`` section of a study."""

from pydantic import BaseModel, ConfigDict


class CalibrationSettings(BaseModel):
    """Choices of method that a study may make."""

    model_config = ConfigDict(extra="forbid", frozen=True)

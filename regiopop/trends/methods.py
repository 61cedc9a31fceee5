"""One classical method, applied to every series of a user's table."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from regiopop.errors import InputError, listed, unknown
from regiopop.io.toml import validated
from regiopop.methods.growth import CURVES
from regiopop.trends.chains import chain_trend
from regiopop.trends.cohorts import grade_trend, hamilton_perry_trend
from regiopop.trends.result import Trend
from regiopop.trends.rows import Selection, select_rows
from regiopop.trends.totals import curve_trend, miranda_trend


class _Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True)


class _Bounds(_Settings):
    floor: float | None = None
    ceiling: float | None = None


class _Miranda(_Settings):
    rate: float | None = Field(None, gt=-1, lt=1)
    slope: float | None = Field(None, gt=-1, lt=1)
    volatility: float | None = Field(None, ge=0, lt=1)
    origin: int | None = Field(None, ge=1, le=9999)
    absolute: bool = False
    paths: int = Field(10_000, ge=1)
    seed: int = Field(0, ge=0)


class _HamiltonPerry(_Settings):
    gap: Literal[5, 10] | None = None
    women: bool = False
    pooled: bool = True


class _Chain(_Settings):
    origin: str | None = None
    destination: str | None = None


class _MoverStayer(_Chain):
    stayers: float = Field(ge=0, lt=1)


class _McFarland(_Chain):
    group: str


_CHAINS: dict[str, type[_Settings]] = {
    "markov": _Chain,
    "mover-stayer": _MoverStayer,
    "mcfarland": _McFarland,
}
METHODS: dict[str, type[_Settings]] = {
    **dict.fromkeys(CURVES, _Settings),
    "bounded-logistic": _Bounds,
    "miranda": _Miranda,
    "hamilton-perry": _HamiltonPerry,
    "grade-progression": _Settings,
    **_CHAINS,
}


def trend(
    file: Path,
    method: str,
    to: int,
    selection: Selection,
    settings: Mapping[str, Any],
    above: Sequence[float] = (),
    population: Path | None = None,
) -> Trend:
    """Read a table and project it. An option that the method would ignore is refused."""
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    if settings and METHODS[method] is _Settings:
        raise InputError(f"{method} has no settings: leave out {listed(settings)}.")
    options = validated(METHODS[method], settings, f"--set, for {method}").model_dump()
    if above and method != "miranda":
        raise InputError(f"{method} gives no chances: leave out --above, or choose miranda.")
    if method in _CHAINS:
        if population is None:
            raise InputError(f"{method} reads flows, and needs --population FILE beside them.")
        return chain_trend(file, population, selection, method, to, **options)
    if population is not None:
        raise InputError(f"--population is for the methods that read flows: {listed(_CHAINS)}.")
    parts = "grade" if method == "grade-progression" else "age"
    rows = select_rows(selection.open(file), selection, ("region", "sex", parts))
    if method == "grade-progression":
        return grade_trend(rows, to)
    if method == "hamilton-perry":
        return hamilton_perry_trend(rows, to, **options)
    if method == "miranda":
        return miranda_trend(rows, to, options, above)
    return curve_trend(rows, method, to, options)

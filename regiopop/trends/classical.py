"""`regiopop.trend`: one classical method, applied to every series of a user's table."""

import math
import os
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from regiopop.errors import InputError, listed, several, unknown
from regiopop.i18n.language import check_language
from regiopop.io.files import check_folder
from regiopop.io.labels import cell_text
from regiopop.io.options import Labels, ReadingOptions
from regiopop.io.selection import TableLike, is_file, labels_by_column
from regiopop.io.toml import validated
from regiopop.methods.growth import CURVES
from regiopop.trends.chains import chain_trend, read_both
from regiopop.trends.extrapolation import cohort_trend, curve_trend, miranda_trend
from regiopop.trends.result import ALWAYS_WRITTEN, Trend, is_ours
from regiopop.trends.series import Selection, select_rows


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


METHODS: dict[str, type[_Settings]] = {
    **dict.fromkeys(CURVES, _Settings),
    "bounded-logistic": _Bounds,
    "miranda": _Miranda,
    "hamilton-perry": _HamiltonPerry,
    "grade-progression": _Settings,
    "markov": _Chain,
    "mover-stayer": _MoverStayer,
    "mcfarland": _McFarland,
}
_CHAINS = [name for name, settings in METHODS.items() if issubclass(settings, _Chain)]


def trend(  # noqa: PLR0913
    table: TableLike,
    method: str,
    to: int,
    *,
    from_: int | None = None,
    column: str | Sequence[str] | None = None,
    by: str | None = None,
    where: Mapping[str, object] | None = None,
    sum: str | Sequence[str] | None = None,  # noqa: A002 - the command's --sum
    population: TableLike | None = None,
    settings: Mapping[str, Any] | None = None,
    above: float | Sequence[float] | None = None,
    paths: int | None = None,
    seed: int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    lang: str = "en",
    out: str | os.PathLike[str] | None = None,
    header_rows: int | str | None = None,
    cells: str | None = None,
    missing: str | Sequence[str] | None = None,
    labels: Labels | None = None,
    sheets_as: str | None = None,
) -> Trend:
    """Project one series, or every region of a table, by a classical method.

    It needs no study and no Model. The formulas are those of the functions in `regiopop.methods`.
    An option that the method would ignore is refused.

    Parameters
    ----------
    table
        Counts by year: a file that `read_table` reads, a DataFrame, or a Series or dict keyed by
        year. For the methods that read flows, it holds the moves between regions.
    method
        For totals: ``"linear"``, ``"straight-line"``, ``"exponential"``, ``"mean-growth"``,
        ``"gompertz"``, ``"logistic"``, ``"bounded-logistic"`` or ``"miranda"``. For ages:
        ``"hamilton-perry"``. For school grades: ``"grade-progression"``. For flows: ``"markov"``,
        ``"mover-stayer"`` or ``"mcfarland"``.
    to
        The last year to project, at most 200 years after the last count.
    from_
        Ignore the years before this one. It is the command's ``--from``, a word that Python
        reserves.
    column
        The column that holds the figures, or a list if the table has a column for each year.
    by
        The column that names the series. By default, the column of regions.
    where
        The rows to keep: for each column a label or a list of labels, as in ``{"sex": "total"}``.
    sum
        A column, or a list of columns, whose rows are parts to be added up.
    population
        For the methods that read flows, a table of people by region and year.
    settings
        The method's own, such as ``{"ceiling": 700_000}`` for ``"bounded-logistic"``.
    above
        For ``"miranda"``, the thresholds of the table of chances. By default, round numbers.
    paths, seed
        For ``"miranda"``, the number of random paths (10,000) and their seed (0).
    decimal, encoding, sheet
        How to read a file, as for `read_table`.
    lang
        The language of the chart that is written in `out`: ``"en"`` or ``"es"``.
    out
        A folder to save the tables and the chart in. By default nothing is written.
    header_rows, cells, missing, labels, sheets_as
        As for `read_table`. The `population` of a method that reads flows takes only `missing`,
        and the `labels` of its own columns.

    Returns
    -------
    Trend
        Its tables are DataFrames. It can be printed, plotted and saved.

    Examples
    --------
    A made-up village that grew by a fifth in ten years does so again in the next ten.

    >>> result = trend({2000: 100, 2010: 120}, "mean-growth", 2020)
    >>> result.summary[["launch", "observed", "year", "trend", "change"]].round(1)
       launch  observed  year  trend  change
    0    2010     120.0  2020  144.0    20.0
    """
    check_language(lang)
    if not isinstance(to, Integral) or not isinstance(from_, Integral | None):
        raise InputError(f"to and from_ are years, such as 2050, and not {to!r} and {from_!r}.")
    random = {key: value for key, value in (("paths", paths), ("seed", seed)) if value is not None}
    options = _options(method, {**(settings or {}), **random})
    thresholds = _thresholds(method, above)
    inputs = [Path(each).expanduser().absolute() for each in (table, population) if is_file(each)]
    if out is not None:
        check_folder(Path(out).expanduser(), ALWAYS_WRITTEN, is_ours, inputs)
    columns, summed = (
        [] if names is None else [cell_text(name) for name in several(names, option)]
        for option, names in (("column", column), ("sum", sum))
    )
    roles = {"region": by} | {key: options.get(key) for key in ("origin", "destination", "group")}
    named = {role: heading for role, heading in roles.items() if heading}
    reading = ReadingOptions(
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        header_rows=header_rows,
        cells=cells,
        missing=missing,
        labels=labels,
        sheets_as=sheets_as,
    )
    wanted = Selection(columns, labels_by_column(where), summed, named, from_, reading)
    if method in _CHAINS:
        if population is None:
            raise InputError(f"{method} reads flows, and needs --population FILE beside them.")
        moves, people = read_both(table, population, wanted)
        rows, trajectories = chain_trend(moves, people, method, to, options.get("stayers", 0.0))
    elif population is not None:
        raise InputError(f"--population is for the methods that read flows: {listed(_CHAINS)}.")
    else:
        parts = "grade" if method == "grade-progression" else "age"
        rows = select_rows(wanted.open(table), wanted, ("region", "sex", parts))
        if method == "miranda":
            trajectories = miranda_trend(rows, to, options, thresholds)
        else:
            project = curve_trend if method in CURVES else cohort_trend
            trajectories = project(rows, method, to, options)
    result = Trend(method, to, rows, trajectories, inputs)
    if out is not None:
        result.save(out, lang=lang)
    return result


def _options(method: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Check a method's settings, and add the defaults of the others."""
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    if settings and METHODS[method] is _Settings:
        raise InputError(f"{method} has no settings: leave out {listed(settings)}.")
    return validated(METHODS[method], settings, f"--set, for {method}").model_dump()


def _thresholds(method: str, above: object) -> list[float]:
    thresholds = [] if above is None else several(above, "above")
    if thresholds and method != "miranda":
        raise InputError(f"{method} gives no chances: leave out --above, or choose miranda.")
    if not all(isinstance(each, Real) and math.isfinite(each) for each in thresholds):
        raise InputError("--above must be a finite number of people, or in Python a list of them.")
    return thresholds

"""``regiopop map``: a map or a chart of a result, a comparison or your own table."""

import math
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from regiopop.cli import boundaries as shapes
from regiopop.cli import options
from regiopop.cli.options import Text, Texts, flag, parse_labels, parse_where, parse_years
from regiopop.errors import InputError, listed, unknown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from regiopop.outcome import Outcome

_ANY = {"title", "lang", "width", "dpi"}
_PLACES = {"year", "level", "labels", "region", "locator"}
_CLASSES = {"scheme", "breaks", "classes", "palette"}
_JOINING = {"column", "key", "where", "add_up", "unit", "source"}
_SHAPES = {"boundaries", "data", "layer", "crs", "code", "boundaries_where", "leave_out"}
_READING = {
    "decimal", "encoding", "sheet", "header_rows", "cells", "missing", "relabel", "sheets_as",
}  # fmt: skip
_TABLE = {"kind"} | _PLACES | _CLASSES | _JOINING | _SHAPES | _READING
_MAP = {*_PLACES, "scenario", "indicator", "area"}
# The flags that each kind of figure heeds, besides those that any does. Any other is refused.
_KINDS = {
    "map": {*_MAP, *_CLASSES, "hatch"},
    "difference": {*_MAP, *_CLASSES, "hatch"},
    "symbols": _MAP,
    "bivariate": _MAP,
    "flows": {"scenario", "region", "year"},
    "fan": {"scenario", "region", "indicator", "area", "year"},
    "pyramid": {"scenario", "region", "year", "area"},
    "components": {"scenario", "region", "area"},
}


def command(
    path: Annotated[
        Path, typer.Argument(metavar="SOURCE", help="A result or comparison folder, or a table.")
    ],
    out: Annotated[Path, flag("FILE", "The .png, .tif, .svg or .pdf to write.", "--out")],
    kind: Annotated[Text, flag("KIND", f"Of a result: {', '.join(_KINDS)}.", "--kind")] = None,
    indicator: Annotated[
        Text, flag("NAME", "Of a result; for a fan or bivariate, a list: tfr,e0. [default: change]")
    ] = None,
    year: Annotated[Texts, flag("YEARS", "A year, or several: 2030,2050.")] = None,
    area: Annotated[Texts, flag("AREAS", "all, rural, urban, or several: rural,urban.")] = None,
    level: Annotated[
        Text, flag("LEVEL", "region, group, municipality, or a grouping's name.")
    ] = None,
    region: Annotated[
        Texts, flag("NAME", "The region, group or municipality. May be repeated.")
    ] = None,
    scenario: Annotated[Texts, flag("NAME", "Of a comparison. May be repeated.")] = None,
    scheme: Annotated[Text, flag("NAME", "quantiles, natural-breaks, equal-interval...")] = None,
    breaks: Annotated[Text, flag("NUMBERS", "Your own limits: -10,0,10,20.")] = None,
    classes: Annotated[int | None, flag("N", "How many classes, at most.")] = None,
    labels: Annotated[Text, flag("names|values|both", "Label the regions.")] = None,
    title: Annotated[Text, flag("TEXT", "Your own title.")] = None,
    lang: Annotated[str, flag("en|es", "The language of words and numbers.")] = "en",
    column: Annotated[Texts, flag("NAME", "Of a table: what to map. May be repeated.")] = None,
    key: Annotated[Text, flag("COLUMN", "Of a table: where the regions are named.")] = None,
    where: options.Where = None,
    add_up: Annotated[
        bool, typer.Option("--add-up", help="Of a table: sum the parts of a region (islands).")
    ] = False,
    unit: Annotated[Text, flag("TEXT", "Of a table: the unit of its figures.")] = None,
    source: Annotated[Text, flag("TEXT", "Of a table: whom to credit.")] = None,
    boundaries: Annotated[
        Text,
        flag(
            "PATH", "A Model, study or boundary file. [default: Spain]", "--boundaries", "--model"
        ),
    ] = None,
    data: Annotated[Path | None, flag("DIR", "The folder of that study's files.")] = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    header_rows: options.HeaderRows = None,
    cells: options.Cells = None,
    missing: options.Missing = None,
    relabel: options.Labels = None,
    sheets_as: options.SheetsAs = None,
    layer: shapes.Layer = None,
    crs: shapes.Crs = None,
    code: shapes.Code = None,
    boundaries_where: shapes.BoundariesWhere = None,
    leave_out: shapes.LeaveOut = None,
    locator: Annotated[
        bool, typer.Option("--locator", help="Show where --region lies in the country.")
    ] = False,
    palette: Annotated[Text, flag("NAME", "print (reads in grey), Greys, viridis, RdBu...")] = None,
    hatch: Annotated[
        bool, typer.Option("--hatch", help="Hatch where the 80% range includes no change.")
    ] = False,
    width: Annotated[Text, flag("SIZE", "Lay it out for this width: 85mm, 12cm, 7in.")] = None,
    dpi: Annotated[int | None, flag("N", "Dots an inch. [default: 200; with --width, 300]")] = None,
    no_title: Annotated[
        bool, typer.Option("--no-title", help="Leave the title to your caption.")
    ] = False,
) -> None:
    """Draw a map or a chart of a result, a comparison or your own table."""
    if no_title and title:
        raise InputError("Give --title or --no-title, not both.")
    years = year and parse_years(",".join(year), "--year")
    areas = area and [each.strip().lower() for each in ",".join(area).split(",")]
    flags = {
        "indicator": indicator, "year": years, "area": areas,
        "level": level, "region": region, "scenario": scenario, "scheme": scheme,
        "breaks": None if breaks is None else _numbers(breaks), "classes": classes,
        "labels": labels, "title": "" if no_title else title, "lang": lang, "column": column,
        "key": key, "locator": locator or None, "palette": palette, "hatch": hatch or None,
        "width": width, "dpi": dpi,
        "where": parse_where(where) or None, "unit": unit, "source": source,
        "boundaries": boundaries, "data": data, "decimal": decimal, "encoding": encoding,
        "sheet": sheet, "add_up": add_up or None, "header_rows": header_rows, "cells": cells,
        "missing": missing, "relabel": parse_labels(relabel), "sheets_as": sheets_as,
        "layer": layer, "crs": crs, "code": code, "leave_out": leave_out,
        "boundaries_where": parse_where(boundaries_where) or None,
    }  # fmt: skip
    given = {name: value for name, value in flags.items() if value is not None}
    from regiopop.plotting.figure import check_format, save_figure

    check_format(out)
    if not path.exists():
        raise InputError(f"There is no {path}. Give a folder that `project` wrote, or a table.")
    if path.is_dir():
        figure = _of_result(path, kind or "map", given)
    else:
        figure = _of_table(path, given | {"kind": kind or "map"})
    save_figure(figure, out)
    typer.echo(f"Wrote {out}")


def _of_table(file: Path, given: dict[str, Any]) -> "Figure":
    from regiopop.plotting.own_table import JoinWarning, map_table

    _refuse_idle(given, _TABLE, "a table, whose figures --column and --where choose")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", JoinWarning)
        figure = map_table(file, **given)
    for each in caught:
        prefix = "" if each.category is JoinWarning else "Warning: "
        typer.echo(f"{prefix}{each.message}", err=True)
    return figure


def _of_result(folder: Path, kind: str, given: dict[str, Any]) -> "Figure":
    from regiopop.naming import labelled
    from regiopop.plotting.paper import Paper
    from regiopop.plotting.projection_charts import draw_components, draw_fan, draw_pyramid
    from regiopop.plotting.projection_maps import draw_flows, draw_map
    from regiopop.results.folder import read_outcomes

    if kind not in _KINDS:
        raise unknown("kind", kind, _KINDS)
    _refuse_idle(given, _KINDS[kind], f"a result with --kind {kind}")
    _refuse_other_folders(folder)
    named = {outcome.name: outcome for outcome in read_outcomes(folder)}
    names = list(dict.fromkeys(given.pop("scenario", named)))
    if wrong := [name for name in names if name not in named]:
        raise unknown("scenario", wrong[0], named)
    outcomes = [named[name] for name in names]
    if "region" in given:
        is_map = kind not in {"fan", "pyramid"}
        given["region"] = labelled(outcomes[0], given["region"], quietly=is_map)
    given["paper"] = Paper(given.pop("width", None), given.pop("dpi", None), warns=True)
    # The name of a user's own indicator may hold a comma.
    if "indicator" in given and given["indicator"] not in outcomes[0].catalogue:
        given["indicator"] = re.split(r"\s*,\s*", given["indicator"])
    if kind in {"map", "difference", "symbols", "bivariate"}:
        given |= {"difference": True} if kind == "difference" else {"kind": kind}
        drawn = draw_map(outcomes, **given)
        _point_to_municipalities(outcomes[0], given)
        return drawn
    lists = {"fan": {"region", "area"}, "pyramid": {"area"}}.get(kind, set())
    for name in {"region", "year", "area"} & set(given) - lists:
        if len(given[name]) > 1:
            raise InputError(f"--kind {kind} shows one {name}: give only one.")
        given[name] = given[name][0]
    if kind == "fan":
        return draw_fan(outcomes, **given)
    if len(outcomes) > 1:
        raise InputError(f"--kind {kind} shows one scenario. Add --scenario: {listed(names)}.")
    chart: Any = {"flows": draw_flows, "pyramid": draw_pyramid, "components": draw_components}[kind]
    figure: Figure = chart(outcomes[0], **given)
    return figure


def _point_to_municipalities(outcome: "Outcome", given: dict[str, Any]) -> None:
    """Say how to see within a region that is mapped alone."""
    from regiopop.naming import ASK_FOR_THEM
    from regiopop.plotting.map_values import label_of

    levels = [label_of(outcome, name).partition(":")[0] for name in given.get("region", ())]
    if levels == ["region"] and "level" not in given:
        cure = "For its municipalities, add --level municipality."
        cure = cure if outcome.municipalities else ASK_FOR_THEM
        typer.echo(f"The map has one region, and so one figure. {cure}", err=True)


def _refuse_other_folders(folder: Path) -> None:
    """Point from what `flows` or `trend` wrote to the table in it that can be mapped."""
    for table in (folder / "regions.csv", folder / "trend_summary.csv"):
        if table.is_file() and not (folder / "run.json").exists():
            raise InputError(
                f"{folder} is not a projection. Map its table: {table}, with --column."
            )


def _refuse_idle(given: dict[str, Any], heeded: set[str], what: str) -> None:
    if idle := [name for name in given if name not in heeded | _ANY]:
        flags = listed(f"--{name.replace('relabel', 'label').replace('_', '-')}" for name in idle)
        raise InputError(f"{flags} would do nothing for {what}. Leave it out.")


def _numbers(text: str) -> list[float]:
    """Read limits parted by commas, or by semicolons if their decimal mark is the comma.

    >>> _numbers("-10, 0,2.5"), _numbers("0,5; 1,5")
    ([-10.0, 0.0, 2.5], [0.5, 1.5])
    """
    plain = text.replace("\N{MINUS SIGN}", "-").strip(" []")
    parts = plain.replace(",", ".").split(";") if ";" in plain else re.split(r"\s*,\s*|\s+", plain)
    try:
        numbers = [float(part) for part in parts]
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"--breaks {text!r} must be rising numbers, such as -10,0,2.5,1000.")
    return numbers

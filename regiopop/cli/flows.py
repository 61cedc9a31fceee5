"""``regiopop flows``."""

import math
from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli import boundaries, options
from regiopop.cli.options import DataFolder, OutFolder, Text, Texts, flag, parse_where, parse_years
from regiopop.errors import InputError

_LAWS = (
    "generalized-radiation, published-radiation, radiation, gravity, gravity-unconstrained, "
    "gravity-destination, gravity-doubly, zipf, alonso, master-equation or observed. "
    "[default: rank them all]"
)


def command(
    study: Annotated[
        Text, typer.Argument(metavar="STUDY", help="A study file. [default: spain]")
    ] = None,
    data: DataFolder = None,
    nodes: Annotated[
        Path | None, flag("FILE", "Your places: code, population, and lat and lon or shapes.")
    ] = None,
    observed: Annotated[
        Path | None, flag("FILE", "Your flows: a list of pairs, a matrix, or INE's table.")
    ] = None,
    law: Annotated[Text, flag("LAW", _LAWS, "--law")] = None,
    anchor: Annotated[
        bool, typer.Option("--anchor", help="Correct each pair by the flows of the fitting years.")
    ] = False,
    fit: Annotated[Text, flag("YEARS", "As in 2016-2018. [default: 3 before --test]")] = None,
    test: Annotated[int | None, flag("YEAR", "[default: the one after --fit, or the last]")] = None,
    factors: Annotated[Text, flag("A,B|none", "The factors to fit. [default: all]")] = None,
    pairs: Annotated[
        Text, flag("A,B|none", "The pair terms to fit, as in distance,border.")
    ] = None,
    decay: Annotated[str, flag("power|exponential", "How moves fall with distance.")] = "power",
    weight: Annotated[
        Texts, flag("FACTOR=NUMBER", "A weight of published-radiation. May be repeated.")
    ] = None,
    normalisation: Annotated[
        str, flag("logistic|min-max|z-score", "Of published-radiation's factors.")
    ] = "logistic",
    crs: boundaries.Crs = None,
    decimal: Annotated[Text, flag(",|.", "Your files' decimal mark, where it is in doubt.")] = None,
    lang: Annotated[str, flag("en|es", "Language of the maps.")] = "en",
    out: OutFolder = Path("results"),
    layer: boundaries.Layer = None,
    code: boundaries.Code = None,
    boundaries_where: boundaries.BoundariesWhere = None,
    leave_out: boundaries.LeaveOut = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    header_rows: options.HeaderRows = None,
    cells: options.Cells = None,
    missing: options.Missing = None,
    label: options.Labels = None,
    sheets_as: options.SheetsAs = None,
) -> None:
    """Fit migration laws to observed flows, score them, and describe the flow network.

    With no tables, show the laws' stored scores and map a law's flows between Spain's provinces.
    """
    from regiopop.flow_analysis.api import RESIDUAL_MAP, check_flows_folder, flows
    from regiopop.i18n.language import check_language

    check_language(lang)
    check_flows_folder(out, [file for file in (nodes, observed) if file])
    result = flows(
        study,
        data=data,
        nodes=nodes,
        observed=observed,
        law=law,
        anchor=anchor,
        fit=None if fit is None else parse_years(fit, "--fit"),
        test=test,
        factors=factors,
        pairs=pairs,
        decay=decay,
        weight=_weights(weight),
        normalisation=normalisation,
        crs=crs,
        decimal=decimal,
        layer=layer,
        code=code,
        boundaries_where=parse_where(boundaries_where),
        leave_out=leave_out,
        encoding=encoding,
        sheet=sheet,
        header_rows=header_rows,
        cells=cells,
        missing=missing,
        labels=options.parse_labels(label),
        sheets_as=sheets_as,
    )
    result.save(out, lang=lang)
    typer.echo(f"{result}\n\nWrote the flows of {result.method} to {out}")
    if "net_modelled" not in result.regions and (out / RESIDUAL_MAP).exists():
        typer.echo(f"Left there by an earlier run, and not of this one: {RESIDUAL_MAP}")


def _weights(assignments: list[str] | None) -> dict[str, float] | None:
    weights = {}
    for assignment in assignments or ():
        name, _, text = assignment.rpartition("=")
        try:
            weight = float(text)
        except ValueError:
            weight = math.nan
        if not name.strip() or not math.isfinite(weight):
            raise InputError(f"--weight {assignment!r} must be FACTOR=NUMBER, as in wage=25.")
        weights[name.strip()] = weight
    return weights or None

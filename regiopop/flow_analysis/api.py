"""`regiopop.flows`, and the result that it returns, prints and saves."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import isfinite
from numbers import Real
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regiopop.errors import InputError, listed, several, unknown
from regiopop.flow_analysis import shipped
from regiopop.flow_analysis.inputs import from_files, from_study
from regiopop.flow_analysis.network import link_table, region_table, write_graph
from regiopop.flow_analysis.scoring import FlowResult, evaluate_flows
from regiopop.flow_analysis.source import Source
from regiopop.i18n.language import check_language, translate
from regiopop.io.files import check_folder, has_our_headings, staged_folder
from regiopop.io.options import Labels, ReadingOptions
from regiopop.io.writing import write_csv, write_geopackage
from regiopop.migration.laws import law_named
from regiopop.migration.radiation import NORMALISATIONS
from regiopop.migration.terms import DECAYS, Terms
from regiopop.study.boundaries import boundaries_entry, refuse_file_options

RESIDUAL_MAP = "maps/residuals.png"
_CSV_HEADINGS = {
    "parameters.csv": "method,parameter,estimate,standard_error",
    "flows.csv": "year,origin,destination,migrants",
    "scores.csv": "method,given,measure,distance_km,value",
    "regions.csv": "code,name,population,lat,lon",
}
_FILES = (*_CSV_HEADINGS, "network.graphml", "flows.gpkg", "maps/flows.png", RESIDUAL_MAP)
_FORMATS = {"cpc": "{:.3f}", "net_error": "{:.2f}", "net_sign": "{:.0f}%"}
_HEADINGS = {"cpc": "CPC", "net_error": "net error", "net_sign": "net sign"}
_KEY = """\
given: the totals of the test flows that the method is told. CPC: the share of movers put on the
right pair. net error: of net migration, per 1,000 people. net sign: places rightly said to gain or
lose. km: by how much the method overstates the moves of that length."""


@dataclass(frozen=True, eq=False, repr=False)
class Flows:
    """Migration laws, fitted and scored. `regiopop.flows` makes one, and shows an example.

    Attributes
    ----------
    method
        The law whose flows these are.
    flows
        year, origin, destination, migrants: the law's flows in the test year or, with no tables,
        in the launch year of Spain's Model.
    scores
        method, given, measure, distance_km, value. The best method comes first. With no tables,
        these are the stored scores of every law.
    parameters
        method, parameter, estimate, standard_error.
    regions
        One row a place, with its arrivals, departures and position in the network.
    notes
        What you should know of the data and the fits.
    """

    method: str
    flows: pd.DataFrame
    scores: pd.DataFrame
    parameters: pd.DataFrame
    regions: pd.DataFrame
    notes: tuple[str, ...]
    _result: FlowResult
    _inputs: list[Path]

    def save(self, folder: str | Path, *, lang: str = "en") -> Path:
        """Write the four tables, network.graphml, flows.gpkg and maps/: all of them, or none.

        Parameters
        ----------
        folder
            Earlier flows there are replaced. Any other file of one of these names is refused.
        lang
            Of the maps: ``"en"`` or ``"es"``.

        Returns
        -------
        pathlib.Path
            The folder.

        Examples
        --------
        >>> flows(nodes="towns.csv").save("towns")  # doctest: +SKIP
        """
        check_language(lang)
        folder = Path(folder).expanduser()
        check_flows_folder(folder, self._inputs)
        regions, links = self.regions.set_index("code"), link_table(self._result)
        ends = [regions.loc[links[end], ["lon", "lat"]] for end in ("origin", "destination")]
        lines, shapes = shapely.linestrings(np.stack(ends, axis=1)), self._result.data.places
        layers = {
            "regions": gpd.GeoDataFrame(self.regions, geometry=list(shapes.geometry), crs=4326),
            "flows": gpd.GeoDataFrame(links, geometry=lines, crs=4326),
        }
        with staged_folder(folder) as stage:
            write_csv(self.flows, stage / "flows.csv")
            write_csv(self.scores, stage / "scores.csv", float_format="%.8g")
            write_csv(self.parameters, stage / "parameters.csv", float_format="%.8g")
            write_csv(self.regions, stage / "regions.csv", float_format="%.10g")
            write_graph(regions, links, stage / "network.graphml")
            write_geopackage(layers, stage / "flows.gpkg")
            _write_maps(self._result, stage, lang)
        return folder

    def __repr__(self) -> str:
        parts = [_opening(self._result)]
        if not self.scores.empty:
            parts += [_aligned(_score_cells(self.scores), left=2), _KEY]
        own = self.parameters[self.parameters["method"] == self.method]
        if not own.empty:
            cells = [[self.method, "estimate", "standard error"]]
            cells += [
                [name, f"{value:.3f}", "" if pd.isna(error) else f"{error:.3f}"]
                for _, name, value, error in own.itertuples(index=False)
            ]
            parts.append(_aligned(cells, left=1))
        if self.notes:
            parts.append("\n".join(f"Note: {note}" for note in self.notes))
        return "\n\n".join(parts)


def flows(  # noqa: PLR0913
    study: str | Path | None = None,
    *,
    data: str | Path | None = None,
    nodes: str | Path | pd.DataFrame | None = None,
    observed: str | Path | pd.DataFrame | None = None,
    law: str | None = None,
    anchor: bool = False,
    fit: int | Iterable[int] | None = None,
    test: int | None = None,
    factors: str | Iterable[str] | None = None,
    pairs: str | Iterable[str] | None = None,
    decay: str = "power",
    weight: Mapping[str, float] | None = None,
    normalisation: str = "logistic",
    crs: str | None = None,
    decimal: str | None = None,
    layer: str | None = None,
    code: str | None = None,
    boundaries_where: Mapping[str, object] | None = None,
    leave_out: str | Sequence[str] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header_rows: int | str | None = None,
    cells: str | None = None,
    missing: str | Sequence[str] | None = None,
    labels: Labels | None = None,
    sheets_as: str | None = None,
) -> Flows:
    """Fit migration laws to observed flows, score them on another year, and describe the network.

    With no tables it gives the laws' stored scores, and one law's flows between Spain's provinces.

    Parameters
    ----------
    study, data
        A study file, by default ``"spain"``, and the folder that its tables lie in. Without
        that folder, Spain's provinces are those of the shipped Model.
    nodes
        In place of a study, your places: code, population, and lat and lon or shapes. A file, a
        DataFrame or a GeoDataFrame.
    observed
        Your flows, likewise: origin, destination, migrants and perhaps year. If your own places
        or study have no flows, nothing is fitted and the law runs on its default parameters.
    law
        One law, such as ``"gravity"``. By default all are ranked, and the flows are those of
        ``"generalized-radiation"``.
    anchor
        Whether to correct each pair of places by its flows in the fitting years.
    fit, test
        The years to fit on, and the year to score on. By default the last year is the test and
        the three before it are fitted.
    factors, pairs
        The names of the factors and the pair terms to fit; ``[]`` or ``"none"`` for none. By
        default, all that the law takes.
    decay
        How moves fall with distance: ``"power"`` or ``"exponential"``.
    weight, normalisation
        Of ``"published-radiation"``: a weight for each factor, and how factors are scaled
        (``"logistic"``, ``"min-max"`` or ``"z-score"``).
    crs
        The coordinate system of `nodes`, such as ``"EPSG:25830"``, if it is not degrees.
    decimal
        The decimal mark of your files, where it is in doubt.
    layer, code
        The layer of `nodes`, and its column of codes, where these cannot be told.
    boundaries_where
        The places of `nodes` to keep, as in ``{"CNTR_CODE": "PT"}``.
    leave_out
        Places or groups to leave out, with the moves from and to them.
    encoding, missing
        How to read your tables, as for `read_table`.
    sheet, header_rows, cells, labels, sheets_as
        Likewise, of `observed` or, if there is none, of `nodes`.

    Returns
    -------
    Flows
        The tables ``flows``, ``scores``, ``parameters`` and ``regions``, and ``save(folder)``.

    Examples
    --------
    >>> spain = flows(law="gravity", anchor=True)
    >>> spain.flows.query("origin == '42'").nlargest(1, "migrants")["destination"].item()
    '28'
    >>> towns = {"code": ["A", "B", "C"], "population": [900, 300, 300], "outflow": [20, 9, 6]}
    >>> pd.DataFrame(towns).assign(lat=40, lon=[0, 1, 3]).to_csv("towns.csv", index=False)
    >>> flows(nodes="towns.csv", law="radiation").flows["migrants"].head(2).round(1).tolist()
    [12.5, 7.5]
    """
    terms = Terms(_names(factors), _names(pairs), weight or None, normalisation, decay)
    _check_terms(terms)
    places, moves = _source(nodes), _source(observed)
    if places is not None and (study or data):
        raise InputError("Give either --nodes, or a study and --data, not both.")
    entry = boundaries_entry(layer, crs, code, boundaries_where, leave_out)
    options = ReadingOptions(
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        header_rows=header_rows,
        cells=cells,
        missing=missing,
        labels=labels,
        sheets_as=sheets_as,
    )
    if places is None:
        refuse_file_options(entry, "--nodes")
        if moves is None and options.given:
            raise InputError(
                f"{listed(options.given)} is for reading --nodes or --observed. A study says how "
                "to read its own tables."
            )
    years = None if fit is None else sorted(several(fit, "fit"))
    is_shipped = data is None and (
        not study or (isinstance(study, str) and study.lower() == "spain")
    )
    given = None
    if places is not None:
        wanted = None if terms.factors is None else (*terms.factors, *(weight or ()))
        is_fixed = law and law != "published-radiation" and not law_named(law).takes_all_terms
        if is_fixed and not terms.pairs:
            wanted = ()  # A blank in a column that the law never reads must not stop it.
        given = from_files(places, moves, years, test, options, entry, wanted)
    elif not is_shipped:
        given = from_study(study or "spain", data, moves, years, test, options, entry.leave_out)
    elif moves is not None:
        given = shipped.from_model(moves, years, test, options, entry.leave_out)
    if given is None:
        shipped.refuse_years(years, test)
        result = shipped.stored_flows(law, terms, entry.leave_out, anchor=anchor)
    else:
        result = evaluate_flows(given, law, terms, anchor=anchor)
    tables = _flow_table(result), result.scores, result.parameters, region_table(result)
    inputs = [file.resolve() for file in (places, moves) if isinstance(file, Path)]
    return Flows(result.method, *tables, result.notes, result, inputs)


def check_flows_folder(folder: Path, inputs: Iterable[Path]) -> None:
    """Refuse a folder in which the results would replace anything but those of an earlier run."""
    check_folder(folder, _FILES, has_our_headings(folder, _CSV_HEADINGS), inputs)


def _check_terms(terms: Terms) -> None:
    if terms.decay not in DECAYS:
        raise unknown("decay", terms.decay, DECAYS)
    if terms.normalisation not in NORMALISATIONS:
        raise unknown("normalisation", terms.normalisation, NORMALISATIONS)
    weights = terms.weights or {}
    if not all(isinstance(each, Real) and isfinite(each) for each in weights.values()):
        raise InputError(f"Each weight must be a number, as in {{'wage': 25}}; got {weights}.")


def _source(given: str | Path | pd.DataFrame | None) -> Source | None:
    if isinstance(given, pd.DataFrame):
        return given
    return Path(given).expanduser() if given else None


def _names(given: str | Iterable[str] | None) -> tuple[str, ...] | None:
    if given is None:
        return None
    names = map(str.strip, given.split(",") if isinstance(given, str) else given)
    return tuple(name for name in dict.fromkeys(names) if name not in {"", "none"})


def _flow_table(result: FlowResult) -> pd.DataFrame:
    codes = np.array(result.data.nodes.codes, dtype=object)
    origins, destinations = np.nonzero(~np.eye(len(codes), dtype=bool))
    columns = {
        "year": result.data.year or "",
        "origin": codes[origins],
        "destination": codes[destinations],
        "migrants": result.flows[origins, destinations],
    }
    return pd.DataFrame(columns)


def _write_maps(result: FlowResult, folder: Path, lang: str) -> None:
    from regiopop.plotting.figure import Caption, save_figure
    from regiopop.plotting.flow_map import flow_map

    data, observed = result.data, result.data.observed
    places = data.territory or pd.DataFrame(data.places[["name", "lat", "lon"]])
    subtitle = translate("Law: {law}", lang, law=result.method)
    if data.year:
        subtitle += f", {data.year}"
    source = data.territory.credit if data.territory else ""
    flows = pd.DataFrame(result.flows, index=data.places.index, columns=data.places.index)
    caption = Caption(translate("Modelled moves", lang), subtitle, source)
    save_figure(flow_map(places, flows, caption, lang=lang), folder / "maps/flows.png")
    if observed:
        caption = Caption(translate("Modelled less observed moves", lang), subtitle, source)
        figure = flow_map(places, flows - observed.test, caption, residual=True, lang=lang)
        save_figure(figure, folder / RESIDUAL_MAP)


def _opening(result: FlowResult) -> str:
    observed, places = result.data.observed, f"{len(result.data.nodes.codes):,} places"
    modelled = f"{places}, {result.flows.sum():,.0f} moves by {result.method}"
    if result.data.launch:
        return (
            f"{modelled} in {result.data.launch}.\nThe scores are stored ones, of all provinces "
            f"and the default terms: fitted on {shipped.SCORED_FIT[0]}-{shipped.SCORED_FIT[-1]}, "
            f"tested on {shipped.SCORED_TEST}."
        )
    if observed is None:
        return f"{modelled}. Nothing to score on."
    moves, years = f"{observed.test.sum():,.0f} moves", observed.fit_years
    is_run = len(years) > 1 and years[-1] - years[0] == len(years) - 1
    span = f"{years[0]}-{years[-1]}" if is_run else ", ".join(map(str, years))
    if observed.test_year not in years:
        return f"{places}. Fitted on {span}; tested on the {moves} of {observed.test_year}."
    return (
        f"{places}, {moves}{f' in {observed.test_year}' if observed.test_year else ''}. Tested on "
        "flows that were also fitted, which flatters every\nfitted law, and most of all the "
        "anchored ones, observed and master-equation."
    )


def _score_cells(scores: pd.DataFrame) -> list[list[str]]:
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for method, given, measure, band, value in scores.itertuples(index=False):
        cell = _FORMATS.get(measure, "{:+z.0f}%").format(value)
        rows.setdefault((method, given), {})[_HEADINGS.get(measure, f"{band} km")] = cell
    headings = max((list(row) for row in rows.values()), key=len)
    body = [
        [*names, *(row.get(heading, "") for heading in headings)] for names, row in rows.items()
    ]
    return [["method", "given", *headings], *body]


def _aligned(cells: list[list[str]], left: int) -> str:
    """Set a table: the first `left` columns flush left, and the rest flush right."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if k < left else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )

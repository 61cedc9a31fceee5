"""A result's regions.gpkg: its layers, and the styles in which QGIS opens them."""

from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import geopandas as gpd
import pandas as pd

from regiopop.i18n.language import translate
from regiopop.io.writing import write_geopackage
from regiopop.outcome import Outcome
from regiopop.plotting.legend import Legend, steady_legend
from regiopop.results.tables import places_layer

_STYLED = ("change", "share_65", "density")  # the first is the default
_OPEN_END = 1e12  # QGIS wants both limits of every class


def write_regions(outcome: Outcome, file: Path, lang: str) -> None:
    """Write, for each area, a layer of the last year and a layer of every fifth year."""
    every = outcome.population["year"].to_numpy().tolist()
    years = [year for year in every if year % 5 == 0 or year in {every[0], every[-1]}]
    last, by_year, styles = {}, {}, []
    for area in outcome.indicators["area"].to_numpy().tolist():
        name, series = ("regions", "years") if area == "all" else (area, f"{area}_years")
        by_year[series] = layer = places_layer(outcome, years, area, "region")
        last[name] = layer[layer["year"] == years[-1]]
        styles += _styles(outcome, area, [name, series], lang)
    write_geopackage(last | by_year | {"layer_styles": gpd.GeoDataFrame(styles)}, file)


def _styles(outcome: Outcome, area: str, layers: list[str], lang: str) -> list[dict[str, object]]:
    """Give rows of QGIS's table of styles, with the classes and colours of the atlas."""
    is_region = outcome.indicators["level"].to_numpy() == "region"
    central = outcome.indicators.sel(area=area, statistic="central").isel(place=is_region)
    rows = []
    for name in (each for each in _STYLED if each in outcome.catalogue):
        indicator = outcome.catalogue[name]
        values = central.sel(indicator=name).transpose("year", "place")
        legend = steady_legend([values], indicator, lang)
        label, unit = (translate(text, lang) for text in (indicator.label, indicator.unit))
        rows += [
            {
                "f_table_catalog": "",
                "f_table_schema": "",
                "f_table_name": layer,
                "f_geometry_column": "geom",
                "styleName": name,
                "styleQML": _qml(name, legend),
                "styleSLD": "",
                "useAsDefault": name == _STYLED[0],
                "description": f"{label} ({unit})",
                "owner": "",
                "ui": "",
                "update_time": pd.NaT,
            }
            for layer in layers
        ]
    return rows


def _qml(column: str, legend: Legend) -> str:
    """Write a graduated style. Of several years, it draws the last on top."""
    root = Element("qgis", version="3.22.0", styleCategories="Symbology")
    renderer = SubElement(
        root, "renderer-v2", type="graduatedSymbol", attr=column, enableorderby="1"
    )
    SubElement(SubElement(renderer, "orderby"), "orderByClause", asc="1").text = '"year"'
    ranges, symbols = SubElement(renderer, "ranges"), SubElement(renderer, "symbols")
    limits = pairwise([-_OPEN_END, *legend.breaks, _OPEN_END])
    # QGIS takes the first class that fits. With the highest first, a value on a limit is in the
    # class above it, as on our own maps.
    for index, (low, high) in reversed(list(enumerate(limits))):
        bounds = {"lower": repr(low), "upper": repr(high), "label": legend.labels[index]}
        SubElement(ranges, "range", bounds, symbol=str(index), render="true")
        symbol = SubElement(symbols, "symbol", type="fill", name=str(index), alpha="1")
        fill = SubElement(symbol, "layer", {"class": "SimpleFill", "enabled": "1"})
        options = SubElement(fill, "Option", type="Map")
        style = {"color": legend.colours[index], "outline_color": "#6e6e6e", "outline_width": "0.1"}
        for key, value in style.items():
            SubElement(options, "Option", type="QString", name=key, value=value)
    return tostring(root, encoding="unicode")

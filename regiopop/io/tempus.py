"""Replies of INE's JSON service, Tempus3: series, each with its labels and its figures."""

import datetime as dt
import re
from itertools import chain
from pathlib import Path
from statistics import mode
from typing import Any

import pandas as pd

from regiopop.errors import InputError
from regiopop.io.columns import Columns, scale_notes
from regiopop.io.headings import heading_for, unused

_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_AGE = re.compile(r"\b(edad|age)", re.IGNORECASE)
_PLACE = re.compile(r"^(provinc|municip|comunidad|autonomous|islas)", re.IGNORECASE)
_NATION = re.compile(r"total nacional|national total|territorial", re.IGNORECASE)
# Tables made from PC-Axis files join labels with commas, which 'Coruña, A' holds too.
_JOINTS = (
    re.compile(r"\.\s+"),
    re.compile(r",\s+(?!(?:[AO]s?|El|L[aeo]s?|Illes|[^,]* de)(?:,|$))"),
)


def find_series(document: object) -> list[dict[str, Any]]:
    """Return the series of a table, or a lone series; nothing if the document is neither."""
    series: list[Any] = document if isinstance(document, list) else [document]
    is_tempus = all(isinstance(each, dict) and "Nombre" in each for each in series)
    return series if is_tempus and any("Data" in each for each in series) else []


def failure(document: object) -> str | None:
    """Return the text of a failure, which the service sends with HTTP status 200."""
    if isinstance(document, dict) and "status" in document and "Data" not in document:
        return None if "dimension" in document else str(document["status"])
    return None


def read_tempus(series: list[dict[str, Any]], file: Path) -> Columns:
    """Make one row of each figure, with its series' labels and its first day as ``period``."""
    labels = _labels(series)
    if any(scales := [_scale(each) for each in series]):
        labels[unused("Escala", labels.columns)] = scales
    points = [point for each in series for point in each.get("Data") or []]
    if not points:
        raise InputError(f"{file} holds no figures. Ask for other periods or fewer filters.")
    cells = labels.loc[labels.index.repeat([len(each.get("Data") or []) for each in series])]
    cells = cells.set_axis(pd.RangeIndex(1, len(points) + 1))
    periods = [_period(point) for point in points]
    if any(periods):
        cells[unused("period", cells.columns)] = periods
    values = [None if point.get("Secreto") else point.get("Valor") for point in points]
    cells["value"] = pd.Series(values, index=cells.index, dtype=float)
    return Columns(file, cells, notes=scale_notes("Escala", scales)).as_cube()


def _scale(series: dict[str, Any]) -> str:
    """Name a series' scale, such as 'Miles', or else give its number. Units have none."""
    scale = series.get("Escala", series.get("T3_Escala"))
    if scale is not None:
        return str((scale.get("Nombre") if isinstance(scale, dict) else scale) or "").strip()
    return "" if series.get("FK_Escala") in {None, 1} else f"FK_Escala {series['FK_Escala']}"


def _labels(series: list[dict[str, Any]]) -> pd.DataFrame:
    """Give each series a row of labels, from its metadata or else from its name."""
    if all(each.get("MetaData") for each in series):
        labels = _from_metadata([each["MetaData"] for each in series])
    else:
        labels = _from_names([each["Nombre"] for each in series])
    if labels.duplicated().any():
        labels["series"] = [each.get("COD") or each["Nombre"] for each in series]
    return labels


def _from_metadata(series: list[list[dict[str, Any]]]) -> pd.DataFrame:
    rows = []
    for metadata in series:
        row: dict[str, str] = {}
        for entry in metadata:
            variable = entry.get("T3_Variable") or entry.get("Variable") or "variable"
            name = unused((variable["Nombre"] if isinstance(variable, dict) else variable), row)
            row[name] = _coded(entry["Nombre"].strip(), entry.get("Codigo") or "", name)
        rows.append(row)
    labels = pd.DataFrame(rows, dtype=object)
    return _join_alternatives(labels).fillna("")


def _coded(label: str, code: str, variable: str) -> str:
    """Write a place as INE's files do, '28 Madrid'. The codes of other things say nothing."""
    is_place = _PLACE.search(variable)
    needs_code = is_place and code.isdigit() and int(code) > 0 and not label.startswith(code)
    return f"{code} {label}" if needs_code else label


def _join_alternatives(labels: pd.DataFrame) -> pd.DataFrame:
    """Join the variables that make up one dimension.

    Tempus files 'Todas las edades', '0 años' and '100 y más años' under three variables, and the
    nation apart from its provinces. Each series has just one of them.
    """
    families: dict[str, list[str]] = {}
    for name in labels.columns[labels.isna().any()]:
        family = "place" if _PLACE.search(name) or _NATION.search(name) else "other"
        families.setdefault("age" if _AGE.search(name) else family, []).append(name)
    for names in families.values():
        if (labels[names].notna().sum(axis=1) == 1).all():
            # Named after its finest variable, and after provinces rather than the nation.
            main = max(names, key=lambda name: (labels[name].nunique(), "otal" not in name))
            for name in names[1:]:
                labels[names[0]] = labels[names[0]].mask(labels[name].notna(), labels.pop(name))
            labels = labels.rename(columns={names[0]: main})
    return labels


def _from_names(names: list[str]) -> pd.DataFrame:
    """Split names like 'Total. Soria. Hombres. ' into their parts, if all have as many."""
    names = [name.strip() for name in names]
    splits = ([mark.split(name.rstrip(".")) for name in names] for mark in _JOINTS)
    parts = next((each for each in splits if len(set(map(len, each))) == 1 < len(each[0])), None)
    if parts is None:
        return pd.DataFrame({"series": names}, dtype=object)
    columns: dict[str, tuple[str, ...]] = {}
    for labels in zip(*_lined_up(parts), strict=True):
        columns[heading_for(labels, "label", columns)] = labels
    return pd.DataFrame(columns, dtype=object)


def _lined_up(parts: list[list[str]]) -> list[list[str]]:
    """Move each name's age and sex to their usual positions: the order differs within a table."""
    kinds = {label: heading_for([label], "", []) for label in set(chain(*parts))}
    kinds["Todas las edades"] = "age"
    usual = {}
    for kind in ("age", "sex"):
        found = [[at for at, label in enumerate(each) if kinds[label] == kind] for each in parts]
        if max(map(len, found)) == 1:
            usual[kind] = mode(chain(*found))
    lined = []
    for each in parts:
        lined.append([label for label in each if kinds[label] not in usual])
        for at, label in sorted((usual[kinds[x]], x) for x in each if kinds[x] in usual):
            lined[-1].insert(at, label)
    return lined


def _period(point: dict[str, Any]) -> str:
    date = point.get("Fecha")
    if re.fullmatch(r"-?\d+(\.0)?", str(date)):
        # Midnight in Madrid is 22:00 or 23:00 UTC of the day before: take the nearest midnight.
        return (_EPOCH + dt.timedelta(milliseconds=float(str(date)), hours=12)).date().isoformat()
    return str(date)[:10] if date else str(point.get("NombrePeriodo") or point.get("Anyo") or "")

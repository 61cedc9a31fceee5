"""A backtest's scores, cut down to what a reader of a projection wants to know."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from regiopop.arrays import Mask
from regiopop.i18n.language import format_number, translate
from regiopop.scenario.keys import NEVER, UnNorm

_UN = UnNorm().model_dump()
THIRDS = ("small", "medium", "large")
HEADLINE_HORIZONS = (5, 10)
MEASURES = {
    "total_error": "Error in totals (%)",
    "share_error": "Error in shares of the country (%)",
    "cell_error": "Error by sex and age group (%)",
    "urban_share_error": "Error in the urban share (points)",
    "bias": "Bias (%)",
    "coverage": "Inside the 80% range (%)",
    "crps": "CRPS (%)",
}
METHODS = {
    "regiopop": "regiopop",
    "regiopop-no-hindsight": "regiopop, no hindsight",
    "no-change": "No change",
    "straight-line": "Straight line",
    "hamilton-perry": "Hamilton-Perry",
    "urbanisation-radiation": "Radiation, anchored on recent moves",
    "urbanisation-radiation-unanchored": "Radiation law alone",
    "urbanisation-generalized-radiation": "Generalized radiation law alone",
    "urbanisation-un": "UN method",
    "urbanisation-un-held": "UN method, growth difference held",
    "urbanisation-trend": "Recent moves, continued",
    "urbanisation-none": "No moves between rural and urban zones",
}
_LAWS = {
    "generalized-radiation": "Generalized radiation",
    "published-radiation": "Published radiation",
    "radiation": "Radiation",
    "gravity": "Gravity",
    "master-equation": "Master equation",
    "observed": "Observed destinations",
    "none": "No moves",
}
#: The parts of a scenario whose methods the backtest scores, and the measure of each.
PARTS = {"urbanisation": "urban_share_error", "migration": "share_error"}


def thirds_by_size(people: pd.Series) -> pd.Series:
    """Name each region's third, as the scores do.

    >>> thirds_by_size(pd.Series([30, 10, 20])).tolist()
    ['large', 'small', 'medium']
    """
    thirds = (people.rank(method="first") - 1) * len(THIRDS) // len(people)
    return thirds.map(dict(enumerate(THIRDS)))


def method_of(scenario: Mapping[str, Any], part: str) -> str:
    """Give the backtest's name for a scenario's method in one of `PARTS`.

    >>> method_of({"migration": {"law": "gravity", "anchor": False}}, "migration")
    'migration-gravity-unanchored'
    """
    settings = scenario.get(part, {})
    name = f"{part}-{settings.get('model' if part == 'urbanisation' else 'law')}"
    if norm := {key: value for key, value in settings.get("un", {}).items() if value != _UN[key]}:
        return f"{name}-held" if norm == {"convergence_years": NEVER} else f"{name}-own"
    return name if settings.get("anchor", True) else f"{name}-unanchored"


def method_name(method: str, lang: str) -> str:
    """Name one of the backtest's methods in words.

    >>> method_name("migration-gravity-unanchored", "en")
    'Gravity between regions, without an anchor'
    """
    law = method.removeprefix("migration-").removesuffix("-unanchored")
    if not method.startswith("migration-") or law not in _LAWS:
        return translate(METHODS.get(method, method), lang)
    text = "{law} between regions"
    if law not in ("observed", "none"):
        text += ", without an anchor" if method.endswith("-unanchored") else ", anchored"
    return translate(text, lang, law=translate(_LAWS[law], lang))


def is_variant(methods: pd.Series | pd.Index) -> Mask:
    """Mark the methods that change one part of the default scenario."""
    return np.asarray(methods.astype(str).str.startswith(tuple(f"{part}-" for part in PARTS)))


def headline(scores: pd.DataFrame) -> pd.DataFrame:
    """Lay out the scores over all regions: a row for each horizon and method, a column a measure.

    The horizons are five and ten years, or the longest there is in a shorter backtest.
    """
    rows = scores[scores["size"] == "all"]
    horizons = set(HEADLINE_HORIZONS) & set(rows["horizon"]) or {rows["horizon"].max()}
    rows = rows[rows["horizon"].isin(horizons)].sort_values("horizon", kind="stable")
    table = rows.pivot_table("value", ["horizon", "method"], "measure", sort=False)
    return table[[measure for measure in MEASURES if measure in table]].rename_axis(columns=None)


def track_record(scores: pd.DataFrame | None, lang: str = "en") -> str:
    """Say in a sentence how the default scenario did at the longest headline horizon, if known."""
    if scores is None or "regiopop" not in set(scores["method"]):
        return ""
    table = headline(scores)
    own = table.xs("regiopop", level="method").iloc[-1]
    error = format_number(own["total_error"], 1, lang)
    sentence = translate(
        "In the backtest, the default scenario missed a region's population {horizon} ahead "
        "by {error}% on average.",
        lang,
        horizon=translate(
            "{count} year" if own.name == 1 else "{count} years", lang, count=own.name
        ),
        error=error,
    )
    if pd.notna(coverage := own.get("coverage")):
        sentence += " " + translate(
            "Its 80% ranges held {coverage}% of the outcomes.",
            lang,
            coverage=format_number(coverage, 0, lang),
        )
    unaided = table["total_error"].get((own.name, "regiopop-no-hindsight"), own["total_error"])
    if (unaided_error := format_number(unaided, 1, lang)) != error:
        sentence += " " + translate(
            "Without the settings chosen with hindsight, it missed by {error}%.",
            lang,
            error=unaided_error,
        )
    return sentence

"""A backtest's scores, cut down to what a reader of a projection wants to know."""

import pandas as pd

from regiopop.i18n.language import format_number, translate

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
    "urbanisation-radiation": "Urbanisation: radiation",
    "urbanisation-un": "Urbanisation: UN method",
    "urbanisation-trend": "Urbanisation: trend",
    "urbanisation-none": "Urbanisation: none",
}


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

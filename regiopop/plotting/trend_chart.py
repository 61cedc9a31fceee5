"""The chart of `regiopop trend`."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from regiopop.i18n.language import translate
from regiopop.plotting.charts import Line, line_charts
from regiopop.plotting.figure import Caption
from regiopop.plotting.paper import SCREEN, Paper

MOST_PANELS = 9
TITLES = {
    "linear": "Linear trend",
    "straight-line": "Straight line",
    "exponential": "Exponential trend",
    "mean-growth": "Mean growth rate",
    "gompertz": "Gompertz curve",
    "logistic": "Logistic curve",
    "bounded-logistic": "Bounded logistic curve",
    "miranda": "Stochastic growth",
    "hamilton-perry": "Hamilton-Perry projection",
    "grade-progression": "Grade progression",
    "markov": "Markov chain",
    "mover-stayer": "Mover-stayer model",
    "mcfarland": "McFarland's model",
}


def draw_trend(
    method: str,
    to: int,
    summary: pd.DataFrame,
    series: Mapping[str, tuple[pd.Series, pd.DataFrame]],
    source: str,
    lang: str,
    paper: Paper = SCREEN,
) -> Figure:
    """Draw each series with its projection; of many, the largest and the two extremes of change.

    `series` has each region's observed counts and projection. `source` names their file, if any.
    """
    summary = summary.set_index("region")
    regions, subtitle = list(series), ""
    if len(regions) > MOST_PANELS:
        largest = summary["observed"].nlargest(3).index
        rest = summary["change"].drop(largest).dropna().sort_values(ascending=False).index
        subtitle = translate(
            "Of {count} series: the three largest, then those that grow most and least.",
            lang,
            count=len(regions),
        )
        regions = list(dict.fromkeys([*largest, *rest[:3], *rest[-3:]]))
    title = translate(TITLES[method], lang)
    names = [name or region for region, name in summary.loc[regions, "name"].items()]
    names = names if len(set(names)) == len(names) else regions
    panels = {
        name: _lines(*series[region], title, lang)
        for name, region in zip(names, regions, strict=True)
    }
    if any(summary.loc[regions, "note"]):
        warning = translate("Read the notes in trend_summary.csv before using it.", lang)
        subtitle = f"{subtitle} {warning}".strip()
    credit = "Data: {file}. Drawn by regiopop." if source else "Drawn by regiopop."
    caption = Caption(
        translate("{method} to {year}", lang, method=title, year=to),
        subtitle,
        translate(credit, lang, file=source),
    )
    return line_charts(panels, caption, lang=lang, paper=paper)


def decimals_for(values: pd.Series) -> int:
    """Show people whole, and millions or rates to two decimals."""
    return 0 if values.abs().max() >= 1000 or (values.dropna() % 1 == 0).all() else 2


def _lines(observed: pd.Series, projected: pd.DataFrame, label: str, lang: str) -> list[Line]:
    bands = {}
    if "p10" in projected:
        bands[translate("80% range", lang)] = (projected["p10"], projected["p90"])
    return [
        Line(translate("Observed", lang), observed, is_observed=True),
        Line(label, projected["trend"], bands, decimals=decimals_for(observed)),
    ]

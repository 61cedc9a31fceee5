"""The backtest's charts."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from regiopop.accuracy import MEASURES, is_variant, method_name
from regiopop.i18n.language import translate
from regiopop.plotting.charts import Line, line_charts
from regiopop.plotting.figure import Caption, save_figure
from regiopop.plotting.paper import SCREEN, Paper

_PANELS = ("total_error", "share_error", "cell_error", "bias", "coverage", "crps")
_SIZES = {"small": "Smallest third", "medium": "Middle third", "large": "Largest third"}
_MOST_LAUNCHES_DRAWN = 6


def write_charts(
    forecasts: pd.DataFrame, scores: pd.DataFrame, observed: pd.DataFrame, folder: Path, lang: str
) -> None:
    """Write every chart, even an empty one, so that none of an earlier backtest stays."""
    save_figure(draw_errors(scores, lang), folder / "errors.png")
    save_figure(_draw_sizes(scores, lang), folder / "errors_by_size.png")
    save_figure(_draw_urbanisation(scores, lang), folder / "urban_share.png")
    save_figure(_draw_forecasts(forecasts, observed, lang), folder / "forecasts.png")


def draw_errors(scores: pd.DataFrame, lang: str, paper: Paper = SCREEN) -> Figure:
    """Draw each measure against the years ahead, a line a method."""
    rows = scores[~is_variant(scores["method"])]
    panels = {translate(MEASURES[name], lang): _lines(rows, name, lang) for name in _PANELS}
    caption = _caption(translate("How past forecasts did", lang), lang)
    return line_charts(panels, caption, lang=lang, paper=paper)


def _draw_sizes(scores: pd.DataFrame, lang: str) -> Figure:
    rows = scores[~is_variant(scores["method"])]
    panels = {
        f"{translate(label, lang)}: {translate(MEASURES[measure], lang)}": _lines(
            rows, measure, lang, size
        )
        for measure in ("total_error", "coverage")
        for size, label in _SIZES.items()
    }
    title = translate("Past forecasts by size of region", lang)
    return line_charts(panels, _caption(title, lang), lang=lang)


def _draw_urbanisation(scores: pd.DataFrame, lang: str) -> Figure:
    rows = scores[scores["method"].astype(str).str.startswith(("urbanisation-", "no-change"))]
    title = translate(MEASURES["urban_share_error"], lang)
    lines = _lines(rows, "urban_share_error", lang, decimals=2)
    return line_charts({"": lines}, _caption(title, lang), lang=lang)


def _draw_forecasts(forecasts: pd.DataFrame, observed: pd.DataFrame, lang: str) -> Figure:
    """Draw the country's observed total, and what was forecast for it from several launches."""
    truth = observed.dropna().sum(axis=1)
    launches = forecasts["launch"].unique()
    launches = launches[:: -(-len(launches) // _MOST_LAUNCHES_DRAWN)]
    panels = {}
    for method in ("regiopop", "hamilton-perry"):
        rows = forecasts[(forecasts["method"] == method) & forecasts["launch"].isin(launches)]
        lines = [Line(translate("Observed", lang), truth.loc[launches[0] - 5 :], is_observed=True)]
        for launch, own in rows.groupby("launch"):
            trajectory = pd.concat(
                [truth.reindex([launch]), own.groupby("year")["population"].sum()]
            )
            lines.append(Line(translate("From {year}", lang, year=launch), trajectory))
        panels[method_name(method, lang)] = lines
    title = translate("The country's population, and what was forecast", lang)
    return line_charts(panels, Caption(title), lang=lang)


def _lines(
    scores: pd.DataFrame, measure: str, lang: str, size: str = "all", decimals: int = 1
) -> list[Line]:
    rows = scores[(scores["measure"] == measure) & (scores["size"] == size)]
    lines = [
        Line(method_name(method, lang), own.set_index("horizon")["value"], decimals=decimals)
        for method, own in rows.groupby("method", sort=False)
    ]
    if lines and measure == "coverage":
        aim = pd.Series(80.0, index=lines[0].series.index)
        lines.append(Line(translate("Aim: 80%", lang), aim, is_observed=True))
    return lines


def _caption(title: str, lang: str) -> Caption:
    return Caption(title, translate("Means over regions and launches, by years ahead", lang))

"""The chart of `regiopop trend`."""

from matplotlib.figure import Figure

from regiopop.i18n.language import translate
from regiopop.plotting.charts import Line, line_charts
from regiopop.plotting.figure import Caption
from regiopop.trends.result import Course, Trend, decimals_for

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


def draw_trend(trend: Trend, lang: str = "en") -> Figure:
    """Draw each series with its projection; of many, the largest and the two extremes of change."""
    regions, subtitle = list(trend.courses), ""
    if len(regions) > MOST_PANELS:
        summary = trend.summary.set_index("region")
        largest = summary["observed"].nlargest(3).index
        rest = summary["change"].drop(largest).dropna().sort_values(ascending=False).index
        subtitle = translate(
            "Of {count} series: the three largest, then those that grow most and least.",
            lang,
            count=len(regions),
        )
        regions = list(dict.fromkeys([*largest, *rest[:3], *rest[-3:]]))
    title = translate(TITLES[trend.method], lang)
    names = [trend.names.get(region) or region for region in regions]
    names = names if len(set(names)) == len(names) else regions
    panels = {
        name: _lines(trend.courses[region], title, lang)
        for name, region in zip(names, regions, strict=True)
    }
    if any(trend.courses[region].notes for region in regions):
        warning = translate("Read the notes in trend_summary.csv before using it.", lang)
        subtitle = f"{subtitle} {warning}".strip()
    caption = Caption(
        translate("{method} to {year}", lang, method=title, year=trend.to),
        subtitle,
        translate("Data: {file}. Drawn by regiopop.", lang, file=trend.file.name),
    )
    return line_charts(panels, caption, lang=lang)


def _lines(course: Course, label: str, lang: str) -> list[Line]:
    projected, bands = course.projected, {}
    if "p10" in projected:
        bands[translate("80% range", lang)] = (projected["p10"], projected["p90"])
    decimals = decimals_for(course.observed)
    return [
        Line(translate("Observed", lang), course.observed, is_observed=True),
        Line(label, projected["trend"], bands, decimals=decimals),
    ]

"""The charts and tables of a place's trajectories."""

from collections.abc import Mapping, Sequence
from functools import partial

from regiopop.plotting import captions
from regiopop.plotting.charts import Line, Pyramid, line_charts, pyramid_chart
from regiopop.plotting.figure import Caption
from regiopop.reporting.document import Picture, Table
from regiopop.reporting.place import Place


def lines(place: Place, indicator: str = "population", area: str = "all") -> list[Line]:
    """Give the observed past, where there is one, and the projection with its 80% range."""
    own = place.trajectory(indicator, area)
    band = {place.say("80% range"): (own.table["p10"], own.table["p90"])} if own.has_range else {}
    future = Line(place.say("Central projection"), own.central, band)
    if indicator != "population" or len(past := place.past(area)) < 2:
        return [future]
    return [Line(place.say("Observed"), past, is_observed=True), future]


def chart(place: Place, caption: str, panels: Mapping[str, Sequence[Line]]) -> Picture:
    """Chart trajectories. Their last values are left to the text, which rounds them its own way."""
    draw = partial(line_charts, panels, _credit(place), lang=place.lang)
    key = 3 * max(max(map(len, panels.values())) - 3, 0)  # mm, for the names of many scenarios
    return Picture.drawn(caption, {1: 60, 4: 112}.get(len(panels), 66) + key, draw)


def pyramid(place: Place) -> Picture:
    """Chart the ages of the last year over the outline of those at launch."""
    last, launch = place.last, place.launch
    band = (place.pyramid(last, "p10"), place.pyramid(last, "p90")) if place.paths else None
    ages = Pyramid(str(last), place.pyramid(last), place.pyramid(launch), band)
    draw = partial(pyramid_chart, [ages], _credit(place), before_label=str(launch), lang=place.lang)
    caption = place.say("People by sex and five-year age group, {launch} and {last}")
    return Picture.drawn(caption, 95, draw)


def _credit(place: Place) -> Caption:
    return captions.caption(place.outcome, "", "", [], place.lang)


def ends_table(
    place: Place, caption: str, rows: Sequence[tuple[str, str]], *, with_change: bool = True
) -> Table:
    """Tabulate, for each indicator and area, the first year, the last, the change and the range."""
    header = ["", str(place.launch), str(place.last), *[place.say("Change")] * with_change]
    header += [place.say("80% range in {last}")] * bool(place.paths)
    cells = []
    for indicator, area in rows:
        if place.has(indicator):
            own = place.trajectory(indicator, area)
            cells.append(
                [
                    place.label(indicator, area),
                    *(own.text(year, bare=True) for year in (place.launch, place.last)),
                    *[own.change_text()] * with_change,
                    own.range_text(place.last, bare=True),
                ][: len(header)]
            )
    return Table(caption, header, cells)


def years_table(place: Place, caption: str, indicators: Sequence[str]) -> Table:
    """Tabulate central figures, with a column for each of a few years."""
    years = place.years(most=4)
    rows = [
        [place.label(name), *(own.text(year, bare=True) for year in years)]
        for name in indicators
        if place.has(name)
        for own in [place.trajectory(name)]
    ]
    return Table(caption, ["", *map(str, years)], rows)

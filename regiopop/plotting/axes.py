"""The plain look that all charts share: light rules, no box, and numbers in the reader's style."""

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from regiopop.i18n.language import decimals_needed, format_number
from regiopop.plotting.figure import GREY, Page
from regiopop.plotting.fonts import FONT

TICK_SIZE = 8.5
RULE = "#e2e2e2"


def chart_axes(page: Page, left: float, top: float, width: float, height: float) -> Axes:
    """Add axes that have only a base line."""
    axes = page.axes(left, top, width, height)
    for side, spine in axes.spines.items():
        spine.set(visible=side == "bottom", color=GREY, linewidth=0.6)
    axes.tick_params(colors=GREY, labelsize=TICK_SIZE, labelfontfamily=FONT, width=0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(visible=False)
    axes.set_axisbelow(True)
    return axes


def number_ticks(
    low: float, high: float, lang: str, most: int = 6
) -> tuple[list[float], list[str]]:
    """Choose round ticks between two values, and write them; millions are shortened to M.

    >>> number_ticks(47.2e6, 52.9e6, "es", most=3)[1]
    ['48 M', '50 M', '52 M']
    """
    found = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)
    step = float(found[1] - found[0])
    ticks = [round(tick / step) * float(f"{step:.3g}") for tick in found if low <= tick <= high]
    is_large = max(-low, high) >= 2e6 and step >= 1e4
    unit, suffix = (1e6, " M") if is_large else (1, "")
    decimals = decimals_needed(float(f"{step / unit:.3g}"))
    return ticks, [format_number(t / unit, decimals, lang) + suffix if t else "0" for t in ticks]


def rounded_text(value: float, decimals: int, lang: str) -> str:
    """Write a projected figure with no more digits than it can bear.

    >>> [rounded_text(value, 0, "en") for value in (55_123_456, 88_437, 412)]
    ['55.12 M', '88,400', '412']
    """
    if abs(value) >= 1e6:
        return f"{format_number(value / 1e6, 2, lang)} M"
    return format_number(round(value, -2) if abs(value) >= 1e4 else value, decimals, lang)


def rule(axis: Axis, ticks: list[float], texts: list[str]) -> None:
    """Set an axis's ticks, with a light rule at each."""
    axis.set_ticks(ticks, texts)
    axis.grid(visible=True, color=RULE, linewidth=0.6, linestyle="-")


def year_ticks(axes: Axes, first: float, last: float, most: int = 8) -> None:
    """Mark round years along the base line."""
    found = MaxNLocator(most, steps=[1, 2, 5, 10], integer=True).tick_values(first, last)
    years = [year for year in found if first <= year <= last and year == round(year)]
    axes.set_xticks(years, [f"{year:.0f}" for year in years])

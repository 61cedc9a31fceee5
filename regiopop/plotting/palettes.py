"""The colours of classes: those that suit an indicator, or a palette of the user's choice."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from regiopop.arrays import Floats
from regiopop.errors import InputError, unknown
from regiopop.indicators.catalogue import Indicator

_NEUTRAL = "#f7f4ee"
_AGEING = {"share_65", "median_age", "dependency", "death_rate", "population_80"}
# Purple to yellow, and lighter at every step. In grey the usual diverging palettes are as dark
# for a great gain as for a great loss.
_PRINT = (
    (0, "#2c0a6b"), (0.22, "#6548b5"), (0.4, "#8a7fb5"), (0.5, "#999599"),
    (0.6, "#c0a562"), (0.78, "#f0c93c"), (1, "#ffff6e"),
)  # fmt: skip
_DIVERGING = {
    "print", "BrBG", "PiYG", "PRGn", "PuOr", "RdBu", "RdGy", "RdYlBu", "RdYlGn", "Spectral",
    "coolwarm", "bwr", "seismic", "berlin", "managua", "vanimo",
}  # fmt: skip
_SUGGESTED = ("print", "Greys", "Blues", "YlGnBu", "YlOrBr", "viridis", "RdBu", "PuOr", "BrBG")


def class_colours(
    breaks: list[float], values: Floats, indicator: Indicator, palette: str | None = None
) -> list[str]:
    """Colour each class; by default from ColorBrewer, with loss in red and gain in blue."""
    middle = None
    if indicator.kind in {"difference", "signed"}:
        usual, middle = "PuOr" if indicator.kind == "difference" else "RdBu", 0
    elif indicator.name == "chance_of_decline":
        usual, middle = "RdBu_r", 50
    elif indicator.kind == "year":
        usual = "YlOrBr"
    else:
        usual = "BuPu" if indicator.name in _AGEING else "YlGnBu"
    name, count = usual if palette is None else _known(palette), len(breaks) + 1
    if usual == "RdBu_r" and name == "print":
        name = "print_r"  # so that decline stays dark
    if middle is not None and name.removesuffix("_r") in _DIVERGING:
        return _diverging(name, breaks, values, middle)
    ramp = _ramp(name)
    if len(ramp) < 256:
        if count > len(ramp):
            raise InputError(f"The palette {name} has {len(ramp)} colours for {count} classes.")
        return ramp[:count]
    if indicator.kind == "year":
        return _sample(name, np.linspace(0.85, 0.2, count))
    if name.removesuffix("_r") in _DIVERGING:
        return _sample(name, np.linspace(0.05, 0.95, count))
    # The pale end of these palettes changes slowly, so its steps are longer.
    return _sample(name, 0.03 + 0.88 * np.linspace(0, 1, count) ** 0.88 if breaks else [0.45])


def _known(palette: str) -> str:
    """Find a palette of ours or of matplotlib's, in any case."""
    from matplotlib import colormaps

    names = ["print", "print_r", *colormaps]
    found = [name for name in names if name.lower() == str(palette).lower()]
    if not found:
        choices = unknown("palette", palette, _SUGGESTED)
        raise InputError(f"{choices} Any other of matplotlib's colormaps will do too.")
    return palette if palette in found else found[0]


def _diverging(palette: str, breaks: list[float], values: Floats, middle: float) -> list[str]:
    """Move by the same step on both sides of `middle`; a class that spans it is neutral."""
    below = sum(limit <= middle for limit in breaks)
    above = sum(limit >= middle for limit in breaks)
    # An open outer class does not span the middle if no value lies beyond it.
    if len(values) and middle not in breaks:
        above += not below and values.min() > middle
        below += not above and values.max() < middle
    depths = np.linspace(0.11, 0.45, max(below, above, 3))
    neutral = [_NEUTRAL] if palette in {"RdBu", "RdBu_r", "PuOr"} else _sample(palette, [0.5])
    return [
        *_sample(palette, 0.5 - depths[:below][::-1]),
        *neutral * (len(breaks) + 1 - below - above),
        *_sample(palette, 0.5 + depths[:above]),
    ]


def _sample(palette: str, positions: ArrayLike) -> list[str]:
    ramp = _ramp(palette)
    return [ramp[int(position * len(ramp))] for position in np.asarray(positions)]


@cache
def _ramp(palette: str) -> list[str]:
    from matplotlib import colormaps
    from matplotlib.colors import LinearSegmentedColormap

    if palette == "print_r":
        return _ramp("print")[::-1]
    is_ours = palette == "print"
    ramp = LinearSegmentedColormap.from_list(palette, _PRINT) if is_ours else colormaps[palette]
    colours = ramp(np.arange(ramp.N), bytes=True)
    return [f"#{red:02x}{green:02x}{blue:02x}" for red, green, blue, _ in colours.tolist()]

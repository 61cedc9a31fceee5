"""The colours of classes: those that suit an indicator, or a palette of the user's choice."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from regiopop.arrays import Floats
from regiopop.errors import InputError, unknown
from regiopop.indicators.catalogue import Indicator

_NEUTRAL = "#f7f4ee"
_AGEING = {"share_65", "median_age", "dependency", "death_rate", "population_80"}
# In grey the usual diverging palettes are as dark for a great gain as for a great loss. These
# three, for losses, no change and gains, grow lighter at the same pace.
_PRINT = {
    "purples": ("#2c0a6b", "#5a3fa8", "#8873cc", "#bbaee6", "#f1edfb"),
    "greys": ("#262626", "#535353", "#848484", "#b9b9b9", "#f2f2f2"),
    "yellows": ("#382200", "#724c00", "#ab7e14", "#e3b935", "#ffff6e"),
}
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
    return _sequential(name, count, is_year=indicator.kind == "year")


def _sequential(name: str, count: int, *, is_year: bool) -> list[str]:
    """Spread a palette over the classes. Of years, the earliest stands out."""
    if name.removesuffix("_r") == "print":
        colours = _for_print(name, count // 2, count % 2, count // 2)
        return colours[::-1] if is_year else colours
    ramp = _ramp(name)
    if len(ramp) < 256:
        if count > len(ramp):
            raise InputError(f"The palette {name} has {len(ramp)} colours for {count} classes.")
        return ramp[:count]
    if is_year:
        return _sample(name, np.linspace(0.85, 0.2, count))
    if name.removesuffix("_r") in _DIVERGING:
        return _sample(name, np.linspace(0.05, 0.95, count))
    # The pale end of these palettes changes slowly, so its steps are longer.
    return _sample(name, 0.03 + 0.88 * np.linspace(0, 1, count) ** 0.88 if count > 1 else [0.45])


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
    if palette.removesuffix("_r") == "print":
        return _for_print(palette, below, len(breaks) + 1 - below - above, above)
    depths = np.linspace(0.11, 0.45, max(below, above, 3))
    neutral = [_NEUTRAL] if palette in {"RdBu", "RdBu_r", "PuOr"} else _sample(palette, [0.5])
    return [
        *_sample(palette, 0.5 - depths[:below][::-1]),
        *neutral * (len(breaks) + 1 - below - above),
        *_sample(palette, 0.5 + depths[:above]),
    ]


def _for_print(palette: str, below: int, middle: int, above: int) -> list[str]:
    """Share all the way from dark to light among the classes, whichever side has the most."""
    if palette == "print_r":
        return _for_print("print", above, middle, below)[::-1]
    ramps = ["purples"] * below + ["greys"] * middle + ["yellows"] * above
    reach = min(0.499, 0.2 * (len(ramps) - 1))
    positions = 0.5 + np.linspace(-reach, reach, len(ramps))
    return [_sample(ramp, [at])[0] for ramp, at in zip(ramps, positions, strict=True)]


def _sample(palette: str, positions: ArrayLike) -> list[str]:
    ramp = _ramp(palette)
    return [ramp[int(position * len(ramp))] for position in np.asarray(positions)]


@cache
def _ramp(palette: str) -> list[str]:
    from matplotlib import colormaps
    from matplotlib.colors import LinearSegmentedColormap

    ours = _PRINT.get(palette)
    ramp = LinearSegmentedColormap.from_list(palette, ours) if ours else colormaps[palette]
    colours = ramp(np.arange(ramp.N), bytes=True)
    return [f"#{red:02x}{green:02x}{blue:02x}" for red, green, blue, _ in colours.tolist()]

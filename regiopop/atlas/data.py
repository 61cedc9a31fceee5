"""The numbers that the atlas holds, packed to fit its size.

script/data.js unpacks them, and script/view.js reads them by key. Every array ends with the axes
(place, area, year) unless its function says otherwise.
"""

import base64
import json
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from regiopop.arrays import Floats, Indices, Mask
from regiopop.geography.places import regions_in
from regiopop.geography.territory import Territory
from regiopop.i18n.language import LANGUAGES, translate
from regiopop.indicators.catalogue import Indicator
from regiopop.outcome import Outcome
from regiopop.plotting.legend import NO_DATA, NO_DATA_COLOUR, Legend, difference_of, steady_legends

PARTNERS = 5
COMPONENTS = {
    "births": "Births",
    "deaths": "Deaths",
    "abroad": "Net migration from abroad",
    "internal": "Net moves within the country",
    "area": "Net moves between rural and urban",
}
_BOUNDS = ("p10", "p90", "p05", "p95")

# Two rounds of differences and a sign add three bits; JavaScript's integers end at 2**53.
_LARGEST = 2.0**49


@dataclass(frozen=True)
class Packed:
    """One array: what is needed to read it, and its compressed bytes."""

    header: dict[str, Any]
    content: bytes


@dataclass
class Figures:
    """The packed arrays, and what they cover.

    Attributes
    ----------
    spare
        Whether values keep a spare decimal, which draws smooth lines.
    legends
        By language, then by key.
    lacks_ranges
        Whether some indicators' ranges were left out for want of room.
    is_cut
        Whether the outcomes hold these `years` alone.
    """

    indicators: list[Indicator]
    years: list[int]
    pyramid_years: list[int]
    spare: bool
    arrays: dict[str, Packed] = field(default_factory=dict)
    legends: dict[str, dict[str, Any]] = field(default_factory=lambda: {k: {} for k in LANGUAGES})
    lacks_ranges: bool = False
    is_cut: bool = False

    @property
    def flow_years(self) -> list[int]:
        """The years whose moves are held. The last year has none, so it takes the one before."""
        return [*self.years[:-1], self.years[-1] - 1]

    @property
    def steps(self) -> list[int]:
        """The positions of `years` among those that the outcomes hold."""
        if self.is_cut:
            return list(range(len(self.years)))
        return [year - self.years[0] for year in self.years]

    def pack(self, values: Floats, indicator: Indicator) -> Packed:
        """Pack an indicator's values in `years`."""
        spare = self.spare and indicator.decimals > 0
        return pack(values[..., self.steps], indicator.decimals, spare=spare)


def shared_indicators(outcomes: Sequence[Outcome]) -> list[Indicator]:
    """List the indicators that every scenario has, and that have a value to show."""
    return [
        indicator
        for name, indicator in outcomes[0].catalogue.items()
        if all(name in outcome.catalogue for outcome in outcomes)
        and (
            indicator.kind == "year"
            or any(np.isfinite(_statistic(each, name, "central")).any() for each in outcomes)
        )
    ]


def pack_figures(outcomes: Sequence[Outcome], room: int) -> Figures:
    """Pack at most `room` characters: every year if they fit, then as many ranges as fit.

    Where even the first and last years do not fit, they are packed all the same.
    """
    indicators = shared_indicators(outcomes)
    sizes = outcomes[0].indicators.sizes
    series = len(outcomes) * len(indicators) * sizes["place"] * sizes["area"]
    # A value seldom takes under half a character, which spares packing in vain.
    steps = [step for step in (1, 5, 10) if series * sizes["year"] / step < 2 * room]
    for step in [*steps, 10_000]:
        figures = Figures(
            indicators,
            every(step, [outcome.indicators for outcome in outcomes]),
            every(step, [outcome.pyramids for outcome in outcomes]),
            spare=series * sizes["year"] < room / 12,
        )
        _add_essentials(figures, outcomes)
        if size(figures.arrays) <= room:
            break
    for indicator in indicators:
        if indicator.name != "population":
            ranges = pack_ranges(outcomes, indicator, figures)
            if ranges and size(figures.arrays) + size(ranges) > room:
                figures.lacks_ranges = True
                break
            figures.arrays |= ranges
    return figures


def _add_essentials(figures: Figures, outcomes: Sequence[Outcome]) -> None:
    """Pack the central run and the population's ranges."""
    figures.arrays["history"] = pack(by_place(outcomes[0], outcomes[0].history))
    for indicator in figures.indicators:
        add_indicator(figures, outcomes, indicator)
    for position, outcome in enumerate(outcomes):
        for name, values in _profile(outcome, figures):
            figures.arrays[f"{name}/{position}"] = pack(values)
    figures.arrays |= pack_ranges(outcomes, outcomes[0].catalogue["population"], figures)


def every(step: int, arrays: list[xr.DataArray]) -> list[int]:
    """Of the years that all arrays have, list the first, the last and the multiples of `step`."""
    years = sorted(set.intersection(*(set(array.get_index("year")) for array in arrays)))
    return [year for year in years if year % step == 0 or year in (years[0], years[-1])]


def _statistic(outcome: Outcome, name: str, statistic: str) -> Floats:
    """Read one indicator for all the outcome's years."""
    # By position, since `sel` is slow and this is called hundreds of times.
    array, labels = outcome.indicators, {"indicator": name, "statistic": statistic}
    values = array.variable.isel({key: array.get_index(key).get_loc(labels[key]) for key in labels})
    return np.asarray(values.transpose("place", "area", "year"), dtype=np.float64)


def add_indicator(figures: Figures, outcomes: Sequence[Outcome], indicator: Indicator) -> None:
    """Pack each scenario's values and differences from the first, with their classes."""
    values = [_statistic(outcome, indicator.name, "central") for outcome in outcomes]
    differences: dict[int, Floats] = {}
    for position, other in enumerate(values[1:], start=1):
        shared = min(other.shape[-1], values[0].shape[-1])
        differences[position] = other[..., :shared] - values[0][..., :shared]
    steps = figures.steps
    levels = outcomes[0].indicators["level"].to_numpy()
    is_empty = _statistic(outcomes[0], "population", "central").sum(axis=-1) == 0
    kinds = [("value", dict(enumerate(values)), indicator)]
    if differences:
        kinds.append(("difference", differences, difference_of(indicator)))
    for kind, arrays, described in kinds:
        classes = np.full((len(arrays), *values[0].shape[:2], len(steps)), NO_DATA)
        for level in dict.fromkeys(levels[levels != "country"]):
            for area in range(values[0].shape[1]):
                parts = [array[levels == level, area] for array in arrays.values()]
                legends = steady_legends([part.T for part in parts], described)
                found = legends["en"].classify([part[:, steps] for part in parts])
                classes[:, levels == level, area] = found
                gaps = (found == NO_DATA).any(axis=(0, 2))
                lacks_people = gaps.any() and is_empty[levels == level, area][gaps].all()
                key = f"{kind}/{indicator.name}/{level}/{area}"
                for lang, legend in legends.items():
                    entry = _describe(legend, described, has_gaps=bool(gaps.any()))
                    if lacks_people:
                        entry["noData"] = translate("No people", lang)
                    figures.legends[lang][key] = entry
        for (position, array), found in zip(arrays.items(), classes, strict=True):
            key = f"{kind}/{position}/{indicator.name}"
            figures.arrays[key] = figures.pack(array, indicator)
            figures.arrays[f"class/{key}"] = pack(found)


def _describe(legend: Legend, indicator: Indicator, *, has_gaps: bool) -> dict[str, Any]:
    return {
        "breaks": legend.breaks,
        "ticks": legend.ticks,
        "colours": legend.colours,
        "labels": legend.labels,
        "noData": legend.no_data,
        # A year not reached is an answer, so it is plain; what has no colour is hatched.
        "noDataColour": NO_DATA_COLOUR if indicator.kind == "year" else None,
        "isScale": legend.is_scale,
        "hasGaps": has_gaps,
    }


def pack_ranges(
    outcomes: Sequence[Outcome], indicator: Indicator, figures: Figures
) -> dict[str, Packed]:
    """Pack the 80% range, and for one scenario's population the 90% too, on a first axis."""
    if indicator.kind in ("flag", "year"):
        return {}
    names = _BOUNDS if indicator.name == "population" and len(outcomes) == 1 else _BOUNDS[:2]
    arrays = {}
    for position, outcome in enumerate(outcomes):
        bounds = np.stack([_statistic(outcome, indicator.name, name) for name in names])
        if np.isfinite(bounds[..., 1:]).any():
            key = f"range/value/{position}/{indicator.name}"
            arrays[key] = figures.pack(bounds, indicator)
    return arrays


def _profile(outcome: Outcome, figures: Figures) -> Iterator[tuple[str, Any]]:
    """Yield what only a place's profile shows."""
    pyramids = outcome.pyramids.sel(statistic="central", year=figures.pyramid_years)
    yield "pyramid", pyramids.transpose("place", "area", "sex", "age_start", "year")

    events = outcome.components
    yearly = [
        events["births"],
        -events["deaths"],
        events["immigrants"] - events["emigrants"],
        events["arrivals"] - events["departures"],
        events["area_gain"],
    ]
    # Components are on a first axis, and summed from the launch so that rounding does not pile up.
    totals = np.cumsum([by_place(outcome, each) for each in yearly], axis=-1)
    yield "components", np.insert(totals, 0, 0, axis=-1)[..., figures.steps]

    partners, movers = _partners(outcome, figures.flow_years)
    yield "partners", partners
    yield "movers", movers


def _members(outcome: Outcome) -> Mask:
    """Say which regions make up each place: (place, region)."""
    return _members_of(outcome.territory, tuple(outcome.indicators["place"].to_numpy()))


@lru_cache(maxsize=2)
def _members_of(territory: Territory, places: tuple[str, ...]) -> Mask:
    return np.array([regions_in(territory, place) for place in places])


def by_place(outcome: Outcome, zones: xr.DataArray) -> Floats:
    """Sum a count by year and zone to places. A sum with an unknown part is unknown."""
    counts = zones.transpose("region", "area", "year").to_numpy()
    if counts.shape[1] > 1:
        counts = np.concatenate([counts.sum(axis=1, keepdims=True), counts], axis=1)
    return np.stack([counts[members].sum(axis=0) for members in _members(outcome)])


def _partners(outcome: Outcome, years: list[int]) -> tuple[Indices, Floats]:
    """Find each place's main origins and destinations at its own level, and their movers.

    Axes: (place, origins then destinations, rank, year).
    """
    flows = outcome.flows.sel(year=years).transpose("year", "origin", "destination").to_numpy()
    members, levels = _members(outcome), outcome.indicators["level"].to_numpy()
    partners = np.zeros((len(levels), 2, PARTNERS, len(years)), dtype=np.int64)
    movers = np.zeros(partners.shape)
    for level in dict.fromkeys(levels[levels != "country"]):
        places = np.flatnonzero(levels == level)
        sums = members[places].astype(float)
        between = sums @ flows @ sums.T * (1 - np.eye(len(places)))
        both = np.stack([between.transpose(2, 1, 0), between.transpose(1, 2, 0)], axis=1)
        best = np.argsort(-both, axis=2, kind="stable")[:, :, :PARTNERS]
        partners[places, :, : best.shape[2]] = places[best]
        movers[places, :, : best.shape[2]] = np.take_along_axis(both, best, axis=2)
    return partners, movers


def pack(values: ArrayLike, decimals: int = 0, *, spare: bool = False) -> Packed:
    """Round an array whose last axis is the year, and compress it without further loss.

    Series are smooth, so their first or second differences are small. These are made unsigned
    (0, -1, 1, -2 become 0, 1, 2, 3) and written one byte plane after another, then one bit for
    each missing value. With `spare`, one more decimal is kept, and it is never a 5: rounding that
    again gives what rounding the exact value would.
    """
    numbers = np.asarray(values, dtype=np.float64)
    missing = ~np.isfinite(numbers)
    numbers = np.where(missing, 0.0, numbers)
    largest = np.abs(numbers).max(initial=0.0)
    decimals += spare
    while largest * 10.0**decimals > _LARGEST:
        decimals -= 1
    scaled = numbers * 10.0**decimals
    whole = np.rint(scaled).astype(np.int64)
    if spare:
        whole += (whole % 10 == 5) * np.where(np.rint(scaled / 10) * 10 > whole, 1, -1)
    first = np.diff(whole, prepend=0)
    second = np.diff(first, prepend=0)
    order = 2 if np.abs(second[..., 2:]).sum() < np.abs(first[..., 2:]).sum() else 1
    steps = (second if order == 2 else first).ravel()
    unsigned = ((steps << 1) ^ (steps >> 63)).astype("<u8")
    width = (int(unsigned.max(initial=0)).bit_length() + 7) // 8
    planes = unsigned.view(np.uint8).reshape(-1, 8).T[:width]
    # Looking for runs alone is several times faster than the default, and as small on these.
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)
    content = compressor.compress(planes.tobytes() + np.packbits(missing).tobytes())
    header = {"shape": numbers.shape, "decimals": decimals, "order": order, "width": width}
    return Packed(header, content + compressor.flush())


def size(arrays: dict[str, Packed]) -> int:
    """Count the characters that the arrays take in the page."""
    return sum(len(array.content) for array in arrays.values()) * 4 // 3


def bundle(description: dict[str, Any], arrays: dict[str, Packed]) -> str:
    """Join a description and its arrays as base64, which neither HTML nor Jinja can misread."""
    headers = {key: {**array.header, "bytes": len(array.content)} for key, array in arrays.items()}
    text = json.dumps({**description, "arrays": list(headers.items())}, allow_nan=False)
    head = zlib.compress(text.encode())
    parts = [len(head).to_bytes(4, "big"), head, *(array.content for array in arrays.values())]
    return base64.b64encode(b"".join(parts)).decode()

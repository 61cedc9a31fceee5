"""The atlas's second set of figures: municipalities and their groups, with their shapes.

script/scope.js shows one region's municipalities, or one grouping, at a time. The arrays are laid
out as the regions' are, under the prefix ``local/``. Their places are the country, the regions, the
municipalities and then their groups.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from regiopop.atlas.about import Topic
from regiopop.atlas.data import (
    Figures,
    Packed,
    add_indicator,
    every,
    pack,
    pack_ranges,
    shared_indicators,
    size,
)
from regiopop.i18n.language import natural_name, translate
from regiopop.municipalities.outcome import CHANCES, LEVEL, MunicipalOutcome, list_places
from regiopop.naming import group_label
from regiopop.outcome import Outcome
from regiopop.plotting.captions import VILLAGE
from regiopop.plotting.map_layout import label_points, lay_out
from regiopop.plotting.municipal_layout import placed, solid

#: The metres to which shapes are rounded.
_UNIT = 20
#: A pyramid is stored in so many steps to the root of a person.
_ROOT_STEPS = 4
_ESSENTIAL = ("population", "change", "chance_of_decline")
#: About how many characters an indicator with its range, and a pyramid, take a place and year.
_PER_INDICATOR, _PER_PYRAMID = 3, 32


@dataclass(frozen=True, eq=False)
class Municipal:
    """The packed figures, and the `places` along their first axis: level, code and name."""

    own: MunicipalOutcome
    levels: list[str]
    places: pd.DataFrame
    figures: Figures

    @property
    def arrays(self) -> dict[str, Packed]:
        """By their keys in the page."""
        return {f"local/{key}": array for key, array in self.figures.arrays.items()}

    def describe(self) -> dict[str, Any]:
        """Give what the script knows as ``atlas.local``, whatever the language."""
        table, places = self.own.table, self.places
        names = [natural_name(name) for name in table["name"]]
        return {
            "years": self.figures.years,
            "first": int((places["level"] == LEVEL).argmax()),
            "codes": table.index.tolist(),
            "officialNames": table["name"].tolist(),
            # Most are the official ones, and need no repeating.
            "names": [new * (new != old) for new, old in zip(names, table["name"], strict=True)],
            "regions": table["region"].tolist(),
            "areas": table["area"].tolist(),
            "dots": np.flatnonzero(table.geom_type == "Point").tolist(),
            "groups": self._groups().to_dict("records"),
            "unit": _UNIT,
            "rootSteps": _ROOT_STEPS,
            "village": VILLAGE,
        }

    def names(self, lang: str) -> dict[str, Any]:
        """Give the names of the groups, and the legends, in `lang`."""
        groups = self._groups()[["level", "officialName"]].to_numpy()
        return {
            "groupNames": [group_label(level, name, lang) for level, name in groups],
            "legends": self.figures.legends[lang],
        }

    def topic(self, lang: str) -> Topic:
        """Tell the reader how municipalities were projected, and what the page leaves out."""
        texts = [
            translate(
                "Each region's rural and urban people are shared among its municipalities, so a "
                "municipality has no births, deaths or moves of its own. The smaller it is, the "
                "less can be known: read the range, and not only the central figure.",
                lang,
            ),
            translate(
                "To keep this file small, municipalities and their groups have only some years. "
                "municipalities.csv and indicators.csv have the others.",
                lang,
            ),
        ]
        if self.figures.lacks_ranges:
            texts.append(translate("They also lack some indicators, for the same reason.", lang))
        return Topic("municipalities", translate("Municipalities", lang), texts)

    def _groups(self) -> pd.DataFrame:
        groups = self.places[self.places["level"].isin(self.levels[1:])]
        return groups.rename(columns={"name": "officialName"})


def pack_municipal(outcomes: Sequence[Outcome], room: int) -> Municipal | None:
    """Pack about `room` characters: every fifth year or fewer, then as many indicators as fit."""
    own = outcomes[0].municipalities
    if own is None or not all(each.municipalities for each in outcomes):
        return None
    # Where a user's grouping of regions has the heading of one of ours, the user's is meant.
    levels = [name for name in own.levels if name not in outcomes[0].indicators["level"]]
    labels = own.places.index[own.places["level"].isin(levels)]
    series = len(own.catalogue) * _PER_INDICATOR * (1.3 if len(outcomes) > 1 else 1)
    per_year = len(outcomes) * len(labels) * (series + _PER_PYRAMID)
    for step in (5, 10, 20, 10_000):
        years = every(step, [each.pyramids for each in outcomes])
        if per_year * len(years) <= room:
            break
    indicators = [
        each
        for name, each in own.catalogue.items()
        if all(name in _own(other).catalogue for other in outcomes)
    ]
    indicators.sort(key=lambda each: (each.name not in _ESSENTIAL, each.name not in CHANCES))
    figures = Figures([], years, years, spare=False, is_cut=True)
    figures.arrays |= _pack_shapes(outcomes[0], own, levels)
    has_ages = False
    for indicator in indicators:
        if indicator.name not in _ESSENTIAL and not has_ages:
            has_ages, ages = True, _pack_ages(outcomes, labels, years)
            figures.arrays |= ages if size(figures.arrays) + size(ages) <= room else {}
        cut = [_cut(each, labels, indicator.name, years) for each in outcomes]
        if not shared_indicators(cut):
            continue
        trial = replace(figures, arrays={})
        add_indicator(trial, cut, indicator)
        trial.arrays |= pack_ranges(cut, indicator, trial)
        if indicator.name not in _ESSENTIAL and size(figures.arrays) + size(trial.arrays) > room:
            figures.lacks_ranges = True
            break
        figures.arrays |= trial.arrays
        figures.indicators.append(indicator)
    figures.indicators.sort(key=lambda each: list(own.catalogue).index(each.name))
    places = pd.DataFrame({key: cut[0].indicators[key] for key in ("level", "code", "name")})
    return Municipal(own, levels, places, figures)


def _wholes(array: xr.DataArray, years: list[int]) -> xr.DataArray:
    """Keep the country and the regions, each as a whole."""
    is_kept = np.isin(array["level"], ["country", "region"])
    return array.isel(place=is_kept).sel(area="all", year=years, drop=True)


def _own(outcome: Outcome) -> MunicipalOutcome:
    if outcome.municipalities is None:
        raise ValueError(f"{outcome.name} has no municipalities")
    return outcome.municipalities


def _cut(outcome: Outcome, labels: pd.Index, name: str, years: list[int]) -> Outcome:
    """Give an Outcome of one indicator and the population, whose places are the local ones."""
    own, names = _own(outcome), list(dict.fromkeys(["population", name]))
    parts = [
        _wholes(outcome.indicators.reindex(indicator=names), years),
        own.indicators(labels, names, years),
    ]
    found = xr.concat(parts, "place", coords="minimal", compat="override", join="exact")
    indicators = found.expand_dims(area=["all"])
    return replace(outcome, indicators=indicators, catalogue={name: own.catalogue[name]})


def _pack_ages(
    outcomes: Sequence[Outcome], labels: pd.Index, years: list[int]
) -> dict[str, Packed]:
    """Pack the roots of the pyramids, which keep a village's fractions in few digits."""
    arrays = {}
    for position, outcome in enumerate(outcomes):
        own = _own(outcome)
        places, members = list_places(own.table, own.groupings)
        by_age = np.moveaxis(own.by_age[[own.pyramid_years.index(year) for year in years]], 0, -1)
        people = members[places.index.get_indexer(labels)] @ by_age.reshape(len(by_age), -1)
        wholes = _wholes(outcome.pyramids, years).sel(statistic="central")
        wholes = wholes.transpose("place", "sex", "age_start", "year")
        people = np.concatenate([wholes, people.reshape(-1, *by_age.shape[1:])])
        arrays[f"pyramid/{position}"] = pack(_ROOT_STEPS * np.sqrt(people[:, None].clip(0)))
    return arrays


def _pack_shapes(outcome: Outcome, own: MunicipalOutcome, levels: list[str]) -> dict[str, Packed]:
    """Pack the rings' points one after another, and who owns them. Points are (y, x)."""
    shapes = solid(placed(lay_out(outcome.territory), own.table))
    centres = shapely.get_coordinates(shapely.centroid(shapes))
    anchors = label_points(
        pd.DataFrame(centres, columns=["centre_x", "centre_y"]).assign(shape=shapes.to_numpy())
    )
    parts, owners = shapely.get_parts(shapely.orient_polygons(shapes.to_numpy()), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    points = shapely.get_coordinates(rings)
    arrays = {
        "points": points.T[::-1] / _UNIT,
        "anchors": anchors.T[::-1] / _UNIT,
        "rings": np.array([shapely.get_num_coordinates(rings), owners[part]]),
    }
    for level in levels[1:]:
        codes = pd.Index(own.places.loc[own.at_level(level), "code"])
        arrays[f"members/{level}"] = codes.get_indexer(own.groupings[level])[None]
    return {key: pack(values) for key, values in arrays.items()}

"""The Projection that users hold."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd
import xarray as xr

from regiopop.errors import unknown
from regiopop.model.notes import Wording
from regiopop.outcome import Outcome
from regiopop.results import folder as folders
from regiopop.results import tables
from regiopop.results.chance import find_chance
from regiopop.results.summary import as_html, as_plain_text, describe

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ARRAYS = ("indicators", "population", "components", "flows", "paths", "pyramids", "history")


class Projection:
    """One scenario, projected. `regiopop.project` makes one and `regiopop.load` reopens it.

    Wherever a method takes a `region`, that is a region or a group of regions, by code or by any
    usual spelling; None is the country. `area` is ``all``, ``rural`` or ``urban``. `year` is by
    default the last. Every table is a copy, yours to change.
    """

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    @property
    def name(self) -> str:
        """The scenario's name."""
        return self._outcome.name

    @property
    def scenario(self) -> dict[str, Any]:
        """Every setting. Passed to `regiopop.project`, it gives this projection again."""
        return deepcopy(self._outcome.scenario)

    @property
    def population(self) -> pd.DataFrame:
        """The central run by year, region, area, sex and age, as in population.csv."""
        return tables.population_table(self._outcome)

    @property
    def components(self) -> pd.DataFrame:
        """Each zone's births, deaths and moves by year, as in components.csv."""
        return tables.components_table(self._outcome)

    @property
    def flows(self) -> pd.DataFrame:
        """Moves between regions by year, as in flows.csv."""
        return tables.flows_table(self._outcome)

    @property
    def indicators(self) -> pd.DataFrame:
        """Every indicator by place, area and year, with quantiles, as in indicators.csv."""
        return tables.indicators_table(self._outcome.indicators)

    @property
    def scores(self) -> pd.DataFrame | None:
        """The backtest's scores that the Model keeps, if any."""
        return None if self._outcome.scores is None else self._outcome.scores.copy()

    @property
    def sources(self) -> pd.DataFrame:
        """How each part of the Model was estimated, from what, and whether by a fallback."""
        notes = [note.worded() for note in self._outcome.notes]
        return pd.DataFrame(notes, columns=Wording._fields)

    def summary(
        self, year: int | None = None, *, area: str = "all", level: str = "region"
    ) -> pd.DataFrame:
        """Give every indicator in one year, a row for each ``region``, ``group`` or ``country``."""
        return tables.places_table(self._outcome, year, area, level)

    def table(
        self,
        indicator: str | Sequence[str] = "population",
        region: str | Sequence[str] | None = None,
        *,
        area: str | Sequence[str] = "all",
        year: int | Iterable[int] | None = None,
    ) -> pd.DataFrame:
        """Give an indicator by year (all, by default): the central run and the paths' quantiles.

        Each of `indicator`, `region` and `area` that is a list adds a level to the index::

            projection.table(["children_6_11", "labour_force"], "Soria", year=[2025, 2045])
        """
        return tables.select(self._outcome, indicator, region, area, year)

    def chance(
        self,
        region: str | None = None,
        *,
        above: float | None = None,
        below: float | None = None,
        decline: bool = False,
        area: str = "all",
        year: int | None = None,
    ) -> float:
        """Give the part of the paths, 0 to 1, that meet every condition on 1 January of `year`.

        They may have over `above` people, under `below`, or with `decline` fewer than at launch.
        With `n` paths, a chance `p` has a sampling error of ``sqrt(p (1 - p) / n)``.
        """
        return find_chance(
            self._outcome, region, above=above, below=below, decline=decline, area=area, year=year
        ).probability

    def balance(self) -> pd.Series:
        """Give the largest gap, in persons, in each accounting identity. All should be near 0."""
        return tables.balance(self._outcome)

    def to_xarray(self, name: str = "indicators") -> xr.Dataset:
        """Give one part as labelled arrays.

        `name` is ``indicators`` or ``components`` (a variable for each), or ``population``,
        ``flows``, ``paths``, ``pyramids`` or ``history`` (one variable of that name).
        """
        if name not in _ARRAYS:
            raise unknown("part of a projection", name, _ARRAYS)
        data = getattr(self._outcome, name).copy()
        if isinstance(data, xr.Dataset):
            return data
        array: xr.DataArray = data
        return (
            array.to_dataset("indicator") if name == "indicators" else array.to_dataset(name=name)
        )

    def to_geodataframe(
        self, year: int | None = None, *, area: str = "all", level: str = "region"
    ) -> gpd.GeoDataFrame:
        """Give `summary` with each place's shape, in EPSG:4326."""
        return tables.places_layer(self._outcome, year, area, level)

    def plot(  # noqa: PLR0913
        self,
        indicator: str = "change",
        *,
        year: int | Sequence[int] | None = None,
        area: str | Sequence[str] = "all",
        level: str = "region",
        scheme: str | None = None,
        breaks: Sequence[float] | None = None,
        classes: int | None = None,
        labels: str | None = None,
        title: str | None = None,
        lang: str = "en",
    ) -> "Figure":
        """Map an indicator; several years or areas give several maps on one legend.

        Classes are round numbers, or follow a mapclassify `scheme`, or your own `breaks`.
        `labels` is ``names``, ``values`` or ``both``.
        """
        from regiopop.plotting.projection_maps import draw_map

        return draw_map(
            [self._outcome], indicator, year=year, area=area, level=level, scheme=scheme,
            breaks=breaks, classes=classes, labels=labels, title=title, lang=lang,
        )  # fmt: skip

    def plot_fan(
        self,
        region: str | Sequence[str] | None = None,
        *,
        indicator: str | Sequence[str] = "population",
        area: str | Sequence[str] = "all",
        title: str | None = None,
        lang: str = "en",
    ) -> "Figure":
        """Chart an indicator's course and ranges, after the observed past. Lists give panels."""
        from regiopop.plotting.projection_charts import draw_fan

        return draw_fan(
            [self._outcome], region, indicator=indicator, area=area, title=title, lang=lang
        )

    def plot_pyramid(
        self,
        region: str | None = None,
        *,
        year: int | None = None,
        area: str | Sequence[str] | None = None,
        title: str | None = None,
        lang: str = "en",
    ) -> "Figure":
        """Chart a year's ages over the launch year's; by default, rural beside urban."""
        from regiopop.plotting.projection_charts import draw_pyramid

        return draw_pyramid(self._outcome, region, year=year, area=area, title=title, lang=lang)

    def plot_components(
        self,
        region: str | None = None,
        *,
        area: str = "all",
        title: str | None = None,
        lang: str = "en",
    ) -> "Figure":
        """Chart the births, deaths and moves that make each year's change."""
        from regiopop.plotting.projection_charts import draw_components

        return draw_components(self._outcome, region, area=area, title=title, lang=lang)

    def plot_flows(
        self,
        region: str | None = None,
        *,
        year: int | None = None,
        title: str | None = None,
        lang: str = "en",
    ) -> "Figure":
        """Map a year's largest moves between regions, or those to and from one region."""
        from regiopop.plotting.projection_maps import draw_flows

        return draw_flows(self._outcome, region, year=year, title=title, lang=lang)

    def explore(self, *, lang: str = "en") -> object:
        """Show the atlas in a notebook."""
        from regiopop.atlas.page import NotebookFrame

        return NotebookFrame(folders.atlas_page([self._outcome], lang))

    def save(self, folder: str | Path, *, lang: str = "en") -> Path:
        """Write the result folder that `regiopop project` writes, and return it."""
        folder = Path(folder).expanduser()
        folders.write_outcomes([self._outcome], folder, lang)
        return folder

    def __repr__(self) -> str:
        return as_plain_text(describe(self._outcome))

    def _repr_html_(self) -> str:
        return as_html(describe(self._outcome))

"""The Projection that users hold."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd
import xarray as xr

from regiopop.errors import unknown
from regiopop.model.notes import Wording
from regiopop.naming import find_any_place, labelled
from regiopop.outcome import Outcome
from regiopop.results import tables
from regiopop.results.chance import find_chance
from regiopop.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ARRAYS = ("indicators", "population", "components", "flows", "paths", "pyramids", "history")


class Projection(Result):
    """One scenario, projected. `regiopop.project` makes one and `regiopop.load` reopens it.

    Populations are those of 1 January, and events are those of the calendar year. A region or a
    group of regions may be named by its code or by any usual spelling. Every table is a copy,
    which is yours to change. Printing a projection gives its main figures.

    Parameters
    ----------
    outcome
        The arrays that the engine gave. You never need to pass them yourself.

    Examples
    --------
    >>> import regiopop
    >>> spain = regiopop.project(to=2027, paths=0)
    >>> print(spain)  # doctest: +ELLIPSIS
    Scenario default: Spain, 1 January 2025 to 2027 (central run)
    ...
    """

    def __init__(self, outcome: Outcome) -> None:
        super().__init__([outcome])
        self._outcome = outcome

    @property
    def name(self) -> str:
        """The scenario's name.

        Returns
        -------
        str
            The name of the preset, or the one that the scenario gives itself.

        Examples
        --------
        >>> import regiopop
        >>> regiopop.project("un", to=2026, paths=0).name
        'un'
        """
        return self._outcome.name

    @property
    def scenario(self) -> dict[str, Any]:
        """Every setting of the scenario, the defaults included.

        Returns
        -------
        dict
            Laid out like a scenario file. `regiopop.project` gives this projection again from it.

        Examples
        --------
        >>> import regiopop
        >>> regiopop.project("un", to=2026, paths=0).scenario["urbanisation"]["model"]
        'un'
        """
        return deepcopy(self._outcome.scenario)

    @property
    def population(self) -> pd.DataFrame:
        """The population of the central run, as in population.csv.

        Returns
        -------
        pandas.DataFrame
            A row for each year, region, area, sex and single age. Age 100 is 100 and over.

        Examples
        --------
        >>> import regiopop
        >>> list(regiopop.project(to=2026, paths=0).population)
        ['year', 'region', 'area', 'sex', 'age', 'population']
        """
        return tables.uncoded(tables.population_table(self._outcome))

    @property
    def components(self) -> pd.DataFrame:
        """The components of change of the central run, as in components.csv.

        Returns
        -------
        pandas.DataFrame
            A row for each year, region and area, in people. In every row::

                end = start + births - deaths + immigrants - emigrants
                      + arrivals - departures + area_gain

            ``arrivals`` and ``departures`` are moves between regions. ``area_gain`` is the net
            move from the region's other area, and ``area_departures`` the gross move to it.

        Examples
        --------
        >>> import regiopop
        >>> components = regiopop.project(to=2026, paths=0).components
        >>> births = components.groupby("region")["births"].sum()
        """
        return tables.uncoded(tables.components_table(self._outcome))

    @property
    def components_by_age(self) -> pd.DataFrame:
        """The central run's births, deaths and migrants by age, as in components_by_age.csv.

        Returns
        -------
        pandas.DataFrame
            A row for each year, region, area, sex and five-year group of the age reached in the
            year. Births stand under their mothers' age.

        Raises
        ------
        InputError
            If the result was saved in format 1, which did not keep them.

        Examples
        --------
        >>> import regiopop
        >>> by_age = regiopop.project(to=2026, paths=0).components_by_age
        >>> int(by_age.groupby("age_start")["births"].sum().idxmax())
        30
        """
        return tables.uncoded(tables.components_by_age_table(self._outcome))

    @property
    def municipalities(self) -> pd.DataFrame:
        """Each municipality's population and its 80% range, as in municipalities.csv.

        Returns
        -------
        pandas.DataFrame
            A row for each year and municipality.

        Raises
        ------
        InputError
            If the projection was made without its municipalities.

        Examples
        --------
        >>> import regiopop
        >>> list(regiopop.project(to=2026, paths=0, municipalities=True).municipalities)
        ['year', 'code', 'name', 'region', 'area', 'population', 'p10', 'p90']
        """
        return tables.municipalities_table(self._outcome)

    @property
    def municipalities_by_age(self) -> pd.DataFrame:
        """The central run's municipalities by sex and age, as in municipalities_by_age.csv.

        Returns
        -------
        pandas.DataFrame
            A row for each municipality, sex and five-year group: at the launch, in the years
            divisible by five, and in the last.

        Raises
        ------
        InputError
            If the projection was made without its municipalities.

        Examples
        --------
        >>> import regiopop
        >>> spain = regiopop.project(to=2026, paths=0, municipalities=True)  # doctest: +SKIP
        >>> spain.municipalities_by_age.query("code == '42173'")  # doctest: +SKIP
        """
        return tables.municipalities_by_age_table(self._outcome)

    @property
    def flows(self) -> pd.DataFrame:
        """The moves between regions in the central run, as in flows.csv.

        Returns
        -------
        pandas.DataFrame
            A row for each year and each pair of different regions.

        Examples
        --------
        >>> import regiopop
        >>> list(regiopop.project(to=2026, paths=0).flows)
        ['year', 'origin', 'destination', 'migrants']
        """
        return tables.uncoded(tables.flows_table(self._outcome))

    @property
    def indicators(self) -> pd.DataFrame:
        """Every indicator of the country, the groups and the regions, as in indicators.csv.

        Returns
        -------
        pandas.DataFrame
            A row for each year, place, area and indicator that has a value. ``central`` is the
            central run, and ``p05`` to ``p95`` are percentiles of the random paths.

        Examples
        --------
        >>> import regiopop
        >>> list(regiopop.project(to=2026, paths=0).indicators)[:7]
        ['year', 'level', 'code', 'name', 'area', 'indicator', 'central']
        """
        return tables.uncoded(tables.marked_indicators(self._outcome))

    @property
    def scores(self) -> pd.DataFrame | None:
        """The scores of the backtest that the Model keeps.

        Returns
        -------
        pandas.DataFrame or None
            As in a backtest's scores.csv, or None if the Model keeps no scores.

        Examples
        --------
        >>> import regiopop
        >>> scores = regiopop.project(to=2026, paths=0).scores
        >>> errors = scores.query("measure == 'total_error' and horizon == 5")
        """
        return None if self._outcome.scores is None else self._outcome.scores.copy()

    @property
    def sources(self) -> pd.DataFrame:
        """How each part of the Model was estimated.

        Returns
        -------
        pandas.DataFrame
            A row for each part, with its method, its data, and whether a simpler method stood in
            for want of data.

        Examples
        --------
        >>> import regiopop
        >>> list(regiopop.project(to=2026, paths=0).sources)
        ['part', 'method', 'source', 'fallback']
        """
        notes = [note.worded() for note in self._outcome.notes]
        return pd.DataFrame(notes, columns=Wording._fields)

    def summary(
        self, year: int | None = None, *, area: str = "all", level: str = "region"
    ) -> pd.DataFrame:
        """Give every indicator in one year, with a row for each place.

        Parameters
        ----------
        year
            By default the last.
        area
            ``"all"``, ``"rural"`` or ``"urban"``.
        level
            ``"region"``, ``"group"``, ``"country"``, ``"municipality"``, or a grouping's heading.
            Of municipalities, an `area` keeps those that are in it.

        Returns
        -------
        pandas.DataFrame
            Indexed by code, with the name and the central value of each indicator. Beside the
            population stand ``population_launch`` and its 80% prediction interval,
            ``population_p10`` and ``population_p90``.

        Examples
        --------
        >>> import regiopop
        >>> regiopop.project(to=2026, paths=0).summary(area="rural").loc["42", "name"]
        'Soria'
        """
        return tables.places_table(self._outcome, year, area, level)

    def table(
        self,
        indicator: str | Sequence[str] = "population",
        region: str | Sequence[str] | None = None,
        *,
        area: str | Sequence[str] = "all",
        year: int | Iterable[int] | None = None,
    ) -> pd.DataFrame:
        """Give an indicator by year: the central run, and percentiles of the random paths.

        Parameters
        ----------
        indicator
            One or more indicators, by their names in `indicators`.
        region
            One or more regions, groups or municipalities, by name or code. By default the country.
            A name that is also a region's means the region: write ``"municipality:Soria"``.
        area
            One or more of ``"all"``, ``"rural"`` and ``"urban"``.
        year
            One or more years. By default all.

        Returns
        -------
        pandas.DataFrame
            Indexed by year, under a level for each of `indicator`, `region` and `area` that is a
            list. ``p10`` to ``p90`` is the 80% prediction interval, and ``p05`` to ``p95`` the
            90% one. Without random paths they are NaN.

        Examples
        --------
        >>> import regiopop
        >>> spain = regiopop.project(to=2027, paths=0)
        >>> table = spain.table(["children_6_11", "labour_force"], "Soria", year=[2025, 2027])
        >>> list(table.index.names), list(table)
        (['indicator', 'year'], ['central', 'p05', 'p10', 'p50', 'p90', 'p95'])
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
        """Give the share of the random paths whose population meets every condition given.

        With ``n`` paths, a chance ``p`` has a sampling error of ``sqrt(p (1 - p) / n)``.

        Parameters
        ----------
        region
            A region, group or municipality, by name or code. By default the country.
        above, below
            Count the paths with more, or fewer, people than this.
        decline
            Count the paths with fewer people than at the launch.
        area
            ``"all"``, ``"rural"`` or ``"urban"``.
        year
            The year on whose 1 January to count. By default the last.

        Returns
        -------
        float
            A probability, from 0 to 1.

        Raises
        ------
        InputError
            If no condition is given, or the projection has no random paths.

        Examples
        --------
        >>> import regiopop
        >>> spain = regiopop.project(to=2026, paths=10, workers=1)
        >>> spain.chance("Soria", above=50_000, below=150_000)
        1.0
        """
        return find_chance(
            self._outcome, region, above=above, below=below, decline=decline, area=area, year=year
        ).probability

    def balance(self) -> pd.Series:
        """Check the central run against the accounting identities that it must satisfy.

        Returns
        -------
        pandas.Series
            The largest gap in each identity, in persons. All should be near 0.

        Examples
        --------
        >>> import regiopop
        >>> bool(regiopop.project(to=2027, paths=0).balance().max() < 1e-6)
        True
        """
        return tables.balance(self._outcome)

    def to_xarray(self, name: str = "indicators") -> xr.Dataset:
        """Give one part of the projection as labelled arrays.

        Parameters
        ----------
        name
            ``"indicators"``, ``"components"``, ``"population"``, ``"flows"``, ``"paths"`` (each
            zone's population in each random path), ``"pyramids"`` (five-year age groups, with
            percentiles) or ``"history"`` (the observed totals up to the launch).

        Returns
        -------
        xarray.Dataset
            With a variable for each indicator or component, or else one variable called `name`.

        Examples
        --------
        >>> import regiopop
        >>> regiopop.project(to=2026, paths=0).to_xarray("population")["population"].dims
        ('year', 'region', 'area', 'sex', 'age')
        """
        if name not in _ARRAYS:
            raise unknown("part of a projection", name, _ARRAYS)
        data: xr.DataArray | xr.Dataset = getattr(self._outcome, name).copy()
        if isinstance(data, xr.Dataset):
            return data
        return data.to_dataset("indicator") if name == "indicators" else data.to_dataset(name=name)

    def to_geodataframe(
        self, year: int | None = None, *, area: str = "all", level: str = "region"
    ) -> gpd.GeoDataFrame:
        """Give `summary` with the boundary of each place.

        Parameters
        ----------
        year
            By default the last.
        area
            ``"all"``, ``"rural"`` or ``"urban"``. The boundary is that of the whole place.
        level
            ``"region"``, ``"group"``, ``"country"``, ``"municipality"``, or a grouping's heading.
            Of municipalities, an `area` keeps those that are in it.

        Returns
        -------
        geopandas.GeoDataFrame
            Indexed by code, in EPSG:4326. Islands are in their true position.

        Examples
        --------
        >>> import regiopop
        >>> regiopop.project(to=2026, paths=0).to_geodataframe().crs.to_epsg()
        4326
        """
        return tables.places_layer(self._outcome, [year], area, level)

    def plot(  # noqa: PLR0913
        self,
        indicator: str | Sequence[str] = "change",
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
        kind: str = "map",
        region: str | Sequence[str] | None = None,
        locator: bool = False,
        palette: str | None = None,
        hatch: bool = False,
        width: str | None = None,
        dpi: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Map an indicator of the central run. Several years or areas share one legend.

        Parameters
        ----------
        indicator
            Its name in `indicators`. By default the percent change since the launch.
        year
            One or more years. By default the last.
        area
            One or more of ``"all"``, ``"rural"`` and ``"urban"``.
        level
            ``"region"``, ``"group"``, ``"municipality"``, or a grouping's heading.
        scheme
            One of mapclassify's schemes, such as ``"quantiles"`` or ``"natural-breaks"``. By
            default the limits of the classes are round numbers.
        breaks
            Your own limits, rising, in place of `scheme` and `classes`.
        classes
            The most classes to use, from 2 to 12.
        labels
            ``"names"``, ``"values"`` or ``"both"``. By default only tiny regions are named.
        title
            A title in place of the usual one, or ``""`` for none.
        lang
            ``"en"`` or ``"es"``.
        kind
            ``"map"`` colours the regions. ``"symbols"`` shows a count as circles. ``"bivariate"``
            shows a list of two indicators together, or one against the change in population.
        region
            One or more regions, groups or municipalities to map, with their neighbours in grey.
        locator
            Add a small map of the country that shows where `region` lies.
        palette
            A matplotlib colormap's name, or ``"print"``: diverging, and readable in grey.
        hatch
            Hatch the regions whose 80% prediction interval includes no change.
        width
            Lay the figure out for this width, such as ``"85mm"``, ``"12cm"`` or ``"7in"``.
        dpi
            Dots an inch in PNG and TIFF files. By default 200, or 300 with a `width`.
        ax
            Draw in the place of these matplotlib axes, with the key and the credit line.

        Returns
        -------
        matplotlib.figure.Figure
            The map, which a notebook shows and ``savefig`` writes.

        Examples
        --------
        >>> import regiopop
        >>> spain = regiopop.project(to=2026, paths=0)
        >>> figure = spain.plot("share_65", area="rural", breaks=[20, 25, 30])
        >>> figure = spain.plot(region="Castilla y León", labels="both", width="85mm")
        """
        from regiopop.plotting.paper import Paper
        from regiopop.plotting.projection_maps import draw_map

        region = labelled(self._outcome, region, quietly=True)
        return draw_map(
            self._outcomes, indicator, year=year, area=area, level=level, scheme=scheme,
            breaks=breaks, classes=classes, labels=labels, title=title, lang=lang,
            kind=kind, region=region, locator=locator, palette=palette, hatch=hatch,
            paper=Paper(width, dpi, ax, warns=True),
        )  # fmt: skip

    def plot_pyramid(
        self,
        region: str | None = None,
        *,
        year: int | None = None,
        area: str | Sequence[str] | None = None,
        title: str | None = None,
        lang: str = "en",
        width: str | None = None,
        dpi: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Chart a year's population pyramid over the outline of the launch year's.

        Parameters
        ----------
        region
            A region, group or municipality, by name or code. By default the country.
        year
            By default the last. The last year and those divisible by five have 80% prediction
            intervals, if there are random paths.
        area
            One or more of ``"all"``, ``"rural"`` and ``"urban"``. By default rural beside urban.
        title
            A title in place of the usual one, or ``""`` for none.
        lang
            ``"en"`` or ``"es"``.
        width, dpi, ax
            As for `Projection.plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The chart, which a notebook shows and ``savefig`` writes.

        Examples
        --------
        >>> import regiopop
        >>> figure = regiopop.project(to=2027, paths=0).plot_pyramid("Soria")
        """
        from regiopop.plotting.paper import Paper
        from regiopop.plotting.projection_charts import draw_pyramid

        paper, region = Paper(width, dpi, ax), find_any_place(self._outcome, region)
        return draw_pyramid(
            self._outcome, region, year=year, area=area, title=title, lang=lang, paper=paper
        )

    def plot_components(
        self,
        region: str | None = None,
        *,
        area: str = "all",
        title: str | None = None,
        lang: str = "en",
        width: str | None = None,
        dpi: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Chart the natural change and each kind of net migration, year by year.

        Parameters
        ----------
        region
            A region or group, by name or code. By default the country.
        area
            ``"all"``, ``"rural"`` or ``"urban"``.
        title
            A title in place of the usual one, or ``""`` for none.
        lang
            ``"en"`` or ``"es"``.
        width, dpi, ax
            As for `Projection.plot`.

        Returns
        -------
        matplotlib.figure.Figure
            Stacked bars of the central run, which a notebook shows and ``savefig`` writes.

        Examples
        --------
        >>> import regiopop
        >>> figure = regiopop.project(to=2027, paths=0).plot_components("Teruel", area="rural")
        """
        from regiopop.plotting.paper import Paper
        from regiopop.plotting.projection_charts import draw_components

        paper, region = Paper(width, dpi, ax), find_any_place(self._outcome, region, quietly=True)
        return draw_components(
            self._outcome, region, area=area, title=title, lang=lang, paper=paper
        )

    def plot_flows(
        self,
        region: str | None = None,
        *,
        year: int | None = None,
        title: str | None = None,
        lang: str = "en",
        width: str | None = None,
        dpi: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Map a year's largest moves between regions, as arrows.

        Parameters
        ----------
        region
            A region, to show its 10 largest flows each way. By default the country's 50 largest.
        year
            By default the last that has moves, which is the one before the projection ends.
        title
            A title in place of the usual one, or ``""`` for none.
        lang
            ``"en"`` or ``"es"``.
        width, dpi, ax
            As for `Projection.plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The map, which a notebook shows and ``savefig`` writes.

        Examples
        --------
        >>> import regiopop
        >>> figure = regiopop.project(to=2026, paths=0).plot_flows("Madrid")
        """
        from regiopop.plotting.paper import Paper
        from regiopop.plotting.projection_maps import draw_flows

        paper, region = Paper(width, dpi, ax), find_any_place(self._outcome, region, quietly=True)
        return draw_flows(self._outcome, region, year=year, title=title, lang=lang, paper=paper)

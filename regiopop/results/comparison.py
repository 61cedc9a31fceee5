"""The Comparison that users hold."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from regiopop.errors import listed
from regiopop.naming import labelled, regions_only
from regiopop.outcome import Outcome, check_year
from regiopop.results.differences import differences_table, findings, side_by_side
from regiopop.results.projection import Projection
from regiopop.results.result import Result
from regiopop.results.tables import select

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Comparison(Result, Mapping[str, Projection]):
    """Scenarios projected on the same random numbers: a mapping from name to `Projection`.

    `regiopop.compare` makes one and `regiopop.load` reopens it. Every difference is a scenario's
    value less that of the first scenario. The methods `plot_fan`, `explore` and `save` are those
    of a `Projection`, and show all the scenarios.

    Parameters
    ----------
    outcomes
        The arrays that the engine gave for each scenario. You never need to pass them yourself.

    Examples
    --------
    >>> import regiopop
    >>> comparison = regiopop.compare("radiation", "un", to=2026, paths=0)
    >>> list(comparison), comparison["un"].name
    (['radiation', 'un'], 'un')
    """

    def __init__(self, outcomes: Sequence[Outcome]) -> None:
        super().__init__(outcomes)
        self._projections = {outcome.name: Projection(outcome) for outcome in outcomes}

    def __getitem__(self, name: str) -> Projection:
        if name not in self._projections:
            raise KeyError(f"No scenario is called {name!r}. Choose from: {listed(self)}.")
        return self._projections[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._projections)

    def __len__(self) -> int:
        return len(self._projections)

    @property
    def differences(self) -> pd.DataFrame:
        """Every indicator's central value, and its difference, as in differences.csv.

        Returns
        -------
        pandas.DataFrame
            A row for each scenario, year, place, area and indicator. For population and the urban
            share, ``p10`` and ``p90`` are the 80% range of the difference, taken path by path.

        Examples
        --------
        >>> import regiopop
        >>> list(regiopop.compare("low", "high", to=2026, paths=0).differences)[5:]
        ['indicator', 'value', 'difference', 'p10', 'p90']
        """
        return differences_table(self._outcomes)

    def findings(self, *, lang: str = "en", region: str | None = None) -> str:
        """Say where the scenarios disagree most in the last year, and through which component.

        Parameters
        ----------
        lang
            ``"en"`` or ``"es"``.
        region
            A region or group to lead with. By default, the one given to `regiopop.compare`.

        Returns
        -------
        str
            The text of findings.txt, with a paragraph for each scenario after the first.

        Examples
        --------
        >>> import regiopop
        >>> regiopop.compare("low", "high", to=2026, paths=0).findings().splitlines()[0]
        'high against low, on 1 January 2026:'
        """
        with regions_only(self._outcomes[0]):
            return findings(self._outcomes, lang, region)

    def summary(self, year: int | None = None) -> pd.DataFrame:
        """Set the central runs side by side, for the country and each region.

        Parameters
        ----------
        year
            By default the last.

        Returns
        -------
        pandas.DataFrame
            Indexed by code and name, with a column for each figure and scenario. The figures are
            ``population``, ``rural_population``, ``urban_share``, ``rural_to_urban`` (the mean
            yearly net move since the launch), and the percent aged 65 and over, ``share_65`` and
            ``rural_share_65``. Without rural areas there are only the population and ``share_65``.

        Examples
        --------
        >>> import regiopop
        >>> list(regiopop.compare("radiation", "un", to=2026, paths=0).summary()["urban_share"])
        ['radiation', 'un']
        """
        return side_by_side(self._outcomes, check_year(self._outcomes[0], year))

    def table(
        self,
        indicator: str | Sequence[str] = "population",
        region: str | Sequence[str] | None = None,
        *,
        area: str | Sequence[str] = "all",
        year: int | Iterable[int] | None = None,
    ) -> pd.DataFrame:
        """Give an indicator by year under each scenario.

        Parameters
        ----------
        indicator, region, area, year
            As for `Projection.table`.

        Returns
        -------
        pandas.DataFrame
            The columns of each scenario's `Projection.table`, under the scenario's name.

        Examples
        --------
        >>> import regiopop
        >>> comparison = regiopop.compare("radiation", "un", to=2026, paths=0)
        >>> comparison.table("population", "Teruel", area="rural").columns[0]
        ('radiation', 'central')
        """
        year = list(year) if isinstance(year, Iterator) else year
        parts = {each.name: select(each, indicator, region, area, year) for each in self._outcomes}
        return pd.concat(parts, axis=1, names=["scenario", "statistic"])

    def chance(
        self,
        region: str | None = None,
        *,
        above: float | None = None,
        below: float | None = None,
        decline: bool = False,
        area: str = "all",
        year: int | None = None,
    ) -> pd.Series:
        """Give, for each scenario, the share of the random paths that meet every condition given.

        Parameters
        ----------
        region, above, below, decline, area, year
            As for `Projection.chance`.

        Returns
        -------
        pandas.Series
            A probability from 0 to 1, by the scenario's name.

        Examples
        --------
        >>> import regiopop
        >>> comparison = regiopop.compare("low", "high", to=2026, paths=10, workers=1)
        >>> comparison.chance("Soria", above=50_000).to_dict()
        {'low': 1.0, 'high': 1.0}
        """
        chances = {
            name: each.chance(
                region, above=above, below=below, decline=decline, area=area, year=year
            )
            for name, each in self.items()
        }
        return pd.Series(chances, name="chance").rename_axis("scenario")

    def plot(  # noqa: PLR0913
        self,
        indicator: str | Sequence[str] = "change",
        *,
        difference: bool = False,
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
        """Map the scenarios side by side, on one legend.

        Parameters
        ----------
        indicator, year, area, level, scheme, breaks, classes, labels, title, lang
            As for `Projection.plot`.
        difference
            Map each later scenario less the first, in place of the values.
        kind, region, locator, palette, hatch, width, dpi, ax
            As for `Projection.plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The maps, which a notebook shows and ``savefig`` writes.

        Examples
        --------
        >>> import regiopop
        >>> comparison = regiopop.compare("radiation", "un", to=2026, paths=0)
        >>> figure = comparison.plot("urban_share", difference=True)
        """
        from regiopop.plotting.paper import Paper
        from regiopop.plotting.projection_maps import draw_map

        region = labelled(self._outcomes[0], region, quietly=True)
        return draw_map(
            self._outcomes, indicator, difference=difference, year=year, area=area, level=level,
            scheme=scheme, breaks=breaks, classes=classes, labels=labels, title=title, lang=lang,
            kind=kind, region=region, locator=locator, palette=palette, hatch=hatch,
            paper=Paper(width, dpi, ax, warns=True),
        )  # fmt: skip

"""Recalibrate at past launch years, project, and score against what happened."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from regiopop.accuracy import headline, is_variant
from regiopop.backtesting.launches import (
    MOST_DEFAULT_LAUNCHES,
    Launch,
    chosen_launches,
    run_launches,
)
from regiopop.backtesting.municipalities import (
    MUNICIPAL_FILE,
    MUNICIPAL_HEADING,
    MUNICIPAL_MEASURES,
    municipal_headline,
)
from regiopop.backtesting.scores import pooled_scores
from regiopop.cluster import check_workers
from regiopop.errors import InputError, listed
from regiopop.i18n.language import check_language
from regiopop.io.files import check_folder, has_our_headings, staged_folder
from regiopop.io.long_csv import write_long_csv
from regiopop.io.writing import write_csv
from regiopop.model.folder import load_model, save_model
from regiopop.progress import notebook_progress
from regiopop.scenario.loading import load_scenario
from regiopop.study.loading import load_study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HEADINGS = {
    "forecasts.csv": "method,launch,year,region,population,p10,p90,urban_share",
    "forecasts_by_age.csv": "method,launch,year,region,sex,age_start,population",
    "scores.csv": "method,measure,horizon,size,value,cases",
    MUNICIPAL_FILE: MUNICIPAL_HEADING,
}
_CHARTS = ("errors", "errors_by_size", "urban_share", "forecasts")


def check_backtest_folder(folder: Path) -> None:
    """Refuse a folder in which a backtest would replace anything but an earlier backtest."""
    names = [*_HEADINGS, *(f"charts/{chart}.png" for chart in _CHARTS)]
    check_folder(folder, names, has_our_headings(folder, _HEADINGS))


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Past forecasts and their scores. `regiopop.backtest` makes one.

    Attributes
    ----------
    forecasts
        method, launch, year, region, population, p10, p90, urban_share.
    forecasts_by_age
        method, launch, year, region, sex, age_start, population.
    scores
        method, measure, horizon, size, value, cases.
    forecasts_municipalities
        method, launch, year, code, population, p10, p90; or None, unless they were asked for.

    Examples
    --------
    >>> result = backtest("spain", data="data/spain", launches=2015)  # doctest: +SKIP
    >>> result.scores.query("measure == 'coverage' and horizon == 5")  # doctest: +SKIP
    """

    forecasts: pd.DataFrame
    forecasts_by_age: pd.DataFrame
    scores: pd.DataFrame
    _observed: pd.DataFrame = field(repr=False)
    forecasts_municipalities: pd.DataFrame | None = None

    def summary(self) -> pd.DataFrame:
        """Give each method's scores over all regions, five and ten years ahead.

        Returns
        -------
        pandas.DataFrame
            A row for each horizon and method, and a column for each measure.

        Examples
        --------
        >>> result.summary().loc[5, "total_error"]  # doctest: +SKIP
        """
        return headline(self._regional_scores)

    def plot(
        self,
        *,
        lang: str = "en",
        width: str | None = None,
        dpi: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw each method's errors against the years ahead.

        Parameters
        ----------
        lang
            ``"en"`` or ``"es"``.
        width, dpi, ax
            As for `regiopop.Projection.plot`.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each measure, with a line for each method.

        Examples
        --------
        >>> result.plot(lang="es").savefig("errors.pdf")  # doctest: +SKIP
        """
        from regiopop.plotting.backtest_charts import draw_errors
        from regiopop.plotting.paper import Paper

        if self.scores.empty:
            raise InputError("There are no scores to draw: the data end at the launch year.")
        return draw_errors(self._regional_scores, check_language(lang), Paper(width, dpi, ax))

    def save(self, folder: str | Path, *, lang: str = "en") -> Path:
        """Write forecasts.csv, forecasts_by_age.csv, scores.csv and charts/.

        With municipalities, it writes forecasts_municipalities.csv too.

        Parameters
        ----------
        folder
            An earlier backtest there is replaced. Any other file of one of these names is
            refused.
        lang
            Of the charts: ``"en"`` or ``"es"``.

        Returns
        -------
        pathlib.Path
            The folder.

        Examples
        --------
        >>> result.save("backtest")  # doctest: +SKIP
        """
        from regiopop.plotting.backtest_charts import write_charts

        check_language(lang)
        folder = Path(folder).expanduser()
        check_backtest_folder(folder)
        with staged_folder(folder) as stage:
            write_long_csv(self.forecasts, stage / "forecasts.csv", decimals=4)
            write_long_csv(self.forecasts_by_age, stage / "forecasts_by_age.csv", decimals=2)
            write_csv(self.scores, stage / "scores.csv")
            write_charts(
                self.forecasts, self._regional_scores, self._observed, stage / "charts", lang
            )
            if self.forecasts_municipalities is not None:
                write_long_csv(self.forecasts_municipalities, stage / MUNICIPAL_FILE, decimals=3)
        if self.forecasts_municipalities is None:
            # An earlier backtest's would pass for this one's.
            (folder / MUNICIPAL_FILE).unlink(missing_ok=True)
        return folder

    def store_in(self, model: str | Path) -> None:
        """Keep the scores in a Model's folder, so that its projections show them.

        Parameters
        ----------
        model
            The folder of a Model that was calibrated from the study that was backtested.

        Examples
        --------
        >>> result.store_in("my-model")  # doctest: +SKIP
        """
        stored = load_model(model)
        if set(stored.territory.regions.index) != set(self._observed.columns):
            raise InputError(
                f"The Model in {model} has other regions than the study that was backtested. "
                "Give a Model that was calibrated from that study."
            )
        if self.scores.empty:
            raise InputError("There are no scores to keep: the data end at the launch year.")
        save_model(replace(stored, scores=self._regional_scores), model)

    @property
    def _regional_scores(self) -> pd.DataFrame:
        return self.scores[~self.scores["measure"].isin(MUNICIPAL_MEASURES)]

    def __repr__(self) -> str:
        launches = listed(self.forecasts["launch"].unique(), most=MOST_DEFAULT_LAUNCHES)
        if self.scores.empty:
            return f"Forecasts from {launches}. The data end there, so none has a score."
        table = self.summary()
        methods = table.index.get_level_values("method")
        is_law = methods.str.startswith("migration-")
        shown = table[~is_variant(methods)].drop(columns="urban_share_error", errors="ignore")
        shown = shown.rename(columns=lambda name: name.removesuffix("_error"))
        blocks = [f"Launches: {launches}", f"Errors and 80% coverage, in percent\n{_text(shown)}"]
        if "urban_share_error" in table:
            shares = table["urban_share_error"][~is_law].dropna().unstack("horizon", sort=False)  # noqa: PD010
            blocks.append(f"Error in the urban share, in points\n{_text(shares)}")
        if is_law.any():
            laws = table["share_error"][is_law].unstack("horizon", sort=False)  # noqa: PD010
            blocks.append(f"Error in regions' shares of the country, in percent\n{_text(laws)}")
        if self.scores["measure"].isin(MUNICIPAL_MEASURES).any():
            places = municipal_headline(self.scores, set(table.index.get_level_values("horizon")))
            blocks.append(f"Municipalities' shares of their region, in percent\n{_text(places)}")
        return "\n\n".join(blocks)

    def _repr_html_(self) -> str:
        return str(self.summary().to_html(float_format="{:.2f}".format, na_rep=""))


def _text(table: pd.DataFrame) -> str:
    return str(table.to_string(float_format="{:.2f}".format, na_rep=""))


def backtest(  # noqa: PLR0913
    study: str | Path = "spain",
    *,
    data: str | Path | None = None,
    launches: int | Iterable[int] | None = None,
    paths: int | None = None,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    progress: Callable[[float], None] | None = None,
    municipalities: bool = False,
    scheduler: str | None = None,
) -> Backtest:
    """Forecast ten years from each past launch, with what was known then, and score the result.

    Parameters
    ----------
    study, data
        A study file, or ``"spain"``, and the folder that its tables lie in.
    launches
        By default, the last twelve years that have ages and five observed years after them.
    paths
        Random paths of each forecast; by default as many as the default scenario has.
    settings
        Changes to the study, such as ``{"rural.max_population": 5000}``.
    workers
        Processes to use; by default one a core.
    progress
        Called with the part done, from 0 to 1. By default a notebook shows a bar.
    municipalities
        Also forecast and score the municipalities, beside two baselines.
    scheduler
        The address of a Dask cluster on which to run the launches. It does not change the result.
        The tables are read here and sent, so the workers need no files.

    Returns
    -------
    Backtest
        The forecasts of regiopop and of three plain baselines, and their scores.

    Examples
    --------
    >>> result = backtest("spain", data="data/spain", launches=[2014, 2015])  # doctest: +SKIP
    >>> result.summary()  # doctest: +SKIP
    """
    check_workers(workers, scheduler)
    paths = load_scenario("default", {} if paths is None else {"paths": paths}).paths
    observations = load_study(study, data, settings)
    years = chosen_launches(observations, launches)
    if municipalities and observations.places is None:
        raise InputError(
            "The study has no municipalities to backtest. Add [places] and "
            "[[place_population]] to it."
        )
    running = run_launches(
        observations, years, paths, workers, scheduler, municipalities=municipalities
    )
    done: list[Launch] = []
    with closing(running), notebook_progress("Backtesting") as shown:
        for launch in running:
            for warning in launch.warned:
                warnings.warn(warning, stacklevel=2)
            done.append(launch)
            (progress or shown)(len(done) / len(years))
    totals, cells, places, sums, _ = map(list, zip(*done, strict=True))
    return Backtest(
        pd.concat(totals, ignore_index=True),
        pd.concat(cells, ignore_index=True),
        pooled_scores(sums),
        observations.totals(),
        pd.concat(places, ignore_index=True) if municipalities else None,
    )

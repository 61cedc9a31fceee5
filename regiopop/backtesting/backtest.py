"""Recalibrate at past launch years, project, and score against what happened."""

import uuid
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from regiopop.backtesting.forecasts import (
    Forecast,
    baseline_forecasts,
    observed_cells,
    own_forecasts,
    read_register,
)
from regiopop.backtesting.municipalities import (
    MUNICIPAL_FILE,
    MUNICIPAL_HEADING,
    MUNICIPAL_MEASURES,
    judge_municipalities,
    municipal_headline,
)
from regiopop.backtesting.scores import INTERVAL, error_sums, pooled_scores
from regiopop.calibration.population import launch_years
from regiopop.demography.ages import GROUP_WIDTH
from regiopop.errors import InputError, listed, several
from regiopop.i18n.language import check_language
from regiopop.io.files import check_folder, has_our_headings, staged_folder
from regiopop.io.long_csv import write_long_csv
from regiopop.io.writing import write_csv
from regiopop.model.folder import load_model, save_model
from regiopop.model.model import SEXES
from regiopop.plotting.accuracy import headline, is_variant
from regiopop.progress import notebook_progress
from regiopop.scenario.loading import load_scenario
from regiopop.study.checks import lacking_regions
from regiopop.study.loading import load_study
from regiopop.study.observations import Observations

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_DEFAULT_LAUNCHES = 12
# Rates are estimated from the years before a launch, and a forecast is judged five years on.
YEARS_BEFORE, YEARS_AFTER = 3, 5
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


def backtest(
    study: str | Path = "spain",
    *,
    data: str | Path | None = None,
    launches: int | Iterable[int] | None = None,
    paths: int | None = None,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    progress: Callable[[float], None] | None = None,
    municipalities: bool = False,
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

    Returns
    -------
    Backtest
        The forecasts of regiopop and of three plain baselines, and their scores.

    Examples
    --------
    >>> result = backtest("spain", data="data/spain", launches=[2014, 2015])  # doctest: +SKIP
    >>> result.summary()  # doctest: +SKIP
    """
    from joblib import Parallel, cpu_count, delayed

    if workers is not None and workers < 1:
        raise InputError(f"workers must be 1 or more, not {workers}.")
    paths = load_scenario("default", {} if paths is None else {"paths": paths}).paths
    # Workers may outlive a change of folder, so they get whole paths.
    source = _Source(
        Path(study).resolve() if Path(study).is_file() else study,
        None if data is None else Path(data).expanduser().resolve(),
        dict(settings or {}),
    )
    try:
        observations = _observations(source)
        years = _chosen_launches(observations, launches)
        if municipalities and observations.places is None:
            raise InputError(
                "The study has no municipalities to backtest. Add [places] and "
                "[[place_population]] to it."
            )
        pool = Parallel(min(workers or cpu_count(), len(years)), return_as="generator")
        parts = []
        with warnings.catch_warnings(), notebook_progress("Backtesting") as shown:
            # joblib replaces a worker whose memory has grown, and loses no work. Where warnings
            # are errors, its warning of that would kill the thread that collects the results.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs")
            for part, caught in pool(
                delayed(_in_worker)(source, year, paths, municipalities=municipalities)
                for year in years
            ):
                for warning in caught:
                    warnings.warn(warning, stacklevel=2)
                parts.append(part)
                (progress or shown)(len(parts) / len(years))
    finally:
        _observations.cache_clear()
    totals, cells, sums, places = map(list, zip(*parts, strict=True))
    return Backtest(
        pd.concat(totals, ignore_index=True),
        pd.concat(cells, ignore_index=True),
        pooled_scores(sums),
        observations.totals(),
        pd.concat(places, ignore_index=True) if municipalities else None,
    )


@dataclass(frozen=True)
class _Source:
    """How a worker finds the study. `run` keeps it from reusing the tables of an earlier call."""

    study: str | Path
    data: Path | None
    settings: dict[str, Any] = field(compare=False)
    run: uuid.UUID = field(default_factory=uuid.uuid4)


@lru_cache(maxsize=1)
def _observations(source: _Source) -> Observations:
    return load_study(source.study, data=source.data, overrides=source.settings)


def _chosen_launches(observations: Observations, asked: int | Iterable[int] | None) -> list[int]:
    possible = list(launch_years(observations))
    if asked is not None:
        years = several(asked, "launches")
        wrong = [year for year in years if not isinstance(year, Integral) or year not in possible]
        if wrong:
            raise InputError(
                f"Cannot launch in {listed(map(repr, wrong))}: a launch needs the regions' "
                f"people by sex and age, which the study has for {listed(possible, most=40)}."
                + (lacking_regions(observations, wrong[0]) if isinstance(wrong[0], int) else "")
            )
        return sorted({int(year) for year in years})
    observed = observations.totals().index
    usable = [
        year
        for year in sorted(observed_cells(observations))
        if year in possible and observed.min() + YEARS_BEFORE <= year < observed.max()
    ]
    if not usable:
        raise InputError(
            f"A backtest needs the regions' people by sex and five-year group in a year with "
            f"{YEARS_BEFORE} observed years before it and one after. The series "
            f"{observations.history_series!r} has {listed(observed, most=40) or 'no year'}. "
            "Add more years, or choose the launch yourself."
        )
    judged = [year for year in usable if year + YEARS_AFTER <= observed.max()]
    return (judged or usable)[-MOST_DEFAULT_LAUNCHES:]


def _in_worker(
    source: _Source, launch: int, paths: int, *, municipalities: bool
) -> tuple[tuple[pd.DataFrame, ...], list[Warning | str]]:
    """Hand a launch's warnings back, since another process does not show them as this one does."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        part = _one_launch(source, launch, paths, municipalities=municipalities)
        return part, [each.message for each in caught]


def _one_launch(
    source: _Source, launch: int, paths: int, *, municipalities: bool
) -> tuple[pd.DataFrame, ...]:
    observations = _observations(source)
    try:
        forecasts = own_forecasts(observations, launch, paths, municipalities=municipalities)
    except InputError as error:
        raise InputError(f"Launch {launch}: {error}") from error
    register = read_register(observations, launch)
    forecasts += baseline_forecasts(register, launch)
    codes, sums = register.totals.columns, error_sums(forecasts, register)
    places = pd.DataFrame()
    if shared := next((each.municipalities for each in forecasts if each.municipalities), None):
        places, more = judge_municipalities(observations, shared)
        sums = pd.concat([sums, more]) if len(more) else sums
    return (
        pd.concat(_total_rows(forecast, codes) for forecast in forecasts),
        pd.concat(_cell_rows(each, codes) for each in forecasts if each.cells is not None),
        sums,
        places,
    )


def _rows(forecast: Forecast, **labels: Iterable[object]) -> pd.DataFrame:
    levels = {"method": [forecast.method], "launch": [forecast.launch], "year": forecast.years}
    levels |= {name: list(values) for name, values in labels.items()}
    return pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)


def _total_rows(forecast: Forecast, codes: pd.Index) -> pd.DataFrame:
    nothing = np.full(forecast.totals.shape, np.nan)
    paths, shares = forecast.paths, forecast.urban_shares
    low, high = (nothing, nothing) if paths is None else np.quantile(paths, INTERVAL, axis=0)
    return _rows(forecast, region=codes).assign(
        population=forecast.totals.ravel(),
        p10=low.ravel(),
        p90=high.ravel(),
        urban_share=(nothing if shares is None else shares).ravel(),
    )


def _cell_rows(forecast: Forecast, codes: pd.Index) -> pd.DataFrame:
    cells = np.asarray(forecast.cells)
    starts = GROUP_WIDTH * np.arange(cells.shape[-1])
    rows = _rows(forecast, region=codes, sex=SEXES, age_start=starts)
    return rows.assign(population=cells.ravel())

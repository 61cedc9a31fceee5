"""The Model: all that was estimated for one launch year. Projecting needs nothing else.

Axes, always in this order:

``level``
    The recent level, then the long-run one. In year ``launch + t`` a value is
    ``long_run + (recent - long_run) * persistence ** (t + 1)``.
``region``
    As ``territory.regions``.
``area``
    As ``Model.areas``: rural and urban, or the one area ``all``.
``sex``
    Female, male.
``age``
    0 to 100 and over.
``cohort``
    Age at the end of the year, 0 to 100. Cohort 0 is born in the year; cohort 100 began it aged
    99 or over. A cohort's events are its rate times the mean of its start (for cohort 0, the
    births) and its end.
"""

from dataclasses import dataclass, field
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from regiopop.arrays import Floats, Indices
from regiopop.demography.ages import AGE
from regiopop.demography.life_table import life_expectancy
from regiopop.geography.territory import Territory
from regiopop.migration.fitting import FittedLaw
from regiopop.model.municipalities import Packed
from regiopop.model.notes import Note
from regiopop.timeseries.process import Process

if TYPE_CHECKING:
    import xarray as xr

SEXES = ("female", "male")
AREAS = ("rural", "urban")
AGES = len(AGE)


def level_in(step: int, levels: Floats, persistence: float) -> Floats:
    """Give the value `step` years after launch, as the recent level converges to the long run."""
    recent, long_run = levels
    weight = persistence ** (step + 1)
    return np.asarray(weight * recent + (1 - weight) * long_run)


@dataclass(frozen=True, eq=False)
class TimeSeriesModels:
    """The time-series models of one component. Each one's last value is that of ``launch - 1``.

    Attributes
    ----------
    default
        The key of `summary` that a scenario gets unless it names another.
    summary
        By the process's name, one process a series. Fertility: the TFR. Mortality: life
        expectancy of each sex, or under ``lee-carter`` each sex's index ``k``. Migration abroad:
        net migrants.
    by_age
        Likewise, for five-year groups. Fertility: the rates of 15-19 to 45-49. Mortality: the log
        death rates of 0-4 to 85+, women's then men's. Migration abroad: net migrants of cohorts
        0-4 to 85+. Empty where the study has no such series.
    """

    default: str
    summary: dict[str, tuple[Process, ...]]
    by_age: dict[str, tuple[Process, ...]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Noise:
    """How far regions stray from their expected trajectory: ``sd * z + national_sd * w``.

    `z` (one a region) and `w` (one for all) are AR(1) series of unit variance that start from zero.
    """

    sd: Floats  # (region,)
    persistence: float
    neighbour_correlation: float
    national_sd: float = 0.0


@dataclass(frozen=True, eq=False)
class Fertility:
    """Beta curves on [15, 50): the nation's, and each zone's against it."""

    time_series: TimeSeriesModels
    mean_age: Process  # the nation's mean age at childbirth; its expected trajectory is used
    variance: float  # of the nation's curve, in years squared
    tfr_ratio: Floats  # (region, area)
    mean_age_shift: Floats  # (region, area), years
    male_share: float  # of births
    noise: Noise  # on the log of a region's fertility
    persistence: float = 1.0  # the part of a zone's log ratio, and of its shift, left a year later
    #: (region, 1): each one's variance over the nation's.
    variance_ratio: Floats = field(default_factory=lambda: np.ones((1, 1)))

    @property
    def variances(self) -> Floats:
        """The variance of each region's curve at launch, as (region, 1)."""
        return self.variance * self.variance_ratio


@dataclass(frozen=True, eq=False)
class Mortality:
    """The nation's death rates, ``exp(log_rates + improvement * (k - k_last))``, and regions'."""

    time_series: TimeSeriesModels
    log_rates: Floats  # (sex, age), smoothed, in launch - 1
    improvement: Floats  # (sex, age), Lee-Carter's b, above zero
    ratio: Floats  # (region, sex, age), to the nation's rates; the engine applies it to cohorts
    noise: Noise  # on the log of a region's death rates
    persistence: float = 1.0  # the part of a region's log ratio that is left a year later


@dataclass(frozen=True, eq=False)
class InternationalMigration:
    """Migration abroad. Emigrants follow the rates; immigrants make up the net."""

    time_series: TimeSeriesModels
    immigrants: float  # in launch - 1
    emigrants: float  # in launch - 1
    immigrant_shares: Floats  # (level, region, area, sex, cohort); each level sums to 1
    emigration_rates: Floats  # (level, region, area, sex, cohort)
    persistence: float
    deviation_share: float  # the part of a path's deviation in the net that immigration takes
    noise: Noise  # on the log of a region's share of immigrants
    share_elasticity: float = 0.0  # of a region's share of immigrants to its population
    return_share: float = 0.0  # the part of immigrants who soon leave again
    #: (level,): the yearly immigrants whose return the emigration rates include.
    expected_immigrants: Floats = field(default_factory=lambda: np.zeros(2))


@dataclass(frozen=True, eq=False)
class InternalMigration:
    """Moves between regions, spread by `regiopop.migration.destinations`."""

    laws: dict[str, FittedLaw]
    out_migration_rates: Floats  # (level, region, area, sex, cohort)
    balancing_factors: Floats  # (level, region); multiply an anchored law's destinations
    attractiveness: Floats  # (region, sex, cohort); a destination's, for each age; above zero
    arrival_shares: Floats  # (region, area, sex, cohort), at launch; sums to 1 over areas
    persistence: float
    noise: Noise  # on the log of a region's out-migration rates
    #: (region,): further balancing factors, which give each other law the default one's arrivals.
    law_factors: dict[str, Floats] = field(default_factory=dict)
    #: Whether, under an anchored law, a region's arrivals follow its people at the ages of moving.
    is_destination_weighted: bool = False


@dataclass(frozen=True, eq=False)
class Urbanisation:
    """Moves between a region's two areas.

    A rate is the part of a cohort that, at the end of the year, moves to the other area.
    """

    trend_rates: Floats  # (level, region, area, sex, cohort): the residual net moves, by age
    anchored_rates: Floats  # (level, region, area, sex, cohort): radiation, at the residual balance
    #: (region, area, sex, cohort): radiation alone. None without municipalities.
    unanchored_rates: Floats | None
    persistence: float
    log_mass_ratios: Floats  # (grid,), rising: log of rural over urban people, less that at launch
    response: Floats  # (grid, region, area): multiplies radiation's rates; 1 at launch
    logit_change: Floats  # (region,): the UN's d, the yearly change in logit(urban share) at launch
    mover_profile: Floats  # (sex, cohort): relative rates that spread a net move over ages
    noise: Noise  # on the yearly change in logit(urban share)
    #: (level, region, area, sex, cohort): the generalized law, with no term for any region.
    generalized_rates: Floats | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A country's launch population, rates, migration laws and time-series models.

    `regiopop.calibrate` estimates one, `Model.load` opens one, and `regiopop.project` takes it as
    its `model`. Print it for a summary that names all that was assumed for want of a table. What is
    not described here is internal: read the rates through `Model.to_xarray`.

    Attributes
    ----------
    launch : int
        Projections start on 1 January of this year.
    areas : tuple of str
        ``("rural", "urban")``, or ``("all",)``.
    scores : pandas.DataFrame or None
        The backtest's scores, if they were stored.

    Examples
    --------
    >>> import regiopop
    >>> regiopop.Model.load().launch
    2025
    """

    launch: int
    territory: Territory
    areas: tuple[str, ...]
    population: Floats  # (region, area, sex, age), on 1 January of the launch year
    land_km2: Floats  # (region, area); NaN where unknown
    neighbours: Floats  # (region, region), 1 for a shared border
    past_years: Indices  # (year,), rising, ending with the launch year
    past_totals: Floats  # (year, region, area); NaN where unknown
    fertility: Fertility
    mortality: Mortality
    international: InternationalMigration
    migration: InternalMigration
    urbanisation: Urbanisation | None  # None with one area
    planning_rates: dict[str, Floats]  # by series, such as labour_force: (region, sex, age)
    notes: tuple[Note, ...]
    scores: pd.DataFrame | None = None  # the backtest's scores.csv
    #: By series, (region, area): multiplies a region's planning rates in each zone.
    zone_ratios: dict[str, Floats] = field(default_factory=dict)
    municipalities: Packed | None = None
    stored_hash: str | None = field(default=None, init=False)  # that of the folder it came from

    @staticmethod
    def load(folder: str | Path | None = None) -> "Model":
        """Open a Model that this or any earlier release saved.

        Parameters
        ----------
        folder
            What `Model.save` or ``regiopop calibrate`` wrote. By default, Spain's.

        Returns
        -------
        Model
            It projects as it did when it was saved.

        Examples
        --------
        >>> Model.load().areas
        ('rural', 'urban')
        """
        from regiopop.model.folder import load_model

        return load_model(folder)

    def save(self, folder: str | Path) -> Path:
        """Write the Model's folder. On any failure an earlier Model there is left whole.

        Parameters
        ----------
        folder
            It is made if need be. Files of your own in it are never replaced.

        Returns
        -------
        pathlib.Path
            The folder.

        Examples
        --------
        >>> Model.load(Model.load().save("spain")).launch
        2025
        """
        from regiopop.model.folder import save_model

        return save_model(self, folder)

    def to_xarray(self) -> "xr.Dataset":
        """Give the launch population and the estimated rates as labelled arrays.

        Returns
        -------
        xarray.Dataset
            ``population``, ``fertility_rate``, ``death_rate``, ``immigrant_share``,
            ``emigration_rate``, ``out_migration_rate``, and a ``*_per_person`` for each planning
            rate. Each has a ``long_name`` and ``units``. Migration is by ``cohort`` (age at the
            end of the year), at a ``recent`` and a ``long_run`` ``level``.

        Examples
        --------
        >>> rates = Model.load().to_xarray()
        >>> tfr = rates["fertility_rate"].sum("age")
        >>> bool(1 < tfr.sel(region="42", area="urban") < 1.5)
        True
        """
        from regiopop.model.labelled import labelled_rates

        return labelled_rates(self)

    def __repr__(self) -> str:
        people, abroad = self.population.sum(), self.international
        rural = f", {self.population[:, 0].sum() / people:.1%} rural" if self.urbanisation else ""
        female, male = life_expectancy(np.exp(self.mortality.log_rates))
        (tfr,) = self.fertility.time_series.summary[self.fertility.time_series.default]
        regions = f"{len(self.population)} region{'s' * (len(self.population) > 1)}{rural}"
        lines = [
            f"{self.territory.name} on 1 January {self.launch}: {people:,.0f} people in {regions}.",
            f"Estimates for {self.launch - 1}:",
            f"  Children per woman  {tfr.last:.2f}",
            f"  Life expectancy     {female:.1f} (women), {male:.1f} (men)",
            f"  Migration abroad    {abroad.immigrants:,.0f} in, {abroad.emigrants:,.0f} out",
        ]
        fallbacks = [note.worded() for note in self.notes if note.fallback]
        lines.append("Assumed for want of data:" if fallbacks else "No part needed a fallback.")
        lines += [
            fill(f"{note.part}: {note.method}", 96, initial_indent="  ", subsequent_indent="    ")
            for note in fallbacks
        ]
        return "\n".join(lines)

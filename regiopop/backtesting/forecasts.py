"""The two sides of a backtest: the observed populations, and each method's forecast of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from regiopop.arrays import Floats
from regiopop.calibration.assembly import Calibration
from regiopop.demography.ages import GROUP_STARTS, GROUP_WIDTH, OPEN_AGE
from regiopop.engine.simulate import simulate
from regiopop.methods.cohort_change import PARENT_AGES, hamilton_perry
from regiopop.methods.growth import straight_line
from regiopop.model.model import AREAS, SEXES, Model
from regiopop.municipalities.outcome import MunicipalOutcome
from regiopop.scenario.keys import NEVER
from regiopop.scenario.loading import load_scenario
from regiopop.study.observations import Observations
from regiopop.study.rural import classify, zone_table

HORIZON = 10
LINE_YEARS = 10
#: The scenario's ``[urbanisation]`` for each method.
URBANISATION_METHODS = {
    "radiation": {"model": "radiation"},
    "un": {"model": "un"},
    "trend": {"model": "trend"},
    "none": {"model": "none"},
    "radiation-unanchored": {"model": "radiation", "anchor": False},
    "generalized-radiation": {"model": "generalized-radiation"},
    "un-held": {"model": "un", "un": {"convergence_years": NEVER}},
}


@dataclass(frozen=True, eq=False)
class Register:
    """The observed populations of every year, with areas as they were classed at one launch.

    Attributes
    ----------
    totals
        People, years by regions; NaN where unknown.
    cells
        By year, people as (region, sex, five-year group); NaN where unknown.
    urban_shares
        In percent, years by regions; NaN where unknown, or where a region has one area alone.
    """

    totals: pd.DataFrame
    cells: dict[int, Floats]
    urban_shares: pd.DataFrame


def read_register(observations: Observations, launch: int) -> Register:
    """Gather the history series. Every year is kept: this is the truth, not a forecast's input."""
    totals = observations.totals().astype(float)
    shares = _urban_shares(observations, launch).reindex(columns=totals.columns)
    return Register(totals, observed_cells(observations), shares.astype(float))


def observed_cells(observations: Observations) -> dict[int, Floats]:
    """Give (region, sex, group) for each year whose ages add up to five-year groups.

    The last group is 85 and over, or the year's own open group if that starts sooner.
    """
    codes = observations.archive.territory.regions.index
    cells: dict[int, Floats] = {}
    series = observations.history_series
    for table in observations.tables("population", "region", "sex", "age", series=series):
        for year, rows in table.frame.groupby("year"):
            group = five_year_groups(rows, OPEN_AGE)
            if year in cells or group is None:
                continue
            grid = pd.MultiIndex.from_product([codes, SEXES, range(group.max() + 1)])
            people = rows["value"].groupby([rows["region"], rows["sex"], group]).sum()
            cells[year] = people.reindex(grid).to_numpy().reshape(len(codes), len(SEXES), -1)
    return cells


def five_year_groups(rows: pd.DataFrame, open_age: int) -> pd.Series | None:
    """Give each row's group, from 0, or None if any row lies in two.

    The last group starts at `open_age`, or at the rows' own open age if that is lower.
    """
    open_age = min(open_age, rows.loc[np.isinf(rows["age_end"]), "age_start"].min())
    first, last = (
        (rows[name].clip(upper=open_age) // GROUP_WIDTH).astype(int)
        for name in ("age_start", "age_end")
    )
    return first if (first == last).all() else None


def pool_oldest(cells: Floats, groups: int) -> Floats:
    """Cut the last axis to `groups`, adding all the older ones to the last.

    >>> pool_oldest(np.array([1.0, 2.0, 3.0]), 2)
    array([1., 5.])
    """
    return np.add.reduceat(cells, np.arange(groups), axis=-1)


def _urban_shares(observations: Observations, launch: int) -> pd.DataFrame:
    series = observations.history_series
    table = observations.table("population", "region", "area", series=series)
    if table is None:
        places = observations.table("place_population", "place", series=series)
        classes = classify(observations, launch)
        if places is None or classes is None:
            return pd.DataFrame()
        table = zone_table(places, classes)
    zones = table.frame.pivot_table("value", ["year", "region"], "area", aggfunc="sum")
    zones = zones.reindex(columns=AREAS)
    shares = (100 * zones["urban"] / (zones["rural"] + zones["urban"])).where(
        zones.gt(0).all(axis=1)
    )
    return shares.unstack()  # noqa: PD010


@dataclass(frozen=True, eq=False)
class Forecast:
    """One method's forecast from one launch. What the method does not give is None.

    Attributes
    ----------
    totals, urban_shares
        (year, region), in people and in percent.
    cells
        (year, region, sex, five-year group).
    paths
        (path, year, region).
    """

    method: str
    launch: int
    years: tuple[int, ...]
    totals: Floats
    cells: Floats | None = None
    urban_shares: Floats | None = None
    paths: Floats | None = None
    municipalities: MunicipalOutcome | None = None


def own_forecasts(
    observations: Observations, launch: int, paths: int, *, municipalities: bool = False
) -> list[Forecast]:
    """Calibrate at `launch` and project the default scenario, with and without hindsight.

    Where regions have two areas, each urbanisation model gets a central run of its own. So does
    each law of moves between regions, with its anchor and without, if there are flows to fit it to.
    The `municipalities` share the forecast that has no hindsight.
    """
    # Starting from the series that scores it, so that no gap between series counts as error.
    # A stated TFR or life expectancy is that of the study's own launch, and was not known then.
    known = replace(
        observations.until(launch),
        launch_series=observations.history_series,
        settings=observations.settings.model_copy(update={"tfr": None, "e0": None}),
    )
    calibration = Calibration(known, launch)
    model = calibration.model(hindsight=False, complete=False, municipalities=municipalities)
    blind = _projected("regiopop-no-hindsight", model, municipalities=municipalities, paths=paths)
    own = replace(blind, method="regiopop")
    if known.settings != known.settings.without_hindsight():
        model = calibration.model(complete=False)
        own = _projected("regiopop", model, paths=paths)
    variants = _urbanisation_variants(model)
    if known.table("flows", "origin", "destination"):
        model = calibration.with_all_laws(model)
        variants |= _migration_variants(model)
    others = (_projected(method, model, paths=0, **each) for method, each in variants.items())
    return [own, blind, *(replace(each, cells=None) for each in others)]


def _urbanisation_variants(model: Model) -> dict[str, dict[str, Any]]:
    if (fitted := model.urbanisation) is None:
        return {}
    # These laws run between municipalities, which a study may lack.
    is_lacking = {
        "radiation-unanchored": fitted.unanchored_rates is None,
        "generalized-radiation": fitted.generalized_rates is None,
    }
    return {
        f"urbanisation-{name}": {"urbanisation": settings}
        for name, settings in URBANISATION_METHODS.items()
        if not is_lacking.get(name)
    }


def _migration_variants(model: Model) -> dict[str, dict[str, Any]]:
    variants: dict[str, dict[str, Any]] = {}
    for law in (*model.migration.laws, "none"):
        variants[f"migration-{law}"] = {"migration": {"law": law}}
        if law not in ("observed", "none"):
            variants[f"migration-{law}-unanchored"] = {"migration": {"law": law, "anchor": False}}
    return variants


def baseline_forecasts(register: Register, launch: int) -> list[Forecast]:
    """Make the plain forecasts to beat, leaving out any that lacks the past it needs."""
    methods = (_no_change, _straight_line, _hamilton_perry)
    return [forecast for method in methods if (forecast := method(register, launch))]


def _years_after(launch: int, step: int = 1) -> tuple[int, ...]:
    return tuple(range(launch + step, launch + HORIZON + 1, step))


def _projected(
    method: str, model: Model, *, municipalities: bool = False, **settings: object
) -> Forecast:
    years = _years_after(model.launch)
    scenario = load_scenario("default", {"to": years[-1], **settings})
    outcome = simulate(
        model,
        scenario,
        workers=1,
        municipalities=municipalities,
        age_years=[model.launch + GROUP_WIDTH] * municipalities,
    )
    people = outcome.population.isel(year=slice(1, None))
    totals = people.sum(["area", "sex", "age"]).to_numpy()
    shares = None
    if "urban" in model.areas:
        shares = (100 * people.sel(area="urban").sum(["sex", "age"]) / totals).to_numpy()
    paths = outcome.paths.to_numpy()[:, 1:].sum(axis=-1, dtype=float)
    cells = np.add.reduceat(people.sum("area").to_numpy(), GROUP_STARTS, axis=-1)
    return Forecast(
        method,
        model.launch,
        years,
        totals,
        cells,
        shares,
        paths if len(paths) else None,
        outcome.municipalities,
    )


def _no_change(register: Register, launch: int) -> Forecast | None:
    """Hold every figure of the launch year."""
    if launch not in register.totals.index:
        return None

    def held(values: Floats) -> Floats:
        return np.repeat(values[np.newaxis], HORIZON, axis=0)

    shares = register.urban_shares
    return Forecast(
        "no-change",
        launch,
        _years_after(launch),
        held(register.totals.loc[launch].to_numpy()),
        held(register.cells[launch]) if launch in register.cells else None,
        held(shares.loc[launch].to_numpy()) if launch in shares.index else None,
    )


def _straight_line(register: Register, launch: int) -> Forecast | None:
    """Extend the line through the totals at launch and up to ten years before."""
    past = register.totals.loc[launch - LINE_YEARS : launch].dropna()
    if len(past) < 2 or past.index[-1] != launch:
        return None
    years, gap = _years_after(launch), launch - past.index[0]
    totals = [straight_line(past.iloc[0], past.iloc[-1], gap, year - launch) for year in years]
    return Forecast("straight-line", launch, years, np.array(totals))


def _hamilton_perry(register: Register, launch: int) -> Forecast | None:
    """Repeat the cohort changes of the last five years, with the child-woman ratio at launch."""
    counts = [register.cells.get(year) for year in (launch - GROUP_WIDTH, launch)]
    known = [count for count in counts if count is not None and np.isfinite(count).all()]
    groups = min((count.shape[-1] for count in known), default=0)
    if len(known) < 2 or (groups - 1) * GROUP_WIDTH < PARENT_AGES[1]:
        return None
    years = _years_after(launch, GROUP_WIDTH)
    earlier, later = (pool_oldest(count, groups) for count in known)
    cells = hamilton_perry(
        earlier, later, steps=len(years), women=SEXES.index("female"), pooled=False
    )
    return Forecast("hamilton-perry", launch, years, cells.sum(axis=(-2, -1)), cells)

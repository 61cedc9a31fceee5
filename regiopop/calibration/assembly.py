"""`regiopop.calibrate`: joining the components' estimates into a Model."""

import logging
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit
from threadpoolctl import threadpool_limits

from regiopop.arrays import Floats
from regiopop.calibration.accounts import age_rates, cohort_accounts, zone_rates
from regiopop.calibration.data import CalibrationData
from regiopop.calibration.estimators import relative_noise
from regiopop.calibration.fertility import all_fertility_models, estimate_fertility
from regiopop.calibration.households import household_rates, zone_ratios
from regiopop.calibration.internal import balanced_flows, fit_laws, internal_moves, with_laws
from regiopop.calibration.international import all_international_models, estimate_international
from regiopop.calibration.missing import is_known, only_in
from regiopop.calibration.mortality import all_mortality_models, estimate_mortality
from regiopop.calibration.municipalities import estimate_municipalities, with_rate_ratios
from regiopop.calibration.net_migration import estimate_net_migration
from regiopop.calibration.planning import planning_rates
from regiopop.calibration.population import estimate_population, launch_years
from regiopop.calibration.urbanisation import (
    estimate_urbanisation,
    estimate_zones,
    place_crossings,
    zone_ages,
)
from regiopop.calibration.zone_law import generalized_rates
from regiopop.calibration.zone_split import zone_ends, zone_fertility, zone_shares
from regiopop.demography.balancing import ratio
from regiopop.errors import InputError
from regiopop.geography.graph import region_graph
from regiopop.migration.laws import DEFAULT_LAW, PROJECTION_LAWS
from regiopop.model.folder import check_model_folder, save_model
from regiopop.model.model import AREAS, InternalMigration, Model, Urbanisation
from regiopop.model.municipalities import Packed
from regiopop.progress import Progress, notebook_progress
from regiopop.study.checks import check_together, lacking_regions, unused_tables
from regiopop.study.findings import year_spans
from regiopop.study.loading import load_study
from regiopop.study.observations import Observations
from regiopop.study.rural import classify


def calibrate(
    study: str | Path = "spain",
    *,
    data: str | Path | None = None,
    launch: int | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
) -> Model:
    """Estimate a Model from a study's tables, for `regiopop.project` to take as its `model`.

    Print the Model for a summary that names all that was assumed for want of a table. In a
    notebook, a bar shows the progress.

    Parameters
    ----------
    study
        A study file, a folder that holds ``study.toml``, or ``"spain"``.
    data
        The folder that the study's tables lie in. By default, that of the study file.
    launch
        The year on whose 1 January projections start. Nothing dated later is used. By default,
        the last year with every region's population by sex and age.
    settings
        Changes to the study by dotted key, such as ``{"rural.max_population": 5000}``.
    out
        A folder to save the Model in. Files of your own in it are never replaced.

    Returns
    -------
    Model
        The launch population by region, area, sex and single age, with the rates, migration laws
        and time-series models that a cohort-component projection needs.

    Raises
    ------
    InputError
        If a table cannot be read, or the study lacks the regions' population by sex and age at
        the launch and their population at an earlier date.

    Warns
    -----
    ConvergenceWarning
        If an iterative fit stops short of what it was to match.

    Examples
    --------
    This needs a study and its tables, which `regiopop.init` helps to set up.

    >>> import regiopop
    >>> model = regiopop.calibrate("study.toml", launch=2022, out="model")  # doctest: +SKIP
    >>> regiopop.project(model=model, to=2040, paths=0).sources  # doctest: +SKIP
    """
    folder = None if out is None else Path(out).expanduser()
    with notebook_progress("Calibrating") as progress:
        observations = load_study(study, data, settings)
        if folder:
            check_model_folder(folder)
        model = calibrate_model(observations, launch, progress)
    if unused := list(unused_tables(observations, model.launch, brief=True)):
        # Logged, so that it is shown but stops no program that takes warnings for errors.
        logging.getLogger(__name__).warning("Not used:\n  %s", "\n  ".join(unused))
    if folder:
        save_model(model, folder)
    return model


def calibrate_model(
    observations: Observations, launch: int | None = None, progress: Progress = lambda _: None
) -> Model:
    """Estimate a Model for 1 January of `launch`, by default the last year that allows one."""
    # The matrices are small, and the idle threads of BLAS would keep a core from our own.
    with threadpool_limits(1, "blas"):
        calibration = Calibration(observations, launch)
        progress(0.6)
        return calibration.model(progress=progress)


class Calibration:
    """The estimates for one launch. Those that no setting of hindsight touches are made once."""

    def __init__(self, observations: Observations, launch: int | None = None) -> None:
        import networkx as nx

        # The municipalities' long arrays free the interpreter, so they are worked on meanwhile.
        with ThreadPoolExecutor() as meanwhile, observations.archive.reading_ahead(meanwhile):
            launch, series = _checked_launch(observations, launch)
            observations = replace(observations.until(launch), launch_series=series)
            check_together(observations)
            borders = nx.to_numpy_array(region_graph(observations.territory), weight="border")
            self._data = data = CalibrationData(
                observations, launch, observations.settings, borders
            )
            self._places = places = classify(observations, launch)
            crossings = meanwhile.submit(place_crossings, data, places)
            ages = meanwhile.submit(zone_ages, data, places)
            self._estimate_regions(data)
            self._zones = estimate_zones(
                data, self._people, places, self._mover_ages, ages.result(), crossings
            )

    def _estimate_regions(self, data: CalibrationData) -> None:
        self._people = people = estimate_population(data)
        self._fertility = estimate_fertility(data, people)
        self._mortality = estimate_mortality(data, people)
        self._accounts = cohort_accounts(people, self._fertility.births, self._mortality.deaths)
        self._immigrant_ages = age_rates(data, people, "immigration")
        self._emigrant_ages = age_rates(data, people, "emigration", otherwise=self._immigrant_ages)
        self._mover_ages = age_rates(data, people, "movers")
        self._moves = internal_moves(data)
        self._law = fit_laws(data, people, self._moves, (DEFAULT_LAW,))

    def model(
        self,
        *,
        hindsight: bool = True,
        complete: bool = True,
        municipalities: bool | None = None,
        progress: Progress = lambda _: None,
    ) -> Model:
        """Give the Model.

        Without `hindsight`, settings that a study may have chosen from a backtest are estimated
        instead. Unless `complete`, it has only the laws and processes of the default scenario,
        and `municipalities` only if they are asked for.
        """
        accounts, settings = self._accounts, self._data.settings
        if not (hindsight and settings.hindsight):
            settings = settings.without_hindsight()
        data = replace(self._data, settings=settings, notes=dict(self._data.notes))
        balances = estimate_net_migration(data, accounts, self._moves.net)
        chances = None
        if self._law:
            chances = self._law[DEFAULT_LAW].probabilities(self._people.totals[-1], anchored=True)
        flows = balanced_flows(data, accounts, self._moves, balances, self._mover_ages, chances)
        fertility, newborn = zone_fertility(self._fertility.fertility, self._population)
        profiles = self._immigrant_ages, self._emigrant_ages
        shares = zone_shares(self._population, newborn)
        abroad, ends, mid_year = estimate_international(
            data, accounts, balances, flows, profiles, shares
        )

        past = self._past_totals()
        model = Model(
            launch=data.launch,
            territory=data.observations.territory,
            areas=AREAS if self._zones else ("all",),
            population=self._population,
            land_km2=self._land_km2(),
            neighbours=data.neighbours,
            past_years=data.years[is_known(past)],
            past_totals=past[is_known(past)],
            fertility=fertility,
            mortality=self._mortality.mortality,
            international=abroad,
            migration=InternalMigration(
                self._law,
                zone_rates(flows.departures, mid_year, shares.shape[1]),
                flows.balancing_factors,
                flows.attractiveness,
                shares,
                balances.internal_reversion.persistence,
                relative_noise(balances.internal_noise, flows.departures),
                is_destination_weighted=True,
            ),
            urbanisation=None,
            planning_rates={},
            notes=(),
        )
        # Before the other thread starts, since a fit of a law silences warnings in every thread.
        model = self._with_laws(data, model) if complete else model
        # With notes of their own, so that the order of the notes does not hang on the threads'.
        municipal, found = replace(data, notes={}), None
        with ThreadPoolExecutor() as meanwhile:
            if self._places is not None and (
                complete if municipalities is None else municipalities
            ):
                known = self._places, self._people.by_age, self._mover_ages, ends
                found = meanwhile.submit(estimate_municipalities, municipal, model, *known)
            model = replace(model, urbanisation=self._urbanisation(data, newborn, ends))
            model = self._completed(data, model, progress) if complete else model
        data.notes.update(municipal.notes)
        if found and (places := found.result()):
            model = replace(model, municipalities=Packed.of(with_rate_ratios(data, model, places)))
        if self._zones is None:
            data.note("zone_totals.one_area", fallback=True)
        if left_out := data.observations.notes:
            data.note("tables.findings", text=" ".join(sorted(left_out)))
        return replace(model, notes=tuple(data.notes.values()))

    def with_all_laws(self, model: Model) -> Model:
        """Add the other laws of moves between regions to a Model that is not complete."""
        return self._with_laws(replace(self._data, notes={}), model)

    def _urbanisation(
        self, data: CalibrationData, newborn: Floats, ends: Floats
    ) -> Urbanisation | None:
        zones, people, profile = self._zones, self._population, self._mover_ages
        if zones is None:
            return None
        by_zone = zone_ends(people, newborn, ends)
        urbanisation = estimate_urbanisation(data, zones, by_zone, self._people.totals, profile)
        if self._places is None or not zones.has_places:
            return urbanisation
        rates = generalized_rates(data, self._places, zones, people, by_zone, profile)
        return replace(urbanisation, generalized_rates=rates)

    def _with_laws(self, data: CalibrationData, model: Model) -> Model:
        others = tuple(name for name in PROJECTION_LAWS if name != DEFAULT_LAW)
        laws = fit_laws(data, self._people, self._moves, others)
        return replace(model, migration=with_laws(model, laws))

    def _completed(self, data: CalibrationData, model: Model, progress: Progress) -> Model:
        """Add the planning rates, and the time-series models of other scenarios."""
        rates = planning_rates(data, self._people)
        rates |= household_rates(data, self._people, rates)
        if not (rates or data.observations.series("rates")):
            data.note("planning_rates.none", fallback=True)
        places = self._places if self._zones else None
        progress(0.8)
        fertility = all_fertility_models(self._fertility)
        mortality = all_mortality_models(data, self._mortality)
        progress(0.9)
        abroad = all_international_models(self._accounts, model.international.time_series)
        progress(1)
        return replace(
            model,
            fertility=replace(model.fertility, time_series=fertility),
            mortality=replace(model.mortality, time_series=mortality),
            international=replace(model.international, time_series=abroad),
            planning_rates=rates,
            zone_ratios=zone_ratios(data, places, model.population, rates),
        )

    @cached_property
    def _population(self) -> Floats:
        people: Floats = self._people.by_age[-1]
        if self._zones is None:
            return people[:, None].copy()
        rural = people * self._zones.rural_share
        return np.stack([rural, people - rural], axis=1)

    def _land_km2(self) -> Floats:
        """Share each region's surface among its zones as their places do."""
        regions = self._data.observations.territory.regions
        whole: Floats = regions["area_km2"].to_numpy(float)[:, None]
        if self._zones is None:
            return whole.copy()
        if self._places is None:
            return np.full((len(whole), 2), np.nan)
        land = self._places.pivot_table("km2", "region", "area", "sum")
        parts = land.reindex(index=self._data.codes, columns=AREAS).fillna(0).to_numpy(float)
        return whole * ratio(parts, parts.sum(axis=1, keepdims=True), np.nan)

    def _past_totals(self) -> Floats:
        people = self._people
        totals = only_in(people.is_counted, people.totals)[..., None]
        if self._zones:
            odds = self._zones.log_odds
            rural = np.where(self._zones.is_mixed, expit(odds), odds[-1] > 0)
            totals = totals * np.stack([rural, 1 - rural], axis=-1)
        totals[-1] = self._population.sum(axis=(2, 3))
        return totals


def _checked_launch(observations: Observations, launch: int | None) -> tuple[int, str]:
    """Give the launch year, and the series of population that has its ages."""
    years = launch_years(observations)
    if not years:
        raise InputError(
            "No year has the population of every region by sex and age. Add a [[population]] "
            "table that has; `regiopop check` lists what the study holds."
        )
    launch = max(years) if launch is None else launch
    if launch not in years:
        raise InputError(
            f"Cannot launch in {launch}: the study has no population by region, sex and age for "
            f"that year. Choose from: {year_spans(years)}.{lacking_regions(observations, launch)}"
        )
    return int(launch), years[launch].series

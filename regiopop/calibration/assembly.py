"""Joining the components' estimates into a Model."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from regiopop.arrays import Floats
from regiopop.calibration import abroad, internal
from regiopop.calibration.accounts import cohort_accounts
from regiopop.calibration.balances import Balances, estimate_balances
from regiopop.calibration.evidence import Evidence, is_known
from regiopop.calibration.fertility import all_fertility_courses, estimate_fertility
from regiopop.calibration.laws import fit_laws, with_laws
from regiopop.calibration.mortality import all_mortality_courses, estimate_mortality
from regiopop.calibration.moves import age_rates, internal_moves, internal_net_by_age
from regiopop.calibration.people import estimate_people, launch_years
from regiopop.calibration.planning import planning_rates
from regiopop.calibration.urbanisation import estimate_urbanisation, zone_ends, zone_radiation
from regiopop.calibration.zones import estimate_zones
from regiopop.demography.balancing import ratio
from regiopop.demography.cohorts import aged
from regiopop.demography.fertility import FERTILE, beta_curve
from regiopop.errors import InputError
from regiopop.geography.graph import region_graph
from regiopop.migration.fitting import FittedLaw
from regiopop.migration.laws import DEFAULT_LAW, PROJECTION_LAWS
from regiopop.model.model import (
    AREAS,
    Fertility,
    InternalMigration,
    InternationalMigration,
    Model,
    Noise,
    TimeSeriesModels,
)
from regiopop.study.checks import check_together
from regiopop.study.findings import year_spans
from regiopop.study.observations import Observations
from regiopop.study.rural import classify

#: Noise on a flow's logarithm is never wider than this, however small the flow.
_MOST_SD = 0.8


def calibrate_model(observations: Observations, launch: int | None = None) -> Model:
    """Estimate a Model for 1 January of `launch`, by default the last year that allows one."""
    return Calibration(observations, launch).model()


class Calibration:
    """The estimates for one launch. Those that no setting of hindsight touches are made once."""

    def __init__(self, observations: Observations, launch: int | None = None) -> None:
        launch, series = _checked_launch(observations, launch)
        observations = replace(observations.until(launch), launch_series=series)
        check_together(observations)
        self._evidence = evidence = Evidence(observations, launch)
        self._neighbours = _neighbours(evidence)
        self._people = people = estimate_people(evidence)
        self._bearing = estimate_fertility(evidence, people, self._neighbours)
        self._dying = estimate_mortality(evidence, people, self._neighbours)
        self._accounts = cohort_accounts(people, self._bearing.births, self._dying.deaths)
        self._coming = age_rates(evidence, people, "immigration")
        self._going = age_rates(evidence, people, "emigration", otherwise=self._coming)
        self._moving = age_rates(evidence, people, "movers")
        self._moves = internal_moves(evidence)
        self._law = fit_laws(evidence, people, self._moves, (DEFAULT_LAW,))
        self._places = classify(evidence.observations, launch)
        self._zones = estimate_zones(evidence, people, self._places, self._moving)
        self._radiation = self._zones and zone_radiation(evidence, self._places, self._zones)

    def model(self, *, hindsight: bool = True, complete: bool = True) -> Model:
        """Give the Model.

        Without `hindsight`, settings that a study may have chosen from a backtest are estimated
        instead. Unless `complete`, it has only the laws and processes of the default scenario.
        """
        evidence = replace(self._evidence, notes=dict(self._evidence.notes))
        settings, accounts = evidence.settings, self._accounts
        if not (hindsight and settings.hindsight):
            settings = settings.without_hindsight()
        balances = estimate_balances(evidence, settings, accounts, self._moves, self._neighbours)
        routes = self._routes(evidence, balances)
        profiles = (self._coming, self._going)
        crossings = abroad.estimate_crossings(evidence, accounts, balances, routes, profiles)
        gain = crossings.immigrants - crossings.emigrants + routes.arrivals - routes.departures
        half = accounts.dying / 2
        ends = np.maximum(((1 - half) * accounts.start + gain) / (1 + half), 0)
        emigrating = np.minimum(ratio(crossings.emigrants, (accounts.start + ends) / 2), 0.5)
        mid_year = (accounts.start + crossings.immigrants / 2) / (1 + half + emigrating / 2)
        departing = np.minimum(ratio(routes.departures, mid_year), 0.5)

        fertility, births = self._fertility
        urbanisation = None
        if self._zones and self._radiation:
            urbanisation = estimate_urbanisation(
                evidence,
                self._zones,
                self._radiation,
                zone_ends(self._population, births, ends),
                self._people.totals,
                self._moving,
                self._neighbours,
            )
        past = self._past_totals()
        model = Model(
            launch=evidence.launch,
            territory=evidence.observations.territory,
            areas=AREAS if self._zones else ("all",),
            population=self._population,
            land_km2=self._land_km2(),
            neighbours=self._neighbours,
            past_years=evidence.years[is_known(past)],
            past_totals=past[is_known(past)],
            fertility=fertility,
            mortality=self._dying.mortality,
            international=self._international(balances, crossings, emigrating),
            migration=InternalMigration(
                self._law,
                self._in_each_area(departing),
                routes.pull,
                routes.tilt,
                self._split,
                balances.internal_outlook.persistence,
                _relative(balances.internal_noise, routes.departures),
            ),
            urbanisation=urbanisation,
            planning_rates=planning_rates(evidence, self._people) if complete else {},
            notes=(),
        )
        model = self._completed(evidence, model) if complete else model
        if self._zones is None:
            method = "There is no rural and urban split: each region is one area."
            evidence.note("Rural and urban totals", method, fallback=True)
        if left_out := evidence.observations.notes:
            evidence.note("Tables", " ".join(sorted(left_out)))
        return replace(model, notes=tuple(evidence.notes.values()))

    def _completed(self, evidence: Evidence, model: Model) -> Model:
        others = tuple(name for name in PROJECTION_LAWS if name != DEFAULT_LAW)
        laws: dict[str, FittedLaw] = fit_laws(evidence, self._people, self._moves, others)
        courses = abroad.all_abroad_courses(self._accounts, model.international.time_series)
        return replace(
            model,
            fertility=replace(model.fertility, time_series=all_fertility_courses(self._bearing)),
            mortality=replace(
                model.mortality, time_series=all_mortality_courses(evidence, self._dying)
            ),
            international=replace(model.international, time_series=courses),
            migration=with_laws(model, laws),
        )

    def _routes(self, evidence: Evidence, balances: Balances) -> internal.Routes:
        accounts = self._accounts
        if not self._law:
            return internal.no_routes(accounts)
        net = internal_net_by_age(evidence, self._moves, accounts.lived)
        if net is None:
            # Where a region's ages differ from the country's, take it to be moves within it.
            net = np.where(accounts.has_ages[..., None, None], accounts.net, np.nan)
            lived = np.where(np.isnan(net), 0, accounts.lived)
            net = net - lived * ratio(np.nansum(net, axis=1), lived.sum(axis=1))[:, None]
        chances = self._law[DEFAULT_LAW].probabilities(self._people.totals[-1], anchored=True)
        return internal.estimate_routes(
            evidence, accounts, self._moves, balances, self._moving, net, chances.astype(float)
        )

    @cached_property
    def _population(self) -> Floats:
        people: Floats = self._people.by_age[-1]
        if self._zones is None:
            return people[:, None].copy()
        rural = people * self._zones.rural_share
        return np.stack([rural, people - rural], axis=1)

    @cached_property
    def _fertility(self) -> tuple[Fertility, Floats]:
        """Split fertility so that each zone has its share of the infants. Give its births too."""
        fertility = self._bearing.fertility
        areas = self._population.shape[1]
        shift = np.repeat(fertility.mean_age_shift, areas, axis=1)
        curve = beta_curve(1, fertility.mean_age.last + shift, fertility.variance)
        women = (self._population + aged(self._population))[:, :, 0, FERTILE]
        potential = (women * curve).sum(axis=-1)
        expected = ratio(potential, potential.sum(axis=1, keepdims=True))
        # Twenty births at the region's own rate steady the smallest zones.
        infants = self._population[..., 0].sum(axis=-1)
        relative = (infants + 20) / (expected * infants.sum(axis=1, keepdims=True) + 20)
        relative = ratio(relative, (relative * expected).sum(axis=1, keepdims=True), 1)
        split = replace(fertility, tfr_ratio=fertility.tfr_ratio * relative, mean_age_shift=shift)
        return split, expected * relative

    @cached_property
    def _split(self) -> Floats:
        """Each zone's share of its region's (region, area, sex, cohort), hence of its migrants."""
        start = aged(self._population, self._fertility[1][..., None])
        overall = self._population.sum(axis=(2, 3), keepdims=True)
        start = start + 1e-6 * overall / overall.sum(axis=1, keepdims=True)
        return np.asarray(start / start.sum(axis=1, keepdims=True))

    def _in_each_area(self, rates: Floats) -> Floats:
        return np.repeat(rates[:, :, None], self._population.shape[1], axis=2)

    def _international(
        self, balances: Balances, crossings: abroad.Crossings, emigrating: Floats
    ) -> InternationalMigration:
        process = balances.process
        shares = crossings.immigrants / crossings.immigrants.sum(axis=(1, 2, 3), keepdims=True)
        return InternationalMigration(
            time_series=TimeSeriesModels(process.name, {process.name: (process,)}),
            immigrants=crossings.last_emigrants + process.last,
            emigrants=crossings.last_emigrants,
            immigrant_shares=shares[:, :, None] * self._split,
            emigration_rates=self._in_each_area(emigrating),
            persistence=balances.abroad_outlook.persistence,
            deviation_share=crossings.deviation_share,
            noise=_relative(balances.abroad_noise, crossings.immigrants),
        )

    def _land_km2(self) -> Floats:
        """Share each region's surface among its zones as their places do."""
        regions = self._evidence.observations.territory.regions
        whole: Floats = regions["area_km2"].to_numpy(float)[:, None]
        if self._zones is None:
            return whole.copy()
        if self._places is None:
            return np.full((len(whole), 2), np.nan)
        land = self._places.pivot_table("km2", "region", "area", "sum")
        parts = land.reindex(index=self._evidence.codes, columns=AREAS).fillna(0).to_numpy(float)
        return whole * ratio(parts, parts.sum(axis=1, keepdims=True), np.nan)

    def _past_totals(self) -> Floats:
        people = self._people
        totals = np.where(people.is_counted, people.totals, np.nan)[..., None]
        if self._zones:
            odds = self._zones.log_odds
            rural = np.where(self._zones.is_mixed, 1 / (1 + np.exp(-odds)), odds[-1] > 0)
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
            f"that year. Choose from: {year_spans(years)}."
        )
    return int(launch), years[launch].series


def _neighbours(evidence: Evidence) -> Floats:
    import networkx as nx

    graph = region_graph(evidence.observations.territory)
    return np.asarray(nx.to_numpy_array(graph, weight="border"), dtype=float)


def _relative(noise: Noise, flow: Floats) -> Noise:
    """Turn noise in people a year into noise on the log of a (phase, region, sex, cohort) flow."""
    return replace(
        noise, sd=np.minimum(ratio(noise.sd, flow.sum(axis=(2, 3)).mean(axis=0)), _MOST_SD)
    )

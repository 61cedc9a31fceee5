"""The year's equations: against a year worked by hand, and against their compiled twin."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from regiopop import ConvergenceWarning
from regiopop.demography.life_table import expectancy_by_cohort
from regiopop.engine import counting, kernel
from regiopop.engine.central import run_central
from regiopop.engine.cohort_component import Rates, area_moves, project_year
from regiopop.engine.national import nation_of
from regiopop.engine.paths import PathYear, advance
from regiopop.indicators.places import places_of
from regiopop.model.folder import load_model
from regiopop.scenario.loading import load_scenario
from regiopop.scenario.resolving import resolve

A, B, WOMEN, MEN = 0, 1, 0, 1


@pytest.fixture(scope="module")
def by_hand():
    """Two made-up regions of one area, with ages 0, 1, 2 and 3 or over."""
    people, fertility, mortality, emigration, out_migration, immigrants = np.zeros((6, 2, 1, 2, 4))
    people[A, 0] = [[100, 200, 300, 100], [70, 0, 0, 0]]
    people[B, 0, WOMEN] = [50, 100, 0, 0]
    fertility[..., WOMEN, 2] = 0.4
    mortality[:], emigration[..., 3] = [0.5, 0, 0, 0.3], 0.2
    out_migration[A, 0, :, 0], out_migration[A, 0, WOMEN, 2] = 0.1, 0.25
    immigrants[A, 0, WOMEN, 2] = 40
    rates = Rates(
        fertility, mortality, emigration, out_migration, immigrants,
        destinations=np.array([[0.0, 1], [1, 0]]),
        attractiveness=np.ones((2, 2, 4)),
        arrival_shares=np.ones_like(people),
        birth_shares=np.array([0.4, 0.6]),
    )  # fmt: skip
    return project_year(people, rates)


def test_by_hand_each_cohort_ages_a_year_and_the_two_oldest_join(by_hand):
    assert_allclose(by_hand.start[A, 0, :, 1:], [[100, 200, 400], [70, 0, 0]])
    # h = (0.3 + 0.2) / 2, so 400 * 0.75 / 1.25 remain, and the cohort lives 320 years.
    oldest = (A, 0, WOMEN, 3)
    found = [each[oldest] for each in (by_hand.end, by_hand.deaths, by_hand.emigrants)]
    assert found == pytest.approx([240, 0.3 * 320, 0.2 * 320])


def test_by_hand_movers_leave_at_their_rate_and_arrive_in_the_same_year(by_hand):
    # Mothers: 0.25 of a mid-year 200 + 40 / 2. Newborn: 0.1 of 0.4 * 200 / 1.25, two fifths girls.
    leaving = [[2.56, 0, 55, 0], [3.84, 0, 0, 0]]
    assert_allclose(by_hand.departures[A, 0], leaving)
    assert_allclose(by_hand.arrivals[B, 0], leaving)
    assert_allclose(by_hand.flows, [[0, 61.4], [0, 0]])
    assert_allclose(by_hand.end[:, 0, WOMEN, 2], [200 + 40 - 55, 100 + 55])


def test_by_hand_births_come_of_the_mothers_mean_and_form_a_cohort(by_hand):
    # 0.4 * (200 + 185) / 2 = 77 in A, and 0.4 * (100 + 155) / 2 = 51 in B.
    assert_allclose(by_hand.start[:, 0, :, 0], [[30.8, 46.2], [20.4, 30.6]])
    # For A's girls, (0.75 * 30.8 - 2.56) / 1.25 remain, and 0.5 * (30.8 + 16.432) / 2 die.
    assert_allclose(by_hand.end[:, 0, :, 0], [[16.432, 24.648], [14.288, 21.432]])
    assert_allclose(by_hand.deaths[A, 0, :, 0], [11.808, 17.712])


def test_by_hand_what_a_cohort_cannot_send_to_town_falls_on_the_others():
    people = np.array([[10.0, 100], [200, 200]]).reshape(1, 2, 1, 2)
    gross = np.array([[0, 0], [0, 0.1]]).reshape(people.shape)
    # 20 come from town. Of the 52 to go, the young are asked for 52 * 40 / 160 = 13 but have 10.
    movers = area_moves(people, gross, net=np.array([52.0]), profile=np.array([[4.0, 1]]))
    assert_allclose(movers.reshape(2, 2), [[10, 42], [0, 20]])


def central_years(model, settings=()):
    scenario = resolve(load_scenario("default", {"to": 2030, **dict(settings)}), model)
    return run_central(model, scenario, nation_of(model, scenario, range(model.launch, 2031)))


def times(what, multiply, **where):
    return {"what": what, "multiply": multiply, **where}


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"urbanisation.model": "none", "migration.law": "none"},
        {"urbanisation": {"model": "un", "un": {"intercept": 1, "convergence_years": 1}}},
        {"urbanisation": {"model": "un", "un": {"intercept": -1}}},
        {"control.population": {2027: 1e6, 2029: 2e6}},
        {"changes": [times(what, 60) for what in ("departures", "emigration", "area_moves")]},
        {"changes": [times("mortality", 1000, regions="01")]},
    ],
)
@pytest.mark.filterwarnings("ignore:.*times as high")
def test_the_compiled_kernel_gives_what_the_plain_equations_give(toy, settings):
    years = central_years(toy, settings)
    none = kernel.Shocks(*np.ones((5, kernel.CELLS, 1)), *np.ones((5, 4, 1)))
    views = kernel.yearly_views(kernel.as_cells(toy.population), paths=1, years=len(years))
    for year, people, after in zip(years, views, views[1:], strict=False):
        assert_allclose(people[..., 0], kernel.as_cells(year.population), rtol=1e-10, atol=1e-8)
        events = advance(people, after, PathYear.of(year, np.float64), none, np.zeros((1, 4)))
        assert_allclose(events[..., 0], year.events, rtol=1e-10, atol=1e-7)


def test_a_path_is_the_same_alone_as_among_others(toy):
    """Many paths take the processor's vector instructions, and one alone does not."""
    rng, year = np.random.default_rng(0), PathYear.of(central_years(toy)[0], np.float64)
    by_cell, by_region = (rng.lognormal(0, 0.5, (5, size, 70)) for size in (kernel.CELLS, 4))
    urban = rng.normal(0, 1, (70, 4))
    start = kernel.as_cells(toy.population)[..., None] * rng.uniform(0.5, 2, 70)

    def advanced(start, shocks, urban):
        people, after = kernel.yearly_views(start[..., 0], len(urban), years=1)
        people[:] = start
        return after, advance(people, after, year, kernel.Shocks(*shocks), urban)

    people, events = advanced(start, (*by_cell, *by_region), urban)
    for path in (0, 37, 69):
        alone, *shocks = (each[..., [path]].copy() for each in (start, *by_cell, *by_region))
        alone, its_events = advanced(alone, shocks, urban[[path]])
        assert_allclose(alone[..., 0], people[..., path], rtol=1e-10, atol=1e-8)
        assert_allclose(its_events[..., 0], events[..., path], rtol=1e-10, atol=1e-7)
    births, deaths, immigrants, emigrants, arrivals, departures, end, area_gain, _ = np.moveaxis(
        events, 2, 0
    )
    change = births - deaths + immigrants - emigrants + arrivals - departures + area_gain
    assert_allclose([start.sum(axis=2) + change, end], [people.sum(axis=2)] * 2, rtol=1e-10)


def test_the_compiled_counts_and_median_age_are_the_plain_ones(toy):
    rng = np.random.default_rng(0)
    people = rng.exponential(size=(8, kernel.CELLS, 40)) ** rng.uniform(0, 9, (8, 1, 40))
    people[6] = people[:, 20:, 0] = people[:, :-1, 1] = people[:, 1:, 2] = people[..., 3] = 0
    weights, places = rng.normal(size=(8, 3, kernel.CELLS)).clip(0), places_of(toy)
    people, weights = people.astype(np.float32), weights.astype(np.float32)
    compiled = counting.CompiledPlaces(places.table, places.areas, places.membership)
    plain = places.count(people.astype(float), weights.astype(float))
    for found, expected in zip(compiled.count(people, weights), plain, strict=True):
        assert_allclose(found, expected, rtol=1e-4)


def test_a_group_of_one_region_is_counted_once():
    places = places_of(load_model(None))
    left, positions = places.distinct()
    # Seven communities and the two autonomous cities have one province each.
    assert len(left.table) == len(places.table) - 9
    assert (left.membership[positions] != places.membership).nnz == 0


@pytest.mark.filterwarnings("ignore:.*times as high")
def test_newcomers_follow_the_area_that_has_grown(toy):
    exodus = times("emigration", 30, area="rural", regions="01", years=2025)
    launch, later = central_years(toy, {"changes": [exodus]})[:2]

    def rural_over_urban_growth(year):
        return np.divide(*year.population[0].sum(axis=(1, 2)) / toy.population[0].sum(axis=(1, 2)))

    growth = rural_over_urban_growth(later)
    assert growth < 0.9
    odds = np.divide(*later.migrants["arrivals"][0])
    assert_allclose(odds, growth * np.divide(*launch.migrants["arrivals"][0]), rtol=1e-4)
    usual = central_years(toy)[1]
    shifted, kept = (np.divide(*year.rates.immigrants[0]) for year in (later, usual))
    assert_allclose(shifted / kept, growth / rural_over_urban_growth(usual), rtol=1e-4)


def test_a_region_of_later_births_has_older_mothers(toy):
    shifts = np.array([2.0, -2, 0, 0])[:, None] * np.ones(2)
    model = replace(toy, fertility=replace(toy.fertility, mean_age_shift=shifts))
    rates = central_years(model)[0].rates.fertility[:, 1, WOMEN]
    late, early, usual, _ = rates @ np.arange(101) / rates.sum(axis=1)
    assert [late - usual, early - usual] == pytest.approx([2, -2], abs=0.1)


def test_boys_are_the_models_share_of_births(toy):
    launch = central_years(toy)[0]
    girls, boys = project_year(launch.population, launch.rates).start[..., 0].sum(axis=(0, 1))
    assert boys / (girls + boys) == pytest.approx(toy.fertility.male_share)
    assert boys > girls


def test_emigration_that_cannot_be_reached_is_reported(run):
    with pytest.warns(ConvergenceWarning, match="emigration in 20"):
        run({"international.emigration": 5e6, "to": 2027})


@pytest.mark.parametrize("process", ["lee-carter", None])
def test_a_paths_death_rates_are_those_of_its_own_life_table(process):
    model = load_model(None)
    scenario = resolve(load_scenario("default", {"mortality.process": process}), model)
    mortality = nation_of(model, scenario, range(2025, 2101)).mortality
    values = mortality.series.sample(50, np.random.SeedSequence(0))[-1]
    (rates, e0), exact = mortality.of_paths(values), mortality.rates(values)
    assert_allclose(rates, exact, rtol=1e-4)
    assert_allclose(e0, expectancy_by_cohort(exact), atol=1e-3)

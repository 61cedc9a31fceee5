"""Random paths: their centre, their spread and their independence of the machine's workers."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from regiopop import InputError
from regiopop.engine import workers as pool
from regiopop.indicators.ranges import quantiles
from regiopop.model.folder import load_model

LEVELS = [0.05, 0.1, 0.5, 0.9, 0.95]
PARTS = ("fertility", "mortality", "international", "migration", "urbanisation")
CALM = {f"{name}.process": "constant" for name in PARTS[:3]}


def only_noise_of(model, *kept):
    parts = {name: getattr(model, name) for name in PARTS if name not in kept}
    return replace(
        model,
        **{
            name: replace(part, noise=replace(part.noise, sd=0 * part.noise.sd, national_sd=0))
            for name, part in parts.items()
        },
    )


def width(outcome, indicator, place="country:XT", area="all"):
    last = outcome.indicators.sel(indicator=indicator, place=place, area=area).isel(year=-1)
    return float(last.sel(statistic="p90") - last.sel(statistic="p10"))


@pytest.fixture(scope="module")
def outcome(run):
    return run({"paths": 600})


@pytest.mark.parametrize("model", ["radiation", "trend", "un", "none"])
def test_with_no_chance_every_path_is_the_central_run(run, toy, model):
    calm = run({**CALM, "paths": 3, "to": 2075, "urbanisation.model": model}, only_noise_of(toy))
    totals = calm.population.sum(["sex", "age"])
    np.testing.assert_allclose(calm.paths, totals.expand_dims(path=3), rtol=2e-5)
    # A difference of two large numbers has their rounding.
    change, homes = (calm.indicators.sel(indicator=n) for n in ("household_change", "households"))
    gap = abs(change.sel(statistic="p95") - change.sel(statistic="central"))
    assert (gap <= 2e-6 * homes.sel(statistic="central")).all()
    others = calm.indicators.drop_sel(indicator=["chance_of_decline", "household_change"])
    for table in (others, calm.pyramids):
        np.testing.assert_allclose(
            table.sel(statistic="p95"), table.sel(statistic="central"), rtol=1e-4, atol=0.05
        )


@pytest.mark.parametrize(
    ("part", "indicator"),
    list(
        zip(
            PARTS,
            ["tfr", "e0", "immigration_rate", "net_internal_rate", "urban_share"],
            strict=True,
        )
    ),
)
def test_each_regional_noise_reaches_its_indicator_and_the_population(run, toy, part, indicator):
    noisy = run({**CALM, "paths": 50}, only_noise_of(toy, part))
    assert width(noisy, indicator, "region:01") > 0.05
    assert width(noisy, "population", "region:01", "rural") > 20


@pytest.mark.parametrize("part", ["migration", "urbanisation"])
def test_chance_in_moves_inside_the_country_makes_and_loses_nobody(run, toy, part):
    noisy = run({**CALM, "paths": 50, "to": 2026}, only_noise_of(toy, part))
    assert width(noisy, "population", "region:01", "rural") > 20
    assert width(noisy, "population") < 1


def test_the_un_share_strays_as_far_as_the_other_models(run, toy):
    un, trend = (
        width(
            run(
                {**CALM, "paths": 200, "urbanisation.model": model},
                only_noise_of(toy, "urbanisation"),
            ),
            "urban_share",
            "region:01",
        )
        for model in ("un", "trend")
    )
    assert un == pytest.approx(trend, rel=0.2)


def test_quantiles_of_totals_come_from_summed_paths(outcome):
    paths = outcome.paths.sel(year=2035, region=["01", "02"]).astype(float).sum(["region", "area"])
    group = outcome.indicators.sel(year=2035, place="group:G001", area="all")
    np.testing.assert_allclose(group.sel(indicator="population")[1:], np.quantile(paths, LEVELS))
    regions = width(outcome, "population", "region:01") + width(outcome, "population", "region:02")
    assert width(outcome, "population", "group:G001") < 0.95 * regions


def test_the_chance_of_decline_counts_paths(outcome):
    people = outcome.paths.astype(float).sum("area")
    expected = 100 * (people.sel(year=2035) < people.sel(year=2025)).mean("path")
    found = outcome.indicators.sel(
        indicator="chance_of_decline", year=2035, area="all", statistic="central"
    )
    assert ((expected > 5) & (expected < 95)).any()
    np.testing.assert_allclose(found[-4:], expected)


def test_quantiles_averaged_over_batches_are_close_to_those_of_all_paths(run):
    """A rate of one a person counts the population, by the way that the other indicators take."""
    both = run({"paths": 1000, "rates": [{"name": "heads", "rate": 1}]})
    exact, batched = (
        both.indicators.sel(indicator=name, year=2035, area="all")
        for name in ("population", "heads")
    )
    spread = exact.sel(statistic="p90") - exact.sel(statistic="p10")
    gaps = ((batched - exact) / spread).drop_sel(statistic="central")
    # With 1,000 paths, the exact p10 itself has a sampling error of 0.021 of the 80% range.
    assert np.sqrt((gaps**2).mean()) < 0.021
    assert abs((gaps.sel(statistic="p90") - gaps.sel(statistic="p10")).mean()) < 0.021


def test_every_indicator_has_ordered_bands_around_the_central_run(outcome):
    table = outcome.indicators.drop_sel(indicator="chance_of_decline")
    assert (
        (table.isnull() == table.sel(statistic="central").isnull())
        .drop_sel(indicator=["sparse_since", "very_sparse_since"])
        .all()
    )
    for each in (table.fillna(0), outcome.pyramids):
        assert (each.drop_sel(statistic="central").diff("statistic") >= 0).all()
    measured = table.drop_sel(indicator=["sparse_since", "very_sparse_since"]).fillna(0)
    slack = 1e-5 * abs(measured.sel(statistic="central")) + 1e-4
    assert (measured.sel(statistic="p10") <= measured.sel(statistic="central") + slack).all()
    assert (measured.sel(statistic="p90") >= measured.sel(statistic="central") - slack).all()


def test_spains_provinces_have_their_median_path_near_the_central_run(run):
    spain = run({**CALM, "paths": 500, "to": 2040}, load_model(None))
    people = spain.indicators.sel(indicator="population", year=2040, area="all")[-52:]
    low, middle, high, central = (people.sel(statistic=s) for s in ("p10", "p50", "p90", "central"))
    off_centre = (middle - central) / (high - low)
    assert abs(off_centre).max() < 0.08
    assert abs(off_centre.mean()) < 0.02


@pytest.mark.parametrize(
    ("shut", "other"), [("immigration", "emigration"), ("emigration", "immigration")]
)
def test_shutting_one_flow_abroad_leaves_the_others_range_even(run, shut, other):
    outcome = run({"paths": 500, f"international.{shut}": 0, "to": 2028})
    country = outcome.indicators.sel(year=2028, place="country:XT", area="all")
    assert (country.sel(indicator=f"{shut}_rate") == 0).all()
    low, middle, high = country.sel(indicator=f"{other}_rate", statistic=["p10", "p50", "p90"])
    assert (high - middle) / (middle - low) == pytest.approx(1, abs=0.25)


def test_the_launch_population_is_certain(outcome):
    stocks = outcome.indicators.sel(
        year=2025, indicator=["population", "urban_share", "median_age", "employment"]
    )
    for table in (stocks, outcome.pyramids.sel(year=2025)):
        np.testing.assert_array_equal(table.sel(statistic="p05"), table.sel(statistic="central"))


def test_a_target_moves_the_centre_of_the_paths_and_keeps_their_spread(run, outcome):
    aimed = run({"paths": 600, "fertility.tfr": {2035: 2.2}, "mortality.e0.male": {2035: 85}})
    for name, target in [("tfr", 2.2), ("e0_male", 85)]:
        median = aimed.indicators.sel(
            indicator=name, year=2035, place="country:XT", area="all", statistic="p50"
        )
        assert median == pytest.approx(target, abs=0.1 * width(outcome, name))
        assert width(aimed, name) == pytest.approx(width(outcome, name), rel=0.15)


def test_scenarios_with_one_seed_share_their_random_numbers(run, outcome):
    other = run({"paths": 600, "urbanisation.model": "un", "fertility.tfr": {2030: 2}})
    first, second = (
        each.paths.sel(year=2035, region="01").sum("area") for each in (outcome, other)
    )
    assert xr.corr(first, second) > 0.99


def assert_same(first, second):
    for name in ("paths", "indicators", "pyramids"):
        xr.testing.assert_identical(getattr(first, name), getattr(second, name))


@pytest.mark.parametrize("workers", [1, 3])
def test_a_seed_gives_one_result_for_any_number_of_workers(run, outcome, workers):
    assert_same(run({"paths": 600}, workers=workers), outcome)


def test_an_address_that_is_no_scheduler_is_refused(run):
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        run({"paths": 2}, scheduler="nonsense://here")


def test_the_law_pulls_movers_toward_a_region_that_has_grown_in_a_path(run, toy):
    """Immigrants alone differ between paths; a region that gets more then draws more movers."""
    model = only_noise_of(toy, "international")
    law, fixed = (
        run({**CALM, "paths": 50, "to": 2060, "migration.law": name}, model)
        for name in ("gravity", "observed")
    )
    assert width(law, "population", "region:01") > 1.05 * width(fixed, "population", "region:01")


def test_progress_rises_to_one(run):
    seen = []
    run({"paths": 3 * pool.BATCH_PATHS, "to": 2026}, progress=seen.append)
    assert seen == pytest.approx([1 / 3, 2 / 3, 1])


@pytest.mark.parametrize("count", [1, 2, 7, 125])
@pytest.mark.parametrize("method", ["linear", "normal_unbiased"])
def test_quantiles_are_numpys(count, method):
    values = np.random.default_rng(0).normal(size=(3, count))
    expected = np.quantile(values, LEVELS, axis=-1, method=method).T
    np.testing.assert_allclose(quantiles(values, unbiased=method != "linear"), expected)

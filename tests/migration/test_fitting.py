import json
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from regiopop import ConvergenceWarning, InputError
from regiopop.migration.fitting import fit_law
from regiopop.migration.laws import LAWS, PROJECTION_LAWS, alonso_weights
from regiopop.migration.poisson import balance
from regiopop.migration.terms import Terms
from regiopop.model import schema
from tests.flow_samples import gravity_flows, simulated_nodes

NODES = simulated_nodes()
FLOWS = gravity_flows(NODES, seed=1)
PLAIN = Terms(factors=(), pairs=())


def modelled(law, flows=FLOWS, *, anchored=False):
    return law.flows(flows.sum(axis=1), flows.sum(axis=0), anchored=anchored)


@pytest.mark.parametrize("decay", ["power", "exponential"])
@pytest.mark.parametrize(
    "name", ["gravity", "gravity-destination", "gravity-doubly", "gravity-unconstrained"]
)
def test_several_covariates_give_the_estimates_and_clustered_errors_of_statsmodels(name, decay):
    law = fit_law(name, NODES, FLOWS, Terms(("wage", "density"), ("same_group",), decay=decay))
    i, j = np.nonzero(1 - np.eye(30))
    logs = np.log1p([NODES.factors["wage"], NODES.population / NODES.area_km2]).T
    wage, density = ((logs - logs.mean(axis=0)) / logs.std(axis=0)).T
    own = {"population": np.log(NODES.population), "factor:wage": wage, "factor:density": density}
    km = NODES.distance_km[i, j]
    columns = {
        "pair:distance": np.log(km) if decay == "power" else km / 100,
        "pair:same_group": NODES.pairs["same_group"][i, j],
        **{key: values[j] for key, values in own.items()},
        **{f"origin:{key}": values[i] for key, values in own.items()},
    }
    origins, destinations = np.eye(30)[i], np.eye(30)[j]
    effects = {
        "gravity": [origins],
        "gravity-destination": [destinations],
        "gravity-doubly": [origins, destinations[:, 1:]],
        "gravity-unconstrained": [np.ones(len(i))],
    }[name]
    design = np.column_stack([*(columns[key] for key in law.errors), *effects])
    clusters = {"groups": np.minimum(i, j) * 30 + np.maximum(i, j)}
    model = sm.GLM(FLOWS[i, j], design, family=sm.families.Poisson())
    peer = model.fit(cov_type="cluster", cov_kwds=clusters)
    count = len(law.errors)
    assert list(law.parameters.values.values()) == pytest.approx(peer.params[:count], abs=1e-5)
    assert list(law.errors.values()) == pytest.approx(peer.bse[:count], rel=0.005)
    assert law.dispersion == pytest.approx(peer.pearson_chi2 / peer.df_resid, rel=1e-4)
    assert modelled(law)[i, j] == pytest.approx(peer.mu, rel=1e-4)


def test_intervals_cover_the_truth_on_overdispersed_flows():
    fits = [fit_law("gravity", NODES, gravity_flows(NODES, seed), PLAIN) for seed in range(150)]
    gaps = [(f.parameters.values["pair:distance"] + 1.3) / f.errors["pair:distance"] for f in fits]
    assert np.mean([fit.dispersion for fit in fits]) > 5
    assert 0.8 <= np.mean(np.abs(gaps) < 1.96) <= 0.99


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("generalized-radiation", {"population": 0.7, "g": 0.4, "factor:wage": 0.3}),
        ("generalized-radiation", {"g": 0.0, "factor:density": -0.2, "pair:same_group": 0.6}),
        ("generalized-radiation", {"pair:likeness:wage": -0.2, "pair:distance_squared": 0.1}),
        ("alonso", {"alpha": 0.3, "beta": 0.8, "pair:distance": -1.6, "origin:population": 0.8}),
    ],
)
def test_known_parameters_are_recovered(name, truth):
    law = fit_law(name, NODES, FLOWS)
    values = {**law.parameters.values, **truth}
    flows = modelled(replace(law, parameters=replace(law.parameters, values=values)))
    found = fit_law(name, NODES, flows)
    assert found.parameters.values == pytest.approx(values, abs=1e-4)
    assert not found.notes


@pytest.mark.parametrize(
    ("alpha", "beta", "constraint"),
    [(1, 1, "total"), (0, 1, "outflows"), (1, 0, "inflows"), (0, 0, "both")],
)
def test_wilsons_families_are_the_corners_of_alonsos(alpha, beta, constraint):
    outflows, inflows = FLOWS.sum(axis=1), FLOWS.sum(axis=0)
    ease = (1 - np.eye(30)) / (NODES.distance_km + 1)
    found = balance(
        alonso_weights(outflows, inflows, ease, alpha, beta) * ease, outflows, inflows, "total"
    )
    assert found == pytest.approx(
        balance(np.outer(outflows, inflows) * ease, outflows, inflows, constraint)
    )
    assert np.allclose(found.sum(axis=1), outflows) == (alpha == 0)
    assert np.allclose(found.sum(axis=0), inflows) == (beta == 0)


def test_zipf_is_the_product_of_populations_over_distance():
    i, j = np.nonzero(1 - np.eye(30))
    expected = NODES.population[i] * NODES.population[j] / NODES.distance_km[i, j]
    found = modelled(fit_law("zipf", NODES, FLOWS))[i, j]
    assert found == pytest.approx(expected * FLOWS.sum() / expected.sum())


@pytest.mark.parametrize("name", LAWS)
def test_any_law_takes_a_pair_term_and_an_anchor_and_loses_nobody(name):
    law = fit_law(name, NODES, FLOWS, Terms((), ("same_group",)))
    bare, anchored = modelled(law), modelled(law, anchored=True)
    is_same = NODES.pairs["same_group"] > 0
    assert bare[is_same].sum() == pytest.approx(FLOWS[is_same].sum(), rel=1e-2)
    assert [bare.sum(), anchored.sum()] == pytest.approx([FLOWS.sum()] * 2)
    assert np.abs(anchored - FLOWS).sum() <= np.abs(bare - FLOWS).sum() + 1e-6


def test_the_anchor_is_observed_over_modelled_with_fifty_added_to_each():
    law = fit_law("radiation", NODES, FLOWS)
    assert law.anchor == pytest.approx((FLOWS + 50) / (modelled(law) + 50))


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("count", [2, 3, 6])
def test_few_places_and_a_place_that_nobody_enters_or_leaves_still_fit(name, count):
    nodes = simulated_nodes(count)
    flows = gravity_flows(nodes, seed=0)
    flows[2:3] = flows[:, 2:3] = 0
    law = fit_law(name, nodes, flows)
    assert modelled(law, flows).sum() == pytest.approx(flows.sum())
    assert law.probabilities(nodes.population, anchored=True).sum(axis=1) == pytest.approx(1)


def test_a_parameter_that_runs_away_is_flagged():
    nodes = simulated_nodes(3)
    flows = np.array([[0, 40, 0], [30, 0, 0], [0, 0, 0]])
    assert "did not settle" in fit_law("gravity-unconstrained", nodes, flows).notes[-1]


def test_a_constant_or_repeated_factor_is_set_aside_with_a_note():
    wage = NODES.factors["wage"]
    nodes = replace(NODES, factors={"wage": wage, "pay": wage, "flat": np.full(30, 0.1)})
    law = fit_law("generalized-radiation", nodes, FLOWS, Terms(pairs=()))
    alone = fit_law("generalized-radiation", nodes, FLOWS, Terms(("density", "wage"), ()))
    assert law.errors == pytest.approx(alone.errors)
    assert "factor:pay, factor:flat" in law.notes[0]


def test_a_power_of_distance_is_refused_for_two_places_at_one_point():
    lat, lon = NODES.lat.copy(), NODES.lon.copy()
    lat[7], lon[7] = lat[3], lon[3]
    nodes = replace(NODES, lat=lat, lon=lon)
    with pytest.raises(InputError, match="03 and 07 lie at one point"):
        fit_law("gravity", nodes, FLOWS)
    found = modelled(fit_law("gravity", nodes, FLOWS, Terms(decay="exponential")))
    assert 0 < found[3, 7] < FLOWS[3].sum()


@pytest.mark.parametrize("name", ["generalized-radiation", "gravity"])
def test_without_flows_the_defaults_are_a_fair_guess_and_say_so(name):
    law = fit_law(name, NODES)
    assert np.minimum(modelled(law), FLOWS).sum() / FLOWS.sum() > 0.8
    assert "defaults" in law.notes[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("gravty", NODES), "Did you mean 'gravity'"),
        (("observed", NODES), "needs observed flows"),
        (("gravity", NODES, -FLOWS), "zero or more"),
        (("gravity", NODES, np.eye(30)), "no move between two places"),
        (("gravity", NODES, FLOWS, Terms(("wages",))), "Did you mean 'wage'"),
        (("gravity", NODES, FLOWS, Terms(pairs=("border",))), "Unknown pair term"),
    ],
)
def test_mistakes_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        fit_law(*arguments)


NODES = simulated_nodes()
FLOWS = gravity_flows(NODES, seed=1)


@pytest.fixture(scope="module", params=PROJECTION_LAWS)
def law(request):
    return fit_law(request.param, NODES, FLOWS)


def test_a_batch_in_single_precision_is_each_path_in_double(law):
    batch = NODES.population * np.random.default_rng(0).lognormal(0, 0.3, (2, 3, 30))
    found = law.probabilities(batch.astype(np.float32), np.full(30, 1.0), anchored=True)
    assert (found.dtype, found.shape) == (np.float32, (2, 3, 30, 30))
    assert found[1, 2] == pytest.approx(law.probabilities(batch[1, 2], anchored=True), rel=1e-4)


@given(scale=st.lists(st.sampled_from([0, 1e-6, 1, 1e3]), min_size=30, max_size=30))
def test_rows_sum_to_one_even_if_regions_empty(law, scale):
    found = law.probabilities((NODES.population * scale).astype(np.float32), anchored=True)
    assert found.sum(axis=1) == pytest.approx(1, abs=1e-5)
    assert found.min() == 0
    assert not found.diagonal().any()


@given(region=st.integers(0, 29), more=st.floats(1.01, 50), g=st.floats(-2, 2))
def test_more_appeal_brings_more_movers_from_every_origin(law, region, more, g):
    if "g" in law.parameters.values:
        values = {**law.parameters.values, "g": g}
        law = replace(law, parameters=replace(law.parameters, values=values))
    appeal = np.where(np.arange(30) == region, more, 1)
    before, after = (
        law.probabilities(NODES.population, each, anchored=True) for each in (None, appeal)
    )
    is_open = before[:, region] > 0
    assert (after[is_open, region] > before[is_open, region]).all()


def test_density_follows_population():
    law = fit_law("published-radiation", NODES, terms=Terms(weights={"density": 1}))
    grown = NODES.population * np.linspace(0.5, 2, 30)
    afresh = fit_law(law.name, replace(NODES, population=grown), terms=law.terms)
    found = law.probabilities(grown, anchored=False)
    assert found == pytest.approx(afresh.probabilities(grown, anchored=False))
    assert found != pytest.approx(law.probabilities(NODES.population, anchored=False), rel=0.01)


def test_moving_to_another_year_keeps_the_anchored_pattern(law):
    later = replace(
        NODES,
        population=NODES.population * np.linspace(0.8, 1.3, 30),
        factors={"wage": NODES.factors["wage"][::-1]},
    )
    moved = law.moved_to(later)
    before = law.probabilities(NODES.population, anchored=True)
    assert moved.probabilities(later.population, anchored=True) == pytest.approx(before)
    assert moved.nodes.factors["wage"] == pytest.approx(law.nodes.factors["wage"][::-1])


def test_a_law_survives_json_with_plain_arrays_and_pickling(law, tmp_path):
    arrays = {}
    description = schema.LAWS.write({"one": law}, "laws", arrays)
    np.savez(tmp_path / "law.npz", **arrays)
    with np.load(tmp_path / "law.npz") as stored:
        loaded = schema.LAWS.read(json.loads(json.dumps(description, allow_nan=False)), stored)[
            "one"
        ]
    loaded = pickle.loads(pickle.dumps(loaded))  # noqa: S301
    grown = NODES.population * np.linspace(0.5, 2, 30)
    assert (loaded.terms, loaded.errors) == (law.terms, law.errors)
    assert np.array_equal(*(each.probabilities(grown, anchored=True) for each in (law, loaded)))
    assert not any(np.isin(NODES.factors["wage"], array).any() for array in arrays.values())


def test_a_newer_format_is_refused():
    arrays = {}
    stored = schema.LAWS.write({"one": fit_law("radiation", NODES)}, "laws", arrays)
    stored["one"]["law"]["format"] = 2
    with pytest.raises(InputError, match="newer regiopop"):
        schema.LAWS.read(stored, arrays)


def test_evaluating_a_law_imports_no_heavy_library():
    script = (
        "import sys; from regiopop.migration.fitting import fit_law\n"
        "from regiopop.migration.nodes import Nodes; import numpy as np\n"
        "fit_law('generalized-radiation', Nodes(tuple('abc'), *np.arange(1.0, 10).reshape(3, 3)))\n"
        "print({'statsmodels', 'networkx', 'scipy.optimize'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "set()"


def test_totals_that_no_balancing_can_meet_are_reported():
    # Two places can only swap people, so each must receive what the other sends.
    with pytest.warns(ConvergenceWarning, match="outflows and their inflows"):
        balance(1 - np.eye(2), np.array([100.0, 101]), np.array([100.0, 101]), "both")


def test_alonsos_factors_say_when_they_do_not_settle():
    # The doubly constrained corner, on two places that can only swap people.
    masses = np.array([100.0, 101])
    with pytest.warns(ConvergenceWarning, match="Alonso"):
        alonso_weights(masses, masses, 1 - np.eye(2), 0, 0)

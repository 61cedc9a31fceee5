import json
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regiopop import InputError
from regiopop.migration.fitted import FittedLaw
from regiopop.migration.fitting import fit_law
from regiopop.migration.laws import PROJECTION_LAWS
from regiopop.migration.protocol import Terms
from tests.flow_samples import gravity_flows, simulated_nodes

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
    description, arrays = law.to_storage()
    np.savez(tmp_path / "law.npz", **arrays)
    with np.load(tmp_path / "law.npz") as stored:
        loaded = FittedLaw.from_storage(
            json.loads(json.dumps(description, allow_nan=False)), stored
        )
    loaded = pickle.loads(pickle.dumps(loaded))  # noqa: S301
    grown = NODES.population * np.linspace(0.5, 2, 30)
    assert (loaded.terms, loaded.errors) == (law.terms, law.errors)
    assert np.array_equal(*(each.probabilities(grown, anchored=True) for each in (law, loaded)))
    assert not any(np.isin(NODES.factors["wage"], array).any() for array in arrays.values())


def test_a_newer_format_is_refused():
    description, arrays = fit_law("radiation", NODES).to_storage()
    with pytest.raises(InputError, match="newer regiopop"):
        FittedLaw.from_storage({**description, "format": 2}, arrays)


def test_evaluating_a_law_imports_no_heavy_library():
    script = (
        "import sys; from regiopop.migration.fitting import fit_law\n"
        "from regiopop.migration.nodes import Nodes; import numpy as np\n"
        "fit_law('generalized-radiation', Nodes(tuple('abc'), *np.arange(1.0, 10).reshape(3, 3)))\n"
        "print({'statsmodels', 'networkx', 'scipy.optimize'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "set()"

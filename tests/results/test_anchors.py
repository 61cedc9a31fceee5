from dataclasses import replace

import pytest

from regiopop import InputError
from regiopop.results.anchors import with_unanchored
from regiopop.results.api import prepare, run_all


@pytest.fixture(scope="module")
def scenarios(toy):
    return prepare(["radiation", "un"], {}, None, to=toy.launch + 1, paths=0)


def test_a_model_with_no_law_between_municipalities_is_compared_without_it(toy, scenarios):
    lacking = replace(toy, urbanisation=replace(toy.urbanisation, unanchored_rates=None))
    for model, has_law in ((toy, True), (lacking, False)):
        radiation, _ = run_all(scenarios, model, None, None, lambda _: None)
        assert (radiation.unanchored is not None) == has_law


def test_a_refusal_of_the_run_without_the_anchor_is_not_hidden(toy, run, scenarios):
    outcomes = [run({"to": toy.launch + 1}, preset=name) for name in ("radiation", "un")]
    with pytest.raises(InputError, match="Cannot project to"):
        with_unanchored(outcomes, scenarios, replace(toy, launch=toy.launch + 5))

import pytest

from regiopop.engine.simulate import simulate
from regiopop.scenario.loading import load_scenario
from tests.toy import toy_model


@pytest.fixture(scope="session")
def toy():
    return toy_model()


@pytest.fixture(scope="session")
def run(toy):
    """Project the simulated country ten years, with these dotted settings."""

    def project(settings=(), model=toy, preset="default", **options):
        scenario = load_scenario(preset, {"to": model.launch + 10, "paths": 0, **dict(settings)})
        return simulate(model, scenario, **options)

    return project

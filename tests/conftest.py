from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from regiopop.cli import main
from regiopop.engine.simulate import simulate
from regiopop.scenario.loading import load_scenario
from tests.toy import toy_model

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of ids: an archive's hold the time, and each worker must collect the same."""
    return argname if isinstance(val, bytes) else None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "shared" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.outside)
        if "visit" in getattr(item, "fixturenames", ()):  # it starts a browser
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def shared():
    """The folder of official data. Whatever uses it is marked `outside`."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the official data in ../shared")
    return SHARED


@dataclass
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run `regiopop ARGUMENTS...` in this process, with no second one to write."""
    monkeypatch.setattr("regiopop.cli.project.cores", lambda: 1)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Finished(stop.value.code, *capsys.readouterr())

    return run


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

import os
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from shapely import box

from regiopop.atlas.page import atlas_html
from regiopop.engine.simulate import simulate
from regiopop.geography.territory import Inset
from regiopop.model.folder import load_model
from regiopop.model.notes import Note
from regiopop.scenario.loading import load_scenario
from tests.toy import toy_model

NAMES = ["</script><b>x", "{{7*7}}", "$x$", "=1+1", "Ávila", 'A, "B"; C', "Zamora", "Isle", "Speck"]


@pytest.fixture(scope="session")
def model():
    """Nine simulated regions: 08 lies in an inset, and 09 is tiny and has no rural zone."""
    toy = toy_model(9, names=NAMES)
    regions = toy.territory.regions.copy()
    regions.loc["08", ["geometry", "lat", "lon"]] = [box(-16, 28, -15.2, 28.6), 28.3, -15.6]
    regions.loc["09", ["geometry", "lat", "lon"]] = [box(-3.5, 40.5, -3.49, 40.51), 40.5, -3.5]
    territory = replace(toy.territory, regions=regions, insets=(Inset("<i>Isles", ("08",)),))
    scores = pd.DataFrame(
        [
            ("regiopop", "total_error", 10, "all", 4.26, 63),
            ("regiopop", "coverage", 10, "all", 71.0, 63),
            ("no-change", "total_error", 10, "all", 5.5, 63),
        ],
        columns=["method", "measure", "horizon", "size", "value", "cases"],
    )
    notes = (
        *toy.notes,
        Note.verbatim("Fertility", "One curve for <b>all", "{{7*7}}", fallback=True),
    )
    return replace(toy, territory=territory, scores=scores, notes=notes)


@pytest.fixture(scope="session")
def outcomes(model):
    own = {"name": "care_beds", "rate": 0.04, "ages": [80, 100]}
    common = {"to": 2037, "paths": 40, "rates": [own]}
    scenarios = [
        {"name": "</script><b>x"},
        {"name": "{{7*7}}", "urbanisation": {"model": "un"}},
        {"name": "=1+1", "fertility": {"tfr": {"2030": 2.1}}},
    ]
    return [simulate(model, load_scenario({**common, **each})) for each in scenarios]


@pytest.fixture(scope="session")
def single(outcomes):
    return atlas_html(outcomes[:1])


@pytest.fixture(scope="session")
def comparison(outcomes):
    return atlas_html(
        outcomes, findings={"en": ["They differ most in <b>Isle."], "es": ["Difieren."]}
    )


@pytest.fixture(scope="session")
def spain():
    """One year of Spain, under a scenario that sets something of every kind."""
    wages = {"rural_wage": {"default": 90.0, "Soria": 80.0}, "urban_wage": 100.0, "job_chance": 0.9}
    settings = {
        "to": 2026,
        "paths": 2,
        "fertility.tfr": 1.3,
        "urbanisation": {"model": "todaro", "todaro": {**wages, "moving_cost": 5.0}},
        "changes": [
            {"what": "appeal", "multiply": 1.2, "regions": ["Teruel"], "years": [2025, 2030]},
            {"what": "house_price", "multiply": 0.9, "regions": ["Soria"], "elasticity": -0.2},
            {"what": "departures", "multiply": 0.5, "area": "urban", "sex": "female"},
        ],
        "rates": [{"name": "plazas", "rate": 0.04, "ages": [80, 100], "sex": "male"}],
    }
    return simulate(load_model(None), load_scenario("default", settings))


@pytest.fixture(scope="session")
def spains_page(spain):
    return atlas_html([spain])


@pytest.fixture(scope="module")
def browser():
    """Not for the whole session: Playwright's event loop would disturb other tests."""
    chromium = shutil.which("chromium")
    if chromium is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("needs chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser, tmp_path):
    """Open a page from a file, offline. Any request or console message fails the test."""
    complaints, contexts = [], []

    def open_page(html, fragment="", *, ready="body.ready", **options):
        file = tmp_path / f"atlas{len(contexts)}.html"
        file.write_text(html, encoding="utf-8")
        options.setdefault("viewport", {"width": 1400, "height": 1000})
        contexts.append(browser.new_context(offline=True, **options))
        page = contexts[-1].new_page()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error.stack))
        page.on("request", lambda it: it.url == file.as_uri() or complaints.append(it.url))
        page.goto(f"{file.as_uri()}#{fragment}")
        page.wait_for_selector(ready)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert complaints == []

"""Small results of the SIMULATED toy Model, made once for all the tests that only read them."""

from dataclasses import replace
from functools import cache

import pandas as pd

import regiopop
from tests.toy import toy_model

AWKWARD_NAMES = ["=1+1", "</script><b>x", 'Coruña, "A"', "$x$ {{7*7}}"]
# Made up, to see how scores are shown.
SCORES = pd.DataFrame(
    [
        ("regiopop", "total_error", 5, "all", 2.5, 8),
        ("regiopop", "total_error", 10, "all", 4.5, 4),
        ("regiopop", "total_error", 10, "small", 9.0, 1),
        ("regiopop", "coverage", 10, "all", 75.0, 4),
        ("no-change", "total_error", 10, "all", 6.0, 4),
    ],
    columns=["method", "measure", "horizon", "size", "value", "cases"],
)


@cache
def projection():
    return regiopop.project(model=replace(toy_model(), scores=SCORES), to=2035, paths=60)


@cache
def awkward_projection():
    scenario = {"name": "@SUM(1)", "rates": [{"name": "care_places", "rate": 0.1}]}
    return regiopop.project(scenario, model=toy_model(names=AWKWARD_NAMES), to=2027, paths=5)


@cache
def one_area_projection():
    return regiopop.project(model=toy_model(areas=1), to=2027, paths=0)


@cache
def comparison():
    return regiopop.compare("radiation", "un", model=toy_model(), to=2035, paths=20)

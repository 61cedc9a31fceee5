"""The labels by which `regiopop.plotting` knows the places that a user names."""

import warnings

from regiopop.errors import several
from regiopop.outcome import Outcome
from regiopop.results.naming import find_any_place


def labelled(outcome: Outcome, region: object, *, quietly: bool = False) -> list[str]:
    """Label one or more places. With `quietly`, see `one_labelled`."""
    find = one_labelled if quietly else find_any_place
    return [find(outcome, each) for each in several(region, "region")]


def one_labelled(outcome: Outcome, name: object) -> str:
    """Label a place for a figure that could hardly mean a capital by its region's name."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* is taken to mean the whole of")
        return find_any_place(outcome, name)

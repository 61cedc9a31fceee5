from dataclasses import replace

import pytest

from regiopop.reporting.document import Picture
from regiopop.reporting.place import Place
from tests import outcomes


@pytest.fixture(scope="session")
def outcome():
    return outcomes.projection()._outcomes[0]  # noqa: SLF001


@pytest.fixture
def undrawn(monkeypatch):
    """Leave out the drawing, which takes most of a report's time."""
    monkeypatch.setattr(Picture, "drawn", lambda caption, *_: Picture(caption, None))


@pytest.fixture
def place_with(outcome):
    """Give a region whose indicators start, end and spread as told. The figures are made up."""

    def make(lang="en", spread=0, **ends):
        figures = outcome.indicators.copy()
        for name, values in ends.items():
            first, *middle, last = values
            count = figures.sizes["year"] - 2
            central = [first, *(middle or [first]) * count, last]
            for statistic, side in {"central": 0, "p10": -1, "p90": 1}.items():
                cells = {"indicator": name, "place": "region:01", "area": "all"}
                figures.loc[cells | {"statistic": statistic}] = [
                    each + side * spread for each in central
                ]
        return Place(replace(outcome, indicators=figures), "region:01", lang)

    return make

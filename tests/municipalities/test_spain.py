"""The municipalities of the shipped Model."""

import numpy as np
import pytest

import regiopop


@pytest.fixture(scope="module")
def spain():
    return regiopop.project(paths=0, municipalities=True)


def test_all_8132_add_up_and_none_quadruples_by_2050(spain):
    assert spain.balance()["municipalities = their zone"] < 0.01
    places = spain.to_geodataframe(level="municipality")
    assert len(places) == 8132
    assert (places.geom_type == "Point").sum() == 13
    assert (places["population"] / places["population_launch"]).between(0, 4).all()
    assert spain.municipalities_by_age["population"].min() >= 0
    households = spain.table("households", year=2050)["central"].item()
    assert places["households"].sum() == pytest.approx(households, rel=1e-5)


def test_the_smallest_places_are_the_oldest_and_lose_most(spain):
    sizes = spain.summary(level="size")
    assert sizes.index[[0, -1]].tolist() == ["0-99", "100000+"]
    assert (np.diff(sizes["change"][:6]) > 0).all()
    assert (np.diff(sizes["share_65"][:6]) < 0).all()


def test_the_eleven_islands_make_up_their_three_provinces(spain):
    islands = spain.summary(level="island")["population"]
    assert len(islands) == 11
    assert islands.sum() == pytest.approx(
        spain.summary().loc[["07", "35", "38"], "population"].sum()
    )

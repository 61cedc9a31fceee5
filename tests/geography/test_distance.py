import numpy as np
import pyproj
import pytest

from regiopop import InputError
from regiopop.geography.distance import check_coordinates, distance_matrix_km, weighted_centres


def test_distances_are_proj_geodesics_on_the_sphere():
    rng = np.random.default_rng(0)
    lat, lon = rng.uniform(-90, 90, 40), rng.uniform(-180, 180, 40)
    metres = pyproj.Geod(a=6371e3, b=6371e3).inv(np.full(40, lon[0]), np.full(40, lat[0]), lon, lat)
    assert distance_matrix_km(lat, lon)[0] == pytest.approx(metres[2] / 1000, abs=1e-6)


@pytest.mark.parametrize(
    ("lat", "lon", "words"),
    [(4474000, 440000, "look projected"), (-111.9, 33.4, "swapped"), (np.nan, 3, "No coordinates")],
)
def test_impossible_coordinates_are_refused_by_name(lat, lon, words):
    with pytest.raises(InputError, match=words) as refusal:
        check_coordinates([40, lat], [-3, lon], ["Good", "Bad"])
    assert "Bad" in str(refusal.value)
    assert "Good" not in str(refusal.value)


def test_centres_follow_the_people_even_across_the_date_line():
    lat, lon = weighted_centres([0, 0, 0, 0], [0, 1, 179, -179], [3, 1, 5, 5], [0, 0, 1, 1], 3)
    assert lon[0] == pytest.approx(0.25, abs=1e-4)
    assert abs(lon[1]) == pytest.approx(180)
    assert lat[:2] == pytest.approx([0, 0])
    assert np.isnan(lat[2])

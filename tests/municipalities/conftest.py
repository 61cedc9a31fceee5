import json

import pandas as pd
import pytest

import regiopop
from tests.simulated import write_country

#: Two share a name, one has its region's, and two have the forms that offices give.
NAMES = {
    "01001": "Álamo",
    "01003": "Mieres",
    "02003": "Mieres",
    "02001": "Hospitalet, L'",
    "03001": "Vitoria-Gasteiz",
}


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """The simulated country, whose places have names and islands, and all but the first a shape."""
    folder = tmp_path_factory.mktemp("country")
    file = write_country(folder, "places", years=range(2008, 2021))
    places = pd.read_csv(folder / "places.csv", dtype={"place": str, "region": str})
    places["name"] = places["place"].map(NAMES).fillna("Villa " + places["place"])
    places.to_csv(folder / "places.csv", index=False)
    corners = [(0, 0), (0.02, 0), (0.02, 0.02), (0, 0.02), (0, 0)]
    features = [
        {
            "type": "Feature",
            "properties": {"code": code},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[lon + east, lat + north] for east, north in corners]],
            },
        }
        for code, lat, lon in places[["place", "lat", "lon"]].to_numpy()[1:]
    ]
    shapes = {"type": "FeatureCollection", "features": features}
    (folder / "shapes.geojson").write_text(json.dumps(shapes))
    (folder / "islands.csv").write_text("code,island,other\n08003,Norte,a\n08004,Norte,b\n")
    keys = 'shapes = "shapes.geojson"\ngroups = "islands.csv"\ngroupings = "island"\n'
    text = file.read_text(encoding="utf-8").replace("[places]\n", "[places]\n" + keys)
    file.write_text(text, encoding="utf-8")
    return file


@pytest.fixture(scope="session")
def model(study):
    return regiopop.calibrate(study)


@pytest.fixture(scope="session")
def result(model, tmp_path_factory):
    """Ten years, with all of region 02 and a valley across two regions as groups."""
    rows = [f"02{number:03},Second," for number in range(1, 11)]
    rows += ["03005,,Valley", "04005,,Valley"]
    file = tmp_path_factory.mktemp("groups") / "groups.csv"
    file.write_text("\n".join(["code,whole,comarca", *rows]))
    return regiopop.project(model=model, to=2030, paths=60, workers=1, groups=file)

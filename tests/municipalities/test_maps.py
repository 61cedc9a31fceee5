"""Maps and charts of the simulated country's municipalities and groups."""

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.colors import to_hex

import regiopop
from regiopop import InputError
from regiopop.atlas.data import size
from regiopop.atlas.municipal import pack_municipal
from regiopop.plotting import captions
from regiopop.plotting.map_labels import break_name
from regiopop.plotting.map_values import Selection
from regiopop.plotting.municipal_layout import lay_out_municipalities


def words(figure):
    return " ".join(" ".join(text.get_text() for text in figure.texts).split())


def fills(figure):
    (places,) = figure.findobj(lambda artist: artist.get_gid() == "places")
    return [to_hex(colour) for colour in places.get_facecolor()]


def chosen(result, level, region=None, area="all"):
    return Selection([result._outcome], None, area, level, region, difference=False)  # noqa: SLF001


@pytest.fixture(scope="module")
def last(result):
    return result.municipalities.query("year == 2030").set_index("code")


def test_each_municipality_of_a_region_has_the_colour_of_its_own_figure(result, last):
    people = last.loc[last["region"] == "01", "population"]
    options = {"level": "municipality", "region": "01", "width": "85mm"}
    figure = result.plot("population", breaks=[people.median()], **options)
    high = fills(figure)[people.argmax()]
    assert [colour == high for colour in fills(figure)] == list(people >= people.median())
    assert "very uncertain" in words(figure)


def test_municipalities_lie_where_their_region_does_and_one_with_no_polygon_is_a_dot(result):
    regions = chosen(result, "region").layout("en", locator=False).places
    places = chosen(result, "municipality").layout("en", locator=False).places
    assert places.index[places["is_tiny"]].tolist() == ["01001"]
    own = regions["shape"][places.index.str[:2]].to_numpy()
    assert shapely.distance(own, shapely.points(places[["x", "y"]])).max() < 3000


def test_a_municipality_is_labelled_at_its_town_unless_that_lies_outside_it(result, model):
    table = result._outcome.municipalities.table.query("region == '02'").iloc[:2]  # noqa: SLF001
    corners = table.bounds[["minx", "miny"]].to_numpy() + np.array([[0.002], [-0.002]])
    table = table.assign(lon=corners[:, 0], lat=corners[:, 1])
    places = table[["name"]].assign(code=table.index)
    layout = lay_out_municipalities(model.territory, table, table.index, places)
    inside, outside = layout.places.itertuples()
    assert [inside.x, inside.y] == pytest.approx(layout.moves["02"](corners)[0])
    assert shapely.contains_xy(outside.shape, outside.x, outside.y)


def test_labels_go_to_the_most_populous_and_a_key_explains_a_dot(result):
    places = chosen(result, "municipality").layout("en", locator=False).places
    with pytest.warns(UserWarning, match="no room for the names"):
        figure = result.plot(level="municipality", labels="names", width="60mm")
    labels = [text for text in figure.texts if str(text.get_gid()).startswith("label")]
    named = [text.get_text() for text in labels]
    ranked = places.sort_values("people", ascending=False)["name"].map(break_name).tolist()
    assert named[:8] == ranked[:8]
    assert set(named) <= set(ranked[: len(ranked) // 2])
    assert "Municipality drawn as a point" in words(figure)


def test_a_group_that_crosses_the_regions_border_is_drawn_whole(result):
    selection = chosen(result, "comarca", "03")
    layout = selection.layout("en", locator=False)
    assert shapely.get_num_geometries(layout.places["shape"]).to_dict() == {"Valley": 2}
    assert [blank.name for blank in layout.blanks] == ["In no group"]
    shown = selection.shown(*selection.tables("population"))
    assert shown.to_numpy().item() == pytest.approx(
        result.table("population", "Valley")["central"][2030]
    )


def test_a_grouping_of_regions_is_mapped(model, tmp_path):
    (tmp_path / "g.csv").write_text("region,side\n01,West\n02,West\n03,East\n")
    result = regiopop.project(model=model, to=2021, paths=0, groups=tmp_path / "g.csv")
    figure = result.plot(level="side", labels="names", lang="es")
    assert len(fills(figure)) == 2
    assert all(word in words(figure) for word in ("West", "East", "Sin grupo"))


def test_a_rural_map_colours_only_rural_land_and_says_what_is_rural(result, last):
    (blank,) = chosen(result, "region", area="rural").layout("en", locator=False).blanks
    towns = chosen(result, "municipality").layout("en", locator=False).places.drop("01001")
    is_blank = shapely.contains_xy(blank.shape, towns["x"], towns["y"])
    assert not is_blank[last["area"][towns.index] == "rural"].any()
    assert is_blank[last["area"][towns.index] == "urban"].mean() > 0.5
    said = words(result.plot(area="rural", title=""))
    assert "Urban land" in said
    assert "is rural under" in said


def test_a_municipality_is_charted_with_its_tables_figures(result, last):
    figure = result.plot_fan("01003")
    lines = [line.get_ydata() for line in figure.axes[0].lines]
    assert any(np.allclose(line[-1], last["population"]["01003"]) for line in lines)
    assert "Mieres (" in words(figure)
    assert "Valley" in words(result.plot_pyramid("Valley"))


def test_only_a_village_is_told_how_little_is_known(result, monkeypatch):
    launch = result.table("population", "Vitoria")["central"].iloc[0]
    for limit, is_told in ((launch + 1, True), (launch, False)):
        monkeypatch.setattr(captions, "VILLAGE", limit)
        assert ("Poco puede saberse" in words(result.plot_fan("Vitoria", lang="es"))) == is_told


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("plot", {"indicator": "tfr", "level": "municipality"}, "indicator for municipalities"),
        ("plot", {"level": "comarca", "area": "rural"}, "wholly rural"),
        ("plot", {"level": "comarca", "region": "01"}, "No place of level comarca"),
        ("plot", {"level": "size", "region": "01"}, "far beyond"),
        ("plot", {"level": "group", "region": "Valley"}, "use level municipality"),
        ("plot_fan", {"region": "Mieres"}, "more than one place"),
        ("plot_fan", {"region": "Vitoria", "area": "rural"}, "wholly rural"),
        ("plot_pyramid", {"region": "Vitoria", "year": 2027}, "2025"),
        ("plot_components", {"region": "Vitoria"}, "no births"),
        ("plot_flows", {"region": "Vitoria"}, "is a municipality"),
    ],
)
def test_what_municipalities_lack_is_refused(result, method, options, message):
    with pytest.raises(InputError, match=message):
        getattr(result, method)(**options)


@pytest.fixture(scope="module")
def folder(model, tmp_path_factory):
    return model.save(tmp_path_factory.mktemp("model"))


@pytest.mark.filterwarnings("ignore:Drawn as no data")
@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"id": [2003, 2001, 2002]}, {"level": "municipality"}),
        ({"municipio": ["02003", "02001", "02002"]}, {}),
        ({"cpro": "02", "cmun": ["003", "001", "002"], "n": ["Mieres", "x", "y"]}, {}),
        ({"province": "02", "town": ["Mieres", "L'Hospitalet", "Villa 02002"]}, {}),
        ({"town": ["Mieres", "L'Hospitalet", "Villa 02002"]}, {"region": "02"}),
    ],
)
def test_a_users_table_is_joined_to_municipalities(folder, model, columns, options):
    table = pd.DataFrame(columns | {"schools": [9.5, 1.5, 1.5]})
    figure = regiopop.map_table(table, "schools", boundaries=folder, breaks=[5], **options)
    first, second, third, *rest = fills(figure)
    assert first == second != third
    assert len(rest) == 7
    assert model.territory.regions["name"]["02"] in words(figure)
    assert model.territory.name not in words(figure)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"town": ["Mieres", "Vitoria"]}, "more than one municipality: 01003"),
        ({"id": ["01002", "01004"], "town": ["Vitoria", "Villa 01005"]}, "Say which to use"),
        ({"town": ["Vitoria", "Vitoria"]}, "2 rows for one municipality"),
        ({"zip": ["01002", "01004"]}, "no column names the map's regions"),
    ],
)
def test_a_doubtful_table_of_municipalities_is_refused(folder, columns, message):
    with pytest.raises(InputError, match=message):
        regiopop.map_table(pd.DataFrame(columns | {"n": [1.5, 2]}), "n", boundaries=folder)


@pytest.mark.filterwarnings("ignore:Drawn as no data")
def test_a_capital_among_towns_is_not_taken_for_its_region(folder):
    figure = regiopop.map_table({"Álamo": 1.5, "Villa 01002": 2.5}, boundaries=folder)
    assert len(fills(figure)) == 10


def test_the_atlas_drops_years_and_then_indicators_to_fit(result):
    outcomes = [result._outcome]  # noqa: SLF001
    whole = pack_municipal(outcomes, 10**7).figures
    room = size(whole.arrays) // 3
    cut = pack_municipal(outcomes, room).figures
    assert size(cut.arrays) <= room
    assert (whole.years, cut.years) == ([2020, 2025, 2030], [2020, 2030])
    assert 3 <= len(cut.indicators) < len(whole.indicators)
    assert (whole.lacks_ranges, cut.lacks_ranges) == (False, True)

import geopandas as gpd
import pandas as pd
import pytest
from matplotlib.colors import to_rgb

import regiopop
from regiopop.model.folder import save_model
from tests.toy import toy_model, toy_territory

NAMES = [f"Region {number}" for number in (4, 3, 2, 1)]
VALUES = [40.5, 30.5, 20.5, -10.5]
EXPECTED = {"Region 4\n+40.5", "Region 3\n+30.5", "Region 2\n+20.5", "Region 1\n−10.5"}


@pytest.fixture(scope="module")
def toyland(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    save_model(toy_model(), folder)
    return folder


def texts(figure):
    return [text.get_text() for text in figure.texts]


def labels(figure):
    return {text.get_text() for text in figure.texts if text.get_gid()}


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"x": VALUES, "name": NAMES}),
        pd.DataFrame({"code": [4, 3, 2, 1], "x": VALUES}, index=[1, 2, 3, 4]),
        pd.DataFrame({"code": [4.0, 3.0, 2.0, 1.0], "x": pd.array(VALUES, dtype="Float64")}),
        pd.DataFrame({"x": VALUES}, index=NAMES),
        pd.DataFrame({"name": pd.Categorical(NAMES), 2020: VALUES}).set_index("name", drop=False),
        pd.Series(VALUES, index=pd.Index([4, 3, 2, 1], name="cpro"), name="x"),
        dict(zip([4, "03", "2", "Region 1"], VALUES, strict=True)),
        gpd.GeoDataFrame({"name": NAMES, "x": VALUES}, geometry=[None] * 4),
    ],
)
def test_any_usual_python_table_gives_the_same_map(toyland, table):
    assert labels(regiopop.map_table(table, boundaries=toyland, labels="both")) == EXPECTED


def test_a_series_that_merely_counts_its_rows_is_not_joined_by_position(toyland):
    with pytest.raises(regiopop.InputError, match="index"):
        regiopop.map_table(pd.Series(VALUES), boundaries=toyland)


def test_a_file_of_boundaries_serves_as_well_as_a_model(tmp_path):
    toy_territory()[0].regions[["name", "geometry"]].to_crs(25830).to_file(tmp_path / "own.gpkg")
    table = dict(zip(NAMES, VALUES, strict=True))
    figure = regiopop.map_table(table, boundaries=tmp_path / "own.gpkg", labels="both")
    assert labels(figure) == EXPECTED


def test_rows_left_out_are_warned_of_and_spain_is_the_default():
    with pytest.warns(UserWarning, match="Left out|no data") as warned:
        figure = regiopop.map_table({"Soria": 1, "Terual": 2}, source="My survey", lang="es")
    assert "did you mean 'Teruel'" in str(warned[0].message)
    credit = texts(figure)[2]
    assert credit.startswith("Datos: My survey. Límites: Instituto Geográfico Nacional")
    assert "INE" not in credit


def test_negative_figures_make_the_colours_diverge(toyland):
    figure = regiopop.map_table(dict(zip(NAMES, VALUES, strict=True)), boundaries=toyland)
    colours = [to_rgb(colour) for colour in figure.axes[0].collections[0].get_facecolor()]
    assert [red > blue for red, _, blue in colours] == [True, False, False, False]


def test_a_column_of_words_is_mapped_as_categories(toyland):
    table = pd.DataFrame({"name": NAMES, "kind": ["coast", "$x$", "coast", None]})
    figure = regiopop.map_table(table, "kind", boundaries=toyland)
    colours = [tuple(colour) for colour in figure.axes[0].collections[0].get_facecolor()]
    assert colours[1] == colours[3] != colours[2]
    assert {"coast", "$x$", "No data"} <= set(texts(figure))
    with pytest.raises(regiopop.InputError, match="holds categories"):
        regiopop.map_table(table, "kind", boundaries=toyland, scheme="quantiles")


def test_several_columns_make_a_panel_each(toyland):
    table = pd.DataFrame({"name": NAMES, "men": VALUES, "women": VALUES})
    figure = regiopop.map_table(table, ["men", "women"], boundaries=toyland)
    assert len(figure.axes) == 2
    assert {"men", "women"} <= set(texts(figure))


def test_a_few_whole_numbers_are_each_a_class(toyland):
    figure = regiopop.map_table(dict(zip(NAMES, [0, 1, 1, 3], strict=True)), boundaries=toyland)
    assert texts(figure)[3:6] == ["0", "1", "3"]
    assert len({tuple(colour) for colour in figure.axes[0].collections[0].get_facecolor()}) == 3


def test_an_ordered_categorical_keeps_its_order_in_the_legend(toyland):
    order = ["Low", "Medium", "High"]
    risk = pd.Categorical(["High", "Low", "Medium", "Low"], order, ordered=True)
    figure = regiopop.map_table(pd.Series(risk, NAMES), boundaries=toyland)
    assert [text for text in texts(figure) if text in order] == order


def test_a_geodataframe_serves_as_boundaries_and_as_a_table_of_its_own_shapes():
    shapes = toy_model().territory.regions[["name", "geometry"]].reset_index(drop=True)
    values = pd.Series(VALUES, NAMES, name="x")
    assert labels(regiopop.map_table(values, boundaries=shapes, labels="both")) == EXPECTED
    assert labels(regiopop.map_table(shapes.join(values, on="name"), labels="both")) == EXPECTED


def test_a_map_of_one_region_takes_a_width_and_says_which_column_was_the_key(toyland, caplog):
    table = pd.DataFrame({"x": VALUES, "name": NAMES})
    options = {"region": "Region 4", "width": "5in", "dpi": 90, "title": "", "labels": "values"}
    figure = regiopop.map_table(table, boundaries=toyland, **options)
    assert (figure.get_figwidth(), labels(figure)) == (5, {"40.5"})
    assert "Region 4" in texts(figure)
    assert caplog.messages == ["Column 'name' names 4 regions."]

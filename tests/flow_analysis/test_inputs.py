import geopandas as gpd
import numpy as np
import pytest
from shapely import box

import regiopop
from regiopop import InputError
from regiopop.flow_analysis.inputs import from_files
from regiopop.io.options import ReadingOptions
from regiopop.study.study_file import BoundariesEntry

NODES = """code,name,population,lat,lon,outflow,wage
28,Madrid,6750000,40.42,-3.7,600,27000
05,Ávila,158000,40.66,-4.7,30,21000
42,Soria,89000,41.76,-2.47,10,22000
"""
FLOWS = "origin,destination,migrants\n28,05,7\n42,28,3\n"
MATRIX = [[0, 0, 0], [7, 0, 0], [0, 3, 0]]


@pytest.fixture
def read(tmp_path):
    def run(nodes=NODES, flows=None, fit=None, test=None, crs=None, factors=None):
        files = [nodes, flows]
        for k, name in enumerate(["nodes.csv", "moves.csv"]):
            if isinstance(files[k], str):
                (tmp_path / name).write_text(files[k], encoding="utf-8")
                files[k] = tmp_path / name
        entry = BoundariesEntry(file="", crs=crs)
        return from_files(*files, fit, test, ReadingOptions(), entry, factors)

    return run


def test_outflows_and_factors_stay_with_their_codes(read):
    data = read()
    assert data.nodes.codes == ("05", "28", "42")
    assert data.outflows.tolist() == [30, 600, 10]
    assert data.nodes.lat.tolist() == [40.66, 40.42, 41.76]
    assert {k: v.tolist() for k, v in data.nodes.factors.items()} == {"wage": [21e3, 27e3, 22e3]}


@pytest.mark.parametrize(
    "flows",
    [
        FLOWS,
        "destination,origin,flow\n28,42,3\n5,28,7\n28,28,99\n",
        "Origen;Destino;Total\nSORIA;Madrid;3\nMadrid;Avila;7\nTotal;Madrid;3\n",
        "origin,destination,sex,migrants\n28,05,Total,7\n28,05,male,4\n42,28,Total,3\n",
        "origin,Soria,Madrid,Ávila\nMadrid,0,,7\nÁvila,0,0,\nSoria,,3,0\n",
        ",28,05,42\n28,0,7,0\n42,3,0,0\n05,0,0,0\n",
    ],
)
def test_flows_are_joined_by_code_or_name_in_any_layout(read, flows):
    assert read(flows=flows).observed.test.tolist() == MATRIX


@pytest.mark.parametrize(
    ("fit", "test", "expected"),
    [
        (None, None, ([2012, 2013, 2014], 2015)),
        ([2011, 2012], None, ([2011, 2012], 2013)),
        (None, 2012, ([2011], 2012)),
        (None, 2011, ([2011], 2011)),
    ],
)
def test_the_test_year_is_kept_out_of_the_fit_where_it_can_be(read, fit, test, expected):
    rows = "".join(f"{year},28,05,{year}\n" for year in range(2011, 2016))
    observed = read(flows="year,origin,destination,migrants\n" + rows, fit=fit, test=test).observed
    assert (observed.fit_years, observed.test_year) == expected
    assert (observed.fitting.sum(), observed.test.sum()) == (sum(expected[0]), expected[1])


def test_projected_coordinates_are_refused_or_converted(read):
    nodes = "code,population,x,y\na,5,500000,4427757.2\nb,6,500000,4538757.1\n"
    with pytest.raises(InputError, match=r"look projected.*--crs"):
        read(nodes)
    found = read(nodes, crs="EPSG:25830").nodes
    assert [*found.lat, *found.lon] == pytest.approx([40, 41, -3, -3], abs=1e-5)


@pytest.fixture
def shapes():
    squares = [box(west, 40, west + 1, 41) for west in (-1, -4, -3)]
    return gpd.GeoDataFrame({"code": list("cab"), "population": 9}, geometry=squares, crs=4326)


def test_projected_shapes_give_centres_and_borders(read, shapes, tmp_path):
    shapes.to_crs(25830).to_file(tmp_path / "nodes.gpkg")
    nodes = read(tmp_path / "nodes.gpkg").nodes
    assert nodes.lon == pytest.approx([-3.5, -2.5, -0.5], abs=0.01)
    assert np.argwhere(nodes.pairs["border"]).tolist() == [[0, 1], [1, 0]]
    assert nodes.pairs["sea"][2].tolist() == [1, 1, 0]


def test_swapped_coordinates_are_refused_where_they_can_be_told_and_else_shown(
    read, shapes, tmp_path
):
    shapes.assign(lon=40.5, lat=[-0.5, -3.5, -2.5]).to_file(tmp_path / "nodes.geojson")
    for nodes in (tmp_path / "nodes.geojson", "code,pop,lat,lon\nAZ,5,-111,33\nAL,4,-86,33\n"):
        with pytest.raises(InputError, match="swapped"):
            read(nodes)
    assert "around 4°S, 41°E" in read(NODES.replace("lat,lon", "lon,lat")).notes[0]


def test_a_factor_with_gaps_is_refused_unless_others_are_chosen(read):
    with pytest.raises(InputError, match="'wage' is missing for 05"):
        read(NODES.replace("21000", ""))
    assert not read(NODES.replace("21000", ""), factors=()).nodes.factors


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ({"nodes": NODES.replace("89000", "0")}, r"nodes.csv: The population .* 42 \(0\)"),
        ({"nodes": NODES.replace("89000", "")}, r"42 \(nan\)"),
        ({"nodes": NODES.replace("89000", "-1")}, r"42 \(-1\)"),
        ({"nodes": NODES.replace("42,", "28,", 1).replace("05,", "28,")}, "repeated: 28"),
        ({"nodes": NODES.replace(",10,", ",,")}, "outflow of 42"),
        ({"nodes": NODES + "9,a,1,1,1,1,1\n" * 2000}, "2 to 2,000"),
        ({"nodes": NODES + "Total,,7e6,1,1,1,1\n"}, "row 5 is a total"),
        ({"flows": FLOWS + "Sorria,28,1\n"}, "Sorria.*Soria"),
        ({"flows": FLOWS + "28,05,1\n"}, "row 4: the flow from 28 to 05 is given again"),
        ({"flows": FLOWS + "05,42,-1\n"}, "negative in row 4"),
        ({"flows": FLOWS + "05,42,\n"}, "missing or negative in row 4"),
        ({"flows": FLOWS + ",42,1\n"}, "row 4 has no origin"),
        ({"flows": "destination,28,05\n28,0,1\n05,2,0\n"}, "Transpose"),
        ({"flows": FLOWS, "test": 2019}, "column of years"),
        ({"flows": "year,from,to,flow\n2018,28,05,1\n", "test": 2019}, "no flows for 2019"),
        ({"crs": "UTM"}, "Unknown --crs"),
    ],
)
def test_mistakes_are_refused_with_their_place(read, mistake, words):
    with pytest.raises(InputError, match=words):
        read(**mistake)


@pytest.mark.parametrize(
    "flows",
    [
        "year,origin,destination,migrants\n,28,05,7\n,42,28,3\n",
        "year,origin,destination,migrants\n2019,28,05,7\n2019,42,28,3\nTotal,,,10\n",
        "origin,destination,year,migrants\n28,05,2019,7\n42,28,2019,3\nTotal,,,10\n",
    ],
)
def test_flows_with_no_years_or_with_a_row_of_totals_are_read(read, flows):
    assert read(flows=flows).observed.test.tolist() == MATRIX


def test_flows_whose_names_contradict_their_codes_are_refused(read):
    with pytest.raises(InputError, match="28 is Soria in the table and Madrid in the shapes"):
        read(flows="origin,origin_name,destination,migrants\n28,Soria,05,7\n42,Madrid,28,3\n")


def test_a_place_left_out_takes_its_moves_with_it_and_the_flows_take_reading_options(tmp_path):
    nodes = gpd.GeoDataFrame(
        {"key": ["W", "X", "E", "Z"], "population": [50, 40, 30, 20]},
        geometry=[box(west, -17, west + 2, -16) for west in (176, 179, 183, 170)],
        crs=4326,
    )
    (tmp_path / "f.csv").write_text("a,b,migrants\nW,X,7\nX,E,3\nE,W,2\nZ,W,99\n")
    options = {"code": "key", "leave_out": "Z", "labels": {"a": "origin", "b": "destination"}}
    result = regiopop.flows(nodes=nodes, observed=tmp_path / "f.csv", law="observed", **options)
    regions = result.regions.set_index("code")
    assert regions["arrivals"].to_dict() == {"E": 3, "W": 2, "X": 7}
    assert abs(regions.loc["X", "lon"]) == pytest.approx(180)

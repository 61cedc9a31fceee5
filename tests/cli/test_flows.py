import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import regiopop
from regiopop import InputError, radiation
from regiopop.cli.flows import _LAWS
from regiopop.flow_analysis import api
from regiopop.migration.laws import LAWS
from tests import simulated
from tests.flow_samples import gravity_flows, simulated_nodes

NODES = simulated_nodes(12)
CODES = dict.fromkeys(["code", "origin", "destination"], str)


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Work in a folder that holds nodes.csv, in reverse order, and two years of moves.csv."""
    monkeypatch.chdir(tmp_path)
    columns = {"population": NODES.population.round(), "lat": NODES.lat, "lon": NODES.lon}
    nodes = pd.DataFrame({"code": NODES.codes, **columns, **NODES.factors, "outflow": range(12)})
    nodes["name"] = ["=1+1", *"bcdefghijk", "<l> & $m$"]
    nodes[::-1].to_csv("nodes.csv", index=False)
    index = pd.MultiIndex.from_product(
        [[2018, 2019], NODES.codes, NODES.codes], names=["year", "origin", "destination"]
    )
    moves = np.ravel([gravity_flows(NODES, seed) for seed in (0, 1)])
    pd.DataFrame({"migrants": moves}, index).to_csv("moves.csv")
    return "flows", "--nodes", "nodes.csv", "--observed", "moves.csv"


@pytest.fixture
def no_maps(monkeypatch):
    monkeypatch.setattr(api, "_write_maps", lambda *_: None)


def table(name):
    return pd.read_csv(f"results/{name}.csv", dtype=CODES)


def matrix():
    flows = table("flows").set_index(["origin", "destination"])["migrants"]
    return flows.unstack(fill_value=0).to_numpy()  # noqa: PD010


def test_every_law_is_ranked_and_every_file_tells_the_same_story(cli, files, tmp_path):
    run = cli(*files, "--lang", "es")
    assert (run.status, run.err) == (0, "")
    assert "Fitted on 2018; tested on" in run.out
    cpc = table("scores").query("measure == 'cpc'").set_index("method")["value"]
    assert {*LAWS, "by-population", "generalized-radiation-anchored"} <= set(cpc.index)
    assert cpc.is_monotonic_decreasing

    flows, observed = matrix(), gravity_flows(NODES, 1)
    assert list(table("flows")) == ["year", "origin", "destination", "migrants"]
    assert flows.sum(axis=1) == pytest.approx(observed.sum(axis=1), abs=1e-8)
    common = np.minimum(flows, observed).sum() / observed.sum()
    assert cpc["generalized-radiation"] == pytest.approx(common)
    assert table("regions")["arrivals"].tolist() == observed.sum(axis=0).tolist()
    assert table("regions")["name"][0] == "'=1+1"
    assert table("parameters").query("parameter == 'g'")["standard_error"].gt(0).all()

    graph = nx.read_graphml("results/network.graphml")
    assert graph["03"]["07"]["weight"] == pytest.approx(flows[3, 7])
    assert graph.nodes["11"]["name"] == "<l> & $m$"
    lines = gpd.read_file("results/flows.gpkg", layer="flows").set_index(["origin", "destination"])
    assert lines["residual"]["03", "07"] == pytest.approx(flows[3, 7] - observed[3, 7])
    assert lines.geometry["03", "07"].coords[1] == pytest.approx((NODES.lon[7], NODES.lat[7]))
    assert {file.name for file in (tmp_path / "results/maps").iterdir()} == {
        "flows.png",
        "residuals.png",
    }


@pytest.mark.usefixtures("no_maps")
def test_small_outflows_are_joined_by_code_and_never_rounded_away(cli, files):
    assert cli(*files[:3], "--law", "radiation").status == 0
    probability = radiation(NODES.population.round(), NODES.lat, NODES.lon)
    assert matrix() == pytest.approx(np.arange(12)[:, None] * probability)
    assert table("scores").empty


@pytest.mark.usefixtures("no_maps")
def test_without_outflows_the_assumed_rate_is_stated(cli, files):
    pd.read_csv("nodes.csv", dtype=str).drop(columns="outflow").to_csv("nodes.csv", index=False)
    assert "1% of each place is assumed to leave" in cli(*files[:3]).out
    assert matrix().sum(axis=1) == pytest.approx(NODES.population.round() / 100)


@pytest.mark.usefixtures("no_maps")
@pytest.mark.parametrize(
    ("law", "flags"),
    [
        ("gravity", ["--anchor", "--factors wage", "--pairs none", "--decay exponential"]),
        ("gravity", ["--fit 2019", "--test 2018"]),
        ("published-radiation", ["--weight wage=3", "--normalisation min-max", "--pairs distance"]),
    ],
)
def test_every_flag_changes_the_flows(cli, files, law, flags):
    seen = set()
    for flag in ["", *flags]:
        assert cli(*files, "--law", law, *flag.split()).status == 0
        seen.add(matrix().round(3).tobytes())
    assert len(seen) == 1 + len(flags)


@pytest.mark.usefixtures("no_maps")
def test_the_test_year_does_not_reach_the_fit(cli, files):
    cli(*files, "--law", "gravity", "--anchor")
    before = matrix()
    moves = pd.read_csv("moves.csv", dtype=CODES)
    swapped = moves.query("year == 2019 and origin == '00'").index[[1, 2]]
    moves.loc[swapped, "migrants"] = moves.loc[swapped[::-1], "migrants"].to_numpy()
    moves.to_csv("moves.csv", index=False)
    cli(*files, "--law", "gravity", "--anchor")
    assert np.array_equal(matrix(), before)


def test_a_studys_known_law_is_recovered(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = simulated.write_country(tmp_path, "flows")
    run = cli("flows", study, "--law", "gravity", "--factors", "none", "--pairs", "none")
    assert (run.status, run.err) == (0, "")
    estimates = table("parameters").set_index("parameter")["estimate"]
    assert estimates["pair:distance"] == pytest.approx(-simulated.DISTANCE_DECAY, abs=0.1)
    assert gpd.read_file("results/flows.gpkg", layer="regions").geom_type[0].endswith("Polygon")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--law radiaton", "Did you mean 'radiation'"),
        ("--law radiation --factors wage", "fits no factors"),
        ("--law radiation --decay exponential", "--pairs distance"),
        ("--law gravity --weight wage=1", "published-radiation"),
        ("--law published-radiation --weight wage", "FACTOR=NUMBER"),
        ("--weight wages=1", "Did you mean 'wage'"),
        ("--normalisation sigmoid", "Unknown normalisation"),
        ("--data .", "not both"),
        ("--fit 2018-", "--fit"),
    ],
)
def test_a_mistake_gets_one_message_and_writes_nothing(cli, files, tmp_path, flags, words):
    run = cli(*files, *flags.split())
    assert run.status == 2
    assert words in run.err
    assert not (tmp_path / "results").exists()


def test_what_needs_observed_flows_says_so(cli, files):
    for flags in (["--anchor"], ["--law", "gravity-doubly"]):
        assert "--observed" in cli(*files[:3], *flags).err
    assert "--data" in cli("flows", "--test", "2019").err
    assert "lists flows, not places" in cli("flows", "--nodes", "moves.csv").err


@pytest.mark.usefixtures("no_maps")
def test_a_blank_factor_stops_only_a_law_that_reads_it(cli, files):
    nodes = pd.read_csv("nodes.csv", dtype=str)
    nodes.assign(wage=nodes["wage"][1:]).to_csv("nodes.csv", index=False)
    assert cli(*files, "--law", "radiation").status == 0
    assert "'wage' is missing" in cli(*files, "--law", "gravity").err


@pytest.mark.usefixtures("no_maps")
def test_the_published_factors_are_found_in_capitals(cli, files):
    cli(*files[:3], "--law", "published-radiation")
    expected = matrix()
    pd.read_csv("nodes.csv", dtype=str).rename(columns=str.upper).to_csv("nodes.csv", index=False)
    assert cli(*files[:3], "--law", "published-radiation").status == 0
    assert matrix() == pytest.approx(expected)


@pytest.mark.usefixtures("no_maps")
def test_a_rerun_with_nothing_to_score_names_the_old_map_of_errors(cli, files, tmp_path):
    cli(*files, "--law", "radiation")
    (tmp_path / "results/maps").mkdir()
    (tmp_path / "results/maps/residuals.png").touch()
    assert "not of this one: maps/residuals.png" in cli(*files[:3]).out


@pytest.mark.usefixtures("no_maps")
def test_neither_an_input_nor_another_file_is_overwritten(cli, files, tmp_path):
    assert cli(*files, "--law", "radiation", "--out", "old").status == 0
    assert "would overwrite flows.csv" in cli(*files[:4], "old/flows.csv", "--out", "old").err
    with pytest.raises(InputError, match=r"would overwrite flows\.csv"):
        regiopop.flows(nodes="nodes.csv", observed="old/flows.csv", law="radiation").save("old")
    (tmp_path / "old/scores.csv").write_text("pupil,mark\n")
    assert "would overwrite scores.csv" in cli(*files[:3], "--out", "old").err
    # A user's flows, and a projection's, have the very heading of ours.
    (tmp_path / "moves.csv").rename("flows.csv")
    assert "would overwrite flows.csv" in cli(*files[:3], "--out", ".").err


@pytest.mark.usefixtures("no_maps")
def test_the_function_gives_the_tables_and_the_text_of_the_command(cli, files):
    run = cli(*files, "--law", "gravity", "--fit", "2018", "--factors", "wage", "--pairs", "none")
    result = regiopop.flows(
        nodes="nodes.csv", observed="moves.csv", law="gravity", fit=2018, factors=["wage"], pairs=[]
    )
    assert run.out.startswith(str(result))
    for name in ("flows", "scores", "parameters", "regions"):
        ours, written = getattr(result, name), table(name)
        assert list(ours) == list(written)
        assert ours.iloc[:, -1].tolist() == pytest.approx(written.iloc[:, -1].tolist(), nan_ok=True)


def test_a_weight_that_is_no_number_is_refused():
    with pytest.raises(InputError, match="must be a number"):
        regiopop.flows(nodes="nodes.csv", weight={"wage": np.nan})


def test_the_help_names_every_law():
    assert set(LAWS) <= set(_LAWS.replace(",", " ").replace(".", " ").split())

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from regiopop import InputError, trend
from regiopop.plotting.trend_chart import TITLES
from regiopop.trends.classical import METHODS
from tests.reference import REFERENCE, reference

NAVARRA = REFERENCE / "miranda_navarra_population.csv"
TABLES = Path(__file__).parents[1] / "io" / "tables"
TWO_REGIONS = (
    "code,name,year,population\n01,A,2000,100\n01,A,2010,120\n02,=B,2000,50\n02,=B,2010,40\n"
)
FLOWS = "year,origin,destination,migrants\n2010,01,02,12\n2010,02,01,12\n"


@pytest.fixture
def write(tmp_path):
    def written(text, name="table.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return written


def project(file, method="linear", to=2020, settings=None, population=None, **options):
    return trend(file, method, to, settings=settings, population=population, **options)


def ends(result):
    return result.summary.set_index("region")["trend"].round(6).to_dict()


def test_the_command_writes_tables_and_a_chart(cli, write, tmp_path):
    done = cli("trend", write(TWO_REGIONS), "--method", "linear", "--to", 2020, "--out", tmp_path)
    assert done.status == 0
    assert "+16.7%" in done.out
    summary = pd.read_csv(tmp_path / "trend_summary.csv", dtype={"region": str})
    assert summary[["region", "name", "trend"]].to_numpy().tolist() == [
        ["01", "A", 140],
        ["02", "'=B", 30],
    ]
    by_year = pd.read_csv(tmp_path / "trend.csv").set_index(["region", "year"])
    assert by_year.loc[(2, 2015), ["trend", "change"]].tolist() == [35, -12.5]
    assert by_year.loc[(2, 2010), "observed"] == 40
    assert (tmp_path / "trend.png").read_bytes().startswith(b"\x89PNG")


def test_miranda_s_printed_chance_comes_from_the_command_line(cli, tmp_path):
    paper = ["rate=0.01068", "slope=-0.000095", "volatility=0.0152108", "origin=1999"]
    done = cli(
        *("trend", NAVARRA, "--method", "miranda", "--to", 2050, "--where", "year=2000"),
        *(f"--set={setting}" for setting in paper),
        *("--above", 700_000, "--lang", "es", "--out", tmp_path),
    )
    assert "Chance of being above" in done.out
    chances = pd.read_csv(tmp_path / "trend_chances.csv").set_index("year")["chance"]
    assert chances[2030] == pytest.approx(0.58, abs=0.015)


def test_miranda_chooses_round_thresholds_that_span_the_paths():
    chances = project(NAVARRA, "miranda", 2050).chances.query("year == 2050")
    assert np.all(chances["above"] % 10_000 == 0)
    assert (chances["chance"].max(), chances["chance"].min()) == pytest.approx((1, 0), abs=0.02)


def test_every_method_is_in_the_help_and_has_a_title(cli):
    help_text = "".join(cli("trend", "--help").out.split())
    assert all(method in help_text for method in METHODS)
    assert set(TITLES) == set(METHODS)


@pytest.mark.parametrize(
    "text",
    [
        "year,population\n2000,100\n2010,120\n",
        "place,2000,2010\nSoria,100,120\n",
        "place,pop2000,pop2010\nSoria,100,120\n",
        "year,men,women\n2000,40,60\n2010,50,70\n",
        "year,population,foreigners\n2000,100,1\n2010,120,9\n",
        "date,value\n2000-01-01,100\n2000-07-01,999\n2010-01-01,120\n",
        "year,sex,value\n2000,Total,100\n2000,male,40\n2000,female,60\n2010,male,50\n2010,female,70\n",
        "year,age,value\n2000,0-84,90\n2000,85+,10\n2000,85-89,6\n2010,0-84,110\n2010,85+,8\n2010,unknown,2\n",
        "year,age_start,value\n2000,0,90\n2000,85,10\n2010,0,110\n2010,85,10\n",
        "code,year,born,value\n1,2000,Total,100\n1,2000,abroad,5\n1,2010,Total,120\n1,2010,abroad,9\n",
    ],
)
def test_every_layout_counts_everyone_once(write, text):
    assert list(ends(project(write(text))).values()) == [140]


@pytest.mark.parametrize(
    ("column", "parts"),
    [("sex", ["female", "male"]), ("age", ["0-49", "50-84", "85+"]), ("age", [0, 1, 2])],
)
def test_a_year_that_lacks_a_part_is_left_out_and_not_summed_short(write, column, parts):
    rows = [f"{year},{part},10" for year, part in product((2000, 2005, 2010), parts)]
    rows.remove(f"2005,{parts[1]},10")
    result = project(write("\n".join([f"year,{column},value", *rows])))
    assert ends(result) == {"": 10 * len(parts)}
    assert "Left out, since a figure is missing: 2005." in result.notes


def test_a_further_column_can_be_chosen_summed_or_projected_apart(write):
    rows = [
        f"42 Soria,{y},{a},{n + y - 2000}"
        for y in (2000, 2010)
        for a, n in (("rural", 5), ("urban", 50))
    ]
    file = write("\n".join(["province,year,area,value", *rows]))
    assert ends(project(file, where={"area": ["Rural"], "province": ["soria"]})) == {"42 Soria": 25}
    assert ends(project(file, sum="area")) == {"42 Soria": 95}
    assert ends(project(file, by="area")) == {"rural": 25, "urban": 70}
    with pytest.raises(ValueError, match='--sum "area"'):
        project(file)


def test_from_leaves_earlier_years_out(write):
    file = write("year,value\n1990,999\n2000,100\n2010,120\n")
    assert ends(project(file, from_=2000)) == {"": 140}


def test_a_region_that_cannot_be_fitted_is_noted_and_stops_no_other(write):
    result = project(write(TWO_REGIONS.replace(",50", ",0")), "mean-growth")
    assert_allclose(result.summary["trend"], [144, np.nan])
    assert result.notes[0].startswith("=B: mean-growth needs counts above zero")
    assert result.by_year.query("region == '02'")["observed"].tolist() == [0, 40]


def test_bounds_reach_the_curve_and_a_senseless_asymptote_is_blank():
    bounded = project(NAVARRA, "bounded-logistic", 2200, {"floor": 500_000, "ceiling": 700_000})
    assert bounded.summary.loc[0, ["trend", "asymptote"]].tolist() == pytest.approx([7e5, 7e5])
    file = REFERENCE / "diaz_growth_curves.csv"
    row = project(file, "gompertz", 2030, column=["population_millions"]).summary.iloc[0]
    assert np.isnan(row["asymptote"])
    assert "No sensible asymptote" in row["note"]


def test_a_curve_that_runs_away_is_left_blank(write):
    result = project(write("year,value\n2000,100\n2001,101\n2002,120\n"), "gompertz", 2004)
    assert np.isnan(ends(result)[""])
    assert "runs away" in result.notes[-1]


def test_of_many_series_the_chart_shows_the_largest_and_the_extremes(write):
    rows = [f"R{n},2000,{100 * n}\nR{n},2010,{100 * n + 500}" for n in range(1, 13)]
    figure = project(write("\n".join(["region,year,value", *rows]))).plot()
    titles = [text.get_text() for text in figure.texts if text.get_text()[1:].isdigit()]
    assert [t for t in titles if t[0] == "R"] == [f"R{n}" for n in (12, 11, 10, 1, 2, 3, 7, 8, 9)]


def test_hamilton_perry_gives_andalusia_and_interpolates_between_steps():
    file = REFERENCE / "diaz_hamilton_perry_andalusia.csv"
    columns = ["observed_2016", "observed_2021"]
    result = project(file, "hamilton-perry", 2026, column=columns)
    assert ends(result)[""] == pytest.approx(8_522_079, abs=0.5)
    ages = result.by_age.query("year == 2026").set_index("age_start")["trend"]
    assert ages[[0, 85]].tolist() == pytest.approx([355_265, 228_335], abs=0.5)
    between = ends(project(file, "hamilton-perry", 2023, column=columns))[""]
    assert between == pytest.approx(0.6 * 8_472_407 + 0.4 * 8_522_079, abs=1)


def test_hamilton_perry_finds_a_ten_year_gap_in_single_ages_and_obeys_its_settings(write):
    cells = product(((2001, 100), (2011, 110)), ("female", "male"), range(101))
    text = "\n".join(["year,sex,age,value", *(f"{y},{s},{a},{n}" for (y, n), s, a in cells)])
    assert ends(project(write(text), "hamilton-perry", 2031))[""] == pytest.approx(202 * 133.1)
    file = write(text.replace("2011,male,20,110", "2011,male,20,900"))
    options = [{}, {"women": True}, {"pooled": False}]
    assert len({ends(project(file, "hamilton-perry", 2021, each))[""] for each in options}) == 3


def test_grades_are_read_from_school_years(write):
    table = reference("diaz_grade_progression").iloc[:, :3]
    rows = table.set_axis(["curso", "2011-12", "2012-13"], axis=1).melt("curso", var_name="year")
    result = project(write(rows.to_csv(index=False)), "grade-progression", 2013)
    pupils = result.by_grade.set_index(["year", "grade"])["trend"]
    assert pupils[2013, "4º ESO"] == pytest.approx(475_535, abs=0.5)


@pytest.mark.parametrize("flows", [FLOWS, "origin,B,A\nA,12,500\nB,0,12\n"])
def test_a_markov_chain_runs_from_long_or_square_flows_to_its_equilibrium(write, flows):
    people = write(
        TWO_REGIONS.replace("=", "").replace("2010,40", "2010,60").replace("2000", "2009"),
        "people.csv",
    )
    summary = project(
        write(flows.replace("01,12", "01,6").replace("0,12\n", "0,6\n")),
        "markov",
        2012,
        population=people,
    ).summary
    assert_allclose(summary["trend"], [90 + 30 * 0.8**2, 90 - 30 * 0.8**2])
    assert_allclose(summary["equilibrium"], [90, 90])


def test_stayers_leave_the_first_year_as_observed_and_shorten_the_long_run(write):
    flows, people = write(FLOWS.replace("01,12", "01,4")), write(TWO_REGIONS, "people.csv")
    summary = project(flows, "mover-stayer", 2011, {"stayers": 0.5}, people).summary
    assert_allclose(summary["trend"], [112, 48])
    assert_allclose(summary["equilibrium"], [60 + 40, 20 + 40])


def test_mcfarland_moves_each_group_by_its_own_chain(write):
    flows = write("origin,destination,sex,value\nA,B,male,10\nB,A,female,50\nA,B,total,10\n")
    rows = [f"{region},2010,{sex},100" for region, sex in product("AB", ("female", "male"))]
    people = write("\n".join(["region,year,sex,value", *rows]), "people.csv")
    result = project(flows, "mcfarland", 2012, {"group": "sex"}, people)
    assert ends(result) == {"A": 81 + 175, "B": 119 + 25}


@pytest.mark.parametrize(
    ("text", "arguments", "words"),
    [
        (TWO_REGIONS, "--method gomperz", "Did you mean 'gompertz'"),
        (TWO_REGIONS, "--method gompertz", "at least 3 years"),
        (TWO_REGIONS, "--to 2010", "choose a year from 2011"),
        (TWO_REGIONS, "--to 20500", "to 2210"),
        (TWO_REGIONS, "--from 2011", "no figures"),
        (TWO_REGIONS, "--paths 5", "no settings"),
        (TWO_REGIONS, "--above 5", "no chances"),
        (TWO_REGIONS, "--population x.csv", "methods that read flows"),
        (TWO_REGIONS, "--where code", "COLUMN=LABEL"),
        (TWO_REGIONS, "--where code=03", "Choose from: 01, 02"),
        (TWO_REGIONS, "--column people", "Unknown column"),
        (TWO_REGIONS, "--lang fr", "fr"),
        (TWO_REGIONS, "--method miranda --set slop=0", "Did you mean 'slope'"),
        (TWO_REGIONS, "--method miranda --paths 999999999", "too many"),
        (TWO_REGIONS, "--method hamilton-perry", "no column for the age"),
        (TWO_REGIONS, "--method grade-progression", "no column for the grade"),
        (TWO_REGIONS + "01,A,2010,121\n", "", "2 figures for region 01, year 2010"),
        ("code,population\n01,5\n", "", "no column for the year"),
        ("year,age,value\n2000,0-4,1\n2000,85+,1\n", "", "--sum"),
        ("year,age,value\n2000,0-4,1\n2000,85+,1\n", "--method hamilton-perry", "every age"),
        ("year,age,value\n2000,0-14,1\n2000,15+,1\n", "--method hamilton-perry", "five-year"),
        ("year,grade,value\n2000,1,5\n2000,2,5\n", "--method grade-progression", "full count"),
        (FLOWS, "--method markov", "--population FILE"),
        (FLOWS, "--method mover-stayer --population PEOPLE", "stayers is missing"),
        (FLOWS, "--method mover-stayer --population PEOPLE --set stayers=0.9", "fewer stayers"),
        (FLOWS + "2010,03,01,1\n", "--method markov --population PEOPLE", "03"),
        (FLOWS.replace(",12", ",-1"), "--method markov --population PEOPLE", "01 to 02"),
        (TWO_REGIONS, "--method markov --population PEOPLE", "origins from destinations"),
    ],
)
def test_a_mistake_gets_a_plain_message_and_writes_nothing(
    cli, write, tmp_path, text, arguments, words
):
    people = write(TWO_REGIONS, "people.csv")
    more = [people if word == "PEOPLE" else word for word in arguments.split()]
    for flag, usual in (("--method", "linear"), ("--to", 2020)):
        more += [] if flag in more else [flag, usual]
    done = cli("trend", write(text), *more, "--out", tmp_path / "out")
    assert done.status == 2
    assert words in done.err
    assert not (tmp_path / "out").exists()


def test_ine_s_download_is_projected_and_mapped(cli, shared, tmp_path):
    file = shared / "formats/ine_long_semicolon_latin_province_population.csv"
    cli("trend", file, "--method", "mean-growth", "--from", 2011, "--to", 2031, "--out", tmp_path)
    summary = pd.read_csv(tmp_path / "trend_summary.csv", index_col="region")
    assert len(summary) == 53
    assert summary.loc["Total", "trend"] == pytest.approx(47_385_107**2 / 47_190_493)
    done = cli(
        "map", tmp_path / "trend_summary.csv", "--column", "change", "--out", tmp_path / "map.png"
    )
    assert (done.status, done.err) == (0, "")


def test_eurostat_s_overlapping_ages_add_up_to_its_total(shared):
    file = shared / "data/italy/demo_r_pjangrp3.tsv"
    result = project(file, "hamilton-perry", 2027, where={"geo": ["IT"]})
    assert result.summary.loc[0, "observed"] == 59_030_133


def test_neither_an_input_nor_a_file_of_the_users_is_overwritten(cli, write, tmp_path):
    flags = "--method", "linear", "--to", 2030, "--out", tmp_path
    own = write(TWO_REGIONS, "trend.csv")
    for source in (own, write(TWO_REGIONS)):
        done = cli("trend", source, *flags)
        assert (done.status, own.read_text()) == (2, TWO_REGIONS)
        assert "would overwrite" in done.err
    own.write_text("method,region,name,year,value\nlinear,,,2000,1\nlinear,,,2010,2\n")
    assert "would overwrite" in cli("trend", own, *flags).err


def test_a_rerun_names_the_table_that_an_earlier_method_left(cli, write, tmp_path):
    write("method,region,name,year,above,chance\n", "trend_chances.csv")
    write("method,region,name,year,observed,trend,change\n", "trend.csv")
    write(TWO_REGIONS, "trend_mine.csv")
    done = cli("trend", write(TWO_REGIONS), "--method", "linear", "--to", 2020, "--out", tmp_path)
    assert done.out.endswith("not of this one: trend_chances.csv\n")


def test_a_curve_with_no_ceiling_is_not_followed_past_three_times_the_counts(write):
    file = write("year,value\n2000,100\n2001,101\n2002,103\n")
    future = project(file, "gompertz", 2008).by_year.set_index("year")["trend"]
    assert 150 < future[2006] < 309
    assert np.isnan(future[2008])


def test_a_spanish_threshold_is_not_read_as_a_thousandth_of_itself(cli, tmp_path):
    flags = "--method", "miranda", "--to", 2050, "--above", "700.000", "--out", tmp_path
    assert "700000 in Spanish" in cli("trend", NAVARRA, *flags).err


def test_a_dataframe_is_projected_as_its_file_is_and_nothing_is_written(
    write, tmp_path, monkeypatch
):
    file = write(TWO_REGIONS)
    monkeypatch.chdir(tmp_path)
    result = trend(pd.read_csv(file, dtype={"code": str}), "linear", 2020)
    assert ends(result) == {"01": 140, "02": 30}
    pd.testing.assert_frame_equal(result.by_year, trend(file, "linear", 2020).by_year)
    assert list(tmp_path.iterdir()) == [file]


def test_saving_later_still_spares_the_input(write, tmp_path):
    text = "method,region,name,year,value\nlinear,,,2000,1\nlinear,,,2010,2\n"
    result = trend(write(text, "trend.csv"), "linear", 2020)
    with pytest.raises(InputError, match=r"would overwrite trend\.csv"):
        result.save(tmp_path)
    assert (tmp_path / "trend.csv").read_text() == text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"table": pd.Series([100, 120])}, "index it by year"),
        ({"table": [100, 120]}, "Cannot read a list"),
        ({"to": "2020"}, "are years"),
        ({"where": "sex=total"}, "give a dict"),
        ({"sheet": "one"}, "for reading a file"),
        ({"method": "miranda", "above": "many"}, "number of people"),
    ],
)
def test_a_mistake_in_python_gets_a_plain_message(options, words):
    with pytest.raises(InputError, match=words):
        trend(**{"table": {2000: 100, 2010: 120}, "method": "linear", "to": 2020} | options)


def test_a_region_with_no_figure_at_all_is_noted_and_the_others_keep_their_order(write):
    text = "region,year,value\nZ,2000,100\nZ,2010,120\nM,2000,\nM,2010,\nA,2000,5\nA,2010,6\n"
    result = project(write(text))
    assert_allclose(result.summary["trend"], [140, np.nan, 7])
    assert result.notes[-1].startswith("M: ")
    assert result.by_year["region"].unique().tolist() == ["Z", "A"]


def test_a_region_without_figures_gets_a_note_and_stops_no_other():
    result = project(TABLES / "region-without-figures.csv", to=2030)
    assert ends(result) == pytest.approx({"Alder": 200, "Birch": np.nan, "Cedar": 100}, nan_ok=True)
    assert any(note.startswith("Birch:") for note in result.notes)


def test_a_flagged_year_is_the_launch():
    summary = project(TABLES / "flagged-year.csv", to=2030).summary
    assert summary[["launch", "observed"]].to_numpy().tolist()[0] == [2020, 120]


def test_coded_labels_are_named_by_flags(cli, tmp_path):
    labels = ["SEX:0=total", "SEX:1=male", "SEX:2=female", "AGE:999=total"]
    flags = [part for label in labels for part in ("--label", label)]
    table = TABLES / "coded-labels.csv"
    cli("trend", table, "--method", "linear", "--to", 2022, "--out", tmp_path, *flags)
    assert pd.read_csv(tmp_path / "trend.csv")["trend"].tolist() == [2000, 2040, 2080]


def test_figures_on_two_scales_are_refused():
    with pytest.raises(InputError, match="several scales"):
        project(TABLES / "sdmx-unit-multiplier.csv", to=2030)


@pytest.mark.parametrize(
    ("people", "expected"),
    [(400, {"B": 490, "L": 300, "T": 410}), (800, {"B": 500, "L": 300})],
)
def test_t_is_a_region_unless_it_is_the_sum_of_the_others(write, people, expected):
    flows = write("origin,destination,migrants\nB,T,10\nB,L,5\nL,B,5\n", "flows.csv")
    counts = write(f"region,year,population\nB,2019,500\nL,2019,300\nT,2019,{people}\n")
    assert ends(project(flows, "markov", population=counts)) == expected


def test_a_t_that_outweighs_all_others_is_refused_until_it_is_renamed(write):
    flows = write("origin,destination,migrants\nB,T,10\n", "flows.csv")
    counts = write("region,year,population\nB,2019,500\nT,2019,900\n")
    with pytest.raises(InputError, match="--label"):
        project(flows, "markov", population=counts)
    labels = {column: {"T": "Town"} for column in ("region", "destination")}
    result = project(flows, "markov", population=counts, labels=labels)
    assert ends(result) == {"B": 490, "Town": 910}


def test_a_t_that_is_smaller_than_another_part_is_no_total():
    table = pd.DataFrame(
        product(["A"], ["B", "T"], [2000, 2010]), columns=["region", "town", "year"]
    )
    assert ends(project(table.assign(value=[50, 60, 5, 6]), sum="town")) == {"A": 77}

"""What keeps a long projection true to history: steady balances, breaks, and other countries."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import regiopop
from regiopop import InputError
from regiopop.calibration.estimators import fit_mean_reversion
from regiopop.calibration.net_migration import fit_with_prior
from regiopop.study.study_file import NetMigrationPrior
from tests import simulated

#: The provinces that lost people to the others in nearly every year from 1998 to 2024.
LOSERS = ["02", "10", "14", "16", "23", "34", "37", "49"]


@pytest.fixture(scope="module")
def spain():
    return regiopop.project(paths=0)


@pytest.fixture(scope="module")
def in_2049(spain):
    return spain.components.query("year == 2049").groupby("region").sum(numeric_only=True)


@pytest.fixture(scope="module")
def recent(shared):
    file = shared / "data/spain/migration/emcr_province.csv"
    return pd.read_csv(file, dtype={"province_code": str}).query("2021 <= year <= 2024")


def test_the_inland_provinces_go_on_losing_people(in_2049, recent, shared):
    flows = pd.read_csv(shared / "data/spain/migration/evr_flows.csv", dtype=str)
    flows = flows.astype({"year": int, "migrants": int}).query("1998 <= year <= 2020")
    came, left = (
        flows[flows[end].isin(LOSERS)]["migrants"].sum() for end in ("destination", "origin")
    )
    lately = recent[recent["province_code"].isin(LOSERS)]["net_interprovincial"].sum()
    net = (in_2049["arrivals"] - in_2049["departures"])[LOSERS]
    assert (net < 0).all()
    assert net.sum() / ((came - left + lately) / 27) > 0.3


def test_provinces_keep_their_rank_in_migration_from_abroad(spain, in_2049, recent):
    people = spain.components.query("year == 2025").groupby("region")["start"].sum()
    before = recent.groupby("province_code")["net_external"].mean() / people
    after = (in_2049["immigrants"] - in_2049["emigrants"]) / in_2049["start"]
    assert before.corr(after, "spearman") > 0.7
    assert after["28"] > max(after["42"], after["32"])


def test_far_fewer_leave_a_closed_spain():
    closed = regiopop.project(paths=0, settings={"international.immigration": 0})
    assert 3e6 < closed.components["emigrants"].sum() < 9e6


def test_a_quarter_of_further_immigrants_leave_again(spain):
    change = {"what": "immigration", "years": 2026, "multiply": 2}
    more = regiopop.project(to=2032, paths=0, settings={"changes": [change]}).components
    usual = spain.components.query("year < 2032")
    came, left = (more[name].sum() - usual[name].sum() for name in ("immigrants", "emigrants"))
    assert came > 5e5
    # The rest go at the usual rates of their ages.
    assert 0.25 < left / came < 0.4


def test_provinces_fertility_and_mortality_converge(spain):
    regions = spain.indicators.query("level == 'region' and area == 'all'")
    spread = regions.groupby(["indicator", "year"])["central"].std()
    assert spread["tfr"][2050] < 0.75 * spread["tfr"][2025]
    assert spread["e0"][2050] < 0.85 * spread["e0"][2025]


def test_a_steady_balance_lasts_and_one_of_turns_does_not():
    turns = np.tile([-0.009, 0.007], 4)
    panel = np.column_stack([np.full(8, -0.001), turns, np.zeros(8)])
    _, (steady, unsteady, _) = fit_mean_reversion(panel, np.tile([1, 1, 1e9], (8, 1)), 8).levels
    assert steady == pytest.approx(-0.0005, rel=0.01)
    assert abs(unsteady) < 0.00001


def test_a_short_series_of_net_migration_leans_on_other_countries():
    prior = NetMigrationPrior(mean=2, spread=3)
    short, long = (fit_with_prior(np.resize([9.0, 11.0], n), prior, n) for n in (4, 40))
    assert 2 < short.level < 8
    assert 9.5 < long.level < 10
    assert short.level_sd > long.level_sd


@pytest.fixture
def revised(tmp_path):
    """The simulated country, whose last count is a census that finds 5% fewer people."""
    study = simulated.write_country(tmp_path, "vital", years=range(2013, 2021))
    people = pd.read_csv(tmp_path / "population.csv", dtype={"region": str})
    people.loc[people["year"] == 2020, "value"] *= 0.95
    people.to_csv(tmp_path / "population.csv", index=False)
    return study


def total_in_2030(study, **settings):
    settings = {f"calibration.{key}": value for key, value in settings.items()}
    model = regiopop.calibrate(study, settings=settings)
    return regiopop.project(model=model, to=2030, paths=0).table().loc[2030, "central"], repr(model)


def test_a_census_revision_is_named_and_kept_out_of_the_trend(revised):
    truth = 0.95 * simulated.history(2030).population[-1].sum()
    found, summary = total_in_2030(revised)
    assert "There is a break in 2020" in summary
    assert found == pytest.approx(truth, rel=0.015)
    assert total_in_2030(revised, breaks=[2020])[0] == found
    assert total_in_2030(revised, breaks=[])[0] < 0.95 * truth


def test_a_break_in_a_year_without_a_count_is_refused(tmp_path):
    study = simulated.write_country(tmp_path, years=[2010, 2015, 2020])
    with pytest.raises(InputError, match=r"names 2017, which has no count.*2015, 2020"):
        regiopop.calibrate(study, settings={"calibration.breaks": [2017]})


@pytest.mark.slow
def test_greece_ends_alike_from_before_and_after_its_census(shared):
    study = shared / "data/countries/greece/study.toml"
    ends = [
        regiopop.project(model=regiopop.calibrate(study, launch=launch), to=2047, paths=0)
        .table()
        .loc[2047, "central"]
        for launch in (2021, 2022)
    ]
    assert ends[1] == pytest.approx(ends[0], rel=0.05)
    assert "There is a break in 2022" in str(regiopop.check(study))


def test_a_large_cohort_in_five_year_groups_draws_few_phantom_migrants(shared):
    model = regiopop.calibrate(shared / "data/countries/romania/study.toml", launch=2017)
    people = regiopop.project(model=model, to=2022, paths=0).population
    # 1.52 million were aged 40-44 in 2017, and 1.47 million were counted five years on.
    assert people.query("year == 2022 and 45 <= age <= 49")["population"].sum() < 1.6e6


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    return simulated.write_country(tmp_path_factory.mktemp("bare"), years=[2015, 2020], step=15)


def test_a_study_can_state_its_fertility_and_life_expectancy(bare):
    model = regiopop.calibrate(bare, settings={"calibration.tfr": 2.4, "calibration.e0": 71})
    first = regiopop.project(model=model, to=2021, paths=0).table(["tfr", "e0_female", "e0_male"])
    assert first.loc[("tfr", 2020), "central"] == pytest.approx(2.4, abs=0.02)
    e0 = first.loc[[("e0_female", 2020), ("e0_male", 2020)], "central"].mean()
    assert 71 < e0 < 71.4  # a year's improvement on
    assert "age groups up to 15 years wide" in " ".join(repr(model).split())


def test_what_rests_on_no_data_is_marked_wherever_it_is_shown(bare, spain):
    projection = regiopop.project(model=regiopop.calibrate(bare), to=2021, paths=0)
    marks = projection.indicators.groupby("indicator")["assumed"].mean()
    assert (marks["e0"], marks["emigration_rate"], marks["population"]) == (1, 1, 0)
    assert "Life expectancy (assumed)" in repr(projection)
    for figure in (
        projection.plot("e0", title="", lang="es"),
        projection.plot_components(lang="es"),
    ):
        assert any("(supuest" in text.get_text() for text in figure.findobj(Text))
    assert "assumed" not in spain.indicators


def test_a_fall_in_fertility_over_decades_is_not_undone(shared):
    model = regiopop.calibrate(shared / "data/countries/australia/study.toml")
    (process,) = model.fertility.time_series.summary["mean-reverting"]
    # Australia's TFR fell from about 2.5 to 1.75 in these thirty years, with a mean near 1.9.
    assert process.level < process.last + 0.08

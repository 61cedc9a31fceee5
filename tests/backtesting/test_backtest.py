import shutil
from contextlib import nullcontext

import pandas as pd
import pytest

import regiopop
from regiopop import InputError
from regiopop.backtesting.backtest import check_backtest_folder
from regiopop.model.folder import load_model, model_hash, save_model
from tests.simulated import EXTRAS, write_country
from tests.toy import toy_model

pytestmark = pytest.mark.slow

LAUNCH = 2014
STOCKS = ("population", "padron", "ecp", "cifras", "census", "place_ages", "place_population")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    extras = [extra for extra in EXTRAS if extra != "areas"]
    return write_country(tmp_path_factory.mktemp("country"), *extras, seed=1)


@pytest.fixture(scope="module")
def done(study):
    return regiopop.backtest(study, launches=LAUNCH, paths=30)


def forget_after(launch, folder):
    """Delete from each table the rows that nobody had on 1 January of `launch`."""
    for file in folder.rglob("*.csv*"):
        rows = pd.read_csv(file, dtype=str, keep_default_na=False)
        if "year" in rows:
            last = launch if file.name.startswith(STOCKS) else launch - 1
            rows[rows["year"].astype(int) <= last].to_csv(file, index=False)


def assert_same_forecasts(one, other):
    pd.testing.assert_frame_equal(one.forecasts, other.forecasts, check_exact=True)
    pd.testing.assert_frame_equal(one.forecasts_by_age, other.forecasts_by_age, check_exact=True)


def test_a_country_with_constant_rates_is_forecast_closely(done):
    five = done.summary().loc[5]
    assert five.loc["regiopop-no-hindsight", "total_error"] < 1
    assert five.loc["regiopop-no-hindsight", "cell_error"] < five.loc["no-change", "cell_error"] / 3
    urban = five["urban_share_error"]
    assert urban["urbanisation-trend"] < urban["urbanisation-none"]


def test_deleting_all_later_rows_leaves_the_forecasts_unchanged(study, done, tmp_path):
    shutil.copytree(study.parent, tmp_path, dirs_exist_ok=True)
    forget_after(LAUNCH, tmp_path)
    blind = regiopop.backtest(tmp_path / study.name, launches=LAUNCH, paths=30)
    assert_same_forecasts(blind, done)
    assert "none has a score" in repr(blind)
    assert (blind.save(tmp_path / "out") / "forecasts.csv").is_file()


def test_settings_chosen_with_hindsight_reach_one_row_and_not_the_other(study, done):
    settings = {"calibration.net_migration_kept": 0.1, "calibration.net_migration_persistence": 0.1}
    tuned = regiopop.backtest(study, launches=LAUNCH, paths=30, settings=settings)
    changed = tuned.forecasts["population"] != done.forecasts["population"]
    methods = set(done.forecasts.loc[changed, "method"])
    assert {name for name in methods if not name.startswith(("urban", "migration"))} == {"regiopop"}


def test_a_study_without_municipalities_lacks_only_the_laws_between_them(tmp_path):
    result = regiopop.backtest(write_country(tmp_path, "areas"), launches=LAUNCH, paths=0)
    methods = {name for name in result.forecasts["method"] if name.startswith("urbanisation")}
    assert methods == {f"urbanisation-{n}" for n in ("radiation", "un", "un-held", "trend", "none")}


def test_the_command_writes_scores_that_its_forecasts_bear_out(cli, tmp_path):
    study = write_country(tmp_path, years=range(2005, 2015))
    model, out = tmp_path / "model", tmp_path / "out"
    save_model(regiopop.calibrate(study), model)
    before = model_hash(load_model(model))
    finished = cli(
        "backtest", study, "--paths", 10, "--workers", 2, "--out", out, "--store-in", model
    )
    assert finished.status == 0
    assert "Launches: 2008, 2009\n" in finished.out
    forecasts = pd.read_csv(out / "forecasts.csv", dtype={"region": str})
    assert list(forecasts)[:7] == ["method", "launch", "year", "region", "population", "p10", "p90"]
    cells = pd.read_csv(out / "forecasts_by_age.csv", dtype={"region": str})
    assert ",".join(cells) == "method,launch,year,region,sex,age_start,population"
    own = forecasts.query("method == 'regiopop' and year == launch + 5").set_index(
        ["year", "region"]
    )
    summed = cells.query("method == 'regiopop' and year == launch + 5").groupby(["year", "region"])
    assert summed["population"].sum().to_numpy() == pytest.approx(own["population"], abs=0.2)
    people = pd.read_csv(tmp_path / "population.csv", dtype={"region": str})
    truth = people.groupby(["year", "region"])["value"].sum()
    scores = pd.read_csv(out / "scores.csv")
    score = scores.query("method == 'regiopop' and measure == 'total_error' and size == 'all'")
    error = 100 * (own["population"] / truth - 1).abs().mean()
    assert score.set_index("horizon").loc[5, "value"] == pytest.approx(error, abs=1e-5)
    assert len(list(out.glob("charts/*.png"))) == 4
    pd.testing.assert_frame_equal(load_model(model).scores, scores)
    assert model_hash(load_model(model)) == before


def test_scores_are_not_kept_in_the_model_of_another_country(done, tmp_path):
    save_model(toy_model(), tmp_path)
    with pytest.raises(InputError, match="other regions"):
        done.store_in(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--launch", "1990"], "Cannot launch in 1990"),
        (["--launch", "2015-2010"], "rising range"),
        (["--workers", "0"], "1 or more"),
        (["--workers", "2", "--scheduler", "nonsense://here"], "workers of its own"),
        (["--scheduler", "nonsense://here"], "No Dask scheduler answers"),
        (["--store-in", "nowhere"], "nowhere is not a folder"),
    ],
)
def test_a_mistake_gets_one_plain_message(cli, study, tmp_path, arguments, words):
    finished = cli("backtest", study, "--out", tmp_path, *arguments)
    assert finished.status == 2
    assert words in finished.err


def test_spain_needs_its_data_and_says_so(cli, tmp_path):
    finished = cli("backtest", "--out", tmp_path)
    assert finished.status == 2
    assert "--data" in finished.err


@pytest.mark.parametrize("name", ["scores.csv", "forecasts.csv", "charts/errors.png"])
def test_a_users_own_file_is_refused_before_any_work(cli, done, tmp_path, name):
    own = tmp_path / name
    own.parent.mkdir(exist_ok=True)
    own.write_text("pupil,mark\n")
    # The study does not exist, so this refusal came before it was read.
    assert f"would overwrite {name}" in cli("backtest", "absent.toml", "--out", tmp_path).err
    with pytest.raises(InputError, match="would overwrite"):
        done.save(tmp_path)
    assert own.read_text() == "pupil,mark\n"


def test_a_backtest_of_the_release_is_replaced_but_not_a_file_put_beside_it(done, tmp_path):
    released = {
        "forecasts.csv": "method,launch,year,region,population,p10,p90,urban_share\n",
        "forecasts_by_age.csv": "method,launch,year,region,sex,age_start,population\n",
        "scores.csv": "method,measure,horizon,size,value,cases\n",
        "charts/errors.png": "",
    }
    (tmp_path / "charts").mkdir()
    for name, text in released.items():
        (tmp_path / name).write_text(text)
    done.save(tmp_path)
    assert len(pd.read_csv(tmp_path / "scores.csv")) == len(done.scores)
    check_backtest_folder(tmp_path)  # and so is its own
    (tmp_path / "scores.csv").write_text("pupil,mark\n")
    with pytest.raises(InputError, match=r"would overwrite scores\.csv in"):
        done.save(tmp_path)


def test_a_notebook_is_shown_the_progress(study, monkeypatch):
    seen = []
    monkeypatch.setattr(
        "regiopop.backtesting.backtest.notebook_progress", lambda _: nullcontext(seen.append)
    )
    regiopop.backtest(study, launches=LAUNCH, paths=0)
    assert seen == [1]

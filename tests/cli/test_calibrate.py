from regiopop.model.folder import load_model
from tests import simulated


def test_calibrate_writes_a_model_for_the_launch_and_names_its_fallbacks(cli, tmp_path):
    study = simulated.write_country(tmp_path / "study", years=(2005, 2010, 2015))
    finished = cli(
        "calibrate", study, "--launch", 2010, "--set", "calibration.net_migration_kept=0",
        "--out", tmp_path / "model",
    )  # fmt: skip
    assert finished.status == 0
    assert "on 1 January 2010" in finished.out
    assert "There are no flows" in finished.out
    models = load_model(tmp_path / "model").international.time_series
    assert models.summary[models.default][0].level == 0


def test_spain_without_its_tables_asks_for_them_and_writes_nothing(cli, tmp_path):
    finished = cli("calibrate", "--out", tmp_path / "model")
    assert finished.status == 2
    assert "--data" in finished.err
    assert not (tmp_path / "model").exists()

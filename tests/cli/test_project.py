"""`project`, and the two commands that share its flags and its folder: `compare` and `chance`."""

import json

import pytest

import regiopop
from regiopop.cli.options import PRESETS_HELP, parse_settings
from regiopop.engine import simulate
from regiopop.model.folder import save_model
from regiopop.scenario.loading import PRESETS
from tests import outcomes
from tests.toy import toy_model


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    save_model(toy_model(), folder)
    return folder


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return outcomes.projection().save(tmp_path_factory.mktemp("result"))


def test_project_writes_results_with_every_flag_in_force(cli, model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = "--to 2028 --paths 7 --seed 3 --workers 1 --lang es --set migration.law=none"
    done = cli("project", "un", "--model", model, *flags.split(), "--set", "fertility.tfr={2027=2}")
    assert (done.status, done.err) == (0, "")
    assert "Toyland, del 1 de enero de 2025 al de 2028 (7 futuros simulados, semilla 3)" in done.out
    loaded = regiopop.load("results")
    assert loaded.table("tfr").loc[2027, "central"] == pytest.approx(2)
    assert (loaded.flows["migrants"] == 0).all()
    assert '<html lang="es"' in (tmp_path / "results/atlas.html").read_text(encoding="utf-8")
    assert (tmp_path / "results/maps/rural_change.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--lang", "fr"], "Unknown language 'fr'"),
        (["--out", "file"], "Cannot write in file"),
        (["--out", "file/below"], "Cannot write in file"),
        (["--out", "."], "overwrite flows.csv"),
        (["--files", "atlas,indicator"], "Did you mean 'indicators'? Choose from: population, "),
        (["--files", "differences"], "Unknown choice of files 'differences'"),
        (["--files", ""], "Unknown choice of files ''"),
        (["--files", "none", "--files", "maps"], "both 'none' and 'maps'"),
        (["--files", "municipalities"], "--municipalities"),
        (["--set", "paths"], "KEY=VALUE"),
        (["--set", "fertility.tfr={2040: 1.4}"], "Write a table as"),
        (["--set", "fertility.trf=2"], "tfr"),
        (["--to", "2020"], "Cannot project to 2020"),
        (["--paths", "-1"], "paths"),
        (["missing.toml"], "missing.toml"),
        (["Region 2"], 'not a scenario. Write --region "Region 2"'),
        (["defualt"], "Did you mean 'default'?"),
    ],
)
def test_a_mistake_is_refused_before_the_work(cli, model, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(simulate, "simulate", None)
    (tmp_path / "file").touch()
    (tmp_path / "flows.csv").touch()
    done = cli("project", "--model", model, *arguments)
    assert (done.status, done.out) == (2, "")
    assert words in done.err
    assert sorted(file.name for file in tmp_path.iterdir()) == ["file", "flows.csv"]


def test_a_setting_is_a_toml_value_or_else_text():
    given = ["a=1.5", "b=false", "c=[2030, 2031]", "d=no-migration", 'e="5"', "f = x=y", "g=01"]
    expected = [1.5, False, [2030, 2031], "no-migration", "5", "x=y", "01"]
    assert list(parse_settings(given).values()) == expected


def test_the_help_names_every_preset():
    assert set(PRESETS_HELP.removeprefix("a preset: ").rstrip(".").split(", ")) == set(PRESETS)


def test_compare_writes_a_result_a_scenario_and_chance_answers_for_each(cli, model, tmp_path):
    flags = ["--model", model, "--to", 2028, "--paths", 5, "--out", tmp_path]
    done = cli("compare", "radiation", "un", *flags)
    assert (done.status, done.err) == (0, "")
    assert "“UN method” against “Radiation, anchored on recent moves”" in done.out
    written = json.loads((tmp_path / "run.json").read_bytes())["files"]
    expected = {"atlas.html", "differences.csv", "maps/urban_share_difference.png", "un/run.json"}
    assert expected | {"radiation/population.csv", "radiation/atlas.html"} <= set(written)
    assert cli("chance", tmp_path, "--decline").out.count("% chance that Toyland") == 2


def test_the_closing_lines_name_no_file_that_was_not_chosen(cli, model, tmp_path):
    flags = ["--model", model, "--to", 2026, "--paths", 0, "--out", tmp_path]
    done = cli(
        "compare", "low", "high", *flags, "--files", "findings,flows", "--files", "differences"
    )
    assert done.out.endswith(f"\n\nWrote {tmp_path}.\n")
    written = {file.name for file in tmp_path.iterdir()}
    assert written == {"low", "high", "findings.txt", "differences.csv", "run.json"}


def test_chance_answers_in_spanish(cli, result):
    flags = ["--region", "02", "--area", "urban", "--above", "1,000", "--below", "5e6"]
    assert cli("chance", result, *flags, "--lang", "es").out.startswith(
        "Probabilidad del 100,0 % de que la zona urbana de Region 2 tenga más de 1.000 habitantes "
        "y menos de 5.000.000 habitantes el 1 de enero de "
    )


def test_chance_gives_the_probability_and_its_sampling_error(cli, result):
    limit = outcomes.projection().table(region="02", area="rural").loc[2030, "p50"]
    flags = ["--region", "region 2", "--area", "rural", "--year", 2030]
    done = cli("chance", result, *flags, "--below", limit)
    answer, error, _ = done.out.splitlines()
    assert answer.startswith(
        f"50.0% chance that the rural zone of Region 2 has under {int(limit):,}"
    )
    assert "30 of 60 paths; sampling error alone allows 37.7% to 62.3%" in error


@pytest.mark.parametrize(
    ("limit", "words"), [("85.000", "Write it without the point"), ("lots", "number of people")]
)
def test_chance_never_guesses_a_threshold(cli, result, limit, words):
    done = cli("chance", result, "--above", limit)
    assert done.status == 2
    assert words in done.err


def test_the_closing_lines_say_where_another_scenarios_run_went(cli, model, tmp_path):
    flags = ["--model", model, "--to", 2026, "--paths", 0, "--files", "none", "--out", tmp_path]
    assert "earlier run" not in cli("project", *flags).out
    assert f"It is now in {tmp_path / 'superseded' / '1'}\n" in cli("project", "low", *flags).out


def test_a_what_if_prints_its_place_and_with_region_the_table_is_of_it(cli, model, tmp_path):
    flags = ["--model", model, "--to", 2027, "--paths", 0, "--files", "none", "--out", tmp_path]
    flags += ["--set", 'changes=[{what = "immigration", regions = ["02"], add = 300}]']
    said = cli("project", *flags).out
    people = regiopop.load(tmp_path).table(region="02")["central"]
    before, after = (f"{people[year]:,.0f}" for year in (2025, 2027))
    assert f"Region 2, which the scenario changes, goes from {before} people to {after} (" in said
    assert 'add --region "02"' in said

    said = cli("project", *flags, "--region", "02").out
    assert said.startswith("Scenario default: Region 2, 1 January")
    assert f"Population {before} {after} " in " ".join(said.split())
    assert "--region" not in said
    assert said.startswith(repr(regiopop.load(tmp_path)))

"""Updating a projection with totals observed since its launch."""

import numpy as np
import pytest

from regiopop import InputError, compare
from regiopop.atlas.about import settings_topic, source_topics
from regiopop.model.folder import load_model
from regiopop.results.summary import describe
from regiopop.scenario.loading import load_scenario
from regiopop.scenario.update import with_totals
from tests.engine.test_accounts import assert_accounts_hold


def update_file(folder, text):
    file = folder / "totals.csv"
    file.write_text(text, encoding="utf-8")
    return {"update.file": str(file)}


def read(folder, text, model):
    return with_totals(load_scenario("default", update_file(folder, text)).update, model).population


def people(outcome, year):
    return outcome.population.sel(year=year).sum(["area", "sex", "age"]).to_numpy()


def net_abroad(outcome):
    return (outcome.components.immigrants - outcome.components.emigrants).sum("area")


@pytest.fixture(scope="module")
def usual(run):
    return run({"paths": 200})


@pytest.fixture(scope="module")
def updated(run, usual):
    """With 20,000 more people in 2026 than were expected."""
    return run({"update.population": {"XT": {2026: people(usual, 2026).sum() + 2e4}}, "paths": 200})


def test_every_path_passes_through_the_nations_total_and_its_range_starts_there(usual, updated):
    before, after = (each.paths.sum(["region", "area"]) for each in (usual, updated))
    np.testing.assert_allclose(after.sel(year=2026), people(usual, 2026).sum() + 2e4, atol=0.5)
    assert 0.85 < after.sel(year=2027).std() / before.sel(year=2026).std() < 1.15
    assert_accounts_hold(updated)


def test_regions_that_were_not_observed_keep_a_range(updated):
    assert updated.paths.sel(year=2026).sum("area").std("path").min() > 100


def test_the_gap_is_immigrants_of_the_usual_ages(usual, updated):
    real, more = (each.components_by_age.immigrants.sel(year=2025) for each in (usual, updated))
    np.testing.assert_allclose(more - real, 2e4 * real / real.sum(), atol=1e-6)


def test_net_migration_learns_from_the_gap_as_its_time_series_would(toy, usual, updated):
    persistence = toy.international.time_series.summary["mean-reverting"][0].persistence
    more = (net_abroad(updated) - net_abroad(usual)).sum("region")
    np.testing.assert_allclose(more, 2e4 * persistence ** np.arange(10), rtol=1e-3)


def test_a_users_target_is_not_unlearnt(run):
    outcome = run({"update.population": {"XT": {2026: 1.3e6}}, "international.net": 1000})
    np.testing.assert_allclose(net_abroad(outcome).sum("region")[1:], 1000, atol=0.1)


def test_a_regions_own_gap_fades_and_leaves_the_others_alone(run, toy, usual):
    outcome = run({"update.population": {"02": {2026: people(usual, 2026)[1] + 1000}}})
    np.testing.assert_allclose(people(outcome, 2026) - people(usual, 2026), [0, 1000, 0, 0])
    more = (net_abroad(outcome) - net_abroad(usual)).sel(region="02", year=2026)
    assert more == pytest.approx(1000 * toy.international.noise.persistence, rel=0.03)


def test_a_whole_given_beside_its_parts_counts_for_the_rest(run, toy):
    first, second, *rest = (toy.population.sum(axis=(1, 2, 3)) * [0.9, 1.05, 1, 1]).tolist()
    totals = {
        "01": {2027: first},
        "Group 1": {2027: first + second},
        "Toyland": {2026: 1.28e6, 2027: first + second + sum(rest)},
    }
    outcome = run({"update.population": totals, "paths": 5})
    for found in (people(outcome, 2027), *outcome.paths.sel(year=2027).sum("area").to_numpy()):
        assert [*found[:2], found[2:].sum()] == pytest.approx([first, second, sum(rest)], abs=0.5)
    assert people(outcome, 2026).sum() == pytest.approx(1.28e6)
    assert_accounts_hold(outcome)


def test_a_result_keeps_its_totals_and_says_so_in_both_languages(run, tmp_path):
    outcome = run(update_file(tmp_path, "year,population\n2026,1290000\n"))
    (tmp_path / "totals.csv").unlink()
    assert run(preset=outcome.scenario).indicators.identical(outcome.indicators)
    assert "1,290,000 people on 1 January 2026" in describe([outcome])[0]
    assert "1.290.000 habitantes" in str(source_topics(outcome, "es"))
    assert ["Actualizada con los totales de", "totals.csv"] in settings_topic([outcome], "es").rows
    assert "update." not in str(settings_topic([outcome], "es").rows)


def test_compare_takes_an_update_for_every_scenario(toy, tmp_path):
    file = update_file(tmp_path, "year,population\n2026,1290000\n")["update.file"]
    for each in compare("low", "high", model=toy, to=2026, paths=0, update=file).values():
        assert each.table().loc[2026, "central"] == pytest.approx(1_290_000)
        assert each.sources["source"][0] == "totals.csv"


def test_a_comparison_says_which_scenario_was_updated(usual, updated):
    assert "\ndefault: Updated to" in describe([usual, updated])[0]


@pytest.mark.parametrize(
    "text",
    [
        "year,region,population\n2026,,49500000\n2026,Aragón,1370000\n2026,Teruel,137000\n",
        "name;2026\nEspaña;49500000\nAragon;1370000\nTeruel;137000\n",
        "year,group,province,population\n2026,,,49500000\n2026,02,,1370000\n2026,02,44,137000\n",
        "year,code,name,pop\n2026,00,Total,49500000\n2026,02,Aragón,1370000\n2026,44,Teruel,137000\n",
        (
            "Total Nacional;Comunidades y Ciudades Autónomas;Provincias;Sexo;Periodo;Total\n"
            "Total Nacional;;;Total;1 de enero de 2026;49.500.000\n"
            "Total Nacional;;;Hombres;1 de enero de 2026;24.300.000\n"
            "Total Nacional;;;Total;1 de octubre de 2025;49.400.000\n"
            "Total Nacional;;;Total;1 de enero de 2024;48.619.695\n"
            "Total Nacional;02 Aragón;;Total;1 de enero de 2026;1.370.000\n"
            "Total Nacional;02 Aragón;44 Teruel;Total;1 de enero de 2026;137.000\n"
            "Total Nacional;02 Aragón;22 Huesca;Total;1 de enero de 2026;..\n"
        ),
    ],
)
def test_totals_are_read_in_any_layout(tmp_path, text):
    """The figures are made up."""
    totals = {"country:ES": 49.5e6, "group:02": 1.37e6, "region:44": 137e3}
    assert read(tmp_path, text, load_model(None)) == {k: {2026: v} for k, v in totals.items()}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,population\n2026,1280000\n2026T3,1290000\n", "ends on 1 January 2026"),
        ("year,population\n2025,1200000\n2026,1280000\n", "another series"),
    ],
)
def test_a_total_that_is_left_out_or_of_another_series_is_warned_of(tmp_path, toy, text, message):
    with pytest.warns(UserWarning, match=message):
        assert read(tmp_path, text, toy) == {"country:XT": {2026: 1.28e6}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,population\n2026,1280\n", "not in thousands"),
        ("year,population\n2024,1270000\n", "no total for a 1 January after"),
        ("year,population\n2026T3,1280000\n", "no total for a 1 January after"),
        ("year,population\n2026,1280000\n2026,1290000\n", "stands twice"),
        ("year,region,population\n2026,Regoin 1,400000\n", "did you mean 'Region"),
    ],
)
def test_a_wrong_file_is_refused_by_name(tmp_path, toy, text, message):
    with pytest.raises(InputError, match=f"totals.csv.*{message}"):
        read(tmp_path, text, toy)


def test_parts_that_miss_their_whole_are_refused(run, toy):
    first, second = toy.population.sum(axis=(1, 2, 3))[:2]
    totals = {"01": first, "02": second, "Group 1": 1.01 * (first + second)}
    with pytest.raises(InputError, match=r"in 2026, Group 1 has .* and its parts"):
        run({"update.population": {place: {2026: each} for place, each in totals.items()}})

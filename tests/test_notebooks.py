"""The notebooks run, their stored outputs are current, and what their text claims is true.

Each claim is quoted beside its check, so that neither the text nor the Model can change alone.
"""

import ast
import pickle
import re
from types import SimpleNamespace

import nbformat
import numpy as np
import pytest

import regiopop
from notebooks.make import NOTEBOOKS, execute

pytestmark = pytest.mark.slow

# A last cell, which hands the notebook's results to the tests.
HAND_OVER = """
import pathlib, pickle
kinds = (regiopop.Projection, regiopop.Comparison, pd.DataFrame, pd.Series, dict, float)
found = {k: v for k, v in globals().items() if k[0].islower() and isinstance(v, kinds)}
pathlib.Path("found.pickle").write_bytes(pickle.dumps(found));
"""


def sources(notebook, kind):
    return [cell.source for cell in notebook.cells if cell.cell_type == kind]


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def figures_in_tables(notebook):
    pages = "".join(each.get("data", {}).get("text/html", "") for each in outputs(notebook))
    cells = " ".join(re.findall(r"<td>(.*?)</td>", pages)).replace(",", "")
    return re.findall(r"-?\d+\.?\d*", cells)


def run(file, folder):
    stored, fresh = (nbformat.read(file, as_version=4) for _ in range(2))
    fresh.cells.append(nbformat.v4.new_code_cell(HAND_OVER))
    execute(fresh, folder)
    found = pickle.loads((folder / "found.pickle").read_bytes())  # noqa: S301
    text = " ".join(" ".join(sources(stored, "markdown")).split())

    def claims(words, is_true):
        assert words in text, f"The notebook no longer says: {words}"
        assert np.all(is_true), f"No longer true: {words}"

    return SimpleNamespace(stored=stored, fresh=fresh, folder=folder, claims=claims, **found)


@pytest.fixture(scope="module")
def mapping(tmp_path_factory):
    return run(NOTEBOOKS[0], tmp_path_factory.mktemp("mapping"))


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    return run(NOTEBOOKS[1], tmp_path_factory.mktemp("models"))


@pytest.fixture(scope="module")
def zamora(tmp_path_factory):
    return run(NOTEBOOKS[2], tmp_path_factory.mktemp("zamora"))


@pytest.fixture(params=["mapping", "models", "zamora"])
def study(request):
    return request.getfixturevalue(request.param)


def central(projection, *args, **options):
    return projection.table(*args, **options)["central"]


def test_a_notebook_runs_with_no_warning(study):
    said = {each["text"] for each in outputs(study.fresh) if each.get("name") == "stderr"}
    assert said <= {"Column 'provincia' names 52 regions.\n"}  # the key of a join, no warning


def test_the_stored_outputs_are_those_of_todays_model(study):
    cure = "Run: python notebooks/make.py"
    stored, fresh = figures_in_tables(study.stored), figures_in_tables(study.fresh)
    assert len(fresh) > 20
    # Another processor may tip a figure's rounding.
    assert [float(text) for text in stored] == [
        pytest.approx(float(text), rel=0.005, abs=1.5 / 10 ** len(text.partition(".")[2]))
        for text in fresh
    ], cure
    stored, fresh = (
        [sorted(output.get("data", {})) for output in outputs(each)]
        for each in (study.stored, study.fresh)
    )
    assert stored == fresh, cure


@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)
def test_a_stored_notebook_is_small_portable_and_on_the_public_api(file):
    notebook = nbformat.read(file, as_version=4)
    assert file.stat().st_size < 1_000_000
    assert not re.search(r'[" ]/(tmp|home|work|Users)/|<iframe', file.read_text(encoding="utf-8"))
    for link in re.findall(r"\]\(([^)#]+)", " ".join(sources(notebook, "markdown"))):
        assert (file.parent / link).is_file(), link
    code = "\n".join(cell for cell in sources(notebook, "code") if not cell.startswith("%%"))
    assert set(re.findall(r"\bregiopop\.(\w+)", code)) <= set(regiopop.__all__)
    assert "from regiopop" not in code
    names = [node.attr for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Attribute)]
    assert [name for name in names if name.startswith("_")] == []


def test_the_folders_readme_lists_every_notebook():
    readme = NOTEBOOKS[0].with_name("README.md").read_text(encoding="utf-8")
    assert re.findall(r"\(([\w-]+\.ipynb)\)", readme) == [file.name for file in NOTEBOOKS]


def test_what_is_said_of_provincial_change_is_true(mapping):
    claims, spain = mapping.claims, mapping.spain
    total, old = spain.table(), central(spain, "share_65")
    claims("Spain grows and ages", [total["central"].diff(25)[2050] > 0, old[2050] > old[2025]])
    claims("all of the growth is urban", central(spain, "change", area="rural")[2050] < 0)
    claims("wide enough to hold a fall", total["p10"][2050] < total["central"][2025])

    def column(name, places):
        return central(spain, name, places.split(), year=2050)

    coast = "Girona Barcelona Tarragona Castellón Valencia Alicante Murcia Almería Granada Málaga"
    claims("The coast from Girona to Málaga gains", column("change", coast) > 0)
    claims("so do the islands, Madrid", column("change", "07 35 38 28 Guadalajara Toledo") > 0)
    west = "Coruña Lugo Ourense Pontevedra Asturias Cáceres Badajoz León Zamora Salamanca"
    claims("the west of Castilla y León lose", column("change", west) < 0)
    provinces = spain.summary().set_index("name")
    claims("Zamora loses most", provinces["change"].idxmin() == "Zamora")
    claims(
        "very likely in Zamora, León, Ourense and Asturias",
        column("chance_of_decline", "Zamora León Ourense Asturias") > 90,
    )
    is_unsure = provinces["chance_of_decline"].between(25, 75)
    claims("in about a quarter of the provinces", 0.2 < is_unsure.mean() < 0.3)
    is_emptying = mapping.rural["change"] < 0
    claims("The countryside loses people in most provinces", is_emptying.mean() > 0.5)
    claims("many that grow as a whole", (is_emptying & (provinces["change"] > 0)).sum() >= 10)
    claims(
        "under 30,000 people and under 100 per km²",
        spain.sources["method"].str.contains("rural under 30,000 people and 100 per km²").any(),
    )


def test_the_figure_and_the_readers_table_are_as_described(mapping):
    claims, ratio = mapping.claims, mapping.mine["deaths per birth"]
    pdf = (mapping.folder / "figure-1.pdf").read_bytes()
    claims("its text stays editable", b"/FontFile2" in pdf)
    claims(
        "semicolons, decimal commas", b"La Coru\xf1a;" in (mapping.folder / "mine.csv").read_bytes()
    )
    claims("Deaths outnumber births almost everywhere", (ratio > 1).mean() > 0.8)
    growing = mapping.spain.summary()["change"] > 0
    claims("most provinces that grow owe it to migration alone", (ratio[growing] > 1).mean() > 0.5)
    claims("Zamora and Ourense have over three deaths", ratio[["49", "32"]] > 3)


def test_what_is_said_of_where_the_models_disagree_is_true(models):
    claims, spain = models.claims, models.both.summary().iloc[0].unstack()
    more = spain["un"] - spain["radiation"]
    default = regiopop.project(to=2026, paths=0).scenario
    claims("This is the default", default["urbanisation"]["model"] == "radiation")
    claims("They agree on Spain's total", abs(more["population"]) < 5000)
    claims("over half a million fewer", -1e6 < more["rural_population"] < -5e5)
    claims("those who stay are older", more["rural_share_65"] > 0)
    un, radiation = (central(models.both[name], "urban_share") for name in ("un", "radiation"))
    claims("Until 2030 the two can hardly be told apart", (un - radiation).abs().loc[:2030] < 0.1)
    claims("the UN method speeds up", un.diff()[2050] > un.diff()[2030])
    claims("anchored radiation slows down", radiation.diff()[2050] < radiation.diff()[2030])
    gap = models.gap
    claims("every province more urban", gap.drop(["51", "52"]) > 0)
    claims("which have no rural zone", models.rural_now[["51", "52"]].abs() < 1e-9)
    means = gap.groupby(models.classes, observed=True).mean()
    claims("the wider the gap tends to be", means.is_monotonic_increasing)
    claims("slight in Madrid and Barcelona", gap[["28", "08"]] < 0.5)


def test_what_is_said_of_why_they_disagree_is_true(models):
    claims, leads = models.claims, models.leads
    seen = leads["observed", "2000-2025"]
    ours = np.array([lead for (name, _), lead in leads.items() if name == "radiation"])
    claims("Anchored radiation stays near what Spain has seen", abs(ours - seen) < 0.3)
    claims("more than twice the lead", leads["un", "2040-2050"] > 2 * seen)
    spain = models.variants.summary().iloc[0]
    rural = spain["rural_population"]
    gaps = (rural - rural["radiation"]).abs()
    claims("over four fifths of the gap is gone", gaps["un, Spain's norm"] < gaps["un"] / 5)
    claims("from town to country", spain["rural_to_urban", "radiation, no anchor"] < 0)
    claims("within 5% of the default", gaps["generalized-radiation"] < 0.05 * rural["radiation"])
    past = models.both["un"].to_xarray("history")["history"].sel(area="rural").sum("region")
    claims("past anything observed", rural["radiation, no anchor"] > float(past.max()))


def test_what_is_said_of_their_backtest_is_true(models):
    claims, errors = models.claims, models.errors
    radiation, un, trend = (errors.loc[f"urbanisation-{n}"] for n in ("radiation", "un", "trend"))
    bare, fitted = errors.loc[
        ["urbanisation-radiation-unanchored", "urbanisation-generalized-radiation"], 10
    ]
    claims("the bare law has over twice the UN method's error", bare > 2 * un[10])
    claims("the generalized law under half of it", fitted < un[10] / 2)
    claims("does a little better still", 0.85 < radiation[10] / fitted < 1)
    claims("about as badly as freezing", abs(un[10] / errors.loc["no-change", 10] - 1) < 0.15)
    claims("only ties with `trend`", (radiation / trend - 1).abs() < 0.05)
    claims("The backtest reaches ten years", errors.columns.max() == 10)
    shares = [central(each, "urban_share") for each in models.both.values()]
    apart = (shares[0] - shares[1]).abs()
    claims("most of the disagreement comes later", apart[2035] < apart[2050] / 2)


def test_what_is_said_of_zamoras_decline_is_true(zamora):
    claims, baseline = zamora.claims, zamora.baseline
    past = baseline.to_xarray("history")["history"].sum("area").to_pandas()
    claims(
        "have grown in the last few years",
        past.loc[2025, ["42", "44"]] > past.loc[2021, ["42", "44"]],
    )
    change = baseline.table("change", ["Soria", "Teruel"], year=2045)
    claims("their ranges hold both gain and loss", (change["p10"] < 0) & (change["p90"] > 0))
    claims("has shrunk since the 1990s", past["49"].diff(5).dropna() < 0)
    claims("whole 90% range ends lower", baseline.table("change", "Zamora")["p95"][2045] < 0)
    events = baseline.components.query("region == '49'").groupby("year").sum(numeric_only=True)
    inland, abroad = events.eval("arrivals - departures"), events.eval("immigrants - emigrants")
    claims("gains about twice as many from abroad", 1.7 < abroad.sum() / -inland.sum() < 2.3)
    claims("by far more than that, in every year", events.eval("deaths - births") > 2 * abroad)
    people = baseline.population.query("region == '49'")
    groups = people.groupby(["year", "area", people["age"] // 5 * 5])["population"].sum()
    now = groups[2025].groupby("age").sum()
    claims("the largest age group is around 60", now.idxmax() in {55, 60})
    claims("more than twice as many", now[[60, 65]].sum() > 2 * now[[0, 5]].sum())
    claims("over 65, in town and country alike", groups[2045].unstack().idxmax(axis=1) >= 65)


def test_what_is_said_of_schools_workers_and_the_very_old_is_true(zamora):
    claims = zamora.claims
    schools, others = ["children_6_11", "children_12_15"], ["labour_force", "population_80"]
    table = zamora.baseline.table([*schools, *others, "population"], "Zamora")
    figures = table["central"].unstack("year")
    index, end = figures.div(figures[2025], axis=0), table.xs(2045, level="year")
    loss = 1 - index
    claims("lose about two fifths of their children", loss.loc[schools, 2045].between(0.35, 0.45))
    primary = loss.loc["children_6_11"]
    claims("most of that loss comes by 2035", primary[2035] > primary[2045] / 2)
    claims("well under today's figure", (end["p90"] / figures[2025])[schools] < 0.9)
    claims("falls by about a third", 0.3 < loss.loc["labour_force", 2045] < 0.37)
    claims("faster than the population", loss[2045]["labour_force"] > loss[2045]["population"])
    old = index.loc["population_80"]
    claims("in 2035 is about what it is today", abs(old[2035] - 1) < 0.04)
    claims("rises by about a quarter", 1.2 < old[2045] / old[2035] < 1.3)
    widths = ((end["p90"] - end["p10"]) / end["central"])[schools + others]
    claims("the narrowest range of the four", widths.idxmin() == "population_80")


def test_what_is_said_of_the_policy_is_true(zamora):
    claims, gains = zamora.claims, zamora.gains
    without, with_it = (central(each, "change", "Zamora")[2045] for each in zamora.both.values())
    claims("makes up less than half of it", without < with_it < without / 2)
    gain = gains.eval("100 * difference / (value - difference)")
    young = gain[["children_6_11", "children_12_15", "labour_force"]]
    claims("more for schools and the labour force than for the total", young > gain["population"])
    claims("hardly changes the number of the very old", abs(gain["population_80"]) < 2.5)
    before, after = (
        each.components.query("region == '49'")[["immigrants", "emigrants"]].sum()
        for each in zamora.both.values()
    )
    came, left = after - before
    claims("over a quarter of them go abroad again", 1 / 4 < left / came < 1 / 2)
    ranges = zamora.both.table("population", "Zamora").loc[2045]
    claims("The bands overlap", ranges["policy", "p10"] < ranges["default", "p90"])
    people = gains.loc["population"]
    claims("80% range is narrow", people["p90"] - people["p10"] < people["difference"] / 4)
    without, with_it = (list(zamora.chances[name].values()) for name in ("default", "policy"))
    claims("more than halves the chance", with_it[1] < without[1] / 2)
    claims("some decline stays very likely", with_it[0] > 90)


def test_what_is_said_of_holding_zamoras_population_is_true(zamora):
    claims, needed = zamora.claims, zamora.immigrants
    claims("over four times the immigrants of our policy", 4 < needed["population"] / 500 < 5)
    claims("would take more still", needed["children_6_11"] > needed["population"])
    claims("over twice the replacement level", zamora.fertility > 2 * 2.1)


def test_what_is_said_of_the_backtest_in_small_provinces_is_true(zamora):
    claims, scores = zamora.claims, zamora.scores.loc["regiopop"]
    ranks = zamora.baseline.summary()["population_launch"].rank(pct=True)
    claims("the smallest third of the provinces, where Zamora is", ranks["49"] < 1 / 3)
    claims("by 4 to 5% on average", 4 < scores["total_error"] < 5)
    claims("held about two thirds of the outcomes", 62 < scores["coverage"] < 71)

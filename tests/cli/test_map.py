import pytest

import regiopop
from regiopop.model.folder import save_model
from tests.toy import toy_model

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("map")
    save_model(toy_model(), folder / "model")
    regiopop.compare("default", "high", model=folder / "model", to=2030, paths=10, workers=1).save(
        folder / "both"
    )
    rows = ["name;sex;x", "Soria;men;1,5", "Soria;women;2,5", "Terual;men;3,5", "Lugo;men;7"]
    (folder / "table.csv").write_text("\n".join(rows), encoding="utf-8")
    (folder / "toy.csv").write_text("code;x\n1;1.250\n2;2.500\n", encoding="utf-8")
    return folder


@pytest.fixture
def draw(cli, home, tmp_path, monkeypatch):
    monkeypatch.chdir(home)

    def run(line):
        done = cli("map", *line.split(), "--out", tmp_path / "map.svg")
        done.svg = (tmp_path / "map.svg").read_text("utf-8") if done.status == 0 else None
        return done

    return run


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("both/high", "Population change, 2025–2030"),
        ("both/high --indicator tfr --year 2027 --area rural", "rate in rural areas, 2027"),
        ("both/high --level group --labels names", ">Group 2<"),
        ("both/high --year 2026,2028 --area rural,urban", "Urban areas · 2028"),
        ("both/high --breaks -7.5,0,33 --lang es", ">−7,5<"),
        ("both/high --title $x$", ">$x$<"),
        ("both", ">high<"),
        ("both --kind difference --scenario high --scenario default", "“default” minus “high”"),
        ("both --kind fan --indicator tfr,median_age", ">Median age (years)<"),
        ("both --kind fan --region 1 --region 2 --indicator share_65", ">Region 2<"),
        ("both/high --kind flows --region 3 --year 2026", "from Region 3, 2026"),
        ("both --kind pyramid --scenario high --area all --year 2028", ">Total: "),
        ("both/high --kind components --area rural --lang es", "crecimiento en las zonas rurales"),
        ("both/high --region 1 --region 2 --locator --width 3in", 'width="216pt"'),
        ("both --kind difference --hatch --palette print", "range includes no change"),
        ("both/high --kind symbols --no-title", ">People<"),
        ("both/high --kind bivariate --indicator tfr,e0", "rate against life expectancy"),
        ("table.csv --column x --where sex=men --region Soria --width 3in", 'width="216pt"'),
        ("table.csv --where sex=men --kind symbols", 'id="symbols"'),
        ("toy.csv --model model --level region --decimal , --labels values", ">2,500<"),
    ],
)
def test_each_flag_reaches_the_figure(draw, line, shown):
    assert shown in draw(line).svg


def test_one_region_alone_has_its_figure_and_a_word_on_municipalities(draw):
    done = draw("both/high --region 1")
    assert 'id="label-' in done.svg
    assert "project with --municipalities" in done.err


def test_a_table_is_mapped_on_spain_and_its_unmatched_rows_are_listed(draw):
    done = draw("table.csv --column x --where sex=men --labels values --unit euros --source Me")
    assert all(text in done.svg for text in (">1.5<", "euros · men · Spain", "Data: Me."))
    assert "'Terual' (did you mean 'Teruel'?)" in done.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("nowhere", "There is no nowhere"),
        ("table.csv", '--where "sex=men"'),
        ("table.csv --indicator change", "--indicator would do nothing for a table"),
        ("table.csv --kind fan", "map, symbols, bivariate"),
        ("table.csv --where sex=men --kind bivariate", "needs two columns"),
        ("table.csv --where sex", "COLUMN=LABEL"),
        ("table.csv --data .", "give the study as --boundaries"),
        ("both --column x", "--column would do nothing"),
        ("both --kind fan --palette print", "--palette would do nothing"),
        ("both --kind pyramid", "Add --scenario: default, high"),
        ("both --kind pyramids", "Did you mean 'pyramid'"),
        ("both --scenario hgh", "Did you mean 'high'"),
        ("both --width 85", "a number and its unit"),
        ("both --title x --no-title", "not both"),
        ("both --label a=b", "--label would do nothing"),
        ("both --breaks a,b", "must be rising numbers"),
        ("both/high --kind flows --year 2026,2027", "shows one year"),
    ],
)
def test_a_mistake_gets_a_plain_message_and_no_file(draw, tmp_path, line, message):
    done = draw(line)
    assert (done.status, list(tmp_path.iterdir())) == (2, [])
    assert message in done.err


def test_a_folder_of_flows_or_of_a_trend_is_refused_by_pointing_to_its_table(cli, tmp_path):
    (tmp_path / "regions.csv").touch()
    finished = cli("map", str(tmp_path), "--out", str(tmp_path / "map.png"))
    assert finished.status != 0
    assert "regions.csv, with --column" in " ".join(finished.err.split())

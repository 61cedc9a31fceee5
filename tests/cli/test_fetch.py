"""`fetch` against a server on this machine. No test may reach a publisher."""

import gzip
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pandas as pd
import pytest

from regiopop import InputError, fetch, load, read_table
from regiopop.io import download, ine_service

WHOLE = "Provincias;Periodo;Total\n42 Soria;2024;5.155\n42 Soria;2023;892\n".encode("cp1252")
TIDY = "Provincias,Periodo,value\n42 Soria,2024,5155\n42 Soria,2023,892\n"
PART = [{"Nombre": "Soria. ", "Data": [{"Fecha": "2024-01-01T00:00:00.000+01:00", "Valor": 7}]}]
BUSY = {"status": "Petición en proceso. Actualice página pasados unos minutos."}
TOO_LARGE = {"status": "No puede mostrarse por restricciones de volumen"}
GROUPS = [{"Id": 9, "Nombre": "Provincias"}]
VALUES = [{"Id": 43, "FK_Variable": 115, "Nombre": "Soria", "Codigo": "42"}]


def reply(body=b"", status=200, length=None, *, silent=False, packed=False):
    body = body if isinstance(body, bytes) else json.dumps(body).encode()
    return SimpleNamespace(
        body=body,
        status=status,
        length=len(body) if length is None else length,
        silent=silent,
        packed=packed,
    )


@pytest.fixture
def ine(cli, tmp_path, monkeypatch):
    """Run `fetch 1` against a server that gives some replies in turn."""
    state = SimpleNamespace(replies=[], paths=[], waits=[], out=tmp_path / "out" / "table.csv")
    finished = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.paths.append(self.path)
            answer = state.replies.pop(0)
            if answer.silent:
                finished.wait()
                return
            self.send_response(answer.status)
            if answer.length:
                self.send_header("Content-Length", str(answer.length))
            if answer.packed:
                self.send_header("Content-Encoding", "gzip")
            self.end_headers()
            self.wfile.write(answer.body)

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.handle_error = lambda *_: None
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    address = f"http://127.0.0.1:{server.server_port}"
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(ine_service, "API_SERVER", f"{address}/api")
    monkeypatch.setattr(ine_service, "FILE_SERVER", f"{address}/files")
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=state.waits.append))

    def run(replies, *flags, table="1"):
        state.replies[:] = replies
        return cli("fetch", table, "--out", state.out, *flags)

    state.fetch, state.address = run, address
    yield state
    finished.set()
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize("body", [WHOLE, gzip.compress(WHOLE)], ids=["plain", "packed"])
def test_a_whole_table_comes_from_the_csv_file(ine, body):
    assert ine.fetch([reply(body)]).status == 0
    assert ine.paths == ["/files/jaxiT3/files/t/es/csv_bdsc/1.csv"]
    assert ine.out.read_text() == TIDY


def test_a_mirror_can_be_named(ine):
    ine.fetch([reply(WHOLE)], "--server", f"{ine.address}/mirror/")
    assert ine.paths == ["/mirror/jaxiT3/files/t/es/csv_bdsc/1.csv"]


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("ine_long_semicolon_latin_province_population.csv", ()),
        ("ine_long_semicolon_latin_36683_hierarchy.csv", ()),
        ("ine_tempus_tabla_tipAM_life_expectancy.json", ("--last", 50)),
        ("ine_tempus_tabla_tipAM_36642_projection.json", ("--years", "2024-2074")),
        ("ine_tempus_tabla_plain_48852_excerpt.json", ("--last", 10)),
    ],
)
def test_a_recorded_reply_is_saved_as_it_is_read(ine, shared, name, flags):
    file = shared / "formats" / name
    assert ine.fetch([reply(file.read_bytes())], *flags).status == 0
    pd.testing.assert_frame_equal(read_table(ine.out), read_table(file))


@pytest.mark.parametrize("value", ["soria", "42", "42 Soria"])
def test_a_filter_by_name_or_code_is_sent_as_ines_own_id(ine, value):
    replies = [reply(GROUPS), reply(VALUES), reply(PART)]
    run = ine.fetch(
        replies, "--filter", f"provincias={value}", "--filter", "18:452", "--years", 2024
    )
    assert run.status == 0
    assert [path.removeprefix("/api/wstempus/js/ES/") for path in ine.paths] == [
        "GRUPOS_TABLA/1",
        "VALORES_GRUPOSTABLA/1/9",
        "DATOS_TABLA/1?tip=AM&tv=18:452&tv=115:43&date=20240101:20241231",
    ]


def test_filters_can_be_listed(ine):
    assert ine.fetch([reply(GROUPS), reply(VALUES)], "--list").out.split() == [
        "115:43",
        "Provincias=Soria",
    ]


def test_passing_failures_are_retried_after_longer_and_longer_waits(ine):
    replies = [reply(status=503), reply(WHOLE[:40], length=len(WHOLE)), reply(BUSY), reply(WHOLE)]
    assert "still preparing" in ine.fetch(replies).err
    assert ine.waits == [2, 4, 120]
    assert ine.out.read_text() == TIDY


def test_periods_too_large_for_the_api_are_cut_from_the_whole_file(ine):
    assert ine.fetch([reply(TOO_LARGE), reply(WHOLE)], "--last", 1).status == 0
    assert "nult=1" in ine.paths[0]
    assert ine.out.read_text().splitlines() == TIDY.splitlines()[:2]


@pytest.mark.parametrize(
    ("replies", "flags", "message"),
    [
        ([reply(status=404)] * 2, (), "answered 404"),
        ([reply(status=500)] * 4, (), "in 4 attempt"),
        ([reply(silent=True)], ("--timeout", 0.05, "--retries", 0), "timed out"),
        ([reply(BUSY)], ("--retries", 0), "still preparing"),
        ([reply(TOO_LARGE)], ("--filter", "115:"), "Narrow it"),
        ([reply({"status": "Otra cosa"})], (), "Otra cosa"),
        ([reply(b"<html>Error</html>")] * 2, (), "web page"),
        ([reply([])], ("--last", 1), "sent nothing"),
        ([reply(WHOLE, length=10**11)], (), "limit of 1,000 MB"),
        ([reply(WHOLE * 20_000, length=0)], ("--max-mb", 1), "limit of 1 MB"),
        ([reply(GROUPS), reply(VALUES)], ("--filter", "Provincias=Sorya"), "mean 'Soria'"),
        ([reply([1])], ("--list",), "not as expected"),
        ([], ("--filter", "1:2&x"), "Provincias=Soria"),
        ([], ("--server", "localhost"), "no web address"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_failure_is_explained_and_leaves_the_earlier_file(ine, replies, flags, message):
    ine.out.parent.mkdir()
    ine.out.write_text("earlier")
    run = ine.fetch(replies, *flags)
    assert run.status == 2
    assert message in run.err
    assert [file.read_text() for file in ine.out.parent.iterdir()] == ["earlier"]


def test_only_a_number_goes_into_the_address(ine):
    assert ine.fetch([], table="1/../2").status == 2
    assert ine.paths == []


def test_the_function_returns_the_table_and_writes_it_only_if_asked(ine, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ine.replies[:] = [reply(WHOLE), reply(WHOLE)]
    assert fetch(1)["value"].tolist() == [5155, 892]
    assert not list(tmp_path.iterdir())
    fetch(1, out="table.csv")
    assert (tmp_path / "table.csv").read_text() == TIDY


def test_the_function_takes_one_filter_and_one_year_as_they_are(ine):
    ine.replies[:] = [reply(GROUPS), reply(VALUES), reply(PART)]
    assert fetch(1, filter="Provincias=Soria", years=2024)["value"].tolist() == [7]
    assert ine.paths[-1].endswith("tv=115:43&date=20240101:20241231")


def test_the_function_lists_the_filters_as_a_table(ine):
    ine.replies[:] = [reply(GROUPS), reply(VALUES)]
    soria = {"dimension": "Provincias", "name": "Soria", "code": "42", "key": "115:43"}
    assert fetch(1, list=True).to_dict("records") == [soria]


@pytest.mark.parametrize(
    ("name", "value"),
    [("last", 0), ("years", "2024"), ("timeout", 0), ("retries", -1), ("max_mb", 1001)],
)
def test_the_function_refuses_a_wrong_argument_before_it_asks(ine, name, value):
    with pytest.raises(InputError, match=name):
        fetch(1, **{name: value})
    assert not ine.paths


TPX = "/files/jaxi/files/tpx/es/csv_bdsc/55249.csv"
PX = "/files/jaxi/files/_px/es/csv_bdsc/t20/e245/p08/l0/01001.csv_bdsc?nocab=1"


@pytest.mark.parametrize(
    ("table", "before", "path"),
    [
        ("55249", [reply(status=404)], TPX),
        ("55249", [reply(status=204)], TPX),
        ("55249", [reply(b"<html></html>")], TPX),
        ("https://www.ine.es/jaxi/Tabla.htm?tpx=55249&L=0", [], TPX),
        ("t20/e245/p08/l0/01001.px", [], PX),
        ("https://www.ine.es/jaxi/Tabla.htm?path=/t20/e245/p08/l0/&file=01001.px", [], PX),
    ],
)
def test_tpx_and_px_tables_come_from_their_own_addresses(ine, table, before, path):
    assert ine.fetch([*before, reply(WHOLE)], table=table).status == 0
    assert ine.paths[-1] == path
    assert ine.out.read_text() == TIDY


@pytest.mark.parametrize(
    ("variable", "key"),
    [({"Codigo": "sexo"}, "sexo:ambossexos"), ({"Codigo": "", "Id": 18}, "18~id:451~id")],
)
def test_a_tpx_tables_filters_are_found_in_its_series(ine, variable, key):
    value = {"Id": 451, "Nombre": "Ambos sexos", "Codigo": "ambossexos"}
    series = [{"MetaData": [value | {"Variable": variable | {"Nombre": "Sexo"}}]}] * 2
    run = ine.fetch([reply(b""), reply(series), reply(PART)], "--filter", "sexo=ambos sexos")
    assert run.status == 0
    assert ine.paths[1].endswith("SERIES_TABLA/1?tip=M")
    assert ine.paths[2].endswith(f"tv={key}")


def test_periods_of_a_px_table_that_the_api_lacks_are_cut_from_its_file(ine):
    ine.fetch([reply(status=404), reply(WHOLE)], "--last", 1, table="t20/01001.px")
    assert ine.out.read_text().splitlines() == TIDY.splitlines()[:2]


@pytest.fixture
def study(ine, cli, tmp_path):
    """Run `fetch` on a study that names some files."""
    folder = tmp_path / "study"
    folder.mkdir()

    def run(names, replies, *flags):
        entry = '[[population]]\nfile = "{}"\nurl = "{}/own/{}?a=1"\n'
        entries = (entry.format(name, ine.address, number) for number, name in enumerate(names))
        (folder / "study.toml").write_text("".join(entries))
        ine.replies[:] = replies
        return cli("fetch", folder / "study.toml", *flags)

    return SimpleNamespace(fetch=run, folder=folder)


def test_only_a_studys_missing_files_are_downloaded(ine, study):
    (study.folder / "a.csv").write_text("mine")
    assert study.fetch(["a.csv", "in/b.csv"], [reply(WHOLE)]).status == 0
    assert ine.paths == ["/own/1?a=1"]
    assert (study.folder / "a.csv").read_text() == "mine"
    assert (study.folder / "in/b.csv").read_bytes() == WHOLE
    assert fetch(study.folder)["downloaded"].tolist() == [False, False]


def test_a_mirror_takes_the_place_of_the_host(ine, study):
    study.fetch(["a.csv"], [reply(WHOLE)], "--server", f"{ine.address}/mirror/")
    assert ine.paths == ["/mirror/own/0?a=1"]


def test_a_file_is_kept_packed_only_if_its_name_says_so(study):
    packed = gzip.compress(WHOLE)
    study.fetch(["a.csv", "b.csv.gz"], [reply(packed), reply(gzip.compress(packed), packed=True)])
    assert (study.folder / "a.csv").read_bytes() == WHOLE
    assert (study.folder / "b.csv.gz").read_bytes() == packed


def test_a_table_in_eurostats_queue_is_asked_for_again(ine, study):
    ticket = b"<env:Envelope><queued><id>1</id><status>SUBMITTED</status></queued></env:Envelope>"
    assert study.fetch(["a.csv"], [reply(ticket), reply(WHOLE)]).status == 0
    assert ine.waits == [30]


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        (reply(status=404), "answered 404"),
        (reply(b"<html>Sorry</html>"), "web page"),
        (reply(b""), "sent nothing"),
        (reply(TOO_LARGE), "volumen"),
        (reply(gzip.compress(WHOLE)[:-12], length=0), "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_failed_file_is_not_kept_and_does_not_stop_the_others(study, failure, message):
    run = study.fetch(["a.csv", "b.csv"], [failure, reply(WHOLE)], "--retries", 0)
    assert run.status == 2
    assert message in run.err
    assert sorted(file.name for file in study.folder.iterdir()) == ["b.csv", "study.toml"]


@pytest.mark.parametrize(
    ("names", "flags", "message"),
    [
        (["../a.csv"], (), "only inside the study's folder"),
        (["a.csv", "a.csv"], (), "two urls"),
        (["a.csv"], ("--last", 1), "--last is for one of INE's tables"),
    ],
)
def test_a_wrong_study_or_flag_is_refused_before_any_request(ine, study, names, flags, message):
    assert message in study.fetch(names, [], *flags).err
    assert not ine.paths


def simulated_download(table, shared):
    """Lay Spain's provinces out as Eurostat does, with made-up equal parts for their islands."""
    provinces = pd.read_csv(shared / "data/spain/places/provinces.csv", dtype=str, index_col="code")
    rows = pd.read_csv(shared / "data/spain" / table, dtype={"province_code": str})
    value = rows.columns[-1]
    rows["geo"] = rows["province_code"].map(provinces["nuts3"].str.split("|"))
    rows[value] /= rows["geo"].str.len()
    rows = rows.explode("geo")
    start, end = rows["age_start"].astype(str), rows["age_end"].astype("Int64").astype(str)
    age = ("Y" + start + "-" + end).where(rows["age_end"].notna(), "Y_GE" + start)
    sex = rows["sex"].str[0].str.upper()
    key = "freq,sex,unit,age,geo\\TIME_PERIOD"
    rows[key] = "A," + sex + ",NR," + age.replace("Y0-4", "Y_LT5") + "," + rows["geo"]
    return rows.pivot_table(value, key, "year").to_csv(sep="\t").encode()


@pytest.mark.parametrize(
    ("country", "regions", "people"), [("PT", 25, 10_352_042), ("ES", 52, 47_432_893)]
)
def test_a_country_goes_from_init_to_an_atlas_with_no_file_edited(
    ine, cli, shared, tmp_path, monkeypatch, country, regions, people
):
    countries, formats = shared / "data/countries", shared / "formats"
    if country == "PT":
        tables = [f"portugal/demo_r_{name}.tsv.gz" for name in ("pjangrp3", "births", "magec3")]
        names = [*tables, "as-downloaded/gisco_nuts3_europe_60M_2021.geojson.gz"]
        bodies = [(countries / name).read_bytes() for name in names]
    else:
        bodies = [
            simulated_download("population/cifras_province_age5.csv", shared),
            (formats / "eurostat_births_nuts3_es.tsv").read_bytes(),
            simulated_download("vital/deaths_province_age5.csv", shared),
            (formats / "ine_long_semicolon_latin_life_expectancy.csv").read_bytes(),
        ]
    ine.replies[:] = map(reply, bodies)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("regiopop.plotting.ready_pictures.write_maps", lambda *_: None)  # slow
    for command in (
        f"init here --country {country}",
        f"fetch here/study.toml --server {ine.address}",
        "calibrate here/study.toml --out model",
        "project --model model --to 2024 --paths 0",
    ):
        run = cli(*command.split())
        assert run.status == 0, run.err
    assert ine.paths[0] == (
        "/eurostat/api/dissemination/sdmx/2.1/data/demo_r_pjangrp3?format=TSV&compressed=true"
    )
    launch = load("results").population.query("year == 2022")
    assert (launch["region"].nunique(), round(launch["population"].sum())) == (regions, people)
    assert (tmp_path / "results/atlas.html").is_file()

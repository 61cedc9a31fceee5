"""The atlas in Chromium, offline. `visit` fails a test on any request or console message."""

import io
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from matplotlib.colors import to_hex, to_rgb
from matplotlib.image import imread
from playwright.sync_api import expect

from regiopop.atlas import page as atlas
from regiopop.atlas.data import bundle, pack
from regiopop.atlas.page import NotebookFrame, atlas_html
from regiopop.engine.simulate import simulate
from regiopop.plotting.legend import NO_DATA_COLOUR
from regiopop.plotting.projection_maps import draw_map
from regiopop.results.tables import indicators_table
from regiopop.scenario.loading import load_scenario
from tests.toy import toy_model

# Visits each fragment, and returns what the table and the maps then show.
SURVEY = """fragments => fragments.map(fragment => {
    history.replaceState(null, "", "#" + fragment);
    dispatchEvent(new Event("hashchange"));
    const by = (root, selector, read) => Object.fromEntries(
        [...root.querySelectorAll(selector)].map(each => [each.dataset.place, read(each)]));
    return {
        rows: by(document, "#table tbody tr", row => [...row.cells].map(c => c.textContent)),
        maps: [...document.querySelectorAll(".map")].map(
            map => by(map, "[data-place]", path => path.getAttribute("fill"))),
    };
})"""


def numbers(text):
    text = {"Yes": "1", "No": "0"}.get(text, text).replace("−", "-").replace(",", "")
    return [float(found) for found in re.findall(r"-?\d+\.?\d*", text)]


def shape(page, code, pane=0):
    return page.locator(f'#map_{pane} [data-place="{code}"]').last


def download(page, button="#download"):
    with page.expect_download() as saved:
        page.click(button)
    return saved.value.path().read_text(encoding="utf-8-sig")


def test_every_value_and_range_in_the_table_is_that_of_indicators_csv(visit, single, outcomes):
    catalogue = outcomes[0].catalogue
    table = indicators_table(outcomes[0].indicators)
    table = table.set_index(["indicator", "area", "year", "level", "code"]).to_dict("index")
    cuts = [("all", 2037, "region"), ("rural", 2031, "region"), ("urban", 2025, "group")]
    views = [(name, *cut) for name in catalogue for cut in cuts]
    fragments = ["indicator={}&area={}&year={}&level={}".format(*view) for view in views]
    checked = 0
    for view, seen in zip(views, visit(single).evaluate(SURVEY, fragments), strict=True):
        for place, (_, value, bounds, *_) in seen["rows"].items():
            row = table.get(
                (*view[:3], *place.split(":")), dict.fromkeys(["central", "p10"], np.nan)
            )
            keys = ["central", "p10", "p90"] if " to " in bounds else ["central"]
            if catalogue[view[0]].kind not in ("flag", "year"):
                assert (" to " in bounds) == np.isfinite(row["p10"]), view
            decimals = catalogue[view[0]].decimals
            wanted = [round(row[key], decimals) for key in keys if np.isfinite(row[key])]
            assert numbers(value) + numbers(bounds)[: len(keys) - 1] == wanted, (view, place)
            checked += len(wanted)
    assert checked > 2000


@pytest.mark.parametrize(
    ("count", "indicator", "area", "level", "year"),
    [
        (1, "change", "all", "region", 2030),
        (1, "median_age", "rural", "region", 2037),
        (1, "density", "urban", "group", 2025),
        (3, "urban_share", "all", "region", 2037),
    ],
)
def test_static_and_interactive_maps_give_each_place_the_same_colour(  # noqa: PLR0913, PLR0917
    visit, single, comparison, outcomes, count, indicator, area, level, year
):
    def static(**options):
        view = {"year": year, "area": area, "level": level}
        figure = draw_map(outcomes[:count], indicator, **view, **options)
        panels = figure.findobj(lambda artist: artist.get_gid() == "places")
        return [[to_hex(colour) for colour in panel.get_facecolor()] for panel in panels]

    fragment = f"indicator={indicator}&area={area}&level={level}&year={year}"
    [seen] = visit(single if count == 1 else comparison).evaluate(SURVEY, [fragment])
    shown = [
        [
            colour.replace("url(#missing)", NO_DATA_COLOUR)
            for place, colour in sorted(colours.items())
            if place.startswith(level)
        ]
        for colours in seen["maps"]
    ]
    assert shown == (static() if count == 1 else [*static()[:2], static(difference=True)[0]])
    assert len(set(shown[-1])) > 1


def test_each_control_changes_the_view_and_the_address_brings_it_back(visit, single):
    page = visit(single)
    expect(page.locator("#profile-title")).to_have_text("Toyland")
    page.select_option("#indicator", "share_65")
    page.get_by_label("Rural", exact=True).check()
    page.get_by_label("Groups").check()
    page.fill("#year", "5")
    shape(page, "group:G001").click()
    page.click("#sort-first")
    assert page.locator(".name").count() > 1
    page.uncheck("#names")
    expect(page.locator(".name")).to_have_text([page.inner_text("#profile-title")])
    assert page.locator(".map .arrow").count() == 0
    page.check("#arrows")
    assert page.locator(".map .arrow").count() > 0
    page.wait_for_url("**arrows=on")
    fragment = page.url.partition("#")[2]
    assert fragment == (
        "indicator=share_65&year=2030&area=rural&level=group&place=group:G001&sort=-first&names=off"
        "&arrows=on"
    )
    expect(page.locator("#map-title")).to_have_text("Share aged 65 and over, 2030")
    assert visit(single, fragment).inner_text("main") == page.inner_text("main")
    page.click("#clear")
    expect(page.locator("#profile-title")).to_have_text("Toyland")
    page.click("#to-about")
    expect(page.locator("#about-title")).to_be_in_viewport()


@pytest.mark.parametrize(("place", "name"), [("region:07", "Zamora"), ("group:G001", "Group 1")])
def test_a_comparison_for_one_place_opens_on_it_unless_the_address_differs(
    visit, outcomes, place, name
):
    html = atlas_html([replace(each, focus=place) for each in outcomes[:2]])
    page = visit(html)
    expect(page.locator("#profile-title")).to_have_text(name)
    page.select_option("#place", index=0)
    page.wait_for_url("**place=country**")
    page.reload()
    expect(page.locator("#profile-title")).to_have_text("Toyland")


def test_a_bad_address_falls_back_to_the_defaults(visit, single):
    bad = "indicator=__proto__&year=1e9&area=%E0%A4%A&level=x&place=<b>&sort=-&scenario=z&=&&"
    assert visit(single, bad).inner_text("main") == visit(single).inner_text("main")


def test_the_years_play_to_the_end_under_a_legend_that_holds_still(visit, single):
    page = visit(single, "area=rural")
    legend, colour = page.inner_html("#legend"), shape(page, "region:01").get_attribute("fill")
    page.clock.install()
    page.click("#play")
    page.clock.run_for(1300)
    page.click("#play")
    paused = page.inner_text("#year-shown")
    page.clock.run_for(3000)
    assert "2025" < page.inner_text("#year-shown") == paused < "2037"
    assert page.inner_html("#legend") == legend
    page.click("#play")
    page.clock.run_for(20000)
    expect(page.locator("#play")).to_have_attribute("aria-pressed", "false")
    assert shape(page, "region:01").get_attribute("fill") == colour


def test_hovering_gives_the_value_and_its_range_or_says_why_there_is_none(visit, single, outcomes):
    page = visit(single, "indicator=median_age&area=rural")
    shape(page, "region:05").hover()
    row = outcomes[0].indicators.sel(
        indicator="median_age", year=2037, place="region:05", area="rural"
    )
    value, low, high = row.sel(statistic=["central", "p10", "p90"]).to_numpy()
    wanted = f"Ávila, 2037{value:.1f} years80% range: {low:.1f} to {high:.1f}"
    expect(page.locator("#tooltip")).to_contain_text(wanted)
    shape(page, "region:09").hover()
    expect(page.locator("#tooltip")).to_contain_text("No people")


def test_a_profile_gives_the_places_own_people_components_and_moves(visit, single, outcomes):
    outcome = outcomes[0]
    page = visit(single, "year=2030&arrows=on")
    shape(page, "region:05").click()
    people = outcome.population.sel(region="05").sum(["area", "sex", "age"])
    assert numbers(page.inner_text(".people")) == pytest.approx(
        [people.sel(year=2030).item()], abs=0.6
    )
    totals = outcome.paths.sel(region="05").sum("area")
    chance = 100 * float((totals.sel(year=2030) < totals.sel(year=2025)).mean())
    assert numbers(page.inner_text(".chance dd")) == pytest.approx([chance], abs=0.5)
    events = outcome.components.sel(region="05", year=slice(2025, 2029)).sum()
    wanted = [
        events.births,
        -events.deaths,
        events.immigrants - events.emigrants,
        events.arrivals - events.departures,
        events.end - events.start,
    ]
    shown = numbers(" ".join(page.locator("#components td").all_inner_texts()))
    assert shown == pytest.approx([float(each) for each in wanted], abs=1)
    names = outcome.territory.regions["name"]
    flows = outcome.flows.sel(year=2030).to_pandas()
    for way, movers in (("in", flows["05"]), ("out", flows.loc["05"])):
        main = movers.nlargest(5)
        assert page.locator(f"table.{way} th").all_inner_texts() == list(names[main.index])
        assert page.locator(f"table.{way} td").all_inner_texts() == [f"{n:,.0f}" for n in main]
        assert page.locator(f".map .arrow.{way}").count() == 5
    assert page.locator("#population-fan .band").count() == 4  # two drawn, two in the key
    bars = page.locator("#pyramid rect.female").evaluate_all(
        "all => all.map(r => r.width.baseVal.value)"
    )
    women = outcome.population.sel(year=2030, region="05", sex="female").sum("area").to_numpy()
    groups = np.add.reduceat(women, range(0, 101, 5))
    assert np.divide(bars, sum(bars)) == pytest.approx(groups / groups.sum(), abs=1e-4)


def test_the_table_sorts_both_ways_with_missing_values_last(visit, single):
    page = visit(single, "indicator=median_age&area=rural")
    for descending in (True, False):
        page.click("#sort-first")
        _, *cells, last = page.locator("#table tbody td:nth-child(2)").all_inner_texts()
        assert last == "–"
        assert cells == sorted(cells, key=float, reverse=descending)


def test_it_works_by_keyboard_alone(visit, single):
    page = visit(single)

    def tab_to(selector):
        for _ in range(20):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab does not reach {selector}")

    for selector, key in [("#indicator", "ArrowUp"), ("[name=area]", "ArrowRight")]:
        tab_to(selector)
        page.keyboard.press(key)
    tab_to("#year")
    page.keyboard.press("ArrowLeft")
    tab_to("#sort-first")
    page.keyboard.press("Enter")
    tab_to("tbody tr:nth-child(2) button")
    name = page.evaluate("document.activeElement.textContent")
    page.keyboard.press("Enter")
    expect(page.locator("#map-title")).to_have_text("Population, 2036")
    expect(page.locator("#map-subtitle")).to_contain_text("Rural areas")
    expect(page.locator("#profile-title")).to_have_text(name)
    expect(page.locator(":focus")).to_have_text(name)
    page.keyboard.press("Escape")
    expect(page.locator("#profile-title")).to_have_text("Toyland")


def test_names_stay_text_in_the_page_and_in_the_download(visit, comparison, outcomes):
    page = visit(comparison, "names=on&place=region:01&indicator=care_beds")
    page.select_option("#scenario", "=1+1")
    shape(page, "region:02").hover()
    names = list(outcomes[0].territory.regions["name"])
    assert set(names) < set(page.locator("#table tbody th").all_inner_texts())
    assert {"{{7*7}}", "$x$", "=1+1"} < set(page.locator(".name").all_text_contents())
    expect(page.locator("#profile-title")).to_have_text("</script><b>x")
    expect(page.locator("#tooltip strong")).to_have_text("{{7*7}}, 2037")
    expect(page.locator("header p")).to_contain_text("</script><b>x · {{7*7}} · =1+1")
    expect(page.locator("#caption-2")).to_have_text("=1+1 minus </script><b>x")
    expect(page.locator(".frame-name").first).to_have_text("<i>Isles")
    expect(page.locator("#findings p")).to_have_text("They differ most in <b>Isle.")
    saved = pd.read_csv(io.StringIO(download(page)))
    assert set(saved["name"]) == {"Toyland", *names} - {"=1+1"} | {"'=1+1"}
    assert set(saved["scenario"]) == {"</script><b>x", "'=1+1"}


def test_compared_maps_move_together_and_download_their_difference(visit, comparison, outcomes):
    page = visit(comparison, "indicator=population&area=rural&scenario=%3D1%2B1")
    saved = pd.read_csv(io.StringIO(download(page)), dtype={"code": str})
    saved = saved[saved["scenario"] == "'=1+1"].set_index("code").sort_index().drop("XT")
    first, third = (
        outcomes[k].population.sel(year=2037, area="rural").sum(["sex", "age"]) for k in (0, 2)
    )
    assert list(saved["central"]) == pytest.approx(third.to_numpy(), abs=0.6)
    assert list(saved["difference"]) == pytest.approx((third - first).to_numpy(), abs=0.6)
    before = shape(page, "region:05").bounding_box()
    page.get_by_title("Zoom in").click()
    shape(page, "region:05", pane=1).hover()
    assert page.locator(".hovered").count() == 3
    page.mouse.down()
    page.mouse.move(700, 420, steps=3)
    page.wait_for_function("map_0.getCenter().distanceTo(map_1.getCenter()) < 3000")
    boxes = [shape(page, "region:05", pane).bounding_box() for pane in range(3)]
    assert [box["width"] for box in boxes] == pytest.approx([2 * before["width"]] * 3, abs=4)
    assert [box["y"] for box in boxes] == pytest.approx([boxes[0]["y"]] * 3, abs=2)


def test_spanish_has_spanish_words_numbers_and_csv(visit, outcomes):
    page = visit(atlas_html(outcomes[:1], lang="es"), "indicator=tfr")
    expect(page.locator("#map-title")).to_have_text("Indicador coyuntural de fecundidad, 2037")
    expect(page.locator(".people")).to_have_text(re.compile(r"^\d\.\d{3}\.\d{3} habitantes$"))
    tfr = outcomes[0].indicators.sel(indicator="tfr", year=2037, statistic="central")[0, 0].item()
    expect(page.locator("#table td").first).to_have_text(f"{tfr:.2f}".replace(".", ","))
    saved = pd.read_csv(io.StringIO(download(page)), sep=";", decimal=",")
    assert saved["central"][0] == round(tfr, 2)


def test_changing_language_gives_the_page_written_in_that_language(visit, single, outcomes):
    def shown(page):
        words = "all => all.map(each => each.ariaLabel + each.title)"
        labels = page.locator("[aria-label], [title]").evaluate_all(words)
        return page.get_attribute("html", "lang"), page.title(), page.inner_text("body"), labels

    view = "indicator=tfr&area=rural&place=region:05&year=2030"
    page = visit(single, view)
    english = shown(page)
    page.get_by_role("button", name="Español").click()
    assert shown(page) == shown(visit(atlas_html(outcomes[:1], lang="es"), view)) != english
    page.wait_for_url("**lang=es")
    page.get_by_role("button", name="English").click()
    assert shown(page) == english


def test_a_place_downloads_all_its_years_as_indicators_csv_has_them(visit, single, outcomes):
    page = visit(single, "place=region:05&year=2030&area=rural")
    keys, statistics = ["indicator", "area", "year"], ["central", "p10", "p90"]
    saved = pd.read_csv(io.StringIO(download(page, "#download-place")), index_col=keys)
    table = indicators_table(outcomes[0].indicators).query("code == '05'").set_index(keys)
    assert set(saved["name"]) == {"Ávila"}
    assert set(saved["central"].dropna().index) == set(table["central"].dropna().index)
    for name, rows in table.groupby("indicator", observed=True):
        indicator = outcomes[0].catalogue[name]
        columns = statistics[: 1 if indicator.kind in ("flag", "year") else 3]
        wanted = rows[columns].to_numpy(float).round(indicator.decimals)
        assert saved.loc[rows.index, columns].to_numpy() == pytest.approx(wanted, nan_ok=True)


def test_the_saved_image_is_the_present_map_with_its_title_legend_and_credit(visit, single):
    page = visit(single, "indicator=median_age&year=2030&place=region:05")
    page.evaluate("""() => {
        const { prototype } = CanvasRenderingContext2D, { fillText } = prototype;
        window.written = [];
        prototype.fillText = function (...given) {
            written.push(given[0]);
            fillText.apply(this, given);
        };
    }""")
    page.get_by_title("Zoom in").click()
    before = shape(page, "region:05").bounding_box()
    with page.expect_download() as saved:
        page.click("#save-image")
    assert saved.value.suggested_filename == "median_age-all-2030.png"
    written = " ".join(page.evaluate("written"))
    for text in (
        "Median age, 2030",
        "Ávila",
        page.inner_text(".break"),
        page.inner_text("#credit"),
    ):
        assert text in written
    assert "Save image" not in written
    pixels = imread(io.BytesIO(saved.value.path().read_bytes()))[::8, ::8, :3]
    colour = to_rgb(shape(page, "region:05").get_attribute("fill"))
    assert pixels.shape[1] > 2000 / 8
    # The legend's swatch alone is under 1% of the image.
    assert np.isclose(pixels, colour, atol=0.002).all(axis=-1).mean() > 0.05
    assert shape(page, "region:05").bounding_box() == pytest.approx(before, abs=2)


def test_a_place_prints_on_two_sheets_without_the_others(visit, single, comparison):
    for html in (single, comparison):
        page = visit(html, "place=region:05&indicator=tfr&area=rural&lang=es")
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format="Letter"))) == 2
        page.emulate_media(media="print")
        parts = ("#profile", "#maps", "#uncertainty", "#table", "#sources")
        assert [part for part in parts if page.is_visible(part)] == list(parts[:3])


def test_on_a_phone_nothing_overflows_and_a_tap_chooses(visit, single, comparison):
    for html in (single, comparison):
        page = visit(html, viewport={"width": 340, "height": 700}, has_touch=True)
        shape(page, "region:05").tap()
        expect(page.locator("#profile-title")).to_have_text("Ávila")
        assert page.evaluate("document.documentElement.scrollWidth") == 340
        frame, inset = (
            page.locator("#map_0").bounding_box(),
            shape(page, "region:08").bounding_box(),
        )
        assert frame["x"] < inset["x"] < inset["x"] + inset["width"] < frame["x"] + frame["width"]


def test_printing_fits_the_map_to_the_paper_and_restores_it(visit, single):
    page = visit(single)
    page.evaluate("addEventListener('beforeprint', () => { window.paper = map_0.getSize().x })")
    before = shape(page, "region:05").bounding_box()
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) in (4, 5)
    assert page.evaluate("paper") == 680
    assert shape(page, "region:05").bounding_box() == pytest.approx(before, abs=1)
    page.evaluate("() => { window.print = () => { window.asked = true } }")
    page.click("#print")
    assert page.evaluate("asked")


def test_it_works_in_a_notebooks_frame_which_has_no_address(visit, single):
    page = visit(NotebookFrame(single)._repr_html_(), ready="iframe")
    frame = page.frame_locator("iframe")
    frame.locator("#place").select_option("region:05")
    page.wait_for_timeout(300)
    frame.locator("#to-about").click()
    expect(frame.locator("#profile-title")).to_have_text("Ávila")


def test_without_scripts_it_says_what_to_do_and_still_gives_its_sources(visit, single):
    page = visit(single, ready="#notice", java_script_enabled=False)
    assert page.is_visible("#sources")
    assert not page.is_visible("#maps")


@pytest.mark.parametrize("regions", [1, 3])
def test_one_area_no_groups_no_paths_and_one_year_offer_only_what_there_is(visit, regions):
    model = toy_model(regions, areas=1)
    plain = replace(
        model.territory, regions=model.territory.regions.assign(group="", group_name="")
    )
    scenario = load_scenario({"to": 2026, "paths": 0, "migration": {"law": "none"}})
    outcome = simulate(replace(model, territory=plain), scenario)
    page = visit(atlas_html([outcome]), "place=region:01&level=group&area=rural")
    page.evaluate(SURVEY, [f"place=region:01&indicator={name}" for name in outcome.catalogue])
    assert not page.is_visible("#area")
    assert not page.is_visible("#level")
    assert "80% range" not in page.inner_text("body")
    assert "No random futures were simulated" in page.inner_text("#uncertainty")
    assert not re.search("NaN|undefined", page.inner_html("main"))


def test_a_full_page_skips_years_and_ranges_but_keeps_its_values(visit, outcomes, monkeypatch):
    monkeypatch.setattr(atlas, "MOST_BYTES", 670_000)
    page = visit(atlas_html(outcomes[:2]), "indicator=population&year=2035&place=region:01")
    expect(page.locator("#uncertainty")).to_contain_text("it skips years")
    expect(page.locator("#year")).to_have_attribute("max", "3")
    total = float(outcomes[0].population.sel(year=2035).sum())
    assert numbers(page.inner_text("#table td")) == pytest.approx([total], abs=0.6)


def test_the_script_reads_back_what_was_packed_rounded_once(visit):
    page = visit("<p>Blank", ready="p")
    reader = (atlas.FOLDER / "script" / "data.js").read_text().replace("export ", "")
    script = f"""async data => {{ {reader} await loadAtlas(data);
        return JSON.stringify([series("x", 0), series("x", 1)]) }}"""

    def read_back(packed):
        return np.array(json.loads(page.evaluate(script, bundle({}, {"x": packed}))), dtype=float)

    elements = st.floats(-1e9, 1e9) | st.sampled_from([np.nan, np.inf, 0.25, 0.149, -0.151])

    @given(arrays(float, (2, 7), elements=elements), st.integers(0, 2), st.booleans())
    def check(values, decimals, spare):
        found, known = read_back(pack(values, decimals, spare=spare)), np.isfinite(values)
        assert np.isnan(found[~known]).all()
        assert found[known].round(decimals) == pytest.approx(
            values[known].round(decimals), abs=1e-6
        )

    check()
    huge = np.array([[3e20, -1e20], [2e19, 0]])
    assert read_back(pack(huge, 2)) == pytest.approx(huge)
